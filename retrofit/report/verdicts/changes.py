"""Describe in words what a scenario changes."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from retrofit.core.errors import listed, named
from retrofit.core.phrases import joined, say
from retrofit.equipment.pump import PumpModel
from retrofit.network.editing.changes import PipeChange
from retrofit.network.editing.works import Works
from retrofit.report.documents import bills
from retrofit.report.tables.money import terms_text
from retrofit.station.operation import PumpUnit
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.station_table import Station

_MOST_BRIEF = 3


def describe_changes(result: CaseResult, baseline: CaseResult, *, brief: bool = False) -> list[str]:
    """List what a scenario buys and does, by station; or for the baseline, what is there today."""
    found: list[str] = []
    for name, station in result.case.stations.items() if result.operations else ():
        if result is baseline:
            what = joined(", ", [*_equipment(result, name), *_operation(station)])
            found.append(say("station {station} has {what}", station=name, what=what))
        elif name not in baseline.case.stations:
            what = joined(", ", [*_equipment(result, name), *_operation(station)])
            pipe = {x.name: x.pipe for x in result.case.network_changes.boosters}.get(name)
            where = say(" on pipe {pipe}", pipe=pipe) if pipe else ""
            found.append(
                say(
                    "a new station {station}{where}, with {what}",
                    station=name,
                    where=where,
                    what=what,
                )
            )
        elif what := joined(", ", _differences(name, result, baseline)):
            found.append(say("at station {station}, {what}", station=name, what=what))
    if result is not baseline:
        found += _outside_stations(result, baseline)
    if brief and len(found) > _MOST_BRIEF:
        return [*found[:_MOST_BRIEF], say("{count} more", count=len(found) - _MOST_BRIEF)]
    return found


def _duty_units(result: CaseResult, name: str) -> dict[str, PumpUnit]:
    standby = result.case.stations[name].setup.standby
    links = (x for x in result.units.get(name, ()) if x not in standby)
    return {x: result.pump_units[x] for x in links}


def _catalogue_name(unit: PumpUnit) -> str | None:
    return unit.pump.name if isinstance(unit.pump, PumpModel) and not unit.pump.with_motor else None


def _trim(unit: PumpUnit | None) -> float:
    return unit.pump.cut if unit and isinstance(unit.pump, PumpModel) else 1.0


def _equipment(result: CaseResult, name: str) -> Iterator[str]:
    """Describe a station's pumps and motors."""
    units = _duty_units(result, name)
    kinds = Counter(filter(None, map(_catalogue_name, units.values())))
    parts = [
        say('{count} pumps "{name}"' if count > 1 else 'a pump "{name}"', count=count, name=pump)
        for pump, count in kinds.items()
    ]
    own = [link for link, x in units.items() if not _catalogue_name(x)]
    if own:
        parts.append(say("the model's {pumps}", pumps=named("pump", own)))
    yield listed(parts)
    if motors := dict.fromkeys(x.motor.name for x in units.values() if x.motor):
        yield say("motor {names}", names=listed(f'"{x}"' for x in motors))


def _differences(name: str, result: CaseResult, baseline: CaseResult) -> Iterator[str]:
    """Describe how a station differs from today's."""
    station, today = result.case.stations[name], baseline.case.stations[name]
    if station == today:
        return
    units, before = _duty_units(result, name), _duty_units(baseline, name)
    yield from _pumps(station, units, before)
    old = {link: x.motor for link, x in before.items()}
    motors = Counter(
        x.motor.name for link, x in units.items() if x.motor and x.motor != old.get(link)
    )
    for motor, count in motors.items():
        yield say(
            '{count} new motors "{name}"' if count > 1 else 'a new motor "{name}"',
            count=count,
            name=motor,
        )
    now, then = list(_operation(station)), list(_operation(today))
    yield from (x for x in now if x not in then)
    if today.setup.drive and not station.setup.drive:
        yield say("no drive")
    yield from (
        x.removal for x in today.setup.modes if x.removal and not station.setup.find_mode(type(x))
    )
    if spare := [x for x in station.setup.standby if x not in today.setup.standby]:
        yield say("{pumps} on standby", pumps=listed(spare))


def _pumps(
    station: Station, units: dict[str, PumpUnit], before: dict[str, PumpUnit]
) -> Iterator[str]:
    names = {link: _catalogue_name(x) for link, x in units.items()}
    todays = {_catalogue_name(x) for x in before.values()}
    other = Counter(x for x in names.values() if x and x not in todays)
    cuts = {
        link: _trim(x) for link, x in units.items() if _trim(x) not in (1, _trim(before.get(link)))
    }
    if station.replaced and other:
        bought = listed(
            say('{count} new pumps "{name}"' if n > 1 else 'a new pump "{name}"', count=n, name=x)
            for x, n in other.items()
        )
        gone = len(before) - (len(units) - other.total())
        if gone not in (0, other.total()):
            bought += say(" in place of today's {count}", count=gone)
        yield bought
    elif len(units) != len(before):
        yield say("{count} on duty in place of {today}", count=len(units), today=len(before))
    if cuts:
        yield say(
            "the impellers of {pumps} trimmed to {share:.1%}"
            if len(cuts) > 1
            else "the impeller of {pumps} trimmed to {share:.1%}",
            pumps=listed(cuts),
            share=min(cuts.values()),
        )
    elif other and not station.replaced:
        yield say("today's pumps altered to {names}", names=listed(f'"{x}"' for x in other))


def _operation(station: Station) -> Iterator[str]:
    """Describe a station's overhauls, drives and control modes."""
    setup = station.setup
    if station.overhauled:
        yield say("an overhaul now")
    if station.wear_plan and isinstance(every := station.wear_plan.every, float):
        yield say("an overhaul every {hours:,.0f} h", hours=every)
    elif station.wear_plan and station.wear_plan.every:
        yield say("overhauls at the interval of least cost")
    if setup.driven:
        yield say("a variable-frequency drive on {pumps}", pumps=listed(setup.driven))
    elif setup.drive:
        several = (setup.count or len(setup.links) - len(setup.standby)) > 1
        yield say("variable-frequency drives" if several else "a variable-frequency drive")
    yield from filter(None, (mode.describe() for mode in setup.modes))


def _pipe(x: PipeChange) -> str:
    parts = (
        say("at {size:g diameter}", size=1000 * x.diameter) if x.diameter else "",
        say("with a new roughness") if x.roughness is not None else "",
        say("opened" if x.open else "closed") if x.open is not None else "",
    )
    return named("pipe", [x.link]) + " " + listed(filter(None, parts))


def _works(works: Works) -> Iterator[str]:
    """Describe a scenario's own model, and its new pipes and tanks."""
    if works.own_model:
        yield say("the model {file}", file=works.own_model.inp.short_place())
    for pipe in works.pipes:
        yield say(
            "a new pipe {name} from {start} to {end}, at {size:g diameter}",
            name=pipe.name,
            start=pipe.start,
            end=pipe.end,
            size=1000 * pipe.diameter,
        )
    network = works.model.network
    for tank in works.tanks:
        levels, volumes = zip(*network.tank_shapes[network.nodes[tank.name]], strict=True)
        empty, full = np.interp((tank.min_level, tank.max_level), levels, volumes)
        yield say(
            "a new tank {name} of {volume:,.0f volume}"
            if tank.is_new
            else "tank {name} rebuilt to {volume:,.0f volume}",
            name=tank.name,
            volume=full - empty,
        )


def _outside_stations(result: CaseResult, baseline: CaseResult) -> Iterator[str]:
    """Describe the changes outside the stations."""
    network_changes = result.case.network_changes
    if network_changes.works:
        yield from _works(network_changes.works)
    for x in network_changes.valves:
        if x.open is not None:
            yield say("valve {name} {status}", name=x.name, status=x.describe())
            continue
        if x.control:
            yield say(
                "a new valve {name} in pipe {pipe}, holding {target}"
                if x.pipe
                else "valve {name} holding {target}",
                name=x.name,
                pipe=x.pipe,
                target=x.describe(),
            )
            continue
        yield say(
            "a new valve {name} in pipe {pipe}, at {setting}"
            if x.pipe
            else "valve {name} at {setting}",
            name=x.name,
            pipe=x.pipe,
            setting=x.describe(),
        )
    if network_changes.pipes:
        yield listed(map(_pipe, network_changes.pipes))
    if result.case.system != baseline.case.system:
        yield say("other pipework")
    if network_changes.demand_growth:
        yield say("demand changed by {growth:+.0%}", growth=network_changes.demand_growth)
    before = {x["meter"]: x for x in bills.meters(baseline)}
    for now in bills.meters(result):
        old = before.get(now["meter"], now)
        at = say(" on meter {name}", name=now["meter"]) if len(before) > 1 else ""
        if terms_text(now) != terms_text(old):
            yield say("tariff {names}", names=terms_text(now)) + at
        if now["capacitors_kvar"] != old["capacitors_kvar"]:
            yield say("{kvar:,.4g} kvar of capacitors", kvar=now["capacitors_kvar"]) + at
