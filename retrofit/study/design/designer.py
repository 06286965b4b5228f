"""Work out all that a study of one pipeline gives the data for."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, worst_first
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.piping.system import Pipework
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.design.flow_control import FlowControlOption, FlowControlOptions
from retrofit.study.design.requirements import DesignRequirements, make_brief
from retrofit.study.design.sizes import Sizing, size
from retrofit.study.design.unpumped import check_unpumped
from retrofit.study.files.origin import Origin
from retrofit.study.files.provenance import Provenance, provenance
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.run.runner import CaseRunner
from retrofit.study.run.year_runner import YearRunner
from retrofit.study.schema.study import ReportSpec, StudySpec
from retrofit.study.sources.pipeline.cases import system_builder
from retrofit.study.sources.pipeline.source import PipelineRunner

# A design shows no bill where there is no price, and gives its own account of the duty.
_UNSAID = (Code.NO_PRICE, Code.SAME_VOLUME)


@dataclass(frozen=True)
class DesignResult:
    """With no pump there are no outcomes, and with no design flow no sizing or ways."""

    brief: DesignRequirements
    title: str
    system: Pipework
    sizing: Sizing | None
    findings: tuple[Finding, ...]
    inputs: tuple[Path, ...]
    currency: str | None
    outcomes: tuple[CaseResult, ...] = ()
    ways: tuple[FlowControlOption, ...] = ()
    impeller: float | None = None  # of today's first pump
    provenance: Provenance = field(default_factory=Provenance)

    @property
    def shown_as(self) -> tuple[ReportSpec, bool]:
        return self.brief.spec.report, True


def design(spec: StudySpec, origin: Origin) -> DesignResult:
    brief = make_brief(spec, origin)
    catalogue = Catalogue(
        brief.spec, origin, efficiency_if_none=brief.asked.pump_efficiency or "by size"
    )
    sizing = size(brief, origin, catalogue) if brief.flow else None
    spec = sizing.spec if sizing else brief.spec
    title = spec.name or (
        origin.path.name if origin.path else say("Station {name}", name=brief.name)
    )
    inputs = [origin.path, *catalogue.paths, *(sizing.paths if sizing else ())]
    found = [*brief.findings, *catalogue.findings, *(sizing.findings if sizing else ())]
    system = system_builder(spec, origin).build(brief.count, brief.today.suction.head)
    currency, outcomes, ways = (
        sizing.currency if sizing else None,
        list[CaseResult](),
        list[FlowControlOption](),
    )
    impeller = None
    if brief.today.pump:
        runner = YearRunner(spec, origin, catalogue)
        if not brief.has_duty:
            assert isinstance(runner.source.runner, PipelineRunner)
            runner.source.runner.volume = None
        work = CaseRunner(spec.model_copy(update={"economics": None}), runner, today_only=True)
        outcomes = [today := work.baseline(None)]
        outcomes += [work.outcome(x, work.against(x, today), None) for x in runner.source.cases[1:]]
        ways = FlowControlOptions(brief, catalogue, work, today).each() if brief.flow else []
        unsaid = (*_UNSAID, *[Code.DUTY_ASSUMED] * (not brief.has_duty))
        own = tuple(x for x in today.findings if x.code not in unsaid)
        outcomes[0] = with_findings(replace(today, findings=own), *_against_the_flow(brief, today))
        inputs += runner.paths
        currency, impeller = (
            runner.accounts.tariffs.currency,
            catalogue.sheet(brief.pumps[0]).impeller,
        )
    else:
        found += check_unpumped(brief, system, origin)
    paths = tuple(x.resolve() for x in inputs if x)
    parts = tuple(outcomes), tuple(ways), impeller, provenance(origin, filter(None, inputs[1:]))
    return DesignResult(brief, title, system, sizing, worst_first(found), paths, currency, *parts)


def _against_the_flow(brief: DesignRequirements, today: CaseResult) -> Iterator[Finding]:
    assert today.piped
    if brief.flow and 0 < (flow := today.piped.point.flow) < 0.995 * brief.flow:
        message = say(
            "As it stands the station gives {flow:,.4g flow}, short of the design flow of "
            "{wanted:,.4g flow bare}. Use a larger pump, more pumps or a wider pipe.",
            flow=flow * HOUR,
            wanted=brief.flow * HOUR,
        )
        yield Finding(Code.BELOW_DESIGN_FLOW, "warning", message)
    train = today.piped.train
    for count in range(1, len(train.units)) if brief.flow and not train.system.series else ():
        if (flow := train.free(train.everyone[:count], 1.0).flow) >= (brief.flow or 0.0):
            message = say(
                "With only {count} of its {total} pumps the station gives {flow:,.4g flow}. The "
                "three ways run them all: try count = {count}.",
                count=count,
                total=len(train.units),
                flow=flow * HOUR,
            )
            yield Finding(Code.FEWER_PUMPS_DO, "warning", message)
            return
