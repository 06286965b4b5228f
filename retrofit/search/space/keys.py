"""The dotted keys that a sweep varies: where each leads, and which stage of the work it changes."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from operator import itemgetter
from typing import Any

from retrofit.core.errors import InputError, suggest
from retrofit.study.files.origin import Key
from retrofit.study.schema.economics import CostsSpec
from retrofit.study.schema.study import ScenarioSpec, StudySpec
from retrofit.study.schema.tariff import SupplySpec
from retrofit.study.schema.works import OwnNetworkSpec

_PART = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^."'\[\]]+?))\s*(?:\[(\d{1,6})\]\s*)?(\.|$)""")
_NOT_VARIABLE = (
    "name",
    "over",
    "format",
    "scenarios",
    "screen",
    "verify",
    "sweep",
    "optimise",
    "design",
    "loggers",
    "scada",
    "real_bill",
)
_EQUIPMENT = ("pump", "trim", "motor", "drive", "suction")
_CATALOGUE = ("pumps", "motors", "catalogues")
_BILLING = ("tariff", "tariffs", "meters", "calendar", "economics", "uncertainty")


class Stage(IntEnum):
    """A stage in evaluating a row. Rows that agree up to a stage share the work before it."""

    SOURCE = 0  # the model or log, today's stations, the limits
    DUTY = 1  # what a scenario asks of the network
    CATALOGUE = 2  # the curves of named pumps and motors
    EQUIPMENT = 3  # a scenario's choice from the catalogue
    BILLING = 4  # tariffs, meters and economic terms
    COSTS = 5  # the investment and other costs


@dataclass(frozen=True)
class VariedKey:
    """One key that a sweep varies, such as `stations.main.pump`."""

    name: str  # as the user wrote it
    path: Key  # within the scenario's table, or the study's
    of_scenario: bool
    at: Key  # where the user wrote it, for messages

    @cached_property
    def stage(self) -> Stage:
        """The first stage of the work that this key changes."""
        first, path = self.path[0], self.path
        if first in _BILLING or (self.of_scenario and first in SupplySpec.model_fields):
            return Stage.BILLING
        # These decide which meters a scenario has.
        names_booster = first == "boosters" and path[2:] in ((), ("meter",))
        if self.of_scenario and (names_booster or first == "network"):
            return Stage.BILLING
        if not self.of_scenario:
            if path == ("leakage", "value"):
                return Stage.BILLING
            return Stage.CATALOGUE if first in _CATALOGUE else Stage.SOURCE
        if first in CostsSpec.model_fields:
            return Stage.COSTS
        is_equipment = first == "stations" and len(path) > 2 and path[2] in _EQUIPMENT
        return Stage.EQUIPMENT if is_equipment else Stage.DUTY

    @property
    def makes_a_variant(self) -> bool:
        """Whether rows that differ in this key each need their own study, and so their baseline."""
        return not self.of_scenario or self.stage == Stage.BILLING

    def overlaps(self, other: "VariedKey") -> bool:
        """Return whether the two keys are the same, or one lies within the other."""
        shared = min(len(self.path), len(other.path))
        return self.of_scenario == other.of_scenario and self.path[:shared] == other.path[:shared]


def level_picker(
    keys: Sequence[VariedKey], chosen: Callable[[VariedKey], bool]
) -> Callable[[tuple[int, ...]], Hashable]:
    """Return a function that takes a row's levels, and gives those of the chosen keys."""
    places = [i for i, key in enumerate(keys) if chosen(key)]
    return itemgetter(*places) if places else lambda _: ()


def parse_key(name: str, example: Any, at: Key, own_model: bool) -> VariedKey:
    """Parse a dotted key, and decide whether it is the scenario's or the study's.

    A key that both have is the scenario's, unless it starts with `study.`. `example` is one of its
    values, since a `tariff` is the study's if it is a table and the scenario's if it is a name.
    `own_model` says whether the scenario has a `network` of its own.
    """
    path, scope = _parts(name), None
    if path[0] in ("study", "scenario") and len(path) > 1:
        scope, path = path[0], path[1:]
    first = str(path[0])
    scenario_keys, study_keys = (x.model_fields.keys() for x in (ScenarioSpec, StudySpec))
    if first in _NOT_VARIABLE:
        raise InputError(f"`{first}` changes no row of a sweep. Remove it.")
    known = {
        "study": [*study_keys],
        "scenario": [*scenario_keys],
        None: [*scenario_keys, *study_keys],
    }[scope]
    if first not in known:
        hint = suggest(
            first, (x for x in dict.fromkeys(known) if x not in _NOT_VARIABLE), "first parts"
        )
        raise InputError(f'No scenario or study has a key "{first}". {hint}')
    of_own_model = own_model and (len(path) == 1 or path[1] in OwnNetworkSpec.model_fields)
    of_study = {
        "tariff": len(path) > 1 or isinstance(example, Mapping),
        "system": True,
        "network": not of_own_model and (len(path) > 1 or isinstance(example, Mapping)),
        "meters": len(path) < 3 or path[2] not in SupplySpec.model_fields,
    }.get(first, first not in scenario_keys)
    return VariedKey(name, path, scope == "scenario" or not (scope or of_study), at)


def _parts(name: str) -> Key:
    """Split a dotted key into its names and list indices.

    >>> _parts('stations."P.1".pump'), _parts("tariff.periods[2].energy")
    (('stations', 'P.1', 'pump'), ('tariff', 'periods', 1, 'energy'))
    """
    parts: list[str | int] = []
    end = 0
    while match := _PART.match(name, end):
        parts += [
            match[1] or match[2] or match[3] or "",
            *([int(match[4]) - 1] if match[4] else []),
        ]
        if not match[5]:
            return tuple(parts)
        end = match.end()
    raise InputError('This is not a key. Join its parts with dots, as in "stations.main.pump".')


def with_value(table: Any, path: Key, value: Any, name: object = None) -> Any:
    """Return a copy of a table with one value set. Parts off the path are shared, not copied."""
    if not path:
        return value
    step, rest = path[0], path[1:]
    if name == "drive" and str(table).strip().lower() == "typical":
        table = {"efficiency": table}
    if name == "network" and not isinstance(table, Mapping | None):
        table = {"file": table}
    if isinstance(table, list | tuple):
        place = _list_index(table, step, name)
        return [*table[:place], with_value(table[place], rest, value, name), *table[place + 1 :]]
    if isinstance(step, int) or not isinstance(table, Mapping | None):
        what = "no list" if isinstance(step, int) else f"one value, with no `{step}` in it"
        raise InputError(f"In the study, `{name}` is {what}. Vary it whole, or spell it out there.")
    return {**(table or {}), step: with_value((table or {}).get(step), rest, value, step)}


def _list_index(items: list[Any] | tuple[Any, ...], step: str | int, name: object) -> int:
    names = [str(x["name"]) if isinstance(x, Mapping) and "name" in x else None for x in items]
    if step in names:
        return names.index(str(step))
    if isinstance(step, int) and 0 <= step < len(items):
        return step
    by_name = f"; or by name, as {name}.{names[0]}" if names and names[0] else ""
    raise InputError(f"`{name}` is a list of {len(items)}. Its first item is {name}[1]{by_name}.")
