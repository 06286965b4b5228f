"""NetworkX, imported when it is first used. A log or a pipeline has no need of it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["nx"]


class _LateNetworkX:
    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("networkx"), name)


if TYPE_CHECKING:
    import networkx as nx
else:
    nx = _LateNetworkX()
