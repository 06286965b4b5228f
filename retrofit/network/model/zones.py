"""Pressure zones: what stays joined once pumps, regulating valves and closed links are cut."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase

import numpy as np

from retrofit.core.arrays import Indices, Mask
from retrofit.core.graphs import nx
from retrofit.network.model.network import Network
from retrofit.network.model.topology import bypasses, connected_parts, regulating_valves, shut_links
from retrofit.network.toolkit.codes import ONE_WAY, LinkKind, NodeKind


@dataclass(frozen=True)
class Zone:
    """A pressure zone. Its arrays are indices into the network that it was found in."""

    name: str
    nodes: Indices
    customers: Indices
    pipes: Indices


def boundaries(network: Network) -> Mask:
    """Mark the links that divide zones. A pump's bypass is one, since a running pump shuts it."""
    shut = shut_links(network)
    shut[list(bypasses(network))] = True
    return np.asarray(shut | regulating_valves(network) | (network.link_kinds == LinkKind.PUMP))


def graph_of(network: Network, links: Mask) -> "nx.DiGraph[int]":
    """Make a graph of these links, each in the directions in which water can pass it."""
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(len(network.node_ids)))
    graph.add_edges_from(network.link_ends[links].tolist())
    graph.add_edges_from(
        network.link_ends[links & ~np.isin(network.link_kinds, ONE_WAY), ::-1].tolist()
    )
    return graph


def find_zones(network: Network, cut: Mask | None = None) -> tuple[Zone, ...]:
    """Find the pressure zones, those with the most customers first.

    A lone tank or reservoir is a source, and not a zone. The links `cut` divide the zones, and
    are by default the network's `boundaries`.
    """
    labels = connected_parts(network, ~(boundaries(network) if cut is None else cut))
    served = np.bincount(labels[network.customers], minlength=len(labels))
    with_junctions = dict.fromkeys(labels[network.node_kinds == NodeKind.JUNCTION].tolist())
    # A closed pipe between two zones counts with the one that it leads to.
    pipe_labels = labels[network.link_ends[network.pipes, 1]]
    return tuple(
        Zone(
            f"Z{number}",
            np.flatnonzero(labels == label),
            network.customers[labels[network.customers] == label],
            network.pipes[pipe_labels == label],
        )
        for number, label in enumerate(sorted(with_junctions, key=lambda x: -served[x]), 1)
    )


def named_after(today: Network, network: Network, zones: Sequence[Zone]) -> list[Zone]:
    """Name the zones of a changed network after today's zones, and put them in today's order.

    Of a zone that is split, the part with customers that holds today's supply keeps the name, and
    the others are Z1b, Z1c and so on, most customers first. A zone with parts of two is Z1+Z2,
    and one that has none of today's nodes is New1.
    """
    zone_of = {node: i for i, zone in enumerate(zones) for node in network.ids(zone.nodes)}
    names, order = defaultdict[int, list[str]](list), dict[int, None]()
    supplies = today.cached(_supply_nodes)
    for old in today.cached(find_zones):
        served = Counter(zone_of[x] for x in today.ids(old.customers) if x in zone_of)
        nodes = Counter(zone_of[x] for x in today.ids(old.nodes) if x in zone_of)
        supplied = {zone_of.get(x) for x in supplies.intersection(today.ids(old.nodes))}
        parts = sorted(nodes, key=lambda i: (-served[i], -nodes[i]))
        first = min(parts, key=lambda i: (not served[i], i not in supplied), default=None)
        for place, part in enumerate(sorted(parts, key=lambda i: i != first)):
            names[part].append(old.name + (_letters(place) if place else ""))
            order.setdefault(part)
    new = [zone for i, zone in enumerate(zones) if i not in order]
    return [
        *(replace(zones[i], name="+".join(names[i])) for i in order),
        *(replace(zone, name=f"New{number}") for number, zone in enumerate(new, 1)),
    ]


def _supply_nodes(network: Network) -> set[str]:
    """Find the reservoirs, and the outlets of the pumps and regulating valves."""
    feeding = regulating_valves(network) | (network.link_kinds == LinkKind.PUMP)
    reservoirs = np.flatnonzero(network.node_kinds == NodeKind.RESERVOIR)
    return {*network.ids(network.link_ends[feeding, 1]), *network.ids(reservoirs)}


def links_between_zones(today: Network, network: Network) -> Mask:
    """Mark the links of a changed network whose ends lie in two different zones of today."""
    label_of = today.cached(_zone_labels)
    start, end = np.array([label_of.get(x, -1) for x in network.node_ids])[network.link_ends.T]
    return np.asarray((start != end) & (start >= 0) & (end >= 0))


def _zone_labels(network: Network) -> dict[str, int]:
    labels = connected_parts(network, ~network.cached(boundaries)).tolist()
    return dict(zip(network.node_ids, labels, strict=True))


def _letters(place: int) -> str:
    """Count from 0 in letters: a to z, and then aa."""
    before, last = divmod(place, len(ascii_lowercase))
    return (_letters(before - 1) if before else "") + ascii_lowercase[last]


def reachable_nodes(network: Network, starts: Iterable[int], links: Mask) -> set[int]:
    """Find the nodes that these links join to the starts, short of any tank or reservoir."""
    graph, found = graph_of(network, links), set(starts)
    queue = list(found)
    while queue:
        if network.node_kinds[node := queue.pop()] == NodeKind.JUNCTION:
            queue += (more := graph[node].keys() - found)
            found |= more
    return found


def fed_customers(network: Network, pumps: Collection[str]) -> tuple[str, ...]:
    """Find the customers whose pressure these pumps set: those of their zone, short of any tank."""
    zone = reachable_nodes(network, (network.ends(pump)[1] for pump in pumps), ~boundaries(network))
    return tuple(network.node_ids[i] for i in network.customers.tolist() if i in zone)
