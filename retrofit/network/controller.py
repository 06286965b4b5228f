"""Solve one step, under a plan's setpoints and relays if it has any."""

import math

from retrofit.network.codes import Count, LinkValue, NodeKind
from retrofit.network.epanet import Project
from retrofit.network.governor import Governor, set_speed, speed_of
from retrofit.network.model import Network
from retrofit.network.plan import Plan
from retrofit.station.duty import NO_FLOW_M3S

_MOST_ROUNDS = 30
_MOST_SWITCHINGS = 4
_MOST_POLISHES = 3
_CONVERGED = 1e-4


class Controller:
    def __init__(self, project: Project, network: Network, plan: Plan) -> None:
        self._project = project
        self._warning = 0
        count = project.count(Count.CONTROLS) if plan.holds or plan.relays else 0
        controls = {i: project.control(i) for i in range(1, count + 1)}
        # Pressure switches latch, so they may see only settled pressures, never a trial's.
        self._switches = {
            i: control
            for i, control in controls.items()
            if control.node and network.node_kinds[control.node - 1] == NodeKind.JUNCTION
        }
        others = {i: control for i, control in controls.items() if i not in self._switches}
        self.governors = [Governor(project, network, hold, others) for hold in plan.holds]
        self._governed = {link: g for g in self.governors for link in g.links}
        self._constant_power = [x.index + 1 for x in network.pumps.values() if not x.head_curve]
        self._primed: list[int] = []
        self._no_flow = NO_FLOW_M3S / network.m3s_per_unit
        self._relays = [
            (
                [network.links[x] + 1 for x in relay.callers],
                [network.links[x] + 1 for x in relay.units],
            )
            for relay in plan.relays
        ]

    def solve(self, time: int) -> int:
        """Returns the warning of the last solve, the only one that describes the step."""
        self._primed = self._prime() if time else []
        for governor in self.governors:
            governor.begin(time)
        for _ in range(_MOST_SWITCHINGS):
            self._arm_switches(False)
            self._settle()
            if not self._switches:
                break
            before = self._switched()
            self._arm_switches(True)
            self._solve()
            if self._switched() == before:
                break
        return self._warning

    def _prime(self) -> list[int]:
        """In 2.3 a constant-power pump that once has no flow may never find any again.

        Switching it off and on gives the solver a fresh first guess. Returns those pumps.
        """
        primed = []
        for link in self._constant_power:
            speed = speed_of(self._project, link)
            if speed and self._project.link_value(link, LinkValue.FLOW) < self._no_flow:
                set_speed(self._project, link, 0.0)
                set_speed(self._project, link, speed)
                primed.append(link)
        return primed

    def _solve(self) -> None:
        # Against a dead end that guess only halves at each trial, at full power and a vast head,
        # and EPANET may call it converged. So solve on until the primed flows stand still.
        before = [0.0] * len(self._primed)
        for _ in range(_MOST_ROUNDS):
            self._warning = self._project.solve()
            flows = [self._project.link_value(link, LinkValue.FLOW) for link in self._primed]
            if all(math.isclose(a, b, rel_tol=0.01) for a, b in zip(flows, before, strict=True)):
                break
            before = flows

    def _settle(self) -> None:
        self._follow_callers()
        self._solve()
        if self._follow_callers():
            self._solve()
        polishes = 0
        for _ in range(_MOST_ROUNDS if self.governors else 0):
            moved = [governor.settle(self._solve) for governor in self.governors]
            # Stations may feel each other, so go round until none of them moves.
            if any(moved) and len(moved) > 1:
                continue
            # A model's own ACCURACY can leave heads decimetres from the answer.
            if polishes == _MOST_POLISHES or self._project.relative_error() <= _CONVERGED:
                break
            polishes += 1
            self._solve()

    def _follow_callers(self) -> bool:
        changed = False
        for callers, units in self._relays:
            speeds = sorted((speed_of(self._project, link) for link in callers), reverse=True)
            for unit, speed in zip(units, speeds, strict=False):
                if speed and unit in self._governed:
                    speed = self._governed[unit].speed
                if speed != speed_of(self._project, unit):
                    set_speed(self._project, unit, speed)
                    changed = True
        return changed

    def _arm_switches(self, armed: bool) -> None:
        for index, control in self._switches.items():
            if not armed:
                control = control._replace(link=0)
            elif control.setting and control.link in self._governed:
                control = control._replace(setting=self._governed[control.link].speed)
            self._project.set_control(index, control)

    def _switched(self) -> list[float]:
        links = [control.link for control in self._switches.values()]
        codes = (LinkValue.STATUS, LinkValue.SETTING)
        return [self._project.link_value(link, code) for link in links for code in codes]
