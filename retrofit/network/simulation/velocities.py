"""Running statistics of the velocity in each pipe."""

from dataclasses import dataclass

import numpy as np

from retrofit.control.plan import Limits
from retrofit.core.arrays import Array, Mask
from retrofit.network.model.network import Network
from retrofit.network.simulation.pressures import Peak

_TOLERANCE = 0.001  # m/s


@dataclass(frozen=True)
class Velocities:
    """In m/s, in the order of the network's `pipes`."""

    highest: Array
    highest_at: Array
    seconds_over: Array
    too_slow: Mask  # it is open, and never reaches the minimum


class VelocityLog:
    def __init__(self, network: Network, limits: Limits) -> None:
        self._pipes, self._limits = network.pipes, limits
        self._areas = np.pi / 4 * network.link_diameters[network.pipes] ** 2
        self._open = network.link_starts_open[network.pipes]
        self._peak, self._over = Peak(len(self._pipes)), np.zeros(len(self._pipes))

    def add(self, flows: Array, starts: Array, lengths: Array) -> None:
        if len(flows):
            velocity = np.abs(flows[:, self._pipes]) / self._areas
            self._peak.add(velocity, starts)
            if (limit := self._limits.max_velocity) is not None:
                self._over += lengths @ (velocity > limit + _TOLERANCE)

    def finish(self) -> Velocities:
        highest = self._peak.value
        slow = highest < (self._limits.min_velocity or 0.0) - _TOLERANCE
        return Velocities(
            highest, self._peak.time_s, self._over, slow & (self._open | (highest > 0))
        )
