"""What studies that differ only a little can share."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from cachetools import LRUCache

T = TypeVar("T")


class ResultCache:
    """The latest results of some work. Each key must hold all that its result depends on."""

    def __init__(self, most: int) -> None:
        self._results: LRUCache[Hashable, Any] = LRUCache(most)

    def __call__(self, key: Hashable, make: Callable[[], T]) -> T:
        try:
            return cast(T, self._results[key])
        except KeyError:
            pass
        self._results[key] = result = make()
        return result
