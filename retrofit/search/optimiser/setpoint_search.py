"""The search for the lowest setpoint that serves every customer, of a station or of valves.

1. A run at full speed, or wide open, shows what each step needs: the value at the sensor, less the
   pressure that the worst-served customer has to spare.
2. The lowest setpoint of the right shape that covers those needs is run. A new setpoint changes the
   needs a little, so this is repeated a few times.
3. The values are lowered, all together and then one by one, until a notch less would fail.
4. With tanks, a higher setpoint is not always safer. So if nothing serves yet, the whole range is
   scanned from below, and step 3 is repeated.
5. If the user gives a Python goal or constraint, all the values are raised by what suits it best.
6. If the answer fails one of the study's checks, all the values are raised until it passes.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from retrofit.control.quantities import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import joined, say
from retrofit.network.simulation.record import Simulation
from retrofit.search.optimiser.bisection import last_true
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.results import (
    CHECKS,
    Violation,
    passed_over,
    violations_of,
    with_demand,
)
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.search_workers import SharedState
from retrofit.search.optimiser.setpoint_profile import NOTCH_M, Notches, SetpointShape
from retrofit.search.optimiser.user_ranking import user_verdict
from retrofit.search.space.problem import SearchProblem
from retrofit.search.space.user_goals import UserVerdict
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.cases import Case
from retrofit.study.schema.optimise import SetpointSearchSpec
from retrofit.study.sources.network.service_checks import service_floors

_TOO_LOW = ("min_pressure", "capacity", "supply", "not_simulated")
OUT_OF_REACH = "4000 m"
_ROUNDS, _SCANNED = 4, 16
_GROWTH_STEP = 0.02


@dataclass(frozen=True)
class ObservedSteps:
    """What one setpoint gave, at each step that it was held and at every demand."""

    clock_s: Array
    flow: Array
    seconds: Array
    value: Array  # at the sensor, in m
    spare: Array  # the worst-served customer's pressure above the limit, in m
    over: Array  # 1 where the station or valve gives more than its setpoint
    violations: list[Violation]

    @property
    def too_low(self) -> Violation | None:
        """The first violation which shows that the setpoint is too low, if any."""
        found = next((x for x in self.violations if x.limit in _TOO_LOW), None)
        if found is None and self.spare.min(initial=0) < -1e-3:
            return Violation("min_pressure", say("A customer falls just under the least pressure."))
        return found


class SetpointSearch(ABC):
    """The steps that the searches of stations and of valves share."""

    _headroom = 1  # how many times the highest value seen a setpoint may be

    def __init__(
        self, problem: SearchProblem, request: SetpointSearchSpec, budget: SearchBudget, *key: str
    ) -> None:
        self._key, self._request, self._budget = key, request, budget
        self._simulator = CandidateSimulator(problem, *key)
        if not self._simulator.limits.guards_pressure:
            message = 'The lowest setpoint needs a pressure to keep. Add min_pressure = "10 m".'
            raise problem.origin.error(("limits",), message)
        economics = problem.spec.economics
        years = range(economics.life + 1) if economics and economics.demand_growth else range(1)
        later = [(1 + (economics.demand_growth if economics else 0.0)) ** x for x in years]
        most = 1 + problem.request.demand_growth
        self._demands = sorted({1.0, most, later[-1]})
        if request.shape == "flow":
            # Each growth in between brings flows of its own.
            count = min(int(abs(most - 1) / _GROWTH_STEP), _SCANNED) + 2
            self._demands = sorted({*later, *np.linspace(1, most, count).tolist()})
        self._seen: dict[Notches, ObservedSteps] = {}
        self._shape, self._refusals = SetpointShape("constant", ()), list[Violation]()
        self._best: Notches = (1,)
        self._is_raised, self._top = False, 1
        self._passed_over: list[tuple[str, Violation]] = []
        self._run_ahead: dict[Notches, ObservedSteps] = {}  # by workers, and not yet paid for

    @property
    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """What its class is given beside the problem, the request and the budget."""

    @functools.cached_property
    def _workers(self) -> SharedState["SetpointSearch"]:
        make = functools.partial(_copy, type(self), self._arguments | {"request": self._request})
        return self._budget.workers.sharing(self, make, self._simulator.problem)

    @property
    @abstractmethod
    def label(self) -> str:
        """The best setpoint so far, in a few words."""

    @abstractmethod
    def applied(self, problem: SearchProblem) -> SearchProblem:
        """Return a problem whose scenario has the best setpoint so far."""

    @abstractmethod
    def _case(self, notches: Notches | None) -> Case:
        """Build the case with this setpoint, or with None one that is out of reach."""

    @abstractmethod
    def _steps(self, outcome: CaseResult, baseline: CaseResult | None) -> Array:
        """Return the arrays of ObservedSteps for one period, as the rows of a table."""

    @abstractmethod
    def _what_binds(self, why: str | None) -> str:
        """Say why the setpoint can go no lower. With no reason, no limit binds."""

    @abstractmethod
    def _cannot_hold(self, why: str | None) -> str:
        """Say that no setpoint can be held. With no reason, it is never in use."""

    @property
    def violations(self) -> list[Violation]:
        """The limits that are broken at that setpoint."""
        return self._seen[self._best].violations if self._best in self._seen else []

    def findings(self) -> Iterator[Finding]:
        """Say what would fail at a lower setpoint, if the search ran to its end."""
        yield from passed_over(self._passed_over)
        if not (self.violations or self._budget.stopped or self._is_raised):
            why = self._refusals[-1].message if self._refusals else None
            yield Finding(Code.LIMIT_BINDS, "info", self._what_binds(why))

    def _at_its_most(self) -> ObservedSteps:
        seen = self._simulate(None)
        if not seen.value.size:
            why = seen.violations[0].message if seen.violations else None
            raise self._simulator.problem.error(self._key, self._cannot_hold(why))
        return seen

    def find_highest(self, share: float) -> int | None:
        """Find a constant setpoint near the highest that breaks no limit, in notches."""
        values = self._at_its_most().value / NOTCH_M
        downwards = np.linspace(values.max(), 0.8 * values.min(), _SCANNED).clip(1)
        with self._budget.part(share):
            for trial, seen in self._try_each([(int(x),) for x in downwards]):
                if not seen.violations:
                    self._best = trial
                    return trial[0]
        return None

    def run(self, share: float, known: int | None = None) -> None:
        """Search with this share of the budget. `known` is a constant setpoint that serves."""
        seen = self._at_its_most()
        self._shape = SetpointShape.of(self._request, seen.flow)
        self._top = top = max(int(np.ceil(seen.value.max() / NOTCH_M)), 1) * self._headroom
        self._best = (max(round(float(np.median(seen.value)) / NOTCH_M), 1),) * self._shape.size
        with self._budget.part(share):
            served = self._approach(seen, top)
            self._lower_all()
            if (self.violations or not served) and known:
                self._best = (known,) * self._shape.size
                self._lower_all()
            elif (self.violations or not served) and self._scan(top):
                self._lower_all()
            if self._simulator.problem.goals and not self.violations:
                self._raise_for_functions(top)

    def raise_for_checks(self) -> None:
        """Raise all the values alike, by the least that passes the study's checks."""
        if self.violations or self._budget.interrupted:
            return
        lowest, label = self._best, self.label

        @functools.cache
        def failure(by: int) -> str:
            return self._simulator.failed_checks(self._case(tuple(x + by for x in lowest)))

        def is_allowed(by: int) -> bool:
            return not self._try(tuple(x + by for x in lowest)).violations

        if not failure(0):
            return
        most = last_true(is_allowed, self._top - min(lowest))
        if (by := last_true(lambda x: bool(failure(x)), most) + 1) <= most:
            self._best = tuple(x + by for x in lowest)
            self._refusals.append(Violation(CHECKS, failure(by - 1)))
            self._passed_over = [(label, Violation(CHECKS, failure(0)))]

    def _raise_for_functions(self, top: int) -> None:
        """Raise all the values alike, on ever finer grids, to suit the user's functions."""
        problem, lowest = self._simulator.problem, self._best
        verdicts: dict[int, UserVerdict] = {0: user_verdict(self.applied(problem))}
        if not (verdicts[0].broken or (problem.goals and problem.goals.goal)):
            return
        best, reach = 0, (most := top - min(lowest))
        try:
            while reach > 0:
                grid = np.linspace(max(best - reach, 0), min(best + reach, most), _SCANNED + 1)
                for by in sorted(set(grid.round().astype(int).tolist()) - set(verdicts)):
                    self._best = tuple(x + by for x in lowest)
                    if not self._try(self._best).violations:
                        verdicts[by] = user_verdict(self.applied(problem))
                        best = min(best, by, key=lambda x: (verdicts[x], x))
                spacing = grid[1] - grid[0]
                reach = int(np.ceil(spacing)) if spacing > 1 else 0
        finally:
            self._best, self._is_raised = tuple(x + best for x in lowest), best > 0

    def _approach(self, seen: ObservedSteps, top: int) -> bool:
        """Fit the setpoint to each step's need a few times, and return whether it serves."""
        tried, served = list[Notches](), False
        for _ in range(_ROUNDS):
            needed = seen.value - seen.spare
            tried.append(
                self._shape.lowest_above(seen.clock_s, seen.flow, seen.seconds, needed, top)
            )
            seen = self._try(tried[-1])
            if not seen.too_low or len(tried) == 1:
                self._best, served = tried[-1], not seen.too_low
            if not seen.value.size or tried[-1] in tried[:-1]:
                break
        return served

    def _scan(self, top: int) -> bool:
        """Try the whole range from below, and return whether that changed the best."""
        start = self._best
        low, high = 1 - max(start), top - min(start)
        near = (x for step in (0, 1, 2, 4, 8, 16, 32) for x in (step, high - step))
        rises = sorted({*near, *np.linspace(low, high, _SCANNED).astype(int).tolist()})
        trials = [tuple(min(max(x + by, 1), top) for x in start) for by in rises]
        for trial, seen in self._try_each(trials):
            if not seen.too_low and (not seen.violations or self._try(self._best).too_low):
                self._best = trial
                if not seen.violations:
                    break
        return self._best != start

    def _lower_all(self) -> None:
        """Lower all the values together, and then each by itself."""
        if not self._try(self._best).too_low:
            for place in (None, *range(self._shape.size)):
                self._lower(place)

    def _lower(self, place: int | None) -> None:
        """Lower one value, or all if `place` is None, as far as the customers are still served."""
        start, shape, feasible = self._best, self._shape, not self.violations

        def serves(by: int) -> bool:
            seen = self._try(trial := shape.lower(start, place, by))
            if miss := seen.too_low or (
                seen.violations[0] if feasible and seen.violations else None
            ):
                self._refusals.append(miss)
                return False
            # Below what the slowest speed gives, a lower figure would change nothing.
            if seen.over[shape.steps_affected(place, seen.clock_s, seen.flow)].all():
                return False
            self._best = trial
            return True

        most = (min(start) if place is None else start[place]) - 1
        last_true(
            serves, most, lambda x: self._look_ahead([shape.lower(start, place, y) for y in x])
        )

    def _look_ahead(self, likely: list[Notches]) -> None:
        """If the first of these setpoints is new, have any workers run it beside the next."""
        new = [x for x in dict.fromkeys(likely) if x not in self._seen and x not in self._run_ahead]
        if new[:1] == likely[:1] and len(new := new[: self._workers.at_once]) > 1:
            found = self._workers.map(SetpointSearch._observe, [(self._shape, x) for x in new])
            self._run_ahead.update(zip(new, found, strict=True))

    def _observe(self, setpoint: tuple[SetpointShape, Notches]) -> ObservedSteps:
        self._shape, notches = setpoint
        return self._simulate(notches)

    def _try_each(self, trials: list[Notches]) -> Iterator[tuple[Notches, ObservedSteps]]:
        for i, trial in enumerate(trials):
            self._look_ahead(trials[i:])
            yield trial, self._try(trial)

    def _try(self, notches: Notches) -> ObservedSteps:
        if notches not in self._seen:
            self._budget.spend(len(self._demands))
            ahead = self._run_ahead.pop(notches, None)
            self._seen[notches] = ahead or self._simulate(notches)
        return self._seen[notches]

    def _simulate(self, notches: Notches | None) -> ObservedSteps:
        """Simulate a setpoint at every demand that must be served."""
        simulator, case = self._simulator, self._case(notches)
        outcomes = [simulator.run(case.with_growth(x) if x != 1 else case) for x in self._demands]
        steps = [
            self._steps(*pair)
            for x in outcomes
            if x.bill
            for pair in zip_longest(x.each_period, simulator.baseline(x.case).each_period)
        ]
        series = np.hstack([np.empty((6, 0)), *steps])
        violations = []
        for factor, outcome in zip(self._demands, outcomes, strict=True):
            for x in violations_of(outcome):
                message = joined(" ", (with_demand(factor - 1), x.message))
                violations.append(x if factor == 1 else x._replace(message=message))
        return ObservedSteps(*series, violations)  # type: ignore[call-arg]

    def _spare(self, run: Simulation, baseline: CaseResult | None, noise: Array) -> Array:
        """Return the worst-served customer's margin at each step, less the controller's `noise`."""
        limits = self._simulator.limits
        spare = run.spare_pressure(limits) - noise
        if limits.service_pressure is not None and baseline and baseline.delivery:
            # Only each customer's lowest is recorded, so a step has at least these two to spare.
            ever = run.pressures.lowest_ever - service_floors(baseline, limits)
            above = run.pressures.lowest - limits.service_pressure - noise
            spare = np.fmin(spare, np.fmax(above, ever.min(initial=np.inf)))
        if run.held_by_valves and len(run.held) + len(run.held_by_valves) > 1:
            # Another controller may hold a customer at the limit, to within its own tolerance.
            spare = np.where(spare + noise >= -HOLD_TOLERANCE_M, np.fmax(spare, 0.0), spare)
        return np.asarray(spare)


def _copy(kind: type[Any], arguments: dict[str, Any], problem: SearchProblem) -> Any:
    """Make a search in a worker, where it only simulates and so needs no budget."""
    return kind(problem, budget=SearchBudget(0, 0, None), **arguments)
