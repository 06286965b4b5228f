"""The sheets that list every case's findings, bills and pumps."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.report.documents import bills
from retrofit.report.documents.totals import pump_totals
from retrofit.report.workbook.book import Book
from retrofit.report.workbook.tables import Record, add_table, columns_of
from retrofit.study.results.case_result import Outcome


def add_findings(book: Book, found: Iterable[tuple[str | None, Sequence[Finding]]]) -> None:
    """By scenario, or by None for those about a search as a whole."""
    rows = (
        {"scenario": name, "severity": x.severity, "message": x.message, "code": x.code}
        for name, findings in found
        for x in findings
    )
    add_table(book, say("Findings"), columns_of(rows), fixed=0)


def add_bills(book: Book, outcomes: Sequence[Outcome]) -> None:
    priced = [x for x in outcomes if x.bill and x.bill.priced]
    add_table(book, say("Monthly bills"), columns_of(_each(priced, bills.month_rows)), fixed=3)
    add_table(book, say("Bill items"), columns_of(_each(priced, bills.item_rows)), fixed=3)


def add_totals(book: Book, outcomes: Sequence[Outcome]) -> None:
    rows = _each([x for x in outcomes if x.bill], pump_totals)
    add_table(book, say("Pumps"), columns_of(rows), say("Over the simulated period."), fixed=2)


def _each(
    outcomes: Iterable[Outcome], rows: Callable[[Outcome], Iterable[Record]]
) -> Iterator[Record]:
    return ({"scenario": x.case.name, **row} for x in outcomes for row in rows(x))
