"""The pipework between two water levels, and the head that it needs. In m and m³/s."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.core.phrases import say
from retrofit.piping.fittings import FITTINGS, Method
from retrofit.piping.friction import Law, velocity, velocity_head

NOZZLE_COEFFICIENT = 0.98
_NOZZLE, _CURVE = say("nozzle"), say("curve")


@dataclass(frozen=True)
class PipeSection:
    name: str
    length: float
    diameter: float
    law: Law
    viscosity: float
    fittings: tuple[tuple[str, int], ...] = ()
    method: Method = "diameters"
    more_length: float = 0.0  # the user's own figures, beside the named fittings
    more_diameters: float = 0.0
    more_k: float = 0.0

    @cached_property
    def counted(self) -> list[tuple[str, Method, float]]:
        """Each kind of fitting, with the method that it is counted by, and its total."""
        each = ((x, n, *FITTINGS[x].by(self.method, self.diameter)) for x, n in self.fittings)
        return [(name, method, count * one) for name, count, method, one in each]

    @property
    def equivalent_length(self) -> float:
        own = self.more_length + self.more_diameters * self.diameter
        return own + sum(x for _, method, x in self.counted if method != "k")

    @property
    def k(self) -> float:
        return self.more_k + sum(x for _, method, x in self.counted if method == "k")

    def reynolds(self, flow: float) -> float:
        return float(velocity(flow, self.diameter)) * self.diameter / self.viscosity

    def gradient(self, flow: ArrayLike) -> Array:
        return self.law.gradient(np.asarray(flow, float), self.diameter, self.viscosity)

    def loss(self, flow: ArrayLike) -> Array:
        along = self.gradient(flow) * (self.length + self.equivalent_length)
        return np.asarray(along + self.k * velocity_head(flow, self.diameter))


@dataclass(frozen=True)
class Nozzle:
    """Q = Cd·A·√(2gH), into the open air."""

    diameter: float
    coefficient: float = NOZZLE_COEFFICIENT
    name: str = _NOZZLE

    def loss(self, flow: ArrayLike) -> Array:
        return np.asarray(velocity_head(flow, self.diameter) / self.coefficient**2)


@dataclass(frozen=True)
class LumpedLoss:
    """K·Qⁿ."""

    k: float
    exponent: float
    name: str = _CURVE

    def loss(self, flow: ArrayLike) -> Array:
        return np.asarray(self.k * np.asarray(flow, float) ** self.exponent)


Part = PipeSection | Nozzle | LumpedLoss


def loss(parts: Iterable[Part], flow: ArrayLike) -> Array:
    return sum((part.loss(flow) for part in parts), np.zeros(np.shape(flow)))


@dataclass(frozen=True)
class Branch:
    """The pipes that carry one pump's flow alone."""

    suction: tuple[PipeSection, ...] = ()
    delivery: tuple[PipeSection, ...] = ()

    def loss(self, flow: ArrayLike) -> Array:
        return loss((*self.suction, *self.delivery), flow)


@dataclass(frozen=True)
class Pipework:
    """Tank pressures are above the atmosphere's."""

    static_head: float  # from one water level to the other
    suction: tuple[PipeSection, ...] = ()
    delivery: tuple[Part, ...] = ()
    branches: tuple[Branch, ...] = ()  # one for every pump, or one for each
    series: bool = False
    suction_pressure: float = 0.0
    delivery_pressure: float = 0.0
    lift: float | None = None  # of the pumps' axis above the water that they draw

    @property
    def at_no_flow(self) -> float:
        return self.static_head + self.delivery_pressure - self.suction_pressure

    def head(self, flow: ArrayLike) -> Array:
        """Between the pumps' two headers, so without their branches."""
        return np.asarray(self.at_no_flow + loss((*self.suction, *self.delivery), flow))

    def branch(self, place: int) -> Branch:
        return self.branches[min(place, len(self.branches) - 1)] if self.branches else Branch()

    def inlet(self, flow: float) -> float:
        """The head in the suction header, above the pumps' axis. NaN if their level is unknown."""
        lift = np.nan if self.lift is None else self.lift
        return self.suction_pressure - lift - float(loss(self.suction, flow))

    def of_each(self, flow: float, count: int) -> tuple[float, float]:
        """The flow and the head asked of each of `count` like pumps, or of the worst placed."""
        own = flow if self.series else flow / count
        losses = [float(self.branch(i).loss(own)) for i in range(count)]
        head = float(self.head(flow))
        return own, (head + sum(losses)) / count if self.series else head + max(losses)

    def carrying(self, flow: float, flows: Iterable[float]) -> Iterator[tuple[str, Part, float]]:
        """Each part, by name, with its flow. `flows` are the pumps' own."""
        yield from ((x.name, x, flow) for x in self.suction)
        for i, own in enumerate(flows):
            branch = self.branch(i)
            for x in (*branch.suction, *branch.delivery):
                yield say("pump {number} {part}", number=i + 1, part=x.name), x, own
        yield from ((x.name, x, flow) for x in self.delivery)
