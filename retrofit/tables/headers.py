"""Split a column's header into its name and its unit."""

import re

from retrofit.core.units import is_spelt

_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]")
_UNITS = {"m", "mca", "ft", "psi", "bar", "kpa", "h", "min", "s", "mm", "rpm", "hz", "%"}
_UNITS |= {"m3/h", "m3/s", "l/s", "l/min", "gpm", "mgd", "cfs", "lps", "kw", "hp", "cv"}
_UNITS |= {"m3/d", "m3/hr", "m.c.a.", "kgf/cm2", "psig", "feet"}
_IN_NAMES = {"m3h": "m3/h", "m3_h": "m3/h", "m3s": "m3/s", "m3_s": "m3/s", "l_s": "L/s"}
_IN_NAMES |= {"ls": "L/s", "pct": "%", "percent": "%"}
_SUFFIXED = re.compile(
    rf"(.+?)(?:[ _,]+({'|'.join(map(re.escape, [*_UNITS - {'h', 's', 'min'}, *_IN_NAMES]))})"
    r"|_([hsva]))",
    re.I,
)
# What loggers add after the unit.
_TRAILER = re.compile(r"(?i)(?<=[)\]])\s*(avg|average|mean|m[eé]dia)\.?$|\s*\(LGR S/N[^)]*\)$")


def split_header(header: str) -> tuple[str, str | None]:
    """Split a header into its name and its unit, which is None if it gives none.

    >>> split_header("Flow [L/s]"), split_header("flow_m3h"), split_header("Pump A")
    (('Flow', 'L/s'), ('flow', 'm3/h'), ('Pump A', None))
    """
    short = _TRAILER.sub("", header) if len(header) < 300 else ""
    if match := _BRACKETED.fullmatch(short):
        return match[1], match[2]
    if match := _SUFFIXED.fullmatch(short):
        unit = match[2] or match[3]
        return match[1], _IN_NAMES.get(unit.lower(), unit)
    return header, None


def is_unit_text(text: str) -> bool:
    """Tell whether a cell holds only a unit, as in a row of units under a header."""
    priced = re.fullmatch(r"(?i)[^\s(\[]{1,9}/[km]wh", text) and not text.lower().startswith("pr")
    return text.lower() in _UNITS or bool(priced) or ("/" in text and is_spelt(text))
