"""Run schedules or trigger levels as whole simulations, and keep the best few."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from retrofit.core.cache import ResultCache
from retrofit.core.phrases import say
from retrofit.search.operation.judge import OperationJudge, OperationTrial, TrialRequest
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.user_ranking import broken_constraints, user_verdict
from retrofit.search.space.problem import SearchProblem, Tables
from retrofit.study.results.case_result import CaseResult

_MOST_KEPT, _VERDICTS_KEPT = 6, 4096
_STANDING_BY = 8
_SWITCHING_OFF = {"triggers": "none", "schedule": "none", "guards": "none", "always_on": False}


class BestOperations:
    """The best trials of one search so far: those that miss least, and then cost least."""

    def __init__(
        self, problem: SearchProblem, budget: SearchBudget, also: tuple[str, ...] = ()
    ) -> None:
        """The stations' keys in `also` are switched off in favour of the one that is searched."""
        self.judge = judge = OperationJudge(problem)
        self.simulator, self.rules, self._budget = judge.simulator, judge.rules, budget
        self._workers = budget.workers.sharing(judge, OperationJudge, problem)
        off = _SWITCHING_OFF | dict.fromkeys(also, "none")
        self._cleared_keys = {
            name: {x: y for x, y in off.items() if getattr(problem.station(name), x)}
            for name in self.rules.stations
        }
        self._verdicts = ResultCache(_VERDICTS_KEPT)
        self.best: list[OperationTrial] = []
        self._feasible: dict[float, dict[str, Tables]] = {}  # by cost, if there are [checks]

    def stations(self, tables: Mapping[str, Tables]) -> dict[str, Tables]:
        """Return the scenario's stations, given the `schedule` or `triggers` of some."""
        return {name: self._cleared_keys[name] | {self.judge.kind: x} for name, x in tables.items()}

    def run_any(self) -> CaseResult:
        """Return any case that solves. With no controls yet, that may need the pumps off."""
        stations, off = self.simulator.start.stations, {}
        for name, own in self._cleared_keys.items():
            setup = stations[name].setup
            duty = next(x for x in setup.links if x not in setup.standby)
            off[name] = own | {"schedule": {duty: "off"}, "speed": "none"}
            off[name] |= {"count": 1} if setup.count else {}
        return self.simulator.run_any(off)

    def try_each(self, requests: Iterable[TrialRequest]) -> Iterator[OperationTrial]:
        """Yield the trials of some candidates in turn, each paid for from the budget."""
        for trial in self._workers.map(OperationJudge.run, requests):
            self._budget.spend()
            yield trial

    def proved(self, trial: OperationTrial) -> OperationTrial:
        """Run a trial with no miss for weeks, and then with more and with less demand.

        Return it with the cost of those weeks, and with the first miss that the runs show.
        """
        proofs = self.judge.proofs(trial.stations) if not trial.miss else []
        for proof, longer in zip(proofs, self.try_each(proofs), strict=True):
            trial = replace(longer, cost=trial.cost) if proof.growth else longer
            if trial.miss:
                break
        return trial

    def judged(self, trial: OperationTrial) -> OperationTrial:
        """Apply the user's functions to a trial with no miss."""
        problem, stations = self.simulator.problem, trial.stations
        if not problem.goals or trial.miss:
            return trial
        verdict = self._verdicts(repr(stations), lambda: user_verdict(problem.changed(stations)))
        return replace(trial, verdict=verdict, violations=broken_constraints(verdict))

    def keep(self, trial: OperationTrial) -> OperationTrial:
        """Apply the user's functions to a trial, and keep it if it is among the best."""
        trial, problem, stations = self.judged(trial), self.simulator.problem, trial.stations
        if problem.spec.checks and not trial.violations:
            self._feasible.setdefault(trial.cost, stations)
        if all(x.stations != stations for x in self.best):
            ranked = sorted([*self.best, trial], key=lambda x: (x.miss, x.verdict, x.cost))
            self.best = ranked[:_MOST_KEPT]
        if not self.best[0].miss:
            self._budget.note = say(", best {cost:,.0f} a year", cost=self.best[0].cost)
        return trial

    def _dearer(self) -> list[dict[str, Tables]]:
        """Choose feasible trials over the whole range of costs, in case the best fail a check.

        The best few are nearly alike, so they mostly pass or fail together.
        """
        costs = np.sort([*self._feasible])[_MOST_KEPT:]
        if not costs.size:
            return []
        wanted = costs[0] + np.linspace(0, 1, _STANDING_BY) ** 2 * (costs[-1] - costs[0])
        places = np.unique(np.searchsorted(costs, wanted).clip(max=costs.size - 1))
        return [self._feasible[x] for x in costs[places].tolist()]

    def result(self, candidates: int | None = None) -> SearchResult:
        """Return the search's result. `candidates` is their number, if all were tried."""
        best = [x for x in self.best if not (x.miss or x.verdict.broken)] or self.best[:1]
        chosen = [x.stations for x in best]
        chosen += [x for x in self._dearer() if x not in chosen]
        return SearchResult(
            self.judge.kind,
            [self.simulator.problem.changed(x) for x in chosen] or [self.simulator.problem],
            best[0].violations if best else [],
            candidates,
        )
