"""Run a study: the baseline, then each scenario against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from retrofit.core.cache import ResultCache
from retrofit.core.errors import InputError
from retrofit.finance.lifecycle import EconomicTerms
from retrofit.network.model.sources import Model
from retrofit.network.simulation.simulate import ProgressCallback
from retrofit.study.billing.accounts import Accounts
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.checks.runner import CheckRunner
from retrofit.study.comparison.compare import compare, with_increments
from retrofit.study.comparison.decision import Decision, decide
from retrofit.study.comparison.pressure_changes import with_pressure_changes
from retrofit.study.comparison.throttle_checks import check_throttles, what_is_tried
from retrofit.study.files.origin import Origin
from retrofit.study.files.provenance import Provenance, provenance
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.run.case_runner import CaseRunner
from retrofit.study.run.demand_check import with_demand_check
from retrofit.study.run.earlier_runs import EarlierRuns
from retrofit.study.run.risk import with_risk
from retrofit.study.run.settings import StudySettings
from retrofit.study.run.study_reader import open_year, read_settings
from retrofit.study.schema.study import ReportSpec, StudySpec
from retrofit.study.sources.base import NO_NETWORK, DutySource

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Comparison:
    """A finished study. The baseline is the first outcome, and the rest keep the study's order."""

    title: str  # the study's name, or else that of its model or log
    settings: StudySettings
    source: DutySource
    accounts: Accounts
    outcomes: tuple[CaseResult, ...]
    inputs: tuple[Path, ...]
    provenance: Provenance
    simulation_count: int  # of all kinds: first periods, long runs, later years and checks

    @property
    def shown_as(self) -> tuple[ReportSpec, bool]:
        """The units and language that the study asks for, and whether its model is metric."""
        return self.settings.report, self.source.metric

    @cached_property
    def decision(self) -> Decision:
        """Which scenario leads, and whether it is recommended."""
        return decide(self.outcomes)

    @property
    def economics(self) -> EconomicTerms | None:
        """The rates of the appraisal, if the study has any."""
        return self.settings.valuation.economics

    @property
    def network_model(self) -> Model:
        """The EPANET model. It is an error to ask a log or a pipeline for one."""
        if self.source.model is None:
            raise InputError(NO_NETWORK)
        return self.source.model

    @property
    def currency(self) -> str | None:
        """The currency of the tariffs, if they name one."""
        return self.accounts.tariffs.currency


def run_study(
    spec: StudySpec,
    origin: Origin,
    progress: Progress | None = None,
    *,
    today_only: bool = False,
    catalogue: Catalogue | None = None,
    long_runs: ResultCache | None = None,
    check_demand: bool = True,
    earlier: EarlierRuns | None = None,
) -> Comparison:
    """Read a study's tables, run its cases and compare them.

    `progress` is given the name of the case at hand, and the share of the study that is done. With
    `today_only` there is no appraisal, and the meters are also read for every other tariff.
    `earlier` holds the work of runs whose studies had other scenarios, and were otherwise the same.
    """
    catalogue, earlier = catalogue or Catalogue(spec, origin), earlier or EarlierRuns()
    runner = open_year(spec, origin, catalogue, long_runs=long_runs, models=earlier.models)
    runner.settler.every_tariff = today_only
    settings, source = read_settings(spec, origin, runner), runner.source
    files = [x for x in (*runner.paths, *catalogue.paths) if x]
    read = provenance(origin, files, source.model, *source.own_models)
    cases = CaseRunner(runner, settings.valuation, settings.real_bill, today_only=today_only)
    checks = CheckRunner(None if today_only else spec.checks, origin, source, long_runs)

    # A scenario's Pump or Tariff object adds to the study's own tables.
    inputs = origin, read.sources, repr((spec.stations, spec.tariffs)), tuple(catalogue.findings)

    def judged(outcome: CaseResult, baseline: CaseResult) -> CaseResult:
        outcome = with_findings(outcome, *check_throttles(outcome, runner.accounts, source))
        return compare(checks.apply(outcome, baseline), baseline, cases.valuation)

    def simulated_baseline(report: ProgressCallback) -> CaseResult:
        today = with_findings(cases.run_baseline(report), *catalogue.findings)
        return replace(today, checks=checks.apply(today, today).checks)

    def judged_baseline(report: ProgressCallback) -> CaseResult:
        today = earlier.baseline(runner, inputs, partial(simulated_baseline, report))
        return judged(today, today)

    outcomes: list[CaseResult] = []
    baselines: list[CaseResult] = []
    for done, case in enumerate(source.cases):
        report = partial(_report, progress, case.name, done, len(source.cases))
        report(0.0)
        if not done:
            key = inputs, what_is_tried(source.cases)
            baseline = outcome = earlier.baseline(runner, key, partial(judged_baseline, report))
        else:
            baseline = cases.baseline_for(case, outcomes[0])
            outcome = cases.run_case(case, baseline, report)
            outcome = judged(with_pressure_changes(outcome, baseline), baseline)
        outcomes.append(outcome)
        baselines.append(baseline)
        report(1.0)

    if not today_only:
        if check_demand and (leader := decide(outcomes).leader):
            checked = with_demand_check(leader, outcomes[0], runner, cases.valuation)
            outcomes = [checked if x is leader else x for x in outcomes]
        outcomes = with_increments(outcomes, cases.valuation)
        if settings.uncertainty:
            outcomes = with_risk(outcomes, baselines, settings.uncertainty, cases.later_years)
    source.release()
    return Comparison(
        title=settings.name or source.name,
        settings=settings,
        source=source,
        accounts=runner.accounts,
        outcomes=tuple(outcomes),
        inputs=tuple(x.resolve() for x in (origin.path, *files) if x),
        provenance=read,
        simulation_count=runner.simulation_count,
    )


def _report(progress: Progress | None, name: str, done: int, total: int, share: float) -> None:
    if progress:
        progress(name, (done + share) / total)
