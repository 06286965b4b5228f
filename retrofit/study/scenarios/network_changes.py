"""Read a scenario's valves, pipes and growth, and check them against the model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from retrofit.control.plan import CRITICAL, ValveControl
from retrofit.core.errors import InputError, OutOfRange, RetrofitError, prefixed, suggest
from retrofit.network.controllers.valve_controller import watched_nodes
from retrofit.network.editing.changes import NetworkChanges, PipeChange, ValveChange
from retrofit.network.editing.valves_and_pipes import per_setting_unit
from retrofit.network.inp.text import LINK_SECTIONS
from retrofit.network.model.network import Network
from retrofit.network.toolkit.codes import Friction, LinkKind
from retrofit.study.files.origin import Key
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema import fields as f
from retrofit.study.schema.study import ScenarioSpec, ValveSpec
from retrofit.study.schema.works import PipeSpec

_ROUGHNESS_KEYS = {
    Friction.HAZEN_WILLIAMS: "hazen_williams",
    Friction.DARCY_WEISBACH: "roughness",
    Friction.MANNING: "manning",
}
# How the setting is read for each kind of valve that is not set to a pressure.
_SETTINGS = {
    LinkKind.FCV: (f.flow, "a flow"),
    LinkKind.TCV: (f.plain(0, 1e8), "a loss coefficient"),
    LinkKind.PCV: (f.within("percent", 0, 1, "from 0 % to 100 %"), "an opening"),
}


def read_network_changes(model: ModelLookup, spec: ScenarioSpec, key: Key) -> NetworkChanges:
    """Read what a scenario changes outside the stations."""
    valves = tuple(
        _valve(model, name, x, (*key, "valves", name)) for name, x in spec.valves.items()
    )
    pipes = read_pipe_changes(model, spec, key)
    taken = [pipe.link for pipe in pipes if pipe.open is False]
    for valve in valves:
        if valve.pipe in taken:
            message = f"Pipe {valve.pipe} is closed, or has a new valve already. Choose another."
            raise model.error((*key, "valves", valve.name), message)
        taken += [valve.pipe] if valve.pipe else []
    changes = NetworkChanges(valves, pipes, spec.demand_growth)
    _check_held_nodes(model, changes, key)
    return changes


def _check_held_nodes(model: ModelLookup, changes: NetworkChanges, key: Key) -> None:
    """Check that each of the model's valves feeds what it holds. A run shows a new valve's side."""
    for control in (x for x in changes.valve_controls if x.valve in model.network.links):
        try:
            watched_nodes(lookup_after(model, changes).network, control)
        except RetrofitError as error:
            at = (*key, "valves", control.valve, "control", "node")
            raise model.error(at, str(error)) from None


def read_pipe_changes(model: ModelLookup, spec: ScenarioSpec, key: Key) -> tuple[PipeChange, ...]:
    """Read a scenario's changes to the pipes that the model has already."""
    changed = ((name, x) for name, x in spec.pipes.items() if not x.is_new)
    return tuple(_pipe(model, name, x, (*key, "pipes", name)) for name, x in changed)


def lookup_after(model: ModelLookup, changes: NetworkChanges) -> ModelLookup:
    """Return the model with the new settings and statuses, to judge what a station can reach."""
    if all(x.pipe for x in changes.valves) and all(x.open is None for x in changes.pipes):
        return model
    network = model.network
    settings, is_open = network.link_settings.copy(), network.link_starts_open.copy()
    for valve in (x for x in changes.valves if x.pipe is None):
        setting = np.nan if valve.setting is None else valve.setting
        settings[network.links[valve.name]] = setting / per_setting_unit(network, valve.kind)
        is_open[network.links[valve.name]] = valve.open is not False
    for pipe in (x for x in changes.pipes if x.open is not None):
        is_open[network.links[pipe.link]] = pipe.open
    changed = network.with_numbers(link_settings=settings)
    regulates = np.isnan(settings) == np.isnan(network.link_settings)
    if not (regulates & (is_open == network.link_starts_open)).all():
        changed = replace(changed, link_starts_open=is_open)
    return ModelLookup(model.origin, model.inp, changed)


def _pipes(network: Network) -> dict[str, int]:
    return {network.link_ids[i]: i for i in network.pipes.tolist()}


def find_pipe(model: ModelLookup, name: str, key: Key) -> int:
    """Return the index of a pipe, which must exist."""
    return model.find(name, model.network.cached(_pipes), "model's pipes", key)


def _valve(model: ModelLookup, name: str, spec: ValveSpec, key: Key) -> ValveChange:
    network, kind = model.network, LinkKind.PRV
    if (spec.setting is None and spec.control is None) == (spec.status is None):
        message = (
            'Give either a `setting` or a `status`, such as "open". A PRV may have a `control`.'
        )
        raise model.error(key, message)
    if spec.pipe is None:
        kinds = zip(network.link_ids, network.link_kinds.tolist(), strict=True)
        if name not in (valves := {link: x for link, x in kinds if x > LinkKind.PUMP}):
            hint = suggest(name, valves, "valves")
            raise model.error(
                key, f'The model has no valve "{name}". {hint} For a new PRV, name its `pipe`.'
            )
        kind = LinkKind(valves[name])
    elif name in network.links:
        raise model.error(
            key, f"The model has a link {name}. Rename the new valve, or remove `pipe`."
        )
    elif spec.status:
        raise model.error((*key, "status"), "A new valve is a PRV. Give its `setting` instead.")
    else:
        find_pipe(model, spec.pipe, (*key, "pipe"))
    if spec.status:
        return ValveChange(name, kind, open=spec.status == "open")
    if spec.control:
        if kind != LinkKind.PRV:
            message = (
                f"Only a PRV can hold a setpoint, and {name} is a {kind.name}. Give a `setting`."
            )
            raise model.error((*key, "control"), message)
        return _controlled_valve(model, name, spec, key)
    key = (*key, "setting")
    if kind == LinkKind.PRV and isinstance(spec.setting, Mapping | list | tuple):
        message = "A `setting` is one pressure. For several, write control = { setpoint = ... }."
        raise model.error(key, message)
    if kind == LinkKind.GPV:
        curves = dict.fromkeys(x.tokens[0] for x in model.inp.rows("CURVES"))
        model.find(str(spec.setting), curves, "model's curves", key)
        return ValveChange(name, kind, curve=str(spec.setting))
    read, what = _SETTINGS.get(kind, (f.head, "a pressure"))
    try:
        setting = read(spec.setting)
    except InputError as error:
        raise model.error(key, prefixed(f"A {kind.name} is set to {what}.", error)) from None
    if setting < 0 or (setting == 0 and kind != LinkKind.TCV):
        raise model.error(key, OutOfRange(f"Give {what} above zero, or a `status`."))
    return ValveChange(name, kind, setting, pipe=spec.pipe)


def _controlled_valve(model: ModelLookup, name: str, spec: ValveSpec, key: Key) -> ValveChange:
    assert spec.control
    network, node, setpoint = model.network, spec.control.node, spec.control.setpoint
    if node is not None and node.lower() == CRITICAL and node not in network.nodes:
        node = CRITICAL
    elif node is not None and not model.is_junction(node, at := (*key, "control", "node")):
        raise model.error(at, f"{node} is a tank or reservoir. Name a junction beyond the valve.")
    start = None
    if spec.setting is not None:
        start = _valve(model, name, spec.model_copy(update={"control": None}), key).setting
    elif not spec.pipe and (own := network.link_settings[network.links[name]]) > 0:
        start = float(own * network.m_per_pressure_unit)
    if spec.pipe and (usable := model.inp.new_id(name, *LINK_SECTIONS)) != name:
        raise model.error(key, f'EPANET cannot take this ID. Call the valve "{usable}".')
    control = ValveControl(name, node, setpoint, start)
    setting = start or setpoint.range[1]
    return ValveChange(name, LinkKind.PRV, setting, pipe=spec.pipe, control=control)


def roughness_key(model: ModelLookup, spec: PipeSpec, key: Key) -> str:
    """Return the key of roughness that the model's head-loss formula takes, and refuse others."""
    own = _ROUGHNESS_KEYS[model.network.friction]
    for other in _ROUGHNESS_KEYS.values():
        if other != own and getattr(spec, other) is not None:
            raise model.error(
                (*key, other), f"The model's head-loss formula takes `{own}`. Give that."
            )
    return own


def _pipe(model: ModelLookup, name: str, spec: PipeSpec, key: Key) -> PipeChange:
    index, own = find_pipe(model, name, key), roughness_key(model, spec, key)
    if spec.status and model.network.link_kinds[index] == LinkKind.CHECK_PIPE:
        raise model.error(
            (*key, "status"), "EPANET cannot open or close a check valve. Remove this."
        )
    if not spec.model_fields_set:
        raise model.error(key, f"Nothing changes. Give `diameter`, `{own}` or `status`.")
    is_open = None if spec.status is None else spec.status == "open"
    return PipeChange(name, spec.diameter, getattr(spec, own), is_open)
