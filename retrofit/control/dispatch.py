"""Share a known flow among pumps in parallel, for every step at once and with no network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from retrofit.control.lineup import Lineup
from retrofit.control.staging import PER_UNIT
from retrofit.core.arrays import Array, Mask
from retrofit.equipment.pump import PumpModel
from retrofit.station.duty import NO_FLOW_M3S, Duty, LikeSteps, Steps, once_for_like_steps
from retrofit.station.homologous import HomologousTable
from retrofit.station.operation import Operation, PumpUnit, operate, staging_kw
from retrofit.station.suction import Intake

_HELD_M = 0.005


@dataclass(frozen=True)
class Dispatch:
    """The pumps that run at each step, with their speed and head. A `lineup` of -1 is off."""

    lineups: Sequence[Lineup]
    lineup: NDArray[np.int16]
    speed: Array  # of the units whose speed varies
    head: Array


class ParallelPumps:
    """Units between the same two headers. Those in `varied` share one speed; the rest run at 1."""

    def __init__(self, units: Sequence[PumpUnit], varied: Sequence[int] = ()) -> None:
        self._units, self._varied = units, set(varied)
        self._tables = [_table(unit.pump) for unit in units if isinstance(unit.pump, PumpModel)]

    def lead_lag_lineups(self) -> list[Lineup]:
        """List the lineups of lead-lag staging: the first unit, the first two, and so on."""
        return [tuple(range(n)) for n in range(1, len(self._units) + 1)]

    def run_count(self, flow: Array, count: NDArray[np.int16], speed: float) -> Dispatch:
        """Run the first `count` units at each step."""
        lineups = self.lead_lag_lineups()

        def heads(flow: Array, chosen: NDArray[np.int16]) -> Array:
            head = np.zeros_like(flow)
            for i, lineup in enumerate(lineups):
                head[chosen == i] = self._head(lineup, flow[chosen == i], speed)
            return head

        chosen = np.where(flow > 0, count - 1, -1).astype(np.int16)
        head = once_for_like_steps(LikeSteps.of(flow), heads, flow, chosen)
        return Dispatch(lineups, chosen, np.broadcast_to(speed, flow.shape), head)

    def run_fewest(self, flow: Array, head: Array, speed: float) -> Dispatch:
        """Run as few of the first units as give `head`, or else all of them."""
        count = np.full(len(flow), len(self._units), np.int16)
        for lineup in self.lead_lag_lineups()[-2::-1]:
            count[self._head(lineup, flow, speed) >= head] = len(lineup)
        return self.run_count(flow, count, speed)

    def hold_head(
        self,
        flow: Array,
        wanted: Array,
        lineups: Sequence[Lineup],
        limits: tuple[float, float],
        least_power: bool,
    ) -> Dispatch:
        """Run the lineup that holds the `wanted` head for the least power, or with fewest pumps.

        Where none can hold it, the one that is least above it runs, or else the one least short.
        """
        choose = partial(self._choose, lineups, limits, least_power)
        return Dispatch(lineups, *once_for_like_steps(LikeSteps.of(flow), choose, flow, wanted))

    def _choose(
        self,
        lineups: Sequence[Lineup],
        limits: tuple[float, float],
        least_power: bool,
        flow: Array,
        wanted: Array,
    ) -> tuple[NDArray[np.int16], Array, Array]:
        """Return the lineup, the speed and the head at each step, for `hold_head`."""
        on = flow > 0
        flow, wanted = flow[on], wanted[on]
        best, chosen = np.full(len(flow), np.inf), np.zeros(len(flow), np.int16)
        speeds, heads = np.zeros((2, len(flow)))
        for i, lineup in enumerate(lineups):
            speed, head = self._hold(lineup, flow, wanted, limits)
            miss, cost = head - wanted, np.full(len(flow), float(len(lineup)))
            flows = self._flows(lineup, flow, head, speed)
            if least_power and len(lineups) > 1:
                cost = self._input_kw(lineup, flows, head, speed) * (1 + PER_UNIT * cost)
            # Powers of a thousand keep the kinds of miss apart, since no station draws 1e6 kW.
            cost = np.where(miss > _HELD_M, 1e6 * (1 + miss), cost)
            cost = np.where(np.min(list(flows.values()), axis=0) <= 0, 1e10 + cost, cost)
            cost = np.where(miss < -_HELD_M, 1e11 * (1 - miss), cost)
            better = cost < best
            best[better], chosen[better] = cost[better], i
            speeds[better], heads[better] = speed[better], head[better]
        choice = Dispatch(lineups, np.full(len(on), -1, np.int16), *np.zeros((2, len(on))))
        choice.lineup[on], choice.speed[on], choice.head[on] = chosen, speeds, heads
        return choice.lineup, choice.speed, choice.head

    def unit_operations(
        self, steps: Steps, flow: Array, choice: Dispatch, intake: Intake
    ) -> list[tuple[Operation, Mask | None]]:
        """Work out each unit's operation, in the form that `SharedOperations` takes.

        This relies on the first unit of a kind running whenever any of that kind does.
        """
        used = {i: x for i, x in enumerate(choice.lineups) if i in choice.lineup}
        kinds = [(unit, i in self._varied) for i, unit in enumerate(self._units)]
        arrays = {kinds.index(kind): np.zeros((2, len(flow))) for kind in kinds}
        for index, lineup in used.items():
            at = choice.lineup == index
            for i, own in self._flows(lineup, flow[at], choice.head[at], choice.speed[at]).items():
                if i in arrays:
                    arrays[i][0, at], arrays[i][1, at] = own, self._speed(i, choice.speed[at])
        leads, like = {}, LikeSteps.of(flow)
        for i, (own, speed) in arrays.items():
            running = (speed > 0) & (own > 0)
            blocked, past_curve = (speed > 0) & ~running, running & (choice.head < 0)
            series = own, choice.head, speed, running, blocked, past_curve
            duty = Duty(
                steps.start_s, steps.length_s, *series, like_steps=like, moment=steps.moment
            )
            leads[kinds[i]] = operate(self._units[i], duty, intake)
        runs = [[index for index, x in used.items() if i in x] for i in range(len(kinds))]
        return [
            (leads[kind], None if own == runs[kinds.index(kind)] else np.isin(choice.lineup, own))
            for kind, own in zip(kinds, runs, strict=True)
        ]

    def _speed(self, unit: int, speed: Array | float) -> Array | float:
        return speed if unit in self._varied else 1.0

    def _flow(self, unit: int, head: Array, speed: Array | float) -> Array:
        flows, heads = self._tables[unit]
        own = self._speed(unit, speed)
        return np.asarray(own * np.interp(-head / own**2, -heads, flows))

    def _curve(self, lineup: Lineup, speed: float) -> tuple[Array, Array]:
        each = (self._tables[i][1] * self._speed(i, speed) ** 2 for i in lineup)
        heads = np.unique(np.concatenate(list(each)))[::-1]
        return np.sum([self._flow(i, heads, speed) for i in lineup], axis=0), heads

    def _head(self, lineup: Lineup, flow: Array, speed: float) -> Array:
        return np.asarray(np.interp(flow, *self._curve(lineup, speed)))

    def _flows(self, lineup: Lineup, flow: Array, head: Array, speed: Array) -> dict[int, Array]:
        """Share the station's flow among a lineup's units, so that the shares add up exactly."""
        if len({(self._units[i].pump, i in self._varied) for i in lineup}) == 1:
            return dict.fromkeys(lineup, flow / len(lineup))
        own = {i: self._flow(i, head, speed) for i in lineup}
        scale = flow / np.maximum(sum(own.values()), NO_FLOW_M3S / 1e6)
        return {i: x * scale for i, x in own.items()}

    def _input_kw(
        self, lineup: Lineup, flows: dict[int, Array], head: Array, speed: Array
    ) -> Array:
        kinds = [(self._units[i], i in self._varied) for i in lineup]
        total = np.zeros_like(head)
        for kind in dict.fromkeys(kinds):
            i = lineup[kinds.index(kind)]
            own = np.broadcast_to(self._speed(i, speed), head.shape)
            total += kinds.count(kind) * staging_kw(kind[0], flows[i], head, own, 1.0)
        return total

    def _hold(
        self, lineup: Lineup, flow: Array, wanted: Array, limits: tuple[float, float]
    ) -> tuple[Array, Array]:
        """Return the speed that comes nearest to the wanted head, and the head that it gives."""
        if not (varied := tuple(i for i in lineup if i in self._varied)):
            return np.full_like(flow, np.nan), self._head(lineup, flow, 1.0)
        wanted = np.maximum(wanted, 1e-3)
        rest = flow - sum(self._flow(i, wanted, 1.0) for i in lineup if i not in varied)
        needed = HomologousTable(*self._curve(varied, 1.0)).speed(rest, wanted)
        speed = np.clip(np.where(rest > 0, needed, 0.0), *limits)
        head = wanted.copy()
        for limit in limits:
            head[speed == limit] = self._head(lineup, flow[speed == limit], limit)
        return speed, head


def _table(pump: PumpModel) -> tuple[Array, Array]:
    """Tabulate a pump's flows and heads, on below zero head so that an overrun shows."""
    flows, heads = pump.head_table()
    slope = heads[-2] / (flows[-1] - flows[-2])
    return np.append(flows, 1000 * flows[-1]), np.append(heads, -999 * flows[-1] * slope)
