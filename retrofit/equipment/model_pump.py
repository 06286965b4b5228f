"""A pump's efficiency as an EPANET model states it."""

from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array, Points
from retrofit.equipment.pump import sarbu_borza


@dataclass(frozen=True)
class ModelEfficiency:
    """The model's global efficiency, or a curve of (m³/s, fraction)."""

    value: float | Points

    def rated_efficiency(self, flow: Array) -> Array:
        if not isinstance(self.value, tuple):
            return np.full_like(flow, self.value)
        flows, values = np.array(self.value).T
        return np.asarray(np.interp(flow, flows, values))

    def at(self, flow: Array, speed: Array) -> Array:
        """EPANET's rule: only a curve is corrected for speed, and 1 % is the least."""
        efficiency = self.rated_efficiency(flow / speed)
        if isinstance(self.value, tuple):
            efficiency = sarbu_borza(efficiency, speed)
        return np.clip(efficiency, 0.01, 1.0)

    @property
    def best_efficiency(self) -> float:
        best = max(y for _, y in self.value) if isinstance(self.value, tuple) else self.value
        return min(max(best, 0.01), 1.0)
