"""A map of the pressure zones, with what bounds them and each one's critical node."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from retrofit.equipment.fit import Array
from retrofit.network.codes import LinkKind
from retrofit.network.places import link_paths, node_places
from retrofit.network.topology import regulating
from retrofit.network.zones import boundaries
from retrofit.report.plots.canvas import COLOURS, to_png
from retrofit.study.runner import Comparison

_COLOURS = (*COLOURS, "#882255", "#999933", "#332288", "#44AA99")
_GREY = "#AAAAAA"
_MOST_LABELS = 40


def zones_png(comparison: Comparison) -> bytes:
    model, network = comparison.network_model, comparison.network_model.network
    places, true = node_places(model.inp, network)
    paths, cut = link_paths(model.inp, network, places, true), boundaries(network)
    width, height = np.nanmax(places, axis=0) - np.nanmin(places, axis=0) + 1e-9
    figure = Figure(
        figsize=(10, float(np.clip(9 * height / width, 3, 10)) + 1.6), layout="constrained"
    )
    axes = figure.subplots()
    colours = np.full(len(places), _GREY, dtype=object)
    served = [zone for zone in comparison.zones if zone.customers.size]
    legend: list[Artist] = []
    for i, zone in enumerate(served):
        colours[zone.nodes] = colour = _COLOURS[i % len(_COLOURS)]
        if i < len(_COLOURS):
            label = (
                f"{zone.name}: {len(zone.customers):,} customer{'s' * (len(zone.customers) > 1)}"
            )
            legend.append(Line2D([], [], color=colour, linewidth=3, label=label))
    if len(served) < len(comparison.zones):
        legend.append(Line2D([], [], color=_GREY, linewidth=3, label="no customers"))
    thickness = 1.8 if len(paths) < 1000 else 0.9
    lines = np.where(cut, "black", colours[network.link_ends[:, 0]]).tolist()
    axes.add_collection(LineCollection(paths, colors=lines, linewidths=thickness))
    xs, ys = places[network.customers].T
    axes.scatter(
        xs,
        ys,
        s=3 * thickness**2,
        c=colours[network.customers].tolist(),
        lw=0,
    )
    middles = np.array([(path[(len(path) - 1) // 2] + path[len(path) // 2]) / 2 for path in paths])
    kinds, valves = network.link_kinds, regulating(network)
    marks = (
        ("reservoir", "s", "black", places[network.reservoirs]),
        ("tank", "s", "white", places[network.tanks]),
        ("pump", "^", "white", middles[kinds == LinkKind.PUMP]),
        ("regulating valve", "D", "white", middles[valves]),
        (
            "closed link or bypass",
            "X",
            "black",
            middles[cut & ~valves & (kinds != LinkKind.PUMP)],
        ),
    )
    for label, marker, fill, points in marks:
        legend += _mark(axes, points, label, marker=marker, markerfacecolor=fill, markersize=6)
    critical = [x for x in comparison.outcomes[0].zones if x.min_pressure_node]
    points = places[[network.nodes[x.min_pressure_node or ""] for x in critical]]
    legend += _mark(
        axes, points, "critical node", marker="*", markerfacecolor="#F0E442", markersize=13
    )
    middle = np.nanmin(places[:, 0]) + width / 2
    for low, (x, y) in zip(critical[:_MOST_LABELS], points.tolist(), strict=False):
        side = 1 if x < middle else -1
        axes.annotate(
            low.zone if len(critical) > len(_COLOURS) else f"{low.zone}: {low.min_pressure_node}",
            (x, y),
            xytext=(7 * side, 5),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            fontsize=8,
            parse_math=False,
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
        )
    note = "" if true else " (schematic: the model has no coordinates)"
    axes.set_title(
        f"Pressure zones of {comparison.title[-60:]}{note}", loc="left", parse_math=False
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    return to_png(figure, legend, columns=4)


def _mark(axes: Axes, points: Array, label: str, **style: Any) -> list[Line2D]:
    if not len(points):
        return []
    return axes.plot(
        *points.T, linestyle="", markeredgecolor="black", markeredgewidth=0.7, label=label, **style
    )
