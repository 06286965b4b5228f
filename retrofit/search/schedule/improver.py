"""Improve a schedule: plan all pumps roughly on a linear model, then a few at a time exactly."""

import random
from collections.abc import Callable
from dataclasses import replace

from retrofit.search.operation.best_operations import JudgedOperation
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.group_planner import GroupPlanner, PartialSchedule, ReplanRequest
from retrofit.search.schedule.joint_planner import JointPlanner
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.slot_simulator import SlotSimulator

# For one group. A pass with a toll on switching keeps fewer paths, and so can be finer.
_FIRST_WIDTH, _WIDER, _WIDEST = 12, 1.5, 100
_FINER, _TOLLS = 10, (0.0003, 0.001)  # tolls are shares of the cost
# For several.
_NARROW, _PAIR_WIDTH, _PAIR_SLOTS = 5, 16, 8
_MARGINS = (0.005, 0.01, 0.02, 0.04)  # of each tank's depth, for the linear model's errors
_WORTH_SETTLING = 1.01  # of the best cost

_PATIENCE = 5  # rounds with no gain
_MOST_MARGIN_M = 0.1


class ScheduleImprover:
    def __init__(
        self,
        stretch: SlotSimulator,
        search_budget: SearchBudget,
        draws: random.Random,
        judged: Callable[[Plan], JudgedOperation],
    ) -> None:
        self._stretch, self._groups, self._bounds = stretch, stretch.groups, stretch.bounds
        self._allowance, self._draws, self._judged = search_budget, draws, judged
        self._planner = GroupPlanner(stretch, search_budget, draws)
        self._refused: set[Plan] = set()
        self._best: PartialSchedule | None = None
        self._slots = 0

    def run(self, usual: Plan) -> None:
        self._slots, first = len(usual), self._planner.followed(usual)
        self._offer(first)
        if len(self._groups) == 1:
            self._widen(first)
        else:
            self._alternate(first)

    def _widen(self, current: PartialSchedule) -> None:
        """With one group, each pass plans everything, so finer states are all that can help."""
        width, idle, every = float(_FIRST_WIDTH), 0, range(self._slots)
        # On a slow model, these may be all that there is time for.
        self._roughly(current, JointPlanner(self._stretch, self._allowance))
        current = self._best or current
        for narrow in (_NARROW, 4 * _NARROW):
            current = self._tolled(current, narrow, _TOLLS[-1])
        while idle < _PATIENCE:
            before = current
            current = self._moved(current, ReplanRequest((0,), every, round(width)))
            for share in _TOLLS if not current.miss else ():
                current = self._tolled(current, round(_FINER * width), share)
            idle, width = (idle + 1) * (current is before), min(width * _WIDER, _WIDEST)

    def _tolled(self, current: PartialSchedule, width: int, share: float) -> PartialSchedule:
        toll = (
            share
            * (abs(current.cost) or self._stretch.metering.most_cost)
            * self._draws.uniform(0.5, 1.5)
        )
        return self._moved(current, ReplanRequest((0,), range(self._slots), width, toll=toll))

    def _roughly(self, current: PartialSchedule, coordinator: JointPlanner) -> PartialSchedule:
        margin = self._draws.choice(_MARGINS)
        parts = list(coordinator.parts(self._draws))
        for i, (clusters, slots) in enumerate(parts):
            seconds = self._allowance.seconds_left / (len(parts) - i) / 2
            current = self._planner.followed(
                coordinator.proposed(current, clusters, slots, margin, seconds)
            )
            self._offer(current)
        return current

    def _alternate(self, current: PartialSchedule) -> None:
        coordinator, idle = JointPlanner(self._stretch, self._allowance), 0
        if self._slots > 2 * self._groups[0].starts.slots_a_day:
            # So many programmes take long, and mending today's plan gives an answer sooner.
            current = self._settled(current)
        while idle < 2 * _PATIENCE:
            before, current = self._best, self._settled(self._roughly(current, coordinator))
            best = self._best or current
            for _ in range(2 * len(self._groups)):
                pair = tuple(self._draws.sample(range(len(self._groups)), 2))
                best = self._moved(
                    best, ReplanRequest(pair, self._window(_PAIR_SLOTS), _PAIR_WIDTH)
                )
            idle = (idle + 1) * (self._best is before)
            current = best if self._draws.random() < 0.5 else current

    def _settled(self, current: PartialSchedule) -> PartialSchedule:
        """Each group in turn, until none gains, or it is plain that this will not be the best."""
        every = range(len(self._groups))
        waiting, passes = self._draws.sample(every, len(every)), 0
        while waiting:
            group, before, best = waiting.pop(0), current, self._best
            current = self._moved(current, ReplanRequest((group,), range(self._slots), _NARROW))
            passes = passes + 1
            if current is not before:
                waiting += [x for x in every if x != group and x not in waiting]
            if (
                passes >= len(every)
                and best
                and not best.miss
                and current.cost > _WORTH_SETTLING * best.cost
            ):
                break
        return current

    def _window(self, length: int) -> range:
        start = self._draws.randint(2 - length, max(self._slots - 2, 0))
        return range(max(start, 0), min(start + length, self._slots))

    def _moved(self, current: PartialSchedule, move: ReplanRequest) -> PartialSchedule:
        # A path that keeps its peak low only to need it later must not crowd out the others.
        peaks = tuple(x * self._draws.choice((0.0, 0.5, 0.8, 1.0, 1.0)) for x in current.peaks)
        found = self._planner.replanned(current, replace(move, peaks=peaks))
        return next(filter(self._offer, found), current)

    def _offer(self, path: PartialSchedule) -> bool:
        """False if a whole run refuses it."""
        if (plan := path.plan) in self._refused:
            return False
        if self._best and path.order >= self._best.order:
            return True
        judged = self._judged(plan)
        if judged.miss and not path.miss:
            self._refused.add(plan)
            self._bounds.tighten(min(2 * self._bounds.margin_m, _MOST_MARGIN_M), judged.apart)
            return False
        self._best = path
        return True
