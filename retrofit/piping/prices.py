"""Cost curves for pump sets and pipes.

The built-in ones are Sabesp's of 2001, as the chapter "Bombas e dispositivos usados em
reservatórios" gives them.
"""

from dataclasses import dataclass

from retrofit.core.units import factor
from retrofit.equipment.curve_fits import Points
from retrofit.finance.costs import price_between

CURRENCY, YEAR = "USD", 2001
PIPE_SIZES = (0.1, 0.3)  # that the built-in curves were drawn from


@dataclass(frozen=True)
class CostCurve:
    """a·xᵇ; or, with points, such a law between each two, and no price beyond them."""

    a: float = 0.0
    b: float = 1.0
    points: Points = ()

    def __call__(self, size: float) -> float | None:
        return price_between(self.points, size) if self.points else float(self.a * size**self.b)


# For a metre, by the diameter in mm.
PIPES = {"PVC": CostCurve(0.00131, 1.80813), "cast iron": CostCurve(0.03387, 1.28567)}
# Supplied and fitted, by the motor's cv times the pump's L/s.
PUMP_SET = CostCurve(515.76, 0.291)


def pump_set_price(curve: CostCurve, rated_kw: float, flow: float) -> float | None:
    """Points go by the motor's rating in kW."""
    return curve(rated_kw if curve.points else rated_kw / factor("cv", "power") * flow * 1000)
