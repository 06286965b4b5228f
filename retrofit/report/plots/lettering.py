"""How much room text takes, without laying it out."""

import functools
import unicodedata

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path


@functools.cache
def _ems(letter: str) -> float:
    if ord(letter) > 0x24F:
        return 1.0 if unicodedata.east_asian_width(letter) in "WFA" else 0.75
    # A browser's sans-serif is no wider than this font, which Matplotlib always has.
    font = FontProperties(family=["DejaVu Sans"], size=100)
    pair, bars = (
        text_to_path.get_text_width_height_descent(x, font, False)[0] for x in (f"|{letter}|", "||")
    )
    return float(pair - bars) / 100


def width(text: str, size: float) -> float:
    """In points, as is the size."""
    return size * max(sum(map(_ems, line)) for line in text.split("\n"))


def wrapped(text: str, size: float, room: float) -> str:
    lines: list[str] = []
    for word in text.split():
        if lines and width(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(lines)
