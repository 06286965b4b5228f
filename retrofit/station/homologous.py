"""The speed at which a pump passes through a duty point."""

from typing import Any

import numpy as np

from retrofit.core.arrays import Array


class HomologousTable:
    """Finds the homologous point of a duty on the rated curve, as Q/√H is the same at every speed.

    >>> flows = np.linspace(0, 0.05, 400)
    >>> round(float(HomologousTable(flows, 60 - 24_000 * flows**2).speed(0.02, 28.8)), 5)
    0.8
    """

    def __init__(self, flows: Array, heads: Array) -> None:
        self._heads = heads[heads > 0]
        self._ratios = flows[heads > 0] / np.sqrt(self._heads)

    def speed(self, flow: Array | float, head: Array | float) -> Any:
        """Return the relative speed that gives this flow and head. The head must be above zero."""
        return (head / np.interp(flow / head**0.5, self._ratios, self._heads)) ** 0.5
