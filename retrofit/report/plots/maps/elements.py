"""Find what a map shows of one case: where things are, and which of them are new."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.phrases import say
from retrofit.network.inp.text import Inp
from retrofit.network.model.coordinates import link_paths, node_places, places_beside
from retrofit.network.model.network import STAND_IN, Network
from retrofit.network.model.topology import regulating_valves
from retrofit.network.toolkit.codes import LinkKind
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison
from retrofit.study.sources.network.zones import case_boundaries

# The kinds of symbol, in the order in which they are drawn.
LABELS = {
    "closed": say("closed link"),
    "reservoir": say("reservoir"),
    "tank": say("tank"),
    "valve": say("regulating valve"),
    "pump": say("pump"),
    "changed": say("new or changed"),
}
_ALONG = 0.25  # of a pipe


@dataclass(frozen=True)
class CaseMap:
    """One case's network, at the coordinates of today's map."""

    network: Network
    to_scale: bool
    places: Array  # by node
    links: Indices  # those that are drawn
    paths: list[Array]  # of those links
    middles: Array  # where the symbol of each of those links goes
    changed_paths: list[Array]
    symbols: dict[str, Array]  # the places of each kind in LABELS
    changed: tuple[str, ...]  # the IDs of the symbols of the kind "changed"


def case_maps(comparison: Comparison, outcomes: Sequence[CaseResult]) -> list[CaseMap]:
    """Lay out some cases, so that a node has the same place in each."""
    today = comparison.network_model
    places, to_scale = today.network.cached(_places, today.inp)
    known = dict(zip(today.network.node_ids, places, strict=True))
    return [_case_map(comparison, x, known, to_scale=to_scale) for x in outcomes]


def _places(network: Network, inp: Inp) -> tuple[Array, bool]:
    """Call `node_places` in the form that can be cached, since a schematic takes seconds."""
    return node_places(inp, network)


def _case_map(
    comparison: Comparison, outcome: CaseResult, known: dict[str, Array], *, to_scale: bool
) -> CaseMap:
    network, model = _network(comparison, outcome), comparison.source.model_of(outcome.case)
    places = places_beside(known, model.inp, network)
    paths = link_paths(comparison.network_model.inp, network, places, to_scale)
    middles = _symbol_places(network, paths, known)
    real = _own_links(network) & ~np.isnan(middles[:, 0])
    cut = real & case_boundaries(model.network, outcome.case.network_changes, network)
    pumps = network.link_kinds == LinkKind.PUMP
    valves = regulating_valves(network) & network.link_starts_open
    links, tanks = changed_links(comparison, outcome), _changed_tanks(comparison, outcome)
    # Of the things at one place, a pump or a tank gives the name, and not its pipe.
    changed = {tuple(middles[i]): network.link_ids[i] for i in links}
    changed |= {tuple(middles[i]): network.link_ids[i] for i in links[pumps[links]][::-1]}
    changed |= {tuple(places[i]): network.node_ids[i] for i in tanks}
    symbols = {
        "closed": middles[cut & ~pumps & ~valves & (network.link_kinds != LinkKind.CHECK_PIPE)],
        "reservoir": places[network.reservoirs],
        "tank": places[network.tanks],
        "valve": middles[cut & valves],
        "pump": middles[cut & pumps],
        "changed": np.array(list(changed)).reshape(-1, 2),
    }
    return CaseMap(
        network,
        to_scale,
        places,
        np.flatnonzero(real),
        [paths[i] for i in np.flatnonzero(real)],
        middles[real],
        [paths[i] for i in links],
        symbols,
        tuple(changed.values()),
    )


def _symbol_places(network: Network, paths: list[Array], today: Collection[str]) -> Array:
    """Return where each link's symbol goes, which is its middle.

    A new valve or booster is at a node, whose pressure it would hide. It goes a little way along
    the pipe that meets it at its new junction.
    """
    middles = np.array([(x[(len(x) - 1) // 2] + x[len(x) // 2]) / 2 for x in paths])
    for node in (i for i, x in enumerate(network.node_ids) if x not in today):
        links = np.flatnonzero((network.link_ends == node).any(axis=1))
        at_node = [i for i in links if not np.ptp(paths[i], axis=0).any()]
        if pipes := [i for i in links if i not in at_node]:
            starts_here = network.link_ends[pipes[0], 0] == node
            here, onward = paths[pipes[0]][:2] if starts_here else paths[pipes[0]][::-1][:2]
            middles[at_node] = here + _ALONG * (onward - here)
    return middles


def _network(comparison: Comparison, outcome: CaseResult) -> Network:
    """Return the network that a case ran, or its model's if it could not be run."""
    return (outcome.run or comparison.source.model_of(outcome.case)).network


def _own_links(network: Network) -> Mask:
    return np.array([not link.startswith(STAND_IN) for link in network.link_ids])


def changed_links(comparison: Comparison, outcome: CaseResult) -> Indices:
    """Find the links that a case adds or alters, but for the pumps of today's stations."""
    network, changes = _network(comparison, outcome), outcome.case.network_changes
    today = comparison.network_model.network
    model = comparison.source.model_of(outcome.case).network
    names = {*(x.link for x in changes.pipes), *(x.name for x in changes.valves)}
    if any(x.pipe for x in changes.valves):  # whose IDs may differ from their names
        reducing = np.flatnonzero(network.link_kinds == LinkKind.PRV)
        names |= {network.link_ids[i] for i in reducing} - model.links.keys()
    if model is not today:
        names |= {x for x in model.link_ids if x not in today.links or _differs(x, today, model)}
    return np.array(sorted(network.links[x] for x in names if x in network.links), np.intp)


def _differs(link: str, today: Network, model: Network) -> bool:
    """Tell whether a link has another status or bore in a model, or a valve another setting."""

    def numbers(network: Network) -> Array:
        i = network.links[link]
        setting = network.link_settings[i] if network.link_kinds[i] > LinkKind.PUMP else 0.0
        return np.array([network.link_starts_open[i], network.link_diameters[i], setting])

    return bool(np.abs(np.nan_to_num(numbers(today)) - np.nan_to_num(numbers(model))).max() > 1e-4)


def _changed_tanks(comparison: Comparison, outcome: CaseResult) -> Indices:
    """Find the tanks that are new, or have another floor, shape or range of levels."""

    def sizes(network: Network) -> dict[str, list[float]]:
        return {
            network.node_ids[i]: np.round(
                [network.elevations[i], *limits, *np.ravel(network.tank_shapes[i])], 2
            ).tolist()
            for i, limits in zip(network.tanks.tolist(), network.tank_limits, strict=True)
        }

    network, before = _network(comparison, outcome), sizes(comparison.network_model.network)
    changed = [network.nodes[x] for x, now in sizes(network).items() if now != before.get(x)]
    return np.array(changed, np.intp)
