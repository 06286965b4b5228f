"""All that a worker needs of a study, with its files, so that it needs no shared disk."""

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
from retrofit.search.space.values import plain
from retrofit.study.files.origin import Key, Origin, is_path, with_files


@dataclass(frozen=True)
class SweptOrigin(Origin):
    """Of a row's study, which has one scenario, and whose paths are settled."""

    scenario: int | None = None  # its place in the user's study
    keys: tuple[VariedKey, ...] = ()
    table: Key = ("sweep",)  # that asks for the rows

    @property
    def folder(self) -> Path:
        return Path()

    def error(self, key: Key, message: str) -> InputError:
        of_scenario = key[:1] == ("scenarios",)
        path = key[2:] if of_scenario else key
        for x in self.keys:
            named = len(path) == 2 and path == x.path[:2]
            if x.of_scenario == of_scenario and (named or path[: len(x.path)] == x.path):
                where = "".join(f"`{part}`: " for part in path[len(x.path) :][-1:])
                return super().error(x.at, where + message)
        if of_scenario:
            key = (
                (*self.table, *path)
                if self.scenario is None
                else ("scenarios", self.scenario, *path)
            )
        return super().error(key, message)


@dataclass(frozen=True)
class SweepJob:
    tables: dict[str, Any]  # of the study, with no scenarios
    scenario: dict[str, Any]
    origin: SweptOrigin
    share_duty: bool
    files: dict[str, bytes | InputError]
    lazy: bool = False  # a pump is fitted only when a row names it


@dataclass
class FileBundler:
    """Reads each file that tables name, once, and puts its name in the bundle in its place."""

    folder: Path
    files: dict[str, bytes | InputError] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)

    def packed(self, key: str, value: Any) -> Any:
        return with_files(key, value, self._file)

    def _file(self, file: Any) -> Any:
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
            # It may be no file, but a node that is called "test". So say this only when asked.
            name = Path(os.fspath(file).replace("\\", "/")).as_posix().replace(":", " ").lstrip("~")
            self.files[name] = error
        return name

    def digest(self, value: Any) -> Any:
        """A packed value with each file's contents for its name, as plain data."""

        def contents(file: Any) -> str:
            data = self.files.get(file, "") if isinstance(file, str) else _as_text(file).encode()
            return hashlib.sha256(data).hexdigest() if isinstance(data, bytes) else str(file)

        return with_files(None, value, contents)


def _as_text(value: Any) -> str:
    return str(value.to_csv()) if hasattr(value, "to_csv") else repr(plain(value))
