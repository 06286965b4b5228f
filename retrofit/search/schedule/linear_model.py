"""A linear model of the tanks, the pressures and the cost near one plan, measured slot by slot."""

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

_MOST_CHOICES = 24
_INTERACTS = 0.05
_CLEAR = 0.25  # of a tank's depth, from each end, so that no measurement is cut short
_NUDGE = 0.1
_CRITICAL, _FAR_M = 3, 30.0

Choice = tuple[int, ...]  # an option for each group of a cluster


class SlotMeasurement(NamedTuple):
    """Of one slot. Stores are tanks, in depths, and then reservoirs, in shares of what is due."""

    stores: Array  # at its end
    spare: Array  # m of pressure at each node that has a limit, at its start
    peaks: Array  # by meter
    cost: Array
    miss: Array

    def beyond(self, other: "SlotMeasurement") -> "SlotMeasurement":
        return SlotMeasurement(*(x - y for x, y in zip(self, other, strict=True)))


@dataclass(frozen=True)
class SlotModel:
    """Changes are from the plan's own choice and levels. Only the critical nodes are kept."""

    effects: dict[int, SlotMeasurement]  # by cluster, with a first axis for its choices
    carried: Array  # the change in each store at its end, for one in each at its start
    drift: Array  # what the plan itself would add, were it not cut short by a full tank
    spare: Array
    spare_by_level: Array
    peaks: Array


class LinearModel:
    """Groups whose effects do not add up, such as pumps on one main, form a cluster."""

    def __init__(self, stretch: SlotSimulator, search_budget: SearchBudget) -> None:
        self._groups, self._stretch, self._allowance = stretch.groups, stretch, search_budget
        span, self._due = stretch.bounds.span, np.array(stretch.bounds.due)
        self._bottom, self._depth = span[:, 0], np.maximum(span[:, 1] - span[:, 0], 1e-9)
        self._tanks, self._middle = len(span), self._state(stretch.first, np.full(len(span), 0.5))
        whole = self._without()
        alone = [self._without(i) - whole for i in range(len(self._groups))]
        # No pump does much to fill these, so they may stand full all day.
        self.gravity_fed = np.append(np.min(alone, axis=0) > -0.01, np.zeros(len(self._due), bool))
        self.gravity_fed &= stretch.bounds.targets().may_fill
        self.clusters = self._clustered(whole, alone)
        self.choices: list[list[Choice]] = [
            list(itertools.product(*(range(len(self._groups[i].options)) for i in x)))
            for x in self.clusters
        ]

    def stores(self, state: SavedState, volumes: Sequence[float]) -> Array:
        levels = (np.asarray(state.heads) - self._bottom) / self._depth
        return np.append(levels, volumes[len(self._groups) :] / self._due)

    def _state(self, like: SavedState, levels: Array) -> SavedState:
        return like._replace(heads=tuple((self._bottom + levels * self._depth).tolist()))

    def _measured(self, state: SavedState, slot: int, chosen: Sequence[int]) -> SlotMeasurement:
        stretch = self._stretch
        self._allowance.spend(1 / len(stretch.metering.charged))
        x = stretch(state, slot, tuple(chosen), heads := list[Array]())
        spare = stretch.bounds.spare_m(heads[0] if heads else None).clip(-_FAR_M, 10 * _FAR_M)
        return SlotMeasurement(
            self.stores(x.state, x.volumes), spare, *map(np.array, (x.peaks, x.cost, x.miss))
        )

    def _without(self, *off: int) -> Array:
        chosen = [(len(x.options) - 1) * (i not in off) for i, x in enumerate(self._groups)]
        return self._measured(self._middle, 0, chosen).stores[: self._tanks]

    def _clustered(self, whole: Array, alone: list[Array]) -> list[list[int]]:
        clusters, pairs = [[i] for i in range(len(alone))], {}
        moved = np.abs(alone) > 1e-3
        for i, j in itertools.combinations(range(len(alone)), 2):
            if (moved[i] & moved[j]).any():
                apart = np.abs(self._without(i, j) - whole - alone[i] - alone[j])
                pairs[i, j] = (apart / (np.abs(alone[i]) + np.abs(alone[j]) + 0.01)).max()
        for pair in sorted((x for x in pairs if pairs[x] > _INTERACTS), key=lambda x: -pairs[x]):
            joined = sorted(i for x in clusters if set(x) & set(pair) for i in x)
            if math.prod(len(self._groups[i].options) for i in joined) <= _MOST_CHOICES:
                clusters = [x for x in clusters if x[0] not in joined] + [joined]
        return clusters

    def around(self, path: PartialSchedule, slot: int, free: Sequence[int]) -> SlotModel:
        """`path` is the plan as far as the end of that slot."""
        assert path.before
        tanks, before = self._tanks, path.before
        own = self.stores(before.state, before.volumes)
        levels = np.where(self.gravity_fed, own, own.clip(_CLEAR, 1 - _CLEAR))[:tanks]
        state = self._state(before.state, levels)
        usual = self._measured(state, slot, path.chosen)
        effects = {c: self._effects(state, slot, path.chosen, c, usual) for c in free}
        carried, by_level = np.eye(len(own)), np.zeros((len(usual.spare), len(own)))
        for tank in np.flatnonzero(~self.gravity_fed[:tanks]):
            lower = self._state(state, levels - _NUDGE * (np.arange(tanks) == tank))
            fall = usual.beyond(self._measured(lower, slot, path.chosen))
            carried[:, tank], by_level[:, tank] = fall.stores / _NUDGE, fall.spare / _NUDGE
        carried[self.gravity_fed] = np.eye(len(own))[self.gravity_fed]
        apart, end = own - np.append(levels, 0 * self._due), self.stores(path.state, path.volumes)
        drift = (
            (usual.stores + carried @ apart - end) * ~self.gravity_fed * (path.miss > before.miss)
        )
        spare = usual.spare + by_level @ apart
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
        rows = []
        for choice in self.choices[cluster]:
            changed = dict(zip(self.clusters[cluster], choice, strict=True))
            chosen = tuple(changed.get(i, x) for i, x in enumerate(own))
            rows.append(usual if chosen == own else self._measured(state, slot, chosen))
        return SlotMeasurement(*map(np.array, zip(*rows, strict=True))).beyond(usual)
