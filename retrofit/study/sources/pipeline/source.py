"""One case, taken through a day on its pipeline."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from retrofit.control.plan import ControlLog, Limits, SetpointControl
from retrofit.core.arrays import Array
from retrofit.core.findings import worst_first
from retrofit.core.units import DAY
from retrofit.measurements.log import FlowLog
from retrofit.network.analysis.control_performance import check_hold
from retrofit.network.editing.changes import StationSetup
from retrofit.piping.operating_point import SteadyState
from retrofit.station.duty import Duty
from retrofit.station.operation import Operation, operate
from retrofit.study.results.case_result import CaseResult, PipelineDuty
from retrofit.study.scenarios.cases import Case
from retrofit.study.scenarios.station_table import Station
from retrofit.study.schema.daily_duty import (
    DailyHours,
    daily_volume,
    in_order_of_use,
    on_the_clock,
    seconds_a_day,
)
from retrofit.study.schema.study import StudySpec
from retrofit.study.sources.intakes import piped_intake
from retrofit.study.sources.log import checks as log_checks
from retrofit.study.sources.network.evaluate import judged
from retrofit.study.sources.pipeline import checks
from retrofit.study.sources.pipeline.regulation import Regulator

# From, to, the state, and the flow that is asked of it (NaN, if only the day's volume is).
Stint = tuple[float, float, SteadyState | None, float]


class PipelineRunner:
    """Every case lifts the same `volume` a day, for as long as it takes. None is no such rule."""

    def __init__(self, spec: StudySpec, limits: Limits, baseline: Case) -> None:
        assert spec.system
        self._spec, self._system, self._limits = spec, spec.system, limits
        self.volume: float | None = spec.system.daily_volume
        if spec.system.flows:
            self.volume = daily_volume(spec.system.flows)
        elif self.volume is None:
            self.volume = self.day(baseline).delivered_m3 or None

    def as_it_was(self, baseline: CaseResult) -> CaseResult:
        return baseline

    def baseline(self, case: Case, progress: object) -> CaseResult:
        outcome = self.outcome(case, None)
        assert outcome.piped
        found = checks.check_duty(self._spec, outcome.piped)
        return replace(outcome, findings=worst_first((*outcome.findings, *found)))

    def outcome(
        self, case: Case, baseline: CaseResult | None, progress: object = None
    ) -> CaseResult:
        ((name, station),) = case.stations.items()
        day = self.day(case)
        operations = {
            link: self._operation(day, station, i) for i, link in enumerate(station.setup.links)
        }
        missed = [
            *checks.check_day(day, station.setup, self._limits),
            *log_checks.check_limits(day, self._limits),
            *(finding for held in day.held for finding in check_hold(day, held)),
        ]
        status, findings = judged(operations, missed, self._spec)
        # What it cannot pump is billed at its own kWh per m³, so that less water is no saving.
        owed = {link: day.owing * x.energy_kwh for link, x in operations.items()}
        return CaseResult(
            case=case,
            status=status,
            findings=worst_first(checks.as_piped(findings, day, baseline)),
            logged=day,
            units={name: tuple(operations)},
            operations=operations,
            prices=dict.fromkeys(operations, np.zeros_like(day.flow)),
            owed_kwh=owed,
        )

    def day(self, case: Case) -> PipelineDuty:
        assert case.system
        (station,) = case.stations.values()
        setup, growth = station.setup, 1 + case.network_changes.demand_growth
        regulator, volume = Regulator(setup, case.system), self.volume and self.volume * growth
        stints = sorted(
            self._by_table(regulator, growth)
            if self._system.flows
            else self._by_hours(regulator, setup, volume),
            key=lambda x: x[0],
        )
        starts, ends, points, asked = zip(*_with_rests(stints), strict=True)
        start, length = np.array(starts), np.subtract(ends, starts)
        flow = np.array([x.flow if x else 0.0 for x in points])
        head, discharge = np.array(
            [
                (x.head, regulator.train.discharge(x)) if x and x.flow else (np.nan,) * 2
                for x in points
            ]
        ).T
        held: tuple[ControlLog, ...] = ()
        if setup.hold:
            held = (_held(setup.hold, regulator, start, points, np.array(asked)),)
        log, short = (
            FlowLog(start, length, "", 0.0, False, flow, {}),
            (volume or 0.0) - flow @ length,
        )
        return PipelineDuty(
            *(start, length, log, flow, head, discharge - head, held),
            train=regulator.train,
            points=points,
            asked=np.array(asked),
            short_m3=float(short) if volume and short > 1e-9 * volume else 0.0,
        )

    def _by_table(self, regulator: Regulator, growth: float) -> Iterator[Stint]:
        assert self._system.flows
        for start, end, flow in on_the_clock(self._system.flows):
            if flow and end > start:
                yield start, end, regulator.delivering(flow * growth, start), flow * growth

    def _by_hours(
        self, regulator: Regulator, setup: StationSetup, volume: float | None
    ) -> Iterator[Stint]:
        hours = self._system.hours or DailyHours()
        changes = setup.hold.setpoint.changes_s if setup.hold else []
        settled, left = (
            cache(regulator.settled),
            volume or seconds_a_day(hours, setup.stops) or hours.seconds,
        )
        for start, end in in_order_of_use(hours, setup.stops, changes):
            if left <= 1e-9 * (volume or DAY):
                return
            point = settled(start if changes else 0.0)
            rate = point.flow if volume else 1.0
            seconds = end - start if rate * (end - start) <= left * (1 + 1e-9) else left / rate
            left -= rate * seconds
            yield start, start + seconds, point, np.nan

    def _operation(self, day: PipelineDuty, station: Station, place: int) -> Operation:
        train = day.train
        flow, head, speed, lost = np.array(
            [
                (x.flows[place], x.heads[place], x.speeds[place], train.suction_loss(x, place))
                if x
                else (0.0,) * 4
                for x in day.points
            ]
        ).T
        running = flow > 0
        masks = running, (speed > 0) & ~running, running & (head < 0)
        intake = piped_intake(station.suction, self._spec.site, train.system.lift, lost)
        duty = Duty(day.start_s, day.length_s, flow, head, speed, *masks)
        return operate(train.units[place].pump_set, duty, intake)


def _with_rests(stints: list[Stint]) -> Iterator[Stint]:
    now = 0.0
    for stint in stints:
        if stint[0] > now + 1e-6:
            yield now, stint[0], None, np.nan
        yield stint
        now = stint[1]
    if now < DAY - 1e-6:
        yield now, DAY, None, np.nan


def _held(
    hold: SetpointControl,
    regulator: Regulator,
    start: Array,
    points: tuple[SteadyState | None, ...],
    asked: Array,
) -> ControlLog:
    def row(point: SteadyState | None) -> tuple[float, ...]:
        if point is None:
            return np.nan, np.nan, 0.0, 0.0
        varied = any(regulator.train.units[i].varied for i in point.lineup)
        speed = point.speed if varied else np.nan
        return regulator.held_value(point), speed, len(point.lineup), point.flow

    value, speed, count, flow = np.array([*map(row, points)]).T
    setpoint = hold.setpoint.along(start, flow)
    if hold.kind == "flow":
        setpoint = np.where(np.isnan(asked), setpoint, asked)
    none = np.zeros(len(start), int)
    return ControlLog(hold, value, setpoint, none, speed, count, none, none[:0], [], None)
