"""Find a station's operating point on its pipeline: left alone, throttled, or under a setpoint."""

from collections.abc import Callable
from functools import partial

from retrofit.control.lineup import Lineup
from retrofit.control.plan import SetpointControl
from retrofit.control.staging import PER_UNIT, distinct_lineups
from retrofit.network.editing.changes import StationSetup
from retrofit.network.toolkit.codes import LinkKind
from retrofit.piping.friction import velocity_head
from retrofit.piping.operating_point import PipelinePump, PumpArrangement, SteadyState, bounded_root
from retrofit.piping.system import Pipework
from retrofit.study.scenarios.modes.throttle import Throttle
from retrofit.study.scenarios.single_station import pump_unit_at, starting_order

_MET = 1e-6  # as a share of what is wanted


def arrange_pumps(setup: StationSetup, system: Pipework) -> PumpArrangement:
    """Arrange a station's pump sets on its pipeline."""
    units = []
    for i, (name, pump) in enumerate(zip(setup.links, setup.pumps, strict=True)):
        assert pump
        units.append(PipelinePump(pump_unit_at(setup, i), pump, setup.drives(name)))
    return PumpArrangement(units, system)


class Regulator:
    """Finds a station's operating point under its control modes."""

    def __init__(self, setup: StationSetup, system: Pipework) -> None:
        self._setup, self.train = setup, arrange_pumps(setup, system)
        self._hold, self._speed = setup.hold, setup.speed or 1.0
        self._valve = setup.find_mode(Throttle)

    def held_value(self, point: SteadyState) -> float:
        """Return the value of the held quantity at an operating point."""
        hold = self._hold
        assert hold
        pressure = self.train.discharge(point) if hold.quantity.fixes_pressure else 0.0
        return hold.quantity.select(point.flow, point.head, pressure)

    def operating_point(self, clock_s: float) -> SteadyState:
        """Find the operating point when nothing but the station's own control limits the flow."""
        train, hold = self.train, self._hold
        if hold is None:
            point = train.unthrottled_state(train.all_pumps, self._speed)
            return self._throttled(point, self._valve) if self._valve else point
        excess = partial(self._excess, hold, clock_s)
        points = (
            self._slowed(hold, partial(train.unthrottled_state, x), excess) for x in self._lineups()
        )
        return self._best(list(points), excess)

    def point_at_flow(self, flow: float, clock_s: float) -> SteadyState:
        """Find the point at this flow, with spare head throttled, or the nearest to it."""
        train, hold, points = self.train, self._hold, []
        pressure = hold is not None and not hold.quantity.varies_flow

        def excess(point: SteadyState) -> float:
            return self._excess(hold, clock_s, point) if hold and pressure else 0.0

        def spare(point: SteadyState) -> float:
            return excess(point) if pressure else point.given - point.needed

        for lineup in self._lineups():
            at = partial(train.at, flow, lineup)
            point = self._slowed(hold, at, spare) if hold else at(self._speed)
            short = point.given < point.needed - _MET
            free = train.unthrottled_state(lineup, point.speed) if short else point
            # Left of a peak it may be short of head at this flow, yet have enough at a higher one.
            points.append(free if free.flow <= flow else train.at(0.0, lineup, point.speed))
        most = max(x.flow for x in points)
        return self._best([x for x in points if x.flow >= most * (1 - _MET)], excess)

    def _excess(self, hold: SetpointControl, clock_s: float, point: SteadyState) -> float:
        """Return the share by which the held value is above its setpoint."""
        return self.held_value(point) / hold.setpoint.at(int(clock_s), point.flow) - 1

    def _lineups(self) -> list[Lineup]:
        train, hold = self.train, self._hold
        if train.system.series:
            return [train.all_pumps]
        if hold and hold.staging.rule == "least-power":
            each = zip(train.units, map(train.system.branch, train.all_pumps), strict=True)
            return distinct_lineups(list(each))
        order = starting_order(self._setup)
        return [tuple(sorted(order[:n])) for n in range(1, len(order) + 1)]

    def _slowed(
        self,
        hold: SetpointControl,
        at: Callable[[float], SteadyState],
        excess: Callable[[SteadyState], float],
    ) -> SteadyState:
        """Find the point at the speed that leaves no excess, within the drive's limits."""
        return at(bounded_root(lambda speed: excess(at(speed)), hold.min_speed, hold.max_speed))

    def _best(
        self, points: list[SteadyState], excess: Callable[[SteadyState], float]
    ) -> SteadyState:
        """Choose the point least short, with no idle pump, least above, and then by staging."""
        hold = self._hold

        def rank(point: SteadyState) -> tuple[float, bool, float, float]:
            miss, cost = round(excess(point), 5), float(len(point.lineup))
            if hold and hold.staging.rule == "least-power" and point.flow:
                cost = self.train.input_kw(point) / point.flow * (1 + PER_UNIT * cost)
            return -min(miss, 0), not all(point.flows[i] for i in point.lineup), miss, cost

        return min(points, key=rank)

    def _throttled(self, free: SteadyState, valve: Throttle) -> SteadyState:
        system, at = self.train.system, partial(self.train.at, lineup=free.lineup, speed=free.speed)

        def excess(flow: float) -> float:
            if valve.kind == LinkKind.PRV:
                return system.inlet(flow) + float(system.head(flow)) - valve.setting
            point = at(flow)
            loss = valve.setting * float(velocity_head(flow, valve.diameter or 1.0))
            return point.needed + loss - point.given

        if valve.kind == LinkKind.FCV:
            point = at(min(valve.setting, free.flow))
        else:
            # From the peak down, so that a droop's unstable crossing is not the one found.
            flows, heads = self.train.curve(free.lineup, free.speed)
            peak = min(float(flows[heads.argmax()]), free.flow)
            point = at(
                bounded_root(excess, peak, free.flow)
                if excess(peak) < 0
                else bounded_root(excess, 0, peak)
            )
        return point if point.given >= point.needed - _MET else at(0.0)
