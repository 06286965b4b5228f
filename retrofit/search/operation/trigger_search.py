"""Search for the cheapest trigger levels, from today's operation.

Each step moves the levels of one or two stations at random, and is taken if it scores better: its
cost plus a penalty for the rules that it breaks. A station keeps today's controls until levels of
its own do better. On a settled year a trial is some days in a row, and what a round of steps has
gained stands only once it has held for weeks, also with more and with less demand.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import suggest
from retrofit.core.phrases import say
from retrofit.search.operation.best_operations import BestOperations
from retrofit.search.operation.judge import OperationTrial, TrialRequest
from retrofit.search.operation.rules import LEAST_MISS
from retrofit.search.operation.slot_prices import SlotPrices
from retrofit.search.operation.todays_limits import CHANCE, KEPT
from retrofit.search.operation.trigger_levels import TriggeredStation, triggered_station
from retrofit.search.optimiser.days_in_a_row import TrialDays
from retrofit.search.optimiser.results import SearchResult, Violation
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.space.problem import SearchProblem

_FAILED = 1000.0  # above the asinh of any number
_ROUND = 30  # steps
_PATIENCE = 2  # rounds with no gain, for each station and once more
_SPREADS = (0.03, 0.1, 0.3)  # of a step, in shares
_PENALTY = 3.0  # for a miss of size 1, in costs of running every pump
_LEAST_GAIN = 1e-4
_PROOFS = 3  # evaluations that are kept back to prove the last round

Shares = dict[str, Array]  # by station; one that is left out keeps today's controls


class ScoredLevels(NamedTuple):
    """A candidate, with its trial."""

    shares: Shares
    trial: OperationTrial
    score: float


def find_triggers(problem: SearchProblem, budget: SearchBudget, share: float) -> SearchResult:
    """Search for the cheapest trigger levels, with this share of the budget."""
    request = problem.request.triggers
    assert request
    best = BestOperations(problem, budget)
    simulator, rules, solved = best.simulator, best.rules, best.run_any()
    for name in (x for x in request.tanks if x not in rules.stations):
        hint = suggest(name, rules.stations, "stations that are searched")
        raise problem.error(("triggers", "tanks", name), f"Name each tank by its station. {hint}")
    assert solved.scenario_model and solved.run  # noqa: PT018
    network = solved.run.network
    prices = SlotPrices(simulator, solved, solved.scenario_model, network, [0, network.duration_s])
    stations = [triggered_station(simulator, rules, solved, prices, x) for x in rules.stations]
    search = TriggerSearch(best, budget, stations, prices.most_cost)
    with budget.part(share):
        search.run()
    if search.unproved and not any(x.stations and not x.miss for x in best.best):
        best.keep(search.unproved.trial)  # It is proved as a finalist.
    return best.result()


class TriggerSearch:
    """The local search. `most_cost` is that of running every pump, which scales the scores."""

    def __init__(
        self,
        best: BestOperations,
        budget: SearchBudget,
        stations: Sequence[TriggeredStation],
        most_cost: float,
    ) -> None:
        self._best, self._budget, self._most_cost = best, budget, most_cost
        self._stations, self._problem = {x.name: x for x in stations}, best.simulator.problem
        self._random = np.random.default_rng(self._problem.request.seed)
        self.unproved: ScoredLevels | None = None  # the best that may hold, and has had no proof
        self._floors: dict[str, float] = {}  # by tank, in shares of its range
        self._days = None
        if weeks := best.rules.proving_days:
            self._days = TrialDays(max(weeks.judged // 5, 2), max(weeks.judged // 14, 1))

    def run(self) -> None:
        """Improve each of the first guesses in turn, the best first."""
        each = zip(*(x.first_guesses() for x in self._stations.values()), strict=True)
        guesses = [dict(zip(self._stations, x, strict=True)) for x in each]
        if self._days:
            (today,) = self._best.try_each([TrialRequest({}, self._days, by_station=True)])
            self._floors = {x: min(y - CHANCE, KEPT) for x, y in today.lowest_shares.items()}
        for start in sorted(self._try_each([*guesses, {}]), key=lambda x: x.score):
            self._improve(start)

    def _improve(self, current: ScoredLevels) -> None:
        """Make rounds of steps until several in a row gain nothing."""
        held, idle = self._prove(current), 0
        while idle < _PATIENCE * (1 + len(self._stations)):
            idle, found = idle + 1, self._round(current)
            if found is current:
                continue
            trial = self._prove(found)
            is_worse = trial.miss and not held.miss
            if not is_worse and self._score(trial) < self._score(held):
                current, held, idle = found, trial, 0

    def _round(self, current: ScoredLevels) -> ScoredLevels:
        """Try a round of steps, each from the best so far."""
        left = int(min(_ROUND, max(self._budget.evaluations_left - _PROOFS, 1)))
        while left:
            # All are drawn first, so that the draws do not depend on how many are run at once.
            steps = [self._step(current.shares) for _ in range(left)]
            for found in self._try_each(steps):
                left -= 1
                if found.score < current.score - _LEAST_GAIN:
                    current = found
                    break
        return current

    def _step(self, shares: Shares) -> Shares:
        """Return the shares with some of one or two stations' moved at random."""
        random, names, moved = self._random, list(self._stations), dict(shares)
        for name in (names[x] for x in random.integers(len(names), size=random.choice((1, 1, 2)))):
            if name not in moved or random.random() < 0.05:
                guesses = self._stations[name].first_guesses()
                moved[name] = guesses[random.integers(len(guesses))]
            size = len(moved[name])
            chosen = (random.random(size) < 0.4) | (np.arange(size) == random.integers(size))
            step = random.normal(0, random.choice(_SPREADS), size)
            moved[name] = (moved[name] + chosen * step).clip(0, 1)
        return moved

    def _try_each(self, candidates: list[Shares]) -> Iterator[ScoredLevels]:
        best = self._best
        tables = (
            {name: x.table(shares[name]) for name, x in self._stations.items() if name in shares}
            for shares in candidates
        )
        trials = best.try_each(
            TrialRequest(best.stations(x), self._days, by_station=bool(self._floors))
            for x in tables
        )
        for shares, trial in zip(candidates, map(self._with_floors, trials), strict=True):
            # One that may hold is kept only when it is proved.
            judged = best.keep(trial) if trial.miss or not self._days else best.judged(trial)
            found = ScoredLevels(shares, judged, self._score(judged))
            if not (trial.miss or (self.unproved and self.unproved.score <= found.score)):
                self.unproved = found
            yield found

    def _with_floors(self, trial: OperationTrial) -> OperationTrial:
        """Give a trial a miss for each tank that it leaves with little to spare."""
        low = [
            Violation(
                "tank_low",
                say("Tank {name} falls to {share:.0%} of its range.", name=name, share=share),
                LEAST_MISS + self._floors[name] - share,
            )
            for name, share in trial.lowest_shares.items()
            if share < self._floors.get(name, -math.inf)
        ]
        miss = trial.miss + sum(x.size for x in low)
        return replace(trial, violations=[*trial.violations, *low], miss=miss)

    def _prove(self, found: ScoredLevels) -> OperationTrial:
        trial = self._best.keep(self._best.proved(found.trial))
        if found is self.unproved:
            self.unproved = None
        return trial

    def _score(self, trial: OperationTrial) -> float:
        value = trial.cost / self._most_cost + _PENALTY * trial.miss
        if (goals := self._problem.goals) is None:
            return value
        # A user's goal has no known scale, so any trial that fails must score worse than all.
        if trial.violations:
            return _FAILED * (2 if trial.miss else 1) + value
        return math.asinh(trial.verdict.loss) if goals.goal else value
