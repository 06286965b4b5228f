"""The `triggers` mode: a tank's levels start and stop the pumps."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from retrofit.billing.calendar import hours_text
from retrofit.control.plan import Hours, within
from retrofit.core.errors import OutOfRange, listed
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.network.editing.changes import Placeholder, StationEdit, StationSetup
from retrofit.network.editing.switching import NewRule, during, rule_lines
from retrofit.network.inp.text import comment, word
from retrofit.network.model.network import Network
from retrofit.study.files.origin import Key
from retrofit.study.scenarios.modes.base import ControlMode
from retrofit.study.scenarios.station_table import StationTable
from retrofit.study.schema.study import LevelsSpec

# The start and stop level of each duty pump in turn, in m. The last pair serves for the rest.
Levels = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class TriggerLevels(ControlMode):
    """The levels of one tank at which the duty pumps start and stop."""

    key = "triggers"
    excludes = ("always_on",)
    replaces_switching = keeps_initial_status = True

    tank: str
    levels: Levels
    periods: tuple[tuple[Hours, Levels], ...] = ()  # with levels of their own; none overlap

    @classmethod
    def read(cls, table: StationTable, setup: StationSetup) -> Self:
        spec, model, key = table.spec.triggers, table.model, table.key(cls.key)
        assert spec
        tank_limits = model.tank_limits(spec.tank, (*key, "tank"))
        if model.influence(setup.links).path_to(spec.tank) is None:
            message = f"No open pipe leads from {listed(setup.links)} to {spec.tank}."
            raise model.error((*key, "tank"), f"{message} Name a tank that they fill.")
        for one, other in itertools.permutations((x.hours for x in spec.periods), 2):
            if any(within(one, start) for start, _ in other):
                message = "Two have hours in common. Give each its own."
                raise model.error((*key, "periods"), message)
        most = setup.count or len(setup.links)
        levels = _read_levels(table, spec, key, most, tank_limits)
        periods = tuple(
            (x.hours, _read_levels(table, x, (*key, "periods", i), most, tank_limits))
            for i, x in enumerate(spec.periods)
        )
        return cls(spec.tank, levels, periods)

    @property
    def fewest_units(self) -> int:
        return max(map(len, (self.levels, *(levels for _, levels in self.periods))))

    def edit_model(self, edit: StationEdit) -> None:
        lines = [comment(f"new levels for station {edit.station}")]
        if self.periods:
            edit.inp.add("RULES", [*lines, *rule_lines(edit.inp, "levels", self._rules(edit))])
            return
        for when, commands in _switchings(edit, self.levels):
            for link, state in commands:
                lines.append(f" LINK {word(link)} {state} IF NODE {word(self.tank)} {when}")
        edit.inp.add("CONTROLS", lines)

    def _rules(self, edit: StationEdit) -> Iterator[NewRule]:
        """Yield levels that change with the hour, which EPANET tests once a RULE TIMESTEP."""
        edges = {0, int(DAY)}.union(*(span for hours, _ in self.periods for span in hours))
        for start, end in itertools.pairwise(sorted(edges)):
            levels = next((x for hours, x in self.periods if within(hours, start)), self.levels)
            for when, commands in _switchings(edit, levels):
                yield [f"TANK {word(self.tank)} LEVEL {when}", *during(start, end)], commands

    def with_placeholders(self, placeholder: Placeholder, network: Network) -> "TriggerLevels":
        def blank(levels: Levels) -> Levels:
            unit = network.m_per_unit
            return tuple((placeholder(a, unit), placeholder(b, unit)) for a, b in levels)

        periods = ((hours, blank(levels)) for hours, levels in self.periods)
        return TriggerLevels(self.tank, blank(self.levels), tuple(periods))

    def describe(self) -> str:
        def pairs(levels: Levels) -> str:
            return listed(
                say("{start:.3g head bare}/{stop:.3g head}", start=a, stop=b) for a, b in levels
            )

        text = say(
            "started/stopped at {levels} in tank {tank}", levels=pairs(self.levels), tank=self.tank
        )
        for hours, levels in self.periods:
            text += " (" + hours_text(hours) + ": " + pairs(levels) + ")"
        return text


def _read_levels(
    table: StationTable, spec: LevelsSpec, key: Key, most: int, tank_limits: tuple[float, float]
) -> Levels:
    """Pair the start and stop levels of up to `most` pumps, and check them against the tank."""
    size, (bottom, top) = max(len(spec.start), len(spec.stop)), tank_limits
    if {len(spec.start), len(spec.stop)} - {1, size} or size > most:
        message = f"Give one level for all pumps, or one for each of up to {most}, in both keys."
        raise table.origin.error(key, message)
    levels = tuple(zip(spec.start * size, spec.stop * size, strict=False))[:size]
    for start, stop in levels:
        if not bottom - 1e-6 <= start < stop <= top + 1e-6:
            raise table.origin.error(
                key,
                OutOfRange(
                    f"A pump would start at {start:.4g} m and stop at {stop:.4g} m. Give a start "
                    f"below the stop, both within the tank's {bottom:.4g} to {top:.4g} m."
                ),
            )
    return levels


def _switchings(edit: StationEdit, levels: Levels) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Yield the condition of each start and stop, and the links that it switches."""
    for rank, unit in enumerate(edit.units):
        start, stop = (x / edit.network.m_per_unit for x in levels[min(rank, len(levels) - 1)])
        for on, when in ((True, f"BELOW {start:.10g}"), (False, f"ABOVE {stop:.10g}")):
            companions = [] if rank else edit.commands_with_pumps(on=on)
            yield when, [(unit, "OPEN" if on else "CLOSED"), *companions]
