"""Find the tank levels at which pumps should start and stop, in each period of the tariff."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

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
from retrofit.search.optimiser.problem import SearchProblem, Tables
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.setpoint_profile import time_text
from retrofit.study.results.case_result import CaseResult

_MINUTES = int(DAY // 60)
_MOST_PERIODS = 3
_GRAIN_M = 0.01
_PATIENCE, _GENERATIONS = 10, 20  # rounds with no gain, and the length of each
_SPREADS = (0.0, 0.03, 0.03, 0.1, 0.1, 0.2, 0.2)  # of the trials that start near the best
# A miss of size 1, in costs of running every pump. It starts low, so that the search can pass
# through misses, and doubles in so many trials, so that it does not stay there.
_MISS, _DOUBLING = 0.3, 500


@dataclass(frozen=True)
class TriggeredStation:
    """One station. In each period it has a stop, a start below that, and a lag between pumps."""

    name: str
    tank: str
    low: float
    high: float
    units: int
    periods: tuple[Hours, ...]  # beside the rest of the day, which comes first
    today: tuple[list[float], list[float]]  # the levels at which its pumps start, and stop

    def table(self, shares: Array) -> Tables:
        first, *others = (self._levels(*x) for x in shares.reshape(1 + len(self.periods), -1))
        periods = [
            {"hours": [f"{time_text(a)}-{time_text(b)}" for a, b in hours], **levels}
            for hours, levels in zip(self.periods, others, strict=True)
        ]
        return {"tank": self.tank, **first} | ({"periods": periods} if periods else {})

    def guess(self, cheap: float, dear: float) -> list[float]:
        stops = [cheap, *[dear] * len(self.periods)]
        return [x for stop in stops for x in (stop, 0.8, 0.3)[: 2 + (self.units > 1)]]

    def as_today(self, dear: float) -> list[float]:
        """With the levels of the dearer periods at this share of the others."""
        starts, stops = self.today
        if not (starts and stops):
            return self.guess(0.9, 0.9 * dear)
        top, bottom = (max(max(x) - self.low, _GRAIN_M) for x in (stops, starts))
        stop, start, lag = top / (self.high - self.low), bottom / top, np.ptp(starts) / bottom
        each = [stop, *[stop * dear] * len(self.periods)]
        return [min(x, 1.0) for own in each for x in (own, start, lag)[: 2 + (self.units > 1)]]

    def _levels(self, stop: float, start: float, lag: float = 0.0) -> Tables:
        top = self.low + _GRAIN_M + stop * (self.high - self.low - _GRAIN_M)
        bottom = self.low + start * (top - _GRAIN_M - self.low)
        drops = np.linspace(0, lag * (bottom - self.low), self.units)
        starts = np.round(bottom - drops, 2)
        found = {"start": starts, "stop": np.maximum(np.round(top - drops, 2), starts + _GRAIN_M)}
        texts = {key: [f"{x:.2f} m" for x in levels] for key, levels in found.items()}
        return {key: x if self.units > 1 else x[0] for key, x in texts.items()}


def find_triggers(
    problem: SearchProblem, search_budget: SearchBudget, share: float
) -> SearchResult:
    request = problem.request.triggers
    judge = CandidateSimulator(replace(problem, keep_up=False), "triggers")
    assert request
    rules = OperatingRules(judge, request, "triggers")
    best = BestOperations("triggers", judge, rules, search_budget)
    solved = best.any_solved()
    for name in (x for x in request.tanks if x not in rules.stations):
        hint = suggest(name, rules.stations, "stations that are searched")
        raise problem.error(("triggers", "tanks", name), f"Name each tank by its station. {hint}")
    assert solved.scenario_model and solved.run  # noqa: PT018
    metering = SlotPrices(
        judge, solved, solved.scenario_model, solved.run.network, [0, solved.run.network.duration_s]
    )
    stations = [_switched(judge, rules, solved, metering, x) for x in rules.stations]
    judge.network_source.give_up_after(
        3 * len(solved.run.start_s) + 20 * int(solved.run.network.duration_s // 3600 + 1)
    )

    tried = itertools.count()

    def score(shares: list[Array]) -> float:
        search_budget.spend()
        found = best.judged({x.name: x.table(y) for x, y in zip(stations, shares, strict=True)})
        weight = _MISS * 2 ** min(next(tried) / _DOUBLING, 8)
        return found.cost / metering.most_cost + weight * found.miss

    pairs = ((0.97, 0.97), (0.97, 0.6), (0.97, 0.3), (0.7, 0.7))
    starts = [[np.array(x.guess(*pair)) for x in stations] for pair in pairs]
    starts += [[np.array(x.as_today(dear)) for x in stations] for dear in (1.0, 0.9)]
    with search_budget.part(share):
        _evolve(score, min(starts, key=score), np.random.default_rng(problem.request.seed))
    return best.found()


def _evolve(
    score: Callable[[list[Array]], float], shares: list[Array], draws: np.random.Generator
) -> None:
    """One station at a time, since each answers mostly for its own tank."""
    from scipy.optimize import Bounds, differential_evolution

    def changed(own: Array, place: int) -> float:
        return score([*shares[:place], own, *shares[place + 1 :]])

    least, idle = np.inf, 0
    while idle < _PATIENCE:
        for place, own in enumerate(shares):
            near = own + draws.normal(size=(len(_SPREADS), len(own))) * np.array(_SPREADS)[:, None]
            found = differential_evolution(
                changed,
                Bounds(0 * own, 0 * own + 1),
                (place,),
                init=np.vstack((near.clip(0, 1), draws.random((2, len(own))))),
                maxiter=max(_GENERATIONS // len(shares), 3),
                recombination=0.5,
                tol=0,
                polish=False,
                seed=draws,
            )
            shares[place] = found.x
        idle, least = (idle + 1) * (found.fun > least - 1e-5), min(least, found.fun)


def _switched(
    judge: CandidateSimulator,
    rules: OperatingRules,
    solved: CaseResult,
    metering: SlotPrices,
    name: str,
) -> TriggeredStation:
    problem, fed = judge.problem, rules.feeds[name]
    request = problem.request.triggers
    setup = judge.start.stations[name].setup
    today = problem.station(name).triggers
    assert request
    watched = [
        x
        for line in controls.commands(judge.lookup.inp, setup.links)
        if (x := controls.trigger(line))
    ]
    tank = (
        request.tanks.get(name)
        or (today and today.tank)
        or next((x for x in (*(y[0] for y in watched), *fed) if x in fed), None)
    )
    if tank not in fed:
        hint = suggest(tank or "", fed, "tanks that it fills")
        raise problem.error(
            ("triggers", "tanks", name), f"Name a tank that this station fills. {hint}"
        )
    bottom, top = judge.lookup.tank_limits(tank, ())
    low = np.ceil(100 * max(bottom, *(x.low for x in rules.tanks if x.name == tank)) + 0.5) / 100
    if (high := np.floor(100 * top - 1) / 100) < low + 2 * _GRAIN_M:
        raise problem.error(
            ("triggers", "tanks", name), f"Tank {tank} has too little depth. Name another."
        )
    units = setup.count or len(setup.links) - len(setup.standby)
    periods = _periods(solved, metering, name) if request.periods is None else request.periods
    unit = judge.lookup.network.m_per_unit
    starts, stops = (
        [number(x[2]) * unit for x in watched if x[:2] == (tank, below)] for below in (True, False)
    )
    if today and today.tank == tank:
        starts, stops = list(today.start), list(today.stop)
    return TriggeredStation(name, tank, low, high, units, periods, (starts, stops))


def _periods(solved: CaseResult, metering: SlotPrices, station: str) -> tuple[Hours, ...]:
    """The hours of each price but the lowest. Many prices are sorted into a few."""
    assert solved.run
    pump, minutes = solved.units[station][0], metering.minutes[:-2]
    prices, meter = metering.prices[pump][:-2], metering.marginals[metering.meter[pump]]
    prices = (
        prices + prices.max() * sum(x.applies[meter.cell(minutes)] for x in meter.charges) + 1e-300
    )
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
