"""Check how a pipeline's curves meet, and whether its loss formulas hold."""

from collections.abc import Iterator, Sequence

import numpy as np

from retrofit.core.errors import listed, named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.piping.friction import LAMINAR_BELOW, TURBULENT_ABOVE, Darcy
from retrofit.piping.operating_point import PumpArrangement, SteadyState
from retrofit.piping.system import PipeSection, Pipework

# A catalogue's head is good to about this share (ISO 9906, grade 2B).
_HEAD_ERROR, _SENSITIVE = 0.05, 0.3
_SMALL_BORE, _LARGE_BORE = 0.05, 0.16
_VISCOUS = 5e-6
_METHODS = {
    "diameters": say("in diameters"),
    "k": say("as K"),
    "length": say("as a length by size"),
}


def check_point(pumps: PumpArrangement, point: SteadyState) -> Iterator[Finding]:
    """Yield the findings about one operating point."""
    if not point.flow:
        yield _no_crossing(pumps, point)
        return
    yield from _check_droop(pumps, point)
    yield from _check_idle_pumps(pumps, point)
    yield from check_regime(pumps.system, point.flow, point.flows)
    if not point.throttle_head:
        yield from _check_sensitivity(pumps, point)


def _no_crossing(pumps: PumpArrangement, point: SteadyState) -> Finding:
    flows, heads = pumps.curve(point.lineup, point.speed)
    static, top = pumps.system.no_flow_head, int(heads.argmax())
    speed = " " + say("at {speed:.0%} speed", speed=point.speed) if point.speed != 1 else ""
    if heads[top] <= static:
        why = say(
            "The most head that the pumps give{speed} is {most:,.2f head}, and the system needs "
            "{static:,.2f head} before any water moves",
            speed=speed,
            most=heads[top],
            static=static,
        )
    else:
        why = say(
            "The pumps' curve{speed} peaks at {most:,.2f head} and {flow:,.4g flow}, but the "
            "system needs {needed:,.2f head} there, and more than they give at every other flow",
            speed=speed,
            most=heads[top],
            flow=flows[top] * HOUR,
            needed=float(pumps.system.head(flows[top])),
        )
    message = say(
        "The curves do not cross, so nothing is delivered. {why}. Choose a pump of more head, a "
        "higher speed, or pumps in series.",
        why=why,
    )
    return Finding(Code.NO_OPERATING_POINT, "error", message)


def _check_droop(pumps: PumpArrangement, point: SteadyState) -> Iterator[Finding]:
    """Warn if a drooping curve gives several operating points, or may keep a pump from starting."""
    flows, heads = pumps.curve(point.lineup, point.speed)
    crossings, static = pumps.crossings(point.lineup, point.speed), pumps.system.no_flow_head
    if len(crossings) > 1:
        places = listed(
            say(
                "{flow:,.4g flow} (stable)" if stable else "{flow:,.4g flow} (unstable)",
                flow=flow * HOUR,
            )
            for flow, stable in crossings
        )
        start = say(
            "From rest the pumps give {given:,.2f head} against {static:,.2f head}, so they may "
            "never open the check valve"
            if heads[0] < static
            else "The flow may settle at a lower one, or surge between them",
            given=heads[0],
            static=static,
        )
        message = say(
            "The pump curve droops, and meets the system's at {places}. The highest is used. "
            "{start}. Choose a pump whose head falls all the way from shut-off.",
            places=places,
            start=start,
        )
        yield Finding(Code.SEVERAL_OPERATING_POINTS, "warning", message)
    if point.flow < (peak := flows[heads.argmax()]):
        message = say(
            "At {flow:,.4g flow} the pumps run left of their curve's peak ({peak:,.4g flow}), "
            "where flow may surge. A smaller pump would suit.",
            flow=point.flow * HOUR,
            peak=peak * HOUR,
        )
        yield Finding(Code.LEFT_OF_PEAK, "warning", message)
    for i in point.lineup if len(point.lineup) > 1 and not pumps.system.series else ():
        others = pumps.unthrottled_state(tuple(x for x in point.lineup if x != i), point.speed)
        against, shut_off = others.given, pumps.own_curve(i, point.speed)[1][0]
        if point.flows[i] and others.flow and shut_off < against and len(crossings) == 1:
            message = say(
                "Pump {number} has a drooping curve, and gives {given:,.2f head} from rest against "
                "the {against:,.2f head} of the others. Started last, it may never open its check "
                "valve, and the station then delivers less than is shown.",
                number=i + 1,
                given=shut_off,
                against=against,
            )
            yield Finding(Code.SEVERAL_OPERATING_POINTS, "warning", message)
            return


def _check_idle_pumps(pumps: PumpArrangement, point: SteadyState) -> Iterator[Finding]:
    """Report the pumps that deliver nothing, or that take head from the others."""
    if idle := [str(i + 1) for i in point.lineup if not point.flows[i]]:
        message = say(
            "{pumps} cannot reach the {head:,.2f head} that the others hold, and would churn "
            "behind a shut check valve. That power is not counted. Leave it off, or match the "
            "pumps' heads.",
            pumps=named("Pump", idle),
            head=point.given,
        )
        yield Finding(Code.PUMP_CHURNS, "warning", message)
    braking = [str(i + 1) for i in point.lineup if point.heads[i] < 0]
    if braking and len(braking) < len(point.lineup):
        message = say(
            "{pumps} takes head from the others. Remove it, or bypass it.",
            pumps=named("Pump", braking),
        )
        yield Finding(Code.PUMP_PAST_CURVE, "error", message)


def _check_sensitivity(pumps: PumpArrangement, point: SteadyState) -> Iterator[Finding]:
    """Warn if a small loss of head would cost much of the flow."""
    flows, heads = pumps.curve(point.lineup, point.speed)
    reached = flows[heads - _HEAD_ERROR * np.abs(heads) > pumps.system.head(flows)]
    if (lost := 1 - reached.max(initial=0.0) / point.flow) > _SENSITIVE:
        message = say(
            "The curves meet at a shallow angle: {error:.0%} less head, from wear or a lower water "
            "level, would cost {lost:.0%} of the flow. A steeper pump curve is safer.",
            error=_HEAD_ERROR,
            lost=lost,
        )
        yield Finding(Code.FLOW_SENSITIVE, "warning", message)


def check_regime(system: Pipework, total_flow: float, flows: Sequence[float]) -> Iterator[Finding]:
    """Warn of the pipes whose flow is not turbulent enough for their friction formula."""
    slow: dict[str | None, list[str]] = {}  # by the formula that fails, if one does
    for name, pipe, flow in system.part_flows(total_flow, flows):
        if not isinstance(pipe, PipeSection) or not 0 < pipe.reynolds(flow) < TURBULENT_ABOVE:
            continue
        if not isinstance(pipe.law, Darcy):
            slow.setdefault(pipe.law.formula, []).append(name)
        elif pipe.reynolds(flow) > LAMINAR_BELOW and not pipe.law.factor:
            slow.setdefault(None, []).append(name)
    for formula, names in slow.items():
        message = say(
            "The flow in {pipes} is not turbulent, so {formula} does not hold. Give a `roughness`."
            if formula
            else "The flow in {pipes} is between laminar and turbulent, where friction is "
            "uncertain by a third.",
            pipes=listed(names),
            formula=formula,
        )
        yield Finding(Code.FLOW_REGIME, "warning", message)


def check_system(system: Pipework, count: int) -> Iterator[Finding]:
    """Yield the findings about the pipework of `count` pumps that hold at any flow."""
    parts = [(name, x) for name, x, _ in system.part_flows(0.0, [0.0] * count)]
    if not parts:
        message = say(
            "The system has no `pipes` and no `curve`, so it is taken to have no friction."
        )
        yield Finding(Code.NO_FRICTION, "warning", message)
    pipes = [(name, x) for name, x in parts if isinstance(x, PipeSection)]
    for name, pipe in pipes:
        if others := [
            f'"{x}" ' + _METHODS[by] for x, by, _ in pipe.fitting_totals if by != pipe.method
        ]:
            message = say(
                "In {pipe}, not every fitting has a figure {method}. It counts {others}.",
                pipe=name,
                method=_METHODS[pipe.method],
                others=listed(others),
            )
            yield Finding(Code.FITTINGS_COUNTED, "info", message)
    if any(x.viscosity > _VISCOUS for _, x in pipes):
        message = say(
            "The viscosity acts on Darcy-Weisbach friction alone. Pump curves and the density are "
            "still water's, so a real pump gives less and draws more. Use curves for this liquid."
        )
        yield Finding(Code.FLOW_REGIME, "warning", message)
    fair = [(name, x) for name, x in pipes if x.law.formula.startswith("fair")]
    if large := [name for name, x in fair if x.diameter > _LARGE_BORE]:
        message = say(
            "Fair-Whipple-Hsiao is for the small pipes of buildings, unlike {pipes}. Give a "
            "`roughness` or a C.",
            pipes=listed(large),
        )
        yield Finding(Code.FLOW_REGIME, "warning", message)
    hazen = [(name, x) for name, x in pipes if x.law.formula.startswith("hazen")]
    if small := [name for name, x in hazen if x.diameter < _SMALL_BORE and name != "hose"]:
        message = say(
            "Hazen-Williams is meant for bores of {bore:.0f diameter} and more, unlike {pipes}. "
            'Give a `roughness`, or formula = "fair-whipple-hsiao".',
            bore=_SMALL_BORE * 1000,
            pipes=listed(small),
        )
        yield Finding(Code.FLOW_REGIME, "info", message)
