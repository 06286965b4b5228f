"""Settle stations that work against each other, which taking turns does only slowly."""

from collections.abc import Callable, Sequence

import numpy as np

from retrofit.core.arrays import Array
from retrofit.network.controllers.speed_controller import Governor

_MOST_STEPS = 5
_NUDGE = 2e-3
_LONGEST = 0.1


def settle_together(governors: Sequence[Governor], solve: Callable[[], None]) -> None:
    """Newton's method on the drives' speeds, with each lineup as it is."""
    for _ in range(_MOST_STEPS):
        running = [g for g in governors if g.bank.has_drive(g.lineup)]
        free = [g for g in running if not g.at_limit(g.read())]
        if len(free) < 2 or np.abs(misses := _misses(free)).max() <= 1:
            return
        speeds, slopes = [g.speed for g in free], []
        for governor, speed in zip(free, speeds, strict=True):
            nudge = _NUDGE if speed + _NUDGE < governor.hold.max_speed else -_NUDGE
            governor.run(governor.lineup, speed + nudge)
            solve()
            slopes.append((_misses(free) - misses) / nudge)
            governor.run(governor.lineup, speed)
        steps = np.linalg.lstsq(np.transpose(slopes), -misses)[0]
        steps *= _LONGEST / max(np.abs(steps).max(), _LONGEST)
        for governor, speed in zip(free, speeds + steps, strict=True):
            governor.run(governor.lineup, float(speed))
        solve()


def _misses(governors: Sequence[Governor]) -> Array:
    readings = (governor.read() for governor in governors)
    return np.array([seen.miss / seen.aim for seen in readings])
