"""Compare the models that could describe a curve's points, and choose one."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError
from retrofit.core.phrases import say
from retrofit.equipment.curve_fits import (
    POWER_LAWS,
    Curve,
    Points,
    columns,
    fit_model,
    parameters,
    points_needed,
    polynomial_name,
)
from retrofit.equipment.head_curve import falls_at_end

Quantity = Literal["head", "power", "efficiency", "npsh"]

SIGNIFICANT = 0.05
# Shares of the largest value: the rounding of a table, and how well a printed curve can be read.
_EXACT, _GOOD = 0.002, 0.01
_SWING = 0.05
# Faults that leave a curve usable, if it is asked for by name.
_SWINGS, _WAVES = say("swings far beyond them"), say("waves")
_MANY = 7  # points, from which scatter can be told from shape
_MODELS: dict[Quantity, tuple[str, ...]] = {
    "head": ("quadratic", "power-law", "cubic"),
    "power": ("quadratic", "cubic"),
    "efficiency": ("quadratic through zero", "quadratic", "cubic through zero", "cubic"),
    "npsh": ("quadratic", "cubic"),
}


@dataclass(frozen=True)
class CurveCandidate:
    """One model of the points. It is fitted only when asked for, since a choice needs few."""

    quantity: Quantity
    points: Points
    model: str
    middle: float | None = None

    @cached_property
    def curve(self) -> Curve:
        """The fitted curve."""
        return fit_model(self.points, self.model, self.middle)

    @cached_property
    def residuals(self) -> Array:
        """Each point's value less the fit's."""
        x, y = columns(self.points)
        return y - self.curve.function(x)

    @cached_property
    def fault(self) -> str | None:
        """Why no pump's curve has this shape, or None if one could."""
        return _fault(self.quantity, self.curve, [y for _, y in self.points])

    @property
    def squares(self) -> float:
        """The sum of the squared residuals."""
        return float(self.residuals @ self.residuals)

    @property
    def r_squared(self) -> float | None:
        """The coefficient of determination, or None if the points are all level."""
        y = columns(self.points)[1]
        spread = float(((y - y.mean()) ** 2).sum())
        return 1 - self.squares / spread if spread > 1e-18 * y.max() ** 2 else None

    @property
    def parameters(self) -> int | None:
        """How many numbers least squares chose, or None if it was fitted otherwise."""
        return parameters(self.model)


@dataclass(frozen=True)
class FTest:
    """An extra-sum-of-squares test of two models. It is exact where one contains the other."""

    simpler: str
    richer: str
    f: float
    degrees: tuple[int, int]
    p: float


@dataclass(frozen=True)
class CurveSelection:
    """The models that were tried for one curve, with the one chosen and the reason."""

    quantity: Quantity
    points: Points
    candidates: tuple[CurveCandidate, ...]
    chosen: CurveCandidate
    reason: str
    forced: bool

    @property
    def label(self) -> str:
        """The curve's name, as a sentence has it."""
        return "NPSH" if self.quantity == "npsh" else self.quantity

    def tests(self) -> Iterator[FTest]:
        """Test each model against every one with fewer parameters."""
        for richer in self.candidates:
            yield from filter(None, (f_test(simpler, richer) for simpler in self.candidates))


def f_test(simpler: CurveCandidate, richer: CurveCandidate) -> FTest | None:
    """Work out F = [(SS₁ − SS₂) / (p₂ − p₁)] / [SS₂ / (n − p₂)], or None if it is not defined."""
    few, many, count = simpler.parameters, richer.parameters, len(richer.points)
    if not few or not many or not few < many < count or simpler.curve.worst_miss < 1e-9:
        return None
    gain = max(simpler.squares - richer.squares, 0.0) / (many - few)
    f = gain / max(richer.squares / (count - many), 1e-12 * gain, 1e-300)
    top, bottom = many - few, count - many
    p = _beta_share(bottom / 2, top / 2, bottom, top * f)
    return FTest(simpler.model, richer.model, f, (top, bottom), p)


def _beta_share(a: float, b: float, below: float, above: float) -> float:
    """Sum the series of the incomplete beta function Iₓ(a, b), at x = below / (below + above).

    SciPy has it, but takes longer to import than a catalogue takes to fit.
    """
    if not (below and above):
        return float(not above)
    if below * (b + 1) > above * (a + 1):  # the other tail converges faster
        return 1 - _beta_share(b, a, above, below)
    x, rest = below / (below + above), above / (below + above)
    total, term, n = 0.0, 1 / a, 0
    while term > 1e-16 * total:
        total, term, n = total + term, term * x * (a + b + n) / (a + 1 + n), n + 1
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return total * math.exp(a * math.log(x) + b * math.log(rest) - log_beta)


def select_curves(
    points: Mapping[Quantity, Points | None],
    models: Mapping[Quantity, str],
    extra: Sequence[str] = (),
) -> dict[Quantity, CurveSelection]:
    """Select a model for each of a pump's curves. Efficiency is a fraction."""
    efficiency = points.get("efficiency")
    middle = max(efficiency, key=lambda point: point[1])[0] if efficiency else None
    return {
        quantity: select_curve(quantity, own, models.get(quantity, "auto"), extra, middle)
        for quantity, own in points.items()
        if own
    }


def select_curve(
    quantity: Quantity,
    points: Points,
    model: str = "auto",
    extra: Sequence[str] = (),
    middle: float | None = None,
) -> CurveSelection:
    """Select a model for one curve. The `extra` models are only for comparison."""
    if model in POWER_LAWS and quantity != "head":
        raise InputError(f"The {model} fit is for head. Choose another for {quantity}.")
    usual = _usual_models(quantity, points)
    shown = [x for x in extra if quantity == "head" or x not in POWER_LAWS]
    shown = [x for x in shown if len(points) >= points_needed(x, points)]
    names = dict.fromkeys([*usual, *shown, *([model] if model != "auto" else [])])
    fitted = {x: CurveCandidate(quantity, points, x, middle) for x in names}
    if model == "auto":
        chosen, reason = _choose(quantity, points, [fitted[x] for x in usual])
    elif (chosen := fitted[model]).fault not in (None, _SWINGS, _WAVES):
        raise InputError(
            f"The {model} through the {quantity} points {chosen.fault}, which no pump's does. "
            'Check the points, or use fit = "auto".'
        )
    else:
        reason = say("it was asked for")
    return CurveSelection(quantity, points, tuple(fitted.values()), chosen, reason, model != "auto")


def _usual_models(quantity: Quantity, points: Points) -> list[str]:
    """List the models that "auto" chooses among, for this many points."""
    count = len(points)
    if count < 3:
        return ["power-law" if quantity == "head" else polynomial_name(count - 1)]
    names = [*_MODELS[quantity], *["degree 4"] * (count >= _MANY), "spline"]
    return [x for x in names if count >= points_needed(x, points)]


def _fault(quantity: Quantity, curve: Curve, y: list[float]) -> str | None:
    if quantity == "head" and not falls_at_end(curve):
        return say("does not fall at the highest flow")
    values = curve.function(np.linspace(curve.low, curve.high, 201))
    peak, top, bottom = int(values.argmax()), max(y), min(y)
    most, least = values[peak], values.min()
    if quantity == "efficiency" and most > 1 + 1e-9:
        return say("passes 100 %")
    if least < (-_SWING * top if bottom == 0 else 0):
        return say("goes below zero")
    # Bunched points can be fitted exactly by a curve that strays far between them.
    if max(most - top, bottom - least) > _SWING * top:
        return _SWINGS
    dips = ((np.maximum.accumulate(x) - x).max() for x in (values[: peak + 1], values[peak:][::-1]))
    if quantity in ("head", "efficiency") and max(dips) > _EXACT * top:
        return _WAVES
    return None


def _first_plausible(candidates: Iterable[CurveCandidate]) -> CurveCandidate | None:
    """Return the first candidate whose shape a pump could have."""
    return next((x for x in candidates if not x.fault), None)


def _choose(
    quantity: Quantity, points: Points, usual: list[CurveCandidate]
) -> tuple[CurveCandidate, str]:
    """Choose among the usual models, and say why."""

    def named(model: str) -> CurveCandidate | None:
        return _first_plausible(x for x in usual if x.model == model)

    if len(points) < 3 and (only := _first_plausible(usual)):
        return only, say("there are too few points for any other")
    from_shut_off = points[0][0] == 0 and len(points) == 3
    if from_shut_off and points[0][1] > points[1][1] > points[2][1] and (law := named("power-law")):
        return law, say("EPANET reads three points from zero flow so")
    if (stepped := _step_up(usual)) is None:
        if spline := named("spline"):
            return spline, say("every other model has an unphysical shape")
        worst = int(np.abs(usual[0].residuals).argmax()) + 1
        raise InputError(
            f"No pump has these {quantity} points: the {usual[0].model} through them "
            f"{usual[0].fault}, and no other model does better. Look for a typing error, first "
            f"in point {worst}, counting from the lowest flow."
        )
    chosen, reason = stepped
    miss = chosen.curve.worst_miss
    if miss > _GOOD and len(points) < _MANY:
        # So few points give the F test no power, so the plainest close fit is taken.
        plain = (x for x in usual if (x.parameters or 0) < max(len(points), 4))
        if plainest := _first_plausible(x for x in plain if x.curve.worst_miss <= _GOOD):
            return plainest, say(
                "the {model} misses a point by {miss:.1%}, and there are too few to call that "
                "scatter",
                model=chosen.model,
                miss=miss,
            )
    elif (
        miss > _GOOD
        and _leave_one_out_error(points, "spline") < _leave_one_out_error(points, chosen.model)
        and (spline := named("spline"))
    ):
        return spline, say(
            "the {model} misses a point by {miss:.1%}, and the spline better predicts a point left "
            "out",
            model=chosen.model,
            miss=miss,
        )
    return chosen, say("{reason}; its worst miss is {miss:.1%}", reason=reason, miss=miss)


def _step_up(usual: list[CurveCandidate]) -> tuple[CurveCandidate, str] | None:
    """Start from the fewest parameters, and take more for as long as the F test supports them."""
    sizes = sorted({x.parameters for x in usual if x.parameters})
    groups = ([x for x in usual if x.parameters == size] for size in sizes)
    if (chosen := next(filter(None, map(_best_fitting, groups)), None)) is None:
        return None
    reason = say("no model with more parameters is shown to fit better")
    if chosen.curve.worst_miss <= _EXACT:
        reason = say("the plainest model already fits as closely as a table is rounded")
    for group in groups:
        if chosen.curve.worst_miss <= _EXACT:
            break
        tests = filter(None, (f_test(chosen, x) for x in group))
        better = {test.richer: test.p for test in tests if test.p < SIGNIFICANT}
        if better and (richer := _best_fitting(group)) and richer.model in better:
            reason = say(
                "it fits better than the {model} (F test, p = {p:.2g})",
                model=chosen.model,
                p=better[richer.model],
            )
            chosen = richer
    return chosen, reason


def _best_fitting(group: list[CurveCandidate]) -> CurveCandidate | None:
    """Return the plausible model that fits best. Of exact fits, the first is the plainest."""
    exact = _first_plausible(x for x in group if x.curve.worst_miss <= _EXACT)
    return exact or _first_plausible(sorted(group, key=lambda x: x.squares))


def _leave_one_out_error(points: Points, model: str) -> float:
    """Sum the squared errors at the inner points, each predicted from the others."""
    inner = range(1, len(points) - 1, 1 + len(points) // 40)
    fits = ((fit_model(points[:i] + points[i + 1 :], model), points[i]) for i in inner)
    return sum(float(curve(x) - y) ** 2 for curve, (x, y) in fits)
