"""Head curves as EPANET accepts and reads them."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError
from retrofit.core.units import WATER_WEIGHT
from retrofit.equipment.curve_fits import Curve, Points, PowerLaw, columns, interpolator, read_only

_SEGMENTS = 60
# How much a levelled stretch falls over the catalogue's whole range, as a share of the head.
_LEAST_FALL = 0.002
# Shares of the highest flow: for a fit beyond its points, and for a curve of EPANET's.
_BEYOND = np.geomspace(1, 200, 250)[1:]
_SHARES = np.concatenate((np.linspace(0, 1, 400), np.geomspace(1, 10, 100)[1:]))


@dataclass(frozen=True)
class HeadCurve:
    """Head (m) against flow (m³/s) at rated speed, strictly falling from shut-off to zero."""

    fit: Curve
    points: Points
    levelled_below: float = 0.0  # under this flow the fit drooped, and is not followed
    levelled_by: float = 0.0  # the most that head was raised there
    model_points: Points = ()  # if it is read as a model's curve is: the points that were read

    @property
    def for_epanet(self) -> Points:
        """The points to write into a model."""
        return self.model_points or self.points

    def __call__(self, flow: Array) -> Array:
        if isinstance(self.fit.function, PowerLaw):
            return np.maximum(self.fit.function(flow), 0.0)
        return np.asarray(np.interp(flow, *self._table))

    def with_droop(self, flow: Array) -> Array:
        """Return the head as it was fitted, also where a droop has been levelled for EPANET."""
        heads = self(flow)
        return np.where(flow < self.levelled_below, np.minimum(heads, self.fit(flow)), heads)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        return columns(self.points)

    @property
    def runout(self) -> float:
        """The flow at which the head is zero."""
        return self.points[-1][0]


def falls_at_end(fit: Curve) -> bool:
    """Tell whether a fitted head still falls at the highest flow."""
    if isinstance(fit.function, PowerLaw):
        return True
    return _falls(_within_tangents(fit, np.linspace(0.0, fit.high, _SEGMENTS + 1)))


def _falls(heads: Array) -> bool:
    return bool(heads[-2] - heads[-1] >= _LEAST_FALL * heads.max() / _SEGMENTS)


def _within_tangents(fit: Curve, flow: Array) -> Array:
    """Evaluate a fit, but never above its tangents outside the points. A spline has only those."""
    return fit(flow) if fit.model == "spline" else np.minimum(fit.function(flow), fit(flow))


def _level_droop(heads: Array, least: float) -> Array:
    """Raise each head, where need be, to `least` above the next."""
    ramp = least * np.arange(len(heads))
    tilted = heads + ramp
    highest = np.maximum.accumulate(tilted[::-1])[::-1]
    return np.where(highest > tilted, highest - ramp, heads)


def falling_curve(fit: Curve) -> HeadCurve:
    """Make a curve that follows a fit wherever it falls, and is all but level left of a peak."""
    if isinstance(law := fit.function, PowerLaw):
        # Three points from zero flow make EPANET use this very law.
        half = law.runout / 2
        middle = (half, float(law(np.array(half))))
        return HeadCurve(fit, ((0.0, law.shutoff), middle, (law.runout, 0.0)))
    flows = np.concatenate((np.linspace(0.0, fit.high, _SEGMENTS + 1), fit.high * _BEYOND))
    fitted = _within_tangents(fit, flows)
    if not _falls(known := fitted[: _SEGMENTS + 1]):
        raise InputError(
            f"The {fit.model} through these points does not fall at the highest flow. "
            'Check the points, or try fit = "power-law".'
        )
    top = known.max()
    # From zero head on, or where a cubic turns up again, there is nothing to follow.
    spent = (fitted < 1e-3 * top) & (flows > fit.low)
    spent[_SEGMENTS + 1 :] |= fitted[_SEGMENTS + 1 :] >= fitted[_SEGMENTS:-1]
    end = int(spent.argmax()) if spent.any() else len(flows)
    if end < 2:
        raise InputError(
            f"The {fit.model} through these points has no head at low flow. Check them."
        )
    flows, fitted = flows[:end], fitted[:end]
    heads = _level_droop(fitted, _LEAST_FALL * top / _SEGMENTS)
    runout = flows[-1] + heads[-1] * (flows[-1] - flows[-2]) / (heads[-2] - heads[-1])
    points = (*zip(flows.tolist(), heads.tolist(), strict=True), (float(runout), 0.0))
    if (raised := float((heads - fitted).max())) <= 1e-3 * top:
        return HeadCurve(fit, points)
    followed = np.flatnonzero(heads > fitted)[-1] + 1
    return HeadCurve(fit, points, float(flows[followed]), raised)


def curve_from_table(fit: Curve, flows: Array, heads: Array, levelled_below: float) -> HeadCurve:
    """Make a curve from a table that was worked out from `fit`. The `heads` must end at zero."""
    high = min(fit.high, 0.95 * flows[-1])
    grid = np.append(np.linspace(0, high, _SEGMENTS + 1), np.linspace(high, flows[-1], 21)[1:])
    kept = _level_droop(np.interp(grid, flows, heads), 0.5 * _LEAST_FALL * heads.max() / _SEGMENTS)
    points = tuple(zip(grid.tolist(), kept.tolist(), strict=True))
    fit = replace(fit, function=interpolator(grid, kept))
    return HeadCurve(fit, points, levelled_below)


def is_segmented(points: Points) -> bool:
    """Tell whether EPANET joins these points with straight lines, and fits no power law."""
    return len(points) > 1 and not (len(points) == 3 and points[0][0] == 0)


@lru_cache(maxsize=1024)
def epanet_head_table(points: Points) -> tuple[Array, Array]:
    """Tabulate the curve that EPANET reads from points, from shut-off to well below zero head.

    >>> flows, heads = epanet_head_table(((0.02, 45.0),))
    >>> np.interp([0, 0.02, 0.04], flows, heads).round(2).tolist()
    [60.0, 45.0, 0.0]
    """
    x, y = columns(points)
    if is_segmented(points):
        first, last = (np.diff(y) / np.diff(x))[[0, -1]]
        flows = np.union1d(x, _SHARES * x[-1])
        ends = first * np.minimum(flows - x[0], 0) + last * np.maximum(flows - x[-1], 0)
        return read_only(flows, np.interp(flows, x, y) + ends)
    if len(x) == 1:
        x, y = x * [0, 1, 2], y * [1.33334, 1, 0]
    exponent = np.log((y[0] - y[2]) / (y[0] - y[1])) / np.log(x[2] / x[1])
    flows = _SHARES * x[2]
    return read_only(flows, y[0] - (y[0] - y[1]) * (flows / x[1]) ** exponent)


def model_curve(points: Points) -> HeadCurve:
    """Make the curve that EPANET reads from these points, from shut-off to zero head."""
    flows, heads = epanet_head_table(points)
    end, above = float(np.interp(0.0, -heads, flows)), heads > 1e-9
    flows, heads = np.append(flows[above], end), np.append(heads[above], 0.0)
    fit = Curve("model's curve", interpolator(flows, heads), 0.0, end)
    table = tuple(zip(flows.tolist(), heads.tolist(), strict=True))
    return HeadCurve(fit, table, model_points=points)


def constant_power(water_kw: float) -> tuple[Array, Array]:
    """Tabulate the flows and heads of a pump that gives the water one power at any flow."""
    heads = np.geomspace(3000, 0.03, 1500)
    return max(water_kw, 1e-6) / WATER_WEIGHT / heads, heads
