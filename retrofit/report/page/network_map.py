"""Customers' pressure on a map, hour by hour, before and after."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from retrofit.control.plan import Limits
from retrofit.control.quantities import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.errors import listed
from retrofit.core.phrases import DisplaySettings, say
from retrofit.core.time_text import elapsed
from retrofit.core.units import HOUR
from retrofit.network.model.network import Network
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.report.plots.maps.elements import LABELS, CaseMap, case_maps
from retrofit.report.plots.styles import scenario_colour
from retrofit.report.tables.comparison import in_order
from retrofit.report.tables.table import STATUS, tagged
from retrofit.report.verdicts.comparison import sentences
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

_GRID, _MARGIN = 2000, 60
_MOST_VALUES = 700_000  # which come to 1.9 MB
_CUT_OFF, _ABSENT = -32768, -32767
# SVG paths about a point, by half a symbol's width, its width, and twice its width.
_SQUARE = "m-{0} -{0}h{1}v{1}h-{1}z"
_SHAPES = {
    "closed": "m-{0} -{0}l{1} {1}m0 -{1}l-{1} {1}",
    "reservoir": _SQUARE,
    "tank": _SQUARE,
    "valve": "m0 -{0}l{0} {0}l-{0} {0}l-{0} -{0}z",
    "pump": "m0 -{0}l{0} {1}h-{1}z",
    "changed": "m-{1} 0a{1} {1} 0 1 0 {2} 0a{1} {1} 0 1 0 -{2} 0",
}

Grid = NDArray[np.int_]


@dataclass(frozen=True)
class MapGrid:
    """Turns a map's coordinates into the whole numbers of the drawing, in which y runs down."""

    centre: Array
    scale: float
    size: list[int]

    @classmethod
    def around(cls, maps: list[CaseMap]) -> "MapGrid":
        """Make the grid that holds all of these maps."""
        points = np.concatenate([y for x in maps for y in (x.places, *x.paths)])
        low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
        scale = _GRID / (float((high - low).max()) or 1.0)
        # A network that is one straight line still gets some room.
        size = np.maximum((high - low) * scale, _GRID / 8)
        return cls((low + high) / 2, scale, size.round().astype(int).tolist())

    def __call__(self, xy: Array) -> Grid:
        centred = np.nan_to_num(xy - self.centre) * self.scale * [1, -1]
        return np.asarray(np.round(centred + np.divide(self.size, 2)), int)


@dataclass(frozen=True)
class PressureBand:
    """One range of pressure in the map's legend, and how its dots are drawn."""

    label: str
    colour: str
    size: float = 1.0
    cap: str = "round"


@dataclass(frozen=True)
class NetworkMap:
    """What the template needs to draw the map.

    The first hour is drawn here too, for a viewer that runs no script.
    """

    box: str
    pipes: list[str]
    marks: list[tuple[tuple[str, str], ...]]
    symbols: list[dict[str, str]]  # of the legend
    bands: list[PressureBand]
    cases: list[dict[str, Any]]
    times: list[str]
    first: int
    dot: int
    line: float
    stacked: bool
    caption: str
    data: dict[str, Any]
    slider: str = say("Hour")
    chooser: str = say("Scenario")


def network_map(
    comparison: Comparison, display: DisplaySettings, best: CaseResult | None
) -> list[NetworkMap]:
    """Draw customers' pressures hour by hour, or nothing if the study has no network to map."""
    model = comparison.source.model
    solved = [x for x in in_order(comparison) if x.bill and x.run and x.run.snapshots is not None]
    if not (model and model.network.customers.size and solved):
        return []
    baseline = comparison.outcomes[0]
    solved.sort(key=lambda x: (x is not baseline, x is not best))
    chosen = solved[: max(2, _MOST_VALUES // (model.network.customers.size * 25))]
    maps = case_maps(comparison, chosen)
    customers = {x.network.node_ids[i]: x.places[i] for x in maps for i in x.network.customers}
    ids, on_grid = list(customers), MapGrid.around(maps)
    spots, pressures = on_grid(np.array(list(customers.values()))), _pressures(chosen, ids)

    values = pressures * display.factor("pressure")
    scale = 100 if np.abs(values[pressures > CUT_OFF_M]).max(initial=0) < 327 else 10
    coded = np.where(pressures > CUT_OFF_M, np.round(values * scale).clip(-32766, 32766), _CUT_OFF)
    coded[np.isnan(pressures)] = _ABSENT
    edges, bands = pressure_bands(pressures, comparison.source.limits, display)
    edges = [round(x * display.factor("pressure") * scale) for x in edges]
    first = int(np.nanmin(pressures[:2], axis=(0, 2)).argmin())
    width, height = on_grid.size
    stacked = len(chosen) == 1 or width > 2.6 * height
    zoom = 0.6 if stacked and width > height else 1.0
    dot = round(zoom * float(np.clip(600 / np.sqrt(len(ids)), 12, 48)))
    # Cases whose pipes or symbols are the same share one drawing of them.
    pipes, marks = dict[str, int](), dict[tuple[tuple[str, str], ...], int]()
    cases, dots = [], []
    for outcome, drawn, own, codes in zip(chosen, maps, pressures, coded, strict=True):
        band = np.searchsorted(edges, codes[first], side="right")
        present = codes[first] != _ABSENT
        dots.append([_at(spots[present & (band == i)], "h0") for i in range(len(bands))])
        name = tagged(outcome.case.name, [STATUS[outcome.status] * (outcome.status != "ok")])
        cases.append(
            {
                "name": display(name),
                "colour": scenario_colour([x is outcome for x in comparison.outcomes].index(True)),
                "values": base64.b64encode(codes.astype("<i2").tobytes()).decode(),
                "lowest": spots[np.nanargmin(own, axis=1)].tolist(),
                "readouts": [display(_readout(row, ids, drawn)) for row in own],
                "pipes": pipes.setdefault(_lines(drawn.paths, on_grid), len(pipes)),
                "marks": marks.setdefault(_marks(drawn, on_grid, 12 + dot // 3), len(marks)),
            }
        )
    times = [display(hour_text(model.network, hour)) for hour in range(pressures.shape[1])]
    data = {"cases": cases, "times": times, "edges": edges, "scale": scale, "ids": ids}
    data |= {
        "places": spots.tolist(),
        "unit": display.unit("pressure"),
        "cut_off": display(say("cut off")),
    }
    return [
        NetworkMap(
            box=f"{-_MARGIN} {-_MARGIN} {width + 2 * _MARGIN} {height + 2 * _MARGIN}",
            pipes=list(pipes),
            marks=list(marks),
            symbols=[
                {
                    "kind": kind,
                    "label": label,
                    "shape": _symbol(kind, 9 if kind == "changed" else 18),
                }
                for kind, label in LABELS.items()
                if any(len(x.symbols[kind]) for x in maps)
            ],
            bands=bands,
            cases=[x | {"dots": y} for x, y in zip(cases, dots, strict=True)],
            times=times,
            first=first,
            dot=dot,
            line=round(max(dot / 8, 2.0), 1),
            stacked=stacked,
            caption=_caption(
                comparison, len(times) - 1, maps[0].to_scale, len(solved) - len(chosen)
            ),
            data=data,
        )
    ]


def _pressures(outcomes: list[CaseResult], ids: list[str]) -> Array:
    """Return the pressures for as many hours as fit the page's size, which is at least a day.

    The axes are case, hour and customer. A customer that a case does not have gets NaN.
    """
    runs = [x.run for x in outcomes if x.run]
    fit = max(25, _MOST_VALUES // (len(ids) * len(runs)))
    hours = min(fit, *(len(np.asarray(x.snapshots)) for x in runs))
    column = {node: i for i, node in enumerate(ids)}
    pressures = np.full((len(runs), hours, len(ids)), np.nan)
    for table, run in zip(pressures, runs, strict=True):
        table[:, [column[x] for x in run.network.customer_ids]] = np.asarray(run.snapshots)[:hours]
    return pressures


def _at(spots: Grid, shape: str) -> str:
    return "".join(f"M{x} {y}{shape}" for x, y in spots.tolist())


def _lines(paths: list[Array], on_grid: MapGrid) -> str:
    """Return the SVG path of some links. One that is too short to see is left out."""
    points = iter(on_grid(np.concatenate(paths)).tolist() if paths else ())
    lines = []
    for path in paths:
        own = list(islice(points, len(path)))
        steps = [f"l{x - a} {y - b}" for (a, b), (x, y) in pairwise(own) if (a, b) != (x, y)]
        if steps:
            lines += [f"M{own[0][0]} {own[0][1]}", *steps]
    return "".join(lines)


def _symbol(kind: str, half: int) -> str:
    return _SHAPES[kind].format(half, 2 * half, 4 * half)


def _marks(drawn: CaseMap, on_grid: MapGrid, half: int) -> tuple[tuple[str, str], ...]:
    """Return each kind of symbol with its SVG path, after the lines of the changed links."""
    symbols = ((kind, _at(on_grid(x), _symbol(kind, half))) for kind, x in drawn.symbols.items())
    return (("changed", _lines(drawn.changed_paths, on_grid)), *symbols)


def pressure_bands(
    pressures: Array, limits: Limits, display: DisplaySettings
) -> tuple[list[float], list[PressureBand]]:
    """Return the edges in m of the map's bands of pressure, and the bands.

    What misses a limit differs in size or shape as well as in colour.
    """
    low, high = limits.min_pressure or 0.0, limits.max_pressure
    under, over = low - HOLD_TOLERANCE_M, np.inf if high is None else high + HOLD_TOLERANCE_M
    within = pressures[(under <= pressures) & (pressures <= over)]
    factor = display.factor("pressure")
    least, most = np.percentile(within, [2, 98]) if within.size else (low, low)
    ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(least * factor, most * factor + 1)
    inner = [
        x
        for x in np.divide(ticks, factor).tolist()
        if max(least, low + 0.1) < x < min(most, over - 0.1)
    ]
    colours = colormaps["viridis"](np.linspace(0.92, 0.12, len(inner) + 1))
    labels = [
        say("{low:,.4g pressure bare} to {high:,.4g pressure}", low=a, high=b)
        if b is not None
        else say("{low:,.4g pressure} or more", low=a)
        for a, b in pairwise([low, *inner, high])
    ]
    if inner and limits.min_pressure is None:
        labels[0] = say("up to {high:,.4g pressure}", high=inner[0])
    missed = say("under the limit of {low:,.4g pressure}", low=low) if low else say("below zero")
    bands = [PressureBand(missed * bool(low or (pressures < under).any()), "#B2182B", 1.7)]
    bands += [PressureBand(label, to_hex(x)) for label, x in zip(labels, colours, strict=True)]
    if high is None:
        return [under, *inner], bands
    beyond = PressureBand(
        say("over the limit of {high:,.4g pressure}", high=high), "#E85CB0", 1.1, "square"
    )
    return [under, *inner, over], [*bands, beyond]


def extremes_text(row: Array, ids: Sequence[str]) -> str:
    """Say where the lowest of these customers' pressures is, and what the highest is."""
    said = {"low": np.nanmin(row), "high": np.nanmax(row), "node": ids[int(np.nanargmin(row))]}
    if np.nanmin(row) <= CUT_OFF_M:
        return say("Node {node} is cut off.", **said)
    return say(
        "Lowest {low:z,.1f pressure}, at node {node}. Highest {high:z,.1f pressure}.", **said
    )


def _readout(row: Array, ids: list[str], drawn: CaseMap) -> str:
    extremes = extremes_text(row, ids)
    if not drawn.changed:
        return extremes
    return sentences([extremes, say("New or changed: {names}.", names=listed(drawn.changed))])


def hour_text(network: Network, hour: int) -> str:
    """Name an hour of the period, with the time on the model's clock."""
    clock = elapsed(network.clock_s(int(hour * HOUR)))
    return say("Hour {hour}, at {clock}", hour=hour, clock=clock)


def _caption(comparison: Comparison, hours: int, true: bool, left_out: int) -> str:
    short = comparison.network_model.network.duration_s >= (hours + 1) * HOUR
    return sentences(
        [
            say(
                "Pressure at each junction with demand, on the hour; the ring is round the lowest. "
                "The tables' extremes may fall between two hours."
            ),
            say("Only the first {hours} h are shown.", hours=hours) * short,
            say("It shows the main period.") * bool(comparison.outcomes[0].periods),
            say("The layout is schematic: the model has no coordinates.") * (not true),
            say("Scenarios left out, to keep the file small: {count}.", count=left_out)
            * bool(left_out),
        ]
    )
