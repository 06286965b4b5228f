"""Make full and empty tanks close.

EPANET 2.2 allows 0.0005 ft in that test, and 2.3 nothing. So in 2.3 a level that is a rounding
error short of the top takes in water for ever, and the pumps that send it never stop.
"""

import math

from retrofit.network.codes import NodeValue
from retrofit.network.epanet import EpanetError, Project
from retrofit.network.model import Network
from retrofit.station.duty import NO_FLOW_M3S

_TOLERANCE_M = 0.0005 * 0.3048


class TankStops:
    def __init__(self, project: Project, network: Network) -> None:
        self._project = project
        self._tolerance = _TOLERANCE_M / network.m_per_unit
        self._no_flow = NO_FLOW_M3S / network.m3s_per_unit
        codes = (NodeValue.ELEVATION, NodeValue.MIN_LEVEL, NodeValue.MAX_LEVEL)
        self._tanks = [
            (node, [project.node_value(node, code) for code in codes])
            for node in (network.tanks + 1).tolist()
        ]

    def apply(self) -> None:
        """After an advance, put each tank that is all but at a limit exactly on it."""
        project = self._project
        for node, (floor, bottom, top) in self._tanks:
            level = project.node_value(node, NodeValue.HEAD) - floor
            if bottom + self._tolerance < level < top - self._tolerance:
                continue
            limit, outward = (top, 1) if top - level < level - bottom else (bottom, -1)
            leaving = outward * project.node_value(node, NodeValue.DEMAND) < -self._no_flow
            if not leaving and outward * (level - limit) <= 1e-9:
                self._set(node, limit, outward)

    def _set(self, node: int, limit: float, outward: int) -> None:
        # The limit comes back from EPANET rounded, and EPANET refuses a level that is beyond it.
        near = {limit, round(limit, 10), *(math.nextafter(limit, x) for x in (-math.inf, math.inf))}
        for level in sorted(near, reverse=outward > 0):
            try:
                self._project.set_node_value(node, NodeValue.LEVEL, level)
            except EpanetError:
                continue
            return
