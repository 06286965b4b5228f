"""Find where to draw a network's nodes and links."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.graphs import nx
from retrofit.network.inp.text import Inp, InpLine
from retrofit.network.model.network import Network

# Beyond this many nodes, a layout by all the path lengths takes too long.
_SMALL = 400
_PIVOTS = 50


def node_places(inp: Inp, network: Network) -> tuple[Array, bool]:
    """Return each node's x and y, and whether those are the model's own and not a schematic."""
    places, graph = _coordinates(inp, network), _graph(network)
    known = places[~np.isnan(places[:, 0])]
    if 2 * len(known) >= len(places) and np.ptp(known, axis=0).any():
        return _filled(places, graph), True
    if len(places) > _SMALL:
        return _large_schematic(graph), False
    found = nx.kamada_kawai_layout(graph)
    return np.array([found[node] for node in range(len(places))]), False


def places_beside(today: Mapping[str, Array], inp: Inp, network: Network) -> Array:
    """Place a changed network on today's map, whose places go by node ID.

    New nodes keep the coordinates of `inp`, unless it draws most of the others elsewhere.
    """
    places = np.array([today.get(x, (np.nan, np.nan)) for x in network.node_ids])
    if not (new := np.isnan(places[:, 0])).any():
        return places
    own = _coordinates(inp, network)
    if 2 * np.isclose(own, places).all(axis=1).sum() > (~new).sum():
        places[new] = own[new]
    return _filled(places, _graph(network)) if not new.all() else node_places(inp, network)[0]


def _coordinates(inp: Inp, network: Network) -> Array:
    places = np.full((len(network.node_ids), 2), np.nan)
    for line in inp.rows("COORDINATES"):
        if line.tokens[0] in network.nodes and (point := _point(line)):
            places[network.nodes[line.tokens[0]]] = point
    return places


def _graph(network: Network) -> "nx.Graph[int]":
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(len(network.node_ids)))
    for ends, length in zip(network.link_ends.tolist(), network.link_lengths, strict=True):
        graph.add_edge(*ends, length=length)
    return graph


def _filled(places: Array, graph: "nx.Graph[int]") -> Array:
    """Draw each node that has no place of its own on the nearest that has one."""
    known = ~np.isnan(places[:, 0])
    if not known.all():
        sources = set(np.flatnonzero(known).tolist())
        for node, path in nx.multi_source_dijkstra_path(graph, sources, weight="length").items():
            places[node] = places[path[0]]
    return places


def _large_schematic(graph: "nx.Graph[int]") -> Array:
    """Lay nodes out by their number of links from a few far-flung ones.

    This is Pivot MDS, from Brandes and Pich (2007).
    """
    nearest, columns = np.full(len(graph), np.inf), []
    for _ in range(_PIVOTS):
        steps = nx.single_source_shortest_path_length(graph, int(nearest.argmax()))
        apart = max(steps.values()) + len(graph) ** 0.5  # for a node that no link leads to
        columns.append([steps.get(node, apart) for node in graph])
        nearest = np.minimum(nearest, columns[-1])
    squares = np.square(columns).T
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    directions, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    return np.asarray(directions[:, :2] * np.sqrt(sizes[:2]))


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
