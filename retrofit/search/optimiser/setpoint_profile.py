"""The shapes that a setpoint can have: constant, by the time of day, or by the flow.

A shape has one or more values. Each is a whole number of notches, and a notch is 0.1 m.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.time_text import clock
from retrofit.core.units import HOUR
from retrofit.study.schema.optimise import SetpointSearchSpec

NOTCH_M = 0.1

Notches = tuple[int, ...]


@dataclass(frozen=True)
class SetpointShape:
    """A kind of setpoint, with the times or flows at which it has a value."""

    kind: str
    marks: tuple[float, ...]  # times of day, or flows in m³/h

    @classmethod
    def of(cls, request: SetpointSearchSpec, flow: Array) -> "SetpointShape":
        """Return the shape that is asked for, spread over a station's flows in m³/s."""
        flows = np.linspace(flow.min(), flow.max(), request.points) * HOUR
        rounded = sorted({float(f"{x:.4g}") for x in flows})
        points = {"timed": request.times, "flow": rounded}.get(request.shape, ())
        return cls(request.shape if len(points) > 1 else "constant", tuple(points))

    @property
    def size(self) -> int:
        """The number of values."""
        return 1 if self.kind == "constant" else len(self.marks)

    def as_table(self, notches: Notches) -> Any:
        """Return the setpoint as a study's `control` has it."""
        values = [f"{x * NOTCH_M:.1f} m" for x in notches]
        if self.kind == "flow":
            return [[f"{x:g} m3/h", y] for x, y in zip(self.marks, values, strict=True)]
        if len(set(values)) == 1:
            return values[0]
        return {
            time_text(int(self.marks[i])): x for i, x in enumerate(values) if x != values[i - 1]
        }

    def lower(self, notches: Notches, place: int | None, by: int) -> Notches:
        """Lower one value, or all if `place` is None. None may fall as the flow rises."""
        if place is None:
            return tuple(x - by for x in notches)
        value, first = notches[place] - by, 0 if self.kind == "flow" else place
        return tuple(min(x, value) if first <= i <= place else x for i, x in enumerate(notches))

    def steps_affected(self, place: int | None, clock_s: Array, flow: Array) -> Mask:
        """Mark the steps at which one value, or any if `place` is None, has an effect."""
        if place is None:
            return np.ones(len(flow), bool)
        return np.asarray(self._weights(clock_s, flow)[:, place] > 0)

    def _weights(self, clock_s: Array, flow: Array) -> Array:
        """Return the weight of each value in the setpoint, by step and value."""
        each = np.eye(self.size)
        if self.kind == "flow":
            return np.array([np.interp(flow * HOUR, self.marks, x) for x in each]).T
        latest = np.searchsorted(self.marks, clock_s, side="right") - 1
        return np.asarray(each[latest % self.size])

    def lowest_above(
        self, clock_s: Array, flow: Array, seconds: Array, needed: Array, top: int
    ) -> Notches:
        """Return the setpoint that lifts the water least and is never under `needed`, in m."""
        from scipy.optimize import linprog

        weights, needed = self._weights(clock_s, flow), (needed / NOTCH_M).clip(1, top)
        values: Any = [max(needed[x > 0], default=needed.max()) for x in weights.T]
        if self.kind == "flow":
            rows = np.vstack((-weights, -np.diff(np.eye(self.size), axis=0)))
            bounds = np.append(-needed, np.zeros(self.size - 1))
            lifted = (flow * seconds + 1e-9) @ weights
            costs = lifted / lifted.sum() + 1e-6
            values = linprog(costs, rows, bounds, bounds=(needed.min(), top)).x
        return tuple(np.ceil(np.asarray(values) - 0.01).astype(int).tolist())


def time_text(seconds: int) -> str:
    """Return a time of day as a study has it, with seconds only if they are needed."""
    return clock(seconds) if seconds % 60 else clock(seconds)[:-3]
