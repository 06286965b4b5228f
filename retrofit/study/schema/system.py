"""The tables of a study that describe one pipeline, its duty and its design."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import BeforeValidator, PlainValidator, field_validator

from retrofit.core.errors import InputError, suggest
from retrofit.core.units import DAY, Kind
from retrofit.piping import sizing
from retrofit.piping.fittings import FITTINGS, Method
from retrofit.piping.friction import MATERIALS, Formula
from retrofit.piping.system import NOZZLE_COEFFICIENT
from retrofit.study.schema import fields as f
from retrofit.study.schema import forms
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.equipment import DriveEfficiency
from retrofit.study.schema.forms import also, written
from retrofit.study.schema.schedules import (
    DailyHours,
    FlowTable,
    read_daily_hours,
    read_flow_table,
)


@written(forms.quantity("length"))
def _bore(value: Any) -> float:
    """Read a bore in m, rounded so that one size is the same number in any unit."""
    return round(f.within("length", 0.001, 10, "from 1 mm to 10 m", "mm", "m")(value), 9)


Bore = Annotated[float, BeforeValidator(_bore)]
Length = Annotated[float, f.in_range("length", 0, 1e6, "from 0 to 1000 km", "m")]
Rise = Annotated[float, f.in_range("head", -1000, 5000, "from -1000 m to 5000 m")]
Volume = Annotated[float, f.in_range("volume", 1e-3, 1e8, "from 1 L to 1e8 m3")]
Filling = Annotated[float, f.in_range("time", 60, 30 * DAY, "from 1 min to 30 days")]
Viscosity = Annotated[float, f.in_range("viscosity", 2e-7, 1e-3, "0.2 to 1000 cSt", "m2/s", "cSt")]
Roughness = Annotated[float, f.in_range("length", 0, 0.1, "from 0 to 100 mm")]


def _name_reader(names: Iterable[str], what: str) -> Callable[[Any], str]:
    """Make a reader of these names, in any case and word order: "90° Elbow" is "elbow 90"."""

    def words(text: object) -> tuple[str, ...]:
        return tuple(
            sorted(re.findall(r"[a-z]+|[\d.]+", str(text).lower().replace("ized", "ised")))
        )

    known = {words(name): name for name in names}
    choices = list(known.values())
    form = forms.spelt_freely(choices, *(x.replace("ised", "ized") for x in choices))

    @written(forms.shared(what.replace(" ", "_"), form))
    def read(value: Any) -> str:
        if words(value) not in known:
            hint = suggest(str(value), known.values(), what)
            raise InputError(f'"{value}" is not among the {what}. {hint}')
        return known[words(value)]

    return read


_fitting = _name_reader(FITTINGS, "fittings")
_FITTING = forms.form_of(_fitting)


_COUNTS = forms.by_name({"title": "Number", "type": "integer", "minimum": 0}, _FITTING)


@written(forms.one_or_list(_FITTING), forms.titled("With their numbers", _COUNTS))
def _fittings(value: Any) -> tuple[tuple[str, int], ...]:
    counts = Counter[str]()
    pairs = value.items() if isinstance(value, Mapping) else ((x, 1) for x in f.names(value))
    for name, count in pairs:
        if isinstance(count, Mapping):
            raise InputError('Put a name that has a point in quotes, as in "bend 22.5" = 2.')
        counts[_fitting(name)] += f.whole("a number of fittings", 100_000, 0)(count)
    return tuple(counts.items())


class LineSpec(StudyTable):
    """One pipe, with its friction and its fittings."""

    everyday = ("length", "diameter", "material", "hazen_williams")
    labels = {"k": "Loss coefficient"}

    length: Length
    """The pipe's length."""
    diameter: Bore | None = None
    """The pipe's bore. Without it, the pipe is [sized](methods.md#sizing)."""
    formula: (
        Annotated[Formula, PlainValidator(_name_reader(get_args(Formula), "formulas"))] | None
    ) = None
    """`"hazen-williams"`, `"hazen-williams-1.85"`, `"darcy-weisbach"` or `"fair-whipple-hsiao"`.
    Default: as the friction is given, and Hazen-Williams for a material."""
    material: Annotated[str, PlainValidator(_name_reader(MATERIALS, "materials"))] | None = None
    """The [material](methods.md#friction), which gives the friction."""
    hazen_williams: f.HazenWilliams | None = None
    """The Hazen-Williams C, in place of a material."""
    roughness: Roughness | None = None
    """The wall's roughness, in place of a material."""
    friction_factor: Annotated[float, BeforeValidator(f.plain(0.005, 1))] | None = None
    """Darcy's f, in place of a material."""
    fittings: Annotated[tuple[tuple[str, int], ...], PlainValidator(_fittings)] = ()
    """A list of [fittings](methods.md#fittings), or a table of their counts."""
    fittings_as: (
        Annotated[Method, PlainValidator(_name_reader(get_args(Method), "methods"))] | None
    ) = None
    """`"diameters"`, `"k"` or `"length"`. Default: diameters, but length under
    Fair-Whipple-Hsiao."""
    equivalent_length: Length = 0.0
    """A length to add for other fittings. Default: `"0 m"`."""
    equivalent_diameters: Annotated[float, BeforeValidator(f.plain(0, 1e6))] = 0.0
    """A number of diameters to add for other fittings. Default: `0`."""
    k: f.LossCoefficient = 0.0
    """A loss coefficient to add for other fittings. Default: `0`."""


class LinesSpec(StudyTable):
    """The pipes on the suction side and on the delivery side."""

    labels = {"suction": "Suction line", "pipes": "Delivery line"}

    suction: list[LineSpec] = []
    """The suction line: one pipe, or a list in series."""
    pipes: list[LineSpec] = []
    """The delivery line: one pipe, or a list in series."""

    _one_pipe = field_validator("suction", "pipes", mode="before")(f.as_list)


class NozzleSpec(StudyTable):
    """A nozzle at the end of the delivery line."""

    shorthand = "diameter"
    diameter: Bore
    """The nozzle's bore."""
    coefficient: Annotated[float, BeforeValidator(f.plain(0.3, 1))] = NOZZLE_COEFFICIENT
    """The discharge coefficient, Cd in Q = Cd·A·√(2gH). Default: `0.98`."""


class CurveSpec(StudyTable):
    """A loss K·Qⁿ, given by its coefficient or by one point of the system's curve."""

    everyday = ("flow", "head")
    labels = {"k": "Coefficient"}

    k: Annotated[float, BeforeValidator(f.number)] | None = None
    """The coefficient K."""
    flow_unit: f.FlowUnit | None = None
    """The unit of flow that K is for."""
    head_unit: f.HeadUnit = 1.0
    """The unit of head that K is for. Default: `"m"`."""
    flow: f.Flow | None = None
    """The flow at one point of the whole system, in place of K."""
    head: Rise | None = None
    """The whole system's head at that flow."""
    exponent: Annotated[float, BeforeValidator(f.plain(1, 2.5))] = 2.0
    """The power n. Default: `2`."""


class PipeworkSpec(LinesSpec):
    """What a scenario may change in the system. Only the keys that it names count."""

    everyday: ClassVar[tuple[str, ...]] = ()
    labels = {"curve": "System curve"}

    static_head: Rise | None = None
    """The rise from the water that is drawn to the level that is filled, or to the outlet."""
    suction_lift: Rise | None = None
    """The part of `static_head` by which the pumps stand above the water; negative if below. NPSH
    and pressures need it, or the station's `suction.head`."""
    suction_pressure: f.Head = 0.0
    """The gauge pressure in a closed tank that is drawn from. Default: `"0 m"`."""
    delivery_pressure: f.Head = 0.0
    """The gauge pressure in a closed tank that is filled. Default: `"0 m"`."""
    hose: LineSpec | None = None
    """A pipe after the delivery line, whose C defaults to 140."""
    nozzle: NozzleSpec | None = None
    """A nozzle at the end of the line."""
    curve: CurveSpec | None = None
    """A loss K·Qⁿ, in place of pipes or added to them."""
    arrangement: Literal["parallel", "series"] = "parallel"
    """`"parallel"` or `"series"`, for several pumps. Default: `"parallel"`."""
    branches: list[LinesSpec] = []
    """The `suction` and `pipes` that carry one pump's flow alone: one table for all pumps, or one
    for each."""

    _one_branch = field_validator("branches", mode="before")(f.as_list)

    @field_validator("hose", "nozzle", "curve", mode="before")
    @classmethod
    @also(forms.NONE)
    def _taken_away(cls, value: Any) -> Any:
        return None if value == "none" else value


class SystemSpec(PipeworkSpec):
    """The [system] table: one pipeline, and the duty of its station."""

    everyday = ("static_head", "pipes", "hours")
    labels = {"hours": "Running time", "flows": "Flows and times"}

    static_head: Rise
    station: f.Station | None = None
    """The station. Default: the only one."""
    viscosity: Viscosity | None = None
    """The water's viscosity. It acts on Darcy-Weisbach friction only, and not on pump curves or
    density. Default: that at the site's temperature."""
    hours: Annotated[DailyHours, PlainValidator(read_daily_hours)] | None = None
    """How long today's station runs: `"8 h"` a day, `"33 %"`, `"3000 h/year"` or `"22:00-6:00"`.
    Default: all day, with a warning."""
    daily_volume: Volume | None = None
    """The water to lift, in place of today's flow times its hours. `hours` then says only when."""
    flows: Annotated[FlowTable, PlainValidator(read_flow_table)] | None = None
    """A flow-duration table, such as `[["100 m3/h", "6 h"], ["60 m3/h", "10 h"]]`, with times
    written as `hours` are. Nothing flows at other times."""


_COST_LAW = forms.table(
    {"a": forms.POSITIVE, "b": forms.NUMBER},
    meaning="The law a·xᵇ, where x is a bore in mm, or a pump set's cv × L/s.",
)
_built_in_curve = _name_reader(sizing.PIPES, "built-in curves")


def _cost_curve(kind: Kind, scale: float, example: str) -> Callable[[Any], sizing.CostCurve]:
    built_in = [forms.form_of(_built_in_curve)] if kind == "length" else []

    @written(
        forms.sizes_and_prices(forms.quantity(kind)), forms.titled("Formula", _COST_LAW), *built_in
    )
    def read(value: Any) -> sizing.CostCurve:
        if kind == "length" and isinstance(value, str):
            return sizing.PIPES[_built_in_curve(value)]
        if isinstance(value, Mapping) and set(value) == {"a", "b"}:
            return sizing.CostCurve(f.positive(value["a"]), f.plain(0, 4)(value["b"]))
        rows = value if isinstance(value, list | tuple) else ()
        if not rows or any(not isinstance(x, list | tuple) or len(x) != 2 for x in rows):
            raise InputError(f"Give sizes and prices, as in {example}; or a table of `a` and `b`.")
        size = f.within(kind, 1e-3, 1e6, "above zero")
        points = sorted((size(x) * scale, f.positive(y)) for x, y in rows)
        if len({x for x, _ in points}) < len(points):
            raise InputError("A size is there twice. Give each one price.")
        return sizing.CostCurve(points=tuple(points))

    return read


_pipe_prices = _cost_curve("length", 1000, '[["100 mm", 60], ["150 mm", 95]]')
_set_prices = _cost_curve("power", 1, '[["15 kW", 9000], ["30 kW", 14000]]')


class CostCurvesSpec(StudyTable):
    """The prices of pipes and pump sets by size."""

    pipe: Annotated[sizing.CostCurve, PlainValidator(_pipe_prices)] | None = None
    """A metre's price: a law, the built-in `"PVC"` or `"cast iron"`, or points of bore and price,
    as in `[["100 mm", 45], ["200 mm", 95]]`. Default: PVC's for a plastic pipe, else cast
    iron's."""
    pump_set: Annotated[sizing.CostCurve, PlainValidator(_set_prices)] | None = None
    """The price of a pump with its motor: a law, or points of power and price, as in
    `[["15 kW", 6000], ["160 kW", 32000]]`."""
    factor: Annotated[float, BeforeValidator(f.positive)] | None = None
    """What one US dollar of 2001 comes to in the study's money. It multiplies the built-in
    curves."""
    year: f.Year | None = None
    """The year of your prices, to be shown with them."""


class DesignSpec(StudyTable):
    """The [design] table: the flow to size a pipeline for, and the rules of sizing."""

    everyday = ("flow", "volume", "filling_time")
    labels = {"bresse": "Bresse's K", "sizes": "Bores on sale"}

    flow: f.Flow | None = None
    """The design flow. Its head is the system's."""
    volume: Volume | None = None
    """A volume to fill, in place of the flow."""
    filling_time: Filling | None = None
    """The time in which to fill the volume."""
    bresse: Annotated[float, BeforeValidator(f.plain(0.5, 2))] = sizing.BRESSE
    """K in D = K·√Q, usually 0.9 to 1.3. Default: `1.2`."""
    sizes: list[Bore] = []
    """The bores on sale. Default: nominal sizes from 15 to 3,000 mm, taken as bores."""
    pump_efficiency: f.Efficiency | None = None
    """The efficiency of a pump that has none. Default: by size."""
    motor_efficiency: f.Efficiency | None = None
    """The efficiency of a motor that has none. A named pump with no motor gets no motor loss
    without this. Default: by size."""
    drive_efficiency: DriveEfficiency = None
    """The drive's, for reaching the design point by speed. Default: the station's drive, or a
    typical one."""
    motor_unit: Annotated[
        sizing.MotorUnit,
        PlainValidator(_name_reader(get_args(sizing.MotorUnit), "units of a rating")),
    ] = "kW"
    """The series of standard ratings: `"kW"`, `"cv"` or `"hp"`. Default: `"kW"`."""
    motor_margin: f.Share | None = None
    """The margin of the rating over the shaft power. Default: by size."""
    costs: CostCurvesSpec = CostCurvesSpec()
    """Cost curves. Between points a price follows a power law, and beyond them there is none."""
