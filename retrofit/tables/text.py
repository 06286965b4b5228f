"""Split a text file into rows of cells, whatever separates them."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from string import digits

import numpy as np
from numpy.typing import NDArray

from retrofit.core import size_limits
from retrofit.core.arrays import Indices
from retrofit.core.errors import file_error, line_error

Row = tuple[int, tuple[str, ...]]  # the line's number, and its cells

# A spreadsheet's errors, as it writes them in English, Portuguese, Spanish, German and French.
_ERROR_NAMES = "div/0! value! num! ref! name? null! spill! calc! valor! núm! nome? nulo! ¡div/0! "
_ERROR_NAMES += "¡valor! ¡num! ¡ref! ¿nombre? wert! zahl! bezug! valeur! nombre! nom? error!"
ERRORS = {f"#{x}" for x in _ERROR_NAMES.split()} | {f"err:{x}" for x in range(501, 541)}
ERRORS |= {"#" * x for x in range(3, 30)}  # a column that was too narrow
NOT_A_NUMBER = {"nan", "-nan"} | ERRORS
MISSING = {"", "-", "--", "---", "----", "—", "–", "na", "n/a", "n/d", "null", "none", "nat"}
MISSING |= {"#n/a", "#n/d", "#nv"} | NOT_A_NUMBER

_RAISED = re.compile(r"(?<=\d)(?=[⁰¹²³⁴-⁹₀-₉])")
_MIXED_NUMBER = re.compile(r"(?<=\d)(?=[¼-¾⅐-⅞])")


class RespeltText(str):
    """Text in plain characters, which remembers how it was typed."""

    typed: str


def as_typed(cell: str) -> str:
    """Return a cell as its file spells it."""
    return cell.typed if isinstance(cell, RespeltText) else cell


def is_filled(cells: tuple[str, ...]) -> bool:
    """Tell whether a row has content. A rule that is drawn round a table has none."""
    return bool("".join(cells).strip("-—=_`"))


def normalise(text: str) -> str:
    """Replace unusual spaces and digits, and keep a footnote's mark apart from its number.

    >>> normalise("m³/h"), normalise("78¹"), as_typed(normalise("Nº 2"))
    ('m3/h', '78^1', 'Nº 2')
    """
    if text.isascii():
        return text
    plain = unicodedata.normalize("NFKC", _MIXED_NUMBER.sub(" ", _RAISED.sub("^", text)))
    plain = plain.replace("\u200b", "").replace("’", "'")  # noqa: RUF001
    if plain == text:
        return text
    respelt = RespeltText(plain)
    respelt.typed = text
    return respelt


_LOOKED_AT = 500
_LONG, _FOOT = 5000, 50  # lines: of a long file, and at its end, where notes may be
_ENDS_OF_A_TIME = (*digits, "Z", "AM", "PM")
_MOST_LINES_IN_A_CELL = 12
_LAST = "\0"  # no text holds it, so a quote that is never closed takes it in
_STATED = re.compile(r'"?sep=([^\w\s"]|\t)"?[,;\t]*\s*', re.I)
_COMMENT_LINE = re.compile(r"\s*#(?![\d,;\tN]|[^\s,;]+[!?][,;\t])")
_WORD = re.compile(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+")


def _split_lines(path: Path, text: str) -> list[str]:
    """Split a text into lines, however they end."""
    if max(text.count("\n"), text.count("\r")) > size_limits.TABLE_ROWS:
        raise file_error(
            path,
            f"it has more than the limit of {size_limits.TABLE_ROWS:,} rows. "
            "Log less often, or give a shorter period.",
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def split_rows(path: Path, text: str) -> tuple[list[Row], str]:
    """Split a text into rows, and return them with the separator.

    The separator is "" where spaces part the cells, or there is one column.
    """
    typed = _split_lines(path, text)
    lines = typed if text.isascii() else list(map(normalise, typed))
    if stated := _STATED.fullmatch(lines[0]):
        lines[0] = ""
    sample = [x for x in lines[:_LOOKED_AT] if x.strip() and not _COMMENT_LINE.match(x)]
    separator = stated[1] if stated else _separator(sample)
    found = (
        _split_at_separator(path, lines, separator)
        if separator
        else _split_at_spaces(path, lines, sample)
    )
    rows = list[Row]()
    numbered = False
    for row in found:
        first = row[1][0] if row[1] else ""
        if first[:1].isdigit():
            numbered = True
        elif not is_filled(row[1]) or (_is_comment(first) and _is_comment_row(row, rows, numbered)):
            continue
        line = lines[row[0] - 1]
        rows.append(_with_typed_cells(row, line, separator) if type(line) is RespeltText else row)
    if not rows:
        raise file_error(path, "the table is empty. Give a header and rows of values.")
    return rows, separator


@dataclass(frozen=True, eq=False)
class PlainRows:
    """The columns of some lines that hold nothing but readings."""

    lines: range
    columns: list[list[str]]


def split_long(path: Path, text: str) -> tuple[list[Row], str, PlainRows | None]:
    """Split a text as `split_rows` does, but set apart the middle of a long one if it is plain.

    That middle is split a column at a time, which is far quicker. Plain rows are left on both
    sides of it, so the table's layout shows without it.
    """
    lines = _split_lines(path, text)
    start, stop = 2 * _LOOKED_AT, len(lines) - _FOOT
    # Quotes may join lines into one row.
    if len(lines) > _LONG and '"' not in "".join(lines[_LOOKED_AT:]):
        rows, separator = split_rows(path, "\n".join(lines[:start] + lines[stop:]))
        if separator and (columns := _plain_columns(lines[_LOOKED_AT : stop + 1], separator)):
            rows = [(line + (stop - start) * (line > start), cells) for line, cells in rows]
            middle = [x[start - _LOOKED_AT : -1] for x in columns]
            return rows, separator, PlainRows(range(start + 1, stop + 1), middle)
    return *split_rows(path, text), None


def _plain_columns(lines: list[str], separator: str) -> list[list[str]] | None:
    """Return the columns of ASCII lines that all have as many cells, and a time or number first."""
    if not (text := "\n".join(lines) + "\n").isascii():
        return None
    data, width = np.frombuffer(text.encode(), np.uint8), lines[0].count(separator) + 1
    ends = np.flatnonzero((data == ord(separator)) | (data == ord("\n")))
    if len(ends) != width * len(lines) or (data[ends[width - 1 :: width]] != ord("\n")).any():
        return None
    starts = np.append(0, ends[:-1] + 1)
    columns = [_cells(text, data, starts[i::width], ends[i::width]) for i in range(width)]
    is_plain = all(x.endswith(_ENDS_OF_A_TIME) and x[0] in digits for x in columns[0])
    return columns if is_plain else None


def _cells(text: str, data: NDArray[np.uint8], starts: Indices, ends: Indices) -> list[str]:
    """Cut a column's cells out of a text, whose bytes are `data`."""
    sizes = ends - starts
    if sizes.max() > 8:
        return [text[a:b].strip() for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]
    # Readings repeat. Eight bytes sort quickly as one number, so each different cell is cut once.
    packed = np.zeros((len(starts), 8), np.uint8)
    for i in range(sizes.max()):
        packed[:, i] = data.take(starts + i, mode="clip") * (sizes > i)
    different, places = np.unique(packed.view(np.uint64).ravel(), return_inverse=True)
    names = [x.decode().strip() for x in different.view("S8").tolist()]
    cells: list[str] = np.array(names, object)[places].tolist()
    return cells


def _with_typed_cells(row: Row, line: str, separator: str) -> Row:
    """Let each cell of a line that was respelt remember how it was typed."""
    text = as_typed(line)
    try:
        parts = next(csv.reader([text], delimiter=separator)) if separator else text.split("  ")
    except csv.Error:
        return row
    respelt = {x: x for x in (normalise(part.strip()) for part in parts)}
    return row[0], tuple(respelt.get(cell, cell) for cell in row[1])


def _is_comment(text: str) -> bool:
    return text[:1] == "#" and text.lower() not in MISSING


def _is_comment_row(row: Row, before: list[Row], numbered: bool) -> bool:
    """Tell whether a row that starts with # is a comment, and not a header or "pump #2"."""
    cells = row[1]
    named = re.match(r"#\d+(?![\d.:/-])|#$", cells[0]) and not numbered
    return len(cells) == 1 or bool(before and not named)


def _separator(lines: list[str]) -> str:
    """Find the separator that most lines have. A comma comes last, as it may mark decimals."""
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in lines]
    # A short table may have more lines of titles or notes than of values.
    values = [x for x in unquoted if 2 * sum(map(str.isdigit, x)) > sum(map(str.isalpha, x))]
    for sample in (unquoted, values):
        for mark in "\t;|,":
            if 2 * sum(mark in line for line in sample) > len(sample):
                in_header = any(mark in x for x in unquoted if re.search(r"[^\W\d]{2}|^[^\W\d]", x))
                headless = not any(re.search(r"[^\W\deE]", x) for x in unquoted)
                # Commas in the values alone are decimal marks.
                return mark if mark != "," or in_header or headless else ""
    return ""


def _split_at_separator(path: Path, lines: list[str], separator: str) -> Iterator[Row]:
    """Split lines at a separator, allowing for cells in quotes."""
    if not any('"' in line for line in lines):
        parted = (tuple(map(str.strip, line.split(separator))) for line in lines)
        yield from enumerate(parted, 1)
        return
    ended = chain((line + "\n" for line in lines), [_LAST])
    reader, last = csv.reader(ended, delimiter=separator, skipinitialspace=True), 0
    try:
        for cells in reader:
            if reader.line_num > last + 1:
                if reader.line_num > min(last + _MOST_LINES_IN_A_CELL, len(lines)):
                    raise csv.Error
                cells = [" ".join(cell.split()) for cell in cells]
            if (last := reader.line_num) <= len(lines):
                yield last, tuple(map(str.strip, cells))
    except csv.Error:
        raise line_error(
            path, last + 1, 'a cell runs on from here. Close its quote ("), or delete it.'
        ) from None


def _split_at_spaces(path: Path, lines: list[str], sample: list[str]) -> Iterator[Row]:
    """Split lines that have no separator: aligned columns, words, or a single column."""
    lined_up = 2 * sum("  " in x.strip() for x in sample) > len(sample)
    several = 2 * sum(bool(re.search(r"\d +[-+.]?\d", x)) for x in sample) >= len(sample)
    width = 0
    for number, line in enumerate(map(str.strip, lines), 1):
        if lined_up:
            cells = re.split(" {2,}", line)
        elif several:
            cells = _WORD.findall(line)
        else:
            cells = [line]
        # With nothing to mark an empty cell, a short row's values could be in any column.
        if len(cells) > 1 and re.fullmatch(r"[-+]?[\d.,]+", cells[-1]):
            if len(cells) < width:
                raise line_error(
                    path,
                    number,
                    "a value is missing, and spaces do not show which. "
                    'Put "-" in its place, or part the columns with commas.',
                )
            width = len(cells) if line[:1].isdigit() else 0
        yield number, tuple(cell.strip('"') for cell in cells)
