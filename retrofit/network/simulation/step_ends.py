"""Find the pressures at the ends of steps, which EPANET never solves.

EPANET solves a step at its start. By its end the tanks have moved, so the lowest pressure may come
just before a pump starts or the demand falls. No head moves further in a step than the tank that
moves most. So only the few steps that could pass a limit are solved again, with their own demands
and link states, and the levels of their end.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from retrofit.control.plan import Limits
from retrofit.control.quantities import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array, Indices
from retrofit.network.model.network import Network
from retrofit.network.model.zones import reachable_nodes
from retrofit.network.simulation.link_commands import LinkCommands, command_for
from retrofit.network.simulation.record import Simulation, StepEnds
from retrofit.network.simulation.statistics import CUT_OFF_M, least_allowed_at_nodes
from retrofit.network.toolkit.codes import LinkKind, NodeValue, Time
from retrofit.station.duty import NO_FLOW_M3S

if TYPE_CHECKING:
    from retrofit.network.simulation.simulate import Simulator

_LEAST_SOLVES, _SHARE_OF_STEPS = 24, 0.05  # for each limit
_FOR_AN_EXTREME = 3


class _PressureBound(NamedTuple):
    """A pressure that each node must stay above (a sign of 1) or below (−1)."""

    sign: int
    by_node: Array
    spare: Array  # the least of any node, at the start of each step
    most_solves: int


def with_step_ends(
    run: Simulation, limits: Limits, simulator: Callable[[], "Simulator"], *, extremes: bool = False
) -> Simulation:
    """Add the ends of the steps that could pass a limit, or with `extremes` the run's own range.

    `simulator` gives an open project of the same model, whose state this changes.
    """
    network = run.network
    if not (network.tanks.size and network.duration_s):
        return run
    solver, found = None, dict[int, Array]()
    for bound in _bounds(run, limits, extremes):
        rises = run.tank_levels[:, 1:] - run.tank_levels[:, :-1]
        moves = (bound.sign * rises).min(axis=0, initial=0.0)
        least = bound.spare[:-1] + moves
        worst = min(float(bound.spare.min()), -HOLD_TOLERANCE_M)
        for step in least.argsort(kind="stable")[: bound.most_solves].tolist():
            if least[step] >= worst - 1e-3 or worst < CUT_OFF_M:
                break
            if step not in found:
                solver = solver or _StepEndSolver(simulator(), run)
                found[step] = solver.pressures(step)
            spare = bound.sign * (found[step] - bound.by_node)
            worst = min(worst, float(np.fmin.reduce(spare, initial=np.inf)))
    return _with_ends(run, dict(sorted(found.items()))) if found else run


def _bounds(run: Simulation, limits: Limits, extremes: bool) -> Iterator[_PressureBound]:
    network, pressures = run.network, run.pressures
    most = max(_LEAST_SOLVES, int(_SHARE_OF_STEPS * len(run.start_s)))

    def at_customers(sign: int, limit: float, series: Array, solves: int) -> _PressureBound:
        by_node = np.full(len(network.node_ids), -sign * np.inf)
        by_node[network.customers] = limit
        return _PressureBound(sign, by_node, sign * (series - limit), solves)

    if limits.min_pressure is not None or limits.min_pressure_at:
        yield _PressureBound(
            1, least_allowed_at_nodes(network, limits), run.spare_pressure(limits), most
        )
    if network.customers.size and limits.max_pressure is not None:
        yield at_customers(-1, limits.max_pressure, pressures.highest, most)
    if network.customers.size and extremes:
        yield at_customers(1, pressures.lowest.min(), pressures.lowest, _FOR_AN_EXTREME)
        yield at_customers(-1, pressures.highest.max(), pressures.highest, _FOR_AN_EXTREME)


class _StepEndSolver:
    def __init__(self, simulator: "Simulator", run: Simulation) -> None:
        self._simulator, self._run, network = simulator, run, run.network
        self._names = sorted(run.states, key=network.links.__getitem__)
        self._kinds = network.link_kinds[[network.links[x] for x in self._names]].tolist()
        self._links = LinkCommands(simulator.project, network, self._names)

    def pressures(self, step: int) -> Array:
        """Each node's pressure in m as the step ends. It is NaN where that cannot be told."""
        run, network, project = self._run, self._run.network, self._simulator.project
        states = (run.states[x][step].tolist() for x in self._names)
        start, end = run.tank_levels[:, step : step + 2].T
        # A tank that the step fills or empties is still open as the step ends.
        levels = end + np.clip(start - end, -1e-3, 1e-3)
        project.start()
        project.set_time(Time.NOW, int(run.pattern_time_s[step]))
        self._links.restore([command_for(x, *y) for x, y in zip(self._kinds, states, strict=True)])
        heads = (levels + network.elevations[network.tanks]) / network.m_per_unit
        self._simulator.stops.put(heads.tolist())
        if not project.solve_without_controls():
            return np.full(len(network.node_ids), np.nan)
        pressure = project.all_nodes(NodeValue.HEAD) * network.m_per_unit - network.elevations
        for held in run.held:
            # A real drive goes on holding its pressure through the step.
            flow = sum(run.duties[x].flow[step] for x in held.hold.pumps)
            regulating = held.hold.quantity.fixes_pressure and flow > NO_FLOW_M3S
            if regulating and not held.speed[step] >= held.hold.max_speed:
                pressure[network.cached(_fed_nodes, held.hold.pumps)] = np.nan
        pressure[pressure < CUT_OFF_M] = np.nan
        return np.asarray(pressure)


def _fed_nodes(network: Network, pumps: tuple[str, ...]) -> Indices:
    """Find the nodes that these pumps feed, short of any other pump or tank."""
    outlets = (network.ends(x)[1] for x in pumps)
    return np.array(
        [*reachable_nodes(network, outlets, network.link_kinds != LinkKind.PUMP)], np.intp
    )


def _with_ends(run: Simulation, found: dict[int, Array]) -> Simulation:
    ends = StepEnds(run.start_s[np.array([*found]) + 1], np.array([*found.values()]))
    pressures, pressure_details = run.pressures, run.pressure_details
    low, high = pressures.lowest_ever, pressures.highest_ever
    for time, row in zip(ends.time_s, ends.pressure[:, run.network.customers], strict=True):
        if pressure_details:
            pressure_details = replace(
                pressure_details,
                lowest_at=np.where(row < low, time, pressure_details.lowest_at),
                highest_at=np.where(row > high, time, pressure_details.highest_at),
            )
        low, high = np.fmin(low, row), np.fmax(high, row)
    pressures = replace(pressures, lowest_ever=low, highest_ever=high)
    return replace(run, pressures=pressures, pressure_details=pressure_details, ends=ends)
