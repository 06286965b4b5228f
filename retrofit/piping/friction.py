"""Pipe materials, and the laws of friction in a full pipe. A loss is in m per m of pipe.

C is from Loureiro (2013), table 1. Steel's C, and each roughness, are from table 3.2 of the EPANET
2.2 manual, which is for new pipe.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.core.units import GRAVITY
from retrofit.station.suction import density

Formula = Literal["hazen-williams", "hazen-williams-1.85", "darcy-weisbach", "fair-whipple-hsiao"]
Wall = Literal["smooth", "steel"]

LAMINAR_BELOW, TURBULENT_ABOVE = 2000.0, 4000.0


def viscosity(celsius: float) -> float:
    """Return the kinematic viscosity of water in m²/s, by Vogel's equation.

    >>> round(viscosity(20) * 1e6, 3)
    1.004
    """
    return float(2.414e-5 * 10 ** (247.8 / (celsius + 133.15)) / density(celsius))


def velocity(flow: ArrayLike, diameter: float) -> Array:
    """Return the mean velocity in m/s, for a flow in m³/s and a bore in m."""
    return np.asarray(np.asarray(flow, float) / (math.pi * diameter**2 / 4))


def velocity_head(flow: ArrayLike, diameter: float) -> Array:
    """Return v²/2g in m, for a flow in m³/s and a bore in m."""
    return np.asarray(velocity(flow, diameter) ** 2 / (2 * GRAVITY))


def friction_factor(reynolds: ArrayLike, relative_roughness: ArrayLike) -> Array:
    """Darcy's f: 64/Re up to Re 2000, and Colebrook's from 4000, with a straight line between.

    Colebrook's 1/√f = −2·log₁₀(ε/3.7D + 2.51/(Re·√f)) is solved exactly, by Wright's ω.

    >>> friction_factor([1000, 63_662], 0.0018288).round(6).tolist()
    [0.064, 0.025516]
    """
    from scipy.special import wrightomega

    re, scale = np.maximum(np.asarray(reynolds, float), 1e-12), 2 / math.log(10)
    viscous = scale * 2.51 / np.maximum(re, TURBULENT_ABOVE)
    omega = wrightomega(np.asarray(relative_roughness, float) / 3.7 / viscous - np.log(viscous))
    share = np.clip((re - LAMINAR_BELOW) / (TURBULENT_ABOVE - LAMINAR_BELOW), 0, 1)
    laminar = 64 / np.minimum(re, LAMINAR_BELOW)
    return np.asarray((1 - share) * laminar + share / (scale * np.log(viscous * omega)) ** 2)


@dataclass(frozen=True)
class Darcy:
    """The Darcy-Weisbach law J = f·v²/(2gD), with f from the roughness in m unless it is given."""

    roughness: float = 0.0
    factor: float | None = None
    formula: Formula = "darcy-weisbach"

    def gradient(self, flow: Array, diameter: float, viscosity: float) -> Array:
        """Return the friction loss in m per m of pipe."""
        reynolds = velocity(flow, diameter) * diameter / viscosity
        f = self.factor or friction_factor(reynolds, self.roughness / diameter)
        return np.asarray(f * velocity_head(flow, diameter) / diameter)


@dataclass(frozen=True)
class Empirical:
    """An empirical law J = a·(Q/C)ⁿ/Dᵐ, for cold water in turbulent flow."""

    formula: Formula
    a: float
    n: float
    m: float
    c: float = 1.0

    def gradient(self, flow: Array, diameter: float, viscosity: float) -> Array:
        """Return the friction loss in m per m of pipe. The viscosity has no effect."""
        return np.asarray(self.a * (flow / self.c) ** self.n / diameter**self.m)


Law = Darcy | Empirical


def hazen_williams(c: float, formula: Formula = "hazen-williams") -> Empirical:
    """Make the Hazen-Williams law, with EPANET's constants or Brazilian textbooks' rounded ones."""
    if formula == "hazen-williams-1.85":
        return Empirical(formula, 10.643, 1.85, 4.87, c)
    return Empirical(formula, 10.667, 1.852, 4.871, c)


def fair_whipple_hsiao(wall: Wall) -> Empirical:
    """Make the law of NBR 5626 for this wall, converted from its L/s and mm."""
    a, n, m = (8.69e5, 1.75, 4.75) if wall == "smooth" else (20.2e5, 1.88, 4.88)
    return Empirical("fair-whipple-hsiao", a * 1000 ** (n - m), n, m)


class Material(NamedTuple):
    """A pipe material's friction under each of the formulas that have a figure for it."""

    hazen_williams: float
    roughness_mm: float | None = None
    wall: Wall | None = None  # for Fair-Whipple-Hsiao


_PLASTIC = Material(140, 0.0015, "smooth")

MATERIALS = {
    "PVC": _PLASTIC,
    "HDPE": _PLASTIC,
    "plastic": _PLASTIC,
    "copper": Material(130, wall="smooth"),
    "brass": Material(130),
    "lead": Material(130),
    "glass": Material(140),
    "steel": Material(140, 0.046, "steel"),
    "galvanised steel": Material(125, 0.15, "steel"),
    "riveted steel": Material(110),
    "corrugated steel": Material(60),
    "cast iron": Material(130, 0.26),
    "aged cast iron": Material(100),
    "old cast iron": Material(90),
    "cement-lined iron": Material(130),
    "ductile iron": Material(130),  # which is sold lined
    "asbestos cement": Material(140),
    "smooth concrete": Material(130),
    "concrete": Material(120),
    "vitrified clay": Material(110),
}
