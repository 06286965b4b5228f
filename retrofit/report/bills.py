"""Bills as plain data."""

from collections.abc import Iterator
from typing import Any

from retrofit.economics.bill import KINDS, Bill, Bills
from retrofit.study.outcome import Outcome


def per_m3(cost: float, volume: float) -> float | None:
    return float(cost / volume) if volume > 1e-3 else None


def annual_keys(bill: Bill) -> dict[str, Any]:
    return _annual([bill.annual(kind) for kind in KINDS], bill.annual_cost, bill.annual_volume_m3)


def _annual(by_kind: list[float], total: float, volume: float) -> dict[str, Any]:
    names = (f"annual_{kind}" + "_cost" * (kind != "tax") for kind in KINDS)
    return {
        **dict(zip(names, by_kind, strict=True)),
        "annual_cost": total,
        "annual_volume_m3": volume,
        "cost_per_m3": per_m3(total, volume),
    }


def year_of(meter: str, bills: Bills) -> dict[str, Any]:
    usage, by_kind = bills.usage, [float(bills.cost(kind).sum()) for kind in KINDS]
    return {
        "meter": meter,
        "tariff": bills.tariff.name,
        "contracted_kw": dict(bills.contracts),
        "capacitors_kvar": bills.capacitors_kvar,
        "annual_energy_kwh": float(usage.kwh.sum()),
        "peak_kw": float(usage.peak_kw.max()),
        **_annual(by_kind, float(bills.cost().sum()), float(usage.volume_m3.sum())),
    }


def _meters(outcome: Outcome) -> dict[str, Bills]:
    return outcome.bill.meters if outcome.bill else {}


def meters(outcome: Outcome) -> Iterator[dict[str, Any]]:
    return (year_of(name, bills) for name, bills in _meters(outcome).items())


def months(outcome: Outcome) -> Iterator[dict[str, Any]]:
    for name, bills in _meters(outcome).items():
        usage, total = bills.usage, bills.cost()
        columns: dict[str, Any] = {
            "energy_kwh": usage.kwh.sum(axis=0),
            "peak_kw": usage.peak_kw,
            "volume_m3": usage.volume_m3,
            **{str(kind): bills.cost(kind) for kind in KINDS},
            "total": total,
        }
        for i in range(12):
            yield {
                "meter": name,
                "month": i + 1,
                "days": int(usage.days[i]),
                **{key: float(x[i]) for key, x in columns.items()},
                "cost_per_m3": per_m3(total[i], usage.volume_m3[i]),
                "items": list(_items(bills, i)),
            }


def _items(bills: Bills, month: int) -> Iterator[dict[str, Any]]:
    for line in bills.lines:
        cost = float(line.cost[month])
        quantity = None if line.quantity is None else float(line.quantity[month])
        if cost or quantity:
            yield {
                "kind": line.kind,
                "item": line.name,
                "quantity": quantity,
                "unit": line.unit,
                "price": cost / quantity if quantity else None,
                "cost": cost,
            }


def month_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    return ({key: x for key, x in month.items() if key != "items"} for month in months(outcome))


def item_rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    for month in months(outcome):
        yield from ({"meter": month["meter"], "month": month["month"], **x} for x in month["items"])
