"""The investment case as plain data."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from retrofit.economics.lifecycle import Worth
from retrofit.study.cases import BASELINE
from retrofit.study.outcome import Increment, Outcome


def returns(worth: Worth) -> dict[str, Any]:
    return {
        "npv": worth.appraisal.npv,
        "irr": worth.appraisal.irr,
        "discounted_payback_years": worth.appraisal.discounted_payback_years,
        "benefit_cost_ratio": worth.benefit_cost_ratio,
        "cost_per_kwh_saved": worth.cost_per_kwh_saved,
    }


def worth_keys(outcome: Outcome) -> dict[str, Any]:
    if (worth := outcome.worth) is None:
        return {}
    keys = returns(worth) | {
        "life_cycle_cost": worth.life_cycle_cost,
        "equivalent_annual_cost": worth.equivalent_annual_cost,
        "break_even_energy_price": outcome.break_even_energy_price,
        "break_even_investment": None
        if outcome.case.name == BASELINE
        else worth.break_even_investment,
    }
    if risk := outcome.risk:
        low, middle, high = np.percentile(risk.npvs, [5, 50, 95]).tolist()
        keys |= {"npv_p05": low, "npv_p50": middle, "npv_p95": high}
        keys |= {"chance_positive": float((risk.npvs > 0).mean()), "chance_best": risk.chance_best}
    return keys


def increment(found: Increment) -> dict[str, Any]:
    return {
        "over": found.over,
        "investment": found.investment,
        "annual_saving": found.annual_saving,
        **returns(found.worth),
        "irrs": list(found.worth.appraisal.irrs),
    }


def uncertainty(outcome: Outcome) -> dict[str, Any] | None:
    if (risk := outcome.risk) is None:
        return None
    return {
        "draws": len(risk.npvs),
        "npv_mean": float(risk.npvs.mean()),
        "npv_deviation": float(risk.npvs.std()),
        "chance_serves": risk.chance_serves,
        "tornado": list(tornado(outcome)),
    }


def tornado(outcome: Outcome) -> Iterator[dict[str, Any]]:
    return map(asdict, outcome.risk.tornado if outcome.risk else ())


def investment_items(outcome: Outcome) -> Iterator[dict[str, Any]]:
    for x in outcome.case.costs.items:
        yield {
            "item": x.name,
            "unit_cost": x.unit_cost,
            "count": x.count,
            "standby": x.standby,
            "cost": x.cost,
            "life_years": x.life,
            "annual_maintenance": x.upkeep,
        }


def cash_flow(outcome: Outcome) -> Iterator[dict[str, Any]]:
    """Each item is against the baseline, and is positive where money is saved."""
    if not (outcome.worth and outcome.project):
        return
    flows, discounted = outcome.worth.appraisal.flows, outcome.worth.appraisal.discounted
    columns = {
        "cash_flow": flows,
        "discounted_cash_flow": discounted,
        "balance": flows.cumsum(),
        "discounted_balance": discounted.cumsum(),
        **outcome.worth.saved,
        "energy_kwh": outcome.project.running.kwh,
    }
    for year in range(len(flows)):
        yield {"year": year, **{key: float(x[year]) + 0.0 for key, x in columns.items()}}
