"""Judge one fire: a given flow, at one junction, from one step of a finished run."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.graphs import nx
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.emergency.fire_model import FireExtremes, FireModel
from retrofit.network.model.network import Network
from retrofit.network.model.topology import shut_links
from retrofit.network.model.zones import graph_of, reachable_nodes
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import LinkKind, NodeKind

_NEXT_TO_NONE_M = 1e-3
_NO_LOWER_M = 0.1


@dataclass(frozen=True)
class Fire:
    """What a fire asks of the network, in m³/s, m and s."""

    flow: float
    residual: float
    duration_s: int = 0
    served_today: frozenset[str] = frozenset()  # customers who have the residual before any change


class FireTrial(NamedTuple):
    """How one fire went. It fails if its margin is negative.

    With no fire, each node has some pressure above the residual, and each pump has some lift. The
    margin is the smallest share of any of those that the fire leaves.
    """

    margin: float
    flow: float  # that was drawn, in m³/s; less than was asked, where pressure drives demand
    limit: Literal["pressure", "pump", "tank", "unsolved"]
    place: str = ""


class FireTrials:
    """Tries fires in one case. The duty pumps that can help are started, unless that does harm."""

    def __init__(
        self, model: ScenarioModel, run: Simulation, full_speeds: Mapping[str, float], fire: Fire
    ) -> None:
        self.run, self.fire = run, fire
        network = run.network
        self._served_today = np.array([x in fire.served_today for x in network.node_ids])
        self._fire_pumps = _pumps_that_feed(network, full_speeds)
        # Each of the two keeps its state between trials, and so solves the next one quickly.
        self._started = FireModel(model, run, full_speeds, fire.duration_s)
        self._as_run = FireModel(model, run, full_speeds, fire.duration_s)
        self._without_fire: dict[tuple[int, frozenset[str]], FireExtremes | None] = {}

    def close(self) -> None:
        """Close the model in EPANET."""
        self._started.close()
        self._as_run.close()

    def attempt(self, step: int, node: int, flow: float) -> FireTrial:
        """Draw a flow, in m³/s, at a node from a step on."""
        fire_pumps = self._fire_pumps_of(node)
        usual = [x for pumps in (frozenset(), fire_pumps) if (x := self._usual(step, pumps, node))]
        trial = self._judge(self._started.solve(step, fire_pumps, node, flow), usual, node, flow)
        if trial.margin < 0 and fire_pumps:
            other = self._judge(
                self._as_run.solve(step, frozenset(), node, flow), usual, node, flow
            )
            return max(trial, other, key=lambda x: x.margin)
        return trial

    def least_spare(self, step: int) -> float:
        """Return by how little, in m, any customer has the residual pressure with no fire."""
        customers = self.run.network.customers
        if not (customers.size and (usual := self._usual(step, frozenset(), int(customers[0])))):
            return 0.0
        spare = usual.pressures[customers] - self.fire.residual
        return float(spare[spare >= 0].min(initial=np.inf))

    def pressures_with_fire_pumps(self, step: int, nodes: Sequence[int]) -> Array:
        """Return the pressures at some nodes of one zone, with its pumps started but no fire."""
        usual = self._usual(step, self._fire_pumps_of(nodes[0]), nodes[0])
        return usual.pressures[nodes] if usual else np.full(len(nodes), -np.inf)

    def _fire_pumps_of(self, node: int) -> frozenset[str]:
        return frozenset(x for x, nodes in self._fire_pumps.items() if nodes[node])

    def _usual(self, step: int, started: frozenset[str], node: int) -> FireExtremes | None:
        if (step, started) not in self._without_fire:
            model = self._started if started else self._as_run
            self._without_fire[step, started] = model.solve(step, started, node, 0.0)
        return self._without_fire[step, started]

    def _judge(
        self, found: FireExtremes | None, usual: list[FireExtremes], node: int, flow: float
    ) -> FireTrial:
        """Judge a fire against the `usual` state without it: as run, then with more pumps."""
        if found is None or not usual:
            return FireTrial(-math.inf, 0.0, "unsolved")
        network, residual, drawn = self.run.network, self.fire.residual, flow * found.drawn
        without = np.maximum(usual[0].pressures, usual[-1].pressures)
        # A change that takes the residual from a customer must not free the fire to take the rest.
        deprived = self._served_today & (without < residual)
        floors = np.where(deprived, without - _NO_LOWER_M, residual)
        floors[node] = residual
        spare = without - floors
        guarded = np.append(node, network.customers[spare[network.customers] >= 0])
        left = _share(found.pressures[guarded] - floors[guarded], spare[guarded])
        # A pump that is past its curve with no fire is the model's own fault.
        lifts = np.where(usual[0].lifts < 0, np.inf, found.lifts)
        lifts = _share(lifts, np.where(np.isinf(usual[-1].lifts), 1.0, usual[-1].lifts))
        margin = float(left.min())
        if lifts.min(initial=np.inf) < margin:
            pump = list(self.run.duties)[lifts.argmin()]
            return FireTrial(float(lifts.min()), drawn, "pump", pump)
        if margin < 0 and self.fire.duration_s:
            bottom = network.tank_limits[:, 0] + _NEXT_TO_NONE_M
            before, after = (x.pressures[network.tanks] > bottom for x in (usual[0], found))
            if (drained := network.tanks[before & ~after]).size:
                return FireTrial(margin, drawn, "tank", network.node_ids[drained[0]])
        return FireTrial(margin, drawn, "pressure", network.node_ids[guarded[left.argmin()]])


def _share(left: Array, whole: Array) -> Array:
    return np.asarray(left / np.maximum(whole, _NEXT_TO_NONE_M))


def _pumps_that_feed(network: Network, pumps: Collection[str]) -> dict[str, Mask]:
    """Mark, for each pump, the nodes at which a fire would have it run at full speed.

    Those are the nodes that its water can reach. A pump that feeds no tank or reservoir runs for
    any fire, since it takes no more than its customers draw, and must keep their pressure up.
    """
    passable = ~shut_links(network) | (network.link_kinds == LinkKind.PUMP)
    graph, found = graph_of(network, passable), {}
    graph.remove_edges_from(list(graph.out_edges(network.reservoirs.tolist())))
    for pump in pumps:
        outlet = network.ends(pump)[1]
        fed = reachable_nodes(network, [outlet], passable & (network.link_kinds != LinkKind.PUMP))
        is_closed_zone = bool((network.node_kinds[list(fed)] == NodeKind.JUNCTION).all())
        found[pump] = np.full(len(network.node_ids), is_closed_zone)
        found[pump][[outlet, *nx.descendants(graph, outlet)]] = True
    return found
