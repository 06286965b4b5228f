"""Bring an example, or what a search or a calibration wrote, into the user's own study."""

import itertools
import os
import shutil
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import retrofit
from retrofit.web.editing.changes import KeyChange, apply_changes
from retrofit.web.folder import ProjectFolder, free_name
from retrofit.web.refusals import Document, RefusalError

_WEB = Path(__file__).parent.parent
# The wheel carries the repository's examples. A checkout has them where they are.
_EXAMPLES = (_WEB / "examples" / "scenarios", _WEB.parent.parent / "scenarios")


@cache
def examples() -> dict[str, Path]:
    """Find the example studies, by name."""
    folder = next((x for x in _EXAMPLES if x.is_dir()), _EXAMPLES[0])
    return {x.stem: x for x in sorted(folder.glob("*.toml"))}


@cache
def example_titles() -> list[Document]:
    """List each example's name and title."""
    tables = {name: retrofit.StudyFile(path).tables or {} for name, path in examples().items()}
    return [{"name": name, "title": x.get("name", name)} for name, x in tables.items()]


def copy_study(source: Path, wanted: Path, folder: ProjectFolder, own_files: Path) -> Path:
    """Copy a study to a free name, with those of its files that are within `own_files`."""
    study, changes = retrofit.StudyFile(source), []
    for key, path in study.files.items():
        if path.is_file() and path.resolve().is_relative_to(own_files.resolve()):
            with folder.unfinished_file() as copy:
                shutil.copyfile(path, copy)
                path = folder.add(copy, wanted.with_name(path.name))
        if path.is_file():
            changes.append(KeyChange(key, _path_from(wanted.parent, path)))
    target = free_name(wanted)
    folder.write(target, apply_changes(study.text, changes).encode())
    return target


def adoption(source: Path, scenario: str, ours: Document, home: Path) -> list[KeyChange]:
    """List the changes that add a scenario of the study at `source` to `ours`, in `home`."""
    study = retrofit.StudyFile(source)
    moved = [KeyChange(key, _path_from(home, x)) for key, x in study.files.items() if x.is_file()]
    written = retrofit.StudyFile(source, apply_changes(study.text, moved)).tables or {}
    found = next((x for x in written.get("scenarios", ()) if x["name"] == scenario), None)
    if found is None:
        raise RefusalError('This result has no scenario "{name}".', 404, name=scenario)
    changes = list(_what_screening_assumed(found, written, ours))
    found = _with_equipment(found, written, ours, changes)
    scenarios = ours.get("scenarios", [])
    taken = {x["name"]: x | {"name": found["name"]} for x in scenarios}
    if (name := _free_key(found["name"], taken, found)) not in taken:
        changes.append(KeyChange(("scenarios", len(scenarios)), found | {"name": name}))
    return changes


def _what_screening_assumed(
    scenario: Document, written: Document, ours: Document
) -> Iterator[KeyChange]:
    """Add any stations, rates and service pressure that a scenario was judged by and we lack."""
    theirs = written.get("stations", {})
    for name in scenario.get("stations", {}):
        if name in theirs and name not in ours.get("stations", {}):
            yield KeyChange(("stations", name), theirs[name])
            # A new station would otherwise get a meter of its own, and change today's bill.
            if ours.get("meters") == "each station":
                yield KeyChange(("meters",), written.get("meters"))
    if "economics" in written and "economics" not in ours:
        yield KeyChange(("economics",), written["economics"])
    pressure = written.get("limits", {}).get("service_pressure")
    if pressure and not {"preset", "min_pressure", "service_pressure"} & {*ours.get("limits", {})}:
        yield KeyChange(("limits", "service_pressure"), pressure)


def _with_equipment(
    value: Any, written: Document, ours: Document, changes: list[KeyChange], kind: str = ""
) -> Any:
    """Add to `changes` each pump and motor that a value names, renamed if ours is another."""
    if isinstance(value, dict):
        kinds = {"pump": "pumps", "motor": "motors", "like": kind}
        return {
            key: _with_equipment(x, written, ours, changes, kinds.get(key, ""))
            for key, x in value.items()
        }
    if isinstance(value, list):
        return [_with_equipment(x, written, ours, changes, kind) for x in value]
    if value not in written.get(kind, {}):
        return value
    table = _with_equipment(written[kind][value], written, ours, changes, kind)
    name = _free_key(value, ours.get(kind, {}), table)
    changes.append(KeyChange((kind, name), table))
    return name


def _free_key(name: str, taken: Document, table: Document) -> str:
    """Return the name, or the first numbered one that is free or holds this same table."""
    names = itertools.chain([name], (f"{name} ({x})" for x in itertools.count(2)))
    return next(x for x in names if taken.get(x, table) == table)


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
