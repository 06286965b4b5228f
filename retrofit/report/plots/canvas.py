"""What all plots share: colours, the widths of letters, and an Axes in the reader's units."""

import functools
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, MaxNLocator

from retrofit.core.errors import InputError, suggest
from retrofit.core.phrases import DisplaySettings, Measure, joined, say, unit
from retrofit.core.units import HOUR
from retrofit.equipment.pump import PumpModel
from retrofit.report.plots.styles import INK
from retrofit.study.results.case_result import CaseResult


class NoDataError(InputError):
    """A plot has nothing to show.

    It raises this before it draws, and is then left out of reports.
    """


class TickFormatter(Formatter):
    """Writes ticks in the reader's number format, with as many decimals as tell them apart."""

    def __init__(self, display: DisplaySettings) -> None:
        self._display, self._decimals = display, 0

    def set_locs(self, locs: Any) -> None:
        """Choose the number of decimals for these ticks."""
        near = 1e-3 * np.ptp(locs) / len(locs) if len(locs) > 1 else 1e-9
        enough = (x for x in range(9) if np.allclose(np.round(locs, x), locs, 0, near))
        self._decimals = next(enough, 9)

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._display.number(x, f"z,.{self._decimals}f").replace("-", "−")


class Plot:
    """One plot's Axes, which is made when first used. The caller places its legend and notes."""

    def __init__(self, display: DisplaySettings, make: Callable[[], Axes]) -> None:
        self.display, self._make = display, make
        self.keys: list[Artist] = []
        self.notes: list[str] = []  # what was left out or averaged, in sentences
        self.heading = ""
        self.height: float | None = None  # in inches, where the data decide it
        self.right = 0.0  # points that it needs beyond the Axes
        self.spacing = 0.45  # between the legend's rows, in letters

    @cached_property
    def axes(self) -> Axes:
        """The Axes, with a faint grid and no top or right border."""
        axes = self._make()
        axes.grid(color="black", alpha=0.09, linewidth=0.7)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        return axes

    @property
    def flow(self) -> float:
        """The factor from m³/s to the unit of flow that is shown."""
        return HOUR * self.display.factor("flow")

    def localise(self, text: str, most: int = 1000) -> str:
        """Put text in the reader's language and units, in at most so many letters.

        Names often differ only at their ends, so a long one loses its middle.
        """
        text = "".join(x if x.isprintable() else " " for x in self.display(text))
        end = most // 3
        return text if len(text) <= most else f"{text[: most - end - 1]}…{text[-end:]}"

    def key(self, artist: Artist | Sequence[Artist], label: str) -> None:
        """Add a line or a patch to the legend."""
        one = artist if isinstance(artist, Artist) else artist[0]
        one.set_label(self.localise(label))
        self.keys.append(one)

    def label(
        self, which: Literal["x", "y"], text: str, measure: Measure | None = None, ticks: int = 6
    ) -> None:
        """Label an axis of numbers, with the unit of its `measure`."""
        axis = self.axes.xaxis if which == "x" else self.axes.yaxis
        axis.set_label_text(
            self.localise(in_unit(text, measure and unit(measure))), parse_math=False
        )
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(TickFormatter(self.display))

    def rows(self, names: Sequence[str], each: float = 0.34) -> None:
        """Write names down the side of the plot, the first at the top."""
        self.axes.set_yticks(range(len(names)), [self.localise(x) for x in names], parse_math=False)
        self.axes.set_ylim(len(names) - 0.4, -0.6)
        self.axes.grid(visible=False, axis="y")
        self.axes.tick_params(axis="y", length=0)
        self.height = each * (len(names) + 0.4)

    def write(self, text: str, at: Any, shift: tuple[float, float] = (0, 0), **style: Any) -> None:
        """Write text at a point of the data, moved by `shift` points."""
        style = {"fontsize": 8, "color": INK, "annotation_clip": False, **style}
        self.axes.annotate(
            self.localise(text), at, shift, textcoords="offset points", parse_math=False, **style
        )

    def colour_bar(self, image: ScalarMappable, label: str, **options: Any) -> None:
        """Add a labelled colour bar to the right of the plot."""
        beside = self.axes.inset_axes((1.02, 0, 0.022, 1))
        bar = self.axes.figure.colorbar(
            image, beside, format=TickFormatter(self.display), **options
        )
        bar.set_label(self.localise(label, 50), parse_math=False, size=9, color=INK)
        beside.tick_params(labelsize=9, labelcolor=INK)
        self.right = 100

    def name(self, place: int, outcome: CaseResult, most: int = 40) -> str:
        """Return a case's name, marked if it is infeasible, ruled out or an estimate."""
        marks = []
        if outcome.status == "infeasible":
            marks.append(say("infeasible"))
        elif place and not outcome.recommendable:
            marks.append(say("ruled out"))
        if outcome.estimated:
            marks.append(say("estimate"))
        return self.localise(in_unit(self.localise(case_name(outcome), most), joined(", ", marks)))

    def pump(self, pump: PumpModel) -> str:
        """Return a pump's name, marked if its curves are an estimate."""
        return in_unit(self.localise(pump.name, 34), say("estimate") if pump.estimated else None)

    def money(self, text: str, currency: str | None) -> str:
        """Return a label with the currency after it, in brackets."""
        return in_unit(text, self.localise(currency or "", 20))


Draw = Callable[[Plot], None]


def case_name(outcome: CaseResult) -> str:
    """Return a case's name, with "baseline" ready to be translated."""
    return say("baseline") if outcome.case.name == "baseline" else outcome.case.name


def choose_name(name: str | None, among: Iterable[str], noun: str) -> str:
    """Return the name that was asked for, after checking it, or else the first."""
    known = list(among)
    if name is not None and name not in known:
        hint = suggest(str(name), known, "choices")
        raise InputError(f'There is no {noun} "{name}" to draw. {hint}')
    return known[0] if name is None else name


def in_unit(text: str, within: str | None) -> str:
    """Put a unit or a remark, if there is one, in brackets after a text."""
    return joined("", (text, " (", within, ")")) if within else text


def legend(make: Callable[..., Legend], keys: Sequence[Artist], **options: Any) -> Legend:
    """Draw a legend of these entries with `make`, which is a figure's or an Axes' `legend`."""
    # Labels are set afterwards: Matplotlib would hide "_x" and typeset "$x$".
    drawn = make(list(keys), ["x"] * len(keys), **options)
    for text, artist in zip(drawn.get_texts(), keys, strict=True):
        text.set(text=artist.get_label(), parse_math=False)
    return drawn


@functools.cache
def _ems(letter: str) -> float:
    """Return a letter's width as a share of the font size."""
    if ord(letter) > 0x24F:
        return 1.0 if unicodedata.east_asian_width(letter) in "WFA" else 0.75
    # A browser's sans-serif is no wider than this font, which Matplotlib always has.
    font = FontProperties(family=["DejaVu Sans"], size=100)
    pair, bars = (
        text_to_path.get_text_width_height_descent(x, font, False)[0] for x in (f"|{letter}|", "||")
    )
    return float(pair - bars) / 100


def text_width(text: str, size: float) -> float:
    """Estimate the width of text in points, without laying it out."""
    return size * max(sum(map(_ems, line)) for line in text.split("\n"))


def wrap_text(text: str, size: float, room: float) -> str:
    """Break text into lines that are at most `room` points wide."""
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(lines)
