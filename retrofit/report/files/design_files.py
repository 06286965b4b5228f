"""Write the files of a design."""

from pathlib import Path

import pandas as pd

from retrofit.core.errors import InputError, suggest
from retrofit.core.phrases import DisplaySettings
from retrofit.piping.export import to_inp
from retrofit.report.documents import design_document
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import REPORT, WORKBOOK, to_json
from retrofit.report.files.atomic_write import write_all
from retrofit.report.files.comparison_files import RESULTS, earlier_files
from retrofit.report.verdicts.design import design_verdict
from retrofit.study.design.designer import DesignResult
from retrofit.study.results.case_result import CaseResult


def _outcomes(designed: DesignResult) -> list[CaseResult | None]:
    return [*designed.outcomes, *(x.outcome for x in designed.flow_options)]


def _model(designed: DesignResult, outcome: CaseResult) -> str:
    day = outcome.pipeline_duty
    assert day
    return to_inp(f"{designed.title}, {outcome.case.name}", day.train, [(0.0, day.point)], 0.0)


def design_model(designed: DesignResult, name: str) -> str:
    """Return the EPANET model of a scenario, or of a way to reach the design flow, by its name."""
    if not designed.outcomes:
        raise InputError("A model needs a pump. Name the station's `pump`; a `duty` will do.")
    named = {x.case.name: x for x in _outcomes(designed)[::-1] if x}
    if name not in named:
        raise InputError(f'There is no "{name}". {suggest(name, named, "scenarios and ways")}')
    return _model(designed, named[name])


def write_design(designed: DesignResult, folder: Path, display: DisplaySettings) -> None:
    """Write all that `design --out` writes."""
    from retrofit.report import page, workbook
    from retrofit.report.plots import pictures

    data = design_document.document(designed)
    files = pictures.of_design(designed, display)
    for outcome, name in zip(_outcomes(designed), design_document.folders(designed), strict=True):
        if outcome:
            files[f"{name}/network.inp"] = _model(designed, outcome).encode()
    tables = {"pipes": data["pipes"], "diameters": data["sizing"] and data["sizing"]["diameters"]}
    files |= {f"{name}.csv": to_csv(pd.DataFrame(x)) for name, x in tables.items() if x}
    files[REPORT] = page.of_design(designed, display).html().encode()
    files[WORKBOOK] = workbook.of_design(designed, display, design_verdict(data))
    files[RESULTS] = to_json(data)
    write_all(folder, files, stale=earlier_files(folder), inputs=designed.inputs)
