"""Find, at one step, the speed at which a station holds its setpoint."""

import math
from collections.abc import Callable

from retrofit.network import codes
from retrofit.network.codes import ControlKind, LinkValue, NodeValue
from retrofit.network.epanet import Control, Project
from retrofit.network.model import Network
from retrofit.network.plan import HOLD_TOLERANCE_M, Hold
from retrofit.units import DAY

# Tighter than promised, which leaves room for other stations and for replay in EPANET 2.2.
_AIM_M = HOLD_TOLERANCE_M / 5
_MOST_SOLVES = 40


def set_speed(project: Project, link: int, speed: float) -> None:
    if speed > 0:
        project.set_link_value(link, LinkValue.SETTING, speed)
    else:
        # A setting of 0 would not close a pump that excess head has shut.
        project.set_link_value(link, LinkValue.STATUS, 0)


def speed_of(project: Project, link: int) -> float:
    """The speed that a pump is told to run at, whether or not it can deliver."""
    if project.link_value(link, LinkValue.STATE) == codes.CLOSED:
        return 0.0
    return project.link_value(link, LinkValue.SETTING)


class Governor:
    """One station's drives. The model still says when its pumps are on; this says how fast."""

    def __init__(
        self, project: Project, network: Network, hold: Hold, controls: dict[int, Control]
    ) -> None:
        self.hold = hold
        self.speed = min(max(1.0, hold.min_speed), hold.max_speed)
        self.links = [network.links[pump] + 1 for pump in hold.pumps]
        self._project, self._network = project, network
        self._slope: float | None = None
        self._starters = {i: c for i, c in controls.items() if c.link in self.links and c.setting}
        self._due: list[tuple[int, Control]] = []
        # EPANET would apply a speed pattern anew at every solve, so its zeros are applied here.
        self._patterns = {}
        for link, pump in zip(self.links, hold.pumps, strict=True):
            if pattern := network.pumps[pump].speed_pattern:
                self._patterns[link] = pattern
                project.set_link_value(link, LinkValue.PATTERN, 0)

    def begin(self, time: int) -> None:
        """Start a step from the last step's speed."""
        network = self._network
        period = (time + network.pattern_start_s) // network.pattern_step_s
        for link, pattern in self._patterns.items():
            set_speed(self._project, link, self.speed * (pattern[period % len(pattern)] > 0))
        now = {ControlKind.TIME: time, ControlKind.CLOCK: (time + network.clock_start_s) % DAY}
        self._due = [
            (index, control)
            for index, control in self._starters.items()
            if control.node or now[ControlKind(control.kind)] == control.level
        ]
        self._apply(self.speed)

    def _apply(self, speed: float) -> None:
        self.speed = speed
        for link in self.links:
            if speed_of(self._project, link):
                set_speed(self._project, link, speed)
        # A control that is due fires again at every solve, so it must ask for this speed too.
        for index, control in self._due:
            self._project.set_control(index, control._replace(setting=speed))

    def _head(self, node: int) -> float:
        return self._project.node_value(node + 1, NodeValue.HEAD) * self._network.m_per_unit

    def _lift(self) -> float | None:
        """The mean lift of the pumps that are on, and that no full or empty tank has stopped."""
        lifts = []
        for link in self.links:
            state = self._project.link_value(link, LinkValue.STATE)
            on = state >= codes.OPEN or state == codes.PUMP_SHUT_BY_HEAD
            if on and speed_of(self._project, link):
                inlet, outlet = self._network.link_ends[link - 1].tolist()
                lifts.append(self._head(outlet) - self._head(inlet))
        return sum(lifts) / len(lifts) if lifts else None

    def held(self) -> float:
        """The pressure or head that the setpoint is about; NaN while the station is off."""
        lift = self._lift()
        if lift is None or self.hold.node is None:
            return math.nan if lift is None else lift
        node = self._network.nodes[self.hold.node]
        return self._head(node) - float(self._network.elevations[node])

    def settle(self, solve: Callable[[], None]) -> bool:
        """From a solved network, search within the drive's limits. True if the speed moved.

        Head is nearly linear in speed², so this is a secant on speed² that starts with the last
        step's slope. Once the answer is bracketed, a step that does not help becomes a bisection.
        """
        hold, first = self.hold, self.speed
        too_slow = too_fast = None
        last: tuple[float, float] | None = None
        for _ in range(_MOST_SOLVES):
            miss, speed = self.held() - hold.setpoint_m, self.speed
            limit = hold.max_speed if miss < 0 else hold.min_speed
            if not abs(miss) > _AIM_M or speed == limit:
                break
            too_slow, too_fast = (speed, too_fast) if miss < 0 else (too_slow, speed)
            lift = max(abs(self._lift() or 0.0), 1.0)
            slope = self._slope or lift / speed**2
            if last is not None:
                slope = (miss - last[1]) / (speed**2 - last[0] ** 2)
                self._slope = slope if 1e-3 < slope < 1e4 else None
            guess = math.sqrt(max(speed**2 - miss / slope, 0.0)) if slope > 1e-9 else limit
            guess = min(max(guess, hold.min_speed), hold.max_speed)
            if too_slow is not None and too_fast is not None:
                if too_fast - too_slow < 1e-7:
                    break
                stalled = last is not None and abs(miss) > 0.5 * abs(last[1])
                if stalled or not too_slow < guess < too_fast:
                    guess = (too_slow + too_fast) / 2
            if guess == speed:
                break
            last = (speed, miss)
            self._apply(guess)
            solve()
        return self.speed != first
