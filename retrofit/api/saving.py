"""A study's tables as plain data, and as a file that gives the same results."""

import contextlib
import csv
import hashlib
import io
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from retrofit.core.errors import InputError
from retrofit.network.model.sources import load_model, resolve
from retrofit.report.files.atomic_write import write_one
from retrofit.report.files.study_text import study_files
from retrofit.search.space.values import plain
from retrofit.study.files.origin import Origin, is_path, with_files
from retrofit.study.files.reader import check_study, read_study
from retrofit.study.schema.optimise import SweepSpec
from retrofit.tables.grid import frame_columns

_NOTE = "Saved from Python. Paths start from this file's folder."


class _InputObject:
    """Holds a model or a DataFrame that stands for a file, while the tables round it are copied."""

    def __init__(self, value: object) -> None:
        self.value = value


def plain_tables(tables: Mapping[str, Any], origin: Origin) -> dict[str, Any]:
    """Copy a study's tables as lists, numbers and text, with paths from the working folder."""

    def held(file: Any) -> Any:
        if not isinstance(file, str | os.PathLike):
            return _InputObject(file)
        # Text that names no file may be something else, such as a node that is called "test".
        path = resolve(os.fspath(file), origin.folder)
        return path.absolute() if origin.path and is_path(file) and os.path.isfile(path) else file  # noqa: PTH113

    copy = with_files(None, tables, held)
    if "cases" in copy.get("sweep", {}):
        copy["sweep"]["cases"] = SweepSpec._records(copy["sweep"]["cases"])
    for scenario in copy.get("scenarios", ()):
        _spell_out_removals(scenario, copy)
    return dict(_plain(copy))


def save_study(tables: Mapping[str, Any], path: Path) -> None:
    """Write a study, and beside it a file for each model or DataFrame: all of them, or none.

    Such a file is named by its contents, so it never takes the place of one that another study
    reads. The study comes last, and any earlier one at `path` stands until then.
    """
    inputs: list[Path] = []
    with contextlib.ExitStack() as undo:

        def stored(file: Any) -> Any:
            if not isinstance(file, str):
                data, suffix = _contents(file)
                digest = hashlib.sha256(data).hexdigest()[:10]
                target = path.absolute().with_name(f"{path.stem}_{digest}{suffix}")
                if not os.path.lexists(target):
                    undo.callback(_remove, target)
                write_one(target, data, ())
                file = str(target)
            inputs.append(resolve(file, Path()))
            return file

        saved = with_files(None, tables, stored)
        try:
            (text,) = study_files(saved, Path(), path.parent, path.name, _NOTE).values()
        except TypeError as error:
            raise InputError(f"This study holds what a file cannot: {error}.") from None
        _check_that_it_opens(text, path)
        write_one(path, text, inputs)
        undo.pop_all()


def _plain(value: Any) -> Any:
    if isinstance(value, _InputObject):
        return value.value
    value = plain(value.to_numpy() if hasattr(value, "to_numpy") else value)
    if isinstance(value, Mapping):
        return {key: _plain(x) for key, x in value.items() if x is not None}
    return [_plain(x) for x in value] if isinstance(value, list) else value


def _spell_out_removals(scenario: dict[str, Any], tables: Mapping[str, Any]) -> None:
    """In a scenario, None takes today's value away. TOML has no None, and says that in words."""
    changes = [(scenario.get("system") or {}, tables.get("system", {}))]
    for name, change in scenario.get("stations", {}).items():
        changes.append((change, tables.get("stations", {}).get(name, {})))
    for change, today in changes:
        for key in (x for x in change if change[x] is None and today.get(x) is not None):
            change[key] = "model" if key in ("pump", "motor") else "none"


def _contents(source: Any) -> tuple[bytes, str]:
    """Return the bytes of a model or a DataFrame as a study reads it, and their file's suffix."""
    if not hasattr(source, "reset_index"):
        return load_model(source).inp.to_bytes(), ".inp"
    columns, text = frame_columns(source), io.StringIO()
    csv.writer(text).writerows(zip(*((x.header, *x.cells) for x in columns), strict=True))
    return text.getvalue().encode(), ".csv"


def _check_that_it_opens(text: bytes, path: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="retrofit-") as folder:
        trial = Path(folder, f"study{path.suffix}")
        trial.write_bytes(text)
        try:
            check_study(read_study(trial)[0], Origin())
        except InputError as error:
            fault = error.problems[0]
            where = f"{fault.key}: " if fault.key else ""
            message = f"{path} was not saved, since it would not open. {where}{fault.message}"
            raise InputError(message) from None


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
