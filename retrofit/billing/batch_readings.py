"""Take the readings of many candidates to the months at once."""

from collections.abc import Callable
from functools import partial

import numpy as np

from retrofit.billing.metering import PeriodAnnualiser, TariffCalendar
from retrofit.billing.time_slots import DaySlots
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import YEAR


def batch_annualiser(slots: DaySlots, year: TariffCalendar, *, signed: bool) -> PeriodAnnualiser:
    """Return an annualiser for readings whose first axis is the candidate.

    `signed` says that some total may be below zero, which rules out the faster way.
    """
    looped = _OneByOneAnnualiser(slots, year)
    return _WeightedAnnualiser(slots, year) if looped.mapping.is_even and not signed else looped


class _OneByOneAnnualiser(PeriodAnnualiser):
    """Annualises each candidate in turn, which is right for any period and any readings."""

    def totals(self, amounts: Array, *, priced: bool = False) -> Array:
        return _for_each_candidate(partial(super().totals, priced=priced), amounts)

    def timed_totals(self, amounts: Array) -> Array:
        return _for_each_candidate(super().timed_totals, amounts)

    def peaks(self, table: Array) -> Array:
        return _for_each_candidate(super().peaks, table)

    def highest(self, values: Array) -> Array:
        return _for_each_candidate(super().highest, values)


def _for_each_candidate(work: Callable[[Array], Array], readings: Array) -> Array:
    return np.stack([work(x) for x in readings], axis=1)


class _WeightedAnnualiser(_OneByOneAnnualiser):
    """Takes a month's total as a weighted sum of the readings, and its peak as the highest of some.

    The weights, and which readings count, are found by annualising one reading at a time.
    """

    def __init__(self, slots: DaySlots, year: TariffCalendar) -> None:
        super().__init__(slots, year)
        days, count = slots.covered.shape
        found = []
        for reading in np.eye(days * count).reshape(-1, days, count):
            spread = self.mapping.infer(reading)
            found.append([year.by_period(spread), year.by_period(spread * year.hourly)])
        self._plain, self._priced = np.ascontiguousarray(np.moveaxis(np.array(found), 0, -1))
        self._whole = self._plain.sum(axis=(0, 1))
        kinds = len(self.first) - count
        self._windows = self._distinct_masks(
            [x[:, :kinds] for x in self.within], self.first[:kinds]
        )
        self._charged = self._distinct_masks(self.charged, np.arange(count))

    def _distinct_masks(self, charges: list[Mask], first: Indices) -> tuple[Mask, Indices]:
        """Find the distinct sets of readings, and which of them each charge and month looks at."""
        days = len(self.mapping.covered)
        masks = np.zeros((len(charges), 12, days, len(first)), bool)
        for day, only in enumerate(np.eye(days)):
            like = self.mapping.highest(np.outer(only, np.ones(len(first))), first) > 0
            for mask, within in zip(masks, charges, strict=True):
                np.logical_or.at(mask[:, day], self.year.days.month, like & within)
        distinct, which = np.unique(masks.reshape(-1, masks[:1, 0].size or 1), False, True, axis=0)
        return distinct, which.reshape(-1, 12)

    def totals(self, amounts: Array, *, priced: bool = False) -> Array:
        flat, weights = amounts.reshape(len(amounts), -1), self._priced if priced else self._plain
        inferred = np.vecdot(flat, self._whole)
        repeated = flat.sum(axis=1) * (YEAR / self.mapping.sample.seconds)
        scale = repeated / np.where(inferred, inferred, 1)
        return np.ascontiguousarray(np.vecdot(weights[:, None], flat[:, None]) * scale[:, None])

    def peaks(self, table: Array) -> Array:
        return _highest(table, *self._windows)

    def highest(self, values: Array) -> Array:
        return _highest(values, *self._charged)


def _highest(readings: Array, masks: Mask, which: Indices) -> Array:
    flat = readings.reshape(len(readings), -1)
    tops = np.empty((len(masks), len(flat)))
    for top, mask in zip(tops, masks, strict=True):
        np.maximum.reduce(flat, axis=1, out=top, initial=0.0, where=mask)
    return np.ascontiguousarray(tops[which].transpose(0, 2, 1))
