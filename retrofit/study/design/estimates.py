"""Estimate the size and the price of a pump and its motor before any is chosen."""

from collections.abc import Iterator
from dataclasses import dataclass

from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings, Phrase, amount, say
from retrofit.core.units import HOUR, WATER_WEIGHT, factor
from retrofit.piping import sizing
from retrofit.piping.friction import MATERIALS
from retrofit.study.schema.system import DesignSpec, LineSpec

_HEADS = (0.01, 20_000)
_MATERIALS: dict[str, str] = {"cast iron": say("cast iron")}


@dataclass(frozen=True)
class MotorRating:
    """A motor for a shaft power. Past the standard ratings it has no `size`."""

    margin: float
    needed_kw: float
    size: float | None
    unit: sizing.MotorUnit

    @property
    def kw(self) -> float:
        """The rating in kW, or the power needed if no standard rating is large enough."""
        return self.size * factor(self.unit, "power") if self.size else self.needed_kw


def motor_rating(shaft_kw: float, asked: DesignSpec) -> MotorRating:
    """Add the margin to a shaft power, and choose the next standard motor."""
    margin = sizing.motor_margin(shaft_kw) if asked.motor_margin is None else asked.motor_margin
    needed = shaft_kw * (1 + margin)
    return MotorRating(
        margin, needed, sizing.motor_rating(needed, asked.motor_unit), asked.motor_unit
    )


@dataclass(frozen=True)
class PumpEstimate:
    """The estimated duty, efficiencies and motor of each one of a station's pumps."""

    flow: float
    head: float
    pump_efficiency: float
    shaft_kw: float
    motor: MotorRating
    motor_efficiency: float

    def findings(self, asked: DesignSpec) -> Iterator[Finding]:
        """Warn of the efficiencies that were taken from a table by size."""
        pump = say("{share:.0%} for the pump", share=self.pump_efficiency)
        motor = say("{share:.0%} for the motor", share=self.motor_efficiency)
        guesses = [pump] * (not asked.pump_efficiency) + [motor] * (not asked.motor_efficiency)
        if guesses:
            small = not asked.pump_efficiency and self.flow < sizing.PUMP_FLOWS[0]
            least = Phrase(_least_flow)
            doubt = say("The table starts at {flow}, and a smaller pump does worse.", flow=least)
            message = say(
                "Efficiencies are first estimates by size: {guesses}. {doubt}Give "
                "`pump_efficiency` and `motor_efficiency`, or name a catalogue pump.",
                guesses=listed(guesses),
                doubt=(doubt + " ") * small,
            )
            yield Finding(Code.EFFICIENCY_ESTIMATED, "warning", message)


def _least_flow(display: DisplaySettings) -> str:
    """Write the least flow of the table of efficiencies, which is in L/s in SI units."""
    return (
        display(amount(sizing.PUMP_FLOWS[0] * HOUR, ".0f", "flow"))
        if display.units == "US"
        else "5 L/s"
    )


def estimate_pump(
    flow: float, head: float, asked: DesignSpec, efficiency: float | None
) -> PumpEstimate | None:
    """Estimate a pump for a duty, or return None for a head that no pump is made for."""
    if not _HEADS[0] < head < _HEADS[1]:
        return None
    efficiency = efficiency or sizing.pump_efficiency(flow)
    motor = motor_rating(shaft := WATER_WEIGHT * flow * head / efficiency, asked)
    of_motor = asked.motor_efficiency or sizing.motor_efficiency(motor.kw)
    return PumpEstimate(flow, head, efficiency, shaft, motor, of_motor)


@dataclass(frozen=True)
class DesignPrices:
    """The price curves of pipes and pump sets.

    A built-in curve is in the dollars of its own year, unless a `factor` makes it today's money.
    """

    pipe: sizing.CostCurve
    pump_set: sizing.CostCurve
    pipe_source: str | None  # the built-in curve's material; None for the study's own
    own_pumps: bool
    factor: float | None
    year: int | None

    @classmethod
    def of(cls, asked: DesignSpec, line: LineSpec | None) -> "DesignPrices":
        """Take the study's own curves, or else the built-in ones for the pipe's material."""
        costs = asked.costs
        plastic = line and line.material and MATERIALS[line.material] is MATERIALS["PVC"]
        pipe = costs.pipe or sizing.PIPES["PVC" if plastic else "cast iron"]
        source = next((_MATERIALS.get(x, x) for x, y in sizing.PIPES.items() if y is pipe), None)
        pump_set = costs.pump_set or sizing.PUMP_SET
        return cls(pipe, pump_set, source, bool(costs.pump_set), costs.factor, costs.year)

    @property
    def pipes_today(self) -> bool:
        """Whether the pipes are priced in the study's money."""
        return bool(self.factor or not self.pipe_source)

    @property
    def pumps_today(self) -> bool:
        """Whether the pump sets are priced in the study's money."""
        return bool(self.factor or self.own_pumps)

    def of_pipe(self, diameter: float, length: float) -> float | None:
        """Return the price of a pipe whose diameter and length are in m, if the curve gives one."""
        price = self.pipe(diameter * 1000) if length else None
        return price and price * length * ((self.pipe_source and self.factor) or 1.0)

    def of_pumps(self, pump: PumpEstimate | None, count: int) -> float | None:
        """Return the price of `count` pump sets, if the curve gives one."""
        price = sizing.pump_set_price(self.pump_set, pump.motor.kw, pump.flow) if pump else None
        return price and price * count * (1.0 if self.own_pumps else self.factor or 1.0)

    def findings(self, diameter: float | None) -> Iterator[Finding]:
        """Say where a built-in price is extrapolated, or left out of the life-cycle cost."""
        low, high = sizing.PIPE_SIZES
        if diameter and self.pipe_source and not low <= diameter <= high:
            message = say(
                "The built-in pipe prices are for {low:g diameter bare} to {high:g diameter}, so "
                "that of {size:g diameter} is extrapolated. Give yours in [design.costs].",
                low=low * 1000,
                high=high * 1000,
                size=diameter * 1000,
            )
            yield Finding(Code.COST_CURVE, "warning" if self.factor else "info", message)
        if diameter and self.pipes_today and not self.pumps_today:
            message = say(
                "Life-cycle costs leave out the pump sets, whose built-in price is in {year} "
                "{currency}. Give `pump_set` or `factor` in [design.costs].",
                year=sizing.YEAR,
                currency=sizing.CURRENCY,
            )
            yield Finding(Code.COST_CURVE, "info", message)
