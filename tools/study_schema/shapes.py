"""Pieces of JSON Schema. Patterns keep to what JavaScript, Rust and Python all read alike."""

import re
from collections.abc import Iterable
from typing import Any

Schema = dict[str, Any]

TEXT: Schema = {"type": "string"}
SWITCH: Schema = {"type": "boolean"}
SIGNED: Schema = {"type": "number"}
NUMBER: Schema = {"type": "number", "minimum": 0}
POSITIVE: Schema = {"type": "number", "exclusiveMinimum": 0}


def either(*forms: Schema) -> Schema:
    flat = [x for form in forms for x in (form["anyOf"] if set(form) == {"anyOf"} else [form])]
    return flat[0] if len(flat) == 1 else {"anyOf": flat}


def one_of(*values: Any) -> Schema:
    return {"enum": list(values)}


def list_of(item: Schema, least: int = 0) -> Schema:
    return {"type": "array", "items": item} | ({"minItems": least} if least else {})


def one_or_list(item: Schema) -> Schema:
    return either(item, list_of(item))


def pair(first: Schema, second: Schema) -> Schema:
    return {"type": "array", "items": [first, second], "minItems": 2, "maxItems": 2}


def by_name(value: Schema, names: Schema | None = None) -> Schema:
    table = {"type": "object", "additionalProperties": value}
    return table | ({"propertyNames": names} if names else {})


def closed(properties: dict[str, Schema], required: Iterable[str]) -> Schema:
    table = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | ({"required": needed} if (needed := list(required)) else {})


def matching(pattern: str, *examples: str) -> Schema:
    return TEXT | {"pattern": pattern} | ({"examples": list(examples)} if examples else {})


def any_case(word: str) -> str:
    return "".join(f"[{x.upper()}{x}]" if x.isalpha() else x for x in word.lower())


def made_of(words: Iterable[str], *patterns: str) -> Schema:
    """Text of those words alone, in any case and order, with anything else between them."""
    parts = {x for word in words for x in re.findall(r"[a-z]+|\d+", word.lower())}
    known = "|".join([*map(any_case, sorted(parts)), *patterns])
    return matching(f"^[^A-Za-z0-9]*(({known})[^A-Za-z0-9]*)+$")


def spelt_freely(choices: Iterable[str], *others: str) -> Schema:
    """The choices, for an editor to offer, and the other spellings that are read as them."""
    return either(one_of(*(offered := list(choices))), made_of([*offered, *others]))


def described(form: Schema, words: Schema) -> Schema:
    """Draft 7 ignores whatever stands beside a `$ref`, so that goes one level down."""
    return words | ({"allOf": [form]} if "$ref" in form else form)
