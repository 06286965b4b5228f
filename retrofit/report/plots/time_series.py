"""Plots over the period, with every scenario in its own colour."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from retrofit.control.plan import ControlLog
from retrofit.core.arrays import Array
from retrofit.core.errors import named
from retrofit.core.phrases import Measure, Phrase, amount, say
from retrofit.core.units import HOUR
from retrofit.measurements.loggers import LoggerAgreement
from retrofit.measurements.scada.agreement import TagAgreement
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.report.plots.canvas import NoDataError, Plot, choose_name
from retrofit.report.plots.pumps import PlottedStation, group_named, groups
from retrofit.report.plots.styles import INK, LIMIT, RAMP, Style, scenario_line
from retrofit.report.plots.time_axis import Summary, TimeAxis, shade_tariff_periods, solved_cases
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

Series = Callable[[CaseResult], Array | None]

QUANTITIES: dict[str, tuple[Phrase, Measure]] = {
    "pressure": (say("Pressure"), "pressure"),
    "head": (say("Head"), "head"),
    "flow": (say("Flow"), "flow"),
    "level": (say("Level"), "length"),
}
# A band, so that it shows both where it is held and where it is missed.
_SETPOINT: Style = {"linestyle": "-", "linewidth": 5, "alpha": 0.25, "solid_capstyle": "butt"}
_MOST_READINGS = 1500


def _draw_cases(
    plot: Plot,
    comparison: Comparison,
    days: float | None,
    series: Series,
    no_data: str,
    how: Summary = "mean",
) -> TimeAxis:
    """Draw a line for each case that has this series, and return the time axis."""
    found = [(i, x, series(x)) for i, x in solved_cases(comparison)]
    lines = [(i, x, y) for i, x, y in found if y is not None and not np.isnan(y).all()]
    if not lines:
        raise NoDataError(no_data)
    clock = TimeAxis.of(comparison, days)
    for place, outcome, values in lines:
        assert outcome.steps
        style = scenario_line(place, len(comparison.outcomes), clock.weight)
        line = plot.axes.plot(*clock.trace(outcome.steps, values, how), **style)
        plot.key(line, plot.name(place, outcome))
    clock.apply_to(plot, how)
    shade_tariff_periods(plot, comparison, clock)
    return clock


def _draw_log(plot: Plot, comparison: Comparison, clock: TimeAxis, values: Array | None) -> None:
    if values is not None and (steps := comparison.outcomes[0].steps):
        line = plot.axes.plot(*clock.trace(steps, values), color=INK, linewidth=0.6)
        plot.key(line, say("logged"))


def _from_zero(plot: Plot) -> None:
    plot.axes.set_ylim(0, 1.07 * max(plot.axes.dataLim.y1, 1e-3))


def _widen(plot: Plot, least: float) -> None:
    """Make the y axis at least this tall, so that a setpoint held to a millimetre looks held."""
    low, high = plot.axes.get_ylim()
    spare = max(least - (high - low), 0.1 * (high - low)) / 2
    plot.axes.set_ylim(low - spare, high + spare)


def _blank_cut_off(values: Array) -> Array:
    """Blank the pressures of a node that is cut off, which would flatten every other line."""
    return np.where(values > CUT_OFF_M, values, np.nan)


def power(plot: Plot, comparison: Comparison, days: float | None = None) -> None:
    """Plot the input power of all pumps together."""
    no_data = "No power is known. See the findings."
    clock = _draw_cases(plot, comparison, days, lambda x: x.input_kw, no_data)
    if logged := comparison.outcomes[0].log_duty:
        _draw_log(plot, comparison, clock, logged.log.others.get("power"))
    plot.label("y", say("Input power (kW)"))
    _from_zero(plot)


def _speeds(group: PlottedStation, outcome: CaseResult) -> Array | None:
    """Return a station's speed in % at each step: that of the pump furthest from full speed."""
    duties = [x.duty for x in group.operations(outcome).values()]
    if not duties:
        return None
    first, *others = {id(x): x for x in duties}.values()  # A log's like units may share a duty.
    furthest = np.where(first.running, first.speed, np.nan)
    for duty in others:
        is_nearer = np.abs(duty.speed - 1) <= np.abs(furthest - 1)
        furthest = np.where(duty.running & ~is_nearer, duty.speed, furthest)
    return np.asarray(100 * furthest)


def speed_groups(comparison: Comparison) -> list[PlottedStation]:
    """List the stations that have a drive, or a speed other than the rated one."""
    outcomes = [x for _, x in solved_cases(comparison)]
    return [
        group
        for group in groups(outcomes)
        if any(
            x.unit.drive or ((np.abs(x.duty.speed - 1) > 1e-3) & x.duty.running).any()
            for outcome in outcomes
            for x in group.operations(outcome).values()
        )
    ]


def speed(
    plot: Plot, comparison: Comparison, station: str | None = None, days: float | None = None
) -> None:
    """Plot the speed of one station's pumps."""
    no_data = "Every pump runs at its rated speed. Give a station a `drive` and a `control`."
    if not (among := speed_groups(comparison)):
        raise NoDataError(no_data)
    group = group_named(among, station)
    _draw_cases(plot, comparison, days, lambda x: _speeds(group, x), no_data)
    plot.heading = group.title
    plot.label("y", say("Speed (% of rated)"), ticks=5)
    _widen(plot, 10)


def customers(plot: Plot, comparison: Comparison, lowest: bool, days: float | None = None) -> None:
    """Plot the lowest or the highest pressure of any customer."""
    factor = plot.display.factor("pressure")

    def extreme(outcome: CaseResult) -> Array | None:
        if not (outcome.run and outcome.run.network.customers.size):
            return None
        found = outcome.run.pressures
        values = found.lowest if lowest else found.highest
        if (values <= CUT_OFF_M).any():
            plot.notes.append(say("A customer that is cut off is drawn at zero."))
        return factor * np.where(values > CUT_OFF_M, values, 0.0)

    no_data = "Customers' pressures need a [network] with demands."
    _draw_cases(plot, comparison, days, extreme, no_data, "least" if lowest else "most")
    limit = (
        comparison.source.limits.min_pressure if lowest else comparison.source.limits.max_pressure
    )
    if limit is not None:
        plot.key(plot.axes.axhline(factor * limit, **LIMIT), say("limit"))
    plot.heading = say("The customer with the highest pressure")
    if lowest:
        plot.heading = say("The customer with the lowest pressure")
    plot.label("y", *QUANTITIES["pressure"], ticks=5)
    _widen(plot, 2 * factor)


def _holds(outcome: CaseResult) -> tuple[ControlLog, ...]:
    return outcome.steps.held if outcome.steps else ()


def holds(comparison: Comparison) -> list[tuple[str, str]]:
    """List each kind of setpoint that some station holds, with that station."""
    found = (x.hold for _, outcome in solved_cases(comparison) for x in _holds(outcome))
    return list(dict.fromkeys((x.quantity.name, x.station) for x in found))


def _setpoints(
    plot: Plot,
    comparison: Comparison,
    clock: TimeAxis,
    which: Callable[[ControlLog], bool],
    scale: float,
) -> None:
    each = [(i, x, held) for i, x in solved_cases(comparison) for held in filter(which, _holds(x))]
    for place, outcome, held in each:
        assert outcome.steps
        style = scenario_line(place, len(comparison.outcomes)) | _SETPOINT
        plot.axes.plot(*clock.trace(outcome.steps, scale * held.setpoint), **style)
    if each:
        plot.key(Line2D([], [], color=INK, **_SETPOINT), say("setpoint"))


def controlled_value(
    plot: Plot,
    comparison: Comparison,
    kind: str,
    station: str | None = None,
    days: float | None = None,
) -> None:
    """Plot the value that a station holds, beside its setpoint."""
    no_data = f'No station holds a {kind}. Give one a `control` with hold = "{kind}".'
    if not (among := [PlottedStation(x) for own, x in holds(comparison) if own == kind]):
        raise NoDataError(no_data)
    group, (label, measure) = group_named(among, station), QUANTITIES[kind]
    scale = plot.flow if kind == "flow" else plot.display.factor(measure)

    def ours(x: ControlLog) -> bool:
        return (x.hold.quantity.name, x.hold.station) == (kind, group.station)

    def value(outcome: CaseResult) -> Array | None:
        if (found := next(filter(ours, _holds(outcome)), None)) is None:
            return None
        if kind == "level" and outcome.run and found.hold.node:
            return scale * outcome.run.node_pressures[found.hold.node]
        return scale * _blank_cut_off(found.value)

    _setpoints(plot, comparison, _draw_cases(plot, comparison, days, value, no_data), ours, scale)
    plot.heading, plot.height = say("{station}: what is held", station=group.title), 1.0
    plot.label("y", label, measure, ticks=4)
    _widen(plot, 0.1 * plot.axes.dataLim.y1 if kind == "flow" else 2 * scale)


def station_head(plot: Plot, comparison: Comparison, days: float | None = None) -> None:
    """Plot the head across a station that has a log or a pipeline."""
    scale = plot.display.factor("head")
    no_data = "A station's head needs a [log] or a [system], and its `pump`."
    clock = _draw_cases(
        plot, comparison, days, lambda x: scale * x.log_duty.head if x.log_duty else None, no_data
    )
    today = comparison.outcomes[0]
    if today.log_duty and not today.pipeline_duty and (head := today.log_duty.log.head) is not None:
        _draw_log(
            plot, comparison, clock, np.where(today.log_duty.log.flow > 0, scale * head, np.nan)
        )
    _setpoints(plot, comparison, clock, lambda x: x.hold.quantity.name == "head", scale)
    plot.label("y", *QUANTITIES["head"], ticks=5)
    _widen(plot, 2 * scale)


def station_flow(plot: Plot, comparison: Comparison, days: float | None = None) -> None:
    """Plot the flow of a station that has a log or a pipeline."""
    today = comparison.outcomes[0]

    def flow(outcome: CaseResult) -> Array | None:
        if not outcome.log_duty:
            return None
        own = (
            outcome is today or outcome.pipeline_duty or outcome.case.network_changes.demand_growth
        )
        return plot.flow * outcome.log_duty.flow if own else None

    clock = _draw_cases(
        plot, comparison, days, flow, "A station's flow needs a [log] or a [system]."
    )
    if any(flow(x) is None for _, x in solved_cases(comparison)):
        plot.notes.append(say("A scenario with no line of flow has the baseline's."))
    _setpoints(plot, comparison, clock, lambda x: x.hold.quantity.name == "flow", plot.flow)
    plot.label("y", *QUANTITIES["flow"], ticks=5)
    _from_zero(plot)


def _limits(run: Simulation) -> dict[str, Any]:
    network = run.network
    return {network.node_ids[i]: x for i, x in zip(network.tanks, network.tank_limits, strict=True)}


def tanks_by_variation(comparison: Comparison) -> list[str]:
    """List the tanks, first those that scenarios change most and whose levels move most."""
    runs = [x.run for _, x in solved_cases(comparison) if x.run]

    def interest(name: str) -> float:
        each = np.array(
            [
                np.interp(runs[0].start_s, x.start_s, x.node_pressures[name])
                for x in runs
                if name in x.node_pressures
            ]
        )
        return float(2 * np.ptp(each, axis=0).mean() + np.ptp(each)) / (np.ptp(limits[name]) or 1)

    limits = _limits(runs[0]) if runs else {}
    return sorted(limits, key=interest, reverse=True)


def _level(clock: TimeAxis, run: Simulation, node: str) -> tuple[Array, Array]:
    """Return the points of a tank's level, which changes steadily through each step."""
    levels = run.node_pressures[node]
    if clock.every_s:
        return clock.trace(run, (levels + np.append(levels[1:], levels[-1])) / 2)
    shown = slice(int(run.start_s.searchsorted(clock.shown_s)) + 1)
    return run.start_s[shown] / HOUR, levels[shown]


def tank(
    plot: Plot,
    comparison: Comparison,
    name: str | None = None,
    days: float | None = None,
    ticks: int = 9,
) -> None:
    """Plot one tank's level."""
    if not (tanks := tanks_by_variation(comparison)):
        raise NoDataError("Tank levels need a [network] that has tanks.")
    name, clock = choose_name(name, tanks, "tank"), TimeAxis.of(comparison, days)
    scale, limits = plot.display.factor("length"), set[float]()
    for place, outcome in solved_cases(comparison):
        if outcome.run and name in outcome.run.node_pressures:
            hours, levels = _level(clock, outcome.run, name)
            style = scenario_line(place, len(comparison.outcomes), 0.8)
            plot.key(plot.axes.plot(hours, scale * levels, **style), plot.name(place, outcome))
            limits.update(_limits(outcome.run)[name])
    lines = [plot.axes.axhline(scale * x, **LIMIT) for x in sorted(limits)]
    plot.key(lines, say("minimum and maximum level"))
    clock.apply_to(plot, ticks=ticks)
    shade_tariff_periods(plot, comparison, clock)
    plot.heading = named("Tank", [name])
    plot.label("y", *QUANTITIES["level"], ticks=5)


def logger(plot: Plot, comparison: Comparison, found: LoggerAgreement, ticks: int = 9) -> None:
    """Plot a logger's pressures beside the model's."""
    run, clock = comparison.outcomes[0].run, TimeAxis.of(comparison)
    assert run
    is_tank = found.node in _limits(run)
    label, measure = QUANTITIES["level" if is_tank else "pressure"]
    scale = plot.display.factor(measure)
    if is_tank:
        hours, modelled = _level(clock, run, found.node)
    else:
        hours, modelled = clock.trace(run, _blank_cut_off(run.node_pressures[found.node]))
    plot.key(plot.axes.plot(hours, scale * modelled, **scenario_line(0, 1, 0.6)), say("model"))
    every = math.ceil(len(found.logged) / _MOST_READINGS) or 1
    readings = plot.axes.plot(
        found.time_s[::every] / HOUR,
        scale * found.logged[::every],
        "o",
        color=RAMP[1],
        markersize=3.5 if len(found.logged) < 300 else 1.5,
        markeredgewidth=0,
        zorder=1.5,
    )
    plot.key(readings, say("logger"))
    if every > 1:
        plot.notes.append(say("One reading in {count:,} is drawn.", count=every))
    plot.heading = say("Node {node}: no reading could be compared", node=found.node)
    if found.bias_m is not None and found.rmse_m is not None:
        plot.heading = say(
            "Node {node}: bias {bias}, RMSE {rmse}",
            node=found.node,
            bias=amount(found.bias_m, "+z,.2f", measure),
            rmse=amount(found.rmse_m, ",.2f", measure),
        )
    clock.apply_to(plot, ticks=ticks)
    plot.label("y", label, measure, ticks=5)
    _widen(plot, 2 * scale)


def scada_tag(plot: Plot, found: TagAgreement) -> None:
    """Plot the model's values against a tag's readings. A right model lies on the diagonal."""
    scale = found.scale * (plot.display.factor(found.measure) if found.measure else 1.0)
    logged, modelled = scale * found.logged, scale * found.modelled
    ends = [min(logged.min(), modelled.min()), max(logged.max(), modelled.max())]
    plot.axes.plot(ends, ends, color=INK, linewidth=0.8)
    plot.axes.plot(logged, modelled, "o", color=RAMP[1], markersize=2.5, markeredgewidth=0)
    plot.heading = found.describe()
    plot.label("x", say("Logged") if found.measure else say("Logged (kW)"), found.measure, 4)
    plot.label("y", say("Model") if found.measure else say("Model (kW)"), found.measure, 4)
