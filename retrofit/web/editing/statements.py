"""Split a TOML text into its statements, so that one can change while the rest stay as written."""

import re
import tomllib
from dataclasses import dataclass
from typing import Any

from retrofit.web.refusals import KeyPath

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*\''''
_TOKEN = re.compile(_STRING + r"|#[^\n]*|[][{}=,\n]", re.S)


@dataclass(frozen=True)
class Statement:
    """A table's header, a key with its value, or a line with neither, whose `key` is empty."""

    text: str
    table: KeyPath  # the header that it stands under, or is
    key: KeyPath  # from the top of the study, with the place in each list of tables

    @property
    def is_header(self) -> bool:
        """Whether it starts a table."""
        return bool(self.key) and self.key == self.table

    def is_within(self, path: KeyPath) -> bool:
        """Tell whether it belongs to the table, list or key at `path`."""
        return bool(self.key) and self.key[: len(path)] == path


def split_statements(text: str) -> list[Statement]:
    """Split a text that is valid TOML, and that ends with a line's end."""
    statements = []
    table: KeyPath = ()
    last_places: dict[KeyPath, int] = {}
    for part in (f"{x}\n" for x in split_outside_brackets(text, "\n")[:-1]):
        start = part.lstrip()
        if start.startswith("["):
            table, names = (), _names(tomllib.loads(part))
            for depth, name in enumerate(names, 1):
                table += (name,)
                if depth == len(names) and start.startswith("[["):
                    last_places[table] = last_places.get(table, -1) + 1
                if table in last_places:
                    table += (last_places[table],)
            key = table
        elif start and not start.startswith("#"):
            key = table + key_of(part)
        else:
            key = ()
        statements.append(Statement(part, table, key))
    return statements


def split_assignment(text: str) -> tuple[str, str]:
    """Split an assignment just after its equals sign."""
    end = next(x.end() for x in _TOKEN.finditer(text) if x[0] == "=")
    return text[:end], text[end:]


def comments_in(text: str) -> list[str]:
    """List the comments in some TOML, each with its #."""
    return [x for x in _TOKEN.findall(text) if x.startswith("#")]


def split_padding(text: str) -> tuple[str, str, str]:
    """Split some TOML into the spaces and comments before it, itself, and those after it."""
    bare = _TOKEN.sub(lambda x: " " * len(x[0]) if x[0].startswith("#") else x[0], text)
    start, end = len(bare) - len(bare.lstrip()), len(bare.rstrip())
    return text[:start], text[start:end], text[end:]


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split at each comma or line's end that is in no bracket, string or comment."""
    parts, start, depth = [], 0, 0
    for token in _TOKEN.finditer(text):
        if token[0] in ("[", "{"):
            depth += 1
        elif token[0] in ("]", "}"):
            depth -= 1
        elif token[0] == separator and depth == 0:
            parts.append(text[start : token.start()])
            start = token.end()
    return [*parts, text[start:]]


def key_of(assignment: str) -> tuple[str, ...]:
    """Return the parts of an assignment's key, as it is written."""
    return _names(tomllib.loads(f"{split_assignment(assignment)[0]} 0"))


def _names(level: Any) -> tuple[str, ...]:
    """Return the parts of the one dotted key that made these nested tables."""
    names: tuple[str, ...] = ()
    while isinstance(level, dict) and level:
        ((name, level),) = level.items()
        names += (name,)
    return names
