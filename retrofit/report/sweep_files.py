"""The files of a sweep's folder, and the document that sums it up."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from retrofit.report.document import FORMAT
from retrofit.report.formats import to_json
from retrofit.report.staging import write_all
from retrofit.report.study_text import study_files
from retrofit.report.sweep_table import columns, records, shown, to_csv
from retrofit.report.voicing import voice_of
from retrofit.search.plan import SweepPlan
from retrofit.search.swept import Swept
from retrofit.study.outcome import STATUSES
from retrofit.version import __version__

_PLOTS = ("sweep.png", "pareto.png")
_MOST_LISTED = 1000


def settings_text(plan: SweepPlan, row: int) -> str:
    name, settings = plan.space.named(row)
    return ", ".join(filter(None, [name, *(f"{key.name} = {shown(x)}" for key, x in settings)]))


def sweep_verdict(swept: Swept) -> str:
    """A row that is infeasible or ruled out is never put forward, whatever it saves."""
    if not swept.ranked.size:
        if swept.recommendable.any():
            return "The baseline could not be simulated to the end, so nothing can be compared."
        return "No row is both feasible and fit to recommend: see the reasons."
    row, key = int(swept.ranked[0]), swept.ranking.key
    figure, currency = swept.column(key)[row], f" {swept.checked.currency or ''}".rstrip()
    which = f"Row {row + 1} ({settings_text(swept.plan, row)})"
    if key == "npv" and figure > 0:
        text = f"{which} pays best, with an NPV of {figure:,.0f}{currency}."
    elif key == "npv":
        text = (
            f"No feasible row pays. {which} comes closest, with an NPV of {figure:z,.0f}{currency}."
        )
    elif key == "annual_saving" and figure > 0:
        text = (
            f"{which} saves the most, {figure:,.0f}{currency} a year. Add [economics] for its NPV."
        )
    elif key == "annual_saving":
        text = "No feasible row saves money."
    else:
        text = f"{which} uses the least energy, {figure:,.0f} kWh a year. Add a [tariff]."
    if swept.conditions:
        text += (
            " That is under the kindest conditions that were tried; the best under each is listed."
        )
    said = [x["severity"] for y in swept.confirmed or () for x in y["findings"]]
    if count := sum(x != "info" for x in (*said, *(x.severity for x in swept.findings))):
        text += f" Read the {count} warning{'s' * (count > 1)} first."
    return text


def best_by_condition(swept: Swept) -> Any:
    return swept.ranked[np.unique(swept.rivals[swept.ranked], return_index=True)[1]]


def sweep_document(swept: Swept) -> dict[str, Any]:
    """The rows themselves are in sweep.csv."""
    status, (baseline, best) = swept.words("status"), swept.confirmed or (None, None)
    return {
        "format": FORMAT,
        "retrofit": __version__,
        "name": swept.title,
        "currency": swept.checked.currency,
        "scenario": swept.plan.name,
        "keys": [x.name for x in swept.plan.space.keys],
        "rows": len(status),
        **{x: int((status == x).sum()) for x in STATUSES},
        "resumed": swept.resumed,
        "verdict": sweep_verdict(swept),
        "findings": [asdict(x) for x in swept.findings],
        "baseline": baseline or swept.checked.baseline,
        "best": next(
            (
                x | {"findings": best["findings"] if best else []}
                for x in records(swept, swept.ranked[:1])
            ),
            None,
        ),
        "best_by_condition": records(swept, best_by_condition(swept)[:_MOST_LISTED])
        if swept.conditions
        else [],
        "pareto_goals": {x.key: "max" if x.most else "min" for x in swept.goals},
        "pareto_rows": (np.flatnonzero(swept.pareto) + 1).tolist(),
    }


def pareto_rows(swept: Swept) -> Any:
    """Along the first goal, under each condition in turn."""
    rows = np.flatnonzero(swept.pareto)
    return rows[np.lexsort((swept.goals[0].loss(swept.figures[rows]), swept.rivals[rows]))]


def write_sweep(swept: Swept, folder: Path) -> None:
    from retrofit.report.plots import pictures

    files = {
        "sweep.csv": to_csv(columns(swept, slice(None))),
        "pareto.csv": to_csv(columns(swept, pareto_rows(swept))),
        "sweep.json": to_json(sweep_document(swept)),
    }
    files |= pictures.of_sweep(swept, voice_of(swept))
    write_all(folder, files, stale=_PLOTS, inputs=swept.plan.packed.inputs)


def row_files(plan: SweepPlan, row: int, folder: Path) -> dict[str, bytes]:
    """A row's study, to be saved in `folder`."""
    return study_files(
        plan.study_of(row), plan.origin.folder, folder, "study.toml", f"Row {row + 1} of a sweep."
    )
