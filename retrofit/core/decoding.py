"""Turn a user's file into text, and guess its Windows code page where it is not Unicode.

General detectors need running text, and take Depósito Cañada for Polish. Here a code page wins if
its reading of the words fits one language's letters.
"""

import codecs
import re
import unicodedata
from collections.abc import Mapping
from contextvars import ContextVar
from itertools import islice, pairwise
from pathlib import Path

from retrofit.core import size_limits
from retrofit.core.errors import InputError, file_error, line_error, suggest

# The accented letters of the languages that use each page. Earlier pages win a tie.
_LATIN = {
    "cp1252": "áàâãçéêíóôõúü áéíóúüñ àâæçéèêëîïôœùûü äöüßé àèéìíòóù æøåé åäöé àçéèíïòóúü "
    "áéíóúýþðæö",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "âçğıîöşûü",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž äöõüšž",
}
_SCRIPTS = {
    "cp1251": "CYRILLIC",
    "cp1253": "GREEK",
    "gb18030": "CJK",
    "cp932": "CJK HIRAGANA KATAKANA",
    "cp949": "HANGUL",
    "cp950": "CJK",
}
PAGES = (*_LATIN, *_SCRIPTS, "cp1255", "cp1256", "cp874", "cp850")

# The second byte of a Japanese character may be a sign in ASCII.
_HIGH = rb"[\x81-\x9f][@\[-`{-~]|[\x80-\xff]"
_WORD = re.compile(rb"[A-Za-z]{0,30}(?:%s)(?:%s|[A-Za-z]){0,60}" % (_HIGH, _HIGH))
_SIGNS = re.compile(
    r"(?<![^\W\d_]{3})[²³]|(?<![^\W\d_]{2})[°ºª]|[№’–—\xa0´]|"  # noqa: RUF001
    r"(?<![^\W\d_])[µØ€£“‘«§±·½¼¾×©]|[”»®™…](?![^\W\d_])"  # noqa: RUF001
)
# Spellings that no Western language has, and that other pages' letters turn into.
_UNSPELT = re.compile(
    r"^è\w|è[aeiouy]|[ìò]\w|ù\w|õ(?!e)|ã(?![oesi]|$)|(?<![aeiou])ñ|ñ(?![aeiouáéíóú])|\wþ|^[ýð]|þ[ei]",
    re.I,
)
_SAMPLE_SIZE = 2000


def guess_code_page(data: bytes) -> str:
    """Guess the code page of bytes that are not Unicode.

    >>> guess_code_page("Elevatória".encode("cp1252")), guess_code_page("Čerpadlo".encode("cp1250"))
    ('cp1252', 'cp1250')
    """
    lines = (x for x in data.splitlines() if not x.isascii())
    found = (x for line in islice(lines, _SAMPLE_SIZE) for x in _WORD.findall(line[:2000]))
    words = list(dict.fromkeys(found))[:_SAMPLE_SIZE]
    for page in sorted((*_LATIN, *_SCRIPTS), key=lambda page: _spelling_faults(words, page)):
        try:
            data.decode(page)
        except UnicodeError:
            continue
        return page
    return "latin-1"


def _spelling_faults(words: list[bytes], page: str) -> float:
    """Count the oddities in some words when they are read in one code page."""
    texts = [_SIGNS.sub(" ", word.decode(page, "replace")).split() for word in words]
    parts = [part for text in texts for part in text if not part.isascii()]
    cased = sum(bool(_has_odd_case(part)) for part in parts)
    if page in _SCRIPTS:
        return cased + sum(_script_faults(part, page) for part in parts)
    letters = [x.lower()[0] for part in parts for x in part if not x.isascii()]
    strange = min(
        sum(x not in own + "i" * (page == "cp1254") for x in letters)
        for own in _LATIN[page].split()
    )
    runs = sum(len(x) - 2 for part in parts for x in re.findall(r"[^\0-\x7f]{4,}", part))
    unspelt = sum(bool(_UNSPELT.search(part)) for part in parts) * (page == "cp1252")
    return cased + strange + runs + unspelt


def _has_odd_case(word: str) -> bool:
    """Tell whether an accented capital follows a small letter."""
    return any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(word))


def _script_faults(word: str, page: str) -> float:
    """Count the oddities of a word in a code page that is not for the Latin alphabet."""
    own, wide = tuple(_SCRIPTS[page].split()), page not in ("cp1251", "cp1253")
    letters = [x for x in word if not x.isascii()]
    faults = sum(not unicodedata.name(x, "").startswith(own) for x in letters)
    if wide:
        # Any two bytes are some character, so only the common ones count for a page.
        common = {"gb18030": "gb2312", "cp949": "euc_kr"}.get(page, page)
        faults += sum(len(x.encode(common, "ignore")) != 2 for x in letters)
    else:
        faults += len(re.findall("[ЂЃђѓЉЊЌЋЏљњќћџЅѕЈј]|^[ъыьЪЫЬς]|ς.", word))
    mixed = len(letters) < len(word) and not (wide and len(letters) > 1)
    return faults + 2 * mixed + 0.5 * (len(letters) < 2) + 0.1 * wide


# Where this is set, files come from it and not from the disk: their bytes, or why there are none.
BUNDLE: ContextVar[Mapping[str, bytes | InputError] | None] = ContextVar("bundle", default=None)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAVE = "Save it as UTF-8 text."
_NOT_TEXT = (
    (b"<EPANET", "For a .net project, use File > Export > Network in EPANET."),
    ((b"PK\3\4", b"\xd0\xcf\x11\xe0"), "It is an Office file or an archive. Save it as text."),
    (b"\x1f\x8b", "It is compressed. Unpack it first."),
    (b"%PDF", "It is a PDF. Copy its figures into a text file."),
)


def read_bytes(path: Path, most: int = size_limits.FILE_BYTES) -> bytes:
    """Read a file of at most `most` bytes, or raise an InputError that says what is wrong."""
    if (bundle := BUNDLE.get()) is not None:
        if isinstance(data := bundle[path.as_posix()], InputError):
            raise data
        return data
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            # A device or a pipe has no size, and may have no end.
            data = b"" if size > most else file.read() if size else file.read(most + 1)
    except FileNotFoundError:
        nearby = [p.name for p in path.parent.glob("*") if p.suffix.lower() == path.suffix.lower()]
        hint = suggest(path.name, nearby, f"{path.suffix} files there") if nearby else ""
        raise file_error(path, f"no such file. {hint or 'Check the path.'}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise file_error(path, f"cannot be read ({reason}). Name a readable file.") from None
    if max(size, len(data)) > most:
        fix = "Check that it is the right file, or cut it down."
        raise file_error(path, f"it is larger than the limit of {most // 2**20} MB. {fix}")
    return data


def read_text(
    path: Path, encoding: str | None = None, most: int = size_limits.FILE_BYTES
) -> tuple[str, str]:
    """Read a text file, and return its text and the encoding that it was in."""
    return decode(path, read_bytes(path, most), encoding)


def decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return a file's text without its byte-order mark, and the encoding that it was in.

    A mark outranks `encoding`, since an editor may have saved the file again.
    """
    for start, fix in _NOT_TEXT:
        if data[:16].lstrip(b"\x06\x08\x09").startswith(start):
            raise file_error(path, f"this is not a text file. {fix}")
    named = _codec(path, encoding) if encoding else None
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
        marked = "utf-8" if _is_utf8(data) else None
    encoding = marked or named or _detect_encoding(data)
    if not (marked or named or encoding.startswith("utf")) and (mended := _mend_mixed_lines(data)):
        data, encoding = mended, "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        fix = "Name its own encoding, or leave that out." if encoding == named else _SAVE
        raise line_error(path, line, f"cannot be read as {encoding}. {fix}") from None
    # DOS editors end a file with Ctrl-Z, some programs pad it, and joined files keep their marks.
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise file_error(path, f"this is not a text file. {_SAVE}")
    return text, codecs.lookup(encoding).name


def _codec(path: Path, name: str) -> str:
    """Return Python's name for the encoding that a user has named."""
    spelt = {"ansi": "cp1252", "unicode": "utf-16"}.get(name.strip().lower(), name.strip())
    try:
        # Python's codecs also hold escapes and ciphers, in which no file is saved.
        sample = "[a] \\u; +1.\n"
        found = codecs.lookup(spelt).name
        if found.startswith(("utf-8", "utf-16", "utf-32")) or (
            sample.encode(spelt) == sample.encode() and "escape" not in found and found != "idna"
        ):
            return found
    except (LookupError, ValueError):
        pass
    raise file_error(
        path,
        f'"{name}" is not an encoding that can be read. Use one such as utf-8, cp1252 '
        "(Western), cp1250 (Central European) or cp1251 (Cyrillic).",
    )


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeError:
        return False


def _mend_mixed_lines(data: bytes) -> bytes | None:
    """Convert the stray lines of a file that is mostly UTF-8. Return None for any other file."""
    lines = data.splitlines(keepends=True)
    odd = [x for x in lines if not _is_utf8(x)]
    if 2 * len(odd) > sum(not x.isascii() for x in lines):
        return None
    page = guess_code_page(b"".join(odd))
    return b"".join(x if _is_utf8(x) else x.decode(page, "replace").encode() for x in lines)


def _detect_encoding(data: bytes) -> str:
    head = data[:200]
    for zeros, name in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.5 * len(zeros):
            return name
    return "utf-8" if _is_utf8(data) else guess_code_page(data)
