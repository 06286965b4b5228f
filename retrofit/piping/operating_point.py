"""Find where pumps in series or in parallel meet a system's curve, in m and m³/s."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from retrofit.control.lineup import Lineup
from retrofit.core.arrays import Array
from retrofit.equipment.curve_fits import columns
from retrofit.equipment.pump import PumpModel
from retrofit.piping.system import Pipework, series_loss
from retrofit.station.operation import PumpUnit, staging_kw

# Shares of the flow at zero head. The curve goes on below it, so that an overrun shows.
_BEYOND = np.geomspace(1, 1000, 60)[1:]


@dataclass(frozen=True)
class PipelinePump:
    """A pump on a pipeline. `catalogue` is that pump before slip, whose fit shows any droop."""

    pump_set: PumpUnit
    catalogue: PumpModel
    varied: bool  # its speed is the station's, and not the rated one

    @property
    def pump(self) -> PumpModel:
        """The pump as it runs, with its motor's slip."""
        assert isinstance(self.pump_set.pump, PumpModel)
        return self.pump_set.pump

    @property
    def droops(self) -> bool:
        """Whether the head falls towards shut-off. A worn pump's curve is always levelled."""
        return bool(self._dip(columns(self.catalogue.head.points)[0]).max() > 1e-3)

    def _dip(self, flows: Array) -> Array:
        """Return how far the fitted head lies under the levelled head at these flows."""
        head = self.catalogue.head
        return head(flows) - head.with_droop(flows) if head.levelled_below else np.zeros_like(flows)

    def table(self, drooping: bool) -> tuple[Array, Array]:
        """Return flows and heads at rated speed, level left of a peak unless `drooping`."""
        flows, heads = self.pump.head_table()
        if drooping:
            heads = heads - self._dip(flows)
        slope = heads[-2] / (flows[-1] - flows[-2])
        more = flows[-1] * _BEYOND
        return np.append(flows, more), np.append(heads, (flows[-1] - more) * slope)


@dataclass(frozen=True)
class SteadyState:
    """The pumps' flows and heads at one moment. Tuples go by pump; one that is off has no speed."""

    flow: float
    given: float  # the head between the two headers
    needed: float  # by the system, at this flow
    speed: float
    lineup: Lineup
    speeds: tuple[float, ...]
    flows: tuple[float, ...]
    heads: tuple[float, ...]
    head: float  # of the pumps: their sum in series, and their mean by flow in parallel

    @property
    def throttle_head(self) -> float:
        """The head that a valve must waste."""
        spare = self.given - self.needed
        return spare if spare > 1e-6 and self.flow else 0.0


class PumpArrangement:
    """Pumps in series or in parallel, with the pipework that they feed.

    Unlike pumps in parallel may share a head in several ways left of a peak, so there the curves
    are taken as level. Everywhere else a droop is followed.
    """

    def __init__(self, units: Sequence[PipelinePump], system: Pipework) -> None:
        self.units, self.system = units, system
        self.all_pumps: Lineup = tuple(range(len(units)))
        self._tables = {x: [unit.table(x) for unit in units] for x in (False, True)}

    def shares_evenly(self, lineup: Lineup) -> bool:
        """Tell whether all these pumps carry the same flow."""
        kinds = {(self.units[i].pump, self.units[i].varied, self.system.branch(i)) for i in lineup}
        return self.system.series or len(kinds) == 1

    def speed_of(self, unit: int, speed: float) -> float:
        """Return one pump's relative speed when the station is set to `speed`."""
        return speed if self.units[unit].varied else 1.0

    def own_curve(self, unit: int, speed: float, drooping: bool = True) -> tuple[Array, Array]:
        """Return one pump's flows and heads when the station is set to `speed`."""
        (flows, heads), own = self._tables[drooping][unit], self.speed_of(unit, speed)
        return flows * own, heads * own**2

    def _net_curves(self, lineup: Lineup, speed: float) -> list[tuple[Array, Array]]:
        """Return each pump's curve, less the loss in its branch."""
        even = self.shares_evenly(lineup)
        curves = (self.own_curve(i, speed, even) for i in lineup)
        branches = map(self.system.branch, lineup)
        return [(q, h - x.loss(q)) for (q, h), x in zip(curves, branches, strict=True)]

    def curve(self, lineup: Lineup, speed: float) -> tuple[Array, Array]:
        """Return the pumps' joint flows and heads between the headers, by rising flow."""
        if self.system.series:
            each = self._net_curves(lineup, speed)
            flows = np.unique(np.concatenate([q for q, _ in each]))
            return flows, np.sum([np.interp(flows, q, h) for q, h in each], axis=0)
        if self.shares_evenly(lineup):
            ((flows, heads),) = self._net_curves(lineup[:1], speed)
            return flows * len(lineup), heads
        each = self._net_curves(lineup, speed)
        heads = np.unique(np.concatenate([h for _, h in each]))[::-1]
        return np.sum([np.interp(-heads, -h, q) for q, h in each], axis=0), heads

    def crossings(self, lineup: Lineup, speed: float) -> list[tuple[float, bool]]:
        """List each flow at which the curves meet, and whether it is stable."""
        from scipy.optimize import brentq

        flows, heads = self.curve(lineup, speed)

        def spare(flow: float) -> float:
            return float(np.interp(flow, flows, heads) - self.system.head(flow))

        above = heads > self.system.head(flows)
        # Sought to the limit of a float, since a closed valve's flow is next to nothing.
        return [
            (float(brentq(spare, flows[i], flows[i + 1], xtol=1e-15)), bool(above[i]))
            for i in np.flatnonzero(above[:-1] != above[1:])
        ]

    def unthrottled_state(self, lineup: Lineup, speed: float) -> SteadyState:
        """Find the unthrottled state: the highest stable crossing, or no flow if there is none."""
        stable = [flow for flow, steady in self.crossings(lineup, speed) if steady]
        return self.at(max(stable, default=0.0), lineup, speed)

    def at(self, flow: float, lineup: Lineup, speed: float) -> SteadyState:
        """Find the pumps' state at this total flow, whatever head the system needs for it."""
        given, even = float(np.interp(flow, *self.curve(lineup, speed))), self.shares_evenly(lineup)
        speeds, flows, heads = np.zeros((3, len(self.units)))
        running = list(lineup)
        flows[running] = flow if self.system.series else flow / len(lineup)
        if flow and not even:
            shares = np.array(
                [np.interp(-given, -h, q) for q, h in self._net_curves(lineup, speed)]
            )
            flows[running] = shares * flow / shares.sum() if shares.any() else flows[running]
        for i in lineup:
            speeds[i] = self.speed_of(i, speed)
            heads[i] = np.interp(flows[i], *self.own_curve(i, speed, even))
        if self.system.series:
            head = heads.sum()
        elif flow:
            head = heads @ flows / flow
        else:
            head = heads.max()
        by_unit = tuple(speeds.tolist()), tuple(flows.tolist()), tuple(heads.tolist())
        needed = float(self.system.head(flow))
        return SteadyState(flow, given, needed, speed, lineup, *by_unit, float(head))

    def input_kw(self, point: SteadyState) -> float:
        """Return the input power by which staging compares one state with another."""
        flows, heads, speeds = np.array([point.flows, point.heads, point.speeds])[..., None]
        return sum(
            float(staging_kw(self.units[i].pump_set, flows[i], heads[i], speeds[i], 1.0)[0])
            for i in point.lineup
        )

    def discharge(self, point: SteadyState) -> float:
        """Return the pressure in the delivery header, before any valve."""
        return self.system.inlet(point.flow) + point.given

    def suction_loss(self, point: SteadyState, unit: int) -> float:
        """Return the loss up to a pump's inlet, less what the tank and any earlier pumps add."""
        system, own = self.system, point.flows[unit]
        earlier = range(unit) if system.series else ()
        gained = sum(point.heads[i] - float(system.branch(i).loss(own)) for i in earlier)
        lost = series_loss(system.suction, point.flow) + series_loss(
            system.branch(unit).suction, own
        )
        return float(lost) - gained - system.suction_pressure


def bounded_root(excess: Callable[[float], float], low: float, high: float) -> float:
    """Find where a rising function is zero between two bounds, or else return the nearer bound."""
    from scipy.optimize import brentq

    if excess(high) <= 0:
        return high
    return low if excess(low) >= 0 else float(brentq(excess, low, high, xtol=1e-12))
