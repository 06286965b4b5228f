"""Measure how far today's operation goes, since a candidate need be no better than that."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from retrofit.control.plan import LEVEL_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.units import DAY
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.station.duty import NO_FLOW_M3S, Duty
from retrofit.study.results.case_result import CaseResult

# How far pressure may rise above today's highest: at one customer, and in the whole network.
RISE_M, PEAK_RISE_M = 10.0, 5.0
# Shares of a tank's range: what a trial must leave in it, and how far its lowest moves by chance.
KEPT, CHANCE = 0.15, 0.05


@dataclass
class TodaysExtremes:
    """The worst that today's operation does in some runs. One that does not deliver is left out."""

    full: set[str] = field(default_factory=set)  # tanks
    empty: set[str] = field(default_factory=set)
    starts: dict[str, int] = field(default_factory=dict)  # a day, by station
    idle: dict[str, float] = field(default_factory=dict)  # the share of the time on with no flow
    highest: Array | None = None  # pressure, by customer

    @classmethod
    def of(cls, outcomes: Iterable[CaseResult]) -> "TodaysExtremes":
        """Find the extremes over every period of these results."""
        found = cls()
        for period in (x for outcome in outcomes if delivers(outcome) for x in outcome.each_period):
            found._add(period)
        return found

    def _add(self, period: CaseResult) -> None:
        run, delivery = period.run, period.delivery
        assert run and delivery  # noqa: PT018
        network, seconds = run.network, float(run.length_s.sum())
        each = zip(network.tank_ids, run.tank_levels[:, 1:], network.tank_limits, strict=True)
        for name, levels, (bottom, top) in each:
            if levels.max() > top - LEVEL_TOLERANCE_M:
                self.full.add(name)
            if levels.min() < bottom + LEVEL_TOLERANCE_M:
                self.empty.add(name)
        for station, pumps in period.units.items():
            for duty in (run.duties[x] for x in pumps):
                starts = daily_starts(duty, math.ceil(seconds / DAY), cyclic=not run.cycle_s)
                self.starts[station] = max(self.starts.get(station, 0), starts)
                if duty.lasts(idle := on_with_no_flow(duty)):
                    share = duty.seconds(idle) / seconds
                    self.idle[station] = max(self.idle.get(station, 0.0), share)
        if self.highest is None:
            self.highest = delivery.highest
        elif self.highest.shape == delivery.highest.shape:
            self.highest = np.fmax(self.highest, delivery.highest)

    @property
    def ceilings(self) -> Array | None:
        """The most pressure that each customer may have. One that is dry today has no ceiling."""
        if self.highest is None or not self.highest.size:
            return None
        most = np.minimum(self.highest + RISE_M, self.highest.max() + PEAK_RISE_M)
        return np.where(self.highest > 0, most, np.inf)


def delivers(outcome: CaseResult) -> bool:
    """Tell whether a case pumps and supplies most customers. A model may have no controls yet."""
    if not (outcome.bill and outcome.energy_kwh and outcome.delivery):
        return False
    cut_off = outcome.delivery.lowest < CUT_OFF_M
    return bool(cut_off.sum() <= cut_off.size / 2)


def on_with_no_flow(duty: Duty) -> np.ndarray:
    """Mark the steps in which a pump is on and delivers nothing, as behind a full tank."""
    return (duty.speed > 0) & (duty.flow < NO_FLOW_M3S)


def daily_starts(duty: Duty, days: int, *, cyclic: bool = True) -> int:
    """Count a pump's starts on its worst day.

    In a `cyclic` run, whose end leads to its start, the mean round the clock counts if it is more.
    """
    on = duty.speed[duty.length_s > 0] > 0
    starts = on & ~np.roll(on, 1)
    day = (duty.start_s[duty.length_s > 0] // DAY).astype(int)
    worst = int(np.bincount(day[1:], starts[1:], 1).max())
    return max(worst, -(-int(starts.sum()) // days)) if cyclic else worst
