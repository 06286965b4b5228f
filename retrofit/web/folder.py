"""Keep to the project's folder: find, list and write its files, and hold the app's own records."""

import contextlib
import filecmp
import itertools
import json
import os
import re
import secrets
import shutil
import sqlite3
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from retrofit.web.refusals import Document, RefusalError

FORMAT = 1
RESULTS = "results"
_OWN = ".retrofit"
_TABLES = (
    ".csv",
    ".tsv",
    ".txt",
    ".dat",
    ".log",
    ".json",
    ".xls",
    ".xlsx",
    ".xlsm",
    ".xlsb",
    ".ods",
)
KINDS = {".toml": "study", ".inp": "model"} | dict.fromkeys(_TABLES, "table")
_MOST_LOOKED_AT = 2000  # The list is made for each state, and the folder may be a whole home.
_LONGEST_NAME_BYTES = 200
# What Windows forbids is refused everywhere, so that a project can be copied to it.
_BAD_NAME = re.compile(
    r'[\x00-\x1f\x7f\ud800-\udfff<>:"/\\|?*]|^[.~ ]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)',
    re.I,
)


class ProjectFolder:
    """The folder that the app works in. One app at a time has it, until `close`."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.own = self.root / _OWN
        try:
            self.own.mkdir(exist_ok=True)
            (self.own / ".gitignore").write_text("*\n")
            # SQLite's lock works on every system, and ends with the process that holds it.
            self._lock = sqlite3.connect(self.own / "lock", timeout=0, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            raise self._cannot_write(error) from None
        try:
            self._lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            self._lock.close()
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise self._cannot_write(error) from None
            raise RefusalError(
                "Another app is open on {folder}. Use the address that it printed, or end it.",
                folder=self.root,
            ) from None
        for unfinished in self.own.glob("*.part"):
            unfinished.unlink()

    def close(self) -> None:
        """Let another app have the folder."""
        self._lock.close()

    def _cannot_write(self, error: Exception) -> RefusalError:
        return RefusalError(
            "The app keeps its work in {folder}, and cannot write there ({error}). Copy the "
            "files to a folder of your own, and start it there.",
            folder=self.root,
            error=error,
        )

    def holds(self, path: Path) -> bool:
        """Tell whether a path is in the folder, with its links followed, and is not hidden."""
        # Windows would call another machine to follow a path that starts with two slashes.
        if "\0" in str(path) or path.anchor != self.root.anchor:
            return False
        real = Path(os.path.realpath(path))
        if not real.is_relative_to(self.root):
            return False
        return not any(x.startswith(".") for x in real.relative_to(self.root).parts)

    def find(self, name: str) -> Path:
        """Return the file that the browser names."""
        path = Path(os.path.normpath(self.root / name))
        is_ours = path.is_relative_to(self.root) and self.holds(path)
        if not (is_ours and os.path.isfile(path)):  # noqa: PTH113 (never raises)
            raise RefusalError('The project\'s folder has no file "{name}".', 404, name=name)
        return path

    def name_of(self, path: Path) -> str:
        """Return a file's path from the folder, as the browser names it."""
        return path.relative_to(self.root).as_posix()

    def files(self) -> list[Document]:
        """List the studies, models and tables, from the top down. Results are left out."""
        found = []
        for entry in itertools.islice(self._entries(), _MOST_LOOKED_AT):
            path = Path(entry.path)
            if (kind := KINDS.get(path.suffix.lower())) and entry.name.isprintable():
                with contextlib.suppress(OSError):
                    if entry.is_file() and (not entry.is_symlink() or self.holds(path)):
                        found.append({"path": self.name_of(path), "kind": kind})
        return sorted(found, key=lambda x: (x["path"].count("/"), x["path"].casefold()))

    def _entries(self) -> Iterator[os.DirEntry[str]]:
        waiting = deque([self.root])
        while waiting:
            with contextlib.suppress(OSError), os.scandir(waiting.popleft()) as entries:
                for entry in (x for x in entries if not x.name.startswith(".")):
                    yield entry
                    is_results = Path(entry.path) == self.root / RESULTS
                    if entry.is_dir(follow_symlinks=False) and not is_results:
                        waiting.append(Path(entry.path))

    @contextlib.contextmanager
    def unfinished_file(self) -> Iterator[Path]:
        """Give a hidden path at which to write a file before it is put in place."""
        path = self.own / f"{secrets.token_hex(8)}.part"
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def write(self, path: Path, data: bytes) -> None:
        """Write a file whole or not at all. One that is there keeps its rights, and its link."""
        path = path.resolve()
        if path.exists() and not os.access(path, os.W_OK):
            raise RefusalError("{name} is read-only. Allow it to be written.", name=path.name)
        with self.unfinished_file() as new:
            with new.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, new)
            new.replace(path)

    def add(self, finished: Path, wanted: Path) -> Path:
        """Move a file in under a name that is free, unless the same file is there already."""
        for path in numbered(wanted):
            if not os.path.lexists(path):
                return finished.rename(path)
            if self.holds(path) and path.is_file() and filecmp.cmp(path, finished, shallow=False):
                return path
        raise AssertionError("The names have no end.")

    def read_record(self, name: str) -> Document:
        """Read one of the app's own records. One that is damaged is moved aside, and is empty."""
        path = self.own / f"{name}.json"
        try:
            record = dict(json.loads(path.read_bytes()))
            is_later = record.pop("format") > FORMAT
        except FileNotFoundError:
            return {}
        except (ValueError, TypeError, KeyError):
            path.replace(free_name(path.with_suffix(".damaged")))
            return {}
        if is_later:
            raise RefusalError("{path} is from a later Retrofit. Upgrade Retrofit.", path=path)
        return record

    def write_record(self, name: str, record: Document) -> None:
        """Write one of the app's own records."""
        path = self.own / f"{name}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        self.write(path, json.dumps({"format": FORMAT} | record).encode())


def checked_name(name: str) -> str:
    """Return the name for a new file, if every system can hold it."""
    if not name or _BAD_NAME.search(name) or len(name.encode()) > _LONGEST_NAME_BYTES:
        raise RefusalError(
            '"{name}" cannot be a file\'s name. Give a short one that starts with a letter or a '
            'digit, and has none of / \\ : * ? " < > |.',
            name=name,
        )
    return name


def numbered(path: Path) -> Iterator[Path]:
    """Yield a path, and then the same with -2, -3 and so on after its name."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))


def free_name(path: Path) -> Path:
    """Return this path, or the first numbered one that no file has."""
    return next(x for x in numbered(path) if not os.path.lexists(x))
