"""Bring a station to its design flow by speed, by trim and by throttling."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.equipment.affinity_laws import (
    LEAST_CUT,
    TrimRule,
    cut_trim_ratio,
    effective_trim_ratio,
)
from retrofit.equipment.drive import DriveModel
from retrofit.equipment.pump import trim_pump
from retrofit.network.editing.changes import StationSetup
from retrofit.network.toolkit.codes import LinkKind
from retrofit.piping.operating_point import bounded_root
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.catalogue.pumps import DEEP_TRIM
from retrofit.study.design.requirements import DesignRequirements
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.run.case_runner import CaseRunner
from retrofit.study.scenarios.modes.speed import FixedSpeed
from retrofit.study.scenarios.modes.throttle import Throttle
from retrofit.study.sources.pipeline.regulation import arrange_pumps

Kind = Literal["speed", "trim", "throttle"]

_SPEEDS = (0.1, 1.5)
_REACHED = 0.002


@dataclass(frozen=True)
class FlowControlOption:
    """One way to reach the design flow. One that cannot be done has a reason and no outcome.

    `ratio` is the speed or the diameter ratio of the affinity laws.
    """

    kind: Kind
    outcome: CaseResult | None = None
    why_not: str | None = None
    ratio: float | None = None
    cut: float | None = None  # of the catalogue's diameter
    impeller: float | None = None


class FlowControlOptions:
    """Works out each option from today's pumps and motors, all running, with no drive or valve."""

    def __init__(
        self,
        requirements: DesignRequirements,
        catalogue: Catalogue,
        runner: CaseRunner,
        today: CaseResult,
    ) -> None:
        assert requirements.flow
        assert today.case.system
        self._requirements, self._catalogue, self._runner, self._today = (
            requirements,
            catalogue,
            runner,
            today,
        )
        self._flow, self._system = requirements.flow, today.case.system
        self._station = today.case.stations[requirements.name]
        setup = self._station.setup
        modes = tuple(x for x in setup.modes if not x.regulates_flow)
        self._plain = replace(setup, modes=modes, drive=None, driven=())

    def each(self) -> list[FlowControlOption]:
        """Return the options of speed, trim and throttle, in that order."""
        return [self._by_speed(), self._by_trim(), self._by_throttle()]

    def _spare_head(self, setup: StationSetup) -> float:
        """Return the head in m that the pumps give beyond the system's, at the design flow."""
        train = arrange_pumps(setup, self._system)
        point = train.at(self._flow, train.all_pumps, setup.speed or 1.0)
        return point.given - point.needed

    def _ratio(
        self, make: Callable[[float], StationSetup], low: float, high: float
    ) -> float | None:
        """Find the ratio at which no head is spare, or None if none from `low` to `high` does."""
        ratio = bounded_root(lambda x: self._spare_head(make(x)), low, high)
        return ratio if abs(self._spare_head(make(ratio))) < 1e-6 else None

    def _run(
        self, option: FlowControlOption, setup: StationSetup, *found: Finding
    ) -> FlowControlOption:
        """Run an option as a case, and keep the findings that today's station does not have."""
        station = replace(self._station, setup=setup)
        case = replace(self._today.case, stations={self._requirements.name: station})
        outcome = self._runner.run_case(case, None)
        assert outcome.pipeline_duty
        if abs(outcome.pipeline_duty.point.flow / self._flow - 1) > _REACHED:
            why = say("the point is left of the curve's peak, and the flow would not stay there")
            return replace(option, why_not=why)
        own = tuple(
            x for x in outcome.findings if x not in self._today.findings or x.severity == "error"
        )
        outcome = replace(outcome, case=replace(case, name=option.kind), findings=own)
        return replace(option, outcome=with_findings(outcome, *found))

    def _by_speed(self) -> FlowControlOption:
        speed = self._ratio(lambda x: self._plain.with_mode(FixedSpeed(x)), *_SPEEDS)
        if speed is None:
            return FlowControlOption(
                "speed", why_not=say("no speed from 10 % to 150 % gives that flow")
            )
        drive, asked, found = (
            self._station.setup.drive or DriveModel(),
            self._requirements.asked,
            [],
        )
        if "drive_efficiency" in asked.model_fields_set:
            drive = replace(drive, efficiency=asked.drive_efficiency)
        if not drive.min_speed <= speed <= drive.max_speed * (1 + _REACHED):
            message = say(
                "It needs {speed:.1%} of rated speed, outside the drive's {low:.0%} to {high:.0%}. "
                "Ask the makers whether pump and motor can run there.",
                speed=speed,
                low=drive.min_speed,
                high=drive.max_speed,
            )
            found.append(Finding(Code.SPEED_BEYOND_DRIVE, "warning", message))
        drive = replace(drive, min_speed=_SPEEDS[0], max_speed=_SPEEDS[1])
        setup = replace(self._plain, drive=drive).with_mode(FixedSpeed(speed))
        return self._run(FlowControlOption("speed", ratio=speed), setup, *found)

    def _trimmed(self, ratio: float) -> StationSetup:
        cut = {x: x and trim_pump(x, ratio) for x in set(self._plain.pumps)}
        return replace(self._plain, pumps=tuple(cut[x] for x in self._plain.pumps))

    def _trim_rule(self, pump: str) -> TrimRule:
        line = [x for _, x, _ in self._catalogue.pumps.lineage(pump, ())]
        return next(
            (x for x in line[::-1] if "trim_rule" in x.model_fields_set), line[-1]
        ).trim_rule

    def _by_trim(self) -> FlowControlOption:
        if short := self._shortfall():
            why = say("{short}, and a trim only lowers the head", short=short)
            return FlowControlOption("trim", why_not=why)
        if (ratio := self._ratio(self._trimmed, 0.3, 1.0)) is None:
            return FlowControlOption("trim", why_not=say("no trim brings the flow so low"))
        cuts, found = {}, []
        for name in self._requirements.pumps:
            sheet, rule = self._catalogue.sheet(name), self._trim_rule(name)
            cuts[name] = cut = cut_trim_ratio(effective_trim_ratio(sheet.cut, rule) * ratio, rule)
            if cut < LEAST_CUT[rule]:
                why = say(
                    "the impeller would be cut to {cut:.1%} of its full size, and {rule} holds "
                    "down to {least:.0%}",
                    cut=cut,
                    rule=say("{name}'s rule", name=rule.title()),
                    least=LEAST_CUT[rule],
                )
                return FlowControlOption("trim", why_not=why, ratio=ratio)
        if (cut := min(cuts.values())) < DEEP_TRIM:
            message = say(
                "A cut to {cut:.0%} loses a few points of efficiency, which are not counted here. "
                "Ask the maker for that impeller's curves.",
                cut=cut,
            )
            found.append(Finding(Code.DEEP_TRIM, "warning", message))
        impeller = sheet.impeller / sheet.cut * cut if len(cuts) == 1 and sheet.impeller else None
        option = FlowControlOption("trim", ratio=ratio, cut=cut, impeller=impeller)
        return self._run(option, self._trimmed(ratio), *found)

    def _by_throttle(self) -> FlowControlOption:
        if short := self._shortfall():
            why = say("{short}, and a valve only takes head away", short=short)
            return FlowControlOption("throttle", why_not=why)
        valve = Throttle(LinkKind.FCV, self._flow)
        return self._run(FlowControlOption("throttle"), self._plain.with_mode(valve))

    def _shortfall(self) -> str | None:
        """Say how far the pumps fall short of the design point, or None if they reach it."""
        if (spare := self._spare_head(self._plain)) > -1e-6:
            return None
        return say(
            "at {flow:,.4g flow} the pumps are {head:,.3g head} short",
            flow=self._flow * HOUR,
            head=-spare,
        )
