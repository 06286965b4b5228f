"""Find the columns of a table, in a text file or a workbook: its header and its rows."""

import re
import unicodedata
from bisect import bisect
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise, zip_longest
from pathlib import Path, PurePath
from typing import Any

from retrofit.core import size_limits
from retrofit.core.decoding import decode, read_bytes
from retrofit.core.errors import (
    InputError,
    file_error,
    line_error,
    listed,
    place,
    problem_in,
    suggest,
)
from retrofit.core.phrases import say
from retrofit.tables.layout import VALUE, Cells, HeaderTest, find_table, has_values, split_header
from retrofit.tables.resaved import original_lines, original_text
from retrofit.tables.text import MISSING, PlainRows, Row, split_long, split_rows
from retrofit.tables.workbook import as_text, is_workbook, read_workbook


class CellError(InputError):
    """A fault in one cell, of a column that may be sound otherwise."""


@dataclass(frozen=True, eq=False)
class TableRows:
    """The rows of a text file or of one sheet, before its header has been found."""

    source: str  # the file, and the sheet if it has several
    rows: list[Row]
    separator: str = ""
    middle: PlainRows | None = None  # of a long file, which `rows` then lacks


@dataclass(frozen=True, eq=False)
class TableColumn:
    """One column of a table, as text, with the line of the file that each cell is on."""

    source: str
    header: str
    cells: tuple[str, ...]
    lines: tuple[int, ...]
    separator: str = ""  # of its file

    @property
    def file(self) -> str:
        """The file's name without its folder, for findings that may be shared with others."""
        return PurePath(self.source).name if type(self.source) is str else self.source

    @cached_property
    def name(self) -> str:
        """The header without its unit."""
        return split_header(self.header)[0]

    @cached_property
    def unit(self) -> str | None:
        """The unit that the header gives, if any."""
        return split_header(self.header)[1]

    def cell_text(self, row: int) -> str:
        """Return a cell as a message should quote it, with a workbook's 15e-1 as 1.5."""
        cell = self.cells[row][:40]
        return f"{float(cell):.15g}" if re.fullmatch(r"-?\d+e-\d\d?", cell) else cell

    def error(self, message: str, row: int | None = None) -> InputError:
        """Make an error that names the file and the column, and the line of `row` if given."""
        line = None if row is None else self.lines[row]
        kind = InputError if row is None else CellError
        return kind(
            f'{place(self.source, line)}, column "{self.header}": {message}',
            problems=[problem_in(self.source, line, message, self.header)],
        )


def find_column(columns: list[TableColumn], wanted: str) -> TableColumn:
    """Find a column by its header, with or without the unit and in any case."""
    for part in ("header", "name"):
        found = [x for x in columns if fold_case(getattr(x, part)) == fold_case(wanted)]
        if len(found) > 1:
            raise found[0].error("Two columns have this header. Rename one.")
        if found:
            return found[0]
    hint = suggest(wanted, (x.header for x in columns), "columns")
    raise file_error(columns[0].source, f'there is no column "{wanted}". {hint}')


def fold_case(text: str) -> str:
    """Normalise the case and the spaces of a name, so that names can be compared."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def read_columns(
    path: Path,
    encoding: str | None = None,
    sheet: str | None = None,
    is_header: HeaderTest | None = None,
) -> list[TableColumn]:
    """Read a file's one table, without titles, empty rows and columns, or repeated headers."""
    sheets = read_sheets(path, encoding, sheet, every_row=False)
    tables = [name for name, x in sheets.items() if has_values(x.rows)]
    # A sheet of notes may hold a date or two.
    longest = max((len(sheets[name].rows) for name in tables), default=0)
    tables = [name for name in tables if len(sheets[name].rows) > min(5, longest // 4)]
    if len(tables) > 1:
        raise file_error(path, f"it has tables on sheets {listed(tables)}. Set `sheet`.")
    return to_columns(sheets[next(iter(tables or sheets))], is_header)


def frame_columns(frame: Any) -> list[TableColumn]:
    """Read a DataFrame's columns. Its index is one too, unless it only counts the rows."""
    if len(frame) > size_limits.TABLE_ROWS:
        raise InputError(f"The DataFrame has over {size_limits.TABLE_ROWS:,} rows. Resample it.")
    counts = frame.index.name is None and frame.index.dtype.kind == "i"
    table = frame.reset_index(drop=counts, allow_duplicates=True)
    lines = tuple(range(1, len(table) + 1))
    cells = (tuple(map(as_text, values.tolist())) for _, values in table.items())
    if not (lines and table.shape[1]):
        raise InputError("The DataFrame is empty. Give it a row for each reading.")
    pairs = zip(map(as_text, table.columns), cells, strict=True)
    return [TableColumn(say("The DataFrame"), header, own, lines) for header, own in pairs]


def read_sheets(
    path: Path, encoding: str | None = None, only: str | None = None, *, every_row: bool = True
) -> dict[str, TableRows]:
    """Read the rows of each sheet, by name. A text file is one sheet, named "".

    Unless `every_row`, the plain middle of a long text file is given as columns.
    """
    if not is_workbook(path, data := read_bytes(path)):
        text = original_text(str(path), decode(path, data, encoding)[0])
        split = split_rows if every_row else split_long
        sheets = {"": TableRows(str(path), *split(path, text))}
    else:
        sheets = {
            name: TableRows(say('{path}, sheet "{sheet}"', path=str(path), sheet=name), rows)
            for name, rows in read_workbook(path, data).items()
        }
    chosen = {x: y for x, y in sheets.items() if only is None or fold_case(x) == fold_case(only)}
    if not chosen:
        hint = suggest(only or "", filter(None, sheets), "sheets")
        raise file_error(path, f'there is no sheet "{only}" with a table. {hint}')
    for name, sheet in chosen.items():
        if name and (lines := original_lines(sheet.source, sheet.rows)):
            chosen[name] = TableRows(sheet.source, *split_rows(path, lines))
    return chosen


def to_columns(sheet: TableRows, is_header: HeaderTest | None = None) -> list[TableColumn]:
    """Find a sheet's header, and return the columns under it."""
    source = sheet.source
    if (found := find_table(sheet.rows, is_header)) is None:
        raise file_error(
            source,
            "no header with rows of values under it was found. Give a row of column "
            "names, then a row for each reading, parted by commas, semicolons or tabs.",
        )
    header, body = found
    lines, rows = tuple([line for line, _ in body]), [cells for _, cells in body]
    middle, widths = sheet.middle, list(map(len, rows))
    count, width = len(rows) + (len(middle.lines) if middle else 0), max(widths)
    if count * width > size_limits.TABLE_CELLS:
        raise file_error(
            source, f"it has over {size_limits.TABLE_CELLS:,} cells. Keep fewer columns."
        )
    if min(widths) < width:
        rows = [cells + ("",) * (width - len(cells)) for cells in rows]
    flat = tuple(chain.from_iterable(rows))
    table = [flat[i::width] for i in range(width)]
    if middle:
        at, blank = bisect(lines, middle.lines[0]), [""] * len(middle.lines)
        parts = zip_longest(table, middle.columns, fillvalue=blank)
        table = [(*cells[:at], *plain, *cells[at:]) for cells, plain in parts]
        lines = (*lines[:at], *middle.lines, *lines[at:])
        widths[at:at] = [len(middle.columns)] * len(middle.lines)
    _check_beside(sheet, header, lines, widths, table)
    table += [("",) * len(lines)] * (len(header) - len(table))
    pairs = zip(header, table, strict=False)
    columns = [
        TableColumn(source, x, cells, lines, sheet.separator)
        for x, cells in pairs
        if x or any(cells)
    ]
    for left, right in pairwise(columns) if sheet.separator == "," else ():
        _check_split_number(left, right)
    return columns


def _check_beside(
    sheet: TableRows,
    header: Cells,
    lines: tuple[int, ...],
    widths: list[int],
    table: list[tuple[str, ...]],
) -> None:
    """Refuse values to the right of the last named column. Remarks there do no harm."""
    last, commas = max(i for i, x in enumerate(header) if x), sheet.separator == ","
    for extra in filter(any, table[last + 1 :]):
        # A decimal comma pushes a row's last cell out, which looks like a remark if it is a word.
        unmoved = [x for x, y in zip(table[last], table[last + 1], strict=True) if not y]
        ends_in_words = not any(unmoved) or any(map(_is_remark, set(unmoved)))
        for line, width, cell in zip(lines, widths, extra, strict=True):
            pushed = commas and cell and width > len(header)
            harmless = _is_remark(cell) and not (pushed and ends_in_words)
            if harmless or not (pushed or VALUE.match(cell)):
                continue
            message = (
                "there are more values than column names. Name each column, or move what is "
                "beside the table."
            )
            if commas:
                message += (
                    " If commas both part the values and mark decimals, save the file with "
                    "semicolons."
                )
            raise line_error(sheet.source, line, message)


def _is_remark(cell: str) -> bool:
    """Tell whether a cell is in words, and is neither a value nor a mark for a missing one."""
    is_value = VALUE.match(cell) and not re.search(r"\s[^\W\d]{4}", cell)
    return not is_value and cell.lower() not in MISSING


def _check_split_number(left: TableColumn, right: TableColumn) -> None:
    """Refuse a number such as 1,042 that a comma has split into two cells."""
    cells = zip(left.cells[:1000], right.cells, strict=False) if left.unit and right.unit else ()
    for row, pair in enumerate(cells):
        if re.fullmatch(r"[1-9]\d{0,2},0\d\d", number := ",".join(pair)):
            raise left.error(f"{number} seems to be one number. Save it with semicolons.", row)
