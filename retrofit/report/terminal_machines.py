"""How the pump sets run, and a real bill, for a person at a terminal."""

from collections.abc import Sequence
from typing import Any

from rich.console import Console

from retrofit.findings import significant
from retrofit.report.console import figure, print_table
from retrofit.report.totals import extremes, pump_totals
from retrofit.study.outcome import Outcome
from retrofit.units import HOUR

_COLUMNS = {  # the keys whose range is shown, and their format
    "Speed\nrpm": (("min_rpm", "max_rpm"), ",.0f"),
    "Motor\nload": (("min_motor_load", "max_motor_load"), ".0%"),
    "Power\nfactor": (("power_factor",), ".2f"),
    "Of best\nflow": (("min_share_of_best_flow", "max_share_of_best_flow"), ".0%"),
    "NPSH\nmargin m": (("min_npsh_margin_m",), ",.1f"),
}
_ITEMS = {"energy_kwh": "Energy, kWh", "peak_kw": "Peak, kW", "energy_cost": "Energy cost"}


def show_days(console: Console, outcomes: Sequence[Outcome]) -> None:
    """On a pipeline, each scenario finds its own flow, and so its own hours."""
    rows = []
    for name, day in ((x.case.name, x.piped) for x in outcomes if x.piped):
        flows = dict.fromkeys(significant(x) for x in extremes(day.flow[day.flow > 0] * HOUR))
        figures = f"{day.running_h:.1f}", significant(day.delivered_m3)
        rows.append([name, " to ".join(flows), *figures])
    if rows:
        print_table(console, ["A day", "Flow\nm³/h", "Hours\nrunning", "Volume\nm³"], rows)


def show_machines(console: Console, outcomes: Sequence[Outcome]) -> None:
    """A row for each station that has a pump or a motor of the study's."""
    rows = []
    for outcome in outcomes:
        totals = [x for x in pump_totals(outcome) if x["catalogue_pump"] or x["motor"]]
        stations = dict.fromkeys(x["station"] for x in totals)
        for station in stations:
            own = [x for x in totals if x["station"] == station]
            name = outcome.case.name + f": {station}" * (len(outcome.units) > 1)
            rows.append([name, *(_span(own, *column) for column in _COLUMNS.values())])
    if used := [i for i in range(1, len(_COLUMNS) + 1) if any(row[i] != "-" for row in rows)]:
        header = ["Pump sets", *_COLUMNS]
        print_table(
            console, [header[i] for i in (0, *used)], [[x[i] for i in (0, *used)] for x in rows]
        )
    if lines := outcomes[0].real_bill:
        cells = [
            [
                _ITEMS.get(x.item, "Whole bill"),
                figure(x.billed, ",.2f"),
                figure(x.computed, ",.2f"),
                f"{x.difference:+z.1%}",
            ]
            for x in lines
        ]
        print_table(console, ["The real bill", "Billed", "Baseline", "Difference"], cells)


def _span(rows: list[dict[str, Any]], keys: tuple[str, ...], spec: str) -> str:
    values = [row[key] for row in rows for key in keys if row[key] is not None]
    ends = (min(values), max(values) if len(keys) > 1 else min(values)) if values else (None,)
    return " to ".join(dict.fromkeys(figure(x, spec) for x in ends))
