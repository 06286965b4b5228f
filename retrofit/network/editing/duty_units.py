"""Choose which of a station's links stay as duty units, and keep their controls meaningful."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from retrofit.core.errors import listed
from retrofit.core.phrases import say
from retrofit.network.editing import pump_lines
from retrofit.network.editing.changes import StationSetup
from retrofit.network.editing.pump_lines import SPEED_KEYS
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp, keywords, word
from retrofit.network.model.network import Network
from retrofit.network.model.topology import branch
from retrofit.network.toolkit.codes import LinkKind
from retrofit.station.duty import Duty

# Opening any other kind of valve would also stop it regulating.
_PLAIN = (LinkKind.PIPE, LinkKind.TCV, LinkKind.GPV, LinkKind.PCV)


@dataclass
class DutyUnits:
    """The units that a station runs in a scenario, and notes on how they differ from today's."""

    units: tuple[str, ...]  # in the order that they start
    callers: tuple[str, ...] = ()  # links that no longer run, but whose controls still call
    copies: dict[str, str] = field(default_factory=dict)  # an added unit, and the link it copies
    notes: list[str] = field(default_factory=list)


def choose_duty_units(
    inp: Inp, network: Network, setup: StationSetup, today: Mapping[str, Duty]
) -> DutyUnits:
    """Choose a station's duty units, and add to the text those that it lacks.

    `today`, a run of the model's own controls, shows which pumps lead.
    """
    links = setup.links
    if setup.switching and setup.switching.duty_units:
        return _as_scheduled(inp, setup, setup.switching.duty_units)
    if setup.resized:
        # In whole minutes, so that equals keep the study's order.
        minutes = {x: round(today[x].seconds(today[x].speed > 0) / 60) for x in links}
        links = tuple(sorted(links, key=lambda link: -minutes[link]))
    duty = [link for link in links if not is_idle(inp, network, link)] or list(links)
    wanted = dict.fromkeys((*setup.driven, *setup.order, *duty, *links))
    order = [link for link in wanted if link not in setup.standby]
    if not setup.resized:
        return DutyUnits(tuple(order) if setup.staged else links)
    count = setup.count or (len(order) if setup.staged else min(len(order), len(duty)))
    result, units = DutyUnits(()), order[:count]
    surplus = tuple(link for link in duty if link not in units)
    originals = [x for x in units if x in duty] or list(units)
    for i in range(count - len(units)):
        units.append(copy := pump_lines.duplicate(inp, original := originals[i % len(originals)]))
        result.copies[copy] = original
        pump_lines.set_keywords(inp, copy, SPEED_KEYS, [])
        pump_lines.set_initial_speed(inp, copy, 0.0)
    # Some cover for the surplus. Beyond those, each follows a pump that the controls call for.
    for i, unit in enumerate([x for x in units if x not in duty][len(surplus) :]):
        controls.drop_commands(inp, [unit])
        result.notes += open_branch(inp, network, unit)
        _follow(inp, network, unit, leader := duty[i % len(duty)])
        if not (setup.staged or setup.switching):
            result.notes.append(
                say("{unit} starts and stops with {leader}", unit=unit, leader=leader)
            )
    result.units = tuple(units)
    if surplus and not setup.switching:
        called = {link: (today[link].speed > 0).astype(int) for link in links}
        own = sum(called[link] for link in units if link in duty)
        # Were they only ever lag pumps, their controls can simply go with them.
        lagging = np.array_equal(np.minimum(sum(called[link] for link in duty), count), own)
        if lagging and count < len(duty) and controls.can_drop_commands(inp, surplus):
            result.notes.append(
                say("what is left keeps the controls of {pumps}", pumps=listed(units))
            )
        else:
            result.callers = surplus
            note = say(
                "it runs whenever the controls of {pumps} call for one"
                if setup.staged
                else "as many units run as the controls of {pumps} call for",
                pumps=listed(duty),
            )
            result.notes.append(note)
            result.notes += [note for unit in units for note in open_branch(inp, network, unit)]
    result.notes[:0] = _taken_out(links, (*units, *setup.standby))
    return result


def _as_scheduled(inp: Inp, setup: StationSetup, units: tuple[str, ...]) -> DutyUnits:
    original = next((x for x in units if x in setup.links), setup.links[0])
    added = [pump_lines.duplicate(inp, original, x) for x in units if x not in setup.links]
    notes = _taken_out(setup.links, (*units, *setup.standby))
    return DutyUnits(units, (), dict.fromkeys(added, original), notes)


def _taken_out(links: tuple[str, ...], kept: tuple[str, ...]) -> list[str]:
    if not (gone := [x for x in links if x not in kept]):
        return []
    return [
        say(
            "{pumps} is taken out" if len(gone) == 1 else "{pumps} are taken out",
            pumps=listed(gone),
        )
    ]


def _follow(inp: Inp, network: Network, unit: str, leader: str) -> None:
    """Make a unit start and stop with another."""
    speeds = keywords(inp.row("PUMPS", leader), SPEED_KEYS)
    pump_lines.set_keywords(inp, unit, SPEED_KEYS, speeds)
    pump_lines.set_initial_speed(inp, unit, network.pumps[leader].initial_speed)
    controls.share_commands(inp, leader, unit)


def is_idle(inp: Inp, network: Network, link: str) -> bool:
    """Tell whether a pump starts closed, and nothing in the model ever starts it."""
    pump = network.pumps[link]
    ever_on = any(pump.speed_pattern) if pump.speed_pattern else pump.initial_speed > 0
    only_closed = all(map(controls.closes, controls.commands(inp, [link])))
    return not ever_on and only_closed and controls.can_drop_commands(inp, [link])


def is_switched_by_valves(inp: Inp, network: Network, pump: str) -> bool:
    """Tell whether a pump is switched by links in its own branch that cannot be kept open."""
    own = network.pumps[pump]
    switched = controls.commands(inp, [pump]) or own.speed_pattern or not own.initial_speed
    for index in branch(network, pump)[0]:
        plain = network.link_kinds[index] in _PLAIN
        closes = any(map(controls.closes, controls.commands(inp, [network.link_ids[index]])))
        if (closes and not (plain and switched)) or not (plain or network.link_starts_open[index]):
            return True
    return False


def open_branch(inp: Inp, network: Network, pump: str) -> list[str]:
    """Keep a pump's own pipes and valves open, since it now runs at other times. Return notes."""
    opened: list[str] = []
    for index in branch(network, pump)[0] if pump in network.pumps else ():
        link = network.link_ids[index]
        if network.link_kinds[index] in _PLAIN:
            shut = not network.link_starts_open[index]
            if shut:
                inp.add("STATUS", [f" {word(link)} OPEN"])
            if controls.keep_open(inp, link) or shut:
                opened.append(say("{link} stays open for {pump}", link=link, pump=pump))
    return opened
