"""Run the searches that a study asks for, and confirm their answer as `retrofit run` would.

The searches run in the order setpoint, equipment, operation (a schedule or trigger levels). Each
starts from the answer of the one before, and gets an equal share of the budget that is left.

A search compares candidates with quick runs. Its best few are then run in full, on the settled
year if the study has one, and the best that is still feasible there is the answer.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from retrofit.core.cache import ResultCache
from retrofit.core.errors import RetrofitError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import joined, say
from retrofit.search.equipment.driver import find_equipment
from retrofit.search.guards.driver import find_guarded_schedule
from retrofit.search.operation.operation_finalists import OperationFinalists
from retrofit.search.operation.trigger_search import find_triggers
from retrofit.search.optimiser.finalists import MOST_FINALISTS, Loss, choose_finalist, run_in_full
from retrofit.search.optimiser.lowest_setpoint import find_setpoints
from retrofit.search.optimiser.results import (
    OptimiserResult,
    SearchResult,
    Violation,
)
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.search_workers import open_workers
from retrofit.search.optimiser.user_ranking import CONSTRAINT, how_applied
from retrofit.search.schedule.driver import check_schedule, find_schedule
from retrofit.search.space.problem import OPTIMISED, SearchProblem, with_standby
from retrofit.search.sweep.driver import Progress, usual_timeout_s
from retrofit.search.workers.supervisor import check_jobs
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.reader import check_study
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.run.study_reader import open_year

_USUAL_S = 60.0
_SLOW_MODEL_RUNS, _SLOW_MODEL_S = 14, 240.0  # a guarded search's default: in baselines, and at most
_LONG_RUNS_CACHED = 24
_KINDS = {"setpoint": say("setpoint"), "schedule": say("schedule"), "triggers": say("triggers")}

Search = Callable[[SearchProblem, SearchBudget, float], SearchResult]


def run_optimiser(
    problem: SearchProblem, jobs: int | None = None, progress: Progress | None = None
) -> OptimiserResult:
    """Run all the searches of a problem, and return the confirmed answer."""
    check_jobs(jobs)
    request, origin = problem.request, problem.origin
    seconds = request.time_limit or (math.inf if request.evaluations else _USUAL_S)
    budget = SearchBudget(seconds, request.evaluations or math.inf, progress)
    # The user's own scenarios are checked now, and not after the search.
    spec = check_study(problem.tables, origin)
    catalogue = Catalogue(spec, origin)
    long_runs = ResultCache(_LONG_RUNS_CACHED + len(spec.scenarios))
    runner, start = open_year(spec, origin, catalogue, long_runs=long_runs), time.monotonic()
    baseline = runner.run_baseline()
    baseline_s = time.monotonic() - start
    if request.schedule and request.schedule.guard_levels and not request.time_limit:
        # On a large model, a minute would end before the first trial.
        budget.extend_to(min(_SLOW_MODEL_RUNS * baseline_s, _SLOW_MODEL_S))
    years = spec.economics.life if spec.economics and spec.economics.demand_growth else 0
    # Set time aside for the full runs of the study's scenarios and of the finalists.
    full_runs = len(spec.scenarios) + 3 + MOST_FINALISTS * runner.settles
    budget.reserve(0.3 + baseline_s * full_runs * (1 + years / 2))
    if runner.source.model:
        problem = with_standby(problem, runner.source.model)
    searches = list(_requested_searches(problem, baseline, jobs, usual_timeout_s(baseline_s)))
    with open_workers(problem, jobs) as budget.workers:
        parts, results = _search_in_turn(problem, searches, budget)
        settled_runs = long_runs if runner.settles else None
        answers = [
            _confirm(start, [*parts, x], budget, settled_runs, only_search=len(searches) == 1)
            for start, x in results
        ]
    best, _ = min(answers, key=lambda x: (bool(x[0].violations), x[1]))
    return replace(best, seconds=answers[-1][0].seconds)


def _search_in_turn(
    problem: SearchProblem, searches: list[Search], budget: SearchBudget
) -> tuple[list[SearchResult], list[tuple[SearchProblem, SearchResult]]]:
    """Return what the earlier searches found, and each start of the last with what it found."""
    parts, start_points, results = list[SearchResult](), [problem], list[SearchResult]()
    for i, search in enumerate(searches):
        # The equipment that is best as it is run today need not be the best to retime.
        results = []
        for j, start_point in enumerate(start_points):
            share = 1 / (len(searches) - i) / (len(start_points) - j)
            if not (results and budget.interrupted):
                results.append(_run_search(search, start_point, budget, share))
        # A later search may still meet a user's constraint.
        is_stuck = any(x.limit != CONSTRAINT for x in results[0].violations)
        if i + 1 == len(searches) or is_stuck or budget.interrupted:
            break
        parts.append(results[0])
        start_points = [results[0].best[0], *results[0].runners_up]
    return parts, list(zip(start_points, results, strict=False))


def _run_search(
    search: Search, problem: SearchProblem, budget: SearchBudget, share: float
) -> SearchResult:
    found = search(problem, budget, share)
    if not found.best and budget.interrupted:
        raise KeyboardInterrupt
    if not found.best:
        raise RetrofitError("The search ended before it had an answer. Allow it more time.")
    return found


def _requested_searches(
    problem: SearchProblem, baseline: CaseResult, jobs: int | None, timeout_s: float
) -> Iterator[Search]:
    request = problem.request
    # The search for equipment finds the setpoints of its own stations.
    setpoint, equipped = request.setpoint, set(request.equipment)
    if setpoint and (not equipped or set(setpoint.stations) - equipped or setpoint.valves):
        yield find_setpoints
    if request.equipment:
        yield partial(find_equipment, baseline=baseline, jobs=jobs, timeout_s=timeout_s)
    if request.schedule:
        check_schedule(problem)
        yield find_guarded_schedule if request.schedule.guard_levels else find_schedule
    if request.triggers:
        yield find_triggers


def _confirm(
    start: SearchProblem,
    parts: list[SearchResult],
    budget: SearchBudget,
    long_runs: ResultCache | None,
    *,
    only_search: bool,
) -> tuple[OptimiserResult, Loss]:
    """Choose the best finalist that is feasible in full. With `long_runs`, the year is settled."""
    last = parts[-1]
    if last.kind in ("schedule", "triggers"):
        chosen = OperationFinalists(start, budget, long_runs).choose(last)
    else:
        chosen = choose_finalist(last, budget, long_runs)
    problem, comparison, violations, verdict = chosen.run
    # The finalists' stage states the rules of operation again.
    findings = list(dict.fromkeys([*(x for y in parts for x in y.findings), *chosen.findings]))
    if problem.goals:
        findings.append(how_applied(problem.goals, last, None if violations else verdict))
    if long_runs:
        comparison = run_in_full(problem, long_runs)
    *others, result = comparison.outcomes
    if last.kind != "equipment" and any(x.kind == "equipment" for x in parts):
        message = say(
            "Equipment was ranked under today's controls, and only the first {count} of the "
            "shortlist had their {kind} searched.",
            count=1 + len(parts[-2].runners_up),
            kind=_KINDS[last.kind],
        )
        findings.append(Finding(Code.SEARCHED_IN_TURN, "info", message))
    if any(x["name"] == OPTIMISED for x in problem.tables.get("scenarios", ())):
        message = say(
            'The study\'s own scenario "{name}" is left out. Rename it to compare the two.',
            name=OPTIMISED,
        )
        findings.append(Finding(Code.SCENARIO_REPLACED, "info", message))
    if violations:
        findings.insert(0, _nothing_feasible(violations, last.exhaustive))
        if result.status == "ok":
            result = replace(result, status="infeasible")
    comparison = replace(comparison, outcomes=(*others, with_findings(result, *findings)))
    answer = OptimiserResult(
        problem=problem,
        comparison=comparison,
        parts=tuple(parts),
        violations=tuple(violations),
        findings=tuple(findings),
        optimal=only_search and last.exhaustive and not violations and chosen.led_the_search,
        stopped=budget.stopped or "finished",
        evaluations=round(budget.evaluations),
        seconds=budget.seconds,
        keeps_controls=chosen.keeps_controls,
    )
    return answer, chosen.run.loss


def _nothing_feasible(violations: list[Violation], exhaustive: bool) -> Finding:
    """Return the finding that names the limits which the nearest miss breaks most."""
    first = {x.limit: x for x in sorted(violations, key=lambda x: x.size)}
    worst = sorted(first.values(), key=lambda x: -x.size)[:3]
    start = say(
        "No candidate is feasible, and this is the nearest miss."
        if exhaustive
        else "Nothing feasible was found, and this is the nearest miss."
    )
    binds = (
        say(
            "So does `{limit}`: {why}" if i else "What binds is `{limit}`: {why}",
            limit=x.limit,
            why=x.message,
        )
        for i, x in enumerate(worst)
    )
    return Finding(Code.NOTHING_FEASIBLE, "error", joined(" ", (start, *binds)))
