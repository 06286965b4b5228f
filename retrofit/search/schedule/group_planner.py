"""Plan some groups of pumps anew, by dynamic programming, while the rest keep their plan.

The state is what each of those groups has pumped so far, which is what the tanks hold, and the
starts that it has left. Of the paths that reach about the same state, the cheapest goes on.
"""

import itertools
import random
from collections.abc import Iterator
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
    before: "PartialSchedule | None"
    chosen: tuple[int, ...]
    state: SavedState
    starts: tuple[int, ...]
    volumes: list[float]
    peaks: tuple[float, ...]
    cost: float  # of energy; at the end, of everything
    miss: float
    rank: float = 0.0

    def steps(self) -> list["PartialSchedule"]:
        found, path = [], self
        while path.before:
            found.append(path)
            path = path.before
        return found[::-1]

    @property
    def plan(self) -> Plan:
        return tuple(x.chosen for x in self.steps())

    @property
    def order(self) -> tuple[float, float]:
        return self.miss, self.cost


@dataclass(frozen=True)
class ReplanRequest:
    free: tuple[int, ...]  # groups
    slots: range
    width: int  # about how many states go on from each slot
    peaks: tuple[float, ...] = ()  # taken as paid for already, by demand charge
    toll: float | None = None  # on each switching, in place of a state for the starts left


class GroupPlanner:
    def __init__(
        self, stretch: SlotSimulator, search_budget: SearchBudget, draws: random.Random
    ) -> None:
        self._stretch, self._allowance, self._draws = stretch, search_budget, draws
        groups, metering, bounds = stretch.groups, stretch.metering, stretch.bounds
        self._groups, self._metering, self._bounds = groups, metering, bounds
        self._charged, self._m3 = metering.charged, stretch.m3_per_volume
        volumes = [0.0] * (len(groups) + len(bounds.receivers))
        peaks = (0.0,) * len(metering.charges)
        self._root = PartialSchedule(
            None, (), stretch.first, (FRESH,) * len(groups), volumes, peaks, 0.0, 0.0
        )
        self._following: dict[object, tuple[int, ...] | None] = {}
        self._covering: dict[object, bool] = {}

    def followed(self, plan: Plan) -> PartialSchedule:
        """A group that has no start left stays as it is."""
        path = self._root
        self._allowance.spend()
        for slot, wanted in enumerate(plan):
            chosen = tuple(
                new if group.starts.after(state, group.options[new][0], slot) else old
                for group, state, old, new in zip(
                    self._groups, path.starts, path.chosen or wanted, wanted, strict=True
                )
            )
            path = next(self._onward(path, slot, [chosen]))
        return self._finished(path)

    def replanned(self, current: PartialSchedule, move: ReplanRequest) -> list[PartialSchedule]:
        """The best few that are better than `current`, best first."""
        own, slots = current.steps(), len(self._charged)
        paths = [own[move.slots.start - 1] if move.slots.start else self._root]
        most_cost = current.cost if not current.miss and self._metering.unsigned else float("inf")
        worth = self._draws.uniform(0.0, 2.0) * current.cost / (sum(current.volumes) or 1.0)
        for slot in range(move.slots.start, slots):
            choices = list(self._choices(own[slot].chosen, move, slot))
            onward: list[PartialSchedule] = []
            for path in paths:
                self._allowance.spend(len(choices) / slots)
                onward += self._onward(path, slot, choices)
            paths = [x for x in onward if x.miss <= current.miss and x.cost < most_cost]
            if slot + 1 < slots:
                # The current path goes on too, so that every small change to it is tried.
                kept = [own[slot]] if slot + 1 in move.slots else []
                paths = self._thinned(paths, move, worth, own[slot]) + kept
        paths = sorted(map(self._finished, paths), key=attrgetter("order"))
        if current.miss:
            return [x for x in paths if x.miss < current.miss - 1e-6][:_FINALISTS]
        cheaper = current.cost - 1e-6 * abs(current.cost)
        return [x for x in paths if x.order < (0.0, cheaper)][:_FINALISTS]

    def _choices(
        self, usual: tuple[int, ...], move: ReplanRequest, slot: int
    ) -> Iterator[tuple[int, ...]]:
        free = move.free if slot in move.slots else ()
        each = (
            range(len(x.options)) if i in free else [usual[i]] for i, x in enumerate(self._groups)
        )
        return itertools.product(*each)

    def _onward(
        self, path: PartialSchedule, slot: int, choices: list[tuple[int, ...]]
    ) -> Iterator[PartialSchedule]:
        for chosen in choices:
            if (key := (path.starts, chosen, slot)) not in self._following:
                each = zip(self._groups, path.starts, chosen, strict=True)
                after = [x.starts.after(state, x.options[i][0], slot) for x, state, i in each]
                self._following[key] = tuple(filter(None, after)) if all(after) else None
            if (starts := self._following[key]) is None:
                continue
            passed, peaks = self._stretch(path.state, slot, chosen), path.peaks
            for place, meter, other_kw in self._charged[slot]:
                if (kw := passed.peaks[meter] + other_kw) > peaks[place]:
                    peaks = (*peaks[:place], kw, *peaks[place + 1 :])
            volumes = list(map(add, path.volumes, passed.volumes))
            yield PartialSchedule(
                path,
                chosen,
                passed.state,
                starts,
                volumes,
                peaks,
                path.cost + passed.cost,
                path.miss + passed.miss,
            )

    def _finished(self, path: PartialSchedule) -> PartialSchedule:
        count = len(self._groups)
        miss, lost_m3 = self._bounds.at_the_end(path.state.heads, path.volumes[count:])
        per_m3 = path.cost / (sum(path.volumes[:count]) * self._m3 or float("inf"))
        path.cost += self._metering.demand_cost(path.peaks) + lost_m3 * per_m3
        path.miss += miss
        return path

    def _thinned(
        self, paths: list[PartialSchedule], move: ReplanRequest, worth: float, own: PartialSchedule
    ) -> list[PartialSchedule]:
        """`worth` is that of the water by which one path leads another in the same state."""
        paths = [x for x in paths if x.before is not own.before or x.chosen != own.chosen]
        if len(paths) <= move.width // 2:
            return paths
        weight, cuts = 10 * self._metering.most_cost, move.width ** (1 / len(move.free))
        axes = []
        for i in move.free:
            low, high = min(x.volumes[i] for x in paths), max(x.volumes[i] for x in paths)
            axes.append((i, cuts / (high - low or 1.0), self._draws.random()))
        for x in paths:
            x.rank = x.cost + weight * x.miss - worth * sum(x.volumes)
            if move.toll:
                x.rank -= move.toll * sum(
                    [self._groups[i].starts.left(x.starts[i]) for i in move.free]
                )
            if x.peaks:
                x.rank += self._metering.demand_cost(tuple(map(max, x.peaks, move.peaks)))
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
