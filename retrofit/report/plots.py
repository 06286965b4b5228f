"""Power and pressure over the period, with every scenario in its own colour."""

import io
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from retrofit.equipment.fit import Array
from retrofit.network.checks import CUT_OFF_M
from retrofit.network.recorder import Simulation
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison
from retrofit.units import HOUR

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
_TICKS_H = (1, 2, 3, 6, 12, 24, 48, 168, 720)
_DASHES = ("-", "--", "-.", ":")


def power_png(comparison: Comparison) -> bytes:
    figure, (axes,) = _figure(comparison, ["Input power of all pumps (kW)"])
    for outcome, run, style in _solved(comparison):
        total = sum((x.input_kw for x in outcome.operations.values()), np.zeros_like(run.start_s))
        _steps(axes, run, total, style)
    axes.set_ylim(bottom=0)
    return _png(figure)


def pressure_png(comparison: Comparison) -> bytes:
    solved, limits = list(_solved(comparison)), comparison.limits
    labels = ["Lowest customer\npressure (m)", "Highest customer\npressure (m)"]
    if any(run.held for _, run, _ in solved):
        labels.append("Held by drive, and\nits setpoint (m)")
    figure, panels = _figure(comparison, labels)
    for _, run, style in solved:
        # Customers who are cut off would flatten every other line.
        lowest = run.pressures.lowest
        _steps(panels[0], run, np.where(lowest > CUT_OFF_M, lowest, np.nan), style)
        highest = run.pressures.highest
        _steps(panels[1], run, np.where(highest > CUT_OFF_M, highest, np.nan), style)
        for hold, held in zip(run.plan.holds, run.held, strict=True):
            _steps(panels[2], run, held, style)
            panels[2].axhline(hold.setpoint_m, color=style["color"], linestyle=":", linewidth=1)
    for axes, limit in zip(panels, (limits.min_pressure, limits.max_pressure), strict=False):
        if limit is not None:
            axes.axhline(limit, color="black", linestyle=":", linewidth=1)
            axes.text(1.005, limit, "limit", transform=axes.get_yaxis_transform(), va="center")
    for axes in panels:
        # A setpoint held to a millimetre should look held.
        low, high = axes.get_ylim()
        spare = max(2 - (high - low), 0) / 2
        axes.set_ylim(low - spare, high + spare)
    return _png(figure)


def _solved(comparison: Comparison) -> Iterator[tuple[Outcome, Simulation, dict[str, Any]]]:
    for i, outcome in enumerate(comparison.outcomes):
        if outcome.run and outcome.bill:
            cycle, colour = divmod(i - 1, len(_COLOURS))
            name = textwrap.shorten(outcome.case.name, 60, placeholder="…")
            style = {
                "color": _COLOURS[colour] if i else "#555555",
                "linestyle": _DASHES[cycle % len(_DASHES)] if i else "-",
                "linewidth": 1.5 if i else 2.5,
                "label": name + (" (infeasible)" if outcome.status == "infeasible" else ""),
            }
            yield outcome, outcome.run, style


def _steps(axes: Axes, run: Simulation, values: Array, style: dict[str, Any]) -> None:
    # The state at the very end lasts no time, so the last step is drawn up to it instead.
    axes.step(run.start_s / HOUR, np.append(values[:-1], values[-2]), where="post", **style)


def _figure(comparison: Comparison, labels: list[str]) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 2.6 + 1.9 * len(labels)), layout="constrained")
    panels = list(figure.subplots(len(labels), sharex=True, squeeze=False)[:, 0])
    for axes, label in zip(panels, labels, strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.25)
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_title(comparison.title[-90:], loc="left", parse_math=False)
    panels[-1].set_xlabel("Hours from the start")
    hours = max(run.length_s.sum() for _, run, _ in _solved(comparison)) / HOUR
    if ticks := [tick for tick in _TICKS_H if 3 <= hours / tick <= 12]:
        panels[-1].xaxis.set_major_locator(MultipleLocator(ticks[0]))
    return figure, panels


def _png(figure: Figure) -> bytes:
    lines = [line for line in figure.axes[0].lines if line.get_drawstyle() != "default"]
    if lines:
        # Labels are set afterwards: Matplotlib would hide "_x" and typeset "$x$".
        legend = figure.legend(lines, ["x"] * len(lines), loc="outside lower center", ncols=2)
        legend.set_frame_on(False)
        for text, line in zip(legend.get_texts(), lines, strict=True):
            text.set(text=line.get_label(), parse_math=False)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()
