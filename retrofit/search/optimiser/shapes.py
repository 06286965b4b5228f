"""The shapes of a setpoint, whose values are whole notches."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.search.optimiser.groups import time_text
from retrofit.study.schema_optimise import SetpointSearchSpec
from retrofit.units import HOUR

NOTCH_M = 0.1

Notches = tuple[int, ...]


@dataclass(frozen=True)
class Shape:
    kind: str
    marks: tuple[float, ...]  # times of day, or flows in m³/h

    @classmethod
    def of(cls, asked: SetpointSearchSpec, flow: Array) -> "Shape":
        flows = np.linspace(flow.min(), flow.max(), asked.points) * HOUR
        marks = {"timed": asked.times, "flow": sorted({float(f"{x:.4g}") for x in flows})}.get(
            asked.shape, ()
        )
        return cls(asked.shape if len(marks) > 1 else "constant", tuple(marks))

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

    def lowered(self, notches: Notches, place: int, by: int) -> Notches:
        """A setpoint may not fall as the flow rises."""
        value, first = notches[place] - by, 0 if self.kind == "flow" else place
        return tuple(min(x, value) if first <= i <= place else x for i, x in enumerate(notches))

    def over(self, clock_s: Array, flow: Array, seconds: Array, needed: Array, top: int) -> Notches:
        """The one that lifts the water least, and is at each step no lower than `needed`."""
        from scipy.optimize import linprog

        each, needed = np.eye(self.size), (needed / NOTCH_M).clip(1, top)
        if self.kind == "flow":
            weights = np.array([np.interp(flow * HOUR, self.marks, x) for x in each]).T
            rows = np.vstack((-weights, -np.diff(each, axis=0)))
            bounds = np.append(-needed, np.zeros(self.size - 1))
            lifted = (flow * seconds + 1e-9) @ weights
            # No lower than any step needs, where no step says.
            values = linprog(
                lifted / lifted.sum() + 1e-6, rows, bounds, bounds=(needed.min(), top)
            ).x
        else:
            band = (np.searchsorted(self.marks, clock_s, side="right") - 1) % self.size
            values = np.array(
                [max(needed[band == i], default=needed.max()) for i in range(self.size)]
            )
        return tuple(np.ceil(np.asarray(values) - 0.01).astype(int).tolist())
