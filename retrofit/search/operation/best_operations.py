"""The best ways of operating so far, each judged by a whole simulation."""

from collections.abc import Mapping
from dataclasses import dataclass

from retrofit.core.arrays import Array
from retrofit.search.operation.rules import OperatingRules, OperationResult
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.problem import Tables
from retrofit.search.optimiser.results import Violation
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.study.results.case_result import CaseResult

_KEPT = 6
_UNSOLVED = 100.0
_OFF = {"triggers": "none", "schedule": "none", "always_on": False}


@dataclass(frozen=True)
class JudgedOperation:
    stations: dict[str, Tables]
    violations: list[Violation]
    miss: float
    cost: float
    apart: Array  # as `Rules.apart` gives it


class BestOperations:
    def __init__(
        self,
        kind: str,
        judge: CandidateSimulator,
        rules: OperatingRules,
        search_budget: SearchBudget,
        also: tuple[str, ...] = (),
    ) -> None:
        """`also` are further keys of a station that the answer takes the place of."""
        self._kind, self._judge, self._rules, self._allowance = kind, judge, rules, search_budget
        off = _OFF | dict.fromkeys(also, "none")
        self._cleared = {
            name: {x: y for x, y in off.items() if getattr(judge.problem.station(name), x)}
            for name in rules.stations
        }
        self.best: list[JudgedOperation] = []

    def stations(self, tables: Mapping[str, Tables]) -> dict[str, Tables]:
        return {name: own | {self._kind: tables[name]} for name, own in self._cleared.items()}

    def any_solved(self) -> CaseResult:
        """A model that has no controls yet may run only with its pumps off."""
        stations, off = self._judge.start.stations, {}
        for name, own in self._cleared.items():
            setup = stations[name].setup
            duty = next(x for x in setup.links if x not in setup.standby)
            off[name] = own | {"schedule": {duty: "off"}, "speed": "none"}
            off[name] |= {"count": 1} if setup.count else {}
        return self._judge.any_solved(off)

    def judged(self, tables: Mapping[str, Tables]) -> JudgedOperation:
        """`tables` are each station's `schedule` or `triggers`."""
        judge, stations = self._judge, self.stations(tables)
        outcome = judge.outcome(judge.case(stations))
        violations = self._rules.violations(outcome)
        size = sum(x.size for x in violations) if outcome.bill else _UNSOLVED
        found = JudgedOperation(
            stations,
            violations,
            size,
            judge.cost(outcome) if outcome.bill else 0.0,
            self._rules.apart(outcome),
        )
        if all(x.stations != stations for x in self.best):
            self.best = sorted([*self.best, found], key=lambda x: (x.miss, x.cost))[:_KEPT]
        if not self.best[0].miss:
            self._allowance.note = f", best {self.best[0].cost:,.0f} a year"
        return found

    def found(self, candidates: int | None = None) -> OperationResult:
        """`candidates` is their number, if all were judged."""
        best = [x for x in self.best if not x.miss] or self.best[:1]
        return OperationResult(
            self._kind,
            [self._judge.problem.changed(x.stations) for x in best] or [self._judge.problem],
            best[0].violations if best else [],
            candidates,
            list(self._rules.findings()),
            rules=self._rules,
        )
