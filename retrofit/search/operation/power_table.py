"""What a pump draws at any flow, from a table, so that a step costs no array work."""

import numpy as np

from retrofit.network.model.network import ModelPump
from retrofit.station.duty import Duty
from retrofit.station.equipment_checks import Fitness, unfitness
from retrofit.station.instruments import Machine
from retrofit.station.operation import PumpSet, operate

_POINTS = 2000


class DrawTable:
    """At one speed. A flow in the model's units, times `scale`, is a place in the lists."""

    def __init__(
        self,
        pump: ModelPump,
        unit: PumpSet,
        speed: float,
        gravity: float,
        m3s_per_unit: float,
        fitness: Fitness,
    ) -> None:
        rated_flows, rated_heads = pump.table
        rated = np.linspace(0, rated_flows[-1], _POINTS + 1)
        # One duty of one step for each flow.
        flow = speed * np.maximum(rated, 1e-9)[:, None]
        head = speed**2 * np.interp(rated, rated_flows, rated_heads)[:, None]
        if not pump.head_curve:
            head = speed**3 * rated_flows[-1] * rated_heads[-1] / flow
        on = np.ones(flow.shape, bool)
        duty = Duty(np.zeros(1), np.ones(1), flow, head, speed * on, on, ~on, ~on, gravity)
        operation, unfit = operate(unit, duty), np.zeros(len(flow), bool)
        for _, found in unfitness(Machine(operation), fitness):
            unfit |= found
        unfit[-1] |= bool(pump.head_curve)
        self.scale = _POINTS * m3s_per_unit / flow[-1, 0]
        self.kw: list[float] = operation.input_kw[:, 0].tolist()
        self.unfit: list[bool] = unfit.tolist()
        self.usual_kw = float(np.median(self.kw))

    def at(self, flow: float) -> tuple[float, bool]:
        """The kW, and whether the set is unfit to run there."""
        place = flow * self.scale
        if place >= _POINTS:
            return self.kw[-1], self.unfit[-1]
        low = int(place)
        kw = self.kw[low]
        return kw + (place - low) * (self.kw[low + 1] - kw), self.unfit[low]
