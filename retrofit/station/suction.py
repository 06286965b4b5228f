"""The net positive suction head that a site makes available."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.units import GRAVITY

ALTITUDES = (-500.0, 6000.0)  # m; an elevation outside these is on another datum


@dataclass(frozen=True)
class Suction:
    """What a study says of a station's suction side, in m and m³/s."""

    head: float | None = None  # above the pump's axis; negative for a lift
    elevation: float | None = None  # of that axis, on a model's datum
    loss: float = 0.0
    loss_flow: float | None = None  # of one pump; without it the loss is the same at any flow


@dataclass(frozen=True, eq=False)
class Intake:
    """One pump's suction side, with every default settled."""

    suction: Suction
    head: Array | float  # NaN where it is not known
    altitude: float
    temperature: float
    assumed: tuple[str, ...] = ()
    piped_loss: Array | float = 0.0  # by step, in the pipes that lead to it

    def at_no_lift(self, flow: Array, gravity: float) -> Array:
        """Return the NPSH that would be available, were the water level with the pump's axis."""
        loss_flow = self.suction.loss_flow
        loss = self.suction.loss * ((flow / loss_flow) ** 2 if loss_flow else np.ones_like(flow))
        return np.asarray(
            above_vapour(self.altitude, self.temperature) / gravity - loss - self.piped_loss
        )


@functools.lru_cache(maxsize=64)
def above_vapour(altitude: float, celsius: float) -> float:
    """Return the standard atmosphere less Buck's vapour pressure, in m of that water.

    >>> round(above_vapour(0, 20), 2), abs(round(above_vapour(0, 100), 1))
    (10.11, 0.0)
    """
    vapour = 611.21 * math.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))
    return (atmosphere_pa(altitude) - vapour) / (density(celsius) * GRAVITY)


def atmosphere_pa(altitude: float) -> float:
    """Return the pressure of the US Standard Atmosphere of 1976 at an altitude in m."""
    from fluids.atmosphere import ATMOSPHERE_1976

    return float(ATMOSPHERE_1976(altitude).P)


def density(celsius: float) -> float:
    """Return water's density in kg/m³, by Thiesen's form with Tilton and Taylor's constants."""
    return 1000 * (
        1 - (celsius + 288.9414) * (celsius - 3.9863) ** 2 / (508929.2 * (celsius + 68.12963))
    )
