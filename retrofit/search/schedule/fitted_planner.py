"""Plan the only group of pumps very finely, on curves fitted to the slots that have been run.

The best schedules differ by a tenth of a per cent, and telling them apart takes far more paths than
EPANET has time for. So each option of each slot gets a quadratic in the tanks' levels, for its cost
and for the levels at its end. Dynamic programming on those curves carries thousands of paths at
once, as arrays. It only proposes plans, which `group_planner` then runs.

Levels are shares of each tank's depth, in a row for each path.
"""

import itertools
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.slot_simulator import SlotSimulator
from retrofit.search.schedule.start_counter import FRESH

_MOST_QUADRATIC = 4  # tanks; with more, the fit is linear
_RIDGE = 1e-6  # so that a few runs give a fit too
_FIT_ERROR = 0.003  # the most by which a path may seem to miss a tank's bound
_MOST_PATHS = 1_000_000  # over all the slots
_PATHS_AN_EVALUATION = 10_000  # take about as long as one simulation of a small model


class FittedPaths(NamedTuple):
    """Many plans up to the end of one slot."""

    before: Indices  # the place of each among the paths of the slot before
    option: Indices
    levels: Array
    cost: Array
    starts: Indices  # states of the group's StartCounter

    def take(self, places: Indices) -> "FittedPaths":
        """Return the paths at these places."""
        return FittedPaths._make(x[places] for x in self)


class FittedOption:
    """The curves of one option in one slot."""

    def __init__(self, start: Array, end: Array, cost: Array, failed: Array) -> None:
        """Fit to the runs that broke no rule. `failed` are the first levels of some that did."""
        self._middle = start.mean(axis=0)
        terms, gains = self._terms(start), np.column_stack((end - start, cost))
        ridge = _RIDGE * np.diag(np.arange(terms.shape[1]) > 0)
        self._factors = np.linalg.solve(terms.T @ terms + ridge, terms.T @ gains)
        # Pressures are not fitted, so an option is barred from storage at which it only failed.
        sound, unsound = start.sum(axis=1), failed.sum(axis=1)
        self._least = unsound[unsound < sound.min()].max(initial=-np.inf)
        self._most = unsound[unsound > sound.max()].min(initial=np.inf)

    def _terms(self, levels: Array) -> Array:
        own = list((levels - self._middle).T)
        pairs = itertools.combinations_with_replacement(own * (len(own) <= _MOST_QUADRATIC), 2)
        return np.column_stack([np.ones(len(levels)), *own, *(a * b for a, b in pairs)])

    def allows(self, levels: Array) -> Mask:
        """Mark the paths that may take this option."""
        stored = levels.sum(axis=1)
        return np.asarray((stored > self._least) & (stored < self._most))

    def run(self, levels: Array) -> tuple[Array, Array]:
        """Return the levels at the end of the slot, and its cost."""
        found = self._terms(levels) @ self._factors
        return levels + found[:, :-1], found[:, -1]


class FittedPlanner:
    """Proposes plans for a search with one group, from the slots that its simulator has run."""

    def __init__(
        self, simulator: SlotSimulator, budget: SearchBudget, draws: random.Random
    ) -> None:
        (self._group,), self._simulator = simulator.groups, simulator
        self._budget, self._draws = budget, draws
        self._slots, self._targets = len(simulator.prices.slot_charges), simulator.bounds.targets()
        self._bottom, top = simulator.bounds.tank_range.T
        self._depth = np.maximum(top - self._bottom, 1e-9)

    def propose(self, cells: int, most_cost: float, count: int) -> list[Plan]:
        """Return the `count` cheapest plans under `most_cost`, with storage cut into `cells`."""
        first, none = self._levels([self._simulator.first.heads]), np.zeros(1, np.intp)
        trail = [FittedPaths(none, none, first, np.zeros(1), none + FRESH)]
        error = self._draws.uniform(0, _FIT_ERROR)
        for slot in range(self._slots):
            options = range(len(self._group.options))
            if not (grown := [y for x in options if (y := self._extend(trail[-1], slot, x))]):
                return []
            paths = FittedPaths._make(map(np.concatenate, zip(*grown, strict=True)))
            self._budget.spend(len(paths.cost) / _PATHS_AN_EVALUATION)
            paths = paths.take(np.flatnonzero(self._in_bounds(paths.levels, error)))
            if not paths.cost.size:
                return []
            trail.append(self._thin(paths, cells) if slot + 1 < self._slots else paths)
        last = trail[-1]
        is_wanted = (last.levels > self._targets.end - error).all(axis=1) & (last.cost < most_cost)
        order = np.argsort(last.cost, kind="stable")
        places, columns = order[is_wanted[order]][:count], []
        for paths in reversed(trail[1:]):
            columns.append(paths.option[places])
            places = paths.before[places]
        return [tuple((x,) for x in plan) for plan in np.transpose(columns[::-1]).tolist()]

    def _levels(self, heads: Sequence[Sequence[float]]) -> Array:
        return np.asarray((np.array(heads) - self._bottom) / self._depth)

    def _in_bounds(self, levels: Array, error: float) -> Mask:
        low, high = self._targets.low - error, self._targets.high + error
        return np.asarray(((levels > low) & (levels < high)).all(axis=1))

    def _fit(self, slot: int, option: int) -> FittedOption | None:
        records = self._simulator.records[slot, option]
        if not (sound := np.array([not x.missed for x in records], bool)).any():
            return None
        start, end = (
            self._levels([x.start for x in records]),
            self._levels([x.end for x in records]),
        )
        cost = np.array([x.cost for x in records])
        # The curves themselves show where a tank leaves its bounds.
        failed = ~sound & self._in_bounds(start, 0.0) & self._in_bounds(end, 0.0)
        return FittedOption(start[sound], end[sound], cost[sound], start[failed])

    def _extend(self, paths: FittedPaths, slot: int, option: int) -> FittedPaths | None:
        """Extend the paths that may take an option, unless it has never been run without a miss."""
        if (fitted := self._fit(slot, option)) is None:
            return None
        counter, count = self._group.starts, self._group.options[option][0]
        states, places = np.unique(paths.starts, return_inverse=True)
        after = np.array([counter.after(x, count, slot) or FRESH for x in states.tolist()])[places]
        able = np.flatnonzero((after != FRESH) & fitted.allows(paths.levels))
        levels, cost = fitted.run(paths.levels[able])
        options = np.full(len(able), option)
        return FittedPaths(able, options, levels, paths.cost[able] + cost, after[able])

    def _thin(self, paths: FittedPaths, cells: int) -> FittedPaths:
        """Keep the best path in each cell of storage, for each state of the starts."""
        stored, most = paths.levels.mean(axis=1), _MOST_PATHS // self._slots
        cells = min(cells, most // np.unique(paths.starts).size)
        cell = (stored * cells + self._draws.random()).astype(int)
        water_value = np.ptp(paths.cost) / (np.ptp(stored) or 1.0) * self._draws.uniform(0.3, 1.0)
        order = np.argsort(paths.cost - water_value * stored, kind="stable")
        keys = cell * (paths.starts.max() + 1) + paths.starts
        return paths.take(order[np.sort(np.unique(keys[order], return_index=True)[1])[:most]])
