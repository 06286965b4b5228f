"""Results as plain data: what `--json` prints and results.json holds."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from retrofit.economics.appraisal import simple_payback
from retrofit.equipment.pump import Pump
from retrofit.network.checks import holding
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison
from retrofit.units import HOUR
from retrofit.version import __version__

FORMAT = 1
SUMMARY_KEYS = (
    "name",
    "status",
    "hours",
    "energy_kwh",
    "volume_m3",
    "energy_cost",
    "peak_kw",
    "storage_change_m3",
    "annual_energy_kwh",
    "annual_demand_cost",
    "annual_cost",
    "annual_saving",
    "demand_reduction_kw",
    "investment",
    "npv",
    "irr",
    "simple_payback_years",
    "discounted_payback_years",
    "min_pressure_m",
    "max_pressure_m",
)
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.I)


def scenario(outcome: Outcome) -> dict[str, Any]:
    return {
        **summary(outcome),
        "findings": [asdict(finding) for finding in outcome.findings],
        "pumps": list(pump_totals(outcome)),
        "setpoints": list(setpoints(outcome)),
        "cash_flow": list(cash_flow(outcome)),
    }


def document(comparison: Comparison) -> dict[str, Any]:
    scenarios = [
        {**scenario(outcome), "folder": folder}
        for outcome, folder in zip(comparison.outcomes, folders(comparison), strict=True)
    ]
    return {
        "format": FORMAT,
        "retrofit": __version__,
        "name": comparison.title,
        "currency": comparison.spec.tariff.currency,
        "scenarios": scenarios,
    }


def folders(comparison: Comparison) -> list[str]:
    """A folder for each scenario: safe on any system, and distinct even where case is not."""
    names: list[str] = []
    for outcome in comparison.outcomes:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", outcome.case.name))
        stem = stem.strip("_-")[:60] or "scenario"
        name = stem = f"{stem}_" if _DEVICE.fullmatch(stem) else stem
        number = 1
        while name.casefold() in map(str.casefold, names):
            number += 1
            name = f"{stem}_{number}"
        names.append(name)
    return names


def summary(outcome: Outcome) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(SUMMARY_KEYS)
    row.update(
        name=outcome.case.name,
        status=outcome.status,
        investment=outcome.case.investment,
        annual_saving=outcome.annual_saving,
        demand_reduction_kw=outcome.demand_reduction_kw,
    )
    if (run := outcome.run) and (bill := outcome.bill) and outcome.water:
        row.update(
            hours=float(run.length_s.sum()) / HOUR,
            energy_kwh=bill.energy_kwh,
            volume_m3=run.pumped_m3,
            energy_cost=bill.energy_cost,
            peak_kw=bill.peak_kw,
            storage_change_m3=float(outcome.water.stored.sum()),
            annual_energy_kwh=bill.annual_energy_kwh,
            annual_demand_cost=bill.annual_demand_cost,
            annual_cost=bill.annual_cost,
            min_pressure_m=_value(run.pressures.lowest.min()),
            max_pressure_m=_value(run.pressures.highest.max()),
        )
    if outcome.annual_saving is not None and outcome.case.investment is not None:
        row["simple_payback_years"] = simple_payback(outcome.case.investment, outcome.annual_saving)
    if appraisal := outcome.appraisal:
        row.update(
            npv=appraisal.npv,
            irr=appraisal.irr,
            discounted_payback_years=appraisal.discounted_payback_years,
        )
    return row


def pump_totals(outcome: Outcome) -> Iterator[dict[str, Any]]:
    for name, operation in outcome.operations.items():
        duty, energy, pump = operation.duty, operation.energy_kwh, operation.unit.pump
        hours = duty.seconds(duty.running) / HOUR
        water = float(operation.water_kw @ duty.length_s) / HOUR
        yield {
            "pump": name,
            "station": outcome.station_of(name),
            "catalogue_pump": pump.name if isinstance(pump, Pump) else None,
            "head_fit": pump.head.fit.model if isinstance(pump, Pump) else None,
            "hours_running": hours,
            "volume_m3": duty.volume_m3,
            "energy_kwh": energy,
            "energy_cost": float(operation.input_kw * duty.length_s @ outcome.loads[name].price)
            / HOUR,
            "mean_kw": energy / hours if hours else None,
            "max_kw": float(operation.input_kw[duty.length_s > 0].max()),
            "kwh_per_m3": energy / duty.volume_m3 if duty.volume_m3 > 1e-3 else None,
            "wire_to_water_efficiency": water / energy if energy > 1e-9 else None,
        }


def setpoints(outcome: Outcome) -> Iterator[dict[str, Any]]:
    if outcome.run is None or outcome.bill is None:
        return
    for hold, held in zip(outcome.run.plan.holds, outcome.run.held, strict=True):
        result = holding(outcome.run, hold, held)
        drive = outcome.operations[hold.pumps[0]].unit.drive
        hertz = drive.frequency_hz if drive else None
        yield {
            "station": outcome.station_of(hold.pumps[0]),
            "hold": hold.kind,
            "node": hold.node,
            "setpoint_m": hold.setpoint_m,
            "hours_running": result.seconds_on / HOUR,
            "hours_at_min_speed": result.seconds_at_min / HOUR,
            "hours_at_max_speed": result.seconds_at_max / HOUR,
            "hours_short": result.seconds_short / HOUR,
            "worst_miss_m": result.worst_miss_m,
            "min_speed": result.min_speed,
            "max_speed": result.max_speed,
            "min_frequency_hz": hertz and result.min_speed and hertz * result.min_speed,
            "max_frequency_hz": hertz and result.max_speed and hertz * result.max_speed,
        }


def cash_flow(outcome: Outcome) -> Iterator[dict[str, Any]]:
    if appraisal := outcome.appraisal:
        flows, discounted = appraisal.flows, appraisal.discounted
        columns = (flows, discounted, flows.cumsum(), discounted.cumsum())
        keys = ("cash_flow", "discounted_cash_flow", "balance", "discounted_balance")
        for year, values in enumerate(zip(*columns, strict=True)):
            yield {"year": year, **dict(zip(keys, map(float, values), strict=True))}


def _value(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
