"""Plan all the pumps at once on the linear model, as a mixed-integer programme."""

import random
from collections.abc import Iterator

import numpy as np

from retrofit.search.optimiser.milp import MixedIntegerProgramme, Terms
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.schedule.group_planner import PartialSchedule
from retrofit.search.schedule.linear_model import LinearModel, SlotModel
from retrofit.search.schedule.pump_groups import Plan
from retrofit.search.schedule.slot_simulator import SlotSimulator

_SLIGHT = 1e-4
_MISS, _SLACK = 2.0, 1.0  # for a miss or a depth of 1, in costs of running every pump all the time
_MOST_CHOICES, _MOST_SLOTS = 1200, 48  # in one programme
_PER_M = 0.1  # likewise, for a metre of pressure in one slot
_GAP = 0.005

Picks = dict[int, dict[int, list[int]]]  # by cluster and slot: a variable for each choice


class JointPlanner:
    def __init__(self, stretch: SlotSimulator, search_budget: SearchBudget) -> None:
        self._groups = stretch.groups
        self._metering = stretch.metering
        self._bounds = stretch.bounds
        self._model = LinearModel(stretch, search_budget)

    def parts(self, draws: random.Random) -> Iterator[tuple[list[int], range]]:
        """All the clusters and slots, in pieces that HiGHS solves in a second or two."""
        slots, choices = len(self._metering.charged), self._model.choices
        a_day = self._groups[0].starts.slots_a_day
        count = -(-slots // min(a_day, _MOST_SLOTS))
        for piece in range(count):
            window, some = range(piece * slots // count, (piece + 1) * slots // count), list[int]()
            for cluster in draws.sample(range(len(choices)), len(choices)):
                if (
                    some
                    and sum(len(choices[x]) for x in (*some, cluster)) * len(window) > _MOST_CHOICES
                ):
                    yield some, window
                    some = []
                some.append(cluster)
            yield some, window

    def proposed(
        self, current: PartialSchedule, free: list[int], slots: range, margin: float, seconds: float
    ) -> Plan:
        """With these clusters free in these slots. `margin` is kept from each limit, in depths."""
        model, steps, scale = self._model, current.steps(), self._metering.most_cost
        measured, lp = {t: model.around(steps[t], t, free) for t in slots}, MixedIntegerProgramme()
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
                self._limit_starts(
                    lp, group, [x[place] for x in model.choices[c]], picks[c], current.plan
                )
        plan = [list(x) for x in current.plan]
        if (solution := lp.solved(seconds, nodes=1, gap=_GAP)) is not None:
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
        """Each variable is a store's level less the plan's own."""
        model, targets, before = self._model, self._bounds.targets(), list[int]()
        stores, last = range(len(targets.low)), max(measured)
        # Each piece of a long period leaves the tanks as the period found them.
        ends = np.where(
            np.isinf(targets.high) & (targets.end == 1), (last + 1) / len(steps), targets.end
        )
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
                    lp.require(
                        {change[i]: 1.0, over[i]: -1.0}, -np.inf, targets.high[i] - room - now[i]
                    )
            before = change

    def _keep_pressures(
        self,
        lp: MixedIntegerProgramme,
        picks: dict[int, list[int]],
        slot: SlotModel,
        levels: list[int],
        margin: float,
    ) -> None:
        for node, spare in enumerate(slot.spare):
            terms = dict(zip(levels, slot.spare_by_level[node], strict=False))
            for c, effects in slot.effects.items():
                terms.update(zip(picks[c], effects.spare[:, node], strict=True))
            terms = {x: y for x, y in terms.items() if abs(y) > 10 * _SLIGHT} | {
                lp.add(_PER_M): 1.0
            }
            lp.require(terms, margin * slot.spare_by_level[node].sum() - spare, np.inf)

    def _charge_peaks(
        self,
        lp: MixedIntegerProgramme,
        picks: Picks,
        measured: dict[int, SlotModel],
        current: PartialSchedule,
    ) -> None:
        metering, peaks = self._metering, []
        for (_, charge), kw in zip(metering.charges, current.peaks, strict=True):
            # Level up to a contract, and straight from there.
            floor = charge.kw[np.flatnonzero(charge.cost <= 1e-9)[-1]]
            span = max(kw - floor, charge.kw[1] - charge.kw[0])
            price = np.interp(floor + span, charge.kw, charge.cost) / span / metering.most_cost
            peaks.append(lp.add(price, floor))
            lp.add(-price * max(kw, floor), 1, 1)
        for t, slot in measured.items():
            for place, meter, other_kw in metering.charged[t]:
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
        own, days = self._groups[group], dict[int, Terms]()

        def count(slot: int, sign: float) -> tuple[Terms, float]:
            if slot not in picks:
                return {}, sign * own.options[plan[slot][group]][0]
            return {
                x: sign * own.options[y][0] for x, y in zip(picks[slot], options, strict=True)
            }, 0.0

        for slot in range(len(plan)):
            (now, a), (last, b) = count(slot, -1), count((slot - 1) % len(plan), 1)
            lp.require(now | last | {(started := lp.add(0)): 1.0}, -a - b, np.inf)
            days.setdefault(slot // own.starts.slots_a_day, {})[started] = 1.0
        for terms in days.values():
            lp.require(terms, 0, len(own.units) * own.starts.most)
