"""What one station may be given: the lists of [optimise.equipment], and their combinations."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from retrofit.errors import InputError
from retrofit.network.sources import LIBRARY
from retrofit.search.optimiser.problem import Problem, Tables
from retrofit.search.values import RANGE_KEYS, Range, plain, read_values
from retrofit.study import fields
from retrofit.study.catalogue import Catalogue, Shelf
from retrofit.study.outcome import Outcome
from retrofit.study.reader import check_table
from retrofit.study.schema_equipment import DriveSpec, PumpSpec
from retrofit.units import quantity

TODAY, NONE = "today", "none"
_MOST_VALUES = 10_000


class Option(NamedTuple):
    """None keeps what the station has. The last two are places in its lists."""

    pump: str | None
    units: int | None  # on duty
    standby: int
    trim: str | None
    motor: str | None
    drive: int
    setting: int


class Choices:
    def __init__(
        self, problem: Problem, catalogue: Catalogue, name: str, baseline: Outcome
    ) -> None:
        self.flow, self.head, self.model_kw = _duty(baseline, name)
        self.name, self.catalogue, self._problem = name, catalogue, problem
        self.asked, self.today = asked, today = problem.asked.equipment[name], problem.station(name)
        self.key = ("optimise", "equipment", name)
        self.installed = (
            len(today.links)
            or today.count
            or (len(today.pump) if isinstance(today.pump, tuple) else 1)
        )
        self.duty = today.count or self.installed - len(today.standby)
        self.pumps = self._named("pumps", catalogue.pumps, today.pump)
        self.motors = self._named("motors", catalogue.motors, today.motor)
        self.counts = self._whole("counts", 1, [self.duty])
        self.standby = self._whole("standby", 0, [0, 1] if problem.asked.firm_capacity else [0])
        self.trims = [self._trim(x) for x in self._values("trims", ["100 %"])]
        searched = problem.asked.setpoint and name in (problem.asked.setpoint.stations or [name])
        self.held = bool(asked.control or asked.setpoints is not None or searched)
        usual = (
            [TODAY] if today.drive else [NONE, "typical"] if self.held or asked.speeds else [NONE]
        )
        self.drives = [self._drive(x) for x in self._values("drives", usual)]
        self.control: Tables = dict(plain(asked.control) or problem.written(name, "control") or {})
        given = self.control.pop("setpoint", None)
        self.control.setdefault("hold", "pressure")
        if searched and asked.setpoints is not None:
            raise problem.origin.error(
                (*self.key, "setpoints"), "Give these, or search for a `setpoint`, not both."
            )
        if isinstance(given, Mapping) and set(given) & set(RANGE_KEYS):
            raise problem.origin.error(
                (*self.key, "control"), "Give a range as `setpoints`, beside `control`."
            )
        setpoints = self._values("setpoints", [given] if given and not searched else [])
        self.settings: list[Tables] = [{"setpoint": x} for x in setpoints]
        self.settings += [{"speed": x} for x in self._values("speeds", [])]
        if today.speed and not self.settings:
            self.settings = [{"speed": problem.written(name, "speed")}]
        driven = any(x != NONE for x in self.drives)
        if (self.held or asked.speeds) and not driven:
            raise problem.origin.error(
                (*self.key, "drives"), 'A setpoint or a speed needs a drive. Add "typical".'
            )
        self.wants_lowest = driven and bool(
            searched or (not setpoints and (self.held or not (self.settings or today.drive)))
        )
        if self.wants_lowest and not problem.spec.network:
            raise problem.origin.error(
                self.key, 'A drive needs its `setpoints`, as in ["70 m", "75 m"].'
            )

    def _values(self, key: str, otherwise: list[Any], names: Iterable[str] = ()) -> list[Any]:
        if (given := plain(getattr(self.asked, key))) is None:
            return otherwise
        found = []
        with self._problem.origin.at((*self.key, key)):
            for item in read_values(given, list) if isinstance(given, list) else [given]:  # type: ignore[union-attr]
                if not (isinstance(item, Mapping) and set(item) & set(RANGE_KEYS)):
                    found.append(item)
                    continue
                own = read_values(item, lambda: names)
                if isinstance(own, Range) and not 0 < (own.count or 0) <= _MOST_VALUES:
                    raise InputError(f"Add `steps`, the number of values, up to {_MOST_VALUES:,}.")
                found += own.steps() if isinstance(own, Range) else own
        return list({repr(x): x for x in found}.values())

    def _named(self, key: str, shelf: Shelf[Any], today: object) -> list[str | None]:
        """By default today's, and the study's and its catalogues' that no station has."""
        known, stations = [*shelf.own, *shelf.listed], self._problem.spec.stations
        used = {
            x
            for name in stations
            for x in fields.names(getattr(self._problem.station(name), key[:-1]) or ())
        }
        usual = [x for x in known if not x.startswith(LIBRARY) and x not in used]
        keeps = (
            key == "pumps" or today or not usual or self._problem.station(self.name).pump is None
        )
        found: list[str | None] = [None] if keeps and getattr(self.asked, key) is None else []
        for name in map(str, self._values(key, usual, known)):
            if name == TODAY and name not in shelf:
                found.append(None)
            else:
                getattr(self.catalogue, key[:-1])(name, (*self.key, key))
                found.append(name)
        return found

    def _whole(self, key: str, least: int, otherwise: list[int]) -> list[int]:
        values = self._values(key, otherwise)
        if any(type(x) is not int or not least <= x <= 50 for x in values):
            message = f"Give whole numbers from {least} to 50, as in [{least}, {least + 1}]."
            raise self._problem.origin.error((*self.key, key), message)
        return sorted(values)

    def _trim(self, given: Any) -> str | None:
        trim = check_table(
            PumpSpec, {"trim": given}, self._problem.origin, (*self.key, "trims")
        ).trim
        if trim and trim[0] == "percent" and not 0.7 <= trim[1] <= 1:
            raise self._problem.origin.error(
                (*self.key, "trims"), f'"{given}" is out of range. Give 80 % to 100 %.'
            )
        return None if trim == ("percent", 1.0) else str(given)

    def _drive(self, given: Any) -> Any:
        if given == TODAY:
            return given if self.today.drive else NONE
        if given not in (NONE, "typical"):
            given = given if isinstance(given, Mapping) else {"efficiency": given}
            check_table(DriveSpec, given, self._problem.origin, (*self.key, "drives"))
        return given

    def axes(self) -> list[list[Any]]:
        """For each field of an Option. Not every combination is one."""
        places = range(len(self.drives)), range(max(len(self.settings), 1))
        return [self.pumps, self.counts, self.standby, self.trims, self.motors, *map(list, places)]

    def settled(self, x: Option) -> Option | None:
        """In its one spelling. None if it cannot be had, or changes nothing."""
        today, drive = self.today, self.drives[x.drive]
        x = x._replace(setting=x.setting * (drive != NONE))
        if x.pump is None:
            # Today's pumps are not for sale, and the model's efficiency has its motor in it.
            trimmable = isinstance(today.pump, str) and not today.wear
            if (x.trim and not trimmable) or (x.motor and not (today.motor or today.pump)):
                return None
            x = x._replace(
                standby=0,
                units=None if x.units == self.duty or self.asked.counts is None else x.units,
            )
        if (x.pump is None or (x.motor is None and today.motor)) and (
            x.units or 0
        ) + x.standby > self.installed:
            return None
        if x.pump and not (x.motor or today.motor) and len(self.motors) > 1:
            return None
        return x if self.change(x) else None

    def options(self, axes: Iterable[Iterable[Any]]) -> Iterator[Option]:
        """Some may come more than once."""
        return filter(None, (self.settled(Option(*x)) for x in itertools.product(*axes)))

    def pump_name(self, x: Option) -> str | None:
        whole = x.pump or self.today.pump
        return f"{str(whole).removeprefix(LIBRARY)} trimmed to {x.trim}" if x.trim else x.pump

    def trimmed(self, x: Option) -> Tables:
        """The [pumps] table that it needs, if any."""
        return (
            {str(self.pump_name(x)): {"like": x.pump or self.today.pump, "trim": x.trim}}
            if x.trim
            else {}
        )

    def change(self, x: Option) -> Tables:
        """The keys of the scenario's station."""
        drive, today = self.drives[x.drive], self.today
        found = {"pump": self.pump_name(x), "count": x.units, "motor": x.motor}
        wanted: Tables = {"drive": None if drive == NONE else drive, "control": None, "speed": None}
        if drive != NONE and self.settings:
            setting = self.settings[x.setting]
            wanted |= {"control": self.control | setting} if "setpoint" in setting else setting
        wanted |= {"throttle": None} if wanted["control"] else {}
        for key, value in wanted.items():
            if value is None and getattr(today, key):
                found[key] = NONE
            elif value != TODAY and (
                key == "drive" or value != self._problem.written(self.name, key)
            ):
                found[key] = value
        if x.pump and today.standby and (x.units or 0) > self.duty:
            found["standby"] = NONE
        return {key: value for key, value in found.items() if value is not None}

    def trimmings(self) -> Iterator[Option]:
        """One option for each pump and trim."""
        pumps = [x for x in self.pumps if x or isinstance(self.today.pump, str)]
        return (Option(x, None, 0, y, None, 0, 0) for x in pumps for y in self.trims)

    def distance(self, pump: str | None, count: int) -> float:
        """How far the best point of so many units is from today's duty."""
        if pump is None or not (self.flow and self.head):
            return 0.0
        flow, head = self.catalogue.pump(pump).duty_point
        return abs(math.log(count * flow / self.flow)) + 2 * abs(math.log(head / self.head))

    def likely_motor(self, x: Option) -> str | None:
        """The smallest that suits the pump's speed, and carries it a little past its best point."""
        name = x.pump or self.today.pump
        if not isinstance(name, str) or (x.pump is None and None in self.motors):
            return None if None in self.motors else self.motors[0]
        pump = self.catalogue.pump(name)
        cut = quantity(x.trim, "percent") if x.trim and "%" in x.trim else 1.0
        needed = float(pump.rated_shaft_kw(np.array(1.15 * pump.duty_point[0]))) * cut**3

        def misfit(own: str | None) -> tuple[bool, bool, float]:
            motor = self.catalogue.motor(own) if own else None
            rating = motor.rated_kw or 0.0 if motor else 0.0
            turns = (
                motor
                and motor.synchronous_rpm
                and pump.rated_rpm
                and motor.synchronous_rpm / pump.rated_rpm
            )
            return bool(turns and not 0.95 <= turns <= 1.15), rating < needed, abs(rating - needed)

        return min(self.motors, key=misfit)

    def label(self, x: Option) -> str:
        pump = str(x.pump).removeprefix(LIBRARY) if x.pump else "today's pumps"
        parts = [f"{x.units} x {pump}" if x.units else pump]
        parts += [f"{x.standby} standby"] * bool(x.standby) + [f"trim {x.trim}"] * bool(x.trim)
        parts += [x.motor.removeprefix(LIBRARY)] if x.motor else []
        if (drive := self.drives[x.drive]) != NONE:
            value = next(iter(self.settings[x.setting].values())) if self.settings else None
            shown = "a setpoint by flow" if isinstance(value, list) else value
            shown = "a timed setpoint" if isinstance(value, Mapping) else shown
            which = f" {self.drives.index(drive) + 1}" * (sum(y != NONE for y in self.drives) > 1)
            parts.append(f"drive{which}" + f" at {shown}" * bool(shown))
        return ", ".join(parts)


def _duty(baseline: Outcome, station: str) -> tuple[float, float, float | None]:
    """Today's mean flow and head while it runs, and the most kW at any one shaft."""
    units = [baseline.operations[x] for x in baseline.units[station] if x in baseline.operations]
    volume = sum(x.duty.volume_m3 for x in units)
    if volume < 1e-3:
        return 0.0, 0.0, None
    lifted = sum(float(np.nansum(x.duty.flow * x.duty.head * x.duty.length_s)) for x in units)
    seconds = units[0].duty.seconds(np.any([x.duty.running for x in units], axis=0))
    most = max(float(x.shaft_kw[x.duty.length_s > 0].max()) for x in units)
    return volume / (seconds or 1.0), max(lifted / volume, 0.0), most
