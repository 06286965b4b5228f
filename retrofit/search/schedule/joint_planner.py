"""Plan all the pumps at once on the linear model, as a mixed-integer programme.

There is a yes-or-no variable for each choice of each cluster in each slot. The programme minimises
the cost of energy and peaks, subject to each group's starts. Tank levels and pressures may leave
their bounds at a price, so that there is always a solution to start from. The model is rough, so
the plan that comes out is only a start for `group_planner`.
"""

import random
from collections.abc import Iterator

import numpy as np

from retrofit.search.optimiser.milp import MixedIntegerProgramme, Terms
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.group_planner import PartialSchedule
from retrofit.search.schedule.linear_model import LinearModel, SlotModel
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.slot_simulator import SlotSimulator

_SLIGHT = 1e-4  # a smaller coefficient is left out
# Penalties, in costs of running every pump all the time: for a miss of size 1, for a store that is
# out of bounds by its whole depth, and for a metre of pressure in one slot.
_MISS, _SLACK, _PER_M = 2.0, 1.0, 0.1
_MOST_CHOICES, _MOST_SLOTS = 1200, 48  # in one programme
_GAP = 0.005  # HiGHS stops within this share of the least cost

Picks = dict[int, dict[int, list[int]]]  # by cluster and slot: a variable for each choice


class JointPlanner:
    """Proposes plans for all groups together."""

    def __init__(self, simulator: SlotSimulator, budget: SearchBudget) -> None:
        self._groups = simulator.groups
        self._prices = simulator.prices
        self._bounds = simulator.bounds
        self._model = LinearModel(simulator, budget)

    def parts(self, draws: random.Random) -> Iterator[tuple[list[int], range]]:
        """Split the clusters and slots into pieces that HiGHS solves in a second or two."""
        slots, choices = len(self._prices.slot_charges), self._model.choices
        a_day = self._groups[0].starts.slots_a_day
        count = -(-slots // min(a_day, _MOST_SLOTS))
        for piece in range(count):
            window = range(piece * slots // count, (piece + 1) * slots // count)
            piece_clusters = list[int]()
            for cluster in draws.sample(range(len(choices)), len(choices)):
                variables = sum(len(choices[x]) for x in (*piece_clusters, cluster)) * len(window)
                if piece_clusters and variables > _MOST_CHOICES:
                    yield piece_clusters, window
                    piece_clusters = []
                piece_clusters.append(cluster)
            yield piece_clusters, window

    def propose(
        self, current: PartialSchedule, free: list[int], slots: range, margin: float, seconds: float
    ) -> Plan:
        """Plan the `free` clusters in `slots`, keeping `margin` depths inside each bound."""
        model, steps, scale = self._model, current.steps(), self._prices.most_cost
        measured = {t: model.measure_slot(steps[t], t, free) for t in slots}
        lp = MixedIntegerProgramme()
        lp.add(current.cost / scale, 1, 1)  # so that the gap is a share of the whole
        picks: Picks = {c: {} for c in free}
        for t, slot in measured.items():
            for c, effects in slot.effects.items():
                costs = effects.cost / scale + _MISS * effects.miss
                picks[c][t] = [lp.add(x, 0, 1, whole=True) for x in costs]
                lp.require(dict.fromkeys(picks[c][t], 1.0), 1, 1)
        self._keep_levels(lp, picks, measured, steps, margin)
        self._charge_peaks(lp, picks, measured, current)
        for c in free:
            for place, group in enumerate(model.clusters[c]):
                options = [x[place] for x in model.choices[c]]
                self._limit_starts(lp, group, options, picks[c], current.plan)
        plan = [list(x) for x in current.plan]
        if (solution := lp.solve(seconds, nodes=1, gap=_GAP)) is not None:
            for c, t in ((c, t) for c in free for t in slots):
                choice = model.choices[c][int(solution[picks[c][t]].argmax())]
                for group, option in zip(model.clusters[c], choice, strict=True):
                    plan[t][group] = option
        return tuple(map(tuple, plan))

    def _keep_levels(
        self,
        lp: MixedIntegerProgramme,
        picks: Picks,
        measured: dict[int, SlotModel],
        steps: list[PartialSchedule],
        margin: float,
    ) -> None:
        """Add each store's balance and bounds. Its variable is its change from the plan's level."""
        model, targets, before = self._model, self._bounds.targets(), list[int]()
        stores, last = range(len(targets.low)), max(measured)
        # Each piece of a long period leaves the tanks as the period found them.
        is_reservoir = np.isinf(targets.high) & (targets.end == 1)
        ends = np.where(is_reservoir, (last + 1) / len(steps), targets.end)
        under, over = ([lp.add(_SLACK) for _ in stores] for _ in range(2))
        for t, slot in measured.items():
            now = model.stores(steps[t].state, steps[t].volumes)
            change = [lp.add(0, -np.inf) for _ in stores]
            self._keep_pressures(lp, {c: picks[c][t] for c in picks}, slot, before, margin)
            for i in stores:
                terms = dict(zip(before, slot.carried[i], strict=False)) | {change[i]: -1.0}
                for c, effects in slot.effects.items():
                    terms.update(zip(picks[c][t], effects.stores[:, i], strict=True))
                drift = slot.drift[i]
                lp.require({x: y for x, y in terms.items() if abs(y) > _SLIGHT}, -drift, -drift)
                low = max(targets.low[i], ends[i] if t == last else -np.inf)
                room = margin * np.clip(2 * (1 - low), 0, 1)
                lp.require({change[i]: 1.0, under[i]: 1.0}, low + room - now[i], np.inf)
                if not model.gravity_fed[i]:
                    most = targets.high[i] - room - now[i]
                    lp.require({change[i]: 1.0, over[i]: -1.0}, -np.inf, most)
            before = change

    def _keep_pressures(
        self,
        lp: MixedIntegerProgramme,
        picks: dict[int, list[int]],
        slot: SlotModel,
        levels: list[int],
        margin: float,
    ) -> None:
        """Require each critical node to keep its pressure in one slot, or pay for the lack."""
        for node, spare in enumerate(slot.spare):
            terms = dict(zip(levels, slot.spare_by_level[node], strict=False))
            for c, effects in slot.effects.items():
                terms.update(zip(picks[c], effects.spare[:, node], strict=True))
            terms = {x: y for x, y in terms.items() if abs(y) > 10 * _SLIGHT}
            terms[lp.add(_PER_M)] = 1.0
            lp.require(terms, margin * slot.spare_by_level[node].sum() - spare, np.inf)

    def _charge_peaks(
        self,
        lp: MixedIntegerProgramme,
        picks: Picks,
        measured: dict[int, SlotModel],
        current: PartialSchedule,
    ) -> None:
        """Add a variable for each demand charge, which no slot's power may exceed."""
        prices, peaks = self._prices, []
        for (_, charge), kw in zip(prices.charges, current.peaks, strict=True):
            # The cost is taken to be zero up to any contracted demand, and linear from there.
            floor = charge.kw[np.flatnonzero(charge.cost <= 1e-9)[-1]]
            span = max(kw - floor, charge.kw[1] - charge.kw[0])
            price = np.interp(floor + span, charge.kw, charge.cost) / span / prices.most_cost
            peaks.append(lp.add(price, floor))
            lp.add(-price * max(kw, floor), 1, 1)
        for t, slot in measured.items():
            for place, meter, other_kw in prices.slot_charges[t]:
                terms = {peaks[place]: -1.0}
                for c, effects in slot.effects.items():
                    terms.update(zip(picks[c][t], effects.peaks[:, meter], strict=True))
                lp.require(terms, -np.inf, -slot.peaks[meter] - other_kw)

    def _limit_starts(
        self,
        lp: MixedIntegerProgramme,
        group: int,
        options: list[int],
        picks: dict[int, list[int]],
        plan: Plan,
    ) -> None:
        """Limit each day's rises in a group's count to the starts of all its pumps."""
        pumps, days = self._groups[group], dict[int, Terms]()

        def count(slot: int, sign: float) -> tuple[Terms, float]:
            if slot not in picks:
                return {}, sign * pumps.options[plan[slot][group]][0]
            counts = (sign * pumps.options[x][0] for x in options)
            return dict(zip(picks[slot], counts, strict=True)), 0.0

        for slot in range(len(plan)):
            (now, a), (last, b) = count(slot, -1), count((slot - 1) % len(plan), 1)
            lp.require(now | last | {(started := lp.add(0)): 1.0}, -a - b, np.inf)
            days.setdefault(slot // pumps.starts.slots_a_day, {})[started] = 1.0
        for terms in days.values():
            lp.require(terms, 0, len(pumps.units) * pumps.starts.most)
