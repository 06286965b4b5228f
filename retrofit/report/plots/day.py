"""Plots over the period, with every scenario in its own colour."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from retrofit.equipment.fit import Array
from retrofit.field.loggers import Agreement
from retrofit.network.pressures import CUT_OFF_M
from retrofit.network.simulation import Simulation
from retrofit.report.plots.canvas import COLOURS, tidy, to_png
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison
from retrofit.units import HOUR

_TICKS_H = (1, 2, 3, 6, 12, 24, 48, 168, 720)
_HELD = {
    "pressure": "Pressure (m)",
    "head": "Head (m)",
    "flow": "Flow (m³/h)",
    "level": "Level (m)",
}
_DASHES = ("-", "--", "-.", ":")


def power_png(comparison: Comparison) -> bytes:
    figure, (axes,) = over_time(comparison, ["Input power of all pumps (kW)"])
    for outcome, run, style in _solved(comparison):
        total = sum((x.input_kw for x in outcome.operations.values()), np.zeros_like(run.start_s))
        draw_steps(axes, run, total, style)
    axes.set_ylim(bottom=0)
    return _png(figure)


def pressure_png(comparison: Comparison) -> bytes:
    solved, limits = list(_solved(comparison)), comparison.limits
    labels = ["Lowest customer\npressure (m)", "Highest customer\npressure (m)"]
    kinds = [x for x in _HELD if any(h.hold.kind == x for _, run, _ in solved for h in run.held)]
    labels += [f"{_HELD[kind]} held,\nsetpoint dotted" for kind in kinds]
    figure, panels = over_time(comparison, labels)
    for _, run, style in solved:
        draw_steps(panels[0], run, _supplied(run.pressures.lowest), style)
        draw_steps(panels[1], run, _supplied(run.pressures.highest), style)
        for held in run.held:
            axes = panels[2 + kinds.index(held.hold.kind)]
            _, scale = held.hold.reported_in
            if held.hold.kind == "level" and held.hold.node:
                axes.plot(run.start_s / HOUR, run.node_pressures[held.hold.node], **style)
            else:
                draw_steps(axes, run, scale * _supplied(held.value), style)
            draw_steps(axes, run, scale * held.setpoint, style | {"linestyle": ":", "linewidth": 1})
            if len(run.held) > 1:
                place = (run.start_s[-1] / HOUR, scale * held.setpoint[-2])
                axes.annotate(
                    held.hold.station[:16],
                    place,
                    xytext=(3, 0),
                    textcoords="offset points",
                    va="center",
                    fontsize=8,
                    color=style["color"],
                    parse_math=False,
                    annotation_clip=False,
                )
    for axes, limit in zip(panels, (limits.min_pressure, limits.max_pressure), strict=False):
        if limit is not None:
            axes.axhline(limit, color="black", linestyle=":", linewidth=1)
            axes.text(1.005, limit, "limit", transform=axes.get_yaxis_transform(), va="center")
    for axes in panels:
        widen(axes)
    return _png(figure)


def widen(axes: Axes) -> None:
    """A setpoint held to a millimetre should look held."""
    low, high = axes.get_ylim()
    spare = max(2 - (high - low), 0) / 2
    axes.set_ylim(low - spare, high + spare)


def logger_png(comparison: Comparison, run: Simulation, logger: Agreement) -> bytes:
    figure, (axes,) = over_time(comparison, ["Pressure (m)"])
    title = f"Node {logger.node}: no reading could be compared"
    if logger.logged.size:
        title = f"Node {logger.node}: bias {logger.bias_m:+z,.2f} m, RMSE {logger.rmse_m:,.2f} m"
    axes.set_title(title, loc="left", parse_math=False)
    modelled = _supplied(run.node_pressures[logger.node])
    style: dict[str, Any] = {"color": COLOURS[0], "label": "model"}
    if run.network.nodes[logger.node] in run.network.tanks:
        axes.plot(run.start_s / HOUR, modelled, **style)
    else:
        draw_steps(axes, run, modelled, style)
    size = 4 if len(logger.logged) < 500 else 1.5
    axes.plot(
        logger.time_s / HOUR,
        logger.logged,
        "o",
        color=COLOURS[3],
        markersize=size,
        label="logger",
        zorder=1.5,
    )
    return to_png(figure, axes.lines[:2])


def _solved(comparison: Comparison) -> Iterator[tuple[Outcome, Simulation, dict[str, Any]]]:
    for i, outcome in enumerate(comparison.outcomes):
        if outcome.run and outcome.bill:
            yield outcome, outcome.run, style_of(i, outcome)


def style_of(place: int, outcome: Outcome) -> dict[str, Any]:
    cycle, colour = divmod(place - 1, len(COLOURS))
    name = textwrap.shorten(outcome.case.name, 60, placeholder="…")
    notes = ["infeasible"] * (outcome.status == "infeasible") + ["estimate"] * outcome.estimated
    return {
        "color": COLOURS[colour] if place else "#555555",
        "linestyle": _DASHES[cycle % len(_DASHES)] if place else "-",
        "linewidth": 1.5 if place else 2.5,
        "label": name + (f" ({', '.join(notes)})" if notes else ""),
    }


def _supplied(values: Array) -> Array:
    """A node that is cut off would flatten every other line."""
    return np.where(values > CUT_OFF_M, values, np.nan)


def draw_steps(axes: Axes, run: Simulation, values: Array, style: dict[str, Any]) -> None:
    # The state at the very end lasts no time, so the last step is drawn up to it instead.
    axes.step(run.start_s / HOUR, np.append(values[:-1], values[-2]), where="post", **style)


def over_time(comparison: Comparison, labels: list[str]) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 2.6 + 1.9 * len(labels)), layout="constrained")
    panels = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
        tidy(axes)
        axes.margins(x=0)
    panels[0].set_title(comparison.title[-90:], loc="left", parse_math=False)
    panels[-1].set_xlabel("Hours from the start")
    steps = (x.steps for x in comparison.outcomes if x.steps)
    hours = max(x.start_s[-1] + x.length_s[-1] for x in steps) / HOUR
    if ticks := [tick for tick in _TICKS_H if 3 <= hours / tick <= 12]:
        panels[-1].xaxis.set_major_locator(MultipleLocator(ticks[0]))
    return figure, panels


def _png(figure: Figure) -> bytes:
    return to_png(figure, [x for x in figure.axes[0].lines if x.get_drawstyle() != "default"])
