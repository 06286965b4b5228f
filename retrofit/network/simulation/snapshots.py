"""Every customer's pressure on the hour, for a map. A long run keeps only its first days."""

import numpy as np
from numpy.typing import NDArray

from retrofit.core.arrays import Array
from retrofit.core.units import HOUR
from retrofit.network.model.network import Network

_MOST_VALUES, _HOURS = 1_000_000, (24, 168)


class SnapshotLog:
    def __init__(self, network: Network) -> None:
        count = len(network.customers)
        hours = min(np.clip(_MOST_VALUES // max(count, 1), *_HOURS), network.duration_s // HOUR)
        self._times = np.arange(hours + 1) * HOUR
        self._rows = [np.empty((0, count), np.float32)]

    def add(self, pressure: Array, starts: Array, lengths: Array) -> None:
        if not (self._times.size and starts.size):
            return
        # The last step lasts no time, and is the state at the end.
        due = self._times < starts[-1] + max(lengths[-1], 0.5)
        steps = np.searchsorted(starts, self._times[due], side="right") - 1
        self._rows.append(pressure[steps].clip(-1e30, 1e30).astype(np.float32))
        self._times = self._times[~due]

    def finish(self) -> NDArray[np.float32]:
        return np.concatenate(self._rows)
