"""A study's tables as the text of a file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from retrofit.network.model import interop
from retrofit.network.model.sources import load_model, resolve
from retrofit.search.space.values import plain
from retrofit.study.files.origin import is_path, with_files


def study_files(
    tables: Mapping[str, Any], home: Path, folder: Path, name: str, note: str
) -> dict[str, bytes]:
    """To be saved in `folder`, with its paths led from there. What was an object becomes a file."""
    files, stem = dict[str, bytes](), Path(name).stem

    def moved(file: Any) -> Any:
        if interop.comes_from(file, "wntr") or interop.comes_from(file, "epyt"):
            files[own := f"{stem}_input_{len(files) + 1}.inp"] = load_model(file).inp.to_bytes()
            return own
        if hasattr(file, "to_csv"):
            timed = type(file.index).__name__ == "DatetimeIndex"
            files[own := f"{stem}_input_{len(files) + 1}.csv"] = file.to_csv(index=timed).encode()
            return own
        if not is_path(file) or not (path := resolve(os.fspath(file), home)).is_file():
            return file
        try:
            return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return path.resolve().as_posix()

    text = _toml_text(with_files(None, tables, moved))
    return files | {name: f"# {note}\n{text}".encode()}


def _toml_text(tables: Mapping[str, Any]) -> str:
    import tomli_w

    return tomli_w.dumps(_for_toml(tables))


def _for_toml(value: Any) -> Any:
    value = plain(value.to_numpy() if hasattr(value, "to_numpy") else value)
    if isinstance(value, Mapping):
        return {str(key): _for_toml(x) for key, x in value.items() if x is not None}
    return [_for_toml(x) for x in value] if isinstance(value, list) else value
