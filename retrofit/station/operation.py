"""Pump, motor and drive as array functions of a Duty."""

from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.equipment.losses import Drive, Motor, efficiency_at, typical_drive
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.pump import Pump
from retrofit.station.duty import Duty
from retrofit.units import HOUR, WATER_WEIGHT


@dataclass(frozen=True)
class PumpSet:
    """One unit. With no motor, the pump's power is taken as what the wires deliver."""

    pump: Pump | ModelEfficiency
    motor: Motor | None = None
    drive: Drive | None = None

    @property
    def as_modelled(self) -> bool:
        return isinstance(self.pump, ModelEfficiency) and not self.motor and not self.drive


@dataclass(frozen=True)
class Operation:
    """A pump set's power along its duty, in kW."""

    unit: PumpSet
    duty: Duty
    water_kw: Array
    shaft_kw: Array
    input_kw: Array
    npsh_required: Array | None
    drive_rated_kw: float | None

    @property
    def energy_kwh(self) -> float:
        return float(self.input_kw @ self.duty.length_s) / HOUR


def operate(unit: PumpSet, duty: Duty) -> Operation:
    """The power at the water, the shaft and the meter."""
    speed = np.where(duty.speed > 0, duty.speed, 1.0)
    # As in EPANET, a pump that loses head still draws power. A finding reports it.
    water = WATER_WEIGHT * duty.specific_gravity * duty.flow * np.abs(duty.head)
    npsh = None
    if isinstance(unit.pump, Pump):
        shaft = duty.specific_gravity * duty.running * unit.pump.shaft_kw(duty.flow, speed)
        npsh = unit.pump.npsh_required(duty.flow, speed)
    else:
        shaft = water / unit.pump.at(duty.flow, speed)
    supplied, rating = shaft, None
    motor_kw = unit.motor.rated_kw if unit.motor else None
    if unit.motor:
        supplied = supplied / efficiency_at(unit.motor.efficiency, shaft / (motor_kw or 1.0))
    if unit.drive:
        rating = unit.drive.rated_kw or motor_kw or float(shaft.max()) or 1.0
        table = unit.drive.efficiency or typical_drive(rating)
        supplied = supplied / efficiency_at(table, shaft / rating)
    return Operation(unit, duty, water, shaft, supplied, npsh, rating)
