"""When a pipeline's pumps run: hours a day, or a table of flows and their durations."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from retrofit.control.plan import Hours, within
from retrofit.core.errors import InputError
from retrofit.core.units import DAY, HOUR, YEAR, quantity
from retrofit.study.schema import fields, forms, schedules
from retrofit.study.schema.forms import written

_A_YEAR = re.compile(r"(?i)\s*(/|per|a)\s*(year|yr|y)\s*$")
_A_DAY = re.compile(r"(?i)\s*(/|per|a)\s*(day|d)\s*$")
_ROUNDING = 1.005  # a leap year's hours, or shares that were rounded


@dataclass(frozen=True)
class DailyHours:
    """A running time in seconds a day, with its spans if it is placed on the clock."""

    seconds: float = DAY
    spans: Hours = ()


FlowTable = tuple[tuple[float, DailyHours], ...]


@written(forms.QUANTITY, schedules.HOURS)
def read_daily_hours(value: Any) -> DailyHours:
    """Read a daily running time, given as hours on the clock, a duration or a share of the day.

    >>> tuple(read_daily_hours(x).seconds for x in ("22:00-6:00", "25 %", "2190 h/year"))
    (28800.0, 21600.0, 21600.0)
    """
    text = str(value)
    if re.fullmatch(r"\s*0?0[:h]00\s*[-–]\s*24[:h]00\s*", text):
        return DailyHours()
    if isinstance(value, list | tuple) or re.search(r"\d\s*[-–]\s*\d", text):
        if not (spans := schedules.hours(value)):
            raise InputError('Give the hours a day, as in "8 h" or "22:00-6:00".')
        return DailyHours(sum(b - a for a, b in slots(spans) if within(spans, int(a))), spans)
    if "%" in text:
        seconds = quantity(value, "percent") * DAY
    elif _A_YEAR.search(text):
        seconds = quantity(_A_YEAR.sub("", text), "time") * DAY / YEAR
    else:
        seconds = quantity(_A_DAY.sub("", text), "time")
    if not 0 < seconds <= DAY * _ROUNDING:
        raise InputError(
            f'"{value}" is not a part of a day. Give up to "24 h"; or a share, as in "40 %"; or a '
            'year\'s hours, as in "3000 h/year".'
        )
    return DailyHours(min(seconds, DAY))


@written(forms.list_of(forms.pair(forms.QUANTITY, forms.form_of(read_daily_hours)), 1))
def read_flow_table(value: Any) -> FlowTable:
    """Read a table of flows, each with its daily running time."""
    rows = value if isinstance(value, list | tuple) else ()
    if not 0 < len(rows) <= 200 or any(
        not isinstance(x, list | tuple) or len(x) != 2 for x in rows
    ):
        raise InputError(
            'Give up to 200 flows and times, as in [["100 m3/h", "6 h"], ["60 m3/h", "10 h"]].'
        )
    table = []
    for i, (flow, time) in enumerate(rows, 1):
        try:
            table.append((fields.flow(flow), read_daily_hours(time)))
        except InputError as error:
            raise InputError(f"Row {i}: {error}") from None
    if not any(flow for flow, _ in table):
        raise InputError("Every flow is zero. Give those that the station must deliver.")
    placed = [x.spans for _, x in table if x.spans]
    if 0 < len(placed) < len(table):
        raise InputError('Give every row its hours on the clock, as in "6:00-9:00", or none.')
    if any(sum(within(x, int(a)) for x in placed) > 1 for a, _ in slots(*placed)):
        raise InputError("Two rows have hours in common. Give each its own.")
    if (total := sum(x.seconds for _, x in table)) > DAY * _ROUNDING:
        raise InputError(
            f'The times add up to {total / HOUR:,.4g} h a day. For a year\'s, write "2000 h/year".'
        )
    return tuple(table)


def slots(*spans: Hours, cuts: Iterable[int] = ()) -> list[tuple[float, float]]:
    """Cut the day into slots at `cuts`, and wherever one of these spans starts or ends."""
    edges = {edge for each in spans for span in each for edge in span}
    return list(pairwise(sorted(map(float, {0, int(DAY), *edges, *cuts}))))


def slots_by_preference(
    hours: DailyHours, stops: Hours, cuts: Iterable[int]
) -> list[tuple[float, float]]:
    """List the slots outside the stops: first the stated hours, then the rest from their end."""
    first = hours.spans[0][0] if hours.spans else 0
    allowed = (x for x in slots(hours.spans, stops, cuts=cuts) if not within(stops, int(x[0])))
    last = max(((end - first - 1) % DAY + 1 for _, end in hours.spans), default=0) + first

    def rank(slot: tuple[float, float]) -> tuple[bool, float]:
        stated = within(hours.spans, int(slot[0]))
        return not stated, (slot[0] - (first if stated else last)) % DAY

    return sorted(allowed, key=rank)


def seconds_a_day(hours: DailyHours, stops: Hours) -> float:
    """Return the seconds of the stated hours that lie outside the stops."""
    allowed = slots_by_preference(hours, stops, ())
    stated = (b - a for a, b in allowed if not hours.spans or within(hours.spans, int(a)))
    return min(sum(stated), hours.seconds)


def daily_volume(table: FlowTable) -> float:
    """Return the m³ that a table of flows delivers in a day."""
    return sum((end - start) * flow for start, end, flow in flow_intervals(table))


def flow_intervals(table: FlowTable) -> list[tuple[float, float, float]]:
    """List each flow's start, end and m³/s. Rows with no clock follow each other from midnight."""
    if table[0][1].spans:
        cut = slots(*(x.spans for _, x in table))
        return [(a, b, flow) for a, b in cut for flow, x in table if within(x.spans, int(a))]
    scale, start, found = min(DAY / sum(x.seconds for _, x in table), 1.0), 0.0, []
    for flow, time in table:
        found.append((start, start := min(start + time.seconds * scale, DAY), flow))
    return found
