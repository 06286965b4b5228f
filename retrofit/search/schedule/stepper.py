"""Run part of the period in EPANET from a saved state, so that plans that begin alike share it.

The state is the tanks' levels and the links that controls switch. It leaves out what a setpoint's
staging remembers, so a run from a saved state is only a guide, and a whole run must confirm it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from retrofit.core.arrays import Array
from retrofit.network.controllers.controller import StepController
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.simulation.link_commands import LinkCommands
from retrofit.network.simulation.simulate import Simulator, to_next_stop
from retrofit.network.toolkit.codes import WARNING_UNBALANCED, LinkValue, NodeValue, Time
from retrofit.network.toolkit.epanet import EpanetError


class SavedState(NamedTuple):
    """What is needed to resume a simulation at the start of a slot."""

    heads: tuple[float, ...]  # of the tanks, in the model's units
    commands: tuple[str, ...]  # the setting of each link that a control may switch


class Stepper:
    """An open EPANET project. `heads` and `flows` are the current step's, in its units."""

    def __init__(self, scenario_model: ScenarioModel) -> None:
        self._simulator = simulator = Simulator(scenario_model.simulated, reused=True)
        self.close, self._stops = simulator.close, simulator.stops
        self.project, self.network = project, network = simulator.project, simulator.network
        self._changes_s = scenario_model.plan.changes_s
        self._holds_pressure = any(x.quantity.fixes_pressure for x in scenario_model.plan.holds)
        self._report_s = project.time(Time.REPORT_STEP)
        self._plan = scenario_model.plan
        self._links = LinkCommands(project, network, simulator.switched)
        self.tell = self._links.tell
        self.heads, self.flows = np.zeros(len(network.node_ids)), np.zeros(len(network.link_ids))
        self._read_heads = project.node_filler(NodeValue.HEAD, self.heads)
        self._read_flows = project.link_filler(LinkValue.FLOW, self.flows)
        self._step_s, self._longest = network.hydraulic_step_s, dict[int, int]()
        self.start_afresh()
        self.first = self.save()

    def start_afresh(self) -> None:
        """Forget the last solution, from which the next would start, to its last digits."""
        self._stops.reset()
        self.project.start()
        self._controller = StepController(self.project, self.network, self._plan)
        self._stops.apply()
        self.save()

    def save(self) -> SavedState:
        """Return the state that the project is in now."""
        self._commands = self._links.read()
        return SavedState(self._stops.heads(), self._commands)

    def steps(self, state: SavedState, time: int, end: int) -> Iterator[tuple[int, int]]:
        """Solve from `time` to `end`, in s, and yield each step's start and length.

        It stops early if EPANET cannot go on. Call `save` afterwards, before any further call.
        """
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
            longest = min(self._longest.get(time) or self._longest_step(time), end - time)
            if longest != self._step_s:
                project.set_time(Time.HYDRAULIC_STEP, longest)
                self._step_s = longest
            length = project.advance()
            stops.apply()
            yield time, length
            time += length
        else:
            return
        stops.apply()

    def tank_moves(self) -> Array:
        """Return how far each tank has risen in the step that was just yielded."""
        return np.asarray(self._stops.heads() - self.heads[self.network.tanks])

    def heads_at_end(self, start: int, end: int) -> Array:
        """Solve that step again, with its own demands and pumps and the tank levels of its end.

        If that cannot be solved, or a drive holds a pressure meanwhile, the start's heads stand.
        """
        if self._holds_pressure:
            return self.heads
        self.project.set_time(Time.NOW, start)
        solved = self.project.solve_without_controls()
        self.project.set_time(Time.NOW, end)
        return self.project.all_nodes(NodeValue.HEAD) if solved else self.heads

    def _longest_step(self, time: int) -> int:
        """Return the longest step from a time. EPANET misses reports once its clock is reset."""
        self._longest[time] = longest = min(
            to_next_stop(self.network, time, self._changes_s),
            self._report_s - time % self._report_s,
            self.network.hydraulic_step_s,
        )
        return longest
