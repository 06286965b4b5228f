"""Read a table's times, which may be dates, times of day or the time since a start."""

import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Literal

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import DAY, HOUR
from retrofit.tables import dates
from retrofit.tables.daylight import daylight_shift
from retrofit.tables.grid import TableColumn
from retrofit.tables.numbers import read_numbers, read_quantities
from retrofit.tables.text import MISSING
from retrofit.tables.time_columns import holds_clock

_LIKE_A_DATE = re.compile(r"\d[-/:.T]\d+[-/:.T ]|\d-[^\W\d]|^[^\W\d].*\d")
_UNIT_OF_DURATION = re.compile(r"(?i)(?!.*(serial|excel|utc|gmt|date|local)).+")
_SPREADSHEET_ZERO = date(1899, 12, 30).toordinal()
_SERIALS = (2e4, 7e4)  # 1954 to 2091


@dataclass(frozen=True)
class TimeColumn:
    """The time of each row in seconds, or NaN where a row has none.

    Dates count from year 1, on the clock as it was written.
    """

    seconds: Array
    kind: Literal["date", "clock", "elapsed"]
    offsets: Array | None = None  # from UTC, where the rows give them
    findings: tuple[Finding, ...] = ()

    @property
    def standard_seconds(self) -> Array:
        """The seconds on a clock that daylight saving does not move."""
        if self.kind != "date":
            return self.seconds
        if self.offsets is not None and not np.isnan(self.offsets[~np.isnan(self.seconds)]).any():
            return np.asarray(self.seconds - self.offsets)
        return self.seconds - daylight_shift(self.seconds)


def seconds_of(moment: datetime) -> float:
    """Convert a date and time to seconds from year 1, as a TimeColumn counts them."""
    return moment.toordinal() * DAY + moment.hour * 3600 + moment.minute * 60 + moment.second


def read_times(
    given: Sequence[TableColumn],
    decimal: str,
    unit: str | None,
    day_first: bool | None,
    exact: bool,
) -> TimeColumn:
    """Read the times from one column, or from a column of dates and one of times.

    Unless `exact`, a single date such as 01/02/2026 is read day first, with a finding.
    """
    columns = dates.merge_parts(given)
    if len(columns) > 2:
        raise columns[2].error("`time` takes one column, or a date's and a time's. Name fewer.")
    if len(columns) == 1:
        return _read_one_column(columns[0], decimal, unit, day_first, exact)
    day, time = columns[::-1] if holds_clock(columns[0]) else columns
    days = _read_one_column(day, decimal, None, day_first, exact)
    clock, offsets = _read_time_of_day(dates.as_clock(time), decimal)
    # A date that stands once holds for the rows below it, as in a merged cell.
    known = ~np.isnan(days.seconds)
    filled = days.seconds[np.maximum.accumulate(np.where(known, np.arange(len(known)), 0))]
    midnights = filled if days.kind == "elapsed" else filled // DAY * DAY
    return replace(days, seconds=midnights + clock, offsets=offsets)


def _first_row(rows: Mask) -> int | None:
    return int(rows.argmax()) if rows.any() else None


def _read_time_of_day(column: TableColumn, decimal: str) -> tuple[Array, Array | None]:
    """Read seconds after midnight and UTC offsets from a clock, hours or a fraction of a day."""
    if any(map(dates.CLOCK.search, dates.first_cells(column))):
        days, clock, offsets = _split_timestamps(column.cells)
        # A workbook gives a time the date of its day zero.
        strays = (i for i, x in enumerate(days) if x and not x.startswith(("1899-", "1900-")))
        bad = next(strays, None)
    else:
        clock, offsets, bad = read_numbers(column, decimal)[0], None, None
        in_days = np.nanmax(clock, initial=0) <= 1 and (np.nan_to_num(clock) % 1).any()
        clock = _days_to_seconds(clock, column) if in_days else clock * HOUR
    if bad is None:
        bad = _first_row((clock < 0) | (clock > DAY + HOUR))
    if bad is not None:
        raise column.error(f'"{column.cell_text(bad)}" is not a time of day. Write 14:00.', bad)
    return clock, offsets


def _read_one_column(
    column: TableColumn, decimal: str, unit: str | None, day_first: bool | None, exact: bool
) -> TimeColumn:
    """Read the times from a single column."""
    cells = column.cells
    if not any(dates.CLOCK.search(x) or dates.is_date(x) for x in dates.first_cells(column)):
        return _read_numeric_times(column, decimal, unit)
    days, clock, offsets = _split_timestamps(cells)
    if not any(days):
        if unit or "elapsed" in column.header.lower() or np.nanmax(clock) > DAY:
            return TimeColumn(clock, "elapsed")
        return TimeColumn(_unwrap_midnights(column, clock), "clock")
    rows = {days[row]: row for row in np.flatnonzero(~np.isnan(clock))[::-1].tolist()}
    if (late := _first_row(clock > DAY)) is not None:
        raise _not_a_time(column, late)
    findings: tuple[Finding, ...] = ()
    _check_swapped(column, rows)
    if _is_year_first(rows):
        days = [f"20{x}" if x else x for x in days]
        rows = {f"20{x}": row for x, row in rows.items()}
    if day_first is None:
        day_first, findings = _infer_day_first(column, rows, exact)
    ordinals = {day: _ordinal(column, day, row, day_first) for day, row in reversed(rows.items())}
    seconds = clock + DAY * np.array([ordinals.get(day, np.nan) for day in days])
    return TimeColumn(seconds, "date", offsets, findings)


def _read_numeric_times(column: TableColumn, decimal: str, unit: str | None) -> TimeColumn:
    """Read plain numbers as a spreadsheet's serial dates, or else as the time since the start."""
    first = dates.first_cells(column)[0]
    if _LIKE_A_DATE.search(first):
        raise _not_a_time(column, next(i for i, x in enumerate(column.cells) if x[:80] == first))
    values, cell_units = read_numbers(column, decimal)
    known = values[~np.isnan(values)]
    has_unit = unit or cell_units or _UNIT_OF_DURATION.fullmatch(column.unit or "")
    if known.size and not has_unit and _SERIALS[0] < known.min() <= known.max() < _SERIALS[1]:
        return TimeColumn(_days_to_seconds(values, column) + _SPREADSHEET_ZERO * DAY, "date")
    seconds = read_quantities(column, "time", decimal, unit, "time_unit")
    if (row := _first_row(seconds < 0)) is not None:
        raise column.error("A time since the start cannot be negative. Correct it.", row)
    return TimeColumn(seconds, "elapsed")


def _days_to_seconds(days: Array, column: TableColumn) -> Array:
    """Convert days to seconds, and undo a spreadsheet's rounding, in which 0.0104 is 0:15."""
    places = max(
        len(re.split("[.,]", x)[-1]) if re.search("[.,]", x) else 0
        for x in dates.first_cells(column)
    )
    seconds, error = days * DAY, 0.5 * DAY / 10**places if places else 0.0
    for step in (900, 300, 60):
        rounded = np.round(seconds / step) * step
        if step > 4 * error and np.nanmax(np.abs(rounded - seconds), initial=0) <= error + 1e-3:
            return rounded
    return np.round(seconds)


def _unwrap_midnights(column: TableColumn, clock: Array) -> Array:
    """Add a day each time that the clock passes midnight, if the rows are in order."""
    rows = np.flatnonzero(~np.isnan(clock))
    if len(rows) > 2 and np.median(np.diff(clock[rows])) < 0:
        rows = rows[::-1]  # the newest reading is first
    steps = np.diff(clock[rows], prepend=clock[rows[:1]])
    steps_back = np.count_nonzero((steps < 0) & (steps >= -DAY / 2))
    unique = len(np.unique(clock[rows])) >= 0.9 * len(rows)
    midnights = np.count_nonzero(steps < -DAY / 2)
    if (
        steps_back > max(1, 0.05 * len(rows))
        or (unique and steps_back + midnights > 1 and _is_one_day(clock[rows]))
        or (steps_back and (steps > DAY / 2).any())
    ):
        if not unique:
            raise column.error(
                "Its rows are out of order, and have no dates. Sort them, or add dates."
            )
        return clock
    clock[rows] += DAY * np.cumsum(steps < -DAY / 2)
    return clock


def _is_one_day(clock: Array) -> bool:
    """Tell whether these times of day are evenly spaced, as one day's shuffled readings are."""
    apart = np.diff(np.unique(clock))
    return bool(apart.size and np.ptp(apart) <= 1)


def _split_timestamps(cells: Sequence[str]) -> tuple[list[str], Array, Array | None]:
    """Split each cell into its date, clock and UTC offset. A repeated clock is parsed only once."""
    days, places, clocks = list[str](), list[int](), list[tuple[float, float]]()
    seen = dict[str, int]()  # each time's place in `clocks`
    for cell in cells:
        day, _, time = cell.partition("T" if cell[10:11] == "T" else " ")
        if (place := seen.get(time)) is None:
            place = len(clocks)
            if match := dates.CLOCK.fullmatch(time):
                seen[time], clock = place, _parse_clock(match)
            elif match := dates.CLOCK.search(cell):
                day, clock = cell[: match.start()], _parse_clock(match)
            elif cell.lower() in MISSING:
                day, clock = "", (np.nan, np.nan)
            else:
                day, clock = cell, (0.0, np.nan)
            clocks.append(clock)
        days.append(sys.intern(day))
        places.append(place)
    seconds, offsets = np.reshape(clocks, (-1, 2)).T.take(places, axis=1)
    return days, seconds, None if np.isnan(offsets).all() else offsets


def _parse_clock(match: re.Match[str]) -> tuple[float, float]:
    """Return the seconds after midnight and the UTC offset (NaN if none) of a matched time."""
    hours = int(match[1])
    if match[4]:
        hours = hours % 12 + 12 * (match[4][0] in "pP")
    seconds = hours * 3600 + int(match[2] or 0) * 60 + float((match[3] or "0").replace(",", "."))
    if match[6]:
        return seconds, int(match[6] + "1") * (int(match[7]) * HOUR + int(match[8] or 0) * 60)
    return seconds, 0.0 if (match[5] or "").upper() in ("Z", "UTC") else np.nan


def _check_swapped(column: TableColumn, rows: dict[str, int]) -> None:
    """Refuse dates of which a spreadsheet in another locale has swapped some days and months."""
    numeric = [match for day in rows if (match := dates.NUMERIC.fullmatch(day))]
    year_first = [x for x in numeric if len(x[1]) == 4]
    doubtful = [x[0] for x in year_first if int(x[3]) != int(x[4])]
    if doubtful and len(year_first) < len(numeric) and all(int(x[4]) <= 12 for x in year_first):
        raise column.error(
            "Its dates are in two forms, as when a spreadsheet has swapped the day and month of "
            "some. Give the logger's own file, or write them all one way.",
            rows[doubtful[-1]],
        )


def _is_year_first(days: Iterable[str]) -> bool:
    """Tell whether dates start with a two-digit year, as 26/01/13 and 26/01/14 do."""
    found = [dates.NUMERIC.fullmatch(day) for day in days]
    short = [x for x in found if x and len(x[1]) == len(x[4]) == 2]
    return len(short) == len(found) and len({x[4] for x in short}) > len({x[1] for x in short})


def _infer_day_first(
    column: TableColumn, rows: dict[str, int], exact: bool
) -> tuple[bool, tuple[Finding, ...]]:
    """Work out from the dates whether the day comes before the month."""
    found = [m for day in reversed(rows) if (m := dates.NUMERIC.fullmatch(day)) and len(m[1]) < 4]
    for match in found:
        if max(int(match[1]), int(match[3])) > 12:
            return int(match[1]) > 12, ()
    doubtful = [match[0] for match in found if int(match[1]) != int(match[3])]
    if not doubtful:
        return True, ()
    days, months, years = ({int(match[i]) for match in found} for i in (1, 3, 4))
    # Monthly bills keep one day of the month, while the month goes round into another year.
    if len(years) > 1 and sorted((len(days), len(months))) == [1, 12]:
        return len(days) == 1, ()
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
    return True, (Finding(Code.DATE_ASSUMED, "warning", message),)


def _ordinal(column: TableColumn, text: str, row: int, day_first: bool) -> int:
    match = dates.NUMERIC.fullmatch(text)
    found = dates.numeric_date(match, day_first) if match else dates.unambiguous_date(text)
    if found is None:
        raise _not_a_time(column, row)
    return found.toordinal()


def _not_a_time(column: TableColumn, row: int) -> Exception:
    shown = column.cell_text(row)
    return column.error(f'"{shown}" is not a date and time. Write it as 2026-03-31 14:00.', row)
