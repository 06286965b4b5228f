"""Keep track of where a study came from and which files it names, so that errors give the place."""

import contextlib
import json
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from retrofit.core.errors import InputError, Problem, place, problem_in
from retrofit.network.model.sources import LIBRARY

Key = tuple[str | int, ...]

_NAME = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_NAME}(?:\s*\.\s*{_NAME})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_DOTTED})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=")


@dataclass(frozen=True)
class Origin:
    """The file and text that a study was read from. With no path, it was built in Python."""

    path: Path | None = None
    text: str = ""
    audit: bool = False  # the keys of [network] were given as options
    place: str | None = None  # what errors call a table that is not in a study file
    row: tuple[str, int] | None = None  # in a catalogue, the file and line where the table starts

    @property
    def folder(self) -> Path:
        """The folder from which the study's relative paths start."""
        return self.path.parent if self.path else Path()

    def error(self, key: Key, message: str) -> InputError:
        """Make an error about a key, which names the file and the key's line."""
        if self.audit:
            problem = Problem(None, None, str(key[-1]), str(message))
            return InputError(f"Option {key[-1]}: {message}", problems=[problem])
        line, dotted = self._line(key), _dotted_key(key) or None
        where = place(self.place or self.path or "The study", line)
        problem = Problem(str(self.path) if self.path else None, line, dotted, str(message))
        return InputError(
            f"{where}: {dotted}: {message}" if key else f"{where}: {message}",
            problems=[problem_in(*self.row, message, dotted) if self.row else problem],
        )

    @contextlib.contextmanager
    def at(self, key: Key) -> Iterator[None]:
        """Give the place of this key to any InputError that is raised within."""
        try:
            yield
        except InputError as error:
            placed = self.error(key, str(error))
            # A fault that already has a place in another file is to be mended there.
            if any(x.file or x.line for x in error.problems):
                placed.problems = error.problems
            raise placed from None

    def reading(self, key: Key) -> contextlib.AbstractContextManager[None]:
        """Add this key's place to errors about another file, if the study is itself a file."""
        return self.at(key) if self.path else contextlib.nullcontext()

    def _line(self, key: Key) -> int | None:
        """Find the line of the key, or else of the nearest table round it."""
        best, depth = None, 0
        for number, found in _keys_by_line(self.text):
            shared = min(len(found), len(key))
            if found[:shared] == key[:shared] and shared > depth:
                best, depth = number, shared
        return best


def toml_key(name: str) -> str:
    """Write a name as a TOML key, in quotes if it needs them."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_string(name)


def toml_inline(value: Any, write_scalar: Callable[[Any], str]) -> str:
    """Write nested tables and lists on one line. `write_scalar` writes each plain value in them."""
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(str(x))} = {toml_inline(y, write_scalar)}" for x, y in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(toml_inline(x, write_scalar) for x in value) + "]"
    return write_scalar(value)


def toml_string(text: str) -> str:
    """Write a text as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _dotted_key(key: Key) -> str:
    """Write a key with dots, counting list items from 1 as a reader does."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{toml_key(part)}" for part in key)
    return "".join(parts).removeprefix(".")


def _keys_by_line(text: str) -> Iterator[tuple[int, Key]]:
    """Yield the line number and the full key of each table header and assignment."""
    # tomllib keeps no positions.
    table: Key = ()
    counts: dict[Key, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            table = ()
            parts = _split_key(header[2])
            for i, part in enumerate(parts, 1):
                table += (part,)
                if i == len(parts) and header[1] == "[[":
                    counts[table] = counts.get(table, -1) + 1
                if table in counts:
                    table += (counts[table],)
            yield number, table
        elif assignment := _ASSIGNMENT.match(line):
            yield number, table + _split_key(assignment[1])


def _split_key(dotted: str) -> tuple[str, ...]:
    try:
        level: Any = tomllib.loads(f"{dotted} = 0")
    except tomllib.TOMLDecodeError:
        return (dotted,)
    parts: tuple[str, ...] = ()
    while isinstance(level, dict):
        ((name, level),) = level.items()
        parts += (name,)
    return parts


_FILE_KEYS = ("file", "network", "catalogues", "test", "log", "loggers", "scada", "urdb", "prices")


def is_path(source: Any) -> bool:
    """Tell whether a source is a path, and not a `library:` name or an object."""
    return isinstance(source, str | os.PathLike) and not str(source).lower().startswith(LIBRARY)


def with_files(key: object, value: Any, change: Callable[[Any], Any]) -> Any:
    """Copy a study's value, and apply `change` to each path, name or object that is a file."""
    if isinstance(value, Mapping):
        return {name: with_files(name, x, change) for name, x in value.items()}
    named = str(key).rpartition(".")[2] in _FILE_KEYS  # a sweep's keys are dotted
    if isinstance(value, list | tuple):
        plain = not named and not any(isinstance(x, Mapping) for x in value)
        return value if plain else [with_files(key, x, change) for x in value]
    return change(value) if named and not isinstance(value, int | float | None) else value


def named_files(value: Any, key: Key = ()) -> Iterator[tuple[Key, str]]:
    """Yield the full key and the text of each path in a study's tables."""
    if isinstance(value, Mapping | list):
        for name, inner in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from named_files(inner, (*key, name))
    elif isinstance(value, str) and is_path(value):
        name = next(x for x in reversed(key) if isinstance(x, str))
        if name.rpartition(".")[2] in _FILE_KEYS:
            yield key, value
