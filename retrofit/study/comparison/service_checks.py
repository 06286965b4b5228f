"""Checks of a scenario against the baseline that hold for every source of duty."""

import operator
from collections.abc import Iterator

from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.station.equipment_checks import EquipmentLimits, first_equipment_fault
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import PumpUnit
from retrofit.study.results.case_result import CaseResult
from retrofit.study.sources.base import DutySource


def pumps_overrun(outcome: CaseResult, baseline: CaseResult) -> Iterator[str]:
    """Yield a reason to give no saving if the scenario drives a pump past its curve."""
    overrun = [
        name
        for name in outcome.pumps_past_curve
        if name not in baseline.pumps_past_curve
        or outcome.pump_units[name] != baseline.pump_units[name]
    ]
    if overrun:
        yield say("pump {names} is driven past its curve", names=listed(overrun))


def check_fitness(
    outcome: CaseResult, baseline: CaseResult, limits: EquipmentLimits
) -> Iterator[Finding]:
    """Rule out overloaded or cavitating equipment at the stations that the scenario changes."""
    for station in outcome.changed_stations(baseline):
        machines = [InstrumentReadings(outcome.operations[name]) for name in outcome.units[station]]
        later = outcome.settled.faults.get(station) if outcome.settled else None
        if fault := next(filter(None, (first_equipment_fault(x, limits) for x in machines)), later):
            yield unfit_station(station, fault)
        if not outcome.brief:
            yield from _unchecked(station, [x.operation.unit for x in machines], limits)


def _unchecked(station: str, units: list[PumpUnit], limits: EquipmentLimits) -> Iterator[Finding]:
    """Warn of a limit that cannot be checked for want of data."""
    if limits.most_load and not all(x.motor and x.motor.rated_kw for x in units):
        message = say(
            "Station {name} has no motor with a `power`, so max_motor_load is not checked.",
            name=station,
        )
        yield Finding(Code.LIMIT_UNCHECKED, "warning", message)
    if limits.region and not all(x.pump.best_flow for x in units):
        message = say(
            "Station {name}: a pump's efficiency has no peak, so operating_region is not checked. "
            "Give it an efficiency curve.",
            name=station,
        )
        yield Finding(Code.LIMIT_UNCHECKED, "warning", message)


def unfit_station(station: str, fault: str) -> Finding:
    """Make the finding that rules a scenario out because of one station's equipment."""
    message = say(
        "Station {name} is not recommended as it stands, because {fault}.",
        name=station,
        fault=fault,
    )
    return Finding(Code.EQUIPMENT_UNFIT, "error", message)


def doubts_about_saving(
    outcome: CaseResult, baseline: CaseResult, source: DutySource, *, appraised: bool
) -> Iterator[Finding]:
    """Yield the findings that qualify a saving. An `appraised` scenario also gets an NPV."""
    if pumps := baseline.pumps_past_curve:
        message = say(
            "In the baseline, pump {names} is driven past its curve, so the energy that this "
            "saving is measured against is unsound. Mend the baseline first.",
            names=listed(pumps),
        )
        yield Finding(Code.BASELINE_UNSOUND, "warning", message)
    yield from source.doubts_about_saving(outcome, baseline)
    if (growth := outcome.case.network_changes.demand_growth) and baseline.bill:
        message = say(
            "Demand changes by {growth:+.1%}, so the saving is against today's station at that "
            "same demand: {kwh:,.0f} kWh and a bill of {cost:,.0f} a year, with status {status}.",
            growth=growth,
            kwh=baseline.bill.annual_energy_kwh,
            cost=baseline.bill.annual_cost,
            status=say("infeasible") if baseline.status == "infeasible" else baseline.status,
        )
        yield Finding(Code.GROWN_BASELINE, "info", message)
    # A plan of overhauls pays for itself in the cash flow, and a new contract costs nothing.
    assert outcome.bill
    assert baseline.bill
    banks = ([x.capacitors_kvar for x in y.meters.values()] for y in (outcome.bill, baseline.bill))
    planned = (
        (outcome.case.network_changes, outcome.case.system)
        == (baseline.case.network_changes, baseline.case.system)
        and all(
            x.setup == baseline.case.stations[name].setup
            for name, x in outcome.case.stations.items()
        )
        and operator.eq(*banks)
    )
    if appraised and outcome.case.investment is None and not planned:
        message = say("No `investment` is given, so the NPV takes this upgrade to be free.")
        yield Finding(Code.NO_INVESTMENT, "warning", message)
