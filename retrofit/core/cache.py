"""Keep the latest results of slow work, so that studies which differ a little can share them."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, TypeVarTuple, cast

import numpy as np

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

# One lock serves all the caches, since one of their own would keep them from being pickled.
_IN_TURN = threading.RLock()


class ResultCache:
    """A cache of the `most` results that were last used.

    Call it with a key and a function, which is run only if that key has no result. The key must
    hold all that the result depends on. Threads may share the cache.
    """

    def __init__(self, most: int) -> None:
        self._most, self._results = most, OrderedDict[Hashable, Any]()

    def __call__(self, key: Hashable, make: Callable[[], T]) -> T:
        try:
            with _IN_TURN:
                self._results.move_to_end(key)
                return cast(T, self._results[key])
        except KeyError:
            pass
        result = make()
        with _IN_TURN:
            self._results[key] = result
            if len(self._results) > self._most:
                self._results.popitem(last=False)
        return result


class MadeOnDemand(dict[str, T]):
    """A dictionary that makes each value when its key is first asked for.

    Over millions of keys, it is quicker than `functools.cache`.
    """

    def __init__(self, make: Callable[[str], T]) -> None:
        self._make = make

    def __missing__(self, key: str) -> T:
        value = self[key] = self._make(key)
        return value


def cache_of_arrays(function: Callable[[*Arguments], T]) -> Callable[[*Arguments], T]:
    """Keep a function's last two results, by the contents of its arrays and numbers.

    Every case of a log has the same steps, and they are too long to hash. Callers must change
    neither the arguments nor the results.
    """
    latest: list[tuple[tuple[Any, ...], T]] = []

    @functools.wraps(function)
    def cached(*arguments: *Arguments) -> T:
        given: tuple[Any, ...] = arguments
        for earlier, result in tuple(latest):
            if all(x is y or np.array_equal(x, y) for x, y in zip(given, earlier, strict=True)):
                return result
        result = function(*arguments)
        latest[:] = [(given, result), *latest[:1]]
        return result

    return cached
