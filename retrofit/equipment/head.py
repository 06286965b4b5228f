"""Head curves as EPANET accepts and reads them."""

from dataclasses import dataclass, replace

import numpy as np

from retrofit.equipment.fit import Array, Curve, Points, PowerLaw, joined
from retrofit.errors import InputError
from retrofit.units import WATER_WEIGHT

_SEGMENTS = 60
# How much a levelled stretch falls over the catalogue's whole range, as a share of the head.
_LEAST_FALL = 0.002


@dataclass(frozen=True)
class HeadCurve:
    """Head (m) against flow (m³/s) at rated speed, strictly falling from shut-off to zero."""

    fit: Curve
    points: Points  # as EPANET is given them
    levelled_below: float = 0.0  # under this flow the fit drooped, and is not followed
    levelled_by: float = 0.0  # the most that head was raised there

    def __call__(self, flow: Array) -> Array:
        if isinstance(self.fit.function, PowerLaw):
            return np.maximum(self.fit.function(flow), 0.0)
        flows, heads = np.array(self.points).T
        return np.asarray(np.interp(flow, flows, heads))

    @property
    def runout(self) -> float:
        """The flow at which the head is zero."""
        return self.points[-1][0]


def falling_curve(fit: Curve) -> HeadCurve:
    """Follow the fit wherever it falls. Left of a peak, hold the peak's head, all but level."""
    if isinstance(law := fit.function, PowerLaw):
        # Three points from zero flow make EPANET use this very law.
        half = law.runout / 2
        middle = (half, float(law(np.array(half))))
        return HeadCurve(fit, ((0.0, law.shutoff), middle, (law.runout, 0.0)))

    def head(flow: Array) -> Array:
        # Outside the points, never promise more than the tangent does. A spline has no more.
        return fit(flow) if fit.model == "spline" else np.minimum(fit.function(flow), fit(flow))

    known = np.linspace(0.0, fit.high, _SEGMENTS + 1)
    top, before, last = head(known).max(), *head(known[-2:])
    least = _LEAST_FALL * top / _SEGMENTS
    if before - last < least:
        raise InputError(
            f"The {fit.model} through these points does not fall at the highest flow. "
            'Check the points, or try fit = "power-law".'
        )
    flows = np.concatenate((known, fit.high * np.geomspace(1, 200, 250)[1:]))
    fitted = head(flows)
    # From zero head on, or where a cubic turns up again, there is nothing to follow.
    beyond = np.arange(len(flows)) > _SEGMENTS
    spent = (fitted < 1e-3 * top) & (flows > fit.low) | beyond & (np.diff(fitted, prepend=0) >= 0)
    end = int(np.argmax(spent)) if spent.any() else len(flows)
    flows, fitted = flows[:end], fitted[:end]
    heads = fitted.copy()
    for i in range(end - 2, -1, -1):
        heads[i] = max(heads[i], heads[i + 1] + least)
    runout = flows[-1] + heads[-1] * (flows[-1] - flows[-2]) / (heads[-2] - heads[-1])
    points = (*zip(flows.tolist(), heads.tolist(), strict=True), (float(runout), 0.0))
    raised = np.flatnonzero(heads - fitted > 1e-3 * top)
    if not raised.size:
        return HeadCurve(fit, points)
    followed = np.flatnonzero(heads > fitted)[-1] + 1
    return HeadCurve(fit, points, float(flows[followed]), float((heads - fitted).max()))


def tabulated(fit: Curve, flows: Array, heads: Array, levelled_below: float) -> HeadCurve:
    """A curve worked out from another, whose model it keeps in name. `heads` end at zero."""
    high = min(fit.high, 0.95 * flows[-1])
    grid = np.append(np.linspace(0, high, _SEGMENTS + 1), np.linspace(high, flows[-1], 21)[1:])
    kept = np.interp(grid, flows, heads)
    for i in range(len(grid) - 2, -1, -1):
        kept[i] = max(kept[i], kept[i + 1] + 0.5 * _LEAST_FALL * heads.max() / _SEGMENTS)
    points = tuple(zip(grid.tolist(), kept.tolist(), strict=True))
    fit = replace(fit, function=joined(grid, kept))
    return HeadCurve(fit, points, levelled_below)


def is_segmented(points: Points) -> bool:
    """Whether EPANET joins these points with straight lines, and fits no power law."""
    return len(points) > 1 and not (len(points) == 3 and points[0][0] == 0)


def as_epanet_reads(points: Points) -> tuple[Array, Array]:
    """Flows and heads on EPANET's curve, from shut-off to well below zero head.

    >>> flows, heads = as_epanet_reads(((0.02, 45.0),))
    >>> np.interp([0, 0.02, 0.04], flows, heads).round(2).tolist()
    [60.0, 45.0, 0.0]
    """
    x, y = np.array(points).T
    shares = np.concatenate((np.linspace(0, 1, 400), np.geomspace(1, 10, 100)[1:]))
    if is_segmented(points):
        first, last = (np.diff(y) / np.diff(x))[[0, -1]]
        flows = np.union1d(x, shares * x[-1])
        ends = first * np.minimum(flows - x[0], 0) + last * np.maximum(flows - x[-1], 0)
        return flows, np.interp(flows, x, y) + ends
    if len(x) == 1:
        x, y = x * [0, 1, 2], y * [1.33334, 1, 0]
    exponent = np.log((y[0] - y[2]) / (y[0] - y[1])) / np.log(x[2] / x[1])
    flows = shares * x[2]
    return flows, y[0] - (y[0] - y[1]) * (flows / x[1]) ** exponent


def constant_power(water_kw: float) -> tuple[Array, Array]:
    """The same for a pump that gives the water one power at any flow."""
    heads = np.geomspace(3000, 0.03, 1500)
    return max(water_kw, 1e-6) / WATER_WEIGHT / heads, heads
