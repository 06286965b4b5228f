"""Find the tank levels at which pumps and valves really switch."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp, InpLine, number
from retrofit.study.replay.replay import ScadaReplay

_FEWEST_SWITCHES = 3
_SCATTER = 0.08  # of the tank's range, beyond which switches follow no one level
_SENSOR_SD_M = 0.02
_BEND = 0.06  # of a level's usual change in a step


@dataclass(frozen=True)
class Trigger:
    """A level in the model's controls, and the one that is in use, in m."""

    line: InpLine
    token: int  # the level's place in its line
    link: str
    tank: str
    opens: bool
    stated: float
    found: float | None = None
    sd: float = 0.0
    scattered: bool = False  # the link switches, but at no one level

    @property
    def is_changed(self) -> bool:
        """Whether the level in use is surely not the model's."""
        return self.found is not None and abs(self.found - self.stated) > 2 * self.sd

    @property
    def in_use(self) -> float:
        """The level that the calibrated model has."""
        return self.found if self.found is not None and self.is_changed else self.stated


def find_triggers(replay: ScadaReplay, inp: Inp, used: Mask) -> list[Trigger]:
    """Return each level control, with the level at which its link switched in the `used` times."""
    network, logged, found = replay.network, replay.logged, []
    levels = {x.elements[0]: x.values for x in replay.tags if x.kind == "level"}
    stated = [x for x in _level_controls(inp) if x[3] in network.tank_ids]
    ways = Counter(
        (controls.link_of(x), controls.closes(x)) for x in controls.commands(inp, network.links)
    )
    for line, token, action, tank in stated:
        link, opens = controls.link_of(action), not controls.closes(action)
        level = number(line.tokens[token]) * network.m_per_unit
        known = line, token, link, tank, opens, level
        # If something else switches the link the same way, no switch can be put down to this level.
        if (
            tank not in levels
            or ways[link, not opens] > 1
            or network.links[link] not in logged.states.links
        ):
            found.append(Trigger(*known))
            continue
        column = logged.states.links.index(network.links[link])
        is_on = replay.states.commands[:, column] != "CLOSED"
        sure = logged.known[:, column]
        switches = (is_on[1:] == opens) & (is_on[:-1] != opens) & sure[1:] & sure[:-1] & used[1:]
        at = _levels_at_switches(levels[tank], switches, falling=line.has(token - 1, "BELOW", "<"))
        if len(at) < _FEWEST_SWITCHES:
            found.append(Trigger(*known))
            continue
        middle = float(np.median(at))
        scatter = 1.48 * float(np.median(np.abs(at - middle)))
        bottom, top = network.tank_limits[network.tank_ids.index(tank)]
        if scatter > _SCATTER * (top - bottom):
            found.append(Trigger(*known, scattered=True))
        else:
            # A level does not move in straight lines between its readings. What so scatters the
            # switches also shifts them all, and more switches do not lessen that.
            bend = max(_BEND * np.nanmedian(np.abs(np.diff(levels[tank]))), scatter / 2)
            sd = math.hypot(1.25 * scatter / np.sqrt(len(at) - 2), _SENSOR_SD_M, bend)
            found.append(Trigger(*known, float(np.clip(middle, bottom, top)), sd))
    # A link that is also switched by something else, or that would stop before it starts, is left.
    unclear = {x.link for x in found if x.scattered}
    unclear |= {x.link for x, y in itertools.combinations(found, 2) if _changed_places(x, y)}
    return [replace(x, found=None, scattered=True) if x.link in unclear else x for x in found]


def _changed_places(one: Trigger, other: Trigger) -> bool:
    """Tell whether a link's start and stop levels are no longer in the model's order."""
    if (one.link, one.tank) != (other.link, other.tank):
        return False
    return (one.in_use - other.in_use) * (one.stated - other.stated) < 0


def _level_controls(inp: Inp) -> Iterator[tuple[InpLine, int, InpLine, str]]:
    """Yield each line that waits for a level, the level's place, the acting line and the node."""
    for line in inp.rows("CONTROLS"):
        if trigger := controls.trigger(line):
            yield line, 7, line, trigger[0]
    for rule in controls.rules(inp):
        if len(rule.premises) == 1 and rule.premises[0].has(3, "LEVEL") and not rule.otherwise:
            yield rule.premises[0], 5, rule.then[0], rule.premises[0].tokens[2]


def _levels_at_switches(levels: Array, switches: Mask, *, falling: bool) -> Array:
    """Find the level at each switch, where the lines through the readings on either side meet."""
    steps = np.flatnonzero(switches[1:-1]) + 1
    earlier, before, after, later = (levels[steps + i] for i in (-1, 0, 1, 2))
    old, new = before - earlier, later - after
    # If the switch hardly changes the level's course, it is taken to fall midway in the step.
    turns = np.abs(old - new) > np.abs(old) / 2
    share = np.where(turns, (after - before - new) / np.where(turns, old - new, 1), 0.5)
    found = before + old * share.clip(0, 1)
    found = np.minimum(found, before) if falling else np.maximum(found, before)
    return np.asarray(found[np.isfinite(found + later)])
