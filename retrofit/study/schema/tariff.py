"""The tables of a study that describe tariffs, meters and the calendar."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, StrictBool, field_validator, model_validator

from retrofit.billing.calendar import Holidays, Spans, TimeWindow
from retrofit.billing.rates import Basis, Contract, Monthly, MonthlyRate
from retrofit.billing.tariff import WINDOW_S
from retrofit.study.schema import dates, part_load, rates, schedules
from retrofit.study.schema import fields as f
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.measurements import TimedFileSpec

Hours = Annotated[Spans, PlainValidator(schedules.hours)]
Weekdays = Annotated[tuple[int, ...], PlainValidator(dates.days)]
Season = Annotated[Spans, PlainValidator(dates.season)]
EnergyRate = Annotated[MonthlyRate, PlainValidator(rates.energy)]
DemandRate = Annotated[MonthlyRate, PlainValidator(rates.demand)]
PlainRate = Annotated[MonthlyRate, PlainValidator(rates.plain)]
Surcharge = Annotated[Monthly, PlainValidator(rates.surcharge)]
Contracts = Annotated[Contract | dict[str, Contract], PlainValidator(rates.contracts)]
Preset = Literal["B", "conventional", "green", "blue"]

_PRESETS = {"b": "B", "convencional": "conventional", "verde": "green", "azul": "blue"}
_SEASONS = {"wet": "dec-apr", "dry": "may-nov"}


def _none(value: Any) -> Any:
    return None if value == "none" else value


class WhenSpec(StudyTable):
    hours: Hours = ()
    days: Weekdays = TimeWindow.days
    season: Season = ()

    @field_validator("hours", mode="wrap")
    @classmethod
    def _all_day(cls, value: Any, read: Any) -> Any:
        return () if re.fullmatch(r"all|0?0:00\s*[-–]\s*24:00", str(value)) else read(value)


class OverrunSpec(StudyTable):
    tolerance: f.Share = 0.0
    multiple: f.Money | None = None
    price: f.Money | None = None


class RatchetSpec(StudyTable):
    shorthand = "share"
    share: f.Share
    months: f.Months = 11
    season: Annotated[Spans, PlainValidator(dates.whole_months)] = ()


class DemandTerms(StudyTable):
    """A tariff's terms hold for each of its periods that does not give its own."""

    demand_on: Basis = "measured"
    min_contracted: f.Load = 0.0
    overrun: OverrunSpec | None = None
    ratchet: RatchetSpec | None = None

    _off = field_validator("overrun", "ratchet", mode="before")(_none)


class PeakSpec(WhenSpec):
    energy: EnergyRate | None = None
    demand: DemandRate | None = None


class PeriodSpec(PeakSpec, DemandTerms):
    name: f.Id | None = None
    when: list[WhenSpec] = []
    outside: f.Names = ()


class ReactiveSpec(StudyTable):
    limit: part_load.OnePowerFactor = 0.92
    energy: PlainRate | None = None
    demand: PlainRate | None = None
    kvarh: PlainRate | None = None


class TaxSpec(StudyTable):
    name: f.Id = "tax"
    rate: f.TaxRate
    on: Literal["net", "gross"]
    without: f.Names = ()


class AmountSpec(StudyTable):
    shorthand = "per_month"
    per_month: Annotated[Monthly, PlainValidator(rates.monthly)] = (0.0,) * 12
    per_day: f.Money = 0.0
    per_year: f.Money = 0.0


class PricesSpec(TimedFileSpec):
    file: f.FileOrFrame
    column: f.Id | None = None
    per: Literal["kWh", "MWh"] | None = None
    hour_ending: StrictBool | None = None


class UrdbSpec(StudyTable):
    shorthand = "file"
    file: f.File
    label: f.Id | None = None
    ignore: f.Names = ()


class TariffSpec(DemandTerms):
    name: f.Id | None = None
    currency: str | None = None
    preset: Preset | None = None
    urdb: UrdbSpec | None = None
    energy: EnergyRate | None = None
    demand: DemandRate | None = None
    peak: PeakSpec | None = None
    periods: list[PeriodSpec] = []
    blocks_count: Literal["period", "month"] = "period"
    prices: PricesSpec | None = None
    surcharges: dict[f.Id, Surcharge] = {}
    flags: dict[f.Id, Surcharge] = {}
    contracted: Contracts = None
    window: f.Window = WINDOW_S
    reactive: ReactiveSpec | None = None
    fixed: AmountSpec = AmountSpec()
    minimum: AmountSpec = AmountSpec()
    taxes: list[TaxSpec] = []
    holidays: Annotated[Holidays, PlainValidator(dates.holidays)] = Holidays()
    min_peak: f.Load = 0.0
    max_peak: f.Load | None = None
    min_energy: f.Energy = 0.0
    max_energy: f.Energy | None = None

    _no_limit = field_validator("reactive", "max_peak", "max_energy", mode="before")(_none)

    @field_validator("preset", mode="before")
    @classmethod
    def _spelling(cls, value: Any) -> Any:
        name = re.sub(r"^(group|grupo) ", "", str(value).strip().lower())
        return _PRESETS.get(name, name)

    @model_validator(mode="before")
    @classmethod
    def _brazils_seasons(cls, data: Any) -> Any:
        return _in_months(data) if isinstance(data, Mapping) and data.get("preset") else data


def _in_months(value: Any, key: str = "") -> Any:
    if isinstance(value, Mapping):
        named = _SEASONS if key not in ("surcharges", "flags", "contracted") else {}
        return {named.get(x, x): _in_months(y, x) for x, y in value.items()}
    if isinstance(value, list):
        return [_in_months(x, key) for x in value]
    return _SEASONS.get(value, value) if key == "season" and isinstance(value, str) else value


class OtherLoadSpec(StudyTable):
    shorthand = "power"
    power: f.Load
    power_factor: part_load.OnePowerFactor = 1.0
    hours: Hours = ()


class CapacitorsSpec(StudyTable):
    shorthand = "size"
    size: f.Kvar | None = None
    power_factor: part_load.OnePowerFactor | None = None


class SupplySpec(StudyTable):
    """What a scenario may change at a meter. Only the keys that it names count."""

    tariff: f.Id | None = None
    contracted: Contracts = None
    capacitors: CapacitorsSpec | None = None
    installed: f.Load | None = None

    _off = field_validator("capacitors", mode="before")(_none)


class MeterSpec(SupplySpec):
    stations: f.Names | None = None
    other_loads: list[OtherLoadSpec] = []
    power_factor: part_load.OnePowerFactor | None = None
    candidates: f.Names = ()

    _one_load = field_validator("other_loads", mode="before")(f.as_list)


class TypicalSpec(StudyTable):
    name: f.Id
    days: Weekdays = TimeWindow.days
    season: Season = ()
    demand_factor: f.GrowthFactor = 1.0
    file: Any = None
    duration: f.Duration | None = None


class CalendarSpec(StudyTable):
    year: f.Year | None = None
    start: f.Moment | None = None
    periods: list[TypicalSpec] = []
