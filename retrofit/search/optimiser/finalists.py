"""Run a search's best few in full, as `retrofit run` would, and choose the answer among them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from retrofit.core.cache import ResultCache
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.search.optimiser.results import (
    CHECKS,
    SearchResult,
    Violation,
    passed_over,
)
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.user_ranking import broken_constraints
from retrofit.search.space.problem import SearchProblem
from retrofit.search.space.user_goals import UserVerdict
from retrofit.search.sweep.results import AGREES
from retrofit.study.files.reader import check_study
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison, run_study

MOST_FINALISTS = 6

Loss = tuple[float, ...]


class FinalistRun(NamedTuple):
    """A candidate's full run, the limits that it breaks there, and what a user's functions say."""

    problem: SearchProblem
    comparison: Comparison
    violations: list[Violation]
    verdict: UserVerdict

    @property
    def result(self) -> CaseResult:
        """The candidate's own result."""
        return self.comparison.outcomes[-1]

    @property
    def loss(self) -> Loss:
        """What answers are ordered by: a user's goal, NPV negated, the bill and the energy."""
        result, goal = self.result, self.problem.request.goal
        npv = result.appraisal.npv if result.appraisal and goal != "annual_cost" else 0.0
        if result.bill is None:
            return math.inf, -npv, math.inf, math.inf
        return self.verdict.loss, -npv, result.bill.annual_cost, result.bill.annual_energy_kwh


@dataclass
class ChosenFinalist:
    """The answer, or else the nearest miss, with what is to be said of those that lost to it."""

    run: FinalistRun
    led_the_search: bool
    findings: list[Finding] = field(default_factory=list)
    keeps_controls: bool = False  # it is today's operation


def run_in_full(
    problem: SearchProblem, long_runs: ResultCache | None, *, alone: bool = False
) -> Comparison:
    """Run the answer in full. `alone` omits the user's scenarios and what only a verdict needs."""
    tables = problem.study(alone=False)
    if alone:
        tables = {x: y for x, y in tables.items() if x != "uncertainty"}
        tables["scenarios"] = [problem.scenario]
    spec = check_study(tables, problem.origin)
    return run_study(spec, problem.origin, long_runs=long_runs, check_demand=not alone)


def run_finalist(
    problem: SearchProblem,
    long_runs: ResultCache | None,
    check: Callable[[Comparison], list[Violation]],
) -> FinalistRun:
    """Run one candidate in full, and apply `check` and then the user's functions."""
    comparison = run_in_full(problem, long_runs, alone=long_runs is not None)
    violations, verdict = check(comparison), UserVerdict()
    if problem.goals and not violations:
        verdict = problem.goals.judge(comparison)
        violations = broken_constraints(verdict)
    return FinalistRun(problem, comparison, violations, verdict)


def choose_finalist(
    found: SearchResult, budget: SearchBudget, long_runs: ResultCache | None
) -> ChosenFinalist:
    """Run the search's best in full, in its order, until one is feasible.

    A settled year may order them otherwise, so with `long_runs` all are run that there is time for.
    """

    def check(comparison: Comparison) -> list[Violation]:
        return found.violations or found.check(comparison.outcomes[-1])

    runs = []
    for problem in found.best:
        runs.append(run_finalist(problem, long_runs, check))
        is_enough = long_runs is None or not budget.has_time_for(0) or len(runs) >= MOST_FINALISTS
        if is_enough and any(not x.violations for x in runs):
            break
    feasible = (i for i, x in enumerate(runs) if not x.violations)
    place = min(feasible, key=lambda i: runs[i].loss, default=0)
    findings = [*next_best(runs[0].violations * bool(place))]
    if found.expected:
        findings += _other_bill(found.expected[place], runs[place].result)
    if not runs[place].violations:
        findings += passed_over(better_finalists(runs, place))
    if long_runs:
        message = say(
            "Candidates were compared on one period. Finalists on the settled year: {count}.",
            count=len(runs),
        )
        findings.append(Finding(Code.FINALISTS_SETTLED, "info", message))
    return ChosenFinalist(runs[place], not place, findings)


def better_finalists(runs: list[FinalistRun], place: int) -> Iterator[tuple[str, Violation]]:
    """Name each refused finalist with a lower bill or an earlier rank, and give its violation."""
    chosen = runs[place].result.bill
    for i, run in enumerate(runs):
        if run.violations and chosen and (bill := run.result.bill):  # noqa: SIM102
            if i < place or bill.annual_cost < chosen.annual_cost:
                name = say("one with a bill of {cost:,.0f} a year", cost=bill.annual_cost)
                yield name, run.violations[0]


def next_best(refusal: list[Violation]) -> Iterator[Finding]:
    """Warn that the search's best was refused for these violations, if there are any."""
    if refusal and refusal[0].limit != CHECKS:
        message = say(
            "A full run refused the search's best, so this is the next best. {why}",
            why=refusal[0].message,
        )
        yield Finding(Code.NOT_CONFIRMED, "warning", message)


def _other_bill(expected: float, result: CaseResult) -> Iterator[Finding]:
    """Warn if the full run of one period gives another bill than the search did."""
    if not result.bill or result.settled:
        return
    if abs(expected - (full := result.bill.annual_cost)) > AGREES * full + 1e-6:
        message = say(
            "The search had a bill of {expected:,.0f} a year, and the full run {full:,.0f}. This "
            "model's results hang on last digits: look for a tank or a control that switches very "
            "often.",
            expected=expected,
            full=full,
        )
        yield Finding(Code.NOT_CONFIRMED, "warning", message)
