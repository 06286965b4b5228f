"""What a calibration found, from which every output is drawn."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from retrofit.core.arrays import Array, Mask
from retrofit.core.findings import Finding
from retrofit.measurements.scada.grid import GridTag
from retrofit.network.inp.text import Inp

_NO_ERROR = 1e-9  # as of the meter of a pump that never ran
_BETTER = 0.98  # of the uncalibrated errors

ValueKind = Literal[
    "head", "efficiency", "demand", "pattern", "roughness", "start_level", "stop_level", "offset"
]


@dataclass(frozen=True)
class FittedValue:
    """A value of the model, what the readings make it, and its 95 % interval, in `unit`."""

    kind: ValueKind
    name: str
    where: str  # such as the flow at which a pump's head is given
    unit: Literal["m", "m3/h", "fraction", "roughness"]
    model: float
    fitted: float
    low: float
    high: float


@dataclass(frozen=True)
class UntoldValue:
    """A value that was left as the model has it, with the measurement that would tell it."""

    kind: ValueKind
    name: str
    needs: str


@dataclass(frozen=True, eq=False)
class TagFit:
    """A tag's readings on the days that judge the fit, and the model's before and after it."""

    tag: GridTag
    times: NDArray[np.datetime64]
    observed: Array
    before: Array
    after: Array
    with_metered_demand: Array  # as `after`, but with the demand that each time's balance gives

    @property
    def compared(self) -> Mask:
        """Mark the times at which the tag and the model have a value."""
        return np.isfinite(self.observed + self.before + self.after + self.with_metered_demand)

    def rmse(self, modelled: Array) -> float:
        """Return the root of the mean squared error of one of the model's series."""
        return float(np.sqrt(np.mean((modelled - self.observed)[self.compared] ** 2)))


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A calibrated model, with its changes and its errors."""

    inp: Inp
    values: tuple[FittedValue, ...]
    untold: tuple[UntoldValue, ...]
    shut_pipes: tuple[str, ...]
    tags: tuple[TagFit, ...]
    fitted_days: int
    held_out_days: int  # If there are none, `tags` are those of the fitted days.
    energy_sd: float  # of the kWh that today's pumps take for their work, as a share
    demand_sd: float  # of the whole demand, as a share
    is_changed: bool  # whether anything but a trigger level differs from the user's model
    solves: int
    findings: tuple[Finding, ...] = ()

    @property
    def error_ratio(self) -> float | None:
        """The geometric mean of the tags' held-out errors after the fit, over those before it.

        A gauge with an offset is left out, since taking that off makes the model no better.
        """
        faulty = {x.name for x in self.values if x.kind == "offset"}
        errors = [
            (x.rmse(x.before), x.rmse(x.after)) for x in self.tags if x.tag.name not in faulty
        ]
        ratios = [after / before for before, after in errors if min(before, after) > _NO_ERROR]
        if not self.held_out_days or not ratios:
            return None
        return float(np.exp(np.log(ratios).mean())) if self.is_changed else 1.0

    @property
    def is_no_better(self) -> bool:
        """Whether the held-out days show no gain to speak of over the user's model."""
        return self.error_ratio is not None and self.error_ratio > _BETTER
