"""How a value may be written, as JSON Schema, so that an editor can check and complete a study.

Each function that reads a value declares its form with `written` or `also`. A form may let through
more than its reader does, and never less. So it leaves to Retrofit whether a unit suits its
quantity, and any rule that spans two keys. Patterns keep to what JavaScript, Rust and Python all
read alike.

The app builds its forms from the same schema. It also reads each `title`, and the keywords that
start with `x-`, which editors ignore.
"""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from retrofit.core.units import USUAL_UNITS, Kind

Form = dict[str, Any]
Reader = TypeVar("Reader", bound=Callable[..., Any])


@dataclass(frozen=True)
class WrittenForm:
    """A key's form, as a decorator of its reader or an item of its `Annotated` type."""

    from_type: Callable[[Callable[[], Form]], Form]  # given a way to the form of the type alone

    def __call__(self, reader: Reader) -> Reader:
        vars(reader)["form"] = self
        return reader


@dataclass(frozen=True)
class Shown:
    """What the app needs to show a key, as an item of its `Annotated` type. It checks nothing."""

    # What a name refers to: a table of the study such as "pumps"; the model's "nodes", "junctions",
    # "tanks", "links", "pipes", "valves" or "pump links"; "files"; "columns"; or "varied keys".
    names: str = ""
    words: tuple[str, ...] = ()  # suggested beside those names
    unit: str = ""  # of a plain number, where {key} stands for the value of a key nearby
    columns: tuple[tuple[str, str], ...] = ()  # the label and unit of each number of a point
    like: str = ""  # the key whose form it has, as in "Change.control"
    values_of: str = ""  # the key for which it holds a list or a range of values


def written(*forms: Form) -> WrittenForm:
    """Declare all the forms that a reader takes."""
    return WrittenForm(lambda _: either(*forms))


def also(*forms: Form) -> WrittenForm:
    """Declare the forms that a reader takes beside those of the key's type."""
    return WrittenForm(lambda typed: either(typed(), *forms))


def also_spelt(*others: str) -> WrittenForm:
    """Declare that the choices of the key's type are read in any case, and as these words too."""
    return WrittenForm(lambda typed: spelt_freely(typed()["enum"], *others))


def form_of(reader: Callable[..., Any]) -> Form:
    """Return the form that a reader declared with `written`."""
    declared: WrittenForm = vars(reader)["form"]
    return declared.from_type(dict)


def shared(name: str, form: Form) -> Form:
    """Mark a form that many keys use, so that the schema holds it once, under that name."""
    return {**form, "$shared": name}


def titled(title: str, form: Form) -> Form:
    """Name a form, for the app to offer among a key's others or to head a column."""
    return {"title": title, **form}


def units(kind: Kind, *first: str, us: str = "") -> Form:
    """List the units to offer for a kind of quantity, with the one to start from in each system."""
    choices = list(dict.fromkeys([*first, *USUAL_UNITS[kind]]))
    us = us or _US_UNITS.get(choices[0], choices[0])
    return {"kind": kind, "SI": choices[0], "US": us, "choices": choices}


def quantity(kind: Kind, *first: str, us: str = "") -> Form:
    """Describe a quantity of one kind. `first` and `us` are its usual units, if not its kind's."""
    offered = units(kind, *first, us=us)
    name = re.sub(r"\W+", "_", " ".join([kind, *first, us]).strip().replace("%", "percent"))
    return shared(f"quantity_{name}", QUANTITY | {"x-units": offered})


def either(*forms: Form) -> Form:
    """Describe a value that may take any of these forms."""
    flat = [x for form in forms for x in (form["anyOf"] if set(form) == {"anyOf"} else [form])]
    return flat[0] if len(flat) == 1 else {"anyOf": flat}


def one_of(*values: Any) -> Form:
    """Describe a value that must be one of these."""
    return {"enum": list(values)}


def list_of(item: Form, least: int = 0) -> Form:
    """Describe a list of at least `least` items of one form."""
    return {"type": "array", "items": item} | ({"minItems": least} if least else {})


def one_or_list(item: Form) -> Form:
    """Describe one item, or a list of them."""
    return either(item, list_of(item))


def pair(first: Form, second: Form) -> Form:
    """Describe a list of exactly two items."""
    return {"type": "array", "items": [first, second], "minItems": 2, "maxItems": 2}


def sizes_and_prices(size: Form) -> Form:
    """Describe a list of sizes, each with its price."""
    return titled(
        "Prices by size", list_of(pair(titled("Size", size), titled("Price", POSITIVE)), 1)
    )


def by_name(value: Form, names: Form | None = None) -> Form:
    """Describe a table whose keys are the user's own names."""
    form = {"type": "object", "additionalProperties": value}
    return form | ({"propertyNames": names} if names else {})


def table(keys: dict[str, Form], optional: Collection[str] = (), meaning: str = "") -> Form:
    """Describe a table that has only these keys. A `meaning` describes them all together."""
    if meaning:
        keys = {key: {"description": meaning, **form} for key, form in keys.items()}
    form = {"type": "object", "properties": keys, "additionalProperties": False}
    required = [key for key in keys if key not in optional]
    return form | ({"required": required} if required else {})


def matching(pattern: str, *examples: str) -> Form:
    """Describe text that matches a pattern."""
    return TEXT | {"pattern": pattern} | ({"examples": list(examples)} if examples else {})


def any_case(word: str) -> str:
    """Return a pattern that matches a word in any case."""
    return "".join(f"[{x.upper()}{x}]" if x.isalpha() else x for x in word.lower())


def keyword(value: Any, *keywords: str) -> Any:
    """Return the keyword that a value spells in any case, or else the value as it is."""
    if not isinstance(value, str):
        return value
    return next((x for x in keywords if x.lower() == value.strip().lower()), value)


def with_keywords(value: Any, form: Form) -> Any:
    """Respell each keyword of a form within a value. What may be a name is left exact.

    >>> with_keywords(["NONE", "x"], list_of(NONE)), with_keywords("NONE", either(NONE, NAME))
    (['none', 'x'], 'NONE')
    """
    if not isinstance(value, str | list | dict):
        return value
    choices = form.get("anyOf", [form])
    if isinstance(value, str) and (NAME in choices or TEXT in choices):
        return value
    for choice in choices:
        if "anyOf" in choice:
            value = with_keywords(value, choice)
        elif isinstance(value, list) and isinstance(item := choice.get("items"), dict):
            value = [with_keywords(x, item) for x in value]
        elif isinstance(value, dict) and (item := choice.get("additionalProperties")):
            value = {key: with_keywords(x, item) for key, x in value.items()}
        elif "enum" in choice:
            value = keyword(value, *(x for x in choice["enum"] if isinstance(x, str)))
    return value


def made_of(words: Iterable[str], *patterns: str) -> Form:
    """Describe text of those words alone, in any case and order, with anything between them."""
    parts = {x for word in words for x in re.findall(r"[a-z]+|\d+", word.lower())}
    known = "|".join([*map(any_case, sorted(parts)), *patterns])
    return matching(f"^[^A-Za-z0-9]*(({known})[^A-Za-z0-9]*)+$")


def spelt_freely(choices: Collection[str], *others: str) -> Form:
    """Describe choices for an editor to offer, and the other spellings that are read as them."""
    return either(one_of(*choices), made_of([*choices, *others]))


_US_UNITS = {"m3/h": "gpm", "m": "ft", "mm": "in", "m/s": "ft/s", "m3": "gal", "kg/kWh": "lb/kWh"}

TEXT: Form = {"type": "string"}
SWITCH: Form = {"type": "boolean"}
SIGNED: Form = {"type": "number"}
NUMBER: Form = {"type": "number", "minimum": 0}
POSITIVE: Form = {"type": "number", "exclusiveMinimum": 0}
NONE = one_of("none")
# Something that is not a letter, and then a unit. Any character beyond ASCII may be part of one.
QUANTITY = matching('^[^A-Za-z]+([A-Za-z%"]|[^ -~])')
PERCENT = quantity("percent")
NAME = shared("name", {"type": ["string", "integer"]})
NAMES = one_or_list(NAME)
POINTS = shared("points", titled("Points", list_of(pair(NUMBER, NUMBER), 1)))
