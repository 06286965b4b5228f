"""A simulated or logged period, and the days of a year that it stands for.

Each day of the year is like the period's days, hour by hour on the clock: it has their mean energy
and their highest demand. A period of a week or more keeps its weekdays, and a month that it all but
covers keeps its own readings.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from retrofit.economics.calendar import Array, Days, Indices, Mask
from retrofit.units import DAY

_WEEK_S = 6.9 * DAY  # a logger's week may lack its last readings
_OWN_MONTH_S = 21 * DAY
_TINY_S = 1e-4


@dataclass(frozen=True, eq=False)
class Sample:
    """Steps may have gaps between them."""

    start_s: Array  # from the midnight that begins `first_day`
    length_s: Array
    first_day: int
    stands_for: Mask  # by day of the year

    @cached_property
    def seconds(self) -> float:
        return float(self.length_s.sum())

    @cached_property
    def knots(self) -> Array:
        """Each step's start and end."""
        ends = self.start_s + self.length_s
        return np.maximum.accumulate(np.column_stack((self.start_s, ends)).ravel())

    @cached_property
    def days(self) -> Days:
        return Days.of(self.first_day + np.arange(int(np.ceil(self.knots[-1] / DAY - 1e-9))))

    @property
    def keeps_weekdays(self) -> bool:
        return bool(self.knots[-1] - self.knots[0] >= _WEEK_S)

    def bounds(self, edges: Array) -> Array:
        """A day's edges, on every day of the period."""
        midnights = DAY * np.arange(len(self.days.date) + 1)
        return np.append(np.add.outer(midnights[:-1], edges[:-1]), midnights[-1])

    def until(self, values: Array, times: Array) -> Array:
        """The integral of a value that is level in each step, up to each time."""
        totals = np.concatenate(([0.0], np.cumsum(values * self.length_s)))
        return np.asarray(np.interp(times, self.knots, np.repeat(totals, 2)[1:-1]))

    def cut(self, edges: Array) -> tuple["Sample", Indices]:
        """With the steps split at these times of day, and the step that each piece is from."""
        cuts = np.union1d(self.knots, self.bounds(edges))
        place = np.searchsorted(self.knots, cuts[:-1], side="right")
        kept = place % 2 == 1
        pieces = replace(self, start_s=cuts[:-1][kept], length_s=np.diff(cuts)[kept])
        return pieces, place[kept] // 2

    def windows(self, kw: Array, window_s: float, edges: Array) -> tuple[Array, Array, float]:
        """The starts and means of every window that could be the highest, and their length."""
        first, last = self.knots[[0, -1]]
        window = min(window_s, last - first)
        # The best window starts or ends where the power or the tariff changes.
        changes = np.union1d(self.knots, self.bounds(edges))
        starts = np.union1d(changes, changes - window)
        starts = starts[(starts >= first - _TINY_S) & (starts <= last - window + _TINY_S)]
        ends = self.until(kw, np.stack((starts, starts + window)))
        return starts, (ends[1] - ends[0]) / window, window

    def peak_kw(self, kw: Array, window_s: float) -> float:
        """The highest mean over any window, or over the whole of a shorter period."""
        return float(self.windows(kw, window_s, np.array([0.0, DAY]))[1].max())


@dataclass(frozen=True, eq=False)
class Peaks:
    """By day of the year, the highest mean of the windows that run from one slot to another."""

    kw: Array
    first: Indices
    last: Indices  # counted on into the next day


class Fold:
    """Takes a period's values to the slots of the year's days. Other periods' days get zero."""

    def __init__(self, sample: Sample, year: Days, edges: Array) -> None:
        self.sample, self._edges, self._year = sample, edges, year
        self._bounds = sample.bounds(edges)
        self.covered = self.in_slots(np.ones_like(sample.length_s))
        self.covered[self.covered < _TINY_S] = 0.0
        self._slot_s = np.tile(np.diff(edges), (len(year.date), 1))
        self._ours = sample.stands_for[:, None]
        self._whole = sample.days.by_month(self.covered.sum(axis=1)) >= _OWN_MONTH_S
        self._unseen: Mask = self._slot_s > 0
        self._own = np.zeros_like(self._unseen)
        self._levels = []
        for theirs, ours, is_own in self._likenesses():
            seconds = _gathered(np.add, self.covered, theirs, ours)
            served = self._unseen & (seconds > 0)
            self._levels.append((theirs, ours, served, np.where(served, seconds, np.inf)))
            self._own |= served & is_own
            self._unseen = self._unseen & ~served

    @property
    def unseen(self) -> Mask:
        """The slots at a time of day that the period never covers."""
        return self._unseen & self._ours

    def _likenesses(self) -> Iterator[tuple[Indices, Indices, bool]]:
        """Keys that make a day of the period like a day of the year, the closest first."""
        days, year = self.sample.days, self._year
        if self.sample.keeps_weekdays:
            whole = self._whole[year.month]
            if whole.any():
                place = year.ordinal - self.sample.first_day
                if len(days.date) <= 367:
                    yield np.arange(len(days.date)), np.where(whole, place, -1), True
                yield (
                    7 * days.month + days.kind,
                    np.where(whole, 7 * year.month + year.kind, -1),
                    False,
                )
            yield days.kind, year.kind, False
        yield np.zeros_like(days.kind), np.zeros_like(year.kind), False

    def in_slots(self, values: Array) -> Array:
        """Value times seconds, by day of the period and slot. A step is split at each edge."""
        return np.diff(self.sample.until(values, self._bounds)).reshape(-1, len(self._edges) - 1)

    def spread(self, amounts: Array) -> Array:
        """From `in_slots` to the year's slots.

        Over all 365 days they add up to the period repeated, unless it holds every month itself.
        """
        mean = float(amounts.sum()) / self.sample.seconds
        rate = self._unseen * mean
        for theirs, ours, _, seconds in self._levels:
            rate += _gathered(np.add, amounts, theirs, ours) / seconds
        result = rate * self._slot_s
        if self._whole.all():
            return np.asarray(result * self._ours)
        # A year is no whole number of weeks. What that misses goes on the days that are inferred.
        missing = mean * self._slot_s.sum() - result.sum()
        weights = np.abs(result) * ~self._own
        if weights.sum() <= 5 * abs(missing):
            weights = np.abs(result) if result.any() else self._slot_s
        return np.asarray((result + missing * weights / weights.sum()) * self._ours)

    def highest(self, values: Array, slots: Indices) -> Array:
        """Each column of `values` starts in that slot. An hour never seen gets the highest."""
        result = self._unseen[:, slots] * values.max(initial=0.0)
        for theirs, ours, served, _ in self._levels:
            result += _gathered(np.maximum, values, theirs, ours) * served[:, slots]
        return np.asarray(result * self._ours)

    def peaks(self, kw: Array, window_s: float) -> Peaks:
        starts, means, window = self.sample.windows(kw, window_s, self._edges)
        count = len(self._edges) - 1
        day, first = np.divmod(np.searchsorted(self._bounds, starts + _TINY_S) - 1, count)
        last = np.searchsorted(self._bounds, starts + window - _TINY_S) - 1 - day * count
        # Both rise through a day, so their sum tells the pairs apart.
        _, places, pair = np.unique(first + last, return_index=True, return_inverse=True)
        table = np.zeros((len(self.covered), len(places) + count))
        np.maximum.at(table, (day, pair), means)
        # The last columns are each one slot, and are zero unless it was never seen.
        first, last = (np.append(x[places], np.arange(count)) for x in (first, last))
        return Peaks(self.highest(table, first), first, last)


def _gathered(combine: np.ufunc, rows: Array, theirs: Indices, ours: Indices) -> Array:
    """For each of our keys, the rows that have that key combined; zeros if there are none."""
    groups = np.zeros((int(theirs.max()) + 2, rows.shape[1]))
    combine.at(groups, theirs, rows)
    return groups[np.where((ours >= 0) & (ours < len(groups)), ours, -1)]
