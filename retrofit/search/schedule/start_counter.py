"""Decide whether like pumps can share out a series of counts, with none starting too often.

A pump that switches 2·S times in a day starts S times round the clock. So each pump has a daily
allowance of switchings, and all that matters of the past is what the running and the standing pumps
have left. A count can often be reached in several ways, by switching different pumps. A state is
the set of those ways that no other beats, and states are numbered so that they are quick to
compare.
"""

import functools
from collections.abc import Iterator, Sequence
from itertools import combinations

Allowances = tuple[
    tuple[int, ...], tuple[int, ...]
]  # switchings left to the pumps on, and those off
FRESH = 0  # the state before the first slot


class StartCounter:
    """Counts the starts of `size` like pumps, each of which may start `most` times a day."""

    def __init__(self, size: int, most: int, slots_a_day: int) -> None:
        self._size, self.most, self.slots_a_day = size, most, slots_a_day
        self._allowed = min(2 * most, slots_a_day)
        self._ways: list[frozenset[Allowances]] = [frozenset()]
        self._numbers: dict[frozenset[Allowances], int] = {}
        for name in ("_after", "covers", "left"):
            setattr(self, name, functools.cache(getattr(self, name)))

    def after(self, state: int, count: int, slot: int) -> int | None:
        """Return the state after `count` pumps run in a slot, or None if they cannot."""
        return self._after(state, count, not slot % self.slots_a_day)

    def _after(self, state: int, count: int, new_day: bool) -> int | None:
        full = (self._allowed,) * self._size
        ways = {(full[:count], full[count:])} if state == FRESH else set()
        for on, off in self._ways[state]:
            left = (full[: len(on)], full[len(on) :]) if new_day else (on, off)
            ways.update(_ways_to_reach(left, count))
        if not ways:
            return None
        best = frozenset(x for x in ways if not any(y != x and _no_less(y, x) for y in ways))
        if best not in self._numbers:
            self._numbers[best] = len(self._ways)
            self._ways.append(best)
        return self._numbers[best]

    def covers(self, state: int, other: int) -> bool:
        """Return whether all that can follow `other` can follow `state`, at the same count."""
        return all(any(_no_less(x, y) for x in self._ways[state]) for y in self._ways[other])

    def left(self, state: int) -> int:
        """Return the most switchings that all the pumps together have left."""
        return max(sum(on + off) for on, off in self._ways[state])

    def share_out(self, counts: Sequence[int]) -> list[frozenset[int]]:
        """Return which pumps run in each slot, for counts that `after` allows."""
        pumps, full = range(self._size), (self._allowed,) * self._size
        paths = [([frozenset(range(counts[0]))], full)]
        for slot, count in enumerate(counts[1:], 1):
            onward: dict[object, tuple[list[frozenset[int]], tuple[int, ...]]] = {}
            for path, left in paths:
                on, left = path[-1], left if slot % self.slots_a_day else full
                able = [i for i in pumps if left[i] and (i in on) == (count < len(on))]
                for chosen in combinations(able, abs(count - len(on))):
                    now = on.symmetric_difference(chosen)
                    rest = tuple(x - (i in chosen) for i, x in enumerate(left))
                    key = tuple(sorted((i in now, x) for i, x in enumerate(rest)))
                    onward.setdefault(key, ([*path, now], rest))
            paths = list(onward.values())
        # The most even share of the starts.
        return max(paths, key=lambda x: sorted(x[1]))[0]


def _ways_to_reach(left: Allowances, count: int) -> Iterator[Allowances]:
    """Yield each way to reach `count` running pumps."""
    rising = count > len(left[0])
    source, sink = left[::-1] if rising else left
    for chosen in combinations(range(len(source)), abs(count - len(left[0]))):
        if all(source[i] for i in chosen):
            rest = tuple(x for i, x in enumerate(source) if i not in chosen)
            joined = tuple(sorted((*sink, *(source[i] - 1 for i in chosen))))
            yield (joined, rest) if rising else (rest, joined)


def _no_less(first: Allowances, second: Allowances) -> bool:
    """Return whether every pump in `first` has as many switchings left as in `second`."""
    return all(x >= y for x, y in zip(first[0] + first[1], second[0] + second[1], strict=True))
