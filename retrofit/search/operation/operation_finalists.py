"""Choose between today's operation and the best schedules or trigger levels of a search.

On a settled year, each finalist is first run for some weeks at today's demand, and at 5 % more and
less. The cheapest that hold are then run for the year. One of them is the answer only if it beats
today's operation by more than the band of the difference.
"""

import math
import time
from dataclasses import replace
from typing import NamedTuple

from retrofit.core.cache import ResultCache
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import joined, say
from retrofit.core.time_text import elapsed
from retrofit.search.operation.judge import OperationJudge, TrialRequest
from retrofit.search.operation.rules import END_LEVEL
from retrofit.search.operation.todays_limits import delivers
from retrofit.search.optimiser.finalists import (
    ChosenFinalist,
    FinalistRun,
    next_best,
    run_finalist,
)
from retrofit.search.optimiser.results import CHECKS, SearchResult, Violation, refused_by_checks
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.space.problem import SearchProblem
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison
from retrofit.study.settled.band import band

_SETTLED_FINALISTS = 2  # that hold, beyond which no more get a long run
_FINAL_RUNS = 4  # the answer and the baseline are run again with more and with less demand
_NOISE = 2e-4  # of the bill, where there is no band
# When a plain schedule is repeated, its tanks sooner or later fill, and one of several days may
# start a pump once more as it begins again. That costs no customer water.
_ONLY_TOLD = ("tank_full", "no_flow", "max_starts")


class ProvedFinalist(NamedTuple):
    """A finalist's cost over some weeks, with the faults that rule it out and those that do not."""

    problem: SearchProblem
    cost: float
    refusals: list[Violation]
    doubts: list[Violation]


class OperationFinalists:
    """The last stage of a search for operation, which began from the scenario of `start`."""

    def __init__(
        self, start: SearchProblem, budget: SearchBudget, long_runs: ResultCache | None
    ) -> None:
        self._start, self._budget, self._long_runs = start, budget, long_runs
        self._judge = OperationJudge(start)
        self._rules = self._judge.rules
        self._workers = budget.workers.sharing(self._judge, OperationJudge, start)

    def choose(self, found: SearchResult) -> ChosenFinalist:
        """Return the best finalist that holds and beats today's operation, or else that."""
        today = self._run_today()
        proved = self._prove_each(found)
        runs = self._run_each([x for x in proved if not x.refusals], today)
        winners = [x for x in runs if not x.violations and self._beats(x, today)]
        doubts = {id(x.problem): x.doubts for x in proved}
        first_run = next((x for x in runs if x.problem is found.best[0]), None)
        refusal = first_run.violations if first_run else proved[0].refusals
        findings = list(self._rules.findings())
        if winners:
            best = min(winners, key=lambda x: (bool(doubts[id(x.problem)]), x.loss))
            findings += next_best(refusal)
            if doubts[id(best.problem)]:
                findings.append(self._does_not_hold(doubts[id(best.problem)], is_answer=True))
        elif today.violations:
            best = first_run or self._run(found.best[0], today)
            best = best._replace(violations=refusal)
            if not found.violations and self._long_runs and refusal[0].limit != CHECKS:
                findings.append(self._does_not_hold(refusal, is_answer=False))
        else:
            best = today
            findings += self._why_today(found, refusal, runs)
        if not (best.violations or any(x.code == Code.PASSED_OVER for x in found.findings)):
            findings += self._refused_by_checks(runs, best)
        is_new = best is not today and not best.violations
        findings += self._how_far_tried(len(proved) * (not found.violations), len(runs), is_new)
        is_best_of_all = best.problem is found.best[0] or (best is today and not refusal)
        return ChosenFinalist(best, is_best_of_all, findings, best is today)

    def _refused_by_checks(self, runs: list[FinalistRun], answer: FinalistRun) -> list[Finding]:
        """Tell of the best finalist that would have beaten the answer, but for a check."""
        refused = (x for x in runs if x.violations and x.violations[0].limit == CHECKS)
        cheaper = [x for x in refused if self._costs_less(x, answer)]
        return [refused_by_checks(x.violations[0].message) for x in cheaper[:1]]

    def _how_far_tried(self, proved: int, settled: int, is_new: bool) -> list[Finding]:
        """Say which runs the finalists had, and what those leave open about a new operation."""
        if not (days := self._rules.proving_days):
            return [Finding(Code.ONE_PERIOD_TRIED, "info", _ONE_PERIOD)] * is_new
        message = say(
            "Finalists run for {days} days in a row, also with 5 % more and less demand: "
            "{proved}. Finalists on the settled year, beside today's operation: {count}.",
            days=days.judged,
            proved=proved,
            count=settled,
        )
        if is_new and self._rules.follows_levels:
            message = joined(" ", (message, _STARTS_COUNTED))
        return [Finding(Code.FINALISTS_SETTLED, "info", message)]

    def _run_today(self) -> FinalistRun:
        """Run the scenario that the search started from, under the controls that it has."""
        problem, days = self._start, self._rules.proving_days
        if not problem.starts_changed:
            problem = replace(problem, scenario={"name": problem.scenario["name"]}, idle={})

        def check(comparison: Comparison) -> list[Violation]:
            result = comparison.outcomes[-1]
            found = self._rules.violations(result, result)
            if days:
                found += self._rules.violations(self._judge.simulator.over(days).today())
            elif self._rules.follows_levels and _can_make_good(result):
                # Its bill has that water in it.
                found = [x for x in found if x.limit != END_LEVEL]
            if not (found or delivers(result)):
                return [Violation("supply", say("Today's operation does not deliver."))]
            return found

        return run_finalist(problem, self._long_runs, check)

    def _prove_each(self, found: SearchResult) -> list[ProvedFinalist]:
        """Run the finalists for some weeks. Once one holds, stop when time runs short."""
        if found.violations:
            return [ProvedFinalist(found.best[0], math.inf, found.violations, [])]
        proved = list[ProvedFinalist]()
        for problem in found.best:
            if any(not x.refusals for x in proved) and not self._budget.has_time_for(0):
                break
            proved.append(self._prove(problem))
        return proved

    def _prove(self, problem: SearchProblem) -> ProvedFinalist:
        requests: list[TrialRequest] = self._judge.proofs(problem.scenario.get("stations", {}))
        cost, refusals, doubts = 0.0, list[Violation](), list[Violation]()
        trials = self._workers.map(OperationJudge.run, requests)
        for request, trial in zip(requests, trials, strict=True):
            cost = cost if request.growth else trial.cost
            for violation in sorted(trial.violations, key=lambda x: x.at_s):
                is_mild = bool(request.growth) or violation.limit in _ONLY_TOLD
                is_doubt = is_mild and not self._rules.follows_levels
                (doubts if is_doubt else refusals).append(violation)
            if refusals:
                break
        return ProvedFinalist(
            problem, cost, refusals, sorted(doubts, key=lambda x: x.limit in _ONLY_TOLD)
        )

    def _run_each(self, holding: list[ProvedFinalist], today: FinalistRun) -> list[FinalistRun]:
        """Run finalists in full, the likeliest first, until enough of them are feasible."""
        # The weeks of a plain schedule mostly measure how long it leaves its tanks full.
        by_cost = bool(self._long_runs and self._rules.follows_levels and not self._start.goals)
        runs = list[FinalistRun]()
        for finalist in sorted(holding, key=lambda x: (bool(x.doubts), x.cost * by_cost)):
            began = time.monotonic()
            runs.append(self._run(finalist.problem, today))
            has_time = self._budget.has_time_for((time.monotonic() - began) * (1 + _FINAL_RUNS))
            feasible = [x for x in runs if not x.violations]
            if len(feasible) >= _SETTLED_FINALISTS or (feasible and not has_time):
                break
            if not by_cost and any(self._beats(x, today) for x in feasible):
                break
        return runs

    def _run(self, problem: SearchProblem, today: FinalistRun) -> FinalistRun:
        def check(comparison: Comparison) -> list[Violation]:
            found = self._rules.violations(comparison.outcomes[-1], today.result)
            return sorted(found, key=lambda x: x.at_s)

        return run_finalist(problem, self._long_runs, check)

    def _beats(self, ours: FinalistRun, today: FinalistRun) -> bool:
        """Tell whether a feasible finalist is better than today's operation, beyond the noise."""
        if today.violations:
            return True
        if ours.verdict.loss != today.verdict.loss:
            return ours.verdict.loss < today.verdict.loss
        return self._costs_less(ours, today)

    def _costs_less(self, ours: FinalistRun, other: FinalistRun) -> bool:
        """Tell whether one run's bill, or with no prices its energy, is less beyond the noise."""
        assert other.result.bill
        water_value = self._start.spec.leakage.value or 0.0
        (*now, now_kwh), (*before, kwh) = (x.result.yearly(water_value) for x in (ours, other))
        cost_band, kwh_band = band(ours.result, other.result) or (0.0, 0.0)
        if other.result.bill.priced:
            return bool(sum(before) - sum(now) > max(cost_band, _NOISE * abs(sum(before))))
        return bool(kwh - now_kwh > max(kwh_band, _NOISE * kwh))

    def _why_today(
        self, found: SearchResult, refusal: list[Violation], runs: list[FinalistRun]
    ) -> list[Finding]:
        """Say what was wrong with the search's best, unless it only failed to save."""
        if found.violations:
            worst = max(refusal, key=lambda x: x.size)
            message = say(
                "Nothing that was tried keeps `{limit}`: {why}",
                limit=worst.limit,
                why=worst.message,
            )
            if not self._rules.follows_levels:
                message = joined(" ", (message, _THE_FIX))
            return [Finding(Code.DOES_NOT_HOLD, "warning", message)]
        if refusal and refusal[0].limit != CHECKS:
            return [self._does_not_hold(refusal, is_answer=False)]
        return []

    def _does_not_hold(self, faults: list[Violation], *, is_answer: bool) -> Finding:
        """Say how and when the answer, or else the search's best, fails when it is repeated."""
        first = faults[0]
        if self._rules.follows_levels:
            message = say("The search's best does not hold. {why}", why=first.message)
            return Finding(Code.DOES_NOT_HOLD, "warning", message)
        which = say("This plain schedule" if is_answer else "The best plain schedule")
        start = say("{which} does not hold when it is repeated.", which=which)
        if first.at_s < math.inf:
            start = say(
                "{which} does not hold when it is repeated: it fails after {time} h.",
                which=which,
                time=elapsed(first.at_s),
            )
        drained = [x.message for x in faults[1:] if x.limit == "tank_low" != first.limit][:1]
        message = joined(" ", (start, first.message, *drained, _THE_FIX))
        return Finding(Code.DOES_NOT_HOLD, "warning", message)


_THE_FIX = say("The fix is `guard_levels = true`, which lets tank levels overrule the clock.")
_ONE_PERIOD = say(
    'It was tried for one period only, and may fail on later days. Remove year = "repeated" to '
    "have it tried for weeks."
)
_STARTS_COUNTED = say(
    "Starts were counted on those days, at today's demand. On others a pump may start more often "
    "than `max_starts`."
)


def _can_make_good(result: CaseResult) -> bool:
    """Tell whether each station has the idle hours to put back what its tanks lose in a period."""
    flows = (
        x.delivery.of_pumps(pumps)
        for x in result.each_period
        if x.delivery
        for pumps in x.units.values()
    )
    return not any(x.beyond_reach(x.owed) for x in flows)
