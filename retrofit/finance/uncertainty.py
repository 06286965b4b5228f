"""NPV when the inputs are in doubt: one at a time for a tornado, and all together in draws."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.finance.costs import ELECTRICITY, ITEMS, OWN_ITEMS, LifeCycleCosts
from retrofit.finance.lifecycle import EconomicTerms

Shape = Literal["triangular", "uniform", "normal"]
Values = Mapping[str, Array]

# These are changes to a figure, as shares of it. The other inputs are the figures themselves.
CHANGES = (
    "energy_price",
    "demand_price",
    "investment",
    "maintenance",
    "saving",
    "todays_efficiency",
    "water_value",
    "demand",
)
# Each scenario has a quote and a performance of its own. The rest is one world for all.
_SEPARATE = ("investment", "saving")
_PRICED_BY = {
    "energy": "energy_price",
    "other_charges": "demand_price",
    "water": "water_value",
    "maintenance": "maintenance",
}
_AT_ONCE = 5000  # draws


@dataclass(frozen=True)
class InputRange:
    """The range of an uncertain input.

    A triangular one peaks at the study's own value. A normal one holds 95 % of the draws.
    """

    low: float
    high: float
    shape: Shape = "triangular"

    def at(self, quantile: Array, likeliest: float) -> Array:
        """Return the input's value at each quantile of its distribution."""
        from scipy import stats

        width = self.high - self.low
        if self.shape == "normal":
            # Cut at three deviations, which the study checks to be possible values.
            deviations = stats.truncnorm.ppf(quantile, -3, 3)
            return np.asarray(self.low + width / 2 + deviations * width / 3.92)
        if self.shape == "triangular" and width:
            quantile = stats.triang.ppf(quantile, (likeliest - self.low) / width)
        return self.low + width * quantile

    @property
    def reach(self) -> tuple[float, float]:
        """The lowest and the highest value that a draw can take."""
        beyond = (self.high - self.low) * (3 / 3.92 - 0.5) if self.shape == "normal" else 0.0
        return self.low - beyond, self.high + beyond


@dataclass(frozen=True, eq=False)
class DemandResponse:
    """A year's running costs at some levels of demand, and the levels that are served."""

    levels: Array  # today's is 1
    costs: Values
    serves: tuple[float, float]


@dataclass(frozen=True, eq=False)
class UncertainProject:
    """A project's costs, with how they respond to demand if that is in doubt."""

    project: LifeCycleCosts
    response: DemandResponse | None = None
    kept_share: float = 1.0  # of its energy, which today's pumps use


class UncertainInputs:
    """The ranges of a study's inputs, and the NPV at any values of them."""

    def __init__(self, ranges: Mapping[str, InputRange], terms: EconomicTerms) -> None:
        self.ranges, self._terms = ranges, terms
        self.likeliest = dict.fromkeys(CHANGES, 0.0) | {
            "discount_rate": terms.rate,
            "energy_escalation": terms.escalation,
            "life": float(terms.life),
            "demand_growth": terms.demand_growth,
        }

    def one_at_a_time(self) -> Values:
        """Set each input to its low end and then to its high end, in the order of the ranges."""
        values = {name: np.full(2 * len(self.ranges), x) for name, x in self.likeliest.items()}
        for i, (name, ends) in enumerate(self.ranges.items()):
            values[name][2 * i : 2 * i + 2] = ends.low, ends.high
        return values

    def draw(self, count: int, seed: int, scenario: str) -> Values:
        """Draw a Latin hypercube. An input's draws do not depend on what else the study holds."""
        values = {name: np.full(count, x) for name, x in self.likeliest.items()}
        for name, ends in self.ranges.items():
            label = f"{name} {scenario}" if name in _SEPARATE else name
            random = np.random.default_rng([seed, zlib.crc32(label.encode("utf-8", "replace"))])
            quantiles = (random.permutation(count) + random.random(count)) / count
            # A life is rounded, and its end years must get their share.
            wider = 0.499 if name == "life" else 0.0
            ends = replace(ends, low=ends.low - wider, high=ends.high + wider)
            values[name] = ends.at(quantiles, self.likeliest[name])
        values["life"] = values["life"].round().clip(1)
        return values

    def levels(self) -> tuple[float, float]:
        """Return the lowest and highest demand that any draw can reach, with today's as 1."""
        shift, growth, life = (
            self.ranges[x].reach if x in self.ranges else (self.likeliest[x],) * 2
            for x in ("demand", "demand_growth", "life")
        )
        ends = [(1 + x) * (1 + y) ** year for x in shift for y in growth for year in (1, life[1])]
        return min(1.0, *ends), max(1.0, *ends)

    def npv(self, ours: UncertainProject, theirs: UncertainProject, values: Values) -> Array:
        """Return the NPV of our project against theirs, for each set of the inputs' values."""
        result = np.zeros(len(values["life"]))
        for life in np.unique(values["life"]):
            alike = np.flatnonzero(values["life"] == life)
            for rows in np.array_split(alike, -(-len(alike) // _AT_ONCE)):
                columns = {name: x[rows, None] for name, x in values.items()}
                result[rows] = self._npv(ours, theirs, columns, int(life))
        return result

    def _npv(self, ours: UncertainProject, theirs: UncertainProject, x: Values, life: int) -> Array:
        years = np.arange(life + 1.0)
        before, now = (self._costs(each, x, life) for each in (theirs, ours))
        own = ours.project.costs
        priced = dict(zip(OWN_ITEMS, own.table(life) - own.table(life, free=True), strict=True))
        flows = np.zeros((len(x["life"]), life + 1))
        for name, cost in now.items():
            saved = before[name] - cost
            if name in priced:
                saved = saved - x["investment"] * priced[name]
            if name in _PRICED_BY:
                saved = saved * (1 + x[_PRICED_BY[name]])
            if name in ELECTRICITY:
                flows += saved * (1 + x["saving"]) * (1 + x["energy_escalation"]) ** years
            else:
                flows += saved * (1 + self._terms.inflation) ** years
        return np.asarray((flows * (1 + x["discount_rate"]) ** -years).sum(axis=1))

    def _costs(self, case: UncertainProject, x: Values, life: int) -> dict[str, Array]:
        costs = dict(zip(ITEMS, case.project.table(life), strict=True))
        years = np.arange(life + 1.0)
        if response := case.response:
            level = (1 + x["demand"]) * (1 + x["demand_growth"]) ** years
            usual = (1 + self.likeliest["demand_growth"]) ** years.clip(max=self._terms.life)
            for name, curve in response.costs.items():
                at, base = (np.interp(y, response.levels, curve) for y in (level, usual))
                costs[name] = costs[name] + (at - base) * (years > 0)
        more = case.kept_share * (1 / (1 + x["todays_efficiency"]) - 1)
        return costs | {name: costs[name] * (1 + more) for name in ELECTRICITY}


def years_served(response: DemandResponse, values: Values) -> Array:
    """Count the years for which each draw's demand is served, up to its life."""
    low, high = response.serves
    level, years = 1 + values["demand"], np.zeros_like(values["life"])
    for year in range(1, int(values["life"].max()) + 1):
        level = level * (1 + values["demand_growth"])
        years += (years == year - 1) & (level >= low) & (level <= high)
    return np.minimum(years, values["life"])


def chances_of_best(npvs: Array, allowed: Mask) -> Array:
    """Return the share of the draws in which each option, which has a row, is the best.

    A tie goes to the first option, and a draw in which none is allowed goes to none.
    """
    best = np.where(allowed, npvs, -np.inf).argmax(axis=0)[allowed.any(axis=0)]
    return np.asarray(np.bincount(best, minlength=len(npvs)) / npvs.shape[1])
