"""A sweep's best figure against what was varied, and its Pareto set."""

import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from retrofit.equipment.fit import Array
from retrofit.report.console import plain
from retrofit.report.plots.canvas import COLOURS, tidy, to_png
from retrofit.report.sweep_files import pareto_rows
from retrofit.report.sweep_table import amounts, shown
from retrofit.search.swept import Swept

_MOST_NAMES, _MOST_TICKS, _MOST_PANELS, _MOST_POINTS = 25, 11, 6, 20_000
_OUT, _GREY = "infeasible, ruled out or failed", "#BBBBBB"
_LABELS = {
    "npv": "NPV",
    "annual_saving": "Saving a year",
    "investment": "Investment",
    "annual_energy_kwh": "Energy (kWh a year)",
    "min_pressure_m": "Lowest pressure (m)",
    "peak_kw": "Peak (kW)",
}
_MONEY = ("npv", "annual_saving", "investment")


@dataclass(frozen=True)
class _Varied:
    """One axis of the rows."""

    label: str
    names: list[str]
    numbers: list[float] | None
    is_condition: bool = False


def _varied(swept: Swept, place: int) -> _Varied:
    key, values = swept.plan.space.keys[place], swept.plan.space.values[place]
    found = amounts(values) if key.path[-1] not in ("pump", "motor") else None
    if found is None:
        return _Varied(key.name, [_short(shown(x)) for x in values], None, key in swept.conditions)
    label = key.name + f" ({found[1]})" * bool(found[1])
    return _Varied(label, [_number(x) for x in found[0]], found[0], key in swept.conditions)


def _short(text: Any, width: int = 32) -> str:
    text = plain(str(text))
    return text if len(text) <= width else f"{text[: width - 1]}…"


def _number(value: float, _: Any = None) -> str:
    return f"{value:z,.0f}" if abs(value) >= 1000 else f"{value:z.6g}"


def _label(swept: Swept, key: str) -> str:
    currency = swept.checked.currency if key in _MONEY else None
    return _LABELS.get(key, key) + (f" ({_short(currency, 20)})" if currency else "")


def _figure(swept: Swept, note: str, height: float = 5.0) -> Figure:
    figure = Figure(figsize=(9, height), layout="constrained")
    title = "\n".join(
        [_short(f"{swept.title}: {swept.plan.name}", 80), *textwrap.wrap(plain(note), 95)[:2]]
    )
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, parse_math=False)
    return figure


def _dress(axis: Axis, label: str, names: list[str] | None = None, most: int = _MOST_NAMES) -> None:
    axis.set_label_text(_short(label, 70), parse_math=False)
    if names is None:
        axis.set_major_locator(MaxNLocator(6))
        axis.set_major_formatter(FuncFormatter(_number))
        return
    places, turned = (
        range(0, len(names), math.ceil(len(names) / most)),
        isinstance(axis, XAxis) and sum(map(len, names[:most])) > 70,
    )
    slant: dict[str, Any] = (
        {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if turned else {}
    )
    axis.set_ticks(places, [names[i] for i in places], parse_math=False, fontsize=9, **slant)


def sweep_png(swept: Swept) -> bytes:
    """Conditions that are not drawn are the best row's. Of other choices, the best is shown."""
    space, sign = swept.plan.space, 1 if swept.ranking.most else -1
    if space.shape[-1] > 1:
        return _scatter(swept)
    cases = [_short(x or f"case {i + 1}") for i, x in enumerate(space.names)]
    conditional = any(x in swept.conditions for x in space.keys[: space.gridded.start])
    varied = [
        _Varied("case", cases or [swept.plan.name], None, conditional),
        *(_varied(swept, i) for i in space.gridded),
    ]
    gains = np.where(swept.recommendable, sign * swept.column(swept.ranking.key), np.nan).reshape(
        space.shape[:-1]
    )
    by_size = sorted(range(len(varied)), key=lambda i: -len(varied[i].names))
    drawn = [i for i in by_size[:2] if len(varied[i].names) > 1] or by_size[:1]
    best, notes = np.unravel_index(swept.ranked[0], gains.shape), []
    for i, x in ((i, x) for i, x in enumerate(varied) if i not in drawn and len(x.names) > 1):
        gains = (
            gains.take([best[i]], i) if x.is_condition else np.fmax.reduce(gains, i, keepdims=True)
        )
        notes.append(f"{x.label} = {x.names[best[i]]}" if x.is_condition else f"the best {x.label}")
    drawn.sort(key=lambda i: varied[i].numbers is None)
    table = np.moveaxis(gains, drawn, range(len(drawn))).reshape(len(varied[drawn[0]].names), -1).T
    across, down = (
        varied[drawn[0]],
        varied[drawn[-1]] if len(drawn) > 1 else _Varied("", [""], None),
    )
    for turn in range(2):
        x = (down, across)[turn]
        if x.numbers or len(x.names) > _MOST_NAMES:
            order = (
                np.argsort(x.numbers)
                if x.numbers
                else np.argsort(-np.fmax.reduce(table, 1 - turn))[:_MOST_NAMES]
            )
            notes += [f"the best {len(order)} of {len(x.names):,} for {x.label}"] * (not x.numbers)
            x = _Varied(
                x.label, [x.names[i] for i in order], x.numbers and [x.numbers[i] for i in order]
            )
            table, (down, across) = table.take(order, turn), (down, x) if turn else (x, across)
    draw = (
        _curves if len(table) == 1 or (across.numbers and len(table) <= len(COLOURS)) else _heat_map
    )
    figure = _figure(
        swept,
        f"With {'; '.join(notes)}" * bool(notes),
        5.0 + 0.08 * len(table) * (draw is _heat_map and not down.numbers),
    )
    return draw(figure, sign * table, across, down, _label(swept, swept.ranking.key), sign)


def _curves(
    figure: Figure, table: Array, across: _Varied, down: _Varied, label: str, sign: int
) -> bytes:
    axes, places = figure.subplots(), np.array(across.numbers or range(len(across.names)))
    style: dict[str, Any] = {"marker": "o", "markersize": 4 if len(places) < 100 else 1}
    legend: list[Any] = []
    for name, row, colour in zip(down.names, table, COLOURS, strict=False):
        name = _short(f"{down.label} = {name}" if down.numbers else name, 45)
        name += " (none feasible)" * bool(np.isnan(row).all())
        lines = axes.plot(
            places, row, color=colour, label=name, linestyle="-" if across.numbers else "", **style
        )
        legend += lines * bool(down.label)
    if (out := np.isnan(table).all(axis=0)).any():
        low: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "color": "#777777",
            "label": _OUT,
        }
        legend += axes.plot(places[out], np.full(out.sum(), 0.02), "x", markersize=4, **low)
    _zero(axes, table)
    _dress(axes.xaxis, across.label, None if across.numbers else across.names)
    _dress(axes.yaxis, label)
    return to_png(figure, legend)


def _zero(axes: Axes, values: Array) -> None:
    tidy(axes)
    if np.nanmin(values) < 0 < np.nanmax(values):
        axes.axhline(0, color="black", linewidth=1, linestyle=":")


def _heat_map(
    figure: Figure, table: Array, across: _Varied, down: _Varied, label: str, sign: int
) -> bytes:
    axes, both = figure.subplots(), np.nanmin(table) < 0 < np.nanmax(table)
    colours = colormaps["RdBu" if both else "viridis" if sign > 0 else "viridis_r"].with_extremes(
        bad=_GREY
    )
    image = axes.imshow(
        table,
        colours,
        CenteredNorm() if both else None,
        aspect="auto",
        interpolation="nearest",
        origin="lower" if down.numbers else "upper",
    )
    _dress(figure.colorbar(image).ax.yaxis, label)
    for axis, x in ((axes.xaxis, across), (axes.yaxis, down)):
        _dress(axis, x.label, x.names, _MOST_TICKS if x.numbers else _MOST_NAMES)
    row, column = np.unravel_index(np.nanargmax(sign * table), table.shape)
    legend: list[Any] = axes.plot(
        column, row, "*", color="white", markeredgecolor="black", markersize=13, label="best"
    )
    return to_png(figure, legend + [Patch(color=_GREY, label=_OUT)] * bool(np.isnan(table).any()))


def _cloud(axes: Axes, swept: Swept, x: Array, y: Array) -> list[Any]:
    """Every row that has both figures, or an even share of a great many."""
    some, legend = np.zeros(len(x), bool), []
    some[np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).astype(int)] = True
    for rows, colour, name in (
        (~swept.recommendable, _GREY, "infeasible or ruled out"),
        (swept.recommendable, COLOURS[0], "feasible"),
    ):
        if (rows := rows & some & ~np.isnan(x + y)).any():
            legend += axes.plot(
                x[rows],
                y[rows],
                ".",
                color=colour,
                markersize=6 if len(x) < 500 else 2.5,
                label=name,
            )
    _zero(axes, np.append(y, y[swept.ranked[0]] if not np.isnan(y).all() else 0.0))
    return legend


def _scatter(swept: Swept) -> bytes:
    space = swept.plan.space
    places = [*range(space.gridded.stop, len(space.keys)), *space.gridded][:_MOST_PANELS]
    columns = min(len(places), 2)
    rows = math.ceil(len(places) / columns)
    figure, legend = _figure(swept, "", 2.2 + 2.6 * rows), []
    for i, place in enumerate(places):
        axes, x = figure.add_subplot(rows, columns, i + 1), _varied(swept, place)
        at = np.array(x.numbers or range(len(x.names)), float)[space.levels[:, place]]
        legend = _cloud(axes, swept, at, swept.column(swept.ranking.key))
        _dress(axes.xaxis, x.label, None if x.numbers else x.names, _MOST_TICKS)
        _dress(axes.yaxis, _label(swept, swept.ranking.key) * (i % columns == 0))
    return to_png(figure, legend)


def pareto_png(swept: Swept) -> bytes:
    """Its first two goals."""
    across, up = (x.key for x in swept.goals[:2])
    apart = ", ".join(x.name for x in swept.conditions)
    figure, rows = (
        _figure(swept, f"A Pareto set for each value of {apart}" * bool(apart)),
        pareto_rows(swept),
    )
    axes, x, y = figure.subplots(), swept.column(across), swept.column(up)
    legend = _cloud(axes, swept, x, y)
    legend += axes.plot(x[rows], y[rows], "o", color=COLOURS[3], markersize=5, label="Pareto set")
    _dress(axes.xaxis, _label(swept, across))
    _dress(axes.yaxis, _label(swept, up))
    return to_png(figure, legend, 3)
