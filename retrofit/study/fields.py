"""The kinds of value that a study holds. Each is checked, and in SI, once it is read."""

import math
from collections.abc import Callable
from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator

from retrofit.equipment.fit import Points
from retrofit.errors import InputError
from retrofit.network.sources import LONGEST_S
from retrofit.units import Kind, factor, quantity


def number(value: Any) -> float:
    if isinstance(value, str | bool) or not hasattr(value, "__float__"):
        raise InputError(f"{value!r} is not a plain number. Write it without quotes or a unit.")
    if not (abs(value) < 1e15 and math.isfinite(value)):
        raise InputError(f"{value} is not a usable number. Give a finite one.")
    if value < 0:
        raise InputError(f"{value} is negative. Give zero or more.")
    return float(value)


def _within(kind: Kind, low: float, high: float, says: str) -> Callable[[Any], float]:
    def read(value: Any) -> float:
        result = quantity(value, kind)
        if not low <= result <= high:
            raise InputError(f'"{value}" is out of range. It must be {says}.')
        return result

    return read


head = _within("head", -10, 5000, "from -10 m to 5000 m")
flow = _within("flow", 0, 1000, "from 0 to 1000 m3/s")


def _plain(low: float, high: float) -> Callable[[Any], float]:
    def read(value: Any) -> float:
        if not low <= (result := number(value)) <= high:
            raise InputError(f"{value} is out of range. It must be from {low:g} to {high:g}.")
        return result

    return read


def _years(value: Any) -> int:
    years = _within("life", 1, 200, "from 1 to 200 years")(value)
    if years != int(years):
        raise InputError(f'"{value}" is not whole years. Cash flows fall at the end of each year.')
    return int(years)


def _count(value: Any) -> int:
    count = number(value)
    if count != int(count) or not 1 <= count <= 50:
        raise InputError(f"{value} is not a number of duty pumps. Give a whole number, 1 to 50.")
    return int(count)


def _id(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def names(value: Any) -> tuple[str, ...]:
    """A list of names, where one may stand alone."""
    found = tuple(map(_id, value if isinstance(value, list | tuple) else [value]))
    if not all(isinstance(name, str) for name in found):
        raise InputError('This must be a name in quotes, or a list such as ["P1", "P2"].')
    return found


def _one_or_each(value: Any) -> str | tuple[str, ...]:
    return names(value) if isinstance(value, list | tuple) else names(value)[0]


def _levels(value: Any) -> tuple[float, ...]:
    return tuple(map(head, value if isinstance(value, list | tuple) and value else [value]))


def _moment(value: Any) -> datetime:
    try:
        return datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value)
    except (ValueError, TypeError):
        raise InputError(f'"{value}" is not a date and time. Write "2026-03-31 06:00".') from None


def _unit(kind: Kind) -> Callable[[Any], float]:
    return lambda value: factor(str(value), kind)


def points(value: Any) -> Points:
    """Pairs in the user's own units, sorted by their first value."""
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
            raise InputError(f"Point {i}: {error}") from None
    ordered = sorted(set(pairs))
    firsts = [x for x, _ in ordered]
    if twice := [x for x in firsts if firsts.count(x) > 1]:
        raise InputError(f"Two points start with {twice[0]:g}. Keep one, or correct the other.")
    if not any(y for _, y in ordered):
        raise InputError("Every value is zero. Give the catalogue's figures.")
    return tuple(ordered)


_efficiency = _within("percent", 0.05, 1, "from 5 % to 100 %")


def _by_load(value: Any) -> float | Points:
    if isinstance(value, str | int | float):
        return _efficiency(value)
    table = tuple((load / 100, share / 100) for load, share in points(value) if load > 0)
    shares = [share for _, share in table] or [0.0]
    if not (min(shares) > 0 and 0.05 <= max(shares) <= 1 and 0.05 <= table[-1][0] <= 3):
        raise InputError(
            "Give [load, efficiency] points in percent, with each efficiency above 0 and at most "
            "100, as in [[50, 91.8], [75, 92.9], [100, 93.5]]."
        )
    return table


def _drive_efficiency(value: Any) -> float | Points | None:
    if isinstance(value, str) and value.strip().lower() == "typical":
        return None
    if isinstance(value, str) and not any(char.isdigit() for char in value):
        raise InputError(f'"{value}" is not an efficiency. Write "97 %", points, or "typical".')
    return _by_load(value)


def _pump_efficiency(value: Any) -> float | Points:
    return _efficiency(value) if isinstance(value, str | int | float) else points(value)


def _speed(value: Any) -> tuple[Kind, float]:
    """A speed limit and its kind: only a pump or a drive can turn rpm or Hz into a share."""
    if not isinstance(value, str):
        if number(value) > 1.5:
            raise InputError(f'{value} needs a unit. Write "{value} %", "{value} Hz" or rpm.')
        return "percent", float(value)
    ending = value.strip().lower()
    kind: Kind = "frequency" if ending.endswith("hz") else "percent"
    kind = "rotation" if ending.endswith("rpm") else kind
    return kind, quantity(value, kind)


Id = Annotated[str, BeforeValidator(_id)]
Money = Annotated[float, BeforeValidator(number)]
Count = Annotated[int, BeforeValidator(_count)]
Life = Annotated[int, BeforeValidator(_years)]
Rate = Annotated[float, BeforeValidator(_within("percent", -0.5, 2, "from -50 % to 200 %"))]
Duration = Annotated[float, BeforeValidator(_within("time", 0, LONGEST_S, "from 0 to 3650 days"))]
Head = Annotated[float, BeforeValidator(head)]
Levels = Annotated[tuple[float, ...], BeforeValidator(_levels)]
Flow = Annotated[float, BeforeValidator(_within("flow", 1e-6, 1000, "above 0, up to 1000 m3/s"))]
Velocity = Annotated[float, BeforeValidator(_within("velocity", 0, 50, "from 0 to 50 m/s"))]
Diameter = Annotated[float, BeforeValidator(_within("length", 0.005, 10, "from 5 mm to 10 m"))]
Roughness = Annotated[float, BeforeValidator(_within("length", 1e-9, 0.1, "above 0, up to 100 mm"))]
HazenWilliams = Annotated[float, BeforeValidator(_plain(20, 170))]
Manning = Annotated[float, BeforeValidator(_plain(0.005, 0.1))]
LossCoefficient = Annotated[float, BeforeValidator(_plain(0, 1e8))]
# Towards 2, EPANET's iteration on an emitter or a demand stops converging.
Exponent = Annotated[float, BeforeValidator(_plain(0.3, 1.5))]
LeakShare = Annotated[float, BeforeValidator(_within("percent", 0.001, 0.9, "from 0.1 % to 90 %"))]
Growth = Annotated[float, BeforeValidator(_within("percent", -0.9, 10, "from -90 % to 1000 %"))]
Deadband = Annotated[float, BeforeValidator(_within("percent", 0, 0.5, "from 0 % to 50 %"))]
Moment = Annotated[datetime, BeforeValidator(_moment)]
Names = Annotated[tuple[str, ...], BeforeValidator(names)]
OneOrEach = Annotated[str | tuple[str, ...], PlainValidator(_one_or_each)]
Power = Annotated[float, BeforeValidator(_within("power", 1e-3, 1e6, "from 1 W to 1000 MW"))]
Rpm = Annotated[float, BeforeValidator(_within("rotation", 50, 30_000, "from 50 to 30000 rpm"))]
Hertz = Annotated[float, BeforeValidator(_within("frequency", 10, 400, "from 10 to 400 Hz"))]
Speed = Annotated[tuple[Kind, float], BeforeValidator(_speed)]
Curve = Annotated[Points, BeforeValidator(points)]
PumpEfficiency = Annotated[float | Points, BeforeValidator(_pump_efficiency)]
MotorEfficiency = Annotated[float | Points, BeforeValidator(_by_load)]
DriveEfficiency = Annotated[float | Points | None, BeforeValidator(_drive_efficiency)]
FlowUnit = Annotated[float, BeforeValidator(_unit("flow"))]
HeadUnit = Annotated[float, BeforeValidator(_unit("head"))]
PowerUnit = Annotated[float, BeforeValidator(_unit("power"))]
ShareUnit = Annotated[float, BeforeValidator(_unit("percent"))]
