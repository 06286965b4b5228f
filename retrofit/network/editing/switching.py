"""Take out the model's switching of a station's pumps, or change the speed that it gives them."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence

from retrofit.core.errors import RetrofitError, listed, named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.time_text import clock
from retrofit.core.units import DAY, HOUR
from retrofit.network.editing import pump_lines
from retrofit.network.editing.changes import Companions, StationSetup
from retrofit.network.editing.pump_lines import SPEED_KEYS
from retrofit.network.inp import controls, patterns
from retrofit.network.inp.text import Inp, InpLine, keywords, word
from retrofit.network.model.network import Network

_NOON_S = 43_200

# A rule's premises, which must all hold, and the status or setting that it gives each link.
NewRule = tuple[list[str], list[tuple[str, str]]]


def clear_switching(
    inp: Inp, network: Network, setup: StationSetup, units: Sequence[str], running: Sequence[str]
) -> tuple[Companions, list[Finding]]:
    """Drop the model's controls on a station's pumps, so that a control mode can write its own.

    Units that are not in `running` stay off. Return the links that switch with the pumps.
    """
    pumps = {*setup.links, *units}
    keeps_status = setup.switching and setup.switching.keeps_initial_status
    for rule in controls.rules(inp):
        others = [line for line in rule.actions if controls.link_of(line) not in pumps]
        if others and others[0] not in rule.then:
            raise RetrofitError(
                f"Station {setup.station}: its switching cannot be replaced, because a rule "
                f"({inp.place(rule.lines[0])}) would be left with only its ELSE. Split that rule."
            )
    companions = _take_companions(inp, network, pumps)
    left = sorted(controls.interlocked_links(inp, pumps) - pumps - set(companions))
    controls.drop_commands(inp, pumps)
    for unit in units:
        pump_lines.set_keywords(inp, unit, SPEED_KEYS, [])
        starts_off = keeps_status and pump_lines.initial_speed(inp, network, unit) <= 0
        pump_lines.set_initial_speed(inp, unit, float(unit in running and not starts_off))
    return companions, list(_in_words(setup.station, sorted(companions), left))


def _in_words(station: str, moved: list[str], left: list[str]) -> Iterator[Finding]:
    if moved:
        message = say(
            "Station {station}: {links} still switches with its pumps.",
            station=station,
            links=listed(moved),
        )
        yield Finding(Code.STATION_REARRANGED, "info", message)
    if left:
        message = say(
            "Station {station}: {links} used to switch along with its pumps, and still follows the "
            "model's old levels or rules. Check that this suits.",
            station=station,
            links=named("link", left),
        )
        yield Finding(Code.OLD_SWITCHING_LEFT, "warning", message)


def _take_companions(inp: Inp, network: Network, pumps: Collection[str]) -> Companions:
    """Remove and return the controls of each link that switches at just the pumps' levels."""
    starts = {controls.trigger(x): not controls.closes(x) for x in controls.commands(inp, pumps)}
    starts.pop(None, None)
    paired: dict[str, list[InpLine]] = {}
    for line in inp.rows("CONTROLS"):
        if controls.trigger(line) in starts and controls.link_of(line) not in (
            *network.pumps,
            *pumps,
        ):
            paired.setdefault(controls.link_of(line), []).append(line)
    paired = {x: y for x, y in paired.items() if len(y) == len(controls.commands(inp, [x]))}
    inp.retire(line for lines in paired.values() for line in lines)
    return {
        link: {starts[controls.trigger(line)]: line.tokens[2] for line in lines}
        for link, lines in paired.items()
    }


def clock_time(seconds: int) -> str:
    """Write a time of day as EPANET's controls and rules read it.

    >>> clock_time(0), clock_time(45_000), clock_time(79_200)
    ('12:00:00 AM', '12:30:00 PM', '10:00:00 PM')
    """
    half, rest = divmod(seconds, _NOON_S)
    return f"{clock(rest + _NOON_S if rest < HOUR else rest)} {'PM' if half else 'AM'}"


def during(start: int, end: int) -> list[str]:
    """Write the premises that limit a rule to a span of the clock that does not pass midnight."""
    after = [f"SYSTEM CLOCKTIME >= {clock_time(start)}"] if start > 0 else []
    return [*after, f"SYSTEM CLOCKTIME < {clock_time(end)}"] if end < DAY else after


def rule_lines(inp: Inp, stem: str, rules: Iterable[NewRule]) -> Iterator[str]:
    """Write rules to add to a model. Each is named by `stem` and a number that is free."""
    taken = {rule.lines[0].tokens[-1] for rule in controls.rules(inp)}
    names = (x for n in itertools.count(1) if (x := f"{stem}_{n}") not in taken)
    for premises, commands in rules:
        yield f"RULE {next(names)}"
        yield from (f"{'AND' if i else 'IF'} {premise}" for i, premise in enumerate(premises))
        for i, (link, state) in enumerate(commands):
            what = "STATUS" if state.isalpha() else "SETTING"
            yield f"{'AND' if i else 'THEN'} LINK {word(link)} {what} IS {state}"


def fix_speed(inp: Inp, network: Network, pump: str, speed: float) -> None:
    """Make every control, rule or pattern that starts a pump start it at `speed`."""
    starts = [line for line in controls.commands(inp, [pump]) if not controls.closes(line)]
    inp.rewrite({line: [controls.with_setting(line, speed)] for line in starts})
    keys = []
    if named_patterns := keywords(inp.row("PUMPS", pump), ("PATT",)):
        old = InpLine(named_patterns[-1], "", "").tokens[1]
        factors = [speed * (factor > 0) for factor in patterns.read(inp)[old]]
        name = patterns.add(inp, f"{pump}_speed", f"{old}, at a fixed speed", factors)
        keys = [f"PATTERN {name}"]
    pump_lines.set_keywords(inp, pump, SPEED_KEYS, keys)
    on = pump_lines.initial_speed(inp, network, pump) > 0
    pump_lines.set_initial_speed(inp, pump, speed * on)
