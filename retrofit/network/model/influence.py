"""Tell from the network's layout when a station cannot affect what it is to hold."""

import functools
from itertools import pairwise

import numpy as np

from retrofit.control.plan import SetpointControl
from retrofit.control.quantities import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.graphs import nx
from retrofit.core.phrases import say
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp
from retrofit.network.model.network import Network
from retrofit.network.model.zones import graph_of, reachable_nodes
from retrofit.network.toolkit.codes import LinkKind, NodeKind


class Influence:
    """Where a station's water can go: along any link that is ever open, and on through pumps."""

    def __init__(self, network: Network, inp: Inp, pumps: tuple[str, ...]) -> None:
        self._network = network
        switched = controls.switched_links(inp, network.links)
        self._switched = np.array([link in switched for link in network.link_ids])
        self._open = network.link_starts_open | self._switched
        self._open |= network.link_kinds == LinkKind.PUMP
        self._open[[network.links[pump] for pump in pumps]] = False
        self._outlets = {network.ends(pump)[1] for pump in pumps}
        self._graph = graph_of(network, self._open)
        # A sweep asks these for every scenario.
        for name in ("path_to", "_reached"):
            setattr(self, name, functools.cache(getattr(self, name)))

    def path_to(self, node: str) -> list[int] | None:
        """Find the nodes on a way from the station to this one, or None if there is no way."""
        try:
            target = self._network.nodes[node]
            return list(nx.multi_source_dijkstra(self._graph, self._outlets, target)[1])
        except nx.NetworkXNoPath:
            return None

    def _reached(self, shut: tuple[int, ...] = ()) -> set[int]:
        """Find the nodes that water reaches before any tank or reservoir, with `shut` closed."""
        links = self._open.copy()
        links[list(shut)] = False
        return reachable_nodes(self._network, self._outlets, links)

    @functools.cached_property
    def _meets_a_store(self) -> bool:
        """Whether a tank or reservoir is on its discharge side."""
        graph = self._graph.to_undirected(as_view=True)
        fed = [n for x in self._outlets for n in nx.node_connected_component(graph, x)]
        return bool((self._network.node_kinds[fed] != NodeKind.JUNCTION).any())

    def why_unreachable(self, hold: SetpointControl, settings: Array) -> str | None:
        """Give the reason and the remedy if no speed could ever hold this setpoint."""
        network = self._network
        if hold.node is None:
            return self._why_flow_is_fixed() if hold.quantity.varies_flow else None
        if (path := self.path_to(hold.node)) is None:
            return None
        if path[-1] not in self._reached():
            store = next(n for n in path if network.node_kinds[n] != NodeKind.JUNCTION)
            return say(
                "{node} lies beyond {store}, whose level alone sets what happens there. Hold that "
                "level, a flow, or a node before it.",
                node=hold.node,
                store=network.node_ids[store],
            )
        return self._why_capped(hold, path, settings) if hold.quantity.fixes_pressure else None

    def _why_capped(self, hold: SetpointControl, path: list[int], settings: Array) -> str | None:
        """Give the reason if a PRV on the way keeps the node's pressure below the setpoint."""
        network, node = self._network, path[-1]
        caps = settings * network.m_per_pressure_unit
        caps += network.elevations[network.link_ends[:, 1]] - network.elevations[node]
        low = caps < hold.setpoint.range[0] - HOLD_TOLERANCE_M
        low &= (network.link_kinds == LinkKind.PRV) & ~self._switched
        if not low.any() or node in self._reached(tuple(np.flatnonzero(low).tolist())):
            return None
        links = {(a, b): i for i, (a, b) in enumerate(network.link_ends.tolist())}
        for link in (links[step] for step in reversed(list(pairwise(path))) if step in links):
            if network.link_kinds[link] == LinkKind.PUMP:
                break
            if low[link]:
                return say(
                    "{node} lies behind PRV {valve}, which allows it at most {cap:,.1f pressure}. "
                    "Reset the valve, or hold a node before it.",
                    node=hold.node,
                    valve=network.link_ids[link],
                    cap=caps[link],
                )
        return None

    def _why_flow_is_fixed(self) -> str | None:
        """Give the reason if the zone's demand alone sets the station's flow."""
        if self._meets_a_store or self._network.pressure_driven or self._network.leaky:
            return None
        return say(
            "it is the only source of a zone with no tank, so its flow is the zone's demand at "
            "any speed. Hold a pressure instead."
        )
