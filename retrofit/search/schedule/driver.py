"""Find the cheapest schedule: set the search up, and judge what it proposes."""

import contextlib
import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from retrofit.core.errors import RetrofitError
from retrofit.network.editing.stations import ScenarioModel, setup
from retrofit.search.operation.best_operations import BestOperations, JudgedOperation
from retrofit.search.operation.rules import OperatingRules
from retrofit.search.operation.slot_prices import SlotPrices
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.problem import SearchProblem
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.bounds import StepBounds
from retrofit.search.schedule.improver import ScheduleImprover
from retrofit.search.schedule.pump_groups import Plan, PumpGroup, as_tables, make_groups
from retrofit.search.schedule.slot_simulator import SlotSimulator
from retrofit.search.schedule.start_counter import FRESH
from retrofit.search.schedule.stepper import Stepper
from retrofit.study.results.case_result import CaseResult

_FEW = 600  # plans, which are then all simulated
_SPARE_STEPS = 12


def check_schedule(problem: SearchProblem) -> None:
    request = problem.request.schedule
    assert request
    names = problem.stations(request.stations, ("schedule", "stations"))
    held = [x for x in names if problem.station(x).control]
    for name in held if request.stations or len(held) == len(names) else ():
        message = f'Station {name} holds a setpoint. Start from a `scenario` with control = "none".'
        raise problem.error(("schedule", "stations"), message)
    if set(request.speeds) - {1.0} and not any(problem.station(x).drive for x in names):
        message = 'Speeds need a drive. Start from a `scenario` that adds drive = "typical".'
        raise problem.error(("schedule", "speeds"), message)


def find_schedule(
    problem: SearchProblem, search_budget: SearchBudget, share: float
) -> SearchResult:
    check_schedule(problem)
    request = problem.request.schedule
    judge = CandidateSimulator(replace(problem, keep_up=False), "schedule")
    assert request
    rules, step_s = OperatingRules(judge, request, "schedule"), int(request.step)
    best = BestOperations("schedule", judge, rules, search_budget, ("speed", "stop_hours"))
    solved = best.any_solved()
    speeds = {x: _speeds(judge, x, request.speeds) for x in rules.stations}
    case = judge.case(best.stations({x: dict.fromkeys(y, "off") for x, y in speeds.items()}))
    setups = [x.setup for x in case.stations.values()]
    laid_out = setup(judge.model, setups, case.network_changes, solved.run)
    network, run = judge.model.network, solved.run
    assert run
    edges = [*range(0, network.duration_s, step_s), network.duration_s]
    # A slot that takes many more steps than today's do is chattering.
    today = np.histogram(run.start_s, edges)[0]
    most_steps = int(2 * np.median(today) + min(today.max(), 4 * _SPARE_STEPS)) + _SPARE_STEPS
    judge.network_source.give_up_after(2 * most_steps * len(edges))
    with contextlib.closing(Stepper(laid_out)) as stepper:
        stops = {x: problem.station(x).stop_hours for x in speeds}
        groups = list(
            make_groups(laid_out, stepper.network, speeds, stops, rules.max_starts, step_s)
        )
        few = list(itertools.islice(_plans(groups, len(edges) - 1), _FEW + 1))

        def judged(plan: Plan) -> JudgedOperation:
            return best.judged(as_tables(groups, plan, network, step_s))

        with search_budget.part(share):
            if len(few) <= min(_FEW, search_budget.room):
                for plan in few:
                    search_budget.spend()
                    judged(plan)
                return best.found(candidates=len(few))
            metering = SlotPrices(judge, solved, laid_out, stepper.network, edges)
            bounds = StepBounds(stepper, judge.limits, rules, judge.baseline(case))
            stretch = SlotSimulator(stepper, laid_out, groups, metering, bounds, step_s, most_steps)
            descent = ScheduleImprover(
                stretch, search_budget, random.Random(problem.request.seed), judged
            )
            descent.run(_as_it_runs(groups, solved, edges))
        if not best.best:
            judged(few[0])
    return best.found()


def _speeds(
    judge: CandidateSimulator, name: str, request: tuple[float, ...]
) -> dict[str, tuple[float, ...]]:
    """For each duty unit. One with no drive keeps the speed that it has."""
    attempt = judge.network_source.attempt(judge.start)
    if isinstance(attempt, RetrofitError):
        raise attempt
    laid_out: ScenarioModel = attempt[0]
    station, found = judge.start.stations[name].setup, {}
    for unit in (x for x in laid_out.units[name] if x not in station.standby):
        drive, own = laid_out.pump_sets[unit].drive, station.drives(unit) and station.speed
        found[unit] = request if request and drive else (own or 1.0,)
        if (
            request
            and drive
            and not drive.min_speed <= request[0] <= request[-1] <= drive.max_speed
        ):
            raise judge.problem.error(
                ("schedule", "speeds"),
                f"The drive of station {name} runs from {drive.min_speed:.0%} to "
                f"{drive.max_speed:.0%}. Keep within that, or change those limits.",
            )
    return found


def _plans(groups: Sequence[PumpGroup], slots: int) -> Iterator[Plan]:
    """Every one that keeps to the starts."""
    stack: list[tuple[Plan, tuple[int, ...]]] = [((), (FRESH,) * len(groups))]
    while stack:
        plan, states = stack.pop()
        if (slot := len(plan)) == slots:
            yield plan
            continue
        each = (
            [
                (i, y)
                for i, (count, _) in enumerate(x.options)
                if not (count and slot in x.barred) and (y := x.starts.after(state, count, slot))
            ]
            for x, state in zip(groups, states, strict=True)
        )
        for pairs in itertools.islice(itertools.product(*each), _FEW + 1):
            stack.append(((*plan, tuple(i for i, _ in pairs)), tuple(y for _, y in pairs)))


def _as_it_runs(groups: Sequence[PumpGroup], solved: CaseResult, edges: list[int]) -> Plan:
    """With what is lost to rounding carried on, so that each group runs about as long as today."""
    run, columns = solved.run, []
    assert run
    for group in groups:
        on = sum(
            (run.duties[x].running * 1.0 for x in group.units if x in run.duties), 0 * run.start_s
        )
        hours = np.interp(edges, run.start_s, np.cumsum(on * run.length_s) - on * run.length_s)
        counts = np.diff(np.round(hours / (edges[1] - edges[0]))).clip(0, len(group.units))
        fastest = {count: i for i, (count, _) in enumerate(group.options)}
        columns.append([fastest[int(x)] for x in counts])
    return tuple(zip(*columns, strict=True))
