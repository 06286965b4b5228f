"""Put files in place all together or not at all."""

import contextlib
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from retrofit.errors import InputError

_PREFIX = ".retrofit-"
_ABANDONED_S = 600


def write_all(
    folder: Path,
    files: Mapping[str, bytes],
    *,
    stale: Collection[str] = (),
    inputs: Collection[Path] = (),
) -> None:
    """Write `files` and delete `stale` ones. After any failure, the folder is as it was."""
    try:
        # An input that sits among old results is kept.
        stale = [x for x in stale if x not in files and not _is_input(folder / x, inputs)]
        for name in files:
            if _is_input(folder / name, inputs):
                raise InputError(f"{folder / name} is an input of this run. Choose another folder.")
            if (folder / name).is_dir():
                raise InputError(
                    f"{folder / name} is a folder, where a file must go. Move it away."
                )
        with _undisturbed():
            _swap_in(folder, files, stale)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there ({error.strerror or error}). Close any program that has "
            "these files open, or choose another folder."
        ) from None


def _swap_in(folder: Path, files: Mapping[str, bytes], stale: Collection[str]) -> None:
    with contextlib.ExitStack() as undo:
        _make_folder(folder, undo)
        stage = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder))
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
    # With what a run left that was killed outright, which these results now replace.
    for old in folder.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError):
            if old.name == stage.name or time.time() - old.stat().st_mtime > _ABANDONED_S:
                shutil.rmtree(old)
    for emptied in {(folder / name).parent for name in stale} - {folder}:
        with contextlib.suppress(OSError):
            emptied.rmdir()


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Ctrl-C between a move and the note of how to undo it would lose a file, so it waits."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    known = (getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, x))
    before = {x: handler for x in known if (handler := signal.getsignal(x)) is not None}
    caught: list[int] = []
    for each in before:
        signal.signal(each, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
        for number in caught[:1]:
            signal.raise_signal(number)


def _is_input(path: Path, inputs: Collection[Path]) -> bool:
    return path.exists() and any(x.exists() and path.samefile(x) for x in inputs)


def _make_folder(folder: Path, undo: contextlib.ExitStack) -> None:
    for path in reversed((folder, *folder.parents)):
        if not path.is_dir():
            path.mkdir()
            undo.callback(path.rmdir)
