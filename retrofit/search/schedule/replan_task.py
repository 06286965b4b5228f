"""One replanning of a schedule, which gives the same plans in this process or in a worker."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from retrofit.core.arrays import Array
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.group_planner import GroupPlanner, ReplanRequest
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.slot_simulator import SlotRecords


class ReplanAnswer(NamedTuple):
    """The plans that seem better, best first. A worker adds what the search has yet to note."""

    plans: list[Plan]
    evaluations: float
    records: SlotRecords


@dataclass(frozen=True)
class ReplanTask:
    """A plan, how to replan it, and what a worker must know of the search."""

    plan: Plan
    move: ReplanRequest
    margins: tuple[float, Array]  # of the bounds
    seconds: float  # that are left
    evaluations: float


def run_replan(planner: GroupPlanner, task: ReplanTask) -> ReplanAnswer:
    """Replan. The search's own planner spends its budget as it goes, and a worker's has none."""
    plans, simulator = list[Plan](), planner.simulator
    if not planner.in_a_worker:
        plans = [x.plan for x in planner.replan(planner.follow(task.plan), task.move)]
        return ReplanAnswer(plans, 0.0, {})
    planner.budget = budget = SearchBudget(task.seconds, task.evaluations, None)
    simulator.bounds.tighten(*task.margins)
    simulator.records.clear()
    with budget.part(1.0):
        plans = [x.plan for x in planner.replan(planner.follow(task.plan), task.move)]
    spent = math.inf if budget.stopped == "evaluations" else budget.evaluations
    return ReplanAnswer(plans, spent, dict(simulator.records))
