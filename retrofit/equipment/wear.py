"""A pump's curves after running hours."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.units import GRAVITY
from retrofit.equipment.curve_fits import interpolator
from retrofit.equipment.pump import PumpModel, reshape_pump

# A straight line of loss cannot go on for ever.
MOST_LOSS = 0.5

Tables = tuple[Array, Array, Array, Array]  # the impeller's flow; then flow, head and power


@dataclass(frozen=True)
class PercentWear:
    """Shares of the head and of the efficiency lost at every flow, by `hours`.

    They grow in step with the hours. With none, they are a state that never changes.
    """

    head: float
    efficiency: float
    hours: float | None = None

    def tables(self, pump: PumpModel, hours: float) -> Tables:
        """Return the impeller's flows, and the flows, heads and shaft powers after these hours."""
        part = hours / self.hours if self.hours else 1.0
        head, efficiency = (1 - min(x * part, MOST_LOSS) for x in (self.head, self.efficiency))
        flows = pump.flows()
        return flows, flows, head * pump.head(flows), head / efficiency * pump.rated_shaft_kw(flows)


@dataclass(frozen=True)
class RingWear:
    """Leakage past the wear rings, and a roughening casing (Richardson and Hodkiewicz, 2011).

    Lengths are in m. Another pump than the one at `duty_point` wears as a scaled copy of it.
    """

    diameter: float
    length: float
    clearance: float  # when new
    growth: float  # δ, per hour
    roughening: float  # m per (m³/s)², per hour
    duty_point: tuple[float, float]
    rings: int = 2

    def clearance_at(self, hours: float) -> float:
        """Return the rings' clearance after these running hours."""
        return self.clearance * math.log(self.growth * hours + math.e)

    def leak(self, hours: float) -> float:
        """Return the m³/s that leak beyond a new pump's, for each √m of head.

        A gap f passes π·d·f·√(2·g·H / (1.5 + 0.02·l / f)).
        """
        new, now = (
            gap * math.sqrt(2 * GRAVITY / (1.5 + 0.02 * self.length / gap))
            for gap in (self.clearance, self.clearance_at(hours))
        )
        return self.rings * math.pi * self.diameter * (now - new)

    def tables(self, pump: PumpModel, hours: float) -> Tables:
        """Tabulate H(Q) = H₀(Q + R) − k·Q² and P(Q) = P₀(Q + R), with the leak R = L·√H."""
        flow, head = (a / b for a, b in zip(pump.duty_point, self.duty_point, strict=True))
        leak, k = self.leak(hours) * flow / head**0.5, self.roughening * hours * head / flow**2
        inner = pump.flows()
        spare = pump.head(inner) - k * inner**2
        end = float(np.interp(0.0, -spare, inner))
        inner, spare = np.append(inner[spare > 1e-9], end), np.append(spare[spare > 1e-9], 0.0)
        # A quadratic in √H.
        a, b = 1 + k * leak**2, k * leak * inner
        root = np.append((b + np.sqrt(b**2 + a * spare))[:-1] / a, 0.0)
        return inner, inner - leak * root, root**2, pump.rated_shaft_kw(inner)


Wear = PercentWear | RingWear


@functools.lru_cache(maxsize=1024)
def worn_pump(pump: PumpModel, wear: Wear, hours: float) -> PumpModel:
    """Return a pump as it is after these running hours.

    The same arguments give the same object, so that scenarios can tell that they share it.
    """
    inner, flows, heads, shaft = wear.tables(pump, hours)
    result = reshape_pump(pump, inner, flows, np.append(heads[:-1], 0.0), shaft)
    npsh = pump.npsh
    if npsh is not None:
        # The impeller's eye passes the leak too.
        required = npsh(np.maximum(inner, npsh.low))
        function = interpolator(flows, required)
        npsh = replace(npsh, function=function, low=0.0, high=float(flows[-1]))
    age = f" for {hours:,.0f} h" if hours else ""
    return replace(result, npsh=npsh, basis=f"{pump.basis}, worn{age}")
