"""One case, taken from its simulation to its bill."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from retrofit.economics.appraisal import Appraisal
from retrofit.economics.bill import Bill, Load, bill
from retrofit.equipment.fit import Array
from retrofit.equipment.pump import Pump
from retrofit.field.log import Log
from retrofit.field.loggers import Agreement
from retrofit.findings import Finding, worst_first
from retrofit.network import checks
from retrofit.network.held import Held
from retrofit.network.holding import check_hold
from retrofit.network.plan import Limits, within
from retrofit.network.pressures import CUT_OFF_M
from retrofit.network.recorder import Simulation
from retrofit.network.refit import Refitted
from retrofit.network.service import Service
from retrofit.network.storage import Balance, balance
from retrofit.station.checks import check_operations, overrun
from retrofit.station.duty import Steps
from retrofit.station.operation import Operation, PumpSet, operate
from retrofit.station.suction import Suction
from retrofit.study.cases import Case
from retrofit.study.energy import EnergyBalance, check_balance, energy_balance
from retrofit.study.intakes import modelled_intake
from retrofit.study.real_bill import BillLine
from retrofit.study.schema import StudySpec, TariffSpec
from retrofit.units import HOUR, WATER_WEIGHT, YEAR

Status = Literal["ok", "infeasible", "failed"]


@dataclass(frozen=True)
class Logged(Steps):
    """A station along a logger's flows. Heads are NaN while it stands."""

    log: Log
    flow: Array
    head: Array
    suction: Array | float
    held: tuple[Held, ...]
    unsound: bool = False  # it leans on curves that the meter contradicts
    summary: dict[str, Any] | None = None  # of the log, on the baseline

    @property
    def discharge(self) -> Array:
        return self.head + self.suction

    @property
    def pumped_m3(self) -> float:
        return float(self.flow @ self.length_s)


@dataclass(frozen=True)
class Ageing:
    """One station's wear over the life. The names are result keys, but for `extra`."""

    station: str
    running_hours: float
    hours_a_year: float
    annual_cost_of_wear: float
    best_interval_h: float | None
    best_interval_years: float | None
    overhaul_years: list[float]
    serves_until_h: float | None
    fails_in_year: int | None
    extra: Array  # by year from 0: overhauls, and the bill beyond today's


@dataclass(frozen=True)
class Outcome:
    """A failed case has no bill. Savings are None until a comparison can be trusted."""

    case: Case
    status: Status
    findings: tuple[Finding, ...]
    refitted: Refitted | None = None
    run: Simulation | None = None
    logged: Logged | None = None
    units: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by station
    operations: Mapping[str, Operation] = field(default_factory=dict)
    loads: dict[str, Load] = field(default_factory=dict)
    bill: Bill | None = None
    water: Balance | None = None
    energy: EnergyBalance | None = None
    zones: tuple[Service, ...] = ()
    loggers: tuple[Agreement, ...] = ()
    real_bill: tuple[BillLine, ...] = ()
    ageing: tuple[Ageing, ...] = ()
    annual_saving: float | None = None  # with the water's value in it
    annual_water_saved_m3: float | None = None
    annual_water_value: float | None = None
    demand_reduction_kw: float | None = None
    appraisal: Appraisal | None = None
    # By pump, once asked for: a year's log makes them slow, and every form of output needs them.
    totals: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def steps(self) -> Simulation | Logged | None:
        """None for a case that failed."""
        return (self.run or self.logged) if self.bill else None

    def station_of(self, pump: str) -> str | None:
        return next((name for name, pumps in self.units.items() if pump in pumps), None)

    @property
    def estimated(self) -> bool:
        return any(
            isinstance(x.unit.pump, Pump) and x.unit.pump.estimated
            for x in self.operations.values()
        )

    def volumes(self, station: str) -> tuple[float, float, float]:
        """The m³ that a station pumped, that it still owes, and that its idle hours could add."""
        pumped = owed = spare = 0.0
        if not (self.run and self.water):
            return pumped, owed, spare
        stops = self.case.stations[station].refit.stops
        clock = (self.run.network.clock_s(int(time)) for time in self.run.start_s)
        allowed = np.array([not within(stops, time) for time in clock])
        for name, operation in self.operations.items():
            if self.station_of(name) == station:
                duty = operation.duty
                pumped += duty.volume_m3
                owed += self.water.owed[name]
                spare += float(duty.flow.max()) * duty.seconds((duty.speed == 0) & allowed)
        return pumped, owed, spare

    @property
    def annual_leakage_m3(self) -> float:
        run = self.run
        return float(run.ledger.leaked_m3.sum() * YEAR / run.length_s.sum()) if run else 0.0

    @property
    def recommendable(self) -> bool:
        return all(
            finding.code not in ("cannot_keep_up", "equipment_unfit") for finding in self.findings
        )

    @property
    def pumps_past_curve(self) -> list[str]:
        return [name for name, x in self.operations.items() if overrun(x.duty)]


def evaluate(
    case: Case,
    refitted: Refitted,
    run: Simulation,
    baseline: Simulation | None,
    spec: StudySpec,
    limits: Limits,
) -> Outcome:
    """`baseline` is its finished run, if there is one to deliver as much as."""
    if run.halt is not None:
        findings = [Finding("halted", "error", run.halt), *refitted.findings]
        return Outcome(case, "failed", worst_first(findings), refitted, run)
    network, tariff = run.network, spec.tariff
    units = {name: PumpSet(network.pumps[name].efficiency) for name in run.duties}
    units |= refitted.pump_sets
    suctions = {x: case.stations[y].suction for y, pumps in refitted.units.items() for x in pumps}
    operations = {}
    for name, unit in units.items():
        duty = run.duties[name]
        intake = modelled_intake(suctions.get(name, Suction()), spec.site, network, name, duty)
        operations[name] = operate(unit, duty, intake)
    loads, water = {}, balance(run, baseline)
    for name, owed_m3 in water.owed.items():
        price = network.prices(name, run.start_s)
        if tariff.energy is not None:
            price = np.full_like(price, tariff.energy)
        owed_kwh = owed_m3 * _kwh_per_m3(operations[name])
        loads[name] = Load(operations[name].input_kw, price, owed_kwh)
    billed = bill(run.length_s, list(loads.values()), demand_price(tariff, network.demand_price))
    energy = energy_balance(operations.values(), run.ledger)
    missed = [
        *checks.check_limits(run, limits),
        *checks.check_velocities(run, limits),
        *(finding for held in run.held for finding in check_hold(run, held)),
        *(finding for x in case.stations.values() if x.futile for finding in x.findings),
    ]
    findings = [
        *checks.check_solution(run),
        *checks.check_tanks(run),
        *check_balance(energy),
        *checks.check_storage(
            run, water, billed.energy_kwh, sum(x.owed_kwh for x in loads.values())
        ),
        *refitted.findings,
    ]
    status, found = judged(operations, missed, spec)
    return Outcome(
        case=case,
        status=status,
        findings=worst_first((*found, *findings)),
        refitted=refitted,
        run=run,
        units=refitted.units,
        operations=operations,
        loads=loads,
        bill=billed,
        water=water,
        energy=energy,
    )


def judged(
    operations: Mapping[str, Operation], missed: list[Finding], spec: StudySpec
) -> tuple[Status, list[Finding]]:
    """`missed` are the findings about setpoints and limits, to which the pumps' own are added."""
    margin = spec.limits.min_npsh_margin
    doubts = list(check_operations(operations, margin))
    limited = [x for x in doubts if x.code == "npsh_margin" and margin is not None]
    past_curve = any(overrun(x.duty) for x in operations.values())
    feasible = not past_curve and all(x.severity != "error" for x in (*missed, *limited))
    return "ok" if feasible else "infeasible", [*missed, *doubts]


def demand_price(tariff: TariffSpec, models_own: float) -> float:
    """A study that prices energy replaces the model's whole tariff, whose currency is unknown."""
    if tariff.demand is not None:
        return tariff.demand
    return models_own if tariff.energy is None else 0.0


def _kwh_per_m3(operation: Operation) -> float:
    duty = operation.duty
    if duty.volume_m3 > 1e-3:
        return operation.energy_kwh / duty.volume_m3
    # It never delivered, so take the lift that it faced, at its best efficiency.
    lift = max(float(np.average(duty.head, weights=duty.length_s)), 0.0)
    weight = WATER_WEIGHT * duty.specific_gravity
    return weight * min(lift, -CUT_OFF_M) / HOUR / operation.unit.pump.best_efficiency
