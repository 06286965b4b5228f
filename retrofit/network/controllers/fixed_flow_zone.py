"""A zone whose flows no pressure can change, so that more lift raises all its heads alike.

One solve at any speed then shows every step, and the heads are moved to the setpoint afterwards.
"""

from collections.abc import Callable

import numpy as np

from retrofit.control.plan import SetpointControl
from retrofit.core.arrays import Array
from retrofit.network.controllers.speed_controller import SpeedController
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp
from retrofit.network.model.network import Network
from retrofit.network.model.topology import PumpLayout, connected_parts
from retrofit.network.toolkit.codes import PIPES, LinkKind, NodeKind
from retrofit.network.toolkit.epanet import EpanetProject


def senses_pressure(network: Network, inp: Inp) -> bool:
    """Tell whether any control or rule looks at a junction."""
    nodes = [key[0] for line in inp.rows("CONTROLS") if (key := controls.trigger(line))]
    nodes += [x.tokens[2] for rule in controls.rules(inp) for x in rule.premises]
    known = (network.nodes[name] for name in nodes if name in network.nodes)
    return any(network.node_kinds[node] == NodeKind.JUNCTION for node in known)


def find_fixed_flow_zone(network: Network, pumps: tuple[str, ...]) -> Array | None:
    """Mark with 1 the nodes that a station alone feeds, or return None if their flows can vary.

    The first of `pumps` must be a duty pump.
    """
    others = np.ones(len(network.link_ids), bool)
    others[[network.links[pump] for pump in pumps if pump in network.links]] = False
    labels = connected_parts(network, others)
    zone = labels == labels[network.ends(pumps[0])[1]]
    touching = zone[network.link_ends].any(axis=1) & others
    plain = np.isin(network.link_kinds[touching], (*PIPES, LinkKind.TCV)).all()
    sealed = (network.node_kinds[zone] == NodeKind.JUNCTION).all()
    fixed = not (network.leaky or network.pressure_driven)
    return zone.astype(float) if plain and sealed and fixed else None


class FixedFlowController(SpeedController):
    """Holds a pressure or head by shifting the zone's solved heads. Its speed means nothing."""

    def __init__(
        self,
        project: EpanetProject,
        network: Network,
        layout: PumpLayout,
        hold: SetpointControl,
        zone: Array,
    ) -> None:
        super().__init__(project, network, layout, hold)
        self._zone = zone / network.m_per_unit

    def settle(self, solve: Callable[[], None]) -> bool:
        return False

    def keep(self, heads: Array) -> None:
        seen = self.read()
        if self.lineup and seen.sane:
            heads -= seen.miss * self._zone
            seen = seen._replace(value=seen.setpoint)
        self.record(seen)
