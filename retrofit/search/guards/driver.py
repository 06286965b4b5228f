"""Find the cheapest schedule that tank levels overrule.

The search starts from today's operation. `moves` proposes guarded schedules for each group of
stations, first by rules of thumb and then by changes at random, and `improver` keeps those that
gain.
"""

import random
from collections.abc import Iterator
from dataclasses import replace

from retrofit.network.simulation.record import Simulation
from retrofit.search.guards import moves
from retrofit.search.guards.caution import with_cautious_finalists
from retrofit.search.guards.credit import StationGroup
from retrofit.search.guards.improver import GuardImprover, Plans
from retrofit.search.guards.plans import GroupPlan, GuardedPump
from retrofit.search.guards.todays_levels import seen_levels, stated_levels
from retrofit.search.operation.best_operations import BestOperations
from retrofit.search.operation.rules import fed_nodes
from retrofit.search.operation.slot_prices import SlotPrices
from retrofit.search.operation.trigger_levels import dear_periods
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.driver import unit_speeds
from retrofit.search.space.problem import SearchProblem

_PATIENCE = 60  # rounds in a row with no gain
_TRIALS_A_ROUND = 4
_CHANGED = 0.8  # the chance that a trial changes a group about which there is no doubt
_NEW_START = 0.15  # the chance that it draws all of a group's levels anew
_LEAST_DEPTH_M = 0.05


def find_guarded_schedule(
    problem: SearchProblem, budget: SearchBudget, share: float
) -> SearchResult:
    """Search for the cheapest guarded schedule, with this share of the budget."""
    best = BestOperations(problem, budget, ("speed",))
    guesses = dict(_first_guesses(best))
    draws = random.Random(problem.request.seed)
    improver = GuardImprover(best, budget, draws)
    count = max(map(len, guesses.values()), default=0)
    first = [{x: y[i] for x, y in guesses.items() if i < len(y)} for i in range(count)]
    with budget.part(share):
        for i in range(0, count, _TRIALS_A_ROUND):
            improver.try_round(first[i : i + _TRIALS_A_ROUND])
        idle_rounds = 0
        while guesses and idle_rounds < _PATIENCE:
            has_gained = improver.try_round(_next_round(improver, guesses, draws))
            idle_rounds = 0 if has_gained else idle_rounds + 1
        improver.prove()
    return with_cautious_finalists(improver.result(), improver, best.simulator, budget)


def _next_round(
    improver: GuardImprover, guesses: dict[StationGroup, list[GroupPlan]], draws: random.Random
) -> list[Plans]:
    """Draw the changes of each trial of a round.

    A group that may have caused a fault is changed less often beside others. One trial changes a
    single group, most often the dearest, so that such a group has its turn too.
    """
    groups, now = list(guesses), improver.now

    def changed(group: StationGroup) -> GroupPlan:
        plan, guess = now.plans.get(group), draws.choice(guesses[group])
        if draws.random() < (_NEW_START if plan else 0.5):
            return moves.random_guess(guess, draws)
        return moves.changed_plan(plan or moves.todays_plan(guess), draws)

    trials = []
    for place in range(_TRIALS_A_ROUND):
        chosen = [x for x in groups if draws.random() < _CHANGED / (1 + 4 * improver.doubts[x])]
        if place == _TRIALS_A_ROUND - 1 or not chosen:
            chosen = draws.choices(groups, [abs(x.cost(now.trial)) + 1e-9 for x in groups])
        trials.append({x: changed(x) for x in chosen})
    trials[0] |= {x: moves.with_wider_bands(*y) for x, y in improver.over_starts.items()}
    return trials


def _first_guesses(best: BestOperations) -> Iterator[tuple[StationGroup, list[GroupPlan]]]:
    """Yield each group of stations that share a tank, with the plans to try first."""
    simulator, solved = best.simulator, best.run_any()
    request = simulator.problem.request.schedule
    assert request and solved.scenario_model and solved.run  # noqa: PT018
    network = solved.run.network
    prices = SlotPrices(simulator, solved, solved.scenario_model, network, [0, network.duration_s])
    by_tank: dict[str, list[GuardedPump]] = {}
    for name in best.rules.stations:
        if pumps := _guarded_pumps(best, name, solved.run, request.speeds):
            by_tank.setdefault(pumps[0].tank, []).extend(pumps)
    for pumps in by_tank.values():
        stations = tuple(dict.fromkeys(x.station for x in pumps))
        links = tuple(x for name in stations for x in simulator.start.stations[name].setup.links)
        nodes = frozenset(fed_nodes(simulator.lookup, links))
        stops = tuple(span for x in pumps for span in x.stops)
        dear = dear_periods(solved, prices, stations[0])
        choices = moves.cheap_slots(dear, stops, int(request.step))
        yield (
            StationGroup(stations, frozenset(x.name for x in pumps), nodes),
            [x for cheap in choices for x in moves.guessed_plans(pumps, cheap)],
        )


def _guarded_pumps(
    best: BestOperations, name: str, run: Simulation, wanted: tuple[float, ...]
) -> list[GuardedPump]:
    """Describe a station's duty pumps. A station that fills no tank has none, and is left alone."""
    simulator, rules = best.simulator, best.rules
    lookup, spec = simulator.lookup, simulator.problem.station(name)
    speeds = unit_speeds(simulator, name, wanted)
    tanks = {x.name: x for x in rules.tanks if x.depth > _LEAST_DEPTH_M}
    influence = lookup.influence(simulator.start.stations[name].setup.links)
    stated = {x: stated_levels(lookup, spec, rank, x) for rank, x in enumerate(speeds)}
    levels = {x: y for x, y in stated.items() if y and y[0] in tanks and influence.path_to(y[0])}
    if others := [x for x in speeds if x not in levels]:
        likely = (*(x[0] for x in levels.values()), *rules.feeds[name])
        if (tank := next((x for x in likely if x in tanks), None)) is None:
            return []
        levels |= seen_levels(run, lookup.tank_limits(tank, ()), tank, others)
    pumps = []
    for pump, own in speeds.items():
        tank, start, stop = levels[pump]
        limits, reserve = lookup.tank_limits(tank, ()), tanks[tank].low
        rests = pump in run.duties and not run.duties[pump].running.any()
        known = GuardedPump(pump, name, tank, *limits, (start, stop), rests)
        pumps.append(replace(known, speeds=own, reserve_level=reserve, stops=spec.stop_hours))
    return pumps
