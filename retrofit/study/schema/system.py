"""The tables of a study that describe one pipeline, its duty and its design."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, PlainValidator, field_validator

from retrofit.core.errors import InputError, suggest
from retrofit.core.units import DAY, Kind
from retrofit.piping import sizing
from retrofit.piping import sizing as prices
from retrofit.piping.fittings import FITTINGS, Method
from retrofit.piping.friction import MATERIALS, Formula
from retrofit.piping.system import NOZZLE_COEFFICIENT
from retrofit.study.schema import fields as f
from retrofit.study.schema import part_load
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.daily_duty import DailyHours, FlowTable, flow_table, window


def _bore(value: Any) -> float:
    """Rounded, so that one size is one number in any unit."""
    return round(f.within("length", 0.001, 10, "from 1 mm to 10 m", "mm", "m")(value), 9)


Bore = Annotated[float, BeforeValidator(_bore)]
Length = Annotated[float, BeforeValidator(f.within("length", 0, 1e6, "from 0 to 1000 km", "m"))]
Rise = Annotated[float, BeforeValidator(f.within("head", -1000, 5000, "from -1000 m to 5000 m"))]
Volume = Annotated[float, BeforeValidator(f.within("volume", 1e-3, 1e8, "from 1 L to 1e8 m3"))]
Filling = Annotated[float, BeforeValidator(f.within("time", 60, 30 * DAY, "from 1 min to 30 days"))]
Viscosity = Annotated[
    float, BeforeValidator(f.within("viscosity", 2e-7, 1e-3, "0.2 to 1000 cSt", "m2/s", "cSt"))
]
Roughness = Annotated[float, BeforeValidator(f.within("length", 0, 0.1, "from 0 to 100 mm"))]


def _known(names: Iterable[str], what: str) -> Callable[[Any], str]:
    """In any case, spelling of galvanised and order of words: "90° Elbow" is "elbow 90"."""

    def words(text: object) -> tuple[str, ...]:
        return tuple(
            sorted(re.findall(r"[a-z]+|[\d.]+", str(text).lower().replace("ized", "ised")))
        )

    known = {words(name): name for name in names}

    def read(value: Any) -> str:
        if words(value) not in known:
            hint = suggest(str(value), known.values(), what)
            raise InputError(f'"{value}" is not among the {what}. {hint}')
        return known[words(value)]

    return read


_fitting = _known(FITTINGS, "fittings")


def _fittings(value: Any) -> tuple[tuple[str, int], ...]:
    counts = Counter[str]()
    pairs = value.items() if isinstance(value, Mapping) else ((x, 1) for x in f.names(value))
    for name, count in pairs:
        if isinstance(count, Mapping):
            raise InputError('Put a name that has a point in quotes, as in "bend 22.5" = 2.')
        counts[_fitting(name)] += f.whole("a number of fittings", 100_000, 0)(count)
    return tuple(counts.items())


class LineSpec(StudyTable):
    length: Length
    diameter: Bore | None = None
    formula: Annotated[Formula, PlainValidator(_known(get_args(Formula), "formulas"))] | None = None
    material: Annotated[str, PlainValidator(_known(MATERIALS, "materials"))] | None = None
    hazen_williams: f.HazenWilliams | None = None
    roughness: Roughness | None = None
    friction_factor: Annotated[float, BeforeValidator(f.plain(0.005, 1))] | None = None
    fittings: Annotated[tuple[tuple[str, int], ...], PlainValidator(_fittings)] = ()
    fittings_as: Annotated[Method, PlainValidator(_known(get_args(Method), "methods"))] | None = (
        None
    )
    equivalent_length: Length = 0.0
    equivalent_diameters: Annotated[float, BeforeValidator(f.plain(0, 1e6))] = 0.0
    k: f.LossCoefficient = 0.0


class LinesSpec(StudyTable):
    suction: list[LineSpec] = []
    pipes: list[LineSpec] = []

    _one_pipe = field_validator("suction", "pipes", mode="before")(f.as_list)


class NozzleSpec(StudyTable):
    shorthand = "diameter"
    diameter: Bore
    coefficient: Annotated[float, BeforeValidator(f.plain(0.3, 1))] = NOZZLE_COEFFICIENT


class CurveSpec(StudyTable):
    k: Annotated[float, BeforeValidator(f.number)] | None = None
    flow_unit: f.FlowUnit | None = None
    head_unit: f.HeadUnit = 1.0
    flow: f.Flow | None = None
    head: Rise | None = None
    exponent: Annotated[float, BeforeValidator(f.plain(1, 2.5))] = 2.0


class PipeworkSpec(LinesSpec):
    """What a scenario may change in the system. Only the keys that it names count."""

    static_head: Rise | None = None
    suction_lift: Rise | None = None
    suction_pressure: f.Head = 0.0
    delivery_pressure: f.Head = 0.0
    hose: LineSpec | None = None
    nozzle: NozzleSpec | None = None
    curve: CurveSpec | None = None
    arrangement: Literal["parallel", "series"] = "parallel"
    branches: list[LinesSpec] = []

    _one_branch = field_validator("branches", mode="before")(f.as_list)

    @field_validator("hose", "nozzle", "curve", mode="before")
    @classmethod
    def _taken_away(cls, value: Any) -> Any:
        return None if value == "none" else value


class SystemSpec(PipeworkSpec):
    static_head: Rise
    station: f.Id | None = None
    viscosity: Viscosity | None = None
    hours: Annotated[DailyHours, PlainValidator(window)] | None = None
    daily_volume: Volume | None = None
    flows: Annotated[FlowTable, PlainValidator(flow_table)] | None = None


def _cost_curve(kind: Kind, scale: float, example: str) -> Callable[[Any], prices.CostCurve]:
    def read(value: Any) -> prices.CostCurve:
        if kind == "length" and isinstance(value, str):
            return prices.PIPES[_known(prices.PIPES, "built-in curves")(value)]
        if isinstance(value, Mapping) and set(value) == {"a", "b"}:
            return prices.CostCurve(f.positive(value["a"]), f.plain(0, 4)(value["b"]))
        rows = value if isinstance(value, list | tuple) else ()
        if not rows or any(not isinstance(x, list | tuple) or len(x) != 2 for x in rows):
            raise InputError(f"Give sizes and prices, as in {example}; or a table of `a` and `b`.")
        size = f.within(kind, 1e-3, 1e6, "above zero")
        points = sorted((size(x) * scale, f.positive(y)) for x, y in rows)
        if len({x for x, _ in points}) < len(points):
            raise InputError("A size is there twice. Give each one price.")
        return prices.CostCurve(points=tuple(points))

    return read


_pipe_prices = _cost_curve("length", 1000, '[["100 mm", 60], ["150 mm", 95]]')
_set_prices = _cost_curve("power", 1, '[["15 kW", 9000], ["30 kW", 14000]]')


class CostCurvesSpec(StudyTable):
    pipe: Annotated[prices.CostCurve, PlainValidator(_pipe_prices)] | None = None
    pump_set: Annotated[prices.CostCurve, PlainValidator(_set_prices)] | None = None
    factor: Annotated[float, BeforeValidator(f.positive)] | None = None
    year: f.Year | None = None


class DesignSpec(StudyTable):
    flow: f.Flow | None = None
    volume: Volume | None = None
    filling_time: Filling | None = None
    bresse: Annotated[float, BeforeValidator(f.plain(0.5, 2))] = sizing.BRESSE
    sizes: list[Bore] = []
    pump_efficiency: f.Efficiency | None = None
    motor_efficiency: f.Efficiency | None = None
    drive_efficiency: part_load.DriveEfficiency = None
    motor_unit: Annotated[
        sizing.MotorUnit, PlainValidator(_known(get_args(sizing.MotorUnit), "units of a rating"))
    ] = "kW"
    motor_margin: f.Share | None = None
    costs: CostCurvesSpec = CostCurvesSpec()
