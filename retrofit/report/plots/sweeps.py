"""A sweep's best figure against what was varied, and its Pareto set."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import CenteredNorm
from matplotlib.patches import Patch

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError
from retrofit.core.phrases import Measure, joined, say, unit
from retrofit.report.documents.sweep_table import amounts, cell_value
from retrofit.report.plots.canvas import NoDataError, Plot, choose_name, in_unit
from retrofit.report.plots.styles import BROWN, EARTH, INK, LIMIT, PALE, RAMP, Style
from retrofit.search.sweep.results import SweepResults

_MOST_NAMES, _MOST_TICKS, _MOST_PANELS, _MOST_POINTS = 25, 11, 6, 2500
_OUT = say("infeasible, ruled out or failed")
_LINES = (RAMP[0], BROWN, RAMP[2], INK, RAMP[1], EARTH[2])
_LABELS = {
    "npv": say("NPV"),
    "annual_saving": say("Saving a year"),
    "annual_cost": say("The year's bill"),
    "investment": say("Investment"),
    "annual_energy_kwh": say("Energy (kWh a year)"),
    "min_pressure_m": say("Lowest pressure"),
    "max_pressure_m": say("Highest pressure"),
    "peak_kw": say("Peak (kW)"),
}
_MONEY = ("npv", "annual_saving", "annual_cost", "investment")
_MEASURES: dict[str, Measure] = {"min_pressure_m": "pressure", "max_pressure_m": "pressure"}


@dataclass(frozen=True)
class _SweepAxis:
    """The values of one varied key, as an axis shows them."""

    label: str
    names: list[str]
    numbers: list[float] | None
    is_condition: bool = False


def _axis_of_key(plot: Plot, swept: SweepResults, place: int) -> _SweepAxis:
    """Make the axis of a varied key, in the study's own words and units."""
    key, values = swept.plan.space.keys[place], swept.plan.space.values[place]
    found = amounts(values) if key.path[-1] not in ("pump", "motor") else None
    if found is None:
        names = [plot.localise(str(cell_value(x)), 32) for x in values]
        return _SweepAxis(key.name, names, None, key in swept.conditions)
    names = [plot.display.number(x, "z,.0f" if abs(x) >= 1000 else "z.6g") for x in found[0]]
    return _SweepAxis(in_unit(key.name, found[1]), names, found[0], key in swept.conditions)


def _result_values(plot: Plot, swept: SweepResults, key: str) -> tuple[Array, str]:
    """Return every row's value of a result key, and its label.

    A key with no label here has its unit in its name.
    """
    measure, label = _MEASURES.get(key), _LABELS.get(key, key)
    label = plot.money(label, swept.overview.currency) if key in _MONEY else label
    values = plot.display.factor(measure) * swept.column(key)
    return values, in_unit(label, measure and unit(measure))


def _label_axis(
    plot: Plot,
    which: Literal["x", "y"],
    label: str,
    names: list[str] | None = None,
    most: int = _MOST_NAMES,
    letters: int = 70,
) -> None:
    plot.label(which, plot.localise(label, letters), ticks=6 if letters > 50 else 4)
    if names is None:
        return
    places = range(0, len(names), math.ceil(len(names) / most))
    turned = which == "x" and len(places) * max(len(names[i]) for i in places) > 1.1 * letters
    slant: Style = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if turned else {}
    axis = plot.axes.xaxis if which == "x" else plot.axes.yaxis
    axis.set_ticks(places, [names[i] for i in places], parse_math=False, **slant)


def _require_ranked_rows(swept: SweepResults) -> None:
    if not swept.ranked.size:
        raise NoDataError("No row is both feasible and fit to recommend. See the sweep's reasons.")


def panels(swept: SweepResults) -> list[str | None]:
    """List the keys that get a plot each. A grid is one plot, and samples have one for each key."""
    space = swept.plan.space
    if space.shape[-1] == 1:
        return [None]
    places = [*range(space.grid_keys.stop, len(space.keys)), *space.grid_keys][:_MOST_PANELS]
    return [space.keys[i].name for i in places]


def sweep(plot: Plot, swept: SweepResults, key: str | None = None, letters: int = 70) -> None:
    """Plot the ranked figure over the grid, or every row against one `key`.

    `letters` is how many letters fit across the plot.
    """
    _require_ranked_rows(swept)
    if (key := key or panels(swept)[0]) is None:
        return _grid(plot, swept)
    space = swept.plan.space
    known = {space.keys[i].name: i for i in range(space.grid_keys.start, len(space.keys))}
    if not known:
        raise InputError("This sweep has only cases. Leave out `key`.")
    place = known[choose_name(key, known, "key")]
    x, (figures, label) = (
        _axis_of_key(plot, swept, place),
        _result_values(plot, swept, swept.ranking.key),
    )
    at = np.array(x.numbers or range(len(x.names)), float)[space.levels[:, place]]
    _scatter_rows(plot, swept, at, figures)
    _mark_best(plot, at[swept.ranked[0]], figures[swept.ranked[0]])
    _label_axis(plot, "x", x.label, None if x.numbers else x.names, _MOST_TICKS, letters)
    return _label_axis(plot, "y", label)


def _mark_best(plot: Plot, x: float, y: float) -> None:
    style: Style = {"color": "white", "markeredgecolor": INK, "markersize": 15, "zorder": 4}
    plot.key(plot.axes.plot(x, y, "*", **style), say("best"))


def _grid(plot: Plot, swept: SweepResults) -> None:
    """Plot the figure over the two largest axes of the grid.

    Conditions that are not drawn are the best row's. Of the other choices, the best is shown.
    """
    space, sign = swept.plan.space, 1 if swept.ranking.maximise else -1
    cases = [
        plot.localise(x or say("case {number}", number=i), 32) for i, x in enumerate(space.names, 1)
    ]
    figures, label = _result_values(plot, swept, swept.ranking.key)
    conditional = any(x in swept.conditions for x in space.keys[: space.grid_keys.start])
    varied = [
        _SweepAxis(say("case"), cases or [plot.localise(swept.plan.name, 32)], None, conditional),
        *(_axis_of_key(plot, swept, i) for i in space.grid_keys),
    ]
    gains = np.where(swept.recommendable, sign * figures, np.nan).reshape(space.shape[:-1])
    by_size = sorted(range(len(varied)), key=lambda i: -len(varied[i].names))
    drawn = [i for i in by_size[:2] if len(varied[i].names) > 1] or by_size[:1]
    best, notes = np.unravel_index(swept.ranked[0], gains.shape), []
    for i, x in enumerate(varied):
        if i in drawn or len(x.names) < 2:
            continue
        if x.is_condition:
            gains = gains.take([best[i]], i)
            notes.append(x.label + f" = {x.names[best[i]]}")
        else:
            gains = np.fmax.reduce(gains, i, keepdims=True)
            notes.append(say("the best {key}", key=x.label))
    drawn.sort(key=lambda i: varied[i].numbers is None)
    across = varied[drawn[0]]
    down = varied[drawn[1]] if len(drawn) > 1 else _SweepAxis("", [""], None)
    table = np.moveaxis(gains, drawn, range(len(drawn))).reshape(len(across.names), -1).T
    down, table = _sort_rows(down, table, notes)
    across, transposed = _sort_rows(across, table.T, notes)
    if notes:
        plot.notes.append(say("With {settings}.", settings=joined("; ", notes)))
    as_lines = len(table) == 1 or (across.numbers and len(table) <= len(_LINES))
    draw = _curves if as_lines else _heat_map
    draw(plot, sign * transposed.T, across, down, label, sign)


def _sort_rows(axis: _SweepAxis, table: Array, notes: list[str]) -> tuple[_SweepAxis, Array]:
    """Sort a table's rows by their numbers. Of too many names, keep the best and add a note."""
    if axis.numbers:
        order = np.argsort(axis.numbers)
    elif (count := len(axis.names)) > _MOST_NAMES:
        order = np.argsort(-np.fmax.reduce(table, 1))[:_MOST_NAMES]
        note = say(
            "the best {shown} of {count:,} for {key}", shown=len(order), count=count, key=axis.label
        )
        notes.append(note)
    else:
        return axis, table
    numbers = axis.numbers and [axis.numbers[i] for i in order]
    return _SweepAxis(axis.label, [axis.names[i] for i in order], numbers), table[order]


def _curves(
    plot: Plot, table: Array, across: _SweepAxis, down: _SweepAxis, label: str, sign: int
) -> None:
    """Plot each row of the table as a line."""
    axes, places = plot.axes, np.array(across.numbers or range(len(across.names)))
    style: Style = {"markersize": 4, "linestyle": "-" if across.numbers else ""}
    style["markevery"] = len(places) // 100 + 1
    for name, row, colour, marker in zip(down.names, table, _LINES, "os^Dvp", strict=False):
        name = plot.localise(down.label + f" = {name}" if down.numbers else name, 45)
        line = axes.plot(places, row, color=colour, marker=marker, **style)
        if down.label:
            plot.key(line, in_unit(name, say("none feasible") if np.isnan(row).all() else None))
    best, column = np.unravel_index(np.nanargmax(sign * table), table.shape)
    _mark_best(plot, places[column], table[best, column])
    if (out := places[np.isnan(table).all(axis=0)]).size:
        out = out[:: len(out) // 300 + 1]
        low: Style = {"transform": axes.get_xaxis_transform(), "color": "#777777", "markersize": 4}
        plot.key(axes.plot(out, np.full(len(out), 0.02), "x", **low), _OUT)
    _draw_zero_line(plot, table)
    _label_axis(plot, "x", across.label, None if across.numbers else across.names)
    _label_axis(plot, "y", label)


def _draw_zero_line(plot: Plot, values: Array) -> None:
    if (values < 0).any() and (values > 0).any():
        plot.axes.axhline(0, **LIMIT)


def _heat_map(
    plot: Plot, table: Array, across: _SweepAxis, down: _SweepAxis, label: str, sign: int
) -> None:
    """Plot the table as coloured cells."""
    both = np.nanmin(table) < 0 < np.nanmax(table)
    # With under 50 colours, the bar is not made into an image.
    colours = colormaps["PuOr" if both else "viridis" if sign > 0 else "viridis_r"].resampled(48)
    image = plot.axes.imshow(
        table,
        colours.with_extremes(bad=PALE),
        CenteredNorm() if both else None,
        aspect="auto",
        interpolation="none",
        origin="lower" if down.numbers else "upper",
    )
    plot.axes.grid(visible=False)
    plot.colour_bar(image, label)
    _label_axis(
        plot, "x", across.label, across.names, _MOST_TICKS if across.numbers else _MOST_NAMES
    )
    _label_axis(plot, "y", down.label, down.names, _MOST_TICKS if down.numbers else _MOST_NAMES)
    row, column = np.unravel_index(np.nanargmax(sign * table), table.shape)
    _mark_best(plot, int(column), int(row))
    if np.isnan(table).any():
        plot.key(Patch(color=PALE), _OUT)
    plot.height = 3.6 if down.numbers else max(2.4, 0.19 * len(table))


def thin_points(plot: Plot, x: Array, y: Array) -> tuple[Array, Array]:
    """Keep one of a great many points in each cell of a grid, which preserves their outline."""
    known = np.isfinite(x + y)
    x, y, cells = x[known], y[known], 200
    while len(x) > _MOST_POINTS:
        across, up = (np.round(cells * (z - z.min()) / (np.ptp(z) or 1)) for z in (x, y))
        one_per_cell = np.unique(1000 * across + up, return_index=True)[1]
        x, y, cells = x[one_per_cell], y[one_per_cell], int(0.75 * cells)
        plot.notes.append(say("Of points that nearly coincide, one is drawn."))
    return x, y


def _scatter_rows(plot: Plot, swept: SweepResults, x: Array, y: Array) -> None:
    for rows, colour, marker, size, name in (
        (~swept.recommendable, PALE, "x", 4.5, say("infeasible or ruled out")),
        (swept.recommendable, RAMP[2], ".", 7, say("feasible")),
    ):
        if len((points := thin_points(plot, x[rows], y[rows]))[0]):
            style: Style = {"color": colour, "markersize": size if len(x) < 500 else 0.6 * size}
            plot.key(plot.axes.plot(*points, marker, markeredgewidth=0.7, **style), name)
    _draw_zero_line(plot, y)


def pareto(plot: Plot, swept: SweepResults) -> None:
    """Plot every row against the sweep's first two goals, and mark the Pareto set."""
    _require_ranked_rows(swept)
    (x, across), (y, up) = (_result_values(plot, swept, goal.key) for goal in swept.goals[:2])
    if apart := ", ".join(key.name for key in swept.conditions):
        plot.notes.append(say("There is a Pareto set for each value of {keys}.", keys=apart))
    _scatter_rows(plot, swept, x, y)
    front = thin_points(plot, x[swept.pareto], y[swept.pareto])
    plot.key(plot.axes.plot(*front, "o", color=RAMP[0], ms=4.5, zorder=5), say("Pareto set"))
    _mark_best(plot, x[swept.ranked[0]], y[swept.ranked[0]])
    _label_axis(plot, "x", across)
    _label_axis(plot, "y", up)
