"""Find guarded schedules that pass the study's `[checks]`, if the search's best does not.

A check costs many simulations, so the search does not aim at them, and its best may draw on water
that a fire or an outage needs. Today's operation passes wherever a candidate must. So the best's
changes are made to it one group of stations at a time, each with the lowest levels that still pass.
"""

from collections.abc import Iterator
from dataclasses import replace

from retrofit.search.guards import moves
from retrofit.search.guards.improver import GuardImprover, TriedPlans
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.results import SearchResult, refused_by_checks
from retrofit.search.optimiser.search_budget import SearchBudget

_MOST_CHECKED = 10
_MOST_STEPS = 4  # from a plan's own start levels up to today's, both included


def with_cautious_finalists(
    found: SearchResult,
    improver: GuardImprover,
    simulator: CandidateSimulator,
    budget: SearchBudget,
) -> SearchResult:
    """If the search's best fails a check, put more cautious plans that pass in its place."""
    best, why, passing = improver.leader, "", list[TriedPlans]()
    if not best.plans or best.miss or found.violations or budget.interrupted:
        return found
    with budget.part(0):  # Checks are outside the budget, but Ctrl-C ends them.
        if why := simulator.failed_checks(simulator.case(best.trial.stations)):
            for tried in _passing_plans(improver, simulator):
                passing.insert(0, tried)
    if not passing:
        return found
    refused = simulator.problem.changed(best.trial.stations).scenario
    cautious = [simulator.problem.changed(x.trial.stations) for x in passing]
    others = [x for x in found.best if x.scenario != refused]
    return replace(found, best=cautious + others, findings=[refused_by_checks(why)])


def _passing_plans(improver: GuardImprover, simulator: CandidateSimulator) -> Iterator[TriedPlans]:
    """Yield ever better plans that pass the checks, taking the dearest stations first."""
    best, kept = improver.leader, improver.today
    checked = [best.plans]
    steps = min(max(_MOST_CHECKED // len(best.plans), 2), _MOST_STEPS)
    for group in sorted(best.plans, key=lambda x: -x.cost(improver.today.trial)):
        for share in (x / (steps - 1) for x in range(steps)):
            plans = kept.plans | {group: moves.with_raised_starts(best.plans[group], share)}
            if plans in checked or len(checked) > _MOST_CHECKED:
                continue
            tried = improver.try_aside(plans)
            if tried.miss or not tried.beats(kept):
                continue
            checked.append(plans)
            if not simulator.failed_checks(simulator.case(tried.trial.stations)):
                yield (kept := tried)
                break
