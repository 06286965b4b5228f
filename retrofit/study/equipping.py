"""Spell out a station's pumps, motors, drive and wear, whatever its duty comes from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

from retrofit.equipment.coupled import slips, speed_at
from retrofit.equipment.drive import Drive
from retrofit.equipment.motor import Motor, supply_frequency
from retrofit.equipment.pump import Pump
from retrofit.equipment.wear import PercentWear, Wear, worn
from retrofit.errors import InputError, listed, suggest
from retrofit.findings import Finding
from retrofit.network.changes import Refit
from retrofit.station.suction import Suction
from retrofit.study.catalogue import Catalogue
from retrofit.study.origin import Key, Origin
from retrofit.study.schema import ChangeSpec, StationSpec
from retrofit.study.wearing import Wearing, as_new, make_law
from retrofit.units import Kind

T = TypeVar("T")
_OWN = "model"
_EXCLUSIVE = (("control", "speed"), ("control", "throttle"), ("triggers", "always_on"))
# A motor's synchronous speed over its pump's rated speed, where the two are made for each other.
_MATCHED = (0.95, 1.15)


@dataclass(frozen=True)
class Station:
    refit: Refit
    findings: tuple[Finding, ...] = ()
    suction: Suction = Suction()  # noqa: RUF009 (frozen)
    wearing: Wearing | None = None
    replaced: bool = False  # its pumps are not today's
    overhauled: bool = False
    overhaul_cost: float | None = None  # of one pump

    @property
    def futile(self) -> bool:
        """It was given a setpoint that it has no say in."""
        return any(finding.code == "setpoint_no_influence" for finding in self.findings)

    @property
    def overhaul_price(self) -> float | None:
        """For all its duty pumps."""
        refit = self.refit
        duty = refit.count or len(refit.links) - len(refit.standby)
        return None if self.overhaul_cost is None else self.overhaul_cost * duty

    def after(self, hours: float) -> "Station":
        """With its pumps as they are after these running hours since new."""
        assert self.wearing
        return replace(self, refit=replace(self.refit, pumps=self.wearing.pumps(hours)))


class Equipper:
    """From today's table and what the scenario changes. A subclass adds what its source allows."""

    links: tuple[str, ...]

    def __init__(
        self,
        origin: Origin,
        catalogue: Catalogue,
        name: str,
        today: StationSpec,
        change: ChangeSpec,
        changed_at: Key,
    ) -> None:
        self.origin, self._catalogue, self.name, self._today = origin, catalogue, name, today
        self.named, self._changed_at = change.model_fields_set, changed_at
        self.spec = today.model_copy(update={x: getattr(change, x) for x in self.named})

    def key(self, field: str) -> Key:
        return (*(self._changed_at if field in self.named else ("stations", self.name)), field)

    def error(self, field: str, message: str) -> InputError:
        return self.origin.error(self.key(field), message)

    def own_pump(self, place: int) -> Pump:
        """The pump that a unit has when the study names none, in a form that can be worn."""
        raise self.error("wear", "Wear needs the pump's curves. Name its `pump`.")

    def equipped(self) -> Station:
        spec = self.spec
        for first, second in _EXCLUSIVE:
            if getattr(spec, first) and getattr(spec, second):
                at, other = (first, second) if first in self.named else (second, first)
                off = "false" if other == "always_on" else '"none"'
                raise self.error(at, f"This cannot go with `{other}`. Set {other} = {off}.")
        if spec.control and not spec.drive:
            raise self.error(
                "drive" if "drive" in self.named else "control",
                'A setpoint needs a drive. Add drive = { efficiency = "typical" }, or set '
                'control = "none".',
            )
        if spec.suction.head is not None and spec.suction.elevation is not None:
            raise self.error("suction", "Give its `head` or the pump's `elevation`, not both.")
        refit = Refit(
            self.name,
            self.links,
            self._each("pump", self._catalogue.pump, self._catalogue.pumps.__contains__),
            self._each("motor", self._catalogue.motor, self._catalogue.motors.__contains__),
            standby=self.own(spec.standby, self.key("standby")),
        )
        station = self._worn(Station(refit, suction=Suction(**vars(spec.suction))))
        refit = self._driven(station.refit)
        return replace(station, refit=refit, findings=(*station.findings, *self._coupling(refit)))

    @property
    def size(self) -> int:
        lists = (x for x in (self.spec.pump, self.spec.motor) if isinstance(x, tuple))
        return max([len(self.links), *map(len, lists)])

    def _names(self, names: str | tuple[str, ...] | None) -> tuple[str | None, ...]:
        return names if isinstance(names, tuple) else (names,) * self.size

    def _each(
        self, field: str, make: Callable[[str, Key], T], known: Callable[[str], bool]
    ) -> tuple[T | None, ...]:
        """One name for all units, or a name for each."""
        if len(names := self._names(getattr(self.spec, field))) != self.size:
            raise self.error(
                field,
                f"The list has {len(names)} for {self.size} units. Give one for each of "
                f'{listed(self.links)} and for each unit added, with "{_OWN}" for no change.',
            )
        return tuple(
            None
            if name is None or (name == _OWN and not known(name))
            else make(name, self.key(field))
            for name in names
        )

    def own(
        self, names: tuple[str, ...], key: Key, standby: tuple[str, ...] = ()
    ) -> tuple[str, ...]:
        for name in names:
            if name not in self.links:
                hint = suggest(name, self.links, "links")
                raise self.origin.error(key, f'"{name}" is not among the station\'s links. {hint}')
            if name in standby or names.count(name) > 1:
                raise self.origin.error(key, f"{name} is a standby, or is listed twice. Remove it.")
        return names

    def _is_todays(self, name: str | None) -> bool:
        """A pump that is `like` today's is that same machine, altered."""
        before = {x or _OWN for x in self._names(self._today.pump)}
        if name is None or name not in self._catalogue.pumps:
            return _OWN in before
        return any(x in before for x, _, _ in self._catalogue.pumps.lineage(name, ()))

    def _worn(self, station: Station) -> Station:
        spec, pumps = self.spec, station.refit.pumps
        kept = [self._is_todays(name) for name in self._names(spec.pump)]
        was = (x for x in self._names(self._today.pump) if x and x in self._catalogue.pumps)
        was_worn = bool(self._today.wear) or any(self._catalogue.pump(x).as_new for x in was)
        if spec.overhaul and any(kept) and not (was_worn or spec.wear):
            raise self.error(
                "overhaul",
                "There is no wear to undo. Give today's station a `wear`, or a pump with a `test` "
                "and the catalogue pump that it is `like`.",
            )
        renewed = spec.overhaul or not any(kept)
        if spec.wear and not (renewed or all(kept)):
            message = "Where pumps wear, replace all or none, or set overhaul = true for the rest."
            raise self.error("pump", message)
        if spec.overhaul or (spec.wear and (any(kept) or "wear" in self.named)):
            pumps = tuple(pump and as_new(pump) for pump in pumps)
        station = replace(
            station,
            refit=replace(station.refit, pumps=pumps),
            replaced=not all(kept),
            overhauled=spec.overhaul and any(kept),
            overhaul_cost=spec.overhaul_cost,
        )
        station = self._with_wear(station, renewed)
        notes = list(station.findings)
        if (
            was_worn
            and renewed
            and not station.wearing
            and not (spec.wear and "wear" in self.named)
        ):
            notes.append(Finding("wear_not_projected", "warning", _LASTING))
        if was_worn and not renewed and "pump" in self.named:
            notes.append(Finding("still_worn", "info", _STILL_WORN))
        said = (replace(x, message=f"Station {self.name}: {x.message}") for x in notes)
        return replace(station, findings=tuple(said))

    def _with_wear(self, station: Station, renewed: bool) -> Station:
        """A new or overhauled pump starts from no hours, and wears as today's does."""
        spec, own_law = self.spec, "wear" in self.named
        timed = [x for x in ("running_hours", "overhaul_every") if self._is_set_here(x)]
        if spec.wear is None:
            if timed:
                raise self.error(timed[0], "This needs `wear`, with its `hours`. Add that.")
            return station
        described = spec.pump if own_law and station.replaced else self._today.pump
        law, notes = self._law(self._names(described)[0])
        new = tuple(pump or self.own_pump(i) for i, pump in enumerate(station.refit.pumps))
        if isinstance(law, PercentWear) and not law.hours:
            if timed:
                raise self.error(
                    timed[0], "This needs the `hours` in which that `wear` came. Add it."
                )
            pumps = tuple(worn(x, law, 0.0) for x in new)
            return (
                station
                if renewed and not own_law
                else replace(station, refit=replace(station.refit, pumps=pumps))
            )
        if spec.overhaul_every and spec.overhaul_cost is None:
            raise self.error("overhaul_every", "Add `overhaul_cost`, the price for one pump.")
        hours = self._hours(renewed)
        if station.replaced and not own_law:
            notes = [Finding("wear_inherited", "info", _INHERITED)]
        elif station.replaced and notes and not (spec.overhaul or "running_hours" in self.named):
            hours = spec.wear.hours or 0.0  # it is a used pump, with a test of its own
        wearing = Wearing(new, law, hours, spec.overhaul_every)
        return replace(station, wearing=wearing, findings=tuple(notes)).after(hours)

    def _hours(self, renewed: bool) -> float:
        """That the pumps have run as the project starts."""
        spec, today = self.spec, self._today
        if renewed and "running_hours" not in self.named:
            return 0.0
        stated = (spec.running_hours, *(x.hours for x in (today.wear, spec.wear) if x))
        return next((x for x in stated if x is not None), 0.0)

    def _is_set_here(self, field: str) -> bool:
        """A scenario that takes wear away need not also take away what went with it."""
        return bool(getattr(self.spec, field)) and (field in self.named or "wear" not in self.named)

    def _law(self, name: str | None) -> tuple[Wear, list[Finding]]:
        """`name` is the pump that the `wear` table describes."""
        assert self.spec.wear
        if name is None or name not in self._catalogue.pumps:
            return make_law(self.spec.wear, self.own_pump(0), None, self.key("wear"), self.origin)
        pump, test = self._catalogue.pump(name), self._catalogue.pump_tests.get(name)
        if test and not pump.as_new:
            raise self.error(
                "wear", f"Say which catalogue pump {name} is `like`, to measure wear from."
            )
        return make_law(
            self.spec.wear,
            as_new(pump),
            test.found if test else None,
            self.key("wear"),
            self.origin,
        )

    def _driven(self, refit: Refit) -> Refit:
        spec, key = self.spec, self.key("drive")
        driven = self.own(spec.drive.links, (*key, "links"), refit.standby) if spec.drive else ()
        places = [self.links.index(link) for link in driven] or range(len(refit.pumps))
        pairs = {(refit.pumps[i], refit.motors[i]) for i in places}
        scale = _Scale(pairs, spec.drive.frequency if spec.drive else None, self.origin)
        drive = speed = None
        if spec.drive:
            low, high = Drive.min_speed, scale.on_mains if spec.control else Drive.max_speed
            if spec.drive.min_speed:
                low = scale.share(spec.drive.min_speed, (*key, "min_speed"))
            if spec.drive.max_speed:
                high = scale.share(spec.drive.max_speed, (*key, "max_speed"))
            if not 0 <= low <= high or not 0.1 <= high <= 1.5:
                raise self.error(
                    "drive",
                    f"min_speed is {low:.0%} and max_speed {high:.0%} of rated speed. Give a "
                    "min_speed no higher than max_speed, and a max_speed from 10 % to 150 %.",
                )
            # At zero speed EPANET takes a pump for switched off.
            figures = (spec.drive.efficiency, spec.drive.power, max(low, 0.01), high, scale.hertz)
            drive = Drive(*figures, spec.drive.power_factor)
        if spec.speed is not None:
            speed = scale.share(spec.speed, self.key("speed"))
            if not 0.1 <= speed <= 1.5:
                raise self.error(
                    "speed", f"That is {speed:.0%} of rated speed. Give 10 % to 150 %."
                )
        return replace(refit, drive=drive, driven=driven, speed=speed)

    def _coupling(self, refit: Refit) -> Iterator[Finding]:
        """For the units that turn at whatever speed their motors give them."""
        for i, (pump, motor) in enumerate(zip(refit.pumps, refit.motors, strict=True)):
            is_set = (self.spec.control or refit.speed) and refit.drives(
                "".join(self.links[i : i + 1])
            )
            if is_set or not pump or not motor or motor.slip is None or pump.with_motor:
                continue
            if not pump.rated_rpm:
                message = (
                    f"Station {self.name}: pump {pump.name} has no `speed`, so the slip of motor "
                    f"{motor.name} does not move its curves. Add it: 1 % of speed is 3 % of power."
                )
                yield Finding("slip_unused", "info", message)
            elif not _matched(pump, motor):
                raise self.error(
                    "motor" if "motor" in self.named else "pump",
                    f"The curves of {pump.name} are for {pump.rated_rpm:,.0f} rpm, but motor "
                    f"{motor.name} turns at nearly {motor.synchronous_rpm:,.0f}. Choose another, "
                    'or set the pump\'s `frequency`. For a belt, give the motor slip = "none".',
                )


_LASTING = (
    "today's pumps are worn, but these are taken to stay as they are for the whole life, which "
    "overstates the gain. Give today's `wear` with its `hours`."
)
_STILL_WORN = (
    "this pump is today's, or is `like` it, so it is as worn as today's. For a new one or an "
    "overhauled one, add overhaul = true."
)
_INHERITED = (
    "the new pumps are taken to wear as today's do, from no hours. Give them a `wear` of their "
    'own, or wear = "none".'
)


def _matched(pump: Pump, motor: Motor) -> bool:
    return _MATCHED[0] <= (motor.synchronous_rpm or 0.0) / (pump.rated_rpm or 1.0) <= _MATCHED[1]


class _Scale:
    """Turns rpm and Hz into shares of rated speed, for pumps that are all alike in those."""

    def __init__(
        self, pairs: set[tuple[Pump | None, Motor | None]], hertz: float | None, origin: Origin
    ) -> None:
        rpms = {pump.rated_rpm if pump else None for pump, _ in pairs}
        mains = {motor.frequency_hz if motor else None for _, motor in pairs}
        self._rpm, self._origin = rpms.pop() if len(rpms) == 1 else None, origin
        self.hertz = (
            hertz or (mains.pop() if len(mains) == 1 else None) or supply_frequency(self._rpm)
        )
        self._slipping = [(x, y) for x, y in pairs if x and y and slips(x, y)]
        self._slipping *= len(self._slipping) == len(pairs)

    @property
    def on_mains(self) -> float:
        """The share of rated speed at the supply's own frequency."""
        matched = all(_matched(*pair) for pair in self._slipping)
        return self._at(1.0) if matched else 1.0

    def _at(self, share_of_mains: float) -> float:
        return min((speed_at(*x, share_of_mains) for x in self._slipping), default=share_of_mains)

    def share(self, speed: tuple[Kind, float], key: Key) -> float:
        kind, value = speed
        if (full := {"percent": 1.0, "rotation": self._rpm, "frequency": self.hertz}[kind]) is None:
            needs = "the pump's `speed`" if kind == "rotation" else "the drive's `frequency`"
            raise self._origin.error(key, f'This needs {needs}. Add that, or write "50 %".')
        return (
            self._at(value / full) if kind == "frequency" and 0 < value / full < 2 else value / full
        )
