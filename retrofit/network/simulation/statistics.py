"""Running statistics of pressure and velocity, so that a long run keeps no table of them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retrofit.control.plan import Limits
from retrofit.control.quantities import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import HOUR
from retrofit.network.model.network import Network

# A closed link leaks a little in EPANET, so demand behind one shows as a vast suction.
CUT_OFF_M = -1000.0


@dataclass(frozen=True)
class Pressures:
    """The extremes of customers' pressure, in m.

    With no customers, `lowest` and `highest` are NaN.
    """

    lowest: Array  # by step
    lowest_node: Indices
    highest: Array
    highest_node: Indices
    lowest_general: Array  # of those with no minimum of their own
    lowest_general_node: Indices
    lowest_ever: Array  # by customer, with the ends of steps that were solved
    highest_ever: Array
    seconds_negative: Array


@dataclass(frozen=True)
class PressureDetails:
    """Further statistics of pressure, by customer. No scenario's status depends on them."""

    lowest_at: Array
    highest_at: Array
    seconds_under: Array
    seconds_over: Array
    mean: Array
    mean_excess: Array  # above the customer's minimum; NaN if there is no general one


class RunningMaximum:
    """The highest value in each column so far, and when it first came."""

    def __init__(self, columns: int) -> None:
        self.value, self.time_s = np.full(columns, -np.inf), np.zeros(columns)

    def add(self, block: Array, starts: Array) -> None:
        """Take in a block with a row for each step, and the steps' start times."""
        # A peak that only repeats, to within the solver's noise, keeps its first time.
        best = block.max(0)
        new = np.flatnonzero(best > self.value + 1e-3)
        self.time_s[new] = starts[(block[:, new] >= best[new] - 1e-3).argmax(0)]
        np.maximum(self.value, best, out=self.value)


def least_allowed_at_nodes(network: Network, limits: Limits) -> Array:
    """Return each node's minimum pressure: its own, or else at a customer the general one."""
    least = np.full(len(network.node_ids), -np.inf)
    if limits.min_pressure is not None:
        least[network.customers] = limits.min_pressure
    for node, limit in limits.min_pressure_at:
        least[network.nodes[node]] = limit
    return least


def least_allowed(network: Network, limits: Limits) -> Array:
    """Return each customer's minimum pressure."""
    return least_allowed_at_nodes(network, limits)[network.customers]


def under_general_limit(network: Network, limits: Limits) -> Mask:
    """Mark the customers that have no minimum pressure of their own."""
    general = np.ones(len(network.node_ids), bool)
    for node, _ in limits.min_pressure_at:
        general[network.nodes[node]] = False
    return general[network.customers]


class PressureLog:
    """Builds Pressures from blocks of steps, each step a row of every customer's pressure."""

    def __init__(self, network: Network, limits: Limits) -> None:
        self._customers = customers = network.customers
        self._general = under_general_limit(network, limits) if limits.min_pressure_at else None
        self._low = np.full(len(customers), np.inf)
        self._high = -self._low
        self._negative = np.zeros(len(customers))
        self._blocks: list[tuple[Array, Indices, Array, Indices, Array, Indices]] = []

    def add(self, pressure: Array, lengths: Array) -> None:
        """Take in a block of pressures, in m, and the steps' lengths."""
        if not pressure.size:
            nothing, nowhere = np.full(len(pressure), np.nan), np.zeros(len(pressure), np.intp)
            self._blocks.append((nothing, nowhere, nothing, nowhere, nothing, nowhere))
            return
        np.minimum(self._low, pressure.min(0), out=self._low)
        np.maximum(self._high, pressure.max(0), out=self._high)
        lowest = general = self._picked(pressure, pressure.argmin(1))
        if np.count_nonzero(lowest[0] < 0):
            self._negative += lengths @ (pressure < -HOLD_TOLERANCE_M)
        if self._general is not None:
            judged = np.where(self._general, pressure, np.inf)
            general = self._picked(judged, judged.argmin(1))
        self._blocks.append((*lowest, *self._picked(pressure, pressure.argmax(1)), *general))

    def _picked(self, pressure: Array, customers: Indices) -> tuple[Array, Indices]:
        return pressure[np.arange(len(pressure)), customers], self._customers[customers]

    def finish(self) -> Pressures:
        """Return the extremes of all the steps that were added."""
        first, *others = self._blocks
        series = map(np.concatenate, zip(*self._blocks, strict=True)) if others else first
        return Pressures(*series, self._low, self._high, self._negative)  # type: ignore[call-arg]


class PressureDetailsLog:
    """Builds PressureDetails from blocks of steps."""

    def __init__(self, network: Network, limits: Limits) -> None:
        self._limits, self._least = limits, least_allowed(network, limits)
        count = len(network.customers)
        self._low, self._high = RunningMaximum(count), RunningMaximum(count)
        self._under, self._over, self._sum, self._excess = np.zeros((4, count))
        self._seconds = 0.0

    def add(self, pressure: Array, starts: Array, lengths: Array) -> None:
        """Take in a block of pressures, in m, and the steps' starts and lengths."""
        if not pressure.size:
            return
        limits = self._limits
        self._low.add(-pressure, starts)
        self._high.add(pressure, starts)
        self._sum += lengths @ pressure
        self._seconds += lengths.sum()
        if limits.min_pressure is not None or limits.min_pressure_at:
            self._under += lengths @ (pressure < self._least - HOLD_TOLERANCE_M)
        if limits.min_pressure is not None:
            self._excess += lengths @ np.maximum(pressure - self._least, 0.0)
        if limits.max_pressure is not None:
            self._over += lengths @ (pressure > limits.max_pressure + HOLD_TOLERANCE_M)

    def finish(self) -> PressureDetails:
        """Return the statistics of all the steps that were added."""
        seconds = self._seconds or np.nan
        return PressureDetails(
            lowest_at=self._low.time_s,
            highest_at=self._high.time_s,
            seconds_under=self._under,
            seconds_over=self._over,
            mean=self._sum / seconds,
            mean_excess=self._excess / (np.nan if self._limits.min_pressure is None else seconds),
        )


_MOST_VALUES = 1_000_000
_DAY, _WEEK = 24, 168  # hours


class SnapshotLog:
    """Keeps every node's head on the hour, for maps and profiles.

    A long period keeps only its first days.
    """

    def __init__(self, network: Network) -> None:
        count = len(network.node_ids)
        hours = min(max(_MOST_VALUES // max(count, 1), _DAY), _WEEK, network.duration_s // HOUR)
        self._times = np.arange(hours + 1) * HOUR
        self._rows = [np.empty((0, count), np.float32)]

    def add(self, heads: Array, starts: Array, lengths: Array) -> None:
        """Keep those steps of a block in which an hour falls."""
        if not (self._times.size and starts.size):
            return
        # The last step lasts no time, and is the state at the end.
        due = self._times < starts[-1] + max(lengths[-1], 0.5)
        steps = np.searchsorted(starts, self._times[due], side="right") - 1
        self._rows.append(heads[steps].clip(-1e30, 1e30).astype(np.float32))
        self._times = self._times[~due]

    def finish(self) -> NDArray[np.float32]:
        """Return the heads, with a row for each hour."""
        return np.concatenate(self._rows)


_TOLERANCE = 0.001  # m/s


@dataclass(frozen=True)
class Velocities:
    """Statistics of the velocity in each pipe, in m/s, in the order of the network's `pipes`."""

    highest: Array
    highest_at: Array
    seconds_over: Array
    too_slow: Mask  # it is open, and never reaches the minimum


class VelocityLog:
    """Builds Velocities from blocks of steps, each step a row of every link's flow."""

    def __init__(self, network: Network, limits: Limits) -> None:
        self._pipes, self._limits = network.pipes, limits
        self._areas = np.pi / 4 * network.link_diameters[network.pipes] ** 2
        self._open = network.link_starts_open[network.pipes]
        self._peak, self._over = RunningMaximum(len(self._pipes)), np.zeros(len(self._pipes))

    def add(self, flows: Array, starts: Array, lengths: Array) -> None:
        """Take in a block of flows, in m³/s, and the steps' starts and lengths."""
        if len(flows):
            velocity = np.abs(flows[:, self._pipes]) / self._areas
            self._peak.add(velocity, starts)
            if (limit := self._limits.max_velocity) is not None:
                self._over += lengths @ (velocity > limit + _TOLERANCE)

    def finish(self) -> Velocities:
        """Return the statistics of all the steps that were added."""
        highest = self._peak.value
        slow = highest < (self._limits.min_velocity or 0.0) - _TOLERANCE
        return Velocities(
            highest, self._peak.time_s, self._over, slow & (self._open | (highest > 0))
        )
