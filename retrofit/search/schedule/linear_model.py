"""Measure a linear model of the tanks, the pressures and the cost near one plan.

Each slot is run again with each other choice of pumps, and with each tank a little lower. The
differences from the plan's own run are the model's coefficients. Groups whose effects do not add
up, such as pumps on one main, form a cluster, and every combination of their options is measured.

A store is a tank, measured in depths, or a reservoir that must be fed, in shares of its due.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from retrofit.core.arrays import Array
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.group_planner import PartialSchedule
from retrofit.search.schedule.slot_simulator import SlotSimulator
from retrofit.search.schedule.stepper import SavedState

_MOST_CHOICES = 24  # in a cluster
_INTERACTS = 0.05  # groups interact if their joint effect is off the sum by this share
_CLEAR = 0.25  # of a tank's depth, from each end, so that no measurement is cut short
_NUDGE = 0.1  # of a tank's depth, by which it is lowered to measure its effect
_CRITICAL = 3  # nodes in each slot whose pressure is modelled
_FAR_M = 30.0  # a pressure that misses by more is no worse

Choice = tuple[int, ...]  # an option for each group of a cluster


class SlotMeasurement(NamedTuple):
    """What one run of a slot gave, or the difference between two runs."""

    stores: Array  # at its end
    spare: Array  # m of pressure at each node that has a limit, at its start
    peaks: Array  # by meter
    cost: Array
    miss: Array

    def minus(self, other: "SlotMeasurement") -> "SlotMeasurement":
        """Return this measurement less another."""
        return SlotMeasurement(*(x - y for x, y in zip(self, other, strict=True)))


@dataclass(frozen=True)
class SlotModel:
    """The linear model of one slot, in changes from the plan's own choice and levels."""

    effects: dict[int, SlotMeasurement]  # by cluster, with a first axis for its choices
    carried: Array  # the change in each store at its end, for one in each at its start
    drift: Array  # what the plan itself would add, were it not cut short by a full tank
    spare: Array  # m of pressure at each critical node
    spare_by_level: Array  # its change, for a change of 1 in each store
    peaks: Array  # kW, by meter


class LinearModel:
    """Finds the clusters once, and then measures any slot of any plan."""

    def __init__(self, simulator: SlotSimulator, budget: SearchBudget) -> None:
        self._groups, self._simulator, self._budget = simulator.groups, simulator, budget
        span, self._due = simulator.bounds.tank_range, np.array(simulator.bounds.due)
        self._bottom, self._depth = span[:, 0], np.maximum(span[:, 1] - span[:, 0], 1e-9)
        self._tanks, self._middle = len(span), self._state(simulator.first, np.full(len(span), 0.5))
        all_on = self._levels_without()
        alone = [self._levels_without(i) - all_on for i in range(len(self._groups))]
        # No pump does much to fill these, so they may stand full all day.
        self.gravity_fed = np.append(np.min(alone, axis=0) > -0.01, np.zeros(len(self._due), bool))
        self.gravity_fed &= simulator.bounds.targets().may_fill
        self.clusters = self._find_clusters(all_on, alone)
        self.choices: list[list[Choice]] = [
            list(itertools.product(*(range(len(self._groups[i].options)) for i in x)))
            for x in self.clusters
        ]

    def stores(self, state: SavedState, volumes: Sequence[float]) -> Array:
        """Return what each store holds."""
        levels = (np.asarray(state.heads) - self._bottom) / self._depth
        return np.append(levels, volumes[len(self._groups) :] / self._due)

    def _state(self, like: SavedState, levels: Array) -> SavedState:
        return like._replace(heads=tuple((self._bottom + levels * self._depth).tolist()))

    def _measure(self, state: SavedState, slot: int, chosen: Sequence[int]) -> SlotMeasurement:
        simulator = self._simulator
        self._budget.spend(1 / len(simulator.prices.slot_charges))
        x = simulator.run(state, slot, tuple(chosen), heads := list[Array]())
        spare = simulator.bounds.spare_m(heads[0] if heads else None).clip(-_FAR_M, 10 * _FAR_M)
        stores = self.stores(x.state, x.volumes)
        return SlotMeasurement(stores, spare, *map(np.array, (x.peaks, x.cost, x.miss)))

    def _levels_without(self, *off: int) -> Array:
        """Return the tanks' levels after one slot from half full, with all but these groups on."""
        chosen = [(len(x.options) - 1) * (i not in off) for i, x in enumerate(self._groups)]
        return self._measure(self._middle, 0, chosen).stores[: self._tanks]

    def _find_clusters(self, all_on: Array, alone: list[Array]) -> list[list[int]]:
        """Join the groups that interact most, as long as their choices stay few."""
        clusters, pairs = [[i] for i in range(len(alone))], {}
        moved = np.abs(alone) > 1e-3
        for i, j in itertools.combinations(range(len(alone)), 2):
            if (moved[i] & moved[j]).any():
                offset = np.abs(self._levels_without(i, j) - all_on - alone[i] - alone[j])
                pairs[i, j] = (offset / (np.abs(alone[i]) + np.abs(alone[j]) + 0.01)).max()
        for pair in sorted((x for x in pairs if pairs[x] > _INTERACTS), key=lambda x: -pairs[x]):
            joined = sorted(i for x in clusters if set(x) & set(pair) for i in x)
            if math.prod(len(self._groups[i].options) for i in joined) <= _MOST_CHOICES:
                clusters = [x for x in clusters if x[0] not in joined] + [joined]
        return clusters

    def measure_slot(self, path: PartialSchedule, slot: int, free: Sequence[int]) -> SlotModel:
        """Measure a slot for the `free` clusters. `path` is the plan up to that slot's end."""
        assert path.before
        tanks, before = self._tanks, path.before
        own = self.stores(before.state, before.volumes)
        levels = np.where(self.gravity_fed, own, own.clip(_CLEAR, 1 - _CLEAR))[:tanks]
        state = self._state(before.state, levels)
        usual = self._measure(state, slot, path.chosen)
        effects = {c: self._effects(state, slot, path.chosen, c, usual) for c in free}
        carried, by_level = np.eye(len(own)), np.zeros((len(usual.spare), len(own)))
        for tank in np.flatnonzero(~self.gravity_fed[:tanks]):
            lower = self._state(state, levels - _NUDGE * (np.arange(tanks) == tank))
            fall = usual.minus(self._measure(lower, slot, path.chosen))
            carried[:, tank], by_level[:, tank] = fall.stores / _NUDGE, fall.spare / _NUDGE
        carried[self.gravity_fed] = np.eye(len(own))[self.gravity_fed]
        offset, end = own - np.append(levels, 0 * self._due), self.stores(path.state, path.volumes)
        cut_short = ~self.gravity_fed & (path.miss > before.miss)
        drift = (usual.stores + carried @ offset - end) * cut_short
        spare = usual.spare + by_level @ offset
        worst = spare - by_level.clip(0) @ own + sum(x.spare.min(axis=0) for x in effects.values())
        critical = np.flatnonzero(worst < 0)
        critical = critical[np.argsort(spare[critical], kind="stable")[:_CRITICAL]]
        effects = {c: x._replace(spare=x.spare[:, critical]) for c, x in effects.items()}
        return SlotModel(effects, carried, drift, spare[critical], by_level[critical], usual.peaks)

    def _effects(
        self,
        state: SavedState,
        slot: int,
        own: tuple[int, ...],
        cluster: int,
        usual: SlotMeasurement,
    ) -> SlotMeasurement:
        """Measure each of a cluster's choices, as a change from the `usual` result."""
        rows = []
        for choice in self.choices[cluster]:
            changed = dict(zip(self.clusters[cluster], choice, strict=True))
            chosen = tuple(changed.get(i, x) for i, x in enumerate(own))
            rows.append(usual if chosen == own else self._measure(state, slot, chosen))
        return SlotMeasurement(*map(np.array, zip(*rows, strict=True))).minus(usual)
