"""Improve a schedule until several rounds in a row gain nothing, or the budget is spent.

With one group of pumps, each pass of dynamic programming plans the whole schedule, so the passes
just get finer, and `fitted_planner` follows them with passes that are finer still. With several
groups, each round has three steps:

1. Plan all groups roughly, on the linear model.
2. Replan each group in turn exactly, until none gains.
3. Replan random pairs of groups over a few slots, which finds trades that no group makes alone.

Each new best is confirmed by a whole simulation. If that refuses it, the bounds are tightened.
"""

import math
import random
from collections.abc import Callable
from dataclasses import replace

from retrofit.search.operation.judge import OperationTrial
from retrofit.search.optimiser.search_workers import SharedState
from retrofit.search.schedule.fitted_planner import FittedPlanner
from retrofit.search.schedule.group_planner import GroupPlanner, PartialSchedule, ReplanRequest
from retrofit.search.schedule.joint_planner import JointPlanner
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.replan_task import ReplanTask, run_replan

# Widths are as in ReplanRequest. These are for one group. A pass with a toll on switching keeps
# fewer paths in each cell, and so can have more cells.
_FIRST_WIDTH, _WIDER, _WIDEST = 12, 1.5, 100
_FINER, _TOLLS = 10, (0.0003, 0.001)  # tolls are shares of the cost
_CELLS = (100, 200, 400, 400, 800)  # of storage, in the passes of `fitted_planner`
_PROPOSED = 12  # the most plans that are taken from each
# These are for several groups.
_NARROW, _PAIR_WIDTH, _PAIR_SLOTS = 5, 16, 8
_MARGINS = (0.005, 0.01, 0.02, 0.04)  # of each tank's depth, for the linear model's errors
_PROMISING = 1.01  # a plan that costs more than this share of the best is given up

_PATIENCE = 5  # rounds with no gain
_MOST_MARGIN_M = 0.1


class ScheduleImprover:
    """The search among many plans. `run_plan` simulates one whole, and records the best."""

    def __init__(
        self,
        planner: GroupPlanner,
        workers: SharedState[GroupPlanner],
        draws: random.Random,
        run_plan: Callable[[Plan], OperationTrial],
    ) -> None:
        simulator, self._planner, self._workers = planner.simulator, planner, workers
        self._simulator, self._groups, self._bounds = simulator, simulator.groups, simulator.bounds
        self._budget, self._draws, self._run_plan = planner.budget, draws, run_plan
        self._refused: set[Plan] = set()
        self._best: PartialSchedule | None = None
        self._slots = 0

    def run(self, todays_plan: Plan) -> None:
        """Search, starting from the plan that is nearest to today's operation."""
        self._slots, first = len(todays_plan), self._planner.follow(todays_plan)
        self._accept(first)
        if len(self._groups) == 1:
            self._improve_one_group(first)
        else:
            self._improve_groups(first)

    def _improve_one_group(self, current: PartialSchedule) -> None:
        """Plan the only group again and again, each time with more states."""
        width, idle, every = float(_FIRST_WIDTH), 0, range(self._slots)
        # On a slow model, these may be all that there is time for.
        self._plan_jointly(current, JointPlanner(self._simulator, self._budget))
        current = self._best or current
        current = self._replan_all(current, [self._with_toll(current, _NARROW, _TOLLS[-1])])
        moves = [self._with_toll(current, x * _NARROW, _TOLLS[-1]) for x in (4, 8)]
        while idle < _PATIENCE:
            before = current
            current = self._plan_on_curves(self._replan_all(current, moves))
            idle = idle + 1 if current is before else 0
            moves = [ReplanRequest((0,), every, round(width))]
            for share in _TOLLS if not current.miss else ():
                moves.append(self._with_toll(current, round(_FINER * width), share))
            width = min(width * _WIDER, _WIDEST)

    def _with_toll(self, current: PartialSchedule, width: int, share: float) -> ReplanRequest:
        """Ask to replan the only group, charging about `share` of the cost for each switching."""
        cost = abs(current.cost) or self._simulator.prices.most_cost
        toll = share * cost * self._draws.uniform(0.5, 1.5)
        return ReplanRequest((0,), range(self._slots), width, toll=toll)

    def _plan_on_curves(self, current: PartialSchedule) -> PartialSchedule:
        """Run the plans that fitted curves favour. Each run also mends the curves."""
        if self._simulator.prices.charges or self._bounds.receivers:
            return current  # The curves know of neither peaks nor reservoirs.
        fitted = FittedPlanner(self._simulator, self._budget, self._draws)
        for cells in _CELLS:
            most_cost = math.inf if current.miss else current.cost
            current = self._first_better(current, fitted.propose(cells, most_cost, _PROPOSED))
        return current

    def _plan_jointly(self, current: PartialSchedule, joint: JointPlanner) -> PartialSchedule:
        """Plan all groups on the linear model, a piece at a time, and offer each result."""
        margin = self._draws.choice(_MARGINS)
        parts = list(joint.parts(self._draws))
        for i, (clusters, slots) in enumerate(parts):
            seconds = self._budget.seconds_left / (len(parts) - i) / 2
            self._simulator.start_afresh()
            plan = joint.propose(current, clusters, slots, margin, seconds)
            current = self._planner.follow(plan)
            self._accept(current)
        return current

    def _improve_groups(self, current: PartialSchedule) -> None:
        """Repeat the three steps of a round until they stop gaining."""
        joint, idle = JointPlanner(self._simulator, self._budget), 0
        if self._slots > 2 * self._groups[0].starts.slots_a_day:
            # So many programmes take long, and mending today's plan gives an answer sooner.
            current = self._replan_each(current)
        while idle < 2 * _PATIENCE:
            before, current = self._best, self._replan_each(self._plan_jointly(current, joint))
            every = range(len(self._groups))
            pairs = [tuple(self._draws.sample(every, 2)) for _ in range(2 * len(every))]
            moves = [ReplanRequest(x, self._window(_PAIR_SLOTS), _PAIR_WIDTH) for x in pairs]
            best = self._replan_all(self._best or current, moves)
            idle = idle + 1 if self._best is before else 0
            current = best if self._draws.random() < 0.5 else current

    def _replan_each(self, current: PartialSchedule) -> PartialSchedule:
        """Replan each group in turn, until none gains or the plan is plainly not the best."""
        every = range(len(self._groups))
        waiting, passes = self._draws.sample(every, len(every)), 0
        while waiting:
            before, best = current, self._best
            moves = [ReplanRequest((x,), range(self._slots), _NARROW) for x in waiting]
            current, count = self._replan(current, moves)
            group, waiting, passes = waiting[count - 1], waiting[count:], passes + count
            if current is not before:
                waiting += [x for x in every if x != group and x not in waiting]
            hopeless = best and not best.miss and current.cost > _PROMISING * best.cost
            if hopeless and passes >= len(every):
                break
        return current

    def _window(self, length: int) -> range:
        start = self._draws.randint(2 - length, max(self._slots - 2, 0))
        return range(max(start, 0), min(start + length, self._slots))

    def _replan_all(self, current: PartialSchedule, moves: list[ReplanRequest]) -> PartialSchedule:
        """Make each move in turn, from the best that those before it gave."""
        while moves:
            current, count = self._replan(current, moves)
            moves = moves[count:]
        return current

    def _replan(
        self, current: PartialSchedule, moves: list[ReplanRequest]
    ) -> tuple[PartialSchedule, int]:
        """Make moves until one finds plans. Return the best that is accepted, and the count."""
        budget, draws, tasks = self._budget, self._draws, []
        for move in moves:
            # A path that keeps its peak low only to need it later must not crowd out the others.
            peaks = tuple(x * draws.choice((0.0, 0.5, 0.8, 1.0, 1.0)) for x in current.peaks)
            own = replace(move, peaks=peaks, seed=draws.random())
            left = budget.seconds_left, budget.evaluations_left
            tasks.append(ReplanTask(current.plan, own, self._bounds.margins, *left))
        for count, answer in enumerate(self._workers.map(run_replan, tasks), 1):
            budget.spend(answer.evaluations)
            for key, records in answer.records.items():
                self._simulator.records[key].extend(records)
            if answer.plans:
                return self._first_better(current, answer.plans), count
        return current, len(moves)

    def _first_better(self, current: PartialSchedule, plans: list[Plan]) -> PartialSchedule:
        """Return the first of these plans that is better and is accepted, or else `current`."""
        paths = (self._planner.follow(x) for x in plans if x != current.plan)
        return next((x for x in paths if x.order < current.order and self._accept(x)), current)

    def _accept(self, path: PartialSchedule) -> bool:
        """Simulate a schedule whole if it seems the best yet. Return False if that refuses it."""
        if (plan := path.plan) in self._refused:
            return False
        if self._best and path.order >= self._best.order:
            return True
        trial = self._run_plan(plan)
        if trial.miss and not path.miss:
            self._refused.add(plan)
            self._bounds.tighten(
                min(2 * self._bounds.margin_m, _MOST_MARGIN_M), trial.other_periods_m
            )
            return False
        self._best = path
        return True
