"""Plan the only group of pumps very finely, on curves fitted to the slots that have been run.

The best schedules differ by a tenth of a per cent, and telling them apart takes far more paths than
EPANET has time for. So each option of each slot gets a quadratic in the tanks' heads, for its cost
and for the heads at its end. Dynamic programming on those curves carries thousands of paths at
once, as arrays. It only proposes plans, which `group_planner` then runs.
"""

import itertools
import random
from collections.abc import Sequence

import numpy as np

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.slot_simulator import SlotRecord, SlotSimulator
from retrofit.search.schedule.start_counter import FRESH

_MOST_QUADRATIC = 4  # tanks; with more, the fit is linear
_RIDGE = 1e-6
_FIT_ERROR = 0.001  # of a tank's depth, by which a path may seem to miss a bound


class FittedOption:
    """One option of one slot. Heads are shares of each tank's depth, in a row for each path."""

    def __init__(self, start: Array, outputs: Array, missed: Mask) -> None:
        """Fit to the runs that broke no rule. `outputs` are the heads at the end, and the cost."""
        sound = start[~missed]
        self._middle, terms = sound.mean(axis=0), None
        terms = self._terms(sound)
        gains = outputs[~missed] - np.pad(sound, ((0, 0), (0, 1)))
        ridge = _RIDGE * np.diag(np.arange(terms.shape[1]) > 0)
        self._factors = np.linalg.solve(terms.T @ terms + ridge, terms.T @ gains)
        # Pressures are not fitted, so an option is barred from storage at which it only failed.
        stored, failed = sound.sum(axis=1), start[missed].sum(axis=1)
        self._least = failed[failed < stored.min()].max(initial=-np.inf)
        self._most = failed[failed > stored.max()].min(initial=np.inf)

    def _terms(self, heads: Array) -> Array:
        own = list((heads - self._middle).T)
        pairs = itertools.combinations_with_replacement(own * (len(own) <= _MOST_QUADRATIC), 2)
        return np.column_stack([np.ones(len(heads)), *own, *(a * b for a, b in pairs)])

    def allows(self, heads: Array) -> Mask:
        """Mark the paths that may take this option."""
        stored = heads.sum(axis=1)
        return np.asarray((stored > self._least) & (stored < self._most))

    def run(self, heads: Array) -> tuple[Array, Array]:
        """Return the heads at the end of the slot, and its cost."""
        found = self._terms(heads) @ self._factors
        return heads + found[:, :-1], found[:, -1]


class FittedPlanner:
    """Proposes plans for a search with one group, from the slots that its simulator has run."""

    def __init__(self, simulator: SlotSimulator, draws: random.Random) -> None:
        (self._group,), self._simulator, self._draws = simulator.groups, simulator, draws
        self._bottom, top = simulator.bounds.tank_range.T
        self._depth = np.maximum(top - self._bottom, 1e-9)

    def _shares(self, heads: Sequence[Sequence[float]]) -> Array:
        return np.asarray((np.array(heads) - self._bottom) / self._depth)

    def _fit(self, records: Sequence[SlotRecord]) -> FittedOption | None:
        if all(x.missed for x in records):
            return None
        start, end, cost, missed = zip(*records, strict=True)
        outputs = np.column_stack((self._shares(end), cost))
        return FittedOption(self._shares(start), outputs, np.array(missed))

    def propose(self, slots: int, cells: int, most_cost: float, count: int) -> list[Plan]:
        """Return the `count` cheapest plans under `most_cost`, with storage cut into `cells`."""
        targets = self._simulator.bounds.targets()
        heads, cost = self._shares([self._simulator.first.heads]), np.zeros(1)
        starts, trail = np.array([FRESH]), list[tuple[Indices, Indices]]()
        for slot in range(slots):
            grown = [self._extend(slot, x, heads, cost, starts) for x in range(len(self._group.options))]
            if not any(grown):
                return []
            before, option, heads, cost, starts = map(np.concatenate, zip(*filter(None, grown), strict=True))
            low = np.maximum(targets.low, targets.end) if slot + 1 == slots else targets.low
            within = (heads > low - _FIT_ERROR) & (heads < targets.high + _FIT_ERROR)
            kept = np.flatnonzero(within.all(axis=1) & (cost < most_cost))
            if not kept.size:
                return []
            if slot + 1 < slots:
                kept = kept[self._thin(heads[kept], cost[kept], starts[kept], cells)]
            heads, cost, starts = heads[kept], cost[kept], starts[kept]
            trail.append((before[kept], option[kept]))
        paths, options = np.argsort(cost, kind="stable")[:count], []
        for before, option in reversed(trail):
            options.append(option[paths])
            paths = before[paths]
        return [tuple((x,) for x in plan) for plan in np.transpose(options[::-1]).tolist()]

    def _extend(
        self, slot: int, option: int, heads: Array, cost: Array, starts: Indices
    ) -> tuple[Array, ...]:
        """Extend the paths that may take an option. Return their places, it, and their state."""
        if (fitted := self._fit(self._simulator.records[slot, option])) is None:
            return ()
        counter, count = self._group.starts, self._group.options[option][0]
        after = np.array([counter.after(x, count, slot) or FRESH for x in range(starts.max() + 1)])[starts]
        able = np.flatnonzero((after != FRESH) & fitted.allows(heads))
        end, more = fitted.run(heads[able])
        return able, np.full(len(able), option), end, cost[able] + more, after[able]

    def _thin(self, heads: Array, cost: Array, starts: Indices, cells: int) -> Indices:
        """Choose the best path in each cell of storage, for each state of the starts."""
        stored = heads.mean(axis=1)
        cell = (stored * cells + self._draws.random()).astype(int)
        water_value = np.ptp(cost) / (np.ptp(stored) or 1.0) * self._draws.uniform(0.3, 1.0)
        order = np.argsort(cost - water_value * stored)
        return order[np.unique((cell * (starts.max() + 1) + starts)[order], return_index=True)[1]]
