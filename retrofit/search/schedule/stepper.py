"""Run a stretch of the period from a saved state, so that trials that begin alike share that part.

The state is the tanks' levels and the links that controls switch. What a setpoint's staging
remembers is not in it, so a stretch is a guide, and only a whole run is a result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from retrofit.network.controllers.controller import StepController
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.simulation.link_commands import LinkCommands
from retrofit.network.simulation.simulate import Simulator, to_next_stop
from retrofit.network.toolkit.codes import WARNING_UNBALANCED, LinkValue, NodeValue, Time
from retrofit.network.toolkit.epanet import EpanetError


class SavedState(NamedTuple):
    heads: tuple[float, ...]  # of the tanks, in the model's units
    commands: tuple[str, ...]


class Stepper:
    """`heads` and `flows` are those of the step at hand, in the model's units."""

    def __init__(self, scenario_model: ScenarioModel) -> None:
        self._simulator = simulator = Simulator(scenario_model.simulated, reused=True)
        self.close, self._stops = simulator.close, simulator.stops
        self.project, self.network = project, network = simulator.project, simulator.network
        self._changes_s = scenario_model.plan.changes_s
        self._report_s = project.time(Time.REPORT_STEP)
        self._controller = StepController(project, network, scenario_model.plan)
        self._links = LinkCommands(project, network, simulator.switched)
        self.tell = self._links.tell
        self.heads, self.flows = np.zeros(len(network.node_ids)), np.zeros(len(network.link_ids))
        self._read_heads = project.node_filler(NodeValue.HEAD, self.heads)
        self._read_flows = project.link_filler(LinkValue.FLOW, self.flows)
        self._allowed, self._longest = network.hydraulic_step_s, dict[int, int]()
        self._stops.apply()
        self.first = self.saved()

    def saved(self) -> SavedState:
        self._commands = self._links.read()
        return SavedState(self._stops.heads(), self._commands)

    def steps(self, state: SavedState, time: int, end: int) -> Iterator[tuple[int, int]]:
        """Each step's start and length, until EPANET cannot go on. Call `saved` after."""
        project, stops, solve = self.project, self._stops, self._controller.solve
        project.set_time(Time.NOW, time)
        stops.put(state.heads)
        if state.commands != self._commands:
            self._links.restore(state.commands, self._commands)
        while time < end:
            try:
                if solve(time) == WARNING_UNBALANCED and self.network.stops_if_unbalanced:
                    break
            except EpanetError:
                # A failed solve may leave flows that no later one can start from.
                project.start()
                break
            self._read_heads()
            self._read_flows()
            longest = min(self._longest.get(time) or self._to_stop(time), end - time)
            if longest != self._allowed:
                project.set_time(Time.HYDRAULIC_STEP, longest)
                self._allowed = longest
            length = project.advance()
            stops.apply()
            yield time, length
            time += length
        else:
            return
        stops.apply()

    def _to_stop(self, time: int) -> int:
        """EPANET ends a step at each report, but not once its clock has been put back."""
        self._longest[time] = longest = min(
            to_next_stop(self.network, time, self._changes_s),
            self._report_s - time % self._report_s,
            self.network.hydraulic_step_s,
        )
        return longest
