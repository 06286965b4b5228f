"""Compare the models that could describe a curve's points, and choose one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from retrofit.equipment.fit import (
    POWER_LAWS,
    Array,
    Curve,
    Points,
    fit_model,
    parameters,
    points_needed,
    polynomial_name,
)
from retrofit.equipment.head import falling_curve
from retrofit.errors import InputError

Quantity = Literal["head", "power", "efficiency", "npsh"]

SIGNIFICANT = 0.05
# Shares of the largest value: the rounding of a table, and how well a printed curve can be read.
_EXACT, _GOOD = 0.002, 0.01
_SWING = 0.05
# Faults that leave a curve usable, if it is asked for by name.
_SWINGS, _WAVES = "swings far beyond them", "waves"
_MANY = 7  # points, from which scatter can be told from shape
_MODELS: dict[Quantity, tuple[str, ...]] = {
    "head": ("quadratic", "power-law", "cubic"),
    "power": ("quadratic", "cubic"),
    "efficiency": ("quadratic through zero", "quadratic", "cubic through zero", "cubic"),
    "npsh": ("quadratic", "cubic"),
}


@dataclass(frozen=True)
class Candidate:
    curve: Curve
    residuals: Array  # the point, less the fit
    r_squared: float | None
    fault: str | None  # why no pump has this shape

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def parameters(self) -> int | None:
        return parameters(self.curve.model)


@dataclass(frozen=True)
class FTest:
    """The extra sum of squares. It is exact where one model contains the other."""

    simpler: str
    richer: str
    f: float
    degrees: tuple[int, int]
    p: float


@dataclass(frozen=True)
class Evidence:
    quantity: Quantity
    points: Points
    candidates: tuple[Candidate, ...]
    chosen: Candidate
    reason: str
    forced: bool

    @property
    def label(self) -> str:
        return "NPSH" if self.quantity == "npsh" else self.quantity

    def tests(self) -> Iterator[FTest]:
        """Each model against every one with fewer parameters."""
        for richer in self.candidates:
            yield from filter(None, (f_test(simpler, richer) for simpler in self.candidates))


def f_test(simpler: Candidate, richer: Candidate) -> FTest | None:
    """F = [(SS₁ − SS₂) / (p₂ − p₁)] / [SS₂ / (n − p₂)]. None where it is not defined."""
    from scipy.special import fdtrc

    few, many, count = simpler.parameters, richer.parameters, len(richer.residuals)
    if not few or not many or not few < many < count or simpler.curve.worst_miss < 1e-9:
        return None
    gain = max(simpler.squares - richer.squares, 0.0) / (many - few)
    f = gain / max(richer.squares / (count - many), 1e-12 * gain, 1e-300)
    degrees = (many - few, count - many)
    return FTest(simpler.curve.model, richer.curve.model, f, degrees, float(fdtrc(*degrees, f)))


def weigh_all(
    points: Mapping[Quantity, Points | None],
    models: Mapping[Quantity, str],
    extra: Sequence[str] = (),
) -> dict[Quantity, Evidence]:
    """A pump's curves. Efficiency is a fraction."""
    efficiency = points.get("efficiency")
    middle = max(efficiency, key=lambda point: point[1])[0] if efficiency else None
    return {
        quantity: weigh(quantity, own, models.get(quantity, "auto"), extra, middle)
        for quantity, own in points.items()
        if own
    }


def weigh(
    quantity: Quantity,
    points: Points,
    model: str = "auto",
    extra: Sequence[str] = (),
    middle: float | None = None,
) -> Evidence:
    """`extra` models are fitted for comparison, and never chosen."""
    if model in POWER_LAWS and quantity != "head":
        raise InputError(f"The {model} fit is for head. Choose another for {quantity}.")
    usual = _usual(quantity, points)
    shown = [x for x in extra if quantity == "head" or x not in POWER_LAWS]
    shown = [x for x in shown if len(points) >= points_needed(x, points)]
    names = dict.fromkeys([*usual, *shown, *([model] if model != "auto" else [])])
    fitted = {x: _candidate(quantity, points, fit_model(points, x, middle)) for x in names}
    if model == "auto":
        chosen, reason = _choose(quantity, points, [fitted[x] for x in usual])
    elif (chosen := fitted[model]).fault not in (None, _SWINGS, _WAVES):
        raise InputError(
            f"The {model} through the {quantity} points {chosen.fault}, which no pump's does. "
            'Check the points, or use fit = "auto".'
        )
    else:
        reason = "it was asked for"
    return Evidence(quantity, points, tuple(fitted.values()), chosen, reason, model != "auto")


def _usual(quantity: Quantity, points: Points) -> list[str]:
    count = len(points)
    if count < 3:
        return ["power-law" if quantity == "head" else polynomial_name(count - 1)]
    names = [*_MODELS[quantity], *["degree 4"] * (count >= _MANY), "spline"]
    return [x for x in names if count >= points_needed(x, points)]


def _candidate(quantity: Quantity, points: Points, curve: Curve) -> Candidate:
    x, y = np.array(points).T
    residuals, spread = y - curve(x), float(((y - y.mean()) ** 2).sum())
    r_squared = 1 - float(residuals @ residuals) / spread if spread > 1e-18 * y.max() ** 2 else None
    return Candidate(curve, residuals, r_squared, _fault(quantity, curve, y))


def _fault(quantity: Quantity, curve: Curve, y: Array) -> str | None:
    values, top = curve(np.linspace(curve.low, curve.high, 201)), float(y.max())
    if quantity == "head":
        try:
            falling_curve(curve)
        except InputError:
            return "does not fall at the highest flow"
    if quantity == "efficiency" and values.max() > 1 + 1e-9:
        return "passes 100 %"
    if values.min() < (-_SWING * top if y.min() == 0 else 0):
        return "goes below zero"
    # Bunched points can be fitted exactly by a curve that strays far between them.
    if max(values.max() - top, y.min() - values.min()) > _SWING * top:
        return _SWINGS
    peak = int(values.argmax())
    slopes = (values[: peak + 1], values[peak:][::-1])
    dip = max((np.maximum.accumulate(x) - x).max() for x in slopes)
    if quantity in ("head", "efficiency") and dip > _EXACT * top:
        return _WAVES
    return None


def _choose(quantity: Quantity, points: Points, usual: list[Candidate]) -> tuple[Candidate, str]:
    if not (sound := [x for x in usual if not x.fault]):
        worst = int(np.abs(usual[0].residuals).argmax()) + 1
        raise InputError(
            f"No pump has these {quantity} points: the {usual[0].curve.model} through them "
            f"{usual[0].fault}, and no other model does better. Look for a typing error, first "
            f"in point {worst}, counting from the lowest flow."
        )
    named = {x.curve.model: x for x in sound}
    if len(points) < 3:
        return sound[0], "there are too few points for any other"
    from_shut_off = points[0][0] == 0 and points[0][1] > points[1][1] > points[2][1]
    if quantity == "head" and len(points) == 3 and from_shut_off and "power-law" in named:
        return named["power-law"], "EPANET reads three points from zero flow so"
    if (stepped := _step_up(sound)) is None:
        return named["spline"], "every other model has an unphysical shape"
    chosen, reason = stepped
    miss = f"{chosen.curve.worst_miss:.1%}"
    best = f"the {chosen.curve.model} misses a point by {miss}"
    if chosen.curve.worst_miss > _GOOD and len(points) < _MANY:
        # So few points give the F test no power, so the plainest close fit is taken.
        close = (
            x
            for x in sound
            if x.curve.worst_miss <= _GOOD and (x.parameters or 0) < max(len(points), 4)
        )
        if plainest := next(close, None):
            return plainest, f"{best}, and there are too few to call that scatter"
    elif (
        chosen.curve.worst_miss > _GOOD
        and "spline" in named
        and _left_out(points, "spline") < _left_out(points, chosen.curve.model)
    ):
        return named["spline"], f"{best}, and the spline better predicts a point left out"
    return chosen, f"{reason}; its worst miss is {miss}"


def _step_up(sound: list[Candidate]) -> tuple[Candidate, str] | None:
    """From the fewest parameters, take more for as long as the F test supports them."""
    sizes = sorted({x.parameters for x in sound if x.parameters})
    # Among exact fits, the first listed is the plainest.
    best = [
        min(
            (x for x in sound if x.parameters == size),
            key=lambda x: x.squares * (x.curve.worst_miss > _EXACT),
        )
        for size in sizes
    ]
    if not best:
        return None
    chosen, reason = best[0], "no model with more parameters is shown to fit better"
    if chosen.curve.worst_miss <= _EXACT:
        reason = "the plainest model already fits as closely as a table is rounded"
    for richer in best[1:]:
        if chosen.curve.worst_miss <= _EXACT:
            break
        if (test := f_test(chosen, richer)) and test.p < SIGNIFICANT:
            reason = f"it fits better than the {test.simpler} (F test, p = {test.p:.2g})"
            chosen = richer
    return chosen, reason


def _left_out(points: Points, model: str) -> float:
    """The squared error at inner points, each predicted from the others."""
    inner = range(1, len(points) - 1, 1 + len(points) // 40)
    fits = ((fit_model(points[:i] + points[i + 1 :], model), points[i]) for i in inner)
    return sum(float(curve(x) - y) ** 2 for curve, (x, y) in fits)
