"""Make full and empty tanks close.

EPANET 2.2 allows 0.0005 ft in that test, and 2.3 nothing. So in 2.3 a level that is a rounding
error short of the top takes in water for ever, and the pumps that send it never stop.
"""

import math
from collections.abc import Sequence

import numpy as np

from retrofit.network.inp.text import Inp, number
from retrofit.network.model.network import Network
from retrofit.network.toolkit.codes import NodeValue
from retrofit.network.toolkit.epanet import EpanetError, EpanetProject
from retrofit.station.duty import NO_FLOW_M3S

_TOLERANCE_M = 0.0005 * 0.3048


class TankLimits:
    """Keeps the tanks of an open project exactly on their limits, and sets their levels."""

    def __init__(self, project: EpanetProject, network: Network, inp: Inp) -> None:
        self._project = project
        self._no_flow = NO_FLOW_M3S / network.m3s_per_unit
        codes = (NodeValue.ELEVATION, NodeValue.MIN_LEVEL, NodeValue.MAX_LEVEL)
        self._limits = {
            tank: [project.node_value(tank + 1, code) for code in codes]
            for tank in network.tanks.tolist()
        }
        near = _TOLERANCE_M / network.m_per_unit
        self._free = [
            (tank, floor + bottom + near, floor + top - near)
            for tank, (floor, bottom, top) in self._limits.items()
        ]
        heads = np.empty(len(network.node_ids))
        self._read, self._heads = project.node_filler(NodeValue.HEAD, heads), heads.data
        # From the text, since EPANET would give them back rounded.
        lines = {x.tokens[0]: x.tokens for x in inp.rows("TANKS", "RESERVOIRS")}
        self._initial = {x + 1: number(lines[network.node_ids[x]][2]) for x in self._limits}
        self._accepted: dict[tuple[int, int], float] = {}

    def reset(self) -> None:
        """Put back the model's initial levels, which setting a level also changes.

        That moves each volume's last digit, so a reused project does it before its first run too.
        """
        for node, level in self._initial.items():
            self._project.set_node_value(node, NodeValue.LEVEL, level)

    def heads(self) -> tuple[float, ...]:
        """Return each tank's head, as `apply` last read it."""
        return tuple([self._heads[tank] for tank in self._limits])

    def put(self, heads: Sequence[float]) -> None:
        """Set each tank's head, in the model's units."""
        for (tank, low, high), head in zip(self._free, heads, strict=True):
            floor, bottom, top = self._limits[tank]
            if low < head < high:
                self._project.set_node_value(tank + 1, NodeValue.LEVEL, head - floor)
            else:
                self._set(tank + 1, *((bottom, -1) if head <= low else (top, 1)))

    def apply(self) -> None:
        """After an advance, put each tank that is all but at a limit exactly on it."""
        if self._free:
            self._read()
        heads = self._heads
        for tank, low, high in self._free:
            if not low < heads[tank] < high:
                self._stop(tank, heads[tank])

    def _stop(self, tank: int, head: float) -> None:
        project, (floor, bottom, top) = self._project, self._limits[tank]
        level = head - floor
        limit, outward = (top, 1) if top - level < level - bottom else (bottom, -1)
        leaving = outward * project.node_value(tank + 1, NodeValue.DEMAND) < -self._no_flow
        if not leaving and outward * (level - limit) <= 1e-9:
            self._set(tank + 1, limit, outward)

    def _set(self, node: int, limit: float, outward: int) -> None:
        if (node, outward) in self._accepted:
            self._project.set_node_value(node, NodeValue.LEVEL, self._accepted[node, outward])
            return
        # The limit comes back from EPANET rounded, and EPANET refuses a level that is beyond it.
        near = {limit, round(limit, 10), *(math.nextafter(limit, x) for x in (-math.inf, math.inf))}
        for level in sorted(near, reverse=outward > 0):
            try:
                self._project.set_node_value(node, NodeValue.LEVEL, level)
            except EpanetError:
                continue
            self._accepted[node, outward] = level
            return
