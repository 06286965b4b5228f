"""The curves from a station's own readings, as plain data, as text, and as files."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from retrofit.core.errors import listed
from retrofit.core.phrases import DisplaySettings, plain_data, say
from retrofit.core.units import HOUR
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import REPORT, to_json, versions
from retrofit.report.files.study_text import study_files
from retrofit.report.plots.styles import scenario_colour
from retrofit.report.tables.table import Block, Column, findings, table
from retrofit.report.terminal.console import Terminal
from retrofit.verification.station_study import StationCurvesResult

if TYPE_CHECKING:
    from retrofit.report.page.render import ReportPage
    from retrofit.report.plots.canvas import Plot

_NOTE = "Pumps as the station's readings show them. Add a [system] or a [log], and [stations]."


def station_points(result: StationCurvesResult) -> list[dict[str, Any]]:
    """List each pump's points, with their 95 % intervals. What is not told is None."""
    rows = []
    for curve in result.curves:
        columns = {
            "head_m": curve.head,
            "flow_m3h": HOUR * curve.flow,
            "flow_low_m3h": HOUR * (curve.flow - curve.flow_error),
            "flow_high_m3h": HOUR * (curve.flow + curve.flow_error),
            "efficiency": curve.efficiency,
            "efficiency_low": curve.efficiency - curve.efficiency_error,
            "efficiency_high": curve.efficiency + curve.efficiency_error,
        }
        for i in range(len(curve.head)):
            point = {key: None if np.isnan(x[i]) else float(x[i]) for key, x in columns.items()}
            rows.append({"pump": curve.pump, **point})
    return rows


def station_document(result: StationCurvesResult) -> dict[str, Any]:
    """Describe the curves as plain data."""
    return {
        **versions(),
        "name": result.title,
        "points": station_points(result),
        "findings": [asdict(x) for x in result.findings],
    }


def station_verdict(result: StationCurvesResult) -> str:
    """Say which pumps the readings tell."""
    return say(
        "The readings give points for {pumps}, at rated speed and only where each pump ran.",
        pumps=listed(x.pump for x in result.curves),
    )


def _blocks(result: StationCurvesResult) -> list[Block]:
    columns = {
        "pump": Column(say("Pump")),
        "head_m": Column(say("Head"), ",.1f", "head"),
        "flow_m3h": Column(say("Flow"), ",.1f", "flow"),
        "flow_error": Column("±", ",.1f", "flow"),
        "percent": Column(say("Efficiency"), ".1f", suffix="%"),
        "percent_error": Column("±", ".1f", suffix="%"),
    }
    rows = station_points(result)
    for row in rows:
        row["flow_error"] = row["flow_high_m3h"] - row["flow_m3h"]
        if row["efficiency"] is not None:
            row["percent"] = 100 * row["efficiency"]
            row["percent_error"] = 100 * (row["efficiency_high"] - row["efficiency"])
    return [
        *table(say("Pumps"), columns, rows, grouped=True, note=say("The intervals are at 95 %.")),
        *findings(say("Findings"), map(asdict, result.findings)),
    ]


def show_station(console: Terminal, result: StationCurvesResult) -> None:
    """Print the points and the findings."""
    console.print_title(result.title)
    console.print_sentence(station_verdict(result))
    console.show(_blocks(result))


def station_files(
    result: StationCurvesResult, folder: Path, display: DisplaySettings
) -> dict[str, bytes]:
    """Return all that `calibrate --out` writes for a station with no model, by name."""
    return {
        **study_files(result.tables, folder, folder, "study.toml", _NOTE),
        "points.csv": to_csv(pd.DataFrame(station_points(result))),
        REPORT: station_page(result, display).html().encode(),
        "curves.json": to_json(plain_data(station_document(result))),
    }


def station_page(result: StationCurvesResult, display: DisplaySettings) -> "ReportPage":
    """Return the report of a station's curves."""
    from retrofit.report.page import review
    from retrofit.report.page.headline import Headline
    from retrofit.report.page.render import ReportPage, Section
    from retrofit.report.plots.charts import make_chart
    from retrofit.report.plots.layout import FigureLayout

    draws = [partial(_plot, result=result, of_head=x) for x in (True, False)]
    told = any(np.isfinite(x.efficiency).any() for x in result.curves)
    figure = FigureLayout(display, draws if told else draws[:1], columns=2)
    blocks = [*make_chart("pumps", figure, say("Pumps")), *_blocks(result)]
    inputs = review.inputs(result.provenance, of_a_network=False)
    return ReportPage(
        display,
        title=result.title,
        terms="",
        answer=Headline("plain", station_verdict(result), ()),
        sections=[
            Section("pumps", say("Pumps"), blocks),
            Section("inputs", say("Inputs and versions"), inputs),
        ],
    )


def _plot(plot: "Plot", result: StationCurvesResult, of_head: bool) -> None:
    """Plot each pump's head or efficiency against its flow, with the intervals."""
    for place, curve in enumerate(result.curves, 1):
        flow, colour = plot.flow * curve.flow, scenario_colour(place)
        if of_head:
            values = plot.display.factor("head") * curve.head
            plot.axes.errorbar(flow, values, xerr=plot.flow * curve.flow_error, color=colour)
        else:
            values = 100 * curve.efficiency
            plot.axes.errorbar(flow, values, yerr=100 * curve.efficiency_error, color=colour)
        plot.key(plot.axes.plot(flow, values, "o", color=colour, markersize=3), curve.pump)
    plot.label("x", say("Flow"), "flow")
    if of_head:
        plot.label("y", say("Head"), "head")
    else:
        plot.label("y", say("Efficiency from wire to water (%)"))
