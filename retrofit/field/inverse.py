"""A motor's curves from its nameplate and readings of rpm, kW and power factor (Flores, 2021).

Speed gives the load k by the linear torque law, whose full-load slip is unknown because a plate's
speed is too rough. Efficiency is A·(1 − e^(−a·k)) and power factor B·(1 − e^(−b·k)). Power and
power factor are fitted together, so that a and b cannot trade places. The plate's kVA, or else
its efficiency, says where full load is, and so fixes A.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from retrofit.equipment.by_load import LinearTorque, Saturating
from retrofit.equipment.fit import Array
from retrofit.equipment.motor import MOST_SLIP
from retrofit.errors import InputError

LEAST_READINGS = 5
# Each is the half-width of a 95 % interval, past which the readings are said not to fix it.
_LOOSEST_RATIO, _LOOSEST_EFFICIENCY = 2.0, 0.05
_MISFIT = 4.0  # times the instruments' accuracy


@dataclass(frozen=True)
class Plate:
    rated_kw: float
    synchronous_rpm: float
    kva: float | None
    efficiency: float | None


@dataclass(frozen=True)
class Accuracy:
    """One standard deviation of a reading."""

    rpm: float = 1.0
    power: float = 0.01  # of the reading
    power_factor: float = 0.01


@dataclass(frozen=True)
class Interval:
    """At 95 %."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Identified:
    plate: Plate
    readings: Array  # a row each of rpm, kW and power factor
    logs: Array  # of the slip in rpm at full load, a, b and B
    covariance: Array
    student: float

    @property
    def laws(self) -> tuple[Saturating, Saturating, LinearTorque]:
        """Efficiency, power factor and slip."""
        return _laws(self.plate, self.logs)

    @property
    def loads(self) -> Array:
        return _load(self.plate, self.logs, self.readings[0])

    def parameters(self) -> dict[str, Interval]:
        def all_of(logs: Array) -> Array:
            return np.append(logs, np.log(_laws(self.plate, logs)[0].limit))

        names = ("slip_rpm", "efficiency_rate", "power_factor_rate", "power_factor_limit")
        rows = np.exp(np.clip(self._band(all_of), -30, 30)).T.tolist()
        return dict(zip((*names, "efficiency_limit"), (Interval(*x) for x in rows), strict=True))

    def band(self, law: int, loads: Array) -> Array:
        """Rows of the value and its interval, for efficiency (0) or power factor (1)."""
        return self._band(lambda logs: _laws(self.plate, logs)[law](loads))

    def _band(self, of: Callable[[Array], Array]) -> Array:
        value = of(self.logs)
        slopes = np.array([(of(self.logs + 1e-6 * x) - value) / 1e-6 for x in np.eye(4)])
        half = self.student * np.sqrt(np.abs(np.sum(slopes * (self.covariance @ slopes), axis=0)))
        return np.array([value, value - half, value + half])


def _laws(plate: Plate, logs: Array) -> tuple[Saturating, Saturating, LinearTorque]:
    slip, a, b, limit = np.exp(logs).tolist()
    factor = Saturating(limit, b)
    full = (
        plate.rated_kw / plate.kva / float(factor(np.array(1.0))) if plate.kva else plate.efficiency
    )
    assert full
    return Saturating(full / -np.expm1(-a), a), factor, LinearTorque(slip / plate.synchronous_rpm)


def _load(plate: Plate, logs: Array, rpm: Array) -> Array:
    slip, field = np.exp(logs[0]), plate.synchronous_rpm
    return np.asarray(np.maximum(rpm * (field - rpm) / (slip * (field - slip)), 1e-3))


def predicted(plate: Plate, logs: Array, rpm: Array) -> Array:
    """Rows of kW and power factor."""
    efficiency, factor, _ = _laws(plate, logs)
    load = _load(plate, logs, rpm)
    return np.array([plate.rated_kw * load / efficiency(load), factor(load)])


def identify(plate: Plate, readings: Array, accuracy: Accuracy) -> Identified:
    """Least squares, which allows for the tachometer's error as well as the meter's."""
    from scipy.optimize import least_squares
    from scipy.special import stdtrit

    rpm, kw, factor = readings
    _check_readings(plate, rpm, kw, factor)
    sigma = np.array([accuracy.power * kw, np.full_like(kw, accuracy.power_factor)])

    def residuals(logs: Array) -> Array:
        own = predicted(plate, logs, rpm)
        miss = (own - readings[1:]) / sigma
        # An error in rpm moves both figures along the curve, so a miss that way counts for less.
        along = (predicted(plate, logs, rpm + 0.01) - own) / 0.01 * accuracy.rpm / sigma
        size = np.maximum((along**2).sum(axis=0), 1e-12)
        shrink = (1 - 1 / np.sqrt(1 + size)) / size
        return np.asarray(miss - shrink * along * (along * miss).sum(axis=0)).ravel()

    most = MOST_SLIP * plate.synchronous_rpm
    slip = np.median((plate.synchronous_rpm - rpm) * plate.rated_kw / (0.9 * kw))
    bounds = np.log([[0.5, 0.5, 0.3, 0.3], [2 * most, 100, 50, 1.5]])
    start = np.log([np.clip(slip, 1, most), 7, 3.5, min(factor.max() + 0.02, 1)])
    solved = least_squares(residuals, start, bounds=tuple(bounds))
    freedom = 2 * len(rpm) - 4
    scatter = 2 * solved.cost / freedom
    information = (slopes := np.asarray(solved.jac)).T @ slopes + 1e-12 * np.eye(4)
    covariance = max(scatter, 1.0) * np.linalg.inv(information)
    result = Identified(plate, readings, solved.x, covariance, float(stdtrit(freedom, 0.975)))
    _check_result(result, scatter**0.5)
    return result


def _check_readings(plate: Plate, rpm: Array, kw: Array, factor: Array) -> None:
    field = plate.synchronous_rpm
    if len(rpm) < LEAST_READINGS:
        raise InputError(
            f"{len(rpm)} full readings cannot fix the motor's curves. Take at least "
            f"{LEAST_READINGS}, and better 10, from the valve shut to the valve open."
        )
    if rpm.max() >= field or rpm.min() < (1 - 2 * MOST_SLIP) * field:
        raise InputError(
            f"The speeds run from {rpm.min():g} to {rpm.max():g} rpm, but on the mains this motor "
            f"turns a little under {field:g}. Check its `speed` and `frequency`, and take the "
            "readings with no drive."
        )
    if kw.min() <= 0 or factor.min() <= 0 or factor.max() > 1:
        raise InputError("Each reading needs a power above 0, and a power factor from 0 to 1.")
    if kw.min() > 0.8 * kw.max():
        raise InputError(
            f"The readings cannot fix the motor's curves: all are at much the same load, "
            f"{kw.min():.4g} to {kw.max():.4g} kW. Take them from the valve shut to the valve open."
        )


def _check_result(result: Identified, scatter: float) -> None:
    if scatter > _MISFIT:
        raise InputError(
            f"The readings do not lie on one motor's curves: they stray {scatter:.0f} times as far "
            "as the instruments should. Look for a wrong reading, a changing supply or a "
            "power-factor capacitor; or state the instruments' `accuracy`."
        )
    loads, found = result.loads, result.parameters()
    seen = f"{len(loads)} readings at {loads.min():.0%} to {loads.max():.0%} load"
    value, low, high = result.band(0, np.append(loads, 1.0))
    loose = [
        words
        for words, x in (
            ("the slip", found["slip_rpm"]),
            ("how power factor varies with load", found["power_factor_rate"]),
            ("how efficiency varies with load", found["efficiency_rate"]),
        )
        if not x.high < _LOOSEST_RATIO * x.value
    ]
    if not (high - low).max() < 2 * _LOOSEST_EFFICIENCY:
        loose.append("the efficiency to within 5 points")
    if loose:
        raise InputError(
            f"The {seen} cannot fix {loose[0]}. Take more, chiefly under 40 % load and near full "
            "load, or read the speed more finely. Failing that, give the motor's `class`."
        )
    efficiency, factor, slip = result.laws
    if not (
        value[-1] > 0.5 and efficiency.limit < 0.99 and factor.limit <= 1 and slip.rated < MOST_SLIP
    ):
        raise InputError(
            f"The readings and the nameplate give an efficiency of {value[-1]:.0%} and a power "
            f"factor of {float(factor(np.array(1.0))):.2f} at full load, which no motor has. Check "
            "`power`, and that `current` is the plate's for this `voltage`."
        )
