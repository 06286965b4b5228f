"""The colours and line styles of all plots."""

from typing import Any

import numpy as np

Style = dict[str, Any]

# Okabe and Ito's palette, which colour-blind readers can tell apart. It is kept for scenarios.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
GREY = "#555555"
# For what is no scenario.
RAMP = ("#3B2A6E", "#6A58A6", "#9C90C9", "#C9C3E2", "#ECE9F5")
EARTH = ("#5E4628", "#8C6D46", "#BDA27C", "#E3D5BE")
BROWN, PALE, INK = EARTH[1], "#BBBBBB", "#1A1A1A"
LIMIT: Style = {"color": INK, "linestyle": (0, (5, 3)), "linewidth": 0.9}
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 2)))


def scenario_colour(place: int) -> str:
    """Return a case's colour by its place in the study. After six, the colours come round again."""
    return COLOURS[(place - 1) % len(COLOURS)] if place else GREY


def scenario_line(place: int, count: int, weight: float = 1.0) -> Style:
    """Return a case's line style.

    Later lines are thinner, so that one which they cover still shows.
    """
    width = np.interp(place, [0, 1, max(count - 1, 3)], [2.8, 2.0 if count < 9 else 1.3, 1.3])
    return {
        "color": scenario_colour(place),
        "linestyle": _DASHES[max(place - 1, 0) // len(COLOURS) % len(_DASHES)],
        "linewidth": weight * float(width),
    }
