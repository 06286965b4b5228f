"""The first sheet: the verdict, and the cases side by side."""

from collections.abc import Sequence
from typing import Any

from retrofit.core.phrases import say
from retrofit.report.documents import finance
from retrofit.report.documents.display import title_to_share
from retrofit.report.workbook import labels
from retrofit.report.workbook.book import Book
from retrofit.report.workbook.cash_flow import sheet_names
from retrofit.report.workbook.field import Field
from retrofit.report.workbook.tables import Record, add_side_by_side
from retrofit.study.results.case_result import Outcome
from retrofit.study.results.summary import summary
from retrofit.study.run.runner import Comparison

_INCREMENT = {"increment.over": Field(say("Compared with"), words=labels.NAMES)} | {
    f"increment.{key}": x for key, x in labels.INVESTMENT.items()
}
_SECTIONS = (
    ("", labels.VERDICT),
    (say("The investment"), labels.INVESTMENT | {"sheet": Field(say("Worked out on sheet"))}),
    (say("What it adds to another scenario"), _INCREMENT),
    (say("Uncertainty"), labels.UNCERTAINTY),
    (say("A year of running"), labels.YEAR),
    (say("Emissions"), labels.EMISSIONS),
    (say("The simulated period"), labels.PERIOD),
)


def add_comparison(book: Book, comparison: Comparison, said: str) -> None:
    sheets = sheet_names(comparison)
    cases = [_case(x) | {"sheet": sheets.get(i)} for i, x in enumerate(comparison.outcomes)]
    cases[0]["recommendable"] = None
    add_cases(book, title_to_share(comparison.title, comparison.spec), said, cases)


def add_cases(book: Book, title: str, said: str, cases: Sequence[Record]) -> None:
    add_side_by_side(book, say("Summary"), title, said, cases, _SECTIONS)


def _case(outcome: Outcome) -> dict[str, Any]:
    further = finance.increment(outcome.increment) if outcome.increment else {}
    return {
        **summary(outcome),
        "recommendable": outcome.competes,
        **{f"increment.{key}": x for key, x in further.items()},
    }
