"""Put files in place all together or not at all."""

import contextlib
import shutil
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

from retrofit.errors import InputError


def write_all(
    folder: Path,
    files: Mapping[str, bytes],
    *,
    stale: Collection[str] = (),
    inputs: Collection[Path] = (),
) -> None:
    """Write `files` and delete `stale` ones. After any failure, the folder is as it was."""
    # An input that sits among old results is kept.
    stale = [x for x in stale if x not in files and not _is_input(folder / x, inputs)]
    for name in files:
        if _is_input(folder / name, inputs):
            raise InputError(f"{folder / name} is an input of this run. Choose another folder.")
        if (folder / name).is_dir():
            raise InputError(f"{folder / name} is a folder, where a file must go. Move it away.")
    try:
        with contextlib.ExitStack() as undo:
            _make_folder(folder, undo)
            stage = Path(tempfile.mkdtemp(prefix=".retrofit-", dir=folder))
            undo.callback(shutil.rmtree, stage, ignore_errors=True)
            for i, data in enumerate(files.values()):
                (stage / f"new{i}").write_bytes(data)
            for i, name in enumerate([*files, *stale]):
                target = folder / name
                if target.is_file():
                    target.replace(stage / f"old{i}")
                    undo.callback((stage / f"old{i}").replace, target)
                if name in files:
                    _make_folder(target.parent, undo)
                    (stage / f"new{i}").replace(target)
                    undo.callback(target.unlink)
            undo.pop_all()
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror or error}). Close any program that has "
            "these files open, or choose another folder."
        ) from None
    shutil.rmtree(stage, ignore_errors=True)
    for emptied in {(folder / name).parent for name in stale} - {folder}:
        with contextlib.suppress(OSError):
            emptied.rmdir()


def _is_input(path: Path, inputs: Collection[Path]) -> bool:
    return path.exists() and any(x.exists() and path.samefile(x) for x in inputs)


def _make_folder(folder: Path, undo: contextlib.ExitStack) -> None:
    for path in reversed((folder, *folder.parents)):
        if not path.is_dir():
            path.mkdir()
            undo.callback(path.rmdir)
