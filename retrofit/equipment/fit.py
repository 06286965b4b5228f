"""Curves through catalogue points."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from retrofit.errors import InputError

Array = NDArray[np.float64]
Points = tuple[tuple[float, float], ...]
HeadModel = Literal["auto", "quadratic", "cubic", "power-law"]

# About as closely as a point can be read off a printed curve.
_GOOD_FIT = 0.01


@dataclass(frozen=True)
class Curve:
    """A function that the points support from `low` to `high`."""

    model: str
    function: Callable[[Array], Array]
    low: float
    high: float
    worst_miss: float = 0.0  # as a share of the largest value

    def __call__(self, x: ArrayLike) -> Array:
        """The fit within its range, and its tangents outside, where polynomials go wild."""
        x = np.asarray(x, dtype=float)
        inside = np.clip(x, self.low, self.high)
        step = 1e-6 * (self.high - self.low)
        if step == 0:
            return self.function(inside)
        ends = self.function(np.array([self.low, self.low + step, self.high - step, self.high]))
        slope = np.where(x < self.low, ends[1] - ends[0], ends[3] - ends[2]) / step
        return np.asarray(self.function(inside) + slope * (x - inside))


def fit_head(points: Points, model: HeadModel = "auto") -> Curve:
    """Least-squares head against flow.

    "auto" reads up to three points as EPANET would. From more it takes the quadratic if that
    is within 1 % of every point, and else whichever model misses least.
    """
    x, y = np.array(points).T
    if model == "power-law":
        return _power_law(x, y)
    if model != "auto":
        degree = {"quadratic": 2, "cubic": 3}[model]
        if len(x) <= degree:
            raise InputError(
                f"A {model} needs at least {degree + 1} points, and there are {len(x)}. "
                'Give more, or use fit = "auto".'
            )
        return _polynomial(x, y, degree)
    falling = bool(np.all(np.diff(y) < 0))
    if len(x) < 3 or (len(x) == 3 and x[0] == 0 and falling):
        return _power_law(x, y)
    quadratic = _polynomial(x, y, 2)
    if quadratic.worst_miss <= _GOOD_FIT:
        return quadratic
    return min(quadratic, _power_law(x, y), _polynomial(x, y, 3), key=lambda c: c.worst_miss)


def fit_smooth(points: Points) -> Curve:
    """Power, efficiency or NPSH: a polynomial if one is within 1 %, else a monotone spline."""
    from scipy.interpolate import PchipInterpolator

    x, y = np.array(points).T
    for degree in (2, 3) if len(x) > 4 else (min(2, len(x) - 1),):
        curve = _polynomial(x, y, degree)
        between = curve.function(np.linspace(x[0], x[-1], 50))
        # Three bunched points fit exactly, and can still swing far from the data between them.
        swing = max(between.max() - y.max(), y.min() - between.min()) / y.max()
        if curve.worst_miss <= _GOOD_FIT and swing <= 0.05:
            return curve
    return _curve("spline", PchipInterpolator(x, y), x, y)


def _curve(model: str, function: Callable[[Array], Array], x: Array, y: Array) -> Curve:
    miss = float(np.abs(function(x) - y).max() / y.max())
    return Curve(model, function, float(x[0]), float(x[-1]), miss)


def _polynomial(x: Array, y: Array, degree: int) -> Curve:
    function = Polynomial.fit(x, y, degree) if degree else Polynomial(y)
    return _curve(("constant", "line", "quadratic", "cubic")[degree], function, x, y)


@dataclass(frozen=True)
class PowerLaw:
    """EPANET's H = A − B·Q^C, written with the flow at which the head is zero."""

    shutoff: float
    runout: float
    exponent: float

    def __call__(self, flow: Array) -> Array:
        return np.asarray(self.shutoff * (1 - (flow / self.runout) ** self.exponent))


def _power_law(x: Array, y: Array) -> Curve:
    from scipy.optimize import minimize_scalar

    if len(x) == 1:
        return _curve("power-law", PowerLaw(y[0] * 4 / 3, x[0] * 2, 2.0), x, y)

    def solve(exponent: float) -> tuple[float, float, float]:
        basis = np.column_stack([np.ones_like(x), -((x / x[-1]) ** exponent)])
        a, b = np.linalg.lstsq(basis, y)[0]
        return a, b, float(np.sum((basis @ (a, b) - y) ** 2))

    exponent = 2.0
    if len(x) > 2:
        best = minimize_scalar(
            lambda c: solve(c)[2], bounds=(0.3, 12.0), method="bounded", options={"xatol": 1e-9}
        )
        exponent = float(best.x)
    a, b, _ = solve(exponent)
    if b <= 0:
        return Curve("power-law", Polynomial([y.mean()]), x[0], x[-1], np.inf)
    return _curve("power-law", PowerLaw(a, x[-1] * (a / b) ** (1 / exponent), exponent), x, y)
