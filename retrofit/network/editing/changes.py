"""How a scenario differs from the model, in SI units, with every name already checked."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

from retrofit.control.function import FunctionControl
from retrofit.control.plan import Hours, SetpointControl, ValveControl
from retrofit.core.phrases import amount, say
from retrofit.core.units import HOUR
from retrofit.equipment.drive import DriveModel
from retrofit.equipment.motor import MotorModel
from retrofit.equipment.pump import PumpModel
from retrofit.equipment.slip import pump_on_mains, slip_is_known
from retrofit.network.editing.works import NewBooster, Works
from retrofit.network.inp.text import Inp
from retrofit.network.model.network import Network
from retrofit.network.toolkit.codes import LinkKind

# The links that switch with a station, and what each is told as that starts (True) or stops.
Companions = dict[str, dict[bool, str]]
# Given a value in SI and the size of the model's unit for it, this returns a stand-in value.
Placeholder = Callable[[float, float], float]


@dataclass(frozen=True)
class StationEdit:
    """The model's text, and what a control mode must know of its station to edit that."""

    inp: Inp
    network: Network  # as it was before any edit
    station: str
    units: Sequence[str]  # the duty units, in the order that they start
    copies: Mapping[str, str]  # each added unit, and the link that it copies
    companions: Companions

    def commands_with_pumps(self, *, on: bool) -> list[tuple[str, str]]:
        """List the other links that switch as the station starts or stops, with their states."""
        return [(link, told[on]) for link, told in self.companions.items() if on in told]


class ModeEffects(ABC):
    """What a control mode does to a station. By default it does nothing.

    A mode acts in two ways. It may set `hold`, `all_day_speed` or `stopped_hours`, which every
    source of duty can simulate, and which an export writes out as controls. And in a network it may
    edit the model's text, which is then both simulated and exported.
    """

    hold: SetpointControl | None = None
    function: FunctionControl | None = None
    start_order: tuple[str, ...] = ()  # of the units, under a setpoint
    all_day_speed: float | None = None  # a share of the rated speed
    stopped_hours: Hours = ()

    replaces_switching: ClassVar[bool] = False  # the model's own controls on the pumps are dropped
    keeps_initial_status: ClassVar[bool] = False  # or else the units that it switches start on
    writes_stops: ClassVar[bool] = False  # its own controls keep the station's stop hours
    removal: ClassVar[str] = ""  # what a verdict says of a scenario that takes the mode away

    @property
    def regulates_flow(self) -> bool:
        """Whether the mode holds the pumps back, by their speed or by a valve."""
        return bool(self.hold or self.all_day_speed)

    @property
    def duty_units(self) -> tuple[str, ...]:
        """The units that run, if the mode names them. One that is no link is added."""
        return ()

    @property
    def fewest_units(self) -> int:
        """How many units its switching needs. Pumps that the model leaves idle make up the rest."""
        return 0

    def sets_speed_by_clock(self, has_drive: bool) -> bool:
        """Tell whether the mode's own controls set the pumps' speed."""
        return False

    def edit_model(self, edit: StationEdit) -> None:  # noqa: B027 (not every mode has lines)
        """Write the mode into the model's text."""

    def with_placeholders(self, placeholder: Placeholder, network: Network) -> "ModeEffects":
        """Swap the numbers that go into the text for placeholders, which speeds up a sweep.

        Rows whose modes are then equal share one open EPANET project.
        """
        return self

    @abstractmethod
    def describe(self) -> str:
        """Say what the mode does, as a phrase in a verdict's list of changes."""


Mode = TypeVar("Mode", bound=ModeEffects)


@dataclass(frozen=True)
class StationSetup:
    """A station's equipment and control modes in one case.

    `pumps` and `motors` go by link, and then by unit that is added. None keeps the model's own.
    """

    station: str
    links: tuple[str, ...]
    pumps: tuple[PumpModel | None, ...]
    motors: tuple[MotorModel | None, ...]
    drive: DriveModel | None = None
    driven: tuple[str, ...] = ()  # the links that have the drive, if not all do
    count: int | None = None
    standby: tuple[str, ...] = ()
    modes: tuple[ModeEffects, ...] = ()
    against_model: bool = False  # today's pumps are the model's own, whose physics are EPANET's

    def with_mode(self, mode: ModeEffects) -> "StationSetup":
        """Return the station with this mode, in place of any other of its class."""
        return replace(self, modes=(mode, *(x for x in self.modes if type(x) is not type(mode))))

    def find_mode(self, kind: type[Mode]) -> Mode | None:
        """Return the station's mode of this class, if it has one."""
        return next((x for x in self.modes if isinstance(x, kind)), None)

    @property
    def hold(self) -> SetpointControl | None:
        """The setpoint that the station holds."""
        return next((x.hold for x in self.modes if x.hold), None)

    @property
    def function(self) -> FunctionControl | None:
        """The user's Python function that runs the station."""
        return next((x.function for x in self.modes if x.function), None)

    @property
    def order(self) -> tuple[str, ...]:
        """The order in which units start, as far as the study states it."""
        return next((x.start_order for x in self.modes if x.start_order), ())

    @property
    def speed(self) -> float | None:
        """The fixed speed, as a share of the rated speed."""
        return next((x.all_day_speed for x in self.modes if x.all_day_speed), None)

    @property
    def stops(self) -> Hours:
        """The hours of every day in which the station is off."""
        return tuple(span for x in self.modes for span in x.stopped_hours)

    @property
    def switching(self) -> ModeEffects | None:
        """The mode that starts and stops the pumps, in place of the model's controls."""
        return next((x for x in self.modes if x.replaces_switching), None)

    @property
    def staged(self) -> bool:
        """Whether the controller chooses which pumps run, in place of the model's controls."""
        return self.hold is not None and self.hold.staging.rule != "model"

    @property
    def resized(self) -> bool:
        """Whether the study says which units are on duty, by a `count` or a `standby`."""
        return self.count is not None or bool(self.standby)

    @property
    def timed_speeds(self) -> bool:
        """Whether a schedule sets the speed, as it does wherever there is a drive."""
        return any(x.sets_speed_by_clock(self.drive is not None) for x in self.modes)

    def drives(self, unit: str) -> bool:
        """Tell whether the station's drive and speed, if it has any, apply to this unit."""
        return not self.driven or unit in self.driven

    def pump_as_turned(self, place: int, unit: str, gravity: float) -> PumpModel | None:
        """Return a unit's pump, slowed by its motor's slip if nothing else sets its speed."""
        pump, motor = self.pumps[place], self.motors[place]
        if not (pump and motor and slip_is_known(pump, motor)):
            return pump
        is_set = (self.hold or self.speed or self.timed_speeds) and self.drives(unit)
        return pump if is_set else pump_on_mains(pump, motor, gravity)


@dataclass(frozen=True)
class ValveChange:
    """A new setting or status for a valve of the model's; or a new PRV at the end of `pipe`."""

    name: str
    kind: LinkKind
    setting: float | None = None  # in m, in m³/s, a loss coefficient, or the share that it is open
    curve: str | None = None  # the ID of a GPV's new head-loss curve
    open: bool | None = None
    pipe: str | None = None
    control: ValveControl | None = None  # the simulation then sets it, starting from `setting`

    def describe(self) -> str:
        """Put the new setting or status into words."""
        if self.control:
            return self.control.target
        if self.curve is not None:
            return say("curve {name}", name=self.curve)
        if self.setting is None:
            return say("wide open" if self.open else "shut")
        if self.kind == LinkKind.FCV:
            return amount(self.setting * HOUR, "sig", "flow")
        if self.kind == LinkKind.TCV:
            return say("K = {k:,.6g}", k=self.setting)
        if self.kind == LinkKind.PCV:
            return say("{share:.0%} open", share=self.setting)
        return amount(self.setting, ".4g", "pressure")


@dataclass(frozen=True)
class PipeChange:
    """A pipe's new diameter (m), roughness or status. None leaves a value as it is."""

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
    works: Works | None = None

    @property
    def boosters(self) -> tuple[NewBooster, ...]:
        """The new boosters."""
        return self.works.boosters if self.works else ()

    @property
    def valve_controls(self) -> tuple[ValveControl, ...]:
        """The setpoints that valves hold."""
        return tuple(x.control for x in self.valves if x.control)
