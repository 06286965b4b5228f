"""The duty of a lone station over its period, along a log or on a pipeline."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from retrofit.control.plan import ControlLog
from retrofit.core.arrays import Array
from retrofit.core.units import HOUR
from retrofit.measurements.log import FlowLog
from retrofit.piping.operating_point import PumpArrangement, SteadyState
from retrofit.station.duty import Steps


@dataclass(frozen=True)
class LogDuty(Steps):
    """A station's duty along a logger's flows. Heads are in m, and NaN while it is off."""

    log: FlowLog
    flow: Array
    head: Array
    suction: Array | float
    held: tuple[ControlLog, ...]
    unsound: bool = False  # it leans on curves that the meter contradicts
    summary: dict[str, Any] | None = None  # of the log, on the baseline

    @property
    def discharge(self) -> Array:
        """The pressure head at the station's outlet, in m."""
        return self.head + self.suction

    @property
    def pumped_m3(self) -> float:
        """The volume that is pumped over the log."""
        return float(self.flow @ self.length_s)


@dataclass(frozen=True, kw_only=True)
class PipelineDuty(LogDuty):
    """A day on one pipeline. Its `log` holds the flows that were found."""

    train: PumpArrangement
    points: tuple[SteadyState | None, ...]  # by step; None while it is switched off
    asked: Array  # the flow, where a table sets one; else NaN
    short_m3: float  # of the day's volume

    @property
    def delivered_m3(self) -> float:
        """The volume that reaches the end of the pipeline in the day."""
        return float(self.flow @ self.length_s)

    @property
    def needed_m3(self) -> float:
        """The volume that the day's duty asks for."""
        return self.delivered_m3 + self.short_m3

    @property
    def owing(self) -> float:
        """The volume that is short, as a share of what is delivered."""
        return self.short_m3 / self.delivered_m3 if self.delivered_m3 else 0.0

    @property
    def running_h(self) -> float:
        """The hours of the day in which water flows."""
        return self.seconds(self.flow > 0) / HOUR

    @property
    def pumped_m3(self) -> float:
        """The sum of the pumps' volumes. As in a network, water lifted twice counts twice."""
        return float(np.dot([sum(x.flows) if x else 0.0 for x in self.points], self.length_s))

    @property
    def first_step(self) -> int:
        """The first step in which the station is switched on."""
        return next(i for i, x in enumerate(self.points) if x)

    @property
    def point(self) -> SteadyState:
        """The operating point at that first step."""
        return next(filter(None, self.points))

    @property
    def follows_droop(self) -> bool:
        """Whether no pump's head was taken as level left of a peak."""
        lineups = {x.lineup for x in self.points if x}
        kept = all(x.droops for x in self.train.units if x.pump.head.levelled_below)
        return kept and all(map(self.train.shares_evenly, lineups))
