"""Read values that go by the time of day: hours, timetables, setpoints and a pipeline's duty."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

from retrofit.control.plan import Hours, Setpoint, within
from retrofit.control.quantities import QUANTITIES
from retrofit.core.errors import InputError, OutOfRange, prefixed
from retrofit.core.units import DAY, HOUR, YEAR, quantity, time_of_day
from retrofit.equipment.curve_fits import Points
from retrofit.study.schema import fields, forms
from retrofit.study.schema.forms import written

_STATES = {"on": 1.0, "off": 0.0}

_CLOCK = r"\s*[0-9]{1,2}[:h][0-5][0-9](:[0-5][0-9])?\s*"
TIME = forms.shared("time", forms.titled("Time", forms.matching(f"^{_CLOCK}$", "6:00")))
_SPAN = forms.shared("span", forms.matching(f"^{_CLOCK}[-–]{_CLOCK}$", "18:00-21:00"))
HOURS = forms.shared("hours", forms.either(forms.NONE, forms.one_or_list(_SPAN)))
_STATE = forms.spelt_freely(_STATES)
_SPEED = forms.either(_STATE, forms.PERCENT, forms.NUMBER, forms.SWITCH)
_DAY = forms.either(
    forms.titled("By time of day", forms.by_name(_SPEED, TIME)),
    forms.titled("In even steps", forms.list_of(_SPEED, 1)),
)
_UNITS_BY_HOLD = {
    "pressure": forms.units("head", us="psi"),
    "head": forms.units("head"),
    "flow": forms.units("flow"),
    "level": forms.units("length", "m"),
}
_HELD = forms.shared("quantity_held", forms.QUANTITY | {"x-units-by": {"hold": _UNITS_BY_HOLD}})
_FLOW = forms.titled("Flow", forms.form_of(fields.flow))
_STATED = (
    _HELD,
    forms.titled("By time of day", forms.by_name(_HELD, TIME)),
    forms.titled("By flow", forms.list_of(forms.pair(_FLOW, _HELD), 2)),
)
STATED_SETPOINT = forms.either(*_STATED)
SETPOINT = forms.either(forms.one_of("today"), *_STATED)


def setpoint(value: Any, hold: str) -> Setpoint:
    """Read a setpoint: one value, a table by time of day, [flow, value] points, or "today"."""
    quantity = QUANTITIES[hold]
    if isinstance(value, str) and value.strip().lower() == "today":
        if quantity.is_stored:
            raise InputError('Today\'s level rises and falls. Give a figure, or hold the "flow".')
        return Setpoint(((0.0, 0.0),), as_today=True)
    read: Callable[[Any], float] = fields.flow if quantity.measure == "flow" else fields.head
    if isinstance(value, Mapping):
        points = sorted((time_of_day(time) % DAY, read(x)) for time, x in value.items())
        if not points or len({time for time, _ in points}) < len(points):
            raise InputError('Give each time once, as in { "06:00" = "30 m", "22:00" = "20 m" }.')
        return Setpoint(tuple(points))
    if not isinstance(value, list | tuple):
        return Setpoint(((0.0, read(value)),))
    if quantity.varies_flow:
        raise InputError(f"A {hold} cannot follow the flow. Give one value, or a table by time.")
    if len(value) < 2 or any(not isinstance(x, list | tuple) or len(x) != 2 for x in value):
        raise InputError('Give two or more points, as in [["0 L/s", "20 m"], ["80 L/s", "35 m"]].')
    points = sorted((fields.flow(flow), read(x)) for flow, x in value)
    if any(a[0] == b[0] or a[1] > b[1] for a, b in pairwise(points)):
        raise InputError(
            OutOfRange("Give each flow once, with a setpoint that does not fall as flow rises.")
        )
    return Setpoint(tuple(points), by_flow=True)


class EvenSlots(tuple[Points, ...]):
    """A timetable of one day, from a bare list of values that states no times."""


def as_plain_list(value: Any) -> Any:
    """Turn an array into a list. A Series with an index of times gives a table for each day."""
    if not hasattr(value, "tolist"):
        return value
    index = list(getattr(value, "index", ()))
    if index == list(range(len(index))):
        return value.tolist()
    if any(isinstance(x, int | float) for x in index):
        raise InputError("The index of this Series is not times of day. Give its .to_numpy().")
    # A Timestamp or a Timedelta is written as its day, a space and its time.
    rows = [(*str(x).rpartition(" ")[::2], y) for x, y in zip(index, value.tolist(), strict=True)]
    return [{time[:8]: x for _, time, x in day} for _, day in groupby(rows, lambda row: row[0])]


@written(
    _STATE, forms.NUMBER, forms.SWITCH, HOURS, _DAY, forms.titled("Day by day", forms.list_of(_DAY))
)
def timetable(value: Any) -> tuple[Points, ...]:
    """Read one pump's timetable: for each day, its speed from each time of day on.

    >>> timetable("22:00-6:00")
    (((21600, 0.0), (79200, 1.0)),)
    >>> timetable([0, 0.9])
    (((0, 0.0), (43200, 0.9)),)
    """
    value = as_plain_list(value)
    if isinstance(value, str) and value.strip().lower() in _STATES:
        value = {"0:00": value}
    days = value if isinstance(value, list | tuple) else [value]
    days = [as_plain_list(day) for day in days]
    whole_days = [isinstance(day, Mapping | list | tuple) for day in days]
    if days and all(whole_days):
        return tuple(_day(x) if isinstance(x, Mapping) else _even_day(x) for x in days)
    if any(whole_days):
        raise InputError("Give spans of hours, or a table of times for each day, and not both.")
    has_spans = any(re.search(r"\d([:h]|\s*[-–])", str(x)) for x in days)
    if days and not has_spans and not isinstance(value, str | None):
        # A week of hours cannot be one day, since its slots would be no whole minutes.
        if len(days) % 24 == 0 and DAY / len(days) % 60:
            return _hourly([_speed(x) for x in days])
        return EvenSlots([_even_day(days)])
    spans = hours(value)
    edges = sorted({edge for span in spans for edge in span} or {0})
    return (tuple((edge, float(within(spans, edge))) for edge in edges),)


def over_period(days: tuple[Points, ...], duration_s: int) -> tuple[Points, ...]:
    """Read a bare list by the hour, if it has one value for each hour of a period of whole days."""
    if isinstance(days, EvenSlots) and len(days[0]) * HOUR == duration_s and not duration_s % DAY:
        return _hourly([speed for _, speed in days[0]])
    return days


def _hourly(speeds: list[float]) -> tuple[Points, ...]:
    return tuple(_even_day(speeds[i : i + 24]) for i in range(0, len(speeds), 24))


def _even_day(values: list[Any] | tuple[Any, ...]) -> Points:
    if not values or DAY / len(values) % 60:
        raise InputError(
            f"{len(values)} values do not divide a day into whole minutes. Give 24 for its hours "
            "from 0:00, or 48 for its half-hours."
        )
    return tuple((i * int(DAY) // len(values), _speed(x)) for i, x in enumerate(values))


def _day(table: Mapping[Any, Any]) -> Points:
    points = sorted((time_of_day(time) % int(DAY), _speed(x)) for time, x in table.items())
    if not points or len({time for time, _ in points}) < len(points):
        raise InputError('Give each time once, as in { "06:00" = "off", "22:00" = "on" }.')
    return tuple(points)


def _speed(value: Any) -> float:
    if (text := str(value).strip().lower()) in _STATES:
        return _STATES[text]
    if isinstance(value := as_plain_list(value), int | float) and (
        not value or 0.1 <= value <= 1.5
    ):
        return float(value)
    if not text.endswith("%"):
        message = (
            f'"{value}" is not supported. Use "on", "off", 1, 0, or a speed such as "90 %" or 0.9.'
        )
        raise InputError(OutOfRange(message) if isinstance(value, int | float) else message)
    return fields.share_of_speed(value)


@written(HOURS)
def hours(value: Any) -> Hours:
    """Read one span of the clock such as "18:00-21:00", or a list of them.

    >>> hours("22:00-6:00")
    ((79200, 21600),)
    """
    spans, value = [], as_plain_list(value)
    for text in (
        [] if value in ("none", None) else value if isinstance(value, list | tuple) else [value]
    ):
        if len(ends := re.split("[-–]", str(text))) != 2:
            raise InputError(f'"{text}" is not a span of hours. Write it as "18:00-21:00".')
        start, end = (time_of_day(x) % int(DAY) for x in ends)
        if start == end:
            raise InputError(
                f'"{text}" is no time at all, or the whole day. Give two different times.'
            )
        spans.append((start, end))
    return tuple(spans)


_A_YEAR = re.compile(r"(?i)\s*(/|per|a)\s*(year|yr|y)\s*$")
_A_DAY = re.compile(r"(?i)\s*(/|per|a)\s*(day|d)\s*$")
_ROUNDING = 1.005  # a leap year's hours, or shares that were rounded


@dataclass(frozen=True)
class DailyHours:
    """A running time in seconds a day, with its spans if it is placed on the clock."""

    seconds: float = DAY
    spans: Hours = ()


FlowTable = tuple[tuple[float, DailyHours], ...]


@written(forms.quantity("time", "h", "%", "h/year"), HOURS)
def read_daily_hours(value: Any) -> DailyHours:
    """Read a daily running time, given as hours on the clock, a duration or a share of the day.

    >>> tuple(read_daily_hours(x).seconds for x in ("22:00-6:00", "25 %", "2190 h/year"))
    (28800.0, 21600.0, 21600.0)
    """
    text = str(value)
    if re.fullmatch(r"\s*0?0[:h]00\s*[-–]\s*24[:h]00\s*", text):
        return DailyHours()
    if isinstance(value, list | tuple) or re.search(r"\d\s*[-–]\s*\d", text):
        if not (spans := hours(value)):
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
            OutOfRange(
                f'"{value}" is not a part of a day. Give up to "24 h"; or a share, as in "40 %"; '
                'or a year\'s hours, as in "3000 h/year".'
            )
        )
    return DailyHours(min(seconds, DAY))


_RUNNING_TIME = forms.titled("Running time", forms.form_of(read_daily_hours))


@written(forms.list_of(forms.pair(_FLOW, _RUNNING_TIME), 1))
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
            raise InputError(prefixed(f"Row {i}:", error)) from None
    if not any(flow for flow, _ in table):
        raise InputError(
            OutOfRange("Every flow is zero. Give those that the station must deliver.")
        )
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
