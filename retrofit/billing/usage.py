"""What a meter records in each month, in the terms that its tariff bills.

Energy is that of the mean cycle. Peaks are not averaged: the run's days are laid end to end over
the year, again and again if need be, and each month has the highest of its own days.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from retrofit.billing.time_slots import ClockedSteps
from retrofit.core.arrays import Array, Mask

Readings = dict[str, Array]  # each by day of a period, and by slot or kind of window
PEAKS = ("peaks", "raised")  # the readings that are highest values, and not sums


@dataclass(frozen=True, eq=False)
class MeterLoad:
    """All that is on a meter, at each step of one period."""

    sample: ClockedSteps
    kw: Array
    # With what the period borrowed from storage, which a year must settle. It sets no peak.
    settled_kw: Array
    flow: Array  # m³/s, settled likewise
    kvar: Array | None = None
    cost_per_h: Array | None = None  # at the loads' own prices
    other_kw: Array | None = None  # the part that the study is not about


@dataclass(frozen=True, eq=False)
class Usage:
    """The last axis of each array is the month. Candidates, if there are many, come just before."""

    days: Array
    volume_m3: Array
    studied_kwh: tuple[Array, ...]  # of the year, by load, without the other part
    kwh: Array  # by energy period; one row if the tariff has none
    peak_kw: Array
    peaks_kw: Array  # by demand charge
    applies: Mask  # by demand charge
    own_cost: Array  # by energy period: at hourly prices, or at the loads' own
    kvarh: Array
    excess_kwh: Array  # by energy period: Σ E·(limit / f − 1)
    corrected_kw: Array  # by demand charge: the highest P·limit / f
    unseen: tuple[str, ...]  # the charges with hours that no period covers


def join_periods(periods: Sequence[Usage]) -> Usage:
    """Join the usage of periods that share out the days of one year."""
    if len(periods) == 1:
        return periods[0]

    def each(name: str) -> list[Array]:
        return [getattr(x, name) for x in periods]

    sums = ("volume_m3", "kwh", "own_cost", "kvarh", "excess_kwh")
    changes: dict[str, Any] = {name: np.sum(each(name), axis=0) for name in sums}
    changes |= {x: np.max(each(x), axis=0) for x in ("peak_kw", "peaks_kw", "corrected_kw")}
    return replace(
        periods[0],
        studied_kwh=tuple(y for x in periods for y in x.studied_kwh),
        unseen=tuple(dict.fromkeys(y for x in periods for y in x.unseen)),
        **changes,
    )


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
