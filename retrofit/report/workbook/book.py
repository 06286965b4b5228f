"""Write the cells of a workbook, so that text can never become a formula or a number."""

import io
import math
import re
import textwrap
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from retrofit.core.phrases import DisplaySettings, say
from retrofit.report.workbook.styles import HEADING, INDENTED, NOTE, RIGHT, Style

_CREATED = datetime(2000, 1, 1)  # so that the same results give the same bytes
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MOST_LETTERS = 16_000  # Excel takes 32,767, and counts some letters as two
_LINE_PT, _MOST_PT = 15, 409
_PROSE_WIDTH, _USUAL_WIDTH = 100, 9
_A4, _LETTER = 9, 1


class Workbook:
    """An Excel workbook in memory, with the units, language and currency of its figures."""

    def __init__(self, display: DisplaySettings, currency: str | None) -> None:
        import xlsxwriter

        self.display, self.currency = display, currency
        self._bytes = io.BytesIO()
        self.raw = xlsxwriter.Workbook(self._bytes, {"in_memory": True})
        self.raw.set_properties({"created": _CREATED, "author": "Retrofit"})
        self._formats: dict[tuple[Any, ...], Any] = {}

    def format(self, style: Style) -> Any:
        """Return XlsxWriter's format for a style, which is made only once."""
        if (key := tuple(style.items())) not in self._formats:
            self._formats[key] = self.raw.add_format(style)
        return self._formats[key]

    def to_bytes(self) -> bytes:
        """Finish the workbook, and return the bytes of its file."""
        self.raw.close()
        return self._bytes.getvalue()


class Worksheet:
    """A sheet that is filled from the top. `row` is the next free row.

    Its name must not come from the user, since Excel refuses many names.
    """

    def __init__(self, book: Workbook, name: str, widths: Sequence[float]) -> None:
        self.book, self.row, self._widths = book, 0, widths
        self._heights: dict[int, float] = {}
        self.raw = raw = book.raw.add_worksheet(book.display(name))
        for column, width in enumerate(widths):
            raw.set_column(column, column, width)
        # Sentences run across the first columns, as far as a screen shows.
        self._span, self._room = 0, 0.0
        while self._room < _PROSE_WIDTH - _USUAL_WIDTH:
            self._room += widths[self._span] if self._span < len(widths) else _USUAL_WIDTH
            self._span += 1
        raw.set_paper(_LETTER if book.display.units == "US" else _A4)
        raw.set_margins(0.5, 0.5, 0.6, 0.7)
        raw.set_footer("&L&A&R&P / &N")
        raw.fit_to_pages(math.ceil(sum(widths) / 230), 0)
        if sum(widths) > 140:
            raw.set_landscape()
        # Excel would flag a name like 12, and a sum that leaves out the year beside it.
        raw.ignore_errors(dict.fromkeys(("number_stored_as_text", "formula_range"), "A1:IV65536"))

    def write_cell(self, row: int, column: int, value: Any, format: Any) -> None:
        """Write text, a number or a truth value. None, NaN and infinity leave the cell empty."""
        if isinstance(value, bool):
            value = say("yes") if value else say("no")
        if isinstance(value, str):
            self._text(row, column, _printable(self.book.display(value)), format)
        elif value is not None and math.isfinite(value):
            self.raw.write_number(row, column, value, format)

    def _text(self, row: int, column: int, text: str, format: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):
            # Whole, some versions of XlsxWriter would take it for their own markup.
            self.raw.write_rich_string(row, column, text[0], text[1], text[2:], format)
        elif text:
            self.raw.write_string(row, column, text, format)
        else:
            self.raw.write_blank(row, column, None, format)

    def fit_height(self, row: int, column: int, text: str, spare: float = 0.0) -> None:
        """Make a row tall enough for a cell's wrapped text, since not all programs do that."""
        lines = _lines(self.book.display(text), self._widths[column] - 2) + spare
        if lines > self._heights.get(row, 1):
            self._heights[row] = lines
            self.raw.set_row(row, min(_LINE_PT * lines, _MOST_PT))

    def add_paragraph(self, text: str, style: Style = NOTE) -> None:
        """Add a row of text that runs across the first columns."""
        format, scale = self.book.format(style), style.get("font_size", 11) / 11
        if self._span > 1:
            self.raw.merge_range(self.row, 0, self.row, self._span - 1, "", format)
        self.write_cell(self.row, 0, text, format)
        lines = _lines(self.book.display(text), self._room / scale)
        self.raw.set_row(self.row, min(_LINE_PT * scale * lines + 5, _MOST_PT))
        self.row += 1

    def add_headings(
        self, texts: Sequence[str], right: Sequence[bool], fixed: int = 1, spare: float = 0.2
    ) -> None:
        """Add headings that stay in view and start each printed page, as do `fixed` columns."""
        for column, (text, figures) in enumerate(zip(texts, right, strict=True)):
            side = RIGHT if figures else INDENTED if column else {}
            self.write_cell(self.row, column, text, self.book.format(HEADING | side))
            self.fit_height(self.row, column, text, spare)
        self.raw.repeat_rows(self.row)
        if fixed:
            self.raw.repeat_columns(0, fixed - 1)
        self.row += 1
        self.raw.freeze_panes(self.row, fixed)


def _lines(text: str, width: float) -> int:
    if len(text) <= width and "\n" not in text:
        return 1
    return sum(len(textwrap.wrap(x, int(width))) or 1 for x in _printable(text).splitlines())


def _printable(text: str) -> str:
    cut = text[:_MOST_LETTERS] + "…" * (len(text) > _MOST_LETTERS)
    return _UNPRINTABLE.sub("\ufffd", cut)
