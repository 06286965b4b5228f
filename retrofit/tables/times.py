"""A column's times: dates, a clock, or time since a start."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import islice
from operator import itemgetter
from typing import Literal

import numpy as np

from retrofit.findings import Finding
from retrofit.phrases import say
from retrofit.tables import dates
from retrofit.tables.cells import MISSING
from retrofit.tables.daylight import Array, put_forward
from retrofit.tables.grid import Column
from retrofit.tables.numbers import numbers, quantities
from retrofit.units import DAY, HOUR

_CLOCK = re.compile(
    r"(?:^|[\sT_]{1,4})(\d{1,4})(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]\.? ?m\b))"
    r" {0,3}([ap]\.? ?m\.?)? ?(Z|UTC|GMT|(?-i:[A-Z]{2,3}T))? ?(?:([-+])(\d\d?)(?::?(\d\d))?)?$",
    re.I | re.ASCII,
)
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$")
_OF_HOURS = re.compile(r"(?i)he|h|hr|hours?|horas?|heure|stunde|hour[ _]?(ending|beginning)")
_OF_TIMES = re.compile(r"(?i)time|hora|horario|horário|heure|zeit|uhrzeit")
_SPREADSHEET_ZERO = date(1899, 12, 30).toordinal()
_SERIALS = (2e4, 7e4)  # 1954 to 2091


@dataclass(frozen=True)
class Times:
    """Seconds, NaN where a row has none. Dates count from year 1, on the clock as written."""

    seconds: Array
    kind: Literal["date", "clock", "elapsed"]
    offsets: Array | None = None  # from UTC, where the rows give them
    findings: tuple[Finding, ...] = ()

    @property
    def steady(self) -> Array:
        """On a clock that daylight saving does not move."""
        if self.kind != "date":
            return self.seconds
        if self.offsets is not None and not np.isnan(self.offsets[~np.isnan(self.seconds)]).any():
            return np.asarray(self.seconds - self.offsets)
        return self.seconds - put_forward(self.seconds)


def seconds_of(moment: datetime) -> float:
    return moment.toordinal() * DAY + moment.hour * 3600 + moment.minute * 60 + moment.second


def _is_date(text: str) -> bool:
    return bool(dates.NUMERIC.fullmatch(text) or dates.unmistakable(text))


def _holds_dates(column: Column) -> bool:
    return all(_is_date(_MIDNIGHT.sub("", x)) for x in _sample(column))


def _holds_serials(column: Column) -> bool:
    whole = (x.isascii() and x.isdigit() and len(x) == 5 for x in _sample(column))
    return bool(re.match("(?i)dat[aeu]|fecha|day|dia", column.name)) and all(whole)


def _holds_clock(column: Column) -> bool:
    return all(_CLOCK.fullmatch(x) for x in _sample(column))


def time_columns(columns: list[Column]) -> list[Column]:
    """The columns that look like a date or a clock; failing that, the first."""
    days = [x for x in columns if _holds_dates(x) or _holds_serials(x)][:1]
    clocks = [x for x in columns if _holds_clock(x)]
    # "H (m)" is a head.
    named = (x for x in columns if x not in days and x.unit in (None, "h"))
    clocks += [
        x for x in named if days and (_OF_HOURS.fullmatch(x.name) or _OF_TIMES.fullmatch(x.name))
    ]
    stamped = [x for x in columns if any(_CLOCK.search(cell) for cell in x.cells[:20])]
    if not days and stamped and not _holds_clock(stamped[0]):
        return stamped[:1]
    return (days + clocks[:1] if clocks or not stamped else stamped[:1]) or columns[:1]


def _sample(column: Column) -> list[str]:
    return list(islice((x for x in column.cells if x.lower() not in MISSING), 20)) or [""]


def read_times(
    columns: Sequence[Column], decimal: str, unit: str | None, day_first: bool | None, exact: bool
) -> Times:
    """From one column, or a date and a time. Unless `exact`, a lone date need not be clear."""
    if len(columns) > 2:
        raise columns[2].error("`time` takes one column, or a date's and a time's. Name fewer.")
    if len(columns) == 1:
        return _from_one(columns[0], decimal, unit, day_first, exact)
    day, time = columns[::-1] if _holds_clock(columns[0]) else columns
    days = _from_one(day, decimal, None, day_first, exact)
    clock, offsets = _of_the_day(time, decimal)
    # A date that stands once holds for the rows below it, as in a merged cell.
    known = ~np.isnan(days.seconds)
    filled = days.seconds[np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))]
    midnights = filled if days.kind == "elapsed" else filled // DAY * DAY
    return replace(days, seconds=midnights + clock, offsets=offsets)


def _of_the_day(column: Column, decimal: str) -> tuple[Array, Array | None]:
    """A clock, whole hours, or a spreadsheet's share of a day."""
    if any(map(_CLOCK.search, _sample(column))):
        days, clock, offsets = _split(column.cells)
        # A workbook gives a time the date of its day zero.
        strays = (i for i, x in enumerate(days) if x and not x.startswith(("1899-", "1900-")))
        bad = next(strays, None)
    else:
        clock, offsets = numbers(column, decimal)[0], None
        shares = np.nanmax(clock, initial=0) <= 1 and (np.nan_to_num(clock) % 1).any()
        clock, bad = _to_the_minute(clock, column) if shares else clock * HOUR, None
    wrong = np.flatnonzero((clock < 0) | (clock > DAY + HOUR))
    for row in [bad] if bad is not None else wrong[:1].tolist():
        raise column.error(f'"{column.cells[row][:40]}" is not a time of day. Write 14:00.', row)
    return clock, offsets


def _from_one(
    column: Column, decimal: str, unit: str | None, day_first: bool | None, exact: bool
) -> Times:
    cells = column.cells
    if not any(_CLOCK.search(x) or _is_date(x) for x in _sample(column)):
        return _from_numbers(column, decimal, unit)
    days, clock, offsets = _split(cells)
    if not any(days):
        if unit or "elapsed" in column.header.lower() or np.nanmax(clock) > DAY:
            return Times(clock, "elapsed")
        return Times(_round_the_clock(column, clock), "clock")
    rows = {days[row]: row for row in np.flatnonzero(~np.isnan(clock))[::-1].tolist()}
    for row in np.flatnonzero(clock > DAY)[:1].tolist():
        raise _not_a_time(column, row)
    findings: tuple[Finding, ...] = ()
    if day_first is None:
        day_first, findings = _day_first(column, rows, exact)
    ordinals = {day: _ordinal(column, day, row, day_first) for day, row in reversed(rows.items())}
    seconds = clock + DAY * np.array([ordinals.get(day, np.nan) for day in days])
    return Times(seconds, "date", offsets, findings)


def _from_numbers(column: Column, decimal: str, unit: str | None) -> Times:
    values, own = numbers(column, decimal)
    known = values[~np.isnan(values)]
    stated = unit or own or re.fullmatch(r"(?i)(?!.*(serial|excel|utc|date)).+", column.unit or "")
    if known.size and not stated and _SERIALS[0] < known.min() <= known.max() < _SERIALS[1]:
        return Times(_to_the_minute(values, column) + _SPREADSHEET_ZERO * DAY, "date")
    seconds = quantities(column, "time", decimal, unit, "time_unit")
    for row in np.flatnonzero(seconds < 0)[:1].tolist():
        raise column.error("A time since the start cannot be negative. Correct it.", row)
    return Times(seconds, "elapsed")


def _to_the_minute(days: Array, column: Column) -> Array:
    """In seconds. A spreadsheet saves only the decimals that it shows, and 0.0104 is 0:15."""
    places = max(
        len(re.split("[.,]", x)[-1]) if re.search("[.,]", x) else 0 for x in _sample(column)
    )
    seconds, error = days * DAY, 0.5 * DAY / 10**places if places else 0.0
    for step in (900, 300, 60):
        rounded = np.round(seconds / step) * step
        if step > 4 * error and np.nanmax(np.abs(rounded - seconds), initial=0) <= error + 1e-3:
            return rounded
    return np.round(seconds)


def _round_the_clock(column: Column, clock: Array) -> Array:
    """A clock that falls back by hours has passed midnight, if the rows are in order."""
    rows = np.flatnonzero(~np.isnan(clock))
    rows = rows[:: -1 if len(rows) > 2 and np.median(np.diff(clock[rows])) < 0 else 1]
    steps = np.diff(clock[rows], prepend=0)
    back = np.count_nonzero((steps < 0) & (steps >= -DAY / 2))
    if back > max(1, 0.05 * len(rows)) or (back and np.count_nonzero(steps > DAY / 2)):
        if len(np.unique(clock[rows])) < 0.9 * len(rows):
            raise column.error(
                "Its rows are out of order, and have no dates. Sort them, or add dates."
            )
        return clock
    clock[rows] += DAY * np.cumsum(steps < -DAY / 2)
    return clock


def _split(cells: Sequence[str]) -> tuple[list[str], Array, Array | None]:
    """Each cell's date, clock and offset. A long log repeats them, so each is read once."""
    days, clocks = list[str](), list[tuple[float, float]]()
    seen = dict[str, tuple[float, float]]()
    for cell in cells:
        day, _, time = cell.partition("T" if cell[10:11] == "T" else " ")
        if time not in seen and (match := _CLOCK.fullmatch(time)):
            seen[time] = _clock(match)
        if time in seen:
            clock = seen[time]
        elif match := _CLOCK.search(cell):
            day, clock = cell[: match.start()], _clock(match)
        elif cell.lower() in MISSING:
            day, clock = "", (np.nan, np.nan)
        else:
            day, clock = cell, (0.0, np.nan)
        days.append(sys.intern(day))
        clocks.append(clock)
    seconds, offsets = (np.fromiter(map(itemgetter(i), clocks), float) for i in (0, 1))
    return days, seconds, None if np.isnan(offsets).all() else offsets


def _clock(match: re.Match[str]) -> tuple[float, float]:
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + 12 * (match[4][0] in "pP")
    seconds = hours * 3600 + int(match[2] or 0) * 60 + float((match[3] or "0").replace(",", "."))
    if match[6]:
        return seconds, int(match[6] + "1") * (int(match[7]) * HOUR + int(match[8] or 0) * 60)
    return seconds, 0.0 if (match[5] or "").upper() in ("Z", "UTC") else np.nan


def _day_first(
    column: Column, rows: dict[str, int], exact: bool
) -> tuple[bool, tuple[Finding, ...]]:
    found = [m for day in reversed(rows) if (m := dates.NUMERIC.fullmatch(day)) and len(m[1]) < 4]
    for match in found:
        if max(int(match[1]), int(match[3])) > 12:
            return int(match[1]) > 12, ()
    doubtful = [match[0] for match in found if int(match[1]) != int(match[3])]
    if not doubtful:
        return True, ()
    if exact or len(found) > 1:
        message = (
            f"{doubtful[0]} could have the day or the month first. Set day_first = true or false."
        )
        raise column.error(message, rows[doubtful[0]])
    message = say(
        "{file}: {date} is read with the day first, which matters to a tariff with seasons or "
        "weekdays. Set day_first = true or false.",
        file=column.file,
        date=doubtful[0],
    )
    return True, (Finding("date_assumed", "warning", message),)


def _ordinal(column: Column, text: str, row: int, day_first: bool) -> int:
    match = dates.NUMERIC.fullmatch(text)
    found = dates.numeric(match, day_first) if match else dates.unmistakable(text)
    if found is None:
        raise _not_a_time(column, row)
    return found.toordinal()


def _not_a_time(column: Column, row: int) -> Exception:
    shown = column.cells[row][:40]
    return column.error(f'"{shown}" is not a date and time. Write it as 2026-03-31 14:00.', row)
