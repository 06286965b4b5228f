"""The pipework between two water levels, and the head that it needs, in m and m³/s."""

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
    """A length of pipe of one diameter, with its friction law and its fittings."""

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
    def fitting_totals(self) -> list[tuple[str, Method, float]]:
        """Each kind of fitting, with the method that counts it and its total length or K."""
        each = ((x, n, *FITTINGS[x].by(self.method, self.diameter)) for x, n in self.fittings)
        return [(name, method, count * one) for name, count, method, one in each]

    @property
    def equivalent_length(self) -> float:
        """The metres of pipe that stand for the fittings not counted as K."""
        own = self.more_length + self.more_diameters * self.diameter
        return own + sum(x for _, method, x in self.fitting_totals if method != "k")

    @property
    def k(self) -> float:
        """The sum of the loss coefficients of the fittings that are counted as K."""
        return self.more_k + sum(x for _, method, x in self.fitting_totals if method == "k")

    def reynolds(self, flow: float) -> float:
        """Return the Reynolds number at a flow."""
        return float(velocity(flow, self.diameter)) * self.diameter / self.viscosity

    def gradient(self, flow: ArrayLike) -> Array:
        """Return the friction loss at a flow, in m per m of pipe."""
        return self.law.gradient(np.asarray(flow, float), self.diameter, self.viscosity)

    def loss(self, flow: ArrayLike) -> Array:
        """Return the head lost in the pipe and its fittings at a flow."""
        along = self.gradient(flow) * (self.length + self.equivalent_length)
        return np.asarray(along + self.k * velocity_head(flow, self.diameter))


@dataclass(frozen=True)
class Nozzle:
    """A nozzle that discharges into the open air, with Q = Cd·A·√(2gH)."""

    diameter: float
    coefficient: float = NOZZLE_COEFFICIENT
    name: str = _NOZZLE

    def loss(self, flow: ArrayLike) -> Array:
        """Return the head that drives a flow through the nozzle."""
        return np.asarray(velocity_head(flow, self.diameter) / self.coefficient**2)


@dataclass(frozen=True)
class LumpedLoss:
    """A loss of K·Qⁿ, which stands for pipework that is not described."""

    k: float
    exponent: float
    name: str = _CURVE

    def loss(self, flow: ArrayLike) -> Array:
        """Return the head lost at a flow."""
        return np.asarray(self.k * np.asarray(flow, float) ** self.exponent)


Part = PipeSection | Nozzle | LumpedLoss


def series_loss(parts: Iterable[Part], flow: ArrayLike) -> Array:
    """Return the head lost in these parts in series at a flow."""
    return sum((part.loss(flow) for part in parts), np.zeros(np.shape(flow)))


@dataclass(frozen=True)
class Branch:
    """The pipes that carry one pump's flow alone."""

    suction: tuple[PipeSection, ...] = ()
    delivery: tuple[PipeSection, ...] = ()

    def loss(self, flow: ArrayLike) -> Array:
        """Return the head lost on both sides of the pump at its flow."""
        return series_loss((*self.suction, *self.delivery), flow)


@dataclass(frozen=True)
class Pipework:
    """All the pipework of a station on one pipeline. Tank pressures are gauge pressures."""

    static_head: float  # from one water level to the other
    suction: tuple[PipeSection, ...] = ()
    delivery: tuple[Part, ...] = ()
    branches: tuple[Branch, ...] = ()  # one for every pump, or one for each
    series: bool = False
    suction_pressure: float = 0.0
    delivery_pressure: float = 0.0
    lift: float | None = None  # of the pumps' axis above the water that they draw

    @property
    def no_flow_head(self) -> float:
        """The head that the pumps must give before any water moves."""
        return self.static_head + self.delivery_pressure - self.suction_pressure

    def head(self, flow: ArrayLike) -> Array:
        """Return the head needed between the pumps' two headers, so without their branches."""
        return np.asarray(self.no_flow_head + series_loss((*self.suction, *self.delivery), flow))

    def branch(self, place: int) -> Branch:
        """Return the branch of the pump with this index."""
        return self.branches[min(place, len(self.branches) - 1)] if self.branches else Branch()

    def inlet(self, flow: float) -> float:
        """Return the head in the suction header above the pumps' axis, or NaN if unknown."""
        lift = np.nan if self.lift is None else self.lift
        return self.suction_pressure - lift - float(series_loss(self.suction, flow))

    def pump_duty(self, flow: float, count: int) -> tuple[float, float]:
        """Return the flow and head asked of each of `count` like pumps, or the worst placed."""
        own = flow if self.series else flow / count
        losses = [float(self.branch(i).loss(own)) for i in range(count)]
        head = float(self.head(flow))
        return own, (head + sum(losses)) / count if self.series else head + max(losses)

    def part_flows(self, flow: float, flows: Iterable[float]) -> Iterator[tuple[str, Part, float]]:
        """Yield each part with its name and its flow. `flows` are the single pumps'."""
        yield from ((x.name, x, flow) for x in self.suction)
        for i, own in enumerate(flows):
            branch = self.branch(i)
            for x in (*branch.suction, *branch.delivery):
                yield say("pump {number} {part}", number=i + 1, part=x.name), x, own
        yield from ((x.name, x, flow) for x in self.delivery)
