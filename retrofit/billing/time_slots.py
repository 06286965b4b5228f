"""A simulated or logged period on the clock, and what a meter reads in each slot of its days.

The last axis of a series is the step. Any axes before it are candidates that share those steps.
"""

import functools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from retrofit.billing.calendar import Days
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.cache import cache_of_arrays
from retrofit.core.units import DAY

_WEEK_S = 6.9 * DAY  # a logger's week may lack its last readings
_TINY_S = 1e-4


@dataclass(frozen=True, eq=False)
class ClockedSteps:
    """The steps of one period, placed on the clock and the calendar.

    They may have gaps between them, and may overlap in an hour that the clock repeats.
    """

    start_s: Array  # from the midnight that begins `first_day`
    length_s: Array
    first_day: int
    stands_for: Mask  # by day of the year
    hour_weights: Array | None = None  # of a log, by day and hour; a simulation is just repeated

    @cached_property
    def seconds(self) -> float:
        """The length of all the steps together."""
        return float(self.length_s.sum())

    @cached_property
    def clock_s(self) -> Array:
        """The time on the clock that each step takes: `length_s` itself, unless they overlap."""
        apart = self.start_s[1:] - self.start_s[:-1]
        if not np.count_nonzero(self.length_s[:-1] > apart + _TINY_S):
            return self.length_s
        return np.asarray(np.minimum(self.length_s, np.append(apart, np.inf)))

    def per_clock_second(self, values: Array) -> Array:
        """Turn amounts for each real second into amounts for each second on the clock."""
        if self.clock_s is self.length_s:
            return values
        return np.asarray(values * self.length_s / np.maximum(self.clock_s, _TINY_S))

    @cached_property
    def knots(self) -> Array:
        """The start and the end of each step, in turn."""
        knots = self.start_s.repeat(2)
        knots[1::2] += self.clock_s
        return np.maximum.accumulate(knots)

    @property
    def day_count(self) -> int:
        """The number of days that the period touches."""
        return math.ceil(float(self.knots[-1]) / DAY - 1e-9)

    @cached_property
    def days(self) -> Days:
        """The days that the period touches."""
        return Days.of(self.first_day + np.arange(self.day_count))

    @property
    def keeps_weekdays(self) -> bool:
        """Whether the period spans a week, so that each day of the week can stand for itself."""
        return bool(self.knots[-1] - self.knots[0] >= _WEEK_S)

    def bounds(self, edges: Array) -> Array:
        """Repeat the edges of a day's slots on every day of the period."""
        return _bounds(edges.tobytes(), self.day_count)

    def locate(self, times: Array) -> tuple[Indices, Array]:
        """Find the step that each time falls in or after, and the seconds of it gone by."""
        return _locate(self.start_s, self.clock_s, times)

    def integral(self, values: Array, times: tuple[Indices, Array]) -> Array:
        """Integrate a value that is level in each step, up to each located time."""
        totals = np.zeros(values.shape)
        (values[..., :-1] * self.clock_s[:-1]).cumsum(axis=-1, out=totals[..., 1:])
        return np.asarray(totals.take(times[0], -1) + values.take(times[0], -1) * times[1])

    def cut(self, edges: Array) -> tuple["ClockedSteps", Indices]:
        """Split the steps at these times of day. Also return the step that each piece is from."""
        cuts = np.union1d(self.knots, self.bounds(edges))
        place = np.searchsorted(self.knots, cuts[:-1], side="right")
        kept = place % 2 == 1
        steps = place[kept] // 2
        lengths = np.diff(cuts)[kept] * self.per_clock_second(np.ones_like(self.length_s))[steps]
        return replace(self, start_s=cuts[:-1][kept], length_s=lengths), steps

    def window(self, window_s: float) -> float:
        """Shorten a demand window to the period, if it is longer."""
        return min(window_s, float(self.knots[-1] - self.knots[0]))

    def peak_kw(self, kw: Array, window_s: float) -> float:
        """Return the highest mean of a power over any window of this length."""
        return float(DaySlots(self, np.array([0.0, DAY])).peaks(kw, window_s).max())


@functools.lru_cache(maxsize=16)
def _bounds(edges: bytes, days: int) -> Array:
    midnights = DAY * np.arange(days + 1)
    return np.append(np.add.outer(midnights[:-1], np.frombuffer(edges)[:-1]), midnights[-1])


class DaySlots:
    """A period whose days are cut at the same edges. Readings go by day, and then by slot."""

    def __init__(self, sample: ClockedSteps, edges: Array) -> None:
        self.sample, self.edges, self._bounds = sample, edges, sample.bounds(edges)
        self._located = sample.locate(self._bounds)
        self._windows: dict[tuple[float, bool], tuple[tuple[Indices, Array], Indices, Indices]] = {}

    def sums(self, values: Array) -> Array:
        """Integrate a value over each slot, in its unit times seconds."""
        totals = self.sample.integral(self.sample.per_clock_second(values), self._located)
        sums = totals[..., 1:] - totals[..., :-1]
        return np.asarray(sums.reshape(*values.shape[:-1], -1, len(self.edges) - 1))

    @cached_property
    def covered(self) -> Array:
        """The seconds of each slot that the period covers."""
        seconds = self.sums(np.ones_like(self.sample.length_s))
        return np.where(seconds < _TINY_S, 0.0, seconds)

    def spans(self, window_s: float) -> tuple[Indices, Indices]:
        """Return the first and last slot of each kind of window. The last may be tomorrow's."""
        return _spans(self.edges.tobytes(), self.sample.window(window_s))

    def peaks(self, kw: Array, window_s: float, *, fixed: bool = False) -> Array:
        """Return the highest mean, by the day that the window starts on and by its `spans`.

        The window slides, unless it is `fixed`: each then follows the last, from midnight.
        """
        sample, window, kinds = self.sample, self.sample.window(window_s), self.spans(window_s)
        if (window, fixed) not in self._windows:
            steps, is_whole = (sample.start_s, sample.clock_s, sample.knots), window == window_s
            self._windows[window, fixed] = _windows(
                *steps, self.edges, self._bounds, window, fixed and is_whole
            )
        located, new, cells = self._windows[window, fixed]
        totals, count = sample.integral(kw, located), len(located[0]) // 2
        means = (totals[..., count:] - totals[..., :count]) / window
        table = np.zeros((*kw.shape[:-1], sample.day_count * len(kinds[0])))
        table[..., cells] = np.maximum.reduceat(means, new, axis=-1)
        return table.reshape(*kw.shape[:-1], sample.day_count, -1)


def _locate(start_s: Array, clock_s: Array, times: Array) -> tuple[Indices, Array]:
    step = start_s[1:].searchsorted(times, side="right")
    return step, np.minimum(np.maximum(times - start_s[step], 0), clock_s[step])


@cache_of_arrays
def _windows(
    start_s: Array,
    clock_s: Array,
    knots: Array,
    edges: Array,
    bounds: Array,
    window: float,
    fixed: bool,
) -> tuple[tuple[Indices, Array], Indices, Indices]:
    """Find the windows that could hold a peak, whatever the power is.

    Return their located starts and ends, the first of each day and kind, and the cell of those.
    """
    # The best window starts or ends where the power or the tariff changes.
    changes = np.union1d(knots, bounds)
    starts = np.concatenate((changes, changes - window))
    starts.sort()
    starts = starts[_firsts(starts)]
    ends = knots[0] - _TINY_S, knots[-1] - window + _TINY_S
    if fixed:
        starts = window * np.union1d(np.floor(starts / window), np.ceil(starts / window))
        ends = knots[0] - window + _TINY_S, knots[-1] - _TINY_S
    starts = starts[slice(*starts.searchsorted(ends))]
    day, first, last = _locate_windows(bounds, len(edges) - 1, starts, window)
    kinds = _spans(edges.tobytes(), window)
    cell = day * len(kinds[0]) + (kinds[0] + kinds[1])[:-1].searchsorted(first + last)
    new = _firsts(cell)
    return _locate(start_s, clock_s, np.concatenate((starts, starts + window))), new, cell[new]


def _firsts(values: Array | Indices) -> Indices:
    """Find where each run of equal values begins."""
    return np.concatenate(([True], values[1:] != values[:-1])).nonzero()[0]


def _locate_windows(
    bounds: Array, slots: int, starts: Array, window: float
) -> tuple[Indices, Indices, Indices]:
    """Find the day that each window starts on, and its first and last slot."""
    day, first = np.divmod(bounds[1:].searchsorted(starts + _TINY_S), slots)
    return day, first, bounds[1:].searchsorted(starts + (window - _TINY_S)) - day * slots


@functools.lru_cache(maxsize=16)
def _spans(edges: bytes, window: float) -> tuple[Indices, Indices]:
    cuts = np.frombuffer(edges)
    turns = np.union1d(cuts, (cuts - window) % DAY)
    starts = np.union1d(turns[:-1], (turns[:-1] + turns[1:]) / 2)
    _, first, last = _locate_windows(_bounds(edges, 2), len(cuts) - 1, starts, window)
    # Both rise through a day, so their sum tells the kinds apart.
    places = np.unique(first + last, return_index=True)[1]
    return first[places], last[places]
