"""Stage like pumps on drives for a known flow and head, for many duties at once.

Arrays go by duty and step. Those with three axes go first by the number of units that run.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retrofit.control.staging import StagingRules, power_cost
from retrofit.core.arrays import Array, Mask
from retrofit.station.homologous import HomologousTable
from retrofit.station.operation import PumpUnit, staging_kw

# Within this share of a limit of speed, only a simulation can tell on which side a pump is.
_NEAR = 1.5e-5
_SURELY_M = 0.025  # more than a setpoint's tolerance, and the duty's own miss


@dataclass(frozen=True, eq=False)
class PumpCandidate:
    """A pump set that may be tried, in any number, on a known duty."""

    unit: PumpUnit
    table: tuple[Array, Array]  # flows and heads at rated speed
    flow_range: tuple[float, float]  # on its curve, at rated speed

    @cached_property
    def _homologous(self) -> HomologousTable:
        return HomologousTable(*self.table)

    def options(self, flow: Array, head: Array, count: Array, gravity: float) -> "StagingOptions":
        """Find the speed that each number of units in `count` needs, and whether it is allowed."""
        drive, each = self.unit.drive, flow / count
        assert drive
        speed = self._homologous.speed(each, head)
        rated = each / speed
        fast = speed > drive.max_speed * (1 + _NEAR)
        slow = (speed < drive.min_speed * (1 - _NEAR)) | (rated < self.flow_range[0] * (1 - 1e-3))
        reached = speed < drive.max_speed * (1 - _NEAR)
        holds = reached & (speed > drive.min_speed * (1 + _NEAR))
        holds &= rated > self.flow_range[0] * (1 + 1e-3)
        # Near runout the table is too coarse to give the speed.
        holds &= head > 0.02 * self.table[1][0] * speed**2
        return StagingOptions(
            self, count, each, head, speed, holds, reached[-1], ~(holds | fast | slow), gravity
        )

    def most_head(self, flow: Array) -> Array:
        """Return the head of one unit at its top speed."""
        top = self.unit.drive.max_speed if self.unit.drive else math.nan
        return np.asarray(top**2 * np.interp(flow / top, *self.table))


@dataclass(frozen=True, eq=False)
class StagingOptions:
    """How each number of units would meet each step of a duty."""

    candidate: PumpCandidate
    count: Array
    flow: Array  # of each unit
    head: Array
    speed: Array
    holds: Mask
    within_reach: Mask  # of all the units together
    doubtful: Mask
    gravity: float

    def surely_short(self, share: Array) -> Mask:
        """Mark the steps at which all the units fall short of even this share of the duty."""
        most = self.candidate.most_head(self.flow[-1] * share)
        return np.asarray(most < self.head * share - _SURELY_M)

    def costs(self, staging: StagingRules) -> tuple[Array, Mask]:
        """Return the cost that staging compares, and where there is head for more flow too.

        The cost is infinite where that number of units cannot hold the setpoint.
        """
        costs, speed = self.count, np.where(self.holds, self.speed, 1.0)
        if staging.rule == "least-power":
            head, unit = np.broadcast_to(self.head, speed.shape), self.candidate.unit
            kw = self.count * staging_kw(unit, self.flow, head, speed, self.gravity)
            overruns = self.flow > self.candidate.flow_range[1] * speed
            costs = power_cost(kw, self.count, overruns, self.count * (self.count - 1) / 2)
        roomy = self.candidate.most_head(self.flow * (1 + staging.deadband)) >= self.head
        return np.where(self.holds, costs, np.inf), roomy
