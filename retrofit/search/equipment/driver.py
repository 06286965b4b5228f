"""Choose the equipment of one station, or of several under one budget.

`options` reads each station's lists, `choices` combines them into options, and `pricing` prices
those. A candidate (`candidates`) is one option for each station. `search_order` decides which to
try next, `candidate_runner` runs them, `history` ranks them, and `tables` reports on them.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

from retrofit.core.errors import RetrofitError
from retrofit.core.findings import Finding
from retrofit.search.equipment.candidate_runner import Settings, open_trial_runner
from retrofit.search.equipment.candidates import Candidate, CandidateBuilder
from retrofit.search.equipment.choices import StationChoices
from retrofit.search.equipment.history import CandidateHistory, outgrown, over_budget
from retrofit.search.equipment.pricing import OffCurveError
from retrofit.search.equipment.search_order import EquipmentSearch, likely_options, spread
from retrofit.search.equipment.tables import nearest_miss, result_tables
from retrofit.search.optimiser.lowest_setpoint import LowestSetpointSearch
from retrofit.search.optimiser.results import SearchResult, Violation, passed_over, violations_of
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.user_ranking import rank_by_functions
from retrofit.search.space.problem import SearchProblem
from retrofit.search.sweep.pareto import Goal
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.results.case_result import CaseResult
from retrofit.study.schema.optimise import SetpointSearchSpec

_FINALISTS = 6  # that a full run may confirm
_FOR_FUNCTIONS = 2000  # that a user's goal and constraints may choose among
_STARTS = 3  # that a later search for a schedule or triggers starts from


def _violations_over_life(outcome: CaseResult) -> list[Violation]:
    year = outcome.outgrown_in
    return violations_of(outcome) or ([outgrown(year)] if year else [])


def find_equipment(
    problem: SearchProblem,
    budget: SearchBudget,
    share: float,
    baseline: CaseResult,
    jobs: int | None,
    timeout_s: float,
) -> SearchResult:
    """Search for the best equipment, with this share of the search's budget."""
    request, catalogue = problem.request, Catalogue(problem.spec, problem.origin)
    if baseline.bill is None:
        why = baseline.findings[0].message
        raise RetrofitError(f"The baseline must run before a search. {why}")
    names = problem.stations((*request.equipment,), ("equipment",))
    stations = [StationChoices(problem, catalogue, x, baseline) for x in names]
    builder, each_share = CandidateBuilder(problem, stations), share / 3 / len(stations)
    lowest = {x.name: _add_lowest(x, budget, each_share) for x in stations if x.wants_lowest}
    by_npv = request.goal != "annual_cost" and problem.spec.economics
    goal, idle_loss = Goal("npv" if by_npv else "annual_saving", True), 0.0
    if not baseline.bill.priced:
        goal, idle_loss = Goal("annual_energy_kwh", False), baseline.bill.annual_energy_kwh
    tries = list(_candidates_to_check(builder))
    pumps = {name: table for x in stations for name, table in x.trimmed_pumps().items()}
    with open_trial_runner(problem, pumps, jobs, budget, timeout_s) as trials:
        if tries:
            trials.check(tries)
        history = CandidateHistory(builder, trials, goal, idle_loss, budget)
        search = EquipmentSearch(history, request.seed)
        exhaustive = False  # the budget may end the block before the search returns
        with budget.part(share / 2 if problem.goals else share):
            exhaustive = search.run()
            if not history.ranked() and any(x.is_over_budget for x in history.records.values()):
                # Search with no limit on investment, to tell whether that is what binds.
                history.lift_budget()
                search.run()
        # If the search was cut short, its last candidates may be the best.
        history.prove(rounds=2)
        if problem.spec.checks and not budget.interrupted:
            history.check_leaders()
    if request.budget is not None and history.budget > request.budget:
        for record in history.records.values():
            record.miss = record.miss or over_budget(record.investment, request.budget)
    result = _result(history, search, exhaustive)
    if problem.goals and result.best and not result.violations:
        result = rank_by_functions(result, len(history.ranked()), budget, share, _FINALISTS)
    chosen = result.best[0].scenario["stations"] if result.best else {}
    for name, setpoint_search in lowest.items():
        if chosen.get(name, {}).get("control") == setpoint_search.control:
            result.findings += setpoint_search.findings()
    return result


def _add_lowest(
    choices: StationChoices, budget: SearchBudget, share: float
) -> LowestSetpointSearch:
    """Find the lowest setpoint that any pump could serve at, and add it to a station's choices."""
    request = choices.problem.request.setpoint or SetpointSearchSpec()
    problem = replace(choices.problem, goals=None)  # they cannot judge pumps that are not chosen
    search = LowestSetpointSearch(problem, request, choices.name, budget, any_pump=True)
    search.run(share)
    if budget.interrupted:
        raise KeyboardInterrupt
    choices.control = search.control
    choices.settings.insert(0, {"setpoint": choices.control.pop("setpoint")})
    return search


def _candidates_to_check(builder: CandidateBuilder) -> Iterator[list[Settings]]:
    """Yield, for each count and setting, a few candidates of which one must be valid input."""
    for place, choices in enumerate(builder.stations):
        options = likely_options(choices) or list(
            itertools.islice(choices.options(choices.axes()), 64)
        )
        if not options:
            message = (
                "Nothing here changes the station. Name `pumps`, `motors`, `trims` or `drives`. "
                "More units than today's need both `pumps` and `motors`. "
                "Today's pump is trimmed only if the station names it, with no `wear`."
            )
            raise builder.problem.origin.error(choices.key, message)
        groups = [[x for x in options if x.units in (count, None)] for count in choices.counts]
        if driven := [x for x in options if choices.change(x).keys() & {"control", "speed"}]:
            settings = spread(choices.axes()[-1], 64)
            groups += [[x._replace(setting=i) for x in spread(driven, 8)] for i in settings]
        for group in filter(None, groups):
            rows = []
            for x in spread(group, 16):
                candidate = tuple(x if i == place else None for i in range(len(builder.stations)))
                with contextlib.suppress(OffCurveError):
                    rows.append(builder.settings(candidate))
            if rows:
                yield rows


def _passed_over(history: CandidateHistory, ranked: list[Candidate]) -> Iterator[Finding]:
    """Name the candidates that would have beaten the best, had they not failed a check."""
    records, label = history.records, history.builder.label
    best = records[ranked[0]].loss if ranked else -math.inf
    better = sorted((x for x in records if records[x].loss <= best), key=lambda x: records[x].loss)
    misses = ((label(x), miss) for x in better if (miss := records[x].miss))
    yield from passed_over(misses)


def _result(history: CandidateHistory, search: EquipmentSearch, exhaustive: bool) -> SearchResult:
    builder, ranked = history.builder, history.ranked(proved=True)
    most = _FOR_FUNCTIONS if builder.problem.goals else _FINALISTS
    best, violations, budget = ranked[:most], [], builder.problem.request.budget
    if not ranked and (nearest := nearest_miss(history)):
        candidate, miss = nearest
        if miss.limit == "price":
            raise builder.problem.error(("prices",), f"No candidate has a price. {miss.message}")
        best, violations, price = [candidate], [miss], history.records[candidate].investment
        if budget is not None and price > budget and miss.limit != "budget":
            violations.append(over_budget(price, budget))
    return SearchResult(
        "equipment",
        [builder.solution(x) for x in best],
        violations,
        candidates=len(history.records) if exhaustive else None,
        findings=list(_passed_over(history, ranked)),
        runners_up=[builder.solution(x) for x in history.shortlist(ranked, _STARTS)[1:]],
        tables=result_tables(history, search),
        expected=[history.records[x].figure("annual_cost") for x in best],
        check=_violations_over_life,
    )
