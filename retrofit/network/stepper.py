"""Run a stretch of the period from a saved state, so that trials that begin alike share that part.

The state is the tanks' levels and the links that controls switch. What a setpoint's staging
remembers is not in it, so a stretch is a guide, and only a whole run is a result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from retrofit.network import logic
from retrofit.network.codes import WARNING_UNBALANCED, LinkKind, LinkValue, NodeValue, Time
from retrofit.network.controller import Controller
from retrofit.network.epanet import EpanetError
from retrofit.network.refit import Refitted
from retrofit.network.simulate import Simulator, to_next_stop
from retrofit.network.speeds import set_speed
from retrofit.network.timetable import command_for


class State(NamedTuple):
    heads: tuple[float, ...]  # of the tanks, in the model's units
    commands: tuple[str, ...]


class Stepper:
    """`heads` and `flows` are those of the step at hand, in the model's units."""

    def __init__(self, refitted: Refitted) -> None:
        self._simulator = simulator = Simulator(refitted.simulated, reused=True)
        self.close, self._stops = simulator.close, simulator.stops
        self.project, self.network = project, network = simulator.project, simulator.network
        self._changes_s, self._report_s = refitted.plan.changes_s, project.time(Time.REPORT_STEP)
        self._controller = Controller(project, network, refitted.plan)
        switched = logic.switched(refitted.simulated, network.links)
        self._switched = sorted(network.links[x] for x in switched)
        self._kinds: list[int] = network.link_kinds.tolist()
        self.heads, self.flows = np.zeros(len(network.node_ids)), np.zeros(len(network.link_ids))
        self._read_heads = project.node_filler(NodeValue.HEAD, self.heads)
        self._read_flows = project.link_filler(LinkValue.FLOW, self.flows)
        self._allowed, self._longest = network.hydraulic_step_s, dict[int, int]()
        self._stops.apply()
        self.first = self.saved()

    def saved(self) -> State:
        value = self.project.link_value
        self._commands = tuple(
            command_for(
                self._kinds[i], value(i + 1, LinkValue.STATE), value(i + 1, LinkValue.SETTING)
            )
            for i in self._switched
        )
        return State(self._stops.heads(), self._commands)

    def tell(self, link: int, command: str) -> None:
        """As a control would: OPEN, CLOSED, or a setting."""
        if not command.isalpha():
            self.project.set_link_value(link + 1, LinkValue.SETTING, float(command))
        elif self._kinds[link] == LinkKind.PUMP:
            set_speed(self.project, link + 1, float(command.upper() == "OPEN"))
        else:
            self.project.set_link_value(link + 1, LinkValue.STATUS, command.upper() == "OPEN")

    def steps(self, state: State, time: int, end: int) -> Iterator[tuple[int, int]]:
        """Each step's start and length, until EPANET cannot go on. Call `saved` after."""
        project, stops, solve = self.project, self._stops, self._controller.solve
        project.set_time(Time.NOW, time)
        stops.put(state.heads)
        if state.commands != self._commands:
            for link, old, new in zip(self._switched, self._commands, state.commands, strict=True):
                if old != new:
                    self.tell(link, new)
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
