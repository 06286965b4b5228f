"""What a simulation does beyond the model's own text."""

from dataclasses import dataclass
from typing import Literal

HOLD_TOLERANCE_M = 0.01
LEVEL_TOLERANCE_M = 0.001


@dataclass(frozen=True)
class Hold:
    """A setpoint that pumps on drives hold, all at one speed, whenever they are switched on."""

    kind: Literal["pressure", "head"]
    node: str | None
    setpoint_m: float
    min_speed: float
    max_speed: float
    pumps: tuple[str, ...] = ()


@dataclass(frozen=True)
class Relay:
    """Fewer units under the controls of more: as many run as are called for, while they last.

    `callers` are stand-in pumps outside the network, which the old controls switch.
    """

    callers: tuple[str, ...]
    units: tuple[str, ...]


@dataclass(frozen=True)
class Limits:
    """Pressures in m, at junctions with demand, and at named nodes."""

    min_pressure: float | None = None
    max_pressure: float | None = None
    min_pressure_at: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class Plan:
    holds: tuple[Hold, ...] = ()
    relays: tuple[Relay, ...] = ()
    replayed: tuple[str, ...] = ()  # links whose switching an export must spell out
    sensed: tuple[str, ...] = ()  # all that a level, pressure or rule switches; it may have to
