"""The source of duty that pumps the flows of a logger's file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from retrofit.control.dispatch import Dispatch, ParallelPumps
from retrofit.control.plan import ControlLog, Limits, SetpointControl
from retrofit.control.staging import distinct_lineups
from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, worst_first
from retrofit.core.phrases import say
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.measurements.log import FlowLog
from retrofit.network.analysis.control_performance import check_setpoint
from retrofit.station.duty import Duty
from retrofit.station.operation import Operation, PumpUnit, SharedOperations
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.station_duty import LogDuty
from retrofit.study.scenarios.cases import Case, CaseBuilder
from retrofit.study.scenarios.single_station import pump_unit_at, starting_order
from retrofit.study.scenarios.station_table import Station
from retrofit.study.sources.base import DutySource, judge_operations
from retrofit.study.sources.intakes import Site, logged_intake
from retrofit.study.sources.log import checks

# Where the log counts the pumps, others are run in the fewest that give this much of today's head.
_NEARLY = 0.95


@dataclass(frozen=True)
class _LogSolution:
    """A station's heads and powers along the log."""

    logged: LogDuty
    operations: SharedOperations

    @property
    def input_kw(self) -> Array:
        return np.asarray(sum(x.input_kw for x in self.operations.values()))


class LogSource(DutySource):
    """Every case pumps the logged flows, and finds its heads and powers from its own curves.

    With a measured baseline, the powers of cases that keep today's pumps are scaled to the meter.
    """

    sweep_method = "log"
    description = say(
        "The logged flow is the duty of every scenario. Each finds its own head, speed and "
        "number of pumps for that flow."
    )
    has_export = False
    log: FlowLog

    def __init__(
        self,
        log: FlowLog,
        builder: CaseBuilder,
        cases: list[Case],
        limits: Limits,
        site: Site,
        *,
        growth_factor: float,
        measured_baseline: bool,
    ) -> None:
        super().__init__(log.source, builder, cases, limits, site)
        self.log, self._growth = log, growth_factor
        (self._today,) = cases[0].stations.values()
        self._meter = log.others.get("power") if measured_baseline else None
        self._known_head, self._counted = log.head, log.others.get("running")
        self._scale: Array | None = None
        self._notes: list[Finding] = []
        self._as_logged = self._solve(self._today, 1.0)
        if self._meter is not None and self._today.setup.pumps[0]:
            if self._counted is None and not self._today.setup.hold:
                self._count_by(self._meter)
            kw = self._as_logged.input_kw
            self._scale = np.where(kw > 0, self._meter / np.where(kw > 0, kw, 1.0), 1.0)
        self._curves_kw = self._as_logged.input_kw
        heads = [x for x in (log.head, self._as_logged.logged.head) if x is not None]
        self._known_head = np.fmin.reduce(heads)

    def _count_by(self, meter: Array) -> None:
        """Take the number of running pumps from the power, if that fits far better than all do."""
        log, most = self.log, len(self._today.setup.links)
        with_all = np.nan_to_num(np.abs(self._as_logged.input_kw - meter))
        least, counts = with_all, np.full(len(meter), most)
        for count in range(1, most):
            self._counted = np.full(len(meter), float(count))
            tried = self._solve(self._today, 1.0)
            miss = np.where(tried.logged.head > 0, np.abs(tried.input_kw - meter), np.inf)
            counts[miss < least] = count
            least = np.minimum(least, miss)
        seconds, self._counted = log.length_s * (log.flow > 0), None
        if least @ seconds < 0.5 * with_all @ seconds:
            self._counted = counts.astype(float)
            self._as_logged = self._solve(self._today, 1.0)
            message = say(
                "Going by the logged power, fewer than all {count} pumps run {when}. If that is "
                "wrong, give a `running` column.",
                count=most,
                when=log.when(counts < most),
            )
            self._notes.append(Finding(Code.LOG_AGREEMENT, "info", message))

    def without_growth(self, baseline: CaseResult) -> CaseResult:
        if self._growth == 1:
            return baseline
        return self._run_at(baseline.case, 1 + baseline.case.network_changes.demand_growth)

    def false_savings(self, result: CaseResult, baseline: CaseResult) -> Iterator[str]:
        if result.log_duty and result.log_duty.unsound:
            yield say(
                "today's curves are too far from the logged power to say how these same pumps "
                'would run otherwise (mend them, or set baseline = "curves" in [log])'
            )

    def worse_service(self, result: CaseResult, baseline: CaseResult) -> Iterator[Finding]:
        assert result.log_duty and baseline.log_duty  # noqa: PT018
        return checks.worse_service(result.log_duty, baseline.log_duty, self.limits)

    def run_baseline(self, case: Case, progress: object = None) -> CaseResult:
        outcome = self.run_case(case, None)
        curves = self._as_logged if self._today.setup.pumps[0] else None
        summary, found = checks.against_the_log(
            self.log,
            curves.logged.head if curves else None,
            self._curves_kw if curves else None,
            measured=self._meter is not None,
        )
        assert outcome.log_duty
        return replace(
            outcome,
            log_duty=replace(outcome.log_duty, summary=summary | {"growth_factor": self._growth}),
            findings=worst_first((*outcome.findings, *self.log.findings, *self._notes, *found)),
        )

    def run_case(
        self, case: Case, baseline: CaseResult | None, progress: object = None
    ) -> CaseResult:
        outcome = self._run_at(case, self._growth * (1 + case.network_changes.demand_growth))
        assert outcome.log_duty
        (station,) = case.stations.values()
        unsound = (
            self._scale is not None
            and not station.replaced
            and station.setup != self._today.setup
            and checks.far_from_the_meter(self.log, self._curves_kw)
        )
        return replace(outcome, log_duty=replace(outcome.log_duty, unsound=unsound))

    def _run_at(self, case: Case, growth: float) -> CaseResult:
        """Work out a case with the logged flows multiplied by `growth`."""
        ((name, station),) = case.stations.items()
        same = station == self._today and growth == 1
        solved = self._as_logged if same else self._solve(station, growth)
        logged, operations = solved.logged, solved.operations
        if self._scale is not None and not station.replaced:
            operations = operations.scaled(self._scale)
        missed = [
            *checks.check_limits(logged, self.limits),
            *(finding for held in logged.held for finding in check_setpoint(logged, held)),
        ]
        status, findings = judge_operations(operations, missed, self.limits)
        return CaseResult(
            case=case,
            status=status,
            findings=worst_first(findings),
            log_duty=logged,
            units={name: tuple(operations)},
            operations=operations,
            prices=dict.fromkeys(operations, np.broadcast_to(0.0, logged.flow.shape)),
        )

    def _solve(self, station: Station, growth: float) -> _LogSolution:
        """Choose a station's pumps and speeds at each reading, and work out their power."""
        log, setup = self.log, station.setup
        flow = log.flow * growth if growth != 1 else log.flow
        intake = logged_intake(station.suction, self.site, log)
        if not setup.pumps[0]:
            return self._metered(setup.station, intake.head)
        places = starting_order(setup)
        names = [setup.links[i] for i in places]
        units = [pump_unit_at(setup, i) for i in places]
        varied = [i for i, name in enumerate(names) if setup.drives(name)]
        bank = ParallelPumps(units, varied)
        held: tuple[ControlLog, ...] = ()
        if setup.hold:
            choice, record = self._hold(bank, setup.hold, units, flow, intake.head)
            held = (record,)
        else:
            choice = self._fixed(bank, station, flow)
        operated = dict(zip(names, bank.unit_operations(log, flow, choice, intake), strict=True))
        operations = SharedOperations({name: operated[name] for name in setup.links})
        head = np.where(flow > 0, choice.head, np.nan)
        logged = LogDuty(
            log.start_s, log.length_s, log, flow, head, intake.head, held, moment=log.moment
        )
        return _LogSolution(logged, operations)

    def _metered(self, name: str, suction: Array | float) -> _LogSolution:
        """Stand one unit in for a station of which only the meter is known."""
        log, on = self.log, self.log.flow > 0
        assert self._meter is not None
        head = np.where(on, np.nan if log.head is None else log.head, np.nan)
        never, kw = np.zeros_like(on), np.where(on, self._meter, 0.0)
        times, lift = (log.start_s, log.length_s), np.where(on, head, 0)
        duty = Duty(*times, log.flow, lift, on.astype(float), on, never, never)
        unknown = np.broadcast_to(np.nan, kw.shape)
        operation = Operation(PumpUnit(ModelEfficiency(1.0)), duty, unknown, unknown, kw)
        return _LogSolution(
            LogDuty(*times, log, log.flow, head, suction, (), moment=log.moment),
            SharedOperations({name: (operation, None)}),
        )

    def _fixed(self, bank: ParallelPumps, station: Station, flow: Array) -> Dispatch:
        """Choose how many pumps run at each reading, where no setpoint is held."""
        setup, counted = station.setup, self._counted
        speed, count = setup.speed or 1.0, len(setup.links)
        if counted is None:
            return bank.run_count(flow, np.full(len(flow), count, np.int16), speed)
        today = self._today.setup
        if (
            not station.replaced
            and (count, setup.speed) == (len(today.links), today.speed)
            and not today.hold
        ):
            return bank.run_count(
                flow, np.clip(np.nan_to_num(counted), 1, count).astype(np.int16), speed
            )
        known = np.full_like(flow, np.nan) if self._known_head is None else self._known_head
        return bank.run_fewest(flow, _NEARLY * known, speed)

    def _hold(
        self,
        bank: ParallelPumps,
        hold: SetpointControl,
        units: list[PumpUnit],
        flow: Array,
        suction: Array | float,
    ) -> tuple[Dispatch, ControlLog]:
        """Choose the pumps and the speed that hold the setpoint at each reading."""
        setpoint = hold.setpoint.along(self.log.clock_s, flow)
        beneath = suction if hold.quantity.fixes_pressure else 0.0
        least_power = hold.staging.rule == "least-power"
        lineups = distinct_lineups(units) if least_power else bank.lead_lag_lineups()
        limits = hold.min_speed, hold.max_speed
        choice = bank.hold_head(flow, setpoint - beneath, lineups, limits, least_power)
        on, none = flow > 0, np.broadcast_to(0, flow.shape)
        count = np.array([*map(len, lineups), 0], float)[choice.lineup]
        value, speed = (np.where(on, x, np.nan) for x in (choice.head + beneath, choice.speed))
        return choice, ControlLog(
            hold, value, setpoint, none, speed, count, none, none[:0], [], None
        )
