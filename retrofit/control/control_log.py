"""The record of one controlled station over a run."""

from dataclasses import dataclass

from retrofit.control.plan import Hold
from retrofit.core.arrays import Array, Indices


@dataclass(frozen=True)
class Reach:
    """How far a station could move its target, at a step where it missed by about the most."""

    time_s: int
    miss: float
    node: int
    least: float  # with one pump at the lowest speed
    most: float  # with all of them at the highest
    scale: float  # what a station with a free hand would move it by

    @property
    def share(self) -> float:
        return abs(self.most - self.least) / self.scale if self.scale > 0 else 1.0


@dataclass(frozen=True)
class Held:
    """Arrays have one value a step, in m or m³/s."""

    hold: Hold
    value: Array  # NaN while the station is switched off
    setpoint: Array
    node: Indices  # where the value was taken, or -1
    speed: Array  # of the drives; NaN while none runs
    count: Array  # of pumps switched on
    solves: Array  # of the whole network, for all stations
    nodes: Indices  # those among which the value is the lowest
    stages: list[int]  # of each of the hold's pumps
    reach: Reach | None
    leeway: float = 0.0  # the most, as a share, that the flow could differ with the setpoint held
