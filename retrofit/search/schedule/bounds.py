"""Turn the study's limits and the operating rules into bounds on heads and flows.

`OperatingRules` checks a whole simulation and explains what is wrong. Here the same rules are two
arrays of heads, which one step can be checked against in a few microseconds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from retrofit.control.plan import Limits
from retrofit.core.arrays import Array
from retrofit.network.analysis.storage import reservoir_receipts
from retrofit.network.simulation.statistics import CUT_OFF_M, least_allowed_at_nodes
from retrofit.search.operation.rules import LEAST_MISS, OperatingRules
from retrofit.search.schedule.stepper import Stepper
from retrofit.study.results.case_result import CaseResult
from retrofit.study.sources.network.service_checks import service_floors

_FAR_M = 10.0  # a pressure that misses by more is no worse


@dataclass(frozen=True)
class StorageTargets:
    """Bounds on storage: for each tank in depths, then each reservoir in shares of its due."""

    low: Array
    high: Array
    end: Array
    may_fill: Array


class StepBounds:
    """The bounds for one search. The size of a miss is on the scale of `Violation.size`."""

    def __init__(
        self, stepper: Stepper, limits: Limits, rules: OperatingRules, baseline: CaseResult
    ) -> None:
        self._stepper, self._rules, network = stepper, rules, stepper.network
        self._least, self._most = np.full((2, len(network.node_ids)), [[-np.inf], [np.inf]])
        self._least[network.customers] = _least_pressures(stepper, baseline)
        allowed = least_allowed_at_nodes(network, limits)
        if baseline.delivery:
            floors = service_floors(baseline, limits)
            allowed[network.customers] = np.maximum(allowed[network.customers], floors)
        self._least = np.maximum(self._least, allowed)
        if limits.max_pressure is not None:
            self._most[network.customers] = limits.max_pressure
        # The nodes with a limit of the study's, which also holds at the end of each step.
        self._limited = np.flatnonzero(np.isfinite(allowed) | np.isfinite(self._most))
        self._limited = np.setdiff1d(self._limited, network.tanks)
        if rules.ceilings is not None:
            self._most[network.customers] = rules.ceilings
        self._most_flows = None
        if limits.max_velocity is not None:
            self._most_flows = np.full(len(network.link_ids), np.inf)
            areas = np.pi / 4 * network.link_diameters[network.pipes] ** 2
            self._most_flows[network.pipes] = limits.max_velocity * areas / network.m3s_per_unit
        due = reservoir_receipts(baseline.run) if baseline.bill and baseline.run else {}
        ends = network.link_ends.T
        # For each reservoir that the baseline fills: +1 or -1 for each link into or out of it.
        self.receivers = [
            1.0 * (ends[1] == network.nodes[x]) - (ends[0] == network.nodes[x]) for x in due
        ]
        self.due = [x / network.m3s_per_unit for x in due.values()]
        self._gaps = np.zeros(len(network.node_ids))
        self.margin_m = 0.0
        self._other_periods_m = np.zeros((3, len(rules.tanks)))
        self.tighten(1e-4, self._other_periods_m)

    @property
    def margins(self) -> tuple[float, Array]:
        """What `tighten` must be given to make another copy of these bounds the same."""
        return self.margin_m, self._other_periods_m

    def tighten(self, margin_m: float, apart: Array) -> None:
        """Keep `margin_m` inside each limit, since slots and whole runs do not quite agree.

        `apart` is the further room that the year's other periods need, as `OperatingRules` measures
        it.
        """
        self._other_periods_m = np.maximum(self._other_periods_m, apart)
        network, self.margin_m = self._stepper.network, margin_m
        low, high = self._least + margin_m, self._most - margin_m
        low[network.tanks] = [x.low + margin_m for x in self._rules.tanks]
        high[network.tanks] = [x.high - margin_m for x in self._rules.tanks]
        low[network.tanks] += self._other_periods_m[0]
        high[network.tanks] -= self._other_periods_m[1]
        self._low, self._high = ((x + network.elevations) / network.m_per_unit for x in (low, high))
        self._tanks = np.column_stack((self._low, self._high))[network.tanks].tolist()
        # A tank may begin on a limit.
        self._first = self._low.copy(), self._high.copy()
        self._first[0][network.tanks], self._first[1][network.tanks] = -np.inf, np.inf

    @property
    def tank_range(self) -> Array:
        """The lowest and the highest head of each tank."""
        network = self._stepper.network
        heads_m = network.tank_limits + network.elevations[network.tanks, None]
        return np.asarray(heads_m / network.m_per_unit)

    def targets(self) -> StorageTargets:
        """Return the bounds on storage, for the linear model."""
        (bottom, top), tanks, more = self.tank_range.T, self._rules.tanks, len(self.due)
        depth, fed = np.maximum(top - bottom, 1e-9), np.array([x.fed for x in tanks])
        low, high = (np.array(self._tanks).T - bottom) / depth
        end_heads = (
            self._stepper.first.heads + self._other_periods_m[2] / self._stepper.network.m_per_unit
        )
        end = np.where(fed, (end_heads - bottom) / depth, -np.inf)
        return StorageTargets(
            np.append(np.where(fed, low, -np.inf), [-np.inf] * more),
            np.append(np.where(fed, np.minimum(high, 1), np.inf), [np.inf] * more),
            np.append(end, [1.0] * more),
            np.append(np.isinf(high), np.zeros(more, bool)),
        )

    def step_miss(self, time: int, end: int) -> float:
        """Return the size of the miss in the stepper's current step, from `time` to `end`."""
        stepper, gaps = self._stepper, self._gaps
        low, high = (self._low, self._high) if time else self._first
        np.subtract(low, stepper.heads, gaps)
        gap = gaps.item(gaps.argmax())
        np.subtract(stepper.heads, high, gaps)
        gap = max(gap, gaps.item(gaps.argmax()))
        if gap <= 0 and self._limited.size:
            gap = self._gap_at_end(time, end)
        size = 0.0 if gap <= 0 else 0.5 + min(gap * stepper.network.m_per_unit / _FAR_M, 1.0)
        too_fast = self._most_flows is not None and (abs(stepper.flows) > self._most_flows).any()
        return size + 1 if too_fast else size

    def _gap_at_end(self, time: int, end: int) -> float:
        """Return how far a head is beyond the study's limits as the step ends, if it is.

        No head moves further than the tank that moves most, so few steps need solving again.
        """
        stepper, nodes = self._stepper, self._limited
        low, high, heads = self._low[nodes], self._high[nodes], stepper.heads[nodes]
        moves = stepper.tank_moves()
        fall, rise = moves.min(initial=0.0), moves.max(initial=0.0)
        if (heads - low).min() + fall >= 0 and (high - heads).min() >= rise:
            return 0.0
        heads = stepper.heads_at_end(time, end)[nodes]
        return float(np.maximum(low - heads, heads - high).max())

    def spare_m(self, heads: Array | None) -> Array:
        """Return the pressure to spare at each node with a minimum. With no heads, it is -inf."""
        limited = np.isfinite(self._least)
        found = np.full_like(self._low, -np.inf) if heads is None else heads
        return np.asarray((found[limited] - self._low[limited]) * self._stepper.network.m_per_unit)

    def count_tanks_out(self, heads: Sequence[float]) -> int:
        """Count the tanks whose heads are out of bounds."""
        each = zip(heads, self._tanks, strict=True)
        return sum([not low <= x <= high for x, (low, high) in each])

    def end_miss(self, heads: Sequence[float], received: Sequence[float]) -> tuple[float, float]:
        """Return the miss at the end of the period, and the m³ lost by tanks that are not fed."""
        network, miss, lost = self._stepper.network, 0.0, 0.0
        for i, (node, tank) in enumerate(zip(network.tanks, self._rules.tanks, strict=True)):
            first, last = self._stepper.first.heads[i], heads[i]
            fall = (first - last) * network.m_per_unit + self._other_periods_m[2, i]
            if not tank.fed and fall > 0:
                (bottom, least) = network.tank_shapes[node][0]
                (top, most) = network.tank_shapes[node][-1]
                lost += fall * (most - least) / (top - bottom)
            elif tank.fed and tank.depth:
                # One that begins all but full has no room for a margin.
                top_m = network.tank_limits[i, 1] + network.elevations[node]
                room = top_m - first * network.m_per_unit
                if fall + min(self.margin_m, room / 4) > 1e-7:
                    miss += LEAST_MISS + max(fall, 0.0) / tank.depth
        for due, given in zip(self.due, received, strict=True):
            miss += LEAST_MISS + 1 - given / due if given < due * (1 - 1e-6) else 0.0
        return miss, lost


def _least_pressures(stepper: Stepper, baseline: CaseResult) -> Array:
    """Return the pressures that leave no customer with less water than today."""
    network, enough = stepper.network, 0.0
    if network.pressure_driven:
        enough = stepper.project.required_pressure() * network.m_per_pressure_unit
    least = np.full(len(network.customers), enough)
    if baseline.bill and baseline.run:
        today = baseline.run.pressures.lowest_ever
        least = np.where(today < enough, today - 0.5, least)
        # Where most are cut off, the model has no controls yet, and shows nothing.
        least[today < CUT_OFF_M] = enough if np.mean(today < CUT_OFF_M) > 0.5 else -np.inf
    return least
