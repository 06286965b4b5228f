"""The tables of a study that describe tariffs, meters and the calendar."""

import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, StrictBool, field_validator, model_validator

from retrofit.billing.calendar import Holidays, TimeWindow
from retrofit.billing.charges.base import ChargeModel
from retrofit.billing.charges.energy import Surcharge
from retrofit.billing.charges.fixed import StandingCharge
from retrofit.billing.rates import Monthly
from retrofit.billing.tariff import WINDOW_S
from retrofit.study.schema import dates, rates
from retrofit.study.schema import fields as f
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.forms import Shown, also_spelt
from retrofit.study.schema.measurements import TimedFileSpec
from retrofit.study.schema.rates import (
    CoincidentSpec,
    Contracts,
    DemandRate,
    DemandTerms,
    EnergyRate,
    Hours,
    KvarDemandSpec,
    PlainRate,
    Season,
    SignedPrices,
    Weekdays,
    WhenSpec,
    or_none,
)

Preset = Literal["B", "conventional", "green", "blue"]

_PRESETS = {"b": "B", "convencional": "conventional", "verde": "green", "azul": "blue"}
_SEASONS = {"wet": "dec-apr", "dry": "may-nov"}


class PricedTimesSpec(WhenSpec):
    """Some times, and their prices."""

    labels = {"energy": "Energy price", "demand": "Demand price"}

    energy: EnergyRate | None = None
    """The price of a kWh at these times, in place of the tariff's `energy`."""
    demand: DemandRate | None = None
    """A price on the peak kW of these times, added to the tariff's `demand`."""


class PeakSpec(PricedTimesSpec):
    """The peak of one of Brazil's tariffs."""

    days: Weekdays = dates.days("weekdays")
    """The days that have a peak, such as `"weekdays"` or `"mon-sat"`. Default: `"weekdays"`."""


class PeriodSpec(PricedTimesSpec, DemandTerms):
    """One entry of [[tariff.periods]]."""

    everyday = ("name", "hours", "days", "season", "energy", "demand")
    labels = {"when": "Further times", "outside": "Outside periods"}

    name: f.Id | None = None
    """The label on the bill, and in `contracted`."""
    when: list[WhenSpec] = []
    """A list of tables of `hours`, `days` and `season`, for a period in several parts."""
    outside: f.Names = ()
    """Names of periods whose times it leaves out."""


class ReactiveSpec(StudyTable):
    """The charges for a low power factor."""

    labels = {
        "limit": "Power factor limit",
        "energy": "Energy price",
        "demand": "Demand price",
        "kvarh": "Price of a kvarh",
    }

    limit: f.OnePowerFactor = 0.92
    """The power factor below which the charges apply. Default: `0.92`."""
    energy: PlainRate | None = None
    """The price of excess reactive energy. Default: that of a kWh then, unless `kvarh` is given."""
    demand: PlainRate | None = None
    """The price of excess reactive demand."""
    kvarh: PlainRate | None = None
    """The price of the month's kvarh beyond those of the limit."""


class TaxSpec(StudyTable):
    """One tax on the bill."""

    everyday = ("name", "rate", "on")
    labels = {"on": "Levied on"}

    name: f.Id = "tax"
    """The label on the bill. Default: `"tax"`."""
    rate: f.TaxRate
    """The tax, as a share."""
    on: Literal["net", "gross"]
    """`"net"` taxes the bill before tax. `"gross"` taxes the final bill, which with no other tax is
    net / (1 − rate)."""
    without: f.Names = ()
    """Taxes that are left out of a gross base."""
    on_unused_demand: StrictBool | None = None
    """Whether it falls on contracted demand that was not used. Default: `true`, unless its name
    has "ICMS"."""


class AmountSpec(StudyTable):
    """A sum of money for each month, day or year."""

    shorthand = "per_month"
    per_month: Annotated[Monthly, PlainValidator(rates.monthly), Shown(unit="{currency}")] = (
        0.0,
    ) * 12
    """The amount for each month. Default: `0`."""
    per_day: f.Money = 0.0
    """The amount for each day. Default: `0`."""
    per_year: f.Money = 0.0
    """The amount for each year. Default: `0`."""


class PricesSpec(TimedFileSpec):
    """A file of hourly prices."""

    everyday = ("file", "column", "per")
    labels = {"per": "Prices are per", "hour_ending": "Times mark the end"}

    file: f.FileOrFrame
    column: f.Column | None = None
    """The column of prices."""
    series: f.Names = ()
    """The node or zone, in a file of several, as its rows or a header name it. A list narrows it
    further, as in `["DE-LU", "Sequence 1"]`."""
    per: Literal["kWh", "MWh"] | None = None
    """What each price is for: a `"kWh"` or a `"MWh"`, unless the header says, as in `EUR/MWh` or
    `c/kWh`."""
    hour_ending: StrictBool | None = None
    """Whether each time marks the end of its interval. Default: as the header says."""
    timezone: f.TimeZone | None = None
    """The station's time zone, such as `"Europe/Madrid"`, to which times in UTC are converted."""


class UrdbSpec(StudyTable):
    """A rate to import from OpenEI's Utility Rate Database."""

    shorthand = "file"
    file: f.File
    """The JSON file."""
    label: f.Id | None = None
    """The rate, in a file of many."""
    ignore: f.Names = ()
    """Fields to go on without, with a warning."""


class PlusSpec(DemandTerms):
    """The other half of a bill. Its keys mean what a tariff's do."""

    everyday = ("name", "energy", "demand", "periods")
    labels = {
        "energy": "Energy price",
        "demand": "Demand price",
        "fixed": "Fixed charge",
        "coincident": "Coincident demand",
        "blocks_count": "Blocks fill by",
    }

    name: f.Id | None = None
    """Its label on the bill. Default: `"supply charges"`, or `"delivery charges"` if the tariff
    lacks those."""
    urdb: UrdbSpec | None = None
    """Another rate from OpenEI."""
    energy: EnergyRate | None = None
    """Its price of a kWh."""
    demand: DemandRate | None = None
    """Its price on each month's peak."""
    periods: list[PeriodSpec] = []
    """Its own periods, which need not match the tariff's."""
    blocks_count: Literal["period", "month"] = "period"
    """What fills its blocks. Default: `"period"`."""
    coincident: CoincidentSpec | None = None
    """Its charge on demand at the utility's peak."""
    kvar_demand: KvarDemandSpec | None = None
    """Its charge on each month's highest kvar."""
    fixed: AmountSpec = AmountSpec()
    """Its fixed charge."""


class TariffSpec(DemandTerms):
    """The table [tariff], or one of [tariffs]."""

    everyday = ("currency", "energy", "demand", "periods", "fixed")
    labels = {
        "preset": "Brazilian tariff",
        "plus": "Other half of the bill",
        "energy": "Energy price",
        "demand": "Demand price",
        "periods": "Time-of-use periods",
        "blocks_count": "Blocks fill by",
        "prices": "Hourly prices",
        "contracted": "Contracted demand",
        "window": "Demand window",
        "coincident": "Coincident demand",
        "reactive": "Low power factor",
        "fixed": "Fixed charge a month",
        "minimum": "Minimum bill",
    }

    name: f.Id | None = None
    """A label. Today's tariff is named `today` unless told."""
    currency: str | None = None
    """A label for the money, such as `"USD"`. Nothing is converted."""
    preset: Preset | None = None
    """One of [Brazil's tariffs](#brazil): `"B"`, `"conventional"`, `"green"` or `"blue"`."""
    urdb: UrdbSpec | None = None
    """A rate [from OpenEI](#openei-urdb), as a path or a table."""
    plus: PlusSpec | None = None
    """[The other half of the bill](#supply-and-delivery), where supply and delivery are apart."""
    energy: EnergyRate | None = None
    """The price of a kWh. Default: the model's prices and price patterns."""
    demand: DemandRate | None = None
    """The price of a kW of each month's peak. Default: the model's, or none if energy is priced
    here."""
    peak: PeakSpec | None = None
    """A preset's peak, with a period's `hours`, `days` and `season`."""
    periods: list[PeriodSpec] = []
    """[Times with their own prices](#periods), such as the peak hours."""
    blocks_count: Literal["period", "month"] = "period"
    """`"period"` fills blocks with the kWh that they price, and `"month"` with all the month's,
    shared among periods. Default: `"period"`."""
    prices: PricesSpec | None = None
    """A [file](#files) of [hourly prices](methods.md#hourly-prices) of any span,
    added to `energy`."""
    surcharges: dict[f.Id, SignedPrices] = {}
    """Sums per kWh by name, as in `{ fuel = 0.01 }` or `{ fuel = { jul = -0.02 } }`."""
    flags: dict[f.Id, SignedPrices] = {}
    """A preset's surcharges, one to a month."""
    contracted: Contracts = None
    """`"300 kW"`, [`"best"`](methods.md#contracts), or a table by period, in which the tariff's own
    `demand` is `"all hours"`. Default: the best, if the terms need a contract."""
    window: f.Window = WINDOW_S
    """Demand is the highest mean over such a time. Default: `"15 min"`."""
    window_type: Literal["sliding", "fixed"] = "sliding"
    """`"fixed"` windows keep to the clock, as most meters' quarter-hours do. A `"sliding"` one
    starts at any time, so it can read more. Default: `"sliding"`."""
    coincident: CoincidentSpec | None = None
    """A charge on [demand at the utility's own peak](#coincident-demand)."""
    kvar_demand: KvarDemandSpec | None = None
    """A charge on each month's highest kvar."""
    reactive: ReactiveSpec | None = None
    """Charges for a [low power factor](methods.md#reactive-energy)."""
    fixed: AmountSpec = AmountSpec()
    """A fixed charge: a month's amount, or a table of [amounts](#amounts)."""
    minimum: AmountSpec = AmountSpec()
    """The least bill before tax, written as `fixed` is. A yearly minimum is made up in December."""
    taxes: list[TaxSpec] = []
    """A list of taxes. If one tariff has them, the others must give theirs, or `[]`."""
    holidays: Annotated[Holidays, PlainValidator(dates.holidays)] = Holidays()
    """A country or state of the `holidays` package (`"BR"`, `"US-CA"`), `"ANEEL"`, days of every
    year (`"dec 25"`), dates, or a list of these."""
    min_peak: f.Load = 0.0
    """The tariff is open only if the highest month's kW is at least this."""
    max_peak: f.Load | None = None
    """The tariff is open only if the highest month's kW is at most this."""
    min_energy: f.Energy = 0.0
    """The tariff is open only if the highest month's kWh is at least this."""
    max_energy: f.Energy | None = None
    """The tariff is open only if the highest month's kWh is at most this."""

    def standalone_charges(self) -> Iterator[ChargeModel]:
        """Build the charges that each depend on one key alone. A new charge is added here."""
        for name, prices in self.surcharges.items():
            yield Surcharge(name, prices)
        yield StandingCharge(**vars(self.fixed))

    _no_limit = field_validator(
        "reactive", "kvar_demand", "coincident", "plus", "max_peak", "max_energy", mode="before"
    )(or_none)

    @field_validator("preset", mode="before")
    @classmethod
    @also_spelt(*_PRESETS, "group grupo")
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
    """A load on a meter that is not a pump."""

    shorthand = "power"
    power: f.Load
    """The load's power."""
    power_factor: f.OnePowerFactor = 1.0
    """That load's power factor. Default: `1`."""
    hours: Hours = ()
    """When it is on. Default: always."""


class CapacitorsSpec(StudyTable):
    """A capacitor bank at a meter."""

    shorthand = "size"
    size: f.Kvar | None = None
    """The bank's size, such as `"60 kvar"`."""
    power_factor: f.OnePowerFactor | None = None
    """The factor to reach, in place of a size, which is then reported."""


class SupplySpec(StudyTable):
    """What a scenario may change at a meter. Only the keys that it names count."""

    labels = {"contracted": "Contracted demand", "installed": "Installed power"}

    tariff: Annotated[f.Id, Shown("tariffs")] | None = None
    """A tariff's name. Default: today's."""
    contracted: Contracts = None
    """The contracted demand, in place of the tariff's. A change of tariff drops it."""
    capacitors: CapacitorsSpec | None = None
    """A capacitor bank. It is automatic and lossless, and never leads."""
    installed: f.Load | None = None
    """The installed power, in place of the motors'."""

    _off = field_validator("capacitors", mode="before")(or_none)


class MeterSpec(SupplySpec):
    """One of [meters]."""

    everyday = ("stations", "tariff")
    labels = {"candidates": "Tariffs to try"}

    stations: f.Stations | None = None
    """The stations on it. Default: all that no other meter lists."""
    other_loads: list[OtherLoadSpec] = []
    """A further load, or a list of them. It is in the bill, but not in `annual_energy_kwh` or
    `peak_kw`."""
    power_factor: f.OnePowerFactor | None = None
    """The power factor of the pumps whose motors give none."""
    candidates: Annotated[f.Names, Shown("tariffs")] = ()
    """The tariffs that `retrofit tariffs` tries, beside its own. Default: all."""

    _one_load = field_validator("other_loads", mode="before")(f.as_list)


class TypicalSpec(StudyTable):
    """One entry of [[calendar.periods]]: a further period, and the days that it stands for."""

    everyday = ("name", "days", "season", "demand_factor")

    name: f.Id
    """The period's name."""
    days: Weekdays = TimeWindow.days
    """The days of the week that it stands for, such as `"weekends"` or `"mon-fri"`."""
    season: Season = ()
    """The season that it stands for, such as `"jun-sep"`."""
    demand_factor: f.GrowthFactor = 1.0
    """A factor on its demand. Default: `1`."""
    file: f.FileOrObject = None
    """Its own model with the same pumps, or log with the same columns."""
    duration: f.Duration | None = None
    """Its own duration."""


class CalendarSpec(StudyTable):
    """The table [calendar]."""

    year: f.Year | None = None
    """The year billed. Default: that of the log, of `start` or of the hourly prices; else 2029,
    which starts on a Monday."""
    start: f.Moment | None = None
    """The date on which the model, or a log with no dates, starts. It sets the weekdays, and the
    prices in `energy_cost`. Default: a Monday."""
    periods: list[TypicalSpec] = []
    """Further periods to simulate, such as a weekend or a summer day."""
