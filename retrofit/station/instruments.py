"""What instruments on a running pump set would show. NaN means stopped, or not known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.units import HOUR
from retrofit.equipment.drive import TYPICAL_POWER_FACTOR
from retrofit.equipment.motor import supply_frequency
from retrofit.equipment.pump import PREFERRED, PumpModel
from retrofit.station.duty import NO_FLOW_M3S, once_for_like_steps
from retrofit.station.operation import Operation

_ROUNDING = 1e-3
# Two checks and two tables ask for it, and it is the slowest reading of a long log.
_NPSH_REQUIRED = WeakKeyDictionary[Operation, Array]()


@dataclass(frozen=True)
class InstrumentReadings:
    """The rpm, frequency, load, current and NPSH of a pump set, each worked out when asked for."""

    operation: Operation

    def _running(self, values: Array | float | None) -> Array:
        running = self.operation.duty.running
        if values is None:
            return np.broadcast_to(np.nan, running.shape)
        return np.where(running, values, np.nan)

    def _each(self, function: Callable[..., Array | None], *series: Array) -> Array | None:
        return once_for_like_steps(self.operation.duty.like_steps, function, *series)

    @property
    def _pump(self) -> PumpModel | None:
        pump = self.operation.unit.pump
        return pump if isinstance(pump, PumpModel) else None

    @cached_property
    def speed(self) -> Array:
        """The shaft's speed over the pump's rated speed, or zero when it is switched off."""
        duty, pump = self.operation.duty, self._pump
        if pump and pump.turning:
            return duty.speed * pump.turning(duty.flow / duty.turning)
        return duty.speed

    @cached_property
    def rpm(self) -> Array:
        """The shaft's speed, from the pump's rating or else from the motor's."""
        pump, motor = self._pump, self.operation.unit.motor
        if pump and pump.rated_rpm:
            return self._running(self.speed * pump.rated_rpm)
        if not motor:
            return self._running(None)
        series = self.load, self.operation.duty.turning
        return self._running(self._each(lambda x, speed: speed * motor.rpm(x / speed**3), *series))

    @cached_property
    def hertz(self) -> Array:
        """The frequency at the motor."""
        unit, duty, pump = self.operation.unit, self.operation.duty, self._pump
        motor = unit.motor
        if motor and motor.slip is not None and pump and pump.rated_rpm and not pump.turning:
            return motor.drive_frequency(self.rpm, self.operation.shaft_kw)
        mains = (unit.drive and unit.drive.frequency_hz) or (motor and motor.frequency_hz)
        mains = mains or supply_frequency(pump.rated_rpm if pump else None)
        return self._running(duty.speed * (mains or np.nan))

    @cached_property
    def load(self) -> Array:
        """The shaft power as a share of the motor's rating."""
        motor = self.operation.unit.motor
        return self._running(
            motor.load(self.operation.shaft_kw) if motor and motor.rated_kw else None
        )

    @cached_property
    def power_factor(self) -> Array:
        """The power factor that the supply sees."""
        unit = self.operation.unit
        if unit.drive:
            return self._running(unit.drive.power_factor or TYPICAL_POWER_FACTOR)
        motor = unit.motor
        return self._running(self._each(motor.power_factor_at, self.load) if motor else None)

    @property
    def kvar(self) -> Array:
        """The reactive power, which is zero when the pump is stopped."""
        kvar = self.operation.input_kw * np.sqrt(1 / self.power_factor**2 - 1)
        return np.where(self.operation.duty.running, kvar, 0.0)

    @property
    def current(self) -> Array:
        """The current in each of the supply's three lines, in A."""
        motor = self.operation.unit.motor
        volts = (motor and motor.voltage) or np.nan
        return np.asarray(1000 * self.operation.input_kw / (3**0.5 * volts * self.power_factor))

    @property
    def kwh_per_m3(self) -> Array:
        """The input energy for each m³ pumped."""
        flow = self.operation.duty.flow
        return self._running(
            self.operation.input_kw / np.where(flow < NO_FLOW_M3S, np.nan, flow * HOUR)
        )

    @property
    def pump_efficiency(self) -> Array:
        """The water power over the shaft power."""
        shaft = self.operation.shaft_kw
        return self._running(self.operation.water_kw / np.where(shaft > 0, shaft, np.nan))

    @property
    def motor_efficiency(self) -> Array:
        """The shaft power over the power at the motor's terminals."""
        x = self.operation
        return self._running(x.shaft_kw / np.maximum(x.motor_kw, 1e-12) if x.unit.motor else None)

    @cached_property
    def share_of_best_flow(self) -> Array:
        """The flow over the best-efficiency flow at the same speed."""
        duty, best = self.operation.duty, self.operation.unit.pump.best_flow
        return self._running(best and duty.flow / duty.turning / best)

    @property
    def preferred(self) -> tuple[float, float]:
        """The preferred operating region, in shares of the best-efficiency flow."""
        return self._pump.preferred if self._pump else PREFERRED

    @property
    def outside_preferred(self) -> Mask:
        """Whether each step is outside the preferred operating region."""
        return self.outside(*self.preferred)

    def outside(self, low: float, high: float) -> Mask:
        """Mark the steps whose flow is outside these shares of the best-efficiency flow."""
        share = self.share_of_best_flow
        return (share < low - _ROUNDING) | (share > high + _ROUNDING)

    @property
    def npsh_required(self) -> Array:
        """The NPSH that the pump needs at its flow and speed, in m."""
        if self.operation not in _NPSH_REQUIRED:
            pump, duty = self._pump, self.operation.duty
            needed = None
            if pump and pump.npsh:
                speed = np.where(duty.running, self.speed, 1.0)
                needed = self._each(pump.npsh_required, duty.flow, speed)
            _NPSH_REQUIRED[self.operation] = self._running(needed)
        return _NPSH_REQUIRED[self.operation]

    @cached_property
    def _at_no_lift(self) -> Array:
        intake, duty = self.operation.intake, self.operation.duty
        return self._running(
            intake.at_no_lift(duty.flow, duty.specific_gravity) if intake else None
        )

    @property
    def npsh_available(self) -> Array:
        """The NPSH at the pump's inlet, in m."""
        intake = self.operation.intake
        return self._at_no_lift + (intake.head if intake else np.nan)

    @property
    def npsh_margin(self) -> Array:
        """The NPSH available less that required, in m."""
        return self.npsh_available - self.npsh_required

    @property
    def max_suction_lift(self) -> Array:
        """How far above the water the pump could stand, with no margin."""
        return self._at_no_lift - self.npsh_required
