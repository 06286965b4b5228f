"""Run a case through each period of the year, and bill them together."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from retrofit.billing.bill import CaseBill
from retrofit.core.cache import ResultCache
from retrofit.core.findings import Finding, worst_first
from retrofit.network.editing.simulator_pool import SimulatorPool
from retrofit.network.simulation.simulate import Share, part_of
from retrofit.study.billing.reader import read_accounts
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_table
from retrofit.study.results.case_result import CaseResult, with_periods
from retrofit.study.scenarios.cases import Case
from retrofit.study.schema.study import ScenarioSpec, StudySpec
from retrofit.study.schema.tariff import TypicalSpec
from retrofit.study.settled.runner import SettledYearRunner
from retrofit.study.sources.network.source import NetworkRunner
from retrofit.study.sources.opening import Source, open_source

KEPT_LONG_RUNS = 8
_FIRST_PERIOD = 0.1  # of the work of a case that has a long run


@dataclass(frozen=True)
class _TypicalPeriod:
    source: Source
    demand_factor: float


class YearRunner:
    def __init__(
        self,
        spec: StudySpec,
        origin: Origin,
        catalogue: Catalogue,
        kept: ResultCache | None = None,
        long_runs: ResultCache | None = None,
    ) -> None:
        """`kept` is what a sweep's studies share, and `long_runs` what any studies may."""
        self.source, self._kept = open_source(spec, origin, catalogue, kept), kept
        self.accounts = read_accounts(spec, origin, self.source)
        self._others = [
            _TypicalPeriod(self._open(spec, origin, catalogue, i, x), x.demand_factor)
            for i, x in enumerate(spec.calendar.periods)
        ]
        self.settler = SettledYearRunner(
            spec, self.accounts, long_runs or ResultCache(KEPT_LONG_RUNS)
        )
        models = (x.model for x in self._sources if x.model)
        self.settles = spec.settles and any(x.network.tanks.size for x in models)
        self.paths = [*self.accounts.tariffs.paths, *self.source.paths]
        self.paths += [path for x in self._others for path in x.source.paths]

    @property
    def _sources(self) -> list[Source]:
        """That of each period in turn."""
        return [self.source, *(x.source for x in self._others)]

    def _open(
        self, spec: StudySpec, origin: Origin, catalogue: Catalogue, place: int, table: TypicalSpec
    ) -> Source:
        key = ("calendar", "periods", place)
        own = {x: y for x in ("file", "duration") if (y := getattr(table, x)) is not None}
        if not own:
            if "demand_factor" not in table.model_fields_set:
                raise origin.error(
                    key, "Nothing sets it apart. Give a `demand_factor` or a `file`."
                )
            return self.source
        if spec.system:
            message = "A [system] has one day for the whole year. Give a `demand_factor`."
            raise origin.error((*key, next(iter(own))), message)
        if spec.log and "duration" in own:
            raise origin.error((*key, "duration"), "A log has its own. Remove this.")
        name = "log" if spec.log else "network"
        given = getattr(spec, name)
        checked = check_table(type(given), {"file": own.get("file", given.file)}, origin, key)
        duty = given.model_copy(update=own | {"file": checked.file})
        other = spec.model_copy(update={name: duty} | ({} if spec.log else {"loggers": []}))
        with origin.at(key):
            source = open_source(
                other, replace(origin, text="", place="With its file"), catalogue, self._kept
            )
        ours, theirs = (
            set(x.model.network.pumps if x.model else ()) for x in (source, self.source)
        )
        if odd := ours ^ theirs:
            message = f"Pump {min(odd)} is in only one of the two models. Give both the same pumps."
            raise origin.error((*key, "file"), message)
        return source

    def swap(self, scenario: ScenarioSpec) -> Case:
        """Put this in the place of a study's one scenario, whose name and meters it has."""
        for source in (
            self.source,
            *(x.source for x in self._others if x.source is not self.source),
        ):
            source.cases[1] = source.builder.case(scenario, 0)
        return self.source.cases[1]

    def baseline(self, progress: Share) -> CaseResult:
        """With what holds for the whole study."""
        case, others = self.source.cases[0], []
        for other in self._others:
            source, own = other.source, self._own(other, case)
            if source is self.source:
                others.append(source.runner.outcome(own, None))
            else:
                others.append(source.runner.baseline(own, None))
        first = self.source.runner.baseline(case, self._first_part(progress))
        return self._billed(first, others, progress=progress)

    def outcome(
        self,
        case: Case,
        baseline: CaseResult | None,
        progress: Share = None,
        since: CaseBill | None = None,
        *,
        quick: bool = False,
    ) -> CaseResult:
        """For a later year, `since` is the same case's bill today.

        A `quick` long run stops at its first estimate.
        """
        outcome, others = self.source.runner.outcome(case, baseline, self._first_part(progress)), []
        for i, other in enumerate(self._others if outcome.steps else ()):
            against = baseline.periods[i] if baseline and baseline.periods else None
            others.append(other.source.runner.outcome(self._own(other, case), against))
        return self._billed(outcome, others, baseline, since, quick=quick, progress=progress)

    def _first_part(self, progress: Share) -> Share:
        return part_of(progress, 0, _FIRST_PERIOD if self.settles else 1)

    @contextlib.contextmanager
    def briefly(self) -> Iterator[None]:
        """Give only brief outcomes meanwhile, as for a sweep."""
        each = dict.fromkeys(x.runner for x in self._sources)
        runners = [x for x in each if isinstance(x, NetworkRunner) and x.simulator_pool is None]
        for runner in runners:
            runner.simulator_pool = SimulatorPool()
        try:
            yield
        finally:
            for runner in runners:
                runner.simulator_pool = None

    def as_it_was(self, baseline: CaseResult) -> CaseResult:
        """With no growth, as a real bill would have it."""
        first = self.source.runner.as_it_was(baseline)
        if first is baseline or not baseline.bill:
            return baseline
        pairs = zip(self._others, baseline.periods, strict=True)
        return self._billed(first, [x.source.runner.as_it_was(y) for x, y in pairs])

    def _own(self, period: _TypicalPeriod, case: Case) -> Case:
        """The period's own copy of a case, with the growth and the wear that this one was given."""
        if period.source is self.source:
            return case.grown(period.demand_factor)
        sources = (period.source, self.source)
        own, usual = (next(x for x in y.cases if x.name == case.name) for y in sources)
        stations = dict(own.stations)
        for name, station in case.stations.items():
            if station is not usual.stations[name]:
                stations[name] = stations[name].with_pumps(station.setup.pumps)
        network_changes = replace(
            own.network_changes, demand_growth=case.network_changes.demand_growth
        )
        return replace(own, stations=stations, network_changes=network_changes).grown(
            period.demand_factor
        )

    def _billed(
        self,
        first: CaseResult,
        others: list[CaseResult],
        baseline: CaseResult | None = None,
        since: CaseBill | None = None,
        *,
        quick: bool = False,
        progress: Share = None,
    ) -> CaseResult:
        if not first.steps:
            return first
        year = self.accounts.year
        each = [
            replace(x, period=year.names[i], days=year.count(i))
            for i, x in enumerate((first, *others))
        ]
        todays = dict(enumerate(baseline.each_period if baseline else ()))
        marks = np.linspace(_FIRST_PERIOD, 1, len(each) + 1).tolist()
        for i, source in enumerate(self._sources if self.settles else ()):
            assert isinstance(source.runner, NetworkRunner)
            part = part_of(progress, *marks[i : i + 2])
            each[i] = self.settler.settled(
                source.runner, i, each[i], todays.get(i), quick=quick, progress=part
            )
        outcome = with_periods(each[0], others := each[1:])
        if outcome.steps:
            return self.accounts.billed(outcome, since)
        errors: tuple[Finding, ...] = worst_first(
            x for y in others if not y.steps for x in y.named_findings[:1]
        )
        return CaseResult(first.case, "failed", errors)
