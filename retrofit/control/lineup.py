"""What a choice of a station's pumps would do at a given flow and lift, without a network.

While a setpoint is held, the network cannot tell which pumps hold it. So one solve shows the
duty, and every other choice is worked out from the pumps' own curves.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import sub
from typing import NamedTuple

import numpy as np

from retrofit.core.arrays import Array
from retrofit.station.duty import NO_FLOW_M3S
from retrofit.station.homologous import HomologousTable
from retrofit.station.operation import PumpUnit, staging_kw

Lineup = tuple[int, ...]  # the units that run, by their place in the station

_NEAR_M, _MOST_TRIES = 1e-3, 30
_SAME = 1e-3
_LEAST_LIFT_M = 2.0  # near runout, the homologous point is too coarse


class RequiredDuty(NamedTuple):
    """The flows and lifts that the network asks of a station, or their rates of change."""

    flows: list[float]  # m³/s through each stage; pumps in series are stages
    lifts: list[float]  # m for each unit, between the two ends of the station's pipework

    def is_near(self, other: "RequiredDuty") -> bool:
        """Tell whether two duties agree to within 0.1 %."""
        return all(
            max(map(abs, map(sub, a, b))) <= _SAME * max(map(abs, b))
            for a, b in zip(self, other, strict=True)
        )

    def along(self, slope: "RequiredDuty", by: float) -> "RequiredDuty":
        """Move `by` times `slope` along the network's curve, but never below zero flow."""
        if (falling := -by * max(slope.flows)) > max(self.flows) > 0:
            by *= max(self.flows) / falling
        return RequiredDuty(
            [x + by * y for x, y in zip(self.flows, slope.flows, strict=True)],
            [x + by * y for x, y in zip(self.lifts, slope.lifts, strict=True)],
        )


@dataclass(frozen=True)
class LineupPoint:
    """The operating point of a lineup, at the speed that comes nearest to a required duty."""

    lineup: Lineup
    need: RequiredDuty
    speed: float
    surplus: float  # m beyond the need, at a limit of speed; negative if short
    flows: tuple[float, ...]
    heads: tuple[float, ...]
    stalls: bool  # one of its pumps would deliver nothing
    overruns: bool  # one would be beyond the last point of its curve


class BankUnit:
    """A pump with its own pipework, whose loss is learnt as k·Qⁿ while it runs."""

    def __init__(
        self,
        pump_set: PumpUnit,
        table: tuple[Array, Array],
        stage: int,
        flow_range: tuple[float, float],
    ) -> None:
        self.pump_set, self.stage, self.flow_range = pump_set, stage, flow_range
        self.driven = pump_set.drive is not None
        self._flows, self._heads = table
        self._drops = -self._heads  # after the pipework, and rising, as np.interp needs
        self._homologous: HomologousTable | None = None
        self._exponent = 1.9
        self._seen: tuple[float, float] | None = None

    def learn(self, flow: float, loss: float, speed: float) -> None:
        """Fit the loss in the unit's pipework to a solved flow (m³/s) and loss (m)."""
        if flow < 100 * NO_FLOW_M3S or not 1e-4 < loss < 1e3:
            return
        if self._seen is None:
            self._seen = (flow, loss)
        elif abs(apart := math.log(flow / self._seen[0])) > 0.1:
            self._exponent = min(max(math.log(loss / self._seen[1]) / apart, 1.0), 2.1)
            self._seen = (flow, loss)
        losses = loss * (self._flows * speed / flow) ** self._exponent
        self._drops, self._homologous = losses / speed**2 - self._heads, None

    def is_like(self, other: "BankUnit") -> bool:
        """Tell whether two units have one curve and drive, and no loss in their own pipework."""
        plain = self._seen is None and other._seen is None
        return plain and self._heads is other._heads and self.driven == other.driven

    def speed(self, flow: float, lift: float) -> float:
        """Return the relative speed at which the unit gives this flow and lift."""
        self._homologous = self._homologous or HomologousTable(self._flows, -self._drops)
        return float(self._homologous.speed(flow, lift))

    def flow(self, lift: float, speed: float) -> float:
        """Return the flow at this lift, which is the pump's head less its pipework's loss."""
        return speed * float(np.interp(-lift / speed**2, self._drops, self._flows))

    def lift(self, flow: float, speed: float) -> float:
        """Return the pump's head less its pipework's loss, at this flow."""
        return -(speed**2) * float(np.interp(flow / speed, self._flows, self._drops))

    def head(self, flow: float, speed: float) -> float:
        """Return the pump's own head at this flow."""
        return speed**2 * float(np.interp(flow / speed, self._flows, self._heads))


class PumpBank:
    """A station's units. Those on drives share one speed, and the others run at rated speed."""

    def __init__(
        self, units: Sequence[BankUnit], min_speed: float, max_speed: float, gravity: float
    ) -> None:
        self.units, self.min_speed, self.max_speed = units, min_speed, max_speed
        self._gravity = gravity
        self._firsts = {unit.stage: i for i, unit in reversed(list(enumerate(units)))}
        self._bypassed: dict[int, float] = {}  # by stage: the lift, below zero, while it stands

    def learn(
        self,
        lineup: Lineup,
        speed: float,
        seen: RequiredDuty,
        flows: list[float],
        losses: list[float],
    ) -> None:
        """Update the losses in pipework and bypasses from a solved state."""
        for i in lineup:
            self.units[i].learn(flows[i], losses[i], self.speed_of(i, speed))
        if lineup and len(self._firsts) > 1:
            for stage in self._firsts.keys() - {self.units[i].stage for i in lineup}:
                self._bypassed[stage] = min(seen.lifts[self._firsts[stage]], 0.0)

    def mean_head(self, lineup: Lineup, heads: Sequence[float]) -> float:
        """Average the heads of a lineup's pumps in each stage, and sum the stages."""
        stages: dict[int, list[float]] = {}
        for i, head in zip(lineup, heads, strict=True):
            stages.setdefault(self.units[i].stage, []).append(head)
        return sum(sum(each) / len(each) for each in stages.values())

    def speed_of(self, unit: int, speed: float) -> float:
        """Return one unit's speed when the drives run at `speed`."""
        return speed if self.units[unit].driven else 1.0

    def has_drive(self, lineup: Lineup) -> bool:
        """Tell whether any unit of a lineup is on a drive."""
        return any(self.units[i].driven for i in lineup)

    def surplus(self, lineup: Lineup, need: RequiredDuty, speed: float) -> float:
        """Return the head, in m, that a lineup gives beyond the required lift at that flow."""
        return sum(self._rise(lineup, stage, need, speed) for stage in self._firsts)

    def fit(self, lineup: Lineup, need: RequiredDuty) -> LineupPoint:
        """Find a lineup's speed for a required duty, and each pump's flow and head there."""
        speed, surplus = self.nearest(lineup, need)
        rises = {stage: self._rise(lineup, stage, need, speed) for stage in self._firsts}
        flows, heads, stalls, overruns = [], [], False, False
        for i in lineup:
            unit, own = self.units[i], self.speed_of(i, speed)
            flows.append(unit.flow(need.lifts[i] + rises[unit.stage], own))
            heads.append(unit.head(flows[-1], own))
            least = max(unit.flow_range[0] * own, NO_FLOW_M3S)
            stalls |= flows[-1] < least < need.flows[unit.stage]
            overruns |= flows[-1] > unit.flow_range[1] * own
        return LineupPoint(
            lineup, need, speed, surplus, tuple(flows), tuple(heads), stalls, overruns
        )

    def fit_head(
        self,
        lineup: Lineup,
        start: RequiredDuty,
        slope: RequiredDuty,
        wanted: Callable[[float], float],
    ) -> LineupPoint:
        """Find the point of the network's curve at which the pumps' head is the `wanted` one.

        That head includes their pipework, so the point differs from one lineup to the next.
        `wanted` gives the head for a flow, and `slope` is per metre of lift.
        """

        def tried(by: float) -> tuple[float, float, LineupPoint]:
            fit = self.fit(lineup, need := start.along(slope, by))
            head = self.mean_head(lineup, fit.heads) - fit.surplus
            return by, head - wanted(need.flows[-1]), fit

        near = tried(0.0)
        # Head rises at least as fast as lift, so this mostly brackets the answer.
        last = far = near if abs(near[1]) < _NEAR_M else tried(-near[1])
        for _ in range(_MOST_TRIES):
            if abs(last[1]) < _NEAR_M or abs(far[1] - near[1]) < 1e-9:
                break
            last = tried((near[0] * far[1] - far[0] * near[1]) / (far[1] - near[1]))
            # The Illinois rule: within a bracket, an end that stays counts for half.
            stays = near[1] * far[1] < 0 < last[1] * far[1]
            near, far = (near[0], near[1] / 2, near[2]) if stays else far, last
        _, gap, fit = last
        # Against a tank, even no flow may mean too much head.
        return replace(fit, surplus=gap + fit.surplus, stalls=True) if gap > 10 * _NEAR_M else fit

    def input_kw(self, fits: Sequence[LineupPoint]) -> list[float]:
        """Return the input power that staging compares, for each operating point."""
        rows: dict[PumpUnit, list[tuple[float, ...]]] = {}
        for place, fit in enumerate(fits):
            for i, flow, head in zip(fit.lineup, fit.flows, fit.heads, strict=True):
                row = (place, flow, head, self.speed_of(i, fit.speed))
                rows.setdefault(self.units[i].pump_set, []).append(row)
        total = np.zeros(len(fits))
        for pump_set, table in rows.items():
            places, flows, heads, speeds = np.array(table).T
            kw = staging_kw(pump_set, flows, heads, speeds, self._gravity)
            total += np.bincount(places.astype(int), kw, len(fits))
        return list(total.tolist())

    def nearest(self, lineup: Lineup, need: RequiredDuty) -> tuple[float, float]:
        """Return the allowed speed that comes nearest to a duty, and the surplus head at it."""
        lead, lift = self.units[lineup[0]], need.lifts[lineup[0]]
        alike = all(self.units[i].is_like(lead) and need.lifts[i] == lift for i in lineup[1:])
        if alike and lead.driven and len(need.flows) == 1 and lift > _LEAST_LIFT_M:
            speed = lead.speed(need.flows[0] / len(lineup), lift)
            if self.min_speed < speed < self.max_speed:
                return speed, 0.0
        surplus = self.surplus(lineup, need, self.max_speed)
        if surplus <= 0 or not self.has_drive(lineup):
            return self.max_speed, surplus
        if (surplus := self.surplus(lineup, need, self.min_speed)) >= 0:
            return self.min_speed, surplus
        return self._speed(lineup, need), 0.0

    def _speed(self, lineup: Lineup, need: RequiredDuty) -> float:
        """Find the speed of a lineup that can meet the duty. Head is nearly linear in speed²."""
        from scipy.optimize import brentq

        def head(squared: float) -> float:
            return self.surplus(lineup, need, squared**0.5)

        # Side by side, flows add up with no search of their own.
        def flow(squared: float) -> float:
            own = ((i, self.speed_of(i, squared**0.5)) for i in lineup)
            return sum(self.units[i].flow(lifts[i], speed) for i, speed in own) - wanted

        lifts, wanted = need.lifts, need.flows[0]
        ends = self.min_speed**2, self.max_speed**2
        direct = len(need.flows) == 1 < len(lineup) and flow(ends[0]) < 0 < flow(ends[1])
        return math.sqrt(brentq(flow if direct else head, *ends, xtol=1e-7))

    def _rise(self, lineup: Lineup, stage: int, need: RequiredDuty, speed: float) -> float:
        """Return how far above its required lift a stage passes its required flow, in m."""
        running = [
            (self.units[i], need.lifts[i], self.speed_of(i, speed))
            for i in lineup
            if self.units[i].stage == stage
        ]
        if not running:
            return self._bypassed.get(stage, 0.0) - need.lifts[self._firsts[stage]]
        flow = max(need.flows[stage], 0.0)
        # Equal shares bracket the answer, and for like pumps they are the answer.
        rises = [unit.lift(flow / len(running), own) - lift for unit, lift, own in running]
        low, high = min(rises), max(rises)
        if high - low < 1e-6:
            return high

        def excess(rise: float) -> float:
            return sum(unit.flow(lift + rise, own) for unit, lift, own in running) - flow

        if excess(high) >= 0:
            return high
        if excess(low) <= 0:
            return low
        from scipy.optimize import brentq

        return float(brentq(excess, low, high, xtol=1e-6))
