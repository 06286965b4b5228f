"""Motors, drives, and the power that a pump takes through them."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.drive import DriveModel
from retrofit.equipment.motor import MotorModel
from retrofit.library.arguments import (
    argument_error,
    check_kind,
    checked_array,
    checked_fraction,
    checked_fractions,
    checked_number,
    shaped_like_input,
    short_repr,
    store,
)
from retrofit.library.pumps import FASTEST, Pump
from retrofit.library.tables import StudyInput, percent
from retrofit.station.operation import PumpUnit, powers

Efficiency = float | Sequence[Sequence[float]] | Array

_LEAST_EFFICIENCY, _MOST_LOAD = 0.05, 3.0  # as in a study


@dataclass(frozen=True, repr=False)
class Motor(StudyInput):
    """An electric motor. Its load is its shaft power over its rating.

    Parameters
    ----------
    rated_kw : float
        The rated shaft power, in kW.
    efficiency : float or array_like
        One fraction for every load, or (load, efficiency) pairs of fractions. Pairs are joined by
        straight lines. Below them, the losses follow a + b·load² through the two lowest.
    power_factor : float, optional
        The power factor, for a study whose tariff charges for reactive energy.
    name : str, optional
        What a study's results call this motor.

    Examples
    --------
    >>> Motor(45, [(0.5, 0.918), (1.0, 0.935)])
    Motor(rated_kw=45.0, efficiency=((0.5, 0.918), (1.0, 0.935)))
    """

    rated_kw: float
    efficiency: Efficiency
    _: KW_ONLY
    power_factor: float | None = None
    name: str | None = None

    _section = "motors"
    __repr__ = short_repr

    def __post_init__(self) -> None:
        check_kind("name", self.name, str | None, "text")
        store(self, rated_kw=checked_number("rated_kw", self.rated_kw, 1e-3, 1e6))
        store(self, efficiency=_checked_efficiency(self.efficiency))
        if self.power_factor is not None:
            store(self, power_factor=checked_fraction("power_factor", self.power_factor, 0.05))

    def input_kw(self, shaft_kw: ArrayLike) -> Array:
        """Return the electrical power in kW: the shaft power over the efficiency at that load.

        Parameters
        ----------
        shaft_kw : float or array_like
            The power at the shaft, in kW. More than the rating gives a warning.

        Examples
        --------
        >>> print(Motor(45, 0.9).input_kw(36))
        40.0
        """
        shaft = checked_array("shaft_kw", shaft_kw, 0)
        _warn_of_overload(self._model, shaft, np.ones_like(shaft))
        return shaped_like_input(self._model.input_kw(shaft))

    def to_dict(self) -> dict[str, Any]:
        """Return the motor as a study's ``[motors.NAME]`` table.

        Examples
        --------
        >>> Motor(45, 0.935).to_dict()
        {'power': '45 kW', 'efficiency': '93.5 %'}
        """
        table = {"power": f"{self.rated_kw:.12g} kW", "efficiency": _in_percent(self.efficiency)}
        return table | ({"power_factor": self.power_factor} if self.power_factor else {})

    @property
    def _model(self) -> MotorModel:
        return MotorModel(self.name or "motor", _checked_efficiency(self.efficiency), self.rated_kw)


@dataclass(frozen=True, repr=False)
class Drive(StudyInput):
    """A variable-frequency drive, rated as its motor is.

    Parameters
    ----------
    efficiency : float, array_like or "typical", optional
        One fraction for every load, or (load, efficiency) pairs of fractions. By default it is
        that of a typical drive of its size, from the table of PWM drives in `fluids`.
    min_speed, max_speed : float, default 0.3 and 1.0
        The range that it runs over, as fractions of the pump's rated speed.

    Examples
    --------
    >>> Drive(0.97, min_speed=0.5)
    Drive(efficiency=0.97, min_speed=0.5)
    """

    efficiency: Efficiency | Literal["typical"] | None = None
    min_speed: float = DriveModel.min_speed
    max_speed: float = DriveModel.max_speed

    __repr__ = short_repr

    def __post_init__(self) -> None:
        if isinstance(self.efficiency, str) and self.efficiency == "typical":
            store(self, efficiency=None)
        elif self.efficiency is not None:
            store(self, efficiency=_checked_efficiency(self.efficiency))
        store(self, min_speed=checked_fraction("min_speed", self.min_speed, 0, FASTEST))
        store(self, max_speed=checked_fraction("max_speed", self.max_speed, 0.1, FASTEST))
        if self.min_speed > self.max_speed:
            fix = f"Give no more than max_speed, which is {self.max_speed:g}."
            raise argument_error("min_speed", f"is {self.min_speed:g}. {fix}")

    def to_dict(self) -> dict[str, Any]:
        """Return the drive as a station's ``drive`` table.

        Examples
        --------
        >>> Drive().to_dict()
        {'efficiency': 'typical', 'min_speed': '30 %', 'max_speed': '100 %'}
        """
        return {
            "efficiency": "typical" if self.efficiency is None else _in_percent(self.efficiency),
            "min_speed": percent(self.min_speed),
            "max_speed": percent(self.max_speed),
        }

    @property
    def _model(self) -> DriveModel:
        return DriveModel(None if self.efficiency is None else _checked_efficiency(self.efficiency))


@dataclass(frozen=True, repr=False)
class PumpSet(StudyInput):
    """A pump with its motor, and with a drive if it has one.

    Parameters
    ----------
    pump : Pump
        A pump that has efficiency or power points.
    motor : Motor
        The motor that turns it.
    drive : Drive, optional
        The drive that feeds the motor.

    Examples
    --------
    >>> pump_set = PumpSet(Pump.from_library("Mark DY"), Motor(37, 0.93), Drive(0.97))
    >>> pump_set.input_kw([140, 112], speed=[1, 0.8]).round(1).tolist()
    [27.4, 14.1]
    """

    pump: Pump
    motor: Motor
    drive: Drive | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        check_kind("pump", self.pump, Pump, "a Pump")
        check_kind("motor", self.motor, Motor, "a Motor")
        check_kind("drive", self.drive, Drive | None, "a Drive, or None")
        self.pump._need_power()

    def input_kw(self, flow_m3h: ArrayLike, speed: ArrayLike = 1.0) -> Array:
        """Return the power at the meter in kW: P = P_shaft / (η_motor·η_drive).

        Each efficiency is that at the load. A warning is given if the motor is overloaded, which
        below rated speed is judged by its torque.

        Parameters
        ----------
        flow_m3h : float or array_like
            The flow, in m³/h, from zero up to where the head is zero.
        speed : float or array_like, default 1.0
            The speed, as a fraction of rated speed, within the drive's range. Zero is switched off.

        Examples
        --------
        >>> pump = Pump.from_points([0, 100, 200], [50, 46, 34], shaft_kw=[10, 18, 24])
        >>> PumpSet(pump, Motor(30, 0.9)).input_kw([100, 0], speed=[1, 0]).round(2).tolist()
        [20.0, 0.0]
        """
        flow, turning, on = self.pump._checked_duty(flow_m3h, speed)
        self._check_speeds(turning[on])
        head = self.pump.head_m(flow_m3h, speed)
        shaft, _, meter = powers(self._unit, flow, head, turning, 1.0, on)
        _warn_of_overload(self.motor._model, shaft, turning)
        return shaped_like_input(meter)

    def to_dict(self) -> dict[str, Any]:
        """Return the set as a station's table. Its Pump and Motor stay for a Study to name.

        Examples
        --------
        >>> PumpSet(Pump.from_library("Mark DY"), Motor(37, 0.93)).to_dict()["drive"]
        'none'
        """
        drive = self.drive.to_dict() if self.drive else "none"
        return {"pump": self.pump, "motor": self.motor, "drive": drive}

    @property
    def _unit(self) -> PumpUnit:
        drive = self.drive._model if self.drive else None
        return PumpUnit(self.pump._model, self.motor._model, drive)

    def _check_speeds(self, speeds: Array) -> None:
        if self.drive is None:
            return
        low, high = self.drive.min_speed, self.drive.max_speed
        if (outside := speeds[(speeds < low - 1e-9) | (speeds > high + 1e-9)]).size:
            fix = f"The drive runs from {low:g} to {high:g}. Give one of those, or widen its range."
            raise argument_error("speed", f"has {outside[0]:g}. {fix}")


def _checked_efficiency(efficiency: ArrayLike) -> float | Points:
    """Return one fraction, or (load, efficiency) pairs sorted by load."""
    given = checked_array("efficiency", efficiency)
    if not given.ndim:
        return checked_fraction("efficiency", float(given), _LEAST_EFFICIENCY)
    if given.shape[1:] != (2,) or not 0 < len(set(given[:, 0].tolist())) == len(given):
        form = "(load, efficiency) pairs with no load given twice, such as [(0.5, 0.91), (1, 0.93)]"
        raise argument_error("efficiency", f"must be one fraction, or {form}.")
    shares = checked_fractions("efficiency", given[:, 1], _LEAST_EFFICIENCY)
    loads = checked_fractions("efficiency's load", given[:, 0], 0.001, _MOST_LOAD)
    checked_number("efficiency's highest load", loads.max(), 0.05, _MOST_LOAD)
    return tuple(sorted(zip(loads.tolist(), shares.tolist(), strict=True)))


def _in_percent(efficiency: ArrayLike) -> Any:
    if isinstance(efficiency, float):
        return percent(efficiency)
    return (100 * np.array(efficiency)).round(10).tolist()


def _warn_of_overload(motor: MotorModel, shaft_kw: Array, speed: Array) -> None:
    if (most := motor.load_or_torque(shaft_kw, speed).max(initial=0.0)) > motor.overload_limit:
        message = f"The {motor.rated_kw:g} kW motor is overloaded, at {most:.0%} of its rating."
        warnings.warn(message, stacklevel=3)
