"""Group the interchangeable pumps of a schedule, and write a plan out as a study's tables.

It does not matter which of two like pumps runs, so the search chooses only how many do. That leaves
far fewer plans. `StartCounter` decides afterwards which pumps take the starts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from retrofit.control.plan import Hours, within
from retrofit.core.units import DAY
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.inp import controls
from retrofit.network.model.network import Network
from retrofit.search.optimiser.setpoint_profile import time_text
from retrofit.search.schedule.start_counter import StartCounter
from retrofit.search.space.problem import Tables

Option = tuple[int, float]  # how many run, and how fast
Plan = tuple[tuple[int, ...], ...]  # by slot and group: the place among its options


@dataclass(frozen=True, eq=False)
class PumpGroup:
    """Like pumps between the same nodes. Option 0 has them all off."""

    station: str
    units: tuple[str, ...]
    options: tuple[Option, ...]
    starts: StartCounter
    barred: frozenset[int]  # the slots that touch its station's `stop_hours`

    def allowed_options(self, state: int, slot: int) -> Iterator[tuple[int, int]]:
        """Yield each option that may follow a state of `starts`, with the state after it."""
        for option, (count, _) in enumerate(self.options):
            barred = count and slot in self.barred
            if not barred and (after := self.starts.after(state, count, slot)):
                yield option, after


def make_groups(
    scenario_model: ScenarioModel,
    network: Network,
    speeds: dict[str, dict[str, tuple[float, ...]]],
    stops: dict[str, Hours],
    most_starts: int,
    step_s: int,
) -> list[PumpGroup]:
    """Group the units in `speeds`, which gives by station the speeds that each may run at."""
    rules, groups = controls.rules(scenario_model.simulated), []
    for station, by_unit in speeds.items():
        minutes = range(0, network.duration_s, 60) if stops[station] else ()
        stopped = (x for x in minutes if within(stops[station], network.clock_s(x)))
        barred = frozenset(x // step_s for x in stopped)
        alike: dict[object, list[str]] = {}
        for unit, allowed in by_unit.items():
            pump, watched = network.pumps[unit], any(rule.tests([unit]) for rule in rules)
            curves = pump.head_curve, pump.constant_kw, pump.prices, scenario_model.pump_sets[unit]
            # A pump that a rule looks at is unlike any other.
            key = network.ends(unit), curves, allowed, unit if watched else None
            alike.setdefault(key, []).append(unit)
        for units in alike.values():
            running = ((n, x) for n in range(1, len(units) + 1) for x in by_unit[units[0]])
            starts = StartCounter(len(units), most_starts, int(DAY) // step_s)
            groups.append(PumpGroup(station, tuple(units), ((0, 0.0), *running), starts, barred))
    return groups


def as_tables(
    groups: Sequence[PumpGroup], plan: Plan, network: Network, step_s: int
) -> dict[str, Tables]:
    """Return each station's `schedule` for a plan."""
    found: dict[str, Tables] = {}
    for group, places in zip(groups, zip(*plan, strict=True), strict=True):
        options = [group.options[x] for x in places]
        running = group.starts.share_out([count for count, _ in options])
        for i, unit in enumerate(group.units):
            speeds = [speed * (i in on) for (_, speed), on in zip(options, running, strict=True)]
            timetable = written_timetable(speeds, network.clock_start_s, step_s)
            found.setdefault(group.station, {})[unit] = timetable
    return found


def written_timetable(speeds: Sequence[float], clock_start_s: int, step_s: int) -> object:
    """Write one pump's speed in each slot in the shortest form that a study takes."""
    a_day = int(DAY) // step_s
    words = [{0.0: "off", 1.0: "on"}.get(x, f"{100 * x:.10g} %") for x in speeds]
    times = [time_text((clock_start_s + i * step_s) % int(DAY)) for i in range(len(words))]
    if set(words) in ({"on"}, {"off"}):
        return words[0]
    if len(words) > a_day:
        days = (words[i : i + a_day] for i in range(0, len(words), a_day))
        return [{times[i]: x for i, x in enumerate(y) if not i or x != y[i - 1]} for y in days]
    changes = [(times[i], x) for i, x in enumerate(words) if x != words[i - 1]]
    if set(words) != {"on", "off"}:
        return dict(changes) or {"0:00": words[0]}
    following = changes[1:] + changes[:1]
    return [f"{a}-{b}" for (a, x), (b, _) in zip(changes, following, strict=True) if x == "on"]
