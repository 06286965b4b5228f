"""Describe the tank levels at which pumps should start and stop, in each period of the tariff.

A station's levels in one period are described by two or three shares between 0 and 1: the stop
level as a share of the tank's range, the start level as a share of that, and, with several pumps,
how far each lags behind the one before. Any shares give valid levels, so `trigger_search` can vary
them freely.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from retrofit.control.plan import Hours
from retrofit.core.arrays import Array
from retrofit.core.errors import suggest
from retrofit.core.units import DAY
from retrofit.network.inp import controls
from retrofit.network.inp.text import number
from retrofit.search.operation.rules import OperatingRules
from retrofit.search.operation.slot_prices import SlotPrices
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.setpoint_profile import time_text
from retrofit.search.space.problem import Tables
from retrofit.study.results.case_result import CaseResult

_MINUTES = int(DAY // 60)
_MOST_PERIODS = 3
_GRAIN_M = 0.01


@dataclass(frozen=True)
class TriggeredStation:
    """One station and its tank, whose levels may lie between `low` and `high`, in m."""

    name: str
    tank: str
    low: float
    high: float
    units: int
    periods: tuple[Hours, ...]  # beside the rest of the day, which comes first
    today: tuple[list[float], list[float]]  # the levels at which its pumps start, and stop

    def table(self, shares: Array) -> Tables:
        """Return the station's `triggers` for these shares."""
        first, *others = (self._levels(*x) for x in shares.reshape(1 + len(self.periods), -1))
        periods = [
            {"hours": [f"{time_text(a)}-{time_text(b)}" for a, b in hours], **levels}
            for hours, levels in zip(self.periods, others, strict=True)
        ]
        return {"tank": self.tank, **first} | ({"periods": periods} if periods else {})

    def first_guesses(self) -> list[Array]:
        """Return shares to start from: today's levels, and others that fill up in cheap hours."""
        pairs = ((0.97, 0.97), (0.97, 0.6), (0.97, 0.3), (0.75, 0.3), (0.7, 0.7))
        guesses = [*map(self._todays_shares, (1.0, 0.9)), *itertools.starmap(self._guess, pairs)]
        return list(map(np.array, guesses))

    def _guess(self, cheap: float, dear: float) -> list[float]:
        """Return shares with one stop level for cheap hours, and another for dear ones."""
        stops = [cheap, *[dear] * len(self.periods)]
        return [x for stop in stops for x in (stop, 0.9, 0.3)[: 2 + (self.units > 1)]]

    def _todays_shares(self, dear: float) -> list[float]:
        """Return the shares of today's levels, scaled by `dear` in the dearer periods."""
        starts, stops = self.today
        if not (starts and stops):
            return self._guess(0.9, 0.9 * dear)
        top, bottom = (max(max(x) - self.low, _GRAIN_M) for x in (stops, starts))
        stop, start, lag = top / (self.high - self.low), bottom / top, np.ptp(starts) / bottom
        each = [stop, *[stop * dear] * len(self.periods)]
        return [min(x, 1.0) for own in each for x in (own, start, lag)[: 2 + (self.units > 1)]]

    def _levels(self, stop: float, start: float, lag: float = 0.0) -> Tables:
        """Return one period's `start` and `stop` levels for its shares."""
        top = self.low + _GRAIN_M + stop * (self.high - self.low - _GRAIN_M)
        bottom = self.low + start * (top - _GRAIN_M - self.low)
        drops = np.linspace(0, lag * (bottom - self.low), self.units)
        starts = np.round(bottom - drops, 2)
        found = {"start": starts, "stop": np.maximum(np.round(top - drops, 2), starts + _GRAIN_M)}
        texts = {key: [f"{x:.2f} m" for x in levels] for key, levels in found.items()}
        return {key: x if self.units > 1 else x[0] for key, x in texts.items()}


def triggered_station(
    simulator: CandidateSimulator,
    rules: OperatingRules,
    solved: CaseResult,
    slot_prices: SlotPrices,
    name: str,
) -> TriggeredStation:
    """Choose a station's tank and periods, and read its levels today."""
    problem, fed = simulator.problem, rules.feeds[name]
    request = problem.request.triggers
    setup = simulator.start.stations[name].setup
    today = problem.station(name).triggers
    assert request
    lines, key = controls.commands(simulator.lookup.inp, setup.links), ("triggers", "tanks", name)
    watched = [x for line in lines if (x := controls.trigger(line))]
    likeliest = next((x for x in (*(y[0] for y in watched), *fed) if x in fed), None)
    tank = request.tanks.get(name) or (today and today.tank) or likeliest
    if tank not in fed:
        hint = suggest(tank or "", fed, "tanks that it fills")
        raise problem.error(key, f"Name a tank that this station fills. {hint}")
    bottom, top = simulator.lookup.tank_limits(tank, ())
    low = np.ceil(100 * max(bottom, *(x.low for x in rules.tanks if x.name == tank)) + 0.5) / 100
    if (high := np.floor(100 * top - 1) / 100) < low + 2 * _GRAIN_M:
        raise problem.error(key, f"Tank {tank} has too little depth. Name another.")
    units = setup.count or len(setup.links) - len(setup.standby)
    periods = (
        dear_periods(solved, slot_prices, name) if request.periods is None else request.periods
    )
    unit = simulator.lookup.network.m_per_unit
    starts, stops = (
        [number(x[2]) * unit for x in watched if x[:2] == (tank, below)] for below in (True, False)
    )
    if today and today.tank == tank:
        starts, stops = list(today.start), list(today.stop)
    return TriggeredStation(name, tank, low, high, units, periods, (starts, stops))


def dear_periods(solved: CaseResult, slot_prices: SlotPrices, station: str) -> tuple[Hours, ...]:
    """Return the hours of each price but the lowest. Many prices are sorted into a few bands."""
    assert solved.run
    pump, minutes = solved.units[station][0], slot_prices.minutes[:-2]
    prices, meter = slot_prices.prices[pump][:-2], slot_prices.marginals[slot_prices.meter[pump]]
    # Hours that bear a demand charge count as dear.
    demand_charges = sum(x.applies[meter.cell(minutes)] for x in meter.charges)
    prices = prices + prices.max() * demand_charges + 1e-300
    clock = (minutes.astype(int) + solved.run.network.clock_start_s) // 60 % _MINUTES
    daily = np.full(_MINUTES, prices.min())
    np.maximum.at(daily, clock, prices)
    daily = np.round((daily - daily.min()) / (np.abs(daily).max()), 2)
    levels = np.unique(daily)
    widest = np.sort(np.argsort(-np.diff(levels), kind="stable")[: _MOST_PERIODS - 1])
    band = np.searchsorted(levels[widest], daily)
    edges = np.flatnonzero(band != np.roll(band, 1)).tolist()
    spans = list(itertools.pairwise([*edges, *edges[:1]]))
    return tuple(
        tuple((60 * a, 60 * b) for a, b in spans if band[a] == x) for x in range(1, band.max() + 1)
    )
