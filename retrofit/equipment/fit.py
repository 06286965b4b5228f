"""Curves through catalogue points, each by a model that the caller names."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike, NDArray

from retrofit.errors import InputError

Array = NDArray[np.float64]
Points = tuple[tuple[float, float], ...]

POWER_LAWS = ("power-law", "three-point")
_DEGREES = ("constant", "line", "quadratic", "cubic")
_ZERO = " through zero"
_SPELLINGS = {"power": "power-law", "power law": "power-law", "three point": "three-point"}
_SPELLINGS |= {"pchip": "spline", "spline": "spline", "auto": "auto"}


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


def joined(x: Array, y: Array) -> Callable[[Array], Array]:
    """Straight lines between the rows of a table."""
    return partial(_joined, x, y)


def _joined(x: Array, y: Array, at: Array) -> Array:
    return np.asarray(np.interp(at, x, y))


def model_name(text: object) -> str:
    """A model's own name, however it was spelt.

    >>> model_name("Power_Law"), model_name("degree-2-through-zero"), model_name(5)
    ('power-law', 'quadratic through zero', 'degree 5')
    """
    name = " ".join(re.split(r"[\s_-]+", str(text).strip().lower()))
    if name in _SPELLINGS:
        return _SPELLINGS[name]
    stem = name.removesuffix(_ZERO).replace("linear", "line").replace("quartic", "4")
    match = re.fullmatch(r"(?:degree|polynomial|poly)? ?([1-9]\d?)", stem)
    if not match and stem not in _DEGREES[1:]:
        raise InputError(
            f'"{text}" is not a model. Use "auto", "line", "quadratic", "cubic", "degree 4" or '
            'higher, any of those "through zero", "power-law", "three-point" or "spline".'
        )
    return (
        polynomial_name(int(match[1]) if match else _DEGREES.index(stem))
        + name[len(name.removesuffix(_ZERO)) :]
    )


def polynomial_name(degree: int) -> str:
    return _DEGREES[degree] if degree < len(_DEGREES) else f"degree {degree}"


def parameters(model: str) -> int | None:
    """How many numbers least squares is free to choose. None for a model fitted otherwise."""
    if model in ("spline", "three-point"):
        return None
    return 3 if model == "power-law" else _degree(model) + (not model.endswith(_ZERO))


def _degree(model: str) -> int:
    stem = model.removesuffix(_ZERO)
    return _DEGREES.index(stem) if stem in _DEGREES else int(stem.split()[1])


def points_needed(model: str, points: Points) -> int:
    """A point at zero flow says nothing to a polynomial with no constant."""
    if model == "power-law":
        return 1
    wasted = model.endswith(_ZERO) and points[0][0] == 0
    return (parameters(model) or (2 if model == "spline" else 3)) + wasted


def fit_model(points: Points, model: str, middle: float | None = None) -> Curve:
    """Fit points sorted by flow.

    "three-point" is the power law through the first, the last, and that nearest to `middle`.
    """
    x, y = np.array(points).T
    if len(x) < (needed := points_needed(model, points)):
        raise InputError(
            f"A {model} fit needs at least {needed} points, and there are {len(x)}. "
            'Give more, or use fit = "auto".'
        )
    function: Callable[[Array], Array]
    if model == "spline":
        from scipy.interpolate import PchipInterpolator

        function = PchipInterpolator(x, y)
    elif model == "three-point":
        inner = 1 + int(np.abs(x[1:-1] - (middle or (x[0] + x[-1]) / 2)).argmin())
        function = _power_law(x[[0, inner, -1]], y[[0, inner, -1]])
    elif model == "power-law":
        function = _power_law(x, y)
    else:
        degrees = range(int(model.endswith(_ZERO)), _degree(model) + 1)
        start = 0.0 if model.endswith(_ZERO) or len(x) == 1 else x[0]
        domain = (start, x[-1] or 1.0)
        window = (-1.0 if start else 0.0, 1.0)
        scaled = np.asarray(np.interp(x, domain, window))
        solved = np.linalg.lstsq(scaled[:, None] ** np.array(degrees), y)[0]
        function = Polynomial([0.0] * degrees[0] + solved.tolist(), domain, window)
    miss = float(np.abs(function(x) - y).max() / y.max())
    return Curve(model, function, float(x[0]), float(x[-1]), miss)


@dataclass(frozen=True)
class PowerLaw:
    """EPANET's H = A − B·Q^C, written with the flow at which the head is zero."""

    shutoff: float
    runout: float
    exponent: float

    def __call__(self, flow: Array) -> Array:
        return np.asarray(self.shutoff * (1 - (flow / self.runout) ** self.exponent))


def _power_law(x: Array, y: Array) -> Callable[[Array], Array]:
    """Through one point as in EPANET, and through two with an exponent of 2."""
    from scipy.optimize import minimize_scalar

    if len(x) == 1:
        return PowerLaw(y[0] * 4 / 3, x[0] * 2, 2.0)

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
    if min(a, b) <= 0:
        return Polynomial([y.mean()])
    return PowerLaw(a, x[-1] * (a / b) ** (1 / exponent), exponent)
