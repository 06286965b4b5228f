"""Reads each key's description from docs/study.md, the one place where it is written.

A comment such as `<!-- study.Study -->` says whose keys the next Markdown table lists. Where it
names several tables, a key belongs to the first that has it. A row's first cell holds one or more
keys;
`overrun.price` is a key of the table under `overrun`, and `{ low, high }` is a value that is read
by a function, with no pydantic table of its own. A row may end with "Default: `value`." in TOML.
"""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from retrofit.study.schema.base import StudyTable
from tools.study_schema.tables import keys_of, lineage, name_of, tables_in, written_tables

PAGE = Path(__file__).parents[2] / "docs" / "study.md"
Owner = type[StudyTable] | tuple[str, ...]

_TABLE = re.compile(r"^<!-- ([\w. ]+) -->\n\|.*\n\| --- \| --- \|\n((?:\|.*\n)+)", re.M)


class DriftError(Exception):
    """The manual, the written forms and the pydantic tables do not agree."""


class Reference:
    def __init__(self, text: str) -> None:
        self._rows: dict[tuple[Owner, str], str] = {}
        self._used: set[tuple[Owner, str]] = set()
        named = {name_of(x): x for table in written_tables() for x in lineage(table)}
        for names, rows in _TABLE.findall(text):
            for name in set(names.split()) - named.keys():
                raise DriftError(f"{PAGE.name} lists the keys of {name}, which is not a table.")
            for row in rows.splitlines():
                keys, meaning = (cell.strip() for cell in row.strip("|").split("|"))
                for place in _places([named[x] for x in names.split()], keys):
                    if place in self._rows:
                        raise DriftError(f"{PAGE.name} has `{place[1]}` of {names} twice.")
                    self._rows[place] = re.sub(r"\[([^\[\]]+)\]\([^)]+\)", r"\1", meaning)

    def words(self, owner: Owner, key: str) -> dict[str, Any]:
        """The description and any default, from the table's own row or else one it inherits."""
        for each in [owner] if isinstance(owner, tuple) else lineage(owner):
            if meaning := self._rows.get((each, key)):
                self._used.add((each, key))
                given = re.search(r"Default: `([^`]+)`\.$", meaning)
                default = tomllib.loads(f"default = {given[1]}") if given else {}
                return {"description": meaning, **default}
        raise DriftError(f"{PAGE.name} has no row for `{key}` of {_label(owner)}. Add one.")

    def check_all_used(self) -> None:
        for owner, key in self._rows.keys() - self._used:
            raise DriftError(f"{PAGE.name} has a row for `{key}` of {_label(owner)}. Remove it.")


def _places(tables: list[type[StudyTable]], cell: str) -> Iterator[tuple[Owner, str]]:
    for written in re.findall(r"`([^`]+)`", cell):
        if written.startswith("{"):
            keys = tuple(re.findall(r"\w+", written))
            yield from ((keys, key) for key in keys)
            continue
        *outer, key = written.split(".")
        owner = next((x for x in tables if written.split(".")[0] in keys_of(x)), tables[0])
        for part in outer:
            field = keys_of(owner).get(part)
            if not (inner := list(tables_in(field.annotation)) if field else []):
                raise DriftError(f"{PAGE.name} has `{written}`, but `{part}` is not a table there.")
            owner = inner[0]
        yield owner, key


def _label(owner: Owner) -> str:
    return f"{{ {', '.join(owner)} }}" if isinstance(owner, tuple) else name_of(owner)
