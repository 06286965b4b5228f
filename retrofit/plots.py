"""Plots of results, each on one Matplotlib Axes.

Every function takes what was found, and the Axes to draw on; with none, it makes a figure with
pyplot. It returns the Axes. `units` is "SI" or "US", and `language` is "en" or "pt-BR"; by default
they are the study's. Over time, x is in hours from the start, and `days` keeps only the first few.
"""

import math
import textwrap
from collections.abc import Callable
from numbers import Real
from typing import Any, Literal, TypeVar, get_args

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from retrofit import api
from retrofit.core.errors import InputError
from retrofit.core.phrases import DisplaySettings, Language, System, joined
from retrofit.report.documents.display import asked_for, display_for
from retrofit.report.plots import answers, curves, day, designs, maps, money, pumps, sweeps
from retrofit.report.plots import money as bars
from retrofit.report.plots.canvas import Plot, case_name, legend, one_of
from retrofit.report.plots.pumps import group_named, groups

__all__ = [
    "bill",
    "cash_flow",
    "design_point",
    "diameters",
    "energy",
    "family",
    "fit",
    "front",
    "logger",
    "monthly_bills",
    "moody",
    "motor_test",
    "network",
    "npsh",
    "operating_point",
    "pareto",
    "power",
    "pressure",
    "pump_curves",
    "pump_test",
    "schedule",
    "speed",
    "sweep",
    "tanks",
    "tornado",
    "uncertainty",
    "zones",
]

_T = TypeVar("_T")
_Pressure = Literal[
    "lowest", "highest", "head", "flow", "held_pressure", "held_head", "held_flow", "held_level"
]
_MADE_BY = {
    api.Results: "the Results of retrofit.run or retrofit.audit",
    api.ScenarioResult: 'one scenario\'s result, such as results.baseline or results["name"]',
    api.Sweep: "the Sweep of retrofit.sweep",
    api.Optimisation: "the Optimisation of retrofit.optimise",
    api.Design: "the Design of retrofit.design",
    api.Zones: "the Zones of retrofit.zones",
    api.Fits: "the Fits of retrofit.fit",
    api.FieldTests: "the FieldTests of retrofit.field_tests",
}


def _checked(found: Any, kind: type[_T]) -> _T:
    if not isinstance(found, kind):
        raise InputError(f"This plot takes {_MADE_BY[kind]}, but got {type(found).__name__}.")
    return found


def _days(days: Any) -> float | None:
    if days is not None and not (isinstance(days, Real) and 0 < float(days) < math.inf):
        raise InputError("Option days: give a number above zero.")
    return None if days is None else float(days)


def _place(found: api.ScenarioResult) -> int:
    return [x.case.name for x in found._comparison.outcomes].index(found.name)


def _plain_voice(units: System | None, language: Language | None) -> DisplaySettings:
    asked = asked_for(units, language)
    return DisplaySettings(asked.units or "SI", asked.language)


def _new_axes() -> Axes:
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(9, 5), layout="constrained")[1]


def _draw(ax: Axes | None, display: DisplaySettings, draw: Callable[..., None], *of: Any) -> Axes:
    if not isinstance(ax, Axes | None):
        raise InputError(f"Option ax: give one Matplotlib Axes or None, not {type(ax).__name__}.")
    plot = Plot(display, _new_axes if ax is None else lambda: ax)
    draw(plot, *of)
    notes = textwrap.wrap(plot.said(joined(" ", dict.fromkeys(plot.notes))), 100)
    if lines := [plot.said(plot.heading, 100)] * bool(plot.heading) + notes:
        plot.axes.set_title("\n".join(lines), loc="left", fontsize="medium", parse_math=False)
    # Someone else's figure may have no room outside the Axes.
    where: dict[str, Any] = {"loc": "best"}
    if ax is None and isinstance(figure := plot.axes.figure, Figure):
        height = plot.height + 1.2 if plot.height else 5
        figure.set_figheight(max(height, 0.2 * len(plot.keys) + 1, 2.5))
        beside = plot.axes.transAxes + ScaledTranslation(plot.right / 72, 0, figure.dpi_scale_trans)
        where = {
            "loc": "upper left",
            "bbox_to_anchor": (1, 1),
            "bbox_transform": beside,
            "frameon": False,
        }
    if plot.keys:
        legend(plot.axes.legend, plot.keys, fontsize="small", labelspacing=plot.spacing, **where)
    return plot.axes


def cash_flow(
    found: api.Results,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Each scenario's cumulative discounted cash flow, by year."""
    comparison = _checked(found, api.Results)._comparison
    return _draw(ax, display_for(comparison, units, language), money.cash_flow, comparison)


def power(
    found: api.Results,
    ax: Axes | None = None,
    *,
    days: float | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """The input power of all pumps, over the tariff's periods."""
    comparison = _checked(found, api.Results)._comparison
    return _draw(ax, display_for(comparison, units, language), day.power, comparison, _days(days))


def speed(
    found: api.Results,
    ax: Axes | None = None,
    *,
    station: str | None = None,
    days: float | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """One station's speed; by default, of the driven one that uses most energy."""
    comparison = _checked(found, api.Results)._comparison
    return _draw(
        ax, display_for(comparison, units, language), day.speed, comparison, station, _days(days)
    )


def pressure(
    found: api.Results,
    ax: Axes | None = None,
    *,
    show: _Pressure | None = None,
    station: str | None = None,
    days: float | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """The "lowest" or "highest" customer's pressure; a log's or a pipeline's "head" or "flow"; or
    what a `station` holds, with its setpoint. By default, "lowest" or else "head".
    """
    comparison = _checked(found, api.Results)._comparison
    display, first = display_for(comparison, units, language), _days(days)
    shown = one_of(
        show or ("lowest" if comparison.source.model else "head"), get_args(_Pressure), "`show`"
    )
    if shown.startswith("held_"):
        return _draw(ax, display, day.held, comparison, shown.removeprefix("held_"), station, first)
    if station is not None:
        raise InputError('Option station goes with what it holds, as in show="held_pressure".')
    if shown in ("lowest", "highest"):
        return _draw(ax, display, day.customers, comparison, shown == "lowest", first)
    return _draw(
        ax, display, day.station_head if shown == "head" else day.station_flow, comparison, first
    )


def tanks(
    found: api.Results,
    ax: Axes | None = None,
    *,
    tank: str | None = None,
    days: float | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """One tank's level and limits; by default, of the one that varies most."""
    comparison = _checked(found, api.Results)._comparison
    return _draw(
        ax, display_for(comparison, units, language), day.tank, comparison, tank, _days(days)
    )


def bill(
    found: api.Results,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Each scenario's bill for the year, by item."""
    comparison = _checked(found, api.Results)._comparison
    return _draw(ax, display_for(comparison, units, language), bars.bill, comparison)


def monthly_bills(
    found: api.Results,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Each scenario's twelve bills. x is the month, from 1."""
    comparison = _checked(found, api.Results)._comparison
    return _draw(ax, display_for(comparison, units, language), money.monthly_bills, comparison)


def energy(
    found: api.Results,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Where each scenario's energy goes, in kWh a day."""
    comparison = _checked(found, api.Results)._comparison
    return _draw(ax, display_for(comparison, units, language), bars.energy, comparison)


def uncertainty(
    found: api.Results,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """The chance of at least each NPV. It needs [uncertainty]."""
    comparison = _checked(found, api.Results)._comparison
    return _draw(ax, display_for(comparison, units, language), money.uncertainty, comparison)


def pump_curves(
    found: api.ScenarioResult,
    ax: Axes | None = None,
    *,
    station: str | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Operating points on the pumps' curves, with areas by hours.

    `station` may be a pump that is in none. By default, it is the one that uses most energy.
    """
    comparison, outcome = _checked(found, api.ScenarioResult)._comparison, found._outcome
    if not (among := groups([outcome])):
        raise InputError(f'No pump runs in "{found.name}". See its findings.')

    def draw(plot: Plot) -> None:
        pumps.pump_curves(plot, group := group_named(among, station), _place(found), outcome)
        plot.heading = joined(": ", (group.title, case_name(outcome)))

    return _draw(ax, display_for(comparison, units, language), draw)


def tornado(
    found: api.ScenarioResult,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """The NPV at each end of each input's range. It needs [uncertainty]."""
    comparison = _checked(found, api.ScenarioResult)._comparison
    return _draw(
        ax, display_for(comparison, units, language), money.tornado, comparison, _place(found)
    )


def network(
    found: api.ScenarioResult,
    ax: Axes | None = None,
    *,
    hour: int | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """A map of customers' pressures at an hour from the start; by default, the worst."""
    comparison, outcome = _checked(found, api.ScenarioResult)._comparison, found._outcome
    return _draw(
        ax, display_for(comparison, units, language), maps.pressures, comparison, outcome, hour
    )


def logger(
    found: api.ScenarioResult,
    ax: Axes | None = None,
    *,
    node: str | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """A logger's readings beside the model; by default, the first's. The baseline has them."""
    comparison, outcome = _checked(found, api.ScenarioResult)._comparison, found._outcome
    if not (known := {x.node: x for x in outcome.loggers}):
        raise InputError("There are no loggers here. Add [loggers], and plot results.baseline.")
    chosen = known[one_of(node, known, "logger")]
    return _draw(ax, display_for(comparison, units, language), day.logger, comparison, chosen)


def sweep(
    found: api.Sweep,
    ax: Axes | None = None,
    *,
    key: str | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """The best figure against what was varied; or every row's, against one `key`."""
    swept = _checked(found, api.Sweep)._swept
    return _draw(ax, display_for(swept, units, language), sweeps.sweep, swept, key)


def pareto(
    found: api.Sweep,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Every row on the first two goals, and the Pareto set."""
    swept = _checked(found, api.Sweep)._swept
    return _draw(ax, display_for(swept, units, language), sweeps.pareto, swept)


def front(
    found: api.Optimisation,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Each candidate's saving against its investment."""
    answer = _checked(found, api.Optimisation)._answer
    return _draw(ax, display_for(answer.comparison, units, language), answers.front, answer)


def schedule(
    found: api.Optimisation,
    ax: Axes | None = None,
    *,
    days: float | None = None,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """When each pump runs, over the tariff's periods. A thinner bar is a lower speed."""
    answer = _checked(found, api.Optimisation)._answer
    return _draw(
        ax, display_for(answer.comparison, units, language), answers.schedule, answer, _days(days)
    )


def operating_point(
    found: api.Design,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Each scenario's pumps and system, and where they meet."""
    designed = _checked(found, api.Design)._designed
    return _draw(ax, display_for(designed, units, language), designs.operating_point, designed)


def design_point(
    found: api.Design,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """Reaching the design flow by speed, trim and throttle."""
    designed = _checked(found, api.Design)._designed
    return _draw(ax, display_for(designed, units, language), designs.design_point, designed)


def family(
    found: api.Design,
    ax: Axes | None = None,
    *,
    by: Literal["speed", "trim"] = "speed",
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """The pump at several speeds or trims, with lines of equal efficiency."""
    designed = _checked(found, api.Design)._designed
    return _draw(
        ax,
        display_for(designed, units, language),
        designs.family,
        designed,
        one_of(by, ("speed", "trim"), "family by"),
    )


def npsh(
    found: api.Design,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """NPSH available and required, against flow."""
    designed = _checked(found, api.Design)._designed
    return _draw(ax, display_for(designed, units, language), designs.npsh, designed)


def diameters(
    found: api.Design,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """The life-cycle cost of each size of pipe."""
    designed = _checked(found, api.Design)._designed
    return _draw(ax, display_for(designed, units, language), designs.diameters, designed)


def moody(
    found: api.Design,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """The pipes on Moody's chart."""
    designed = _checked(found, api.Design)._designed
    return _draw(ax, display_for(designed, units, language), designs.moody, designed)


def zones(
    found: api.Zones,
    ax: Axes | None = None,
    *,
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """A map of the pressure zones, with each one's critical node."""
    comparison = _checked(found, api.Zones)._comparison
    return _draw(ax, display_for(comparison, units, language), maps.zones, comparison)


def fit(
    found: api.Fits,
    ax: Axes | None = None,
    *,
    pump: str | None = None,
    curve: Literal["head", "power", "efficiency", "npsh"] = "head",
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """One curve's points and models; by default, the first pump's, in the points' own units."""
    known = {x.curves.name: x for x in _checked(found, api.Fits)._fitted}
    fitted = known[one_of(pump, known, "pump")]
    quantity = one_of(curve, fitted.fits, "curve")
    return _draw(ax, _plain_voice(units, language), curves.fit, fitted, quantity, units is not None)


def pump_test(
    found: api.FieldTests,
    ax: Axes | None = None,
    *,
    pump: str | None = None,
    curve: Literal["head", "power", "efficiency"] = "head",
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """A pump's readings and its curve as found, beside the catalogue's."""
    catalogue = _checked(found, api.FieldTests)._catalogue
    if not (tests := catalogue.pump_tests):
        raise InputError('No pump has a `test`. Add one, as in test = "readings.csv".')
    name, shown = one_of(pump, tests, "tested pump"), one_of(curve, curves.PUMP_CURVES, "curve")
    display = _plain_voice(units, language)
    return _draw(ax, display, curves.pump_test, catalogue.pump(name), tests[name].found, shown)


def motor_test(
    found: api.FieldTests,
    ax: Axes | None = None,
    *,
    motor: str | None = None,
    curve: Literal["efficiency", "power_factor", "speed"] = "efficiency",
    units: System | None = None,
    language: Language | None = None,
) -> Axes:
    """A motor's readings, and the curve that is fitted to them."""
    if not (tests := _checked(found, api.FieldTests)._catalogue.motor_tests):
        raise InputError('No motor has a `test`. Add one, as in test = "readings.csv".')
    name, shown = one_of(motor, tests, "tested motor"), one_of(curve, curves.MOTOR_CURVES, "curve")
    return _draw(ax, _plain_voice(units, language), curves.motor_test, tests[name].result, shown)
