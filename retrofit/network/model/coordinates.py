"""Find where to draw a network's nodes and links."""

import math
from collections import defaultdict

import networkx as nx
import numpy as np

from retrofit.core.arrays import Array
from retrofit.network.inp.text import Inp, InpLine
from retrofit.network.model.network import Network

# Beyond this many nodes, a layout by path lengths takes too long.
_SMALL = 400


def node_places(inp: Inp, network: Network) -> tuple[Array, bool]:
    """Return each node's x and y, and whether those are the model's own and not a schematic."""
    places = np.full((len(network.node_ids), 2), np.nan)
    for line in inp.rows("COORDINATES"):
        if line.tokens[0] in network.nodes and (point := _point(line)):
            places[network.nodes[line.tokens[0]]] = point
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(len(places)))
    graph.add_edges_from(network.link_ends.tolist())
    known = np.flatnonzero(~np.isnan(places[:, 0])).tolist()
    if 2 * len(known) < len(places) or not np.ptp(places[known], axis=0).any():
        found = (nx.kamada_kawai_layout if len(places) <= _SMALL else nx.spectral_layout)(graph)
        return np.array([found[node] for node in range(len(places))]), False
    # A node with no place of its own is drawn on the nearest that has one.
    for node, path in nx.multi_source_dijkstra_path(graph, set(known)).items():
        places[node] = places[path[0]]
    return places, True


def link_paths(inp: Inp, network: Network, places: Array, with_bends: bool) -> list[Array]:
    """Return the points along which each link is drawn."""
    bends = defaultdict(list)
    for line in inp.rows("VERTICES") if with_bends else ():
        if point := _point(line):
            bends[line.tokens[0]].append(point)
    return [
        np.array([places[start], *bends[link], places[end]])
        for link, (start, end) in zip(network.link_ids, network.link_ends.tolist(), strict=True)
    ]


def _point(line: InpLine) -> tuple[float, float] | None:
    try:
        x, y = map(float, line.tokens[1:3])
    except ValueError:
        return None
    return (x, y) if math.isfinite(x + y) else None
