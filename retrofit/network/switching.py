"""Replace the model's word on when a station's pumps run, or on how fast."""

from collections.abc import Collection, Iterator, Sequence

from retrofit.errors import RetrofitError, listed, named
from retrofit.findings import Finding
from retrofit.network import logic, patterns, pump_lines
from retrofit.network.changes import Refit, Triggers
from retrofit.network.inp import Inp, Line, comment, word
from retrofit.network.model import Network
from retrofit.network.pump_lines import SPEED_KEYS


def replace_switching(
    inp: Inp, network: Network, change: Refit, units: Sequence[str], running: Sequence[str]
) -> Iterator[Finding]:
    """Of the station's `units`, those in `running` get the new switching and the rest stay off."""
    pumps = {*change.links, *units}
    for rule in logic.rules(inp):
        others = [line for line in rule.actions if logic.link_of(line) not in pumps]
        if others and others[0] not in rule.then:
            raise RetrofitError(
                f"Station {change.station}: its switching cannot be replaced, because a rule "
                f"({inp.place(rule.lines[0])}) would be left with only its ELSE. Split that rule."
            )
    triggers = change.switching if isinstance(change.switching, Triggers) else None
    moved = _move_companions(inp, network, pumps, triggers)
    left = sorted(logic.interlocked(inp, pumps) - pumps - moved)
    logic.drop_commands(inp, pumps)
    for unit in units:
        pump_lines.set_keywords(inp, unit, SPEED_KEYS, [])
        on = unit in running and (not triggers or pump_lines.initial_speed(inp, network, unit) > 0)
        pump_lines.set_initial_speed(inp, unit, float(on))
    if triggers and running:
        controls = [
            f" LINK {word(unit)} {state} {_when(network, triggers, i, state == 'OPEN')}"
            for i, unit in enumerate(running)
            for state in ("OPEN", "CLOSED")
        ]
        inp.add("CONTROLS", [comment(f"new levels for station {change.station}"), *controls])
    if moved:
        message = (
            f"Station {change.station}: {listed(sorted(moved))} still switches with its pumps."
        )
        yield Finding("station_rearranged", "info", message)
    if left:
        message = (
            f"Station {change.station}: {named('link', left)} used to switch along with its pumps, "
            "and still follows the model's old levels or rules. Check that this suits."
        )
        yield Finding("old_switching_left", "warning", message)


def _when(network: Network, triggers: Triggers, rank: int, starting: bool) -> str:
    level = triggers.levels[min(rank, len(triggers.levels) - 1)][not starting] / network.m_per_unit
    return f"IF NODE {word(triggers.tank)} {'BELOW' if starting else 'ABOVE'} {level:.10g}"


def _move_companions(
    inp: Inp, network: Network, pumps: Collection[str], triggers: Triggers | None
) -> set[str]:
    """A bypass or valve that switches at just the pumps' levels goes with them. Returns those."""
    starts = {logic.trigger(x): not logic.closes(x) for x in logic.commands(inp, pumps)}
    starts.pop(None, None)
    paired: dict[str, list[Line]] = {}
    for line in inp.rows("CONTROLS"):
        if logic.trigger(line) in starts and logic.link_of(line) not in (*network.pumps, *pumps):
            paired.setdefault(logic.link_of(line), []).append(line)
    paired = {x: y for x, y in paired.items() if len(y) == len(logic.commands(inp, [x]))}
    for link, lines in paired.items():
        for line in lines:
            starting = starts[logic.trigger(line)]
            if triggers:
                inp.rewrite(
                    {line: [line.with_tokens(3, None, _when(network, triggers, 0, starting))]}
                )
                continue
            inp.retire([line])
            if starting:
                inp.add("STATUS", [f" {word(link)} {line.tokens[2]}"])
    return set(paired)


def fix_speed(inp: Inp, network: Network, pump: str, speed: float) -> None:
    """Whatever starts this pump now starts it at `speed`."""
    starts = [line for line in logic.commands(inp, [pump]) if not logic.closes(line)]
    inp.rewrite({line: [logic.with_setting(line, speed)] for line in starts})
    keys = []
    if named_patterns := pump_lines.keywords(inp.row("PUMPS", pump), ("PATT",)):
        old = Line(named_patterns[-1], "", "").tokens[1]
        factors = [speed * (factor > 0) for factor in patterns.read(inp)[old]]
        name = patterns.add(inp, f"{pump}_speed", f"{old}, at a fixed speed", factors)
        keys = [f"PATTERN {name}"]
    pump_lines.set_keywords(inp, pump, SPEED_KEYS, keys)
    on = pump_lines.initial_speed(inp, network, pump) > 0
    pump_lines.set_initial_speed(inp, pump, speed * on)
