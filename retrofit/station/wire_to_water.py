"""An operation's losses, folded into the one efficiency curve that EPANET has room for."""

import numpy as np

from retrofit.core.arrays import Array
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.pump import Pump
from retrofit.station.operation import Operation

_EFFICIENCY_POINTS = 40


def efficiency_curve(operation: Operation) -> Points:
    """An efficiency curve from which EPANET's own formula gives this operation's energy.

    It is the pump's own curve, times what motor, drive and speed took from it at each flow.
    """
    pump, duty = operation.unit.pump, operation.duty
    on = duty.running & (operation.water_kw > 0) & (operation.input_kw > 0) & (duty.length_s > 0)
    speed = duty.speed[on]
    flow = duty.flow[on] / speed
    if isinstance(pump, Pump):
        grid = np.linspace(0, pump.head.runout, _EFFICIENCY_POINTS + 1)[1:-1]
    elif isinstance(pump.value, tuple):
        grid = np.array(pump.value)[:, 0]
    else:
        grid = np.array([flow.mean() if flow.size else 1.0])
    if not flow.size:
        return _points(grid, np.clip(pump.rated_efficiency(grid), 0.01, 1))
    kwh = (operation.input_kw * duty.length_s)[on]
    # EPANET corrects the curve for speed, so that correction is undone first.
    needed = 1 - (1 - operation.water_kw[on] / operation.input_kw[on]) * speed**0.1
    ratio = needed / np.maximum(pump.rated_efficiency(flow), 0.01)
    spacing = max(float(flow.max()), 1e-9) / (2 * _EFFICIENCY_POINTS)
    bins = np.unique(np.round(flow / spacing), return_inverse=True)[1]
    weights = np.bincount(bins, kwh)
    centres, ratios = (np.bincount(bins, kwh * x) / weights for x in (flow, ratio))
    apart = np.abs(grid[:, None] - centres).min(axis=1) > spacing / 100
    grid = np.union1d(grid[apart], centres)
    curve = np.maximum(pump.rated_efficiency(grid), 0.01) * np.interp(grid, centres, ratios)
    # Steps at one flow but different speeds share a point, so the total is matched last.
    for _ in range(4):
        curve = np.clip(curve, 0.01, 1)
        efficiency = ModelEfficiency(_points(grid, curve)).at(duty.flow[on], speed)
        excess = (operation.water_kw * duty.length_s)[on] @ (1 / efficiency) / kwh.sum()
        curve = curve * np.clip(excess, 0.9, 1.1)
    return _points(grid, np.clip(curve, 0.01, 1))


def _points(x: Array, y: Array) -> Points:
    return tuple(zip(x.tolist(), y.tolist(), strict=True))
