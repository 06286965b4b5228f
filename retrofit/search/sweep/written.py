"""A study's own quantity in a sentence: as it was written, unless the voice calls for more."""

import re

from retrofit.core.phrases import DisplaySettings, Measure, Phrase, amount

_QUANTITY = re.compile(r"(\d+(?:\.\d+)?)( ?)(\S*)")
_MEASURES: dict[str, Measure] = {"mm": "diameter", "m3/h": "flow", "m³/h": "flow"}


def as_written(value: object, metres: Measure = "head") -> Phrase:
    """`metres` is what a value in m measures.

    >>> DisplaySettings("US", "pt-BR")(as_written("25.0 m", "pressure"))
    '35,56 psi'
    """
    return Phrase(_written, str(value), metres)


def _written(display: DisplaySettings, text: str, metres: Measure) -> str:
    if not (found := _QUANTITY.fullmatch(text)):
        return text
    number, gap, unit = found.groups()
    if display.units == "US" and (measure := metres if unit == "m" else _MEASURES.get(unit)):
        return display(amount(float(number), "g", measure))
    return (number if display.language == "en" else number.replace(".", ",")) + gap + unit
