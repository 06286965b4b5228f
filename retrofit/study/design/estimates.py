"""A pump and motor before any is chosen: their sizes, their bill and their price."""

from collections.abc import Iterator
from dataclasses import dataclass

from retrofit.billing.bill import CaseBill
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings, Phrase, amount, say
from retrofit.core.units import HOUR, WATER_WEIGHT, factor
from retrofit.piping import sizing
from retrofit.piping import sizing as prices
from retrofit.piping.friction import MATERIALS
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.design.requirements import DesignRequirements
from retrofit.study.files.origin import Origin
from retrofit.study.run.year_runner import YearRunner
from retrofit.study.schema.equipment import DutySpec, MotorSpec, PumpSpec
from retrofit.study.schema.study import StationSpec, StudySpec
from retrofit.study.schema.system import DesignSpec, LineSpec

_HEADS = (0.01, 20_000)
_ANY_SHAPE = 30.0  # a specific speed; at its duty point the pump is the same for any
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
        return self.size * factor(self.unit, "power") if self.size else self.needed_kw


def rating(shaft_kw: float, asked: DesignSpec) -> MotorRating:
    margin = sizing.motor_margin(shaft_kw) if asked.motor_margin is None else asked.motor_margin
    needed = shaft_kw * (1 + margin)
    return MotorRating(
        margin, needed, sizing.motor_rating(needed, asked.motor_unit), asked.motor_unit
    )


@dataclass(frozen=True)
class PumpEstimate:
    """Of each pump."""

    flow: float
    head: float
    pump_efficiency: float
    shaft_kw: float
    motor: MotorRating
    motor_efficiency: float

    def findings(self, asked: DesignSpec) -> Iterator[Finding]:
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
    """The table is in L/s, which is no Measure's unit."""
    return (
        display(amount(sizing.PUMP_FLOWS[0] * HOUR, ".0f", "flow"))
        if display.units == "US"
        else "5 L/s"
    )


def estimate(
    flow: float, head: float, asked: DesignSpec, efficiency: float | None
) -> PumpEstimate | None:
    """None for a head that calls for no pump, or that none gives."""
    if not _HEADS[0] < head < _HEADS[1]:
        return None
    efficiency = efficiency or sizing.pump_efficiency(flow)
    motor = rating(shaft := WATER_WEIGHT * flow * head / efficiency, asked)
    of_motor = asked.motor_efficiency or sizing.motor_efficiency(motor.kw)
    return PumpEstimate(flow, head, efficiency, shaft, motor, of_motor)


def billed(
    pump: PumpEstimate, brief: DesignRequirements, spec: StudySpec, origin: Origin
) -> tuple[CaseBill, YearRunner]:
    """The study's own year and tariff, with such pumps in its station."""
    duty = DutySpec.model_construct(flow=pump.flow, head=pump.head, efficiency=pump.pump_efficiency)
    station = StationSpec.model_construct(
        pump="sized", motor="sized", count=brief.count, stop_hours=brief.today.stop_hours
    )
    tables = {
        "pumps": {"sized": PumpSpec.model_construct(duty=duty, specific_speed=_ANY_SHAPE)},
        "motors": {
            "sized": MotorSpec.model_construct(
                power=pump.motor.kw, efficiency=pump.motor_efficiency
            )
        },
        "stations": {brief.name: station.model_copy(update={"suction": brief.today.suction})},
        "scenarios": [],
        "catalogues": [],
    }
    spec = spec.model_copy(update=tables)
    runner = YearRunner(spec, origin, Catalogue(spec, origin))
    bill = runner.baseline(None).bill
    assert bill
    return bill, runner


@dataclass(frozen=True)
class DesignPrices:
    """A built-in curve is in the dollars of its year, unless a `factor` makes it today's money."""

    pipe: prices.CostCurve
    pump_set: prices.CostCurve
    pipe_source: str | None  # the built-in curve's material; None for the study's own
    own_pumps: bool
    factor: float | None
    year: int | None

    @classmethod
    def of(cls, brief: DesignRequirements, line: LineSpec | None) -> "DesignPrices":
        costs = brief.asked.costs
        plastic = line and line.material and MATERIALS[line.material] is MATERIALS["PVC"]
        pipe = costs.pipe or prices.PIPES["PVC" if plastic else "cast iron"]
        source = next((_MATERIALS.get(x, x) for x, y in prices.PIPES.items() if y is pipe), None)
        pump_set = costs.pump_set or prices.PUMP_SET
        return cls(pipe, pump_set, source, bool(costs.pump_set), costs.factor, costs.year)

    @property
    def pipes_today(self) -> bool:
        return bool(self.factor or not self.pipe_source)

    @property
    def pumps_today(self) -> bool:
        return bool(self.factor or self.own_pumps)

    def of_pipe(self, diameter: float, length: float) -> float | None:
        price = self.pipe(diameter * 1000) if length else None
        return price and price * length * ((self.pipe_source and self.factor) or 1.0)

    def of_pumps(self, pump: PumpEstimate | None, count: int) -> float | None:
        price = prices.pump_set_price(self.pump_set, pump.motor.kw, pump.flow) if pump else None
        return price and price * count * (1.0 if self.own_pumps else self.factor or 1.0)

    def findings(self, diameter: float | None) -> Iterator[Finding]:
        low, high = prices.PIPE_SIZES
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
                year=prices.YEAR,
                currency=prices.CURRENCY,
            )
            yield Finding(Code.COST_CURVE, "info", message)
