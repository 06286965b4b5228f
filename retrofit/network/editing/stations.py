"""Put a scenario into the model's text, keeping its controls and rules meaningful."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from retrofit.control.function import DutyPump, FunctionControl
from retrofit.control.plan import ControlPlan, SetpointControl, ValveControl
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import joined, say
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.drive import DriveModel
from retrofit.equipment.head_curve import epanet_head_table
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.motor import MotorModel
from retrofit.equipment.pump import PumpModel
from retrofit.network.editing import pump_lines
from retrofit.network.editing.changes import Companions, NetworkChanges, StationEdit, StationSetup
from retrofit.network.editing.demands import scale_demands
from retrofit.network.editing.duty_units import (
    DutyUnits,
    choose_duty_units,
    is_idle,
    is_switched_by_valves,
    open_branch,
)
from retrofit.network.editing.pump_lines import CURVE_KEYS
from retrofit.network.editing.relay import add_relay
from retrofit.network.editing.switching import clear_switching, fix_speed
from retrofit.network.editing.valves_and_pipes import write_valves_and_pipes
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp
from retrofit.network.model.network import ModelPump, Network
from retrofit.network.model.sources import Model
from retrofit.network.simulation.record import Simulation
from retrofit.station.operation import PumpUnit, best_point_kw


@dataclass(frozen=True)
class UnitPosition:
    """A unit's place among its station's pumps and motors, and the link that it stands for."""

    place: int
    link: str


@dataclass
class ScenarioModel:
    """A model with a scenario written into it.

    `inp` is the text to export. `simulated` differs from it only by the stand-in pumps of relays.
    """

    inp: Inp
    simulated: Inp
    plan: ControlPlan = field(default_factory=ControlPlan)
    units: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by station
    positions: dict[str, UnitPosition] = field(default_factory=dict)  # by link, in a station
    pump_sets: dict[str, PumpUnit] = field(default_factory=dict)  # likewise
    standby: list[str] = field(default_factory=list)
    relayed_away: list[str] = field(default_factory=list)  # still in `inp`, for export to remove
    unstaged: set[str] = field(default_factory=set)  # stations whose valves say which pumps run
    companions: dict[str, Companions] = field(default_factory=dict)  # by station
    findings: list[Finding] = field(default_factory=list)


def needs_todays_run(setups: Sequence[StationSetup], network_changes: NetworkChanges) -> bool:
    """Tell whether the edits need a run of today's model, to see its lead pumps or its flows."""
    return any(x.resized for x in setups) or any(x.pipe for x in network_changes.valves)


def write_scenario(
    model: Model,
    setups: Sequence[StationSetup],
    network_changes: NetworkChanges,
    today: Simulation | None,
) -> ScenarioModel:
    """Write a scenario into a copy of the model's text.

    `today` is a run of today's pumps under the model's controls; see `needs_todays_run`.
    """
    inp, network = model.inp.copy(), model.network
    result = ScenarioModel(inp, inp)
    relayed, removed = [], []
    for setup in setups:
        duty = choose_duty_units(inp, network, setup, today.duties if today else {})
        _write_operation(result, network, setup, duty)
        gone = [link for link in setup.links if link not in (*duty.units, *duty.callers)]
        controls.drop_commands(inp, gone)
        removed += gone
        _record_units(result, setup, duty)
        _write_curves(inp, network, _pump_sets(result, network, setup))
        writes_stops = setup.switching and setup.switching.writes_stops
        if setup.hold or (setup.stops and not writes_stops) or duty.callers:
            relayed.append((setup, duty))
        edit = StationEdit(inp, network, setup.station, duty.units, duty.copies, {})
        for mode in (x for x in setup.modes if not x.replaces_switching):
            mode.edit_model(edit)
        result.standby += setup.standby
        result.relayed_away += duty.callers
    pump_lines.remove(inp, network, removed, result.standby)
    result.findings += write_valves_and_pipes(inp, network, network_changes, today)
    if network_changes.demand_growth:
        scale_demands(inp, network, 1 + network_changes.demand_growth)
    result.plan = _add_relays(result, network, relayed, network_changes.valve_controls)
    result.plan = replace(result.plan, replayed=_replayed(result, setups))
    return with_equipment(result, network, setups)


def _add_relays(
    result: ScenarioModel,
    network: Network,
    relayed: list[tuple[StationSetup, DutyUnits]],
    valves: tuple[ValveControl, ...],
) -> ControlPlan:
    """Add stand-ins for the stations that the simulation switches, and plan what it must record."""
    inp = result.inp
    result.simulated = simulated = inp.copy() if relayed else inp
    relays, replayed = [], {x.valve for x in valves}
    for setup, duty in relayed:
        relays.append(add_relay(simulated, network, duty.units, duty.callers, setup.stops))
        pumps = (*duty.units, *duty.callers)
        watching = [rule for rule in controls.rules(inp) if rule.tests(pumps)]
        replayed.update(pumps, (controls.link_of(rule.then[0]) for rule in watching))
    if relayed:
        pump_lines.remove(simulated, network, result.relayed_away, result.standby)
    away = set(result.relayed_away)
    needed, sensed = (
        controls.interlocked_links(inp, replayed) - away,
        controls.sensor_switched_links(inp) - away,
    )
    return ControlPlan((), tuple(relays), tuple(sorted(needed)), tuple(sorted(sensed)), valves)


def _replayed(edited: ScenarioModel, setups: Sequence[StationSetup]) -> tuple[str, ...]:
    """Add the links that users' functions switch to those that an export must spell out."""
    links = set(edited.plan.replayed)
    for setup in (x for x in setups if x.function):
        links.update(x for x in edited.units[setup.station] if x not in setup.standby)
        links.update(edited.companions[setup.station])
    return tuple(sorted(links))


def _function_on_units(
    function: FunctionControl, edited: ScenarioModel, setup: StationSetup
) -> FunctionControl:
    """Attach a user's function to its station's units, and to the links that switch with them."""
    limits = (setup.drive.min_speed, setup.drive.max_speed) if setup.drive else None
    units = (x for x in edited.units[setup.station] if x not in setup.standby)
    companions = edited.companions[setup.station].items()
    return replace(
        function,
        pumps=tuple(DutyPump(x, limits if setup.drives(x) else None) for x in units),
        standby=setup.standby,
        companions=tuple((link, *pair) for link, told in companions for pair in told.items()),
    )


def with_equipment(
    edited: ScenarioModel, network: Network, setups: Sequence[StationSetup]
) -> ScenarioModel:
    """Give an edited model these stations' equipment, setpoints and stops. No text changes."""
    sets, holds, relays = dict[str, PumpUnit](), [], {x.units: x for x in edited.plan.relays}
    for setup in setups:
        sets |= _pump_sets(edited, network, setup)
        units = tuple(x for x in edited.units[setup.station] if x not in setup.standby)
        if hold := setup.hold:
            if setup.station in edited.unstaged:
                hold = replace(hold, staging=replace(hold.staging, rule="model"))
            holds.append(_setpoint_on_units(hold, setup.station, units, sets))
        if units in relays:
            speeds = tuple(_fixed_speed(setup, x) or 1.0 for x in units) if setup.speed else ()
            relays[units] = replace(relays[units], speeds=speeds, stops=setup.stops)
    functions = tuple(_function_on_units(x.function, edited, x) for x in setups if x.function)
    plan = replace(
        edited.plan, holds=tuple(holds), relays=tuple(relays.values()), functions=functions
    )
    return replace(edited, pump_sets=sets, plan=plan)


def _write_operation(
    result: ScenarioModel, network: Network, setup: StationSetup, duty: DutyUnits
) -> None:
    """Edit when and how fast the units run."""
    inp, units, notes = result.inp, duty.units, duty.notes
    own = [unit for unit in units if unit in setup.links]
    staged = setup.staged and len(units) > 1
    if staged and (valved := [x for x in own if is_switched_by_valves(inp, network, x)]):
        message = say(
            "Station {station} is not staged: the model switches {pumps} by a valve or pipe, so "
            "its controls say which pumps run. Switch the pumps themselves.",
            station=setup.station,
            pumps=listed(valved),
        )
        result.findings.append(Finding(Code.NOT_STAGED, "warning", message))
        result.unstaged.add(setup.station)
        staged = False
    opened = own if staged else []
    if mode := setup.switching:
        every = setup.resized or mode.duty_units
        running = [x for x in units if every or not is_idle(inp, network, x)]
        spare = [unit for unit in units if unit not in running]
        running += spare[: max(mode.fewest_units - len(running), 0)]
        running = running or list(units)
        companions, found = clear_switching(inp, network, setup, units, running)
        edit = StationEdit(inp, network, setup.station, running, duty.copies, companions)
        mode.edit_model(edit)
        result.companions[setup.station] = companions
        result.findings += found
        opened = opened or running
    notes += [note for unit in opened for note in open_branch(inp, network, unit)]
    for unit in units:
        if speed := _fixed_speed(setup, unit):
            fix_speed(inp, network, unit, speed)
    if notes:
        message = say(
            "Station {station}: {notes}.",
            station=setup.station,
            notes=joined("; ", dict.fromkeys(notes)),
        )
        result.findings.append(Finding(Code.STATION_REARRANGED, "info", message))
    if setup.hold or setup.speed or setup.timed_speeds:
        result.findings += _rules_on(inp, setup, "SETTING")
    if staged or set(units) != set(setup.links):
        result.findings += _rules_on(inp, setup, "FLOW")


def _fixed_speed(setup: StationSetup, unit: str) -> float | None:
    return setup.speed if setup.drives(unit) else None


def _record_units(result: ScenarioModel, setup: StationSetup, duty: DutyUnits) -> None:
    """Record a station's units, and which of its pumps and motors each one gets."""
    places = {link: i for i, link in enumerate(setup.links)}
    for i, (unit, original) in enumerate(duty.copies.items(), len(setup.links)):
        places[unit] = i if i < len(setup.pumps) else places[original]
    units = result.units[setup.station] = (*duty.units, *setup.standby)
    result.positions |= {x: UnitPosition(places[x], duty.copies.get(x, x)) for x in units}


def _pump_sets(edited: ScenarioModel, network: Network, setup: StationSetup) -> dict[str, PumpUnit]:
    """Give each unit its pump, motor and drive."""
    sets = {}
    for unit in edited.units[setup.station]:
        at = edited.positions[unit]
        pump = setup.pump_as_turned(at.place, unit, network.specific_gravity)
        drive = setup.drive if setup.drives(unit) else None
        own = make_pump_unit(pump or network.pumps[at.link], setup.motors[at.place], drive)
        sets[unit] = replace(own, free_at_no_flow=True) if pump and setup.against_model else own
    return sets


def make_pump_unit(
    pump: PumpModel | ModelPump, motor: MotorModel | None, drive: DriveModel | None
) -> PumpUnit:
    """Join a pump, which may be the model's own, to its motor and drive."""
    own = pump if isinstance(pump, PumpModel) else pump.efficiency
    unrated = drive and not (motor and (motor.rated_kw or drive.rated_kw))
    return PumpUnit(own, motor, drive, pump_size_kw(pump) if unrated else 1.0)


@functools.lru_cache(maxsize=1024)
def pump_size_kw(pump: PumpModel | ModelPump) -> float:
    """Return the power that a pump takes at its best-efficiency point."""
    if isinstance(pump, PumpModel):
        return best_point_kw(pump, *epanet_head_table(pump.head.for_epanet))
    return best_point_kw(pump.efficiency, *pump.table)


def _setpoint_on_units(
    hold: SetpointControl, station: str, units: tuple[str, ...], pump_sets: dict[str, PumpUnit]
) -> SetpointControl:
    """Attach a setpoint to the units that hold it."""
    sets = tuple(pump_sets[unit] for unit in units)
    if hold.staging.rule != "least-power" or len(units) == 1:
        # Power decides nothing, so scenarios that differ only in losses share a simulation.
        sets = tuple(PumpUnit(ModelEfficiency(1.0), drive=x.drive and DriveModel()) for x in sets)
    return replace(hold, station=station, pumps=units, pump_sets=sets)


def _write_curves(inp: Inp, network: Network, sets: dict[str, PumpUnit]) -> None:
    curves: dict[PumpModel, str] = {}
    for unit, pump in ((x, y.pump) for x, y in sets.items() if isinstance(y.pump, PumpModel)):
        if pump not in curves:
            note = f"PUMP: {pump.name}, {pump.head.fit.model} fit of {pump.basis}"
            points = curve_in_model_units(pump, network)
            curves[pump] = pump_lines.add_curve(inp, pump.name, note, points)
        pump_lines.set_keywords(inp, unit, CURVE_KEYS, [f"HEAD {curves[pump]}"])


def curve_in_model_units(pump: PumpModel, network: Network) -> Points:
    """Return a pump's head curve in the model's units."""
    points = pump.head.for_epanet
    return tuple((q / network.m3s_per_unit, h / network.m_per_unit) for q, h in points)


def _rules_on(
    inp: Inp, setup: StationSetup, variable: Literal["SETTING", "FLOW"]
) -> Iterator[Finding]:
    """Warn of rules that test a pump's setting or flow, which the scenario changes."""
    tests = [
        x for rule in controls.rules(inp) for x in rule.tests(setup.links) if x.has(3, variable)
    ]
    if tests:
        message = say(
            "Station {station}: a rule tests a pump's setting, which the scenario now sets "
            "({place}). Check that its threshold still suits."
            if variable == "SETTING"
            else "Station {station}: a rule tests a pump's flow, which changes with the number of "
            "units ({place}). Check that its threshold still suits.",
            station=setup.station,
            place=inp.short_place(tests[0]),
        )
        yield Finding(Code.RULE_ON_PUMP, "warning", message)
