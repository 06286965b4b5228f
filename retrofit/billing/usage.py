"""What a meter records in each month, in the terms that its tariff bills.

Energy is that of the mean cycle. Peaks are not averaged: the run's days are laid end to end over
the year, again and again if need be, and each month has the highest of its own days.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from retrofit.billing.annualise import DayMapping
from retrofit.billing.calendar import Days, edges_of
from retrofit.billing.tariff import TariffModel
from retrofit.billing.time_slots import ClockedSteps, DaySlots
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import DAY, HOUR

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


class TariffCalendar:
    """A tariff laid on some days, which are cut into slots."""

    def __init__(self, tariff: TariffModel, days: Days) -> None:
        self.tariff, self.days = tariff, days
        self.edges = edges_of(when.hours for when in tariff.whens)
        self.hour = _hours(self.edges)
        self._kinds = days.with_holidays(tariff.holidays)

    @cached_property
    def period(self) -> Indices:
        """The energy period of each slot."""
        found = np.zeros((len(self.days.date), len(self.hour)), np.intp)
        for i, energy in enumerate(self.tariff.energy):
            found[energy.times.cells(self._kinds, self.edges[:-1])] = i
        return found

    @cached_property
    def charged(self) -> list[Mask]:
        """The slots of each demand charge."""
        return [x.times.cells(self._kinds, self.edges[:-1]) for x in self.tariff.demand]

    @cached_property
    def hourly(self) -> Array:
        series = self.tariff.series
        return series.on(self.days)[:, self.hour] if series else np.zeros(self.period.shape)

    @cached_property
    def applies(self) -> Mask:
        """By demand charge and month."""
        return np.reshape([self.days.by_month(x.sum(axis=1)) > 0 for x in self.charged], (-1, 12))

    def by_period(self, amounts: Array) -> Array:
        cells = (12 * self.period + self.days.month[:, None]).ravel()
        count = max(len(self.tariff.energy), 1)
        return np.bincount(cells, amounts.ravel(), 12 * count).reshape(count, 12).astype(float)

    def highest(self, values: Array) -> Array:
        """By month, from a row for each day."""
        found = np.zeros(12)
        np.maximum.at(found, self.days.month, values.max(axis=1))
        return found

    def within(self, slots: Mask, first: Indices, last: Indices) -> Mask:
        """By day, which spans of slots lie wholly in these slots, and in one month."""
        month = self.days.month
        tomorrow = np.roll(slots, -1, axis=0) & (np.roll(month, -1) == month)[:, None]
        outside = np.cumsum(np.hstack((np.zeros_like(slots[:, :1]), ~slots, ~tomorrow)), axis=1)
        return np.asarray(outside[:, last + 1] == outside[:, first])


class PeriodAnnualiser:
    """Takes one period's readings to the months of the year."""

    def __init__(self, slots: DaySlots, year: TariffCalendar) -> None:
        self.year, self.fold = year, DayMapping(slots, year.days)
        self._slots = np.arange(len(year.hour))
        # The last kinds of window are each one slot, and are zero unless it was never seen.
        first, last = (np.append(x, self._slots) for x in slots.spans(year.tariff.window_s))
        always = np.ones(year.period.shape, bool)
        self.first = first
        self.within = [year.within(x, first, last) for x in (always, *year.charged)]

    @cached_property
    def unseen(self) -> tuple[str, ...]:
        """The charges with hours that the period never covers."""
        year, unseen = self.year, self.fold.unseen
        timed = [
            *((x.name, year.period == i) for i, x in enumerate(year.tariff.energy)),
            *zip((x.name for x in year.tariff.demand), year.charged, strict=True),
        ]
        return tuple(name for name, x in timed if (x & unseen).any() and not x.all())

    def summed(self, amounts: Array, *, priced: bool = False) -> Array:
        """By energy period; if `priced`, times the hourly prices."""
        spread = self.fold.spread(amounts)
        return self.year.by_period(spread * self.year.hourly if priced else spread)

    def daily_highest(self, values: Array, slots: Indices) -> Array:
        """From the days of the readings to those of the year."""
        return self.fold.highest(values, slots)

    def peaks(self, table: Array) -> Array:
        """At any time, and then for each demand charge."""
        padded = np.hstack((table, np.zeros((len(table), len(self._slots)))))
        daily = self.daily_highest(padded, self.first)
        return np.array([self.year.highest(daily * x) for x in self.within])

    def highest(self, values: Array) -> Array:
        """Of a value in each slot, for each demand charge."""
        daily = self.daily_highest(values, self._slots)
        return np.reshape([self.year.highest(daily * x) for x in self.year.charged], (-1, 12))


def read_meter(load: MeterLoad, slots: DaySlots, tariff: TariffModel) -> Readings:
    settled = slots.sums(load.settled_kw) / HOUR
    found = {
        "kwh": settled,
        "volume": slots.sums(load.flow),
        "peaks": slots.peaks(load.kw, tariff.window_s),
    }
    if load.other_kw is not None:
        found["studied"] = settled - slots.sums(load.other_kw) / HOUR
    if load.cost_per_h is not None:
        found["cost"] = slots.sums(load.cost_per_h) / HOUR
    if tariff.reactive and load.kvar is not None:
        active, reactive = slots.sums(load.kw), slots.sums(load.kvar)
        over = _over(active, reactive, _hours(slots.edges), tariff.reactive.limit)
        found["kvarh"] = reactive / np.where(active > 0, active, np.inf) * settled
        found["excess"] = over * settled
        found["raised"] = (over > 0) * (1 + over) * active / np.maximum(slots.covered, 1.0)
    return found


def usage(loads: Sequence[MeterLoad], year: TariffCalendar) -> Usage:
    """The loads' periods share out the days of the year."""
    each = ((x, DaySlots(x.sample, year.edges)) for x in loads)
    return join_periods(
        [monthly_usage(read_meter(x, y, year.tariff), PeriodAnnualiser(y, year)) for x, y in each]
    )


def monthly_usage(readings: Readings, folding: PeriodAnnualiser) -> Usage:
    year, kwh = folding.year, folding.summed(readings["kwh"])

    def total(name: str) -> Array:
        return folding.summed(readings[name]) if name in readings else np.zeros_like(kwh)

    peaks, corrected = folding.peaks(readings["peaks"]), None
    if "raised" in readings:
        corrected = folding.highest(readings["raised"])
    hourly = folding.summed(readings["kwh"], priced=True) if year.tariff.series else 0.0
    return Usage(
        days=year.days.by_month(np.ones(len(year.days.date))),
        volume_m3=total("volume").sum(axis=0),
        studied_kwh=(
            (total("studied") if "studied" in readings else kwh).sum(axis=0).sum(axis=-1),
        ),
        kwh=kwh,
        peak_kw=peaks[0],
        peaks_kw=peaks[1:],
        applies=year.applies,
        own_cost=total("cost") + hourly,
        kvarh=total("kvarh").sum(axis=0),
        excess_kwh=total("excess"),
        corrected_kw=np.zeros_like(peaks[1:]) if corrected is None else corrected,
        unseen=folding.unseen,
    )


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


def _hours(edges: Array) -> Indices:
    return (edges[:-1] // HOUR).astype(np.intp)


def _over(active: Array, reactive: Array, hour: Indices, limit: float) -> Array:
    """limit / f − 1 in each slot, where f, the power factor of its clock hour, is too low."""
    starts = np.searchsorted(hour, np.arange(24))
    energy, kvarh = (np.add.reduceat(x, starts, axis=-1) for x in (active, reactive))
    over = limit * np.hypot(energy, kvarh) / np.where(energy > 1e-6, energy, np.inf) - 1
    return np.asarray(np.where(over > 1e-9, over, 0.0)[..., hour])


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


class CycleAnnualiser(PeriodAnnualiser):
    """Takes the readings of `mean_cycle` to the months of the year."""

    def __init__(
        self, cycle_days: int, first_day: int, stands_for: Mask, year: TariffCalendar
    ) -> None:
        cycle = ClockedSteps(np.zeros(1), np.array([cycle_days * DAY]), first_day, stands_for)
        super().__init__(DaySlots(cycle, year.edges), year)
        self._days_in, self._ours = year.days.ordinal - first_day, stands_for[:, None]

    def daily_highest(self, values: Array, slots: Indices) -> Array:
        return np.asarray(values[self._days_in % len(values)] * self._ours)
