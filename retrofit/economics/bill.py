"""From what a meter recorded to its twelve itemised bills."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from retrofit.economics.calendar import Array
from retrofit.economics.demand import Charged, ratcheted
from retrofit.economics.sample import Sample
from retrofit.economics.tariff import Tariff
from retrofit.economics.usage import Schedule, Usage

Kind = Literal["energy", "demand", "reactive", "fixed", "tax"]
KINDS: tuple[Kind, ...] = get_args(Kind)

MINIMUM = "to the minimum"
OVERRUN = "overrun"


@dataclass(frozen=True, eq=False)
class Line:
    """One item, in each month."""

    kind: Kind
    name: str
    cost: Array
    quantity: Array | None = None
    unit: str | None = None
    at_energy_price: bool = False  # though it is of another kind


@dataclass(frozen=True, eq=False)
class Bills:
    tariff: Tariff
    usage: Usage
    lines: tuple[Line, ...]
    contracts: dict[str, float]  # kW, by demand charge
    installed_kw: float = 0.0
    capacitors_kvar: float = 0.0

    def cost(self, kind: Kind | None = None) -> Array:
        return sum((x.cost for x in self.lines if kind in (None, x.kind)), np.zeros(12))

    @property
    def for_energy(self) -> Array:
        """The part that rises with the price of a kWh, with its tax."""
        topped_up = sum((x.cost for x in self.lines if x.name == MINIMUM), np.zeros(12)) > 0
        net = self.cost("energy") + sum(x.cost for x in self.lines if x.at_energy_price)
        return np.asarray(net * ~topped_up * (1 + self.tariff.tax_shares().sum()))

    @property
    def barred(self) -> tuple[str, float, float] | None:
        """The limit of the tariff that the highest month misses: its name, it, and that month's."""
        tariff, usage = self.tariff, self.usage
        for name, (low, high), ours in (
            ("peak", tariff.open_to_kw, float(usage.peak_kw.max())),
            ("energy", tariff.open_to_kwh, float(usage.kwh.sum(axis=0).max())),
        ):
            if ours > high:
                return f"max_{name}", high, ours
            if ours + 1e-9 < low:
                return f"min_{name}", low, ours
        return None

    def carried_to(self, later: Usage) -> Tariff:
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

    def step_prices(self, sample: Sample) -> Array:
        """The mean price of a kWh over each step, on the period's own dates, before tax."""
        tariff, plan = self.tariff, Schedule(self.tariff, sample.days)
        table = _prices(tariff, self.usage) + np.sum([x for _, x in tariff.surcharges], axis=0)
        prices = (table[plan.period, sample.days.month[:, None]] + plan.hourly).ravel()
        if not np.ptp(prices):
            return np.broadcast_to(prices[0], sample.start_s.shape)
        bounds = sample.bounds(plan.edges)
        totals = np.append(0.0, np.cumsum(prices * np.diff(bounds)))
        # A step of no length has the price of the second before it.
        length = np.where(sample.length_s > 0, sample.length_s, -1.0)
        spent = np.interp([sample.start_s, sample.start_s + length], bounds, totals)
        return np.asarray((spent[1] - spent[0]) / length)


@dataclass(frozen=True, eq=False)
class Bill:
    """A case's meters together. Energy and peak are the pumps' own; costs have the other loads."""

    meters: dict[str, Bills]
    energy_cost: float  # over the period
    peak_kw: float
    priced: bool  # a price of zero in a model is one that nobody set

    def annual(self, kind: Kind | None = None) -> float:
        return float(sum(x.cost(kind).sum() for x in self.meters.values()))

    @property
    def kwh_by_period(self) -> list[float]:
        return [*map(sum, zip(*(x.usage.studied_kwh for x in self.meters.values()), strict=True))]

    @property
    def annual_energy_kwh(self) -> float:
        return sum(self.kwh_by_period)

    @property
    def annual_cost(self) -> float:
        return self.annual()

    @property
    def annual_for_energy(self) -> float:
        return float(sum(x.for_energy.sum() for x in self.meters.values()))

    @property
    def annual_volume_m3(self) -> float:
        return float(sum(x.usage.volume_m3.sum() for x in self.meters.values()))

    @property
    def mean_energy_price(self) -> float:
        """Before tax."""
        return self.annual("energy") / (sum(x.usage.kwh.sum() for x in self.meters.values()) or 1.0)


def bills(tariff: Tariff, usage: Usage, installed_kw: float = 0.0) -> Bills:
    """A minimum applies to the bill before tax."""
    lines, contracts = list(_energy(tariff, usage)), {}
    for charged in _charges(tariff, usage, installed_kw):
        if (contract := charged.contract()) is not None:
            contracts[charged.charge.name] = contract
        lines += _demand(charged, contract or 0.0)
    lines += _reactive(tariff, usage)
    fixed, least = tariff.fixed, tariff.minimum
    standing = np.add(fixed.per_month, fixed.per_day * usage.days) + fixed.per_year / 12
    if standing.any():
        lines.append(Line("fixed", "fixed charge", standing))
    net = sum((x.cost for x in lines), np.zeros(12))
    floor = np.maximum(least.per_month, least.per_day * usage.days)
    short = np.where(floor > 0, np.maximum(floor - net, 0), 0.0)
    short[-1] += max(least.per_year - (net + short).sum(), 0) if least.per_year else 0.0
    if short.any():
        lines.append(Line("fixed", MINIMUM, short))
    for tax, share in zip(tariff.taxes, tariff.tax_shares(), strict=True):
        lines.append(Line("tax", tax.name, share * (net + short)))
    lines.sort(key=lambda x: KINDS.index(x.kind))
    return Bills(tariff, usage, tuple(lines), contracts, installed_kw)


def _prices(tariff: Tariff, usage: Usage) -> Array:
    """By energy period and month: the mean over the blocks that are used."""
    prices, kw = np.zeros_like(usage.kwh), ratcheted(usage.peak_kw, tariff.ratchet)
    for i, energy in enumerate(tariff.energy):
        prices[i] = energy.rate.first
        if any(len(blocks) > 1 for blocks in energy.rate.months):
            kwh = usage.kwh.sum(axis=0) if tariff.blocks_by_month else usage.kwh[i]
            np.divide(energy.rate.cost(kwh, usage.days, kw), kwh, prices[i], where=kwh > 0)
    return prices


def _energy(tariff: Tariff, usage: Usage) -> Iterator[Line]:
    costs, total = _prices(tariff, usage) * usage.kwh, usage.kwh.sum(axis=0)
    if not tariff.energy:
        yield Line("energy", "at the model's prices", usage.own_cost[0], total, "kWh")
    for energy, cost, kwh in zip(tariff.energy, costs, usage.kwh, strict=False):
        if cost.any() or not tariff.series:
            yield Line("energy", energy.name, cost, kwh, "kWh")
    if tariff.series:
        yield Line("energy", "at hourly prices", usage.own_cost.sum(axis=0), total, "kWh")
    for name, prices in tariff.surcharges:
        yield Line("energy", name, total * prices, total * np.not_equal(prices, 0), "kWh")


def _charges(tariff: Tariff, usage: Usage, installed_kw: float) -> Iterator[Charged]:
    rate = tariff.reactive.demand if tariff.reactive else None
    for i, charge in enumerate(tariff.demand):
        yield Charged(
            charge, usage.peaks_kw[i], usage.applies[i], installed_kw, usage.corrected_kw[i], rate
        )


def _demand(charged: Charged, contract: float) -> Iterator[Line]:
    name, kw = charged.charge.name, charged.billed_kw(contract)
    yield Line("demand", name, charged.charge.rate.cost(kw), kw, "kW")
    kw, cost = charged.overrun(contract)
    if cost.any():
        yield Line("demand", f"{name}, {OVERRUN}", cost, kw, "kW")
    kw, cost = charged.reactive(contract)
    if cost.any():
        yield Line("reactive", f"excess demand, {name}", cost, kw, "kW")


def _reactive(tariff: Tariff, usage: Usage) -> Iterator[Line]:
    if (terms := tariff.reactive) is None:
        return
    excess = usage.excess_kwh.sum(axis=0)
    if terms.energy:
        cost = terms.energy.cost(excess)
    else:
        own = usage.own_cost / np.where(usage.kwh > 0, usage.kwh, np.inf)
        cost = ((_prices(tariff, usage) + own) * usage.excess_kwh).sum(axis=0)
    if cost.any():
        yield Line("reactive", "excess energy", cost, excess, "kWh", not terms.energy)
    kvarh = np.maximum(usage.kvarh - usage.kwh.sum(axis=0) * np.tan(np.arccos(terms.limit)), 0)
    if terms.kvarh and kvarh.any():
        yield Line("reactive", "excess kvarh", terms.kvarh.cost(kvarh), kvarh, "kvarh")
