"""Keep the latest results of slow work, so that studies which differ a little can share them."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

from cachetools import LRUCache

T = TypeVar("T")


class ResultCache:
    """A cache of the `most` results that were last used.

    Call it with a key and a function, which is run only if that key has no result. The key must
    hold all that the result depends on.
    """

    def __init__(self, most: int) -> None:
        self._results: LRUCache[Hashable, Any] = LRUCache(most)

    def __call__(self, key: Hashable, make: Callable[[], T]) -> T:
        try:
            return cast(T, self._results[key])
        except KeyError:
            pass
        self._results[key] = result = make()
        return result
