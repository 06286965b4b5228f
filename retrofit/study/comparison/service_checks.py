"""Whether a scenario does the baseline's job, so that its saving is real."""

import operator
from collections.abc import Iterator

import numpy as np

from retrofit.control.plan import Limits
from retrofit.core.arrays import Array
from retrofit.core.errors import listed, named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.network.analysis.storage import source_shift
from retrofit.network.model.zones import spread
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.network.toolkit.codes import LinkKind
from retrofit.station.duty import PASSING
from retrofit.station.equipment_checks import EquipmentLimits, why_unfit
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import PumpUnit
from retrofit.study.comparison.curve_reading import check_reading
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.delivery import by_station
from retrofit.study.schema.study import StudySpec

# Where a model already shows negative pressure, a shift this small is not the scenario's doing.
_WORSE_BY_M = 1.0
_LONGER = 1.25
_NEXT_TO_NOTHING = 0.01
_BEHIND, _WHOLLY = 0.05, 0.005
_LOW_M = 14.0  # 20 psi
_MORE_UNSERVED = 0.002


def overruns(outcome: CaseResult, baseline: CaseResult) -> Iterator[str]:
    overrun = [
        name
        for name in outcome.pumps_past_curve
        if name not in baseline.pumps_past_curve
        or outcome.operations[name].unit != baseline.operations[name].unit
    ]
    if overrun:
        yield say("pump {names} is driven past its curve", names=listed(overrun))


def unfit(outcome: CaseResult, baseline: CaseResult, asked: EquipmentLimits) -> Iterator[Finding]:
    """Only what a scenario changes is held against it."""
    for station in _changed(outcome, baseline):
        machines = [InstrumentReadings(outcome.operations[name]) for name in outcome.units[station]]
        later = outcome.settled.faults.get(station) if outcome.settled else None
        if fault := next(filter(None, (why_unfit(x, asked) for x in machines)), later):
            yield unfit_station(station, fault)
        if not outcome.brief:
            yield from _unchecked(station, [x.operation.unit for x in machines], asked)


def _unchecked(station: str, units: list[PumpUnit], asked: EquipmentLimits) -> Iterator[Finding]:
    if asked.most_load and not all(x.motor and x.motor.rated_kw for x in units):
        message = say(
            "Station {name} has no motor with a `power`, so max_motor_load is not checked.",
            name=station,
        )
        yield Finding(Code.LIMIT_UNCHECKED, "warning", message)
    if asked.region and not all(x.pump.best_flow for x in units):
        message = say(
            "Station {name}: a pump's efficiency has no peak, so operating_region is not checked. "
            "Give it an efficiency curve.",
            name=station,
        )
        yield Finding(Code.LIMIT_UNCHECKED, "warning", message)


def unfit_station(station: str, fault: str) -> Finding:
    message = say(
        "Station {name} is not recommended as it stands, because {fault}.",
        name=station,
        fault=fault,
    )
    return Finding(Code.EQUIPMENT_UNFIT, "error", message)


def false_savings(outcome: CaseResult, baseline: CaseResult) -> Iterator[str]:
    ours, today = outcome.delivery, baseline.delivery
    assert ours and today  # noqa: PT018
    if futile := [name for name, station in outcome.case.stations.items() if station.futile]:
        yield say("station {names} cannot be controlled as asked", names=listed(futile))
    if (dry := ours.negative).any():
        now, before = (np.maximum(x.lowest, CUT_OFF_M) for x in (ours, today))
        longer = dry > _LONGER * today.negative + PASSING
        if count := int((longer | ((dry > PASSING) & (now < before - _WORSE_BY_M))).sum()):
            yield say(
                "it cannot supply {count} junctions as well as the baseline does"
                if count > 1
                else "it cannot supply 1 junction as well as the baseline does",
                count=count,
            )
    changed = _changed(outcome, baseline)
    for station, pumps in by_station(outcome.units, ours.pumps):
        own = ours.of_pumps(pumps)
        usual = today.of_pumps(baseline.units[station]).flow if station in changed else 0.0
        if own.owed > 0 and own.flow < _NEXT_TO_NOTHING * usual:
            yield say(
                "station {name} delivers next to nothing, and leaves its work undone", name=station
            )
        elif own.beyond_reach(own.undelivered):
            yield say(
                "{pumps} delivers {volume:,.0f volume} a day less than the baseline, with too few "
                "idle hours to make that up",
                pumps=named("station", [station]) if station else named("pump", pumps),
                volume=own.undelivered * DAY,
            )
    more = ours.unserved - today.unserved
    if more > _MORE_UNSERVED * max(today.exchange.pumped, 1 / today.seconds):
        yield say(
            "it delivers {volume:,.0f volume} a day less than the baseline", volume=more * DAY
        )


def _changed(outcome: CaseResult, baseline: CaseResult) -> list[str]:
    """The stations that are altered, or whose network is."""
    now, today = outcome.case, baseline.case
    return [
        name
        for name, x in now.stations.items()
        if (x is not today.stations[name] and x != today.stations[name])
        or (now.network_changes, now.system) != (today.network_changes, today.system)
    ]


def falls_behind(outcome: CaseResult, baseline: CaseResult, fully: bool) -> Iterator[Finding]:
    """Unless `fully`, or over a long run, it may fall somewhat further behind than today."""
    ours, today = outcome.delivery, baseline.delivery
    assert outcome.run and ours and today  # noqa: PT018
    share = _WHOLLY if fully or outcome.settled else _BEHIND
    for station in _changed(outcome, baseline):
        own, usual = ours.of_pumps(outcome.units[station]), today.of_pumps(baseline.units[station])
        short = own.owed - max(usual.owed, 0.0) * (not fully)
        short -= own.spare_while_off if fully else own.spare
        if short > share * (own.flow + own.owed) > 0:
            message = say(
                "Station {name} pumps {volume:,.0f volume} a day of the {needed:,.0f volume bare} "
                "needed, and would be {short:,.0f volume bare} short even if it never stopped. "
                "Its saving stands only if it can keep up, so it is not recommended. Use more "
                "pump.",
                name=station,
                volume=own.flow * DAY,
                needed=(own.flow + own.owed) * DAY,
                short=short * DAY,
            )
            yield Finding(Code.CANNOT_KEEP_UP, "error", message)
    # A tank that is empty today may well be so for a little longer by chance.
    emptied = today.empty > PASSING
    allowed = np.where(emptied, today.empty + (_WHOLLY if fully else _BEHIND), share)
    if outcome.settled:
        allowed[~emptied] = PASSING
    if (drained := ours.empty > allowed).any():
        network = outcome.run.network
        message = say(
            "{tanks}: empty for {longer} than in the baseline. Part of the saving comes from "
            "running without that storage, so it is not recommended.",
            tanks=named("Tank", (network.node_ids[i] for i in network.tanks[drained])),
            longer=say("longer" if fully or outcome.settled else "much longer"),
        )
        yield Finding(Code.CANNOT_KEEP_UP, "error", message)


def worse_service(outcome: CaseResult, baseline: CaseResult, limits: Limits) -> Iterator[Finding]:
    run, ours, today = outcome.run, outcome.delivery, baseline.delivery
    assert run and ours and today  # noqa: PT018
    now, before = ours.lowest, today.lowest
    fallen = (now < _LOW_M) & (now < before - _WORSE_BY_M)
    if limits.min_pressure is None and fallen.any():
        worst = int(np.where(fallen, now, np.inf).argmin())
        message = say(
            "The lowest pressure at {node} falls from {before:,.1f pressure} to "
            "{now:,.1f pressure}, and no limit judges it. Set min_pressure in [limits].",
            node=run.network.node_ids[run.network.customers[worst]],
            before=before[worst],
            now=now[worst],
        )
        yield Finding(Code.PRESSURE_FALLS, "warning", message)
    yield from _beyond_the_zone(run, now, before)
    reservoir, moved, supplied = source_shift(ours.exchange, today.exchange)
    if moved > _BEHIND * supplied:
        message = say(
            "Reservoir {name} takes over {volume:,.0f volume} a day of the "
            "{supplied:,.0f volume bare} supplied. The saving counts only pumping: check that it "
            "can give that water, and at what price.",
            name=run.network.node_ids[run.network.reservoirs[reservoir]],
            volume=moved * DAY,
            supplied=supplied * DAY,
        )
        yield Finding(Code.SUPPLY_SHIFT, "warning", message)


def _beyond_the_zone(run: Simulation, now: Array, before: Array) -> Iterator[Finding]:
    """A zone behind a PRV has no part in the critical point, but loses pressure with it."""
    network = run.network
    for held in (x for x in run.held if x.hold.critical):
        below = now < np.minimum(held.hold.setpoint.range[0], before) - _WORSE_BY_M
        fed = spread(network, held.nodes.tolist(), network.link_kinds != LinkKind.PUMP)
        below &= np.isin(network.customers, list(fed - set(held.nodes.tolist())))
        if below.any():
            worst = int(np.where(below, now, np.inf).argmin())
            message = say(
                "Station {name} holds the critical point of its own zone only. Beyond it, {node} "
                "falls to {pressure:,.1f pressure}. Raise the setpoint, or hold that node.",
                name=held.hold.station,
                node=network.node_ids[network.customers[worst]],
                pressure=now[worst],
            )
            yield Finding(Code.PRESSURE_FALLS, "warning", message)


def doubts(outcome: CaseResult, baseline: CaseResult, spec: StudySpec) -> Iterator[Finding]:
    if pumps := baseline.pumps_past_curve:
        message = say(
            "In the baseline, pump {names} is driven past its curve, so the energy that this "
            "saving is measured against is unsound. Mend the baseline first.",
            names=listed(pumps),
        )
        yield Finding(Code.BASELINE_UNSOUND, "warning", message)
    for station in _changed(outcome, baseline) if outcome.run else ():
        replaced = [
            x.unit.pump.value
            for name, x in baseline.operations.items()
            if baseline.station_of(name) == station and isinstance(x.unit.pump, ModelEfficiency)
        ]
        flat = [value for value in replaced if isinstance(value, float)]
        setup = outcome.case.stations[station].setup
        if flat and setup.pumps != baseline.case.stations[station].setup.pumps:
            message = say(
                "Station {name}: the saving is measured against the model's flat {efficiency:.0%} "
                "for today's pumps. If that is a default and not a measurement, name today's pump "
                "and motor in [stations.{name}].",
                name=station,
                efficiency=flat[0],
            )
            yield Finding(Code.BASELINE_EFFICIENCY_FLAT, "warning", message)
        yield from check_reading(outcome, baseline, station)
        ran, ran_today = (
            {x for x in setup.links if x in y.operations and y.running_share(x)}
            for y in (outcome, baseline)
        )
        if (
            setup.staged
            and setup.count is None
            and ran_today
            and (roused := sorted(ran - ran_today))
        ):
            message = say(
                "Station {name}: staging runs {pumps}, which the baseline never does. To keep a "
                "pump in reserve, name it in `standby`.",
                name=station,
                pumps=listed(roused),
            )
            yield Finding(Code.IDLE_PUMP_USED, "info", message)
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
        all(
            x.setup == baseline.case.stations[name].setup
            for name, x in outcome.case.stations.items()
        )
        and (outcome.case.network_changes, outcome.case.system)
        == (baseline.case.network_changes, baseline.case.system)
        and operator.eq(*banks)
    )
    if spec.economics and outcome.case.investment is None and not planned:
        message = say("No `investment` is given, so the NPV takes this upgrade to be free.")
        yield Finding(Code.NO_INVESTMENT, "warning", message)
