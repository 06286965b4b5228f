"""Scale a catalogue's points to a trimmed impeller, other stages or another speed."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from retrofit.core.errors import InputError
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.curve_selection import Quantity

TrimRule = Literal["karassik", "stepanoff"]

# Stepanoff's correction, as Macintyre tabulates it: the diameter to cut, and that which it acts as.
_CUT = (0.71, 0.73, 0.78, 0.83, 0.87, 0.915, 0.955, 1.0)
_ACTS_AS = (0.65, 0.70, 0.75, 0.80, 0.85, 0.90, 0.95, 1.0)
LEAST_CUT: dict[TrimRule, float] = {"karassik": 0.8, "stepanoff": _CUT[0]}


def effective_trim_ratio(diameter: float, rule: TrimRule) -> float:
    """Return the ratio for the affinity laws, given the trimmed diameter over the catalogue's.

    >>> effective_trim_ratio(0.87, "karassik"), effective_trim_ratio(0.87, "stepanoff")
    (0.87, 0.85)
    """
    if diameter > 1 + 1e-9:
        raise InputError(
            f"That is {diameter:.1%} of the catalogue's impeller, and a trim only makes it "
            "smaller. Use the curves of a larger impeller."
        )
    if diameter < LEAST_CUT[rule] - 1e-9:
        other = ', or trim_rule = "stepanoff", down to 71 %' if rule == "karassik" else ""
        raise InputError(
            f"That is {diameter:.1%} of the catalogue's impeller, and {rule.title()}'s rule holds "
            f"down to {LEAST_CUT[rule]:.0%}. Use the curves of a smaller impeller{other}."
        )
    return diameter if rule == "karassik" else float(np.interp(diameter, _CUT, _ACTS_AS))


def cut_trim_ratio(ratio: float, rule: TrimRule) -> float:
    """Return the diameter to cut for a ratio in the affinity laws, with no lower limit.

    >>> cut_trim_ratio(0.85, "stepanoff")
    0.87
    """
    return ratio if rule == "karassik" else float(np.interp(ratio, (0, *_ACTS_AS), (0, *_CUT)))


@dataclass(frozen=True)
class AffinityRatios:
    """A pump's impeller, stages and speed, each as a ratio to the catalogue's."""

    trim: float = 1.0
    stages: float = 1.0
    speed: float = 1.0

    def scale(self, quantity: Quantity, points: Points) -> Points:
        """Scale one curve's points. Each point keeps its efficiency."""
        tip = self.trim * self.speed
        # A trim leaves the impeller's eye alone, and only the first stage cavitates.
        flow, value = {
            "head": (tip, tip**2 * self.stages),
            "power": (tip, tip**3 * self.stages),
            "efficiency": (tip, 1.0),
            "npsh": (self.speed, self.speed**2),
        }[quantity]
        return tuple((x * flow, y * value) for x, y in points)
