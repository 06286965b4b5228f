"""Write a station's new switching, by level or by the clock, as controls and rules."""

import itertools
from collections.abc import Iterator, Sequence

from retrofit.control.plan import within
from retrofit.core.findings import clock
from retrofit.core.units import DAY
from retrofit.equipment.curve_fits import Points
from retrofit.network.editing.changes import Levels, PumpSchedule, TriggerLevels
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp, comment, control_time, word
from retrofit.network.model.network import Network

# The links that switch with a station, and what each is told as that starts (True) or stops.
Companions = dict[str, dict[bool, str]]

_DAY = int(DAY)


def add_levels(
    inp: Inp,
    network: Network,
    station: str,
    triggers: TriggerLevels,
    running: Sequence[str],
    companions: Companions,
) -> None:
    """Levels that change with the hour need rules, which EPANET looks at once a RULE TIMESTEP."""

    def orders(levels: Levels) -> Iterator[tuple[str, list[tuple[str, str]]]]:
        for (rank, unit), on in itertools.product(enumerate(running), (True, False)):
            level = levels[min(rank, len(levels) - 1)][not on] / network.m_per_unit
            along = [(x, y[on]) for x, y in companions.items() if on in y and not rank]
            side, state = ("BELOW", "OPEN") if on else ("ABOVE", "CLOSED")
            yield f"{side} {level:.10g}", [(unit, state), *along]

    tank, lines = word(triggers.tank), [comment(f"new levels for station {station}")]
    if not triggers.periods:
        for when, told in orders(triggers.levels):
            lines += [f" LINK {word(x)} {state} IF NODE {tank} {when}" for x, state in told]
        inp.add("CONTROLS", lines)
        return
    taken = {rule.lines[0].tokens[-1] for rule in controls.rules(inp)}
    names = (x for n in itertools.count(1) if (x := f"levels_{n}") not in taken)
    edges = {0, _DAY}.union(*(span for hours, _ in triggers.periods for span in hours))
    for start, end in itertools.pairwise(sorted(edges)):
        levels = next((y for x, y in triggers.periods if within(x, start)), triggers.levels)
        for when, told in orders(levels):
            lines += [f"RULE {next(names)}", f"IF TANK {tank} LEVEL {when}"]
            lines += [f"AND SYSTEM CLOCKTIME >= {_on_the_clock(start)}"] * (start > 0)
            lines += [f"AND SYSTEM CLOCKTIME < {_on_the_clock(end)}"] * (end < _DAY)
            for i, (link, state) in enumerate(told):
                what = "STATUS" if state.isalpha() else "SETTING"
                lines.append(f"{'AND' if i else 'THEN'} LINK {word(link)} {what} IS {state}")
    inp.add("RULES", lines)


def add_schedule(
    inp: Inp, network: Network, station: str, schedule: PumpSchedule, companions: Companions
) -> None:
    """One day goes by the clock, so that it still serves if the file's duration is changed."""
    times = sorted({0}.union(*((int(x) for x, _ in points) for points in schedule.speeds)))
    speeds = [[_speed_at(points, time) for time in times] for points in schedule.speeds]
    on = [any(x) for x in zip(*speeds, strict=True)]
    states = {
        unit: [{0.0: "CLOSED", 1.0: "OPEN"}.get(x, f"{x:.10g}") for x in own]
        for unit, own in zip(schedule.units, speeds, strict=True)
    }
    states |= {link: [told.get(x, "") for x in on] for link, told in companions.items()}
    cycle, lines = schedule.days * _DAY, []
    for link, own in states.items():
        if own[0]:
            controls.set_status(inp, link, own[0])
        for i in (i for i, state in enumerate(own) if state and state != own[i - 1]):
            whens = [f"CLOCKTIME {_on_the_clock(network.clock_s(times[i]))}"]
            if schedule.days > 1:
                again = range(times[i], network.duration_s + 1, cycle)
                whens = [f"TIME {control_time(x)}" for x in again if x]
            lines += [f" LINK {word(link)} {own[i]} AT {when}" for when in whens]
    if lines:
        inp.add("CONTROLS", [comment(f"schedule of station {station}"), *lines])


def _speed_at(points: Points, time: int) -> float:
    """Before the first time, the last speed still holds."""
    return next((speed for at, speed in reversed(points) if at <= time), points[-1][1])


def _on_the_clock(seconds: int) -> str:
    """
    >>> _on_the_clock(0), _on_the_clock(45_000), _on_the_clock(79_200)
    ('12:00:00 AM', '12:30:00 PM', '10:00:00 PM')
    """
    half, rest = divmod(seconds, _DAY // 2)
    return f"{clock(rest + _DAY // 2 * (rest < 3600))} {'PM' if half else 'AM'}"
