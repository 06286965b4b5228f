"""A yearly cost that grows with age, and overhauls that put the age back to zero.

`ages` are in years, from 0 and close enough together to integrate; `costs` go with them.
"""

import math

import numpy as np

from retrofit.core.arrays import Array


def running_integral(x: Array, y: Array) -> Array:
    """Integrate y from the first x to each x, by the trapezoidal rule."""
    return np.concatenate(([0.0], np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)))


def best_interval(ages: Array, costs: Array, price: float, rate: float) -> float:
    """Find the overhaul interval whose endless repetition has the least equivalent yearly cost.

    With no discounting and a cost that rises by c each year, that is √(2·price / c). It is the
    last age, if waiting longer would be better still.

    >>> ages = np.linspace(0, 20, 2001)
    >>> round(best_interval(ages, 100 * ages, 800, 0.0), 2)
    4.0
    """
    discount = (1 + rate) ** -ages
    cycle = running_integral(ages, costs * discount) + price * discount
    return float(ages[1:][np.argmin(cycle[1:] / running_integral(ages, discount)[1:])])


def overhaul_times(age: float, interval: float | None, life: int) -> list[float]:
    """List the overhauls within the life, in years from today. One that is overdue is now."""
    if not interval:
        return []
    first = max(interval - age, 0.0)
    return [first + i * interval for i in range(math.ceil((life - first) / interval - 1e-9))]


def ages_at(moments: Array, age: float, times: list[float]) -> Array:
    """Return the years since the last overhaul at each moment, just before any at that moment."""
    return np.asarray(moments - np.array([-age, *times])[np.searchsorted(times, moments)])


def costs_by_year(ages: Array, costs: Array, age: float, times: list[float], life: int) -> Array:
    """Return each year's cost, from year 1, with overhauls at these times."""
    edges = np.union1d(np.arange(life + 1.0), times)
    reached = ages_at(edges[1:], age, times)
    spent = running_integral(ages, costs)

    def until(old: Array) -> Array:
        return np.asarray(np.interp(old, ages, spent) + costs[-1] * np.maximum(old - ages[-1], 0))

    parts = until(reached) - until(reached - np.diff(edges))
    return np.bincount(edges[:-1].astype(int), parts, life).astype(float)
