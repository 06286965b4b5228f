"""Work out wear over a project's life: the bill at other ages, and the best time to overhaul."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import HOUR, YEAR
from retrofit.finance import overhaul
from retrofit.finance.lifecycle import EconomicTerms
from retrofit.study.catalogue.wear import WearPlan
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.results.over_the_life import StationWear, WearByYear
from retrofit.study.scenarios.cases import Case
from retrofit.study.scenarios.station_table import Station


def last_served(serves: Callable[[float], bool], good: float, bad: float, halvings: int) -> float:
    """Bisect between a `good` value and a `bad` one, and return the last that `serves`.

    >>> last_served(lambda x: x < 0.7, 0.0, 1.0, 3)
    0.625
    """
    for _ in range(halvings):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if serves(middle) else (good, middle)
    return good


Rerun = Callable[[Case], CaseResult]

_HORIZON_YEARS = 20
_SAMPLES = np.linspace(0, 1, 7) ** 2
_HALVINGS = 4


def with_wear_costs(
    outcome: CaseResult, rerun: Rerun, economics: EconomicTerms | None
) -> CaseResult:
    """Add the cost of each station's wear. Stations are aged one at a time, and summed."""
    for name, station in outcome.case.stations.items():
        if outcome.bill and station.wear_plan and _hours_a_year(outcome, name):
            ageing = _CostByAge(outcome, name, station.wear_plan, rerun, economics).over_the_life()
            outcome = replace(outcome, wear=(*outcome.wear, ageing))
            outcome = with_findings(outcome, *_wear_findings(ageing, station, economics))
    return outcome


def _hours_a_year(outcome: CaseResult, station: str) -> float:
    """Return the mean yearly running hours of those of a station's pumps that run at all."""
    ran = dict.fromkeys(outcome.units[station], 0.0)
    for period in outcome.each_period:
        for name in period.units[station]:
            ran[name] = ran.get(name, 0.0) + period.running_share(name) * period.days * 24
    return float(np.mean(used)) if (used := [x for x in ran.values() if x]) else 0.0


class _CostByAge:
    """A year's bill, and a year's running hours, by the hours that a station's pumps have run."""

    def __init__(
        self,
        now: CaseResult,
        name: str,
        wearing: WearPlan,
        rerun: Rerun,
        economics: EconomicTerms | None,
    ) -> None:
        self._now, self._name, self._wearing, self._rerun = now, name, wearing, rerun
        self._life, self._rate = (economics.life, economics.real_rate) if economics else (0, 0.0)
        self._points: dict[float, tuple[float, ...]] = {}
        self._serves: dict[float, bool] = {}
        self._add(wearing.hours, now)
        # A worn pump runs longer, so the hours reach beyond today's pace.
        pace = min(1.25 * _hours_a_year(now, name), YEAR / HOUR)
        top = wearing.hours + pace * max(self._life, _HORIZON_YEARS)
        for hours in (top * _SAMPLES).tolist():
            if not hours or abs(hours - wearing.hours) > 0.01 * top:
                self._sample(hours)
        self._fails_at = self._limit()

    def _sample(self, hours: float) -> bool:
        """Run the case with pumps of this age, and tell whether it still serves."""
        if hours not in self._serves:
            case = self._now.case
            stations = case.stations | {self._name: case.stations[self._name].after(hours)}
            self._add(hours, self._rerun(replace(case, stations=stations)))
        return self._serves[hours]

    def _add(self, hours: float, outcome: CaseResult) -> None:
        pace = _hours_a_year(outcome, self._name) if outcome.bill else 0.0
        sound = pace and outcome.pumps_past_curve == self._now.pumps_past_curve
        self._serves[hours] = bool(sound) and outcome.status == "ok" and outcome.recommendable
        # Where water goes undelivered, a bill means nothing, and may be of any size.
        if outcome.bill and ((sound and outcome.comparable) or outcome is self._now):
            self._points[hours] = (outcome.bill.annual_cost, pace, *outcome.yearly(0.0))

    def _limit(self) -> float | None:
        """Return the greatest age that still serves, if new pumps serve and older ones do not."""
        ages = sorted(self._serves)
        if not self._serves[0.0] or all(self._serves.values()):
            return None
        first = next(i for i, hours in enumerate(ages) if not self._serves[hours])
        return last_served(self._sample, ages[first - 1], ages[first], _HALVINGS)

    def over_the_life(self) -> StationWear:
        """Follow the pumps' age and overhauls through each year of the life."""
        from scipy.interpolate import PchipInterpolator

        known = sorted(self._points)
        hours = np.union1d(np.linspace(0, max(self._serves), 2001), known)
        table = np.array([self._points[x] for x in known])
        both = np.broadcast_to(table[0], (len(hours), len(table[0])))
        if len(known) > 1:
            both = PchipInterpolator(known, table)(np.clip(hours, known[0], known[-1]))
        costs, years = both[:, 0], overhaul.running_integral(hours, 1 / both[:, 1])
        wearing, today = self._wearing, self._points[self._wearing.hours][0]
        price = self._now.case.stations[self._name].overhaul_price
        best = None if price is None else self._best(hours, years, costs, price)
        every = best if wearing.every == "best" else wearing.every
        age, interval = np.interp([wearing.hours, every or 0.0], hours, years).tolist()
        interval = interval if every and every <= hours[-1] else 0.0
        times = overhaul.overhaul_times(age, interval, self._life)
        beyond = (both[:, 2:] - self._points[wearing.hours][2:]).T
        ends = overhaul.ages_at(np.arange(self._life + 1.0), age, times)
        by_year = WearByYear(
            extra=np.column_stack(
                [
                    np.append(0.0, overhaul.costs_by_year(years, x, age, times, self._life))
                    for x in beyond
                ]
            ),
            at_end=np.column_stack([np.interp(ends, years, x) for x in beyond]),
            hours=np.interp(ends, years, hours),
            overhauls=(price or 0.0)
            * np.bincount(
                np.ceil(np.array(times) - 1e-9).astype(int), minlength=self._life + 1
            ).astype(float),
        )
        oldest = min(age + self._life, max(interval, age) if interval else np.inf)
        limit = np.inf if self._fails_at is None else float(np.interp(self._fails_at, hours, years))
        return StationWear(
            station=self._name,
            running_hours=wearing.hours,
            hours_a_year=self._points[wearing.hours][1],
            annual_cost_of_wear=today - float(costs[0]),
            best_interval_h=best,
            best_interval_years=best and float(np.interp(best, hours, years)),
            overhaul_years=times,
            serves_until_h=self._fails_at,
            fails_in_year=int(limit - age) + 1 if age <= limit < oldest - 1e-6 else None,
            years=by_year,
        )

    def _best(self, hours: Array, years: Array, costs: Array, price: float) -> float | None:
        """Return the hours between overhauls that cost least, or None if none pays or is needed."""
        allowed = hours <= (self._fails_at or np.inf)
        if self._fails_at:
            years = np.append(years[allowed], np.interp(self._fails_at, hours, years))
            costs = np.append(costs[allowed], np.interp(self._fails_at, hours, costs))
            hours = np.append(hours[allowed], self._fails_at)
        best = overhaul.best_interval(years, costs, price, self._rate)
        if best >= years[-1] and not self._fails_at:
            return None
        return max(float(np.interp(best, years, hours)), 500.0)


def _wear_findings(
    x: StationWear, station: Station, economics: EconomicTerms | None
) -> Iterator[Finding]:
    """Say what a station's wear costs, when to overhaul it, and when it stops serving."""
    message = say(
        "Station {name} runs each pump {hours:,.0f} h a year.", name=x.station, hours=x.hours_a_year
    )
    if x.running_hours:
        message += say(
            " The wear of {hours:,.0f} h costs {cost:z,.0f} a year.",
            hours=x.running_hours,
            cost=x.annual_cost_of_wear,
        )
    if station.overhaul_cost is None:
        message += say(" Give `overhaul_cost` for the interval of least cost.")
    elif x.best_interval_h is None:
        message += say(
            " No overhaul pays for itself in energy within {years} years.", years=_HORIZON_YEARS
        )
    else:
        needed = x.serves_until_h and x.best_interval_h >= x.serves_until_h
        message += say(
            " Overhauls cost least about every {hours:,.0f} h ({years:.1f} years)",
            hours=round(x.best_interval_h, -2),
            years=x.best_interval_years,
        )
        message += say(", the longest that still serves.") if needed else "."
    if economics:
        count = len(x.overhaul_years)
        message += say(
            " The cash flow has its wear, and no later overhauls."
            if not count
            else " The cash flow has its wear, and 1 later overhaul."
            if count == 1
            else " The cash flow has its wear, and {count} later overhauls.",
            count=count,
        )
    yield Finding(Code.WEAR, "info", message)
    if x.fails_in_year:
        message = say(
            "Station {name} stops meeting its setpoint, limits or demand after about {hours:,.0f} "
            "running hours, in year {year}. Later bills are for that poorer service, and stay "
            "level once water goes undelivered. Set `overhaul_every`, or choose a pump with more "
            "in hand.",
            name=x.station,
            hours=round(x.serves_until_h or 0, -2),
            year=x.fails_in_year,
        )
        yield Finding(Code.WEARS_OUT, "warning", message)
