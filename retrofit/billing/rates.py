"""The prices of a tariff, and the terms that set the demand that is billed."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Literal

import numpy as np

from retrofit.billing.calendar import Days, Spans, in_spans
from retrofit.core.arrays import Array

BEST = "best"
Monthly = tuple[float, ...]
Basis = Literal["measured", "contracted", "installed"]
Contract = float | Literal["best"] | None


@dataclass(frozen=True)
class PriceBlock:
    price: float
    up_to: float = math.inf
    per: Literal["month", "day", "kW"] = "month"


@dataclass(frozen=True)
class MonthlyRate:
    """Each month's blocks. A plain price is one block with no end."""

    months: tuple[tuple[PriceBlock, ...], ...]

    @classmethod
    def flat(cls, price: float) -> "MonthlyRate":
        return cls(((PriceBlock(price),),) * 12)

    @cached_property
    def first(self) -> Array:
        return np.array([blocks[0].price for blocks in self.months])

    def cost(self, amount: Array, days: Array | None = None, kw: Array | None = None) -> Array:
        """The last axis of `amount` is the month.

        >>> rate = MonthlyRate(((PriceBlock(2.0, 100), PriceBlock(1.0)),) * 12)
        >>> float(rate.cost(np.full(12, 150.0))[0])
        250.0
        """
        total = amount * self.first
        for month, blocks in enumerate(self.months):
            for block, following in zip(blocks, blocks[1:], strict=False):  # noqa: RUF007
                size = {"day": days, "kW": kw}.get(block.per)
                edge = block.up_to * (1.0 if size is None else size[..., month])
                beyond = np.maximum(amount[..., month] - edge, 0)
                total[..., month] += beyond * (following.price - block.price)
        return total


@dataclass(frozen=True)
class Ratchet:
    """Demand is at least a share of the highest in the last months that fall in the season."""

    share: float
    months: int = 11
    season: Spans = ()

    def floor(self, peaks: Array) -> Array:
        """The year before is taken to have been like this one."""
        counted = peaks * in_spans(np.arange(1, 13) * 100 + 15, self.season)
        earlier = [np.roll(counted, back, -1) for back in range(1, min(self.months, 12) + 1)]
        return np.asarray(self.share * np.max(earlier, axis=0))


@dataclass(frozen=True)
class Overrun:
    """Past the tolerance, each kW above the contract costs this too: a price, or rates again."""

    tolerance: float = 0.0
    multiple: float = 0.0
    price: float = 0.0


@dataclass(frozen=True, eq=False)
class HourlyPrices:
    """Prices per kWh: a row of 24 for each day of a day, of a week from Monday, or of a year."""

    prices: Array
    first_day: int | None = None  # a year's, if it has dates; else it runs from 1 January

    def on(self, days: Days) -> Array:
        """A day of another year takes the prices of the nearest date that has its weekday."""
        count = len(self.prices)
        if count <= 7:
            return self.prices[(days.ordinal - 1) % count]
        first = self.first_day or date(2000 + (count == 365), 1, 1).toordinal()
        own = Days.of(first + np.arange(count))
        order = np.argsort(own.date, kind="stable")
        rows = order[np.searchsorted(own.date[order], days.date).clip(max=count - 1)]
        if self.first_day:
            rows += (days.ordinal - own.ordinal[rows] + 3) % 7 - 3
            rows += 7 * (rows < 0) - 7 * (rows >= count)
            same = days.ordinal - first
            rows = np.where((same >= 0) & (same < count), same, rows)
        return np.asarray(self.prices[rows])


def ratcheted(peaks: Array, ratchet: Ratchet | None) -> Array:
    return np.maximum(peaks, ratchet.floor(peaks)) if ratchet else peaks
