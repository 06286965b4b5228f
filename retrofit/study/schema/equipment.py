"""The tables of a study that describe pumps, motors and drives."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator, field_validator

from retrofit.core.errors import InputError, OutOfRange
from retrofit.equipment.affinity_laws import TrimRule
from retrofit.equipment.curve_fits import Points, model_name
from retrofit.equipment.curve_selection import Quantity
from retrofit.equipment.generic_pump import PumpType
from retrofit.equipment.part_load import SaturatingCurve, SlipPolynomial
from retrofit.study.schema import fields as f
from retrofit.study.schema import forms
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.forms import Shown, also, also_spelt, written
from retrofit.study.schema.measurements import MotorTestSpec, PumpTestSpec

QUANTITIES: tuple[Quantity, ...] = ("head", "power", "efficiency", "npsh")

_MODELS = ("auto", "line", "quadratic", "cubic", "degree 4", "power-law", "three-point", "spline")
_OTHER_WORDS = "linear quartic poly polynomial pchip through zero"
_MODEL_WORDS = forms.made_of([*_MODELS, _OTHER_WORDS], "[0-9]")
_MODEL = forms.shared("model", forms.either(forms.one_of(*_MODELS), _MODEL_WORDS, forms.SIGNED))
_MODEL_BY_CURVE = forms.table(
    dict.fromkeys(QUANTITIES, _MODEL),
    optional=QUANTITIES,
    meaning="In `fit`, the model for each curve.",
)
# Letter by letter, since spaces and hyphens are dropped wherever they stand.
_CLASS_WORDS = [
    "[ -]*".join(map(forms.any_case, word))
    for word in ("ie", "ir", "nema", "premium", "energyefficient")
]


@written(_MODEL, forms.titled("For each curve", _MODEL_BY_CURVE))
def fit_models(value: Any) -> dict[Quantity, str]:
    """Read the model to fit to each curve. A single model is that of the head."""
    table: Mapping[Any, Any] = value if isinstance(value, Mapping) else {"head": value}
    if unknown := [key for key in table if key not in QUANTITIES]:
        raise InputError(f'"{unknown[0]}" is not a curve. Use {", ".join(QUANTITIES)}.')
    return {key: model_name(x) for key, x in table.items()}


@dataclass(frozen=True)
class HalfAndFull:
    """A nameplate's value, with the catalogue's at 50 % load."""

    half: float
    full: float


def _points(value: Any, scale: float, what: str, example: str) -> Points:
    table = tuple((load / 100, share / scale) for load, share in f.points(value) if load > 0)
    shares = [share for _, share in table] or [0.0]
    if not (min(shares) > 0 and 0.05 <= max(shares) <= 1 and 0.05 <= table[-1][0] <= 3):
        raise InputError(f"Give {what}, as in {example}.")
    return table


def _efficiencies(value: Any) -> float | Points:
    if isinstance(value, str | int | float):
        return f.efficiency(value)
    what = "[load, efficiency] points in percent, with each efficiency above 0 and at most 100"
    return _points(value, 100, what, "[[50, 91.8], [75, 92.9], [100, 93.5]]")


def _power_factors(value: Any) -> float | Points:
    if isinstance(value, str | int | float):
        return f.power_factor(value)
    what = "[load in percent, power factor] points, with each factor above 0 and at most 1"
    return _points(value, 1, what, "[[50, 0.79], [75, 0.86], [100, 0.89]]")


def _or_law(
    usual: Callable[[Any], float | Points], one: Callable[[Any], float]
) -> Callable[[Any], object]:
    """Make a reader that also takes a table of `full` and `half`, or of `limit` and `rate`."""
    form = forms.form_of(one)
    plate = forms.table({"full": form, "half": form}, meaning="The values at 100 % and 50 % load.")
    terms = {"limit": forms.either(forms.PERCENT, forms.NUMBER), "rate": forms.NUMBER}
    law = forms.table(terms, meaning="The law limit·(1 − e^(−rate·load)).")

    @written(
        form, forms.POINTS, forms.titled("Full and half load", plate), forms.titled("Formula", law)
    )
    def read(value: Any) -> object:
        if not isinstance(value, Mapping):
            return usual(value)
        if set(value) == {"half", "full"}:
            half, full = one(value["half"]), one(value["full"])
            if not 0.55 * full < half < 1.05 * full:
                raise InputError(
                    OutOfRange("No motor has these two values. `half` is that at 50 % load.")
                )
            return HalfAndFull(half, full)
        if set(value) == {"limit", "rate"}:
            limit = value["limit"]
            limit = one(limit) if isinstance(limit, str) else f.plain(0.3, 1)(limit)
            return SaturatingCurve(limit, f.plain(1, 100)(value["rate"]))
        raise InputError(
            "Give a table of `full` and `half`, the values at 100 % and 50 % load; or of `limit` "
            "and `rate`, for limit × (1 − e^(−rate × load))."
        )

    return read


@written(forms.PERCENT, forms.POINTS, forms.spelt_freely(["typical"]))
def _drive_efficiency(value: Any) -> float | Points | None:
    if isinstance(value, str) and value.strip().lower() == "typical":
        return None
    if isinstance(value, str) and not any(char.isdigit() for char in value):
        raise InputError(f'"{value}" is not an efficiency. Write "97 %", points, or "typical".')
    return _efficiencies(value)


_POLYNOMIAL = forms.table(
    {"coefficients": forms.list_of(forms.SIGNED, 1)},
    meaning="`[c0, c1, c2]`, for a slip in % of c0 + c1·load + c2·load².",
)


@written(forms.PERCENT, forms.POINTS, forms.titled("Formula", _POLYNOMIAL), forms.NONE)
def _slip(value: Any) -> float | Points | SlipPolynomial:
    """Read a motor's slip. A single value is that at full load, and "none" gives zero."""
    if value == "none":
        return 0.0
    if isinstance(value, str | int | float):
        return f.within("percent", 0.001, 0.12, "from 0.1 % to 12 %")(value)
    if not isinstance(value, Mapping):
        return tuple((load / 100, slip / 100) for load, slip in f.points(value))
    terms = value.get("coefficients")
    if len(value) > 1 or not isinstance(terms, list | tuple) or not terms:
        raise InputError("Write { coefficients = [c0, c1, c2] }, for c0 + c1·load + c2·load² in %.")
    return SlipPolynomial(tuple(f.signed(x) / 100 for x in terms))


def _by_load(label: str, unit: str = "%") -> Shown:
    return Shown(columns=(("Load", "%"), (label, unit)))


def _by_flow(label: str, unit: str) -> Shown:
    return Shown(columns=(("Flow", "{units.flow}"), (label, unit)))


Given = float | Points | HalfAndFull | SaturatingCurve
MotorEfficiency = Annotated[
    Given, PlainValidator(_or_law(_efficiencies, f.efficiency)), _by_load("Efficiency")
]
PowerFactor = Annotated[
    Given, PlainValidator(_or_law(_power_factors, f.power_factor)), _by_load("Power factor", "")
]
DriveEfficiency = Annotated[
    float | Points | None, PlainValidator(_drive_efficiency), _by_load("Efficiency")
]
Slip = Annotated[float | Points | SlipPolynomial, PlainValidator(_slip), _by_load("Slip")]


class UnitsSpec(StudyTable):
    """The units of a pump's points, each held as its factor to SI."""

    flow: f.FlowUnit
    """The unit of flow."""
    head: f.HeadUnit
    """The unit of head."""
    power: f.PowerUnit | None = None
    """The unit of power."""
    efficiency: f.ShareUnit = 0.01
    """The unit of efficiency: `"%"` or `"fraction"`. Default: `"%"`."""
    npsh: f.HeadUnit | None = None
    """The unit of NPSH. Default: that of head."""


class DutySpec(StudyTable):
    """The best-efficiency point of a generic pump."""

    labels = {"type": "Build"}

    flow: f.Flow
    """The flow at the best point."""
    head: f.Lift
    """The head at the best point."""
    efficiency: f.Efficiency | None = None
    """The efficiency there, if it is known."""
    type: PumpType = "end-suction"
    """The build, which sets the default efficiency: `"close-coupled"`, `"inline"`, or a vertical
    `"multistage"` or `"submersible"`. Default: `"end-suction"`."""


class PumpSpec(StudyTable):
    """One table of [pumps]."""

    everyday = ("like", "speed", "units", "head", "efficiency", "power", "price")
    labels = {
        "like": "Start from",
        "speed": "Rated speed",
        "head": "Head curve",
        "power": "Shaft power curve",
        "npsh": "NPSH curve",
        "fit": "Curve fit",
        "speed_efficiency": "Efficiency at other speeds",
        "duty": "Best point, with no curves",
        "impeller": "Impeller diameter",
        "trim": "Impeller trim",
        "test": "Field test",
    }

    like: Annotated[f.Id, Shown("pumps")] | None = None
    """Another pump, from the study or a catalogue, that this one starts from."""
    source: str | None = None
    """Where the figures are from."""
    price: f.Money | None = None
    """What one unit costs when optimising."""
    speed: f.Rpm | None = None
    """The rpm that the points are for. Slip, and speeds in rpm or Hz, need it."""
    units: UnitsSpec | None = None
    """The units of the points."""
    head: Annotated[f.Curve, _by_flow("Head", "{units.head}")] | None = None
    """Points of flow and head at rated speed, as in `[[0, 50], [40, 45], [80, 30]]`."""
    power: Annotated[f.Curve, _by_flow("Shaft power", "{units.power}")] | None = None
    """Points of flow and shaft power. If efficiency is given too, these are used."""
    efficiency: Annotated[f.PumpEfficiency, _by_flow("Efficiency", "{units.efficiency}")] | None = (
        None
    )
    """Points of flow and the pump's own efficiency, or one value such as `"78 %"`."""
    npsh: Annotated[f.Curve, _by_flow("NPSH", "{units.npsh|units.head}")] | None = None
    """Points of flow and the NPSH required, at rated speed."""
    fit: Annotated[dict[Quantity, str], PlainValidator(fit_models)] = {}
    """The [model](methods.md#fits) for head, or a table of models. Default: `"auto"`."""
    speed_efficiency: Literal["sarbu-borza", "affinity"] | None = None
    """`"affinity"` keeps efficiency unchanged at other speeds. Default: `"sarbu-borza"`."""
    preferred_region: f.Region | None = None
    """Two shares of the best-efficiency flow. Default: `["70 %", "120 %"]`, or `["80 %", "115 %"]`
    where the specific speed is known to be above 87."""
    duty: DutySpec | None = None
    """The best point of a [generic pump](methods.md#generic-pumps), in place of curves. Add `speed`
    (with any `stages`) or `specific_speed`."""
    specific_speed: f.SpecificSpeed | None = None
    """n·√Q / H^¾ in rpm, m³/s and m, from 8 to 100."""
    impeller: f.Diameter | None = None
    """The diameter that the points are for."""
    trim: f.Trim | None = None
    """The [cut impeller](methods.md#speed-trim-and-stages), as a share or a diameter."""
    trim_rule: TrimRule = "karassik"
    """`"karassik"` or `"stepanoff"`. Default: `"karassik"`."""
    stages: f.Stages | None = None
    """The number of stages wanted."""
    catalogue_stages: f.Stages | None = None
    """The number of stages that the points are for."""
    frequency: f.Hertz | None = None
    """The frequency of the supply that the pump will run on."""
    catalogue_frequency: f.Hertz | None = None
    """The frequency that the points are for. Default: what `speed` implies."""
    test: PumpTestSpec | None = None
    """A [field test](#field-tests), whose readings become the curves."""

    @field_validator("trim_rule", mode="before")
    @classmethod
    @also_spelt()
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value


class MotorSpec(StudyTable):
    """One table of [motors]."""

    everyday = ("like", "power", "efficiency", "class", "speed", "price")
    labels = {
        "like": "Start from",
        "power": "Rated power",
        "class": "Efficiency class",
        "speed": "Rated speed",
        "test": "Field test",
    }

    like: f.Motor | None = None
    """Another motor that this one starts from."""
    source: str | None = None
    """Where the figures are from."""
    price: f.Money | None = None
    """What one unit costs when optimising."""
    power: f.Power | None = None
    """The rated shaft power. Load is shaft power over this."""
    efficiency: MotorEfficiency | None = None
    """One value, points of load and efficiency in %, the values at `full` and `half` load, or a
    law's `limit` and `rate`."""
    power_factor: PowerFactor | None = None
    """The same forms as `efficiency`, with plain numbers such as 0.87."""
    slip: Slip | None = None
    """In place of `speed`: a share at full load, `[load %, slip %]` points, a table of
    `coefficients`, or `"none"`."""
    ie_class: Literal["IE1", "IE2", "IE3", "IE4"] | None = Field(None, alias="class")
    """`"IE1"` to `"IE4"`, or `"NEMA Premium"`, which [fills in](methods.md#motors) what is not
    given. It needs `speed`, or `poles` and `frequency`."""
    speed: f.Rpm | None = None
    """The nameplate's rpm. It gives the slip, and mostly the poles and frequency too."""
    poles: Literal[2, 4, 6, 8, 10, 12] | None = None
    """The number of poles, where `speed` does not tell it."""
    frequency: f.Hertz | None = None
    """The supply's frequency, where `speed` does not tell it."""
    voltage: f.Voltage | None = None
    """The three-phase line voltage on the plate."""
    current: f.Current | None = None
    """The line current on the plate. With `voltage`, it gives a missing power factor."""
    service_factor: f.ServiceFactor | None = None
    """The load beyond which it is overloaded. Default: `1`."""
    test: MotorTestSpec | None = None
    """A [field test](#field-tests), from which the curves are inferred."""

    @field_validator("ie_class", mode="before")
    @classmethod
    @also(forms.one_of("NEMA Premium"), forms.made_of("1234", *_CLASS_WORDS))
    def _spelling(cls, value: Any) -> Any:
        # Brazil's IR classes and NEMA's two levels are the IE ones.
        name = re.sub(r"[ -]|NEMA", "", str(value).upper()).replace("IR", "IE")
        return {"PREMIUM": "IE3", "ENERGYEFFICIENT": "IE2"}.get(name, name)


class DriveSpec(StudyTable):
    """A station's variable-speed drive."""

    everyday = ("efficiency", "min_speed", "max_speed")
    labels = {"power": "Rated power", "links": "On these pumps"}

    efficiency: DriveEfficiency = None
    """One value, or points of load and efficiency in %, as in `[[50, 95], [100, 97]]`. Default:
    `"typical"`."""
    power: f.Power | None = None
    """Its rating. Default: the motor's, or else the pump's shaft power at its best point."""
    power_factor: f.OnePowerFactor | None = None
    """What the supply sees. Default: `0.95`."""
    min_speed: f.Speed | None = None
    """The lowest speed under a `control`, in %, Hz or rpm, or as a plain ratio. Default: `"30
    %"`."""
    max_speed: f.Speed | None = None
    """The highest speed under a `control`. Default: 100 %, or [what the mains would
    give](methods.md#pump-and-motor-together)."""
    frequency: f.Hertz | None = None
    """The supply's, at rated speed. Default: the motor's, or what the pump's `speed` implies."""
    links: f.PumpLinks = ()
    """The pumps that have one. Default: all."""


class WearSpec(StudyTable):
    """The wear of a station's pumps."""

    everyday = ("head", "efficiency", "hours")
    labels = {"head": "Head lost", "efficiency": "Efficiency lost", "hours": "Running hours"}

    hours: f.RunningHours | None = None
    """The running hours in which that wear came. Alone, or with only the ring's sizes, it
    calibrates the percent losses, or the ring's two rates, to the pump's `test`."""
    head: f.Loss | None = None
    """The share of head that is lost at every flow, on a model's own pump too."""
    efficiency: f.Loss | None = None
    """The share of efficiency that is lost at every flow. Default: that of head, which leaves power
    unchanged."""
    ring_diameter: f.Diameter | None = None
    """The wear ring's diameter."""
    ring_length: f.Gap | None = None
    """The wear ring's length."""
    clearance: f.Gap | None = None
    """The wear ring's radial clearance when new."""
    rings: Literal[1, 2] = 2
    """The number of wear rings, 1 or 2. Default: `2`."""
    ring_growth: f.Coefficient | None = None
    """The ring model's δ, per hour. Published values are 0.9e-4 to 4.6e-4."""
    roughening: f.Coefficient | None = None
    """The ring model's k, in m per (L/s)² and hour. Published values are 0.5e-9 to 5e-9."""


class SuctionSpec(StudyTable):
    """The suction side of a station's pumps, from which NPSH is worked out."""

    labels = {"head": "Water above the pump", "loss_flow": "Flow at that loss"}

    head: f.Height | None = None
    """The water's height above the pump's axis; negative for a lift. Default: a log's suction
    pressure, or a model's at the inlet junction."""
    elevation: f.Altitude | None = None
    """The pump's axis on the model's datum, in place of `head`. A pump that draws straight from a
    reservoir or tank needs one of the two."""
    loss: f.SuctionLoss = 0.0
    """The head that is lost on the way to the impeller. Default: `"0 m"`."""
    loss_flow: f.Flow | None = None
    """One pump's flow at that loss, which then goes as the square of the flow."""


class SiteSpec(StudyTable):
    """The altitude and the water's temperature, from which NPSH is worked out."""

    altitude: f.Altitude | None = None
    """The pumps' altitude. Default: their elevation in a model, or else sea level."""
    temperature: f.Temperature | None = None
    """The water's temperature. Default: `"20 °C"`."""
