"""Plots of a pipeline's design."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator

from retrofit.core.arrays import Array
from retrofit.core.phrases import amount, joined, say
from retrofit.core.units import HOUR, WATER_WEIGHT
from retrofit.piping.friction import LAMINAR_BELOW, TURBULENT_ABOVE, friction_factor
from retrofit.piping.operating_point import PumpArrangement, SteadyState
from retrofit.report.documents import design_document
from retrofit.report.plots.canvas import NoDataError, Plot, in_unit
from retrofit.report.plots.styles import BROWN, GREY, INK, LIMIT, RAMP, Style, scenario_line
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import PumpUnit
from retrofit.study.design.designer import DesignResult
from retrofit.study.results.station_duty import PipelineDuty

_ROUGHNESSES = (0, 1e-5, 1e-4, 4e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05)
_RATIOS = {"speed": (0.5, 0.6, 0.7, 0.8, 0.9, 1.0), "trim": (0.8, 0.85, 0.9, 0.95, 1.0)}
_WAYS = {
    "speed": (say("by speed"), RAMP[2]),
    "trim": (say("by trim"), RAMP[0]),
    "throttle": (say("by throttle"), BROWN),
}
_MOST_PIPES = 12


def _baseline_duty(designed: DesignResult) -> PipelineDuty:
    if not (designed.outcomes and (day := designed.outcomes[0].pipeline_duty)):
        raise NoDataError("This plot needs a pump. Name the station's `pump`; a `duty` will do.")
    return day


def _curve(plot: Plot, flows: Any, heads: Any, label: str = "", **style: Any) -> Line2D:
    """Draw a curve from flows in m³/s and heads in m."""
    to_y = plot.display.factor("head")
    (line,) = plot.axes.plot(np.multiply(flows, plot.flow), np.multiply(heads, to_y), **style)
    if label:
        plot.key(line, label)
    return line


def _mark(plot: Plot, flow: float, head: float, label: str = "", **style: Any) -> None:
    _curve(plot, flow, head, label, **{"marker": "o", "ls": "", "ms": 7, "zorder": 5, **style})


def _frame(plot: Plot, flow: float, low: float, high: float, y: str, x: str = say("Flow")) -> None:
    """Label the axes of flow and head, and set their limits from m³/s and m."""
    to_y = plot.display.factor("head")
    plot.label("x", x, "flow")
    plot.label("y", y, "head", ticks=7)
    plot.axes.set(xlim=(0, flow * plot.flow), ylim=(low * to_y, high * to_y))


def _point_text(flow: float, head: float) -> str:
    return say("{flow:sig flow} at {head:sig head}", flow=flow * HOUR, head=head)


def _mark_design_point(plot: Plot, flow: float, head: float) -> None:
    label = say("design point: {point}", point=_point_text(flow, head))
    _mark(plot, flow, head, label, marker="*", ms=12, color=INK)


def _pumps(
    plot: Plot, train: PumpArrangement, point: SteadyState, label: str, **style: Any
) -> tuple[float, float]:
    """Draw the pumps' joint curve, faint beyond the catalogue's points.

    Return the last flow within those points, and the highest head.
    """
    flows, heads = train.curve(point.lineup, point.speed)
    ends = [
        train.units[i].pump.flow_range[1] * train.speed_of(i, point.speed) for i in point.lineup
    ]
    known = min(ends) if train.system.series else sum(ends)
    _curve(plot, flows, heads, alpha=0.3, **style)
    _curve(plot, flows[flows <= known], heads[flows <= known], label, **style)
    return known, float(heads.max())


def operating_point(plot: Plot, designed: DesignResult) -> None:
    """Plot each scenario's pump curve and system curve, and where they meet."""
    wanted = designed.requirements.flow
    right, top, systems = 1.4 * (wanted or 0.0), 0.0, {designed.system: GREY}
    for place, outcome in enumerate(designed.outcomes):
        assert outcome.pipeline_duty
        train, point = outcome.pipeline_duty.train, outcome.pipeline_duty.point
        style = scenario_line(place, len(designed.outcomes))
        words = _point_text(point.flow, point.head) if point.flow else say("no flow")
        if point.flow and train.system.branches:
            words = in_unit(words, say("{head:sig head} net", head=point.given))
        label, colour = joined(": ", (plot.name(place, outcome), words)), style["color"]
        known, peak = _pumps(plot, train, point, label, **style)
        right, top = max(right, 1.08 * known, 1.2 * point.flow), max(top, peak)
        if not place and len(point.lineup) > 1:
            each = [train.curve((i,), point.speed) for i in point.lineup]
            plot.key([_curve(plot, *x, color=GREY, lw=0.8) for x in each], say("each pump alone"))
        systems.setdefault(train.system, colour)
        if point.flow:
            _mark(plot, point.flow, point.given, color=colour)
        if point.throttle_head:
            _curve(plot, [point.flow] * 2, [point.needed, point.given], color=colour, ls=":")
            plot.notes.append(say("A dotted drop is the head that a throttle wastes."))
        for flow in (x for x, stable in train.crossings(point.lineup, point.speed) if not stable):
            head = float(train.system.head(flow))
            _mark(plot, flow, head, say("unstable"), color=colour, fillstyle="none")
    flows = np.linspace(0, right, 200)
    plot.key(
        [_curve(plot, flows, x.head(flows), ls="--", color=y) for x, y in systems.items()],
        say("systems, in their scenarios' colours" if len(systems) > 1 else "system"),
    )
    if wanted:
        _mark_design_point(plot, wanted, head := float(designed.system.head(wanted)))
        top = max(top, head * (1.05 if designed.outcomes else 1.3))
    static = [x.no_flow_head for x in systems]
    _frame(plot, right, 1.1 * min(0, *static), 1.1 * max(top, *static, 0.01), say("Head"))
    if any(x.branches for x in systems):
        plot.notes.append(say("Heads are net of the loss in each pump's own branch."))
    if designed.outcomes:
        plot.notes.append(say("A pump's curve is faint beyond the catalogue's points."))


def design_point(plot: Plot, designed: DesignResult) -> None:
    """Plot speed, trim and throttle to the design point, with the homologous parabola."""
    flow, system, today = designed.requirements.flow, designed.system, _baseline_duty(designed)
    if not (flow and any(x.outcome for x in designed.flow_options)):
        raise NoDataError("This plot needs a `flow` in [design], which the pumps can reach.")
    head, full = float(system.head(flow)), today.train.unthrottled_state(today.train.all_pumps, 1.0)
    known, top = _pumps(plot, today.train, full, say("at full speed and size"), color=GREY, lw=2.5)
    flows = np.linspace(0, right := max(1.08 * known, 1.25 * full.flow, 1.25 * flow), 200)
    _curve(plot, flows, system.head(flows), say("system"), ls="--", color=GREY)
    for way in designed.flow_options:
        if not (way.outcome and (day := way.outcome.pipeline_duty)):
            continue
        label, colour = _WAYS[way.kind]
        if way.kind == "throttle":
            heads = system.head(flows) + day.point.throttle_head * (flows / flow) ** 2
            _curve(plot, flows, heads, label, ls="--", color=colour)
            _mark(plot, flow, day.point.given, color=colour)
            continue
        style: Style = {"ls": (0, (4, 4)), "lw": 1.3} if way.kind == "trim" else {"lw": 2.2}
        top = max(top, _pumps(plot, day.train, day.point, label, color=colour, **style)[1])
    if shown := next((x for x in designed.flow_options[::-1] if x.outcome and x.ratio), None):
        assert shown.outcome
        assert shown.outcome.pipeline_duty
        ratio, train = shown.ratio or 1.0, shown.outcome.pipeline_duty.train
        if shown.kind == "speed" and any(x.pump.turning for x in today.train.units):
            # A speed is a share of the catalogue's, and not of what the motor's slip gives.
            label = say("at the catalogue's speed")
            _pumps(plot, train, replace(full, speed=1.0), label, color=GREY, lw=1)
        parabola = head * (flows / flow) ** 2
        _curve(plot, flows, parabola, say("homologous points"), ls=":", color=INK, lw=1)
        _mark(plot, flow / ratio, head / ratio**2, color=INK, fillstyle="none")
    _mark_design_point(plot, flow, head)
    _frame(plot, right, 1.1 * min(0, system.no_flow_head), 1.1 * max(top, head), say("Head"))


def family(plot: Plot, designed: DesignResult, by: Literal["speed", "trim"]) -> None:
    """Plot today's first pump at several speeds or trims, with lines of equal efficiency."""
    today, to_y = _baseline_duty(designed), plot.display.factor("head")
    train, point = today.train, today.point
    pump, ratios = train.units[0].catalogue, _RATIOS[by]
    low, high = pump.flow_range
    flows = np.linspace(
        0, min(max(pump.head.fit.high, 1.1 * point.flows[0]), pump.head.runout), 160
    )
    heads = np.interp(flows, *replace(train.units[0], pump_set=PumpUnit(pump)).table(drooping=True))
    for ratio in ratios:
        name = plot.pump(pump) if ratio == 1 else ""
        _curve(plot, flows * ratio, heads * ratio**2, name, color=RAMP[0], lw=1.2)
        words = amount(ratio, ".0%")
        if by == "speed" and pump.rated_rpm:
            words = amount(pump.rated_rpm * ratio, ",.0f") + " rpm"
        elif by == "trim" and designed.impeller:
            words = amount(1000 * designed.impeller * ratio, ",.0f", "diameter")
        peak = heads[: len(heads) // 5].max()
        plot.write(words, (0, to_y * peak * ratio**2), (3, 3), color=RAMP[0])
    each, known = np.linspace(ratios[0], 1, 40)[:, None], (low < flows) & (flows <= high)
    x, y = flows[known] * each, heads[known] * each**2
    shaft = pump.shaft_kw(x, each) if by == "speed" else pump.rated_shaft_kw(flows[known]) * each**3
    efficiency = 100 * WATER_WEIGHT * x * y / np.maximum(shaft, 1e-12)
    if known.sum() > 1 and np.ptp(efficiency[-1]) > 2:
        levels = np.ceil(efficiency.max() - 0.2) - np.array([30, 20, 10, 6, 3, 1])
        lines = plot.axes.contour(
            x * plot.flow, y * to_y, efficiency, levels, colors=BROWN, linewidths=0.7
        )
        for level, paths in zip(levels, lines.allsegs, strict=True):
            for path in (z for z in paths if len(z) > 5):
                top = path[path[:, 1].argmax()]
                plot.write(f"{level:g}", top, (1, 3), color=BROWN, fontsize=7.5)
        plot.key(Line2D([], [], color=BROWN, lw=0.7), say("efficiency (%), within its points"))
    count, system = len(train.units), train.system
    if train.shares_evenly(train.all_pumps) and len({x.pump for x in train.units}) == 1:
        asked = [system.pump_duty(q * (1 if system.series else count), count)[1] for q in flows]
        label = say("system, for each pump" if count > 1 else "system")
        _curve(plot, flows, asked, label, ls="--", color=GREY)
    if point.flows[0]:
        first = next(iter(designed.outcomes[0].operations.values()))
        rpm = InstrumentReadings(first).rpm[today.first_step]
        label = say("operating point, at {rpm:,.0f} rpm" if rpm > 0 else "operating point", rpm=rpm)
        _mark(plot, point.flows[0], point.heads[0], label, color=GREY)
    _frame(plot, 1.03 * flows[-1], 0, 1.12 * heads.max(), say("Head"))
    if by == "trim":
        plot.notes.append(say("A trim is taken to leave efficiency unchanged."))


def npsh(plot: Plot, designed: DesignResult) -> None:
    """Plot the NPSH of today's pump with the least margin, as the station's flow changes."""
    day, to_y = _baseline_duty(designed), plot.display.factor("head")
    if designed.system.lift is None and not day.train.units[0].pump.npsh:
        raise NoDataError("NPSH needs the pump's `npsh` points, or its height above the water.")
    operations = list(designed.outcomes[0].operations.values())
    train, point, step = day.train, day.point, day.first_step
    margins = np.nan_to_num(
        [InstrumentReadings(x).npsh_margin[step] for x in operations], nan=np.inf
    )
    place = min(point.lineup, key=lambda i: margins[i])
    pump, intake = train.units[place].pump, operations[place].intake
    assert intake
    own = pump.flow_range[1] * train.speed_of(place, point.speed)
    right = max(own * (1 if train.system.series else len(point.lineup)), 1.15 * point.flow)
    points = [train.at(x, point.lineup, point.speed) for x in np.linspace(0, right, 60)]
    points = sorted([*points, point], key=lambda x: x.flow)
    flows = np.array([x.flows[place] for x in points])
    lost = np.array([train.suction_loss(x, place) for x in points])
    available = replace(intake, piped_loss=lost).at_no_lift(flows, 1.0) + np.nan_to_num(intake.head)
    level = train.system.lift is None
    label = say("available, were the pump level with the water" if level else "available")
    _curve(plot, flows, available, label, color=RAMP[0])
    speed = train.speed_of(place, point.speed) * (pump.turning(flows) if pump.turning else 1.0)
    required: Array | None = pump.npsh_required(flows, np.asarray(speed))
    if required is not None:
        label = say("required by {pump}", pump=plot.pump(pump))
        _curve(plot, flows, required, label, color=BROWN, ls="-.")
        if (short := required > available).any():
            style: Style = {"color": BROWN, "alpha": 0.2, "linewidth": 0}
            between = flows * plot.flow, to_y * available, to_y * required
            plot.key(plot.axes.fill_between(*between, short, True, **style), say("cavitation"))
    if point.flow:
        label = say("operating point: {flow:sig flow}", flow=point.flows[place] * HOUR)
        plot.key(plot.axes.axvline(point.flows[place] * plot.flow, **LIMIT), label)
    top = max(available.max(), 0 if required is None else required.max())
    _frame(plot, flows.max(), min(available.min(), 0), 1.1 * top, "NPSH", say("Flow of one pump"))
    if len(point.lineup) > 1:
        plot.notes.append(
            say("It is for pump {number}, which has the least margin.", number=place + 1)
        )


def diameters(plot: Plot, designed: DesignResult) -> None:
    """Plot the life-cycle cost of each pipe size, and its two parts."""
    if not ((sizing := designed.sizing) and sizing.economic_size):
        raise NoDataError(
            "The cost by diameter needs a `flow` and pipe prices in [design], a [tariff] and "
            "[economics]."
        )
    pumps, scale = sizing.prices.pumps_today, 1000 * plot.display.factor("diameter")
    sizes, total, bought = np.array(
        [
            (
                x.diameter * scale,
                x.life_cycle_cost,
                (x.pipe_cost or 0) + (x.pumps_cost or 0) * pumps,
            )
            for x in sizing.table
            if x.life_cycle_cost is not None
        ]
    ).T
    if not (shown := total < 2 * total.min()).all():
        plot.notes.append(say("Sizes that cost over twice the least are left out."))
    for label, costs, colour, shape in (
        (say("life-cycle cost"), total, RAMP[0], "o-"),
        (say("pipe and pump sets" if pumps else "pipe"), bought, BROWN, "s-"),
        (say("present value of the bills"), total - bought, RAMP[2], "^-"),
    ):
        plot.key(plot.axes.plot(sizes[shown], costs[shown], shape, color=colour, ms=4), label)
    best = say("least: {size:g diameter}", size=sizing.economic_size * 1000)
    plot.key(plot.axes.axvline(sizing.economic_size * scale, **LIMIT), best)
    plot.label("x", say("Delivery diameter"), "diameter", ticks=9)
    plot.label("y", plot.money(say("Cost"), designed.currency))
    plot.axes.set_ylim(bottom=0)


def pipes_with_friction_factor(designed: DesignResult) -> list[dict[str, Any]]:
    """List the pipes that have a friction factor."""
    return [x for x in design_document.document(designed)["pipes"] if x["friction_factor"]]


def moody(plot: Plot, designed: DesignResult) -> None:
    """Plot today's pipes on a Moody chart.

    A pipe under an empirical formula is at the friction factor that gives its loss.
    """
    pipes = pipes_with_friction_factor(designed)
    axes, least = plot.axes, min([600, *(0.7 * x["reynolds"] for x in pipes)])
    laminar, turbulent = np.geomspace(least, LAMINAR_BELOW, 2), np.geomspace(TURBULENT_ABOVE, 1e8)
    axes.loglog(laminar, 64 / laminar, color=GREY, lw=1)
    axes.axvspan(LAMINAR_BELOW, TURBULENT_ABOVE, color=GREY, alpha=0.1, lw=0)
    for relative in _ROUGHNESSES:
        factors = friction_factor(turbulent, relative)
        axes.plot(turbulent, factors, color=GREY, lw=0.7)
        figure = amount(relative, ".5f" if relative < 1e-4 else "g")
        plot.write("ε/D = " + figure if relative else say("smooth"), (1e8, factors[-1]), (3, -3))
    plot.right, plot.spacing = 70, 0.6
    for i, x in enumerate(pipes[:_MOST_PIPES]):
        figures = (
            "Re " + amount(x["reynolds"], ",.0f") + "; f " + amount(x["friction_factor"], ".4f")
        )
        # Open marks of several shapes, since like pipes fall on one spot.
        style: Style = {"color": (RAMP[0], BROWN, RAMP[2])[i % 3], "mew": 1.6, "fillstyle": "none"}
        mark = axes.plot(x["reynolds"], x["friction_factor"], "oxs+^"[i % 5], ms=9, **style)
        plot.key(mark, in_unit(f"{plot.localise(x['pipe'], 30)}: " + figures, x["formula"].title()))
    if len(pipes) > _MOST_PIPES:
        plot.notes.append(
            say(
                "Only the first {shown} of {count} pipes are shown.",
                shown=_MOST_PIPES,
                count=len(pipes),
            )
        )
    axes.set_xlim(least, 1e8)
    axes.set(
        xlabel=plot.localise(say("Reynolds number")),
        ylabel=plot.localise(say("Darcy friction factor")),
    )
    ticks = [0.006, 0.008, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1, 0.2, 0.5, 1, 10, 100]
    axes.yaxis.set_major_locator(FixedLocator(ticks))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda x, _: plot.display.number(x, "g")))
    axes.xaxis.set_major_locator(FixedLocator([10.0**x for x in range(-3, 9) if 10.0**x >= least]))
    axes.xaxis.set_major_formatter(FuncFormatter(_power_of_ten))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())


def _power_of_ten(value: float, _: Any) -> str:
    return "10" + f"{np.log10(value):.0f}".translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
