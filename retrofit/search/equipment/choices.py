"""What one station may be given: the combinations of its lists."""

import functools
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from retrofit.core.phrases import DisplaySettings, Measure, Phrase, amount, joined, say
from retrofit.core.units import quantity
from retrofit.equipment.drive import DriveModel
from retrofit.network.editing.stations import pump_set
from retrofit.network.model.sources import LIBRARY
from retrofit.search.equipment.options import NONE, TODAY, EquipmentOptions
from retrofit.search.optimiser.problem import SearchProblem, Tables
from retrofit.station.duty import NO_FLOW_M3S
from retrofit.station.operation import Operation
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.station_speed import speeds_match

_PRESENT, _TODAYS = say("its present pumps"), say("today's pumps")


class StationOption(NamedTuple):
    """None keeps what the station has. The last two are places in its lists."""

    pump: str | None
    units: int | None  # on duty
    standby: int
    trim: str | None
    motor: str | None
    drive: int
    setting: int


class StationChoices(EquipmentOptions):
    def __init__(
        self, problem: SearchProblem, catalogue: Catalogue, name: str, baseline: CaseResult
    ) -> None:
        super().__init__(problem, catalogue, name)
        units = [baseline.operations[x] for x in baseline.units[name] if x in baseline.operations]
        self._duty, self._used = _TodaysDuty.of(units), sum(bool(x.energy_kwh) for x in units)
        pumps = baseline.run.network.pumps if baseline.run else {}
        sizes = (
            pump_set(pumps[x], None, DriveModel()).size_kw for x in self.today.links if x in pumps
        )
        self.model_kw = max(sizes, default=None)
        self.likely_motor = functools.cache(self._likely_motor)
        self.distance = functools.cache(self._distance)
        self._drive_label = functools.cache(self._drive_in_words)

    def axes(self) -> list[list[Any]]:
        """For each field of an StationOption. Not every combination is one."""
        places = range(len(self.drives)), range(max(len(self.settings), 1))
        return [self.pumps, self.counts, self.standby, self.trims, self.motors, *map(list, places)]

    def settled(self, x: StationOption) -> StationOption | None:
        """In its one spelling. None if it cannot be had, or changes nothing."""
        today, drive = self.today, self.drives[x.drive]
        x = x._replace(setting=x.setting * (drive != NONE))
        if x.pump:
            # The units that never run today get the new pump too, and stay standby.
            x = x._replace(standby=max(x.standby, self.problem.idle.get(self.name, 0)))
        else:
            # Today's pumps are not for sale, and the model's efficiency has its motor in it.
            trimmable = isinstance(today.pump, str) and not today.wear
            if (x.trim and not trimmable) or (x.motor and not (today.motor or today.pump)):
                return None
            x = x._replace(
                standby=0,
                units=None if x.units == self.duty or self.request.counts is None else x.units,
            )
        kept = x.pump is None or (x.motor is None and today.motor)
        if kept and (x.units or 0) + x.standby > self.installed:
            return None
        if x.pump and not (x.motor or today.motor) and len(self.motors) > 1:
            return None
        # Taking out a pump that never runs saves nothing but the solver's noise.
        idle = {"count"} if (x.units or 0) >= self._used and x.units != self.installed else set()
        return x if self.change(x).keys() - idle else None

    def options(self, axes: Iterable[Iterable[Any]]) -> Iterator[StationOption]:
        """Some may come more than once."""
        return filter(None, (self.settled(StationOption(*x)) for x in itertools.product(*axes)))

    def pump_name(self, x: StationOption) -> str | None:
        whole = x.pump or self.today.pump
        return f"{str(whole).removeprefix(LIBRARY)} trimmed to {x.trim}" if x.trim else x.pump

    def trimmed(self, x: StationOption) -> Tables:
        """The [pumps] table that it needs, if any."""
        return (
            {str(self.pump_name(x)): {"like": x.pump or self.today.pump, "trim": x.trim}}
            if x.trim
            else {}
        )

    def change(self, x: StationOption) -> Tables:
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
                key == "drive" or value != self.problem.written(self.name, key)
            ):
                found[key] = value
        if not x.pump and today.standby and (x.units or 0) > self.duty:
            found["standby"] = NONE  # `counts` asks for more of today's pumps than are on duty
        return {key: value for key, value in found.items() if value is not None}

    def trimmings(self) -> Iterator[StationOption]:
        """One option for each pump and trim."""
        pumps = [x for x in self.pumps if x or isinstance(self.today.pump, str)]
        return (StationOption(x, None, 0, y, None, 0, 0) for x in pumps for y in self.trims)

    def _distance(self, name: str | None, count: int) -> float:
        """How far so many units are from today's duty. Too little head at the peak counts most."""
        if name is None or (duty := self._duty) is None:
            return 0.0
        pump = self.catalogue.pump(name)
        (flow, head), given = pump.duty_point, float(pump.head(np.array(duty.peak_flow / count)))
        short = max(1 - given / max(duty.peak_head, 1e-3), 0.0)
        return (
            abs(math.log(count * flow / duty.flow)) + abs(math.log(head / duty.head)) + 30 * short
        )

    def _likely_motor(self, chosen: str | None, trim: str | None) -> str | None:
        """The smallest that suits the pump's speed, and carries it a little past its best point."""
        name = chosen or self.today.pump
        if not isinstance(name, str) or (chosen is None and None in self.motors):
            return None if None in self.motors else self.motors[0]
        pump = self.catalogue.pump(name)
        cut = quantity(trim, "percent") if trim and "%" in trim else 1.0
        needed = float(pump.rated_shaft_kw(np.array(1.15 * pump.duty_point[0]))) * cut**3

        def misfit(own: str | None) -> tuple[bool, bool, float]:
            motor = self.catalogue.motor(own) if own else None
            rating = motor.rated_kw or 0.0 if motor else 0.0
            wrong_speed = (
                motor and motor.synchronous_rpm and pump.rated_rpm and not speeds_match(pump, motor)
            )
            return bool(wrong_speed), rating < needed, abs(rating - needed)

        return min(self.motors, key=misfit)

    def label(self, x: StationOption) -> str:
        kept = _PRESENT if self.problem.request.scenario else _TODAYS
        pump = str(x.pump).removeprefix(LIBRARY) if x.pump else kept
        parts = [f"{x.units} x " + pump if x.units else pump, *_extras(x.standby, x.trim)]
        parts += [x.motor.removeprefix(LIBRARY)] if x.motor else []
        if self.drives[x.drive] != NONE:
            parts.append(self._drive_label(x.drive, x.setting))
        return joined(", ", parts)

    def _drive_in_words(self, place: int, setting: int) -> str:
        drive = self.drives[place]
        keys = drive if isinstance(drive, Mapping) else {"": drive}
        told = ", ".join(f"{key} {y}".strip() for key, y in keys.items())
        which = say("drive") + f" ({told[:60]})" * (sum(y != NONE for y in self.drives) > 1)
        value = next(iter(self.settings[setting].values())) if self.settings else None
        if isinstance(value, list):
            return say("{drive} at a setpoint by flow", drive=which)
        if isinstance(value, Mapping):
            return say("{drive} at a timed setpoint", drive=which)
        shown = as_written(value, "pressure" if self.control["hold"] == "pressure" else "head")
        return say("{drive} at {setting}", drive=which, setting=shown) if value else which


@functools.lru_cache
def _extras(standby: int, trim: str | None) -> tuple[str, ...]:
    spare, cut = say("{count} standby", count=standby), say("trim {size}", size=as_written(trim))
    return (spare,) * bool(standby) + (cut,) * bool(trim)


class _TodaysDuty(NamedTuple):
    """A station's today, while it runs."""

    flow: float
    head: float
    peak_flow: float
    peak_head: float  # at that flow

    @classmethod
    def of(cls, units: list[Operation]) -> "_TodaysDuty | None":
        if sum(x.duty.volume_m3 for x in units) < 1e-3:
            return None
        seconds = units[0].duty.length_s
        flow = np.sum([x.duty.flow for x in units], axis=0) * (seconds > 0)
        head = np.nansum([x.duty.flow * x.duty.head for x in units], axis=0) / np.maximum(
            flow, 1e-9
        )
        on, peak = flow > NO_FLOW_M3S, flow.argmax()
        if not on.any() or (lift := float(np.average(head[on], weights=(flow * seconds)[on]))) <= 0:
            return None
        return cls(float(np.average(flow[on], weights=seconds[on])), lift, flow[peak], head[peak])


_QUANTITY = re.compile(r"(\d+(?:\.\d+)?)( ?)(\S*)")
_MEASURES: dict[str, Measure] = {"mm": "diameter", "m3/h": "flow", "m³/h": "flow"}


def as_written(value: object, metres: Measure = "head") -> Phrase:
    """`metres` is what a value in m measures.

    >>> DisplaySettings("US", "pt-BR")(as_written("25.0 m", "pressure"))
    '35,56 psi'
    """
    return Phrase(_written, str(value), metres)


def _written(display: DisplaySettings, text: str, metres: Measure) -> str:
    if not (found := _QUANTITY.fullmatch(text)):
        return text
    number, gap, unit = found.groups()
    if display.units == "US" and (measure := metres if unit == "m" else _MEASURES.get(unit)):
        return display(amount(float(number), "g", measure))
    return (number if display.language == "en" else number.replace(".", ",")) + gap + unit
