"""Keep the paths that a study names inside the project's folder, and tell when its files change."""

import glob
import hashlib
import os
from collections.abc import Collection, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import retrofit
from retrofit.web.folder import ProjectFolder
from retrofit.web.refusals import RefusalError


def paths_in(study: "retrofit.StudyFile", folder: Path) -> set[Path]:
    """Return each path that a study in this folder could lead Retrofit to read."""
    # A sweep can set any key, in many spellings, so each of its texts is taken as a path.
    swept = (x.replace("\\", "/") for x in _texts_in((study.tables or {}).get("sweep")))
    expanded = (os.path.expanduser(x) for x in swept if "\0" not in x)  # noqa: PTH111 (never raises)
    return {*study.files.values(), *(folder / x for x in expanded)}


def check_paths(paths: Collection[Path], folder: ProjectFolder) -> None:
    """Refuse paths from the browser that lead out of the folder, since errors quote files."""
    for path in sorted(paths):
        if not (folder.holds(path) and all(map(folder.holds, _matching(path)))):
            raise RefusalError(
                "{path} is outside the project's folder, or hidden. Copy the file into the "
                "folder, and name it there.",
                path=path,
            )


def checksums(path: Path) -> list[str | None]:
    """Return the checksum of each file that a path names, or None for one that cannot be read."""
    return [checksum(x) for x in _matching(path)]


def checksum(path: Path) -> str | None:
    """Return a file's checksum, or None if it cannot be read."""
    try:
        status = path.stat()
        version = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        return _read_checksum(path, version) if path.is_file() else None
    except (OSError, ValueError):
        return None


@lru_cache(maxsize=4096)
def _read_checksum(path: Path, version: tuple[int, ...]) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _matching(path: Path) -> list[Path]:
    """List the files that a path names. The name of a SCADA file may hold a *."""
    if "*" not in path.name or "\0" in str(path):
        return [path]
    pattern = "*".join(map(glob.escape, str(path).split("*")))
    return sorted(map(Path, glob.glob(pattern, include_hidden=True)))  # noqa: PTH207 (never raises)


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from _texts_in(inner)
