"""The tables and keys of a study, format 1."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import PlainValidator, StrictBool, ValidationInfo, field_validator, model_validator

from retrofit.control.plan import Hours, Setpoint
from retrofit.control.staging import Rule, StagingRules
from retrofit.core.errors import InputError
from retrofit.core.phrases import Language, System
from retrofit.equipment.curve_fits import Points
from retrofit.station.equipment_checks import EquipmentLimits
from retrofit.study.schema import fields as f
from retrofit.study.schema import schedules
from retrofit.study.schema.base import BadKeyError, StudyTable
from retrofit.study.schema.economics import CostsSpec, EconomicsSpec, UncertaintySpec
from retrofit.study.schema.equipment import (
    DriveSpec,
    MotorSpec,
    PumpSpec,
    SiteSpec,
    SuctionSpec,
    WearSpec,
)
from retrofit.study.schema.measurements import FileSpec, LoggerSpec, LogSpec, RealBillSpec
from retrofit.study.schema.optimise import OptimiseSpec, SweepSpec
from retrofit.study.schema.system import DesignSpec, PipeworkSpec, SystemSpec
from retrofit.study.schema.tariff import CalendarSpec, MeterSpec, SupplySpec, TariffSpec

FORMAT = 1

_SPELLINGS = {"si": "SI", "metric": "SI", "us": "US"}
_SPELLINGS |= dict.fromkeys(("en", "en-us", "en-gb"), "en")
_SPELLINGS |= dict.fromkeys(("pt", "pt-br"), "pt-BR")

Timetable = Annotated[tuple[Points, ...], PlainValidator(schedules.timetable)]


class NetworkSpec(StudyTable):
    file: Any  # a path, or from Python a WNTR or EPyT object
    duration: f.Duration | None = None
    encoding: str | None = None
    unbalanced: Literal["continue"] | None = None
    year: Literal["settled", "repeated"] = "settled"


class LimitsSpec(StudyTable):
    preset: Literal["NBR 12218"] | None = None
    min_pressure: f.Head | None = None
    max_pressure: f.Head | None = None
    min_pressure_at: dict[f.Id, f.Head] = {}
    min_velocity: f.Velocity | None = None
    max_velocity: f.Velocity | None = None
    min_npsh_margin: f.SuctionLoss | None = None
    max_motor_load: f.MotorLoad | None = None
    keep_up: StrictBool = False
    operating_region: tuple[float, float] | Literal["preferred"] | None = None

    @field_validator("operating_region", mode="plain")
    @classmethod
    def _region(cls, value: Any) -> Any:
        return value if value in ("preferred", None) else f.region(value)

    @property
    def fitness(self) -> EquipmentLimits:
        return EquipmentLimits(self.max_motor_load, self.operating_region)

    @field_validator("preset", mode="before")
    @classmethod
    def _spelling(cls, value: Any) -> Any:
        return "NBR 12218" if re.fullmatch(r"(?i)nbr[ _-]?12218", str(value)) else value


class DemandSpec(StudyTable):
    required_pressure: f.Head
    min_pressure: f.Head = 0.0
    exponent: f.Exponent = 0.5


class LeakageSpec(StudyTable):
    share: f.LeakShare | None = None
    exponent: f.Exponent = 1.0
    value: f.Money | None = None


class ControlSpec(StudyTable):
    hold: Literal["pressure", "head", "flow", "level"]
    node: f.Id | None = None
    setpoint: Setpoint
    staging: Rule | tuple[str, ...] = StagingRules.rule
    deadband: f.Deadband = StagingRules.deadband
    min_run: f.ShortDuration = StagingRules.min_run_s

    @field_validator("setpoint", mode="plain")
    @classmethod
    def _setpoint(cls, value: Any, info: ValidationInfo) -> Any:
        return schedules.setpoint(value, info.data["hold"]) if "hold" in info.data else value

    @field_validator("staging", mode="plain")
    @classmethod
    def _staging(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return f.names(value)
        if value not in get_args(Rule):
            rules = ", ".join(f'"{rule}"' for rule in get_args(Rule))
            raise InputError(f'"{value}" is not supported. Use {rules}, or a list of pump IDs.')
        return value


class LevelsSpec(StudyTable):
    start: f.Levels
    stop: f.Levels


class TimedLevelsSpec(LevelsSpec):
    hours: Annotated[Hours, PlainValidator(schedules.hours)]


class TriggersSpec(LevelsSpec):
    tank: f.Id
    periods: list[TimedLevelsSpec] = []


class ThrottleSpec(StudyTable):
    flow: f.Flow | None = None
    pressure: f.Head | None = None
    loss_coefficient: f.LossCoefficient | None = None
    diameter: f.Diameter | None = None


class ChangeSpec(StudyTable):
    """What a scenario may change in a station. Only the keys that it names count."""

    pump: f.OneOrEach | None = None
    trim: f.TrimShare | None = None
    count: f.Count | None = None
    standby: f.Names = ()
    motor: f.OneOrEach | None = None
    drive: DriveSpec | None = None
    control: ControlSpec | None = None
    speed: f.Speed | None = None
    throttle: ThrottleSpec | None = None
    triggers: TriggersSpec | None = None
    schedule: dict[f.Id, Timetable] | None = None
    always_on: StrictBool = False
    stop_hours: Annotated[Hours, PlainValidator(schedules.hours)] = ()

    suction: SuctionSpec = SuctionSpec()
    wear: WearSpec | None = None
    running_hours: f.RunningHours | None = None
    overhaul: StrictBool = False
    overhaul_cost: f.Money | None = None
    overhaul_every: f.Interval = None

    @field_validator(
        "drive",
        "control",
        "speed",
        "throttle",
        "triggers",
        "schedule",
        "standby",
        "trim",
        "wear",
        mode="before",
    )
    @classmethod
    def _shorthand(cls, value: Any, info: ValidationInfo) -> Any:
        if value == "none":
            return () if info.field_name == "standby" else None
        return {"efficiency": value} if (value, info.field_name) == ("typical", "drive") else value


class StationSpec(ChangeSpec):
    links: list[f.Id] = []


class ValveSpec(StudyTable):
    setting: f.Head
    pipe: f.Id | None = None


class PipeSpec(StudyTable):
    diameter: f.Diameter | None = None
    hazen_williams: f.HazenWilliams | None = None
    roughness: f.Roughness | None = None
    manning: f.Manning | None = None
    status: Literal["open", "closed"] | None = None


class ScenarioSpec(CostsSpec, SupplySpec):
    name: str
    meters: dict[f.Id, SupplySpec] = {}
    stations: dict[f.Id, ChangeSpec] = {}
    valves: dict[f.Id, ValveSpec] = {}
    pipes: dict[f.Id, PipeSpec] = {}
    system: PipeworkSpec | None = None
    demand_growth: f.Growth = 0.0


class ReportSpec(StudyTable):
    units: System | None = None
    language: Language = "en"

    @field_validator("units", "language", mode="before")
    @classmethod
    def _spelling(cls, value: Any) -> Any:
        return _SPELLINGS.get(str(value).lower().replace("_", "-"), value)


class StudySpec(StudyTable):
    format: Any
    name: str | None = None
    network: NetworkSpec | None = None
    log: LogSpec | None = None
    system: SystemSpec | None = None
    catalogues: list[FileSpec] = []
    site: SiteSpec = SiteSpec()
    real_bill: RealBillSpec | None = None
    tariff: TariffSpec = TariffSpec()
    tariffs: dict[f.Id, TariffSpec] = {}
    meters: dict[f.Id, MeterSpec] = {}
    calendar: CalendarSpec = CalendarSpec()
    economics: EconomicsSpec | None = None
    uncertainty: UncertaintySpec | None = None
    limits: LimitsSpec = LimitsSpec()
    demand: DemandSpec | None = None
    leakage: LeakageSpec = LeakageSpec()
    loggers: list[LoggerSpec] = []
    pumps: dict[f.Id, PumpSpec] = {}
    motors: dict[f.Id, MotorSpec] = {}
    stations: dict[f.Id, StationSpec] = {}
    scenarios: list[ScenarioSpec] = []
    sweep: SweepSpec | None = None
    optimise: OptimiseSpec | None = None
    design: DesignSpec | None = None
    report: ReportSpec = ReportSpec()

    _one_file = field_validator("loggers", "catalogues", mode="before")(f.as_list)

    @model_validator(mode="before")
    @classmethod
    def _a_meter_each(cls, data: Any) -> Any:
        if not (isinstance(data, Mapping) and isinstance(data.get("meters"), str)):
            return data
        stations = data.get("stations")
        if data["meters"] != "each station" or not (isinstance(stations, Mapping) and stations):
            raise BadKeyError(
                "meters", 'Give [meters.NAME] tables; or, with [stations], "each station".'
            )
        return {**data, "meters": {name: {"stations": [name]} for name in stations}}

    @property
    def settles(self) -> bool:
        """Whether a period with tanks gets a long run."""
        return self.network is not None and self.network.year == "settled"

    @property
    def varies_demand(self) -> bool:
        doubted = self.uncertainty and (self.uncertainty.demand or self.uncertainty.demand_growth)
        return bool(
            doubted
            or (self.economics and self.economics.demand_growth)
            or any(x.demand_growth for x in self.scenarios)
            or any(x.demand_factor != 1 for x in self.calendar.periods)
        )
