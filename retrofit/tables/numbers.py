"""A column's numbers, whichever decimal mark the file uses."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from retrofit.errors import InputError
from retrofit.tables.grid import MISSING, Column
from retrofit.units import Kind, factor

_CELL = re.compile(r"([-+−]?[\d.,' ]*\d\.?(?:[eE][-+]?\d{1,2})?)\s*([A-Za-z]\S*)?", re.ASCII)
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


def decimal_mark(columns: Sequence[Column]) -> str:
    """What the numbers themselves show. 1,234 alone shows nothing, and is refused."""
    doubt = None
    for column in columns:
        for row, cell in enumerate(column.cells):
            number = match[1] if (match := _CELL.fullmatch(cell)) else ""
            marks = re.findall("[.,]", number)
            if _GROUPED.fullmatch(number):
                doubt = doubt or ((column, row) if marks == [","] else None)
            elif marks and marks.count(marks[-1]) == 1:
                return str(marks[-1])
    if doubt:
        column, row = doubt
        message = f'The comma in {column.cells[row]} is ambiguous. Set decimal = "," or ".".'
        raise column.error(message, row)
    return "."


def numbers(column: Column, decimal: str) -> tuple[NDArray[np.float64], list[str | None]]:
    """The values, NaN where one is missing, and any unit that each cell carries."""
    values, units = np.full(len(column.cells), np.nan), list[str | None]()
    group = r"[' " + ("." if decimal == "," else ",") + "]"
    form = re.compile(
        rf"[-+−]?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+)({re.escape(decimal)}\d*)?([eE][-+]?\d+)?"
    )
    for row, cell in enumerate(column.cells):
        match = _CELL.fullmatch(cell)
        units.append(match[2] if match else None)
        if match and form.fullmatch(match[1]):
            values[row] = float(re.sub(group, "", match[1]).replace(",", ".").replace("−", "-"))
        elif cell.lower() not in MISSING:
            mark = f' with the decimal mark "{decimal}"' if match else ""
            raise column.error(
                f'"{cell[:40]}" is not a number{mark}. Correct it, or leave it empty.', row
            )
    return values, units


def quantities(
    column: Column, kind: Kind, decimal: str, unit: str | None, key: str
) -> NDArray[np.float64]:
    """In SI. The cells, the header or `unit`, which the study's `key` gives, must name the unit."""
    values, own = numbers(column, decimal)
    stated = [unit] if unit else []
    if column.unit and (not unit or _is_unit(column.unit, kind)):
        stated.append(column.unit)
    for name in set(own):
        rows = np.array([x == name for x in own]) & ~np.isnan(values)
        names = [name, *stated] if name else stated
        if not rows.any():
            continue
        if not names:
            raise column.error(
                f"It has no unit. Put one in the header, in brackets, or set `{key}`."
            )
        try:
            factors = [factor(x, kind) for x in names]
        except InputError as error:
            raise column.error(str(error), int(rows.argmax()) if name else None) from None
        if not np.allclose(factors, factors[0]):
            raise column.error(f"Its unit is given as {' and as '.join(names)}. Correct one.")
        values[rows] *= factors[0]
    return values


def _is_unit(text: str, kind: Kind) -> bool:
    try:
        return factor(text, kind) > 0
    except InputError:
        return False
