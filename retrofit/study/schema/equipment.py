"""The tables of a study that describe pumps, motors and drives."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, field_validator

from retrofit.core.errors import InputError
from retrofit.equipment.affinity_laws import TrimRule
from retrofit.equipment.curve_fits import model_name
from retrofit.equipment.curve_selection import Quantity
from retrofit.study.schema import fields as f
from retrofit.study.schema import part_load
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.measurements import MotorTestSpec, PumpTestSpec

QUANTITIES: tuple[Quantity, ...] = ("head", "power", "efficiency", "npsh")


def fit_models(value: Any) -> dict[Quantity, str]:
    """One model is the head's. A table names one for any curve."""
    table: Mapping[Any, Any] = value if isinstance(value, Mapping) else {"head": value}
    if unknown := [key for key in table if key not in QUANTITIES]:
        raise InputError(f'"{unknown[0]}" is not a curve. Use {", ".join(QUANTITIES)}.')
    return {key: model_name(x) for key, x in table.items()}


class UnitsSpec(StudyTable):
    """Each is the factor to SI."""

    flow: f.FlowUnit
    head: f.HeadUnit
    power: f.PowerUnit | None = None
    efficiency: f.ShareUnit = 0.01
    npsh: f.HeadUnit | None = None


class DutySpec(StudyTable):
    flow: f.Flow
    head: f.Lift
    efficiency: f.Efficiency | None = None


class PumpSpec(StudyTable):
    like: f.Id | None = None
    source: str | None = None
    price: f.Money | None = None
    speed: f.Rpm | None = None
    units: UnitsSpec | None = None
    head: f.Curve | None = None
    power: f.Curve | None = None
    efficiency: f.PumpEfficiency | None = None
    npsh: f.Curve | None = None
    fit: Annotated[dict[Quantity, str], PlainValidator(fit_models)] = {}
    speed_efficiency: Literal["sarbu-borza", "affinity"] | None = None
    preferred_region: f.Region | None = None
    duty: DutySpec | None = None
    specific_speed: f.SpecificSpeed | None = None
    impeller: f.Diameter | None = None
    trim: f.Trim | None = None
    trim_rule: TrimRule = "karassik"
    stages: f.Stages | None = None
    catalogue_stages: f.Stages | None = None
    frequency: f.Hertz | None = None
    catalogue_frequency: f.Hertz | None = None
    test: PumpTestSpec | None = None

    @field_validator("trim_rule", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value


class MotorSpec(StudyTable):
    like: f.Id | None = None
    source: str | None = None
    price: f.Money | None = None
    power: f.Power | None = None
    efficiency: part_load.MotorEfficiency | None = None
    power_factor: part_load.PowerFactor | None = None
    slip: part_load.Slip | None = None
    ie_class: Literal["IE1", "IE2", "IE3", "IE4"] | None = Field(None, alias="class")
    speed: f.Rpm | None = None
    poles: Literal[2, 4, 6, 8, 10, 12] | None = None
    frequency: f.Hertz | None = None
    voltage: f.Voltage | None = None
    current: f.Current | None = None
    service_factor: f.ServiceFactor | None = None
    test: MotorTestSpec | None = None

    @field_validator("ie_class", mode="before")
    @classmethod
    def _spelling(cls, value: Any) -> Any:
        # Brazil's IR classes and NEMA's two levels are the IE ones.
        name = re.sub(r"[ -]|NEMA", "", str(value).upper()).replace("IR", "IE")
        return {"PREMIUM": "IE3", "ENERGYEFFICIENT": "IE2"}.get(name, name)


class DriveSpec(StudyTable):
    efficiency: part_load.DriveEfficiency = None
    power: f.Power | None = None
    power_factor: part_load.OnePowerFactor | None = None
    min_speed: f.Speed | None = None
    max_speed: f.Speed | None = None
    frequency: f.Hertz | None = None
    links: f.Names = ()


class WearSpec(StudyTable):
    hours: f.RunningHours | None = None
    head: f.Loss | None = None
    efficiency: f.Loss | None = None
    ring_diameter: f.Diameter | None = None
    ring_length: f.Gap | None = None
    clearance: f.Gap | None = None
    rings: Literal[1, 2] = 2
    ring_growth: f.Coefficient | None = None
    roughening: f.Coefficient | None = None


class SuctionSpec(StudyTable):
    head: f.Height | None = None
    elevation: f.Altitude | None = None
    loss: f.SuctionLoss = 0.0
    loss_flow: f.Flow | None = None


class SiteSpec(StudyTable):
    altitude: f.Altitude | None = None
    temperature: f.Temperature | None = None
