"""Choose the sheets of each kind of result. Each function returns the bytes of an .xlsx file."""

from collections.abc import Sequence

from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings
from retrofit.report.documents import design_document
from retrofit.report.documents.display import title_to_share
from retrofit.report.verdicts.doubts import with_checklist
from retrofit.report.workbook import cash_flow, design, searches, series, summary
from retrofit.report.workbook.book import Workbook
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.search.sweep.results import SweepResults
from retrofit.study.design.designer import DesignResult
from retrofit.study.run.runner import Comparison


def of_comparison(comparison: Comparison, display: DisplaySettings, verdict: str) -> bytes:
    """Make the workbook of a comparison."""
    book = Workbook(display, comparison.currency)
    _add_overview(book, comparison, verdict)
    _add_details(book, comparison)
    return book.to_bytes()


def of_answer(answer: OptimiserResult, display: DisplaySettings, verdict: str) -> bytes:
    """Make the workbook of an optimiser's answer."""
    book = Workbook(display, answer.comparison.currency)
    _add_overview(book, answer.comparison, verdict)
    searches.add_control_room(book, answer)
    searches.add_candidates(book, answer)
    _add_details(book, answer.comparison)
    return book.to_bytes()


def of_sweep(
    swept: SweepResults, comparison: Comparison | None, display: DisplaySettings, verdict: str
) -> bytes:
    """Make the workbook of a sweep. `comparison` is its best row, run in full."""
    book = Workbook(display, swept.overview.currency)
    if comparison:
        _add_overview(book, comparison, verdict, swept.findings)
    else:
        cases = swept.full_run or [swept.overview.baseline]
        summary.add_cases(book, title_to_share(swept.title, swept.plan.spec.name), verdict, cases)
        found = [(x["name"], [Finding(**y) for y in x["findings"]]) for x in cases]
        summary.add_findings(book, [(None, swept.findings), *found])
    searches.add_rows(book, swept)
    if comparison:
        _add_details(book, comparison)
    return book.to_bytes()


def of_design(designed: DesignResult, display: DisplaySettings, verdict: str) -> bytes:
    """Make the workbook of a design."""
    book = Workbook(display, designed.currency)
    design.add_design(book, design_document.document(designed), verdict)
    return book.to_bytes()


def _add_overview(
    book: Workbook, comparison: Comparison, verdict: str, own: Sequence[Finding] = ()
) -> None:
    summary.add_comparison(book, comparison, with_checklist(verdict, comparison))
    found = ((x.case.name, x.findings) for x in comparison.outcomes)
    summary.add_findings(book, [(None, own), *found])


def _add_details(book: Workbook, comparison: Comparison) -> None:
    summary.add_checks(book, comparison.outcomes)
    cash_flow.add_cash_flows(book, comparison)
    summary.add_bills(book, comparison.outcomes)
    summary.add_totals(book, comparison.outcomes)
    summary.add_zones(book, comparison.outcomes)
    series.add_series(book, comparison.outcomes)
