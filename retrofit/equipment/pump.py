"""A pump fitted from its catalogue page. Flow in m³/s, head in m, power in kW."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError, OutOfRange, listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import HOUR, WATER_WEIGHT
from retrofit.equipment.curve_fits import Curve, Points, interpolator, read_only
from retrofit.equipment.curve_selection import CurveSelection, Quantity, select_curves
from retrofit.equipment.head_curve import HeadCurve, curve_from_table, falling_curve, model_curve

if TYPE_CHECKING:
    from retrofit.equipment.model_pump import ModelEfficiency

# Shares of the best-efficiency flow (ANSI/HI 9.6.3, for most water pumps).
PREFERRED = (0.7, 1.2)
_DISAGREEMENT = 0.03
_POOR_FIT = 0.03
_LEAST_CORRECTED = 0.3
_POINTS: dict[Quantity, str] = {
    "head": say("head points"),
    "power": say("power points"),
    "efficiency": say("efficiency points"),
    "npsh": say("NPSH points"),
}
_FOR: dict[Quantity, str] = {
    "head": say("for head"),
    "power": say("for power"),
    "efficiency": say("for efficiency"),
    "npsh": say("for NPSH"),
}


def preferred_region(nq: float) -> tuple[float, float]:
    """Return the preferred shares of the best flow for a specific speed (ANSI/HI 9.6.3-1997)."""
    return (0.8, 1.15) if nq > 87 else PREFERRED


def sarbu_borza(efficiency: Array, speed: Array) -> Array:
    """Correct an efficiency for speed: η = 1 − (1 − η₀)·speed^−0.1 (Sarbu and Borza, 1998).

    It goes negative for a small η₀ at low speed; callers bound it.

    >>> round(float(sarbu_borza(np.array(0.8), np.array(0.5))), 4)
    0.7856
    """
    return np.asarray(1 - (1 - efficiency) * speed**-0.1)


@dataclass(frozen=True, eq=False)
class PumpModel:
    """A pump's curves at rated speed, with the affinity laws that carry them to any other."""

    name: str
    head: HeadCurve
    power: Curve
    best_efficiency: float
    best_flow: float | None  # None where the points show no peak
    flow_range: tuple[float, float]  # where both head and power rest on catalogue points
    npsh: Curve | None = None
    rated_rpm: float | None = None
    corrects_for_speed: bool = True
    findings: tuple[Finding, ...] = ()
    preferred: tuple[float, float] = PREFERRED
    estimated: bool = False
    with_motor: bool = False  # its efficiency is a model's, from wire to water
    as_new: "PumpModel | None" = None  # the catalogue's, if these curves are from a test
    turning: Curve | None = None  # by flow, the speed that its motor gives it, over `rated_rpm`
    basis: str = "its catalogue points"
    cut: float = 1.0  # its impeller, over the full size
    # The points of each curve whose fit was left to "auto", and their flows over those typed.
    points: Mapping[Quantity, Points] = field(default_factory=dict)
    flow_scale: float = 1.0
    model_efficiency: "ModelEfficiency | None" = None  # if its power follows EPANET's formula

    @property
    def duty_point(self) -> tuple[float, float]:
        """The best flow, or else the middle of its range, and the head there."""
        flow = self.best_flow or sum(self.flow_range) / 2
        return flow, float(self.head(np.array(flow)))

    def flows(self) -> Array:
        """Return flows from shut-off to zero head, close enough together to interpolate."""
        return self._head_table[0]

    def head_table(self) -> tuple[Array, Array]:
        """Return `flows` and their heads, of which the last is exactly zero."""
        return self._head_table

    @cached_property
    def shaft_table(self) -> Array:
        """The shaft power at each flow of `head_table`."""
        return self.rated_shaft_kw(self._head_table[0])

    @cached_property
    def _head_table(self) -> tuple[Array, Array]:
        high = min(self.head.fit.high, self.head.runout)
        flows = np.union1d(np.linspace(0, high, 401), np.linspace(high, self.head.runout, 201))
        return read_only(flows, np.append(self.head(flows[:-1]), 0.0))

    @cached_property
    def _least_kw(self) -> tuple[float, float]:
        """The least shaft power below the power curve's range, and the least above it."""
        first, last = self.power([self.power.low, self.power.high])
        return 0.25 * first, last

    def _rated_kw(self, flow: Array) -> tuple[Array, Array]:
        """Return the power in the water and the power at the shaft, at rated speed."""
        water = WATER_WEIGHT * flow * self.head(flow)
        # Extrapolation may not make the pump better than its best, or let it run for nothing.
        below, above = self._least_kw
        floor = np.where(flow > self.power.high, above, below * (flow < self.power.low))
        floor = np.maximum(floor, water / self.best_efficiency)
        return water, np.asarray(np.maximum(self.power(flow), floor))

    def rated_shaft_kw(self, flow: Array) -> Array:
        """Return the shaft power at rated speed, for water."""
        return self._rated_kw(flow)[1]

    def rated_efficiency(self, flow: Array) -> Array:
        """Return the efficiency at rated speed."""
        water, shaft = self._rated_kw(flow)
        return np.asarray(water / np.maximum(shaft, 1e-12))

    def shaft_kw(self, flow: Array, speed: Array) -> Array:
        """Return P = speed³·P₀(Q / speed), raised by the Sarbu-Borza loss of efficiency."""
        water, rated = self._rated_kw(flow / speed)
        shaft = speed**3 * rated
        if not self.corrects_for_speed:
            return shaft
        # Near shut-off the formula has a pole, so it is held at its value for 30 %.
        efficiency = np.maximum(water / np.maximum(rated, 1e-12), _LEAST_CORRECTED)
        return np.asarray(shaft / np.maximum(sarbu_borza(efficiency, speed) / efficiency, 0.5))

    def npsh_required(self, flow: Array, speed: Array) -> Array | None:
        """Return speed²·NPSHr₀(Q / speed), or None for a pump with no NPSH points."""
        if self.npsh is None:
            return None
        # NPSHr does not go on falling towards shut-off.
        return np.asarray(speed**2 * self.npsh(np.maximum(flow / speed, self.npsh.low)))


def reshape_pump(
    pump: PumpModel, before: Array, flows: Array, heads: Array, shaft: Array
) -> PumpModel:
    """Move a pump's point at each flow `before` to these flows, heads and shaft powers.

    The `heads` must end at zero.
    """

    def moved(flow: float) -> float:
        return max(float(np.interp(flow, before, flows)), 0.0)

    fit, (low, high) = pump.head.fit, map(moved, pump.flow_range)
    fit = replace(fit, low=moved(fit.low), high=moved(fit.high) or float(flows[-1]))
    head = curve_from_table(fit, flows, heads, moved(pump.head.levelled_below))
    power = Curve(pump.power.model, interpolator(flows, shaft), 0.0, float(flows[-1]))
    efficiency = WATER_WEIGHT * flows * heads / np.maximum(shaft, 1e-12)
    return replace(
        pump,
        head=head,
        power=power,
        best_efficiency=max(float(efficiency.max()), 1e-3),
        best_flow=pump.best_flow and (moved(pump.best_flow) or None),
        flow_range=(low, high),
        points={},
        model_efficiency=None,
    )


@lru_cache(maxsize=1024)
def trim_pump(pump: PumpModel, ratio: float) -> PumpModel:
    """Trim a pump by the affinity laws, leaving its efficiency and its NPSH curve as they are."""
    (flows, heads), shaft = pump.head_table(), pump.shaft_table
    cut = reshape_pump(pump, flows, flows * ratio, heads * ratio**2, shaft * ratio**3)
    # Its fit keeps any droop, which the levelled table has lost.
    drooping = interpolator(flows * ratio, pump.head.fit(flows) * ratio**2)
    points = tuple((q * ratio, h * ratio**2) for q, h in pump.head.model_points)
    fit = replace(cut.head.fit, function=drooping)
    return replace(
        cut,
        head=model_curve(points) if points else replace(cut.head, fit=fit),
        cut=pump.cut * ratio,
        basis=f"{pump.basis}, trimmed to {ratio:.1%}",
        as_new=pump.as_new and trim_pump(pump.as_new, ratio),
        model_efficiency=pump.model_efficiency and pump.model_efficiency.scaled(ratio),
    )


def fit_pump(
    name: str,
    head: Points,
    *,
    power: Points | None = None,
    efficiency: Points | None = None,
    npsh: Points | None = None,
    model: str | Mapping[Quantity, str] = "auto",
    rated_rpm: float | None = None,
    corrects_for_speed: bool = True,
) -> PumpModel:
    """Fit a pump to points sorted by flow. Power points are preferred to efficiency points.

    `model` names the head's model, or one for each quantity.
    """
    check_head(head)
    points: dict[Quantity, Points | None] = {
        "head": head,
        "power": power,
        "efficiency": efficiency,
        "npsh": npsh,
    }
    if (given := power or efficiency) is None:
        raise InputError("Give `power` or `efficiency` points, or no energy can be computed.")
    fits = select_curves(points, {"head": model} if isinstance(model, str) else model)
    curves = {quantity: x.chosen.curve for quantity, x in fits.items()}
    if (fit := curves["head"]).worst_miss > 0.15:
        raise InputError(
            OutOfRange(
                "No pump has these head points: the fit misses one of them by over 15 %. "
                "Look for a typing error, or try another `fit`."
            )
        )
    curve = falling_curve(fit)
    shaft = curves["power"] if power else _power_from_efficiency(curve, curves["efficiency"])
    low, high = max(fit.low, given[0][0]), min(fit.high, given[-1][0])
    if len(given) == 1:
        low, high = fit.low, fit.high
    elif len(head) == 1:
        low, high = given[0][0], given[-1][0]
    if low > high:
        raise InputError(
            "The head points and the power or efficiency points share no range of flow. "
            "Give all of them in the same flow unit."
        )
    best, best_flow = _best_point(curve, shaft)
    findings = (*_fit_findings(name, curve, given, best), *_choices(name, fits))
    if power and efficiency:
        findings += _disagreement(name, curve, shaft, curves["efficiency"])
    return PumpModel(
        name=name,
        head=curve,
        power=shaft,
        best_efficiency=best,
        best_flow=best_flow if len(given) > 2 else None,
        flow_range=(low, high),
        npsh=curves.get("npsh"),
        rated_rpm=rated_rpm,
        corrects_for_speed=corrects_for_speed,
        findings=findings,
    )


def check_head(head: Points) -> None:
    """Refuse head points that no pump could have."""
    if len(head) > 1 and head[-1][1] >= head[0][1]:
        raise InputError(
            OutOfRange(
                f"Head must fall as flow rises, but it goes from {head[0][1]:.4g} m at the first "
                f"point to {head[-1][1]:.4g} m at the last. Write each point as [flow, head]."
            )
        )
    if len(head) == 1 and head[0][0] == 0:
        raise InputError(
            OutOfRange("A single head point is the duty point, so its flow cannot be zero.")
        )


def _power_from_efficiency(head: HeadCurve, efficiency: Curve) -> Curve:
    low, high = efficiency.low, efficiency.high
    low, high = (low, high) if low < high else (0.0, head.runout)
    flows = np.linspace(low, high, 201)
    shares = efficiency(flows)
    # Q·H/η is 0/0 where efficiency vanishes, so power is extrapolated there instead.
    usable = flows[(shares >= 0.2 * shares.max()) & (head(flows) > 0)]
    if usable.size < 2:
        raise InputError("The efficiency points lie where the pump gives no head. Check the flows.")
    power = partial(shaft_power, head, efficiency)
    return Curve("from efficiency", power, float(usable[0]), float(usable[-1]))


def shaft_power(head: HeadCurve, efficiency: Callable[[Array], Array], flow: Array) -> Array:
    """Return the shaft power in kW at rated speed, from a head curve and an efficiency curve."""
    return np.asarray(WATER_WEIGHT * flow * head(flow) / efficiency(flow))


def _best_point(head: HeadCurve, shaft: Curve) -> tuple[float, float | None]:
    """Find the best efficiency, and its flow if the efficiency has a peak."""
    flows = np.linspace(shaft.low, shaft.high, 401)
    water = WATER_WEIGHT * flows * head(flows)
    efficiency = water / np.maximum(shaft(flows), 1e-12)
    at = int(efficiency.argmax())
    if not 0.05 <= efficiency[at] <= 1 + 1e-9:
        raise InputError(
            OutOfRange(
                f"At {flows[at] * HOUR:.4g} m³/h the pump gives the water {water[at]:.4g} kW for "
                f"{shaft(flows[at]):.4g} kW at the shaft: a best efficiency of "
                f"{efficiency[at] * 100:.3g} %, which no pump has. Check `units` and the points."
            )
        )
    peaked = efficiency[at] > max(efficiency[0], efficiency[-1]) + 1e-6
    return float(efficiency[at]), float(flows[at]) if peaked else None


def _fit_findings(name: str, head: HeadCurve, given: Points, best: float) -> Iterator[Finding]:
    if head.fit.worst_miss > _POOR_FIT:
        message = say(
            "Pump {name}: the {model} misses a head point by {miss:.1%} of the highest head. Check "
            "the points, or try another `fit`.",
            name=name,
            model=head.fit.model,
            miss=head.fit.worst_miss,
        )
        yield Finding(Code.POOR_FIT, "warning", message)
    if head.levelled_below:
        message = say(
            "Pump {name}: the {model} droops below {flow:.0f flow}, which EPANET cannot solve. "
            "Head is held level there (up to {rise:.1f head} above the fit); higher flows follow "
            "the fit.",
            name=name,
            model=head.fit.model,
            flow=head.levelled_below * HOUR,
            rise=head.levelled_by,
        )
        yield Finding(Code.CURVE_LEVELLED, "info", message)
    if len(given) == 1 or head.fit.low == head.fit.high:
        message = say(
            "Pump {name}: a curve rests on one point, so its shape is assumed. "
            "Give at least three points for head, and for power or efficiency.",
            name=name,
        )
        yield Finding(Code.SINGLE_POINT, "warning", message)
    if best > 0.94:
        message = say(
            "Pump {name}: its points give a best efficiency of {best:.0%}, above that of "
            "real pumps. Check `units` and the points.",
            name=name,
            best=best,
        )
        yield Finding(Code.EFFICIENCY_IMPLAUSIBLE, "warning", message)


def _choices(name: str, fits: Mapping[Quantity, CurveSelection]) -> Iterator[Finding]:
    """Say what "auto" chose, unless the head's model was named, and what is odd in a named one."""
    for x in (x for x in fits.values() if x.chosen.fault):
        message = say(
            "Pump {name}: the {model} through its {points} {fault}, which no pump's curve does. "
            'Try fit = "auto".',
            name=name,
            model=x.chosen.curve.model,
            points=_POINTS[x.quantity],
            fault=x.chosen.fault,
        )
        yield Finding(Code.POOR_FIT, "warning", message)
    if fits["head"].forced:
        return
    chosen = (
        say("{model} {purpose}", model=x.chosen.curve.model, purpose=_FOR[x.quantity])
        for x in fits.values()
        if len(x.points) > 1
    )
    message = say(
        'Pump {name}: "auto" chose {models}. For head, {reason}. `retrofit fit` shows the '
        "evidence.",
        name=name,
        models=listed(chosen) or say("the power law"),
        reason=fits["head"].reason,
    )
    yield Finding(Code.FIT_CHOSEN, "info", message)


def _disagreement(name: str, head: HeadCurve, shaft: Curve, stated: Curve) -> tuple[Finding, ...]:
    """Warn where the power points and the efficiency points contradict each other."""
    low, high = max(shaft.low, stated.low), min(shaft.high, stated.high)
    if head.fit.low < head.fit.high:
        low, high = max(low, head.fit.low), min(high, head.fit.high)
    flows = np.linspace(low, high, 41)
    flows = flows[stated(flows) > 0.2]
    if low > high or not flows.size:
        return ()
    implied = WATER_WEIGHT * flows * head(flows) / shaft(flows)
    gap = np.abs(implied / stated(flows) - 1)
    at = int(gap.argmax())
    if gap[at] <= _DISAGREEMENT:
        return ()
    message = say(
        "Pump {name}: its power and efficiency curves disagree by {gap:.1%} at {flow:.0f flow} "
        "(power implies {implied:.1%}, the catalogue says {stated:.1%}). The power curve is used; "
        "ask the maker which is right.",
        name=name,
        gap=gap[at],
        flow=flows[at] * HOUR,
        implied=implied[at],
        stated=stated(flows[at]),
    )
    return (Finding(Code.POWER_EFFICIENCY_DISAGREE, "warning", message),)
