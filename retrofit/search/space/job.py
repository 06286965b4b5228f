"""Pack a study with the contents of its files, so that a worker needs no shared disk."""

import hashlib
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from retrofit.core.decoding import read_bytes
from retrofit.core.errors import InputError
from retrofit.network.model import interop
from retrofit.network.model.sources import LIBRARY, library_path, load_model, resolve
from retrofit.search.space.keys import VariedKey
from retrofit.search.space.values import as_toml_data
from retrofit.study.files.origin import Key, Origin, is_path, with_files


@dataclass(frozen=True)
class RowOrigin(Origin):
    """Traces a fault in a row's study back to the key of the user's study that caused it."""

    scenario: int | None = None  # its place in the user's study
    keys: tuple[VariedKey, ...] = ()
    table: Key = ("sweep",)  # that asks for the rows

    @property
    def folder(self) -> Path:
        """No folder, since the paths in a job are already resolved."""
        return Path()

    def error(self, key: Key, message: str) -> InputError:
        """Return an error at the varied key that set `key`, or else at `key` itself."""
        of_scenario = key[:1] == ("scenarios",)
        path = key[2:] if of_scenario else key
        for x in self.keys:
            named = len(path) == 2 and path == x.path[:2]
            if x.of_scenario == of_scenario and (named or path[: len(x.path)] == x.path):
                where = "".join(f"`{part}`: " for part in path[len(x.path) :][-1:])
                return super().error(x.at, where + message)
        if of_scenario:
            table = self.table if self.scenario is None else ("scenarios", self.scenario)
            key = (*table, *path)
        return super().error(key, message)


@dataclass(frozen=True)
class SweepJob:
    """Everything that a worker needs to evaluate any row of one sweep."""

    tables: dict[str, Any]  # of the study, with no scenarios
    scenario: dict[str, Any]
    origin: RowOrigin
    share_duty: bool
    files: dict[str, bytes | InputError]
    lazy: bool = False  # a pump is fitted only when a row names it


@dataclass
class FileBundler:
    """Reads each file that a study names, once, and keeps its contents in `files`."""

    folder: Path
    files: dict[str, bytes | InputError] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)

    def pack(self, key: str, value: Any) -> Any:
        """Return the value of a key, with each file replaced by its name in `files`."""
        return with_files(key, value, self._file)

    def _file(self, file: Any) -> Any:
        """Read one file, or a model from WNTR or EPyT, and return its name in `files`."""
        if interop.comes_from(file, "wntr") or interop.comes_from(file, "epyt"):
            inp = load_model(file).inp
            self.files[name := f"{inp.name} {len(self.files) + 1}"] = inp.to_bytes()
            return name
        if not isinstance(file, str | os.PathLike):
            return file
        name = Path(file).as_posix()
        try:
            path = (
                resolve(os.fspath(file), self.folder)
                if is_path(file)
                else library_path(name[len(LIBRARY) :].strip())
            )
            name = path.as_posix()
            if name not in self.files:
                self.files[name] = read_bytes(path)
                self.paths.append(path)
        except InputError as error:
            # This may be no file but, say, a node called "test". The error waits until it is read.
            name = Path(os.fspath(file).replace("\\", "/")).as_posix().replace(":", " ").lstrip("~")
            self.files[name] = error
        return name

    def digest(self, value: Any) -> Any:
        """Return a packed value with each file's name replaced by a hash of its contents."""

        def contents(file: Any) -> str:
            data = self.files.get(file, "") if isinstance(file, str) else _as_text(file).encode()
            return hashlib.sha256(data).hexdigest() if isinstance(data, bytes) else str(file)

        return with_files(None, value, contents)


def _as_text(value: Any) -> str:
    return str(value.to_csv()) if hasattr(value, "to_csv") else repr(as_toml_data(value))
