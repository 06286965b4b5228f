"""Plots of an optimiser's answer."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from retrofit.report.plots.canvas import COLOURS, tidy, to_png
from retrofit.report.plots.day import draw_steps, over_time
from retrofit.search.optimiser.answer import Answer, Record
from retrofit.study.runner import Comparison
from retrofit.units import HOUR

_MOST_LINES, _MOST_PUMPS = 12, 24


def front_png(answer: Answer) -> bytes:
    figure = Figure(figsize=(9, 5.5), layout="constrained")
    axes, tried = figure.subplots(), answer.table("candidates")
    currency = f" ({name})" if (name := answer.comparison.currency) else ""
    layers: tuple[tuple[list[Record], str, dict[str, Any]], ...] = (
        (
            [x for x in tried if x["limit"]],
            "ruled out",
            {"marker": "x", "linestyle": "", "color": "#BBBBBB", "markersize": 4},
        ),
        (
            [x for x in tried if not x["limit"]],
            "not ruled out",
            {"marker": "o", "linestyle": "", "color": COLOURS[5], "markersize": 4},
        ),
        (
            answer.table("front"),
            "most saving for the money",
            {"marker": "o", "color": COLOURS[0], "linestyle": "-", "drawstyle": "steps-post"},
        ),
        (
            answer.table("shortlist")[:1],
            "".join(x["choice"] for x in answer.table("shortlist")[:1]),
            {"marker": "*", "color": COLOURS[3], "markersize": 16},
        ),
    )
    for rows, label, style in layers:
        points = np.array([(x["investment"], x["annual_saving"]) for x in rows], float).reshape(
            -1, 2
        )
        if len(points := points[~np.isnan(points).any(axis=1)]):
            axes.plot(*points.T, label=textwrap.fill(label[:240], 60), **style)
    savings = [x["annual_saving"] for x in answer.table("front")]
    low, high = axes.get_ylim()
    # Very poor candidates would flatten the front.
    axes.set_ylim(max(low, min(0, *savings) - 0.5 * max(map(abs, savings)) - 1), high)
    if (budget := answer.problem.asked.budget) is not None and budget < 1.5 * axes.get_xlim()[1]:
        axes.axvline(budget, color="black", linestyle=":", linewidth=1, label="budget")
    axes.set_xlabel(f"Investment{currency}", parse_math=False)
    axes.set_ylabel(f"Saving a year{currency}", parse_math=False)
    axes.set_title(answer.comparison.title[-90:], loc="left", parse_math=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    tidy(axes)
    return to_png(figure, axes.lines)


def operation_png(comparison: Comparison) -> bytes:
    """The last scenario's pumps and tanks, over the price of its energy."""
    ours = comparison.outcomes[-1]
    run, labels = ours.run, ["Price of a kWh", "Pumps on", "Tank level\n(% of its range)"]
    assert run
    figure, (prices, pumps, tanks) = over_time(comparison, labels)
    hours, network = run.start_s / HOUR, run.network
    names = [
        x
        for name, own in ours.units.items()
        if ours.case.stations[name].refit.switching
        for x in own
    ][:_MOST_PUMPS]
    for i, name in enumerate(names):
        duty = run.duties[name]
        height = 0.4 * duty.speed * duty.running
        pumps.fill_between(hours, i - height, i + height, step="post", color="#555555", linewidth=0)
        draw_steps(prices, run, ours.prices[name], {"color": "#555555", "linewidth": 1})
    pumps.set_yticks(
        range(len(names)),
        [x[:20] for x in names],
        parse_math=False,
        fontsize=min(10, 110 / len(names)),
    )
    pumps.set_ylim(len(names) - 0.4, -0.6)
    prices.set_ylim(bottom=min(0.0, *(ours.prices[x].min() for x in names)))
    shares = {
        network.node_ids[node]: 100
        * (run.node_pressures[network.node_ids[node]] - bottom)
        / (top - bottom)
        for node, (bottom, top) in zip(network.tanks, network.tank_limits, strict=True)
        if top > bottom
    }
    for i, name in enumerate(sorted(shares, key=lambda x: shares[x].min())[:_MOST_LINES]):
        style = "--" if i >= len(COLOURS) else "-"
        tanks.plot(
            hours, shares[name], style, color=COLOURS[i % len(COLOURS)], label=f"tank {name}"
        )
    tanks.set_ylim(-2, 102)
    return to_png(figure, tanks.lines, 6)
