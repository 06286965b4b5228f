"""Plan one or two groups of pumps anew by dynamic programming, while the rest keep their plan.

Paths grow a slot at a time: each is extended by every option, and the slot is run in EPANET. A path
is dropped once it breaks more rules, or costs more, than the current plan. The rest would still
double at each slot, so they are thinned. What a group has pumped so far stands for what the tanks
hold, so paths are sorted into cells by that volume and by the pumps that are running. In each cell
the cheapest path goes on, with any dearer ones that have more starts left.
"""

import itertools
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import add, attrgetter

from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.slot_simulator import SlotSimulator
from retrofit.search.schedule.start_counter import FRESH
from retrofit.search.schedule.stepper import SavedState

_FINALISTS = 4


@dataclass(slots=True, eq=False)
class PartialSchedule:
    """A plan up to the end of one slot, linked to the same plan a slot earlier."""

    before: "PartialSchedule | None"
    chosen: tuple[int, ...]  # each group's option in this slot
    state: SavedState
    starts: tuple[int, ...]  # the state of each group's StartCounter
    volumes: list[float]  # so far, as in SlotResult
    peaks: tuple[float, ...]  # kW so far, by demand charge
    cost: float  # of energy so far; in the last slot, of everything
    miss: float
    rank: float = 0.0  # for thinning; less is better

    def steps(self) -> list["PartialSchedule"]:
        """Return the path up to each slot, from the first."""
        found, path = [], self
        while path.before:
            found.append(path)
            path = path.before
        return found[::-1]

    @property
    def plan(self) -> Plan:
        """The options chosen in each slot so far."""
        return tuple(x.chosen for x in self.steps())

    @property
    def order(self) -> tuple[float, float]:
        """What paths are compared by: the miss first, and then the cost."""
        return self.miss, self.cost


@dataclass(frozen=True)
class ReplanRequest:
    """Which groups and slots to plan anew, and how finely."""

    free: tuple[int, ...]  # groups
    slots: range
    width: int  # about how many states go on from each slot
    peaks: tuple[float, ...] = ()  # taken as paid for already, by demand charge
    toll: float | None = None  # on each switching, in place of a state for the starts left
    seed: float = 0.0


class GroupPlanner:
    """Runs plans slot by slot, and improves on them."""

    def __init__(self, simulator: SlotSimulator, budget: SearchBudget, in_a_worker: bool) -> None:
        self.simulator, self.budget, self.in_a_worker = simulator, budget, in_a_worker
        self._draws = random.Random(0)
        groups, prices, bounds = simulator.groups, simulator.prices, simulator.bounds
        self._groups, self._prices, self._bounds = groups, prices, bounds
        self._slot_charges, self._m3 = prices.slot_charges, simulator.m3_per_volume
        volumes = [0.0] * (len(groups) + len(bounds.receivers))
        peaks = (0.0,) * len(prices.charges)
        starts = (FRESH,) * len(groups)
        self._root = PartialSchedule(None, (), simulator.first, starts, volumes, peaks, 0.0, 0.0)
        self._starts_after: dict[object, tuple[int, ...] | None] = {}
        self._covering: dict[object, bool] = {}

    def follow(self, plan: Plan) -> PartialSchedule:
        """Run a plan slot by slot. A group that has no start left stays as it is."""
        path = self._root
        self.budget.spend()
        self.simulator.start_afresh()
        for slot, wanted in enumerate(plan):
            each = zip(self._groups, path.starts, path.chosen or wanted, wanted, strict=True)
            chosen = tuple(
                new if group.starts.after(state, group.options[new][0], slot) else old
                for group, state, old, new in each
            )
            path = next(self._extend(path, slot, [chosen]))
        return self._finish(path)

    def replan(self, current: PartialSchedule, move: ReplanRequest) -> list[PartialSchedule]:
        """Return the best few plans that are better than `current`, best first."""
        own, slots = current.steps(), len(self._slot_charges)
        self._draws.seed(move.seed)
        paths = [own[move.slots.start - 1] if move.slots.start else self._root]
        most_cost = (
            current.cost if not current.miss and self._prices.never_negative else float("inf")
        )
        water_value = self._draws.uniform(0.0, 2.0) * current.cost / (sum(current.volumes) or 1.0)
        for slot in range(move.slots.start, slots):
            options: list[Sequence[int]] = [[x] for x in own[slot].chosen]
            for i in move.free if slot in move.slots else ():
                options[i] = range(len(self._groups[i].options))
            choices = list(itertools.product(*options))
            extended: list[PartialSchedule] = []
            for path in paths:
                self.budget.spend(len(choices) / slots)
                extended += self._extend(path, slot, choices)
            paths = [x for x in extended if x.miss <= current.miss and x.cost < most_cost]
            if slot + 1 < slots:
                # The current path goes on too, so that every small change to it is tried.
                kept = [own[slot]] if slot + 1 in move.slots else []
                paths = self._thin(paths, move, water_value, own[slot]) + kept
        paths = sorted(map(self._finish, paths), key=attrgetter("order"))
        if current.miss:
            return [x for x in paths if x.miss < current.miss - 1e-6][:_FINALISTS]
        cheaper = current.cost - 1e-6 * abs(current.cost)
        return [x for x in paths if x.order < (0.0, cheaper)][:_FINALISTS]

    def _extend(
        self, path: PartialSchedule, slot: int, choices: list[tuple[int, ...]]
    ) -> Iterator[PartialSchedule]:
        """Extend a path by one slot, with each of the choices that its starts allow."""
        for chosen in choices:
            if (key := (path.starts, chosen, slot)) not in self._starts_after:
                each = zip(self._groups, path.starts, chosen, strict=True)
                after = [x.starts.after(state, x.options[i][0], slot) for x, state, i in each]
                self._starts_after[key] = tuple(filter(None, after)) if all(after) else None
            if (starts := self._starts_after[key]) is None:
                continue
            result, peaks = self.simulator.run(path.state, slot, chosen), path.peaks
            for place, meter, other_kw in self._slot_charges[slot]:
                if (kw := result.peaks[meter] + other_kw) > peaks[place]:
                    peaks = (*peaks[:place], kw, *peaks[place + 1 :])
            volumes = list(map(add, path.volumes, result.volumes))
            cost, miss = path.cost + result.cost, path.miss + result.miss
            yield PartialSchedule(path, chosen, result.state, starts, volumes, peaks, cost, miss)

    def _finish(self, path: PartialSchedule) -> PartialSchedule:
        """Add to a whole path its demand charges, and the cost and miss of its end levels."""
        count = len(self._groups)
        miss, lost_m3 = self._bounds.end_miss(path.state.heads, path.volumes[count:])
        per_m3 = path.cost / (sum(path.volumes[:count]) * self._m3 or float("inf"))
        path.cost += self._prices.demand_cost(path.peaks) + lost_m3 * per_m3
        path.miss += miss
        return path

    def _thin(
        self,
        paths: list[PartialSchedule],
        move: ReplanRequest,
        water_value: float,
        own: PartialSchedule,
    ) -> list[PartialSchedule]:
        """Keep the best paths in each cell. `water_value` credits one that has pumped more."""
        paths = [x for x in paths if x.before is not own.before or x.chosen != own.chosen]
        if len(paths) <= move.width // 2:
            return paths
        weight, cuts = 10 * self._prices.most_cost, move.width ** (1 / len(move.free))
        axes = []
        for i in move.free:
            low, high = min(x.volumes[i] for x in paths), max(x.volumes[i] for x in paths)
            axes.append((i, cuts / (high - low or 1.0), self._draws.random()))
        for x in paths:
            x.rank = x.cost + weight * x.miss - water_value * sum(x.volumes)
            if move.toll:
                switchings_left = [self._groups[i].starts.left(x.starts[i]) for i in move.free]
                x.rank -= move.toll * sum(switchings_left)
            if x.peaks:
                x.rank += self._prices.demand_cost(tuple(map(max, x.peaks, move.peaks)))
        cells: dict[object, list[PartialSchedule]] = {}
        for x in sorted(paths, key=attrgetter("rank")):
            counts = [self._groups[i].options[x.chosen[i]][0] for i in move.free]
            cell = cells.setdefault((*[int(x.volumes[i] * a + b) for i, a, b in axes], *counts), [])
            if not any(move.toll or self._covers(y.starts, x.starts) for y in cell):
                cell.append(x)
        return [x for cell in cells.values() for x in cell]

    def _covers(self, ours: tuple[int, ...], theirs: tuple[int, ...]) -> bool:
        if (key := (ours, theirs)) not in self._covering:
            each = zip(self._groups, ours, theirs, strict=True)
            self._covering[key] = all(x.starts.covers(a, b) for x, a, b in each)
        return self._covering[key]
