"""A motor's curves from its nameplate and readings of rpm, kW and power factor (Flores, 2021).

Speed gives the load k by the linear torque law, whose full-load slip is unknown because a plate's
speed is too rough. Efficiency is A·(1 − e^(−a·k)) and power factor B·(1 − e^(−b·k)). Power and
power factor are fitted together, so that a and b cannot trade places. The plate's kVA, or else
its efficiency, says where full load is, and so fixes A.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.errors import InputError
from retrofit.equipment.motor import MOST_SLIP
from retrofit.equipment.part_load import LinearTorque, SaturatingCurve

LEAST_READINGS = 5
_FITTED = ("slip_rpm", "power_factor_rate", "power_factor_limit", "efficiency_rate")
# Past these ends of a 95 % interval, the readings are said not to fix a figure.
_LOOSEST_RATIO, _LOOSEST_EFFICIENCY = 1.5, 0.04
_LIGHT = 0.65  # above this load, efficiency is all but level, and shows nothing of its curve
_USUAL_RATE = 11.0  # the top of the range that Flores quotes
_RATES = (1.0, 40.0)  # of efficiency; at the higher it is level from 15 % load
_MISFIT = 4.0  # times the instruments' accuracy


@dataclass(frozen=True)
class Nameplate:
    """The figures on a motor's plate that its test needs. It gives `kva` or `efficiency`."""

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
class ConfidenceInterval:
    """A value and its 95 % interval. `high` is None if any higher value fits as well."""

    value: float
    low: float
    high: float | None


@dataclass(frozen=True, eq=False)
class ProfilePoint:
    """The best fit for one value of a, and how far the other three may stray from it."""

    logs: Array
    spread: Array  # their covariance, times the χ² that is left to spend


@dataclass(frozen=True, eq=False)
class MotorTestFit:
    """A motor's fitted curves. Intervals are profiled along a, where the model is nonlinear."""

    plate: Nameplate
    readings: Array  # a row each of rpm, kW and power factor
    logs: Array  # of the slip in rpm at full load, b, B and a
    slices: tuple[ProfilePoint, ...]

    @property
    def laws(self) -> tuple[SaturatingCurve, SaturatingCurve, LinearTorque]:
        """The fitted laws of efficiency, power factor and slip against load."""
        return _laws(self.plate, self.logs)

    @property
    def loads(self) -> Array:
        """The load at each reading, as a share of the rating."""
        return _load(self.plate, self.logs, self.readings[0])

    def parameters(self) -> dict[str, ConfidenceInterval]:
        """Return each fitted parameter with its interval, by name."""

        def all_of(logs: Array) -> Array:
            return np.append(logs, np.log(_laws(self.plate, logs)[0].limit))

        rows = np.exp(np.clip(self._band(all_of), -30, 30)).T.tolist()
        found = {
            x: ConfidenceInterval(*row)
            for x, row in zip((*_FITTED, "efficiency_limit"), rows, strict=True)
        }
        if rows[3][2] > 0.99 * _RATES[1]:
            found["efficiency_rate"] = replace(found["efficiency_rate"], high=None)
        return found

    @property
    def least_load(self) -> float:
        """The lowest load at which the readings fix the efficiency closely."""
        loads = np.linspace(self.loads.min(), max(self.loads.min(), 0.5), 20)
        return float(loads[np.argmax(self.is_well_determined(loads))])

    def is_well_determined(self, loads: Array) -> Mask:
        """Tell whether the efficiency at each load is known closely."""
        _, low, high = self.band(0, loads)
        return np.asarray(high - low < 2 * _LOOSEST_EFFICIENCY)

    def band(self, law: int, loads: Array) -> Array:
        """Return rows of value, low and high, for efficiency (`law` 0) or power factor (1)."""
        return self._band(lambda logs: _laws(self.plate, logs)[law](loads))

    def _band(self, of: Callable[[Array], Array]) -> Array:
        lows, highs = [], []
        for x in self.slices:
            value, slopes = _value_and_slopes(of, x.logs)
            half = np.sqrt(np.abs(np.sum(slopes * (x.spread @ slopes), axis=0)))
            lows.append(value - half)
            highs.append(value + half)
        return np.array([of(self.logs), np.min(lows, axis=0), np.max(highs, axis=0)])


def _value_and_slopes(of: Callable[[Array], Array], logs: Array) -> tuple[Array, Array]:
    """Return a function's value, and a row of its slopes for each parameter but a."""
    value = of(logs)
    return value, np.array([(of(logs + 1e-6 * x) - value) / 1e-6 for x in np.eye(4)[:3]])


def _laws(plate: Nameplate, logs: Array) -> tuple[SaturatingCurve, SaturatingCurve, LinearTorque]:
    slip, b, limit, a = np.exp(logs).tolist()
    factor = SaturatingCurve(limit, b)
    full = plate.efficiency
    if plate.kva:
        full = plate.rated_kw / plate.kva / float(factor(np.array(1.0)))
    assert full
    efficiency = SaturatingCurve(full / -np.expm1(-a), a)
    return efficiency, factor, LinearTorque(slip / plate.synchronous_rpm)


def _load(plate: Nameplate, logs: Array, rpm: Array) -> Array:
    slip, synchronous = np.exp(logs[0]), plate.synchronous_rpm
    return np.asarray(np.maximum(rpm * (synchronous - rpm) / (slip * (synchronous - slip)), 1e-3))


def predict_readings(plate: Nameplate, logs: Array, rpm: Array) -> Array:
    """Predict rows of input kW and power factor at these speeds."""
    efficiency, factor, _ = _laws(plate, logs)
    load = _load(plate, logs, rpm)
    return np.array([plate.rated_kw * load / efficiency(load), factor(load)])


def fit_motor_test(plate: Nameplate, readings: Array, accuracy: Accuracy) -> MotorTestFit:
    """Fit a motor's curves to its readings, or raise an error if they cannot fix the curves.

    The least-squares fit allows for the tachometer's error as well as the power meter's.
    """
    from scipy.optimize import least_squares
    from scipy.special import stdtrit

    rpm, kw, factor = readings
    _check_readings(plate, rpm, kw, factor)
    sigma = np.array([accuracy.power * kw, np.full_like(kw, accuracy.power_factor)])

    def residuals(logs: Array) -> Array:
        model = predict_readings(plate, logs, rpm)
        error = (model - readings[1:]) / sigma
        # An error in rpm moves both figures along the curve, so a miss that way counts for less.
        along = (predict_readings(plate, logs, rpm + 0.01) - model) / 0.01 * accuracy.rpm / sigma
        size = np.maximum((along**2).sum(axis=0), 1e-12)
        shrink = (1 - 1 / np.sqrt(1 + size)) / size
        return np.asarray(error - shrink * along * (along * error).sum(axis=0)).ravel()

    most = MOST_SLIP * plate.synchronous_rpm
    slip = np.median((plate.synchronous_rpm - rpm) * plate.rated_kw / (0.9 * kw))
    bounds = np.log([[0.5, 0.3, 0.3, _RATES[0]], [2 * most, 50, 1.5, _RATES[1]]])
    start = np.log([np.clip(slip, 1, most), 3.5, min(factor.max() + 0.02, 1), 7])
    solved = least_squares(residuals, start, bounds=tuple(bounds))
    freedom = 2 * len(rpm) - 4
    if (scatter := 2 * solved.cost / freedom) > _MISFIT**2:
        raise InputError(
            f"The readings do not lie on one motor's curves: they stray {scatter**0.5:.0f} times "
            "as far as the instruments should. Look for a wrong reading, a changing supply or a "
            "power-factor capacitor; or state the instruments' `accuracy`."
        )
    # A few readings can agree by luck, so no instrument counts as over twice as good as stated.
    allowed = 2 * solved.cost + max(scatter, 0.25) * float(stdtrit(freedom, 0.975)) ** 2
    slices = [x for way in (-1, 1) for x in _profile(residuals, solved.x, way, allowed, bounds)]
    best = solved.x
    if any(x.logs[3] == bounds[1, 3] for x in slices) and best[3] > np.log(_USUAL_RATE):
        # The readings set only a floor under a. No motor's curve is level, so take a usual one.
        best = min((x.logs for x in slices), key=lambda x: abs(x[3] - np.log(_USUAL_RATE)))
    result = MotorTestFit(plate, readings, best, tuple(slices))
    _check_result(result)
    return result


def _profile(
    residuals: Callable[[Array], Array], logs: Array, direction: int, allowed: float, bounds: Array
) -> Iterator[ProfilePoint]:
    """Walk a from its best value, until χ² passes what is allowed. Steps halve near there."""
    step, trial = 0.1, logs
    while step > 0.004:
        for _ in range(3):
            error, slopes = _value_and_slopes(residuals, trial)
            inverse = np.linalg.inv(slopes @ slopes.T + 1e-9 * np.eye(3))
            trial = np.clip(trial - np.append(inverse @ slopes @ error, 0), *bounds)
        if (spare := allowed - float(np.sum(residuals(trial) ** 2))) >= 0:
            yield ProfilePoint(logs := trial, spare * inverse)
            if logs[3] == bounds[max(direction, 0), 3]:
                return
        else:
            step /= 2
        trial = np.clip(logs + np.array([0, 0, 0, direction * step]), *bounds)


def _check_readings(plate: Nameplate, rpm: Array, kw: Array, factor: Array) -> None:
    synchronous = plate.synchronous_rpm
    if len(rpm) < LEAST_READINGS:
        raise InputError(
            f"{len(rpm)} full readings cannot fix the motor's curves. Take at least "
            f"{LEAST_READINGS}, and better 10, from the valve shut to the valve open."
        )
    if rpm.max() >= synchronous or rpm.min() < (1 - 2 * MOST_SLIP) * synchronous:
        raise InputError(
            f"The speeds run from {rpm.min():g} to {rpm.max():g} rpm, but on the mains this motor "
            f"turns a little under {synchronous:g}. Check its `speed` and `frequency`, and take "
            "the readings with no drive."
        )
    if kw.min() <= 0 or factor.min() <= 0 or factor.max() > 1:
        raise InputError("Each reading needs a power above 0, and a power factor from 0 to 1.")
    if kw.min() > 0.8 * kw.max():
        raise InputError(
            f"The readings cannot fix the motor's curves: all are at much the same load, "
            f"{kw.min():.4g} to {kw.max():.4g} kW. Take them from the valve shut to the valve open."
        )


def _check_result(result: MotorTestFit) -> None:
    loads = result.loads
    seen = f"{len(loads)} readings at {loads.min():.0%} to {loads.max():.0%} load"
    advice = (
        "Take more, chiefly under 50 % load and near full load, or read the speed more finely. "
        "Failing that, give the motor's `class`."
    )
    if not result.slices or loads.min() > _LIGHT:
        raise InputError(f"The {seen} cannot fix the motor's curves. {advice}")
    found, (value, low, high) = result.parameters(), result.band(0, np.array([0.5, 1.0]))
    if not result.is_well_determined(np.array([0.5, 1.0])).all():
        at = int((high - low).argmax())
        raise InputError(
            f"The {seen} cannot fix the efficiency: at {('half', 'full')[at]} load it could be "
            f"anything from {max(low[at], 0):.0%} to {min(high[at], 1):.0%}. {advice}"
        )
    for key, words in (("slip_rpm", "the slip"), ("power_factor_rate", "the power factor's curve")):
        if not found[key].low * _LOOSEST_RATIO > found[key].value:
            raise InputError(f"The {seen} cannot fix {words}. {advice}")
    efficiency, factor, slip = result.laws
    if not (
        value[-1] > 0.5 and efficiency.limit < 0.99 and factor.limit <= 1 and slip.rated < MOST_SLIP
    ):
        raise InputError(
            f"The readings and the nameplate give an efficiency of {value[-1]:.0%} and a power "
            f"factor of {float(factor(np.array(1.0))):.2f} at full load, which no motor has. Check "
            "`power`, and that `current` is the plate's for this `voltage`."
        )
