"""The charge on each month's peak kW, and the contracted demand that makes it least."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from retrofit.billing.calendar import TariffTimes
from retrofit.billing.charges.base import BillItem, ChargeModel
from retrofit.billing.charges.power_factor import PowerFactorCharge
from retrofit.billing.rates import MonthlyRate, Ratchet, ratcheted
from retrofit.billing.usage import Usage
from retrofit.core.arrays import Array, Mask
from retrofit.core.phrases import joined, say

Basis = Literal["measured", "contracted", "installed"]
Contract = float | Literal["best"] | None

OVERRUN = say("overrun")
_MOST_CONTRACTS = 20_000


@dataclass(frozen=True)
class Overrun:
    """The cost of each kW above the contract: a `price`, or a `multiple` of the demand rate."""

    tolerance: float = 0.0
    multiple: float = 0.0
    price: float = 0.0


@dataclass(frozen=True)
class DemandCharge(ChargeModel):
    """A price on the highest kW of each month within some times, or on a contract for them."""

    kind = "demand"
    name: str
    times: TariffTimes
    rate: MonthlyRate
    basis: Basis = "measured"
    contracted: Contract = None
    least_contract: float = 0.0
    overrun: Overrun | None = None
    ratchet: Ratchet | None = None
    reactive: PowerFactorCharge | None = None

    @property
    def needs_contract(self) -> bool:
        """Whether the charge's terms mean nothing without a contracted demand."""
        return bool(self.overrun or self.least_contract or self.basis == "contracted")

    @property
    def uses_installed_kw(self) -> bool:
        """Whether the installed power is billed, in place of the peak."""
        return self.basis == "installed"

    def bill_items(self, usage: Usage, earlier: Sequence[BillItem]) -> Iterator[BillItem]:
        """Bill the demand, any overrun of the contract, and any excess reactive demand."""
        row = usage.demand_names.index(self.name)
        measured = usage.peaks_kw[row]
        corrected = self.reactive.corrected_kw(usage)[1 + row] if self.reactive else 0 * measured
        demand = MonthlyDemand(self, measured, usage.applies[row], usage.installed_kw, corrected)
        chosen = demand.contracts()
        contract = 0.0 if chosen is None else chosen
        kw, contract_kw = demand.billed_kw(contract), chosen if isinstance(chosen, float) else None
        yield BillItem("demand", self.name, self.rate.cost(kw), kw, "kW", contract_kw=contract_kw)
        kw, cost = demand.overrun(contract)
        if cost.any():
            yield BillItem("demand", joined(", ", (self.name, OVERRUN)), cost, kw, "kW")
        kw, cost = demand.excess_reactive(contract)
        if cost.any():
            yield BillItem("reactive", say("excess demand, {name}", name=self.name), cost, kw, "kW")

    def describe(self) -> Iterator[tuple[str, str]]:
        """Give the price, its times and the terms of the contract."""
        parts = [self.times.added_to(say("{price} per kW a month", price=self.rate.text))]
        if self.needs_contract:
            parts.append(say("with a contract"))
        if self.overrun:
            parts.append(say("overruns beyond {share:.0%} cost more", share=self.overrun.tolerance))
        if self.ratchet:
            parts.append(say("ratchet of {share:.0%}", share=self.ratchet.share))
        yield say("Demand") + ", " + self.name, joined("; ", parts)


@dataclass(frozen=True, eq=False)
class MonthlyDemand:
    """What the meter read for one demand charge, in kW. A contract may be a column of many."""

    charge: DemandCharge
    measured: Array
    applies: Mask
    installed_kw: Array | float
    corrected: Array

    def billed_kw(self, contract: Array | float) -> Array:
        """Return the kW that the rate is paid on, which is at least the contract."""
        basis = {
            "measured": ratcheted(self.measured, self.charge.ratchet),
            "contracted": np.zeros(12),
            "installed": np.zeros(12) + self.installed_kw,
        }
        return np.asarray(np.maximum(basis[self.charge.basis], contract) * self.applies)

    def overrun(self, contract: Array | float) -> tuple[Array, Array]:
        """Return the kW above the contract and their cost. Past the tolerance, they all count."""
        if (terms := self.charge.overrun) is None:
            return np.zeros(12), np.zeros(12)
        over = self.measured > contract * (1 + terms.tolerance + 1e-9)
        kw, rate = over * (self.measured - contract), self.charge.rate
        at_rate = rate.cost(contract + kw) - rate.cost(contract + 0 * kw)
        return kw, terms.multiple * at_rate + terms.price * kw

    def excess_reactive(self, contract: Array | float) -> tuple[Array, Array]:
        """Return the corrected demand beyond the kW billed, and its cost."""
        if not (self.charge.reactive and (rate := self.charge.reactive.demand)):
            return np.zeros(12), np.zeros(12)
        kw = np.maximum(self.corrected - self.billed_kw(contract), 0)
        return kw, rate.cost(kw)

    def contracts(self) -> Array | float | None:
        """Return the contract, or a column of them if it depends on what each candidate draws."""
        follows_load = self.charge.contracted == "best" or self.charge.basis == "contracted"
        if self.measured.ndim == 1 or not follows_load:
            return self.contract()
        rows = np.broadcast_arrays(self.measured, self.corrected, self.installed_kw)
        each = (
            replace(self, measured=x, corrected=y, installed_kw=z)
            for x, y, z in zip(*rows, strict=True)
        )
        return np.array([[x.contract() or 0.0] for x in each])

    def contract(self) -> float | None:
        """Return one case's contract. If only that is billed, it must cover the peak."""
        charge, peak = self.charge, self.measured.max() - 1e-9
        given, covering = charge.contracted, max(float(math.ceil(peak)), charge.least_contract)
        if charge.overrun is None and charge.basis == "contracted":
            return given if given and isinstance(given, float) and given >= peak else covering
        return self._cheapest_contract(covering) if isinstance(given, str) else given

    def _cheapest_contract(self, most: float) -> float:
        """Try every whole kW. Of those that cost the same, the highest is the safest."""
        least = self.charge.least_contract
        step = max(math.ceil((most - least) / _MOST_CONTRACTS), 1)
        tried = np.append(np.arange(most, least, -step), least).astype(float)[:, None]
        cost = self.charge.rate.cost(self.billed_kw(tried))
        total = (cost + self.overrun(tried)[1] + self.excess_reactive(tried)[1]).sum(axis=1)
        return float(tried[np.argmax(total <= total.min() * (1 + 1e-12) + 1e-9), 0])
