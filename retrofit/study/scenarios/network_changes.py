"""Read a scenario's valves, pipes and growth, and check them against the model."""

from dataclasses import replace

import numpy as np

from retrofit.core.errors import suggest
from retrofit.network.editing.changes import NetworkChanges, PipeChange, ValveChange
from retrofit.network.model.network import Network
from retrofit.network.toolkit.codes import Friction, LinkKind
from retrofit.study.files.origin import Key
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema.study import PipeSpec, ScenarioSpec, ValveSpec

_ROUGHNESS_KEYS = {
    Friction.HAZEN_WILLIAMS: "hazen_williams",
    Friction.DARCY_WEISBACH: "roughness",
    Friction.MANNING: "manning",
}


def read_network_changes(model: ModelLookup, spec: ScenarioSpec, key: Key) -> NetworkChanges:
    """Read what a scenario changes outside the stations."""
    valves = tuple(
        _valve(model, name, x, (*key, "valves", name)) for name, x in spec.valves.items()
    )
    pipes = tuple(_pipe(model, name, x, (*key, "pipes", name)) for name, x in spec.pipes.items())
    taken = [pipe.link for pipe in pipes if pipe.open is False]
    for valve in valves:
        if valve.pipe in taken:
            message = f"Pipe {valve.pipe} is closed, or has a new valve already. Choose another."
            raise model.error((*key, "valves", valve.name), message)
        taken += [valve.pipe] if valve.pipe else []
    return NetworkChanges(valves, pipes, spec.demand_growth)


def lookup_after(model: ModelLookup, changes: NetworkChanges) -> ModelLookup:
    """Return the model with the new settings and statuses, to judge what a station can reach."""
    if all(x.pipe for x in changes.valves) and all(x.open is None for x in changes.pipes):
        return model
    network = model.network
    settings, is_open = network.link_settings.copy(), network.link_starts_open.copy()
    for valve in (x for x in changes.valves if x.pipe is None):
        settings[network.links[valve.name]] = valve.pressure / network.m_per_pressure_unit
        is_open[network.links[valve.name]] = True
    for pipe in (x for x in changes.pipes if x.open is not None):
        is_open[network.links[pipe.link]] = pipe.open
    changed = network.with_numbers(link_settings=settings)
    regulates = np.isnan(settings) == np.isnan(network.link_settings)
    if not (regulates & (is_open == network.link_starts_open)).all():
        changed = replace(changed, link_starts_open=is_open)
    return ModelLookup(model.origin, model.inp, changed)


def _pipes(network: Network) -> dict[str, int]:
    return {network.link_ids[i]: i for i in network.pipes.tolist()}


def _find_pipe(model: ModelLookup, name: str, key: Key) -> int:
    return model.find(name, model.network.cached(_pipes), "model's pipes", key)


def _valve(model: ModelLookup, name: str, spec: ValveSpec, key: Key) -> ValveChange:
    network = model.network
    if spec.setting <= 0:
        raise model.error((*key, "setting"), "Give a pressure above zero.")
    if spec.pipe is None:
        kinds = zip(network.link_ids, network.link_kinds, strict=True)
        if name not in (valves := [link for link, kind in kinds if kind == LinkKind.PRV]):
            hint = suggest(name, valves, "PRVs")
            raise model.error(
                key, f'The model has no PRV "{name}". {hint} For a new one, name its `pipe`.'
            )
    elif name in network.links:
        raise model.error(
            key, f"The model has a link {name}. Rename the new valve, or remove `pipe`."
        )
    else:
        _find_pipe(model, spec.pipe, (*key, "pipe"))
    return ValveChange(name, spec.setting, spec.pipe)


def _pipe(model: ModelLookup, name: str, spec: PipeSpec, key: Key) -> PipeChange:
    index, own = _find_pipe(model, name, key), _ROUGHNESS_KEYS[model.network.friction]
    for other in _ROUGHNESS_KEYS.values():
        if other != own and getattr(spec, other) is not None:
            raise model.error(
                (*key, other), f"The model's head-loss formula takes `{own}`. Give that."
            )
    if spec.status and model.network.link_kinds[index] == LinkKind.CHECK_PIPE:
        raise model.error(
            (*key, "status"), "EPANET cannot open or close a check valve. Remove this."
        )
    if not spec.model_fields_set:
        raise model.error(key, f"Nothing changes. Give `diameter`, `{own}` or `status`.")
    is_open = None if spec.status is None else spec.status == "open"
    return PipeChange(name, spec.diameter, getattr(spec, own), is_open)
