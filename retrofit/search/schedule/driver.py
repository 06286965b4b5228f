"""Find the cheapest pump schedule.

The period is cut into slots of one `step` each, and like pumps are taken together as a group. A
plan gives each group one option (a number of pumps and a speed) in each slot. If there are only a
few hundred plans, all are simulated. Otherwise `improver` improves on today's operation, with these
parts:

- `slot_simulator` runs one slot in EPANET from saved tank levels, and prices it.
- `group_planner` plans one or two groups exactly, by dynamic programming over such slots.
- `fitted_planner` plans a lone group more finely, on curves fitted to those slots.
- `joint_planner` plans all groups roughly, as a mixed-integer programme on `linear_model`.

Those only propose plans. A plan counts once a whole simulation has been billed and checked.
"""

import contextlib
import itertools
import random
from collections.abc import Iterator, Sequence

import numpy as np

from retrofit.core.errors import RetrofitError
from retrofit.network.editing.stations import write_scenario
from retrofit.network.simulation.series import as_it_ran
from retrofit.search.operation.best_operations import BestOperations
from retrofit.search.operation.judge import OperationTrial, TrialRequest
from retrofit.search.operation.slot_prices import SlotPrices
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.bounds import StepBounds
from retrofit.search.schedule.group_planner import GroupPlanner
from retrofit.search.schedule.improver import ScheduleImprover
from retrofit.search.schedule.pump_groups import Plan, PumpGroup, as_tables, make_groups
from retrofit.search.schedule.slot_simulator import SlotSimulator
from retrofit.search.schedule.start_counter import FRESH
from retrofit.search.schedule.stepper import Stepper
from retrofit.search.space.problem import SearchProblem
from retrofit.study.results.case_result import CaseResult
from retrofit.study.schema.study import ControlSpec

_FEW_PLANS = 600  # up to this many are all simulated
_SPARE_STEPS = 12  # hydraulic steps that a slot may take beyond what today's suggest


def check_schedule(problem: SearchProblem) -> None:
    """Raise an InputError if the stations cannot be scheduled as the study asks."""
    request = problem.request.schedule
    assert request
    names = problem.stations(request.stations, ("schedule", "stations"))
    held = [x for x in names if isinstance(problem.station(x).control, ControlSpec)]
    for name in held if request.stations or len(held) == len(names) else ():
        message = f'Station {name} holds a setpoint. Start from a `scenario` with control = "none".'
        raise problem.error(("schedule", "stations"), message)
    if set(request.speeds) - {1.0} and not any(problem.station(x).drive for x in names):
        message = 'Speeds need a drive. Start from a `scenario` that adds drive = "typical".'
        raise problem.error(("schedule", "speeds"), message)


class SlottedModel:
    """A problem's model with its period cut into slots, and its searched pumps in groups."""

    def __init__(self, problem: SearchProblem, budget: SearchBudget) -> None:
        request = problem.request.schedule
        assert request
        self.best = best = BestOperations(problem, budget, ("speed", "stop_hours"))
        simulator, rules, self._budget = best.simulator, best.rules, budget
        self.solved, self._step_s = best.run_any(), int(request.step)
        speeds = {x: unit_speeds(simulator, x, request.speeds) for x in rules.stations}
        all_off = best.stations({x: dict.fromkeys(y, "off") for x, y in speeds.items()})
        self._case = case = simulator.case(all_off)
        setups = [x.setup for x in case.stations.values()]
        model, run = simulator.source.model_of(case), self.solved.run
        assert run
        self._edited = write_scenario(model, setups, case.network_changes, run)
        self.edges = [*range(0, model.network.duration_s, self._step_s), model.network.duration_s]
        # A slot that takes many more steps than today's do is chattering.
        today = np.histogram(run.start_s, self.edges)[0]
        steps = int(2 * np.median(today) + min(today.max(), 4 * _SPARE_STEPS))
        self._most_steps = steps + _SPARE_STEPS
        # The planner jumps about in time, and a user's function is only ever called in order.
        self._edited.plan = as_it_ran(self._edited.plan, run)
        self.stepper = Stepper(self._edited)
        stops = {x: problem.station(x).stop_hours for x in speeds}
        self.groups = make_groups(
            self._edited, self.stepper.network, speeds, stops, rules.max_starts, self._step_s
        )

    def request(self, plan: Plan) -> TrialRequest:
        """Write a plan as the stations of a scenario, to be run for one period."""
        tables = as_tables(self.groups, plan, self.stepper.network, self._step_s)
        return TrialRequest(
            self.best.stations(tables), most_steps=2 * self._most_steps * len(self.edges)
        )

    def run_plan(self, plan: Plan) -> OperationTrial:
        """Simulate a plan whole, and keep it if it is among the best."""
        return self.best.keep(self.best.judge.run(self.request(plan)))

    def planner(self, *, in_a_worker: bool) -> GroupPlanner:
        """Measure the prices, and return a planner that runs this model slot by slot."""
        simulator, stepper, edited = self.best.simulator, self.stepper, self._edited
        prices = SlotPrices(simulator, self.solved, edited, stepper.network, self.edges)
        baseline = simulator.baseline(self._case)
        bounds = StepBounds(stepper, simulator.limits, self.best.rules, baseline)
        slots = SlotSimulator(
            stepper, edited, self.groups, prices, bounds, self._step_s, self._most_steps
        )
        return GroupPlanner(slots, self._budget, in_a_worker)


def _workers_planner(problem: SearchProblem) -> GroupPlanner:
    return SlottedModel(problem, SearchBudget(0, 0, None)).planner(in_a_worker=True)


def find_schedule(problem: SearchProblem, budget: SearchBudget, share: float) -> SearchResult:
    """Search for the cheapest schedule, with this share of the budget."""
    check_schedule(problem)
    model = SlottedModel(problem, budget)
    best, groups, edges = model.best, model.groups, model.edges
    with contextlib.closing(model.stepper):
        few = list(itertools.islice(_all_plans(groups, len(edges) - 1), _FEW_PLANS + 1))
        with budget.part(share):
            if len(few) <= min(_FEW_PLANS, budget.evaluations_left):
                for trial in best.try_each(map(model.request, few)):
                    best.keep(trial)
                return best.result(candidates=len(few))
            planner = model.planner(in_a_worker=False)
            workers = budget.workers.sharing(planner, _workers_planner, problem)
            draws = random.Random(problem.request.seed)
            improver = ScheduleImprover(planner, workers, draws, model.run_plan)
            improver.run(_nearest_plan(groups, model.solved, edges))
        if not best.best:
            model.run_plan(few[0])
    return best.result()


def unit_speeds(
    simulator: CandidateSimulator, name: str, wanted: tuple[float, ...]
) -> dict[str, tuple[float, ...]]:
    """Return the speeds that each duty unit may run at. One with no drive keeps its own."""
    attempt = simulator.source.attempt(simulator.start)
    if isinstance(attempt, RetrofitError):
        raise attempt
    edited = attempt[0]
    station, speeds = simulator.start.stations[name].setup, {}
    for unit in (x for x in edited.units[name] if x not in station.standby):
        drive, fixed = edited.pump_sets[unit].drive, station.drives(unit) and station.speed
        speeds[unit] = wanted if wanted and drive else (fixed or 1.0,)
        if wanted and drive and not drive.min_speed <= wanted[0] <= wanted[-1] <= drive.max_speed:
            raise simulator.problem.error(
                ("schedule", "speeds"),
                f"The drive of station {name} runs from {drive.min_speed:.0%} to "
                f"{drive.max_speed:.0%}. Keep within that, or change those limits.",
            )
    return speeds


def _all_plans(groups: Sequence[PumpGroup], slots: int) -> Iterator[Plan]:
    """Yield every plan that keeps to `max_starts` and `stop_hours`."""
    stack: list[tuple[Plan, tuple[int, ...]]] = [((), (FRESH,) * len(groups))]
    while stack:
        plan, states = stack.pop()
        if (slot := len(plan)) == slots:
            yield plan
            continue
        each = (x.allowed_options(state, slot) for x, state in zip(groups, states, strict=True))
        for pairs in itertools.islice(itertools.product(*each), _FEW_PLANS + 1):
            stack.append(((*plan, tuple(i for i, _ in pairs)), tuple(y for _, y in pairs)))


def _nearest_plan(groups: Sequence[PumpGroup], solved: CaseResult, edges: list[int]) -> Plan:
    """Round a run to whole slots, so that each group runs about as long as it did."""
    run, columns = solved.run, []
    assert run
    for group in groups:
        running = (run.duties[x].running * 1.0 for x in group.units if x in run.duties)
        pump_s = sum(running, 0 * run.start_s) * run.length_s
        so_far_s = np.interp(edges, run.start_s, np.cumsum(pump_s) - pump_s)
        counts = np.diff(np.round(so_far_s / (edges[1] - edges[0]))).clip(0, len(group.units))
        fastest = {count: i for i, (count, _) in enumerate(group.options)}
        columns.append([fastest[int(x)] for x in counts])
    return tuple(zip(*columns, strict=True))
