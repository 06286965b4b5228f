"""The plots, the page and the files of a measured saving."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import dates

from retrofit.core.arrays import Array
from retrofit.core.phrases import DisplaySettings, plain_data, say
from retrofit.core.units import DAY
from retrofit.report.commands import verification
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import REPORT, to_json
from retrofit.report.page import review
from retrofit.report.page.headline import Headline
from retrofit.report.page.render import ReportPage, Section
from retrofit.report.plots.canvas import Plot
from retrofit.report.plots.charts import make_chart
from retrofit.report.plots.layout import FigureLayout
from retrofit.report.plots.styles import COLOURS, GREY, INK, LIMIT
from retrofit.report.tables.table import findings
from retrofit.verification.driver import VerificationResult
from retrofit.verification.meter_times import day_of

_CUMULATIVE = say("Cumulative saving")


def verification_files(result: VerificationResult, display: DisplaySettings) -> dict[str, bytes]:
    """Return all that `verify --out` writes, by name."""
    plot = FigureLayout(display, [partial(_cumulative, result=result)])
    return {
        "cumulative_saving.png": plot.png(result.title),
        "periods.csv": to_csv(verification.periods_frame(result)),
        REPORT: verification_page(result, display).html().encode(),
        "verification.json": to_json(plain_data(verification.verification_document(result))),
    }


def verification_page(result: VerificationResult, display: DisplaySettings) -> ReportPage:
    """Return the report of a measured saving."""
    found = verification.verification_document(result)
    heading, *why = verification.verification_verdict(found)
    cumulative, daily = (
        FigureLayout(display, [partial(draw, result=result)]) for draw in (_cumulative, _daily)
    )
    blocks: list[Any] = [
        *make_chart("saving", cumulative, _CUMULATIVE),
        *verification.verification_tables(found),
        *make_chart("saving", daily, say("Energy a day, as measured and by the baseline")),
    ]
    inputs = review.inputs(result.provenance, of_a_network=False)
    sections = [
        Section("saving", say("Measured saving"), blocks),
        Section("findings", say("Findings"), findings("", found["findings"])),
        Section("inputs", say("Inputs and versions"), inputs),
    ]
    return ReportPage(
        display,
        title=result.title,
        terms=say("Measured saving"),
        answer=Headline("pays" if found["passed"] else "none", heading, why),
        sections=sections,
    )


def _on_date_axis(plot: Plot, time_s: Array) -> Array:
    """Give the plot an axis of dates, and return these times as places on it."""
    plot.axes.xaxis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
    plot.axes.xaxis.set_major_formatter(dates.DateFormatter("%Y-%m-%d"))  # type: ignore[no-untyped-call]
    first = dates.date2num(day_of(time_s[0]))  # type: ignore[no-untyped-call]
    return np.asarray(first + time_s / DAY - time_s[0] // DAY)


def _cumulative(plot: Plot, result: VerificationResult) -> None:
    """Plot the saving so far, with its interval at the end and the scenario's prediction."""
    saving, axes = result.saving, plot.axes
    places = _on_date_axis(plot, np.append(saving.later.start_s[0], saving.later.end_s))
    so_far = np.append(0, saving.each_kwh.cumsum())
    axes.axhline(0, color=GREY, linewidth=0.8)
    plot.key(axes.plot(places, so_far, color=COLOURS[0], linewidth=2), say("Measured"))
    ends = saving.kwh + saving.half_width_kwh() * np.array([-1, 1])
    interval = axes.plot(places[[-1, -1]], ends, "_-", color=INK, markersize=9)
    plot.key(interval, say("90 % interval"))
    if result.predicted:
        promised = result.predicted.annual_kwh / 365 * np.append(0, saving.later.days.cumsum())
        plot.key(axes.plot(places, promised, **LIMIT), say("Predicted"))
    if (rows := np.append(False, saving.any_outside)).any():
        marks = axes.plot(places[rows], so_far[rows], "x", color=COLOURS[3], markersize=4)
        plot.key(marks, say("Outside the baseline's range"))
    plot.label("y", say("Energy avoided (kWh)"))


def _daily(plot: Plot, result: VerificationResult) -> None:
    """Plot the measured energy of each day or bill beside the baseline's."""
    fit, axes = result.saving.baseline, plot.axes
    both = (fit.spans, result.saving.later)
    days = np.concatenate([x.days for x in both])
    places = _on_date_axis(plot, np.concatenate([x.start_s for x in both])) + days / 2
    for kwh, label, colour in (
        ([fit.predict_kwh(x) for x in both], say("By the baseline"), COLOURS[1]),
        ([x.kwh for x in both], say("Measured"), COLOURS[0]),
    ):
        size = 3 if len(days) > 100 else 8
        plot.key(axes.plot(places, np.concatenate(kwh) / days, ".", color=colour, ms=size), label)
    installed = _on_date_axis(plot, np.array([result.installed_s]))[0]
    plot.key(axes.axvline(installed, **LIMIT), say("Upgrade"))
    plot.label("y", say("Energy a day (kWh)"))
