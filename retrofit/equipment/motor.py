"""A three-phase induction motor. Load is shaft power over the rating."""

from dataclasses import dataclass

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.findings import Finding
from retrofit.equipment.part_load import ByLoad, PowerFactorModel, efficiency_at, value_at

MOST_SLIP = 0.12
ROUNDING = 0.005  # of a load
# No curve is to be trusted past this load, and a real motor would have tripped.
_MOST_LOAD = 2.0


@dataclass(frozen=True)
class MotorModel:
    """A motor's figures. Those by load need its rating, and slip also its synchronous speed."""

    name: str
    efficiency: ByLoad
    rated_kw: float | None = None
    power_factor: ByLoad | None = None
    slip: ByLoad | None = None
    synchronous_rpm: float | None = None
    frequency_hz: float | None = None
    voltage: float | None = None
    service_factor: float | None = None
    least_load: float = 0.0  # that its efficiency rests on figures for
    findings: tuple[Finding, ...] = ()

    def load(self, shaft_kw: Array) -> Array:
        """Return shaft power over the rating. That is NaN for a motor with no rating."""
        return shaft_kw / (self.rated_kw or np.nan)

    def load_or_torque(self, shaft_kw: Array, speed: Array) -> Array:
        """Return the load, or the torque if that is more: a slowed motor lacks its full power."""
        return np.asarray(self.load(shaft_kw) / np.minimum(speed, 1.0))

    @property
    def overload_limit(self) -> float:
        """The load or torque beyond which the motor is overloaded."""
        return (self.service_factor or 1.0) + ROUNDING

    def input_kw(self, shaft_kw: Array) -> Array:
        """Return the electrical power that gives this shaft power."""
        return np.asarray(shaft_kw / efficiency_at(self.efficiency, self.load(shaft_kw)))

    def power_factor_at(self, load: Array) -> Array:
        """Return the power factor, or NaN if it is unknown.

        Below its points, the kvar follow a + b·load² through the two lowest.
        """
        if (table := self.power_factor) is None:
            return np.full_like(load, np.nan)
        result = value_at(table, load)
        if isinstance(table, tuple) and len(table) > 1:
            light = value_at(PowerFactorModel.through(self.efficiency, *table[:2]), load)
            return np.where(load < table[0][0], light, result)
        return result

    def rpm(self, load: Array) -> Array:
        """Return the speed on the mains, or NaN if the slip is unknown."""
        if self.slip is None or self.synchronous_rpm is None:
            return np.full_like(load, np.nan)
        slip = value_at(self.slip, np.minimum(load, _MOST_LOAD))
        return np.asarray(self.synchronous_rpm * (1 - slip))

    def drive_frequency(self, rpm: Array, shaft_kw: Array) -> Array:
        """Return the frequency that a drive must supply, or NaN if the motor's slip is unknown.

        At constant V/Hz, the rpm lost to slip follow the torque.
        """
        if self.synchronous_rpm is None or self.frequency_hz is None:
            return np.full_like(rpm, np.nan)
        on_mains = np.full_like(rpm, self.synchronous_rpm)
        for _ in range(4):
            on_mains = self.rpm(self.load(shaft_kw) * on_mains / rpm)
        return self.frequency_hz * (1 + (rpm - on_mains) / self.synchronous_rpm)


def supply_frequency(rated_rpm: float | None) -> float | None:
    """Return 50 or 60 Hz, if just one of them gives an induction motor this speed.

    >>> supply_frequency(1785), supply_frequency(2900), supply_frequency(710)
    (60.0, 50.0, None)
    """
    fits = [
        x
        for x in (50.0, 60.0)
        if rated_rpm and 0.92 <= rated_rpm / synchronous_speed(rated_rpm, x) <= 1
    ]
    return fits[0] if len(fits) == 1 else None


def synchronous_speed(rpm: float, hertz: float) -> float:
    """Return the synchronous rpm of a motor that turns at `rpm` on this supply."""
    return 60 * hertz / max(int(60 * hertz / rpm + 1e-9), 1)
