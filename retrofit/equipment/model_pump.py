"""A pump's curves as an EPANET model states them."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code, kind_of
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.equipment.curve_fits import Curve, Points
from retrofit.equipment.curve_selection import Quantity
from retrofit.equipment.head_curve import HeadCurve, model_curve
from retrofit.equipment.part_load import value_at
from retrofit.equipment.pump import PumpModel, sarbu_borza, shaft_power

_SAME_FLOW = 0.01  # of the highest flow
_ROUNDING = 0.002  # of a value that was converted to other units and typed again


@dataclass(frozen=True)
class ModelEfficiency:
    """The model's global efficiency, or a curve of (m³/s, fraction)."""

    value: float | Points

    def rated_efficiency(self, flow: Array) -> Array:
        """Return the efficiency at rated speed."""
        return value_at(self.value, flow)

    def at(self, flow: Array, speed: Array) -> Array:
        """Apply EPANET's rule: only a curve is corrected for speed, and 1 % is the least."""
        if not isinstance(self.value, tuple):
            return np.full(np.broadcast(flow, speed).shape, self.best_efficiency)
        efficiency = sarbu_borza(self.rated_efficiency(flow / speed), speed)
        return np.minimum(np.maximum(efficiency, 0.01), 1.0)

    def scaled(self, ratio: float) -> "ModelEfficiency":
        """Return the same efficiencies at flows that are this many times as large."""
        if not isinstance(self.value, tuple):
            return self
        return ModelEfficiency(tuple((x * ratio, y) for x, y in self.value))

    @property
    def best_efficiency(self) -> float:
        """The highest efficiency, within EPANET's bounds."""
        best = max(y for _, y in self.value) if isinstance(self.value, tuple) else self.value
        return min(max(best, 0.01), 1.0)

    @property
    def best_flow(self) -> float | None:
        """The flow of best efficiency, or None where there is no curve or it has no peak."""
        if not isinstance(self.value, tuple):
            return None
        top = max(y for _, y in self.value)
        flows = [x for x, y in self.value if y == top]
        peaked = top > max(self.value[0][1], self.value[-1][1])
        return (flows[0] + flows[-1]) / 2 if peaked else None


@functools.lru_cache(maxsize=256)
def pump_from_model(name: str, curve: Points, efficiency: ModelEfficiency) -> PumpModel:
    """Turn a model's own pump into a PumpModel, which can be trimmed or worn."""
    head = model_curve(curve)
    return PumpModel(
        name=name,
        head=head,
        power=_power(head, efficiency),
        best_efficiency=efficiency.best_efficiency,
        best_flow=efficiency.best_flow,
        flow_range=(0.0, head.runout),
        corrects_for_speed=isinstance(efficiency.value, tuple),
        with_motor=True,
        basis="the model",
        model_efficiency=efficiency,
    )


def _power(head: HeadCurve, efficiency: ModelEfficiency) -> Curve:
    at_rated_speed = functools.partial(efficiency.at, speed=np.array(1.0))
    power = functools.partial(shaft_power, head, at_rated_speed)
    return Curve("from efficiency", power, 0.0, head.runout)


@functools.lru_cache(maxsize=4096)
def read_as_model(pump: PumpModel, curve: Points, efficiency: ModelEfficiency) -> PumpModel:
    """Read each curve that a pump gives at the flows of a model's pump as EPANET reads that one.

    EPANET joins points with straight lines, where a fit bends. Read in two ways, the same points
    would seem to save several percent. A pump with other points comes back as it is.
    """
    heads = _at_same_flows(pump, "head", curve)
    shares = _same_efficiency(pump, efficiency, same_head=bool(heads))
    if not (heads or shares):
        return pump
    message = say(
        "Pump {name} has points at the flows of the model's own pump, so they are read as EPANET "
        "reads that pump's. Name a `fit` to have them fitted.",
        name=pump.name,
    )
    kept = [x for x in pump.findings if not (kind_of(x.code).about_fit and heads and shares)]
    pump = replace(
        pump,
        head=model_curve(heads) if heads else pump.head,
        findings=(*kept, Finding(Code.READ_AS_MODEL, "info", message)),
    )
    if shares is None:
        return pump
    is_curve = isinstance(shares.value, tuple)
    return replace(
        pump,
        power=_power(pump.head, shares),
        best_efficiency=shares.best_efficiency,
        best_flow=shares.best_flow,
        corrects_for_speed=pump.corrects_for_speed and is_curve,
        # EPANET's formula always corrects a curve for speed.
        model_efficiency=shares if pump.corrects_for_speed or not is_curve else None,
    )


def _same_efficiency(
    pump: PumpModel, model: ModelEfficiency, *, same_head: bool
) -> ModelEfficiency | None:
    """Return the pump's efficiency in the model's form, if it was typed in that form."""
    if isinstance(model.value, tuple):
        points = _at_same_flows(pump, "efficiency", model.value)
        return ModelEfficiency(points) if points else None
    values = {y for _, y in pump.points.get("efficiency", ())}
    return ModelEfficiency(values.pop()) if same_head and len(values) == 1 else None


def _at_same_flows(pump: PumpModel, quantity: Quantity, model: Points) -> Points | None:
    """Return the pump's points if typed at the model's flows, or the model's if only rounded."""
    own = pump.points.get(quantity, ())
    if not own or len(own) != len(model):
        return None
    ours, theirs = np.array(own), np.array(model)
    largest = np.abs(theirs).max(axis=0)
    if np.abs(ours[:, 0] / pump.flow_scale - theirs[:, 0]).max() > _SAME_FLOW * largest[0]:
        return None
    if quantity == "head" and (np.diff(ours[:, 1]) >= 0).any():
        return None  # EPANET refuses a head that does not fall
    return model if (np.abs(ours - theirs) <= _ROUNDING * np.abs(theirs) + 1e-9).all() else own
