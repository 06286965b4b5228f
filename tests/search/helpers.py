"""Small sweeps, and the check of their rows against `run`, which reuses nothing."""

import numpy as np
import pytest

import retrofit
from retrofit.search.space.rows import FIGURES
from tests.made_up import ECONOMICS, MOTORS, PUMP, hold, one_period, scaled_pump

PUMPS = {"new": PUMP, "small": scaled_pump(0.5), "large": scaled_pump(1.6)}
SETPOINT = "stations.main.control.setpoint"
# A shared duty holds the setpoint as closely as a simulation does, but not with the same miss.
SHARED = 1e-3
DIFFERENCES = ("annual_saving", "npv", "demand_reduction_kw", "break_even_investment")
RATIOS = (
    "irr",
    "simple_payback_years",
    "discounted_payback_years",
    "benefit_cost_ratio",
    "cost_per_kwh_saved",
    "break_even_energy_price",
    "annual_water_saved_m3",
    "annual_water_value",
    "annual_co2_saved_t",
    "life_co2_saved_t",
    "storage_change_m3",
)


def study_of(model, change=None, links=("P1",), today=None, scenario=None, **tables):
    defaults = {
        "pumps": PUMPS,
        "motors": MOTORS,
        "tariff": {"energy": 0.1, "demand": 5},
        "economics": ECONOMICS,
        "stations": {"main": {"links": list(links), **(today or {})}},
    }
    own = {"investment": 1000, "stations": {"main": change or {}}} | (scenario or {})
    return retrofit.Study(one_period(model), **(defaults | tables)).with_scenario("new", **own)


def held(setpoint=25, **control):
    return {"pump": "new", **hold(setpoint, **({"node": "Town"} | control))}


def assert_as_run(sweep, rows=None, exact=1e-7):
    for number, row in (sweep.table if rows is None else sweep.table.loc[rows]).iterrows():
        results = sweep.study(number).run()
        baseline, full = results.summary.iloc[0], results.summary.iloc[1]
        assert row["status"] == full["status"], (number, row["reason"])
        fit = any(x in results.verdict for x in ("pays best", "comes closest", "stress case"))
        assert row["recommendable"] == fit or np.isnan(full["npv"]), (number, results.verdict)
        if any(x.code == "setpoint_not_reached" for x in results[1].findings):
            assert "falls short" in row["reason"]
            assert row[[x for x in FIGURES if x not in ("investment", "grant")]].isna().all()
            continue
        shared = row["method"] == "shared duty"
        for key in (x for x in FIGURES if x != "chance_best" and not (shared and x in RATIOS)):
            close = {"rel": SHARED if shared else exact, "abs": 1e-6}
            if shared and key in DIFFERENCES:
                scale = {"annual_saving": "annual_cost", "demand_reduction_kw": "peak_kw"}
                close["abs"] = SHARED * max(
                    baseline[k := scale.get(key, "life_cycle_cost")], full[k]
                )
            if shared and key.endswith("pressure_m"):
                close["abs"] = 0.02
            if key == "min_pressure_m" and full[key] < -1000:
                close["rel"] = 0.1  # a customer is cut off, and the figure means nothing
            assert row[key] == pytest.approx(full[key], nan_ok=True, **close), (number, key)
