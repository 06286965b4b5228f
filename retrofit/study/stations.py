"""Spell out one station of one case, from today's table and what the scenario changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TypeVar

from retrofit.equipment.losses import Motor
from retrofit.equipment.pump import Pump
from retrofit.errors import listed
from retrofit.findings import Finding
from retrofit.network.changes import Refit, Throttle, Triggers
from retrofit.network.codes import LinkKind
from retrofit.network.influence import Influence
from retrofit.study.binding import Binding
from retrofit.study.catalogue import make_drive, share_of_rated
from retrofit.study.control import make_hold
from retrofit.study.origin import Key
from retrofit.study.schema import ChangeSpec, StationSpec, ThrottleSpec, TriggersSpec

T = TypeVar("T")
_OWN = "model"
_EXCLUSIVE = (("control", "speed"), ("control", "throttle"), ("triggers", "always_on"))


@dataclass(frozen=True)
class Station:
    refit: Refit
    findings: tuple[Finding, ...] = ()

    @property
    def futile(self) -> bool:
        """It was given a setpoint that it has no say in."""
        return any(finding.code == "setpoint_no_influence" for finding in self.findings)


class StationBuilder:
    def __init__(
        self, model: Binding, name: str, today: StationSpec, change: ChangeSpec, changed_at: Key
    ) -> None:
        self._model, self._name, self._links = model, name, tuple(today.links)
        self._named, self._changed_at = change.model_fields_set, changed_at
        self._spec = today.model_copy(update={x: getattr(change, x) for x in self._named})

    def _key(self, field: str) -> Key:
        return (*(self._changed_at if field in self._named else ("stations", self._name)), field)

    def build(self, pumps: Mapping[str, Pump], motors: Mapping[str, Motor]) -> Station:
        spec, model = self._spec, self._model
        for first, second in _EXCLUSIVE:
            if getattr(spec, first) and getattr(spec, second):
                at, other = (first, second) if first in self._named else (second, first)
                off = "false" if other == "always_on" else '"none"'
                raise model.error(
                    self._key(at), f"This cannot go with `{other}`. Set {other} = {off}."
                )
        size = max(
            [len(self._links), *(len(x) for x in (spec.pump, spec.motor) if isinstance(x, tuple))]
        )
        triggers = self._triggers(spec.triggers) if spec.triggers else None
        refit = Refit(
            self._name,
            self._links,
            self._each("pump", spec.pump, pumps, size),
            self._each("motor", spec.motor, motors, size),
            standby=self._own(spec.standby, self._key("standby")),
            switching="always" if spec.always_on else triggers,
            stops=spec.stop_hours,
            throttle=self._throttle(spec.throttle) if spec.throttle else None,
        )
        refit = self._driven(replace(refit, count=self._count(size, len(refit.standby))))
        if spec.control is None:
            return Station(refit)
        key = self._key("control")
        if refit.drive is None:
            raise model.error(
                self._key("drive" if "drive" in self._named else "control"),
                'A setpoint needs a drive. Add drive = { efficiency = "typical" }, or set '
                'control = "none".',
            )
        hold, findings = make_hold(model, self._name, self._links, spec.control, refit.drive, key)
        staging = spec.control.staging
        order = self._links if staging == "lead-lag" else ()
        if isinstance(staging, tuple):
            order = self._own(staging, (*key, "staging"), refit.standby)
        return Station(replace(refit, hold=hold, order=order), findings)

    def _each(
        self, field: str, names: str | tuple[str, ...] | None, known: Mapping[str, T], size: int
    ) -> tuple[T | None, ...]:
        """One name for all units, or a name for each."""
        key = self._key(field)
        if isinstance(names, tuple) and len(names) != size:
            raise self._model.error(
                key,
                f"The list has {len(names)} for {size} units. Give one for each of "
                f'{listed(self._links)} and for each unit added, with "{_OWN}" for no change.',
            )
        return tuple(
            None
            if name is None or (name == _OWN and name not in known)
            else self._model.find(name, known, f"study's [{field}s]", key)
            for name in (names if isinstance(names, tuple) else [names] * size)
        )

    def _own(
        self, names: tuple[str, ...], key: Key, standby: tuple[str, ...] = ()
    ) -> tuple[str, ...]:
        for name in names:
            self._model.find(name, dict.fromkeys(self._links), "station's links", key)
            if name in standby or names.count(name) > 1:
                raise self._model.error(key, f"{name} is a standby, or is listed twice. Remove it.")
        return names

    def _count(self, size: int, standby: int) -> int | None:
        count, key = self._spec.count, self._key("count" if self._spec.count else "standby")
        if standby == len(self._links):
            raise self._model.error(self._key("standby"), "Leave at least one pump on duty.")
        if size > len(self._links):
            key = self._key("pump")
            if "count" in self._named and count not in (None, size - standby):
                message = (
                    f"The lists make {size - standby} duty pumps, not {count}. Remove `count`."
                )
                raise self._model.error(self._key("count"), message)
            count = size - standby
        for first, second in combinations(self._links, 2) if count or standby else ():
            if not self._model.layout.in_parallel(first, second):
                raise self._model.error(
                    key,
                    f"This needs pumps in parallel, but {first} and {second} do not lift between "
                    "the same two sides. Give each a station of its own.",
                )
        return count

    def _driven(self, refit: Refit) -> Refit:
        spec, origin = self._spec, self._model.origin
        driven = (
            self._own(spec.drive.links, (*self._key("drive"), "links"), refit.standby)
            if spec.drive
            else ()
        )
        if refit.count and len(driven) > refit.count:
            raise origin.error(self._key("drive"), "It has more `links` than there are duty pumps.")
        on_drive = [refit.pumps[self._links.index(link)] for link in driven] or refit.pumps
        rated = {pump.rated_rpm if pump else None for pump in on_drive}
        rpm = rated.pop() if len(rated) == 1 else None
        drive = make_drive(spec.drive, rpm, self._key("drive"), origin) if spec.drive else None
        speed = None
        if spec.speed is not None:
            key = self._key("speed")
            speed = share_of_rated(
                spec.speed, rpm, drive.frequency_hz if drive else None, key, origin
            )
            if not 0.1 <= speed <= 1.5:
                raise origin.error(key, f"That is {speed:.0%} of rated speed. Give 10 % to 150 %.")
        return replace(refit, drive=drive, driven=driven, speed=speed)

    def _triggers(self, spec: TriggersSpec) -> Triggers:
        key = self._key("triggers")
        bottom, top = self._model.tank_limits(spec.tank, (*key, "tank"))
        if Influence(self._model.inp, self._model.network, self._links).path_to(spec.tank) is None:
            message = f"No open pipe leads from {listed(self._links)} to {spec.tank}."
            raise self._model.error((*key, "tank"), f"{message} Name a tank that they fill.")
        size, most = max(len(spec.start), len(spec.stop)), self._spec.count or len(self._links)
        if {len(spec.start), len(spec.stop)} - {1, size} or size > most:
            message = (
                f"Give one level for all pumps, or one for each of up to {most}, in both keys."
            )
            raise self._model.error(key, message)
        levels = tuple(zip(spec.start * size, spec.stop * size, strict=False))[:size]
        for start, stop in levels:
            if not bottom - 1e-6 <= start < stop <= top + 1e-6:
                raise self._model.error(
                    key,
                    f"A pump would start at {start:.4g} m and stop at {stop:.4g} m. Give a start "
                    f"below the stop, both within the tank's {bottom:.4g} to {top:.4g} m.",
                )
        return Triggers(spec.tank, levels)

    def _throttle(self, spec: ThrottleSpec) -> Throttle:
        key, layout = self._key("throttle"), self._model.layout
        kinds = {
            LinkKind.FCV: spec.flow,
            LinkKind.PRV: spec.pressure,
            LinkKind.TCV: spec.loss_coefficient,
        }
        given = [(kind, value) for kind, value in kinds.items() if value is not None]
        if len(given) != 1:
            raise self._model.error(
                key, "Give just one of `flow`, `pressure` and `loss_coefficient`."
            )
        if spec.loss_coefficient is not None and spec.diameter is None:
            raise self._model.error(
                key, 'A loss coefficient needs the valve\'s size, as in diameter = "200 mm".'
            )
        stages = layout.stages(self._links)
        if stages is None or (node := layout.discharge(self._links)) is None:
            message = (
                f"The outlets of {listed(self._links)} do not meet, so one valve cannot serve."
            )
            raise self._model.error(key, message)
        if spec.pressure is not None and not self._model.is_junction(node, key):
            message = (
                f"The pumps deliver straight into {node}, which sets that pressure. Use `flow`."
            )
            raise self._model.error(key, message)
        return Throttle(*given[0], spec.diameter, node, tuple(layout.arrivals(stages[-1], node)))
