"""Prices as a study writes them: one figure, blocks, or either of those by month."""

import re
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any, Literal, TypeVar

from retrofit.billing.calendar import MONTHS
from retrofit.billing.charges.demand import Contract
from retrofit.billing.rates import Monthly, MonthlyRate, PriceBlock
from retrofit.core.errors import InputError, listed
from retrofit.core.units import Kind, quantity
from retrofit.study.schema import dates, forms
from retrofit.study.schema import fields as f
from retrofit.study.schema.forms import written

T = TypeVar("T")
_PER: dict[str, Literal["month", "day", "kW"]] = {"month": "month", "day": "day", "kw": "kW"}


def _monthly_form(price: forms.Form) -> forms.Form:
    return forms.either(price, forms.by_name(price, dates.MONTH_WORDS))


_BLOCK = forms.table(
    {"up_to": forms.QUANTITY, "price": forms.NUMBER},
    optional=["up_to"],
    meaning="A block of a price. The last has no `up_to`. Sizes are in `kWh` or `MWh` a month, "
    "`kWh/day`, `kWh/kW` of the month's peak after any ratchet, or `kW`.",
)
_BLOCKS = forms.shared("blocks", forms.list_of(_BLOCK, 1))
_RATE = forms.shared("rate", _monthly_form(forms.either(forms.NUMBER, _BLOCKS)))
_CONTRACT = forms.either(forms.QUANTITY, forms.one_of("best", "none"))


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


def _blocks(value: Any, kind: Kind, example: str) -> tuple[PriceBlock, ...]:
    if not isinstance(value, list | tuple):
        return (PriceBlock(f.number(value)),)
    keys = [set(x) if isinstance(x, Mapping) else None for x in value]
    if keys != [{"up_to", "price"}] * (len(value) - 1) + [{"price"}]:
        raise InputError(
            f'Write blocks as [{{ up_to = "{example}", price = 2 }}, {{ price = 1 }}]. The '
            "last has no `up_to`."
        )
    blocks = []
    for block in value[:-1]:
        size, per = str(block["up_to"]), "month"
        if kind == "energy" and (match := re.fullmatch(r"(?i)(.*)/\s*(month|day|kw)\s*", size)):
            size, per = match[1], match[2].lower()
        blocks.append(PriceBlock(f.number(block["price"]), quantity(size, kind), _PER[per]))
    if any(a.per != b.per or a.up_to >= b.up_to for a, b in pairwise(blocks)) or any(
        x.up_to <= 0 for x in blocks
    ):
        raise InputError("Give each `up_to` in one unit, above zero and above the one before.")
    return (*blocks, PriceBlock(f.number(value[-1]["price"])))


@written(_RATE)
def energy(value: Any) -> MonthlyRate:
    """Read the price of a kWh, which may have blocks and go by month."""
    return MonthlyRate(by_month(value, lambda x: _blocks(x, "energy", "5000 kWh")))


@written(_RATE)
def demand(value: Any) -> MonthlyRate:
    """Read the price of a kW, which may have blocks and go by month."""
    return MonthlyRate(by_month(value, lambda x: _blocks(x, "power", "100 kW")))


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


@written(_CONTRACT, forms.by_name(_CONTRACT))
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
    return f.load(value)
