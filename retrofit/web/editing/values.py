"""Pass a study's values to and from the browser, and write them as TOML."""

import datetime
import math
from collections.abc import Iterable
from typing import Any

import tomli_w

from retrofit.web.refusals import RefusalError

_DATE = "$date"
_WIDTH = 88  # A longer list gets a line for each item.


def to_browser(value: Any) -> Any:
    """Copy a study's value as JSON, which has no dates and no infinity."""
    if isinstance(value, dict):
        return {name: to_browser(x) for name, x in value.items()}
    if isinstance(value, list):
        return [to_browser(x) for x in value]
    if isinstance(value, datetime.date | datetime.time):
        return {_DATE: value.isoformat()}
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def from_browser(value: Any) -> Any:
    """Copy a value from the browser as a study holds it."""
    if isinstance(value, dict) and list(value) == [_DATE]:
        return _read_date(str(value[_DATE]))
    if isinstance(value, dict):
        return {name: from_browser(x) for name, x in value.items()}
    if isinstance(value, list):
        return [from_browser(x) for x in value]
    if value is None:
        raise RefusalError("A study cannot hold an empty value. Remove its key.")
    return value


def _read_date(text: str) -> datetime.date | datetime.time:
    try:
        if ":" not in text:
            return datetime.date.fromisoformat(text)
        if text[2:3] == ":":
            return datetime.time.fromisoformat(text)
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        raise RefusalError('"{text}" is not a date. Write it as 2026-03-31.', text=text) from None


def is_same(first: Any, second: Any) -> bool:
    """Compare two values. True is not 1, but 1.0 is, since a browser cannot tell those apart."""
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(
            is_same(x, second[k]) for k, x in first.items()
        )
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(is_same, first, second))
    same_kind = isinstance(first, bool) == isinstance(second, bool)
    return same_kind and bool(to_browser(first) == to_browser(second))


def write_key(parts: Iterable[str | int]) -> str:
    """Write a dotted key. The places in lists of tables are not written in TOML."""
    names = (x for x in parts if isinstance(x, str))
    return ".".join(tomli_w.dumps({x: 0}).removesuffix(" = 0\n") for x in names)


def write_value(value: Any) -> str:
    """Write a value, with a line for each item if it is a long list of lists or tables."""
    text = _on_one_line(value)
    if isinstance(value, list) and len(text) > _WIDTH and isinstance(value[0], list | dict):
        return "[\n" + "".join(f"  {_on_one_line(x)},\n" for x in value) + "]"
    return text


def _on_one_line(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{write_key([name])} = {_on_one_line(x)}" for name, x in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(_on_one_line, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")
