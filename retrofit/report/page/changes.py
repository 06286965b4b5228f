"""What a scenario is, in words."""

from collections import Counter
from collections.abc import Iterator

from retrofit.equipment.pump import Pump
from retrofit.errors import listed, named
from retrofit.network.changes import Levels, PipeChange, Schedule, Throttle, Triggers
from retrofit.network.codes import LinkKind
from retrofit.network.holding import target
from retrofit.phrases import joined, say
from retrofit.report import bills
from retrofit.report.page.assumptions.lines import hours_text
from retrofit.report.tables.money import terms_text
from retrofit.study.outcome import Outcome
from retrofit.study.station_table import Station
from retrofit.units import HOUR

_MOST_BRIEF = 3


def changes(outcome: Outcome, baseline: Outcome, *, brief: bool = False) -> list[str]:
    """Each station that differs from today's, and all else that does. For today, every station."""
    today = baseline.case.stations if outcome is not baseline else {}
    found: list[str] = [
        say(
            "station {station} has {what}",
            station=name,
            what=joined(", ", _station(outcome, name, x)),
        )
        for name, x in outcome.case.stations.items()
        if x != today.get(name) and outcome.operations
    ]
    if outcome is not baseline:
        found += _works(outcome, baseline)
    if brief and len(found) > _MOST_BRIEF:
        return [*found[:_MOST_BRIEF], say("{count} more", count=len(found) - _MOST_BRIEF)]
    return found


def _station(outcome: Outcome, name: str, station: Station) -> Iterator[str]:
    refit = station.refit
    links = [x for x in outcome.units[name] if x not in refit.standby]
    units = [outcome.operations[x].unit for x in links]
    pumps = Counter(
        x.pump.name for x in units if isinstance(x.pump, Pump) and not x.pump.with_motor
    )
    parts = [f'{count} × "{pump}"' for pump, count in pumps.items()]
    own = [
        link
        for link, x in zip(links, units, strict=True)
        if not isinstance(x.pump, Pump) or x.pump.with_motor
    ]
    yield listed(parts + [say("the model's {pumps}", pumps=named("pump", own))] * bool(own))
    if motors := dict.fromkeys(x.motor.name for x in units if x.motor):
        yield say("motor {names}", names=listed(f'"{x}"' for x in motors))
    if station.overhauled:
        yield say("overhauled now")
    if station.wearing and isinstance(every := station.wearing.every, float):
        yield say("an overhaul every {hours:,.0f} h", hours=every)
    elif station.wearing and station.wearing.every:
        yield say("overhauls at the interval of least cost")
    if refit.drive:
        yield say("on a variable-frequency drive")
    if refit.hold:
        yield say("set to {target}", target=target(refit.hold))
    if refit.speed:
        yield say("at {speed:.1%} speed", speed=refit.speed)
    if valve := refit.throttle:
        yield _throttled(valve)
    if isinstance(refit.switching, Triggers):
        yield _triggered(refit.switching)
    elif isinstance(refit.switching, Schedule):
        yield say("on a schedule")
    elif refit.switching:
        yield say("always on")
    if refit.stops:
        yield say("stopped {hours}", hours=hours_text(refit.stops))


def _throttled(valve: Throttle) -> str:
    if valve.kind == LinkKind.FCV:
        return say("throttled to {flow:sig flow}", flow=valve.setting * HOUR)
    if valve.kind == LinkKind.PRV:
        return say("throttled to {pressure:.4g pressure}", pressure=valve.setting)
    return say("throttled with K = {k:,.6g}", k=valve.setting)


def _triggered(triggers: Triggers) -> str:
    def pairs(levels: Levels) -> str:
        return listed(
            say("{start:.3g head bare}/{stop:.3g head}", start=a, stop=b) for a, b in levels
        )

    text = say(
        "started/stopped at {levels} in tank {tank}",
        levels=pairs(triggers.levels),
        tank=triggers.tank,
    )
    for hours, levels in triggers.periods:
        text += " (" + hours_text(hours) + ": " + pairs(levels) + ")"
    return text


def _pipe(x: PipeChange) -> str:
    parts = (
        say("at {size:g diameter}", size=1000 * x.diameter) if x.diameter else "",
        say("with a new roughness") * (x.roughness is not None),
        say("opened" if x.open else "closed") * (x.open is not None),
    )
    return named("pipe", [x.link]) + " " + listed(filter(None, parts))


def _works(outcome: Outcome, baseline: Outcome) -> Iterator[str]:
    works = outcome.case.works
    for x in works.valves:
        yield say(
            "a new valve {name} in pipe {pipe}, at {setting:.4g pressure}"
            if x.pipe
            else "valve {name} at {setting:.4g pressure}",
            name=x.name,
            pipe=x.pipe,
            setting=x.pressure,
        )
    if works.pipes:
        yield listed(map(_pipe, works.pipes))
    if outcome.case.system != baseline.case.system:
        yield say("other pipework")
    if works.demand_growth:
        yield say("demand changed by {growth:+.0%}", growth=works.demand_growth)
    before = {x["meter"]: x for x in bills.meters(baseline)}
    for now in bills.meters(outcome):
        old = before.get(now["meter"], now)
        at = say(" on meter {name}", name=now["meter"]) * (len(before) > 1)
        if terms_text(now) != terms_text(old):
            yield say("tariff {names}", names=terms_text(now)) + at
        if now["capacitors_kvar"] != old["capacitors_kvar"]:
            yield say("{kvar:,.4g} kvar of capacitors", kvar=now["capacitors_kvar"]) + at
