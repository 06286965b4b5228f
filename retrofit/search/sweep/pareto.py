"""Choose the best rows: by one figure, and as the Pareto set of several."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retrofit.core.arrays import Array, Mask
from retrofit.search.space.rows import COLUMN
from retrofit.study.schema.optimise import ParetoSpec


@dataclass(frozen=True)
class Goal:
    """A result key to maximise or to minimise."""

    key: str
    maximise: bool  # or else the least

    def loss(self, figures: Array) -> Array:
        """Return this key's figure in each row, with its sign such that less is better."""
        return np.asarray(figures[:, COLUMN[self.key]] * (-1 if self.maximise else 1))


_DIGITS = 6
# As a study's scenarios are ranked.
_RANKINGS = (Goal("npv", True), Goal("annual_saving", True), Goal("annual_energy_kwh", False))


def ranking(figures: Array) -> Goal:
    """Return what rows are ranked by: NPV, or else saving, or else energy."""
    return next((x for x in _RANKINGS if not np.isnan(x.loss(figures)).all()), _RANKINGS[-1])


def goals(spec: ParetoSpec | None, figures: Array) -> list[Goal]:
    """Return the goals of the Pareto set.

    By default they are the saving and the investment. If all rows cost the same, the lowest
    pressure takes the investment's place, and if that too is the same, the peak power does.
    """
    if spec:
        return [*(Goal(x, False) for x in spec.min), *(Goal(x, True) for x in spec.max)]
    gain = _RANKINGS[1] if ranking(figures).maximise else _RANKINGS[2]
    for other in (Goal("investment", False), Goal("min_pressure_m", True)):
        if len(np.unique((loss := other.loss(figures))[~np.isnan(loss)])) > 1:
            return [other, gain]
    return [Goal("peak_kw", False), gain]


def pareto_set(losses: Array, groups: NDArray[np.intp], allowed: Mask) -> Mask:
    """Mark the allowed rows that no other in their group beats in one loss and loses to in none.

    >>> losses = np.array([[1.0, 5], [2, 4], [2, 6], [3, 4], [1, 5]])
    >>> pareto_set(losses, np.zeros(5, int), np.ones(5, bool)).tolist()
    [True, True, False, False, True]
    """
    rows = np.flatnonzero(allowed & ~np.isnan(losses).any(axis=1))
    # The solver's noise must not pass for a gain.
    rounded = np.round(losses[rows] / np.abs(losses[rows]).max(axis=0, initial=1e-300), _DIGITS)
    table, place = np.unique(np.column_stack((groups[rows], rounded)), False, True, axis=0)
    best, found = np.zeros(len(table), bool), np.zeros(len(losses), bool)
    # In this order, a row can be beaten only by one before it.
    for left in np.split(np.arange(len(table)), np.flatnonzero(np.diff(table[:, 0])) + 1):
        if losses.shape[1] == 2:
            last = table[left, 2]
            best[left] = last < np.append(np.inf, np.minimum.accumulate(last)[:-1])[: len(left)]
            continue
        while left.size:
            best[left[0]] = True
            left = left[(table[left, 2:] < table[left[0], 2:]).any(axis=1)]
    found[rows] = best[place.ravel()]
    return found
