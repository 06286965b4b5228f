"""Run a study: the baseline, then each scenario against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

from retrofit.control.plan import Limits
from retrofit.core.cache import ResultCache
from retrofit.core.errors import InputError
from retrofit.network.model.sources import Model
from retrofit.network.model.zones import Zone
from retrofit.network.simulation.simulate import Share, part_of
from retrofit.study.billing.accounts import Accounts
from retrofit.study.billing.assumed import check_prices
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.comparison.compare import check_comparability, check_service, compare, increment
from retrofit.study.comparison.decision import Decision, decide
from retrofit.study.comparison.equipment_checks import check_equipment
from retrofit.study.comparison.pressure_changes import with_pressure_changes
from retrofit.study.files.origin import Origin
from retrofit.study.files.provenance import Provenance, provenance
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.results.real_bill import beside, check_bill, check_meter
from retrofit.study.run.demand_check import with_demand_check
from retrofit.study.run.later_years import LaterYears
from retrofit.study.run.risk import make_doubts, with_risk
from retrofit.study.run.wear_costs import aged
from retrofit.study.run.year_runner import YearRunner
from retrofit.study.scenarios.cases import Case
from retrofit.study.scenarios.costs import check_costs
from retrofit.study.schema.study import ReportSpec, StudySpec

Progress = Callable[[str, float], None]

_MOST_GROWN = 128


@dataclass(frozen=True)
class Comparison:
    """A finished study. The baseline is the first outcome; the rest keep the study's order."""

    spec: StudySpec
    title: str
    model: Model | None
    limits: Limits
    zones: tuple[Zone, ...]
    outcomes: tuple[CaseResult, ...]
    inputs: tuple[Path, ...]
    accounts: Accounts
    provenance: Provenance

    @property
    def shown_as(self) -> tuple[ReportSpec, bool]:
        """What the study asks for, and whether its model is metric."""
        return self.spec.report, self.model is None or self.model.network.metric

    @cached_property
    def decision(self) -> Decision:
        return decide(self.outcomes)

    @property
    def network_model(self) -> Model:
        if self.model is None:
            raise InputError("This study's duty is a log or a pipeline, so it has no network.")
        return self.model

    @property
    def currency(self) -> str | None:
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
) -> Comparison:
    """`progress` is given the case at hand, and the share of the whole study that is done."""
    catalogue = catalogue or Catalogue(spec, origin)
    runner = YearRunner(spec, origin, catalogue, long_runs=long_runs)
    runner.settler.every_tariff = today_only
    source, doubts = runner.source, make_doubts(spec, origin)
    read = provenance(origin, filter(None, (*runner.paths, *catalogue.paths)), source.model)
    check_costs(spec, origin, [case.costs for case in source.cases])
    check_meter(spec.real_bill, [x.name for x in runner.accounts.today], origin)
    work = CaseRunner(
        spec.model_copy(update={"economics": None}) if today_only else spec, runner, today_only
    )
    outcomes: list[CaseResult] = []
    baselines: list[CaseResult] = []
    for done, case in enumerate(source.cases):
        report = partial(_report, progress, case.name, done, len(source.cases))
        report(0.0)
        if not done:
            baseline = outcome = with_findings(work.baseline(report), *catalogue.findings)
        else:
            baseline = work.against(case, outcomes[0])
            outcome = work.outcome(case, baseline, report)
            outcome = with_pressure_changes(outcome, baseline, source.zones)
        outcomes.append(compare(outcome, baseline, work.spec))
        baselines.append(baseline)
        report(1.0)
    leader = decide(outcomes).leader if check_demand and not today_only else None
    for i in (i for i, x in enumerate(outcomes) if x is leader):
        outcomes[i] = with_demand_check(outcomes[i], outcomes[0], runner, spec)
    by_name = {x.case.name: x for x in outcomes}
    for i, scenario in enumerate(spec.scenarios, 1):
        if scenario.over and not today_only:
            outcomes[i] = replace(
                outcomes[i], increment=increment(outcomes[i], by_name[scenario.over], work.spec)
            )
    if doubts and not today_only:
        outcomes = with_risk(outcomes, baselines, spec, doubts, work.future)
    inputs = tuple(x.resolve() for x in (origin.path, *runner.paths, *catalogue.paths) if x)
    title = spec.name or source.name
    return Comparison(
        spec,
        title,
        source.model,
        source.limits,
        source.zones,
        tuple(outcomes),
        inputs,
        runner.accounts,
        read,
    )


def _report(progress: Progress | None, name: str, done: int, total: int, share: float) -> None:
    if progress:
        progress(name, (done + share) / total)


class CaseRunner:
    """Takes one case through today's year, its wear and its later years."""

    def __init__(self, spec: StudySpec, runner: YearRunner, today_only: bool) -> None:
        self.spec, self._runner, self._today_only = spec, runner, today_only
        self.future, self._grown = LaterYears(spec, runner), ResultCache(_MOST_GROWN)
        # The share of a case's work that today's run is.
        economics = spec.economics
        later = (
            economics.life // economics.simulate_every
            if economics and economics.demand_growth
            else 0
        )
        self._first = 1 / (1 + later)

    def baseline(self, progress: Share) -> CaseResult:
        runner, real = self._runner, self.spec.real_bill
        outcome = self._finished(runner.baseline(part_of(progress, 0, self._first)), None, progress)
        if real and (ours := runner.as_it_was(outcome).bill):
            outcome = replace(outcome, real_bill=beside(real, ours))
        notes = (
            *runner.source.findings,
            *runner.accounts.tariffs.findings,
            *check_bill(outcome.real_bill),
        )
        return with_findings(outcome, *check_prices(outcome, runner.accounts), *notes)

    def against(self, case: Case, baseline: CaseResult) -> CaseResult:
        """The baseline at this case's demand."""
        if not (growth := case.network_changes.demand_growth):
            return baseline
        return self._grown(
            growth, lambda: self.outcome(baseline.case.grown(1 + growth), None, None)
        )

    def outcome(self, case: Case, baseline: CaseResult | None, progress: Share) -> CaseResult:
        outcome = self._runner.outcome(case, baseline, part_of(progress, 0, self._first))
        return self._finished(outcome, baseline, progress)

    def _finished(
        self, outcome: CaseResult, baseline: CaseResult | None, progress: Share
    ) -> CaseResult:
        limits = self._runner.source.limits

        def rerun(case: Case) -> CaseResult:
            older = self._runner.outcome(case, baseline or outcome, since=outcome.bill, quick=True)
            against = baseline if baseline and baseline.bill else outcome
            return check_service(older, against, limits) if older.bill else older

        result = with_findings(
            outcome, *check_equipment(outcome, baseline.case.stations if baseline else None)
        )
        if not self._today_only:
            result = aged(result, rerun, self.spec.economics)
        if baseline:
            result = check_comparability(result, baseline, self.spec, limits)
        return self.future.projected(result, baseline or result, part_of(progress, self._first, 1))
