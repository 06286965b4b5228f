"""Read a scenario's new pipes, tanks and boosters, and build the model that has them."""

from dataclasses import replace

from retrofit.control.plan import RecordingOptions
from retrofit.core.errors import OutOfRange, suggest
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.network.editing.changes import NetworkChanges
from retrofit.network.editing.stations import write_scenario
from retrofit.network.editing.valves_and_pipes import per_roughness_unit
from retrofit.network.editing.works import (
    NewBooster,
    NewPipe,
    TankChange,
    Works,
    write_booster,
    write_pipe,
    write_tank,
)
from retrofit.network.inp.text import LINK_SECTIONS, NODE_SECTIONS, number
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.simulate import simulate
from retrofit.network.toolkit.codes import LinkKind
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.scenarios.network_changes import find_pipe, read_pipe_changes, roughness_key
from retrofit.study.schema.study import BoosterSpec, ScenarioSpec
from retrofit.study.schema.works import PipeSpec, TankSpec

_SLIGHT = 0.01  # of the water that a pipe carries
_STILL_M3S = 1e-6


def with_pipes_and_tanks(works: Works, spec: ScenarioSpec, origin: Origin, key: Key) -> Works:
    """Add a scenario's new pipes and its tanks to the model of `works`."""
    model = ModelLookup(origin, works.model.inp, works.model.network)
    tanks = tuple(_tank(model, name, x, (*key, "tanks", name)) for name, x in spec.tanks.items())
    new_tanks = [x.name for x in tanks if x.is_new]
    pipes = tuple(
        _pipe(model, name, x, new_tanks, (*key, "pipes", name))
        for name, x in spec.pipes.items()
        if x.is_new
    )
    for name in (x for x in new_tanks if not any(x in (y.start, y.end) for y in pipes)):
        message = f'No pipe leads to this new tank. Add one in `pipes`, with to = "{name}".'
        raise origin.error((*key, "tanks", name), message)
    if not (tanks or pipes):
        return works
    inp = model.inp.copy()
    for tank in tanks:
        write_tank(inp, model.network, tank)
    for pipe in pipes:
        write_pipe(inp, model.network, pipe)
    with origin.at(key):
        return replace(works, model=works.model.edited(inp), pipes=pipes, tanks=tanks)


def _check_new_id(model: ModelLookup, name: str, sections: tuple[str, ...], key: Key) -> None:
    if (allowed := model.inp.new_id(name, *sections)) != name:
        message = f'The model has this ID, or EPANET does not allow it. Try "{allowed}".'
        raise model.error(key, message)


def _tank(model: ModelLookup, name: str, spec: TankSpec, key: Key) -> TankChange:
    network = model.network
    if not spec.model_fields_set:
        raise model.error(key, "Nothing changes. Give `diameter`, `max_level` or `elevation`.")
    if is_new := name not in network.nodes:
        if spec.elevation is None or spec.max_level is None or spec.diameter is None:
            hint = suggest(name, network.tank_ids, "tanks")
            message = "A new tank needs `elevation`, `diameter` and `max_level`."
            raise model.error(key, f'The model has no tank "{name}". {hint} {message}')
        _check_new_id(model, name, NODE_SECTIONS, key)
        floor, bottom, top = spec.elevation, 0.0, spec.max_level
        start = ((spec.min_level or 0.0) + top) / 2
    else:
        bottom, top = model.tank_limits(name, key)
        floor = float(network.elevations[network.nodes[name]])
        line = next(x for x in model.inp.rows("TANKS", "RESERVOIRS") if x.tokens[0] == name)
        start = min(max(number(line.tokens[2]) * network.m_per_unit, bottom), top)
    given = spec.model_dump(exclude_none=True)
    today = TankChange(name, is_new, floor, start, bottom, top, None)
    tank = replace(today, **given)
    if tank.min_level >= tank.max_level:
        raise model.error(
            _given(spec, key, "max_level", "min_level"),
            OutOfRange("Give a `max_level` above the `min_level`."),
        )
    if not tank.min_level <= tank.initial_level <= tank.max_level:
        low, high = (x / network.m_per_unit for x in (tank.min_level, tank.max_level))
        unit = "m" if network.metric else "ft"
        message = OutOfRange(f"Give an `initial_level` from {low:.4g} to {high:.4g} {unit}.")
        passed = "max_level" if tank.initial_level > tank.max_level else "min_level"
        raise model.error(_given(spec, key, "initial_level", passed), message)
    return tank


def _given(spec: TankSpec, key: Key, *names: str) -> Key:
    """Return the key of the first of these levels that the scenario gives."""
    return next(((*key, x) for x in names if x in spec.model_fields_set), key)


def _pipe(model: ModelLookup, name: str, spec: PipeSpec, new_tanks: list[str], key: Key) -> NewPipe:
    network, own = model.network, roughness_key(model, spec, key)
    if name in network.links:
        message = "Rename the new pipe, or remove `from`, `to` and `length`."
        raise model.error(key, f"The model has a link {name}. {message}")
    _check_new_id(model, name, LINK_SECTIONS, key)
    roughness = getattr(spec, own)
    if not (spec.start and spec.to and spec.length and spec.diameter and roughness):
        message = f"A new pipe needs `from`, `to`, `length`, `diameter` and `{own}`."
        raise model.error(key, message)
    if spec.status:
        raise model.error((*key, "status"), "A new pipe is open. Remove this.")
    nodes = dict.fromkeys((*network.node_ids, *new_tanks))
    for end, node in (("from", spec.start), ("to", spec.to)):
        model.find(node, nodes, "model's nodes", (*key, end))
    if spec.start == spec.to:
        raise model.error((*key, "to"), "It ends where it starts. Name another node.")
    roughness /= per_roughness_unit(network)
    return NewPipe(name, spec.start, spec.to, spec.length, spec.diameter, roughness)


def with_boosters(works: Works, spec: ScenarioSpec, origin: Origin, key: Key) -> Works:
    """Add a scenario's boosters, each facing the way that its pipe flows without any of them."""
    if not spec.boosters:
        return works
    model = ModelLookup(origin, works.model.inp, works.model.network)
    changes = NetworkChanges(pipes=read_pipe_changes(model, spec, key))
    unboosted = write_scenario(works.model, [], changes, None)
    run = simulate(unboosted.simulated, unboosted.plan, RecordingOptions(brief=True))
    inp, boosters, findings = model.inp.copy(), list[NewBooster](), list(works.findings)
    for name, booster in spec.boosters.items():
        at, pipe = (*key, "boosters", name), booster.pipe
        find_pipe(model, pipe, (*at, "pipe"))
        change = spec.pipes.get(pipe)
        if any(x.pipe == pipe for x in boosters) or (change and change.status == "closed"):
            message = f"Pipe {pipe} is closed, or has a booster already. Choose another."
            raise origin.error((*at, "pipe"), message)
        if booster.pump is None:
            raise origin.error((*at, "pump"), "Missing. Name one of the study's [pumps].")
        inlet, outlet, blocked = _direction(model, run, booster, change, at)
        pumps = write_booster(
            inp, model.network, name, pipe, inlet, booster.size, bypass=booster.bypass
        )
        boosters.append(NewBooster(name, pipe, inlet, pumps, booster.min_suction_pressure))
        findings.append(_placed(boosters[-1], outlet, blocked))
    with origin.at((*key, "boosters")):
        edited = works.model.edited(inp)
    return replace(works, model=edited, boosters=tuple(boosters), findings=tuple(findings))


def _direction(
    model: ModelLookup, run: Simulation, booster: BoosterSpec, change: PipeSpec | None, key: Key
) -> tuple[str, str, float]:
    """Return the nodes that a booster pumps from and to, and the share of flow that it blocks."""
    network, pipe, to = model.network, booster.pipe, booster.to
    start, end = (network.node_ids[i] for i in network.ends(pipe))
    if to not in (None, start, end):
        raise model.error((*key, "to"), f"Pipe {pipe} joins {start} and {end}. Name one of them.")
    index = run.network.links[pipe]
    towards = {end: float(run.forward_m3[index]), start: float(run.backward_m3[index])}
    if change and change.is_new:
        to, towards = to or end, {}
    elif change and change.status == "open" and not network.link_starts_open[index]:
        towards = {}  # Like a new pipe, it has no flow today, and may lift to a higher zone.
    total = sum(towards.values())
    if total <= _STILL_M3S * run.length_s.sum():
        if to is None:
            message = f"Missing. No water flows in pipe {pipe} today. Name {start} or {end}."
            raise model.error((*key, "to"), message)
        total = 0.0
    to = to or max(towards, key=towards.__getitem__)
    inlet = start if to == end else end
    blocked = towards[inlet] / total if total else 0.0
    if blocked > 1 - _SLIGHT or (to == start and network.link_kinds[index] == LinkKind.CHECK_PIPE):
        raise model.error(
            (*key, "to"),
            f"The booster would pump against the flow, which goes from {to} to {inlet} in pipe "
            f'{pipe}. Write to = "{inlet}"; or, to reverse the flow, close the pipe and put the '
            "booster on a new one.",
        )
    return inlet, to, blocked


def _placed(booster: NewBooster, outlet: str, blocked: float) -> Finding:
    message = say(
        "Booster {name} draws from {inlet}, and pumps through pipe {pipe} to {outlet}.",
        name=booster.name,
        inlet=booster.inlet,
        pipe=booster.pipe,
        outlet=outlet,
    )
    if blocked <= _SLIGHT:
        return Finding(Code.BOOSTER_PLACED, "info", message)
    message += say(" It blocks the {share:.0%} of the flow that goes the other way.", share=blocked)
    return Finding(Code.BOOSTER_PLACED, "warning", message)
