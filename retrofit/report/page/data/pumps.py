"""Give one pump's curves, or one station's operating points, as plain data."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings, say
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.curve_selection import Quantity
from retrofit.equipment.pump import PumpModel
from retrofit.report.page.data.blocks import as_shown
from retrofit.report.page.tiles import running
from retrofit.report.plots import curves, pumps
from retrofit.report.plots.canvas import choose_name
from retrofit.report.plots.charts import make_chart, single_plot
from retrofit.report.tables.table import Notes, findings
from retrofit.study.run.runner import Comparison


def curves_data(
    pump: PumpModel, points: Mapping[Quantity, Points], display: DisplaySettings
) -> dict[str, Any]:
    """Describe a pump's curves. With head points alone, its power is not known and not shown."""
    has_power = bool(points.keys() & {"power", "efficiency"})
    shown: list[Quantity] = ["head", "efficiency", "power", "npsh"] if has_power else ["head"]
    charts = []
    for quantity in shown:
        figure = single_plot(display, curves.pump_curve, pump, points.get(quantity, ()), quantity)
        charts += make_chart("pumps", figure, curves.LABELS[quantity])
    remarks = (x for x in pump.findings if x.code != Code.EFFICIENCY_ESTIMATED)
    return dict(as_shown({"charts": charts, "notes": _notes(remarks)}, display))


def duty_data(comparison: Comparison, station: str, display: DisplaySettings) -> dict[str, Any]:
    """Describe a station's operating points in the last case, beside today's."""
    today, last = comparison.outcomes[0], comparison.outcomes[-1]
    group = pumps.PlottedStation(choose_name(station, today.case.stations, "station"))
    tiles = running(comparison, last) if last.bill else []
    faults = [x for x in last.findings if x.severity != "info"]
    if last is today:
        figure = single_plot(display, pumps.pump_curves, group, 0, today)
    else:
        figure = single_plot(display, pumps.moved_points, group, today, last)
        before = {x.label: x.figure for x in running(comparison, today)} if today.bill else {}
        tiles = [
            replace(x, note=say("today: {figure}", figure=before.get(x.label, "-"))) for x in tiles
        ]
        faults = [x for x in faults if x.severity == "error" or x not in today.findings]
    charts = make_chart("pumps", figure, group.title)
    return dict(as_shown({"charts": charts, "tiles": tiles, "notes": _notes(faults)}, display))


def _notes(found: Iterable[Finding]) -> list[Notes]:
    return findings("", map(asdict, found))
