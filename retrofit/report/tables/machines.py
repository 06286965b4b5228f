"""How the pump sets run, and a real bill."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from retrofit.core.phrases import say
from retrofit.core.time_text import between
from retrofit.core.units import HOUR
from retrofit.report.documents.totals import extremes, pump_totals
from retrofit.report.tables.comparison import HOURS_RUNNING, VOLUME
from retrofit.report.tables.table import SCENARIO, Column, Table, table
from retrofit.study.results.case_result import CaseResult

FLOW = Column(say("Flow"), "sig", "flow")
NPSH_MARGIN = Column(say("NPSH margin"), ",.1f", "head")
_RANGES = {  # by the keys whose range is shown
    ("min_rpm", "max_rpm"): Column(say("Speed"), ",.0f", suffix="rpm"),
    ("min_motor_load", "max_motor_load"): Column(say("Motor load"), ".0%"),
    ("power_factor",): Column(say("Power factor"), ".2f"),
    ("min_share_of_best_flow", "max_share_of_best_flow"): Column(say("Of best flow"), ".0%"),
    ("min_npsh_margin_m",): NPSH_MARGIN,
}
_BILLED = {
    "item": Column(say("Item")),
    "billed": Column(say("Billed"), ",.2f"),
    "computed": Column(say("Computed"), ",.2f"),
    "difference": Column(say("Difference"), "+.1%"),
}
_ITEMS = {
    "energy_kwh": say("Energy") + ", kWh",
    "peak_kw": say("Peak") + ", kW",
    "energy_cost": say("Energy cost"),
}


def days(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate each case's day on a pipeline, where each finds its own flow and hours."""
    columns = {"scenario": SCENARIO, "flow": FLOW, "hours": HOURS_RUNNING}
    columns["volume"] = Column(VOLUME.label, "sig", "volume")
    rows = [
        {
            "scenario": x.case.name,
            "flow": between(*map(FLOW.cell, extremes(day.flow[day.flow > 0] * HOUR))),
            "hours": day.running_h,
            "volume": day.delivered_m3,
        }
        for x in outcomes
        if (day := x.pipeline_duty)
    ]
    return table(say("A day"), columns, rows)


def pump_sets(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate how each station runs that has a pump or a motor of the study's own."""
    rows = []
    for outcome in outcomes:
        totals = [x for x in pump_totals(outcome) if x["catalogue_pump"] or x["motor"]]
        for station in dict.fromkeys(x["station"] for x in totals):
            own, name = [x for x in totals if x["station"] == station], outcome.case.name
            row = {keys[0]: _span(own, keys, column) for keys, column in _RANGES.items()}
            row.update(scenario=name, name=name + f": {station}" * (len(outcome.units) > 1))
            rows.append(row)
    columns = {"name": SCENARIO} | {keys[0]: x for keys, x in _RANGES.items()}
    return table(say("Pump sets"), columns, rows)


def _span(rows: list[dict[str, Any]], keys: tuple[str, ...], column: Column) -> str | None:
    if not (values := [row[key] for row in rows for key in keys if row[key] is not None]):
        return None
    return between(column.cell(min(values)), column.cell(max(values) if keys[1:] else min(values)))


def real_bill(baseline: CaseResult) -> list[Table]:
    """Tabulate the baseline's bill beside the utility's."""
    rows = (asdict(x) | {"item": _ITEMS.get(x.item, say("Whole bill"))} for x in baseline.real_bill)
    return table(say("The real bill"), _BILLED, rows)
