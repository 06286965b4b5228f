"""Find how each reading changes with each value, in as few solves as will do."""

from collections.abc import Callable

import numpy as np

from retrofit.calibration.trial import TrialModel
from retrofit.core.arrays import Array, Mask
from retrofit.study.replay.solver import States

_NUDGE = 0.03  # of a value's deviation
_HARDLY = 1e-7  # a nudge that shows only the solver's own error
_CLEAR = 3.0  # times that error, which a tag must change by to have a derivative
_JUMP = 10.0  # times the change that one state in ten exceeds, of those that change at all
_NEAR = 0.1  # of each value's deviation, within which the last derivatives still serve


class Derivatives:
    """The derivatives of a trial model's readings, by state, tag and value."""

    def __init__(self, trial: TrialModel, tick: Callable[[], None]) -> None:
        self._trial, self._tick = trial, tick
        self._sd = np.array([x.sd for x in trial.parameters])
        self._found, self._values = np.zeros((0, 0, len(self._sd))), np.zeros(len(self._sd))
        self._known = np.zeros(len(self._sd), bool)
        self._links: object = None

    def at(self, values: Array, states: States, free: Mask) -> Array:
        """Return the derivatives, which are new for the `free` values unless those hardly moved."""
        trial = self._trial
        links = trial.shut, states.commands.tolist()
        moved = (np.abs(values - self._values) > _NEAR * self._sd) & trial.in_solve
        if links != self._links or moved.any() or (free & ~self._known).any():
            self._differentiate(values, states, free)
            self._links, self._values, self._known = links, values.copy(), free.copy()
        return self._found

    def _differentiate(self, values: Array, states: States, free: Mask) -> None:
        trial = self._trial
        solved = trial.solve(values, states)
        modelled = trial.readings(values, states, solved)
        if self._found.shape[:2] != modelled.shape:
            self._found = np.zeros((*modelled.shape, len(values)))
        # Over many states, the solver's error would pass for knowledge of a value with no effect.
        error = trial.readings(values + _HARDLY * trial.in_solve, states) - modelled
        error = np.abs(np.nan_to_num(error))
        least = _CLEAR * np.linalg.norm(error.clip(0, np.percentile(error, 90, axis=0)), axis=0)
        for i in np.flatnonzero(free).tolist():
            nudged, step = values.copy(), _NUDGE * min(self._sd[i], 1.0)
            nudged[i] += step
            moved = trial.readings(nudged, states, None if trial.in_solve[i] else solved)
            change = _without_jumps(np.nan_to_num(moved - modelled))
            is_real = np.linalg.norm(change, axis=0) >= least * trial.in_solve[i]
            self._found[:, :, i] = change * is_real / step
            self._tick()


def _without_jumps(change: Array) -> Array:
    """Drop the changes of the few states in which the nudge made a pump or a valve open or shut.

    One such state would outweigh all the others, and hold the fit where it is.
    """
    sizes = np.sort(np.abs(change), axis=0)[::-1]
    changed = (sizes > 1e-4 * sizes[0]).sum(axis=0)
    rank = np.clip(changed // 10, 2, len(sizes) - 1)
    usual = sizes[rank, np.arange(sizes.shape[1])]
    return np.where(np.abs(change) > _JUMP * usual, 0.0, change)
