"""Which pumps work side by side, and where their water meets."""

from itertools import combinations, pairwise

import networkx as nx
import numpy as np

from retrofit.network.codes import LinkKind, NodeKind
from retrofit.network.model import Network

# Metres of pipe within which two pumps' inlets, and outlets, count as one station's pipework.
_REACH_M = 150.0


def branch(network: Network, pump: str) -> list[int]:
    """The links on either side of a pump that carry its water and no other."""
    ends, found = network.link_ends, []
    for node in network.ends(pump):
        link = network.links[pump]
        while network.node_kinds[node] == NodeKind.JUNCTION and node not in network.customers:
            onward = [i for i in np.flatnonzero((ends == node).any(axis=1)).tolist() if i != link]
            if len(onward) != 1 or network.link_kinds[onward[0]] == LinkKind.PUMP:
                break
            link = onward[0]
            found.append(link)
            node = int(ends[link].sum()) - node
    return found


class Layout:
    """The network's pipes and valves as a graph, cut at its pumps."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._graph: nx.Graph[int] = nx.Graph()
        self._graph.add_nodes_from(range(len(network.node_ids)))
        own = {link for pump in network.pumps for link in branch(network, pump)}
        for i, (start, end) in enumerate(network.link_ends.tolist()):
            kind = network.link_kinds[i]
            # Any other closed pipe is often a bypass, which would join suction to discharge.
            closed = kind < LinkKind.PUMP and not network.link_starts_open[i] and i not in own
            if kind != LinkKind.PUMP and not closed:
                self._graph.add_edge(start, end, weight=float(network.link_lengths[i]) + 0.01)

    def _distances(self, node: int, reach: float | None) -> dict[int, float]:
        return dict(nx.single_source_dijkstra_path_length(self._graph, node, cutoff=reach))

    def in_parallel(self, first: str, second: str, reach: float | None = None) -> bool:
        """Whether two pumps lift from the same side to the same side, within `reach` of pipe."""
        (inlet, outlet), (inlet2, outlet2) = self._network.ends(first), self._network.ends(second)
        near_inlet, near_outlet = self._distances(inlet, reach), self._distances(outlet, reach)
        far = float("inf")
        if outlet2 not in near_outlet:
            return False
        if inlet2 not in near_inlet:
            # Wells, or one sump drawn as a reservoir for each pump.
            sides = (near_inlet, self._distances(inlet2, reach))
            kinds = self._network.node_kinds
            return all(any(kinds[n] == NodeKind.RESERVOIR for n in side) for side in sides)
        along = near_inlet[inlet2] + near_outlet[outlet2]
        return along <= 2 * min(near_outlet.get(inlet2, far), near_inlet.get(outlet2, far))

    def stations(self) -> list[tuple[str, ...]]:
        """The model's pumps in groups that share their pipework, in the model's order."""
        pumps = list(self._network.pumps)
        near = {pump: self._distances(self._network.ends(pump)[1], _REACH_M) for pump in pumps}
        groups: nx.Graph[str] = nx.Graph()
        groups.add_nodes_from(pumps)
        groups.add_edges_from(
            (a, b)
            for a, b in combinations(pumps, 2)
            if self._network.ends(b)[1] in near[a] and self.in_parallel(a, b, _REACH_M)
        )
        return [tuple(p for p in pumps if p in group) for group in nx.connected_components(groups)]

    def discharge(self, pumps: tuple[str, ...]) -> str | None:
        """The first node that all these pumps' water passes on its way to a customer or tank."""
        network = self._network
        outlets = list(dict.fromkeys(network.ends(pump)[1] for pump in pumps))
        if len(outlets) == 1:
            return network.node_ids[outlets[0]]
        distance = self._distances(outlets[0], None)
        served = {*network.customers.tolist(), *network.tanks.tolist()} & distance.keys()
        if not distance.keys() >= set(outlets):
            return None
        target = min(served - set(outlets) or served or distance, key=lambda n: (distance[n], n))
        paths = [nx.dijkstra_path(self._graph, outlet, target) for outlet in outlets]
        return network.node_ids[next(n for n in paths[0] if all(n in path for path in paths))]

    def reaches(self, pump: str, node: str) -> bool:
        """Whether pipes or valves lead from the pump's outlet to the node."""
        return nx.has_path(self._graph, self._network.ends(pump)[1], self._network.nodes[node])

    def reducing_valves(self, pumps: tuple[str, ...], node: str) -> list[str]:
        """The PRVs on the way to a node that these pumps reach through nothing else."""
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
        path = nx.multi_source_dijkstra(self._graph, set(outlets), target)[1]
        return [valves[step] for step in map(frozenset, pairwise(path)) if step in valves]
