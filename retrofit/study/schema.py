"""The tables and keys of a study, format 1."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, field_validator, model_validator

from retrofit.equipment.fit import HeadModel
from retrofit.errors import InputError, suggest
from retrofit.study import fields as f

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
    min_pressure: f.Head | None = None
    max_pressure: f.Head | None = None
    min_pressure_at: dict[f.Id, f.Head] = {}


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


class ControlSpec(Table):
    hold: Literal["pressure", "head"]
    node: f.Id | None = None
    setpoint: f.Head


class ChangeSpec(Table):
    """What a scenario may change in a station. Only the keys that it names count."""

    pump: f.Id | None = None
    count: f.Count | None = None
    motor: f.Id | None = None
    drive: DriveSpec | None = None
    control: ControlSpec | None = None

    @field_validator("drive", "control", mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        if value == "none":
            return None
        return {"efficiency": value} if value == "typical" else value


class StationSpec(ChangeSpec):
    links: list[f.Id]


class ScenarioSpec(Table):
    name: str
    investment: f.Money | None = None
    stations: dict[f.Id, ChangeSpec] = {}


class StudySpec(Table):
    reserved = ("log", "system", "sweep", "optimise")
    format: Any
    name: str | None = None
    network: NetworkSpec
    tariff: TariffSpec = TariffSpec()
    economics: EconomicsSpec | None = None
    limits: LimitsSpec = LimitsSpec()
    pumps: dict[f.Id, PumpSpec] = {}
    motors: dict[f.Id, MotorSpec] = {}
    stations: dict[f.Id, StationSpec] = {}
    scenarios: list[ScenarioSpec] = []
