"""How a scenario differs from the model, in SI units, with every name already checked."""

from dataclasses import dataclass
from typing import Literal

from retrofit.control.plan import Hours, SetpointControl
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.drive import DriveModel
from retrofit.equipment.motor import MotorModel
from retrofit.equipment.pump import PumpModel
from retrofit.equipment.slip import on_the_mains, slips
from retrofit.network.toolkit.codes import LinkKind

Levels = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class TriggerLevels:
    """The levels at which each duty pump in turn starts and stops. The last serve for the rest."""

    tank: str
    levels: Levels
    periods: tuple[tuple[Hours, Levels], ...] = ()  # with levels of their own; none overlap

    @property
    def ranks(self) -> int:
        return max(map(len, (self.levels, *(x for _, x in self.periods))))


@dataclass(frozen=True)
class PumpSchedule:
    """Each unit's speed from each time on, in seconds from the start. It repeats after `days`.

    A unit that is no link of the station is added to it.
    """

    units: tuple[str, ...]
    speeds: tuple[Points, ...]
    days: int = 1

    @property
    def slows(self) -> bool:
        return any(speed not in (0, 1) for points in self.speeds for _, speed in points)


@dataclass(frozen=True)
class Throttle:
    """A valve on a station's discharge, which `arrivals` lead to."""

    kind: LinkKind
    setting: float
    diameter: float | None
    node: str
    arrivals: tuple[str, ...]


@dataclass(frozen=True)
class StationSetup:
    """One station. `pumps` and `motors` go by link, and then by unit that is added."""

    station: str
    links: tuple[str, ...]
    pumps: tuple[PumpModel | None, ...]
    motors: tuple[MotorModel | None, ...]
    drive: DriveModel | None = None
    driven: tuple[str, ...] = ()  # the links that have the drive, if not all do
    count: int | None = None
    standby: tuple[str, ...] = ()
    order: tuple[str, ...] = ()  # of starting
    hold: SetpointControl | None = None
    speed: float | None = None
    switching: TriggerLevels | PumpSchedule | Literal["always"] | None = None
    stops: Hours = ()
    throttle: Throttle | None = None
    against_model: bool = False  # today's pumps are the model's own, whose physics are EPANET's

    @property
    def staged(self) -> bool:
        return self.hold is not None and self.hold.staging.rule != "model"

    @property
    def resized(self) -> bool:
        return self.count is not None or bool(self.standby)

    @property
    def timed_speeds(self) -> bool:
        """Whether a schedule sets the speed, as it does wherever there is a drive."""
        schedule = self.switching
        return isinstance(schedule, PumpSchedule) and bool(self.drive or schedule.slows)

    def drives(self, unit: str) -> bool:
        """Whether the station's drive and speed, if it has any, apply to this unit."""
        return not self.driven or unit in self.driven

    def pump_as_turned(self, place: int, unit: str, gravity: float) -> PumpModel | None:
        """Where nothing sets its speed, a pump turns as fast as its motor's slip allows."""
        pump, motor = self.pumps[place], self.motors[place]
        is_set = (self.hold or self.speed or self.timed_speeds) and self.drives(unit)
        return (
            on_the_mains(pump, motor, gravity)
            if pump and motor and slips(pump, motor) and not is_set
            else pump
        )


@dataclass(frozen=True)
class ValveChange:
    """A PRV of the model's, or with `pipe` a new one at that pipe's downstream end."""

    name: str
    pressure: float
    pipe: str | None = None


@dataclass(frozen=True)
class PipeChange:
    link: str
    diameter: float | None = None
    roughness: float | None = None  # of the model's own formula; for Darcy-Weisbach, in m
    open: bool | None = None


@dataclass(frozen=True)
class NetworkChanges:
    """What changes outside the stations."""

    valves: tuple[ValveChange, ...] = ()
    pipes: tuple[PipeChange, ...] = ()
    demand_growth: float = 0.0
