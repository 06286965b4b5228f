"""The quantities that a drive can hold at a setpoint: a pressure, a head, a flow or a level.

Each is one class. The controllers, the checks and the reports ask that class how the quantity
behaves, and never which one it is.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from retrofit.core import phrases
from retrofit.core.arrays import Array
from retrofit.core.phrases import Measure, say
from retrofit.core.units import HOUR
from retrofit.station.duty import NO_FLOW_M3S

HOLD_TOLERANCE_M = 0.01
FLOW_TOLERANCE = 0.002  # of the setpoint
# How far an exported model may stray from the simulation: in m, and as a share of the flow.
_EXPORT_M, _EXPORT_FLOW = 0.05, 0.01


@dataclass(frozen=True)
class HeldQuantity(ABC):
    """A quantity that a station holds. Values are in m, unless a subclass says otherwise."""

    name: ClassVar[str]  # as a study's `hold` spells it
    label: ClassVar[str]  # as a report says it
    measure: ClassVar[Measure] = "head"
    reported_in: ClassVar[tuple[str, float]] = ("m", 1.0)  # a result key's unit, and its factor

    # The speed acts on it through the station's flow, and not through its lift.
    varies_flow: ClassVar[bool] = False
    # It fixes the head of the zone that the station feeds, whatever the suction head is.
    fixes_pressure: ClassVar[bool] = False
    # It is the sum of past flows, so the speed of one step shows only at the step's end.
    is_stored: ClassVar[bool] = False
    # It includes the loss in each pump's own pipework, so it changes with the pumps that run.
    depends_on_lineup: ClassVar[bool] = False
    # No pump can hold it while the tank that takes the water is full.
    blocked_by_full_tank: ClassVar[bool] = False

    @abstractmethod
    def select(self, flow: float, head: float, pressure: float) -> float:
        """Pick this quantity from a station's flow, its pumps' head and its node's pressure."""

    @abstractmethod
    def describe(self, value: str, node: str | None, critical: bool) -> str:
        """Add to a formatted value the place where it is held."""

    def tolerance(self, setpoint: Array) -> Array | float:
        """Return the largest miss that still counts as holding the setpoint."""
        return HOLD_TOLERANCE_M

    def aim(self, setpoint: float) -> float:
        """Return the miss at which a controller stops searching, inside the tolerance."""
        return 0.8 * HOLD_TOLERANCE_M

    def export_miss(self, gap: float, setpoint: float) -> tuple[float, str]:
        """Express how far an exported model strays, in tolerances and in words."""
        return gap / _EXPORT_M, self.format(gap, ",.2f")

    def format(self, value: float, spec: str | None = None, *, bare: bool = False) -> str:
        """Write a value for a sentence, with its unit unless `bare`."""
        return phrases.amount(value * self.reported_in[1], spec or ".4g", self.measure, bare=bare)


class HeldPressure(HeldQuantity):
    """The pressure at a junction, at a zone's critical point, or at the station's discharge."""

    name, label = "pressure", say("pressure")
    measure = "pressure"
    fixes_pressure = True

    def select(self, flow: float, head: float, pressure: float) -> float:
        return pressure

    def describe(self, value: str, node: str | None, critical: bool) -> str:
        if node:
            return say("{value} at {node}", value=value, node=node)
        if critical:
            return say("{value} at the critical point", value=value)
        return say("{value} at the discharge", value=value)


class HeldHead(HeldQuantity):
    """The head that the pumps add, summed over stages in series."""

    name, label = "head", say("head")
    depends_on_lineup = True

    def select(self, flow: float, head: float, pressure: float) -> float:
        return head

    def describe(self, value: str, node: str | None, critical: bool) -> str:
        return say("{value} of head", value=value)


class HeldFlow(HeldQuantity):
    """The station's flow, in m³/s."""

    name, label = "flow", say("flow")
    measure = "flow"
    reported_in = ("m3h", HOUR)
    varies_flow = blocked_by_full_tank = True

    def select(self, flow: float, head: float, pressure: float) -> float:
        return flow

    def describe(self, value: str, node: str | None, critical: bool) -> str:
        return value

    def tolerance(self, setpoint: Array) -> Array | float:
        return np.maximum(FLOW_TOLERANCE * setpoint, NO_FLOW_M3S)

    def aim(self, setpoint: float) -> float:
        # Errors in flow add up in a tank, so a flow gets a smaller share of its tolerance.
        return max(0.4 * FLOW_TOLERANCE * setpoint, NO_FLOW_M3S / 10)

    def export_miss(self, gap: float, setpoint: float) -> tuple[float, str]:
        share = gap / max(setpoint, NO_FLOW_M3S)
        return share / _EXPORT_FLOW, say("{share:.1%} of its flow", share=share)

    def format(self, value: float, spec: str | None = None, *, bare: bool = False) -> str:
        return super().format(value, spec or (",.6g" if value > 0.25 else None), bare=bare)


class HeldLevel(HeldQuantity):
    """The level in a tank, which is the pressure at the tank's node."""

    name, label = "level", say("level")
    varies_flow = is_stored = True

    def select(self, flow: float, head: float, pressure: float) -> float:
        return pressure

    def describe(self, value: str, node: str | None, critical: bool) -> str:
        return say("{value} in tank {node}", value=value, node=node)

    def aim(self, setpoint: float) -> float:
        return 0.4 * HOLD_TOLERANCE_M


QUANTITIES = {x.name: x for x in (HeldPressure(), HeldHead(), HeldFlow(), HeldLevel())}
