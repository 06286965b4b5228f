"""Compare one project with another over their life, after NIST Handbook 135.

Prices are today's, and have risen once by the end of year 1.
"""

from dataclasses import dataclass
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
from retrofit.finance.costs import CAPITAL, ELECTRICITY, ITEMS, OWN_ITEMS, LifeCycleCosts

_CAPITAL_ROWS = np.array([ITEMS.index(name) for name in CAPITAL])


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

    @cached_property
    def _real_discount_factors(self) -> Array:
        return np.asarray((1 + self.real_rate) ** -self.years)

    def real_present_value(self, amounts: Array) -> Array:
        """Return the present value of amounts that inflation does not touch, such as kWh."""
        return np.asarray(np.vecdot(amounts, self._real_discount_factors))

    @cached_property
    def real_annuity(self) -> Array:
        """The present value of one such amount in each year of the life."""
        return self.real_present_value(np.sign(self.years))

    @cached_property
    def prices(self) -> Array:
        """The price of each of ITEMS in each year, as a multiple of today's."""
        electricity, others = ((1 + x) ** self.years for x in (self.escalation, self.inflation))
        return np.array([electricity if name in ELECTRICITY else others for name in ITEMS])

    def flows(self, project: LifeCycleCosts) -> Array:
        """Return a project's costs by item and year, at each year's own prices."""
        return project.table(self.life) * self.prices


@dataclass(frozen=True, eq=False)
class LifeCycleResult:
    """The life-cycle figures of one candidate or of many. One that has no meaning is NaN."""

    rate: float
    flows: Array
    saved_by_item: Array  # by each of ITEMS, and then by year; they add up to the flows
    life_cycle_cost: Array
    equivalent_annual_cost: Array
    life_kwh_saved: Array
    benefit_cost_ratio: Array
    cost_per_kwh_saved: Array
    break_even_investment: Array
    break_even_price_factor: Array

    @property
    def saved(self) -> dict[str, Array]:
        """The yearly savings on each item, by its name."""
        return dict(zip(ITEMS, self.saved_by_item.swapaxes(0, -2), strict=True))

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
    ours = terms.flows(project)
    saved = cost_saved(_baseline_flows(terms, against), ours)
    flows = saved.sum(axis=-2)
    npv, present, costs = map(terms.present_value, (flows, saved, ours))
    cost, capital = _in_turn(costs), -_in_turn(present[..., _CAPITAL_ROWS])
    kwh = cost_saved(against.running.kwh, project.running.kwh)
    free = project.costs.table(terms.life, free=True) * terms.prices[: len(OWN_ITEMS)]
    costs[..., : len(OWN_ITEMS)] = terms.present_value(free)
    bought, investment = cost - _in_turn(costs), project.costs.investment
    most = np.where(investment, investment * (1 + npv / _positive(bought)), npv)
    energy, maintenance = (present[..., ITEMS.index(x)] for x in ("energy", "maintenance"))
    factor = 1 - npv / np.where(energy, energy, np.nan)
    return LifeCycleResult(
        rate=terms.rate,
        flows=flows,
        saved_by_item=saved,
        life_cycle_cost=cost,
        equivalent_annual_cost=cost / terms.real_annuity,
        life_kwh_saved=kwh.sum(axis=-1),
        benefit_cost_ratio=1 + npv / _positive(capital),
        cost_per_kwh_saved=(capital - maintenance) / _positive(terms.real_present_value(kwh)),
        break_even_investment=np.where(most >= 0, most, np.nan),
        break_even_price_factor=np.where(factor >= 0, factor, np.nan),
    )


@lru_cache(maxsize=1)
def _baseline_flows(terms: EconomicTerms, baseline: LifeCycleCosts) -> Array:
    """Return the flows of a baseline, against which many projects are set in turn."""
    return terms.flows(baseline)


def _in_turn(items: Array) -> Array:
    """Add up the last axis in order, so that a candidate's sum is the same alone or among many."""
    return items.cumsum(axis=-1)[..., -1]


def _positive(values: ArrayLike) -> Array:
    return np.where(np.greater(values, 0), values, np.nan)
