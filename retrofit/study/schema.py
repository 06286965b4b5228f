"""The tables and keys of a study, format 1."""

import os
import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    StrictBool,
    ValidationInfo,
    field_validator,
    model_validator,
)

from retrofit.equipment.fit import HeadModel
from retrofit.errors import InputError, suggest
from retrofit.network.plan import Hours, Setpoint
from retrofit.station.staging import Rule, Staging
from retrofit.study import fields as f
from retrofit.study import schedules

FORMAT = 1


class BadKeyError(InputError):
    """A fault in one key of the table being read."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)
    # Names that the format reserves for work that this version does not do.
    reserved: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, Mapping) else ():
            if key in cls.reserved:
                raise BadKeyError(key, "This version of Retrofit does not support it. Remove it.")
            if key not in cls.model_fields:
                hint = suggest(str(key), cls.model_fields, "keys here")
                raise BadKeyError(str(key), f"Unknown key. {hint}")
        return data


class NetworkSpec(Table):
    file: Any  # a path, or from Python a WNTR or EPyT object
    duration: f.Duration | None = None
    encoding: str | None = None
    unbalanced: Literal["continue"] | None = None


class TariffSpec(Table):
    reserved = ("periods",)
    currency: str | None = None
    energy: f.Money | None = None
    demand: f.Money | None = None


class EconomicsSpec(Table):
    discount_rate: f.Rate
    life: f.Life


class LimitsSpec(Table):
    preset: Literal["NBR 12218"] | None = None
    min_pressure: f.Head | None = None
    max_pressure: f.Head | None = None
    min_pressure_at: dict[f.Id, f.Head] = {}
    min_velocity: f.Velocity | None = None
    max_velocity: f.Velocity | None = None

    @field_validator("preset", mode="before")
    @classmethod
    def _spelling(cls, value: Any) -> Any:
        return "NBR 12218" if re.fullmatch(r"(?i)nbr[ _-]?12218", str(value)) else value


class DemandSpec(Table):
    required_pressure: f.Head
    min_pressure: f.Head = 0.0
    exponent: f.Exponent = 0.5


class LeakageSpec(Table):
    share: f.LeakShare | None = None
    exponent: f.Exponent = 1.0
    value: f.Money | None = None


class LoggerSpec(Table):
    file: str
    nodes: dict[f.Id, f.Id] = {}
    unit: str | None = None
    time: f.Names = ()
    time_unit: str | None = None
    start: f.Moment | None = None
    day_first: StrictBool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    @field_validator("file", mode="before")
    @classmethod
    def _path(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value


class UnitsSpec(Table):
    """Each is the factor to SI."""

    flow: f.FlowUnit
    head: f.HeadUnit
    power: f.PowerUnit | None = None
    efficiency: f.ShareUnit = 0.01
    npsh: f.HeadUnit | None = None


class PumpSpec(Table):
    speed: f.Rpm | None = None
    units: UnitsSpec
    head: f.Curve
    power: f.Curve | None = None
    efficiency: f.PumpEfficiency | None = None
    npsh: f.Curve | None = None
    fit: HeadModel = "auto"
    speed_efficiency: Literal["sarbu-borza", "affinity"] = "sarbu-borza"

    @field_validator("fit", mode="before")
    @classmethod
    def _spelling(cls, value: Any) -> Any:
        return "power-law" if value in ("power", "power_law", "power law") else value


class MotorSpec(Table):
    power: f.Power | None = None
    efficiency: f.MotorEfficiency


class DriveSpec(Table):
    efficiency: f.DriveEfficiency = None
    power: f.Power | None = None
    min_speed: f.Speed | None = None
    max_speed: f.Speed | None = None
    frequency: f.Hertz | None = None
    links: f.Names = ()


class ControlSpec(Table):
    hold: Literal["pressure", "head", "flow", "level"]
    node: f.Id | None = None
    setpoint: Setpoint
    staging: Rule | tuple[str, ...] = Staging.rule
    deadband: f.Deadband = Staging.deadband
    min_run: f.Duration = Staging.min_run_s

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


class TriggersSpec(Table):
    tank: f.Id
    start: f.Levels
    stop: f.Levels


class ThrottleSpec(Table):
    flow: f.Flow | None = None
    pressure: f.Head | None = None
    loss_coefficient: f.LossCoefficient | None = None
    diameter: f.Diameter | None = None


class ChangeSpec(Table):
    """What a scenario may change in a station. Only the keys that it names count."""

    pump: f.OneOrEach | None = None
    count: f.Count | None = None
    standby: f.Names = ()
    motor: f.OneOrEach | None = None
    drive: DriveSpec | None = None
    control: ControlSpec | None = None
    speed: f.Speed | None = None
    throttle: ThrottleSpec | None = None
    triggers: TriggersSpec | None = None
    always_on: StrictBool = False
    stop_hours: Annotated[Hours, PlainValidator(schedules.hours)] = ()

    @field_validator("drive", "control", "speed", "throttle", "triggers", "standby", mode="before")
    @classmethod
    def _shorthand(cls, value: Any, info: ValidationInfo) -> Any:
        if value == "none":
            return () if info.field_name == "standby" else None
        return {"efficiency": value} if (value, info.field_name) == ("typical", "drive") else value


class StationSpec(ChangeSpec):
    links: list[f.Id]


class ValveSpec(Table):
    setting: f.Head
    pipe: f.Id | None = None


class PipeSpec(Table):
    diameter: f.Diameter | None = None
    hazen_williams: f.HazenWilliams | None = None
    roughness: f.Roughness | None = None
    manning: f.Manning | None = None
    status: Literal["open", "closed"] | None = None


class ScenarioSpec(Table):
    name: str
    investment: f.Money | None = None
    stations: dict[f.Id, ChangeSpec] = {}
    valves: dict[f.Id, ValveSpec] = {}
    pipes: dict[f.Id, PipeSpec] = {}
    demand_growth: f.Growth = 0.0


class StudySpec(Table):
    reserved = ("log", "system", "sweep", "optimise")
    format: Any
    name: str | None = None
    network: NetworkSpec
    tariff: TariffSpec = TariffSpec()
    economics: EconomicsSpec | None = None
    limits: LimitsSpec = LimitsSpec()
    demand: DemandSpec | None = None
    leakage: LeakageSpec = LeakageSpec()
    loggers: list[LoggerSpec] = []
    pumps: dict[f.Id, PumpSpec] = {}
    motors: dict[f.Id, MotorSpec] = {}
    stations: dict[f.Id, StationSpec] = {}
    scenarios: list[ScenarioSpec] = []

    @field_validator("loggers", mode="before")
    @classmethod
    def _one_file(cls, value: Any) -> Any:
        return [value] if isinstance(value, Mapping) else value
