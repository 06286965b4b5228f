"""A column's times: dates, a clock, or time since a start."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from retrofit.tables.grid import MISSING, Column
from retrofit.tables.numbers import numbers, quantities
from retrofit.units import DAY

_CLOCK = re.compile(
    r"(?:^|[\sT]+)(\d{1,4})[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([ap]\.?m\.?)?"
    r"\s*(?:Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?$",
    re.I | re.ASCII,
)
_DATE = re.compile(r"(\d{1,4})([-/.])\s?(\d{1,2})\2\s?(\d{1,4}),?", re.ASCII)
_NAMED = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_SPREADSHEET_ZERO = date(1899, 12, 30).toordinal()


@dataclass(frozen=True)
class Times:
    """Seconds, NaN where a row has none. Dates count from year 1, on the clock as written."""

    seconds: NDArray[np.float64]
    kind: Literal["date", "clock", "elapsed"]


def seconds_of(moment: datetime) -> float:
    return moment.toordinal() * DAY + moment.hour * 3600 + moment.minute * 60 + moment.second


def _holds_dates(column: Column) -> bool:
    return all(_DATE.fullmatch(x) or _named(x) for x in _sample(column))


def _holds_clock(column: Column) -> bool:
    return all(_CLOCK.fullmatch(x) for x in _sample(column))


def time_columns(columns: list[Column]) -> list[Column]:
    """The columns that look like a date or a clock; failing that, the first."""
    dates, clocks = (list(filter(test, columns)) for test in (_holds_dates, _holds_clock))
    stamped = [x for x in columns if any(":" in cell for cell in x.cells[:20])]
    return (dates[:1] + clocks[:1]) or stamped[:1] or columns[:1]


def _sample(column: Column) -> list[str]:
    return list(islice((x for x in column.cells if x.lower() not in MISSING), 20)) or [""]


def read_times(
    columns: Sequence[Column], decimal: str, unit: str | None, day_first: bool | None, exact: bool
) -> Times:
    """From one column, or a date and a time. Unless `exact`, a lone date need not be clear."""
    column = columns[0]
    cells: Sequence[str] = column.cells
    if len(columns) > 1:
        cells = [" ".join(x).strip() for x in zip(*(c.cells for c in columns), strict=True)]
    if not any(_CLOCK.search(x) or _DATE.fullmatch(x) or _named(x) for x in cells):
        values = numbers(column, decimal)[0]
        if (
            not (unit or column.unit)
            and (np.nan_to_num(values, nan=3e4) // 6e4 == 0).all()
            and np.nanmin(values) > 2e4
        ):
            return Times(np.round((values + _SPREADSHEET_ZERO) * DAY), "date")
        return Times(quantities(column, "time", decimal, unit, "time_unit"), "elapsed")
    days, clock = _split(cells)
    if all(_CLOCK.fullmatch(x) or x.lower() in MISSING for x in cells):
        if unit or "elapsed" in column.header.lower() or np.nanmax(clock) > DAY:
            return Times(clock, "elapsed")
        known = ~np.isnan(clock)
        # A clock that falls back by hours has passed midnight.
        clock[known] += DAY * np.cumsum(np.diff(clock[known], prepend=0) < -DAY / 2)
        return Times(clock, "clock")
    rows = {days[row]: row for row in np.flatnonzero(~np.isnan(clock))[::-1].tolist()}
    if day_first is None:
        day_first = _day_first(column, rows, exact)
    ordinals = {day: _ordinal(column, day, row, day_first) for day, row in reversed(rows.items())}
    return Times(clock + DAY * np.array([ordinals.get(day, np.nan) for day in days]), "date")


def _split(cells: Sequence[str]) -> tuple[list[str], NDArray[np.float64]]:
    """Each cell's date and its clock. A long log repeats both, so each clock is read once."""
    days, clock, seen = list[str](), list[float](), dict[str, float]()
    for cell in cells:
        day, _, time = cell.partition("T" if cell[10:11] == "T" else " ")
        if time not in seen and (match := _CLOCK.fullmatch(time)):
            seen[time] = _clock(match)
        if time in seen:
            seconds = seen[time]
        elif match := _CLOCK.search(cell):
            day, seconds = cell[: match.start()], _clock(match)
        else:
            day, seconds = ("", np.nan) if cell.lower() in MISSING else (cell, 0.0)
        days.append(sys.intern(day))
        clock.append(seconds)
    return days, np.array(clock)


def _clock(match: re.Match[str]) -> float:
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + 12 * (match[4][0] in "pP")
    return hours * 3600 + int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))


def _day_first(column: Column, rows: dict[str, int], exact: bool) -> bool:
    dates = [m for day in rows if (m := _DATE.fullmatch(day)) and len(m[1]) < 4]
    for match in dates:
        if max(int(match[1]), int(match[3])) > 12:
            return int(match[1]) > 12
    doubtful = [match[0] for match in dates if int(match[1]) != int(match[3])]
    if doubtful and (exact or len(dates) > 1):
        message = (
            f"{doubtful[0]} could have the day or the month first. Set day_first = true or false."
        )
        raise column.error(message, rows[doubtful[0]])
    return True


def _ordinal(column: Column, text: str, row: int, day_first: bool) -> int:
    found = _named(text)
    if match := _DATE.fullmatch(text):
        first, second, last = (int(match[i]) for i in (1, 3, 4))
        day, month = (first, second) if day_first else (second, first)
        parts = (
            (first, second, last)
            if len(match[1]) == 4
            else (last + 2000 * (last < 100), month, day)
        )
        try:
            found = date(*parts)
        except ValueError:
            found = None
    if found is None:
        shown = column.cells[row][:40]
        raise column.error(f'"{shown}" is not a date and time. Write it as 2026-03-31 14:00.', row)
    return found.toordinal()


def _named(text: str) -> date | None:
    if not re.search(r"[A-Za-z]{3}", text):
        return None
    plain = " ".join(
        re.sub(r"^[A-Za-z]+day|^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)\b|[-/.,]", " ", text).split()
    )
    for form in _NAMED:
        try:
            return datetime.strptime(plain, form).date()
        except ValueError:
            continue
    return None
