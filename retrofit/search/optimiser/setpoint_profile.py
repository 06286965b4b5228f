"""The shapes of a setpoint, whose values are whole notches."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.findings import clock
from retrofit.core.units import HOUR
from retrofit.study.schema.optimise import SetpointSearchSpec

NOTCH_M = 0.1

Notches = tuple[int, ...]


@dataclass(frozen=True)
class SetpointShape:
    kind: str
    marks: tuple[float, ...]  # times of day, or flows in m³/h

    @classmethod
    def of(cls, request: SetpointSearchSpec, flow: Array) -> "SetpointShape":
        flows = np.linspace(flow.min(), flow.max(), request.points) * HOUR
        marks = {"timed": request.times, "flow": sorted({float(f"{x:.4g}") for x in flows})}.get(
            request.shape, ()
        )
        return cls(request.shape if len(marks) > 1 else "constant", tuple(marks))

    @property
    def size(self) -> int:
        return 1 if self.kind == "constant" else len(self.marks)

    def written(self, notches: Notches) -> Any:
        """As a study has it."""
        values = [f"{x * NOTCH_M:.1f} m" for x in notches]
        if self.kind == "flow":
            return [[f"{x:g} m3/h", y] for x, y in zip(self.marks, values, strict=True)]
        if len(set(values)) == 1:
            return values[0]
        return {
            time_text(int(self.marks[i])): x for i, x in enumerate(values) if x != values[i - 1]
        }

    def lowered(self, notches: Notches, place: int | None, by: int) -> Notches:
        """One value, or all. A setpoint may not fall as the flow rises."""
        if place is None:
            return tuple(x - by for x in notches)
        value, first = notches[place] - by, 0 if self.kind == "flow" else place
        return tuple(min(x, value) if first <= i <= place else x for i, x in enumerate(notches))

    def governed(self, place: int | None, clock_s: Array, flow: Array) -> Mask:
        """The steps at which one value, or any, has a say."""
        if place is None:
            return np.ones(len(flow), bool)
        return np.asarray(self._weights(clock_s, flow)[:, place] > 0)

    def _weights(self, clock_s: Array, flow: Array) -> Array:
        """Of each value, at each step."""
        each = np.eye(self.size)
        if self.kind == "flow":
            return np.array([np.interp(flow * HOUR, self.marks, x) for x in each]).T
        return np.asarray(
            each[(np.searchsorted(self.marks, clock_s, side="right") - 1) % self.size]
        )

    def over(self, clock_s: Array, flow: Array, seconds: Array, needed: Array, top: int) -> Notches:
        """The one that lifts the water least, and is at each step no lower than `needed`."""
        from scipy.optimize import linprog

        weights, needed = self._weights(clock_s, flow), (needed / NOTCH_M).clip(1, top)
        values: Any = [max(needed[x > 0], default=needed.max()) for x in weights.T]
        if self.kind == "flow":
            rows = np.vstack((-weights, -np.diff(np.eye(self.size), axis=0)))
            bounds = np.append(-needed, np.zeros(self.size - 1))
            lifted = (flow * seconds + 1e-9) @ weights
            values = linprog(
                lifted / lifted.sum() + 1e-6, rows, bounds, bounds=(needed.min(), top)
            ).x
        return tuple(np.ceil(np.asarray(values) - 0.01).astype(int).tolist())


def time_text(seconds: int) -> str:
    return clock(seconds) if seconds % 60 else clock(seconds)[:-3]
