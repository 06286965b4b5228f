"""Find the columns of a table, in a text file or a workbook: its header and its rows."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any

from retrofit.decoding import read_text
from retrofit.errors import InputError, listed, suggest
from retrofit.phrases import say
from retrofit.tables.workbook import WORKBOOKS, Row, as_text, read_workbook

MISSING = {"", "-", "--", "—", "–", "na", "n/a", "#n/a", "nan", "null", "none"}
MISSING |= {"#div/0!", "#value!", "#num!", "#ref!"}
_VALUE = re.compile(r"[-+−]?[.,]?\d|[A-Za-z]{3,9}\.?,? (\d|[A-Za-z]{3,9} \d).*\d{4}")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]")
_UNITS = {"m", "mca", "ft", "psi", "bar", "kpa", "h", "min", "s", "mm", "rpm", "hz", "%"}
_UNITS |= {"m3/h", "m3/s", "l/s", "l/min", "gpm", "mgd", "cfs", "lps", "kw", "hp", "cv"}
_IN_NAMES = {"m3h": "m3/h", "m3_h": "m3/h", "m3s": "m3/s", "m3_s": "m3/s", "l_s": "L/s"}
_IN_NAMES |= {"ls": "L/s", "pct": "%", "percent": "%"}
_SUFFIXED = re.compile(
    rf"(.+?)(?:[ _,]+({'|'.join([*_UNITS - {'h', 's', 'min'}, *_IN_NAMES])})|_([hsva]))", re.I
)
_LOOKED_AT = 500  # rows, for the separator and the header

HeaderTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True, eq=False)
class Column:
    source: str  # the file, and the sheet if it has several
    header: str
    cells: tuple[str, ...]
    lines: tuple[int, ...]

    @cached_property
    def name(self) -> str:
        """The header without its unit."""
        return split_header(self.header)[0]

    @cached_property
    def unit(self) -> str | None:
        return split_header(self.header)[1]

    def error(self, message: str, row: int | None = None) -> InputError:
        line = "" if row is None else f", line {self.lines[row]}"
        return InputError(f'{self.source}{line}, column "{self.header}": {message}')


def split_header(header: str) -> tuple[str, str | None]:
    """A name and its unit.

    >>> split_header("Flow [L/s]"), split_header("flow_m3h"), split_header("Pump A")
    (('Flow', 'L/s'), ('flow', 'm3/h'), ('Pump A', None))
    """
    if match := _BRACKETED.fullmatch(header):
        return match[1], match[2]
    if match := _SUFFIXED.fullmatch(header):
        unit = match[2] or match[3]
        return match[1], _IN_NAMES.get(unit.lower(), unit)
    return header, None


def find(columns: list[Column], wanted: str) -> Column:
    """By its header, with or without the unit, in any case."""
    for part in ("header", "name"):
        found = [x for x in columns if folded(getattr(x, part)) == folded(wanted)]
        if len(found) > 1:
            raise found[0].error("Two columns have this header. Rename one.")
        if found:
            return found[0]
    hint = suggest(wanted, (x.header for x in columns), "columns")
    raise InputError(f'{columns[0].source}: there is no column "{wanted}". {hint}')


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def read_columns(
    path: Path,
    encoding: str | None = None,
    sheet: str | None = None,
    is_header: HeaderTest | None = None,
) -> list[Column]:
    """One table. Title rows, empty rows and columns, and a header that repeats are left out."""
    sheets = read_rows(path, encoding)
    if sheet is not None and sheet not in sheets:
        hint = suggest(sheet, filter(None, sheets), "sheets")
        raise InputError(f'{path}: there is no sheet "{sheet}" with a table. {hint}')
    if sheet is None:
        tables = [name for name, rows in sheets.items() if _first_values(rows) is not None]
        if len(tables) > 1:
            raise InputError(f"{path}: it has tables on sheets {listed(tables)}. Set `sheet`.")
        sheet = next(iter(tables or sheets))
    return to_columns(source_of(path, sheet), sheets[sheet], is_header)


def of_frame(frame: Any) -> list[Column]:
    """A pandas DataFrame, whose index is a column too unless it only counts the rows."""
    table = frame.reset_index(drop=frame.index.name is None and frame.index.dtype.kind == "i")
    lines = tuple(range(1, len(table) + 1))
    cells = (tuple(map(as_text, values.tolist())) for _, values in table.items())
    if not (lines and table.shape[1]):
        raise InputError("The DataFrame is empty. Give it a row for each reading.")
    pairs = zip(map(as_text, table.columns), cells, strict=True)
    return [Column(say("The DataFrame"), header, own, lines) for header, own in pairs]


def read_rows(path: Path, encoding: str | None = None) -> dict[str, list[Row]]:
    """By sheet. That of a text file has no name."""
    if path.suffix.lower() in WORKBOOKS:
        return read_workbook(path)
    return {"": _split(path, read_text(path, encoding)[0])}


def source_of(path: Path, sheet: str) -> str:
    return say('{path}, sheet "{sheet}"', path=str(path), sheet=sheet) if sheet else str(path)


def to_columns(source: str, rows: list[Row], is_header: HeaderTest | None = None) -> list[Column]:
    """`is_header` knows a header by its names, where the rows under it need not be full."""
    first = _after_header(rows, is_header) if is_header else None
    first = _first_values(rows) if first is None else first
    above = [cells for _, cells in rows[:first] if sum(map(bool, cells)) > 1]
    if first is None or first == len(rows) or not above:
        raise InputError(
            f"{source}: no header with rows of values under it was found. Give a row of column "
            "names, then a row for each reading."
        )
    header: Sequence[str] = above[-1]
    if len(above) > 1 and _has_units(header):
        named = zip_longest(above[-2], (x.strip("()[]") for x in header), fillvalue="")
        header = [
            f"{name} ({unit})" if name and unit and f"({unit})" not in name else name
            for name, unit in named
        ]
    repeats = above[-2:]
    body = [row for row in rows[first:] if row[1] not in repeats]
    lines = tuple(line for line, _ in body)
    table = list(zip_longest(*(cells for _, cells in body), fillvalue=""))
    for extra in table[max(i for i, x in enumerate(header) if x) + 1 :]:
        if any(extra):
            line = next(line for line, cell in zip(lines, extra, strict=True) if cell)
            raise InputError(
                f"{source}, line {line}: there are more values than column names. If commas both "
                "part the values and mark decimals, save the file with semicolons."
            )
    table += [("",) * len(lines)] * (len(header) - len(table))
    pairs = zip(header, table, strict=False)
    return [Column(source, name, cells, lines) for name, cells in pairs if name or any(cells)]


def _has_units(cells: Sequence[str]) -> bool:
    words = [x.strip("()[]").lower() for x in cells]
    # "H" heads a column of heads, and a row of units holds no numbers.
    return any(x in _UNITS - {"h"} for x in words[1:]) and not any(map(_VALUE.match, cells))


def _split(path: Path, text: str) -> list[Row]:
    """By a separator that parts most lines; a comma last, since it may be a decimal mark."""
    text = unicodedata.normalize("NFKC", text).replace("\u200b", "").replace("\ufeff", "")
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    data = [x for x in lines[:_LOOKED_AT] if x.strip() and not x.lstrip().startswith("#")]
    parts = (x for x in "\t;|," if 2 * sum(x in line for line in data) > len(data))
    if (separator := next(parts, None)) is None:
        raise InputError(
            f"{path}: this is not a table. Part its columns with commas, semicolons or tabs."
        )
    rows, reader = list[Row](), csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            cells = tuple(map(str.strip, raw))
            comment = cells and cells[0].startswith("#") and cells[0].lower() not in MISSING
            if "".join(cells).strip("-—") and not (comment and (rows or len(cells) == 1)):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Close the quote.") from None
    if not rows:
        raise InputError(f"{path}: the table is empty. Give a header and rows of values.")
    return rows


def _after_header(rows: list[Row], is_header: HeaderTest) -> int | None:
    for at, (_, cells) in enumerate(rows[:_LOOKED_AT], 1):
        if is_header(cells):
            return at + (at < len(rows) and _has_units(rows[at][1]))
    return None


def _first_values(rows: list[Row]) -> int | None:
    """A header may hold numbers too, such as node IDs, but not in the first column of values."""
    rows = rows[:_LOOKED_AT]
    counts = Counter(i for _, cells in rows for i, x in enumerate(cells) if _VALUE.match(x))
    usual = sorted(i for i, count in counts.items() if 2 * count >= max(counts.values()))
    for at, (_, cells) in enumerate(rows if usual else ()):
        cell = "".join(cells[usual[0] : usual[0] + 1])
        lone_title = sum(map(bool, cells)) == 1 and re.search(r"[^\W\d]{3}", cell)
        if _VALUE.match(cell) and not lone_title:
            return at
    return None
