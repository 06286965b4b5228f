"""Plots that stand together on a sheet, in a PNG file and in the report alike."""

from functools import partial

from retrofit.core.phrases import Voice, say
from retrofit.report.plots import day, sweeps
from retrofit.report.plots.canvas import Draw
from retrofit.report.plots.sheet import Sheet
from retrofit.search.sweep.results import Swept
from retrofit.study.run.runner import Comparison

_MOST_HELD = 4


def pressures(comparison: Comparison, voice: Voice, days: float | None = None) -> Sheet:
    holds = day.holds(comparison)
    draws: list[Draw] = [
        partial(day.customers, comparison=comparison, lowest=x, days=days) for x in (True, False)
    ]
    if comparison.model is None:
        holds = [x for x in holds if x[0] not in ("head", "flow")]
        draws = [
            partial(x, comparison=comparison, days=days)
            for x in (day.station_head, day.station_flow)
        ]
    held: list[Draw] = [
        partial(day.held, comparison=comparison, kind=kind, station=station, days=days)
        for kind, station in holds[:_MOST_HELD]
    ]
    sheet = Sheet(voice, [*draws, *held], 1.6, shared=True)
    if len(holds) > _MOST_HELD:
        sheet.plots[0].notes.append(
            say(
                "Only the first {shown} of {count} setpoints are shown.",
                shown=_MOST_HELD,
                count=len(holds),
            )
        )
    return sheet


def sweep(swept: Swept, voice: Voice) -> Sheet:
    keys = sweeps.panels(swept)
    height, letters = (3.6, 70) if len(keys) == 1 else (2.2, 40)
    draws = [partial(sweeps.sweep, swept=swept, key=x, letters=letters) for x in keys]
    return Sheet(voice, draws, height, columns=2)
