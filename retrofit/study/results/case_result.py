"""All that is known of one case, from its simulation to its appraisal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from retrofit.billing.bill import AnnualTotals, CaseBill
from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, rules_out, worst_first
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.equipment.pump import PumpModel
from retrofit.finance.appraisal import Appraisal
from retrofit.finance.costs import BatchCosts, Costs, LifeCycleCosts
from retrofit.finance.lifecycle import LifeCycleResult
from retrofit.measurements.loggers import LoggerAgreement
from retrofit.measurements.scada.agreement import TagAgreement
from retrofit.network.analysis.service import ZoneService
from retrofit.network.analysis.storage import StorageBalance
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.simulation.record import Simulation
from retrofit.station.checks import is_driven_past_curve
from retrofit.station.operation import Operation, PumpUnit
from retrofit.study.results.checks import CheckResult
from retrofit.study.results.delivery import Delivery
from retrofit.study.results.energy import EnergyBalance
from retrofit.study.results.over_the_life import (
    Increment,
    Risk,
    StationWear,
)
from retrofit.study.results.real_bill import RealBillItem
from retrofit.study.results.settled_year import SettledYear
from retrofit.study.results.station_duty import LogDuty, PipelineDuty
from retrofit.study.scenarios.cases import Case

Status = Literal["ok", "infeasible", "failed"]
STATUSES: tuple[Status, ...] = get_args(Status)  # best first
# What a year of running comes to.
YEARLY = ("energy", "other_charges", "water", "kwh")


@dataclass(frozen=True)
class CaseTotals:
    """What a comparison needs of a case, or of many candidates at once."""

    year: AnnualTotals
    peak_kw: Array
    leakage_m3: Array  # a year
    costs: Costs | BatchCosts
    life_costs: LifeCycleCosts | None = None

    def yearly(self, water_value: float) -> Array:
        """Return a year's running costs and kWh, with YEARLY as the first axis."""
        energy, water = self.year.energy_dependent_cost, water_value * self.leakage_m3
        return np.array([energy, self.year.cost - energy, water, self.year.kwh])


@dataclass(frozen=True)
class CaseResult:
    """What is known of the baseline or of one scenario. Each stage returns a fuller copy.

    The source fills in the hydraulics and powers, billing adds `bill`, and the comparison adds
    `savings` and the appraisal. A failed case has no bill, and one that is not comparable has no
    savings.
    """

    case: Case
    status: Status
    findings: tuple[Finding, ...]

    # From the source of duty, for one period.
    scenario_model: ScenarioModel | None = None
    run: Simulation | None = None
    log_duty: LogDuty | None = None
    units: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by station
    operations: Mapping[str, Operation] = field(default_factory=dict)
    prices: dict[str, Array] = field(default_factory=dict)  # of a kWh, by pump and step
    owed_kwh: dict[str, float] = field(default_factory=dict)  # to storage, by pump
    water: StorageBalance | None = None
    delivery: Delivery | None = None  # over the long run, if there is one
    energy: EnergyBalance | None = None
    zones: tuple[ZoneService, ...] = ()
    loggers: tuple[LoggerAgreement, ...] = ()
    scada: tuple[TagAgreement, ...] = ()
    brief: bool = False  # it has only the findings that decide its status or rule it out

    # From the year.
    period: str = ""
    own_status: Status | None = None  # of the first period alone, where there are others
    days: int = 365  # of the year, that this period stands for
    periods: tuple["CaseResult", ...] = ()  # those that stand for the rest, which have no bill
    bill: CaseBill | None = None
    settled: SettledYear | None = None
    unsettled: bool = False  # a long run was due, and halted too soon to give a year
    real_bill: tuple[RealBillItem, ...] = ()

    # From the comparison and the appraisal.
    checks: tuple[CheckResult, ...] = ()
    savings: dict[str, float | None] = field(default_factory=dict)  # by result key
    kwh_band: float | None = 0.0  # the half-width of the kWh that it saves in a year
    demand_checked: bool = False  # it was run again with more and with less demand
    life_costs: LifeCycleCosts | None = None
    wear: tuple[StationWear, ...] = ()
    outgrown_in: int | None = None  # the first year whose demand it cannot serve
    life_cycle: LifeCycleResult | None = None
    increment: Increment | None = None
    risk: Risk | None = None
    # By pump, once asked for: a year's log makes them slow, and every form of output needs them.
    totals: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def steps(self) -> Simulation | LogDuty | None:
        """The time steps of the period, from any source, or None for a case that failed."""
        return (self.run or self.log_duty) if self.status != "failed" else None

    @property
    def pipeline_duty(self) -> PipelineDuty | None:
        """The day on the pipeline, if that is the source of duty."""
        return self.log_duty if isinstance(self.log_duty, PipelineDuty) else None

    @property
    def owed_m3(self) -> dict[str, float]:
        """The volume that each pump has still to lift, which the year's figures count."""
        if day := self.pipeline_duty:
            return {name: day.owing * x.duty.volume_m3 for name, x in self.operations.items()}
        return self.water.owed if self.water else {}

    @property
    def annual_saving(self) -> float | None:
        """The yearly saving against the baseline, with the value of any water that is saved."""
        return self.savings.get("annual_saving")

    @property
    def appraisal(self) -> Appraisal | None:
        """The NPV, IRR and payback, if the study has economics and the case is comparable."""
        return self.life_cycle.appraisal if self.life_cycle else None

    @property
    def each_period(self) -> tuple["CaseResult", ...]:
        """The result of each period of the year, with this one first."""
        return (self, *self.periods)

    @property
    def named_findings(self) -> list[Finding]:
        """The findings, each after the name of its period."""
        where = say('In period "{name}": ', name=self.period)
        return [replace(x, message=where + x.message) for x in self.findings]

    @cached_property
    def pump_units(self) -> Mapping[str, PumpUnit]:
        """Each pump with its motor and drive. A long log's operations are slow to look up."""
        return {name: x.unit for name, x in self.operations.items()}

    @cached_property
    def pump_kwh(self) -> Mapping[str, float]:
        """The input energy of each pump over the period."""
        return {name: x.energy_kwh for name, x in self.operations.items()}

    @cached_property
    def energy_kwh(self) -> float:
        """The input energy of all pumps over the period."""
        return sum(self.pump_kwh.values(), 0.0)

    @cached_property
    def input_kw(self) -> Array:
        """The input power of all pumps together, at each step."""
        assert self.steps
        nothing = np.zeros(len(self.steps.start_s))
        return sum((x.input_kw for x in self.operations.values()), nothing)

    def case_totals(self) -> CaseTotals:
        """Return the totals that a comparison needs. The case must have a bill."""
        assert self.bill
        peak, leakage = np.asarray(self.bill.peak_kw), np.asarray(self.annual_leakage_m3)
        return CaseTotals(self.bill.year, peak, leakage, self.case.costs, self.life_costs)

    def yearly(self, water_value: float) -> Array:
        """Return a year's running costs and kWh, in the order of YEARLY."""
        return self.case_totals().yearly(water_value)

    def changed_stations(self, baseline: "CaseResult") -> list[str]:
        """Name the stations that this case alters, or all of them if it alters their network."""
        ours, today = self.case, baseline.case
        if (ours.network_changes, ours.system) != (today.network_changes, today.system):
            return list(ours.stations)
        pairs = ((name, x, today.stations[name]) for name, x in ours.stations.items())
        return [name for name, now, before in pairs if now is not before and now != before]

    def check_figure(self, key: str) -> float | None:
        """Return the value that one of its checks gives a result key, if any does."""
        return next((x.figures[key] for x in self.checks if key in x.figures), None)

    def station_of(self, pump: str) -> str | None:
        """Return the name of a pump's station, if it is in one."""
        return next((name for name, pumps in self.units.items() if pump in pumps), None)

    @property
    def estimated(self) -> bool:
        """Whether any of its pumps has generic curves in place of a maker's."""
        pumps = (x.pump for x in self.pump_units.values())
        return any(isinstance(x, PumpModel) and x.estimated for x in pumps)

    @property
    def annual_leakage_m3(self) -> float:
        """The volume that leaks in a year, over all the periods."""
        return sum((x.delivery.leaked * x.days * DAY for x in self.each_period if x.delivery), 0.0)

    @property
    def simulated_days(self) -> float:
        """How long the year's figures were simulated or logged for, in all its periods."""
        return sum(
            x.settled.days if x.settled else float(x.steps.length_s.sum()) / DAY if x.steps else 0.0
            for x in self.each_period
        )

    def running_share(self, pump: str) -> float:
        """Return the share of the time that a pump runs in this period, or in its long run."""
        if self.delivery:
            return self.delivery.pumps[pump].running
        duty = self.operations[pump].duty
        seconds = self.log_duty.log.weighted_s if self.log_duty else duty.length_s
        return float(seconds[duty.running].sum() / seconds.sum())

    @property
    def comparable(self) -> bool:
        """Whether it does the baseline's job, so that the difference in bills is a saving."""
        return all(finding.code != Code.NOT_COMPARABLE for finding in self.findings)

    @property
    def recommendable(self) -> bool:
        """Whether no finding rules it out."""
        return not any(map(rules_out, self.findings))

    @property
    def is_stress_case(self) -> bool:
        """Whether it changes the demand, which makes it a test and not an option."""
        return bool(self.case.network_changes.demand_growth)

    @property
    def competes(self) -> bool:
        """Whether it may be put forward."""
        sound = self.status == "ok" and self.bill is not None and self.recommendable
        return sound and not self.is_stress_case

    @property
    def pumps_past_curve(self) -> list[str]:
        """The pumps that are driven beyond the end of their head curve."""
        return [name for name, x in self.operations.items() if is_driven_past_curve(x.duty)]


def with_findings(outcome: CaseResult, *findings: Finding) -> CaseResult:
    """Return a result with these findings added, the most severe first."""
    if not findings:
        return outcome
    return replace(outcome, findings=worst_first((*outcome.findings, *findings)))


def with_periods(first: CaseResult, others: Sequence[CaseResult]) -> CaseResult:
    """Join a case's periods. It takes the worst status, and each doubt only once."""
    if not (others or first.own_status):
        return first
    said = {x.code for x in first.findings if x.severity != "error"}
    found = (
        x for y in others for x in y.named_findings if x.severity == "error" or x.code not in said
    )
    status = max((x.status for x in (first, *others)), key=STATUSES.index)
    own = first.own_status or first.status if others else None
    whole = replace(first, status=status, own_status=own, periods=tuple(others))
    return with_findings(whole, *found)
