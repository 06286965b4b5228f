"""Running statistics of customers' pressure, so that a long run keeps no table of them."""

from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.network.model import Indices, Network
from retrofit.network.plan import HOLD_TOLERANCE_M, Limits

# A closed link leaks a little in EPANET, so demand behind one shows as a vast suction.
CUT_OFF_M = -1000.0


@dataclass(frozen=True)
class Pressures:
    """In m of head above the node. With no customers, `lowest` and `highest` are NaN."""

    lowest: Array  # by step
    lowest_node: Indices
    highest: Array
    highest_node: Indices
    lowest_ever: Array  # by customer
    lowest_at: Array
    highest_ever: Array
    highest_at: Array
    seconds_negative: Array
    seconds_under: Array
    seconds_over: Array
    mean: Array
    mean_excess: Array  # above the customer's minimum; NaN if there is no general one


class Peak:
    """The highest value in each column so far, and when it first came."""

    def __init__(self, columns: int) -> None:
        self.value, self.time_s = np.full(columns, -np.inf), np.zeros(columns)

    def add(self, block: Array, starts: Array) -> None:
        # A peak that only repeats, to within the solver's noise, keeps its first time.
        best = block.max(0)
        new = np.flatnonzero(best > self.value + 1e-3)
        self.time_s[new] = starts[(block[:, new] >= best[new] - 1e-3).argmax(0)]
        np.maximum(self.value, best, out=self.value)


def least_allowed(network: Network, limits: Limits) -> Array:
    """Each customer's minimum pressure: the general one, or its own if that is higher."""
    least = np.full(
        len(network.node_ids), -np.inf if limits.min_pressure is None else limits.min_pressure
    )
    for node, limit in limits.min_pressure_at:
        least[network.nodes[node]] = max(least[network.nodes[node]], limit)
    return least[network.customers]


class PressureLog:
    def __init__(self, network: Network, limits: Limits) -> None:
        self._customers, self._limits = network.customers, limits
        self._elevations = network.elevations[network.customers]
        self._least = least_allowed(network, limits)
        count = len(self._customers)
        self._low, self._high = Peak(count), Peak(count)
        self._negative, self._under, self._over, self._sum, self._excess = np.zeros((5, count))
        self._seconds = 0.0
        self._blocks: list[tuple[Array, Indices, Array, Indices]] = []

    def add(self, heads: Array, starts: Array, lengths: Array) -> None:
        """Take in a block of steps: a row of every node's head, in m, for each."""
        if not self._customers.size or not len(heads):
            nothing, nowhere = np.full(len(heads), np.nan), np.zeros(len(heads), np.intp)
            self._blocks.append((nothing, nowhere, nothing, nowhere))
            return
        pressure, limits = heads[:, self._customers] - self._elevations, self._limits
        self._low.add(-pressure, starts)
        self._high.add(pressure, starts)
        self._sum += lengths @ pressure
        self._seconds += lengths.sum()
        if self._low.value.max() > 0:
            self._negative += lengths @ (pressure < -HOLD_TOLERANCE_M)
        if limits.min_pressure is not None or limits.min_pressure_at:
            self._under += lengths @ (pressure < self._least - HOLD_TOLERANCE_M)
        if limits.min_pressure is not None:
            self._excess += lengths @ np.maximum(pressure - self._least, 0.0)
        if limits.max_pressure is not None:
            self._over += lengths @ (pressure > limits.max_pressure + HOLD_TOLERANCE_M)
        low, high = self._customers[pressure.argmin(1)], self._customers[pressure.argmax(1)]
        self._blocks.append((pressure.min(1), low, pressure.max(1), high))

    def finish(self) -> Pressures:
        low, low_node, high, high_node = map(np.concatenate, zip(*self._blocks, strict=True))
        seconds = self._seconds or np.nan
        return Pressures(
            lowest=low,
            lowest_node=low_node,
            highest=high,
            highest_node=high_node,
            lowest_ever=-self._low.value,
            lowest_at=self._low.time_s,
            highest_ever=self._high.value,
            highest_at=self._high.time_s,
            seconds_negative=self._negative,
            seconds_under=self._under,
            seconds_over=self._over,
            mean=self._sum / seconds,
            mean_excess=self._excess / (np.nan if self._limits.min_pressure is None else seconds),
        )
