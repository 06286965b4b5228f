"""Read a meter's registers over a period, and take the readings to the months of a year."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from retrofit.billing.annualise import DayMapping
from retrofit.billing.calendar import Days, TariffTimes, clock_hours, edges_of
from retrofit.billing.tariff import TariffModel
from retrofit.billing.time_slots import ClockedSteps, DaySlots
from retrofit.billing.usage import (
    KWH,
    OTHER_KWH,
    OWN_COST,
    PEAK_KW,
    VOLUME,
    MeterLoad,
    Readings,
    Register,
    Usage,
    join_periods,
)
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.cache import cache_of_arrays
from retrofit.core.units import DAY


class TariffCalendar:
    """A tariff laid on some days, which are cut into slots."""

    def __init__(self, tariff: TariffModel, days: Days) -> None:
        self.tariff, self.days = tariff, days
        self.edges = edges_of(when.hours for when in tariff.time_windows)
        if tariff.series:
            self.edges = np.union1d(self.edges, tariff.series.starts_s)
        self.hour = clock_hours(self.edges)
        self._kinds = days.with_holidays(tariff.holidays)

    @cached_property
    def period(self) -> Indices:
        """The energy period of each slot."""
        found = np.zeros((len(self.days.date), len(self.hour)), np.intp)
        for i, energy in enumerate(self.tariff.energy):
            found[self.slots_in(energy.times)] = i
        return found

    @cached_property
    def charged(self) -> list[Mask]:
        """The slots of each demand charge."""
        return [self.slots_in(x.times) for x in self.tariff.demand]

    @cached_property
    def timed(self) -> list[Mask]:
        """The slots of each of the tariff's `timed_totals`."""
        return [self.slots_in(x) for x in self.tariff.timed_totals]

    def slots_in(self, times: TariffTimes) -> Mask:
        """Tell which slots of each day lie within some of the tariff's times."""
        return times.cells(self._kinds, self.edges[:-1])

    @cached_property
    def hourly(self) -> Array:
        """The hourly price in each slot, which is zero if the tariff has none."""
        if not (series := self.tariff.series):
            return np.zeros(self.period.shape)
        return series.on(self.days)[:, series.starts_s.searchsorted(self.edges[:-1], "right") - 1]

    @cached_property
    def applies(self) -> Mask:
        """Whether each demand charge has any hours in each month."""
        return np.reshape([self.days.by_month(x.sum(axis=1)) > 0 for x in self.charged], (-1, 12))

    def by_period(self, amounts: Array) -> Array:
        """Add up an amount in each slot, by energy period and month."""
        cells = (12 * self.period + self.days.month[:, None]).ravel()
        count = max(len(self.tariff.energy), 1)
        return np.bincount(cells, amounts.ravel(), 12 * count).reshape(count, 12).astype(float)

    def highest(self, values: Array) -> Array:
        """Return each month's highest value, from a row of values for each day."""
        found = np.zeros(12)
        # NumPy is slow to reduce many short rows, so they are turned into columns.
        np.maximum.at(found, self.days.month, values.T.copy().max(axis=0))
        return found

    def within(self, slots: Mask, first: Indices, last: Indices) -> Mask:
        """Tell, for each day, which spans of slots lie wholly in these slots and in one month."""
        return _within(slots, self.days.month, first, last)


@cache_of_arrays
def _within(slots: Mask, month: Indices, first: Indices, last: Indices) -> Mask:
    tomorrow = np.roll(slots, -1, axis=0) & (np.roll(month, -1) == month)[:, None]
    outside = np.cumsum(np.hstack((np.zeros_like(slots[:, :1]), ~slots, ~tomorrow)), axis=1)
    return np.asarray(outside[:, last + 1] == outside[:, first])


class PeriodAnnualiser:
    """Takes one period's readings to the months of the year."""

    def __init__(self, slots: DaySlots, year: TariffCalendar) -> None:
        self.year, self.mapping = year, DayMapping(slots, year.days)
        self._slots = np.arange(len(year.hour))
        # The last kinds of window are each one slot, and are zero unless it was never seen.
        first, last = (np.append(x, self._slots) for x in slots.spans(year.tariff.window_s))
        self.first = first
        self.charged = [np.ones(year.period.shape, bool), *year.charged]  # any time comes first
        self.within = [year.within(x, first, last) for x in self.charged]

    @cached_property
    def unseen(self) -> tuple[str, ...]:
        """The names of the charges with hours that the period never covers."""
        year, unseen = self.year, self.mapping.unseen
        timed = [
            *((x.name, year.period == i) for i, x in enumerate(year.tariff.energy)),
            *zip((x.name for x in year.tariff.demand), year.charged, strict=True),
            *((x.label, year.slots_in(y)) for x in year.tariff.charges for y in x.timed_totals),
        ]
        return tuple(dict.fromkeys(name for name, x in timed if (x & unseen).any() and not x.all()))

    def totals(self, amounts: Array, *, priced: bool = False) -> Array:
        """Add up amounts by energy period and month, times the hourly prices if `priced`."""
        spread = self.daily_amounts(amounts)
        return self.year.by_period(spread * self.year.hourly if priced else spread)

    def timed_totals(self, amounts: Array) -> Array:
        """Add up amounts by month, within each of the tariff's `timed_totals`."""
        spread = self.daily_amounts(amounts)
        return np.array([self.year.days.by_month((spread * x).sum(1)) for x in self.year.timed])

    def daily_amounts(self, amounts: Array) -> Array:
        """Take amounts from the days of the readings to those of the year."""
        return self.mapping.spread(amounts)

    def daily_highest(self, values: Array, slots: Indices) -> Array:
        """Take highest values from the days of the readings to those of the year."""
        return self.mapping.highest(values, slots)

    def peaks(self, table: Array) -> Array:
        """Return each month's peak at any time, and then in each demand charge's hours."""
        padded = np.hstack((table, np.zeros((len(table), len(self._slots)))))
        daily = self.daily_highest(padded, self.first)
        return np.array([self.year.highest(daily * x) for x in self.within])

    def highest(self, values: Array) -> Array:
        """Do as `peaks` does, for a value in each slot."""
        daily = self.daily_highest(values, self._slots)
        return np.array([self.year.highest(daily * x) for x in self.charged])

    def by_month(self, register: Register, readings: Array) -> Array:
        """Take one register's readings to the months, in the way that it keeps them."""
        if register.keeps == "total":
            return self.totals(readings)
        if register.keeps == "timed total":
            return self.timed_totals(readings)
        return self.peaks(readings) if register.keeps == "demand" else self.highest(readings)


def read_meter(load: MeterLoad, slots: DaySlots, tariff: TariffModel) -> Readings:
    """Read the registers that every meter has, and those that the tariff's charges ask for."""
    registers = [KWH, VOLUME, PEAK_KW, *tariff.registers]
    if load.other_kw is not None:
        registers.append(OTHER_KWH)
    if load.cost_per_h is not None:
        registers.append(OWN_COST)
    readings = {}
    for register in registers:
        values = register.read(load, slots, *register.terms)
        if register.keeps == "demand":
            values = slots.peaks(values, tariff.window_s, fixed=tariff.fixed_windows)
        readings[register] = values
    return readings


def usage(loads: Sequence[MeterLoad], year: TariffCalendar) -> Usage:
    """Read a meter's year from the loads of the periods that share out its days."""
    each = ((x, DaySlots(x.sample, year.edges)) for x in loads)
    return join_periods(
        [monthly_usage(read_meter(x, y, year.tariff), PeriodAnnualiser(y, year)) for x, y in each]
    )


def monthly_usage(readings: Readings, annualiser: PeriodAnnualiser) -> Usage:
    """Take the readings of one period to the months of the year."""
    year, tariff = annualiser.year, annualiser.year.tariff
    kwh = studied = annualiser.totals(readings[KWH])
    if OTHER_KWH in readings:
        studied = annualiser.totals(readings[KWH] - readings[OTHER_KWH])
    own_cost = (
        annualiser.totals(readings[OWN_COST]) if OWN_COST in readings else np.zeros(kwh.shape)
    )
    if tariff.series:
        own_cost += annualiser.totals(readings[KWH], priced=True)
    peaks = annualiser.peaks(readings[PEAK_KW])
    return Usage(
        days=year.days.in_each_month,
        volume_m3=annualiser.totals(readings[VOLUME]).sum(axis=0),
        studied_kwh=(studied.sum(axis=0).sum(axis=-1),),
        kwh=kwh,
        own_cost=own_cost,
        peak_kw=peaks[0],
        demand_names=tuple(x.name for x in tariff.demand),
        peaks_kw=peaks[1:],
        applies=year.applies,
        registers={x: annualiser.by_month(x, readings[x]) for x in tariff.registers},
        unseen=annualiser.unseen,
        timed_totals=tariff.timed_totals,
    )


class RecordedDays(PeriodAnnualiser):
    """Takes readings to the months as they are, where the days to be billed are their own."""

    def daily_amounts(self, amounts: Array) -> Array:
        """Leave each amount on its own day."""
        return amounts

    def daily_highest(self, values: Array, slots: Indices) -> Array:
        """Leave each value on its own day."""
        return values


class CycleAnnualiser(PeriodAnnualiser):
    """Takes the readings of `mean_cycle` to the months of the year."""

    def __init__(
        self, cycle_days: int, first_day: int, stands_for: Mask, year: TariffCalendar
    ) -> None:
        cycle = ClockedSteps(np.zeros(1), np.array([cycle_days * DAY]), first_day, stands_for)
        super().__init__(DaySlots(cycle, year.edges), year)
        self._days_in, self._ours = year.days.ordinal - first_day, stands_for[:, None]

    def daily_highest(self, values: Array, slots: Indices) -> Array:
        """Lay the run's days end to end over the year, as often as it takes."""
        return np.asarray(values[self._days_in % len(values)] * self._ours)
