"""Work out what a case costs in later years and at other demands, and whether it still serves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.cache import ResultCache
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, rules_out
from retrofit.core.phrases import say
from retrofit.finance.costs import LifeCycleCosts, RunningCosts
from retrofit.finance.uncertainty import DemandResponse
from retrofit.network.simulation.simulate import ProgressCallback
from retrofit.station.equipment_checks import first_equipment_fault
from retrofit.station.instruments import InstrumentReadings
from retrofit.study.comparison.compare import Valuation, check_service
from retrofit.study.results.case_result import YEARLY, CaseResult, with_findings
from retrofit.study.run.wear_costs import last_served
from retrofit.study.run.year_runner import YearRunner
from retrofit.study.scenarios.cases import Case

_LEVELS = 11
_HALVINGS = 5
_MOST_REFERENCES = 512
# These findings' own words set a scenario against the baseline, not one year against another.
_REASONS: dict[str, str] = {
    Code.NOT_COMPARABLE: say("It leaves customers unsupplied, or drives a pump past its curve."),
    Code.CANNOT_KEEP_UP: say("Its pumps cannot keep up, or a tank runs empty."),
    Code.EQUIPMENT_UNFIT: say(
        "A motor or drive is overloaded, or a pump cavitates or leaves its region."
    ),
}


@dataclass(frozen=True)
class _DemandPoint:
    """A case's yearly costs at one level of demand, and the finding by which it fails there."""

    costs: Array | None  # as in YEARLY; None where the run does not do the whole job
    trouble: Finding | None


class LaterYears:
    """Runs cases again at other levels of demand. A level is a multiple of today's demand."""

    def __init__(self, valuation: Valuation, runner: YearRunner) -> None:
        self._economics, self._runner = valuation.economics, runner
        self._water_value = valuation.water_value or 0.0
        self._references = ResultCache(_MOST_REFERENCES)

    def _reference(self, baseline: Case) -> CaseResult:
        """Run today's stations at a later demand, which every scenario must deliver as much as."""
        growth = baseline.network_changes.demand_growth
        return self._references(growth, lambda: self._runner.run_case(baseline, None, quick=True))

    def _at(self, now: CaseResult, baseline: CaseResult, level: float, case: Case) -> _DemandPoint:
        """Run a case at one level of demand, and compare its service with what it gives `now`."""
        reference = self._reference(baseline.case.with_growth(level)) if now.run else None
        later = self._runner.run_case(
            case.with_growth(level), reference, since=now.bill, quick=True
        )
        if later.bill is None:
            return _DemandPoint(None, later.findings[0])
        later = check_service(later, now, self._runner.source)
        old = {x.code for x in now.findings if x.severity == "error"}
        if any(
            first_equipment_fault(InstrumentReadings(x), self._runner.source.limits.fitness)
            for x in now.operations.values()
        ):
            old.add(Code.EQUIPMENT_UNFIT)
        errors = [x for x in later.findings if x.severity == "error" and x.code not in old]
        whole = all(x.code not in (Code.NOT_COMPARABLE, Code.CANNOT_KEEP_UP) for x in errors)
        worse = later.status != now.status or any(map(rules_out, errors)) or not whole
        errors.sort(key=lambda x: x.code == Code.NOT_COMPARABLE)
        trouble = next(iter(errors or later.findings), None) if worse else None
        return _DemandPoint(later.yearly(self._water_value) if whole else None, trouble)

    def with_life_cycle_costs(
        self, now: CaseResult, baseline: CaseResult, progress: ProgressCallback
    ) -> CaseResult:
        """Add a case's costs for each year of the life. `baseline` has the same demand."""
        if (economics := self._economics) is None or now.bill is None:
            return now
        costs = np.tile(now.yearly(self._water_value), (economics.life + 1, 1))
        outgrown, notes = None, list[Finding]()
        if economics.demand_growth and now.comparable:
            costs, outgrown, notes = self._costs_with_growth(now, baseline, progress)
        costs += sum(x.years.extra for x in now.wear)
        overhauls = sum((x.years.overhauls for x in now.wear), np.zeros(len(costs)))
        project = LifeCycleCosts(now.case.costs, RunningCosts.from_yearly(costs.T, overhauls))
        return with_findings(replace(now, life_costs=project, outgrown_in=outgrown), *notes)

    def _costs_with_growth(
        self, now: CaseResult, baseline: CaseResult, progress: ProgressCallback
    ) -> tuple[Array, int | None, list[Finding]]:
        """Return the costs by year, the first year that is not served, and the findings.

        Each year is run with the wear that it ends with. The cost of that wear is then taken out,
        because the caller adds the wear of the whole year.
        """
        economics = self._economics
        assert economics
        life, step = economics.life, economics.simulate_every
        levels: Array = (1 + economics.demand_growth) ** np.arange(life + 1.0)
        points: dict[int, _DemandPoint] = {}

        def run(year: int) -> _DemandPoint:
            stations = dict(now.case.stations)
            for x in now.wear:
                stations[x.station] = stations[x.station].after(float(x.years.hours[year]))
            points[year] = self._at(
                now, baseline, float(levels[year]), replace(now.case, stations=stations)
            )
            return points[year]

        last, outgrown = 0, None
        for year in (*range(step, life, step), life):
            if run(year).trouble and outgrown is None:
                outgrown = next((x for x in range(last + 1, year) if run(x).trouble), year)
            last = year
            if progress:
                progress(year / life)
            if points[year].costs is None:
                break
        known = {0: now.yearly(self._water_value)}
        for year, point in sorted(points.items()):
            if point.costs is not None:
                known[year] = point.costs - sum(x.years.at_end[year] for x in now.wear)
        costs = _costs_at(levels, levels[[*known]], np.array([*known.values()]))
        trouble = points[outgrown].trouble if outgrown else None
        notes = list(_outgrown_finding(now, baseline, levels, outgrown, trouble, max(known)))
        return costs, outgrown if now.status == "ok" else None, notes

    def response(
        self, now: CaseResult, baseline: CaseResult, low: float, high: float
    ) -> DemandResponse:
        """Find how a case's costs follow demand from `low` to `high`, and where it fails."""
        points = {1.0: _DemandPoint(now.yearly(self._water_value), None)}

        def serves(level: float) -> bool:
            if level not in points:
                points[level] = self._at(now, baseline, level, now.case)
            return points[level].trouble is None

        ends = []
        for end, beyond in ((low, 0.0), (high, np.inf)):
            count = int(np.ceil(_LEVELS * abs(end - 1) / (high - low))) if high > low else 0
            levels = np.linspace(1, end, count + 1).tolist()
            served_at = [serves(x) for x in levels]
            if all(served_at):
                ends.append(beyond)
                continue
            first = served_at.index(False)
            ends.append(last_served(serves, levels[first - 1], levels[first], _HALVINGS))
        known = {level: x.costs for level, x in points.items() if x.costs is not None}
        every = np.union1d(np.linspace(low, high, 201), [1.0])
        costs = _costs_at(every, np.array([*known]), np.array([*known.values()]))
        by_name = {name: x for name, x in zip(YEARLY, costs.T, strict=True) if name != "kwh"}
        return DemandResponse(every, by_name, (ends[0], ends[1]))


def _costs_at(levels: Array, known: Array, costs: Array) -> Array:
    """Interpolate the costs. Beyond the known levels, a m³ costs what it did at the nearest."""
    from scipy.interpolate import PchipInterpolator

    known, places = np.unique(known, return_index=True)
    reached = levels.clip(known[0], known[-1])
    within = PchipInterpolator(known, costs[places])(reached) if len(known) > 1 else costs[0]
    return np.asarray(within * (levels / reached)[:, None])


def _outgrown_finding(
    now: CaseResult,
    baseline: CaseResult,
    levels: Array,
    year: int | None,
    trouble: Finding | None,
    last: int,
) -> Iterator[Finding]:
    """Say in which year a case stops serving, and rule it out if the baseline lasts longer."""
    if year and trouble:
        lasts = baseline.status == "ok" and (baseline.outgrown_in or len(levels)) > year
        rules_out = lasts and now.case.name != baseline.case.name
        reason = _REASONS.get(trouble.code, trouble.message)
        message = say(
            "By year {year}, with demand changed by {change:+.0%}, it no longer serves{though}. "
            "{reason}",
            year=year,
            change=levels[year] - 1,
            though=say(", though the baseline does, so it is not recommended") * rules_out,
            reason=reason,
        )
        if last < len(levels) - 1:
            message += say(" After year {year}, bills are taken to follow demand.", year=last)
        yield Finding(Code.OUTGROWN, "error" if rules_out else "warning", message)
