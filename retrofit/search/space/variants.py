"""Build the study and the scenario of a row.

A variant is a study with the study-level keys of some row set. Rows that differ only in their
scenario share one variant, and with it the open model and the baseline.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, cast

from retrofit.core.cache import ResultCache
from retrofit.finance.costs import Costs
from retrofit.search.space.job import SweepJob
from retrofit.search.space.keys import Stage, VariedKey, with_value
from retrofit.study.billing.meters import check_installed
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.checks.runner import CheckRunner
from retrofit.study.comparison.compare import compare
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_study, check_table
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.case_runner import CaseRunner
from retrofit.study.run.risk import with_risk
from retrofit.study.run.study_reader import KEPT_LONG_RUNS, open_year, read_settings
from retrofit.study.scenarios.cases import Case
from retrofit.study.scenarios.costs import check_scenario_costs, make_costs
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema.economics import CostsSpec
from retrofit.study.schema.study import ScenarioSpec, StudySpec
from retrofit.study.sources.network.source import NetworkSource

Settings = Sequence[tuple[VariedKey, Any]]

_MOST_SOURCES, _MOST_CATALOGUES = 24, 64
_CATALOGUE_TABLES = ("pumps", "motors")


def with_settings(
    table: Mapping[str, Any],
    settings: Iterable[tuple[VariedKey, Any]],
    origin: Origin,
    today: Any = None,
) -> dict[str, Any]:
    """Return a copy of a table with the settings applied, whole tables first.

    `today` is the study's [stations]. To set one key of a station's table that the scenario lacks,
    such as its `control`, the scenario first takes that table from there.
    """
    changed = dict(table)
    for key, value in sorted(settings, key=lambda x: len(x[0].path)):
        first, path = key.path[0], key.path
        with origin.at(key.at):
            if today and first == "stations" and len(path) > 3:
                inherited = today.get(path[1], {}).get(path[2])
                if inherited and path[2] not in changed.get("stations", {}).get(path[1], {}):
                    changed = with_value(changed, path[:3], inherited)
            changed = with_value(changed, path, value)
    return changed


def scenario_table(job: SweepJob, settings: Settings) -> dict[str, Any]:
    """Return the table of a row's scenario."""
    own = (x for x in settings if x[0].of_scenario)
    return with_settings(job.scenario, own, job.origin, job.tables.get("stations"))


def scenario_spec(job: SweepJob, settings: Settings) -> ScenarioSpec:
    """Return a row's scenario, checked."""
    return check_table(ScenarioSpec, scenario_table(job, settings), job.origin, ("scenarios", 0))


class VariantBuilder:
    """Builds each row's study, reusing the checked tables that the row leaves alone."""

    def __init__(self, job: SweepJob) -> None:
        self.job, self.cached = job, ResultCache(_MOST_SOURCES)
        self.long_runs = ResultCache(KEPT_LONG_RUNS)
        self.spec = check_study(job.tables, job.origin)
        self._catalogue = Catalogue(self.spec, job.origin, checked=not job.lazy)
        self._catalogues = ResultCache(_MOST_CATALOGUES)

    def of(self, settings: Settings) -> tuple[StudySpec, Catalogue]:
        """Return the study and the catalogue of a row."""
        job, own = self.job, [x for x in settings if not x[0].of_scenario]
        raw = with_settings(job.tables, own, job.origin)
        tables = {name: getattr(self.spec, name) for name in self.spec.model_fields_set}
        for name in {str(key.path[0]) for key, _ in own}:
            before, checked, tables[name] = job.tables.get(name, {}), tables.get(name), raw[name]
            if name in _CATALOGUE_TABLES and isinstance(raw[name], Mapping) and checked:
                same = {x: checked[x] for x, y in raw[name].items() if y is before.get(x)}
                tables[name] = {**raw[name], **same}
        spec = check_study(tables | {"scenarios": [scenario_table(job, settings)]}, job.origin)
        if made := [x for x in own if x[0].stage == Stage.CATALOGUE]:
            return spec, self._catalogues(
                repr(made), partial(Catalogue, spec, job.origin, self._catalogue, checked=False)
            )
        return spec, self._catalogue

    def inputs_needed(self, settings: Settings) -> Hashable:
        """Return whatever in a row's scenario decides which columns and curves a log must have."""
        if not self.spec.log:
            return None
        scenario = scenario_spec(self.job, settings)
        holds = (getattr(x.control, "hold", None) for x in scenario.stations.values())
        return bool(scenario.demand_growth), *holds


class Variant:
    """A study that some rows share. It is built from the `settings` of any one of them."""

    def __init__(self, studies: VariantBuilder, settings: Settings) -> None:
        self.job, origin = studies.job, studies.job.origin
        self.spec, self.catalogue = studies.of(settings)
        self.runner = open_year(
            self.spec, origin, self.catalogue, studies.cached, studies.long_runs
        )
        read = read_settings(self.spec, origin, self.runner)
        self.valuation, self._uncertainty = read.valuation, read.uncertainty
        self.case_runner = CaseRunner(self.runner, self.valuation, read.real_bill)
        self.checks = CheckRunner(self.spec.checks, origin, self.runner.source)
        self.name = self.spec.scenarios[0].name

    @cached_property
    def baseline(self) -> CaseResult:
        """Today's stations, run and billed on first use."""
        result = self.case_runner.run_baseline()
        return compare(result, result, self.valuation)

    @property
    def is_one_year(self) -> bool:
        """Whether one simulated period gives all the results of a scenario with no wear."""
        spec = self.spec
        growing = spec.economics and spec.economics.demand_growth
        more = growing or self._uncertainty or spec.calendar.periods or self.runner.settles
        builds = self.runner.source.cases[1].network_changes.works
        return self.runner.source.model is not None and not (more or builds)

    @property
    def network_source(self) -> NetworkSource:
        """The source of a study that is known to have a network."""
        return cast(NetworkSource, self.runner.source)

    @property
    def model(self) -> ModelLookup:
        """The model of a study that is known to have a network."""
        return self.network_source.lookup

    def case(self, settings: Settings) -> Case:
        """Build and check the case of a row."""
        scenario = scenario_spec(self.job, settings)
        case = self.runner.replace_scenario(scenario)
        self._check(scenario, case.costs)
        for meter in self.runner.accounts.meters[self.name]:
            check_installed(meter, case, self.job.origin)
        return case

    def costs(self, settings: Settings) -> Costs:
        """Build and check only the costs of a row that has no overhaul."""
        given = {x: y for x, y in self.job.scenario.items() if x in CostsSpec.model_fields}
        table = with_settings(
            given, (x for x in settings if x[0].stage == Stage.COSTS), self.job.origin
        )
        scenario = check_table(
            ScenarioSpec, table | {"name": self.name}, self.job.origin, ("scenarios", 0)
        )
        self._check(scenario, costs := make_costs(scenario, self.spec.economics))
        return costs

    def _check(self, scenario: ScenarioSpec, costs: Costs) -> None:
        check_scenario_costs(scenario, costs, self.spec, self.job.origin, ("scenarios", 0))

    def run_in_full(self, case: Case, *, with_checks: bool = False) -> CaseResult:
        """Run a case as `retrofit run` would, with its periods, wear, later years and draws."""
        against = self.case_runner.baseline_for(case, self.baseline)
        outcome = self.case_runner.run_case(case, against)
        if with_checks:
            outcome = self.checks.apply(outcome, against)
        outcome = compare(outcome, against, self.valuation)
        if self._uncertainty:
            pairs = ([self.baseline, outcome], [self.baseline, against])
            outcome = with_risk(*pairs, self._uncertainty, self.case_runner.later_years)[1]
        return outcome
