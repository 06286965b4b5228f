"""Refuse a request, and give a study's problems in the form that the page reads."""

import os
import re
import tomllib
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import retrofit

T = TypeVar("T")
Document = dict[str, Any]
KeyPath = tuple[str | int, ...]

_KEY_PART = re.compile(r'\[(\d+)\]|("(?:\\.|[^"\\])*"|[\w-]+)')


class RefusalError(retrofit.InputError):
    """A request that cannot be met, with its HTTP status.

    The template must be a literal, so that it can be translated before its fields are filled in.
    """

    def __init__(self, template: str, status: int = 400, /, **fields: object) -> None:
        super().__init__(template.format_map(fields))
        self.template, self.status, self.fields = template, status, fields


def field(body: Document, name: str, kind: type[T]) -> T:
    """Return one field of a request, which must be of this kind."""
    if not isinstance(value := body.get(name), kind):
        raise RefusalError(
            'The request needs "{name}", as a {kind}.', name=name, kind=kind.__name__
        )
    return value


def describe_problems(
    problems: Iterable[retrofit.Problem], folder: Path, study: "retrofit.StudyFile | None" = None
) -> list[Document]:
    """Give each problem the `path` of its key in the study, and name files from the folder."""
    keys_of_files = {str(path): key for key, path in (study.files if study else {}).items()}
    described = []
    for problem in problems:
        # In another file, a problem's own key is a column. Its place is where that file is named.
        path = keys_of_files.get(problem.file or "")
        if problem.key and not path and (problem.file or ".toml").lower().endswith(".toml"):
            path = _split_key(problem.key)
        file = problem.file and without_folder(problem.file, folder)
        message = without_folder(problem.message, folder)
        described.append(asdict(problem) | {"path": path, "file": file, "message": message})
    return described


def without_folder(text: str, folder: Path) -> str:
    """Shorten the paths in a message, so that they start from the project's folder."""
    return text.replace(f"{folder}{os.sep}", "")


def _split_key(dotted: str) -> KeyPath:
    """Turn a key such as `scenarios[2].name`, which counts from 1, into a path."""
    return tuple(
        int(number) - 1 if number else tomllib.loads(f"x = {name}")["x"] if '"' in name else name
        for number, name in _KEY_PART.findall(dotted)
    )
