"""What one pump is asked to do, step by step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.cache import cache_of_arrays
from retrofit.core.phrases import say
from retrofit.core.time_text import elapsed, span

T = TypeVar("T")

# EPANET's closed links leak, but far less than this.
NO_FLOW_M3S = 1e-5
# Of a run. EPANET gives wild results for a second or two as tanks switch; these decide nothing.
PASSING = 5e-4


@dataclass(frozen=True)
class Steps:
    """The start and length of each time step. A last step of no length is the state at the end."""

    start_s: Array
    length_s: Array
    moment: Callable[[float], str] = field(default=elapsed, kw_only=True)  # a start, in words

    @property
    def passing_s(self) -> float:
        """The seconds within which a state is too brief to decide anything."""
        return PASSING * float(self.length_s.sum())

    def step_at(self, time_s: ArrayLike) -> NDArray[np.intp]:
        """Find the step that each time falls in."""
        return np.asarray(np.searchsorted(self.start_s, time_s, side="right") - 1)

    def seconds(self, chosen: Mask) -> float:
        """Return how long the chosen steps last."""
        return float(self.length_s[chosen].sum())

    def lasts(self, chosen: Mask) -> Mask:
        """Tell whether the chosen steps, along the last axis, last more than a passing moment."""
        return np.asarray(chosen @ self.length_s > self.passing_s)

    def when(self, chosen: Mask) -> str:
        """Say how long the chosen steps last and when they start, for a finding."""
        first, seconds = self.moment(self.start_s[chosen].min()), self.seconds(chosen)
        return say(
            "for {span}, first at {first}" if seconds else "at the end of a step, at {first}",
            span=span(seconds),
            first=first,
        )


@dataclass(frozen=True, eq=False)
class LikeSteps:
    """The steps of a log, grouped by their flow. A meter has few digits, so its flows repeat."""

    examples: Indices  # one step of each group
    groups: Indices  # of each step

    @staticmethod
    @cache_of_arrays
    def of(flow: Array) -> "LikeSteps":
        """Group the steps that have the same flow."""
        different, groups = np.unique(flow, return_inverse=True)
        examples = np.empty(len(different), np.intp)
        examples[groups] = np.arange(len(flow))
        return LikeSteps(examples, groups)


def once_for_like_steps(like: LikeSteps | None, function: Callable[..., T], *series: Any) -> T:
    """Return `function(*series)`, which is a series or a tuple of them, each step by itself.

    It is worked out once for each group of steps, if no series varies within a group.
    """
    if like is None or 2 * len(like.examples) > len(like.groups):
        return function(*series)
    few = [x[like.examples] for x in series]
    # The first steps mostly show a series that varies. Bits are compared, so that NaN equals NaN.
    for steps in (slice(1000), slice(None)):
        for own, given in zip(few, series, strict=True):
            bits = f"u{given.itemsize}"
            if (own.view(bits).take(like.groups[steps]) != given[steps].view(bits)).any():
                return function(*series)
    found: Any = function(*few)
    if isinstance(found, tuple):
        whole = {id(x): x.take(like.groups) for x in found}  # Some may be one and the same.
        return cast(T, tuple(whole[id(x)] for x in found))
    return cast(T, found.take(like.groups))


@dataclass(frozen=True)
class Duty(Steps):
    """The flow, head and speed of one pump at each step."""

    flow: Array  # m³/s
    head: Array  # m across the pump, running or not
    speed: Array  # relative to rated; zero when switched off
    running: Mask
    blocked: Mask  # switched on, but unable to open against the head
    past_curve: Mask  # beyond the last point of its head curve
    specific_gravity: float = 1.0
    inlet_head: Array | None = None  # on a model's datum
    like_steps: LikeSteps | None = None

    @property
    def turning(self) -> Array:
        """The speed, with 1 for a pump that is off, to divide by."""
        return np.where(self.speed > 0, self.speed, 1.0)

    @property
    def starts(self) -> int:
        """The number of starts.

        A pump that is running as the period begins has not started in it.
        """
        on = self.running[self.length_s > 0]
        return int((on[1:] & ~on[:-1]).sum())

    @cached_property
    def volume_m3(self) -> float:
        """The volume pumped in the whole period."""
        return float(self.flow @ self.length_s)
