"""The one place where users' files become text."""

import codecs
from collections.abc import Mapping
from contextvars import ContextVar
from pathlib import Path

from retrofit.errors import InputError, suggest

# Where this is set, files come from it and not from the disk: their bytes, or why there are none.
BUNDLE: ContextVar[Mapping[str, bytes | InputError] | None] = ContextVar("bundle", default=None)


def read_bytes(path: Path) -> bytes:
    if (bundle := BUNDLE.get()) is not None:
        if isinstance(data := bundle[path.as_posix()], InputError):
            raise data
        return data
    try:
        return path.read_bytes()
    except FileNotFoundError:
        nearby = [p.name for p in path.parent.glob("*") if p.suffix.lower() == path.suffix.lower()]
        hint = suggest(path.name, nearby, f"{path.suffix} files there") if nearby else ""
        raise InputError(f"{path}: no such file. {hint or 'Check the path.'}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Name a readable file.") from None


def read_text(path: Path, encoding: str | None = None) -> tuple[str, str]:
    """A file's text without its byte-order mark, and the encoding that it was in."""
    data = read_bytes(path)
    encoding = encoding or _detect(data)
    try:
        text = data.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"{path}: cannot be read as {encoding} ({error}). Save it as UTF-8 text."
        ) from None
    # DOS editors end a file with Ctrl-Z, and some programs pad it with zeros.
    text = text.removeprefix("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(
            f"{path}: this is not a text file. For a .net project, use File > Export > Network "
            "in EPANET; otherwise save it as UTF-8 text."
        )
    return text, codecs.lookup(encoding).name


def _detect(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = data[:200]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return name
    for name in ("utf-8", "cp1252"):
        try:
            data.decode(name)
        except UnicodeError:
            continue
        return name
    return "latin-1"
