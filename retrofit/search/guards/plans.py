"""A pump's guarded schedule as a search varies it, and as a study writes it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from retrofit.control.plan import Hours, within
from retrofit.core.units import DAY
from retrofit.search.schedule.pump_groups import written_timetable
from retrofit.search.space.problem import Tables

_GRAIN_M = 0.01
# Shares of a tank's range. The lowest start level leaves water for fires and for days unlike the
# model's, and the dead band keeps a pump from chattering.
_LOWEST_START, _OVER_RESERVE, _HIGHEST_STOP, _DEAD_BAND = 0.25, 0.05, 0.98, 0.04

Band = tuple[float, float]  # a start level and a stop level, in m


@dataclass(frozen=True)
class GuardedPump:
    """A duty pump, its tank, and what a search may do with it. Levels are in m."""

    name: str
    station: str
    tank: str
    bottom: float
    top: float
    today: Band
    rests: bool = False  # it does not run in the period, as the stations are run today
    speeds: tuple[float, ...] = (1.0,)
    reserve_level: float = -np.inf
    stops: Hours = ()  # of its station

    @property
    def depth(self) -> float:
        """The tank's range of level."""
        return self.top - self.bottom

    @property
    def highest(self) -> float:
        """The highest stop level, which is just short of full unless today's is higher."""
        return min(max(self.bottom + _HIGHEST_STOP * self.depth, self.today[1]), self.top)

    @property
    def lowest(self) -> float:
        """The lowest start level: a quarter full or today's, and clear of any reserve."""
        usual = min(self.bottom + _LOWEST_START * self.depth, self.today[0])
        return max(usual, self.reserve_level + _OVER_RESERVE * self.depth, self.bottom)

    def within_limits(self, band: Band) -> Band:
        """Move a pair of levels within the limits, a dead band apart, on whole centimetres."""
        gap = int(max(_DEAD_BAND * self.depth / _GRAIN_M, 1))
        top = int(np.floor(self.highest / _GRAIN_M + 1e-6))
        bottom = min(int(np.ceil(self.lowest / _GRAIN_M - 1e-6)), top - gap)
        start = min(max(round(band[0] / _GRAIN_M), bottom), top - gap)
        stop = min(max(round(band[1] / _GRAIN_M), start + gap), top)
        return start * _GRAIN_M, stop * _GRAIN_M


@dataclass(frozen=True)
class PumpPlan:
    """One pump's speed in each slot of the day from 0:00, and its levels off and on that."""

    pump: GuardedPump
    speeds: tuple[float, ...]
    low: Band
    high: Band

    def with_levels(self, low: Band, high: Band) -> "PumpPlan":
        """Return the plan with the nearest levels that a guard may have."""
        low, high = self.pump.within_limits(low), self.pump.within_limits(high)
        return replace(self, low=(min(low[0], high[0]), min(low[1], high[1])), high=high)

    def timetable(self) -> object:
        """Write the schedule, without hours that change nothing or that are stop hours."""
        speeds, step_s = self.speeds, int(DAY) // len(self.speeds)
        if self.low == self.high and len(set(speeds) - {0.0}) == 1:
            speeds = (max(speeds),) * len(speeds)
        stopped = (
            all(within(self.pump.stops, time) for time in range(start, start + step_s, 60))
            for start in range(0, int(DAY), step_s)
        )
        allowed = [speed * (not x) for speed, x in zip(speeds, stopped, strict=True)]
        return written_timetable(allowed if any(allowed) else speeds, 0, step_s)


GroupPlan = tuple[PumpPlan, ...]  # of the stations that share a tank


def station_keys(plans: Iterable[PumpPlan]) -> dict[str, Tables]:
    """Write the `schedule` and the `guards` of these pumps' stations."""

    def levels(band: Band) -> Tables:
        return {"start": f"{band[0]:.2f} m", "stop": f"{band[1]:.2f} m"}

    stations: dict[str, Tables] = {}
    for plan in plans:
        pump = plan.pump
        own = stations.setdefault(pump.station, {"schedule": {}, "guards": {}})
        own["schedule"][pump.name] = plan.timetable()
        pairs = {"low": levels(plan.low), "high": levels(plan.high)}
        own["guards"][pump.name] = {"tank": pump.tank, **pairs}
    return stations
