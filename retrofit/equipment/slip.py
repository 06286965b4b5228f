"""A pump on its motor, turning at the speed where their torques meet (Flores, 2021)."""

import functools
from dataclasses import replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.equipment.curve_fits import Curve, interpolator
from retrofit.equipment.motor import MotorModel
from retrofit.equipment.pump import PumpModel, reshape_pump


def slip_is_known(pump: PumpModel | None, motor: MotorModel | None) -> bool:
    """Tell whether enough is known to find the true speed. A model's curve is at it already."""
    known = pump and pump.rated_rpm and not pump.head.model_points
    return bool(known and motor and motor.slip is not None)


@functools.lru_cache(maxsize=1024)
def pump_on_mains(pump: PumpModel, motor: MotorModel, gravity: float) -> PumpModel:
    """Move each point of a pump's curves to the speed that its motor gives it on the mains.

    A solver given these needs no iteration of its own. The same pair gives the same object, so
    that scenarios can tell that they share it.
    """
    (flows, heads), shaft = pump.head_table(), pump.shaft_table
    speed = _speed(pump, motor, gravity * shaft, 1.0)
    moved = flows * speed
    turning = Curve("slip", interpolator(moved, speed), 0.0, moved[-1])
    return replace(
        reshape_pump(pump, flows, moved, heads * speed**2, shaft * speed**3),
        turning=turning,
        basis=f"{pump.basis}, at the speed that motor {motor.name} gives it",
    )


def speed_at(pump: PumpModel, motor: MotorModel, share_of_mains: float) -> float:
    """Return the share of rated speed that a frequency gives a pump, near its best point."""
    shaft = pump.rated_shaft_kw(np.array([pump.duty_point[0]]))
    return float(_speed(pump, motor, shaft, share_of_mains)[0])


def _speed(pump: PumpModel, motor: MotorModel, rated_kw: Array, share_of_mains: float) -> Array:
    """Find where the two torques meet. Slip is small, so each round cuts the error tenfold."""
    assert pump.rated_rpm
    assert motor.synchronous_rpm
    lost = motor.synchronous_rpm * (1 - share_of_mains)
    on_mains = np.full_like(rated_kw, motor.synchronous_rpm)
    for _ in range(30):
        speed = (on_mains - lost) / pump.rated_rpm
        # The load at which the motor, on the mains, has this same torque.
        on_mains = motor.rpm(motor.load(rated_kw * speed**2 * on_mains / pump.rated_rpm))
    return np.asarray((on_mains - lost) / pump.rated_rpm)
