"""Find the tank levels at which pumps should start and stop, in each period of the tariff.

A station's levels in one period are described by two or three shares between 0 and 1: the stop
level as a share of the tank's range, the start level as a share of that, and, with several pumps,
how far each lags behind the one before. Any shares give valid levels, so SciPy's differential
evolution can vary them freely. It takes one station at a time, round after round, until nothing
gains. Each trial is a whole simulation, scored by its cost plus a penalty for the rules it breaks.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from retrofit.control.plan import Hours
from retrofit.core.arrays import Array
from retrofit.core.errors import suggest
from retrofit.core.units import DAY
from retrofit.network.inp import controls
from retrofit.network.inp.text import number
from retrofit.search.operation.best_operations import BestOperations
from retrofit.search.operation.rules import OperatingRules
from retrofit.search.operation.slot_prices import SlotPrices
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.setpoint_profile import time_text
from retrofit.search.space.problem import SearchProblem, Tables
from retrofit.study.results.case_result import CaseResult

_MINUTES = int(DAY // 60)
_MOST_PERIODS = 3
_GRAIN_M = 0.01
_FAILED = 1000.0  # above the asinh of any number
_PATIENCE, _GENERATIONS = 10, 20  # rounds with no gain, and the length of each
_SPREADS = (0.0, 0.03, 0.03, 0.1, 0.1, 0.2, 0.2)  # of the trials that start near the best
# The penalty for a miss of size 1, in costs of running every pump. It starts low, so that the
# search can pass through misses, and doubles in so many trials, so that it does not stay there.
_PENALTY, _DOUBLING = 0.3, 500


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

    def guess(self, cheap: float, dear: float) -> list[float]:
        """Return shares with one stop level for cheap hours, and another for dear ones."""
        stops = [cheap, *[dear] * len(self.periods)]
        return [x for stop in stops for x in (stop, 0.8, 0.3)[: 2 + (self.units > 1)]]

    def todays_shares(self, dear: float) -> list[float]:
        """Return the shares of today's levels, scaled by `dear` in the dearer periods."""
        starts, stops = self.today
        if not (starts and stops):
            return self.guess(0.9, 0.9 * dear)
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


def find_triggers(problem: SearchProblem, budget: SearchBudget, share: float) -> SearchResult:
    """Search for the cheapest trigger levels, with this share of the budget."""
    request = problem.request.triggers
    assert request
    best = BestOperations(problem, budget)
    simulator, rules = best.simulator, best.rules
    solved = best.run_any()
    for name in (x for x in request.tanks if x not in rules.stations):
        hint = suggest(name, rules.stations, "stations that are searched")
        raise problem.error(("triggers", "tanks", name), f"Name each tank by its station. {hint}")
    assert solved.scenario_model and solved.run  # noqa: PT018
    network = solved.run.network
    slot_prices = SlotPrices(
        simulator, solved, solved.scenario_model, network, [0, network.duration_s]
    )
    stations = [
        _triggered_station(simulator, rules, solved, slot_prices, x) for x in rules.stations
    ]
    # A trial that takes many more steps than today's run is chattering.
    simulator.source.give_up_after(
        3 * len(solved.run.start_s) + 20 * (network.duration_s // 3600 + 1)
    )

    tried = itertools.count()

    def score(shares: list[Array]) -> float:
        budget.spend()
        found = best.run({x.name: x.table(y) for x, y in zip(stations, shares, strict=True)})
        weight = _PENALTY * 2 ** min(next(tried) / _DOUBLING, 8)
        value = found.cost / slot_prices.most_cost + weight * found.miss
        if problem.goals is None:
            return value
        # A user's goal has no known scale, so any trial that fails must score worse than all.
        if found.violations:
            return _FAILED * (2 if found.miss else 1) + value
        return math.asinh(found.verdict.loss) if problem.goals.goal else value

    pairs = ((0.97, 0.97), (0.97, 0.6), (0.97, 0.3), (0.7, 0.7))
    starts = [[np.array(x.guess(*pair)) for x in stations] for pair in pairs]
    starts += [[np.array(x.todays_shares(dear)) for x in stations] for dear in (1.0, 0.9)]
    with budget.part(share):
        _evolve(score, min(starts, key=score), np.random.default_rng(problem.request.seed))
    return best.result()


def _evolve(
    score: Callable[[list[Array]], float], shares: list[Array], random: np.random.Generator
) -> None:
    """Improve the shares one station at a time, since each mostly affects its own tank."""
    from scipy.optimize import Bounds, differential_evolution

    def score_with(station_shares: Array, place: int) -> float:
        return score([*shares[:place], station_shares, *shares[place + 1 :]])

    least, idle_rounds = np.inf, 0
    while idle_rounds < _PATIENCE:
        for place, station_shares in enumerate(shares):
            near = (
                station_shares
                + random.normal(size=(len(_SPREADS), len(station_shares)))
                * np.array(_SPREADS)[:, None]
            )
            found = differential_evolution(
                score_with,
                Bounds(0 * station_shares, 0 * station_shares + 1),
                (place,),
                init=np.vstack((near.clip(0, 1), random.random((2, len(station_shares))))),
                maxiter=max(_GENERATIONS // len(shares), 3),
                recombination=0.5,
                tol=0,
                polish=False,
                seed=random,
            )
            shares[place] = found.x
        idle_rounds, least = (idle_rounds + 1) * (found.fun > least - 1e-5), min(least, found.fun)


def _triggered_station(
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
