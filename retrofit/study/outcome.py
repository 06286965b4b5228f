"""One case, taken from its simulation to its bill."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from retrofit.economics.appraisal import Appraisal
from retrofit.economics.bill import Bill, Load, bill
from retrofit.field.loggers import Agreement
from retrofit.findings import Finding, worst_first
from retrofit.network import checks
from retrofit.network.holding import check_hold
from retrofit.network.plan import Limits, within
from retrofit.network.pressures import CUT_OFF_M
from retrofit.network.recorder import Simulation
from retrofit.network.refit import Refitted
from retrofit.network.service import Service
from retrofit.network.storage import Balance, balance
from retrofit.station.checks import check_operations, overrun
from retrofit.station.operation import Operation, PumpSet, operate
from retrofit.study.cases import Case
from retrofit.study.energy import EnergyBalance, check_balance, energy_balance
from retrofit.study.schema import TariffSpec
from retrofit.units import HOUR, WATER_WEIGHT, YEAR

Status = Literal["ok", "infeasible", "failed"]


@dataclass(frozen=True)
class Outcome:
    """A failed case has no bill. Savings are None until a comparison can be trusted."""

    case: Case
    status: Status
    findings: tuple[Finding, ...]
    refitted: Refitted | None = None
    run: Simulation | None = None
    operations: dict[str, Operation] = field(default_factory=dict)
    loads: dict[str, Load] = field(default_factory=dict)
    bill: Bill | None = None
    water: Balance | None = None
    energy: EnergyBalance | None = None
    zones: tuple[Service, ...] = ()
    loggers: tuple[Agreement, ...] = ()
    annual_saving: float | None = None  # with the water's value in it
    annual_water_saved_m3: float | None = None
    annual_water_value: float | None = None
    demand_reduction_kw: float | None = None
    appraisal: Appraisal | None = None

    def station_of(self, pump: str) -> str | None:
        units = self.refitted.units if self.refitted else {}
        return next((name for name, pumps in units.items() if pump in pumps), None)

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
    def keeps_up(self) -> bool:
        return all(finding.code != "cannot_keep_up" for finding in self.findings)

    @property
    def pumps_past_curve(self) -> list[str]:
        return [name for name, x in self.operations.items() if overrun(x.duty)]


def evaluate(
    case: Case,
    refitted: Refitted,
    run: Simulation,
    baseline: Simulation | None,
    tariff: TariffSpec,
    limits: Limits,
) -> Outcome:
    """`baseline` is its finished run, if there is one to deliver as much as."""
    if run.halt is not None:
        findings = [Finding("halted", "error", run.halt), *refitted.findings]
        return Outcome(case, "failed", worst_first(findings), refitted, run)
    network = run.network
    units = {name: PumpSet(network.pumps[name].efficiency) for name in run.duties}
    units |= refitted.pump_sets
    operations = {name: operate(unit, run.duties[name]) for name, unit in units.items()}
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
        *missed,
        *checks.check_solution(run),
        *checks.check_tanks(run),
        *check_balance(energy),
        *check_operations(operations),
        *checks.check_storage(
            run, water, billed.energy_kwh, sum(x.owed_kwh for x in loads.values())
        ),
        *refitted.findings,
    ]
    past_curve = any(overrun(duty) for duty in run.duties.values())
    feasible = not past_curve and all(x.severity != "error" for x in missed)
    status: Status = "ok" if feasible else "infeasible"
    return Outcome(
        case, status, worst_first(findings), refitted, run, operations, loads, billed, water, energy
    )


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
