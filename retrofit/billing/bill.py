"""Bill a meter's twelve months, and add up the year of a case's meters."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from retrofit.billing.charges.base import KINDS, BillItem, Kind, total_cost
from retrofit.billing.charges.energy import AddedEnergyCharge
from retrofit.billing.charges.fixed import MINIMUM
from retrofit.billing.charges.taxes import BillTaxes
from retrofit.billing.metering import TariffCalendar
from retrofit.billing.tariff import TariffModel
from retrofit.billing.time_slots import ClockedSteps
from retrofit.billing.usage import Usage
from retrofit.core.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class MonthlyBills:
    """One meter's twelve itemised bills.

    Those of many candidates at once have only their costs, `limits` and `slot_prices`.
    """

    tariff: TariffModel
    usage: Usage
    lines: tuple[BillItem, ...]
    capacitors_kvar: float = 0.0
    no_power_factor: tuple[str, ...] = ()  # the pumps whose kvar is not known

    @property
    def contracts(self) -> dict[str, float]:
        """The contracted kW, by the name of the demand charge."""
        return {x.name: x.contract_kw for x in self.lines if x.contract_kw is not None}

    def cost(self, kind: Kind | None = None) -> Array:
        """Return each month's total, or that of one kind of charge."""
        return total_cost(x for x in self.lines if kind in (None, x.kind))

    @property
    def energy_dependent_cost(self) -> Array:
        """The part of each bill that rises with the price of a kWh, with its tax."""
        net = self.cost("energy")
        if like_energy := [x for x in self.lines if x.at_energy_price]:
            net = net + total_cost(like_energy)
        if minimums := [x for x in self.lines if x.name == MINIMUM]:
            net = net * ~(total_cost(minimums) > 0)
        tax_share = sum(x.shares.sum() for x in self.tariff.charges_of(BillTaxes))
        return np.asarray(net * (1 + tax_share))

    def item_rows(self, month: int) -> Iterator[dict[str, Any]]:
        """Give the lines of one month's bill, from 0 for January, as plain data."""
        for line in self.lines:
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

    def limits(self) -> Iterator[tuple[str, float, Array, Mask]]:
        """Give each size limit's key and value, the highest month's, and whether that misses."""
        for name, (low, high), monthly in (
            ("peak", self.tariff.open_to_kw, self.usage.peak_kw),
            ("energy", self.tariff.open_to_kwh, self.usage.kwh.sum(axis=0)),
        ):
            ours = monthly.max(axis=-1)
            yield f"max_{name}", high, ours, ours > high
            yield f"min_{name}", low, ours, ours + 1e-9 < low

    @property
    def missed_limit(self) -> tuple[str, float, float] | None:
        """The first size limit that closes the tariff to this load, if any does."""
        return next(((x, y, float(ours)) for x, y, ours, missed in self.limits() if missed), None)

    def carried_to(self, later: Usage) -> TariffModel:
        """Return the tariff of a later year, whose contracts never fall and rise with the peak.

        That holds whether a contract was given or chosen, so that neither gains on the other.
        """
        charges = []
        for charge in self.tariff.demand:
            now, then = charge.peaks(self.usage), charge.peaks(later)
            contract = self.contracts.get(charge.name)
            if contract is not None and charge.needs_contract:
                share = contract / now.max() if now.max() > contract else 1.0
                contract = max(contract, float(share * then.max()))
            charges.append(replace(charge, contracted=contract))
        return self.tariff.with_demand(charges)

    def slot_prices(self, plan: TariffCalendar) -> Array:
        """Return the price of a kWh, before tax, in each slot of these days in turn."""
        surcharge = sum(x.price_per_kwh(self.usage) for x in self.tariff.surcharges)
        table = self.tariff.energy_charge.period_prices(self.usage) + surcharge
        prices = table.swapaxes(0, -2)[..., plan.period, plan.days.month[:, None]] + plan.hourly
        for added in self.tariff.charges_of(AddedEnergyCharge):
            for times, price in zip(
                added.timed_totals, added.period_prices(self.usage), strict=True
            ):
                prices = prices + price[..., plan.days.month, None] * plan.slots_in(times)
        return np.ascontiguousarray(prices).reshape(*prices.shape[:-2], -1)

    def step_prices(self, sample: ClockedSteps) -> Array:
        """Return the mean price of a kWh, before tax, in each step on the period's own dates."""
        prices = self.slot_prices(plan := TariffCalendar(self.tariff, sample.days))
        if not np.ptp(prices):
            return np.broadcast_to(prices[0], sample.start_s.shape)
        bounds = sample.bounds(plan.edges)
        totals = np.append(0.0, np.cumsum(prices * np.diff(bounds)))
        # A step of no length has the price of the second before it.
        length = np.where(sample.length_s > 0, sample.length_s, -1.0)
        spent = np.interp([sample.start_s, sample.start_s + length], bounds, totals)
        return np.asarray((spent[1] - spent[0]) / length)


@dataclass(frozen=True, eq=False)
class AnnualTotals:
    """A year of a case's meters together, for one candidate or for many.

    Energy is the pumps' own; costs have the other loads.
    """

    by_kind: dict[Kind, Array]
    cost: Array
    energy_dependent_cost: Array
    kwh: Array
    volume_m3: Array

    @classmethod
    def of(cls, meters: Collection[MonthlyBills]) -> "AnnualTotals":
        """Add up the twelve bills of some meters."""

        def total(monthly: Iterable[Array]) -> Array:
            return np.asarray(sum(x.sum(axis=-1) for x in monthly))

        billed = {line.kind for x in meters for line in x.lines}
        by_kind = {kind: total(x.cost(kind) for x in meters) for kind in billed}
        return cls(
            dict.fromkeys(KINDS, np.zeros(())) | by_kind,
            total(x.cost() for x in meters),
            total(x.energy_dependent_cost for x in meters),
            np.asarray(sum(sum(x.usage.studied_kwh) for x in meters)),
            total(x.usage.volume_m3 for x in meters),
        )


@dataclass(frozen=True, eq=False)
class CaseBill:
    """The bills of all the meters of one case. The peak is that of the pumps alone."""

    meters: dict[str, MonthlyBills]
    energy_cost: float  # over the period
    peak_kw: float
    priced: bool  # a price of zero in a model is one that nobody set

    @cached_property
    def year(self) -> AnnualTotals:
        """The totals of the year."""
        return AnnualTotals.of(self.meters.values())

    @property
    def kwh_by_period(self) -> list[float]:
        """The pumps' kWh in the part of the year that each simulated period stands for."""
        each = zip(*(x.usage.studied_kwh for x in self.meters.values()), strict=True)
        return [float(sum(x)) for x in each]

    @property
    def annual_energy_kwh(self) -> float:
        """The pumps' energy in the year."""
        return float(self.year.kwh)

    @property
    def annual_cost(self) -> float:
        """The year's whole bill, with its taxes."""
        return float(self.year.cost)

    @cached_property
    def mean_energy_price(self) -> float:
        """The year's mean price of a kWh, before tax."""
        kwh = sum(x.usage.kwh.sum() for x in self.meters.values())
        return float(self.year.by_kind["energy"]) / (kwh or 1.0)


def bills(tariff: TariffModel, usage: Usage) -> MonthlyBills:
    """Bill a meter's year: each charge of the tariff adds its own lines, in turn."""
    lines: list[BillItem] = []
    parts: dict[str, list[BillItem]] = defaultdict(list)
    for charge in tariff.charges:
        # Each part of a bill has its own minimum, and the taxes fall on them all.
        new = list(charge.bill_items(usage, lines if charge.kind == "tax" else parts[charge.part]))
        parts[charge.part] += new
        lines += new
    return MonthlyBills(tariff, usage, tuple(sorted(lines, key=lambda x: KINDS.index(x.kind))))
