"""Find which columns of a historian's export hold times, tags, values, units and quality."""

import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import PurePath

from retrofit.tables.grid import TableColumn, find_column, fold_case
from retrofit.tables.layout import split_header
from retrofit.tables.time_columns import holds_timestamps, time_columns

_TAG = (
    r"tag ?(name|path)|(tag|point|item|signal|sensor|variable|object)( ?(name|id))?"
    r"|(full|var)? ?name|path|field|id|ponto|vari[aá]vel|se[ñn]al"
)
_VALUE = (
    r"(v|var|float|int|raw|formatted|string) ?value|value( as real)?|val|valor|wert|valeur|reading"
)
_QUALITY = r"(opc ?|data ?)?quality( ?(code|desc|flag))?|qualidade|calidad|data ?integrity|validity"
_FLAG = r"(is ?)?questionable|is ?good|good|status|flag"
_UNIT = r"(eng(ineering)? ?)?units?( ?abbreviation)?|uom|eu|unidade?"
_OF_QUALITY = re.compile(rf"(.*?)[ _.:/(\[]*(?:{_QUALITY}|(?<=[_.])q|qual)[)\]]?(?:\.\d+)?", re.I)


def split_tag(tag: str) -> tuple[str, str | None]:
    """Split a tag into its name and its unit. A last letter, or iFIX's field F_CV, is no unit.

    >>> split_tag("P1_flow_m3h"), split_tag("P_A"), split_tag("FIX.LT1.F_CV")
    (('P1_flow', 'm3/h'), ('P_A', None), ('FIX.LT1', None))
    """
    tag = re.sub(r"(?i)\.[FA]_CV$", "", tag)
    return (tag, None) if re.search(r"(?i)_[hsva]$|[ _]cv$", tag) else split_header(tag)


@dataclass(frozen=True)
class ValueColumns:
    """The places of the columns that give one tag's readings or, with `tag`, those of many.

    Each row's value is in the first of `values` that is not empty.
    """

    name: str
    times: tuple[int, ...]
    values: tuple[int, ...]
    quality: tuple[int, ...] = ()
    tag: int | None = None
    unit: int | None = None


def find_layout(
    columns: list[TableColumn], time: tuple[str, ...], tag: str | None, value: str | None
) -> list[ValueColumns]:
    """Find the layout from the headers, unless the columns of time, tag or value are named."""
    timing = [find_column(columns, name) for name in time]
    timing = (
        timing or [x for x in columns if x.header.lower() == "t_stamp"] or time_columns(columns)
    )
    times = tuple(map(columns.index, timing))

    def headed(pattern: str, given: str | None = None) -> tuple[int, ...]:
        if given:
            return (columns.index(find_column(columns, given)),)
        names = (fold_case(x.name.replace("_", " ").strip()) for x in columns)
        return tuple(i for i, x in enumerate(names) if re.fullmatch(pattern, x) and i not in times)

    tags = headed(r"tag ?(name|path)?", tag) or headed(_TAG)
    values = headed(_VALUE, value)
    if not values and (tag or (tags and len(columns) == len(times) + 2)):
        values = tuple(i for i in range(len(columns)) if i not in (*times, *tags))
        if len(values) != 1:
            raise columns[tags[0]].error("Name the column of its readings as `value`.")
    if not values or (not tags and len(values) > 1):
        return _wide_layout(columns, times, bool(time))
    quality = (*(headed(r"opc ?quality") or headed(_QUALITY))[:1], *headed(_FLAG))
    unit = next(iter(headed(_UNIT)), None)
    # A file with no column of tags holds one tag, and is named after it.
    name = PurePath(columns[0].file).stem
    return [ValueColumns(name, times, values, quality, next(iter(tags), None), unit)]


def _wide_layout(
    columns: list[TableColumn], times: tuple[int, ...], time_given: bool
) -> list[ValueColumns]:
    """Take each column for a tag, with the quality and the times that stand beside it."""
    clocked = [] if time_given else [i for i, x in enumerate(columns) if ":" in x.cells[0]]
    stamps = [i for i in clocked if holds_timestamps(columns[i])]
    # Tags that are logged on change may each have a column of times to their left.
    own_times = len(stamps) > 1 and all(b - a > 1 for a, b in pairwise(stamps))
    places = {fold_case(y): i for i, x in enumerate(columns) for y in (x.name, x.header)}
    rated = {
        i: places.get(fold_case(match[1]), i - 1)
        for i, x in enumerate(columns)
        if (match := _OF_QUALITY.fullmatch(x.header))
        and (fold_case(match[1]) in places or "qual" in x.header.lower())
    }
    found = []
    for i, column in enumerate(columns):
        if own_times and i in stamps:
            times = (i,)
        elif column.header and i not in (*times, *stamps, *rated):
            quality = tuple(flags for flags, owner in rated.items() if owner == i)
            found.append(ValueColumns(column.header, times, (i,), quality))
    return found
