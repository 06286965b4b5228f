"""Write the files of a comparison's output folder."""

import json
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings, say
from retrofit.report.documents import bills, comparison_document, finance, step_tables
from retrofit.report.documents.csv_text import Columns, columns_of_rows, to_csv
from retrofit.report.documents.formats import REPORT, WORKBOOK, to_json
from retrofit.report.documents.zones import zone_node_rows, zone_rows
from retrofit.report.files.atomic_write import write_all
from retrofit.report.verdicts.comparison import verdict
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

RESULTS = "results.json"
_PLOTS = ("power.png", "pressure.png", "bills.png", "npv.png")
_DESIGN_PLOTS = ("operating_point", "design_point", "family", "npsh", "diameters", "moody")
_OF_A_DESIGN = (*(f"{x}.png" for x in _DESIGN_PLOTS), "pipes.csv", "diameters.csv")
_PER_SCENARIO = (
    "network.inp",
    "pumps.csv",
    "pressures.csv",
    "zones.csv",
    "zone_nodes.csv",
    "cash_flow.csv",
    "bills.csv",
    "bill_items.csv",
    "tornado.png",
    "map.png",
    "profile.png",
)
# Whatever an old results.json says, nothing else is ever moved.
_OURS = re.compile(rf"[\w-]+/({'|'.join(map(re.escape, _PER_SCENARIO))}|logger[\w-]*\.png)")


def write_results(
    comparison: Comparison, folder: Path, display: DisplaySettings
) -> tuple[Finding, ...]:
    """Write all that `run --out` writes."""
    from retrofit.report import page, workbook
    from retrofit.report.page import board

    answer: str = say("The model as it stands.")
    files, links = {}, []
    if comparison.outcomes[1:]:
        answer, links = verdict(comparison), [board.LINK]
        files[board.LINK.path] = board.of_comparison(comparison, display).encode()
    files |= {
        REPORT: page.of_comparison(comparison, display, *links).html().encode(),
        WORKBOOK: workbook.of_comparison(comparison, display, answer),
        RESULTS: to_json(comparison_document.document(comparison)),
    }
    return write_folder(comparison, folder, display, files)


def write_folder(
    comparison: Comparison,
    folder: Path,
    display: DisplaySettings,
    own: dict[str, bytes],
    stale: Collection[str] = (),
) -> tuple[Finding, ...]:
    """Write a command's `own` files, with each scenario's. `stale` names files of its last run.

    Returns a finding for each network.inp that does not reproduce its scenario, and one for any
    files of the user's that were moved aside.
    """
    from retrofit.report.plots import pictures

    files, doubts = dict[str, bytes](), []
    names = comparison_document.folders(comparison)
    for outcome, name in zip(comparison.outcomes, names, strict=True):
        if comparison.source.has_export and (outcome.run or outcome.steps):
            model = comparison.source.export(outcome, comparison.title)
            files[f"{name}/network.inp"] = model.inp.to_bytes()
            if model.doubt:
                message = f"{folder / name / 'network.inp'}: " + model.doubt + "."
                doubts.append(Finding(Code.EXPORT_INEXACT, "warning", message))
        files |= {f"{name}/{stem}.csv": to_csv(x) for stem, x in _hydraulic_tables(outcome)}
    for outcome, name in zip(comparison.outcomes, names, strict=True):
        files |= {f"{name}/{stem}.csv": to_csv(x) for stem, x in _money_tables(outcome)}
    files |= pictures.of_comparison(comparison, display) | own
    stale = [*earlier_files(folder), *stale]
    return (*doubts, *write_all(folder, files, stale=stale, inputs=comparison.inputs))


def _hydraulic_tables(outcome: CaseResult) -> Iterator[tuple[str, Columns]]:
    """Yield a case's tables of pumps and pressures, each after the stem of its CSV file."""
    if outcome.bill:
        every_s = step_tables.csv_interval_s(outcome)
        yield "pumps", step_tables.pumps(outcome, every_s)
        yield "pressures", step_tables.pressures(outcome, every_s)
    if outcome.zones:
        yield "zones", columns_of_rows(zone_rows(outcome))
        yield "zone_nodes", columns_of_rows(zone_node_rows(outcome))


def _money_tables(outcome: CaseResult) -> Iterator[tuple[str, Columns]]:
    if outcome.bill and outcome.bill.priced:
        yield "bills", columns_of_rows(bills.month_rows(outcome))
        yield "bill_items", columns_of_rows(bills.item_rows(outcome))
    if outcome.life_cycle:
        yield "cash_flow", columns_of_rows(finance.cash_flow(outcome))


def earlier_files(folder: Path) -> list[str]:
    """List what the last run wrote here, by its results.json.

    The first release kept no other record.
    """
    try:
        before = json.loads((folder / RESULTS).read_bytes())
        scenarios = [*before["scenarios"], *(before.get("design_point") or {}).get("ways", ())]
        names = [
            f"{x['folder']}/{file}"
            for x in scenarios
            if x["folder"]
            for file in (*_PER_SCENARIO, *(logger["plot"] for logger in x.get("loggers", ())))
        ]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    own = _OF_A_DESIGN if "design_point" in before else _PLOTS
    return [*own, *(name for name in names if _OURS.fullmatch(name))]


def write_with_plots(
    folder: Path, name: str, data: dict[str, Any], files: dict[str, bytes], inputs: Collection[Path]
) -> None:
    """Write a document of pumps and motors with their plots, and remove the last run's plots."""
    try:
        before = json.loads((folder / name).read_bytes())
        plots = [x["plot"] for kind in ("pumps", "motors") for x in before.get(kind, ())]
        stale = [x for x in plots if re.fullmatch(r"(fit|pump|motor)[\w-]*\.png", x)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        stale = []
    write_all(folder, files | {name: to_json(data)}, stale=stale, inputs=inputs)
