"""One project against another over their life, after NIST Handbook 135.

Prices are today's, and have risen once by the end of year 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from retrofit.economics.appraisal import Appraisal, appraise
from retrofit.economics.calendar import Array
from retrofit.economics.costs import CAPITAL, ELECTRICITY, Project


@dataclass(frozen=True)
class Terms:
    """With inflation, the rates are nominal and flows are in each year's own money."""

    rate: float
    life: int
    escalation: float = 0.0  # of the whole electricity bill
    inflation: float = 0.0

    @property
    def years(self) -> Array:
        return np.arange(self.life + 1.0)

    @property
    def real_rate(self) -> float:
        return (1 + self.rate) / (1 + self.inflation) - 1

    def present(self, flows: Array) -> float:
        return float(flows @ (1 + self.rate) ** -self.years)

    def present_real(self, amounts: Array) -> float:
        return float(amounts @ (1 + self.real_rate) ** -self.years)

    def flows(self, project: Project) -> dict[str, Array]:
        return {
            name: x
            * (1 + (self.escalation if name in ELECTRICITY else self.inflation)) ** self.years
            for name, x in project.by_year(self.life).items()
        }


@dataclass(frozen=True, eq=False)
class Worth:
    """A figure that has no meaning here is None."""

    appraisal: Appraisal
    saved: dict[str, Array]  # by item and year; they add up to the cash flow
    life_cycle_cost: float
    equivalent_annual_cost: float
    life_kwh_saved: float
    benefit_cost_ratio: float | None
    cost_per_kwh_saved: float | None
    break_even_investment: float | None
    break_even_price_factor: float | None


def difference(theirs: Array, ours: Array) -> Array:
    """Rounding in the solver must not pass for a saving with an IRR of its own."""
    return np.where(np.abs(theirs - ours) > 1e-9 * np.abs(theirs), theirs - ours, 0.0)


def worth(project: Project, against: Project, terms: Terms) -> Worth:
    ours, theirs = terms.flows(project), terms.flows(against)
    saved = {name: difference(theirs[name], x) for name, x in ours.items()}
    flows = sum(saved.values(), np.zeros(terms.life + 1))
    appraisal = appraise(-flows[0], flows[1:], terms.rate, terms.life)
    npv, present = appraisal.npv, {name: terms.present(x) for name, x in saved.items()}
    cost = sum(map(terms.present, ours.values()))
    capital = -sum(present[name] for name in CAPITAL)
    kwh = difference(against.running.kwh, project.running.kwh)
    free = terms.flows(replace(project, costs=project.costs.at_no_price()))
    bought, investment = cost - sum(map(terms.present, free.values())), project.costs.investment
    most = investment * (1 + npv / bought) if bought > 0 else None if investment else npv
    factor = 1 - npv / present["energy"] if present["energy"] else None
    return Worth(
        appraisal=appraisal,
        saved=saved,
        life_cycle_cost=cost,
        equivalent_annual_cost=cost / terms.present_real(np.sign(terms.years)),
        life_kwh_saved=float(kwh.sum()),
        benefit_cost_ratio=1 + npv / capital if capital > 0 else None,
        cost_per_kwh_saved=(capital - present["maintenance"]) / saved_kwh
        if (saved_kwh := terms.present_real(kwh)) > 0
        else None,
        break_even_investment=most if most is not None and most >= 0 else None,
        break_even_price_factor=factor if factor is not None and factor >= 0 else None,
    )
