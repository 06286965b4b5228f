"""Find a sheet's header and readings among its titles, totals and notes, and split off units."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import zip_longest

from retrofit.core.units import is_spelt, split_absolute
from retrofit.tables.text import MISSING, Row

Cells = Sequence[str]
HeaderTest = Callable[[Cells], bool]

VALUE = re.compile(
    r"\(?[A-Z]{0,2}[$€£]? ?[-+−]?[.,]?\d(?<![A-Z]\d)(?<![A-Z] \d)(?<![A-Z][-+.,]\d)"
    r"|[^\W\d]{2,13}\.?,? (\d|[^\W\d]{3,9} \d).*\d{4}"
)
_LOOKED_AT = 500
_MOST_ASIDES = 15  # rows, above or below a table
_TOTAL = r"(?:(?:grand|sub)[ -]?)?(?:totals?|totais|totales|sum|soma|suma|summe|gesamt)"
_SUBTOTAL = re.compile(rf"(?:\S+ )?(?<![^\W\d] ){_TOTAL}(?: geral| general)?:?", re.I)
_STATISTIC = re.compile(
    rf"(?:{_TOTAL}|average|avg|mean|median|m[eé]di[ao]|promedio|mittelwert|smp|count|std ?dev"
    r"|number of values|m[ií]n(?:imum|imo)?|m[aá]x(?:imum|imo)?)[.:]?",
    re.I,
)
_FOOTNOTE = re.compile(r"\(?\d{1,7}\)? [^\W\d]{3,} [^\W\d]{2}")
_OF_LABELS = re.compile(r"(?i)point|pt|no?\.?|#|id|test|p[ou]nto|item|run|reading")

_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*([^()\[\]]+?(?:\((?:a|g|abs)\))?)\s*[)\]]")
_UNITS = {"m", "mca", "ft", "psi", "bar", "kpa", "h", "min", "s", "mm", "rpm", "hz", "%"}
_UNITS |= {"m3/h", "m3/s", "l/s", "l/min", "gpm", "mgd", "cfs", "lps", "kw", "hp", "cv"}
_UNITS |= {"m3/d", "m3/hr", "m.c.a.", "kgf/cm2", "psig", "feet", "psia", "bara", "barg"}
_AMOUNTS = {"m3", "gal", "kwh"}
_IN_NAMES = {"m3h": "m3/h", "m3_h": "m3/h", "m3s": "m3/s", "m3_s": "m3/s", "l_s": "L/s"}
_IN_NAMES |= {"ls": "L/s", "pct": "%", "percent": "%"}
_SUFFIXED = re.compile(
    rf"(.+?)(?:[ _,]+({'|'.join(map(re.escape, [*_UNITS - {'h', 's', 'min'}, *_IN_NAMES]))})"
    r"|_([hsva]))",
    re.I,
)
# What loggers add after the unit.
_TRAILER = re.compile(r"(?i)(?<=[)\]])\s*(avg|average|mean|m[eé]dia)\.?$|\s*\(LGR S/N[^)]*\)$")


def find_table(rows: list[Row], is_header: HeaderTest | None) -> tuple[Cells, list[Row]] | None:
    """Find a sheet's header and its rows of readings, or return None if it has none.

    `is_header` recognises a header by its names, for tables whose rows need not be full.
    """
    top = [cells for _, cells in rows[:_LOOKED_AT]]
    value_columns = _value_columns(top)
    at = next((i for i, x in enumerate(top) if is_header(x)), None) if is_header else None
    if (at := _find_header(top, value_columns) if at is None else at) is None:
        return None
    header: Cells = top[at]
    first = at + 1
    wide = any(sum(map(bool, cells)) > 1 for cells in top[first:])
    while first < len(top) and _is_units_or_statistics(top[first], wide, value_columns):
        header = _with_units(header, top[first]) if _has_units(top[first]) else header
        first += 1
    repeats = top[at:first]
    body = [x for x in rows[first:] if x[1] not in repeats and not _is_subtotal(x[1])]
    keys = [i for i in value_columns if not _OF_LABELS.fullmatch("".join(header[i : i + 1]))]
    for _ in range(_MOST_ASIDES):
        if body and _is_footer(body, keys, wide):
            body.pop()
    return (header, body) if body and any(header) else None


def has_values(rows: list[Row]) -> bool:
    """Tell whether any of a sheet's first rows holds a number or a date."""
    return bool(_value_columns([cells for _, cells in rows[:_LOOKED_AT]]))


def _value_columns(top: list[tuple[str, ...]]) -> list[int]:
    """List the columns that usually hold values."""
    counts = Counter(i for cells in top for i, x in enumerate(cells) if VALUE.match(x))
    return sorted(i for i, count in counts.items() if 2 * count >= max(counts.values()))


def _cells_at(cells: Cells, columns: Sequence[int]) -> list[str]:
    return [cells[i] if i < len(cells) else "" for i in columns]


def _is_words(cells: Cells, usual: list[int]) -> bool:
    return not any(VALUE.match(x) or x.lower() in MISSING for x in _cells_at(cells, usual))


def _find_header(top: list[tuple[str, ...]], usual: list[int]) -> int | None:
    """Find the header's row. It may hold numbers, but not in the first column of values."""
    value_rows = [
        i
        for i, cells in enumerate(top if usual else ())
        if VALUE.match(cell := _cells_at(cells, usual)[0])
        and not (sum(map(bool, cells)) == 1 and re.search(r"[^\W\d]{4}", cell))
    ]
    if not value_rows:
        return None
    first, wide = value_rows[0], sum(map(bool, top[value_rows[-1]])) > 1 or len(usual) > 1
    # A title may hold a date or a figure.
    for i in range(first, min(first + _MOST_ASIDES, len(top))):
        before = sum(x < i for x in value_rows)
        named = _is_words(top[i], usual) and not _is_units_or_statistics(top[i], wide, usual)
        if named and top[i] not in top[:first] and before <= 4 and 2 * before < len(value_rows):
            first = value_rows[before]
    above = [i for i in range(first) if sum(map(bool, top[i])) > wide]
    names = [i for i in above if not _is_units_or_statistics(top[i], wide, usual)] or above
    # A header such as "Date, kWh, m3" looks like units, but a title does not reach its last column.
    if names and all(_cells_at(top[above[-1]], usual)) and not any(top[names[-1]][usual[-1] :]):
        return above[-1]
    # The first reading may have a word, such as "Shut-off", where the others have a number.
    if len(names) > 1 and usual[1:] and all(map(VALUE.match, _cells_at(top[names[-1]], usual[1:]))):
        other = top[names[-2]]
        if _is_words(other, usual) and any(split_header(x)[1] for x in other):
            return names[-2]
    return names[-1] if names else None


def _has_units(cells: Cells) -> bool:
    # "H" heads a column of heads, and a row of units holds no numbers.
    words = [x.strip("()[]") for x in cells]
    known = (is_unit_text(x) for x in words[len(words) > 1 :] if x.lower() != "h")
    return any(known) and not any(re.match(r"[-+−]?[.,]?\d(?!/min)", x) for x in cells)


def _is_units_or_statistics(cells: Cells, wide: bool, usual: list[int]) -> bool:
    """Tell whether a row between the header and the readings holds units or statistics."""
    at, label = next((i, x) for i, x in enumerate(cells) if x)
    return _has_units(cells) or (wide and at in usual and bool(_STATISTIC.fullmatch(label)))


def _with_units(names: Cells, units: Cells) -> Cells:
    named = zip_longest(names, (x.strip("()[]-–") for x in units), fillvalue="")
    return [f"{x} ({unit})" if x and unit and x[-1] not in ")]" else x for x, unit in named]


def _is_subtotal(cells: Cells) -> bool:
    """Tell whether a row is a total. One that has a time is a reading, whatever its label."""
    label = cells[0] or next(filter(None, cells))
    if label[-1].isdigit() or not _SUBTOTAL.fullmatch(label):
        return False
    return not any(":" in x and VALUE.match(x) for x in cells)


def _is_footer(body: list[Row], keys: list[int], wide: bool) -> bool:
    """Tell whether the last row is a note or a statistic, and not a reading."""
    cells = body[-1][1]
    at, label = next((i, x) for i, x in enumerate(cells) if x)
    if _FOOTNOTE.match(label):
        return True
    if VALUE.match(label) or label.lower() in MISSING or re.match(r"(?i)[-+]?inf", label):
        return False
    if at in keys and not re.search(r"\d", label[:12]):
        # A word where the time or the flow should be. One column alone may end in a bad reading.
        return wide or " " in label
    if _STATISTIC.fullmatch(label):
        return len(body) < 2 or body[-2][1][at : at + 1] != (label,)
    return wide and not any(map(VALUE.match, cells))


def split_header(header: str) -> tuple[str, str | None]:
    """Split a header into its name and its unit, which is None if it gives none.

    >>> split_header("Flow [L/s]"), split_header("flow_m3h"), split_header("Pump A")
    (('Flow', 'L/s'), ('flow', 'm3/h'), ('Pump A', None))
    """
    short = _TRAILER.sub("", header) if len(header) < 300 else ""
    if match := _BRACKETED.fullmatch(short):
        return match[1], match[2]
    if match := _SUFFIXED.fullmatch(short):
        unit = match[2] or match[3]
        return match[1], _IN_NAMES.get(unit.lower(), unit)
    return header, None


def is_unit_text(text: str) -> bool:
    """Tell whether a cell holds only a unit, as in a row of units under a header."""
    priced = re.fullmatch(r"(?i)[^\s(\[]{1,9}/[km]wh", text) and not text.lower().startswith("pr")
    known = text.lower() in _UNITS or text.lower() in _AMOUNTS or split_absolute(text)[1]
    return known or bool(priced) or ("/" in text and is_spelt(text))
