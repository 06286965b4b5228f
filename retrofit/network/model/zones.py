"""Pressure zones: what stays joined once pumps, regulating valves and closed links are cut."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import networkx as nx
import numpy as np

from retrofit.core.arrays import Indices, Mask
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


def find_zones(network: Network) -> tuple[Zone, ...]:
    """Find the pressure zones, those with the most customers first.

    A lone tank or reservoir is a source, and not a zone.
    """
    labels = connected_parts(network, ~boundaries(network))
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
