"""Compare one project with another over their life, after NIST Handbook 135.

Prices are today's, and have risen once by the end of year 1.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.finance.appraisal import (
    Appraisal,
    appraise_flows,
    discount,
    discounted_payback,
    irr_of_each,
)
from retrofit.finance.costs import CAPITAL, ELECTRICITY, LifeCycleCosts


@dataclass(frozen=True)
class EconomicTerms:
    """The rates and the life that an appraisal uses.

    With inflation, the rates are nominal and flows are in each year's own money.
    """

    rate: float
    life: int
    escalation: float = 0.0  # of the whole electricity bill
    inflation: float = 0.0
    nominal: bool = False
    demand_growth: float = 0.0  # a year
    simulate_every: int = 1  # years, where demand grows
    emissions: float | None = None  # kg of CO₂ per kWh

    @cached_property
    def years(self) -> Array:
        """The years from 0 to the life."""
        return np.arange(self.life + 1.0)

    @property
    def real_rate(self) -> float:
        """The discount rate above inflation."""
        return (1 + self.rate) / (1 + self.inflation) - 1

    @cached_property
    def _discount_factors(self) -> Array:
        return np.asarray((1 + self.rate) ** -self.years)

    def present_value(self, flows: Array) -> Array:
        """Return the present value of flows that are in each year's own money."""
        return np.asarray(np.vecdot(flows, self._discount_factors))

    def real_present_value(self, amounts: Array) -> Array:
        """Return the present value of amounts that inflation does not touch, such as kWh."""
        return np.asarray(np.vecdot(amounts, (1 + self.real_rate) ** -self.years))

    def flows(self, project: LifeCycleCosts) -> dict[str, Array]:
        """Return a project's costs by kind and year, at each year's own prices."""
        prices, others = (1 + self.escalation) ** self.years, (1 + self.inflation) ** self.years
        by_year = project.by_year(self.life)
        return {
            name: x * (prices if name in ELECTRICITY else others) for name, x in by_year.items()
        }


@dataclass(frozen=True, eq=False)
class LifeCycleResult:
    """The life-cycle figures of one candidate or of many. One that has no meaning is NaN."""

    rate: float
    flows: Array
    saved: dict[str, Array]  # by item and year; they add up to the flows
    life_cycle_cost: Array
    equivalent_annual_cost: Array
    life_kwh_saved: Array
    benefit_cost_ratio: Array
    cost_per_kwh_saved: Array
    break_even_investment: Array
    break_even_price_factor: Array

    @cached_property
    def appraisal(self) -> Appraisal:
        """The NPV, IRR and payback, where there is only one candidate."""
        return appraise_flows(self.flows, self.rate)

    @property
    def returns(self) -> dict[str, Array]:
        """The returns on the investment, by result key."""
        discounted, years = discount(self.flows, self.rate), self.flows.shape[-1]
        return {
            "npv": discounted.sum(axis=-1),
            "irr": irr_of_each(self.flows.reshape(-1, years)).reshape(self.flows.shape[:-1]),
            "discounted_payback_years": discounted_payback(discounted),
            "benefit_cost_ratio": self.benefit_cost_ratio,
            "cost_per_kwh_saved": self.cost_per_kwh_saved,
        }


def cost_saved(theirs: Array, ours: Array) -> Array:
    """Subtract our cost from theirs, so that the solver's rounding does not pass for a saving."""
    saved = theirs - ours
    return np.where(abs(saved) > 1e-9 * abs(theirs), saved, 0.0)


def compare_life_cycles(
    project: LifeCycleCosts, against: LifeCycleCosts, terms: EconomicTerms
) -> LifeCycleResult:
    """Work out what a project saves against another, and the measures that follow from it."""
    ours, theirs = terms.flows(project), _baseline_flows(terms, against)
    saved = {name: cost_saved(theirs[name], x) for name, x in ours.items()}
    flows = sum(saved.values(), np.zeros(terms.life + 1))
    npv = terms.present_value(flows)
    present = {name: terms.present_value(x) for name, x in saved.items()}
    cost = np.asarray(sum(map(terms.present_value, ours.values())))
    capital = -sum(present[name] for name in CAPITAL)
    kwh = cost_saved(against.running.kwh, project.running.kwh)
    free = terms.flows(replace(project, costs=project.costs.at_no_price()))
    bought = cost - sum(map(terms.present_value, free.values()))
    investment = project.costs.investment
    most = np.where(investment, investment * (1 + npv / _positive(bought)), npv)
    factor = 1 - npv / np.where(present["energy"], present["energy"], np.nan)
    return LifeCycleResult(
        rate=terms.rate,
        flows=flows,
        saved=saved,
        life_cycle_cost=cost,
        equivalent_annual_cost=cost / terms.real_present_value(np.sign(terms.years)),
        life_kwh_saved=kwh.sum(axis=-1),
        benefit_cost_ratio=1 + npv / _positive(capital),
        cost_per_kwh_saved=(capital - present["maintenance"])
        / _positive(terms.real_present_value(kwh)),
        break_even_investment=np.where(most >= 0, most, np.nan),
        break_even_price_factor=np.where(factor >= 0, factor, np.nan),
    )


@lru_cache(maxsize=1)
def _baseline_flows(terms: EconomicTerms, baseline: LifeCycleCosts) -> dict[str, Array]:
    """Return the flows of a baseline, against which many projects are set in turn."""
    return terms.flows(baseline)


def _positive(values: ArrayLike) -> Array:
    return np.where(np.greater(values, 0), values, np.nan)
