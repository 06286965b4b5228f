"""Simulate many scenarios of one model, with EPANET kept open between them.

Scenarios that differ only in numbers share one text, which `refit` writes with a mark in each
number's place. The marks are then found in the open project, and overwritten for each run.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from cachetools import LRUCache

from retrofit.equipment.fit import Array
from retrofit.equipment.pump import Pump
from retrofit.network import pump_lines
from retrofit.network.changes import Refit, Triggers, Works
from retrofit.network.codes import Count, LinkValue, Option
from retrofit.network.epanet import Control, Project
from retrofit.network.model import Network, link_numbers
from retrofit.network.plan import Hold, Setpoint, Wanted
from retrofit.network.refit import Refitted, equipped, in_units, needs_today, refit
from retrofit.network.simulate import Share, Simulator
from retrofit.network.simulation import Simulation
from retrofit.network.sources import Model
from retrofit.network.works import per_roughness_unit, per_setting_unit
from retrofit.station.staging import Staging

Setter = Callable[[float], None]

_MOST_OPEN = 8
_NUMBERS = itertools.count()
_KEPT_VALUES = 6_000_000
# Marks are numbers that EPANET accepts anywhere, and that no model has. They need ten digits.
_FIRST_MARK, _MARKS_APART, _SAME = 0.731042857, 1e-5, 2e-10


class Bench:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._open: LRUCache[object, _Open] = LRUCache(_MOST_OPEN)
        self._runs: LRUCache[object, Simulation] = LRUCache(_KEPT_VALUES, _size)

    def simulate(
        self,
        refits: Sequence[Refit],
        works: Works,
        as_drawn: tuple[Refit, ...],
        wanted: Wanted,
        progress: Share = None,
    ) -> tuple[Refitted, Simulation]:
        """The Refitted's text has marks in it, so it is not for export.

        `as_drawn` are today's stations under the model's own controls.
        """
        marks = _Marks(self.model.network)
        blank = tuple(map(marks.refit, refits)), marks.works(works)
        named = tuple(tuple(pump is not None for pump in x.pumps) for x in refits)
        needed = needs_today(refits, works)
        key = (blank, named, as_drawn * needed)
        if (opened := self._open.get(key)) is None:
            today = self.simulate(as_drawn, Works(), (), wanted)[1] if needed else None
            laid_out = refit(self.model, *blank, today)
            opened = self._open[key] = _Open(laid_out, refits, works, len(marks.numbers))
        refitted = equipped(opened.laid_out, self.model.network, refits)
        pumps = tuple(refitted.pump_sets[unit].pump for unit in opened.curves)
        same = (opened.number, tuple(marks.numbers), pumps, refitted.plan, wanted)
        if (run := self._runs.get(same)) is None:
            try:
                opened.fill_in(marks.numbers, pumps)
                run = opened.simulator.run(refitted.plan, wanted, progress)
            except BaseException:
                del self._open[key]
                raise
            if _size(run) < _KEPT_VALUES:
                self._runs[same] = run
        return refitted, run


def _size(run: Simulation) -> int:
    """Roughly how many numbers it holds."""
    series = 8 * len(run.states) + len(run.node_pressures) + 10
    return 8 * len(run.forward_m3) + series * (len(run.length_s) + 50)


class _Marks:
    """Takes the numbers out of a scenario. They are kept in the model's units, as text has them."""

    def __init__(self, network: Network) -> None:
        self._network, self.numbers = network, list[float]()

    def _mark(self, value: float, unit: float = 1.0) -> float:
        self.numbers.append(float(f"{value / unit:.10g}"))
        return (_FIRST_MARK + _MARKS_APART * (len(self.numbers) - 1)) * unit

    def refit(self, x: Refit) -> Refit:
        network, switching, throttle = self._network, x.switching, x.throttle
        if isinstance(switching, Triggers):
            mark = partial(self._mark, unit=network.m_per_unit)
            switching = Triggers(
                switching.tank, tuple((mark(a), mark(b)) for a, b in switching.levels)
            )
        if throttle:
            setting = self._mark(throttle.setting, per_setting_unit(network, throttle.kind))
            throttle = replace(throttle, setting=setting)
        nothing = (None,) * len(x.pumps)
        return replace(
            x,
            pumps=nothing,
            motors=nothing,
            drive=None,
            hold=x.hold and _any_hold(x.hold.staging.rule),
            speed=x.speed and self._mark(x.speed),
            switching=switching,
            stops=x.stops and ((0, 1),),
            throttle=throttle,
        )

    def works(self, x: Works) -> Works:
        network, growth = self._network, x.demand_growth
        valves = tuple(
            replace(y, pressure=self._mark(y.pressure, network.m_per_pressure_unit))
            for y in x.valves
        )
        pipes = tuple(
            replace(
                y,
                diameter=y.diameter and self._mark(y.diameter, network.m_per_diameter_unit),
                roughness=y.roughness and self._mark(y.roughness, per_roughness_unit(network)),
            )
            for y in x.pipes
        )
        # A well's inflow is divided by the growth, so there the text needs the real figure.
        if growth and not network.inflows.size:
            usual = network.demand_multiplier
            growth = self._mark(usual * (1 + growth)) / usual - 1
        return Works(valves, pipes, growth)


@functools.cache
def _any_hold(rule: str) -> Hold:
    return Hold("head", None, Setpoint(()), 0, 1, Staging(rule))  # type: ignore[arg-type]


class _Open:
    """One text in EPANET, where each unit that is given a pump has a curve of its own."""

    def __init__(
        self, laid_out: Refitted, refits: Sequence[Refit], works: Works, marks: int
    ) -> None:
        inp, self.laid_out, self.number = laid_out.simulated, laid_out, next(_NUMBERS)
        self._works = bool(works.pipes or works.valves or any(x.throttle for x in refits))
        units = [
            unit
            for x in refits
            for unit in laid_out.units[x.station]
            if x.pumps[laid_out.seats[unit].place]
        ]
        for unit in units:
            curve = pump_lines.add_curve(inp, "bench", "set for each run", ((1.0, 1.0),))
            pump_lines.set_keywords(inp, unit, pump_lines.CURVE_KEYS, [f"HEAD {curve}"])
        self.simulator = Simulator(inp, reused=True)
        project, self._network = self.simulator.project, self.simulator.network
        self.curves = {
            x: int(project.link_value(self._network.links[x] + 1, LinkValue.HEAD_CURVE))
            for x in units
        }
        self._pumps: Sequence[object] = [None] * len(units)
        self._setters: list[tuple[int, Setter]] = []
        for value, setter in _places(project, self._network) if marks else ():
            mark = round((value - _FIRST_MARK) / _MARKS_APART)
            if 0 <= mark < marks and abs(value - _FIRST_MARK - mark * _MARKS_APART) < _SAME:
                self._setters.append((mark, setter))

    def fill_in(self, numbers: Sequence[float], pumps: Sequence[object]) -> None:
        project, network = self.simulator.project, self.simulator.network
        for mark, setter in self._setters:
            setter(numbers[mark])
        changes = link_numbers(project, network.link_kinds, network.metric) if self._works else {}
        for (unit, curve), pump, before in zip(
            self.curves.items(), pumps, self._pumps, strict=True
        ):
            if pump is not before and isinstance(pump, Pump):
                project.set_curve(curve, _as_written(pump, self._network))
                own = replace(network.pumps[unit], head_curve=pump.head.points)
                changes["pumps"] = changes.get("pumps", network.pumps) | {unit: own}
        self._pumps = pumps
        if changes:
            self.simulator.network = network.with_numbers(**changes)


@functools.lru_cache(maxsize=1024)
def _as_written(pump: Pump, network: Network) -> Array:
    rows = zip(*in_units(pump, network), strict=True)
    return np.array([[float(f"{x:.10g}") for x in row] for row in rows])


def _places(project: Project, network: Network) -> Iterator[tuple[float, Setter]]:
    """Every number in a project that may be a mark, with the way to set it."""
    demand = Option.DEMAND_MULTIPLIER
    yield project.option(demand), partial(project.set_option, demand)
    for link in range(1, len(network.link_ids) + 1):
        setting = LinkValue.INITIAL_SETTING  # a pipe's is its roughness
        yield project.link_value(link, setting), partial(project.set_link_value, link, setting)
        loss = project.link_value(link, LinkValue.MINOR_LOSS)
        yield project.link_value(link, LinkValue.DIAMETER), partial(_resize, project, link, loss)
    for index in range(1, project.count(Count.CONTROLS) + 1):
        fields = project.control(index)._asdict()
        for name in ("setting", "level"):
            yield fields[name], partial(_set_control, project, index, fields, name)
    for action in project.actions():
        yield action.setting, lambda x, a=action: project.set_action(a._replace(setting=x))  # type: ignore[misc]
    for pump in network.pumps.values():
        index, factors = (
            int(project.link_value(pump.index + 1, LinkValue.PATTERN)),
            pump.speed_pattern,
        )
        yield max(factors, default=0.0), partial(_set_pattern, project, index, factors)


def _resize(project: Project, link: int, minor_loss: float, diameter: float) -> None:
    project.set_link_value(link, LinkValue.DIAMETER, diameter)
    # EPANET rescales the loss with each change, and the rounding would add up.
    if minor_loss:
        project.set_link_value(link, LinkValue.MINOR_LOSS, minor_loss)


def _set_control(
    project: Project, index: int, fields: dict[str, Any], name: str, value: float
) -> None:
    fields[name] = value
    project.set_control(index, Control(**fields))


def _set_pattern(project: Project, index: int, factors: Sequence[float], speed: float) -> None:
    project.set_pattern(index, [speed * (x > 0) for x in factors])
