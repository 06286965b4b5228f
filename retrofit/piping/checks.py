"""Findings about a steady state: how the curves meet, and whether the loss formulas hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from retrofit.errors import listed, named
from retrofit.findings import Finding
from retrofit.piping.friction import LAMINAR_BELOW, TURBULENT_ABOVE, Darcy
from retrofit.piping.system import Pipe, System
from retrofit.piping.train import Point, Train
from retrofit.units import HOUR

# A catalogue's head is good to about this share (ISO 9906, grade 2B).
_HEAD_ERROR, _SENSITIVE = 0.05, 0.3
_SMALL_BORE, _LARGE_BORE = 0.05, 0.16
_VISCOUS = 5e-6
_METHODS = {"diameters": "in diameters", "k": "as K", "length": "as a length by size"}


def check_point(train: Train, point: Point) -> Iterator[Finding]:
    if not point.flow:
        yield _no_crossing(train, point)
        return
    yield from _droop(train, point)
    yield from _idle(train, point)
    yield from check_regime(train.system, point.flow, point.flows)
    if not point.throttled:
        yield from _sensitivity(train, point)


def _no_crossing(train: Train, point: Point) -> Finding:
    flows, heads = train.curve(point.lineup, point.speed)
    static, top = train.system.at_no_flow, int(heads.argmax())
    speed = f" at {point.speed:.0%} speed" * (point.speed != 1)
    if heads[top] <= static:
        why = (
            f"The most head that the pumps give{speed} is {heads[top]:,.2f} m, and the system "
            f"needs {static:,.2f} m before any water moves"
        )
    else:
        why = (
            f"The pumps' curve{speed} peaks at {heads[top]:,.2f} m and {flows[top] * HOUR:,.4g} "
            f"m³/h, but the system needs {float(train.system.head(flows[top])):,.2f} m there, and "
            "more than they give at every other flow"
        )
    message = (
        f"The curves do not cross, so nothing is delivered. {why}. Choose a pump of more head, a "
        "higher speed, or pumps in series."
    )
    return Finding("no_operating_point", "error", message)


def _droop(train: Train, point: Point) -> Iterator[Finding]:
    flows, heads = train.curve(point.lineup, point.speed)
    crossings, static = train.crossings(point.lineup, point.speed), train.system.at_no_flow
    if len(crossings) > 1:
        places = listed(
            f"{flow * HOUR:,.4g} m³/h ({'' if stable else 'un'}stable)"
            for flow, stable in crossings
        )
        start = (
            f"From rest the pumps give {heads[0]:,.2f} m against {static:,.2f} m, so they may "
            "never open the check valve"
            if heads[0] < static
            else "The flow may settle at a lower one, or surge between them"
        )
        message = (
            f"The pump curve droops, and meets the system's at {places}. The highest is used. "
            f"{start}. Choose a pump whose head falls all the way from shut-off."
        )
        yield Finding("several_operating_points", "warning", message)
    if point.flow < (peak := flows[heads.argmax()]):
        message = (
            f"At {point.flow * HOUR:,.4g} m³/h the pumps run left of their curve's peak "
            f"({peak * HOUR:,.4g} m³/h), where flow may surge. A smaller pump would suit."
        )
        yield Finding("left_of_peak", "warning", message)
    for i in point.lineup if len(point.lineup) > 1 and not train.system.series else ():
        others = train.free(tuple(x for x in point.lineup if x != i), point.speed)
        against, shut_off = others.given, train.own_curve(i, point.speed)[1][0]
        if point.flows[i] and others.flow and shut_off < against and len(crossings) == 1:
            message = (
                f"Pump {i + 1} has a drooping curve, and gives {shut_off:,.2f} m from rest against "
                f"the {against:,.2f} m of the others. Started last, it may never open its check "
                "valve, and the station then delivers less than is shown."
            )
            yield Finding("several_operating_points", "warning", message)
            return


def _idle(train: Train, point: Point) -> Iterator[Finding]:
    if idle := [str(i + 1) for i in point.lineup if not point.flows[i]]:
        message = (
            f"{named('Pump', idle)} cannot reach the {point.given:,.2f} m that the others hold, "
            "and would churn behind a shut check valve. That power is not counted. Leave it off, "
            "or match the pumps' heads."
        )
        yield Finding("pump_churns", "warning", message)
    braking = [str(i + 1) for i in point.lineup if point.heads[i] < 0]
    if braking and len(braking) < len(point.lineup):
        message = f"{named('Pump', braking)} takes head from the others. Remove it, or bypass it."
        yield Finding("pump_past_curve", "error", message)


def _sensitivity(train: Train, point: Point) -> Iterator[Finding]:
    flows, heads = train.curve(point.lineup, point.speed)
    reached = flows[heads - _HEAD_ERROR * np.abs(heads) > train.system.head(flows)]
    if (lost := 1 - reached.max(initial=0.0) / point.flow) > _SENSITIVE:
        message = (
            f"The curves meet at a shallow angle: {_HEAD_ERROR:.0%} less head, from wear or a "
            f"lower water level, would cost {lost:.0%} of the flow. A steeper pump curve is safer."
        )
        yield Finding("flow_sensitive", "warning", message)


def check_regime(system: System, whole: float, flows: Sequence[float]) -> Iterator[Finding]:
    slow: dict[str, list[str]] = {}
    for name, pipe, flow in system.carrying(whole, flows):
        if not isinstance(pipe, Pipe) or not 0 < pipe.reynolds(flow) < TURBULENT_ABOVE:
            continue
        if not isinstance(pipe.law, Darcy):
            words = f"is not turbulent, so {pipe.law.formula} does not hold. Give a `roughness`."
            slow.setdefault(words, []).append(name)
        elif pipe.reynolds(flow) > LAMINAR_BELOW and not pipe.law.factor:
            words = "is between laminar and turbulent, where friction is uncertain by a third."
            slow.setdefault(words, []).append(name)
    for words, names in slow.items():
        yield Finding("flow_regime", "warning", f"The flow in {listed(names)} {words}")


def check_system(system: System, count: int) -> Iterator[Finding]:
    """What holds at any flow."""
    parts = [(name, x) for name, x, _ in system.carrying(0.0, [0.0] * count)]
    if not parts:
        message = "The system has no `pipes` and no `curve`, so it is taken to have no friction."
        yield Finding("no_friction", "warning", message)
    pipes = [(name, x) for name, x in parts if isinstance(x, Pipe)]
    for name, pipe in pipes:
        if others := [f'"{x}" {_METHODS[by]}' for x, by, _ in pipe.counted if by != pipe.method]:
            message = (
                f"In {name}, not every fitting has a figure {_METHODS[pipe.method]}. It counts "
                f"{listed(others)}."
            )
            yield Finding("fittings_counted", "info", message)
    if any(x.viscosity > _VISCOUS for _, x in pipes):
        message = (
            "The viscosity acts on Darcy-Weisbach friction alone. Pump curves and the density are "
            "still water's, so a real pump gives less and draws more. Use curves for this liquid."
        )
        yield Finding("flow_regime", "warning", message)
    if large := [
        x for x, y in pipes if y.law.formula.startswith("fair") and y.diameter > _LARGE_BORE
    ]:
        message = f"Fair-Whipple-Hsiao is for the small pipes of buildings, unlike {listed(large)}."
        yield Finding("flow_regime", "warning", f"{message} Give a `roughness` or a C.")
    if small := [
        name
        for name, x in pipes
        if x.law.formula.startswith("hazen") and x.diameter < _SMALL_BORE and name != "hose"
    ]:
        message = (
            f"Hazen-Williams is meant for bores of 50 mm and more, unlike {listed(small)}. "
            'Give a `roughness`, or formula = "fair-whipple-hsiao".'
        )
        yield Finding("flow_regime", "info", message)
