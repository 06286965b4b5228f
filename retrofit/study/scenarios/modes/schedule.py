"""The `schedule` mode: the clock starts and stops the pumps, and may set their speed."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

from retrofit.core.errors import suggest
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.equipment.curve_fits import Points
from retrofit.network.editing.changes import StationEdit, StationSetup
from retrofit.network.editing.pump_lines import status_word
from retrofit.network.editing.switching import clock_time
from retrofit.network.inp import controls
from retrofit.network.inp.text import LINK_SECTIONS, comment, control_time, word
from retrofit.study.scenarios.modes.base import ControlMode
from retrofit.study.scenarios.station_table import StationTable
from retrofit.study.schema.schedules import over_period

_OFF: tuple[Points, ...] = (((0, 0.0),),)


@dataclass(frozen=True)
class PumpSchedule(ControlMode):
    """Each unit's speed from each time on, in seconds from the start. It repeats after `days`."""

    key = "schedule"
    excludes = ("triggers", "always_on", "speed")
    replaces_switching = True

    units: tuple[str, ...]
    speeds: tuple[Points, ...]
    days: int = 1

    @classmethod
    def check_keys(cls, table: StationTable) -> None:
        spec = table.spec
        speeds = {x for days in (spec.schedule or {}).values() for day in days for _, x in day}
        # Guards that only start and stop the pumps go with a fixed speed, as triggers do.
        if not (spec.guards and speeds <= {0, 1}) or spec.triggers or spec.always_on:
            super().check_keys(table)

    @classmethod
    def read(cls, table: StationTable, setup: StationSetup) -> Self:
        given = table.spec.schedule or {}
        units = _read_units(table, setup, given)
        duration_s = table.model.network.duration_s
        timetables = [over_period(given.get(unit, _OFF), duration_s) for unit in units]
        days, start = max(map(len, timetables)), table.model.network.clock_start_s
        if {len(x) for x in timetables} - {1, days}:
            message = "Give every pump the same number of days, or one day for all."
            raise table.error(cls.key, message)
        speeds = (
            sorted(
                (day * DAY + (clock_s - start) % DAY, speed)
                for day in range(days)
                for clock_s, speed in (timetable * days)[day]
            )
            for timetable in timetables
        )
        return cls(units, tuple(map(tuple, speeds)), days)

    @property
    def duty_units(self) -> tuple[str, ...]:
        return self.units

    def sets_speed_by_clock(self, has_drive: bool) -> bool:
        return has_drive or any(x not in (0, 1) for points in self.speeds for _, x in points)

    def edit_model(self, edit: StationEdit) -> None:
        network = edit.network
        times = sorted({0}.union(*((int(x) for x, _ in points) for points in self.speeds)))
        speeds = [[speed_at(points, time) for time in times] for points in self.speeds]
        states = {x: [*map(status_word, own)] for x, own in zip(self.units, speeds, strict=True)}
        on = [any(x) for x in zip(*speeds, strict=True)]
        states |= {link: [told.get(x, "") for x in on] for link, told in edit.companions.items()}
        lines = []
        for link, own in states.items():
            if own[0]:
                controls.set_status(edit.inp, link, own[0])
            for i in (i for i, state in enumerate(own) if state and state != own[i - 1]):
                # One day goes by the clock, so it still serves if the file's duration is changed.
                whens = [f"CLOCKTIME {clock_time(network.clock_s(times[i]))}"]
                if self.days > 1:
                    repeats = range(times[i], network.duration_s + 1, self.days * int(DAY))
                    whens = [f"TIME {control_time(x)}" for x in repeats if x]
                lines += [f" LINK {word(link)} {own[i]} AT {when}" for when in whens]
        if lines:
            edit.inp.add("CONTROLS", [comment(f"schedule of station {edit.station}"), *lines])

    def describe(self) -> str:
        return say("run to a schedule")


def _read_units(
    table: StationTable, setup: StationSetup, named: Collection[str]
) -> tuple[str, ...]:
    """List the duty units: the links that stay, and then the new IDs that `count` has room for."""
    model, key = table.model, table.key("schedule")
    duty = [x for x in setup.links if x not in setup.standby]
    count, added = setup.count or len(duty), [x for x in named if x not in duty]
    for i, name in enumerate(added):
        if name in setup.standby:
            raise model.error((*key, name), "This pump is a standby. Remove it here or there.")
        if i >= count - len(duty):
            hint = suggest(name, duty, "links")
            raise model.error((*key, name), f'"{name}" is not among the station\'s links. {hint}')
        if model.inp.new_id(name, *LINK_SECTIONS, taken=added[:i]) != name:
            message = "A unit that is added needs an ID that is short, plain and free. Rename it."
            raise model.error((*key, name), message)
    if not named or len(named) > count or len(duty) + len(added) < count:
        example = f'{{ "{duty[0]}" = "22:00-6:00" }}'
        raise model.error(key, f"Name its {count} duty pumps and their hours, as in {example}.")
    unnamed = [x for x in duty if x not in named][: count - len(named)]
    return (*(x for x in duty if x in named or x in unnamed), *added)


def speed_at(points: Points, time: int) -> float:
    """Look up the speed at a time. Before the first time, the last speed still holds."""
    return next((speed for at, speed in reversed(points) if at <= time), points[-1][1])
