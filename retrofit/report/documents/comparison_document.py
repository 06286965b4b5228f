"""Describe a comparison as plain data, which `--json` prints and results.json holds."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from retrofit.core.units import HOUR
from retrofit.network.analysis.control_performance import control_performance
from retrofit.report.documents import bills, finance
from retrofit.report.documents.formats import file_names, versions
from retrofit.report.documents.totals import extremes, pump_totals
from retrofit.report.documents.zones import zone_records
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import hydraulic_figures, summary
from retrofit.study.run.runner import Comparison

_HERTZ = ("min_frequency_hz", "max_frequency_hz")


def scenario(outcome: CaseResult) -> dict[str, Any]:
    """Describe one case: its result keys, its findings and its tables."""
    return {
        **summary(outcome),
        "findings": [asdict(finding) for finding in outcome.findings],
        "checks": list(checks(outcome)),
        "fire_flows": list(fire_flows(outcome)),
        "pumps": list(pump_totals(outcome)),
        "setpoints": list(setpoints(outcome)),
        "zones": list(zone_records(outcome)),
        "energy_balance": asdict(outcome.energy) if outcome.energy else None,
        "loggers": list(loggers(outcome)),
        "scada": list(scada(outcome)),
        "log": outcome.log_duty.summary if outcome.log_duty else None,
        "real_bill": [asdict(line) for line in outcome.real_bill],
        "wear": list(wear(outcome)),
        "periods": list(periods(outcome)),
        "meters": list(bills.meters(outcome)),
        "bills": list(bills.months(outcome)),
        "investment_items": list(finance.investment_items(outcome)),
        "cash_flow": list(finance.cash_flow(outcome)),
        "irrs": list(outcome.appraisal.irrs) if outcome.appraisal else [],
        "increment": finance.increment(outcome.increment) if outcome.increment else None,
        "uncertainty": finance.uncertainty(outcome),
    }


def document(comparison: Comparison) -> dict[str, Any]:
    """Describe a whole comparison."""
    scenarios = [
        {**scenario(outcome), "folder": folder}
        for outcome, folder in zip(comparison.outcomes, folders(comparison), strict=True)
    ]
    decision = comparison.decision
    return header(comparison) | {
        "recommended": decision.recommended.case.name if decision.recommended else None,
        "tied": [x.case.name for x in decision.tied],
        "scenarios": scenarios,
    }


def header(comparison: Comparison) -> dict[str, Any]:
    """Return the keys that describe the study as a whole."""
    return {
        **versions(),
        "name": comparison.title,
        "currency": comparison.currency,
        "billing_year_starts": comparison.accounts.year.first.isoformat(),
    }


def folders(comparison: Comparison) -> list[str]:
    """Name the output folder of each case."""
    return file_names((outcome.case.name for outcome in comparison.outcomes), "scenario")


def case_rows(
    outcomes: Iterable[CaseResult], rows: Callable[[CaseResult], Iterable[dict[str, Any]]]
) -> list[dict[str, Any]]:
    """Gather one table's rows from each case, with the case's name first under `scenario`."""
    return [{"scenario": x.case.name, **row} for x in outcomes for row in rows(x)]


def checks(outcome: CaseResult) -> Iterator[dict[str, Any]]:
    """Yield a row for each check that a case was put through."""
    for x in outcome.checks:
        yield {"kind": x.kind, "passed": x.passed, "message": x.message}


def fire_flows(outcome: CaseResult) -> Iterator[dict[str, Any]]:
    """Yield a row for each node of a case's fire check, the weakest first."""
    for check in outcome.checks:
        for x in check.hydrants:
            yield {key: value for key, value in vars(x).items() if key != "solved"}


def periods(outcome: CaseResult) -> Iterator[dict[str, Any]]:
    """Yield a row for each simulated period of a case."""
    energies = outcome.bill.kwh_by_period if outcome.bill else ()
    for x, kwh in zip(outcome.each_period, energies, strict=False):
        figures = hydraulic_figures(replace(x, periods=()))
        yield {
            "period": x.period,
            "days": x.days,
            "status": x.own_status or x.status,
            "hours": figures["hours"],
            "energy_kwh": x.energy_kwh,
            "volume_m3": figures["volume_m3"],
            "storage_change_m3": figures["storage_change_m3"],
            "unserved_m3": figures["unserved_m3"],
            "leakage_m3": figures["leakage_m3"],
            "annual_energy_kwh": kwh,
            "min_pressure_m": figures["min_pressure_m"],
            "max_pressure_m": figures["max_pressure_m"],
        }


def setpoints(outcome: CaseResult) -> Iterator[dict[str, Any]]:
    """Yield a row for each controlled station, which says how well it held its setpoint."""
    if (run := outcome.steps) is None:
        return
    for held in run.held:
        hold, result = held.hold, control_performance(run, held)
        slowest, fastest = extremes(held.speed[result.on])
        driven = (
            x
            for x in pump_totals(outcome)
            if x["pump"] in hold.pumps and outcome.pump_units[x["pump"]].drive
        )
        hertz = extremes(np.array([x[key] for x in driven for key in _HERTZ], float))
        low, high = hold.setpoint.range
        unit, scale = hold.quantity.reported_in
        worst, solves = result.worst_miss, held.solves[result.on].tolist() if outcome.run else []
        states = {
            "running": result.on & ~result.resting,
            "resting": result.resting,
            "at_min_speed": result.at_min,
            "at_max_speed": result.at_max,
            "short": result.short,
            "over": result.over,
        }
        yield {
            "station": hold.station,
            "hold": hold.quantity.name,
            "node": "critical" if hold.critical else hold.node,
            "staging": hold.staging.rule,
            **dict.fromkeys(("setpoint_m", "setpoint_m3h", "worst_miss_m", "worst_miss_m3h")),
            f"setpoint_{unit}": low * scale if low == high else None,
            f"worst_miss_{unit}": worst and worst * scale,
            **{f"hours_{name}": run.seconds(steps) / HOUR for name, steps in states.items()},
            "min_speed": slowest,
            "max_speed": fastest,
            **dict(zip(_HERTZ, hertz, strict=True)),
            "mean_solves": sum(solves) / len(solves) if solves else None,
            "max_solves": int(max(solves)) if solves else None,
        }


def loggers(outcome: CaseResult) -> Iterator[dict[str, Any]]:
    """Yield a row for each logged node, which says how well the model agrees with it."""
    names = file_names((f"logger_{x.node}" for x in outcome.loggers), "logger")
    for x, name in zip(outcome.loggers, names, strict=True):
        yield {
            "node": x.node,
            "readings": len(x.logged),
            "left_out": x.left_out,
            "bias_m": x.bias_m,
            "rmse_m": x.rmse_m,
            "plot": f"{name}.png",
        }


def scada(outcome: CaseResult) -> Iterator[dict[str, Any]]:
    """Yield a row for each SCADA tag, which says how far off the model is."""
    for x in outcome.scada:
        yield {
            "tag": x.name,
            "quantity": x.kind,
            "at": ", ".join(x.elements),
            "unit": {"flow": "m3/h", "power": "kW"}.get(x.kind, "m"),
            "readings": len(x.logged),
            "logged": float(x.logged.mean()) * x.scale,
            "bias": x.bias * x.scale,
            "rmse": x.rmse * x.scale,
            "too_far": x.excess > 1,
        }


def wear(outcome: CaseResult) -> Iterator[dict[str, Any]]:
    """Yield a row for each station that wears."""
    for ageing in outcome.wear:
        yield {key: x for key, x in vars(ageing).items() if key != "years"}
