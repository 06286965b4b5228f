"""The files of an output folder."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from retrofit.errors import RetrofitError
from retrofit.findings import Finding
from retrofit.network.export import Export, export
from retrofit.report import document, frames
from retrofit.report.staging import write_all
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison

_RESULTS = "results.json"
_PLOTS = ("power.png", "pressure.png")
_PER_SCENARIO = ("network.inp", "pumps.csv", "pressures.csv", "cash_flow.csv")


def exported(comparison: Comparison, outcome: Outcome) -> Export:
    if outcome.refitted is None or outcome.run is None:
        reason = outcome.findings[0].message
        raise RetrofitError(f'Scenario "{outcome.case.name}" has no model: {reason}')
    return export(comparison.model.network, outcome.refitted, outcome.run, outcome.operations)


def write_results(comparison: Comparison, folder: Path) -> tuple[Finding, ...]:
    """Returns a finding for each network.inp that does not reproduce its scenario."""
    from retrofit.report import plots

    files, doubts = {}, []
    for outcome, name in zip(comparison.outcomes, document.folders(comparison), strict=True):
        if outcome.run:
            model = exported(comparison, outcome)
            files[f"{name}/network.inp"] = model.inp.to_bytes()
            if model.doubt:
                message = f"{folder / name / 'network.inp'}: {model.doubt}."
                doubts.append(Finding("export_inexact", "warning", message))
        if outcome.bill:
            files[f"{name}/pumps.csv"] = _csv(frames.pumps(outcome))
            files[f"{name}/pressures.csv"] = _csv(frames.pressures(outcome).reset_index())
        if outcome.appraisal:
            files[f"{name}/cash_flow.csv"] = _csv(pd.DataFrame(document.cash_flow(outcome)))
    if any(outcome.bill for outcome in comparison.outcomes):
        drawn = (plots.power_png(comparison), plots.pressure_png(comparison))
        files.update(zip(_PLOTS, drawn, strict=True))
    files[_RESULTS] = (json.dumps(document.document(comparison), indent=2) + "\n").encode()
    write_all(folder, files, stale=_earlier_files(folder), inputs=comparison.inputs)
    return tuple(doubts)


def _earlier_files(folder: Path) -> list[str]:
    """What the last run wrote here, which must not pass for part of this one."""
    try:
        earlier = json.loads((folder / _RESULTS).read_bytes())
        names = [x["folder"] for x in earlier["scenarios"] if re.fullmatch(r"[\w-]+", x["folder"])]
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [*_PLOTS, *(f"{name}/{file}" for name in names for file in _PER_SCENARIO)]


def _csv(frame: pd.DataFrame) -> bytes:
    texts = [key for key in frame.columns if not pd.api.types.is_numeric_dtype(frame[key])]
    frame = frame.assign(**{key: frame[key].map(_as_text) for key in texts})
    text = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    # Without the mark, Excel shows accents as rubbish.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _as_text(value: Any) -> Any:
    """A spreadsheet would run a name that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
