"""A station's `triggers`, `schedule` or `always_on`, checked against the model."""

from itertools import combinations
from typing import Literal

from retrofit.control.plan import within
from retrofit.core.errors import listed, suggest
from retrofit.core.units import DAY
from retrofit.equipment.curve_fits import Points
from retrofit.network.editing.changes import Levels, PumpSchedule, StationSetup, TriggerLevels
from retrofit.network.inp.text import LINK_SECTIONS
from retrofit.study.files.origin import Key
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.scenarios.station_table import StationTable
from retrofit.study.schema.study import LevelsSpec, TriggersSpec

_OFF: tuple[Points, ...] = (((0, 0.0),),)


def make_switching(
    table: StationTable, model: ModelLookup, setup: StationSetup
) -> TriggerLevels | PumpSchedule | Literal["always"] | None:
    spec = table.spec
    if spec.schedule is not None:
        return _schedule(spec.schedule, model, setup, table.key("schedule"))
    if spec.triggers:
        return _triggers(spec.triggers, model, setup, table.key("triggers"))
    return "always" if spec.always_on else None


def _triggers(
    spec: TriggersSpec, model: ModelLookup, setup: StationSetup, key: Key
) -> TriggerLevels:
    bottom, top = model.tank_limits(spec.tank, (*key, "tank"))
    if model.influence(setup.links).path_to(spec.tank) is None:
        message = f"No open pipe leads from {listed(setup.links)} to {spec.tank}."
        raise model.error((*key, "tank"), f"{message} Name a tank that they fill.")

    def levels(own: LevelsSpec, at: Key) -> Levels:
        size, most = max(len(own.start), len(own.stop)), setup.count or len(setup.links)
        if {len(own.start), len(own.stop)} - {1, size} or size > most:
            message = (
                f"Give one level for all pumps, or one for each of up to {most}, in both keys."
            )
            raise model.error(at, message)
        found = tuple(zip(own.start * size, own.stop * size, strict=False))[:size]
        for start, stop in found:
            if not bottom - 1e-6 <= start < stop <= top + 1e-6:
                raise model.error(
                    at,
                    f"A pump would start at {start:.4g} m and stop at {stop:.4g} m. Give a start "
                    f"below the stop, both within the tank's {bottom:.4g} to {top:.4g} m.",
                )
        return found

    for pair in combinations((x.hours for x in spec.periods), 2):
        if any(within(x, start) for x, y in (pair, pair[::-1]) for start, _ in y):
            raise model.error((*key, "periods"), "Two have hours in common. Give each its own.")
    periods = ((x.hours, levels(x, (*key, "periods", i))) for i, x in enumerate(spec.periods))
    return TriggerLevels(spec.tank, levels(spec, key), tuple(periods))


def _schedule(
    given: dict[str, tuple[Points, ...]], model: ModelLookup, setup: StationSetup, key: Key
) -> PumpSchedule:
    duty = [x for x in setup.links if x not in setup.standby]
    count, added = setup.count or len(duty), [x for x in given if x not in duty]
    for i, name in enumerate(added):
        if name in setup.standby:
            raise model.error((*key, name), "This pump is a standby. Remove it here or there.")
        if i >= count - len(duty):
            hint = suggest(name, duty, "links")
            raise model.error((*key, name), f'"{name}" is not among the station\'s links. {hint}')
        if model.inp.new_id(name, *LINK_SECTIONS, taken=added[:i]) != name:
            message = "A unit that is added needs an ID that is short, plain and free. Rename it."
            raise model.error((*key, name), message)
    if not given or len(given) > count or len(duty) + len(added) < count:
        message = (
            f'Name its {count} duty pumps and their hours, as in {{ "{duty[0]}" = "22:00-6:00" }}.'
        )
        raise model.error(key, message)
    unnamed = [x for x in duty if x not in given][: count - len(given)]
    units = (*(x for x in duty if x in given or x in unnamed), *added)
    each = [given.get(x, _OFF) for x in units]
    days, start = max(map(len, each)), model.network.clock_start_s
    if {len(x) for x in each} - {1, days}:
        raise model.error(key, "Give every pump the same number of days, or one day for all.")
    speeds = (
        sorted(
            (day * DAY + (at - start) % DAY, x)
            for day in range(days)
            for at, x in (own * days)[day]
        )
        for own in each
    )
    return PumpSchedule(units, tuple(map(tuple, speeds)), days)
