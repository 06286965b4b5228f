"""Prices as a study writes them, the times at which they apply, and the terms of demand."""

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, TypeVar

from pydantic import PlainValidator, field_validator

from retrofit.billing.calendar import MONTHS, Spans, TimeWindow
from retrofit.billing.charges.demand import KW_PER_HP, Basis, Contract, DemandUnit
from retrofit.billing.rates import Kva, Monthly, MonthlyRate, PriceBlock
from retrofit.core.errors import InputError, OutOfRange, listed
from retrofit.core.units import quantity
from retrofit.study.schema import dates, forms, schedules
from retrofit.study.schema import fields as f
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.forms import Shown, also, also_spelt, written

T = TypeVar("T")
_PER_DEMAND: dict[str, Literal["kW", "kVA"]] = {"kw": "kW", "hp": "kW", "kva": "kVA"}
_ENERGY_SIZE = re.compile(r"(?is)(.*?)(?:/\s*(kw|kva|hp)\s*)?(?:/\s*(month|day)\s*)?")


def _monthly_form(price: forms.Form) -> forms.Form:
    return forms.either(price, forms.titled("By month", forms.by_name(price, dates.MONTH_WORDS)))


def _rate_form(name: str, size: forms.Form) -> forms.Form:
    block = forms.table(
        {"up_to": size, "price": forms.SIGNED},
        optional=["up_to"],
        meaning="A block of a price, whose size is in kWh, in kWh for each day or unit of demand, "
        "or in demand. The last has no `up_to`.",
    )
    blocks = forms.shared(f"{name}_blocks", forms.titled("In blocks", forms.list_of(block, 1)))
    return forms.shared(f"{name}_rate", _monthly_form(forms.either(forms.SIGNED, blocks)))


_DEMAND = forms.quantity("power", "kW", "kVA")
_CONTRACT = forms.either(_DEMAND, forms.one_of("best", "none"))


def by_month(value: Any, read: Callable[[Any], T], otherwise: T | None = None) -> tuple[T, ...]:
    """Read a value for each month, from one value or a table such as { "jun-sep" = 20 }."""
    if not isinstance(value, Mapping):
        return (read(value),) * 12
    found: dict[int, T] = {}
    for key, each in value.items():
        for month in dates.months(key):
            if month in found:
                raise InputError(f"{MONTHS[month]} is given twice. Give each month once.")
            found[month] = read(each)
    if otherwise is not None:
        return tuple(found.get(month, otherwise) for month in range(12))
    if missing := [name for i, name in enumerate(MONTHS) if i not in found]:
        raise InputError(f"There is no price for {listed(missing, 12)}. Give one for every month.")
    return tuple(found[month] for month in range(12))


@written(_DEMAND)
def demand_size(value: Any) -> float:
    """Read a demand in kVA, or in any unit of power."""
    if match := re.fullmatch(r"(?i)(.*[km])va\s*", str(value)):
        return Kva(f.load(match[1] + "W"))
    return f.load(value)


def _demand_block(price: float, size: Any) -> PriceBlock:
    in_kva = str(size).strip().lower().endswith("va")
    return PriceBlock(price, demand_size(size) if in_kva else quantity(size, "power"))


def _energy_block(price: float, size: Any) -> PriceBlock:
    match = _ENERGY_SIZE.fullmatch(str(size))
    assert match
    kwh, unit = quantity(match[1], "energy"), (match[2] or "").lower()
    up_to = kwh / KW_PER_HP if unit == "hp" else kwh
    return PriceBlock(price, up_to, (match[3] or "").lower() == "day", _PER_DEMAND.get(unit))


def _blocks(
    value: Any, read: Callable[[float, Any], PriceBlock], example: str
) -> tuple[PriceBlock, ...]:
    if not isinstance(value, list | tuple):
        return (PriceBlock(f.signed(value)),)
    keys = [set(x) if isinstance(x, Mapping) else None for x in value]
    if keys != [{"up_to", "price"}] * (len(value) - 1) + [{"price"}]:
        raise InputError(
            f'Write blocks as [{{ up_to = "{example}", price = 2 }}, {{ price = 1 }}]. The '
            "last has no `up_to`."
        )
    blocks = [read(f.signed(x["price"]), x["up_to"]) for x in value[:-1]]
    last: dict[tuple[bool, str | None], float] = {}
    for block in blocks:
        if block.up_to <= last.get(unit := (block.daily, block.per_demand), 0):
            raise InputError(
                OutOfRange("Give each `up_to` above zero, and above the last one in its unit.")
            )
        last[unit] = block.up_to
    return (*blocks, PriceBlock(f.signed(value[-1]["price"])))


@written(_rate_form("energy", forms.quantity("energy", "kWh", "kWh/day", "kWh/kW")))
def energy(value: Any) -> MonthlyRate:
    """Read the price of a kWh, which may have blocks and go by month."""
    return MonthlyRate(by_month(value, lambda x: _blocks(x, _energy_block, "5000 kWh")))


@written(_rate_form("demand", _DEMAND))
def demand(value: Any) -> MonthlyRate:
    """Read the price of a kW, which may have blocks and go by month."""
    return MonthlyRate(by_month(value, lambda x: _blocks(x, _demand_block, "100 kW")))


@written(_monthly_form(forms.NUMBER))
def plain(value: Any) -> MonthlyRate:
    """Read a price that may go by month, and has no blocks."""
    return MonthlyRate(by_month(value, lambda x: (PriceBlock(f.number(x)),)))


@written(_monthly_form(forms.NUMBER))
def monthly(value: Any) -> Monthly:
    """Read a sum of money that may go by month."""
    return by_month(value, f.number)


@written(_monthly_form(forms.SIGNED))
def surcharge(value: Any) -> Monthly:
    """Read a price that may be negative, and is zero in the months that it does not name."""
    return by_month(value, f.signed, 0.0)


@written(_CONTRACT, forms.titled("By period", forms.by_name(_CONTRACT)))
def contracts(value: Any) -> Contract | dict[str, Contract]:
    """Read one contract for every demand charge, or a table of them by the charge's name."""
    if isinstance(value, Mapping):
        return {str(name): _contract(x) for name, x in value.items()}
    return _contract(value)


def _contract(value: Any) -> Contract:
    if value in ("best", "none"):
        return "best" if value == "best" else None
    if not any(char.isdigit() for char in str(value)):
        raise InputError(f'"{value}" is not a contracted demand. Write "300 kW", "best" or "none".')
    return demand_size(value)


_share = f.within("percent", 0, 1, "from 0 % to 100 %")


@written(_monthly_form(forms.PERCENT))
def _shares(value: Any) -> Monthly:
    return by_month(value, _share, 0.0)


Hours = Annotated[Spans, PlainValidator(schedules.hours)]
Weekdays = Annotated[tuple[int, ...], PlainValidator(dates.days)]
Season = Annotated[Spans, PlainValidator(dates.season)]
EnergyRate = Annotated[MonthlyRate, PlainValidator(energy), Shown(unit="{currency}/kWh")]
DemandRate = Annotated[MonthlyRate, PlainValidator(demand), Shown(unit="{currency}/{demand_unit}")]
PlainRate = Annotated[MonthlyRate, PlainValidator(plain), Shown(unit="{currency}")]
SignedPrices = Annotated[Monthly, PlainValidator(surcharge), Shown(unit="{currency}/kWh")]
Contracts = Annotated[Contract | dict[str, Contract], PlainValidator(contracts)]


@also(forms.NONE)
def or_none(value: Any) -> Any:
    return None if value == "none" else value


class WhenSpec(StudyTable):
    """Some hours, days and season."""

    hours: Hours = ()
    """The times of day, such as `"18:00-21:00"`. Each hour goes by the day that it falls on.
    Default: `"all"`."""
    days: Weekdays = TimeWindow.days
    """`"weekdays"`, `"weekends"`, `"holidays"`, or names such as `"mon-sat"`. A holiday counts only
    as a holiday or a weekend. Default: `"all"`."""
    season: Season = ()
    """The part of the year, such as `"may-nov"` or `"jun 15 - sep 14"`, or a list. Both ends
    count."""

    @field_validator("hours", mode="wrap")
    @classmethod
    @also(forms.one_of("all"))
    def _all_day(cls, value: Any, read: Any) -> Any:
        return () if re.fullmatch(r"all|0?0:00\s*[-–]\s*24:00", str(value)) else read(value)


class OverrunSpec(StudyTable):
    """The charge for a peak above the contract."""

    tolerance: f.Share = 0.0
    """The share by which the peak may pass the contract before the charge applies. Default:
    `"0 %"`."""
    multiple: f.Number | None = None
    """The charge, as a multiple of the demand rate."""
    price: f.Money | None = None
    """The charge, as a price for each kW, or other `demand_unit`, in a month."""


class RatchetSpec(StudyTable):
    """A floor on demand, set by earlier months."""

    shorthand = "share"
    everyday = ("share", "months")
    labels = {"timed": "Looks back on"}

    share: Annotated[Monthly, PlainValidator(_shares)]
    """Demand is at least this share of each earlier month's peak. It may go by that month, as in
    `{ "jun-sep" = "95 %", "oct-may" = "60 %" }`."""
    months: f.Months = 11
    """How many months it looks back. Default: `11`."""
    season: Annotated[Spans, PlainValidator(dates.whole_months)] = ()
    """The months whose peaks count."""
    timed: Literal["own", "any", "none"] = "own"
    """What a period's demand looks back on: its `"own"` peaks, those at `"any"` time, or `"none"`.
    Default: `"own"`."""


class DemandUnitSpec(StudyTable):
    """What a price on demand is for."""

    labels = {"demand_per": "Demand is priced per"}

    demand_unit: DemandUnit = "kW"
    """What `demand` is the price of: a `"kW"`, a `"kVA"` or an `"hp"`. Default: `"kW"`."""
    demand_per: Literal["month", "day"] = "month"
    """With `"day"`, the month's demand is paid for on each of its days. Default: `"month"`."""

    @field_validator("demand_unit", mode="before")
    @classmethod
    @also_spelt()
    def _any_case(cls, value: Any) -> Any:
        return {"kw": "kW", "kva": "kVA", "hp": "hp"}.get(str(value).lower(), value)


class CoincidentSpec(DemandUnitSpec, WhenSpec):
    """The charge on demand at the utility's own peak."""

    everyday = ("demand", "hours", "days", "season")
    labels = {"demand": "Demand price", "when": "Further times"}

    when: list[WhenSpec] = []
    """A list of tables of `hours`, `days` and `season`, for times in several parts."""
    demand: DemandRate | None = None
    """The price of a kW. Required, unless a `urdb` file gives it."""


class KvarDemandSpec(StudyTable):
    """The charge on each month's highest kvar."""

    shorthand = "price"
    price: PlainRate | None = None
    """The price of a kvar. Required, unless a `urdb` file gives it."""
    free: f.Share = 0.0
    """The kvar that cost nothing, as a share of the month's peak kW. Default: `"0 %"`."""


class DemandTerms(DemandUnitSpec):
    """The terms of demand charges. A tariff's hold for each period that gives none of its own."""

    labels = {"demand_on": "Demand billed", "min_contracted": "Least contract"}

    demand_on: Basis = "measured"
    """`"measured"` bills the peak, or the contract if that is more. `"contracted"` bills the
    contract, which must cover the peak if there is no `overrun`. `"installed"` bills the duty
    motors' input at full load, or in hp their ratings, plus other loads. Default: `"measured"`."""
    min_contracted: Annotated[float, PlainValidator(demand_size)] = 0.0
    """The least that may be contracted. Default: `"0 kW"`."""
    overrun: OverrunSpec | None = None
    """A further charge on each kW above the contract."""
    ratchet: RatchetSpec | None = None
    """A floor on the demand billed, set by earlier months. Last year is taken to be like this
    one."""

    _off = field_validator("overrun", "ratchet", mode="before")(or_none)
