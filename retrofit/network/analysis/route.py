"""Find the path along which a node gets most of its water."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from retrofit.core.graphs import nx
from retrofit.network.simulation.record import Simulation

_TRICKLE = 1e-6  # the share of a node's inflow that is only the solver's noise


@dataclass(frozen=True)
class Route:
    """The indices of the nodes on a path, from upstream, and of the links between them."""

    nodes: list[int]
    links: list[int]


def route_to(run: Simulation, node: int, pumps: Collection[str] = ()) -> Route:
    """Trace a node's water back to a reservoir or an inflow, or failing those to a tank.

    A path's share of the water is the product of its links' shares of their end nodes' inflow
    over the period. The path with the largest share is taken, through one of the `pumps` if
    their water reaches the node.
    """
    network, upstream = run.network, _upstream_graph(run)
    nodes = [node]
    lifting = [x for x in map(network.ends, pumps) if upstream.has_edge(x[1], x[0])]
    if to_pump := _best_path(upstream, node, [outlet for _, outlet in lifting]):
        inlets = [inlet for inlet, outlet in lifting if outlet == to_pump[-1]]
        nodes = [*to_pump, min(inlets, key=lambda x: upstream[to_pump[-1]][x]["weight"])]
    beyond = upstream.subgraph(upstream.nodes - set(nodes[:-1]) | {nodes[-1]})
    sources = [*network.reservoirs.tolist(), *network.inflows.tolist()]
    tanks = [x for x in network.tanks.tolist() if x != node]
    nodes += (_best_path(beyond, nodes[-1], sources) or _best_path(beyond, nodes[-1], tanks))[1:]
    return Route(nodes[::-1], [upstream.edges[x]["link"] for x in pairwise(nodes)][::-1])


def _best_path(graph: "nx.Graph[int]", start: int, ends: list[int]) -> list[int]:
    """Return the path of least weight to any of the `ends`, or an empty one if there is none."""
    weights = nx.single_source_dijkstra_path_length(graph, start)
    reached = [x for x in ends if x in weights]
    return nx.dijkstra_path(graph, start, min(reached, key=weights.__getitem__)) if reached else []


def _upstream_graph(run: Simulation) -> "nx.DiGraph[int]":
    """Join each node to those that send it water, weighted by minus the log of their shares."""
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(len(run.network.node_ids)))
    inflow = run.node_volumes[0]
    starts, ends = run.network.link_ends.T
    senders, receivers = np.concatenate([starts, ends]), np.concatenate([ends, starts])
    shares = np.concatenate([run.forward_m3, run.backward_m3]) / np.maximum(inflow[receivers], 1e-9)
    # Of links in parallel, the one that carries most is added last, and stays.
    for i in np.argsort(shares).tolist():
        if shares[i] > _TRICKLE:
            weight = -np.log(min(shares[i], 1.0))
            graph.add_edge(int(receivers[i]), int(senders[i]), weight=weight, link=i % len(starts))
    return graph
