"""The baseline's bill beside one that the utility sent."""

from collections.abc import Iterator
from dataclasses import dataclass

from retrofit.economics.bill import Bill
from retrofit.findings import Finding
from retrofit.study.schema_field import RealBillSpec

_CLOSE = 0.1


@dataclass(frozen=True)
class BillLine:
    """The names are result keys."""

    item: str
    billed: float
    computed: float
    difference: float  # of the computed figure, as a share of the billed


def beside(real: RealBillSpec, ours: Bill) -> tuple[BillLine, ...]:
    """Energy goes by the bill's days, and demand by its nearest whole number of months."""
    share, months = real.days / 365, max(round(real.days * 12 / 365), 1)
    computed = {
        "energy_kwh": ours.annual_energy_kwh * share,
        "peak_kw": ours.peak_kw,
        "energy_cost": ours.annual_energy_cost * share,
        "cost": ours.annual_energy_cost * share + ours.annual_demand_cost * months / 12,
    }
    pairs = ((item, getattr(real, item), value) for item, value in computed.items())
    return tuple(BillLine(item, billed, x, x / billed - 1) for item, billed, x in pairs if billed)


def check_bill(lines: tuple[BillLine, ...]) -> Iterator[Finding]:
    if far := [f"{x.item} by {x.difference:+.0%}" for x in lines if abs(x.difference) > _CLOSE]:
        message = (
            f"The baseline differs from the real bill: {', '.join(far)}. Savings are as doubtful "
            "as that. Check the curves, the tariff, other loads on the meter, and whether the "
            "period is typical."
        )
        yield Finding("real_bill_differs", "warning", message)
