"""Sum a sweep up as plain data, and write its files."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from retrofit.core.phrases import DisplaySettings
from retrofit.report.documents import sweep_table
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import REPORT, WORKBOOK, to_json, versions
from retrofit.report.files.atomic_write import write_all
from retrofit.report.files.study_text import study_files
from retrofit.report.verdicts.searches import sweep_verdict
from retrofit.search.space.plan import SweepPlan
from retrofit.search.sweep.results import SweepResults, best_row_in_full
from retrofit.study.results.case_result import STATUSES

_PLOTS = ("sweep.png", "pareto.png")
_MOST_LISTED = 1000


def sweep_document(swept: SweepResults) -> dict[str, Any]:
    """Sum a sweep up as plain data. The rows themselves are in sweep.csv."""
    status, (baseline, best) = swept.status_values("status"), swept.full_run or (None, None)
    leaders = sweep_table.records(swept, swept.ranked[:1])
    by_condition = sweep_table.best_by_condition(swept)[:_MOST_LISTED]
    return {
        **versions(),
        "name": swept.title,
        "currency": swept.overview.currency,
        "scenario": swept.plan.name,
        "keys": [x.name for x in swept.plan.space.keys],
        "rows": len(status),
        **{x: int((status == x).sum()) for x in STATUSES},
        "resumed": swept.resumed,
        "verdict": sweep_verdict(swept),
        "findings": [asdict(x) for x in swept.findings],
        "baseline": baseline or swept.overview.baseline,
        "best": leaders[0] | {"findings": best["findings"] if best else []} if leaders else None,
        "best_by_condition": sweep_table.records(swept, by_condition) if swept.conditions else [],
        "pareto_goals": {x.key: "max" if x.maximise else "min" for x in swept.goals},
        "pareto_rows": (np.flatnonzero(swept.pareto) + 1).tolist(),
    }


def write_sweep(
    swept: SweepResults, folder: Path, display: DisplaySettings, *, report: bool = True
) -> None:
    """Write a sweep's tables and document, and with `report` its page, workbook and plots."""
    rows = {"sweep.csv": slice(None), "pareto.csv": sweep_table.pareto_rows(swept)}
    files = {
        name: to_csv(sweep_table.columns(swept, x), round_long=False) for name, x in rows.items()
    }
    files |= _report_files(swept, display) if report else {}
    files["sweep.json"] = to_json(sweep_document(swept))
    write_all(folder, files, stale=(*_PLOTS, REPORT, WORKBOOK), inputs=swept.plan.bundle.inputs)


def _report_files(swept: SweepResults, display: DisplaySettings) -> dict[str, bytes]:
    from retrofit.report import page, workbook
    from retrofit.report.plots import pictures

    best = best_row_in_full(swept)
    return {
        REPORT: page.of_sweep(swept, best, display).html().encode(),
        WORKBOOK: workbook.of_sweep(swept, best, display, sweep_verdict(swept)),
        **pictures.of_sweep(swept, display),
    }


def row_files(plan: SweepPlan, row: int, folder: Path) -> dict[str, bytes]:
    """Return the files of one row's study, to be saved in `folder`."""
    note = f"Row {row + 1} of a sweep."
    return study_files(plan.row_tables(row), plan.origin.folder, folder, "study.toml", note)
