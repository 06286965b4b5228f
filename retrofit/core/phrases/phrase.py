"""Make text that can be rendered again in other units or another language.

A Phrase is a str in English and SI units, which is how results store it. It also keeps its template
and values, as do its sums and multiples. An f-string, `str.join` and str's other methods give plain
text, which no DisplaySettings changes.
"""

import functools
from collections.abc import Callable, Iterable
from numbers import Real
from string import Formatter
from typing import Any, SupportsIndex, TypeVar, cast

from retrofit.core.phrases.display import MEASURES, PLAIN, DisplaySettings, Measure

T = TypeVar("T")
_Field = tuple[str, Measure | None, bool]  # the format, the measure, and whether it has no unit


class Phrase(str):
    """A str that keeps the function and the parts from which it was made."""

    __slots__ = ("_make", "_parts")
    _make: Callable[..., str]
    _parts: tuple[Any, ...]

    def __new__(cls, make: Callable[..., str], *parts: Any) -> "Phrase":
        self = super().__new__(cls, make(PLAIN, *parts))
        self._make, self._parts = make, parts
        return self

    def render(self, display: DisplaySettings) -> str:
        """Make the text again in the given units and language."""
        return self._make(display, *self._parts)

    def __add__(self, other: str) -> "Phrase":
        return joined("", (self, other)) if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> "Phrase":
        return joined("", (other, self)) if isinstance(other, str) else NotImplemented

    def __mul__(self, times: SupportsIndex) -> "Phrase":
        return joined("", [self] * times)

    def __reduce__(self) -> tuple[Any, ...]:
        return Phrase, (self._make, *self._parts)

    def __deepcopy__(self, memo: Any) -> "Phrase":
        return self


def say(template: str, /, **values: Any) -> Phrase:
    """Fill in a template for users to read. It must be a literal, so that it can be translated.

    Values are in the units of result keys. A field's format may be followed by a Measure, which
    adds the unit, and that by `bare` to leave the unit out.

    >>> text = say("{low:.0f pressure bare} to {high:.0f pressure}", low=10, high=50)
    >>> text, DisplaySettings("US", "pt-BR")(text)
    ('10 to 50 m', '14 a 71 psi')
    """
    return Phrase(_fill_template, template, values)


def amount(
    value: float, spec: str, measure: Measure | None = None, *, bare: bool = False
) -> Phrase:
    """Format a number, with its unit if it has a measure and is not `bare`."""
    return Phrase(_format_field, value, (spec, measure, bare))


def unit(measure: Measure) -> Phrase:
    """Return the unit of a measure, as a Phrase that follows the reader's units."""
    return Phrase(DisplaySettings.unit, measure)


def joined(separator: str, parts: Iterable[str]) -> Phrase:
    """Join texts as `str.join` does, but keep each of them translatable."""
    return Phrase(_join, separator, tuple(parts))


def capital(text: str) -> Phrase:
    """Capitalise the first letter of a text, and keep it translatable."""
    return Phrase(_capitalise, text)


def plain_data(value: T) -> T:
    """Copy a document with plain text for each Phrase, since some serialisers refuse a subclass."""
    if isinstance(value, dict):
        return cast(T, {plain_data(key): plain_data(x) for key, x in value.items()})
    if isinstance(value, list):
        return cast(T, [plain_data(x) for x in value])
    return cast(T, str(value)) if isinstance(value, Phrase) else value


@functools.cache
def parse_template(template: str) -> tuple[str, dict[str, _Field]]:
    """Split a template into its key among the translations, and the formats of its fields."""
    key, fields = "", dict[str, _Field]()
    for literal, name, spec, _ in Formatter().parse(template):
        key += literal.replace("{", "{{").replace("}", "}}") + f"{{{name}}}" * (name is not None)
        if name is not None:
            form, *words = (spec or "").split(" ")
            if words and (words[0] not in MEASURES or words[1:] not in ([], ["bare"])):
                raise ValueError(f"No such measure: {spec}")
            measure = cast(Measure, words[0]) if words else None
            fields.setdefault(name, (form, measure, "bare" in words))
    return key, fields


def _fill_template(display: DisplaySettings, template: str, values: dict[str, Any]) -> str:
    key, fields = parse_template(template)
    shown = {name: _format_field(display, values[name], field) for name, field in fields.items()}
    return display.translate(key).format_map(shown)


def _format_field(display: DisplaySettings, value: Any, field: _Field) -> str:
    spec, measure, bare = field
    if isinstance(value, str):
        return display(value)
    if not (spec or isinstance(value, Real)):
        return str(value)
    text = display.number(value, spec, measure)
    return f"{text} {display.unit(measure)}" if measure and not bare else text


def _join(display: DisplaySettings, separator: str, parts: tuple[str, ...]) -> str:
    return display(separator).join(map(display, parts))


def _capitalise(display: DisplaySettings, text: str) -> str:
    spoken = display(text)
    return spoken[:1].upper() + spoken[1:]
