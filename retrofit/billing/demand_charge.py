"""One demand charge over twelve months, and the contract that makes it least."""

import math
from dataclasses import dataclass, replace

import numpy as np

from retrofit.billing.rates import BEST, MonthlyRate, ratcheted
from retrofit.billing.tariff import DemandCharge
from retrofit.core.arrays import Array, Mask

_MOST_CONTRACTS = 20_000


@dataclass(frozen=True, eq=False)
class BilledDemand:
    """A charge beside what the meter read. A contract may be a column of many."""

    charge: DemandCharge
    measured: Array
    applies: Mask
    installed_kw: Array | float
    corrected: Array
    reactive_rate: MonthlyRate | None

    def billed_kw(self, contract: Array | float) -> Array:
        basis = {
            "measured": ratcheted(self.measured, self.charge.ratchet),
            "contracted": np.zeros(12),
            "installed": np.zeros(12) + self.installed_kw,
        }
        return np.asarray(np.maximum(basis[self.charge.basis], contract) * self.applies)

    def overrun(self, contract: Array | float) -> tuple[Array, Array]:
        """The kW and their cost. Past the tolerance, the whole excess counts."""
        if (terms := self.charge.overrun) is None:
            return np.zeros(12), np.zeros(12)
        over = self.measured > contract * (1 + terms.tolerance + 1e-9)
        kw, rate = over * (self.measured - contract), self.charge.rate
        again = rate.cost(contract + kw) - rate.cost(contract + 0 * kw)
        return kw, terms.multiple * again + terms.price * kw

    def reactive(self, contract: Array | float) -> tuple[Array, Array]:
        """Excess reactive demand, in kW, and its cost."""
        kw = np.maximum(self.corrected - self.billed_kw(contract), 0)
        return kw, self.reactive_rate.cost(kw) if self.reactive_rate else 0 * kw

    def contracts(self) -> Array | float | None:
        """A column of them, if there are many candidates and it depends on what they draw."""
        if self.measured.ndim == 1 or not (
            self.charge.contracted == BEST or self.charge.basis == "contracted"
        ):
            return self.contract()
        rows = np.broadcast_arrays(self.measured, self.corrected, self.installed_kw)
        each = (
            replace(self, measured=x, corrected=y, installed_kw=z)
            for x, y, z in zip(*rows, strict=True)
        )
        return np.array([[x.contract() or 0.0] for x in each])

    def contract(self) -> float | None:
        """One that alone is billed, with no price for an overrun, must cover the peak."""
        charge, most = self.charge, float(math.ceil(self.measured.max() - 1e-9))
        given = charge.contracted
        if charge.overrun is None and charge.basis == "contracted":
            covers = isinstance(given, float) and given >= self.measured.max() - 1e-9
            return float(given) if given and covers else max(most, charge.least_contract)
        return self._best(max(most, charge.least_contract)) if isinstance(given, str) else given

    def _best(self, most: float) -> float:
        """By trying every whole kW. Of those that cost the same, the highest is the safest."""
        least = self.charge.least_contract
        step = max(math.ceil((most - least) / _MOST_CONTRACTS), 1)
        tried = np.append(np.arange(most, least, -step), least).astype(float)[:, None]
        cost = self.charge.rate.cost(self.billed_kw(tried))
        total = (cost + self.overrun(tried)[1] + self.reactive(tried)[1]).sum(axis=1)
        return float(tried[np.argmax(total <= total.min() * (1 + 1e-12) + 1e-9), 0])
