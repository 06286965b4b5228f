"""Read a column's numbers, whichever decimal mark the file uses."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.cache import MadeOnDemand
from retrofit.core.errors import InputError
from retrofit.core.units import Kind, factor, split_absolute
from retrofit.tables.grid import TableColumn
from retrofit.tables.marks import find_marks, is_status
from retrofit.tables.text import ERRORS, MISSING

_CELL = re.compile(r"([-+−]?[\d.,' ]*\d\.?(?:[eE][-+]?\d{1,3})?)\s*([A-Za-z%]\S*)?", re.ASCII)
CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥]|(?<![#¡])\b[A-Z]{3}\b")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_MILLIONS = re.compile(r"[-+−]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})+")
_HUNDREDS = re.compile(r"[1-9]\d{1,2}(?![\d.,eE])")
_SAYS_ABSOLUTE = re.compile(r"(?i)(?<![a-z])abs(olut[eoa]?)?(?![a-z])")
_CONTINENTAL = re.compile(r"[1-9]\d{1,2}$|\d\d\.\d\d\.\d{4}")
_LARGEST = 1e15


def decimal_mark(columns: Sequence[TableColumn], others: Sequence[TableColumn] = ()) -> str:
    """Work out the decimal mark from these columns or, if they leave doubt, from `others`.

    A cell such as 1,234 is ambiguous. So is 1.234 among semicolons, whole numbers or dotted dates.
    If no other cell settles it, this raises an error.
    """
    ambiguous = None
    for column in (*columns, *(x for x in others if x not in columns)):
        if column not in columns and not ambiguous:
            break
        column_checked = False
        for row, cell in enumerate(column.cells):
            # A logger may write its -999.9 with a point, whatever its readings have.
            if ("." not in cell and "," not in cell) or cell.startswith("-999"):
                continue
            number = match[1] if (match := _CELL.fullmatch(cell)) else ""
            marks = re.findall("[.,]", number)
            if _GROUPED.fullmatch(number):
                if marks == ["."] and _too_large_as_thousands(column, number):
                    return "."
                if not ambiguous and (
                    marks == [","]
                    or (not column_checked and _may_group_thousands(column, [*columns, *others]))
                ):
                    ambiguous = column, row
                column_checked = True
            elif marks and marks.count(marks[-1]) == 1:
                return str(marks[-1])
            elif _MILLIONS.fullmatch(number):
                return "." if marks[0] == "," else ","
    if ambiguous:
        column, row = ambiguous
        cell = column.cells[row]
        raise column.error(
            f"The {'comma' if ',' in cell else 'point'} in {cell} is ambiguous. Set "
            'decimal = "," if 1,234 is just over one, or decimal = "." if 1.234 is (in the file\'s '
            "table in a study, or as --decimal in fit and catalogue).",
            row,
        )
    return "."


def _too_large_as_thousands(column: TableColumn, number: str) -> bool:
    """Tell whether the column's unit rules out reading the point as a thousands mark."""
    unit = (column.unit or "").lower()
    large = unit in ("kw", "hp", "cv", "l/s", "m3/h") and len(number) > 6
    return large or unit in ("m", "mca", "bar", "%", "m3/s")


def _may_group_thousands(column: TableColumn, beside: Sequence[TableColumn]) -> bool:
    """Tell whether the file shows signs of a locale in which a point marks thousands."""
    if column.separator == ";" or any(map(_HUNDREDS.match, column.cells)):
        return True
    # A program that writes three decimals writes them in every column.
    cells = (x for other in beside for x in other.cells[:20] if other.unit not in ("h", "min", "s"))
    return column.separator != "," and any(map(_CONTINENTAL.match, cells))


def read_numbers(
    column: TableColumn, decimal: str, words: bool = False
) -> tuple[Array, dict[str, list[int]]]:
    """Read a column's values, NaN where missing, and list the rows that carry each unit.

    With `words`, a logger's marks for no reading are missing too, such as "Bad" and -9999.
    """
    group = r"[' " + ("." if decimal == "," else ",") + "]"
    mark = re.escape(decimal)
    form = re.compile(rf"[-+−]?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)({mark}\d*)?([eE][-+]?\d+)?")
    plain = re.compile(rf"-?\d{{1,15}}({mark}\d*)?(e-\d\d?)?", re.ASCII)
    unit_of = dict[str, str]()

    def value_of(cell: str) -> float:
        if plain.fullmatch(cell):
            return float(cell.replace(",", "."))
        if (match := _CELL.fullmatch(cell)) and form.fullmatch(match[1]):
            value = float(re.sub(group, "", match[1]).replace(",", ".").replace("−", "-"))
            if abs(value) > _LARGEST and not words:
                message = f"{cell[:40]} is far too large. Correct it, or leave it empty."
                raise column.error(message, column.cells.index(cell))
            if match[2]:
                unit_of[cell] = match[2]
            if math.isinf(value):
                return np.nan
            return value if abs(value) > 1e-30 else 0.0
        if cell.lower() in MISSING or (words and is_status(cell)):
            return np.nan
        how = f' with the decimal mark "{decimal}"' if match else ""
        message = f'"{cell[:40]}" is not a number{how}. Correct it, or leave it empty.'
        raise column.error(message, column.cells.index(cell))

    values = np.fromiter(
        map(MadeOnDemand(value_of).__getitem__, column.cells), float, len(column.cells)
    )
    units: dict[str, list[int]] = {}
    for row, cell in enumerate(column.cells if unit_of else ()):
        if cell in unit_of:
            units.setdefault(unit_of[cell], []).append(row)
    return np.where(find_marks(values), np.nan, values) if words else values, units


def read_quantities(
    column: TableColumn, kind: Kind, decimal: str, unit: str | None, key: str, words: bool = False
) -> Array:
    """Read a column in SI units.

    The unit must be in the cells, in the header, or in `unit`, which the study's `key` sets. A
    cell's own unit outranks the header's.
    """
    return _read_with_units(column, kind, decimal, unit, key, words, pressures=False)[0]


def read_pressures(
    column: TableColumn, decimal: str, unit: str | None, key: str, words: bool = False
) -> tuple[Array, Mask]:
    """Read a column of pressures in m, and tell which are absolute, as psia and bara are."""
    values, absolute = _read_with_units(column, "head", decimal, unit, key, words, pressures=True)
    absolute |= bool(_SAYS_ABSOLUTE.search(column.header))
    return np.where(absolute & (values <= 0), np.nan, values), absolute


def _read_with_units(
    column: TableColumn,
    kind: Kind,
    decimal: str,
    unit: str | None,
    key: str,
    words: bool,
    *,
    pressures: bool,
) -> tuple[Array, Mask]:
    values, cell_units = read_numbers(column, decimal, words)
    stated = [unit] if unit else []
    heading = [column.unit] if column.unit and (not unit or is_unit(column.unit, kind)) else []
    absolute = np.zeros(len(values), bool)
    unitless = ~np.isnan(values)
    for rows in cell_units.values():
        unitless[rows] = False
    rows_by_unit = {x: np.array(y) for x, y in cell_units.items()} | {"": np.flatnonzero(unitless)}
    for name, at in rows_by_unit.items():
        names = [name, *stated] if name else [*stated, *heading]
        if not len(at):
            continue
        if not names:
            fix = f", or set `{key}`" if key else ""
            raise column.error(f"It has no unit. Put one in the header, in brackets{fix}.")
        split = [split_absolute(x) if pressures else (x, False) for x in names]
        absolute[at] = any(is_absolute for _, is_absolute in split)
        try:
            factors = [factor(x, kind) for x, _ in split]
        except InputError as error:
            raise column.error(str(error), int(at[0]) if name else None) from None
        if not np.allclose(factors, factors[0]):
            raise column.error(f"Its unit is given as {' and as '.join(names)}. Correct one.")
        values[at] *= factors[0]
    return values, absolute


def read_fractions(column: TableColumn, decimal: str, words: bool = False) -> Array:
    """Read efficiencies, loads or power factors as fractions.

    No such column has 2 % as its highest value, so the numbers show which form they are in. The
    header does not: a spreadsheet's 82 % is stored as 0.82.
    """
    values, cell_units = read_numbers(column, decimal, words)
    for name, rows in cell_units.items():
        if name != "%":
            raise column.error(f'"{name}" is not a unit of a share. Use %.', rows[0])
    unitless = np.ones(len(values), bool)
    unitless[cell_units.get("%", [])] = False
    if np.nanmax(values[unitless], initial=0) > 2:
        for row in () if words else _fractions_among(np.where(unitless, values, np.nan)):
            message = "could be a fraction or a percent, as others here are. Write one form"
            raise column.error(
                f"{column.cell_text(row)} {message} throughout, or put % in the cell.", row
            )
        return values / 100
    values[cell_units.get("%", [])] /= 100
    return values


def _fractions_among(percents: Array) -> Iterator[int]:
    """Yield the rows that look like fractions among percents.

    A true efficiency is under 1 % only where a curve rises from no flow.
    """
    rows = np.flatnonzero(~np.isnan(percents))
    values = [0.0, *percents[rows].tolist(), np.nan]
    at = 0
    for low, run in groupby(values, lambda x: 0.2 < x <= 1):
        count = len(list(run))
        rising = low and (1 < values[at + count] <= 20 or (count == 1 and values[at - 1] <= 0.2))
        if low and not rising:
            yield int(rows[at - 1])
        at += count


def refuse_errors(column: TableColumn, errors: Collection[str] = ERRORS) -> None:
    """Refuse a column that holds a spreadsheet's error, such as #DIV/0!."""
    for row, cell in enumerate(column.cells):
        if cell.lower() in errors:
            raise column.error(f"{cell} is not a number. Correct it, or empty it.", row)


def strip_currency(column: TableColumn) -> TableColumn:
    """Strip the currency signs from a column, and blank words such as "on request"."""
    cells = (CURRENCY.sub("", x).replace("\xa0", " ").strip() for x in column.cells)
    return replace(column, cells=tuple(x if re.search(r"\d", x) else "" for x in cells))


def read_prices(column: TableColumn, decimal: str) -> Array:
    """Read a column of prices, and refuse any that could be thousands or a fraction."""
    refuse_errors(column)
    values, units = read_numbers(column := strip_currency(column), decimal)
    for row in (rows[0] for rows in units.values()):
        raise column.error(f'"{column.cells[row][:40]}" is not a price. Write it in full.', row)
    for row, cell in enumerate(column.cells):
        if _GROUPED.fullmatch(cell) and decimal in cell:
            message = f"{cell} may be thousands or a fraction. Write it with no thousands mark."
            raise column.error(message, row)
    return values


def is_unit(text: str, kind: Kind) -> bool:
    """Tell whether a text is a unit of this kind of quantity."""
    try:
        return factor(split_absolute(text)[0] if kind == "head" else text, kind) > 0
    except InputError:
        return False
