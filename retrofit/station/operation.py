"""The power that a pump, its motor and its drive take to meet a duty."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.units import HOUR, WATER_WEIGHT
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.drive import DriveModel, typical_drive
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.motor import MotorModel
from retrofit.equipment.motor_classes import part_load_factor
from retrofit.equipment.part_load import efficiency_at
from retrofit.equipment.pump import PumpModel
from retrofit.station.duty import NO_FLOW_M3S, Duty, once_for_like_steps
from retrofit.station.suction import Intake


@dataclass(frozen=True)
class PumpUnit:
    """A pump with its motor and drive.

    With no motor, the pump's power at full speed is the input.
    """

    pump: PumpModel | ModelEfficiency
    motor: MotorModel | None = None
    drive: DriveModel | None = None
    size_kw: float = 1.0  # the pump's shaft power at its best point, if nothing else has a rating
    free_at_no_flow: bool = False  # as is the model's own pump, which it is compared with

    @property
    def drive_rated_kw(self) -> float | None:
        """The drive's rating: its own, or else the motor's, or else the pump's size."""
        if self.drive is None:
            return None
        return self.drive.rated_kw or (self.motor and self.motor.rated_kw) or self.size_kw

    @property
    def as_modelled(self) -> bool:
        """Whether this is the model's own pump, with no motor or drive added."""
        return isinstance(self.pump, ModelEfficiency) and not self.motor and not self.drive


@dataclass(frozen=True, eq=False)
class Operation:
    """A pump set's power along its duty, in kW."""

    unit: PumpUnit
    duty: Duty
    shaft_kw: Array
    motor_kw: Array  # at its terminals
    input_kw: Array
    intake: Intake | None = None

    @property
    def water_kw(self) -> Array:
        """The power given to the water at each step."""
        return water_kw(self.duty.flow, self.duty.head, self.duty.specific_gravity)

    @property
    def energy_kwh(self) -> float:
        """The energy at the meter in the whole period."""
        return float(self.input_kw @ self.duty.length_s) / HOUR

    def scaled(self, by: Array) -> "Operation":
        """Return this operation with each power multiplied, and the same duty."""
        meter = self.input_kw * by
        terminals = meter if self.motor_kw is self.input_kw else self.motor_kw * by
        return replace(self, shaft_kw=self.shaft_kw * by, motor_kw=terminals, input_kw=meter)

    def during(self, on: Mask) -> "Operation":
        """Return the operation of a like unit that runs only at these steps."""
        duty, share = self.duty, on.astype(float)
        states = {x: getattr(duty, x) & on for x in ("running", "blocked", "past_curve")}
        duty = replace(duty, flow=duty.flow * share, speed=duty.speed * share, **states)
        return replace(self.scaled(share), duty=duty)


def operate(unit: PumpUnit, duty: Duty, intake: Intake | None = None) -> Operation:
    """Work out a unit's powers along a duty."""
    chain = once_for_like_steps(
        duty.like_steps,
        lambda flow, head, speed, on: powers(unit, flow, head, speed, duty.specific_gravity, on),
        *(duty.flow, duty.head, duty.turning, duty.running),
    )
    return Operation(unit, duty, *chain, intake)


def water_kw(flow: Array, head: Array, gravity: float) -> Array:
    """Return the power given to the water.

    As in EPANET, a pump that loses head still draws power.
    """
    return np.asarray(WATER_WEIGHT * gravity * flow * np.abs(head))


def powers(
    unit: PumpUnit, flow: Array, head: Array, speed: Array, gravity: float, on: Mask | bool = True
) -> tuple[Array, Array, Array]:
    """Return the kW at the shaft, at the motor's terminals and at the meter."""
    pump = (
        (unit.pump.model_efficiency or unit.pump) if isinstance(unit.pump, PumpModel) else unit.pump
    )
    if isinstance(pump, PumpModel):
        drawing = on & (flow >= NO_FLOW_M3S) if unit.free_at_no_flow else on
        shaft = gravity * drawing * pump.shaft_kw(flow, speed)
    else:
        shaft = water_kw(flow, head, gravity) / pump.at(flow, speed)
    terminals = shaft
    if unit.motor:
        terminals = unit.motor.input_kw(shaft)
    elif unit.drive:
        terminals = shaft / part_load_factor(unit.size_kw, shaft, speed)
    meter = terminals
    if unit.drive and (rating := unit.drive_rated_kw):
        table = unit.drive.efficiency or typical_drive(rating)
        meter = terminals / efficiency_at(table, shaft / rating)
    return shaft, terminals, meter


def staging_kw(unit: PumpUnit, flow: Array, head: Array, speed: Array, gravity: float) -> Array:
    """Return the input power that staging compares: tenfold where the motor is overloaded."""
    shaft, _, meter = powers(unit, flow, head, speed, gravity)
    if unit.motor is None or unit.motor.rated_kw is None:
        return meter
    over = unit.motor.load_or_torque(shaft, speed) > unit.motor.overload_limit
    return np.where(over, 10 * meter, meter)


def best_point_kw(pump: PumpModel | ModelEfficiency, flows: Array, heads: Array) -> float:
    """Return the shaft power at the best efficiency, or if it is level, the most water power."""
    water = WATER_WEIGHT * flows * heads
    efficiency = np.maximum(pump.rated_efficiency(flows), 0.01)
    best = np.lexsort((water, np.round(efficiency, 3) * (water > 0.2 * water.max())))[-1]
    return float(water[best] / efficiency[best])


@dataclass(frozen=True, eq=False)
class SharedOperations(Mapping[str, Operation]):
    """The operations of a station's units, with one set of arrays for all that are alike.

    Each unit is the lead unit of its kind, at the steps of its mask, or at all of them. Its own
    arrays are made only when it is asked for, since they would take gigabytes in a long log.
    """

    units: Mapping[str, tuple[Operation, Mask | None]]

    def __getitem__(self, name: str) -> Operation:
        lead, on = self.units[name]
        return lead if on is None else lead.during(on)

    def __iter__(self) -> Iterator[str]:
        return iter(self.units)

    def __len__(self) -> int:
        return len(self.units)

    def scaled(self, by: Array) -> "SharedOperations":
        """Return these operations with each step's powers multiplied."""
        leads = {x: x.scaled(by) for x in {lead for lead, _ in self.units.values()}}
        return SharedOperations(
            {name: (leads[lead], on) for name, (lead, on) in self.units.items()}
        )


_EFFICIENCY_POINTS = 40


def efficiency_curve(operation: Operation) -> Points:
    """Make an efficiency curve from which EPANET's own formula gives this operation's energy.

    It is the pump's own curve, times what motor, drive and speed took from it at each flow.
    """
    pump, duty = operation.unit.pump, operation.duty
    on = duty.running & (operation.water_kw > 0) & (operation.input_kw > 0) & (duty.length_s > 0)
    speed = duty.speed[on]
    flow = duty.flow[on] / speed
    if isinstance(pump, PumpModel):
        grid = np.linspace(0, pump.head.runout, _EFFICIENCY_POINTS + 1)[1:-1]
    elif isinstance(pump.value, tuple):
        grid = np.array(pump.value)[:, 0]
    else:
        grid = np.array([flow.mean() if flow.size else 1.0])
    if not flow.size:
        return _points(grid, np.clip(pump.rated_efficiency(grid), 0.01, 1))
    kwh = (operation.input_kw * duty.length_s)[on]
    # EPANET corrects the curve for speed, so that correction is undone first.
    needed = 1 - (1 - operation.water_kw[on] / operation.input_kw[on]) * speed**0.1
    ratio = needed / np.maximum(pump.rated_efficiency(flow), 0.01)
    spacing = max(float(flow.max()), 1e-9) / (2 * _EFFICIENCY_POINTS)
    bins = np.unique(np.round(flow / spacing), return_inverse=True)[1]
    weights = np.bincount(bins, kwh)
    centres, ratios = (np.bincount(bins, kwh * x) / weights for x in (flow, ratio))
    apart = np.abs(grid[:, None] - centres).min(axis=1) > spacing / 100
    grid = np.union1d(grid[apart], centres)
    curve = np.maximum(pump.rated_efficiency(grid), 0.01) * np.interp(grid, centres, ratios)
    # Steps at one flow but different speeds share a point, so the total is matched last.
    for _ in range(4):
        curve = np.clip(curve, 0.01, 1)
        efficiency = ModelEfficiency(_points(grid, curve)).at(duty.flow[on], speed)
        excess = (operation.water_kw * duty.length_s)[on] @ (1 / efficiency) / kwh.sum()
        curve = curve * np.clip(excess, 0.9, 1.1)
    return _points(grid, np.clip(curve, 0.01, 1))


def _points(x: Array, y: Array) -> Points:
    return tuple(zip(x.tolist(), y.tolist(), strict=True))
