"""Find the tank levels at which pumps should start and stop, in each period of the tariff."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.errors import suggest
from retrofit.network import logic
from retrofit.network.plan import Hours
from retrofit.search.optimiser.allowance import Allowance
from retrofit.search.optimiser.answer import Found
from retrofit.search.optimiser.groups import time_text
from retrofit.search.optimiser.incumbent import Incumbents
from retrofit.search.optimiser.judge import Judge
from retrofit.search.optimiser.meter import Metering
from retrofit.search.optimiser.problem import Problem, Tables
from retrofit.search.optimiser.rules import Rules
from retrofit.study.outcome import Outcome
from retrofit.units import DAY

_MINUTES = int(DAY // 60)
_MOST_PERIODS = 3
_GRAIN_M = 0.01
_PATIENCE, _GENERATIONS = 3, 40  # searches with no gain, and the length of each
_MISS = 10.0  # in bills, for a miss of size 1


@dataclass(frozen=True)
class Switched:
    """One station. In each period it has a stop, a start below that, and a lag between pumps."""

    name: str
    tank: str
    low: float
    high: float
    units: int
    periods: tuple[Hours, ...]  # beside the rest of the day, which comes first

    @property
    def size(self) -> int:
        return (2 + (self.units > 1)) * (1 + len(self.periods))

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

    def _levels(self, stop: float, start: float, lag: float = 0.0) -> Tables:
        top = self.low + _GRAIN_M + stop * (self.high - self.low - _GRAIN_M)
        bottom = self.low + start * (top - _GRAIN_M - self.low)
        drops = np.linspace(0, lag * (bottom - self.low), self.units)
        starts = np.round(bottom - drops, 2)
        found = {"start": starts, "stop": np.maximum(np.round(top - drops, 2), starts + _GRAIN_M)}
        texts = {key: [f"{x:.2f} m" for x in levels] for key, levels in found.items()}
        return {key: x if self.units > 1 else x[0] for key, x in texts.items()}


def find_triggers(problem: Problem, allowance: Allowance, share: float) -> Found:
    from scipy.optimize import Bounds, differential_evolution

    asked, judge = problem.asked.triggers, Judge(replace(problem, keep_up=False), "triggers")
    assert asked
    rules = Rules(judge, asked, "triggers")
    best = Incumbents("triggers", judge, rules, allowance)
    solved = best.any_solved()
    for name in (x for x in asked.tanks if x not in rules.stations):
        hint = suggest(name, rules.stations, "stations that are searched")
        raise problem.error(("triggers", "tanks", name), f"Name each tank by its station. {hint}")
    assert solved.refitted and solved.run  # noqa: PT018
    metering = Metering(
        judge, solved, solved.refitted, solved.run.network, [0, solved.run.network.duration_s]
    )
    stations = [_switched(judge, rules, solved, metering, x) for x in rules.stations]
    cuts = np.cumsum([x.size for x in stations])
    judge.network_runner.give_up_after(
        3 * len(solved.run.start_s) + 20 * int(solved.run.network.duration_s // 3600 + 1)
    )

    def score(shares: Array) -> float:
        allowance.spend()
        each = zip(stations, np.split(shares, cuts[:-1]), strict=True)
        found = best.judged({x.name: x.table(own) for x, own in each})
        return found.cost / metering.most_cost + _MISS * found.miss

    draws, size = np.random.default_rng(problem.asked.seed), int(cuts[-1])
    pairs = ((0.97, 0.97), (0.97, 0.6), (0.97, 0.3), (0.7, 0.7), (0.5, 0.5))
    starts = [[x for station in stations for x in station.guess(*pair)] for pair in pairs]
    with allowance.part(share):
        # SciPy would hide a fault in the study behind an error of its own.
        least, idle = score(np.array(starts[0])), 0
        while idle < _PATIENCE:
            crowd = np.vstack((starts, draws.random((12, size))))
            # Stations hardly depend on each other, so a trial changes only a few levels.
            found = differential_evolution(
                score,
                Bounds(np.zeros(size), np.ones(size)),
                init=crowd,
                maxiter=_GENERATIONS + 2 * size,
                recombination=min(4 / size, 0.8),
                tol=1e-4,
                polish=False,
                seed=draws,
            )
            idle, least = (idle + 1) * (found.fun > least - 1e-5), min(least, found.fun)
            starts = [found.x.tolist()] if idle % 2 == 0 else starts[:1]
    return best.found()


def _switched(
    judge: Judge, rules: Rules, solved: Outcome, metering: Metering, name: str
) -> Switched:
    problem, fed = judge.problem, rules.feeds[name]
    asked, refit, today = (
        problem.asked.triggers,
        judge.start.stations[name].refit,
        problem.station(name).triggers,
    )
    assert asked
    watched = [
        x[0]
        for line in logic.commands(judge.binding.inp, refit.links)
        if (x := logic.trigger(line))
    ]
    tank = (
        asked.tanks.get(name)
        or (today and today.tank)
        or next((x for x in (*watched, *fed) if x in fed), None)
    )
    if tank not in fed:
        hint = suggest(tank or "", fed, "tanks that it fills")
        raise problem.error(
            ("triggers", "tanks", name), f"Name a tank that this station fills. {hint}"
        )
    bottom, top = judge.binding.tank_limits(tank, ())
    low = np.ceil(100 * max(bottom, *(x.low for x in rules.tanks if x.name == tank)) + 0.5) / 100
    if (high := np.floor(100 * top - 1) / 100) < low + 2 * _GRAIN_M:
        raise problem.error(
            ("triggers", "tanks", name), f"Tank {tank} has too little depth. Name another."
        )
    units = refit.count or len(refit.links) - len(refit.standby)
    periods = _periods(solved, metering, name) if asked.periods is None else asked.periods
    return Switched(name, tank, low, high, units, periods)


def _periods(solved: Outcome, metering: Metering, station: str) -> tuple[Hours, ...]:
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
