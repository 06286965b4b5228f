"""Curves against flow or load: fits, a pump as found, and a motor from its readings."""

from functools import partial

import numpy as np
from matplotlib.lines import Line2D

from retrofit.core.phrases import DisplaySettings, Measure, say, unit
from retrofit.core.units import factor
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.curve_selection import Quantity
from retrofit.equipment.pump import PumpModel
from retrofit.measurements.motor_test import MotorTestFit
from retrofit.measurements.pump_test import AsFound
from retrofit.report.plots.canvas import NoDataError, Plot, in_unit
from retrofit.report.plots.layout import FigureLayout
from retrofit.report.plots.styles import COLOURS, Style
from retrofit.study.catalogue.curves import FittedCurves

PUMP_CURVES = ("head", "power", "efficiency")
MOTOR_CURVES = ("efficiency", "power_factor", "speed")

_POINTS: Style = {"color": "black", "marker": "o", "markersize": 4, "linestyle": "", "zorder": 4}
_DASHES = ("--", ":", "-.")
LABELS = {
    "head": say("Head"),
    "power": say("Shaft power"),
    "efficiency": say("Efficiency"),
    "npsh": say("NPSH required"),
}
_ACROSS = 720


def _shown_unit(
    plot: Plot, fitted: FittedCurves, quantity: str, convert: bool
) -> tuple[float, str | None]:
    """Return the factor from the points' own unit to the unit that is shown, and that unit."""
    if quantity == "efficiency":
        return 100.0, "%"
    own = fitted.curves.units.get(quantity)
    if not (own and convert):
        return 1.0, own
    if quantity == "power":
        return factor(own, "power"), "kW"
    if quantity == "flow":
        return factor(own, "flow") * plot.flow, unit("flow")
    return factor(own, "head") * plot.display.factor("head"), unit("head")


def fit(
    plot: Plot,
    fitted: FittedCurves,
    quantity: Quantity,
    convert: bool = False,
    residuals: bool = False,
) -> None:
    """Plot each model through the points, the chosen one thick.

    The units are the points' own, unless told to `convert`.
    """
    selection, axes = fitted.fits[quantity], plot.axes
    (across, of_flow), (up, own) = (
        _shown_unit(plot, fitted, x, convert) for x in ("flow", quantity)
    )
    models = list(dict.fromkeys(x.curve.model for y in fitted.fits.values() for x in y.candidates))
    flows, values = np.array(selection.points).T
    low, high = (flows[0], flows[-1]) if len(flows) > 1 else (0, 1.5 * flows[0])
    fine = np.linspace(low, high, 200)
    if not residuals:
        plot.key(axes.plot(across * flows, up * values, **_POINTS), say("points"))
        plot.heading = say("Chosen: {model}", model=selection.chosen.curve.model)
    for candidate in selection.candidates:
        cycle, colour = divmod(models.index(candidate.curve.model), len(COLOURS))
        style: Style = {"color": COLOURS[colour], "linewidth": 1, "linestyle": _DASHES[cycle % 3]}
        plot.key(Line2D([], [], **style), candidate.curve.model)
        if candidate is selection.chosen:
            style |= {"linewidth": 2.5, "linestyle": "-", "zorder": 3}
        if residuals:
            axes.plot(across * flows, up * candidate.residuals, marker=".", **style)
        else:
            axes.plot(across * fine, up * candidate.curve.function(fine), **style)
    if fitted.best and not residuals:
        best = axes.axvline(across * fitted.best["flow"], color="grey", linewidth=1)
        plot.key(best, say("best efficiency"))
    plot.label("x", in_unit(say("Flow"), of_flow))
    plot.label("y", in_unit(say("Point less fit") if residuals else LABELS[quantity], own))


def pump_curve(plot: Plot, pump: PumpModel, points: Points, quantity: Quantity) -> None:
    """Plot the curve that a study uses for a pump at rated speed, through any points given."""
    laws = {
        "head": pump.head.with_droop,
        "power": pump.rated_shaft_kw,
        "efficiency": pump.rated_efficiency,
        "npsh": pump.npsh,
    }
    if (law := laws[quantity]) is None:
        raise NoDataError("The pump has no NPSH points.")
    measure: Measure | None = "head" if quantity in ("head", "npsh") else None
    up = 100 if quantity == "efficiency" else plot.display.factor(measure)
    given, values = np.reshape(points, (-1, 2)).T
    low, high = (given[0], given[-1]) if len(given) > 1 else pump.flow_range
    flows = np.linspace(low, high, 100)
    plot.key(plot.axes.plot(flows * plot.flow, up * law(flows), color=COLOURS[0]), say("fitted"))
    if points:
        plot.key(plot.axes.plot(given * plot.flow, up * values, **_POINTS), say("points"))
    if pump.best_flow:
        best = plot.axes.axvline(pump.best_flow * plot.flow, color="grey", linewidth=1)
        plot.key(best, say("best efficiency"))
    plot.label("x", say("Flow"), "flow")
    own_unit = {"power": "kW", "efficiency": "%"}.get(quantity)
    plot.label("y", in_unit(LABELS[quantity], own_unit), measure)


def pump_test(plot: Plot, pump: PumpModel, found: AsFound, curve: str) -> None:
    """Plot a tested pump's readings and its curve as found, beside the catalogue's."""
    measure: Measure | None = "head" if curve == "head" else None
    up = 100 if curve == "efficiency" else plot.display.factor(measure)
    seen = {"head": found.head, "power": found.shaft_kw, "efficiency": found.efficiency}[curve]
    plot.key(plot.axes.plot(found.flow * plot.flow, up * seen, **_POINTS), say("readings"))
    for own, label, colour in (
        (pump, say("as found"), COLOURS[3]),
        (pump.as_new, say("catalogue"), COLOURS[0]),
    ):
        if own:
            flows = np.linspace(*own.flow_range, 200)
            laws = own.head(flows), own.rated_shaft_kw(flows), own.rated_efficiency(flows)
            values = laws[PUMP_CURVES.index(curve)]
            plot.key(plot.axes.plot(flows * plot.flow, up * values, color=colour), label)
    plot.label("x", say("Flow"), "flow", ticks=4)
    plot.label("y", in_unit(LABELS[curve], {"power": "kW", "efficiency": "%"}.get(curve)), measure)


def motor_test(plot: Plot, result: MotorTestFit, curve: str) -> None:
    """Plot a tested motor's readings and the curve that was fitted to them."""
    axes, plate, (rpm, kw, power_factor) = plot.axes, result.plate, result.readings
    loads = np.linspace(0.1, max(1.1, result.loads.max()), 100)
    if curve == "speed":
        fitted = plate.synchronous_rpm * (1 - result.laws[2](loads))
        line = axes.plot(plate.rated_kw * loads / result.laws[0](loads), fitted, color=COLOURS[0])
        points = axes.plot(kw, rpm, **_POINTS)
        labels = say("Input power (kW)"), say("Speed (rpm)")
    else:
        law = MOTOR_CURVES.index(curve)
        seen = power_factor if law else 100 * plate.rated_kw * result.loads / kw
        middle, low, high = (1 if law else 100) * result.band(law, loads)
        band = axes.fill_between(100 * loads, low, high, color=COLOURS[0], alpha=0.2)
        plot.key(band, say("95 % interval"))
        line = axes.plot(100 * loads, middle, color=COLOURS[0])
        points = axes.plot(100 * result.loads, seen, **_POINTS)
        labels = say("Load (%)"), say("Power factor") if law else LABELS[curve] + " (%)"
    plot.key(line, say("fitted"))
    plot.key(points, say("readings"))
    plot.label("x", labels[0], ticks=5)
    plot.label("y", labels[1])


def fit_png(fitted: FittedCurves) -> bytes:
    """Draw each fitted curve beside its residuals."""
    draws = [
        partial(fit, fitted=fitted, quantity=x, residuals=y)
        for x in fitted.fits
        for y in (False, True)
    ]
    figure = FigureLayout(DisplaySettings(), draws, 2.2, columns=2, across=_ACROSS)
    return figure.png(fitted.curves.name)


def pump_test_png(pump: PumpModel, found: AsFound) -> bytes:
    """Draw a tested pump's head, power and efficiency side by side."""
    speed = f", at {pump.rated_rpm:,.0f} rpm" if pump.rated_rpm else ""
    draws = [partial(pump_test, pump=pump, found=found, curve=x) for x in PUMP_CURVES]
    figure = FigureLayout(DisplaySettings(), draws, columns=3, across=_ACROSS)
    return figure.png(f"Pump {pump.name}{speed}")


def motor_png(name: str, result: MotorTestFit) -> bytes:
    """Draw a tested motor's efficiency, power factor and speed side by side."""
    draws = [partial(motor_test, result=result, curve=x) for x in MOTOR_CURVES]
    return FigureLayout(DisplaySettings(), draws, columns=3, across=_ACROSS).png(f"Motor {name}")
