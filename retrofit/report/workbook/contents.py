"""Which sheets each kind of result gets. `said` is its verdict."""

from collections.abc import Sequence

from retrofit.core.findings import Finding
from retrofit.core.phrases import Voice
from retrofit.report.documents import design_document
from retrofit.report.documents.display import title_to_share
from retrofit.report.workbook import cash_flow, design, searches, series, summary
from retrofit.report.workbook import summary as records
from retrofit.report.workbook.book import Book
from retrofit.search.optimiser.answer import Answer
from retrofit.search.sweep.results import Swept
from retrofit.study.design.designer import Designed
from retrofit.study.run.runner import Comparison


def of_comparison(comparison: Comparison, voice: Voice, said: str) -> bytes:
    book = Book(voice, comparison.currency)
    _overview(book, comparison, said)
    _details(book, comparison)
    return book.closed()


def of_answer(answer: Answer, voice: Voice, said: str) -> bytes:
    book = Book(voice, answer.comparison.currency)
    _overview(book, answer.comparison, said)
    searches.add_candidates(book, answer)
    _details(book, answer.comparison)
    return book.closed()


def of_sweep(swept: Swept, comparison: Comparison | None, voice: Voice, said: str) -> bytes:
    """`comparison` is the best row, run in full."""
    book = Book(voice, swept.checked.currency)
    if comparison:
        _overview(book, comparison, said, swept.findings)
    else:
        cases = swept.confirmed or [swept.checked.baseline]
        summary.add_cases(book, title_to_share(swept.title, swept.plan.spec), said, cases)
        found = [(x["name"], [Finding(**y) for y in x["findings"]]) for x in cases]
        records.add_findings(book, [(None, swept.findings), *found])
    searches.add_rows(book, swept)
    if comparison:
        _details(book, comparison)
    return book.closed()


def of_design(designed: Designed, voice: Voice, said: str) -> bytes:
    book = Book(voice, designed.currency)
    design.add_design(book, design_document.document(designed), said)
    return book.closed()


def _overview(book: Book, comparison: Comparison, said: str, own: Sequence[Finding] = ()) -> None:
    summary.add_comparison(book, comparison, said)
    found = ((x.case.name, x.findings) for x in comparison.outcomes)
    records.add_findings(book, [(None, own), *found])


def _details(book: Book, comparison: Comparison) -> None:
    cash_flow.add_cash_flows(book, comparison)
    records.add_bills(book, comparison.outcomes)
    records.add_totals(book, comparison.outcomes)
    series.add_series(book, comparison.outcomes)
