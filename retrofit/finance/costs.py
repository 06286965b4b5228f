"""What a case costs in each year of its life, at today's prices. Year 0 is today."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array

# The rows of a table of costs, whose columns are the years. `Costs` gives the first few.
OWN_ITEMS = ("investment", "grant", "maintenance", "replacements", "residual_value")
ITEMS = (*OWN_ITEMS, "energy", "other_charges", "water", "overhauls")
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

    def table(self, life: int, *, free: bool = False) -> Array:
        """Return the cost of each of OWN_ITEMS in each year. Money that comes in is negative.

        With `free`, the investment's items cost nothing. Costs are linear in their prices, so the
        two tables give the costs at any other price.
        """
        return _table(self, life, free)


@functools.lru_cache(maxsize=64)
def _table(costs: Costs, life: int, free: bool) -> Array:
    if free:
        costs = replace(costs, items=tuple(replace(x, unit_cost=0.0) for x in costs.items))
    table = np.zeros((len(OWN_ITEMS), life + 1))
    investment, grant, maintenance, replacements, residual = table
    investment[0], grant[0] = costs.investment, -costs.grant
    maintenance[1:], residual[-1] = costs.upkeep, -costs.residual_value
    for item in costs.items:
        replacements[item.years(life)[1:]] += item.cost
    for item in costs.replacements:
        replacements[item.years(life)] += item.cost
        maintenance[item.year + 1 :] += item.upkeep
    owned = (*(costs.items if costs.depreciated else ()), *costs.replacements)
    residual[-1] -= sum(x.value_left(life) for x in owned)
    table.flags.writeable = False
    return table


class BatchCosts:
    """The Costs of many candidates, with a first axis for them."""

    def __init__(self, each: Sequence[Costs]) -> None:
        places: dict[int, tuple[int, Costs]] = {}
        self._rows = np.array([places.setdefault(id(x), (len(places), x))[0] for x in each])
        self._distinct = [x for _, x in places.values()]
        figures = [(x.investment, x.grant, x.upkeep) for x in self._distinct]
        self.investment, self.grant, self.upkeep = np.array(figures)[self._rows].T

    def table(self, life: int, *, free: bool = False) -> Array:
        """Return each candidate's table of costs."""
        return np.array([x.table(life, free=free) for x in self._distinct]).take(self._rows, 0)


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

    def table(self, life: int) -> Array:
        """Return each of ITEMS by year. The last simulated year repeats, less overhauls."""
        own, running, first = self.costs.table(life), self.running, len(OWN_ITEMS)
        table = np.zeros((*own.shape[:-2], len(ITEMS), life + 1))
        table[..., :first, :] = own
        known = min(running.energy.shape[-1], life + 1)
        for row, name in enumerate(ITEMS[first:], first):
            table[..., row, :known] = getattr(running, name)[..., :known]
        if known <= life:
            table[..., first:-1, known:] = table[..., first:-1, known - 1 : known]
        return table
