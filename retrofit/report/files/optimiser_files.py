"""Describe an optimiser's answer as plain data, and write its files."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from retrofit.core.findings import Finding
from retrofit.core.functions import with_function_names
from retrofit.core.phrases import DisplaySettings
from retrofit.report.documents.comparison_document import document
from retrofit.report.documents.control_room import control_room_rows
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import REPORT, WORKBOOK, to_json
from retrofit.report.files.comparison_files import RESULTS, write_folder
from retrofit.report.files.controls_file import controls_text
from retrofit.report.files.study_text import study_files
from retrofit.report.tables import control_room
from retrofit.report.verdicts.searches import answer_verdict, whole_answer
from retrofit.search.optimiser.results import OptimiserResult

STUDY = "optimised.toml"
_TABLES = ("shortlist", "front", "ruled_out", "order")
_CONTROL_ROOM, _CONTROLS = "control_room.csv", "controls.inp"
_FILES = (STUDY, _CONTROL_ROOM, _CONTROLS, "candidates.csv", "front.png", "operation.png")


def answer_document(answer: OptimiserResult) -> dict[str, Any]:
    """Describe the answer's comparison, with the search under the key `optimise`."""
    search = {
        "verdict": answer_verdict(answer),
        "searched": [x.kind for x in answer.parts],
        "feasible": not answer.violations,
        "keeps_controls": answer.keeps_controls,
        "optimal": answer.optimal,
        "stopped": answer.stopped,
        "evaluations": answer.evaluations,
        "seconds": answer.seconds,
        "seed": answer.problem.request.seed,
        "binding": [{"limit": x.limit, "message": x.message} for x in answer.violations],
        "findings": [asdict(x) for x in answer.findings],
        "scenario": with_function_names(answer.problem.scenario),
        "pumps": answer.problem.pumps,
        "control_room": control_room_rows(answer),
    }
    search |= {x: answer.table(x) for x in _TABLES}
    return document(answer.comparison) | {"optimise": search}


def write_answer(
    answer: OptimiserResult, folder: Path, display: DisplaySettings
) -> tuple[Finding, ...]:
    """Write all that `optimise --out` writes.

    A nearest miss gets no study file, since `retrofit run` does not judge all the search's limits.
    """
    from retrofit.report import page, workbook
    from retrofit.report.page import board
    from retrofit.report.plots import pictures

    files, problem = pictures.of_answer(answer, display), answer.problem
    if not answer.violations:
        note = 'The study that was searched, with the answer as its scenario "optimised".'
        files |= study_files(problem.study(alone=False), problem.origin.folder, folder, STUDY, note)
    if controls := controls_text(answer, display):
        files[_CONTROLS] = controls.encode(answer.comparison.network_model.inp.encoding, "replace")
        files[_CONTROL_ROOM] = control_room.as_csv(control_room_rows(answer), display)
    if candidates := answer.table("candidates"):
        files["candidates.csv"] = to_csv(pd.DataFrame(candidates))
    files[board.LINK.path] = board.of_answer(answer, display).encode()
    files[REPORT] = page.of_answer(answer, display, board.LINK).html().encode()
    files[WORKBOOK] = workbook.of_answer(answer, display, whole_answer(answer))
    files[RESULTS] = to_json(answer_document(answer))
    return write_folder(answer.comparison, folder, display, files, _FILES)
