"""From a meter's power series to a year's bill."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retrofit.units import HOUR, YEAR

DEMAND_WINDOW_S = 900.0


@dataclass(frozen=True)
class Load:
    """One consumer on the meter: its power and the price of a kWh, at each step."""

    kw: NDArray[np.float64]
    price: NDArray[np.float64]
    # Energy that the period borrowed (or, if negative, stored), which a year must settle.
    owed_kwh: float = 0.0


@dataclass(frozen=True)
class Bill:
    """The period's energy and cost, and a year of such periods."""

    energy_kwh: float
    energy_cost: float
    peak_kw: float
    annual_energy_kwh: float
    annual_energy_cost: float
    annual_demand_cost: float

    @property
    def annual_cost(self) -> float:
        return self.annual_energy_cost + self.annual_demand_cost


def bill(length_s: NDArray[np.float64], loads: list[Load], demand_price: float) -> Bill:
    """Bill loads that share a meter. `demand_price` is per kW of each month's peak.

    Owed energy is priced at what that load paid on average, or, if it never ran, at the
    average price over time.
    """
    hours = length_s / HOUR
    energy = cost = owed = owed_cost = 0.0
    for load in loads:
        kwh = load.kw * hours
        energy += float(kwh.sum())
        cost += float(kwh @ load.price)
        owed += load.owed_kwh
        mean_price = np.average(load.price, weights=kwh if kwh.sum() > 0 else hours)
        owed_cost += load.owed_kwh * float(mean_price)
    peak = peak_kw(length_s, sum((load.kw for load in loads), np.zeros_like(hours)))
    periods = YEAR / float(length_s.sum())
    return Bill(
        energy_kwh=energy,
        energy_cost=cost,
        peak_kw=peak,
        annual_energy_kwh=(energy + owed) * periods,
        annual_energy_cost=(cost + owed_cost) * periods,
        annual_demand_cost=12 * demand_price * peak,
    )


def peak_kw(length_s: NDArray[np.float64], kw: NDArray[np.float64]) -> float:
    """The highest mean over any 15 minutes, or over the whole of a shorter series.

    >>> peak_kw(np.array([300.0, 3300.0]), np.array([90.0, 0.0]))
    30.0
    """
    edges = np.concatenate(([0.0], np.cumsum(length_s)))
    energy = np.concatenate(([0.0], np.cumsum(kw * length_s)))
    window = min(DEMAND_WINDOW_S, edges[-1])
    # The best window starts or ends where the power changes.
    starts = np.clip(np.concatenate((edges, edges - window)), 0.0, edges[-1] - window)
    within = np.interp(starts + window, edges, energy) - np.interp(starts, edges, energy)
    return float(within.max() / window)
