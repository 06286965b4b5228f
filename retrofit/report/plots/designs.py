"""Plots of a design. Each draws on the axes that it is given, and returns its legend."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator, StrMethodFormatter

from retrofit.equipment.fit import Array
from retrofit.findings import significant
from retrofit.piping.friction import LAMINAR_BELOW, TURBULENT_ABOVE, friction_factor
from retrofit.piping.train import Point, Train
from retrofit.report.plots.canvas import COLOURS, tidy, to_png
from retrofit.report.plots.day import style_of
from retrofit.station.machine import Machine
from retrofit.station.operation import PumpSet
from retrofit.study.design.designer import Designed
from retrofit.study.outcome import Piped
from retrofit.units import HOUR, WATER_WEIGHT

Draw = Callable[[Axes, Designed], list[Artist]]

_GREY = "#555555"
_ROUGHNESSES = (0, 1e-5, 1e-4, 4e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05)
_RATIOS = {"speed": (0.5, 0.6, 0.7, 0.8, 0.9, 1.0), "trim": (0.8, 0.85, 0.9, 0.95, 1.0)}


def design_pngs(designed: Designed, pipes: list[dict[str, Any]]) -> dict[str, bytes]:
    """Only those that have data."""
    panels: dict[str, list[Draw]] = {"operating_point": [draw_operating_point]}
    if any(x.outcome for x in designed.ways):
        panels["design_point"] = [draw_ways]
    if designed.outcomes:
        panels["family"] = [partial(draw_family, by="speed"), partial(draw_family, by="trim")]
        if designed.system.lift is not None or _today(designed).train.units[0].pump.npsh:
            panels["npsh"] = [draw_npsh]
    if designed.sizing and designed.sizing.economic_size:
        panels["diameters"] = [draw_diameters]
    panels["moody"] = [partial(draw_moody, pipes=pipes)]
    files = {}
    for name, draws in panels.items():
        figure = Figure(figsize=(6 + 3 * len(draws), 5.8), layout="constrained")
        each = figure.subplots(1, len(draws), squeeze=False, sharey=True)[0]
        legends = [draw(axes, designed) for axes, draw in zip(each, draws, strict=True)]
        figure.suptitle(designed.title[-90:], x=0.01, ha="left", parse_math=False)
        files[f"{name}.png"] = to_png(figure, legends[0], 3 if len(draws) > 1 else 2)
    return files


def _today(designed: Designed) -> Piped:
    day = designed.outcomes[0].piped
    assert day
    return day


def _frame(axes: Axes, flow: float, heads: tuple[float, float], y: str, x: str = "Flow") -> None:
    axes.set(xlabel=f"{x} (m³/h)", ylabel=y, xlim=(0, flow * HOUR), ylim=heads)
    tidy(axes)


def _mark(axes: Axes, flow: float, head: float, **style: Any) -> list[Artist]:
    style = {"marker": "o", "linestyle": "", "markersize": 8, "zorder": 5, **style}
    return list(axes.plot(flow * HOUR, head, **style))


def _words(flow: float, head: float) -> str:
    return f"{significant(flow * HOUR)} m³/h at {significant(head)} m"


def _pumps(axes: Axes, train: Train, point: Point, **style: Any) -> tuple[Artist, float, float]:
    """Their joint curve, faint beyond the catalogue's points; its last such flow, and its peak."""
    flows, heads = train.curve(point.lineup, point.speed)
    ends = [
        train.units[i].pump.flow_range[1] * train.speed_of(i, point.speed) for i in point.lineup
    ]
    known = min(ends) if train.system.series else sum(ends)
    faint: dict[str, Any] = {**style, "alpha": 0.3, "label": None}
    axes.plot(flows * HOUR, heads, **faint)
    (line,) = axes.plot(flows[flows <= known] * HOUR, heads[flows <= known], **style)
    return line, known, float(heads.max())


def draw_operating_point(axes: Axes, designed: Designed) -> list[Artist]:
    """Each scenario's pumps and system."""
    wanted, legend = designed.brief.flow, list[Artist]()
    far, top, systems = 1.4 * (wanted or 0.0), 0.0, {designed.system: _GREY}
    for place, outcome in enumerate(designed.outcomes):
        assert outcome.piped
        train, point, style = outcome.piped.train, outcome.piped.point, style_of(place, outcome)
        style["label"] += f": {_words(point.flow, point.head) if point.flow else 'no flow'}"
        if point.flow and train.system.branches:
            style["label"] += f" ({significant(point.given)} m net)"
        line, known, peak = _pumps(axes, train, point, **style)
        legend.append(line)
        far, top = max(far, 1.08 * known, 1.2 * point.flow), max(top, peak)
        if not place and len(point.lineup) > 1:
            for i in point.lineup:
                flows, heads = train.curve((i,), point.speed)
                alone = axes.plot(flows * HOUR, heads, color=_GREY, lw=0.8, label="each pump alone")
            legend += alone
        systems.setdefault(train.system, style["color"])
        if point.flow:
            _mark(axes, point.flow, point.given, color=style["color"])
        if point.throttled:
            axes.vlines(point.flow * HOUR, point.needed, point.given, style["color"], ":")
        for flow in (x for x, stable in train.crossings(point.lineup, point.speed) if not stable):
            head, hollow = (
                float(train.system.head(flow)),
                {"fillstyle": "none", "label": "unstable"},
            )
            legend += _mark(axes, flow, head, color=style["color"], **hollow)
    flows = np.linspace(0, far, 200)
    for i, (system, colour) in enumerate(systems.items()):
        label = "system" + "s, in their scenarios' colours" * (len(systems) > 1)
        drawn = axes.plot(flows * HOUR, system.head(flows), "--", color=colour, label=label)
        legend += drawn[: not i]
    if wanted:
        head = float(designed.system.head(wanted))
        label = f"design point: {_words(wanted, head)}"
        legend += _mark(axes, wanted, head, marker="*", markersize=13, color="black", label=label)
        top = max(top, head * (1.05 if designed.outcomes else 1.3))
    static = [x.at_no_flow for x in systems]
    branched = any(x.branches for x in systems)
    y = "Head (m)" + ", net of each pump's own branch" * branched
    _frame(axes, far, (1.1 * min(0, *static), 1.1 * max(top, *static, 0.01)), y)
    axes.set_title(
        "Pumps and system" + " (faint beyond the catalogue's points)" * bool(designed.outcomes),
        loc="left",
        fontsize=10,
    )
    return legend


def draw_ways(axes: Axes, designed: Designed) -> list[Artist]:
    """Speed, trim and throttle, with the parabola through the homologous point."""
    flow, system, today = designed.brief.flow, designed.system, _today(designed)
    assert flow
    head, full = float(system.head(flow)), today.train.free(today.train.everyone, 1.0)
    line, known, top = _pumps(
        axes, today.train, full, color=_GREY, lw=2.5, label="at full speed and size"
    )
    flows = np.linspace(0, far := max(1.08 * known, 1.25 * full.flow, 1.25 * flow), 200)
    legend = [line, *axes.plot(flows * HOUR, system.head(flows), "--", color=_GREY, label="system")]
    for way, colour in zip(designed.ways, COLOURS, strict=False):
        if not (way.outcome and (day := way.outcome.piped)):
            continue
        style: dict[str, Any] = {"color": colour, "label": f"by {way.kind}"}
        if way.kind == "throttle":
            heads = system.head(flows) + day.point.throttled * (flows / flow) ** 2
            legend += axes.plot(flows * HOUR, heads, "--", **style)
            _mark(axes, flow, day.point.given, color=colour)
            continue
        dashes = {"linestyle": (0, (4, 4))} if way.kind == "trim" else {}
        line, _, peak = _pumps(axes, day.train, day.point, **style, **dashes)
        legend, top = [*legend, line], max(top, peak)
    if shown := next((x for x in designed.ways[::-1] if x.outcome and x.ratio), None):
        assert shown.outcome
        assert shown.outcome.piped
        ratio, train = shown.ratio or 1.0, shown.outcome.piped.train
        if shown.kind == "speed" and any(x.pump.turning for x in today.train.units):
            # A speed is a share of the catalogue's, and not of what the motor's slip gives.
            label = "at the catalogue's speed"
            legend.append(
                _pumps(axes, train, replace(full, speed=1.0), color=_GREY, lw=1, label=label)[0]
            )
        parabola = head * (flows / flow) ** 2
        legend += axes.plot(
            flows * HOUR, parabola, ":", color="black", lw=1, label="homologous points"
        )
        _mark(axes, flow / ratio, head / ratio**2, color="black", fillstyle="none")
    label = f"design point: {_words(flow, head)}"
    legend += _mark(axes, flow, head, marker="*", markersize=13, color="black", label=label)
    _frame(axes, far, (1.1 * min(0, system.at_no_flow), 1.1 * max(top, head)), "Head (m)")
    axes.set_title("Three ways to the design point", loc="left", fontsize=10)
    return legend


def draw_family(axes: Axes, designed: Designed, by: Literal["speed", "trim"]) -> list[Artist]:
    """Today's first pump at several speeds or trims, with lines of equal efficiency."""
    train, point = _today(designed).train, _today(designed).point
    pump, ratios = train.units[0].catalogue, _RATIOS[by]
    low, high = pump.flow_range
    flows = np.linspace(
        0, min(max(pump.head.fit.high, 1.1 * point.flows[0]), pump.head.runout), 160
    )
    heads = np.interp(flows, *replace(train.units[0], pump_set=PumpSet(pump)).table(drooping=True))
    full, unit = (
        (pump.rated_rpm, "rpm")
        if by == "speed"
        else (designed.impeller and designed.impeller * 1000, "mm")
    )
    for ratio in ratios:
        legend: list[Artist] = list(
            axes.plot(flows * ratio * HOUR, heads * ratio**2, color=COLOURS[0], label=pump.name)
        )
        words = f"{full * ratio:,.0f} {unit}" if full else f"{ratio:.0%}"
        place = (0.01 * flows[-1] * HOUR, heads[0] * ratio**2)
        axes.annotate(
            words, place, (0, 4), textcoords="offset points", fontsize=8, color=COLOURS[0]
        )
    each, known = np.linspace(ratios[0], 1, 40)[:, None], (low <= flows) & (flows <= high)
    x, y = flows[known] * each, heads[known] * each**2
    shaft = pump.shaft_kw(x, each) if by == "speed" else pump.rated_shaft_kw(flows[known]) * each**3
    efficiency = 100 * WATER_WEIGHT * x * y / np.maximum(shaft, 1e-12)
    if known.sum() > 1 and np.ptp(efficiency[-1]) > 2:
        levels = np.ceil(efficiency.max() - 0.2) - np.array([30, 20, 10, 6, 3, 1])
        lines = axes.contour(x * HOUR, y, efficiency, levels, colors=COLOURS[2], linewidths=0.8)
        axes.clabel(lines, fmt="%g %%", fontsize=8)
        legend += axes.plot(
            [], [], color=COLOURS[2], lw=0.8, label="equal efficiency, within its points"
        )
    count, system = len(train.units), train.system
    if train.shares_evenly(train.everyone) and len({x.pump for x in train.units}) == 1:
        asked = [system.of_each(q * (1 if system.series else count), count)[1] for q in flows]
        label = "system" + ", for each pump" * (count > 1)
        legend += axes.plot(flows * HOUR, asked, "--", color=_GREY, label=label)
    if point.flows[0]:
        rpm = Machine(next(iter(designed.outcomes[0].operations.values()))).rpm[
            _today(designed).first_step
        ]
        label = "operating point" + f", at {rpm:,.0f} rpm" * bool(rpm > 0)
        legend += _mark(axes, point.flows[0], point.heads[0], color=_GREY, label=label)
    _frame(axes, 1.03 * flows[-1], (0, 1.12 * heads.max()), "Head (m)")
    title = "Speeds" if by == "speed" else "Trims, with efficiency taken as unchanged"
    axes.set_title(title, loc="left", fontsize=10)
    return legend


def draw_npsh(axes: Axes, designed: Designed) -> list[Artist]:
    """For today's pump with the least margin, as the station's flow changes."""
    day, operations = _today(designed), list(designed.outcomes[0].operations.values())
    train, point, step = day.train, day.point, day.first_step
    margins = np.nan_to_num([Machine(x).npsh_margin[step] for x in operations], nan=np.inf)
    place = min(point.lineup, key=lambda i: margins[i])
    pump, intake = train.units[place].pump, operations[place].intake
    assert intake
    own = pump.flow_range[1] * train.speed_of(place, point.speed)
    far = max(own * (1 if train.system.series else len(point.lineup)), 1.15 * point.flow)
    points = [train.at(x, point.lineup, point.speed) for x in np.linspace(0, far, 60)]
    points = sorted([*points, point], key=lambda x: x.flow)
    flows = np.array([x.flows[place] for x in points])
    lost = np.array([train.suction_loss(x, place) for x in points])
    available = replace(intake, piped_loss=lost).at_no_lift(flows, 1.0) + np.nan_to_num(intake.head)
    label = "available" + ", were the pump level with the water" * (train.system.lift is None)
    legend: list[Artist] = list(axes.plot(flows * HOUR, available, color=COLOURS[0], label=label))
    speed = train.speed_of(place, point.speed) * (pump.turning(flows) if pump.turning else 1.0)
    required: Array | None = pump.npsh_required(flows, np.asarray(speed))
    if required is not None:
        legend += axes.plot(
            flows * HOUR, required, color=COLOURS[3], label=f"required by {pump.name}"
        )
        if (short := required > available).any():
            style: dict[str, Any] = {"color": COLOURS[3], "alpha": 0.15, "label": "cavitation"}
            legend.append(
                axes.fill_between(flows * HOUR, available, required, short, True, **style)
            )
    if point.flow:
        label = f"operating point: {significant(point.flows[place] * HOUR)} m³/h"
        legend.append(axes.axvline(point.flows[place] * HOUR, color=_GREY, ls=":", label=label))
    top = max(available.max(), 0 if required is None else required.max())
    _frame(axes, flows.max(), (min(available.min(), 0), 1.1 * top), "NPSH (m)", "The pump's flow")
    axes.set_title(f"Suction of pump {place + 1}", loc="left", fontsize=10)
    return legend


def draw_diameters(axes: Axes, designed: Designed) -> list[Artist]:
    """The life-cycle cost by size, and its two parts."""
    sizing = designed.sizing
    assert sizing
    assert sizing.economic_size
    pumps = sizing.prices.pumps_today
    mm, total, bought = np.array(
        [
            (x.diameter * 1000, x.life_cycle_cost, (x.pipe_cost or 0) + (x.pumps_cost or 0) * pumps)
            for x in sizing.table
            if x.life_cycle_cost is not None
        ]
    ).T
    shown = total < 2 * total.min()
    parts = {"life-cycle cost": total, "pipe" + " and pump sets" * pumps: bought}
    parts["present value of the bills"] = total - bought
    legend: list[Artist] = []
    for (label, costs), colour in zip(parts.items(), (_GREY, *COLOURS), strict=False):
        legend += axes.plot(mm[shown], costs[shown], "o-", color=colour, label=label, markersize=4)
    best = f"least: {sizing.economic_size * 1000:g} mm"
    legend.append(axes.axvline(sizing.economic_size * 1000, color="black", ls=":", label=best))
    axes.set(xlabel="Delivery diameter (mm)", ylim=(0, None))
    axes.set_ylabel(f"Cost {designed.currency or ''}", parse_math=False)
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    tidy(axes)
    return legend


def draw_moody(axes: Axes, designed: Designed, pipes: list[dict[str, Any]]) -> list[Artist]:
    """With today's pipes. One under an empirical formula is at the f that gives its loss."""
    pipes = [x for x in pipes if x["friction_factor"]]
    least = min([600, *(0.7 * x["reynolds"] for x in pipes)])
    laminar, turbulent = np.geomspace(least, LAMINAR_BELOW, 2), np.geomspace(TURBULENT_ABOVE, 1e8)
    axes.loglog(laminar, 64 / laminar, color=_GREY, lw=1)
    axes.axvspan(LAMINAR_BELOW, TURBULENT_ABOVE, color=_GREY, alpha=0.1, lw=0)
    for relative in _ROUGHNESSES:
        factors = friction_factor(turbulent, relative)
        axes.plot(turbulent, factors, color=_GREY, lw=0.7)
        words = f"ε/D = {relative:g}" if relative else "smooth"
        place = (1e8, factors[-1])
        axes.annotate(
            words, place, (3, -3), textcoords="offset points", fontsize=8, annotation_clip=False
        )
    legend: list[Artist] = []
    for i, x in enumerate(pipes[:12]):
        label = (
            f"{x['pipe']}: Re {x['reynolds']:,.0f}, f {x['friction_factor']:.4f} ({x['formula']})"
        )
        # Open marks of several shapes, since like pipes fall on one spot.
        style: dict[str, Any] = {"color": COLOURS[i % len(COLOURS)], "label": label, "mew": 2}
        at = x["reynolds"], x["friction_factor"]
        legend += axes.plot(*at, "oxs+^"[i % 5], fillstyle="none", markersize=10, **style)
    axes.set(xlabel="Reynolds number", ylabel="Darcy friction factor", xlim=(least, 1e8))
    ticks = [0.006, 0.008, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1, 0.2, 0.5, 1, 10, 100]
    axes.yaxis.set_major_locator(FixedLocator(ticks))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.set_title("Moody chart", loc="left", fontsize=10)
    tidy(axes)
    return legend
