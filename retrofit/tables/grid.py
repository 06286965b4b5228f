"""Find the columns of a text table: its separator, its header and its rows."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from retrofit.decoding import read_text
from retrofit.errors import InputError, suggest

MISSING = {"", "-", "--", "—", "–", "na", "n/a", "#n/a", "nan", "null", "none"}
MISSING |= {"#div/0!", "#value!", "#num!", "#ref!"}
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_VALUE = re.compile(r"[-+−]?[.,]?\d|[A-Za-z]{3,9}\.?,? (\d|[A-Za-z]{3,9} \d).*\d{4}")
_UNIT = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]")
_UNITS = {"m", "mca", "ft", "psi", "bar", "kpa", "h", "min", "s"}

Row = tuple[int, list[str]]  # the line's number, and its cells


@dataclass(frozen=True)
class Column:
    path: Path
    header: str
    cells: tuple[str, ...]
    lines: tuple[int, ...]

    @property
    def name(self) -> str:
        """The header without its unit."""
        return match[1] if (match := _UNIT.fullmatch(self.header)) else self.header

    @property
    def unit(self) -> str | None:
        return match[2] if (match := _UNIT.fullmatch(self.header)) else None

    def error(self, message: str, row: int | None = None) -> InputError:
        line = "" if row is None else f", line {self.lines[row]}"
        return InputError(f'{self.path}{line}, column "{self.header}": {message}')


def find(columns: list[Column], wanted: str) -> Column:
    """By its header, with or without the unit, in any case."""
    for part in ("header", "name"):
        found = [x for x in columns if folded(getattr(x, part)) == folded(wanted)]
        if len(found) > 1:
            raise found[0].error("Two columns have this header. Rename one.")
        if found:
            return found[0]
    hint = suggest(wanted, (x.header for x in columns), "columns")
    raise InputError(f'{columns[0].path}: there is no column "{wanted}". {hint}')


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def read_columns(path: Path, encoding: str | None = None) -> list[Column]:
    """Title rows, empty rows and columns, and a header that repeats are left out."""
    if path.suffix.lower() in _WORKBOOKS:
        raise InputError(f"{path}: this version reads no workbooks. Save the sheet as CSV.")
    rows = _split(path, read_text(path, encoding)[0])
    width = max(len(cells) for _, cells in rows)
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    first = _first_values(rows)
    above = [cells for _, cells in rows[:first] if sum(map(bool, cells)) > 1]
    if first is None or not above:
        raise InputError(
            f"{path}: no header with rows of values under it was found. Give a row of column "
            "names, then a row for each reading."
        )
    header = above[-1]
    if len(above) > 1 and any(x.strip("()[]").lower() in _UNITS for x in header[1:]):
        named = zip(above[-2], (x.strip("()[]") for x in header), strict=True)
        header = [
            f"{name} ({unit})" if name and unit and f"({unit})" not in name else name
            for name, unit in named
        ]
    body = [(line, cells) for line, cells in rows[first:] if cells not in above[-2:]]
    last_named = max(i for i, x in enumerate(header) if x)
    for line, cells in body:
        if any(cells[last_named + 1 :]):
            raise InputError(
                f"{path}, line {line}: there are more values than column names. If commas both "
                "part the values and mark decimals, save the file with semicolons."
            )
    lines = tuple(line for line, _ in body)
    table = zip(header, zip(*(cells for _, cells in body), strict=True), strict=True)
    return [Column(path, name, cells, lines) for name, cells in table if name or any(cells)]


def _split(path: Path, text: str) -> list[Row]:
    """By a separator that parts most lines; a comma last, since it may be a decimal mark."""
    lines = re.split(r"\r\n|\n|\r", text)
    data = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    parts = (x for x in "\t;|," if 2 * sum(x in line for line in data) > len(data))
    if (separator := next(parts, None)) is None:
        raise InputError(
            f"{path}: this is not a table. Part its columns with commas, semicolons or tabs."
        )
    rows, reader = list[Row](), csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [unicodedata.normalize("NFKC", x).strip(" \t\u200b\ufeff") for x in cells]
            comment = cells and cells[0].startswith("#") and cells[0].lower() not in MISSING
            if any(cells) and not (comment and (rows or len(cells) == 1)):
                rows.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Close the quote.") from None
    if not rows:
        raise InputError(f"{path}: the table is empty. Give a header and rows of values.")
    return rows


def _first_values(rows: list[Row]) -> int | None:
    """A header may hold numbers too, such as node IDs, but not in the first column of values."""
    counts = Counter(i for _, cells in rows for i, x in enumerate(cells) if _VALUE.match(x))
    usual = sorted(i for i, count in counts.items() if 2 * count >= max(counts.values()))
    for at, (_, cells) in enumerate(rows if usual else ()):
        lone_title = sum(map(bool, cells)) == 1 and re.search(r"[^\W\d]{3}", cells[usual[0]])
        if _VALUE.match(cells[usual[0]]) and not lone_title:
            return at
    return None
