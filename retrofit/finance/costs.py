"""What a case costs in each year of its life, at today's prices. Year 0 is today."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array

ELECTRICITY = ("energy", "other_charges")
CAPITAL = ("investment", "grant", "replacements", "overhauls", "residual_value")


def price_between(points: Sequence[tuple[float, float]], size: float) -> float | None:
    """Interpolate (size, price) points by a power law, as prices mostly go. None beyond them."""
    sizes, prices = np.array(points).T
    if not 0.999 * sizes[0] <= size <= 1.001 * sizes[-1]:
        return None
    return float(np.exp(np.interp(np.log(size), np.log(np.maximum(sizes, 1e-9)), np.log(prices))))


@dataclass(frozen=True)
class Purchase:
    """An item that is bought in `year`, and again each time that its `life` is over."""

    name: str
    unit_cost: float
    count: int = 1
    standby: int = 0
    year: int = 0
    life: int | None = None
    maintenance: float = 0.0  # a year, for all its units
    maintenance_share: float = 0.0  # of its cost, each year

    @property
    def cost(self) -> float:
        """The price of all its units, with those on standby."""
        return self.unit_cost * (self.count + self.standby)

    @property
    def upkeep(self) -> float:
        """Its maintenance in one year."""
        return self.maintenance + self.maintenance_share * self.cost

    def years(self, horizon: int) -> range:
        """List the years in which it is bought. Nothing is bought on the project's last day."""
        return range(self.year, horizon, self.life or max(horizon, 1))

    def value_left(self, horizon: int) -> float:
        """Return its value at the horizon, by straight-line depreciation. With no life it is 0."""
        bought = self.years(horizon)
        if not (self.life and bought):
            return 0.0
        return self.cost * (bought[-1] + self.life - horizon) / self.life


@dataclass(frozen=True)
class Costs:
    """All that a case pays for, except electricity, water and overhauls."""

    items: tuple[Purchase, ...] = ()  # the investment
    grant_amount: float = 0.0
    grant_share: float = 0.0
    maintenance: float = 0.0
    replacements: tuple[Purchase, ...] = ()
    residual_value: float = 0.0
    depreciated: bool = True  # what is left of the items is added to the residual value

    @property
    def investment(self) -> float:
        """The price of the items that are bought today, before any grant."""
        return sum((x.cost for x in self.items), 0.0)

    @property
    def grant(self) -> float:
        """The part of the investment that a grant pays."""
        return self.grant_amount + self.grant_share * self.investment

    @property
    def upkeep(self) -> float:
        """The maintenance in the first year."""
        return self.maintenance + sum(x.upkeep for x in self.items)

    def at_no_price(self) -> "Costs":
        """Return these costs with the investment's items free.

        Costs are linear in those prices, so this and the whole give the costs at any other price.
        """
        return replace(self, items=tuple(replace(x, unit_cost=0.0) for x in self.items))

    def by_year(self, life: int) -> dict[str, Array]:
        """Return each kind of cost in each year. Money that comes in is negative."""
        investment, grant, maintenance, replacements, residual = np.zeros((5, life + 1))
        investment[0], grant[0] = self.investment, -self.grant
        maintenance[1:], residual[-1] = self.upkeep, -self.residual_value
        for item in self.items:
            replacements[item.years(life)[1:]] += item.cost
        for item in self.replacements:
            replacements[item.years(life)] += item.cost
            maintenance[item.year + 1 :] += item.upkeep
        owned = (*(self.items if self.depreciated else ()), *self.replacements)
        residual[-1] -= sum(x.value_left(life) for x in owned)
        return {
            "investment": investment,
            "grant": grant,
            "maintenance": maintenance,
            "replacements": replacements,
            "residual_value": residual,
        }


class BatchCosts:
    """The Costs of many candidates, with an axis for them before that of the year."""

    def __init__(self, each: Sequence[Costs]) -> None:
        places: dict[int, tuple[int, Costs]] = {}
        self._rows = [places.setdefault(id(x), (len(places), x))[0] for x in each]
        self._distinct = [x for _, x in places.values()]
        figures = [(x.investment, x.grant, x.upkeep) for x in self._distinct]
        self.investment, self.grant, self.upkeep = np.array(figures)[self._rows].T

    def at_no_price(self) -> "BatchCosts":
        """Return these costs with each candidate's investment free."""
        free = [x.at_no_price() for x in self._distinct]
        return BatchCosts([free[row] for row in self._rows])

    def by_year(self, life: int) -> dict[str, Array]:
        """Return each kind of cost, with a row for each candidate and a column for each year."""
        each = [x.by_year(life) for x in self._distinct]
        return {name: np.array([x[name] for x in each])[self._rows] for name in each[0]}


@dataclass(frozen=True, eq=False)
class RunningCosts:
    """The costs that the simulations give, by year. Only an overhaul can fall in year 0."""

    energy: Array  # the part of the bill that goes with the price of a kWh
    other_charges: Array
    water: Array  # the value of what leaks
    kwh: Array
    overhauls: Array

    @classmethod
    def from_yearly(cls, yearly: Array, overhauls: Array) -> "RunningCosts":
        """Unpack an array whose first axis is the first four fields, and whose last is the year."""
        energy, other_charges, water, kwh = yearly * (np.arange(yearly.shape[-1]) > 0)
        return cls(energy, other_charges, water, kwh, overhauls)


@dataclass(frozen=True, eq=False)
class LifeCycleCosts:
    """All the costs of one case, or of many candidates, over the years."""

    costs: Costs | BatchCosts
    running: RunningCosts

    def by_year(self, life: int) -> dict[str, Array]:
        """Return each kind of cost by year. The last simulated year repeats, less overhauls."""
        years, known = np.arange(life + 1), self.running.energy.shape[-1]
        running = {name: x.take(years, -1, mode="clip") for name, x in vars(self.running).items()}
        running["overhauls"] *= years < known
        del running["kwh"]
        return self.costs.by_year(life) | running
