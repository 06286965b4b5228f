"""Quantities as users write them, converted once to m, m³/s, kW, s, rpm, Hz and fractions."""

import functools
import math
import re
import unicodedata
from typing import Any, Literal

from retrofit.errors import InputError

Kind = Literal[
    "flow",
    "head",
    "length",
    "velocity",
    "power",
    "time",
    "life",
    "percent",
    "rotation",
    "frequency",
    "voltage",
    "current",
    "energy",
    "reactive power",
    "emissions",
]

HOUR = 3600.0
DAY = 86_400.0
YEAR = 365 * DAY
GRAVITY = 9.80665  # m/s²

# kN/m³: EPANET's own constant, so that its energy and ours agree.
WATER_WEIGHT = 0.7457 / 8.814 / 0.3048**4

_EXAMPLES: dict[Kind, tuple[str, ...]] = {
    "flow": ("m3/h", "L/s", "m3/s", "gpm", "MGD", "cfs"),
    "head": ("m", "ft", "psi", "bar", "kPa", "mca"),
    "length": ("mm", "m", "in", "ft"),
    "velocity": ("m/s", "ft/s"),
    "power": ("kW", "hp", "cv"),
    "time": ("h", "min", "days"),
    "life": ("years",),
    "percent": ("%",),
    "rotation": ("rpm",),
    "frequency": ("Hz",),
    "voltage": ("V", "kV"),
    "current": ("A",),
    "energy": ("kWh", "MWh"),
    "reactive power": ("kvar", "Mvar"),
    "emissions": ("kg/kWh", "g/kWh", "t/MWh", "kg/MWh", "lb/kWh", "lb/MWh"),
}
# Pint would take Hz for rpm, and any ratio for a percentage.
_PLAIN: dict[Kind, dict[str, float]] = {
    "life": dict.fromkeys(("years", "year", "yr", "y", "a"), 1.0),
    "percent": {"%": 0.01, "percent": 0.01, "fraction": 1.0},
    "rotation": {"rpm": 1.0, "1/min": 1.0},
    "frequency": {"hz": 1.0},
    "voltage": {"v": 1.0, "kv": 1000.0},
    "current": {"a": 1.0},
    "energy": {"kwh": 1.0, "mwh": 1e3},
    "reactive power": {"kvar": 1.0, "mvar": 1e3},
    "emissions": {
        f"{mass}{gas}/{energy}": kg / kwh
        for mass, kg in {"kg": 1.0, "g": 1e-3, "t": 1e3, "lb": 0.45359237}.items()
        for gas in ("", "co2", "co2e")
        for energy, kwh in {"kwh": 1.0, "mwh": 1e3}.items()
    },
}
_BASES: dict[Kind, tuple[str, ...]] = {
    "flow": ("m**3/s",),
    "head": ("m", "mca"),
    "length": ("m",),
    "velocity": ("m/s",),
    "power": ("kW",),
    "time": ("s",),
}
_SPELLINGS = {
    "afd": "43560 * ft**3/day",
    "cfs": "ft**3/s",
    "cmd": "m**3/day",
    "cmh": "m**3/hour",
    "cms": "m**3/s",
    "cv": "metric_horsepower",
    "fps": "ft/s",
    "gpm": "gallon/minute",
    "h": "hour",
    "hrs": "hour",
    "imgd": "1e6 * imperial_gallon/day",
    "kgf/cm2": "kgf/cm**2",
    "kpa": "kPa",
    "kw": "kW",
    "lpm": "liter/minute",
    "lps": "liter/s",
    "m3/hr": "m**3/hour",
    "m.c.a.": "mca",
    "mca": "mca",
    "mgd": "1e6 * gallon/day",
    "mh2o": "mca",
    "mld": "1e6 * liter/day",
    "psig": "psi",
    "usgpm": "gallon/minute",
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.S)
_UNIT = re.compile(r"[A-Za-z]{1,24}[23]?(/[A-Za-z]{1,12}[23]?)?")


def quantity(value: object, kind: Kind) -> float:
    """The value of a string such as "77 m". Pressures become metres of water.

    >>> round(quantity("175 cv", "power"), 2)
    128.71
    """
    example = _EXAMPLES[kind][0]
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", str(value)))
    if not match:
        raise InputError(f'{value!r} is not a number with a unit, such as "25 {example}".')
    if not match[2]:
        bare = _number(match[1])
        bare *= 100 if kind == "percent" and 0 < bare <= 1 else 1
        raise InputError(f'{match[1]} needs a unit. Write it in quotes, as "{bare:g} {example}".')
    result = _number(match[1]) * factor(match[2], kind)
    if not math.isfinite(result):
        raise InputError(f'"{value}" is too large. Check the number.')
    return result


def temperature(value: object) -> float:
    """In °C.

    >>> temperature("15 °C"), temperature("68 F")
    (15.0, 20.0)
    """
    match = _QUANTITY.fullmatch(str(value))
    unit = (
        re.sub(r"[°º\s]|deg", "", unicodedata.normalize("NFKD", match[2]).lower()) if match else ""
    )
    if not match or unit[-1:] not in ("c", "f") or unit[:-1] not in ("", "o"):
        raise InputError(f'{value!r} is not a temperature. Write it as "15 °C" or "59 °F".')
    return _number(match[1]) if unit[-1] == "c" else (_number(match[1]) - 32) / 1.8


def time_of_day(value: object) -> int:
    """Seconds after midnight, from a 24-hour clock. "24:00" is the day's end.

    >>> time_of_day("6:30"), time_of_day("24:00")
    (23400, 86400)
    """
    match = re.fullmatch(r"\s*(\d{1,2})[:h]([0-5]\d)(?::([0-5]\d))?\s*", str(value), re.ASCII)
    seconds = (
        sum(int(x) * n for x, n in zip(match.groups(0), (3600, 60, 1), strict=True))
        if match
        else -1
    )
    if not 0 <= seconds <= DAY:
        raise InputError(f'"{value}" is not a time of day. Use the 24-hour clock, as in "18:30".')
    return seconds


@functools.cache
def factor(unit: str, kind: Kind) -> float:
    """What one of `unit` is in the package's own unit for that kind."""
    name = unicodedata.normalize("NFKC", unit).replace(" ", "").replace("^", "")
    found = _PLAIN[kind].get(name.lower()) if kind in _PLAIN else _physical(name, _BASES[kind])
    if found is None:
        what = {"head": "head or pressure", "percent": "a share"}.get(kind, kind)
        raise InputError(f'"{unit}" is not a unit of {what}. Use {", ".join(_EXAMPLES[kind])}.')
    return found


def _number(text: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise InputError(f"The comma in {text} is ambiguous. Write {whole} or {decimal}.")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{text} is not a number. Leave out the thousands marks.") from None


def _physical(name: str, bases: tuple[str, ...]) -> float | None:
    import pint

    if name.lower() in _SPELLINGS:
        candidates = [_SPELLINGS[name.lower()]]
    elif _UNIT.fullmatch(name):
        # Case is kept first: ML/d is not ml/d.
        candidates = [re.sub(r"([23])", r"**\1", spelt) for spelt in (name, name.lower())]
    else:
        return None
    for expression in candidates:
        for base in bases:
            try:
                return float(_registry().Quantity(expression).to(base).magnitude)
            except (pint.PintError, ValueError, TypeError):
                continue
    return None


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("mca = 9.80665 * kPa")  # a metre of water
    return registry
