"""The kinds of value that a study holds. Each is checked, and in SI, once it is read."""

import math
import os
from collections.abc import Callable, Collection
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Any, Literal
from zoneinfo import available_timezones

from pydantic import BeforeValidator, PlainValidator

from retrofit.core.errors import InputError, OutOfRange, prefixed, suggest
from retrofit.core.units import HOUR, USUAL_UNITS, Kind, factor, quantity, temperature
from retrofit.equipment.curve_fits import Points
from retrofit.network.model.sources import LONGEST_S
from retrofit.study.schema import forms
from retrofit.study.schema.forms import Shown, written


@written(forms.SIGNED)
def signed(value: Any) -> float:
    """Read a plain, finite number of either sign."""
    if isinstance(value, str | bool) or not hasattr(value, "__float__"):
        point = ", and with a decimal point" if "," in str(value) else ""
        fix = f"Write it without quotes or a unit{point}."
        raise InputError(f"{value!r} is not a plain number. {fix}")
    if not (abs(value) < 1e15 and math.isfinite(value)):
        raise InputError(OutOfRange(f"{value} is not a usable number. Give a finite one."))
    if 0 < abs(value) < 1e-30:
        raise InputError(
            OutOfRange(f"{value} is not a usable number. Give zero, or a real figure.")
        )
    return float(value)


@written(forms.NUMBER)
def number(value: Any) -> float:
    """Read a plain number that is zero or more."""
    if signed(value) < 0:
        raise InputError(OutOfRange(f"{value} is negative. Give zero or more."))
    return float(value)


@written(forms.POSITIVE)
def positive(value: Any) -> float:
    """Read a plain number above zero."""
    if not number(value):
        raise InputError(OutOfRange("It cannot be zero. Give the figure, or leave the key out."))
    return float(value)


def within(
    kind: Kind, low: float, high: float, says: str, *units: str, us: str = ""
) -> Callable[[Any], float]:
    """Make a reader of a quantity that must lie from `low` to `high`, as `says` puts it in words.

    `units` are for a field whose usual unit is not its kind's. A number with no unit is told to
    take the first of them that puts it in range. `us` is the US unit that the app offers first.
    """

    def example(value: Any) -> str:
        if not isinstance(value, int | float):
            return units[0]
        fitting = (x for x in units if low / factor(x, kind) <= value <= high / factor(x, kind))
        return next(fitting, units[0])

    @written(forms.quantity(kind, *units, us=us))
    def read(value: Any) -> float:
        result = quantity(value, kind, example(value) if units else None)
        if not low <= result <= high:
            raise InputError(OutOfRange(f'"{value}" is out of range. It must be {says}.'))
        return result

    return read


def in_range(kind: Kind, low: float, high: float, says: str, *units: str) -> BeforeValidator:
    """Make the validator of a field from the reader that `within` makes."""
    return BeforeValidator(within(kind, low, high, says, *units))


head = within("head", -10, 5000, "from -10 m to 5000 m")
pressure = within("head", -10, 5000, "from -10 m to 5000 m", us="psi")
flow = within("flow", 0, 1000, "from 0 to 1000 m3/s")
load = within("power", 0, 1e6, "from 0 to 1000 MW")
rate = within("percent", -0.5, 2, "from -50 % to 200 %")
share_of_speed = within("percent", 0.1, 1.5, "from 10 % to 150 %")
yearly_growth = within("percent", -0.1, 0.15, "from -10 % to 15 %, for each year")


def plain(low: float, high: float) -> Callable[[Any], float]:
    """Make a reader of a plain number that must lie from `low` to `high`."""

    @written(forms.SIGNED | {"minimum": low, "maximum": high})
    def read(value: Any) -> float:
        if not low <= (result := number(value)) <= high:
            raise InputError(
                OutOfRange(f"{value} is out of range. It must be from {low:g} to {high:g}.")
            )
        return result

    return read


@written(forms.quantity("life"))
def years(value: Any) -> int:
    """Read a whole number of years."""
    count = within("life", 1, 200, "from 1 to 200 years")(value)
    if count != int(count):
        raise InputError(
            OutOfRange(f'"{value}" is not whole years. Cash flows fall at the end of each year.')
        )
    return int(count)


def whole(what: str, most: int, least: int = 1) -> Callable[[Any], int]:
    """Make a reader of a whole number from `least` to `most`, which errors call `what`."""

    @written({"type": "integer", "minimum": least, "maximum": most})
    def read(value: Any) -> int:
        count = number(value)
        if count != int(count) or not least <= count <= most:
            raise InputError(
                OutOfRange(f"{value} is not {what}. Give a whole number, {least} to {most}.")
            )
        return int(count)

    return read


@forms.WrittenForm(lambda typed: forms.either(typed(), typed()["items"]))
def as_list(value: Any) -> Any:
    """Put a single value in a list, and leave a list as it is."""
    return value if isinstance(value, list) else [value]


@written(forms.TEXT)
def _file(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


@written(forms.TEXT)
def _file_or_frame(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike) and not hasattr(value, "reset_index"):
        raise InputError("This must be a path, in quotes.")
    return _file(value)


@written(forms.TEXT | {"examples": ["Europe/Madrid"]})
def _time_zone(name: Any) -> Any:
    if isinstance(name, str) and name not in (known := available_timezones()):
        raise InputError(f'"{name}" is no time zone. {suggest(name, sorted(known), "zones")}')
    return name


@written(forms.NAME)
def _id(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


@written(forms.NAMES)
def names(value: Any) -> tuple[str, ...]:
    """Read a list of names, or a single name."""
    found = tuple(map(_id, value if isinstance(value, list | tuple) else [value]))
    if not all(isinstance(name, str) for name in found):
        raise InputError('This must be a name in quotes, or a list such as ["P1", "P2"].')
    return found


def names_or_none(given: tuple[str, ...], known: Collection[str]) -> tuple[str, ...]:
    """Return no names for a lone "none" in any case, unless that is one of the `known` names."""
    is_keyword = len(given) == 1 and given[0].lower() == "none" and given[0] not in known
    return () if is_keyword else given


@written(forms.NAMES)
def _one_or_each(value: Any) -> str | tuple[str, ...]:
    return names(value) if isinstance(value, list | tuple) else names(value)[0]


@written(forms.one_or_list(forms.form_of(head)))
def _levels(value: Any) -> tuple[float, ...]:
    return tuple(map(head, value if isinstance(value, list | tuple) and value else [value]))


@written(forms.TEXT | {"examples": ["2026-03-31"]})
def _moment(value: Any) -> datetime:
    try:
        return datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (ValueError, TypeError):
        raise InputError(f'"{value}" is not a date and time. Write "2026-03-31 06:00".') from None


def _unit(kind: Kind) -> Callable[[Any], float]:
    usual = ["%", "fraction"] if kind == "percent" else list(USUAL_UNITS[kind])

    @written(forms.TEXT | {"examples": usual, "x-is-unit": True})
    def read(value: Any) -> float:
        return factor(str(value), kind)

    return read


@written(forms.POINTS)
def points(value: Any) -> Points:
    """Read pairs of numbers in the user's own units, and sort them by their first value."""
    rows = value.to_numpy() if hasattr(value, "to_numpy") else value
    rows = rows.tolist() if hasattr(rows, "tolist") else rows
    if not isinstance(rows, list | tuple) or not rows:
        raise InputError("This must be a list of points, such as [[100, 52.5], [200, 47]].")
    pairs = []
    for i, row in enumerate(rows, 1):
        if not isinstance(row, list | tuple) or len(row) != 2:
            raise InputError(f"Point {i} is {row!r}. A point is two numbers, as in [100, 52.5].")
        try:
            pairs.append((number(row[0]), number(row[1])))
        except InputError as error:
            raise InputError(prefixed(f"Point {i}:", error)) from None
    ordered = sorted(set(pairs))
    if twice := [a for (a, _), (b, _) in pairwise(ordered) if a == b]:
        raise InputError(
            OutOfRange(f"Two points start with {twice[0]:g}. Keep one, or correct the other.")
        )
    if not any(y for _, y in ordered):
        raise InputError(OutOfRange("Every value is zero. Give the catalogue's figures."))
    return tuple(ordered)


efficiency = within("percent", 0.05, 1, "from 5 % to 100 %")


@written(forms.NUMBER | {"maximum": 1}, forms.PERCENT)
def power_factor(value: Any) -> float:
    """Read a power factor, as a plain number or in %."""
    if isinstance(value, str) and "%" in value:
        return efficiency(value)
    return plain(0.05, 1)(value)


@written(forms.titled("From and to", forms.pair(forms.PERCENT, forms.PERCENT)))
def region(value: Any) -> tuple[float, float]:
    """Read the two shares of the best-efficiency flow that bound the preferred region."""
    if isinstance(value, list | tuple) and len(value) == 2:
        low, high = (quantity(x, "percent") for x in value)
        if 0 <= low < 1 < high:
            return low, high
    raise InputError('Give a share of the best flow on each side of it, as in ["70 %", "120 %"].')


@written(forms.quantity("percent", "%", "mm", "in"))
def _trim(value: Any) -> tuple[Kind, float]:
    # A bare 0.95 was meant as a share, so that is what its error suggests.
    share = "%" in str(value) or (isinstance(value, float) and value <= 1)
    kind: Kind = "percent" if share else "length"
    return kind, quantity(value, kind)


_DEGREES = {"kind": "temperature", "SI": "°C", "US": "°F", "choices": ["°C", "°F"]}


@written(forms.QUANTITY | {"x-units": _DEGREES})
def _temperature(value: Any) -> float:
    if not 0 <= (celsius := temperature(value)) <= 99:
        raise InputError(OutOfRange(f'"{value}" is out of range. It must be from 0 °C to 99 °C.'))
    return celsius


@written(forms.quantity("time"))
def _running_hours(value: Any) -> float:
    if "y" in str(value).lower().replace("day", ""):
        raise InputError('Give the hours that it has run, as in "40000 h", not its age.')
    return within("time", 0, 1e6 * HOUR, "from 0 to 1000000 h")(value) / HOUR


@written(forms.quantity("time"), forms.one_of("best", "never", "none"))
def _interval(value: Any) -> float | str | None:
    if value in ("best", "none", "never"):
        return "best" if value == "best" else None
    if not any(char.isdigit() for char in str(value)) or (hours := _running_hours(value)) < 500:
        raise InputError('Give 500 or more running hours, as in "20000 h"; "best"; or "never".')
    return hours


@written(forms.PERCENT, forms.POINTS)
def _pump_efficiency(value: Any) -> float | Points:
    if isinstance(value, str | int | float):
        return efficiency(value)
    check_one_form(found := points(value), 100)
    return found


def check_one_form(efficiencies: Points, whole: float) -> None:
    """Refuse efficiencies that mix fractions with percents. `whole` stands for 100 %.

    Only at next to no flow is a pump under 1 % efficient.
    """
    last, best = efficiencies[-1][0], max(y for _, y in efficiencies) / whole
    for flow, share in efficiencies if best > 0.02 else ():
        if 0.002 < share / whole <= 0.01 and flow > 0.05 * last:
            raise InputError(
                f"An efficiency of {100 * share / whole:g} is among percents, and may be a "
                "fraction. Write them all one way."
            )


@written(forms.quantity("percent", "%", "Hz", "rpm"), forms.NUMBER | {"maximum": 1.5})
def _speed(value: Any) -> tuple[Kind, float]:
    """Read a speed and its kind. Only a pump or a drive can turn rpm or Hz into a share."""
    if not isinstance(value, str):
        if number(value) > 1.5:
            raise InputError(
                OutOfRange(f'{value} needs a unit. Write "{value} %", "{value} Hz" or rpm.')
            )
        return "percent", float(value)
    ending = value.strip().lower()
    kind: Kind = "frequency" if ending.endswith("hz") else "percent"
    kind = "rotation" if ending.endswith("rpm") else kind
    return kind, quantity(value, kind)


Id = Annotated[str, BeforeValidator(_id)]
Number = Annotated[float, BeforeValidator(number)]
Money = Annotated[Number, Shown(unit="{currency}")]
Count = Annotated[int, BeforeValidator(whole("a number of duty pumps", 50))]
Life = Annotated[int, BeforeValidator(years)]
Rate = Annotated[float, BeforeValidator(rate)]
Signed = Annotated[float, BeforeValidator(signed)]
Share = Annotated[float, in_range("percent", 0, 1, "from 0 % to 100 %")]
TaxRate = Annotated[float, in_range("percent", 0, 0.8, "from 0 % to 80 %")]
YearlyGrowth = Annotated[float, BeforeValidator(yearly_growth)]
Emissions = Annotated[float, in_range("emissions", 0, 3, "from 0 to 3 kg/kWh", "kg/kWh", "g/kWh")]
Load = Annotated[float, BeforeValidator(load)]
Energy = Annotated[float, in_range("energy", 0, 1e15, "0 kWh or more")]
Kvar = Annotated[float, in_range("reactive power", 0.01, 1e6, "above 0 kvar")]
Window = Annotated[float, in_range("time", 60, 4 * HOUR, "from 1 min to 4 h", "min", "h")]
Months = Annotated[int, BeforeValidator(whole("a number of months", 120))]
Year = Annotated[int, BeforeValidator(whole("a year", 2199, 1901))]
YearOfLife = Annotated[int, BeforeValidator(whole("a year of the life", 200, 0))]
Units = Annotated[int, BeforeValidator(whole("a number of units", 1_000_000))]
Spares = Annotated[int, BeforeValidator(whole("a number of units", 1000, 0))]
Draws = Annotated[int, BeforeValidator(whole("a number of draws", 1_000_000, 100))]
Samples = Annotated[int, BeforeValidator(whole("a number of samples", 10**15))]
Starts = Annotated[int, BeforeValidator(whole("a number of starts", 240))]
Knots = Annotated[int, BeforeValidator(whole("a number of points", 20, 2))]
Shortlist = Annotated[int, BeforeValidator(whole("a length of the list", 100))]
Evaluations = Annotated[int, BeforeValidator(whole("a number of evaluations", 10**12))]
Slot = Annotated[float, in_range("time", 300, 12 * HOUR, "from 5 min to 12 h", "min", "h")]
Timeout = Annotated[float, in_range("time", 0.1, 1e7, "from 0.1 s to 100 days", "s")]
Seed = Annotated[int, BeforeValidator(whole("a seed", 2**32, 0))]
Duration = Annotated[float, in_range("time", 0, LONGEST_S, "from 0 to 3650 days")]
ShortDuration = Annotated[float, in_range("time", 0, LONGEST_S, "from 0 to 3650 days", "min")]
Head = Annotated[float, BeforeValidator(pressure)]  # of a pressure, which US units give in psi
Level = Annotated[float, BeforeValidator(head)]
Levels = Annotated[tuple[float, ...], BeforeValidator(_levels)]
Flow = Annotated[float, in_range("flow", 1e-6, 1000, "above 0, up to 1000 m3/s")]
Velocity = Annotated[float, in_range("velocity", 0, 50, "from 0 to 50 m/s")]
Diameter = Annotated[float, in_range("length", 0.005, 10, "from 5 mm to 10 m", "mm", "m")]
Roughness = Annotated[float, in_range("length", 1e-9, 0.1, "above 0, up to 100 mm")]
HazenWilliams = Annotated[float, BeforeValidator(plain(20, 170))]
Manning = Annotated[float, BeforeValidator(plain(0.005, 0.1))]
LossCoefficient = Annotated[float, BeforeValidator(plain(0, 1e8))]
# Towards 2, EPANET's iteration on an emitter or a demand stops converging.
Exponent = Annotated[float, BeforeValidator(plain(0.3, 1.5))]
LeakShare = Annotated[float, in_range("percent", 0.001, 0.9, "from 0.1 % to 90 %")]
Growth = Annotated[float, in_range("percent", -0.9, 10, "from -90 % to 1000 %")]
MotorLoad = Annotated[float, in_range("percent", 0.3, 2, "from 30 % to 200 %")]
Deadband = Annotated[float, in_range("percent", 0, 0.5, "from 0 % to 50 %")]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Names = Annotated[tuple[str, ...], BeforeValidator(names)]
OneOrEach = Annotated[str | tuple[str, ...], PlainValidator(_one_or_each)]
Power = Annotated[
    float, BeforeValidator(within("power", 1e-3, 1e6, "from 1 W to 1000 MW", us="hp"))
]
Rpm = Annotated[float, in_range("rotation", 50, 30_000, "from 50 to 30000 rpm")]
Hertz = Annotated[float, in_range("frequency", 10, 400, "from 10 to 400 Hz")]
Speed = Annotated[tuple[Kind, float], BeforeValidator(_speed)]
Curve = Annotated[Points, BeforeValidator(points)]
PumpEfficiency = Annotated[float | Points, BeforeValidator(_pump_efficiency)]
Efficiency = Annotated[float, BeforeValidator(efficiency)]
OnePowerFactor = Annotated[float, PlainValidator(power_factor)]
Lift = Annotated[float, in_range("head", 0.1, 5000, "from 0.1 m to 5000 m")]
Height = Annotated[float, in_range("head", -100, 2000, "from -100 m to 2000 m")]
SuctionLoss = Annotated[float, in_range("head", 0, 100, "from 0 to 100 m")]
Altitude = Annotated[float, in_range("length", -500, 6000, "from -500 m to 6000 m", "m")]
Gap = Annotated[float, in_range("length", 2e-5, 0.5, "from 0.02 mm to 500 mm")]
Temperature = Annotated[float, BeforeValidator(_temperature)]
Voltage = Annotated[float, in_range("voltage", 20, 30_000, "from 20 V to 30 kV")]
Current = Annotated[float, in_range("current", 0.01, 1e4, "from 0.01 to 10000 A")]
ServiceFactor = Annotated[float, BeforeValidator(plain(1, 2))]
SpecificSpeed = Annotated[float, BeforeValidator(positive)]
Stages = Annotated[int, BeforeValidator(whole("a number of stages", 200))]
Days = Annotated[float, BeforeValidator(plain(1, 400))]
GrowthFactor = Annotated[float, BeforeValidator(plain(0.1, 10))]
Loss = Annotated[float, in_range("percent", 0, 0.5, "from 0 % to 50 %")]
Coefficient = Annotated[float, BeforeValidator(plain(0, 1))]
RpmError = Annotated[float, in_range("rotation", 0.01, 50, "from 0.01 to 50 rpm")]
ShareError = Annotated[float, in_range("percent", 1e-4, 0.2, "from 0.01 % to 20 %")]
FactorError = Annotated[float, BeforeValidator(plain(1e-4, 0.2))]
TrimShare = Annotated[float, in_range("percent", 0.8, 1, "from 80 % to 100 %")]
RunningHours = Annotated[float, BeforeValidator(_running_hours)]
Interval = Annotated[float | Literal["best"] | None, PlainValidator(_interval)]
Region = Annotated[tuple[float, float], PlainValidator(region)]
Trim = Annotated[tuple[Kind, float], PlainValidator(_trim)]
File = Annotated[str, BeforeValidator(_file), Shown("files")]
TimeZone = Annotated[str, BeforeValidator(_time_zone)]
FileOrFrame = Annotated[Any, PlainValidator(_file_or_frame), Shown("files")]
# From Python, this may also be a model or a DataFrame.
FileOrObject = Annotated[Any, written(forms.TEXT), Shown("files")]
FlowUnit = Annotated[float, BeforeValidator(_unit("flow"))]
HeadUnit = Annotated[float, BeforeValidator(_unit("head"))]
PowerUnit = Annotated[float, BeforeValidator(_unit("power"))]
ShareUnit = Annotated[float, BeforeValidator(_unit("percent"))]

# Names, by what they refer to. Retrofit checks each where it is used.
Node = Annotated[Id, Shown("nodes")]
Junction = Annotated[Id, Shown("junctions")]
HeldNode = Annotated[Id, Shown("nodes", words=("critical",))]
Tank = Annotated[Id, Shown("tanks")]
Pipe = Annotated[Id, Shown("pipes")]
PumpLink = Annotated[Id, Shown("pump links")]
PumpLinks = Annotated[Names, Shown("pump links")]
Station = Annotated[Id, Shown("stations")]
Stations = Annotated[Names, Shown("stations")]
Motor = Annotated[Id, Shown("motors")]
Meter = Annotated[Id, Shown("meters")]
Scenario = Annotated[Id, Shown("scenarios")]
Column = Annotated[Id, Shown("columns")]
Columns = Annotated[Names, Shown("columns")]
