"""From what a meter recorded to its twelve itemised bills."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from retrofit.billing.demand_charge import BilledDemand
from retrofit.billing.metering import TariffCalendar
from retrofit.billing.rates import ratcheted
from retrofit.billing.tariff import TariffModel
from retrofit.billing.time_slots import ClockedSteps
from retrofit.billing.usage import Usage
from retrofit.core.arrays import Array, Mask
from retrofit.core.phrases import joined, say

Kind = Literal["energy", "demand", "reactive", "fixed", "tax"]
KINDS: tuple[Kind, ...] = get_args(Kind)

MINIMUM = say("to the minimum")
OVERRUN = say("overrun")


@dataclass(frozen=True, eq=False)
class BillItem:
    """One item, in each month."""

    kind: Kind
    name: str
    cost: Array
    quantity: Array | None = None
    unit: str | None = None
    at_energy_price: bool = False  # though it is of another kind


@dataclass(frozen=True, eq=False)
class MonthlyBills:
    """Those of many candidates at once have only their costs, `limits` and `slot_prices`."""

    tariff: TariffModel
    usage: Usage
    lines: tuple[BillItem, ...]
    contracts: dict[str, float]  # kW, by demand charge
    installed_kw: Array | float = 0.0
    capacitors_kvar: float = 0.0

    def cost(self, kind: Kind | None = None) -> Array:
        return sum((x.cost for x in self.lines if kind in (None, x.kind)), np.zeros(12))

    @property
    def for_energy(self) -> Array:
        """The part that rises with the price of a kWh, with its tax."""
        topped_up = sum((x.cost for x in self.lines if x.name == MINIMUM), np.zeros(12)) > 0
        net = self.cost("energy") + sum(x.cost for x in self.lines if x.at_energy_price)
        return np.asarray(net * ~topped_up * (1 + self.tariff.tax_shares().sum()))

    def limits(self) -> Iterator[tuple[str, float, Array, Mask]]:
        """Each limit of the tariff: its name, it, the highest month's, and whether that misses."""
        for name, (low, high), monthly in (
            ("peak", self.tariff.open_to_kw, self.usage.peak_kw),
            ("energy", self.tariff.open_to_kwh, self.usage.kwh.sum(axis=0)),
        ):
            ours = monthly.max(axis=-1)
            yield f"max_{name}", high, ours, ours > high
            yield f"min_{name}", low, ours, ours + 1e-9 < low

    @property
    def barred(self) -> tuple[str, float, float] | None:
        """The first of those that is missed."""
        return next(((x, y, float(ours)) for x, y, ours, missed in self.limits() if missed), None)

    def carried_to(self, later: Usage) -> TariffModel:
        """The tariff of a later year. A contract is never lowered, and rises with a peak above it.

        That holds whether it was given or chosen, so that neither gains on the other with time.
        """
        charges = []
        for charge, now, then in zip(
            self.tariff.demand, self.usage.peaks_kw, later.peaks_kw, strict=True
        ):
            contract = self.contracts.get(charge.name)
            if contract is not None and charge.needs_contract:
                share = contract / now.max() if now.max() > contract else 1.0
                contract = max(contract, float(share * then.max()))
            charges.append(replace(charge, contracted=contract))
        return replace(self.tariff, demand=tuple(charges))

    def slot_prices(self, plan: TariffCalendar) -> Array:
        """The price of a kWh, before tax, in each slot of these days in turn."""
        tariff = self.tariff
        table = _prices(tariff, self.usage) + np.sum([x for _, x in tariff.surcharges], axis=0)
        prices = np.moveaxis(table, 0, -2)[..., plan.period, plan.days.month[:, None]] + plan.hourly
        return np.ascontiguousarray(prices).reshape(*prices.shape[:-2], -1)

    def step_prices(self, sample: ClockedSteps) -> Array:
        """Their mean over each step, on the period's own dates."""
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
    for_energy: Array
    kwh: Array
    volume_m3: Array

    @classmethod
    def of(cls, meters: Collection[MonthlyBills]) -> "AnnualTotals":
        def total(monthly: Iterable[Array]) -> Array:
            return np.asarray(sum(x.sum(axis=-1) for x in monthly))

        return cls(
            {kind: total(x.cost(kind) for x in meters) for kind in KINDS},
            total(x.cost() for x in meters),
            total(x.for_energy for x in meters),
            np.asarray(sum(sum(x.usage.studied_kwh) for x in meters)),
            total(x.usage.volume_m3 for x in meters),
        )


@dataclass(frozen=True, eq=False)
class CaseBill:
    """A case's meters together. The peak is the pumps' own."""

    meters: dict[str, MonthlyBills]
    energy_cost: float  # over the period
    peak_kw: float
    priced: bool  # a price of zero in a model is one that nobody set

    @cached_property
    def year(self) -> AnnualTotals:
        return AnnualTotals.of(self.meters.values())

    def annual(self, kind: Kind) -> float:
        return float(self.year.by_kind[kind])

    @property
    def kwh_by_period(self) -> list[float]:
        each = zip(*(x.usage.studied_kwh for x in self.meters.values()), strict=True)
        return [float(sum(x)) for x in each]

    @property
    def annual_energy_kwh(self) -> float:
        return float(self.year.kwh)

    @property
    def annual_cost(self) -> float:
        return float(self.year.cost)

    @property
    def mean_energy_price(self) -> float:
        """Before tax."""
        return self.annual("energy") / (sum(x.usage.kwh.sum() for x in self.meters.values()) or 1.0)


def bills(tariff: TariffModel, usage: Usage, installed_kw: Array | float = 0.0) -> MonthlyBills:
    """A minimum applies to the bill before tax."""
    lines, contracts = list(_energy(tariff, usage)), {}
    for charged in _charges(tariff, usage, installed_kw):
        if isinstance(contract := charged.contracts(), float):
            contracts[charged.charge.name] = contract
        lines += _demand(charged, 0.0 if contract is None else contract)
    lines += _reactive(tariff, usage)
    fixed, least = tariff.fixed, tariff.minimum
    standing = np.add(fixed.per_month, fixed.per_day * usage.days) + fixed.per_year / 12
    if standing.any():
        lines.append(BillItem("fixed", say("fixed charge"), standing))
    net = sum((x.cost for x in lines), np.zeros(12))
    floor = np.maximum(least.per_month, least.per_day * usage.days)
    short = np.where(floor > 0, np.maximum(floor - net, 0), 0.0)
    if least.per_year:
        short[..., -1] += np.maximum(least.per_year - (net + short).sum(axis=-1), 0)
    if short.any():
        lines.append(BillItem("fixed", MINIMUM, short))
    for tax, share in zip(tariff.taxes, tariff.tax_shares(), strict=True):
        lines.append(BillItem("tax", tax.name, share * (net + short)))
    lines.sort(key=lambda x: KINDS.index(x.kind))
    return MonthlyBills(tariff, usage, tuple(lines), contracts, installed_kw)


def _prices(tariff: TariffModel, usage: Usage) -> Array:
    """By energy period and month: the mean over the blocks that are used."""
    prices, kw = np.zeros_like(usage.kwh), ratcheted(usage.peak_kw, tariff.ratchet)
    for i, energy in enumerate(tariff.energy):
        prices[i] = energy.rate.first
        if any(len(blocks) > 1 for blocks in energy.rate.months):
            kwh = usage.kwh.sum(axis=0) if tariff.blocks_by_month else usage.kwh[i]
            np.divide(energy.rate.cost(kwh, usage.days, kw), kwh, prices[i], where=kwh > 0)
    return prices


def _energy(tariff: TariffModel, usage: Usage) -> Iterator[BillItem]:
    costs, total = _prices(tariff, usage) * usage.kwh, usage.kwh.sum(axis=0)
    if not tariff.energy:
        yield BillItem("energy", say("at the model's prices"), usage.own_cost[0], total, "kWh")
    for energy, cost, kwh in zip(tariff.energy, costs, usage.kwh, strict=False):
        if cost.any() or not tariff.series:
            yield BillItem("energy", energy.name, cost, kwh, "kWh")
    if tariff.series:
        yield BillItem("energy", say("at hourly prices"), usage.own_cost.sum(axis=0), total, "kWh")
    for name, prices in tariff.surcharges:
        yield BillItem("energy", name, total * prices, total * np.not_equal(prices, 0), "kWh")


def _charges(
    tariff: TariffModel, usage: Usage, installed_kw: Array | float
) -> Iterator[BilledDemand]:
    rate = tariff.reactive.demand if tariff.reactive else None
    for i, charge in enumerate(tariff.demand):
        yield BilledDemand(
            charge, usage.peaks_kw[i], usage.applies[i], installed_kw, usage.corrected_kw[i], rate
        )


def _demand(charged: BilledDemand, contract: Array | float) -> Iterator[BillItem]:
    name, kw = charged.charge.name, charged.billed_kw(contract)
    yield BillItem("demand", name, charged.charge.rate.cost(kw), kw, "kW")
    kw, cost = charged.overrun(contract)
    if cost.any():
        yield BillItem("demand", joined(", ", (name, OVERRUN)), cost, kw, "kW")
    kw, cost = charged.reactive(contract)
    if cost.any():
        yield BillItem("reactive", say("excess demand, {name}", name=name), cost, kw, "kW")


def _reactive(tariff: TariffModel, usage: Usage) -> Iterator[BillItem]:
    if (terms := tariff.reactive) is None:
        return
    excess = usage.excess_kwh.sum(axis=0)
    if terms.energy:
        cost = terms.energy.cost(excess)
    else:
        own = usage.own_cost / np.where(usage.kwh > 0, usage.kwh, np.inf)
        cost = ((_prices(tariff, usage) + own) * usage.excess_kwh).sum(axis=0)
    if cost.any():
        yield BillItem("reactive", say("excess energy"), cost, excess, "kWh", not terms.energy)
    kvarh = np.maximum(usage.kvarh - usage.kwh.sum(axis=0) * np.tan(np.arccos(terms.limit)), 0)
    if terms.kvarh and kvarh.any():
        yield BillItem("reactive", say("excess kvarh"), terms.kvarh.cost(kvarh), kvarh, "kvarh")
