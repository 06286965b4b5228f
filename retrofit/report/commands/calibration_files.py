"""Write the files of a calibration's output folder."""

from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pandas as pd

from retrofit.calibration.results import FittedValue, TagFit
from retrofit.calibration.study import CalibratedStudy
from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings, plain_data, say
from retrofit.report.commands import calibration as shown
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import REPORT, to_json
from retrofit.report.files.atomic_write import write_all
from retrofit.report.files.comparison_files import RESULTS
from retrofit.report.files.study_text import study_files
from retrofit.report.page.headline import Headline
from retrofit.report.page.render import ReportPage, Section
from retrofit.report.plots.canvas import Plot
from retrofit.report.plots.charts import make_chart, single_plot
from retrofit.report.tables.table import findings

CALIBRATED_MODEL, CALIBRATED_STUDY = "calibrated.inp", "study.toml"
_NOTE = "The study with its calibrated model, for `retrofit run`."
_MOST_PLOTS, _MOST_POINTS = 16, 400


def write_calibration(
    result: CalibratedStudy, folder: Path, display: DisplaySettings
) -> tuple[Finding, ...]:
    """Write all that `calibrate --out` writes."""
    model, document = result.fit.inp, plain_data(shown.calibration_document(result))
    network = {x: y for x, y in result.tables["network"].items() if x != "encoding"}
    if not model.text.isascii():
        network["encoding"] = model.encoding
    # The study's other paths are led from the folder, and this one is in it already.
    tables = {**result.tables, "network": network | {"file": CALIBRATED_MODEL}}
    own = {"network": tables["network"]}
    changes = pd.DataFrame(document["changes"], columns=[x.name for x in fields(FittedValue)])
    files = {
        CALIBRATED_MODEL: model.to_bytes(),
        **study_files(
            plain_data(tables), result.origin.folder, folder, CALIBRATED_STUDY, _NOTE, own
        ),
        "changes.csv": to_csv(changes),
        REPORT: calibration_page(result, display).html().encode(),
        RESULTS: to_json(document),
    }
    return write_all(folder, files, inputs=result.inputs)


def calibration_page(result: CalibratedStudy, display: DisplaySettings) -> ReportPage:
    """Return the report of a calibration."""
    fit, charts = result.fit, []
    worst = sorted(fit.tags, key=lambda x: -_share_off(x))[:_MOST_PLOTS]
    for tag in (x for x in fit.tags if x in worst):
        charts += make_chart(
            "errors", single_plot(display, _readings, tag, half=True), tag.tag.name
        )
    sections = [
        Section("findings", say("Findings"), findings("", map(asdict, result.findings))),
        Section("changes", say("Changes"), [*shown.changes_table(fit), *shown.untold_notes(fit)]),
        Section("errors", say("How far off the model is"), [*shown.errors_table(fit), *charts]),
    ]
    heading = say("Calibrated, with doubts") if shown.is_poor(result) else say("Calibrated model")
    return ReportPage(
        display,
        title=result.title,
        terms=shown.calibration_terms(fit),
        answer=Headline("plain", heading, [shown.calibration_verdict(result)]),
        sections=sections,
    )


def _share_off(fitted: TagFit) -> float:
    """Return a tag's larger error, before or after, over the spread of its readings."""
    spread = max(float(fitted.observed[fitted.compared].std()), 1e-4)
    return max(fitted.rmse(fitted.before), fitted.rmse(fitted.after)) / spread


def _readings(plot: Plot, fitted: TagFit) -> None:
    """Plot the model's values against the readings. A right model lies on the diagonal."""
    _, factor, measure = shown.TAG_UNITS[fitted.tag.kind]
    factor *= plot.display.factor(measure) if measure else 1.0
    rows = np.flatnonzero(fitted.compared)
    rows = rows[:: -(-len(rows) // _MOST_POINTS)]
    observed = fitted.observed[rows] * factor
    for modelled, colour, label in (
        (fitted.before, "#D55E00", say("Before")),
        (fitted.after, "#0072B2", say("After")),
    ):
        dots = plot.axes.plot(observed, modelled[rows] * factor, ".", color=colour, markersize=3)
        plot.key(dots, label)
    ends = [observed.min(), observed.max()]
    plot.axes.plot(ends, ends, color="#555555", linewidth=0.8)
    labels = {"level": say("Logged rise"), "power": say("Logged (kW)")}
    plot.label("x", labels.get(fitted.tag.kind, say("Logged")), measure)
    plot.label("y", say("Model"), measure)
