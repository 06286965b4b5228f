"""How a motor's or a drive's figures vary with its load: shaft power over the rating."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from retrofit.core.arrays import Array
from retrofit.equipment.curve_fits import Points, columns

Law = Callable[[Array], Array]
ByLoad = float | Points | Law

_LIGHTEST = 1e-9
_columns = lru_cache(maxsize=1024)(columns)


def value_at(table: ByLoad, load: Array) -> Array:
    """Read a figure at each load. Points are joined by lines, and held level past their ends."""
    if isinstance(table, tuple):
        return np.asarray(np.interp(load, *_columns(table)))
    return table(np.maximum(load, _LIGHTEST)) if callable(table) else np.full_like(load, table)


def efficiency_at(table: ByLoad, load: Array) -> Array:
    """Read an efficiency. Below its points, losses follow a + b·load² through the two lowest.

    The fixed losses remain as the load goes, so a level efficiency would flatter an oversized
    machine.

    >>> efficiency_at(((0.5, 0.90), (1.0, 0.94)), np.array([0.25, 0.75])).round(3).tolist()
    [0.824, 0.92]
    """
    result = value_at(table, load)
    if isinstance(table, tuple) and len(table) > 1:
        light = load < table[0][0]
        if np.count_nonzero(light):
            return np.where(light, value_at(_lightly_loaded(table), load), result)
    return result


@lru_cache(maxsize=1024)
def _lightly_loaded(table: Points) -> "LossModel":
    return LossModel.through(*table[:2])


@dataclass(frozen=True)
class LossModel:
    """An efficiency whose losses are fixed + variable·load², as shares of the rating."""

    fixed: float
    variable: float

    def __call__(self, load: Array) -> Array:
        return np.asarray(load / (load + self.fixed + self.variable * load**2))

    @classmethod
    def through(cls, *points: tuple[float, float]) -> "LossModel":
        """Fit the losses to two (load, efficiency) points. The first is always met."""
        return cls(*parabola(*((k, k * (1 / share - 1)) for k, share in points)))


@dataclass(frozen=True)
class PowerFactorModel:
    """A power factor whose kvar are fixed + variable·load², as shares of the rating."""

    fixed: float
    variable: float
    efficiency: ByLoad

    def __call__(self, load: Array) -> Array:
        active = load / efficiency_at(self.efficiency, load)
        return np.asarray(active / np.hypot(active, self.fixed + self.variable * load**2))

    @classmethod
    def through(cls, efficiency: ByLoad, *points: tuple[float, float]) -> "PowerFactorModel":
        """Fit the kvar to two (load, power factor) points. The first is always met."""
        reactive = ((k, reactive_share(efficiency, k, factor)) for k, factor in points)
        return cls(*parabola(*reactive), efficiency)


def reactive_share(efficiency: ByLoad, load: float, power_factor: float) -> float:
    """Return the kvar at one load, as a share of the rating."""
    active = load / float(efficiency_at(efficiency, np.array(load)))
    return active * math.tan(math.acos(power_factor))


def parabola(first: tuple[float, float], second: tuple[float, float]) -> tuple[float, float]:
    """Fit a + b·x² through two points, with neither a nor b below zero."""
    (x0, y0), (x1, y1) = first, second
    b = min(max((y1 - y0) / (x1**2 - x0**2), 0.0), y0 / x0**2)
    return y0 - b * x0**2, b


@dataclass(frozen=True)
class SaturatingCurve:
    """An efficiency or power factor of limit·(1 − e^(−rate·load)) (Bernier and Bourret, 1999)."""

    limit: float
    rate: float

    def __call__(self, load: Array) -> Array:
        return np.asarray(-self.limit * np.expm1(-self.rate * load))

    @classmethod
    def through(cls, half: float, full: float) -> "SaturatingCurve | None":
        """Fit the values at 50 % and 100 % load (Flores, 2021), if the law can meet both.

        >>> SaturatingCurve.through(0.8, 0.88)(np.array([0.5, 1.0])).round(6).tolist()
        [0.8, 0.88]
        """
        if not half < full < 2 * half or (limit := half**2 / (2 * half - full)) > 1:
            return None
        return cls(limit, -2 * math.log(full / half - 1))


@dataclass(frozen=True)
class SlipPolynomial:
    """Slip as a fraction, from the coefficients of load⁰, load¹ and so on."""

    coefficients: tuple[float, ...]

    def __call__(self, load: Array) -> Array:
        return np.asarray(np.polyval(self.coefficients[::-1], load))


@dataclass(frozen=True)
class LinearTorque:
    """The slip s of a motor whose torque rises in step with it: load = s(1 − s) / (s₁(1 − s₁)).

    >>> LinearTorque(0.02)(np.array([0.5, 1.0])).round(4).tolist()
    [0.0099, 0.02]
    """

    rated: float

    def __call__(self, load: Array) -> Array:
        root = np.sqrt(np.maximum(1 - 4 * load * self.rated * (1 - self.rated), 0.0))
        return np.asarray((1 - root) / 2)
