"""Values of a study that vary with a motor's or a drive's load."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator

from retrofit.core.errors import InputError
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.part_load import SaturatingCurve, SlipPolynomial
from retrofit.study.schema import fields as f
from retrofit.study.schema import forms
from retrofit.study.schema.forms import written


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


@written(forms.NUMBER | {"maximum": 1}, forms.QUANTITY)
def _power_factor(value: Any) -> float:
    if isinstance(value, str) and "%" in value:
        return f.efficiency(value)
    return f.plain(0.05, 1)(value)


def _power_factors(value: Any) -> float | Points:
    if isinstance(value, str | int | float):
        return _power_factor(value)
    what = "[load in percent, power factor] points, with each factor above 0 and at most 1"
    return _points(value, 1, what, "[[50, 0.79], [75, 0.86], [100, 0.89]]")


def _or_law(
    usual: Callable[[Any], float | Points], one: Callable[[Any], float]
) -> Callable[[Any], object]:
    form = forms.form_of(one)
    plate = forms.table({"full": form, "half": form}, meaning="The values at 100 % and 50 % load.")
    terms = {"limit": forms.either(forms.QUANTITY, forms.NUMBER), "rate": forms.NUMBER}
    law = forms.table(terms, meaning="The law limit·(1 − e^(−rate·load)).")

    @written(form, forms.POINTS, plate, law)
    def read(value: Any) -> object:
        if not isinstance(value, Mapping):
            return usual(value)
        if set(value) == {"half", "full"}:
            half, full = one(value["half"]), one(value["full"])
            if not 0.55 * full < half < 1.05 * full:
                raise InputError("No motor has these two values. `half` is that at 50 % load.")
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


@written(forms.QUANTITY, forms.POINTS, forms.spelt_freely(["typical"]))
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


@written(forms.QUANTITY, forms.POINTS, _POLYNOMIAL, forms.NONE)
def _slip(value: Any) -> float | Points | SlipPolynomial:
    """One value is that at full load. Zero keeps slip out of the study."""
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


Given = float | Points | HalfAndFull | SaturatingCurve
MotorEfficiency = Annotated[Given, PlainValidator(_or_law(_efficiencies, f.efficiency))]
PowerFactor = Annotated[Given, PlainValidator(_or_law(_power_factors, _power_factor))]
OnePowerFactor = Annotated[float, PlainValidator(_power_factor)]
DriveEfficiency = Annotated[float | Points | None, PlainValidator(_drive_efficiency)]
Slip = Annotated[float | Points | SlipPolynomial, PlainValidator(_slip)]
