"""Show text and numbers in the reader's units and language."""

import functools
import re
import tomllib
from dataclasses import dataclass
from importlib import resources
from typing import Any, Literal, get_args

System = Literal["SI", "US"]
Language = Literal["en", "pt-BR"]
Measure = Literal[
    "pressure", "head", "length", "diameter", "flow", "volume", "per_volume", "velocity"
]
SYSTEMS: tuple[System, ...] = get_args(System)
LANGUAGES: tuple[Language, ...] = get_args(Language)

FOOT, INCH, POUND, GALLON = 0.3048, 0.0254, 0.45359237, 3.785411784e-3
PSI = POUND / INCH**2 / 1000  # in metres of water

# The unit of result keys, the US one, and how many of that make one of the first.
_UNITS: dict[Measure, tuple[str, str, float]] = {
    "pressure": ("m", "psi", 1 / PSI),
    "head": ("m", "ft", 1 / FOOT),
    "length": ("m", "ft", 1 / FOOT),
    "diameter": ("mm", "in", 1e-3 / INCH),
    "flow": ("m³/h", "gpm", 1 / GALLON / 60),
    "volume": ("m³", "gal", 1 / GALLON),
    "per_volume": ("m³", "kgal", 1000 * GALLON),  # of a cost or an energy for each such volume
    "velocity": ("m/s", "ft/s", 1 / FOOT),
}
MEASURES = frozenset(_UNITS)
_MORE_DECIMALS = {"diameter": 2, "volume": -2}
_MARKS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class DisplaySettings:
    """The units and the language in which results are shown.

    Call it on any text. A Phrase is rendered in these settings, and other text is left as it is.
    """

    units: System = "SI"
    language: Language = "en"

    def __call__(self, text: str) -> str:
        again = getattr(text, "render", None)
        return str(again(self) if again and self != PLAIN else text)

    def unit(self, measure: Measure) -> str:
        """Return the symbol of the unit in which a measure is shown."""
        return _UNITS[measure][1] if self.units == "US" else _UNITS[measure][0]

    def factor(self, measure: Measure | None) -> float:
        """Return the factor from the unit of result keys to the unit that is shown."""
        return _UNITS[measure][2] if measure and self.units == "US" else 1.0

    def number(self, value: Any, spec: str = "", measure: Measure | None = None) -> str:
        """Convert and format a number. `spec` is a format, or "sig" for about four figures.

        >>> DisplaySettings("US", "pt-BR").number(1000, ",.1f", "head")
        '3.280,8'
        """
        if measure and self.units == "US":
            value, spec = _us_value_and_format(value * self.factor(measure), spec, measure)
        if spec == "sig":
            decimals = 4 - sum(abs(value) >= x for x in (0.1, 10, 100, 1000))
            spec = f"z,.{decimals}f" if value else "zg"
        text = format(value, spec)
        return text if self.language == "en" else text.translate(_MARKS)

    def translate(self, english: str) -> str:
        """Translate a template. One with no translation stays in English."""
        if self.language == "en":
            return english
        return translations(self.language).get(english, english)


PLAIN = DisplaySettings()


def _us_value_and_format(value: float, spec: str, measure: Measure) -> tuple[float, str]:
    """Adapt a format that was written for SI units to a value in US units."""
    if fixed := re.search(r"\.(\d)f$", spec):
        decimals = max(int(fixed[1]) + _MORE_DECIMALS.get(measure, 0), 0)
        return value, f"{spec[: fixed.start()]}.{decimals}f"
    if spec == "sig":
        return value, spec
    # A round figure is round no more, and must not grow an exponent or a tail of digits.
    return float(f"{value:.4g}"), "+" * ("+" in spec) + "z,.12g"


@functools.cache
def translations(language: Language) -> dict[str, str]:
    """Load a language's translations, by English templates whose fields have no formats."""
    folder = resources.files("retrofit.core.phrases") / language.replace("-", "_")
    files = sorted((x for x in folder.iterdir() if x.name.endswith(".toml")), key=str)
    return {k: x for y in files for k, x in tomllib.loads(y.read_text("utf-8")).items()}
