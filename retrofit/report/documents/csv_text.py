"""Encode tables as CSV. Pandas would take longer over a long one than the study does."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

if TYPE_CHECKING:
    from pandas import DataFrame

Columns = dict[str, NDArray[Any]]

_LONG = 5000  # rows
_BLOCK = 4000  # rows that are turned into text at once
_SPECIAL = re.compile('[,"\r\n]')
_QUANTITY = re.compile(r"[-+][\d.]+ ?(%|m|ft)")


def columns_of_rows(rows: Iterable[Mapping[str, Any]]) -> Columns:
    """Turn rows into columns, in the order of their keys. A missing number is NaN."""
    listed, columns = list(rows), Columns()
    for key in dict.fromkeys(key for row in listed for key in row):
        values = [row.get(key) for row in listed]
        known = [x for x in values if x is not None]
        is_number = all(isinstance(x, int | float) and not isinstance(x, bool) for x in known)
        columns[key] = np.array(values, float) if is_number else np.fromiter(values, object)
    return columns


def to_csv(table: "Columns | DataFrame", *, round_long: bool = True) -> bytes:
    """Encode columns, or a DataFrame without its index, with ten significant digits.

    With `round_long`, a long table has six decimals at most, which keeps its file small.
    """
    columns = [np.asarray(values) for _, values in table.items()]
    columns = [_in_days_or_seconds(x) if x.dtype.kind == "M" else x for x in columns]
    header = ",".join(_quoted(str(key)) for key in table) + "\n"
    return encode_for_excel(header + "".join(_lines(columns, round_long)))


def _lines(columns: list[NDArray[Any]], round_long: bool) -> Iterator[str]:
    count = max(map(len, columns), default=0)
    for start in range(0, count, _BLOCK):
        parts, block = list[list[str]](), (x[start : start + _BLOCK] for x in columns)
        for are_numbers, alike in groupby(block, lambda x: x.dtype.kind == "f"):
            if are_numbers and round_long and count > _LONG:
                parts.append(_rounded_rows(np.column_stack(list(alike))))
            else:
                parts += map(_cells, alike)
        yield "\n".join(map(",".join, zip(*parts, strict=True))) + "\n"


def _rounded_rows(table: NDArray[Any]) -> list[str]:
    """Write rows of numbers with six decimals at most, each as `repr` would, but far sooner."""
    table = table.round(6) + 0.0
    rows = table.tolist()
    # JSON spells these in another way.
    for i, j in np.argwhere(np.isinf(table) | ((table != 0) & (np.abs(table) < 1e-4))).tolist():
        rows[i][j] = repr(rows[i][j])
    return to_json(rows).translate(None, b'"').replace(b"NaN", b"").decode()[2:-2].split("],[")


def _cells(values: NDArray[Any]) -> list[str]:
    """Return a column's cells. Each distinct value is turned into text once."""
    if values.dtype.kind == "M":
        times = np.datetime_as_string(values).tolist()
        return ["" if x == "NaT" else x.replace("T", " ") for x in times]
    if values.dtype.kind != "f":
        each = values.tolist()
        if set(map(type, each)) != {str}:
            return list(map(_cell, each))
        texts = {x: _cell(x) for x in set(each)}
        return [texts[x] for x in each]
    distinct, places = np.unique(values + 0.0, return_inverse=True)
    text = "%.10g," * len(distinct) % tuple(distinct.tolist())
    cells: list[str] = np.array(text.replace("nan", "").split(","), object)[places].tolist()
    return cells


def _in_days_or_seconds(times: NDArray[np.datetime64]) -> NDArray[np.datetime64]:
    """Keep only the dates of times that are all at midnight, and else their whole seconds."""
    known = times[~np.isnat(times)]
    is_dates = (known == known.astype("datetime64[D]")).all()
    return times.astype("datetime64[D]" if is_dates else "datetime64[s]")


def _cell(value: Any) -> str:
    is_missing = value is None or value != value  # NaN differs from itself.
    return "" if is_missing else _quoted(value)


def _quoted(value: Any) -> str:
    text = str(escape_formula(value))
    return '"' + text.replace('"', '""') + '"' if _SPECIAL.search(text) else text


def encode_for_excel(text: str) -> bytes:
    """Encode text as UTF-8, with the byte-order mark that Excel needs to show any accents."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def escape_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky and not _QUANTITY.fullmatch(value) else value
