"""Tell a sweep's conditions from its choices.

A key that changes the baseline too, such as an energy price, is a condition. Rows that differ in a
condition are not alternatives, so each combination of conditions is ranked by itself. A key in
[pumps], [motors] or [tariffs] is a condition only if today's stations or meters use that entry.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retrofit.core.errors import suggest
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.search.space.combinations import UNSET, SweepSpace
from retrofit.search.space.keys import VariedKey
from retrofit.study.files.origin import Origin

# The tables of named things, and the keys that name one of them.
_NAMED_BY = {"pumps": "pump", "motors": "motor", "tariffs": "tariff"}
_TODAY = ("stations", "meters")

Entry = tuple[str, str]  # a table, and an entry in it


class Conditions:
    """The conditions of one sweep, which are listed in `keys`."""

    def __init__(
        self,
        space: SweepSpace,
        tables: Mapping[str, Any],
        scenario: Mapping[str, Any],
        origin: Origin,
    ) -> None:
        self._space, self._tables, self._scenario = space, tables, scenario
        self._today = self._entries_used([{x: tables.get(x) for x in _TODAY}], of_scenario=False)
        self._in_use = self._today | self._entries_used([scenario], of_scenario=True)
        self.keys = [x for x in space.keys if self._moves_the_baseline(x)]
        defined = {x.path[:2] for x in space.keys if len(x.path) < 3 or x.path[2] == "like"}
        for key, (table, name) in self._varied_entries():
            known = [*map(str, tables.get(table, ()))]
            if name not in known and defined.isdisjoint({(table,), (table, name)}):
                hint = suggest(name, known, table) + " For a catalogue's, add one `like` it."
                raise origin.error(key.at, f'"{name}" is not among the study\'s [{table}]. {hint}')

    def _varied_entries(self) -> Iterator[tuple[VariedKey, Entry]]:
        for key in self._space.keys:
            if not key.of_scenario and key.path[0] in _NAMED_BY and len(key.path) > 1:
                yield key, (str(key.path[0]), str(key.path[1]))

    def _entries_used(self, tables: list[Any], *, of_scenario: bool) -> set[Entry]:
        """Return the entries that these tables or their varied values name, through any `like`."""
        for key, values in zip(self._space.keys, self._space.values, strict=True):
            if key.of_scenario == of_scenario and (of_scenario or key.path[0] in _TODAY):
                tables.append({next(x for x in key.path[::-1] if isinstance(x, str)): values})
        found, new = set[Entry](), set(_entries_in(None, tables, ""))
        while new := new - found:
            found |= new
            entries = ((table, self._tables.get(table, {}).get(name)) for table, name in new)
            new = {x for table, entry in entries for x in _entries_in(None, entry, table)}
        return found

    def _moves_the_baseline(self, key: VariedKey) -> bool:
        table, *rest = key.path
        if key.of_scenario:
            return table == "demand_growth"
        if table == "catalogues":
            equipment = ((x, name) for x, name in self._today if x != "tariffs")
            return not all(name in self._tables.get(x, ()) or ":" in name for x, name in equipment)
        if table in _NAMED_BY:
            return any(x == table and rest[:1] in ([], [name]) for x, name in self._today)
        return True

    def levels(self, key: VariedKey) -> NDArray[np.int32]:
        """Return a key's level in each row. The study's own value counts as unset."""
        place = self._space.keys.index(key)
        given: Any = self._scenario if key.of_scenario else self._tables
        for part in key.path:
            given = given.get(part) if isinstance(given, Mapping) else None
        if key.of_scenario and given is None:
            given = "0 %"
        text = str(given).replace(" ", "")
        same = [str(x).replace(" ", "") == text for x in self._space.values[place]]
        levels = self._space.levels[:, place]
        return np.where(np.array(same)[levels], np.int32(UNSET), levels)

    def stress_cases(self) -> NDArray[np.bool_]:
        """Return, by row, whether the sweep gives it a `demand_growth` other than zero."""
        found, space = np.zeros(len(self._space), bool), self._space
        for key, values, levels in zip(space.keys, space.values, space.levels.T, strict=True):
            if key.of_scenario and key.path == ("demand_growth",):
                # The last is for the rows that leave it unset.
                given = [*values, self._scenario.get("demand_growth", 0)]
                changed = np.array([bool(re.search("[1-9]", str(x))) for x in given])
                found = changed[np.where(levels == UNSET, -1, levels)]
        return found

    def findings(self) -> Iterator[Finding]:
        """Warn of a key that changes today's equipment, or an entry that nothing uses."""
        for key, (table, name) in self._varied_entries():
            if (table, name) in self._today and table != "tariffs":
                message = say(
                    "{key} changes {what}, and so the baseline too. To try it as an upgrade, give "
                    'the scenario one of its own, with like = "{name}".',
                    key=key.name,
                    what=say("today's pump" if table == "pumps" else "today's motor"),
                    name=name,
                )
                yield Finding(Code.CHANGES_TODAY, "warning", message)
            elif (table, name) not in self._in_use:
                yield no_effect(key)


def no_effect(key: VariedKey) -> Finding:
    """Return the warning for a key that changes no result."""
    message = say("{key} changes no result. Check that it is meant.", key=key.name)
    return Finding(Code.NO_EFFECT, "warning", message)


def _entries_in(key: object, value: Any, within: str) -> Iterable[Entry]:
    """Yield the entries that a value names. A `like` names one in the table `within`."""
    if isinstance(value, Mapping):
        return (x for name, y in value.items() for x in _entries_in(name, y, within))
    if isinstance(value, list | tuple):
        return (x for y in value for x in _entries_in(key, y, within))
    table = within if key == "like" else next((x for x, y in _NAMED_BY.items() if y == key), "")
    return [(table, str(value))] if table else []
