"""Find which pumps work in parallel or in series, and where their water meets."""

import functools
from collections.abc import Collection
from itertools import combinations, pairwise

import numpy as np

from retrofit.core.arrays import Indices, Mask
from retrofit.core.graphs import nx
from retrofit.network.model.network import Network
from retrofit.network.toolkit.codes import REGULATING, LinkKind, NodeKind

# Metres of pipe within which two pumps' inlets, and outlets, count as one station's pipework.
_REACH_M = 150.0
_FAR = float("inf")


def branch(network: Network, pump: str) -> tuple[list[int], tuple[int, int]]:
    """Find the links on either side of a pump that carry only its water, and their far ends."""
    ends, found, far = network.link_ends, [], []
    for node in network.ends(pump):
        link = network.links[pump]
        while network.node_kinds[node] == NodeKind.JUNCTION and node not in network.customers:
            onward = [i for i in np.flatnonzero((ends == node).any(axis=1)).tolist() if i != link]
            if len(onward) != 1 or network.link_kinds[onward[0]] == LinkKind.PUMP:
                break
            link = onward[0]
            found.append(link)
            node = int(ends[link].sum()) - node
        far.append(node)
    return found, (far[0], far[1])


def shut_links(network: Network) -> Mask:
    """Mark the links that start closed, but for those that only isolate a pump."""
    shut = ~network.link_starts_open
    if shut.any():
        shut[[link for pump in network.pumps for link in branch(network, pump)[0]]] = False
    return shut


def shut_pipes(network: Network) -> set[int]:
    """Return the indices of the pipes that start closed, but for those that isolate a pump."""
    return set(network.pipes[shut_links(network)[network.pipes]].tolist())


def connected_parts(network: Network, links: Mask) -> Indices:
    """Number each node by the connected part of the network that these links join it to."""
    return _connected_parts(len(network.node_ids), network.link_ends[links].tobytes()).copy()


@functools.lru_cache(maxsize=8)
def _connected_parts(nodes: int, link_ends: bytes) -> Indices:
    """Most scenarios leave the links joined as they are, and so share this answer."""
    ends: Indices = np.frombuffer(link_ends, np.intp).reshape(-1, 2)
    graph: nx.Graph[int] = nx.Graph([(start, end) for start, end in ends.tolist()])
    labels = np.arange(nodes)
    for part in map(list, nx.connected_components(graph)):
        labels[part] = min(part)
    return labels


def regulating_valves(network: Network) -> Mask:
    """Mark the valves that regulate. One that is fixed open or shut does not."""
    return np.asarray(np.isin(network.link_kinds, REGULATING) & ~np.isnan(network.link_settings))


def bypasses(network: Network) -> dict[int, set[str]]:
    """Find the check valves that lead round pumps, each with the pumps that it alone bypasses."""
    kinds, found = network.link_kinds, dict[int, set[str]]()
    if not (checks := np.flatnonzero(kinds == LinkKind.CHECK_PIPE).tolist()):
        return found
    joins = network.link_starts_open & ~regulating_valves(network)
    joins &= (kinds != LinkKind.PUMP) & (kinds != LinkKind.CHECK_PIPE)
    ends = [(a, b) for a, b in connected_parts(network, joins)[network.link_ends].tolist()]
    valves = {ends[i] for i in checks}
    # Round pumps in series, the way to one pump's outlet leads back through the next.
    backwards = {ends[pump.index][::-1] for pump in network.pumps.values()}
    graph: nx.DiGraph[int] = nx.DiGraph([*valves, *(x[::-1] for x in valves), *backwards])
    for name, pump in network.pumps.items():
        left = graph.copy()
        while nx.has_path(left, *ends[pump.index]):
            steps = list(pairwise(nx.shortest_path(left, *ends[pump.index])))
            if (step := next((x for x in steps if x in valves), None)) is None:
                break
            left.remove_edge(*step)
            for link in (i for i in checks if ends[i] == step):
                found.setdefault(link, set()).update([name] if backwards.isdisjoint(steps) else [])
    return found


class PumpLayout:
    """The network's pipes and valves as a graph, cut at its pumps."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._graph: nx.Graph[int] = nx.Graph()
        self._graph.add_nodes_from(range(len(network.node_ids)))
        # A closed pipe is often a bypass, which would join suction to discharge.
        self._bypasses = bypasses(network)
        shut = shut_pipes(network) | self._bypasses.keys()
        for i, (start, end) in enumerate(network.link_ends.tolist()):
            if network.link_kinds[i] != LinkKind.PUMP and i not in shut:
                self._graph.add_edge(start, end, weight=float(network.link_lengths[i]) + 0.01)
        # A sweep asks these for every scenario.
        for name in ("_distances", "stages", "_meeting", "nearest_store", "reducing_valves"):
            setattr(self, name, functools.cache(getattr(self, name)))

    def _distances(self, node: int, reach: float | None = None) -> dict[int, float]:
        return dict(nx.single_source_dijkstra_path_length(self._graph, node, cutoff=reach))

    def _feeds(self, first: str, second: str, reach: float | None = None) -> bool:
        """Tell whether the second pump draws on the first one's discharge."""
        (inlet, outlet), (inlet2, outlet2) = self._network.ends(first), self._network.ends(second)
        onward = self._distances(outlet, reach)
        beside = min(onward.get(outlet2, _FAR), self._distances(inlet, reach).get(inlet2, _FAR))
        return onward.get(inlet2, _FAR) < beside

    def in_parallel(self, first: str, second: str, reach: float | None = None) -> bool:
        """Tell whether two pumps lift between the same two sides, within `reach` m of pipe."""
        (inlet, outlet), (inlet2, outlet2) = self._network.ends(first), self._network.ends(second)
        near_inlet, near_outlet = self._distances(inlet, reach), self._distances(outlet, reach)
        if outlet2 not in near_outlet:
            return False
        if self._feeds(first, second, reach) or self._feeds(second, first, reach):
            return False
        if inlet2 not in near_inlet:
            # Wells, or one sump drawn as a reservoir for each pump.
            sides = (near_inlet, self._distances(inlet2, reach))
            kinds = self._network.node_kinds
            return all(any(kinds[n] == NodeKind.RESERVOIR for n in side) for side in sides)
        along = near_inlet[inlet2] + near_outlet[outlet2]
        return along <= 2 * min(near_outlet.get(inlet2, _FAR), near_inlet.get(outlet2, _FAR))

    def stations(self) -> list[tuple[str, ...]]:
        """Group the model's pumps by the pipework that they share, in the model's order."""
        return self._side_by_side(tuple(self._network.pumps), _REACH_M)

    def _side_by_side(self, pumps: tuple[str, ...], reach: float | None) -> list[tuple[str, ...]]:
        groups: nx.Graph[str] = nx.Graph()
        groups.add_nodes_from(pumps)
        groups.add_edges_from(x for x in combinations(pumps, 2) if self.in_parallel(*x, reach))
        return [tuple(p for p in pumps if p in group) for group in nx.connected_components(groups)]

    def stages(self, pumps: tuple[str, ...]) -> list[tuple[str, ...]] | None:
        """Group pumps into parallel stages, in the order that the water passes them.

        Return None if the water does not pass them all.
        """
        if len({self._network.ends(pump) for pump in pumps}) == 1:
            return [pumps]
        groups = self._side_by_side(pumps, None)
        order: nx.DiGraph[tuple[str, ...]] = nx.DiGraph()
        order.add_nodes_from(groups)
        order.add_edges_from(
            (a, b) for a in groups for b in groups if a != b and self._feeds(a[0], b[0])
        )
        if not nx.is_directed_acyclic_graph(order):
            return None
        stages = list(nx.topological_sort(order))
        kinds = self._network.node_kinds
        for before, after in pairwise(stages):
            if not order.has_edge(before, after):
                return None
            ends = self._network.ends(before[0])[1], self._network.ends(after[0])[0]
            if any(kinds[n] != NodeKind.JUNCTION for n in nx.dijkstra_path(self._graph, *ends)):
                return None
        return stages

    def has_bypass(self, pump: str) -> bool:
        """Tell whether water can pass this pump, through a check valve, while it is stopped."""
        return any(pump in pumps for pumps in self._bypasses.values())

    def discharge(self, pumps: tuple[str, ...]) -> str | None:
        """Find the first node that all these pumps' water passes towards a customer or tank."""
        node = self._meeting((self.stages(pumps) or [pumps])[-1], 1)
        return None if node is None else self._network.node_ids[node]

    def headers(self, stage: tuple[str, ...]) -> list[tuple[int, int]]:
        """Find, for each pump of a stage, where the stage's own pipework begins and ends."""
        network = self._network
        if len(stage) == 1:
            return [network.ends(stage[0])]
        inlet, outlet = self._meeting(stage, 0), self._meeting(stage, 1)
        own = (network.cached(branch, pump)[1] for pump in stage)
        return [(a if inlet is None else inlet, b if outlet is None else outlet) for a, b in own]

    def _meeting(self, pumps: tuple[str, ...], side: int) -> int | None:
        """Find where the pipes from these pumps' inlets (side 0) or outlets (1) have joined."""
        network = self._network
        ends = list(dict.fromkeys(network.ends(pump)[side] for pump in pumps))
        if len(ends) == 1:
            return ends[0]
        distance = self._distances(ends[0])
        if not distance.keys() >= set(ends):
            return None
        beyond = (network.customers, network.tanks, network.reservoirs)
        served = set(np.concatenate(beyond).tolist()) & distance.keys()
        target = min(served - set(ends) or served or distance, key=lambda n: (distance[n], n))
        paths = [nx.dijkstra_path(self._graph, end, target) for end in ends]
        return int(next(n for n in paths[0] if all(n in path for path in paths)))

    def arrivals(self, pumps: Collection[str], node: str) -> list[str]:
        """Find the links by which these pumps' water reaches their discharge node."""
        network, target = self._network, self._network.nodes[node]
        found = []
        for pump in pumps:
            path = nx.dijkstra_path(self._graph, network.ends(pump)[1], target)
            last = (np.sort(network.link_ends) == sorted(path[-2:])).all(axis=1)
            found += [network.link_ids[i] for i in np.flatnonzero(last)] if path[1:] else [pump]
        return list(dict.fromkeys(found))

    def reaches(self, pump: str, node: str) -> bool:
        """Tell whether pipes or valves lead from the pump's outlet to the node."""
        return self._network.nodes[node] in self._distances(self._network.ends(pump)[1])

    def nearest_store(self, node: int) -> str | None:
        """Find the tank or reservoir that is the shortest length of pipe from a node."""
        kinds = self._network.node_kinds
        stores = (n for n in self._distances(node) if kinds[n] != NodeKind.JUNCTION)
        return next((self._network.node_ids[n] for n in stores), None)

    def reducing_valves(self, pumps: tuple[str, ...], node: str) -> list[str]:
        """Find the PRVs on the way to a node that these pumps can reach only through a PRV."""
        network = self._network
        valves = {
            frozenset(network.link_ends[i].tolist()): network.link_ids[i]
            for i in np.flatnonzero(network.link_kinds == LinkKind.PRV).tolist()
        }
        without = nx.subgraph_view(
            self._graph, filter_edge=lambda a, b: frozenset((a, b)) not in valves
        )
        outlets, target = [network.ends(pump)[1] for pump in pumps], network.nodes[node]
        if not valves or any(nx.has_path(without, outlet, target) for outlet in outlets):
            return []
        if not any(self.reaches(pump, node) for pump in pumps):
            return []
        path = nx.multi_source_dijkstra(self._graph, set(outlets), target)[1]
        return [valves[step] for step in map(frozenset, pairwise(path)) if step in valves]
