"""Find the last number that passes a test, by doubling the stride and then halving the gap."""

from collections.abc import Callable
from typing import NamedTuple

_DEPTH = 3  # of the tests that are looked ahead to


class _Bracket(NamedTuple):
    """The highest number that has passed, and the lowest that has failed or is out of range."""

    good: int
    bad: int
    stride: int
    most: int

    @property
    def is_open(self) -> bool:
        return self.bad - self.good > 1

    @property
    def trial(self) -> int:
        middle = (self.good + self.bad) // 2 if self.bad <= self.most else self.most
        return min(self.good + self.stride, middle)

    def after(self, passed: bool) -> "_Bracket":
        if passed:
            return self._replace(good=self.trial, stride=2 * self.stride)
        return self._replace(bad=self.trial)


def last_true(
    test: Callable[[int], bool], most: int, look_ahead: Callable[[list[int]], None] | None = None
) -> int:
    """Return the highest number up to `most` that passes, given that 0 does. Small ones go first.

    Before each test, `look_ahead` is given its number and those that may follow, soonest first.

    >>> last_true(lambda x: x <= 37, 500), last_true(lambda x: True, 5)
    (37, 5)
    """
    bracket = _Bracket(0, most + 1, 1, most)
    while bracket.is_open:
        ahead, likely = [bracket], list[int]()
        for _ in range(_DEPTH):
            likely += [x.trial for x in ahead]
            ahead = [y for x in ahead for y in (x.after(True), x.after(False)) if y.is_open]
        if look_ahead:
            look_ahead(likely)
        bracket = bracket.after(test(bracket.trial))
    return bracket.good
