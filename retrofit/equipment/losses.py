"""Motors and drives: efficiency by load, where load is shaft power over the rating."""

import functools
from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array, Points

# The sizes that the typical-drive table covers: 3 to 400 hp.
TYPICAL_DRIVE_KW = (2.237, 298.3)
_TYPICAL_DRIVE_LOADS = (0.016, 0.125, 0.25, 0.42, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class Motor:
    """An efficiency, or (load, efficiency) points, which then need the rating."""

    name: str
    efficiency: float | Points
    rated_kw: float | None = None


@dataclass(frozen=True)
class Drive:
    """A variable-frequency drive. With no efficiency, it is typical of its size."""

    efficiency: float | Points | None = None
    rated_kw: float | None = None
    min_speed: float = 0.3
    max_speed: float = 1.0
    frequency_hz: float | None = None


def efficiency_at(table: float | Points, load: Array) -> Array:
    """Linear between the points, and level above them.

    Below them the losses follow a + b·load² through the two lowest points: the fixed losses
    remain as the load goes, so a level efficiency would flatter an oversized machine.

    >>> efficiency_at(((0.5, 0.90), (1.0, 0.94)), np.array([0.25, 0.75])).round(3).tolist()
    [0.824, 0.92]
    """
    if not isinstance(table, tuple):
        return np.full_like(load, table)
    loads, values = np.array(table).T
    result = np.interp(load, loads, values)
    if len(loads) > 1:
        loss = loads * (1 / values - 1)
        b = np.clip(
            (loss[1] - loss[0]) / (loads[1] ** 2 - loads[0] ** 2), 0, loss[0] / loads[0] ** 2
        )
        light = np.maximum(load, 1e-9)
        below = light / (light + loss[0] + b * (light**2 - loads[0] ** 2))
        result = np.where(load < loads[0], below, result)
    return np.asarray(result)


@functools.cache
def typical_drive(rated_kw: float) -> Points:
    """Efficiency by load of a generic PWM drive, from the table in `fluids`.

    A size outside TYPICAL_DRIVE_KW gets the nearest one's figures.
    """
    from fluids.pump import VFD_efficiency

    return tuple((x, float(VFD_efficiency(rated_kw * 1000, x))) for x in _TYPICAL_DRIVE_LOADS)


def supply_frequency(rated_rpm: float | None) -> float | None:
    """50 or 60 Hz, if just one of them gives an induction motor this speed.

    >>> supply_frequency(1785), supply_frequency(2900), supply_frequency(710)
    (60.0, 50.0, None)
    """
    fits = {
        hertz
        for hertz in (50.0, 60.0)
        for pole_pairs in range(1, 7)
        if rated_rpm and 0.92 <= rated_rpm / (60 * hertz / pole_pairs) <= 1
    }
    return fits.pop() if len(fits) == 1 else None
