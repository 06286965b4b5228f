"""Fit a curve to catalogue points, by a model that the caller names."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError

Points = tuple[tuple[float, float], ...]

POWER_LAWS = ("power-law", "three-point")
_DEGREES = ("constant", "line", "quadratic", "cubic")
_ZERO = " through zero"
_SPELLINGS = {"power": "power-law", "power law": "power-law", "three point": "three-point"}
_SPELLINGS |= {"pchip": "spline", "spline": "spline", "auto": "auto"}
_EXPONENTS = (0.3, 5.0, 12.0)  # the least, the first tried, and the most
_TRIALS = np.linspace(0.0, 1.0, 81)


@dataclass(frozen=True)
class Curve:
    """A fitted function, which its points support from `low` to `high`."""

    model: str
    function: Callable[[Array], Array]
    low: float
    high: float
    worst_miss: float = 0.0  # as a share of the largest value

    def __call__(self, x: ArrayLike) -> Array:
        """Follow the fit within its range, and its tangents outside, where polynomials go wild."""
        x = np.asarray(x, dtype=float)
        inside = np.minimum(np.maximum(x, self.low), self.high)
        values, beyond = self.function(inside), x - inside
        if np.count_nonzero(beyond) and self.low < self.high:
            values = values + np.where(x < self.low, *self._slopes) * beyond
        return np.asarray(values)

    @cached_property
    def _slopes(self) -> tuple[float, float]:
        step = 1e-6 * (self.high - self.low)
        ends = self.function(np.array([self.low, self.low + step, self.high - step, self.high]))
        return (ends[1] - ends[0]) / step, (ends[3] - ends[2]) / step


def columns(points: Points) -> tuple[Array, Array]:
    """Split points into an array of x and an array of y."""
    flat = np.fromiter(chain.from_iterable(points), float, 2 * len(points))
    return flat[::2].copy(), flat[1::2].copy()


def read_only(x: Array, y: Array) -> tuple[Array, Array]:
    """Lock a table that is to be cached, so that no caller can change it."""
    x.flags.writeable = y.flags.writeable = False
    return x, y


def interpolator(x: Array, y: Array) -> Callable[[Array], Array]:
    """Make a function that joins a table's rows with straight lines, and can be pickled."""
    return partial(_interpolate, x, y)


def _interpolate(x: Array, y: Array, at: Array) -> Array:
    return np.asarray(np.interp(at, x, y))


def model_name(text: object) -> str:
    """Return a model's own name, however it was spelt.

    >>> model_name("Power_Law"), model_name("degree-2-through-zero"), model_name(5)
    ('power-law', 'quadratic through zero', 'degree 5')
    """
    name = " ".join(re.split(r"[\s_-]+", str(text).strip().lower()))
    name = str(text) if str(text).lstrip().startswith("-") else name
    if name in _SPELLINGS:
        return _SPELLINGS[name]
    stem = name.removesuffix(_ZERO).replace("linear", "line").replace("quartic", "4")
    match = re.fullmatch(r"(?:degree|polynomial|poly)? ?([1-9]\d?)", stem)
    if not match and stem not in _DEGREES[1:]:
        raise InputError(
            f'"{text}" is not a model. Use "auto", "line", "quadratic", "cubic", "degree 4" or '
            'higher, any of those "through zero", "power-law", "three-point" or "spline".'
        )
    degree = int(match[1]) if match else _DEGREES.index(stem)
    return polynomial_name(degree) + _ZERO * name.endswith(_ZERO)


def polynomial_name(degree: int) -> str:
    """Name the polynomial of this degree."""
    return _DEGREES[degree] if degree < len(_DEGREES) else f"degree {degree}"


@cache
def parameters(model: str) -> int | None:
    """Count the numbers that least squares may choose. It is None for a model fitted otherwise."""
    if model in ("spline", "three-point"):
        return None
    return 3 if model == "power-law" else _degree(model) + (not model.endswith(_ZERO))


def _degree(model: str) -> int:
    stem = model.removesuffix(_ZERO)
    return _DEGREES.index(stem) if stem in _DEGREES else int(stem.split()[1])


def points_needed(model: str, points: Points) -> int:
    """Count the points that a model needs. One at zero flow is no help to a fit through zero."""
    if model == "power-law":
        return 1
    wasted = model.endswith(_ZERO) and points[0][0] == 0
    return (parameters(model) or (2 if model == "spline" else 3)) + wasted


def fit_model(points: Points, model: str, middle: float | None = None) -> Curve:
    """Fit a model to points that are sorted by flow.

    "three-point" is the power law through the first, the last, and that nearest to `middle`.
    """
    x, y = columns(points)
    if len(x) < (needed := points_needed(model, points)):
        raise InputError(
            f"A {model} fit needs at least {needed} points, and there are {len(x)}. "
            'Give more, or use fit = "auto".'
        )
    function: Callable[[Array], Array]
    if model == "spline":
        function = _spline(x, y)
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
        function = _Polynomial([0.0] * degrees[0] + solved.tolist(), domain, window)
    miss = float(np.abs(function(x) - y).max() / y.max())
    return Curve(model, function, float(x[0]), float(x[-1]), miss)


class _Polynomial(Polynomial):
    """NumPy's polynomial, without the checks that cost more than the sum on a short array."""

    @cached_property
    def _terms(self) -> list[float]:
        return [*map(float, self.mapparms()), *self.coef[::-1].tolist()]

    def __call__(self, arg: Any) -> Any:
        offset, scale, total, *lower = self._terms
        x = offset + scale * arg
        for term in lower:
            total = total * x + term
        return total if lower else total + 0 * x


def _spline(x: Array, y: Array) -> Callable[[Array], Array]:
    """Fit a PCHIP spline. SciPy has one, but takes longer to import than a catalogue to fit."""
    widths = x[1:] - x[:-1]
    chords = (y[1:] - y[:-1]) / widths
    slopes = np.array(_slopes(widths.tolist(), chords.tolist()))
    bend = (slopes[:-1] + slopes[1:] - 2 * chords) / widths
    terms = [x[:-1], bend / widths, (chords - slopes[:-1]) / widths - bend, slopes[:-1], y[:-1]]
    return partial(_cubics, x[1:-1], np.array(terms))


def _slopes(widths: list[float], chords: list[float]) -> list[float]:
    """Find the spline's slopes: zero at a turn, and else a harmonic mean that cannot overshoot."""
    if len(chords) == 1:
        return chords * 2

    def end(near: int, far: int) -> float:
        chord, share = chords[near], widths[near] / (widths[near] + widths[far])
        slope = chord + share * (chord - chords[far])
        return min(slope, 3 * chord, key=abs) if slope * chord > 0 else 0.0

    inner = (
        3 * (u + v) / ((u + 2 * v) / a + (2 * u + v) / b) if a * b > 0 else 0.0
        for (u, a), (v, b) in pairwise(zip(widths, chords, strict=True))
    )
    return [end(0, 1), *inner, end(-1, -2)]


def _cubics(joints: Array, terms: Array, at: Array) -> Array:
    start, a, b, c, d = terms.take(joints.searchsorted(at, "right"), axis=1)
    x = at - start
    return np.asarray(((a * x + b) * x + c) * x + d)


@dataclass(frozen=True)
class PowerLaw:
    """EPANET's H = A − B·Q^C, written with the flow at which the head is zero."""

    shutoff: float
    runout: float
    exponent: float

    def __call__(self, flow: Array) -> Array:
        return np.asarray(self.shutoff * (1 - (flow / self.runout) ** self.exponent))


def _power_law(x: Array, y: Array) -> Callable[[Array], Array]:
    """Fit H = A − B·Q^C: through one point as EPANET does, and through two with C = 2."""
    if len(x) == 1:
        return PowerLaw(y[0] * 4 / 3, x[0] * 2, 2.0)
    shares, mean = x / x[-1], y.sum() / len(y)

    def solve(exponents: Array) -> tuple[Array, Array, Array]:
        """Return the least-squares A and B for each exponent, and their sum of squares."""
        powers = shares ** exponents[:, None]
        middle = powers.sum(axis=1) / len(x)
        powers -= middle[:, None]
        b = powers @ (mean - y) / np.vecdot(powers, powers)
        misses = b[:, None] * powers + (y - mean)
        return mean + b * middle, b, np.vecdot(misses, misses)

    exponent = _minimise(lambda c: solve(c)[2], *_EXPONENTS) if len(x) > 2 else 2.0
    (a,), (b,), _ = solve(np.array([exponent]))
    if min(a, b) <= 0:
        return _Polynomial([mean])
    return PowerLaw(a, x[-1] * (a / b) ** (1 / exponent), exponent)


def _minimise(cost: Callable[[Array], Array], low: float, start: float, high: float) -> float:
    """Find the minimum downhill of `start`, on ever finer grids and then at a parabola's vertex."""
    for _ in range(3):
        trials = low * (high / low) ** _TRIALS
        costs, best = cost(trials).tolist(), int(trials[:-1].searchsorted(start))
        for step in (-1, 1):
            while 0 <= best + step < len(costs) and costs[best + step] < costs[best]:
                best += step
        at = min(max(best, 1), len(trials) - 2)
        low, start, high = trials[at - 1], trials[best], trials[at + 1]
    left, middle, right = costs[at - 1 : at + 2]
    if (bend := left - 2 * middle + right) <= 0:
        return float(start)
    share = min(max(0.5 + (left - right) / (4 * bend), 0.0), 1.0)
    return float(low * (high / low) ** share)
