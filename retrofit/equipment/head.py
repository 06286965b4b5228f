"""A fitted head curve, made into one that EPANET accepts."""

from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array, Curve, Points, PowerLaw
from retrofit.errors import InputError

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
        # Outside the points, never promise more than the tangent does.
        return np.minimum(fit.function(flow), fit(flow))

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
