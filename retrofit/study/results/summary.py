"""A case's result keys: the figures that each fit one cell of a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from retrofit.billing.bill import AnnualTotals
from retrofit.core.arrays import Array
from retrofit.core.findings import value
from retrofit.core.units import HOUR
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.cases import BASELINE

SUMMARY_KEYS = (
    "name",
    "status",
    "hours",
    "energy_kwh",
    "volume_m3",
    "energy_cost",
    "peak_kw",
    "storage_change_m3",
    "unserved_m3",
    "leakage_m3",
    "annual_energy_kwh",
    "annual_demand_cost",
    "annual_cost",
    "annual_saving",
    "annual_water_saved_m3",
    "annual_water_value",
    "demand_reduction_kw",
    "investment",
    "npv",
    "irr",
    "simple_payback_years",
    "discounted_payback_years",
    "min_pressure_m",
    "max_pressure_m",
    "annual_energy_cost",
    "annual_reactive_cost",
    "annual_fixed_cost",
    "annual_tax",
    "annual_volume_m3",
    "cost_per_m3",
    "grant",
    "life_cycle_cost",
    "equivalent_annual_cost",
    "benefit_cost_ratio",
    "cost_per_kwh_saved",
    "annual_co2_t",
    "annual_co2_saved_t",
    "life_co2_saved_t",
    "outgrown_in_year",
    "break_even_energy_price",
    "break_even_investment",
    "npv_p05",
    "npv_p50",
    "npv_p95",
    "chance_positive",
    "chance_best",
    "annual_saving_low",
    "annual_saving_high",
    "npv_low",
    "npv_high",
    "simulated_days",
)


def summary(outcome: CaseResult) -> dict[str, Any]:
    row: dict[str, Any] = dict.fromkeys(SUMMARY_KEYS)
    row.update(
        outcome.savings,
        name=outcome.case.name,
        investment=outcome.case.investment,
        grant=outcome.case.costs.grant,
        outgrown_in_year=outcome.outgrown_in,
        status=outcome.status,
    )
    if outcome.case.name == BASELINE:
        row["break_even_investment"] = None
    if bill := outcome.bill:
        row |= period_keys(outcome) | pressure_keys(outcome.each_period)
        row |= {key: value(x) for key, x in annual_keys(bill.year).items()}
        row.update(energy_cost=bill.energy_cost, peak_kw=bill.peak_kw)
        row["simulated_days"] = outcome.simulated_days
    if outcome.worth and (risk := outcome.risk):
        low, middle, high = np.percentile(risk.npvs, [5, 50, 95]).tolist()
        row.update(npv_p05=low, npv_p50=middle, npv_p95=high, chance_best=risk.chance_best)
        row["chance_positive"] = float((risk.npvs > 0).mean())
    return row


def annual_keys(year: AnnualTotals) -> dict[str, Array]:
    return {
        "annual_energy_kwh": year.kwh,
        **{f"annual_{kind}" + "_cost" * (kind != "tax"): x for kind, x in year.by_kind.items()},
        "annual_cost": year.cost,
        "annual_volume_m3": year.volume_m3,
        "cost_per_m3": per_m3(year.cost, year.volume_m3),
    }


def per_m3(cost: Array, volume: Array) -> Array:
    return np.asarray(cost / np.where(volume > 1e-3, volume, np.nan))


def period_keys(outcome: CaseResult) -> dict[str, Any]:
    steps, run, water = outcome.steps, outcome.run, outcome.water
    assert steps
    return {
        "hours": float(steps.length_s.sum()) / HOUR,
        "energy_kwh": outcome.energy_kwh,
        "volume_m3": steps.pumped_m3,
        "storage_change_m3": float(water.stored.sum()) if water else None,
        "unserved_m3": run.unserved_m3 if run else None,
        "leakage_m3": run.leaked_m3 if run else None,
    }


def pressure_keys(outcomes: Iterable[CaseResult]) -> dict[str, Any]:
    found = [x.delivery for x in outcomes if x.delivery and x.delivery.lowest.size]
    return {
        "min_pressure_m": value(min((x.lowest.min() for x in found), default=np.nan)),
        "max_pressure_m": value(max((x.highest.max() for x in found), default=np.nan)),
    }
