"""Put a scenario's pumps into the model's text, keeping its controls and rules meaningful."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from retrofit.equipment.pump import Pump
from retrofit.errors import listed
from retrofit.findings import Finding
from retrofit.network import logic, pump_lines
from retrofit.network.codes import LinkKind
from retrofit.network.inp import Inp, word
from retrofit.network.model import Network
from retrofit.network.plan import Hold, Plan, Relay
from retrofit.network.pump_lines import CURVE_KEYS, SPEED_KEYS
from retrofit.network.relay import add_relay
from retrofit.network.sources import Model
from retrofit.network.topology import branch
from retrofit.station.duty import Duty

# Opening any other kind of valve would also stop it regulating.
_PLAIN = (LinkKind.PIPE, LinkKind.TCV, LinkKind.GPV, LinkKind.PCV)


@dataclass(frozen=True)
class Refit:
    """How one station differs from the model."""

    station: str
    links: tuple[str, ...]
    pump: Pump | None = None
    count: int | None = None
    hold: Hold | None = None


@dataclass
class Refitted:
    """A scenario's text. With a relay, what is simulated differs from what is exported."""

    inp: Inp
    simulated: Inp
    plan: Plan = field(default_factory=Plan)
    units: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by station
    relayed_away: list[str] = field(default_factory=list)  # still in `inp`, for export to remove
    findings: list[Finding] = field(default_factory=list)


def refit(model: Model, refits: list[Refit], today: Mapping[str, Duty]) -> Refitted:
    """Edit a copy of the text. `today`, a run of the model's own pumps, shows which one leads."""
    inp, network = model.inp.copy(), model.network
    result = Refitted(inp, inp)
    holds, relayed, removed = [], [], []
    for change in refits:
        units = change.links
        if change.count is not None:
            units, surplus, by_relay = _resize(result, network, change, change.count, today)
            gone = [link for link in change.links if link not in (*units, *by_relay)]
            logic.drop_commands(inp, gone)
            removed += gone
            if by_relay:
                relayed.append((units, surplus))
                result.relayed_away += by_relay
        if change.pump is not None:
            _set_curve(inp, network, change.pump, units)
        if change.hold is not None:
            logic.speeds_to_switches(inp, units)
            result.findings += _rules_on(inp, change, "SETTING", "which the drive now sets")
            holds.append(replace(change.hold, pumps=units))
        result.units[change.station] = units
    pump_lines.remove(inp, network, removed)
    replayed = {pump for hold in holds for pump in hold.pumps}
    relays: list[Relay] = []
    if relayed:
        result.simulated = inp.copy()
        for units, surplus in relayed:
            relays.append(add_relay(result.simulated, network, units, surplus))
            watching = [rule for rule in logic.rules(inp) if rule.tests((*units, *surplus))]
            replayed.update(units, surplus, (logic.link_of(r.then[0]) for r in watching))
    away = set(result.relayed_away)
    needed, sensed = logic.interlocked(inp, replayed) - away, logic.sensed(inp) - away
    result.plan = Plan(tuple(holds), tuple(relays), tuple(sorted(needed)), tuple(sorted(sensed)))
    return result


def _set_curve(inp: Inp, network: Network, pump: Pump, units: tuple[str, ...]) -> None:
    points = tuple((q / network.m3s_per_unit, h / network.m_per_unit) for q, h in pump.head.points)
    note = f"PUMP: {pump.name}, {pump.head.fit.model} fit of its catalogue points"
    curve = pump_lines.add_curve(inp, pump.name, note, points)
    for unit in units:
        pump_lines.set_keywords(inp, unit, CURVE_KEYS, [f"HEAD {curve}"])


def _resize(
    result: Refitted, network: Network, change: Refit, count: int, today: Mapping[str, Duty]
) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
    """Returns the units, the duty pumps that go, and those of them that a relay stands in for."""
    inp = result.inp
    called = {link: today[link].speed > 0 for link in change.links}
    # In whole minutes, so that equals keep the study's order.
    ranked = sorted(change.links, key=lambda link: -round(today[link].seconds(called[link]) / 60))
    duty = [link for link in ranked if not _is_standby(inp, network, link)] or ranked
    spare = [link for link in ranked if link not in duty]
    units, surplus = duty[:count], tuple(duty[count:])
    notes = []
    for i in range(count - len(duty)):
        leader = duty[i % len(duty)]
        unit = spare.pop(0) if spare else pump_lines.duplicate(inp, leader)
        if unit in change.links:
            logic.drop_commands(inp, [unit])
            notes += _open_branch(inp, network, unit)
        speeds = pump_lines.keywords(inp.row("PUMPS", leader), SPEED_KEYS)
        pump_lines.set_keywords(inp, unit, SPEED_KEYS, speeds)
        pump_lines.set_initial_speed(inp, unit, network.pumps[leader].initial_speed)
        logic.share_commands(inp, leader, unit)
        units.append(unit)
        notes.append(f"{unit} starts and stops with {leader}")
    by_relay: tuple[str, ...] = ()
    if surplus:
        wanted = np.minimum(sum(called[link].astype(int) for link in duty), count)
        # Were they only ever lag pumps, their controls can simply go with them.
        lagging = np.array_equal(wanted, sum(called[link].astype(int) for link in units))
        if lagging and logic.can_drop_commands(inp, surplus):
            notes.append(f"what is left keeps the controls of {listed(units)}")
        else:
            by_relay = surplus
            notes.append(f"as many units run as the controls of {listed(duty)} call for")
            notes += [note for unit in units for note in _open_branch(inp, network, unit)]
    if gone := [*surplus, *spare]:
        notes.insert(0, f"{listed(gone)} {'is' if len(gone) == 1 else 'are'} taken out")
    if notes:
        message = f"Station {change.station}: {'; '.join(notes)}."
        result.findings.append(Finding("station_rearranged", "info", message))
    if len(units) != len(duty):
        result.findings += _rules_on(inp, change, "FLOW", "which changes with the number of units")
    return tuple(units), surplus, by_relay


def _is_standby(inp: Inp, network: Network, link: str) -> bool:
    pump = network.pumps[link]
    ever_on = any(pump.speed_pattern) if pump.speed_pattern else pump.initial_speed > 0
    only_closed = all(map(logic.closes, logic.commands(inp, [link])))
    return not ever_on and only_closed and logic.can_drop_commands(inp, [link])


def _open_branch(inp: Inp, network: Network, pump: str) -> list[str]:
    """Its own pipes and valves were shut while it stood; it now runs at other times."""
    opened = []
    for index in branch(network, pump):
        link = network.link_ids[index]
        if network.link_kinds[index] in _PLAIN:
            shut = not network.link_starts_open[index]
            if shut:
                inp.add("STATUS", [f" {word(link)} OPEN"])
            if logic.keep_open(inp, link) or shut:
                opened.append(f"{link} stays open for {pump}")
    return opened


def _rules_on(inp: Inp, change: Refit, variable: str, why: str) -> list[Finding]:
    tests = [x for rule in logic.rules(inp) for x in rule.tests(change.links) if x.has(3, variable)]
    if not tests:
        return []
    message = (
        f"Station {change.station}: a rule tests a pump's {variable.lower()}, {why} "
        f"({inp.place(tests[0])}). Check that its threshold still suits."
    )
    return [Finding("rule_on_pump", "warning", message)]
