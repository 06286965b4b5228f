"""Curves against flow or load: fits, a pump as found, and a motor from its readings."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from retrofit.equipment.pump import Pump
from retrofit.field.inverse import Identified
from retrofit.field.pump_test import AsFound
from retrofit.report.plots.canvas import COLOURS, tidy, to_png
from retrofit.study.curves import Fitted
from retrofit.units import HOUR

_POINTS: dict[str, Any] = {
    "color": "black",
    "marker": "o",
    "markersize": 4,
    "linestyle": "",
    "zorder": 4,
}
_DASHES = ("--", ":", "-.")


def _grid(title: str, rows: int, columns: int, **options: Any) -> tuple[Figure, list[list[Axes]]]:
    figure = Figure(figsize=(10, 1.5 + 2.4 * rows + (rows == 1)), layout="constrained")
    figure.suptitle(title[:100], x=0.01, ha="left", parse_math=False)
    panels = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in panels.flat:
        tidy(axes)
    return figure, panels.tolist()


def fit_png(fitted: Fitted) -> bytes:
    """Each curve with its residuals. The chosen model is the thick line."""
    units = {**fitted.curves.units, "efficiency": "%"}
    figure, panels = _grid(
        fitted.curves.name, len(fitted.fits), 2, sharex=True, width_ratios=(3, 2)
    )
    models = list(dict.fromkeys(x.curve.model for y in fitted.fits.values() for x in y.candidates))
    legend: dict[str, Artist] = {}
    for (left, right), (quantity, evidence) in zip(panels, fitted.fits.items(), strict=True):
        scale = 100 if quantity == "efficiency" else 1
        flows, values = np.array(evidence.points).T
        (legend["points"],) = left.plot(flows, scale * values, label="points", **_POINTS)
        fine = (
            np.linspace(flows[0], flows[-1], 200)
            if len(flows) > 1
            else np.linspace(0, 1.5 * flows[0], 50)
        )
        for candidate in evidence.candidates:
            model, is_chosen = candidate.curve.model, candidate is evidence.chosen
            cycle, colour = divmod(models.index(model), len(COLOURS))
            style: dict[str, Any] = {
                "color": COLOURS[colour],
                "linewidth": 1,
                "linestyle": _DASHES[cycle % 3],
            }
            legend[model] = Line2D([], [], label=model, **style)
            if is_chosen:
                style |= {"linewidth": 2.5, "linestyle": "-", "zorder": 3}
            left.plot(fine, scale * candidate.curve.function(fine), **style)
            right.plot(flows, scale * candidate.residuals, marker=".", **style)
        unit = f" ({units[quantity]})" if quantity in units else ""
        left.set_ylabel(f"{evidence.label[0].upper()}{evidence.label[1:]}{unit}", parse_math=False)
        right.set_ylabel(f"Point less fit{unit}", parse_math=False)
        left.set_title(f"Chosen: {evidence.chosen.curve.model}", loc="left", fontsize=10)
        if fitted.best:
            legend["best"] = left.axvline(
                fitted.best["flow"], color="grey", linewidth=1, label="best efficiency"
            )
    for axes in panels[-1]:
        axes.set_xlabel("Flow" + f" ({units.get('flow')})" * ("flow" in units), parse_math=False)
    return to_png(figure, list(legend.values()), columns=4)


def pump_test_png(pump: Pump, found: AsFound) -> bytes:
    speed = f", at {pump.rated_rpm:,.0f} rpm" if pump.rated_rpm else ""
    figure, (panels,) = _grid(f"Pump {pump.name}{speed}", 1, 3)
    labels = ("Head (m)", "Shaft power (kW)", "Efficiency (%)")
    for axes, label, seen in zip(
        panels, labels, (found.head, found.shaft_kw, 100 * found.efficiency), strict=True
    ):
        axes.plot(found.flow * HOUR, seen, label="readings", **_POINTS)
        axes.set(xlabel="Flow (m³/h)", ylabel=label)
    for own, label, colour in (
        (pump, "as found", COLOURS[3]),
        (pump.as_new, "catalogue", COLOURS[0]),
    ):
        if own:
            flows = np.linspace(*own.flow_range, 200)
            curves = (own.head(flows), own.rated_shaft_kw(flows), 100 * own.rated_efficiency(flows))
            for axes, values in zip(panels, curves, strict=True):
                axes.plot(flows * HOUR, values, color=colour, label=label)
    return to_png(figure, panels[0].lines[:], columns=3)


def motor_png(name: str, result: Identified) -> bytes:
    figure, (panels,) = _grid(f"Motor {name}", 1, 3)
    loads, seen = np.linspace(0.1, max(1.1, result.loads.max()), 100), 100 * result.loads
    _, kw, factor = result.readings
    efficiency = result.plate.rated_kw * result.loads / kw
    for law, (axes, label, scale, values) in enumerate(
        zip(
            panels, ("Efficiency (%)", "Power factor"), (100, 1), (efficiency, factor), strict=False
        )
    ):
        middle, low, high = scale * result.band(law, loads)
        band = axes.fill_between(
            100 * loads, low, high, color=COLOURS[0], alpha=0.2, label="95 % interval"
        )
        axes.plot(100 * loads, middle, color=COLOURS[0], label="fitted")
        axes.plot(seen, scale * values, label="readings", **_POINTS)
        axes.set(xlabel="Load (%)", ylabel=label)
    rpm = result.plate.synchronous_rpm * (1 - result.laws[2](loads))
    panels[2].plot(result.plate.rated_kw * loads / result.laws[0](loads), rpm, color=COLOURS[0])
    panels[2].plot(kw, result.readings[0], **_POINTS)
    panels[2].set(xlabel="Input power (kW)", ylabel="Speed (rpm)")
    return to_png(figure, [*panels[0].lines, band], columns=3)
