"""Write out an answer's way of operating for the control room: what each pump does, and when."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from retrofit.control.plan import within
from retrofit.core.phrases import say
from retrofit.core.time_text import elapsed
from retrofit.core.units import DAY
from retrofit.equipment.curve_fits import Points
from retrofit.network.editing.changes import StationSetup
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.inp import controls
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.modes.guards import Guard, GuardedSchedule
from retrofit.study.scenarios.modes.schedule import PumpSchedule, speed_at
from retrofit.study.scenarios.modes.triggers import TriggerLevels

_DAY_S = int(DAY)


class Instruction(NamedTuple):
    """What a pump does in some hours. The fields are the keys of a row."""

    instruction: str
    tank: str | None = None
    start_m: float | None = None
    stop_m: float | None = None
    speed: float | None = None  # if it is not the full speed


_OFF = Instruction(say("Off"))

Row = dict[str, Any]


def operated_result(answer: OptimiserResult) -> CaseResult | None:
    """Return the answer's result, if it is a way of operating that keeps every limit."""
    result = answer.comparison.outcomes[-1]
    is_operation = answer.parts[-1].kind in ("schedule", "triggers")
    return result if is_operation and result.run and not answer.violations else None


def control_room_rows(answer: OptimiserResult) -> list[Row]:
    """Return a row for each pump and instruction, with the hours in which that holds."""
    if (result := operated_result(answer)) is None:
        return []
    assert result.scenario_model and result.run  # noqa: PT018
    blank = dict.fromkeys(("station", "pump", "day", "hours", *Instruction._fields))
    return [
        blank | {"station": name} | row
        for name, station in result.case.stations.items()
        for row in _station_rows(
            station.setup, result.scenario_model, result.run.network.clock_start_s
        )
    ]


def _station_rows(setup: StationSetup, model: ScenarioModel, clock_start_s: int) -> Iterator[Row]:
    mode, units = setup.switching, model.units[setup.station]
    if isinstance(mode, GuardedSchedule):
        each = zip(mode.schedule.units, mode.schedule.speeds, mode.guards, strict=True)
        timetables = {x: [_scheduled(setup, y, 0, clock_start_s, z)] for x, y, z in each}
    elif isinstance(mode, PumpSchedule):
        timetables = {
            unit: [_scheduled(setup, points, day, clock_start_s) for day in range(mode.days)]
            for unit, points in zip(mode.units, mode.speeds, strict=True)
        }
    elif isinstance(mode, TriggerLevels):
        # Levels go to the pumps in the order in which their controls are written.
        ranked = dict.fromkeys(map(controls.link_of, controls.commands(model.inp, units)))
        timetables = {x: [_triggered(setup, mode, rank)] for rank, x in enumerate(ranked)}
    else:
        yield from ({"pump": x, "instruction": say("Its controls stay")} for x in units)
        return
    for unit in units:
        days = timetables.get(unit, [{_OFF: [(0, _DAY_S)]}])
        if all(x == days[0] for x in days):
            days = days[:1]
        for day, timetable in enumerate(days, 1):
            for told, spans in timetable.items():
                when = {"day": day if len(days) > 1 else None, "hours": _hours_text(spans)}
                yield {"pump": unit} | when | told._asdict()
    for link, states in model.companions.get(setup.station, {}).items():
        told_link = say(
            "{on} while a pump runs, and otherwise {off}",
            on=_state_text(states.get(True)),
            off=_state_text(states.get(False)),
        )
        yield {"pump": link, "instruction": told_link}


Timetable = dict[Instruction, list[tuple[int, int]]]  # spans of the clock, in s


def _scheduled(
    setup: StationSetup, points: Points, day: int, clock_start_s: int, guard: Guard | None = None
) -> Timetable:
    """Return one day of a pump's schedule. A day begins when the model does."""
    top_speed = max(x for _, x in points) or 1.0

    def told(clock_s: int) -> Instruction:
        speed = speed_at(points, day * _DAY_S + (clock_s - clock_start_s) % _DAY_S)
        shown = setup.speed if (speed or top_speed) == 1 else speed or top_speed
        if guard is None:
            return Instruction(say("Run"), speed=shown) if speed else _OFF
        if guard.low == guard.high or all(x for _, x in points):
            return Instruction(say("By level"), guard.tank, *guard.high, shown)
        if speed:
            return Instruction(say("Fill"), guard.tank, *guard.high, shown)
        return Instruction(say("Only if low"), guard.tank, *guard.low, shown)

    cuts = (int(time + clock_start_s) % _DAY_S for time, _ in ((0, 0), *points))
    return _timetable(setup, cuts, told)


def _triggered(setup: StationSetup, mode: TriggerLevels, rank: int) -> Timetable:
    def told(clock_s: int) -> Instruction:
        levels = next((x for hours, x in mode.periods if within(hours, clock_s)), mode.levels)
        start, stop = levels[min(rank, len(levels) - 1)]
        return Instruction(say("By level"), mode.tank, start, stop, setup.speed)

    return _timetable(setup, (x for hours, _ in mode.periods for y in hours for x in y), told)


def _timetable(
    setup: StationSetup, cuts: Iterable[int], told: Callable[[int], Instruction]
) -> Timetable:
    """Gather the spans of the day by instruction, which may change at `cuts` and at stop hours."""
    edges = sorted({0, _DAY_S, *cuts, *(x for span in setup.stops for x in span)})
    found: Timetable = {}
    for start, end in itertools.pairwise(edges):
        spans = found.setdefault(_OFF if within(setup.stops, start) else told(start), [])
        joins = spans and spans[-1][1] == start
        spans.append((spans.pop()[0] if joins else start, end))
    return found


def _hours_text(spans: list[tuple[int, int]]) -> str:
    """Write spans of the clock, of which one that passes midnight is one."""
    if len(spans) > 1 and (spans[0][0], spans[-1][1]) == (0, _DAY_S):
        spans = [*spans[1:-1], (spans[-1][0], spans[0][1])]
    return ", ".join(f"{elapsed(start)}–{elapsed(end)}" for start, end in spans)


def _state_text(state: str | None) -> str:
    words = {"OPEN": say("open"), "CLOSED": say("closed"), "": say("left as it is")}
    return words.get((state or "").upper()) or say("set to {setting}", setting=state)
