"""Lay a long run, which repeats a cycle of days, over the year that is billed.

Energy is that of the mean cycle. Peaks are not averaged: the run's days are laid end to end over
the year, again and again if need be, and each month has the highest of its own days.
"""

from collections.abc import Sequence

import numpy as np

from retrofit.billing.time_slots import Sample, Slots
from retrofit.billing.usage import PEAKS, Folding, Readings, Schedule
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import DAY


def by_cycle(readings: Readings, days: int, cycle_days: int) -> Readings:
    """Shorten the readings of a block of whole cycles. Sums go by day of the cycle.

    A block that starts after midnight ends in one more day, whose hours join the first day's.
    """
    found = {}
    for name, x in readings.items():
        first = x[::days].max(axis=0) if name in PEAKS else x[::days].sum(axis=0)
        table = np.vstack((first, x[1:days]))
        found[name] = table if name in PEAKS else table.reshape(-1, cycle_days, x.shape[1]).sum(0)
    return found


def mean_cycle(blocks: Sequence[Readings]) -> Readings:
    """Join blocks as `by_cycle` gives them: the mean of each sum, and every day's peaks."""
    cycles = sum(len(x["peaks"]) / len(x["kwh"]) for x in blocks)
    return {
        name: np.vstack([x[name] for x in blocks])
        if name in PEAKS
        else np.sum([x[name] for x in blocks], axis=0) / cycles
        for name in blocks[0]
    }


class CycleFolding(Folding):
    """Takes the readings of `mean_cycle` to the months of the year."""

    def __init__(self, cycle_days: int, first_day: int, stands_for: Mask, year: Schedule) -> None:
        cycle = Sample(np.zeros(1), np.array([cycle_days * DAY]), first_day, stands_for)
        super().__init__(Slots(cycle, year.edges), year)
        self._days_in, self._ours = year.days.ordinal - first_day, stands_for[:, None]

    def daily_highest(self, values: Array, slots: Indices) -> Array:
        return np.asarray(values[self._days_in % len(values)] * self._ours)
