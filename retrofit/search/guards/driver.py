"""Find the cheapest schedule that tank levels overrule.

The search starts from today's operation. `moves` proposes guarded schedules for each station, first
by rules of thumb and then by changes at random, and `improver` keeps those that gain.
"""

import random
from collections.abc import Iterator

from retrofit.control.plan import Hours, within
from retrofit.core.units import DAY
from retrofit.network.simulation.record import Simulation
from retrofit.search.guards import moves
from retrofit.search.guards.improver import GuardImprover, Plans
from retrofit.search.guards.plans import GuardedPump, StationPlan
from retrofit.search.guards.todays_levels import seen_levels, stated_levels
from retrofit.search.operation.best_operations import BestOperations
from retrofit.search.operation.slot_prices import SlotPrices
from retrofit.search.operation.trigger_levels import dear_periods
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.driver import unit_speeds
from retrofit.search.space.problem import SearchProblem

_PATIENCE = 60  # rounds in a row with no gain
_TRIALS_A_ROUND = 4
_CHANGED = 0.7  # the share of the stations that a trial changes
_LEAST_DEPTH_M = 0.05


def find_guarded_schedule(
    problem: SearchProblem, budget: SearchBudget, share: float
) -> SearchResult:
    """Search for the cheapest guarded schedule, with this share of the budget."""
    request = problem.request.schedule
    assert request
    best = BestOperations(problem, budget, ("speed",))
    solved = best.run_any()
    assert solved.scenario_model and solved.run  # noqa: PT018
    network = solved.run.network
    prices = SlotPrices(
        best.simulator, solved, solved.scenario_model, network, [0, network.duration_s]
    )
    openings: dict[str, list[StationPlan]] = {}
    todays: Plans = {}
    for name in best.rules.stations:
        if pumps := _guarded_pumps(best, name, solved.run, request.speeds):
            dear, stops = dear_periods(solved, prices, name), problem.station(name).stop_hours
            choices = _cheap_slots(dear, stops, int(request.step))
            openings[name] = [x for cheap in choices for x in moves.opening_plans(pumps, cheap)]
            todays[name] = moves.todays_plan(pumps, choices[0])
    draws = random.Random(problem.request.seed)
    improver = GuardImprover(best, budget, draws)

    def changes() -> Plans:
        chosen = [x for x in todays if draws.random() < _CHANGED] or [draws.choice([*todays])]
        now = todays | improver.plans
        # A station that is still run as today may yet gain from a rule of thumb.
        starts = {
            x: now[x] if x in improver.plans else draws.choice([now[x], *openings[x]])
            for x in chosen
        }
        return {name: moves.changed_plan(plan, draws) for name, plan in starts.items()}

    with budget.part(share):
        for first in _in_rounds(openings):
            improver.try_round(first)
        idle_rounds = 0
        while todays and idle_rounds < _PATIENCE:
            has_gained = improver.try_round([changes() for _ in range(_TRIALS_A_ROUND)])
            idle_rounds = 0 if has_gained else idle_rounds + 1
        improver.prove()
    return improver.result()


def _in_rounds(openings: dict[str, list[StationPlan]]) -> Iterator[list[Plans]]:
    """Yield the openings in rounds, with the first of every station in the first trial."""
    count = max(map(len, openings.values()), default=0)
    trials = [{x: y[i] for x, y in openings.items() if i < len(y)} for i in range(count)]
    for first in range(0, count, _TRIALS_A_ROUND):
        yield trials[first : first + _TRIALS_A_ROUND]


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
    return [
        GuardedPump(x, tank, *lookup.tank_limits(tank, ()), (start, stop), own, tanks[tank].low)
        for x, own in speeds.items()
        for tank, start, stop in [levels[x]]
    ]


def _cheap_slots(dear: tuple[Hours, ...], stops: Hours, step_s: int) -> list[tuple[bool, ...]]:
    """Mark the slots to fill the tank in: the cheapest, and then all but the dearest."""
    middles = range(step_s // 2, int(DAY), step_s)
    choices = (
        tuple(not any(within(hours, time) for hours in (*avoided, stops)) for time in middles)
        for avoided in (dear, dear[-1:])
    )
    return [x for x in dict.fromkeys(choices) if any(x)] or [(True,) * len(middles)]
