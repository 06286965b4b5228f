"""The one model of a tariff. Presets and imported tariffs are instances of it."""

import math
from dataclasses import dataclass, field

import numpy as np

from retrofit.billing.calendar import Holidays, TariffTimes, TimeWindow
from retrofit.billing.rates import (
    Basis,
    Contract,
    HourlyPrices,
    Monthly,
    MonthlyRate,
    Overrun,
    Ratchet,
)
from retrofit.core.arrays import Array
from retrofit.core.phrases import say

__all__ = ["HourlyPrices"]

WINDOW_S = 900.0


@dataclass(frozen=True)
class EnergyPeriod:
    name: str
    times: TariffTimes
    rate: MonthlyRate


@dataclass(frozen=True)
class DemandCharge:
    name: str
    times: TariffTimes
    rate: MonthlyRate
    basis: Basis = "measured"
    contracted: Contract = None
    least_contract: float = 0.0
    overrun: Overrun | None = None
    ratchet: Ratchet | None = None

    @property
    def needs_contract(self) -> bool:
        return bool(self.overrun or self.least_contract or self.basis == "contracted")


@dataclass(frozen=True)
class PowerFactorCharge:
    """What a power factor under `limit` costs. `energy` is None for the energy price in force."""

    limit: float
    energy: MonthlyRate | None
    demand: MonthlyRate | None = None
    kvarh: MonthlyRate | None = None


@dataclass(frozen=True)
class TaxRule:
    """A share of the net bill, or of the gross bill less the taxes that it is `without`."""

    name: str
    rate: float
    gross: bool = False
    without: tuple[str, ...] = ()


@dataclass(frozen=True)
class FixedAmount:
    per_month: Monthly = (0.0,) * 12
    per_day: float = 0.0
    per_year: float = 0.0


@dataclass(frozen=True)
class TariffModel:
    """Where energy periods overlap, the later applies. With none, each load has its own price."""

    name: str = say("today")
    energy: tuple[EnergyPeriod, ...] = ()
    blocks_by_month: bool = False  # blocks fill with all the month's kWh, not a period's own
    series: HourlyPrices | None = None
    surcharges: tuple[tuple[str, Monthly], ...] = ()  # per kWh
    demand: tuple[DemandCharge, ...] = ()
    window_s: float = WINDOW_S
    ratchet: Ratchet | None = None  # on the demand that sizes blocks per kW
    reactive: PowerFactorCharge | None = None
    fixed: FixedAmount = field(default_factory=FixedAmount)
    minimum: FixedAmount = field(default_factory=FixedAmount)
    taxes: tuple[TaxRule, ...] = ()
    holidays: Holidays = field(default_factory=Holidays)
    open_to_kw: tuple[float, float] = (0.0, math.inf)  # the year's peaks that may use it
    open_to_kwh: tuple[float, float] = (0.0, math.inf)  # and the highest month's energy

    @property
    def whens(self) -> list[TimeWindow]:
        times = [x.times for x in self.energy] + [x.times for x in self.demand]
        return [when for x in times for when in x.parts]

    def tax_shares(self) -> Array:
        """Each tax, per unit of the net bill. A lone tax on the gross is r / (1 − r).

        >>> TariffModel(taxes=(TaxRule("ICMS", 0.2, gross=True),)).tax_shares().round(9).tolist()
        [0.25]
        """
        rates, count = np.array([tax.rate for tax in self.taxes]), len(self.taxes)
        bases = [[x.gross and y.name not in x.without for y in self.taxes] for x in self.taxes]
        among = rates[:, None] * np.reshape(bases, (count, count))
        return np.asarray(np.linalg.solve(np.eye(count) - among, rates), float)
