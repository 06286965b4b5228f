"""A variable-frequency drive."""

import functools
from dataclasses import dataclass

from retrofit.equipment.curve_fits import Points

# The sizes that the typical-drive table covers: 3 to 400 hp.
TYPICAL_DRIVE_KW = (2.237, 298.3)
TYPICAL_POWER_FACTOR = 0.95
_TYPICAL_DRIVE_LOADS = (0.016, 0.125, 0.25, 0.42, 0.5, 0.75, 1.0)
MOST_DRIVE_LOAD = 1.005  # of its stated power, with room for rounding


@dataclass(frozen=True)
class DriveModel:
    """A drive's figures. With no efficiency, it is typical of its size.

    Its speeds are shares of the pump's rated speed.
    """

    efficiency: float | Points | None = None
    rated_kw: float | None = None
    min_speed: float = 0.3
    max_speed: float = 1.0
    frequency_hz: float | None = None
    power_factor: float | None = None


@functools.lru_cache(maxsize=1024)
def typical_drive(rated_kw: float) -> Points:
    """Return a generic PWM drive's efficiency by load, from the table in `fluids`.

    A size outside TYPICAL_DRIVE_KW gets the nearest one's figures.
    """
    # `VFD_efficiency` reads this table through SciPy, which takes half a second to import.
    from fluids.constants import hp
    from fluids.numerics import py_bisplev
    from fluids.pump import VFD_efficiency_tck as table

    size = rated_kw * 1000 / hp
    return tuple((x, round(float(py_bisplev(x, size, table)), 4)) for x in _TYPICAL_DRIVE_LOADS)
