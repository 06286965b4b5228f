"""Lay plots out on one figure, with one legend.

The margins are worked out from estimated text widths, so that a figure is drawn only once.
Matplotlib's constrained layout gives much the same picture, but is slower.
"""

import contextlib
import io
import math
import warnings
from collections.abc import Iterable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from retrofit.core.phrases import DisplaySettings, joined
from retrofit.report.plots.canvas import Draw, NoDataError, Plot, legend, text_width, wrap_text
from retrofit.report.plots.styles import INK
from retrofit.report.plots.svg import to_svg

# Lengths are in points. On a page 900 px wide, letters are 12 px; on A4, 7 pt.
FULL, HALF = 648, 317
SIZE, _LINE, _EDGE = 9, 11.5, 5
_HANDLE, _GAP = 2.6 * SIZE, 1.6 * SIZE
_DPI = 125


class FigureLayout:
    """A figure of several plots.

    Those with no data are left out, and a figure with none is false.

    With `shared`, they have one x axis, which only the lowest of each column labels.
    """

    def __init__(
        self,
        display: DisplaySettings,
        draws: Iterable[Draw],
        height: float = 3.0,
        *,
        columns: int = 1,
        across: float = FULL,
        shared: bool = False,
    ) -> None:
        self._figure = Figure(facecolor="white")
        self._figure.set_layout_engine("none")
        self.plots: list[Plot] = []
        for draw in draws:
            with contextlib.suppress(NoDataError):
                draw(plot := Plot(display, self._axes))
                self.plots.append(plot)
        self._height, self.across, self._shared = height, across, shared
        self._columns = min(columns, len(self.plots))

    def __bool__(self) -> bool:
        return bool(self.plots)

    @property
    def notes(self) -> list[str]:
        """The plots' notes on what they left out or averaged, without repeats."""
        return list(dict.fromkeys(x for plot in self.plots for x in plot.notes))

    def svg(self) -> str:
        """Draw the figure as SVG, to stand inside a page."""
        self._lay_out(_EDGE)
        return to_svg(self._figure)

    def png(self, title: str) -> bytes:
        """Draw the figure as PNG, with the title and the notes above it."""
        said, room = self.plots[0].localise, self.across - 4 * _EDGE
        top, texts = 2.0 * _EDGE, []
        for text, size in ((said(title, 160), 11), (said(joined(" ", self.notes)), SIZE - 1)):
            if lines := wrap_text(text, size, room):
                texts.append((top, lines, size))
                top += 1.25 * size * (lines.count("\n") + 1) + 3
        height = self._lay_out(top + _EDGE)
        for y, lines, size in texts:
            place = 2 * _EDGE / self.across, 1 - y / height
            self._figure.text(*place, lines, size=size, va="top", color=INK, parse_math=False)
        self._figure.set_dpi(_DPI)
        canvas, buffer = FigureCanvasAgg(self._figure), io.BytesIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            # `savefig` would draw it twice.
            canvas.print_png(buffer, pil_kwargs={"compress_level": 2})  # type: ignore[no-untyped-call]
        return buffer.getvalue()

    def _axes(self) -> Axes:
        axes = self._figure.add_axes((0, 0, 1, 1), facecolor="none")
        axes.tick_params(labelsize=SIZE, labelcolor=INK, color="#888888", length=3, pad=3)
        axes.spines[:].set_color("#888888")
        return axes

    def _lay_out(self, top: float) -> float:
        """Place the plots and the legend below `top`, and return the figure's height in points."""
        count, columns = len(self.plots), self._columns
        for i, plot in enumerate(self.plots):
            if self._shared and i + columns < count:
                plot.axes.tick_params(labelbottom=False)
                plot.axes.set_xlabel("")
            room = 72 * (plot.height or self._height) + 15
            plot.axes.yaxis.label.set_text(wrap_text(plot.axes.get_ylabel(), SIZE, room))
        ticks = max(_widest_label(x.axes.yaxis) for x in self.plots) + 10
        left = _EDGE + ticks + max(_LINE * _line_count(x.axes.get_ylabel()) for x in self.plots)
        left = max(left, *(_overhang(x.axes) for x in self.plots))
        right = _EDGE + max(map(_room_right, self.plots))
        cell, boxes = self.across / columns, []
        for first in range(0, count, columns):
            row = self.plots[first : first + columns]
            top += 4 + 14 * any(x.heading for x in row)
            height = 72 * max(x.height or self._height for x in row)
            below = [_room_below(x.axes) for x in row]
            boxes += [(i * cell + left, top, height, x) for i, x in enumerate(below)]
            top += height + max(below) + (_LINE + 3) * any(x.axes.get_xlabel() for x in row) + 2
        keys = _distinct_entries(x for plot in self.plots for x in plot.keys)
        key_columns = _legend_columns(keys, self.across - 4 * _EDGE)
        spacing = max(x.spacing for x in self.plots)
        total_height = math.ceil(
            top + math.ceil(len(keys) / key_columns) * SIZE * (1.1 + spacing) + 2 * _EDGE
        )
        self._figure.set_size_inches(self.across / 72, total_height / 72)
        axes_width = cell - left - right
        for plot, (x, y, height, under) in zip(self.plots, boxes, strict=True):
            axes = plot.axes
            axes.set_position(
                (
                    x / self.across,
                    1 - (y + height) / total_height,
                    axes_width / self.across,
                    height / total_height,
                )
            )
            heading = plot.localise(plot.heading, int(axes_width / (0.56 * SIZE)))
            axes.set_title(heading, loc="left", y=1, size=SIZE, color=INK, parse_math=False)
            axes.xaxis.set_label_coords(0.5, -(under + 2) / height)
            axes.yaxis.set_label_coords(-ticks / axes_width, 0.5)
            for axis in (axes.xaxis, axes.yaxis):
                axis.label.set(size=SIZE, color=INK)
        if keys:
            legend(
                self._figure.legend,
                keys,
                loc="upper center",
                bbox_to_anchor=(0.5, 1 - (top + _EDGE) / total_height),
                ncols=key_columns,
                frameon=False,
                fontsize=SIZE,
                labelcolor=INK,
                labelspacing=spacing,
                handletextpad=0.6,
                columnspacing=_GAP / SIZE,
                borderpad=0,
                borderaxespad=0,
            )
        return total_height


def _line_count(text: str) -> int:
    return len(text.splitlines())


def _labels(axis: Axis) -> list[str]:
    if not (axis.axes and axis.axes.axison):
        return []
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))


def _widest_label(axis: Axis) -> float:
    return max((text_width(x, SIZE) for x in _labels(axis)), default=0.0)


def _slant(axes: Axes) -> float:
    return math.radians(axes.xaxis.majorTicks[0].label1.get_rotation())


def _room_right(plot: Plot) -> float:
    """Return how far the plot's colour bar, or its last level tick label, reaches to the right."""
    return max(plot.right, 0 if _slant(plot.axes) else _widest_label(plot.axes.xaxis) / 2)


def _overhang(axes: Axes) -> float:
    """Return how far the first slanted name along the x axis reaches to the left."""
    return (
        text_width(_labels(axes.xaxis)[0], SIZE) * math.cos(_slant(axes)) if _slant(axes) else 0.0
    )


def _room_below(axes: Axes) -> float:
    """Return the height of the tick labels under an Axes."""
    if not (axes.axison and axes.xaxis.majorTicks[0].label1.get_visible()):
        return 4.0
    return 7 + _LINE + _widest_label(axes.xaxis) * math.sin(_slant(axes))


def _distinct_entries(keys: Iterable[Artist]) -> list[Artist]:
    """Drop the legend's repeated entries, and put the lines before the patches."""
    found = {(x.get_label(), isinstance(x, Line2D) and str(x.get_color())): x for x in keys}
    return sorted(found.values(), key=lambda x: not isinstance(x, Line2D))


def _legend_columns(keys: list[Artist], room: float) -> int:
    """Return the fewest columns that give the legend the fewest rows."""
    widths = np.array([text_width(str(x.get_label()), SIZE) + _HANDLE + _GAP for x in keys])
    for rows in range(1, len(keys)):
        columns = math.ceil(len(keys) / rows)
        if sum(x.max() for x in np.array_split(widths, columns)) - _GAP <= room:
            return columns
    return 1
