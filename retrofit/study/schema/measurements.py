"""The tables of a study that name files of measurements."""

from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import BeforeValidator, PlainValidator, StrictBool, field_validator, model_validator

from retrofit.core.errors import InputError
from retrofit.measurements.motor_test import Accuracy
from retrofit.measurements.scada.grid import TagKind
from retrofit.study.schema import dates
from retrofit.study.schema import fields as f
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.forms import Shown


class ColumnSpec(StudyTable):
    """One column of a file, by its header."""

    shorthand = "column"
    column: f.Column | None = None
    """The column's header."""
    unit: str | None = None
    """Its unit, where the file does not say."""


class FileSpec(StudyTable):
    """A CSV file or a workbook, and how to read it."""

    shorthand = "file"
    everyday: ClassVar[tuple[str, ...]] = ("file",)
    labels = {"decimal": "Decimal mark"}

    file: f.File
    """The path, from the study's folder."""
    sheet: f.Id | None = None
    """The sheet, where a workbook has several tables."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, `"."` or `","`, where 1,234 has two meanings."""
    encoding: str | None = None
    """The file's code page. Default: [detected](files.md#text)."""


class TimedFileSpec(FileSpec):
    """A file whose rows have times."""

    labels = {"time": "Time column", "day_first": "Day before month"}

    time: f.Columns = ()
    """The column of times, or one of dates and one of times, as in `["Date", "Time"]`. It may hold
    dates, spreadsheet serial dates, a clock or the time since the start. Default: those that look
    like it, or else the first."""
    time_unit: str | None = None
    """The unit of a time since the start. `1:30` is read as such a time too if this is given, if
    the header says "elapsed", or if the times pass 24:00."""
    day_first: StrictBool | None = None
    """Whether 01/02/2026 is in February, where that is in doubt."""


class LoggerSpec(TimedFileSpec):
    """One file of [loggers], with pressures at the model's nodes."""

    everyday = ("file", "nodes", "unit")
    labels = {"nodes": "Columns by node"}

    nodes: dict[f.Node, f.Column] = {}
    """Columns by node, as in `{ J12 = "Logger 1" }`. Default: those that are named after nodes."""
    unit: str | None = None
    """The pressures' unit, where the file does not say."""
    start: f.Moment | None = None
    """The date and time at which the model starts. Default: its `START CLOCKTIME` on the first
    reading's day."""


class TagSpec(StudyTable):
    """What one tag of [scada] measures."""

    everyday = ("flow", "pressure", "level", "status", "power", "unit")
    labels = {"rated": "Reading at full speed", "on": "Values for running"}

    flow: Annotated[f.Names, Shown("links")] = ()
    """The link whose flow it is, or a list of links on one meter."""
    pressure: Annotated[f.Names, Shown("nodes")] = ()
    """The node whose pressure it is."""
    level: Annotated[f.Names, Shown("tanks")] = ()
    """The tank whose level it is, above the tank's bottom."""
    status: Annotated[f.Names, Shown("links")] = ()
    """The pump or valve that it shows to be running or open."""
    speed: f.PumpLinks = ()
    """The pump whose speed it is, or a list of pumps at one speed."""
    power: f.PumpLinks = ()
    """The pump whose electrical power it is, or a list of pumps on one meter."""
    unit: str | None = None
    """Its unit, where the file does not say. A volume or an energy, such as `"m3"` or `"kWh"`,
    marks a totaliser. Default: the model's own, if the readings are of a size to fit."""
    rated: Annotated[float, PlainValidator(f.plain(1, 30_000))] | None = None
    """The reading at full speed, for a speed in Hz or rpm."""
    on: Annotated[
        list[Annotated[float, PlainValidator(f.plain(-1e9, 1e9))]], BeforeValidator(f.as_list)
    ] = []
    """The numbers that mean running or open. Default: `1`, with 0 for off."""

    @property
    def measures(self) -> tuple[TagKind, tuple[str, ...]]:
        """The quantity, and the IDs at which it is measured."""
        return next((x, getattr(self, x)) for x in get_args(TagKind) if getattr(self, x))

    @model_validator(mode="after")
    def _one_quantity(self) -> "TagSpec":
        if sum(bool(getattr(self, x)) for x in get_args(TagKind)) != 1:
            raise InputError("Give one of flow, pressure, level, status, speed and power.")
        if self.pressure[1:] or self.level[1:]:
            raise InputError("A pressure or a level is at one node. Give one ID.")
        return self


class ScadaSpec(TimedFileSpec):
    """The [scada] table: a historian's readings."""

    everyday = ("file", "tags")
    labels = {"tag": "Tag column", "value": "Value column", "max_gap": "Longest gap"}

    file: Annotated[list[f.FileOrFrame], BeforeValidator(f.as_list)]  # type: ignore[assignment]
    """The path, or a list of paths. A `*` in a file's name stands for any text."""
    tags: dict[f.Column, TagSpec] = {}
    """What each tag measures. Default: the tags whose names hold an ID of the model."""
    match_names: StrictBool = False
    """Whether other tags are matched by their names, beside those in `tags`. Default: `false`."""
    tag: f.Column | None = None
    """The column of tags, in a file with a row for each reading. Default: by its header."""
    value: f.Column | None = None
    """The column of values in such a file. Default: by its header."""
    good_quality: f.Names = ()
    """The quality flags of readings that may be used. Default: words such as `Good`, and 192."""
    max_gap: f.ShortDuration | None = None
    """The longest that a reading holds."""
    timezone: f.TimeZone | None = None
    """The network's time zone, such as `"Europe/Madrid"`, to which times in UTC are converted."""


class MeasuredColumns(FileSpec):
    """A file of measurements, which from Python may be a DataFrame."""

    file: f.FileOrFrame


class PumpColumns(MeasuredColumns):
    """The columns of flow, head and power that a log and a pump's test share."""

    flow: ColumnSpec = ColumnSpec()
    """The column of flow. In a log it is the whole station's."""
    head: ColumnSpec = ColumnSpec()
    """The column of head. A log's is compared with today's curves."""
    discharge: ColumnSpec = ColumnSpec()
    """The column of discharge pressure. With `suction`, it stands in for `head`."""
    suction: ColumnSpec = ColumnSpec()
    """The column of suction pressure. In a log it also gives NPSH."""
    power: ColumnSpec = ColumnSpec()
    """The column of electrical power. In a log it is the whole station's."""


class LogSpec(PumpColumns, TimedFileSpec):
    """The [log] table: a station's logged duty."""

    everyday = ("file", "time", "flow", "discharge", "suction", "power")
    labels = {"running": "Pumps running", "max_gap": "Longest gap"}

    station: f.Station | None = None
    """The station, which gives `pump`, `count` and `motor`, and no `links`. Default: the only
    one."""
    running: ColumnSpec = ColumnSpec()
    """The column of how many pumps run. Default: all, unless the logged power shows fewer."""
    max_gap: f.ShortDuration | None = None
    """The longest that a reading holds."""
    min_flow: f.Flow | None = None
    """The flow below which the pumps are stopped. Default: 2 % of the 95th percentile, or 10 %
    while no power is drawn."""
    growth_factor: f.GrowthFactor = 1.0
    """A factor on every flow, in the baseline too. A scenario's `demand_growth` is on top. Default:
    `1`."""
    baseline: Literal["measured", "curves"] | None = None
    """`"measured"`, the default if power is logged, or `"curves"`."""


class ElectricColumns(MeasuredColumns):
    """The columns of electrical readings that pump and motor tests share."""

    power: ColumnSpec = ColumnSpec()
    """The column of electrical power."""
    speed: ColumnSpec = ColumnSpec()
    """The column of rpm. A pump's test without it takes the speed from the motor's slip, or else
    the rated speed."""
    power_factor: ColumnSpec = ColumnSpec()
    """The column of power factor."""
    voltage: ColumnSpec = ColumnSpec()
    """The column of voltage."""
    current: ColumnSpec = ColumnSpec()
    """The column of current."""


class PumpTestSpec(PumpColumns, ElectricColumns):
    """A pump's field test."""

    everyday = ("file", "flow", "head", "power", "motor")

    shaft_power: ColumnSpec = ColumnSpec()
    """The column of shaft power, in place of the electrical ones."""
    motor: f.Motor | None = None
    """The motor whose efficiency turns electrical power into shaft power."""
    suction_head: f.Height | None = None
    """A constant in place of the suction column."""
    gauge_height: f.Height = 0.0
    """The height of the discharge gauge above the suction gauge. Default: `"0 m"`."""
    suction_diameter: f.Diameter | None = None
    """The bore at the suction gauge, for velocity head."""
    discharge_diameter: f.Diameter | None = None
    """The bore at the discharge gauge, for velocity head."""


class AccuracySpec(StudyTable):
    """The accuracy of the instruments in a motor's test."""

    speed: f.RpmError = Accuracy.rpm
    """One standard deviation of the speed. Default: `"1 rpm"`."""
    power: f.ShareError = Accuracy.power
    """One standard deviation of the power. Default: `"1 %"`."""
    power_factor: f.FactorError = Accuracy.power_factor
    """One standard deviation of the power factor. Default: `0.01`."""


class MotorTestSpec(ElectricColumns):
    """A motor's field test."""

    everyday = ("file", "power", "speed", "power_factor")

    accuracy: AccuracySpec = AccuracySpec()
    """The accuracy of each instrument."""


class RealBillSpec(StudyTable):
    """A real electricity bill, to compare the baseline with."""

    everyday = ("days", "energy_kwh", "cost")
    labels = {
        "days": "Days billed",
        "energy_kwh": "Energy",
        "peak_kw": "Peak",
        "cost": "Whole bill",
    }

    days: f.Days
    """The days billed. Energy is scaled to them, and other charges to the nearest whole months."""
    month: Annotated[int, PlainValidator(dates.month)] | None = None
    """The month of the bill, as in `"jul"`. Default: the year's mean."""
    meter: f.Meter | None = None
    """The meter of the bill. Default: all meters together."""
    energy_kwh: Annotated[f.Number, Shown(unit="kWh")] | None = None
    """The kWh on the bill, as a plain number."""
    peak_kw: Annotated[f.Number, Shown(unit="kW")] | None = None
    """The peak kW on the bill, as a plain number."""
    energy_cost: f.Money | None = None
    """The bill's charge for energy."""
    cost: f.Money | None = None
    """The whole bill."""

    @field_validator("energy_kwh", "peak_kw", "energy_cost", "cost")
    @classmethod
    def _above_zero(cls, value: Any) -> Any:
        return f.positive(value)
