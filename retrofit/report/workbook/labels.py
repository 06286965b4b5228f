"""The Field of each result key that the workbook shows."""

from retrofit.core.phrases import say, unit
from retrofit.report.workbook.field import CENTS, DATE, MONEY, PERCENT, WHOLE, Field
from retrofit.study.scenarios.cases import BASELINE

NAMES: dict[str, str] = {BASELINE: say("baseline")}
_YEARS, _A_YEAR = say("years"), "/" + say("year")
_YEARLY, _EACH = MONEY + _A_YEAR, "/" + unit("per_volume")
_RATIO = "0.00"
_STATUSES = {
    "ok": say("ok"),
    "infeasible": say("infeasible"),
    "failed": say("failed"),
    "impossible": say("impossible"),
}
_SEVERITIES = {"error": say("error"), "warning": say("warning"), "info": say("info")}
KINDS = {
    "energy": say("Energy"),
    "demand": say("Demand"),
    "reactive": say("Reactive"),
    "fixed": say("Fixed charges"),
    "tax": say("Tax"),
}

# The sections of a summary.
VERDICT = {
    "status": Field(say("Status"), words=_STATUSES),
    "recommendable": Field(say("Fit to recommend")),
}
INVESTMENT = {
    "investment": Field(say("Investment"), MONEY),
    "grant": Field(say("Grant"), MONEY),
    "annual_saving": Field(say("Saving"), _YEARLY),
    "annual_saving_low": Field(say("Saving, low end of its band"), _YEARLY),
    "annual_saving_high": Field(say("Saving, high end of its band"), _YEARLY),
    "npv": Field(say("NPV"), MONEY),
    "npv_low": Field(say("NPV, low end of its band"), MONEY),
    "npv_high": Field(say("NPV, high end of its band"), MONEY),
    "irr": Field(say("IRR"), form=PERCENT),
    "simple_payback_years": Field(say("Simple payback"), _YEARS, form="0.0"),
    "discounted_payback_years": Field(say("Discounted payback"), _YEARS, form="0.0"),
    "benefit_cost_ratio": Field(say("Benefit-cost ratio"), form=_RATIO),
    "life_cycle_cost": Field(say("Life-cycle cost"), MONEY),
    "equivalent_annual_cost": Field(say("Equivalent annual cost"), _YEARLY),
    "cost_per_kwh_saved": Field(say("Cost of the energy saved"), MONEY + "/kWh"),
    "break_even_energy_price": Field(say("Break-even energy price"), MONEY + "/kWh"),
    "break_even_investment": Field(say("Break-even investment"), MONEY),
    "outgrown_in_year": Field(say("Outgrown in year"), form="0"),
}
UNCERTAINTY = {
    "npv_p05": Field(say("NPV, 5th percentile"), MONEY),
    "npv_p50": Field(say("NPV, median"), MONEY),
    "npv_p95": Field(say("NPV, 95th percentile"), MONEY),
    "chance_positive": Field(say("Chance that it pays"), form=PERCENT),
    "chance_best": Field(say("Chance that it is the best"), form=PERCENT),
}
YEAR = {
    "simulated_days": Field(say("Days that it rests on"), form="#,##0.0"),
    "annual_energy_kwh": Field(say("Energy"), "kWh" + _A_YEAR),
    "annual_volume_m3": Field(say("Volume pumped"), unit("volume") + _A_YEAR, "volume"),
    "annual_cost": Field(say("Bill"), _YEARLY),
    "annual_energy_cost": Field(say("Energy charges"), _YEARLY),
    "annual_demand_cost": Field(say("Demand charges"), _YEARLY),
    "annual_reactive_cost": Field(say("Reactive charges"), _YEARLY),
    "annual_fixed_cost": Field(say("Fixed charges"), _YEARLY),
    "annual_tax": Field(say("Tax"), _YEARLY),
    "cost_per_m3": Field(say("Cost of pumping"), MONEY + _EACH, "per_volume"),
    "peak_kw": Field(say("Peak power"), "kW"),
    "demand_reduction_kw": Field(say("Reduction in peak power"), "kW"),
    "annual_water_saved_m3": Field(say("Water saved"), unit("volume") + _A_YEAR, "volume"),
    "annual_water_value": Field(say("Value of the water saved"), _YEARLY),
}
EMISSIONS = {
    "annual_co2_t": Field(say("CO₂ emitted"), "t" + _A_YEAR),
    "annual_co2_saved_t": Field(say("CO₂ avoided"), "t" + _A_YEAR),
    "life_co2_saved_t": Field(say("CO₂ avoided over the life"), "t"),
}
PERIOD = {
    "hours": Field(say("Duration"), "h", form="#,##0.0"),
    "energy_kwh": Field(say("Energy"), "kWh"),
    "volume_m3": Field(say("Volume pumped"), measure="volume"),
    "energy_cost": Field(say("Energy charges"), MONEY),
    "storage_change_m3": Field(say("Gain in storage"), measure="volume", form="#,##0.0"),
    "unserved_m3": Field(say("Demand not served"), measure="volume", form="#,##0.0"),
    "leakage_m3": Field(say("Leakage"), measure="volume", form="#,##0.0"),
    "min_pressure_m": Field(say("Lowest pressure"), measure="pressure", form=CENTS),
    "max_pressure_m": Field(say("Highest pressure"), measure="pressure", form=CENTS),
}
RESULTS = VERDICT | INVESTMENT | UNCERTAINTY | YEAR | EMISSIONS | PERIOD

_NAMING = {
    "scenario": Field(say("Scenario"), words=NAMES),
    "station": Field(say("Station")),
    "pump": Field(say("Pump")),
    "catalogue_pump": Field(say("Pump model")),
    "estimated": Field(say("Curves are estimates")),
    "motor": Field(say("Motor")),
    "severity": Field(say("Severity"), words=_SEVERITIES),
    "code": Field(say("Code")),
    "message": Field(say("Finding")),
    "reason": Field(say("Reason")),
}
_BILLS = {
    "meter": Field(say("Meter")),
    "month": Field(say("Month"), form="0"),
    "days": Field(say("Days"), form="0"),
    **{key: Field(label, MONEY, form=CENTS) for key, label in KINDS.items()},
    "total": Field(say("Total"), MONEY, form=CENTS),
    "kind": Field(say("Kind of charge"), words=KINDS),
    "item": Field(say("Item")),
    "quantity": Field(say("Quantity"), form="#,##0.0"),
    "unit": Field(say("Unit")),
    "price": Field(say("Unit price"), MONEY, form="#,##0.0000"),
    "cost": Field(say("Cost"), MONEY, form=CENTS),
}
_TOTALS = {
    "hours_running": Field(say("Time running"), "h", form="#,##0.0"),
    "starts": Field(say("Starts"), form=WHOLE),
    "mean_kw": Field(say("Mean power"), "kW"),
    "max_kw": Field(say("Highest power"), "kW"),
    "kwh_per_m3": Field(say("Specific energy"), "kWh" + _EACH, "per_volume"),
    "wire_to_water_efficiency": Field(say("Wire-to-water efficiency"), form=PERCENT),
    "reactive_kvarh": Field(say("Reactive energy"), "kvarh"),
    "power_factor": Field(say("Power factor"), form=_RATIO),
    "max_current_a": Field(say("Highest current"), "A"),
    "min_rpm": Field(say("Lowest speed"), "rpm", form=WHOLE),
    "max_rpm": Field(say("Highest speed"), "rpm", form=WHOLE),
    "min_frequency_hz": Field(say("Lowest frequency"), "Hz", form="0.0"),
    "max_frequency_hz": Field(say("Highest frequency"), "Hz", form="0.0"),
    "min_motor_load": Field(say("Lowest motor load"), form=PERCENT),
    "max_motor_load": Field(say("Highest motor load"), form=PERCENT),
    "min_share_of_best_flow": Field(say("Lowest share of best flow"), form=PERCENT),
    "max_share_of_best_flow": Field(say("Highest share of best flow"), form=PERCENT),
    "hours_outside_preferred": Field(say("Outside the preferred region"), "h", form="#,##0.0"),
    "min_npsh_margin_m": Field(say("Least NPSH margin"), measure="head", form=CENTS),
    "max_suction_lift_m": Field(say("Highest suction lift allowed"), measure="head", form=CENTS),
}
_STATES = {
    "time": Field(say("Date and time"), form=DATE),
    "time_h": Field(say("Since the start"), "h", form=CENTS),
    "duration_h": Field(say("Duration"), "h", form=CENTS),
    "running": Field(say("Time running"), form="0%"),
    "speed": Field(say("Relative speed"), form=PERCENT),
    "rpm": Field(say("Rotational speed"), "rpm", form=WHOLE),
    "frequency_hz": Field(say("Frequency"), "Hz", form="0.0"),
    "flow_m3h": Field(say("Flow"), measure="flow"),
    "head_m": Field(say("Pump head"), measure="head", form=CENTS),
    "share_of_best_flow": Field(say("Share of best flow"), form=PERCENT),
    "water_kw": Field(say("Water power"), "kW"),
    "shaft_kw": Field(say("Shaft power"), "kW"),
    "input_kw": Field(say("Input power"), "kW"),
    "pump_efficiency": Field(say("Pump efficiency"), form=PERCENT),
    "motor_efficiency": Field(say("Motor efficiency"), form=PERCENT),
    "motor_load": Field(say("Motor load"), form=PERCENT),
    "npsh_available_m": Field(say("NPSH available"), measure="head", form=CENTS),
    "npsh_required_m": Field(say("NPSH required"), measure="head", form=CENTS),
    "npsh_margin_m": Field(say("NPSH margin"), measure="head", form=CENTS),
    "min_node": Field(say("At node")),
    "max_node": Field(say("At node")),
    "discharge_m": Field(say("Discharge pressure"), measure="pressure", form=CENTS),
    "logged_head_m": Field(say("Logged head"), measure="head", form=CENTS),
    "logged_kw": Field(say("Logged power"), "kW"),
    "system_head_m": Field(say("System head"), measure="head", form=CENTS),
    "throttled_m": Field(say("Head throttled"), measure="head", form=CENTS),
}
FIELDS = RESULTS | _NAMING | _BILLS | _TOTALS | _STATES
