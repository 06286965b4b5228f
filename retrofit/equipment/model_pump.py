"""A pump's efficiency as an EPANET model states it."""

import functools
from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array, Curve, Points
from retrofit.equipment.head import as_epanet_reads, tabulated
from retrofit.equipment.pump import Pump, sarbu_borza
from retrofit.units import WATER_WEIGHT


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

    @property
    def best_flow(self) -> float | None:
        """None where there is no curve, or it has no peak."""
        if not isinstance(self.value, tuple):
            return None
        top = max(y for _, y in self.value)
        flows = [x for x, y in self.value if y == top]
        peaked = top > max(self.value[0][1], self.value[-1][1])
        return (flows[0] + flows[-1]) / 2 if peaked else None


@functools.lru_cache(maxsize=256)
def as_pump(name: str, curve: Points, efficiency: ModelEfficiency) -> Pump:
    """A model's own pump, in the form that can be worn."""
    flows, heads = as_epanet_reads(curve)
    end = float(np.interp(0.0, -heads, flows))
    flows, heads = np.append(flows[heads > 1e-9], end), np.append(heads[heads > 1e-9], 0.0)
    head = tabulated(Curve("model's curve", np.asarray, 0.0, end), flows, heads, 0.0)

    def power(flow: Array) -> Array:
        shares = efficiency.at(flow, np.ones_like(flow))
        return np.asarray(WATER_WEIGHT * flow * head(flow) / shares)

    return Pump(
        name=name,
        head=head,
        power=Curve("from efficiency", power, 0.0, end),
        best_efficiency=efficiency.best_efficiency,
        best_flow=efficiency.best_flow,
        flow_range=(0.0, end),
        corrects_for_speed=isinstance(efficiency.value, tuple),
        with_motor=True,
        basis="the model",
    )
