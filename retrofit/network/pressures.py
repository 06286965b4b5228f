"""Running statistics of customers' pressure, so that a long run keeps no table of them."""

from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.network.model import Indices, Network
from retrofit.network.plan import HOLD_TOLERANCE_M


@dataclass(frozen=True)
class Pressures:
    """In m of head above the node. With no customers, `lowest` and `highest` are NaN."""

    lowest: Array  # by step
    lowest_node: Indices
    highest: Array
    highest_node: Indices
    lowest_ever: Array  # by customer
    highest_ever: Array
    seconds_negative: Array


class PressureLog:
    def __init__(self, network: Network) -> None:
        self._customers = network.customers
        self._elevations = network.elevations[network.customers]
        self._low = np.full(len(self._customers), np.inf)
        self._high = np.full(len(self._customers), -np.inf)
        self._negative = np.zeros(len(self._customers))
        self._blocks: list[tuple[Array, Indices, Array, Indices]] = []

    def add(self, heads: Array, lengths: Array) -> None:
        """Take in a block of steps: a row of every node's head, in m, for each."""
        if not self._customers.size or not len(heads):
            nothing, nowhere = np.full(len(heads), np.nan), np.zeros(len(heads), np.intp)
            self._blocks.append((nothing, nowhere, nothing, nowhere))
            return
        pressure = heads[:, self._customers] - self._elevations
        np.minimum(self._low, pressure.min(0), out=self._low)
        np.maximum(self._high, pressure.max(0), out=self._high)
        if self._low.min() < 0:
            self._negative += lengths @ (pressure < -HOLD_TOLERANCE_M)
        low, high = self._customers[pressure.argmin(1)], self._customers[pressure.argmax(1)]
        self._blocks.append((pressure.min(1), low, pressure.max(1), high))

    def finish(self) -> Pressures:
        low, low_node, high, high_node = map(np.concatenate, zip(*self._blocks, strict=True))
        return Pressures(low, low_node, high, high_node, self._low, self._high, self._negative)
