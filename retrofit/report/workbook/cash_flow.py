"""Write each scenario's cash flow, in formulas that follow its discount rate and its items.

Each formula is stored with Retrofit's own result, for programs that do not recalculate.
"""

from collections.abc import Iterator
from typing import Any

from retrofit.core.phrases import capital, say
from retrofit.finance.appraisal import Appraisal
from retrofit.report.documents import finance
from retrofit.report.documents.finance import ITEMS
from retrofit.report.workbook.book import Workbook, Worksheet
from retrofit.report.workbook.field import MONEY, Field
from retrofit.report.workbook.styles import ALERT, INDENTED, NOTE, TEXT, TITLE, Style
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

_SUMS = {
    "cash_flow": say("Cash flow"),
    "discounted_cash_flow": say("Discounted cash flow"),
    "balance": say("Running balance"),
    "discounted_balance": say("Discounted balance"),
}
_RATE: Style = {"num_format": "0.00%"}
_BOLD: Style = {"bold": True}
_INPUT: Style = {"font_color": "#0000FF", "bg_color": "#FFF8DC", "border": 1}


def sheet_names(comparison: Comparison) -> dict[int, str]:
    """Name the sheet of each appraised scenario, by the scenario's place among the cases."""
    return {
        i: say("Cash flow {number}", number=i)
        for i, x in enumerate(comparison.outcomes)
        if i and x.life_cycle and x.life_costs
    }


def add_cash_flows(book: Workbook, comparison: Comparison) -> None:
    """Add a sheet for each appraised scenario."""
    for i, name in sheet_names(comparison).items():
        terms = comparison.economics
        inflation = terms.inflation if terms and terms.nominal else None
        _add_sheet(book, name, comparison.outcomes[i], inflation)


def _add_sheet(book: Workbook, name: str, outcome: CaseResult, inflation: float | None) -> None:
    assert outcome.life_cycle
    years, appraisal = list(finance.cash_flow(outcome)), outcome.life_cycle.appraisal
    saved = outcome.life_cycle.saved
    parts = [x for x in ITEMS if x in ("investment", "energy") or saved[x].any()]
    figures = [x[key] for x in years for key in (*parts, *_SUMS)]
    form, digits = Field("", MONEY).number_format(figures, book.display)
    money = {"num_format": form}
    sheet = Worksheet(book, name, [26, *[max(digits + 3, 17)] * (len(parts) + len(_SUMS))])
    sheet.add_paragraph(say("Cash flow: {name}", name=outcome.case.name), TITLE)
    for text, style in _notes(outcome, inflation):
        sheet.add_paragraph(text, style)

    top, rates = sheet.row, appraisal.irrs
    first = top + max(len(rates), 1) + 5  # year 0's row, as formulas count
    flow, last, rate = _letter(len(parts) + 1), first + len(years) - 1, f"$B${top + 1}"
    label = say("Real discount rate") if inflation is None else say("Nominal discount rate")
    _add_label(sheet, label)
    sheet.write_cell(top, 1, outcome.life_cycle.rate, book.format(_RATE | _INPUT))
    # Excel's NPV discounts its first value by a year, so year 0 stays outside it.
    npv = f"={flow}{first}+NPV({rate},{flow}{first + 1}:{flow}{last})"
    _add_label(sheet, say("NPV") + f" ({book.currency})" * bool(book.currency))
    sheet.raw.write_formula(top + 1, 1, npv, book.format(money | _BOLD), appraisal.npv)
    _add_irrs(sheet, appraisal, f"{flow}{first}:{flow}{last}")

    sheet.row += 1
    labels = (*(ITEMS[x] for x in parts), *_SUMS.values())
    headings = [say("Year"), *(Field(x, MONEY).heading(book) for x in labels)]
    sheet.add_headings(headings, [True] * len(headings))
    for year in years:
        _add_year(sheet, year, parts, rate, first, money)


def _notes(outcome: CaseResult, inflation: float | None) -> Iterator[tuple[str, Style]]:
    if outcome.status != "ok":
        yield say("This scenario is infeasible, whatever it saves: see the findings."), ALERT
    elif not outcome.recommendable:
        yield say("This scenario is not recommended, whatever it saves: see the findings."), ALERT
    text = say("Each item is against the baseline, and is positive where money is saved.") + " "
    if inflation is None:
        text += say("Flows fall at each year's end, in today's money.")
    else:
        text += say(
            "Flows fall at each year's end, in that year's money, with inflation of {rate:.2%}.",
            rate=inflation,
        )
    text += " " + say("Change the rate or an item, and this sheet follows; the others do not.")
    yield text, NOTE


def _add_label(sheet: Worksheet, text: str) -> None:
    sheet.write_cell(sheet.row, 0, text, sheet.book.format(TEXT | _BOLD))
    sheet.row += 1


def _add_irrs(sheet: Worksheet, appraisal: Appraisal, flows: str) -> None:
    """Add a formula for each IRR. Excel finds only the root that is nearest to its guess."""
    book, row = sheet.book, sheet.row
    for rate in appraisal.irrs:
        formula = f"=IRR({flows},{rate:.12f})"
        sheet.raw.write_formula(sheet.row, 1, formula, book.format(_RATE | _BOLD), rate)
        _add_label(sheet, say("The NPV is zero at") if appraisal.why_no_irr else say("IRR"))
    if not appraisal.irrs:
        _add_label(sheet, say("IRR"))
    if reason := appraisal.why_no_irr:
        why = say("There is no single IRR.") if appraisal.irrs else capital(reason) + "."
        style = NOTE | INDENTED | {"text_wrap": False}
        sheet.write_cell(row, 2 if appraisal.irrs else 1, why, book.format(style))


def _add_year(
    sheet: Worksheet, year: dict[str, Any], parts: list[str], rate: str, first: int, money: Style
) -> None:
    book, row, here = sheet.book, sheet.row, sheet.row + 1
    sheet.write_cell(row, 0, year["year"], None)
    for column, key in enumerate(parts, 1):
        sheet.write_cell(row, column, year[key], book.format(money))
    flow, discounted = _letter(len(parts) + 1), _letter(len(parts) + 2)
    formulas = (
        f"=SUM(B{here}:{_letter(len(parts))}{here})",
        f"={flow}{here}/(1+{rate})^A{here}",
        f"=SUM({flow}${first}:{flow}{here})",
        f"=SUM({discounted}${first}:{discounted}{here})",
    )
    for column, (key, formula) in enumerate(zip(_SUMS, formulas, strict=True), len(parts) + 1):
        style = money | _BOLD if key == "cash_flow" else money
        sheet.raw.write_formula(row, column, formula, book.format(style), year[key])
    sheet.row += 1


def _letter(column: int) -> str:
    return chr(ord("A") + column)
