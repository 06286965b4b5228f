"""What all plots share."""

import io
import warnings
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
GREY = "#555555"


def scenario_colour(place: int) -> str:
    """By its place among the outcomes. Colours come round again, and lines then have dashes."""
    return COLOURS[(place - 1) % len(COLOURS)] if place else GREY


def tidy(axes: Axes) -> None:
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def to_png(figure: Figure, legend: Sequence[Artist], columns: int = 2) -> bytes:
    if legend:
        # Labels are set afterwards: Matplotlib would hide "_x" and typeset "$x$".
        drawn = figure.legend(
            legend, ["x"] * len(legend), loc="outside lower center", ncols=columns
        )
        drawn.set_frame_on(False)
        for text, artist in zip(drawn.get_texts(), legend, strict=True):
            text.set(text=artist.get_label(), parse_math=False)
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        # `savefig` would draw it twice.
        figure.set_dpi(130)
        FigureCanvasAgg(figure).print_png(buffer)  # type: ignore[no-untyped-call]
    return buffer.getvalue()
