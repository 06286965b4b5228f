"""Improve a schedule until several rounds in a row gain nothing, or the budget is spent.

With one group of pumps, each pass of dynamic programming plans the whole schedule, so the passes
just get finer. With several groups, each round has three steps:

1. Plan all groups roughly, on the linear model.
2. Replan each group in turn exactly, until none gains.
3. Replan random pairs of groups over a few slots, which finds trades that no group makes alone.

Each new best is confirmed by a whole simulation. If that refuses it, the bounds are tightened.
"""

import random
from collections.abc import Callable
from dataclasses import replace

from retrofit.search.operation.judge import OperationTrial
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.group_planner import GroupPlanner, PartialSchedule, ReplanRequest
from retrofit.search.schedule.joint_planner import JointPlanner
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.slot_simulator import SlotSimulator

# Widths are as in ReplanRequest. These are for one group. A pass with a toll on switching keeps
# fewer paths in each cell, and so can have more cells.
_FIRST_WIDTH, _WIDER, _WIDEST = 12, 1.5, 100
_FINER, _TOLLS = 10, (0.0003, 0.001)  # tolls are shares of the cost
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
        simulator: SlotSimulator,
        budget: SearchBudget,
        draws: random.Random,
        run_plan: Callable[[Plan], OperationTrial],
    ) -> None:
        self._simulator, self._groups, self._bounds = simulator, simulator.groups, simulator.bounds
        self._budget, self._draws, self._run_plan = budget, draws, run_plan
        self._planner = GroupPlanner(simulator, budget, draws)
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
        for narrow in (_NARROW, 4 * _NARROW):
            current = self._replan_with_toll(current, narrow, _TOLLS[-1])
        while idle < _PATIENCE:
            before = current
            current = self._replan(current, ReplanRequest((0,), every, round(width)))
            for share in _TOLLS if not current.miss else ():
                current = self._replan_with_toll(current, round(_FINER * width), share)
            idle = idle + 1 if current is before else 0
            width = min(width * _WIDER, _WIDEST)

    def _replan_with_toll(
        self, current: PartialSchedule, width: int, share: float
    ) -> PartialSchedule:
        """Replan the only group, charging about `share` of the cost for each switching."""
        cost = abs(current.cost) or self._simulator.prices.most_cost
        toll = share * cost * self._draws.uniform(0.5, 1.5)
        return self._replan(current, ReplanRequest((0,), range(self._slots), width, toll=toll))

    def _plan_jointly(self, current: PartialSchedule, joint: JointPlanner) -> PartialSchedule:
        """Plan all groups on the linear model, a piece at a time, and offer each result."""
        margin = self._draws.choice(_MARGINS)
        parts = list(joint.parts(self._draws))
        for i, (clusters, slots) in enumerate(parts):
            seconds = self._budget.seconds_left / (len(parts) - i) / 2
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
            best = self._best or current
            for _ in range(2 * len(self._groups)):
                pair = tuple(self._draws.sample(range(len(self._groups)), 2))
                move = ReplanRequest(pair, self._window(_PAIR_SLOTS), _PAIR_WIDTH)
                best = self._replan(best, move)
            idle = idle + 1 if self._best is before else 0
            current = best if self._draws.random() < 0.5 else current

    def _replan_each(self, current: PartialSchedule) -> PartialSchedule:
        """Replan each group in turn, until none gains or the plan is plainly not the best."""
        every = range(len(self._groups))
        waiting, passes = self._draws.sample(every, len(every)), 0
        while waiting:
            group, before, best = waiting.pop(0), current, self._best
            current = self._replan(current, ReplanRequest((group,), range(self._slots), _NARROW))
            passes = passes + 1
            if current is not before:
                waiting += [x for x in every if x != group and x not in waiting]
            hopeless = best and not best.miss and current.cost > _PROMISING * best.cost
            if hopeless and passes >= len(every):
                break
        return current

    def _window(self, length: int) -> range:
        start = self._draws.randint(2 - length, max(self._slots - 2, 0))
        return range(max(start, 0), min(start + length, self._slots))

    def _replan(self, current: PartialSchedule, move: ReplanRequest) -> PartialSchedule:
        """Return the best replanned schedule that is accepted, or else `current`."""
        # A path that keeps its peak low only to need it later must not crowd out the others.
        peaks = tuple(x * self._draws.choice((0.0, 0.5, 0.8, 1.0, 1.0)) for x in current.peaks)
        found = self._planner.replan(current, replace(move, peaks=peaks))
        return next(filter(self._accept, found), current)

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
