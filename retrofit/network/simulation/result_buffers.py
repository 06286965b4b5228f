"""Have EPANET write each solved step straight into a row of a block."""

import numpy as np

from retrofit.core.arrays import Array
from retrofit.network.model.network import Network
from retrofit.network.toolkit.codes import LinkValue, NodeValue
from retrofit.network.toolkit.epanet import Fill, Project

_BLOCK_VALUES = 2**16  # so that a block stays in the processor's cache
_LEAST_ROWS, _MOST_ROWS = 32, 512
# Asking for one link costs as much as this many do when all are asked for.
_LINKS_A_CALL = 60
_SWITCHING = (LinkValue.STATE, LinkValue.SETTING)


class Taps:
    """In the model's units. The blocks serve every run of a project, so copy what is to be kept."""

    def __init__(
        self, project: Project, network: Network, read: list[NodeValue], switched: list[int]
    ) -> None:
        self._project, self._switched = project, switched
        nodes, links = len(network.node_ids), len(network.link_ids)
        self.rows = rows = min(max(_BLOCK_VALUES // links, _LEAST_ROWS), _MOST_ROWS)
        self.nodes = {code: np.empty((rows, nodes)) for code in read}
        self.flows = np.empty((rows, links))
        self._singly = len(switched) * _LINKS_A_CALL < links
        self._states = np.empty((2, rows, len(switched) if self._singly else links))
        self.fills: list[list[Fill]] = [[] for _ in range(rows)]

    def connect(self, row: int) -> list[Fill]:
        """The calls that fill a row, made when a run first gets that far."""
        project, fills = self._project, self.fills[row]
        fills += [project.node_filler(code, block[row]) for code, block in self.nodes.items()]
        fills.append(project.link_filler(LinkValue.FLOW, self.flows[row]))
        for code, out in zip(_SWITCHING, self._states[:, row], strict=True):
            links = [x + 1 for x in self._switched] if self._singly else [0]
            fills += [project.link_filler(code, out[i:], link) for i, link in enumerate(links)]
        return fills

    def states(self, count: int) -> Array:
        """Raw status and setting, by step and switched link."""
        block = self._states[:, :count]
        return block.copy() if self._singly else block.take(self._switched, axis=2)
