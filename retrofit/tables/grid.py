"""Find the columns of a table, in a text file or a workbook: its header and its rows."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path, PurePath
from typing import Any

from retrofit import bounds
from retrofit.decoding import decode, read_bytes
from retrofit.errors import InputError, listed, suggest
from retrofit.phrases import say
from retrofit.tables.cells import Row
from retrofit.tables.text import split
from retrofit.tables.workbook import as_text, is_workbook, read_workbook

_VALUE = re.compile(r"[-+−]?[.,]?\d|[A-Za-z]{3,9}\.?,? (\d|[A-Za-z]{3,9} \d).*\d{4}")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]")
_UNITS = {"m", "mca", "ft", "psi", "bar", "kpa", "h", "min", "s", "mm", "rpm", "hz", "%"}
_UNITS |= {"m3/h", "m3/s", "l/s", "l/min", "gpm", "mgd", "cfs", "lps", "kw", "hp", "cv"}
_UNITS |= {"m3/d", "m3/hr", "m.c.a.", "kgf/cm2", "psig"}
_IN_NAMES = {"m3h": "m3/h", "m3_h": "m3/h", "m3s": "m3/s", "m3_s": "m3/s", "l_s": "L/s"}
_IN_NAMES |= {"ls": "L/s", "pct": "%", "percent": "%"}
_SUFFIXED = re.compile(
    rf"(.+?)(?:[ _,]+({'|'.join([*_UNITS - {'h', 's', 'min'}, *_IN_NAMES])})|_([hsva]))", re.I
)
_LOOKED_AT = 500  # rows, for the header
_TOTAL = r"(?:(?:grand|sub)[ -]?)?(?:totals?|totais|totales|sum|soma|suma|summe|gesamt)"
_STATISTIC = r"average|avg|mean|median|m[eé]di[ao]|promedio|m[ií]n(?:imum|imo)?|m[aá]x(?:imum|imo)?"
_SUBTOTAL = re.compile(rf"{_TOTAL}(?: geral| general)?:?", re.I)
_SUMMARY = re.compile(rf"(?:{_TOTAL}|{_STATISTIC}|count|std ?dev)\b(?![ -]?\d+\b).*", re.I)

HeaderTest = Callable[[Sequence[str]], bool]


class CellError(InputError):
    """A fault in one cell, of a column that may be sound otherwise."""


@dataclass(frozen=True, eq=False)
class Sheet:
    source: str  # the file, and the sheet if it has several
    rows: list[Row]
    separator: str = ""


@dataclass(frozen=True, eq=False)
class Column:
    source: str
    header: str
    cells: tuple[str, ...]
    lines: tuple[int, ...]
    separator: str = ""  # of its file

    @property
    def file(self) -> str:
        """For a finding, which is passed round and so names no folder."""
        return PurePath(self.source).name if type(self.source) is str else self.source

    @cached_property
    def name(self) -> str:
        """The header without its unit."""
        return split_header(self.header)[0]

    @cached_property
    def unit(self) -> str | None:
        return split_header(self.header)[1]

    def error(self, message: str, row: int | None = None) -> InputError:
        line = "" if row is None else f", line {self.lines[row]}"
        kind = InputError if row is None else CellError
        return kind(f'{self.source}{line}, column "{self.header}": {message}')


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
    sheets = read_sheets(path, encoding, sheet)
    tables = [name for name, x in sheets.items() if _first_values(x.rows) is not None]
    # A sheet of notes may hold a date or two.
    longest = max((len(sheets[name].rows) for name in tables), default=0)
    tables = [name for name in tables if len(sheets[name].rows) > min(5, longest // 4)]
    if len(tables) > 1:
        raise InputError(f"{path}: it has tables on sheets {listed(tables)}. Set `sheet`.")
    return to_columns(sheets[next(iter(tables or sheets))], is_header)


def of_frame(frame: Any) -> list[Column]:
    """A pandas DataFrame, whose index is a column too unless it only counts the rows."""
    if len(frame) > bounds.TABLE_ROWS:
        raise InputError(f"The DataFrame has over {bounds.TABLE_ROWS:,} rows. Resample it.")
    counts = frame.index.name is None and frame.index.dtype.kind == "i"
    table = frame.reset_index(drop=counts, allow_duplicates=True)
    lines = tuple(range(1, len(table) + 1))
    cells = (tuple(map(as_text, values.tolist())) for _, values in table.items())
    if not (lines and table.shape[1]):
        raise InputError("The DataFrame is empty. Give it a row for each reading.")
    pairs = zip(map(as_text, table.columns), cells, strict=True)
    return [Column(say("The DataFrame"), header, own, lines) for header, own in pairs]


def read_sheets(
    path: Path, encoding: str | None = None, only: str | None = None
) -> dict[str, Sheet]:
    """By name. That of a text file has none."""
    if not is_workbook(path, data := read_bytes(path)):
        sheets = {"": Sheet(str(path), *split(path, decode(path, data, encoding)[0]))}
    else:
        sheets = {
            name: Sheet(say('{path}, sheet "{sheet}"', path=str(path), sheet=name), rows)
            for name, rows in read_workbook(path, data).items()
        }
    chosen = {x: y for x, y in sheets.items() if only is None or folded(x) == folded(only)}
    if not chosen:
        hint = suggest(only or "", filter(None, sheets), "sheets")
        raise InputError(f'{path}: there is no sheet "{only}" with a table. {hint}')
    return chosen


def to_columns(sheet: Sheet, is_header: HeaderTest | None = None) -> list[Column]:
    """`is_header` knows a header by its names, where the rows under it need not be full."""
    source, rows = sheet.source, sheet.rows
    first = _after_header(rows, is_header) if is_header else None
    first = _first_values(rows) if first is None else first
    wide = any(sum(map(bool, cells)) > 1 for _, cells in rows[first:][:_LOOKED_AT])
    above = [cells for _, cells in rows[:first] if sum(map(bool, cells)) > wide]
    repeats = above[-2:]
    body = _readings([row for row in rows[first:] if row[1] not in repeats], wide)
    if first is None or not (above and body):
        raise InputError(
            f"{source}: no header with rows of values under it was found. Give a row of column "
            "names, then a row for each reading, parted by commas, semicolons or tabs."
        )
    header = _header(above)
    lines = tuple(line for line, _ in body)
    if len(body) * max(len(cells) for _, cells in body) > bounds.TABLE_CELLS:
        raise InputError(f"{source}: it has over {bounds.TABLE_CELLS:,} cells. Keep fewer columns.")
    table = list(zip_longest(*(cells for _, cells in body), fillvalue=""))
    for extra in table[max(i for i, x in enumerate(header) if x) + 1 :]:
        # A remark beside the table can shift nothing, unless a comma parts the cells.
        stray = [
            i for i, x in enumerate(extra) if _VALUE.match(x) or (x and sheet.separator == ",")
        ]
        if stray:
            raise InputError(
                f"{source}, line {lines[stray[0]]}: there are more values than column names. Name "
                "each column. If commas both part the values and mark decimals, save the file "
                "with semicolons."
            )
    table += [("",) * len(lines)] * (len(header) - len(table))
    pairs = zip(header, table, strict=False)
    return [
        Column(source, x, cells, lines, sheet.separator) for x, cells in pairs if x or any(cells)
    ]


def _header(above: list[tuple[str, ...]]) -> Sequence[str]:
    if len(above) < 2 or not _has_units(above[-1]):
        return above[-1]
    named = zip_longest(above[-2], (x.strip("()[]-–") for x in above[-1]), fillvalue="")
    header = [f"{x} ({unit})" if x and unit and x[-1] not in ")]" else x for x, unit in named]
    return header if any(header) else above[-1]


def _readings(rows: list[Row], wide: bool) -> list[Row]:
    """Without totals, and the notes and statistics under a table."""
    while rows:
        label, *rest = filter(None, rows[-1][1])
        note = wide and not rest and re.match(r"\W*[^\W\d]{3}", label) and not _VALUE.match(label)
        if not (note or _SUMMARY.fullmatch(label)):
            break
        rows.pop()
    return [
        x
        for x in rows
        if x[1][0][:1].isdigit() or not _SUBTOTAL.fullmatch(next(filter(None, x[1])))
    ]


def _has_units(cells: Sequence[str]) -> bool:
    words = [x.strip("()[]").lower() for x in cells]
    # "H" heads a column of heads, and a row of units holds no numbers.
    return any(x in _UNITS - {"h"} for x in words[1:]) and not any(map(_VALUE.match, cells))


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
