"""Read quantities as users write them, into m, m³/s, kW, s, rpm, Hz and fractions."""

import functools
import math
import re
import unicodedata
from typing import Any, Literal

from retrofit.core.errors import InputError, OutOfRange
from retrofit.core.phrases.display import FOOT, GALLON, INCH, POUND, PSI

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
    "volume",
    "viscosity",
]

HOUR = 3600.0
DAY = 86_400.0
YEAR = 365 * DAY
GRAVITY = 9.80665  # m/s²

# kN/m³: EPANET's own constant, so that its energy and ours agree.
WATER_WEIGHT = 0.7457 / 8.814 / 0.3048**4

USUAL_UNITS: dict[Kind, tuple[str, ...]] = {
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
    "volume": ("m3", "L", "gal", "ft3"),
    "viscosity": ("m2/s", "cSt"),
}
# Pint would take Hz for rpm, and any ratio for a percentage.
_PLAIN: dict[Kind, dict[str, float]] = {
    "life": dict.fromkeys(("years", "year", "yr", "y", "a"), 1.0),
    "percent": {"%": 0.01, "percent": 0.01, "fraction": 1.0},
    "rotation": dict.fromkeys(("rpm", "1/min", "min-1", "min−1", "r/min", "rev/min", "u/min"), 1.0),
    "frequency": {"hz": 1.0},
    "voltage": {"v": 1.0, "kv": 1000.0},
    "current": {"a": 1.0},
    "energy": {"kwh": 1.0, "mwh": 1e3, "wh": 1e-3},
    "reactive power": {"kvar": 1.0, "mvar": 1e3},
    "volume": {"m3": 1.0, "kl": 1.0, "ft3": FOOT**3, "cf": FOOT**3, "ccf": 100 * FOOT**3}
    | {"gal": GALLON, "gallons": GALLON, "usgal": GALLON, "kgal": 1e3 * GALLON}
    | dict.fromkeys(("af", "acre-ft", "ac-ft", "acre-feet"), 43560 * FOOT**3)
    | dict.fromkeys(("l", "litres", "liters", "litros"), 1e-3),
    "viscosity": {"m2/s": 1.0, "mm2/s": 1e-6, "cst": 1e-6, "ft2/s": FOOT**2},
    "emissions": {
        f"{mass}{gas}/{energy}": kg / kwh
        for mass, kg in {"kg": 1.0, "g": 1e-3, "t": 1e3, "lb": POUND}.items()
        for gas in ("", "co2", "co2e")
        for energy, kwh in {"kwh": 1.0, "mwh": 1e3}.items()
    },
}
_MILLIONS = {"ML": 1e3, "MG": 1e6 * GALLON, "Mgal": 1e6 * GALLON}  # as written: ML is not mL
_BASES: dict[Kind, tuple[str, ...]] = {
    "flow": ("m**3/s",),
    "head": ("m", "mca"),
    "length": ("m",),
    "velocity": ("m/s",),
    "power": ("kW",),
    "time": ("s",),
}
# Pint takes half a second to start, so it is asked only for what these two tables lack. Both are
# by base unit. The first holds in any case; the second as written, for ML is not mL.
_SPELLINGS: dict[str, dict[str, float]] = {
    "m**3/s": {
        "afd": 43560 * FOOT**3 / DAY,
        "cfs": FOOT**3,
        "cmd": 1 / DAY,
        "cmh": 1 / HOUR,
        "cms": 1.0,
        "gpm": GALLON / 60,
        "imgd": 4546.09 / DAY,
        "lpm": 1e-3 / 60,
        "lps": 1e-3,
        "m3/hr": 1 / HOUR,
        "mgd": 1e6 * GALLON / DAY,
        "mld": 1e3 / DAY,
        "usgpm": GALLON / 60,
        "l/seg": 1e-3,
        "m3/dia": 1 / DAY,
        "m3/hora": 1 / HOUR,
        "m3h": 1 / HOUR,
    },
    "mca": {"kgf/cm2": 10.0, "kg/cm2": 10.0, "kpa": 1 / GRAVITY, "mpa": 1e3 / GRAVITY, "psig": PSI}
    | {"barg": 100 / GRAVITY}
    | dict.fromkeys(("mca", "m.c.a.", "m.c.a", "mh2o", "mce", "mws", "mwc"), 1.0),
    "m/s": {"fps": FOOT},
    "kW": dict.fromkeys(("cv", "ps"), 75 * GRAVITY / 1000) | {"kw": 1.0},
    "s": {"h": HOUR, "hrs": HOUR},
}
_EVERYDAY: dict[str, dict[str, float]] = {
    "m**3/s": {
        f"{volume}/{time}": m3 / seconds
        for volume, m3 in {"m3": 1.0, "L": 1e-3, "l": 1e-3, "ML": 1e3}.items()
        for time, seconds in {"s": 1.0, "min": 60.0, "h": HOUR, "d": DAY, "day": DAY}.items()
    },
    "m": {"m": 1.0, "mm": 1e-3, "cm": 0.01, "km": 1e3, "in": INCH, "ft": FOOT},
    "mca": {"psi": PSI, "bar": 100 / GRAVITY},
    "m/s": {"m/s": 1.0, "ft/s": FOOT},
    "kW": {"W": 1e-3, "MW": 1e3} | dict.fromkeys(("hp", "HP"), 0.55 * FOOT * POUND * GRAVITY),
    "s": {"s": 1.0, "min": 60.0}
    | dict.fromkeys(("hr", "hour", "hours"), HOUR)
    | dict.fromkeys(("d", "day", "days"), DAY),
}
_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d{1,3}(?:[ ']\d{3})+(?![\d/])[\d.,]*|\d[\d.,]*|[.,]\d+)"
    r"(?:[eE][-+]?\d+)?)\s*(.*?)\s*",
    re.S,
)
_FRACTION = re.compile(r"\s*(?:(\d{1,3})[ -]+)?(\d{1,2})[/\u2044](\d{1,2})\s*(.*?)\s*")
_DENOMINATORS = (2, 3, 4, 6, 8, 10, 12, 15, 16, 20, 32)
_IN_FRACTIONS = {"in": "in", '"': "in", "hp": "hp", "cv": "cv"}
_PER_INTERVAL = re.compile(r"(.+?)(?:/|per|por)(\d{1,4})?-?([a-z]+)\.?", re.I)
_INTERVALS = {"s": 1.0, "sec": 1.0, "min": 60.0, "mins": 60.0, "minutes": 60.0, "minute": 60.0}
_INTERVALS |= {"h": HOUR, "hr": HOUR, "hour": HOUR, "hours": HOUR, "d": DAY, "day": DAY}
_ABSOLUTE = r"abs\.?|absolut[eoa]?"
_PRESSURE_FROM = re.compile(
    rf"(psi|m?bar|[hkM]?Pa|kgf?/cm2)[ _,-]*[(\[]?(?:(a|{_ABSOLUTE})|g|gauge)[)\]]?"
    rf"|(\S+?)[ _,-]*[(\[]?({_ABSOLUTE})[)\]]?",
    re.I,
)
_UNIT = re.compile(r"[A-Za-z]{1,24}[23]?(/[A-Za-z]{1,12}[23]?)?")


def quantity(value: object, kind: Kind, example: str | None = None) -> float:
    """Read a string such as "77 m" in the package's own unit. Pressures become metres of water.

    An error suggests the unit `example`, or else the usual one for that kind.

    >>> round(quantity("175 cv", "power"), 2)
    128.71
    """
    example = example or USUAL_UNITS[kind][0]
    number, unit = number_and_unit(value, example)
    if not unit:
        bare = number * (100 if kind == "percent" and 0 < number <= 1 else 1)
        raise InputError(
            f'{str(value).strip()} needs a unit. Write it in quotes, as "{bare:g} {example}".'
        )
    result = number * factor(unit, kind)
    if not math.isfinite(result):
        raise InputError(OutOfRange(f'"{value}" is too large. Check the number.'))
    return result


def number_and_unit(value: object, example: str = "m") -> tuple[float, str]:
    """Split a quantity into its number and its unit as written. The unit may be empty."""
    text = str(value)[:200].replace("−", "-")
    text = unicodedata.normalize("NFKC", re.sub(r"(?=[¼½¾⅛⅜⅝⅞])|(?<=\d)(?=[¹²³])", " ", text))
    if found := fraction(text):
        return found
    match = _QUANTITY.fullmatch(text)
    if not match:
        message = f'{value!r} is not a number with a unit, such as "25 {example}".'
        is_not_finite = text.lstrip("-").partition(" ")[0] in ("nan", "inf")
        raise InputError(OutOfRange(message) if is_not_finite else message)
    return _parse_number(match[1]), match[2]


def fraction(text: str, unit: str = "") -> tuple[float, str] | None:
    """Read a size in inches or horsepower that is written with a fraction, or else return None.

    `unit` applies if the text has none.

    >>> fraction("1 1/2 hp"), fraction("3/4", "in"), fraction("3/4 kW"), fraction("10/15 hp")
    ((1.5, 'hp'), (0.75, 'in'), None, None)
    """
    match = _FRACTION.fullmatch(text)
    if not match or not (known := _IN_FRACTIONS.get((match[4] or unit).lower())):
        return None
    whole, above, below = (int(x or 0) for x in match.groups()[:3])
    if below in _DENOMINATORS and above < below and math.gcd(above, below) == 1:
        return whole + above / below, known
    return None


def split_absolute(unit: str) -> tuple[str, bool]:
    """Take the mark for absolute or gauge off a unit of pressure, and tell if it was absolute.

    >>> split_absolute("psia"), split_absolute("kPa (g)"), split_absolute("kPa")
    (('psi', True), ('kPa', False), ('kPa', False))
    """
    match = _PRESSURE_FROM.fullmatch(unicodedata.normalize("NFKC", unit).strip())
    return (match[1] or match[3], bool(match[2] or match[4])) if match else (unit, False)


def temperature(value: object) -> float:
    """Read a temperature in °C or °F, and return it in °C.

    >>> temperature("15 °C"), temperature("68 F")
    (15.0, 20.0)
    """
    match = _QUANTITY.fullmatch(str(value))
    written = unicodedata.normalize("NFKD", match[2]).lower() if match else ""
    unit = re.sub(r"[°º\s]|deg", "", written)
    if not match or unit[-1:] not in ("c", "f") or unit[:-1] not in ("", "o"):
        raise InputError(f'{value!r} is not a temperature. Write it as "15 °C" or "59 °F".')
    return _parse_number(match[1]) if unit[-1] == "c" else (_parse_number(match[1]) - 32) / 1.8


def time_of_day(value: object) -> int:
    """Read a time on the 24-hour clock as seconds after midnight. "24:00" is the day's end.

    >>> time_of_day("6:30"), time_of_day("24:00")
    (23400, 86400)
    """
    match = re.fullmatch(r"\s*(\d{1,2})[:h]([0-5]\d)(?::([0-5]\d))?\s*", str(value), re.ASCII)
    hours, minutes, seconds = map(int, match.groups(0)) if match else (0, 0, 0)
    seconds += 3600 * hours + 60 * minutes
    if not match or seconds > DAY:
        raise InputError(f'"{value}" is not a time of day. Use the 24-hour clock, as in "18:30".')
    return seconds


@functools.cache
def factor(unit: str, kind: Kind) -> float:
    """Return the size of `unit` in the package's own unit for that kind of quantity."""
    name = unicodedata.normalize("NFKC", unit).replace(" ", "").replace("^", "")
    if kind == "head":
        name, absolute = split_absolute(name)
        if absolute:
            raise InputError(f'"{unit}" is an absolute pressure. Give a gauge pressure or a head.')
    if kind in _PLAIN:
        found = _plain_factor(name, kind)
    else:
        found = _per_interval(name, kind) or _physical_factor(name, _BASES[kind])
    if found is None:
        what = {"head": "head or pressure", "percent": "a share"}.get(kind, kind)
        raise InputError(f'"{unit}" is not a unit of {what}. Use {", ".join(USUAL_UNITS[kind])}.')
    return found


def is_spelt(unit: str) -> bool:
    """Tell whether a unit is a common one, without the delay of asking Pint."""
    name = unit.replace("^", "").lower()
    if any(_per_interval(name.replace(" ", ""), kind) for kind in ("flow", "power")):
        return True
    return any(name in map(str.lower, x) for x in (*_SPELLINGS.values(), *_EVERYDAY.values()))


def _parse_number(text: str) -> float:
    """Read a number with either decimal mark, and refuse one whose comma is ambiguous."""
    if "," in text and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise InputError(f"The comma in {text} is ambiguous. Write {whole} or {decimal}.")
    # With both marks, or one of them twice, it is clear which is for thousands.
    grouped = re.fullmatch(r"[-+]?[1-9]\d{0,2}([ '.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", text)
    if grouped and (any(grouped.groups()[1:]) or grouped[1] in " '"):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{text} is not a number. Leave out the thousands marks.") from None


def _plain_factor(name: str, kind: Kind) -> float | None:
    """Return the size of a unit of one of the kinds that Pint is not asked about."""
    if kind in ("volume", "energy"):
        name = re.sub(r"(?i)(/|per)interval$", "", name)
    millions = _MILLIONS.get(name) if kind == "volume" else None
    return millions or _PLAIN[kind].get(name.lower())


def _per_interval(name: str, kind: Kind) -> float | None:
    """Return the size of a flow or a power that is written as m3/15min or kWh/30min."""
    match = _PER_INTERVAL.fullmatch(name)
    if not match or kind not in ("flow", "power"):
        return None
    amount = _plain_factor(match[1], "volume" if kind == "flow" else "energy")
    seconds = int(match[2] or 1) * _INTERVALS.get(match[3].lower(), 0.0)
    return amount / (seconds if kind == "flow" else seconds / HOUR) if amount and seconds else None


def _physical_factor(name: str, bases: tuple[str, ...]) -> float | None:
    """Return a unit's size in one of the base units, or None if it measures something else."""
    for table, spelt in ((_SPELLINGS, name.lower()), (_EVERYDAY, name)):
        for base, units in table.items():
            if spelt in units:
                return units[spelt] if base in bases else None
    # These are what ML, MW and mm become in another case, and no pump is rated in them.
    if re.fullmatch(r"m[lL]/.*|mW|Mm", name):
        return None
    return _pint_factor(name, bases) if _UNIT.fullmatch(name) else None


def _pint_factor(name: str, bases: tuple[str, ...]) -> float | None:
    import pint

    # Case is kept first: ML/d is not ml/d.
    for expression in (re.sub(r"([23])", r"**\1", spelt) for spelt in (name, name.lower())):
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
