"""Plots of an optimiser's answer."""

import numpy as np
from matplotlib.patches import Patch

from retrofit.core.errors import named
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.report.plots.canvas import NoDataError, Plot
from retrofit.report.plots.styles import (
    COLOURS,
    GREY,
    INK,
    LIMIT,
    PALE,
    RAMP,
    Style,
    scenario_colour,
)
from retrofit.report.plots.sweeps import thin_points
from retrofit.report.plots.time_axis import TimeAxis, shade_tariff_periods
from retrofit.search.optimiser.results import OptimiserResult, Record
from retrofit.study.results.case_result import CaseResult

_MOST_LINES, _MOST_PUMPS = 12, 24


def front(plot: Plot, answer: OptimiserResult) -> None:
    """Plot each candidate's saving against its investment, with those that nothing beats joined."""
    savings = [x["annual_saving"] for x in answer.table("front") if x["annual_saving"] is not None]
    if not savings:
        raise NoDataError("A front needs a search of [optimise.equipment], and a [tariff].")
    axes, tried, comparison = plot.axes, answer.table("candidates"), answer.comparison
    colour = scenario_colour(len(comparison.outcomes) - 1)
    layers: tuple[tuple[list[Record], str, str, Style], ...] = (
        ([x for x in tried if x["limit"]], say("ruled out"), "x", {"color": PALE}),
        ([x for x in tried if not x["limit"]], say("not ruled out"), "o", {"color": RAMP[2]}),
        (
            answer.table("front"),
            say("most saving for the money"),
            "o-",
            {"color": RAMP[0], "drawstyle": "steps-post", "markersize": 5},
        ),
        (
            answer.table("shortlist")[:1],
            say("the choice"),
            "*",
            {"color": colour, "markersize": 15, "markeredgecolor": INK, "markeredgewidth": 0.6},
        ),
    )
    for rows, label, shape, style in layers:
        table = np.array([(x["investment"], x["annual_saving"]) for x in rows], float)
        if len((points := thin_points(plot, *table.reshape(-1, 2).T))[0]):
            plot.key(axes.plot(*points, shape, **{"markersize": 4, **style}), label)
    for row in answer.table("shortlist")[:1]:
        plot.notes.append(say("The choice is {choice}.", choice=plot.localise(row["choice"], 240)))
    low, high = axes.get_ylim()
    floor = min(0, *savings) - 0.5 * max(map(abs, savings)) - 1
    axes.set_ylim(max(low, floor), high)
    if axes.dataLim.y0 < floor:
        plot.notes.append(say("The poorest candidates are below the chart."))
    if (budget := answer.problem.request.budget) is not None and budget < 1.5 * axes.get_xlim()[1]:
        plot.key(axes.axvline(budget, **LIMIT), say("budget"))
    plot.label("x", plot.money(say("Investment"), comparison.currency))
    plot.label("y", plot.money(say("Saving a year"), comparison.currency))


def _switched_pumps(answer: OptimiserResult) -> tuple[CaseResult, list[str]]:
    """Return the answer's result, and the pumps whose switching the search chose."""
    result = answer.comparison.outcomes[-1]
    stations = [x for x in result.units if result.case.stations[x].setup.switching]
    if not (result.bill and stations and answer.parts[-1].kind in ("schedule", "triggers")):
        raise NoDataError("This search chose no switching. Add a `schedule` or `triggers` to it.")
    return result, [x for name in stations for x in result.units[name] if x in result.operations]


def schedule(plot: Plot, answer: OptimiserResult, days: float | None = None) -> None:
    """Plot when each pump runs, as a bar that is as thick as its speed."""
    (result, names), comparison = _switched_pumps(answer), answer.comparison
    if len(names) > _MOST_PUMPS:
        plot.notes.append(
            say(
                "Only the first {shown} of {count} pumps are shown.",
                shown=_MOST_PUMPS,
                count=len(names),
            )
        )
    clock, colour = TimeAxis.of(comparison, days), scenario_colour(len(comparison.outcomes) - 1)
    for i, name in enumerate(names := names[:_MOST_PUMPS]):
        duty = result.operations[name].duty
        hours, half = clock.trace(duty, 0.36 * duty.speed * duty.running)
        plot.axes.fill_between(hours, i - half, i + half, color=colour, linewidth=0)
    plot.key(Patch(color=colour), plot.name(len(comparison.outcomes) - 1, result))
    plot.rows(
        [named("Pump", [plot.localise(x, 20)]) for x in names], 0.3 if len(names) < 9 else 0.18
    )
    plot.height = max(plot.height or 0, 0.9)
    clock.apply_to(plot)
    shade_tariff_periods(plot, comparison, clock, result)


def prices(plot: Plot, answer: OptimiserResult) -> None:
    """Plot the price of a kWh that the scheduled pumps pay."""
    (result, names), clock = _switched_pumps(answer), TimeAxis.of(answer.comparison)
    assert result.steps
    for each in {result.prices[x].tobytes(): result.prices[x] for x in names}.values():
        plot.axes.plot(*clock.trace(result.steps, each), color=GREY, linewidth=1)
    plot.axes.set_ylim(bottom=min(0.0, plot.axes.dataLim.y0))
    clock.apply_to(plot)
    plot.label("y", plot.money(say("Price of a kWh"), answer.comparison.currency), ticks=4)


def tank_levels(plot: Plot, answer: OptimiserResult) -> None:
    """Plot how full the tanks are, for those that fall lowest."""
    run = _switched_pumps(answer)[0].run
    assert run
    ids = [run.network.node_ids[i] for i in run.network.tanks]
    shares = {
        name: 100 * (run.node_pressures[name] - bottom) / (top - bottom)
        for name, (bottom, top) in zip(ids, run.network.tank_limits, strict=True)
        if top > bottom
    }
    if not shares:
        raise NoDataError("The network has no tanks.")
    for i, name in enumerate(sorted(shares, key=lambda x: shares[x].min())[:_MOST_LINES]):
        style: Style = {"color": COLOURS[i % len(COLOURS)], "ls": "-" if i < len(COLOURS) else "--"}
        plot.key(plot.axes.plot(run.start_s / HOUR, shares[name], **style), named("tank", [name]))
    plot.axes.set_ylim(-2, 102)
    TimeAxis.of(answer.comparison).apply_to(plot, None)
    plot.label("y", say("Level (% of its range)"), ticks=4)
