"""Design a station on one pipeline, as far as the study gives the data for it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, worst_first
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.piping.system import Pipework
from retrofit.study.billing.meters import Meter
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.comparison.compare import Valuation
from retrofit.study.design.flow_control import FlowControlOption, FlowControlOptions
from retrofit.study.design.requirements import DesignRequirements, read_requirements
from retrofit.study.design.sizes import PipeSizer, Sizing
from retrofit.study.design.unpumped import check_unpumped
from retrofit.study.files.origin import Origin
from retrofit.study.files.provenance import Provenance, provenance
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.run.case_runner import CaseRunner
from retrofit.study.run.year_runner import YearRunner
from retrofit.study.schema.study import ReportSpec, StudySpec
from retrofit.study.sources.pipeline.source import PipelineSource

# A design shows no bill where there is no price, and gives its own account of the duty.
_UNSAID = (Code.NO_PRICE, Code.SAME_VOLUME)


@dataclass(frozen=True)
class DesignResult:
    """A finished design. It has outcomes if it names a pump, and a sizing if it has a flow."""

    requirements: DesignRequirements
    title: str
    report: ReportSpec
    system: Pipework
    sizing: Sizing | None
    findings: tuple[Finding, ...]
    inputs: tuple[Path, ...]
    provenance: Provenance
    currency: str | None
    meters: tuple[Meter, ...]
    outcomes: tuple[CaseResult, ...]
    flow_options: tuple[FlowControlOption, ...]
    impeller: float | None  # of today's first pump

    @property
    def shown_as(self) -> tuple[ReportSpec, bool]:
        """The units and language that the study asks for, and that its default is metric."""
        return self.report, True


def design(spec: StudySpec, origin: Origin) -> DesignResult:
    """Size the pipes for the design flow, if there is one, and run the pumps, if any is named."""
    requirements = read_requirements(spec, origin)
    catalogue = requirements.catalogue()
    sizing = PipeSizer(requirements, catalogue).sizing() if requirements.flow else None
    runner = sizing.runner if sizing else None
    files = [*catalogue.paths, *(runner.paths if runner else ())]
    found = [*requirements.findings, *catalogue.findings, *(sizing.findings if sizing else ())]
    requirements = sizing.requirements if sizing else requirements
    system = requirements.pipework()
    outcomes: list[CaseResult] = []
    flow_options: list[FlowControlOption] = []
    if requirements.today.pump:
        runner = requirements.year_runner(catalogue)
        outcomes, flow_options = _run_station(requirements, catalogue, runner)
        files += runner.paths
    else:
        found += check_unpumped(requirements, system)
    unnamed = origin.path.name if origin.path else say("Station {name}", name=requirements.name)
    return DesignResult(
        requirements=requirements,
        title=spec.name or unnamed,
        report=spec.report,
        system=system,
        sizing=sizing,
        findings=worst_first(found),
        inputs=tuple(x.resolve() for x in (origin.path, *files) if x),
        provenance=provenance(origin, filter(None, files)),
        currency=runner.accounts.tariffs.currency if runner else spec.tariff.currency,
        meters=runner.accounts.today if runner else (),
        outcomes=tuple(outcomes),
        flow_options=tuple(flow_options),
        impeller=catalogue.sheet(requirements.pumps[0]).impeller if outcomes else None,
    )


def _run_station(
    requirements: DesignRequirements, catalogue: Catalogue, runner: YearRunner
) -> tuple[list[CaseResult], list[FlowControlOption]]:
    """Run today's station, each scenario, and each way to bring the station to the design flow."""
    unsaid = set(_UNSAID)
    if not requirements.has_duty:
        assert isinstance(runner.source, PipelineSource)
        runner.source.volume = None
        unsaid.add(Code.DUTY_ASSUMED)
    cases = CaseRunner(runner, Valuation(), today_only=True)
    today = cases.run_baseline()
    scenarios = [cases.run_case(x, cases.baseline_for(x, today)) for x in runner.source.cases[1:]]
    flow_options = (
        FlowControlOptions(requirements, catalogue, cases, today).each()
        if requirements.flow
        else []
    )
    today = replace(today, findings=tuple(x for x in today.findings if x.code not in unsaid))
    return [
        with_findings(today, *_check_design_flow(requirements, today)),
        *scenarios,
    ], flow_options


def _check_design_flow(requirements: DesignRequirements, today: CaseResult) -> Iterator[Finding]:
    """Warn if today's station falls short of the design flow, or reaches it with fewer pumps."""
    assert today.pipeline_duty
    if (
        requirements.flow
        and 0 < (flow := today.pipeline_duty.point.flow) < 0.995 * requirements.flow
    ):
        message = say(
            "As it stands the station gives {flow:,.4g flow}, short of the design flow of "
            "{wanted:,.4g flow bare}. Use a larger pump, more pumps or a wider pipe.",
            flow=flow * HOUR,
            wanted=requirements.flow * HOUR,
        )
        yield Finding(Code.BELOW_DESIGN_FLOW, "warning", message)
    train = today.pipeline_duty.train
    for count in (
        range(1, len(train.units)) if requirements.flow and not train.system.series else ()
    ):
        if (flow := train.unthrottled_state(train.all_pumps[:count], 1.0).flow) >= (
            requirements.flow or 0.0
        ):
            message = say(
                "With only {count} of its {total} pumps the station gives {flow:,.4g flow}. The "
                "three ways run them all: try count = {count}.",
                count=count,
                total=len(train.units),
                flow=flow * HOUR,
            )
            yield Finding(Code.FEWER_PUMPS_DO, "warning", message)
            return
