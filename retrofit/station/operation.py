"""Pump, motor and drive as array functions of a Duty."""

from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.equipment.losses import Drive, Motor, efficiency_at, typical_drive
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.pump import Pump
from retrofit.station.duty import Duty, Mask
from retrofit.units import HOUR, WATER_WEIGHT


@dataclass(frozen=True)
class PumpSet:
    """One unit. With no motor, the pump's power is taken as what the wires deliver."""

    pump: Pump | ModelEfficiency
    motor: Motor | None = None
    drive: Drive | None = None
    size_kw: float = 1.0  # the pump's shaft power at its best point

    @property
    def drive_rated_kw(self) -> float | None:
        if self.drive is None:
            return None
        return self.drive.rated_kw or (self.motor and self.motor.rated_kw) or self.size_kw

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
    motor_kw: Array  # at its terminals
    input_kw: Array
    npsh_required: Array | None

    @property
    def energy_kwh(self) -> float:
        return float(self.input_kw @ self.duty.length_s) / HOUR


def operate(unit: PumpSet, duty: Duty) -> Operation:
    speed = np.where(duty.speed > 0, duty.speed, 1.0)
    chain = powers(unit, duty.flow, duty.head, speed, duty.specific_gravity, duty.running)
    npsh = unit.pump.npsh_required(duty.flow, speed) if isinstance(unit.pump, Pump) else None
    return Operation(unit, duty, *chain, npsh)


def powers(
    unit: PumpSet, flow: Array, head: Array, speed: Array, gravity: float, on: Mask | bool = True
) -> tuple[Array, Array, Array, Array]:
    """The kW at the water, the shaft, the motor's terminals and the meter."""
    # As in EPANET, a pump that loses head still draws power. A finding reports it.
    water = WATER_WEIGHT * gravity * flow * np.abs(head)
    if isinstance(unit.pump, Pump):
        shaft = gravity * on * unit.pump.shaft_kw(flow, speed)
    else:
        shaft = water / unit.pump.at(flow, speed)
    terminals = meter = shaft
    if motor := unit.motor:
        terminals = meter = shaft / efficiency_at(motor.efficiency, shaft / (motor.rated_kw or 1.0))
    if unit.drive and (rating := unit.drive_rated_kw):
        table = unit.drive.efficiency or typical_drive(rating)
        meter = terminals / efficiency_at(table, shaft / rating)
    return water, shaft, terminals, meter


def best_point_kw(pump: Pump | ModelEfficiency, flows: Array, heads: Array) -> float:
    """Shaft power where efficiency is best; where that is level, where the pump does most."""
    water = WATER_WEIGHT * flows * heads
    efficiency = np.maximum(pump.rated_efficiency(flows), 0.01)
    best = np.lexsort((water, np.round(efficiency, 3) * (water > 0.2 * water.max())))[-1]
    return float(water[best] / efficiency[best])
