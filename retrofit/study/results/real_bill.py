"""Compare the baseline's bill with one that the utility sent."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from retrofit.billing.bill import CaseBill
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import joined, say

_CLOSE = 0.1


@dataclass(frozen=True)
class RealBill:
    """A bill from the utility. With no month or no meter, it is the mean month's, of all meters."""

    days: float
    month: int | None
    meter: str | None
    energy_kwh: float | None
    peak_kw: float | None
    energy_cost: float | None
    cost: float | None


@dataclass(frozen=True)
class RealBillItem:
    """One figure of a real bill beside the computed one. The names are result keys."""

    item: str
    billed: float
    computed: float
    difference: float  # of the computed figure, as a share of the billed


def compare_bills(real: RealBill, ours: CaseBill) -> tuple[RealBillItem, ...]:
    """Set each figure of a real bill beside the computed one.

    Energy is scaled to the bill's days, and other charges to its nearest whole number of months.
    """
    meters = [x for name, x in ours.meters.items() if real.meter in (None, name)]
    which = np.ones(12) if real.month is None else np.eye(12)[real.month]
    daily = which * real.days / (which @ meters[0].usage.days)
    monthly = which * max(round(real.days * 12 / 365), 1) / which.sum()
    computed = {
        "energy_kwh": float(sum(x.usage.kwh.sum(axis=0) @ daily for x in meters)),
        "peak_kw": float(sum((x.usage.peak_kw * which).max() for x in meters)),
        "energy_cost": float(sum(x.cost("energy") @ daily for x in meters)),
        "cost": float(
            sum(x.energy_dependent_cost @ (daily - monthly) + x.cost() @ monthly for x in meters)
        ),
    }
    pairs = ((item, getattr(real, item), value) for item, value in computed.items())
    return tuple(
        RealBillItem(item, billed, x, x / billed - 1) for item, billed, x in pairs if billed
    )


def check_bill(lines: tuple[RealBillItem, ...]) -> Iterator[Finding]:
    """Warn if the baseline is far from the real bill."""
    if far := [
        say("{item} by {difference:+.0%}", item=x.item, difference=x.difference)
        for x in lines
        if abs(x.difference) > _CLOSE
    ]:
        message = say(
            "The baseline differs from the real bill: {items}. Savings are as doubtful as that. "
            "Check the curves, the tariff, other loads on the meter, and whether the period is "
            "typical.",
            items=joined(", ", far),
        )
        yield Finding(Code.REAL_BILL_DIFFERS, "warning", message)
