"""Results that span a project's life: its wear, its increment over another, and its risk."""

from dataclasses import dataclass

from retrofit.core.arrays import Array
from retrofit.finance.lifecycle import LifeCycleResult


@dataclass(frozen=True)
class WearByYear:
    """What wear adds to today's costs, a row for each year from 0, in the columns of YEARLY."""

    extra: Array  # over the year
    at_end: Array  # of a whole year with the wear that this one ends with
    hours: Array  # run since new, at the year's end
    overhauls: Array


@dataclass(frozen=True)
class StationWear:
    """One station's wear over the life. The names are result keys, but for `years`."""

    station: str
    running_hours: float
    hours_a_year: float
    annual_cost_of_wear: float
    best_interval_h: float | None
    best_interval_years: float | None
    overhaul_years: list[float]
    serves_until_h: float | None
    fails_in_year: int | None
    years: WearByYear


@dataclass(frozen=True)
class Increment:
    """What a scenario adds to another."""

    over: str
    investment: float
    annual_saving: float
    life_cycle: LifeCycleResult
    bands: dict[str, float | None]  # by result key


@dataclass(frozen=True)
class TornadoBar:
    """One bar of a tornado. The names are result keys."""

    input: str
    low: float
    high: float
    npv_low: float
    npv_high: float


@dataclass(frozen=True)
class Risk:
    """The spread of a case's NPV over the draws of the uncertain inputs."""

    npvs: Array  # by draw
    tornado: tuple[TornadoBar, ...]
    chance_serves: float
    chance_best: float = 0.0
