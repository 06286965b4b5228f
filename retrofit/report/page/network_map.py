"""Customers' pressure on a map, hour by hour, before and after."""

import base64
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from retrofit.control.plan import Limits
from retrofit.control.quantities import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.phrases import DisplaySettings, say
from retrofit.core.time_text import elapsed
from retrofit.core.units import HOUR
from retrofit.network.model.coordinates import link_paths, node_places
from retrofit.network.model.network import Network
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.network.toolkit.codes import LinkKind
from retrofit.report.plots.styles import scenario_colour
from retrofit.report.tables.comparison import in_order
from retrofit.report.tables.table import STATUS, tagged
from retrofit.report.verdicts.comparison import sentences
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

_GRID, _MARGIN = 2000, 60
_MOST_VALUES = 700_000  # which come to 1.9 MB
_CUT_OFF = -32768
_SQUARE, _TRIANGLE = "m-{0} -{0}h{1}v{1}h-{1}z", "m0 -{0}l{0} {1}h-{1}z"  # by half and whole width

Grid = NDArray[np.int_]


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
    pipes: str
    marks: list[dict[str, str]]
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
    network, baseline = model.network, comparison.outcomes[0]
    solved.sort(key=lambda x: (x is not baseline, x is not best))
    chosen, pressures = _within_budget(solved, network)
    places, true = node_places(model.inp, network)
    paths = link_paths(model.inp, network, places, true)
    grid, lines, (width, height) = _on_grid(places, paths)
    spots, ids = grid[network.customers], [network.node_ids[i] for i in network.customers]

    values = pressures * display.factor("pressure")
    scale = 100 if np.abs(values[pressures > CUT_OFF_M]).max(initial=0) < 327 else 10
    coded = np.where(pressures > CUT_OFF_M, np.round(values * scale).clip(-32767, 32767), _CUT_OFF)
    edges, bands = _bands(pressures, comparison.source.limits, display)
    edges = [round(x * display.factor("pressure") * scale) for x in edges]
    first = int(pressures[:2].min(axis=(0, 2)).argmin())
    cases, dots = [], []
    for outcome, own, codes in zip(chosen, pressures, coded, strict=True):
        band = np.searchsorted(edges, codes[first], side="right")
        dots.append([_at(spots[band == i], "h0") for i in range(len(bands))])
        name = tagged(outcome.case.name, [STATUS[outcome.status] * (outcome.status != "ok")])
        cases.append(
            {
                "name": display(name),
                "colour": scenario_colour([x is outcome for x in comparison.outcomes].index(True)),
                "values": base64.b64encode(codes.astype("<i2").tobytes()).decode(),
                "lowest": spots[own.argmin(axis=1)].tolist(),
                "readouts": [display(_readout(row, ids)) for row in own],
            }
        )
    times = [display(_time(network, hour)) for hour in range(pressures.shape[1])]
    data = {"cases": cases, "times": times, "edges": edges, "scale": scale, "ids": ids}
    data |= {
        "places": spots.tolist(),
        "unit": display.unit("pressure"),
        "cut_off": display(say("cut off")),
    }
    stacked = len(chosen) == 1 or width > 2.6 * height
    zoom = 0.6 if stacked and width > height else 1.0
    dot = round(zoom * float(np.clip(600 / np.sqrt(len(ids)), 12, 48)))
    return [
        NetworkMap(
            box=f"{-_MARGIN} {-_MARGIN} {width + 2 * _MARGIN} {height + 2 * _MARGIN}",
            pipes="".join(map(_line, lines)),
            marks=_marks(network, grid, lines, 6 + dot // 3),
            bands=bands,
            cases=[x | {"dots": y} for x, y in zip(cases, dots, strict=True)],
            times=times,
            first=first,
            dot=dot,
            line=round(max(dot / 8, 2.0), 1),
            stacked=stacked,
            caption=_caption(comparison, len(times) - 1, true, len(solved) - len(chosen)),
            data=data,
        )
    ]


def _within_budget(solved: list[CaseResult], network: Network) -> tuple[list[CaseResult], Array]:
    """Choose the cases and hours that fit the page's size, and return their pressures.

    The first two cases keep at least a day. The axes are case, hour and the model's customer.
    """
    count = len(network.customers)
    chosen = solved[: max(2, _MOST_VALUES // (count * 25))]
    hours = max(25, _MOST_VALUES // (count * len(chosen)))
    tables = []
    for outcome in chosen:
        run = outcome.run
        assert run
        assert run.snapshots is not None
        column = {run.network.node_ids[node]: i for i, node in enumerate(run.network.customers)}
        order = [column[network.node_ids[i]] for i in network.customers]
        tables.append(run.snapshots[:hours, order])
    return chosen, np.array(tables, float)


def _on_grid(places: Array, paths: list[Array]) -> tuple[Grid, list[Grid], list[int]]:
    points = np.concatenate([places, *paths])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    scale = _GRID / (float((high - low).max()) or 1.0)
    # A network that is one straight line still gets some room.
    size = np.maximum((high - low) * scale, _GRID / 8)

    def placed(xy: Array) -> Grid:
        centred = np.nan_to_num(xy - (low + high) / 2) * scale * [1, -1]
        return np.asarray(np.round(centred + size / 2), int)

    return placed(places), [placed(x) for x in paths], size.round().astype(int).tolist()


def _at(spots: Grid, shape: str) -> str:
    return "".join(f"M{x} {y}{shape}" for x, y in spots.tolist())


def _line(path: Grid) -> str:
    steps = [f"l{x} {y}" for x, y in np.diff(path, axis=0).tolist() if x or y]
    return _at(path[:1], "".join(steps)) if steps else ""


def _marks(network: Network, grid: Grid, lines: list[Grid], half: int) -> list[dict[str, str]]:
    pumps = (lines[i] for i in np.flatnonzero(network.link_kinds == LinkKind.PUMP))
    middles = np.array([(x[(len(x) - 1) // 2] + x[len(x) // 2]) // 2 for x in pumps], int)
    kinds = (
        ("reservoir", say("reservoir"), _SQUARE, grid[network.reservoirs]),
        ("tank", say("tank"), _SQUARE, grid[network.tanks]),
        ("pump", say("pump"), _TRIANGLE, middles),
    )
    return [
        {
            "kind": kind,
            "label": label,
            "shape": shape.format(18, 36),
            "path": _at(spots, shape.format(half, 2 * half)),
        }
        for kind, label, shape, spots in kinds
        if len(spots)
    ]


def _bands(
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


def _readout(row: Array, ids: list[str]) -> str:
    said = {"low": row.min(), "high": row.max(), "node": ids[int(row.argmin())]}
    if row.min() <= CUT_OFF_M:
        return say("Node {node} is cut off.", **said)
    return say(
        "Lowest {low:z,.1f pressure}, at node {node}. Highest {high:z,.1f pressure}.", **said
    )


def _time(network: Network, hour: int) -> str:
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
