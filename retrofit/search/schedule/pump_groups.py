"""The pumps that a schedule switches, with those that are interchangeable taken together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from retrofit.control.plan import Hours, within
from retrofit.core.units import DAY
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.inp import controls
from retrofit.network.model.network import Network
from retrofit.search.optimiser.problem import Tables
from retrofit.search.optimiser.setpoint_profile import time_text
from retrofit.search.schedule.start_counter import StartCounter

Option = tuple[int, float]  # how many run, and how fast
Plan = tuple[tuple[int, ...], ...]  # by slot and group: the place among its options


@dataclass(frozen=True, eq=False)
class PumpGroup:
    station: str
    units: tuple[str, ...]
    options: tuple[Option, ...]
    starts: StartCounter
    barred: frozenset[int]  # the slots that touch its station's `stop_hours`


def make_groups(
    laid_out: ScenarioModel,
    network: Network,
    speeds: dict[str, dict[str, tuple[float, ...]]],
    stops: dict[str, Hours],
    most_starts: int,
    step_s: int,
) -> Iterator[PumpGroup]:
    """`speeds` are those that each unit of each station may run at."""
    rules = controls.rules(laid_out.simulated)
    for station, own in speeds.items():
        minutes = range(0, network.duration_s, 60) if stops[station] else ()
        barred = frozenset(
            x // step_s for x in minutes if within(stops[station], network.clock_s(x))
        )
        alike: dict[object, list[str]] = {}
        for unit, allowed in own.items():
            pump, watched = network.pumps[unit], any(rule.tests([unit]) for rule in rules)
            curves = pump.head_curve, pump.constant_kw, pump.prices, laid_out.pump_sets[unit]
            alike.setdefault((network.ends(unit), curves, allowed, unit * watched), []).append(unit)
        for units in alike.values():
            running = ((n, x) for n in range(1, len(units) + 1) for x in own[units[0]])
            starts = StartCounter(len(units), most_starts, int(DAY) // step_s)
            yield PumpGroup(station, tuple(units), ((0, 0.0), *running), starts, barred)


def as_tables(
    groups: Sequence[PumpGroup], plan: Plan, network: Network, step_s: int
) -> dict[str, Tables]:
    """Each station's `schedule`."""
    found: dict[str, Tables] = {}
    for group, places in zip(groups, zip(*plan, strict=True), strict=True):
        options = [group.options[x] for x in places]
        running = group.starts.shared_out([count for count, _ in options])
        for i, unit in enumerate(group.units):
            speeds = [speed * (i in on) for (_, speed), on in zip(options, running, strict=True)]
            found.setdefault(group.station, {})[unit] = _timetable(speeds, network, step_s)
    return found


def _timetable(
    speeds: list[float], network: Network, step_s: int
) -> str | list[str] | Tables | list[Tables]:
    a_day = int(DAY) // step_s
    words = [{0.0: "off", 1.0: "on"}.get(x, f"{100 * x:.10g} %") for x in speeds]
    if len(set(words)) == 1 and words[0] in ("on", "off"):
        return words[0]
    days = [words[i : i + a_day] for i in range(0, len(words), a_day)]
    if len(days) > 1:
        return [
            {
                time_text(network.clock_s(i * step_s)): x
                for i, x in enumerate(day)
                if not i or x != day[i - 1]
            }
            for day in days
        ]
    changes = [
        (time_text(network.clock_s(i * step_s)), x)
        for i, x in enumerate(words)
        if x != words[i - 1]
    ]
    if set(words) != {"on", "off"}:
        return dict(changes) or {"0:00": words[0]}
    following = changes[1:] + changes[:1]
    return [f"{a}-{b}" for (a, x), (b, _) in zip(changes, following, strict=True) if x == "on"]
