"""The tables of a study that name files of measurements."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator, StrictBool, field_validator

from retrofit.measurements.motor_test import Accuracy
from retrofit.study.schema import dates
from retrofit.study.schema import fields as f
from retrofit.study.schema.base import StudyTable


class ColumnSpec(StudyTable):
    shorthand = "column"
    column: f.Id | None = None
    unit: str | None = None


class FileSpec(StudyTable):
    shorthand = "file"
    file: f.File
    sheet: f.Id | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class TimedFileSpec(FileSpec):
    time: f.Names = ()
    time_unit: str | None = None
    day_first: StrictBool | None = None


class LoggerSpec(TimedFileSpec):
    nodes: dict[f.Id, f.Id] = {}
    unit: str | None = None
    start: f.Moment | None = None


class MeasuredColumns(FileSpec):
    file: f.FileOrFrame


class PumpColumns(MeasuredColumns):
    flow: ColumnSpec = ColumnSpec()
    head: ColumnSpec = ColumnSpec()
    discharge: ColumnSpec = ColumnSpec()
    suction: ColumnSpec = ColumnSpec()
    power: ColumnSpec = ColumnSpec()


class LogSpec(PumpColumns, TimedFileSpec):
    station: f.Id | None = None
    running: ColumnSpec = ColumnSpec()
    max_gap: f.ShortDuration | None = None
    min_flow: f.Flow | None = None
    growth_factor: f.GrowthFactor = 1.0
    baseline: Literal["measured", "curves"] | None = None


class ElectricColumns(MeasuredColumns):
    power: ColumnSpec = ColumnSpec()
    speed: ColumnSpec = ColumnSpec()
    power_factor: ColumnSpec = ColumnSpec()
    voltage: ColumnSpec = ColumnSpec()
    current: ColumnSpec = ColumnSpec()


class PumpTestSpec(PumpColumns, ElectricColumns):
    shaft_power: ColumnSpec = ColumnSpec()
    motor: f.Id | None = None
    suction_head: f.Height | None = None
    gauge_height: f.Height = 0.0
    suction_diameter: f.Diameter | None = None
    discharge_diameter: f.Diameter | None = None


class AccuracySpec(StudyTable):
    speed: f.RpmError = Accuracy.rpm
    power: f.ShareError = Accuracy.power
    power_factor: f.FactorError = Accuracy.power_factor


class MotorTestSpec(ElectricColumns):
    accuracy: AccuracySpec = AccuracySpec()


class RealBillSpec(StudyTable):
    days: f.Days
    month: Annotated[int, PlainValidator(dates.month)] | None = None
    meter: f.Id | None = None
    energy_kwh: f.Money | None = None
    peak_kw: f.Money | None = None
    energy_cost: f.Money | None = None
    cost: f.Money | None = None

    @field_validator("energy_kwh", "peak_kw", "energy_cost", "cost")
    @classmethod
    def _above_zero(cls, value: Any) -> Any:
        return f.positive(value)
