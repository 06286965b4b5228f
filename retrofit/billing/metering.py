"""Read a meter."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from retrofit.billing.annualise import DayMapping
from retrofit.billing.calendar import Days, edges_of
from retrofit.billing.tariff import TariffModel
from retrofit.billing.time_slots import ClockedSteps, DaySlots
from retrofit.billing.usage import MeterLoad, Readings, Usage, join_periods
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import DAY, HOUR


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


def _hours(edges: Array) -> Indices:
    return (edges[:-1] // HOUR).astype(np.intp)


def _over(active: Array, reactive: Array, hour: Indices, limit: float) -> Array:
    """limit / f − 1 in each slot, where f, the power factor of its clock hour, is too low."""
    starts = np.searchsorted(hour, np.arange(24))
    energy, kvarh = (np.add.reduceat(x, starts, axis=-1) for x in (active, reactive))
    over = limit * np.hypot(energy, kvarh) / np.where(energy > 1e-6, energy, np.inf) - 1
    return np.asarray(np.where(over > 1e-9, over, 0.0)[..., hour])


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
