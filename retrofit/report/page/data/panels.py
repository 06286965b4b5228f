"""Read what a plot has drawn, as plain data: its axes, its legend and its marks.

The marks are read back from Matplotlib, so that each plot is written once for every output.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection, PathCollection
from matplotlib.colors import to_hex
from matplotlib.dates import DateFormatter
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.text import Annotation
from matplotlib.ticker import FixedLocator

from retrofit.core.arrays import Array
from retrofit.core.units import HOUR
from retrofit.report.plots.canvas import Plot
from retrofit.report.plots.time_axis import ClockFormatter

Mark = dict[str, Any]

_FIGURES = 6  # that are kept of the largest number in a series
_DASHES = {"--": [3.7, 1.6], "-.": [6.4, 1.6, 1, 1.6], ":": [1, 1.65]}
_SCALE_COLOURS = 9


def panel_data(plot: Plot) -> dict[str, Any]:
    """Describe one plot. A mark's `series` is the label of its entry in the legend, or None."""
    axes = plot.axes
    legend = [{"label": str(x.get_label()), **_look(x)} for x in plot.keys]
    drawn = [*axes.images, *axes.collections, *axes.patches, *axes.lines, *axes.texts]
    marks: list[Mark] = [
        mark | {"series": _series(x, mark, plot, legend)}
        for x in sorted(drawn, key=Artist.get_zorder)
        for mark in _marks(x, axes)
    ]
    across = [x for mark in marks if not mark.get("spans") for x in mark.get("x", ()) if x]
    return {
        "heading": plot.localise(plot.heading),
        "x": _axis(axes.xaxis) | {"whole": all(x.is_integer() for x in across)},
        "y": _axis(axes.yaxis),
        "legend": legend,
        "marks": marks,
    }


def _numbers(values: Any) -> list[float | None]:
    """Round numbers to the figures that a chart can show. A gap is None."""
    array: Array = np.ma.filled(np.ma.asarray(values, float), np.nan)
    known = np.isfinite(array)
    largest = np.abs(array[known]).max(initial=0) or 1
    rounded = array.round(max(_FIGURES - math.floor(math.log10(largest)), 2)).astype(object)
    rounded[~known] = None
    return list(rounded.tolist())


def _axis(axis: Axis) -> dict[str, Any]:
    """Describe an axis. It has `names` if they stand for its numbers, and `clock` for time."""
    low, high = map(float, axis.get_view_interval())
    formatter, locator = axis.get_major_formatter(), axis.get_major_locator()
    found = {"label": axis.get_label_text(), "range": [low, high], "log": axis.get_scale() == "log"}
    if isinstance(locator, FixedLocator):
        places = list(map(float, locator()))
        found["names"] = [list(x) for x in zip(places, formatter.format_ticks(places), strict=True)]
    elif isinstance(formatter, ClockFormatter):
        found["clock"] = _clock(formatter, -formatter.clock.midnight_s / HOUR, 24, high)
    elif isinstance(formatter, DateFormatter):
        found["clock"] = _clock(formatter, math.floor(low), 1, high)
    return found


def _clock(name_of: Any, midnight: float, day: float, end: float) -> dict[str, Any]:
    """Give the place of the first midnight, the length of a day, and each midnight's label."""
    days = [name_of(x) for x in np.arange(midnight, end + 1e-6, day).tolist()]
    return {"midnight": midnight, "day": day, "days": days}


def _colour(colour: Any, alpha: float | None = None) -> str:
    rgba = to_hex(colour, keep_alpha=True)
    return rgba if alpha is None or rgba.endswith("00") else f"{rgba[:7]}{round(255 * alpha):02x}"


def _look(artist: Any) -> Mark:
    """Describe how an artist is drawn: its `colour`, and any `fill`, `width`, `dash` or `shape`."""
    if isinstance(artist, Line2D):
        style, alpha = artist.get_linestyle(), artist.get_alpha()
        look: Mark = {
            "colour": _colour(artist.get_color(), alpha),
            "width": float(artist.get_linewidth()) * (style != "None"),
            "dash": _DASHES.get(str(style), []),
        }
        if (shape := artist.get_marker()) in ("None", "", None):
            return look
        look |= {"fill": _colour(artist.get_markerfacecolor(), alpha), "shape": str(shape)}
        return look | {
            "edge": _colour(artist.get_markeredgecolor(), alpha),
            "size": float(artist.get_markersize()) / (2 if shape == "." else 1),
        }
    fill, edge = (
        _colour(np.reshape(x, (-1, 4))[0]) if len(x) else "#00000000"
        for x in (artist.get_facecolor(), artist.get_edgecolor())
    )
    width = float(np.ravel(artist.get_linewidth())[0])
    if isinstance(artist, PathCollection):
        return {"colour": edge, "edge": edge, "fill": fill, "width": 0.0, "shape": "o", "size": 6}
    return {"colour": edge, "fill": fill, "width": width}


def _marks(artist: Artist, axes: Axes) -> Iterator[Mark]:
    """Yield an artist's marks. Along the axis that one `spans`, its places run from 0 to 1."""
    if isinstance(artist, Annotation):
        x, y = _numbers(artist.xy)
        yield {
            "kind": "text",
            "text": artist.get_text(),
            "x": [x],
            "y": [y],
            "shift": list(map(float, artist.xyann)),
            "align": [artist.get_horizontalalignment(), artist.get_verticalalignment()],
            "colour": _colour(artist.get_color()),
        }
    elif isinstance(artist, AxesImage):
        yield _cells(artist)
    elif isinstance(artist, Line2D | Collection | Patch):
        own = artist.get_data_transform() if isinstance(artist, Patch) else artist.get_transform()
        spans = {id(axes.get_yaxis_transform()): "x", id(axes.get_xaxis_transform()): "y"}
        for mark in _shapes(artist):
            points = np.reshape(mark.pop("points"), (-1, 2))
            if len(points):
                places = {"x": _numbers(points[:, 0]), "y": _numbers(points[:, 1])}
                yield _look(artist) | mark | places | {"spans": spans.get(id(own))}


def _shapes(artist: Line2D | Collection | Patch) -> Iterator[Mark]:
    if isinstance(artist, Line2D):
        yield {"kind": "line", "points": artist.get_xydata(), "every": artist.get_markevery() or 1}
    elif isinstance(artist, PathCollection):
        sizes = _numbers(np.sqrt(artist.get_sizes()))
        yield {"kind": "line", "points": artist.get_offsets(), "sizes": sizes}
    elif isinstance(artist, Rectangle):
        yield {"kind": "bar", "points": artist.get_bbox().get_points()}
    elif isinstance(artist, Patch):
        yield {"kind": "area", "points": artist.get_path().vertices}
    else:
        kind = "area" if len(artist.get_facecolor()) else "line"
        for path in artist.get_paths():
            for points in (
                path.to_polygons(closed_only=False) if kind == "line" else [path.vertices]
            ):
                yield {"kind": kind, "points": points}


def _cells(image: AxesImage) -> Mark:
    """Describe a table of coloured cells, whose rows and columns are at 0, 1, 2 and so on."""
    table: Array = np.ma.asarray(image.get_array())
    low, high = image.get_clim()
    steps = np.linspace(low, high, _SCALE_COLOURS)
    return {
        "kind": "cells",
        "values": [_numbers(row) for row in table],
        "colours": [[_colour(x) for x in row] for row in image.to_rgba(table)],
        "scale": {
            "label": image.colorbar.ax.get_ylabel() if image.colorbar else "",
            "range": _numbers([low, high]),
            "colours": [_colour(x) for x in image.to_rgba(steps)],
        },
    }


def _series(artist: Artist, mark: Mark, plot: Plot, legend: list[Mark]) -> str | None:
    """Find a mark's entry in the legend: its own, or else the only one that looks like it."""
    if artist in plot.keys:
        return str(artist.get_label())
    alike = ("colour", "width", "shape") if mark["kind"] == "line" else ("fill",)
    labels = {x["label"] for x in legend if all(x.get(y) == mark.get(y) for y in alike)}
    return labels.pop() if len(labels) == 1 and mark["kind"] not in ("text", "cells") else None
