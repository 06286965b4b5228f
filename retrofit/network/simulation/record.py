"""The record of one run of a network."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from retrofit.control.function import SpeedOverruled
from retrofit.control.plan import ControlLog, ControlPlan, Limits, ValveLog
from retrofit.core.arrays import Array, Mask
from retrofit.network.model.network import Network
from retrofit.network.simulation.statistics import PressureDetails, Pressures, Velocities
from retrofit.network.simulation.totals import WaterEnergyTotals
from retrofit.station.duty import Duty, Steps


@dataclass(frozen=True)
class StepEnds:
    """The pressure at every node at the end of some steps, a row for each step. NaN is unknown."""

    time_s: Array
    pressure: Array


@dataclass(frozen=True)
class Simulation(Steps):
    """The results of a run, in SI units.

    Its last step has no length, and is the state at the end.

    A brief run has no pressure details or snapshots. It has velocities only if they are limited,
    and totals only if water can leak or go unserved.
    """

    network: Network
    plan: ControlPlan
    duties: dict[str, Duty]
    pressures: Pressures
    pressure_details: PressureDetails | None
    hourly_heads: NDArray[np.float32] | None  # by node, a row an hour from 0
    velocities: Velocities | None
    totals: WaterEnergyTotals | None
    node_pressures: dict[str, Array]  # of tanks (their level) and of the nodes asked for
    held: tuple[ControlLog, ...]
    states: dict[str, Array]  # raw status and setting of pumps and switched links, a row a step
    regulating_s: dict[str, float]  # how long each PRV holds its setting; empty if brief
    stored_m3: Array  # what each tank gained
    forward_m3: Array  # through each link
    backward_m3: Array
    empty: Mask  # by tank and step
    unbalanced: Mask
    halt: str | None  # why it did not reach the end
    ends: StepEnds | None = None
    held_by_valves: tuple[ValveLog, ...] = ()
    overruled: tuple[SpeedOverruled, ...] = ()
    cycle_s: int = 0  # after which patterns start again, if this is a block of a long run

    @property
    def pattern_time_s(self) -> Array:
        """The time that the model's patterns go by, at each step."""
        return self.start_s % self.cycle_s if self.cycle_s else self.start_s

    @property
    def snapshots(self) -> Array | None:
        """The customers' pressures in m, a row an hour from 0."""
        if self.hourly_heads is None:
            return None
        customers = self.network.customers
        return np.asarray(self.hourly_heads[:, customers] - self.network.elevations[customers])

    @cached_property
    def tank_levels(self) -> Array:
        """The levels in m, by tank and step."""
        levels = [self.node_pressures[self.network.node_ids[i]] for i in self.network.tanks]
        return np.array(levels).reshape(-1, len(self.start_s))

    @cached_property
    def tank_volumes(self) -> Array:
        """The volumes in m³, by tank and step."""
        shapes = (np.array(self.network.tank_shapes[i]).T for i in self.network.tanks.tolist())
        volumes = [np.interp(x, *y) for x, y in zip(self.tank_levels, shapes, strict=True)]
        return np.reshape(volumes, self.tank_levels.shape)

    def spare_pressure(self, limits: Limits) -> Array:
        """Return the least margin of any node above its minimum pressure, as each step starts."""
        spare = np.full(len(self.start_s), np.inf)
        if limits.min_pressure is not None:
            spare = np.fmin(spare, self.pressures.lowest_general - limits.min_pressure)
        for node, least in limits.min_pressure_at:
            spare = np.fmin(spare, self.node_pressures[node] - least)
        return spare

    @cached_property
    def pumped_m3(self) -> float:
        """The volume through all the pumps."""
        return float(sum(duty.volume_m3 for duty in self.duties.values()))

    @property
    def unserved_m3(self) -> float:
        """The demand that was not met."""
        return float(self.totals.unserved_m3.sum()) if self.totals else 0.0

    @property
    def leaked_m3(self) -> float:
        """The volume lost through emitters and leaking pipes."""
        return float(self.totals.leaked_m3.sum()) if self.totals else 0.0

    @property
    def spilt_m3(self) -> Array:
        """The net inflow to each tank that it did not store, negative if given while empty."""
        inflow, outflow = self.node_volumes
        return np.asarray((inflow - outflow)[self.network.tanks] - self.stored_m3)

    @cached_property
    def node_volumes(self) -> tuple[Array, Array]:
        """The m³ that links brought to each node, and took from it."""
        (start, end), count = self.network.link_ends.T, len(self.network.node_ids)
        ahead, back = self.forward_m3, self.backward_m3
        inflow = np.bincount(end, ahead, count) + np.bincount(start, back, count)
        outflow = np.bincount(start, ahead, count) + np.bincount(end, back, count)
        return np.asarray(inflow, float), np.asarray(outflow, float)
