"""Simulate many scenarios, with EPANET kept open between those that differ only in numbers."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from cachetools import LRUCache

from retrofit.control.plan import RecordingOptions
from retrofit.core.arrays import Array
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.pump import PumpModel
from retrofit.network.editing import pump_lines
from retrofit.network.editing.changes import NetworkChanges, StationSetup
from retrofit.network.editing.placeholders import Placeholders, setters
from retrofit.network.editing.stations import (
    ScenarioModel,
    curve_in_model_units,
    needs_todays_run,
    with_equipment,
    write_scenario,
)
from retrofit.network.model.network import Network, link_numbers
from retrofit.network.model.sources import Model
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.simulate import ProgressCallback, Simulator
from retrofit.network.toolkit.codes import LinkValue

_OPEN_NODES, _NODES_A_PROJECT = 100_000, 2500  # so from one to forty projects
_NUMBERS = itertools.count()
_KEPT_VALUES = 6_000_000


class SimulatorPool:
    """Keeps recent projects open and recent runs in memory, within fixed sizes.

    With `most`, it also keeps no more than that many of each.
    """

    def __init__(self, most: int = _KEPT_VALUES) -> None:
        self._open: LRUCache[object, _OpenModel] = LRUCache(
            _OPEN_NODES, lambda x: max(_weight(x), _OPEN_NODES // most)
        )
        self._runs: LRUCache[object, Simulation] = LRUCache(
            _KEPT_VALUES, lambda x: max(_size(x), _KEPT_VALUES // most)
        )

    def simulate(
        self,
        model: Model,
        setups: Sequence[StationSetup],
        network_changes: NetworkChanges,
        as_drawn: tuple[StationSetup, ...],
        wanted: RecordingOptions,
        progress: ProgressCallback = None,
    ) -> tuple[ScenarioModel, Simulation]:
        """Simulate a scenario. The text that is returned has placeholders, so is not for export.

        `as_drawn` are today's stations under the model's own controls.
        """
        placeholders = Placeholders(model.network)
        blank = (
            tuple(map(placeholders.setup, setups)),
            placeholders.network_changes(network_changes),
        )
        named = tuple(tuple(pump is not None for pump in x.pumps) for x in setups)
        needed = needs_todays_run(setups, network_changes)
        key = (model.inp, blank, named, as_drawn * needed)
        if (opened := self._open.get(key)) is None:
            today = (
                self.simulate(model, as_drawn, NetworkChanges(), (), wanted)[1] if needed else None
            )
            edited = write_scenario(model, *blank, today)
            added_valves = len(edited.inp.rows("VALVES")) > len(model.inp.rows("VALVES"))
            changes_links = bool(network_changes.pipes or network_changes.valves or added_valves)
            opened = _OpenModel(edited, setups, changes_links, len(placeholders.numbers))
            self._open[key] = opened
        scenario_model = with_equipment(opened.edited, model.network, setups)
        if valves := network_changes.valve_controls:
            scenario_model.plan = replace(scenario_model.plan, valves=valves)
        pumps = tuple(scenario_model.pump_sets[unit].pump for unit in opened.curves)
        same = (opened.number, tuple(placeholders.numbers), pumps, scenario_model.plan, wanted)
        if (run := self._runs.get(same)) is None:
            try:
                opened.fill_in(placeholders.numbers, pumps)
                run = opened.simulator.run(scenario_model.plan, wanted, progress)
            except BaseException:
                del self._open[key]
                raise
            # A user's function may act in another way next time.
            if _size(run) < _KEPT_VALUES and not scenario_model.plan.functions:
                self._runs[same] = run
        return scenario_model, run


def _weight(opened: "_OpenModel") -> int:
    return min(len(opened.simulator.network.node_ids) + _NODES_A_PROJECT, _OPEN_NODES)


def _size(run: Simulation) -> int:
    """Estimate how many numbers a run holds."""
    series = 8 * len(run.states) + len(run.node_pressures) + 10
    return 8 * len(run.forward_m3) + series * (len(run.length_s) + 50)


class _OpenModel:
    """One text in EPANET, where each unit that is given a pump has a curve of its own."""

    def __init__(
        self,
        edited: ScenarioModel,
        setups: Sequence[StationSetup],
        changes_links: bool,
        count: int,
    ) -> None:
        inp, self.edited, self.number = edited.simulated, edited, next(_NUMBERS)
        self._changes_links = changes_links
        units = [
            unit
            for x in setups
            for unit in edited.units[x.station]
            if x.pumps[edited.positions[unit].place]
        ]
        for unit in units:
            curve = pump_lines.add_curve(inp, "swept", "set for each run", ((1.0, 1.0),))
            pump_lines.set_keywords(inp, unit, pump_lines.CURVE_KEYS, [f"HEAD {curve}"])
        self.simulator = Simulator(inp, reused=True)
        project, self._network = self.simulator.project, self.simulator.network
        self.curves = {
            x: int(project.link_value(self._network.links[x] + 1, LinkValue.HEAD_CURVE))
            for x in units
        }
        self._pumps: Sequence[object] = [None] * len(units)
        self._setters = list(setters(project, self._network, count))

    def fill_in(self, numbers: Sequence[float], pumps: Sequence[object]) -> None:
        """Write a scenario's numbers and pump curves into the project."""
        project, network = self.simulator.project, self.simulator.network
        for index, setter in self._setters:
            setter(numbers[index])
        changes = {}
        if self._changes_links:
            changes = link_numbers(project, network.link_kinds, network.metric)
        for (unit, curve), pump, before in zip(
            self.curves.items(), pumps, self._pumps, strict=True
        ):
            if pump is not before and isinstance(pump, PumpModel):
                written, read = _as_written(pump, self._network)
                project.set_curve(curve, written)
                own = replace(network.pumps[unit], head_curve=read)
                changes["pumps"] = changes.get("pumps", network.pumps) | {unit: own}
        self._pumps = pumps
        if changes:
            self.simulator.network = network.with_numbers(**changes)


@functools.lru_cache(maxsize=1024)
def _as_written(pump: PumpModel, network: Network) -> tuple[Array, Points]:
    """Return a pump's curve as the text would give it to EPANET, and as read back in SI."""
    points = [
        (float(f"{q:.10g}"), float(f"{h:.10g}")) for q, h in curve_in_model_units(pump, network)
    ]
    read = tuple((q * network.m3s_per_unit, h * network.m_per_unit) for q, h in points)
    return np.array(points).T.copy(), read
