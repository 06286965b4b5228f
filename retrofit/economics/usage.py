"""What a meter records in each month, in the terms that its tariff bills."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retrofit.economics.calendar import Array, Days, Indices, Mask, edges_of
from retrofit.economics.sample import Fold, Peaks, Sample
from retrofit.economics.tariff import Tariff
from retrofit.units import HOUR


@dataclass(frozen=True, eq=False)
class Load:
    """All that is on a meter, at each step of one period."""

    sample: Sample
    kw: Array
    # With what the period borrowed from storage, which a year must settle. It sets no peak.
    settled_kw: Array
    flow: Array  # m³/s, settled likewise
    kvar: Array | None = None
    cost_per_h: Array | None = None  # at the loads' own prices
    other_kw: Array | None = None  # the part that the study is not about


@dataclass(frozen=True, eq=False)
class Usage:
    """The last axis of each array is the month."""

    days: Array
    volume_m3: Array
    studied_kwh: tuple[float, ...]  # of the year, by load, without the other part
    kwh: Array  # by energy period; one row if the tariff has none
    peak_kw: Array
    peaks_kw: Array  # by demand charge
    applies: Mask  # by demand charge
    own_cost: Array  # by energy period: at hourly prices, or at the loads' own
    kvarh: Array
    excess_kwh: Array  # by energy period: Σ E·(limit / f − 1)
    corrected_kw: Array  # by demand charge: the highest P·limit / f
    unseen: tuple[str, ...]  # the charges with hours that no period covers


class Schedule:
    """A tariff laid on some days, which are cut into slots."""

    def __init__(self, tariff: Tariff, days: Days) -> None:
        self.tariff, self.days = tariff, days
        self.edges = edges_of(when.hours for when in tariff.whens)
        self.hour = (self.edges[:-1] // HOUR).astype(np.intp)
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

    def by_period(self, amounts: Array) -> Array:
        cells = (12 * self.period + self.days.month[:, None]).ravel()
        count = max(len(self.tariff.energy), 1)
        return np.bincount(cells, amounts.ravel(), 12 * count).reshape(count, 12).astype(float)

    def highest(self, values: Array) -> Array:
        """By month, from a row for each day."""
        found = np.zeros(12)
        np.maximum.at(found, self.days.month, values.max(axis=1))
        return found

    def peak(self, peaks: Peaks, slots: Mask) -> Array:
        """Of the windows that lie wholly in these slots, and in one month."""
        month = self.days.month
        tomorrow = np.roll(slots, -1, axis=0) & (np.roll(month, -1) == month)[:, None]
        outside = np.cumsum(np.hstack((np.zeros_like(slots[:, :1]), ~slots, ~tomorrow)), axis=1)
        return self.highest(peaks.kw * (outside[:, peaks.last + 1] == outside[:, peaks.first]))


def usage(loads: Sequence[Load], year: Schedule) -> Usage:
    """The loads' periods share out the days of the year."""
    tariff, always = year.tariff, np.ones(year.period.shape, bool)
    kwh, volume, cost, kvarh, excess, corrected = (np.zeros(always.shape) for _ in range(6))
    peaks, unseen = np.zeros((1 + len(tariff.demand), 12)), ~always
    studied = []
    for load in loads:
        fold = Fold(load.sample, year.days, year.edges)
        settled = fold.in_slots(load.settled_kw) / HOUR
        kwh += (own := fold.spread(settled))
        if load.other_kw is not None:
            own = fold.spread(settled - fold.in_slots(load.other_kw) / HOUR)
        studied.append(float(own.sum()))
        volume += fold.spread(fold.in_slots(load.flow))
        if load.cost_per_h is not None:
            cost += fold.spread(fold.in_slots(load.cost_per_h) / HOUR)
        windows = fold.peaks(load.kw, tariff.window_s)
        peaks = np.maximum(peaks, [year.peak(windows, x) for x in (always, *year.charged)])
        unseen |= fold.unseen
        if tariff.reactive and load.kvar is not None:
            active, reactive = fold.in_slots(load.kw), fold.in_slots(load.kvar)
            over = _over(active, reactive, year.hour, tariff.reactive.limit)
            kvarh += fold.spread(reactive / np.where(active > 0, active, np.inf) * settled)
            excess += fold.spread(over * settled)
            raised = (over > 0) * (1 + over) * active / np.maximum(fold.covered, 1.0)
            corrected += fold.highest(raised, np.arange(len(year.hour)))
    timed = [
        *((x.name, year.period == i) for i, x in enumerate(tariff.energy)),
        *zip((x.name for x in tariff.demand), year.charged, strict=True),
    ]
    return Usage(
        days=year.days.by_month(np.ones(len(kwh))),
        volume_m3=year.days.by_month(volume.sum(axis=1)),
        studied_kwh=tuple(studied),
        kwh=year.by_period(kwh),
        peak_kw=peaks[0],
        peaks_kw=peaks[1:],
        applies=np.reshape([year.days.by_month(x.sum(axis=1)) > 0 for x in year.charged], (-1, 12)),
        own_cost=year.by_period(cost + kwh * year.hourly),
        kvarh=year.days.by_month(kvarh.sum(axis=1)),
        excess_kwh=year.by_period(excess),
        corrected_kw=np.reshape([year.highest(corrected * x) for x in year.charged], (-1, 12)),
        unseen=tuple(
            dict.fromkeys(name for name, x in timed if (x & unseen).any() and not x.all())
        ),
    )


def _over(active: Array, reactive: Array, hour: Indices, limit: float) -> Array:
    """limit / f − 1 in each slot, where f, the power factor of its clock hour, is too low."""
    starts = np.searchsorted(hour, np.arange(24))
    energy, kvarh = (np.add.reduceat(x, starts, axis=1) for x in (active, reactive))
    over = limit * np.hypot(energy, kvarh) / np.where(energy > 1e-6, energy, np.inf) - 1
    return np.asarray(np.where(over > 1e-9, over, 0.0)[:, hour])
