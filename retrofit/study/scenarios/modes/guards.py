"""The `guards` mode: a tank's levels overrule a schedule.

A guarded pump has two pairs of levels. In its scheduled hours it runs between the high pair, and
in the other hours between the low pair. So the low start and the high stop act at any hour, and
are written as simple controls, which EPANET meets to the second. The two levels between them
depend on the hour, and are written as rules.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from retrofit.control.plan import Hours, within
from retrofit.core.errors import OutOfRange, named, suggest
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.equipment.curve_fits import Points
from retrofit.network.editing import pump_lines
from retrofit.network.editing.changes import StationEdit, StationSetup
from retrofit.network.editing.pump_lines import status_word
from retrofit.network.editing.switching import NewRule, clock_time, during, rule_lines
from retrofit.network.inp import controls
from retrofit.network.inp.text import comment, number, word
from retrofit.study.scenarios.modes.base import ControlMode
from retrofit.study.scenarios.modes.schedule import PumpSchedule, speed_at
from retrofit.study.scenarios.station_table import StationTable
from retrofit.study.schema.schedules import slots


class Guard(NamedTuple):
    """One pump's tank, and its start and stop levels in m: off the schedule, and on it."""

    tank: str
    low: tuple[float, float]
    high: tuple[float, float]


class _Span(NamedTuple):
    """A part of the day, in seconds on the clock, with the speed that the schedule gives it."""

    start: int
    end: int
    speed: float
    stopped: bool  # by `stop_hours`


@dataclass(frozen=True)
class GuardedSchedule(ControlMode):
    """A schedule of one day, with a guard or None for each of its units.

    Its key comes before `schedule` in a station's table, so it is the mode that switches the pumps.
    """

    key = "guards"
    replaces_switching = keeps_initial_status = writes_stops = True

    schedule: PumpSchedule
    guards: tuple[Guard | None, ...]
    stops: Hours = ()

    @classmethod
    def read(cls, table: StationTable, setup: StationSetup) -> Self:
        if not table.spec.schedule:
            raise table.error(cls.key, 'These overrule a `schedule`. Add one, or set them "none".')
        schedule, given = PumpSchedule.read(table, setup), table.spec.guards or {}
        if schedule.days > 1:
            raise table.error(cls.key, "These need a `schedule` of one day, which repeats.")
        for name in (x for x in given if x not in schedule.units):
            hint = suggest(name, schedule.units, "duty pumps")
            message = f'"{name}" is not among the station\'s duty pumps. {hint}'
            raise table.origin.error((*table.key(cls.key), name), message)
        guards = (_read_guard(table, setup, x) if x in given else None for x in schedule.units)
        return cls(schedule, tuple(guards), table.spec.stop_hours)

    @property
    def duty_units(self) -> tuple[str, ...]:
        return self.schedule.units

    def edit_model(self, edit: StationEdit) -> None:
        lines, rules = list[str](), list[NewRule]()
        clock_s, any_on = edit.network.clock_start_s, False
        for unit, points, guard in zip(
            self.schedule.units, self.schedule.speeds, self.guards, strict=True
        ):
            spans = self._spans(points, clock_s)
            writer = _PumpWriter(edit, unit, spans)
            first = next(x for x in spans if x.start <= clock_s < x.end)
            speed = writer.initial_speed(guard, first) if guard else first.speed
            if speed != pump_lines.initial_speed(edit.inp, edit.network, unit):
                pump_lines.set_initial_speed(edit.inp, unit, speed)
            any_on |= speed > 0
            if guard:
                writer.write_guarded(guard)
            else:
                writer.write_by_clock()
            lines += writer.controls
            rules += writer.rules
        for link, state in edit.commands_with_pumps(on=any_on):
            controls.set_status(edit.inp, link, state)
        if len(edit.units) > 1 and (commands := edit.commands_with_pumps(on=False)):
            rules.append(([f"PUMP {word(x)} STATUS IS CLOSED" for x in edit.units], commands))
        note = comment(f"guarded schedule of station {edit.station}")
        for section, own in ("CONTROLS", lines), ("RULES", [*rule_lines(edit.inp, "guard", rules)]):
            edit.inp.add(section, own and [note, *own])

    def _spans(self, points: Points, clock_start_s: int) -> list[_Span]:
        """Cut the day at midnight, and wherever a pump's schedule or the stop hours change."""
        cuts = (int((time + clock_start_s) % DAY) for time, _ in points)
        edges = [(int(a), int(b)) for a, b in slots(self.stops, cuts=cuts)]

        def state(span: tuple[int, int]) -> tuple[float, bool]:
            stopped = within(self.stops, span[0])
            return speed_at(points, int((span[0] - clock_start_s) % DAY)) * (not stopped), stopped

        groups = ((key, list(x)) for key, x in itertools.groupby(edges, state))
        return [_Span(x[0][0], x[-1][1], *key) for key, x in groups]

    def describe(self) -> str:
        tanks = dict.fromkeys(x.tank for x in self.guards if x)
        return say("as far as the levels of {tanks} allow", tanks=named("tank", tanks))


class _PumpWriter:
    """Writes the controls and rules of one pump, and of the links that switch with it."""

    def __init__(self, edit: StationEdit, unit: str, spans: list[_Span]) -> None:
        self._edit, self._unit, self._spans = edit, unit, spans
        self._speeds = {x.speed for x in spans if x.speed} or {1.0}
        self._top_speed = max(self._speeds)  # at which the low guard starts it
        self.controls, self.rules = list[str](), list[NewRule]()

    def initial_speed(self, guard: Guard, span: _Span) -> float:
        """Return the speed at the start. Between its levels, a pump starts as the model has it."""
        inp, network = self._edit.inp, self._edit.network
        level = number(inp.row("TANKS", guard.tank).tokens[2]) * network.m_per_unit
        start, stop = guard.high if span.speed else guard.low
        was_on = pump_lines.initial_speed(inp, network, self._unit) > 0
        is_on = not span.stopped and (level <= start or (was_on and level < stop))
        return (span.speed or self._top_speed) * is_on

    def write_by_clock(self) -> None:
        """Switch a pump that has no guard."""
        for before, span in itertools.pairwise([self._spans[-1], *self._spans]):
            if span.speed != before.speed:
                self._control(span.speed, f"AT CLOCKTIME {clock_time(span.start)}")

    def write_guarded(self, guard: Guard) -> None:
        """Switch a pump by its guard's levels, and by the clock."""
        tank, unit = word(guard.tank), self._edit.network.m_per_unit
        low_start, low_stop, high_start, high_stop = (
            f"{x / unit:.10g}" for x in (*guard.low, *guard.high)
        )
        below, above = f"TANK {tank} LEVEL BELOW ", f"TANK {tank} LEVEL ABOVE "
        status = f"PUMP {word(self._unit)} STATUS IS "
        # A simple control would start the pump in the stop hours too.
        has_stops = any(x.stopped for x in self._spans)
        if not has_stops:
            self._control(self._top_speed, f"IF NODE {tank} BELOW {low_start}")
        self._control(0.0, f"IF NODE {tank} ABOVE {high_stop}")
        for span in self._spans:
            if span.stopped:
                self._control(0.0, f"AT CLOCKTIME {clock_time(span.start)}")
            elif not span.speed:
                if has_stops:
                    self._rule(span, self._top_speed, below + low_start)
                if low_stop != high_stop:
                    self._rule(span, 0.0, above + low_stop)
            elif len(self._speeds) > 1:
                # A pump that the low guard has started keeps its speed up to the low stop.
                self._rule(span, span.speed, below + high_start, status + "CLOSED")
                self._rule(span, span.speed, above + low_stop, below + high_stop, status + "OPEN")
            elif has_stops or high_start != low_start:
                self._rule(span, span.speed, below + high_start)

    def _commands(self, speed: float) -> Iterator[tuple[str, str]]:
        yield self._unit, status_word(speed)
        # With several pumps, the other links wait until all have stopped.
        if speed or len(self._edit.units) == 1:
            yield from self._edit.commands_with_pumps(on=speed > 0)

    def _control(self, speed: float, when: str) -> None:
        self.controls += [f" LINK {word(x)} {state} {when}" for x, state in self._commands(speed)]

    def _rule(self, span: _Span, speed: float, *premises: str) -> None:
        self.rules.append(([*premises, *during(span.start, span.end)], [*self._commands(speed)]))


def _read_guard(table: StationTable, setup: StationSetup, unit: str) -> Guard:
    """Check one pump's guard against its tank."""
    assert table.spec.guards
    spec, model, key = table.spec.guards[unit], table.model, (*table.key("guards"), unit)
    bottom, top = model.tank_limits(spec.tank, (*key, "tank"))
    if model.influence(setup.links).path_to(spec.tank) is None:
        message = f"No open pipe leads from {unit} to {spec.tank}. Name a tank that it fills."
        raise model.error((*key, "tank"), message)
    low, high = ((x.start, x.stop) for x in (spec.low, spec.high))
    for name, (start, stop) in (("low", low), ("high", high)):
        if not bottom - 1e-6 <= start < stop <= top + 1e-6:
            raise model.error(
                (*key, name),
                OutOfRange(
                    f"The pump would start at {start:.4g} m and stop at {stop:.4g} m. Give a start "
                    f"below the stop, both within the tank's {bottom:.4g} to {top:.4g} m."
                ),
            )
    if low[0] > high[0] or low[1] > high[1]:
        raise model.error(
            (*key, "low"), OutOfRange("Give a `start` and a `stop` no higher than in `high`.")
        )
    return Guard(spec.tank, low, high)
