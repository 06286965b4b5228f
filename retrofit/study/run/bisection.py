"""The point at which a case stops serving."""

from collections.abc import Callable


def last_served(serves: Callable[[float], bool], good: float, bad: float, halvings: int) -> float:
    """
    >>> last_served(lambda x: x < 0.7, 0.0, 1.0, 3)
    0.625
    """
    for _ in range(halvings):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if serves(middle) else (good, middle)
    return good
