"""Choose the equipment of one station, or of several under one budget."""

import contextlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from retrofit.core.errors import RetrofitError
from retrofit.search.equipment.candidate_runner import Settings, trials_for
from retrofit.search.equipment.candidates import CandidateBuilder
from retrofit.search.equipment.choices import StationChoices
from retrofit.search.equipment.history import CandidateHistory, outgrown, over_budget
from retrofit.search.equipment.pricing import OffCurveError
from retrofit.search.equipment.search_order import EquipmentSearch, likely, spread
from retrofit.search.equipment.tables import nearest_miss, tables
from retrofit.search.optimiser.lowest_setpoint import LowestSetpointSearch
from retrofit.search.optimiser.problem import SearchProblem
from retrofit.search.optimiser.results import SearchResult, Violation, general_misses
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.sweep.pareto import Goal
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.results.case_result import CaseResult
from retrofit.study.schema.optimise import SetpointSearchSpec

_KEPT, _OPERATED = 6, 3


@dataclass
class EquipmentResult(SearchResult):
    def check(self, outcome: CaseResult) -> list[Violation]:
        year = outcome.outgrown_in
        return general_misses(outcome) or ([outgrown(year)] if year else [])


def find_equipment(
    problem: SearchProblem,
    search_budget: SearchBudget,
    share: float,
    baseline: CaseResult,
    jobs: int | None,
    timeout_s: float,
) -> SearchResult:
    request, catalogue = problem.request, Catalogue(problem.spec, problem.origin)
    if baseline.bill is None:
        raise RetrofitError(
            f"The baseline must run before a search. {baseline.findings[0].message}"
        )
    stations = [
        StationChoices(problem, catalogue, x, baseline)
        for x in problem.stations((*request.equipment,), ("equipment",))
    ]
    offer, found = CandidateBuilder(problem, stations), EquipmentResult("equipment", [])
    floors: dict[str, LowestSetpointSearch] = {}
    for choices in (x for x in stations if x.wants_lowest):
        lowest = LowestSetpointSearch(
            problem,
            request.setpoint or SetpointSearchSpec(),
            choices.name,
            search_budget,
            any_pump=True,
        )
        lowest.run(share / 3 / len(stations))
        choices.control = lowest.control
        choices.settings.insert(0, {"setpoint": choices.control.pop("setpoint")})
        floors[choices.name] = lowest
        if search_budget.stopped == "interrupted":
            raise KeyboardInterrupt
    goal = Goal(
        "annual_saving" if request.goal == "annual_cost" or not problem.spec.economics else "npv",
        True,
    )
    idle_loss = 0.0
    if not baseline.bill.priced:
        goal, idle_loss = Goal("annual_energy_kwh", False), baseline.bill.annual_energy_kwh
    tries = list(_tries(offer))
    pumps = {
        x: y
        for own in stations
        for option in own.trimmings()
        for x, y in own.trimmed(option).items()
    }
    with trials_for(problem, pumps, jobs, search_budget, timeout_s) as trials:
        if tries:
            trials.check(tries)
        ledger = CandidateHistory(offer, trials, goal, idle_loss, search_budget)
        hunt = EquipmentSearch(ledger, request.seed)
        exhaustive = False  # the allowance may end the block before the hunt returns
        with search_budget.part(share):
            exhaustive = hunt.run()
            if not ledger.ranked() and any(
                x.miss and x.miss.limit == "budget" for x in ledger.standings.values()
            ):
                # To tell whether it is the budget that binds.
                ledger.lift_budget()
                hunt.run()
        # If the search was cut short, its last candidates may be the best.
        ledger.prove(rounds=2)
    for x in (
        ledger.standings.values()
        if request.budget is not None and ledger.budget > request.budget
        else ()
    ):
        x.miss = x.miss or over_budget(x.investment, request.budget or 0.0)
    _fill(found, ledger, hunt)
    found.candidates = len(ledger.standings) if exhaustive else None
    chosen = found.best[0].scenario["stations"] if found.best else {}
    for name, lowest in floors.items():
        if chosen.get(name, {}).get("control") == lowest.control:
            found.findings += lowest.findings()
    return found


def _tries(offer: CandidateBuilder) -> Iterator[list[Settings]]:
    """For each count and setting, a few candidates of which one must make sense."""
    for place, choices in enumerate(offer.stations):
        options = likely(choices) or list(itertools.islice(choices.options(choices.axes()), 64))
        if not options:
            message = (
                "Nothing here changes the station. Name `pumps`, `motors`, `trims` or `drives`. "
                "More units than today's need both `pumps` and `motors`."
            )
            raise offer.problem.origin.error(choices.key, message)
        groups = [[x for x in options if x.units in (count, None)] for count in choices.counts]
        if driven := [x for x in options if choices.change(x).keys() & {"control", "speed"}]:
            settings = spread(choices.axes()[-1], 64)
            groups += [[x._replace(setting=i) for x in spread(driven, 8)] for i in settings]
        for group in filter(None, groups):
            rows = []
            for x in spread(group, 16):
                with contextlib.suppress(OffCurveError):
                    rows.append(
                        offer.settings(
                            tuple(x if i == place else None for i in range(len(offer.stations)))
                        )
                    )
            yield from [rows] if rows else []


def _fill(found: SearchResult, ledger: CandidateHistory, hunt: EquipmentSearch) -> None:
    offer = ledger.offer
    ranked = ledger.ranked(proved=True)
    budget = ledger.offer.problem.request.budget
    best = ranked[:_KEPT]
    if not ranked and (nearest := nearest_miss(ledger)):
        candidate, miss = nearest
        found.violations, price = [miss], ledger.standings[candidate].investment
        if miss.limit == "price":
            raise offer.problem.error(("prices",), f"No candidate has a price. {miss.message}")
        best = [candidate]
        if budget is not None and price > budget and miss.limit != "budget":
            found.violations.append(over_budget(price, budget))
    found.best = [offer.solution(x) for x in best]
    found.others = [offer.solution(x) for x in ledger.shortlist(ranked, _OPERATED)[1:]]
    found.expected = [ledger.standings[x].figure("annual_cost") for x in best]
    found.tables = tables(ledger, hunt)
