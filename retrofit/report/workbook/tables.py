"""Lay a sheet out with a row for each record, or with a column for each case."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from retrofit.core.phrases import say
from retrofit.report.workbook.book import Workbook, Worksheet
from retrofit.report.workbook.field import Field
from retrofit.report.workbook.labels import FIELDS, NAMES
from retrofit.report.workbook.styles import INDENTED, NOTE, RIGHT, SECTION, TEXT, TITLE

Record = Mapping[str, Any]
Column = tuple[Field, Sequence[Any]]
Section = tuple[str, Mapping[str, Field]]

MOST_ROWS = 20_000
_WIDEST, _WIDEST_PROSE, _FIXED_WIDTH = 44, 90, 60


def columns_of(records: Iterable[Record], fields: Mapping[str, Field] = FIELDS) -> list[Column]:
    """Turn records into columns, in the order of their keys. A key with no Field is left out."""
    rows = list(records)
    keys = dict.fromkeys(key for x in rows for key in x if key in fields)
    return [(fields[key], [x.get(key) for x in rows]) for key in keys]


def add_table(
    book: Workbook, name: str, columns: Iterable[Column], *notes: str, fixed: int = 1
) -> None:
    """Add a sheet with a row for each record. Empty columns and empty sheets are left out."""
    display, given = book.display, list(columns)
    shown = ((x, x.to_cells(values[:MOST_ROWS], display)) for x, values in given)
    used = [(x, cells) for x, cells in shown if any(y is not None for y in cells)]
    if not used:
        return
    if (count := len(given[0][1])) > MOST_ROWS:
        cut = say("Only the first {shown:,} of {count:,} rows fit.", shown=MOST_ROWS, count=count)
        notes = (*notes, cut)
    headings = [x.heading(book) for x, _ in used]
    forms = [x.number_format(cells, display) for x, cells in used]
    figures = [any(isinstance(x, float) for x in cells) for _, cells in used]
    widest = _WIDEST_PROSE if len(used) < 6 else _WIDEST
    widths = [
        _width(headings[i], cells, forms[i][1] if figures[i] else 0, widest)
        for i, (_, cells) in enumerate(used)
    ]
    sheet = Worksheet(book, name, widths)
    sheet.add_paragraph(name, TITLE)
    for note in filter(None, notes):
        sheet.add_paragraph(note)
    fixed = fixed if sum(widths[:fixed]) < _FIXED_WIDTH else 1
    sheet.add_headings(headings, figures, fixed, spare=0.9)  # for the filters' buttons
    write = sheet.raw.write_number
    for column, ((_, cells), (form, _)) in enumerate(zip(used, forms, strict=True)):
        number = book.format({"num_format": form, "valign": "top"})
        text = book.format(TEXT | (RIGHT if figures[column] else INDENTED if column else {}))
        for row, x in enumerate(cells, sheet.row):
            if isinstance(x, float):
                write(row, column, x, number)
            elif x is not None:
                sheet.write_cell(row, column, x, text)
                if isinstance(x, str) and len(x) > widths[column] - 2:
                    sheet.fit_height(row, column, x)
    sheet.raw.autofilter(sheet.row - 1, 0, sheet.row + min(count, MOST_ROWS) - 1, len(used) - 1)


def _width(heading: str, cells: Iterable[Any], digits: int, most: int) -> float:
    """Choose a column's width, such that its heading takes about three lines at most."""
    longest = max((len(x) for x in cells if isinstance(x, str)), default=0)
    label = heading.partition("\n")[0]
    words = max(len(label) / 2.4, *map(len, heading.split()), 0)
    return max(min(max(longest * 1.05 + 3, words * 1.1 + 3), most), digits + 2, 8)


def add_side_by_side(
    book: Workbook,
    tab: str,
    title: str,
    verdict: str,
    cases: Sequence[Record],
    sections: Iterable[Section],
) -> None:
    """Add a sheet with a column for each case. A row in which no case has a value is left out."""
    display, lines = book.display, list[tuple[str, list[tuple[Field, list[Any]]]]]()
    for name, fields in sections:
        shown = ((x, x.to_cells((y.get(key) for y in cases), display)) for key, x in fields.items())
        if used := [(x, cells) for x, cells in shown if any(y is not None for y in cells)]:
            lines.append((name, used))
    every = [x for _, used in lines for x in used]
    labels = max(len(display(x)) for x in (*(x.label for x, _ in every), *(x for x, _ in lines)))
    digits = max(x.number_format(cells, display)[1] for x, cells in every)
    sheet = Worksheet(book, tab, [labels + 3, 13, *[max(digits + 2, 18)] * len(cases)])
    sheet.raw.hide_gridlines(2)
    sheet.add_paragraph(title, TITLE)
    sheet.add_paragraph(verdict, TEXT)
    names = [NAMES.get(x["name"]) or x["name"] for x in cases]
    sheet.add_headings(["", say("Unit"), *names], [False, False, *[True] * len(cases)])
    ruled = {"bottom": 1, "bottom_color": "#E0E0E0", "valign": "top"}
    for name, used in lines:
        if name:
            for column, text in enumerate([name, *[""] * (len(cases) + 1)]):
                sheet.write_cell(sheet.row, column, text, book.format(SECTION))
            sheet.row += 1
        for field, cells in used:
            number = {"num_format": field.number_format(cells, display)[0]}
            sheet.write_cell(sheet.row, 0, field.label, book.format(TEXT | ruled))
            sheet.write_cell(
                sheet.row, 1, field.unit_in(book), book.format(NOTE | INDENTED | ruled)
            )
            for column, x in enumerate(cells, 2):
                cell = "" if x is None else x
                style = number if isinstance(x, float) else TEXT | RIGHT
                sheet.write_cell(sheet.row, column, cell, book.format(style | ruled))
                if isinstance(x, str):
                    sheet.fit_height(sheet.row, column, x)
            sheet.row += 1
