"""Find the files that a study's tables name."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from retrofit.network.model.sources import LIBRARY

_FILE_KEYS = ("file", "catalogues", "test", "log", "loggers", "urdb", "prices")


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and not str(source).lower().startswith(LIBRARY)


def with_files(key: object, value: Any, change: Callable[[Any], Any]) -> Any:
    """A copy, with `change` made to each path, `library:` name or object that stands for a file."""
    if isinstance(value, Mapping):
        return {name: with_files(name, x, change) for name, x in value.items()}
    named = str(key).rpartition(".")[2] in _FILE_KEYS  # a sweep's keys are dotted
    if isinstance(value, list | tuple):
        plain = not named and not any(isinstance(x, Mapping) for x in value)
        return value if plain else [with_files(key, x, change) for x in value]
    return change(value) if named and not isinstance(value, int | float | None) else value
