"""First sizes for pipes and motors, in m, m³/s and kW, and the curves of their cost.

The margins, efficiencies and ratings in cv are from the chapter "Bombas e dispositivos usados em
reservatórios", which credits the first two to Azevedo Netto (1998).

The built-in cost curves are Sabesp's of 2001, as the same chapter gives them.
"""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from retrofit.core.units import factor
from retrofit.equipment.curve_fits import Points
from retrofit.finance.costs import price_between

MotorUnit = Literal["kW", "cv", "hp"]

BRESSE = 1.2
_CV = factor("cv", "power")
_SMALL_MM = (15, 20, 25, 32, 40, 50, 60, 75, 100, 125)
_LARGE_MM = (1200, 1400, 1500, 1600, 1800, 2000, 2200, 2500, 3000)
SIZES = tuple(
    mm / 1000 for mm in (*_SMALL_MM, *range(150, 500, 50), *range(500, 1001, 100), *_LARGE_MM)
)

_MARGIN_UP_TO_CV, _MARGINS = (2, 5, 10, 20), (0.5, 0.3, 0.2, 0.15, 0.1)
_RATINGS: dict[MotorUnit, str] = {
    "cv": "0.16 0.25 0.33 0.5 0.75 1 1.5 2 3 4 5 6 7.5 10 12.5 15 20 25 30 40 50 60 75 100 125 150 "
    "175 200 250 300 350 400 450 500 540 610 670 760 850 950",
    "hp": "0.25 0.33 0.5 0.75 1 1.5 2 3 5 7.5 10 15 20 25 30 40 50 60 75 100 125 150 200 250 300 "
    "350 400 450 500 600 700 800 900 1000 1250 1500",
    "kW": "0.12 0.18 0.25 0.37 0.55 0.75 1.1 1.5 2.2 3 4 5.5 7.5 11 15 18.5 22 30 37 45 55 75 90 "
    "110 132 160 200 250 315 355 400 450 500 560 630 710 800 900 1000",
}
_PUMPS_LPS = (5, 7.5, 10, 15, 20, 25, 30, 40, 50, 100, 200)
_PUMPS = (0.52, 0.61, 0.66, 0.68, 0.71, 0.75, 0.80, 0.84, 0.85, 0.87, 0.88)
_MOTORS_CV = (0.5, 0.75, 1, 1.5, 2, 3, 5, 10, 20, 30, 50, 100)
_MOTORS = (0.64, 0.67, 0.72, 0.73, 0.75, 0.77, 0.81, 0.84, 0.86, 0.87, 0.88, 0.90)
PUMP_FLOWS = (_PUMPS_LPS[0] / 1000, _PUMPS_LPS[-1] / 1000)


def bresse(flow: float, k: float = BRESSE) -> float:
    """Return Bresse's economic diameter D = K·√Q, in m, for a flow in m³/s.

    >>> round(bresse(0.00042, 1.3), 4)
    0.0266
    """
    return float(k * flow**0.5)


def nearest_size(diameter: float, sizes: Sequence[float]) -> float:
    """Return the size on sale that is nearest to a diameter."""
    return min(sizes, key=lambda size: abs(size - diameter))


def one_size_up(diameter: float, sizes: Sequence[float]) -> float:
    """Return the next larger size on sale, or the same diameter if there is none."""
    return min((size for size in sizes if size > diameter * 1.001), default=diameter)


def motor_margin(shaft_kw: float) -> float:
    """Return the margin that a motor should have, as a share of the pump's shaft power."""
    return _MARGINS[bisect.bisect_left(_MARGIN_UP_TO_CV, shaft_kw / _CV - 1e-9)]


def motor_rating(needed_kw: float, unit: MotorUnit) -> float | None:
    """Return the least standard rating, in `unit`, that gives this power, if there is one."""
    needed = needed_kw / factor(unit, "power") * (1 - 1e-9)
    return next((x for x in map(float, _RATINGS[unit].split()) if x >= needed), None)


def pump_efficiency(flow: float) -> float:
    """Estimate a pump's efficiency from its flow. It is level below 5 and above 200 L/s."""
    return float(np.interp(flow * 1000, _PUMPS_LPS, _PUMPS))


def motor_efficiency(rated_kw: float) -> float:
    """Estimate a motor's efficiency from its rating. It is level below 0.5 and above 100 cv."""
    return float(np.interp(rated_kw / _CV, _MOTORS_CV, _MOTORS))


CURRENCY, YEAR = "USD", 2001
PIPE_SIZES = (0.1, 0.3)  # that the built-in curves were drawn from


@dataclass(frozen=True)
class CostCurve:
    """A price a·xᵇ by size; or, with points, such a law between each two and none beyond them."""

    a: float = 0.0
    b: float = 1.0
    points: Points = ()

    def __call__(self, size: float) -> float | None:
        return price_between(self.points, size) if self.points else float(self.a * size**self.b)


# For a metre, by the diameter in mm.
PIPES = {"PVC": CostCurve(0.00131, 1.80813), "cast iron": CostCurve(0.03387, 1.28567)}
# Supplied and fitted, by the motor's cv times the pump's L/s.
PUMP_SET = CostCurve(515.76, 0.291)


def pump_set_price(curve: CostCurve, rated_kw: float, flow: float) -> float | None:
    """Price a pump with its motor. A law goes by cv × L/s, and points by the rating in kW."""
    return curve(rated_kw if curve.points else rated_kw / _CV * flow * 1000)
