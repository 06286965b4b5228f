"""Spread a period over the days of the year that it stands for.

Each day of the year is like the period's days, hour by hour on the clock: it has their mean energy
and their highest demand. A period of a week or more keeps its weekdays, and a month that it all but
covers keeps its own readings. A log of any length keeps working days apart from weekends.
"""

from collections.abc import Iterator

import numpy as np

from retrofit.billing.calendar import Days, clock_hours
from retrofit.billing.time_slots import DaySlots
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import DAY

_OWN_MONTH_S = 21 * DAY
_LONGEST_YEAR = 367  # days that a period of one year may touch
_SATURDAY = 5


class DayMapping:
    """Takes a period's values to the slots of the year's days. Other periods' days get zero."""

    def __init__(self, slots: DaySlots, year: Days) -> None:
        sample = self.sample = slots.sample
        self._year, self.covered = year, slots.covered
        self._slot_s = np.tile(np.diff(slots.edges), (len(year.date), 1))
        self._ours = sample.stands_for[:, None]
        self._whole = sample.days.by_month(self.covered.sum(axis=1)) >= _OWN_MONTH_S
        self._unseen: Mask = self._slot_s > 0
        self._own = np.zeros_like(self._unseen)
        self._weights = None
        if sample.hour_weights is not None:
            self._weights = sample.hour_weights[: sample.day_count, clock_hours(slots.edges)]
        self._levels = []
        for theirs, ours, is_own in self._matching_keys():
            seconds = _combine_by_key(np.add, self.covered, theirs, ours)
            served = self._unseen & (seconds > 0)
            self._levels.append((theirs, ours, served, np.where(served, seconds, np.inf)))
            self._own |= served & is_own
            self._unseen = self._unseen & ~served

    @property
    def unseen(self) -> Mask:
        """The slots at a time of day that the period never covers."""
        return self._unseen & self._ours

    def _matching_keys(self) -> Iterator[tuple[Indices, Indices, bool]]:
        """Give keys that match days of the period to days of the year, the closest match first."""
        days, year = self.sample.days, self._year
        if self.sample.keeps_weekdays:
            whole = self._whole[year.month]
            if whole.any():
                place = year.ordinal - self.sample.first_day
                if len(days.date) <= _LONGEST_YEAR:
                    yield np.arange(len(days.date)), np.where(whole, place, -1), True
                in_month = np.where(whole, 7 * year.month + year.kind, -1)
                yield 7 * days.month + days.kind, in_month, False
            yield days.kind, year.kind, False
        if self._weights is not None:
            yield days.kind // _SATURDAY, year.kind // _SATURDAY, False
        yield np.zeros_like(days.kind), np.zeros_like(year.kind), False

    @property
    def is_even(self) -> bool:
        """Whether `spread` only rescales `infer`, for amounts that are not below zero."""
        return bool(self._ours.all() and not (self._whole.any() or self._unseen.any()))

    def _mean_rate(self, amounts: Array) -> float:
        """Return the period's mean amount in a second. A log's is weighted to make a whole week."""
        if self._weights is None:
            return float(amounts.sum()) / self.sample.seconds
        return float((amounts * self._weights).sum() / (self.covered * self._weights).sum())

    def infer(self, amounts: Array) -> Array:
        """Fill each slot of the year at the mean rate of the period's days that are like it."""
        rate = self._unseen * self._mean_rate(amounts)
        for theirs, ours, _, seconds in self._levels:
            rate += _combine_by_key(np.add, amounts, theirs, ours) / seconds
        return np.asarray(rate * self._slot_s)

    def spread(self, amounts: Array) -> Array:
        """Infer the year's amounts, and correct them to add up to the period's mean rate.

        A period that holds every month needs no correction. Nor does a log of over a year, whose
        mean counts some seasons twice.
        """
        mean, result = self._mean_rate(amounts), self.infer(amounts)
        long_log = self._weights is not None and self.sample.day_count > _LONGEST_YEAR
        if self._whole.all() or (long_log and self._whole.any()):
            return np.asarray(result * self._ours)
        # A year is no whole number of weeks. What that misses goes on the days that are inferred.
        missing = mean * self._slot_s.sum() - result.sum()
        weights = np.abs(result) * ~self._own
        if weights.sum() <= 5 * abs(missing):
            weights = np.abs(result) if result.any() else self._slot_s
        return np.asarray((result + missing * weights / weights.sum()) * self._ours)

    def highest(self, values: Array, slots: Indices) -> Array:
        """Give each day of the year the highest values of the period's days that are like it.

        `slots` has the slot that each column starts in. An hour never seen gets the highest of all.
        """
        result = self._unseen.take(slots, 1) * values.max(initial=0.0)
        for theirs, ours, served, _ in self._levels:
            result += _combine_by_key(np.maximum, values, theirs, ours) * served.take(slots, 1)
        return np.asarray(result * self._ours)


def _combine_by_key(combine: np.ufunc, rows: Array, theirs: Indices, ours: Indices) -> Array:
    """Combine the rows that have each of our keys. A key that no row has gets zeros."""
    groups = np.zeros((int(theirs.max()) + 2, rows.shape[1]))
    combine.at(groups, theirs, rows)
    return groups.take(np.where((ours >= 0) & (ours < len(groups)), ours, -1), axis=0)
