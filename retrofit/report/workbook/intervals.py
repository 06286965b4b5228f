"""A run's steps, gathered into longer intervals when there are too many to show."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from retrofit.core.arrays import Array
from retrofit.core.units import DAY, HOUR
from retrofit.station.duty import Steps

_ROUND_S = (*(HOUR * x for x in (0.25, 1, 2, 3, 6, 12)), *(DAY * x for x in (1, 7, 30, 365)))


def interval_for(runs: Sequence[tuple[Steps, int]], most: int) -> float | None:
    """The shortest that keeps within `most` cells, given each run's cells for one step.

    None if the steps themselves do.
    """
    if sum(len(x.start_s) * cells for x, cells in runs) <= most:
        return None
    spans = [(x.start_s[-1] + x.length_s[-1] - x.start_s[0], cells) for x, cells in runs]
    fitting = (x for x in _ROUND_S if sum(np.ceil(y / x) * cells for y, cells in spans) <= most)
    return next(fitting, _ROUND_S[-1])


class Intervals:
    """They fall on the clock, which reads `clock_s` at time 0. A step that spans two is split."""

    def __init__(self, steps: Steps, every_s: float | None, clock_s: float = 0.0) -> None:
        lasting = np.flatnonzero(steps.length_s > 0)
        start = cuts = steps.start_s[lasting].astype(float)
        # Steps overlap in an hour that a clock repeats, and still count in full.
        end = np.minimum(start + steps.length_s[lasting], np.append(start[1:], np.inf))
        pace = steps.length_s[lasting] / np.maximum(end - start, 1e-9)
        edges = start
        if every_s:
            edges = np.arange(start[0] - (start[0] + clock_s) % every_s, end[-1], every_s)
            cuts = np.union1d(start, edges[1:])
        own = np.searchsorted(start, cuts, "right") - 1
        length = (np.minimum(np.append(cuts[1:], np.inf), end[own]) - cuts) * pace[own]
        kept = length > 0  # a log may have gaps
        self._step, self._length, cuts = lasting[own[kept]], length[kept], cuts[kept]
        self._first = np.flatnonzero(np.diff(np.searchsorted(edges, cuts, "right"), prepend=-1))
        self.start_s: Array = cuts[self._first]
        self.length_s: Array = np.add.reduceat(self._length, self._first)

    def mean(self, values: Array) -> Array:
        """Over the time for which there is a value."""
        own = values[self._step]
        weights = np.where(np.isnan(own), 0.0, self._length)
        total = np.add.reduceat(np.where(weights, own, 0.0) * weights, self._first)
        time = np.add.reduceat(weights, self._first)
        return np.asarray(total / np.where(time, time, np.nan))

    def least(self, values: Array) -> NDArray[np.intp]:
        """The step at which each interval has its lowest value."""
        sizes = np.diff(self._first, append=len(self._step))
        order = np.lexsort((values[self._step], np.repeat(self._first, sizes)))
        return np.asarray(self._step[order[self._first]])
