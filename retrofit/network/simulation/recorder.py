"""Gather the solved steps of a run into a Simulation."""

import math
from collections.abc import Callable
from typing import cast

import numpy as np

from retrofit.control.plan import LEVEL_TOLERANCE_M, ControlLog, ControlPlan, RecordingOptions
from retrofit.core.arrays import Array, Mask
from retrofit.core.phrases import say
from retrofit.core.time_text import elapsed
from retrofit.network.model.network import STAND_IN, Network
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.statistics import (
    PressureDetailsLog,
    PressureLog,
    SnapshotLog,
    VelocityLog,
)
from retrofit.network.simulation.totals import WaterEnergyLog
from retrofit.network.toolkit import codes
from retrofit.network.toolkit.codes import LinkKind, LinkValue, NodeValue
from retrofit.network.toolkit.epanet import EpanetProject, Fill, moved
from retrofit.station.duty import NO_FLOW_M3S, Duty

_BLOCK_VALUES = 2**16  # so that a block stays in the processor's cache
_LEAST_ROWS, _MOST_ROWS = 32, 512
# Asking for one link costs as much as this many do when all are asked for.
_LINKS_A_CALL = 60
_SWITCHING = (LinkValue.STATE, LinkValue.SETTING)


class ResultBuffers:
    """Arrays that EPANET writes each solved step into, a row a step, in the model's units.

    They serve every run of a project, so a caller must copy what it keeps.
    """

    def __init__(
        self, project: EpanetProject, network: Network, read: list[NodeValue], switched: list[int]
    ) -> None:
        self._switched = switched
        nodes, links = len(network.node_ids), len(network.link_ids)
        self.rows = rows = min(max(_BLOCK_VALUES // links, _LEAST_ROWS), _MOST_ROWS)
        self.nodes = {code: np.empty((rows, nodes)) for code in read}
        self.flows = np.empty((rows, links))
        self._singly = len(switched) * _LINKS_A_CALL < links
        self._states = np.empty((2, rows, len(switched) if self._singly else links))
        # The calls that fill the first row, each with the bytes from one of its rows to the next.
        self._first = [
            (project.node_filler(code, x[0]), x.strides[0]) for code, x in self.nodes.items()
        ]
        self._first.append(
            (project.link_filler(LinkValue.FLOW, self.flows[0]), self.flows.strides[0])
        )
        for code, block in zip(_SWITCHING, self._states, strict=True):
            for i, link in enumerate([x + 1 for x in switched] if self._singly else [0]):
                self._first.append(
                    (project.link_filler(code, block[0, i:], link), block.strides[0])
                )
        self.fills: list[list[Fill] | None] = [None] * rows

    def connect(self, row: int) -> list[Fill]:
        """Make the calls that fill a row, when a run first gets that far."""
        self.fills[row] = fills = [moved(fill, row * stride) for fill, stride in self._first]
        return fills

    def states(self, count: int) -> Array:
        """Return the raw status and setting of each switched link, for the first `count` steps."""
        block = self._states[:, :count]
        return block.copy() if self._singly else block.take(self._switched, axis=2)


class Recorder:
    """Records steps in a block of rows, and reduces the block when it is full.

    It serves one run after another.
    """

    def __init__(
        self,
        project: EpanetProject,
        network: Network,
        plan: ControlPlan,
        wanted: RecordingOptions,
        switched: list[str],
    ) -> None:
        """Prepare to record.

        `switched` are the links that the model's controls and rules act on.
        """
        self._project, self._wanted = project, wanted
        self.on_step: Callable[[], None] | None = None  # called while each solved step is read
        self._pumps = [name for name in network.pumps if not name.startswith(STAND_IN)]
        # With tanks, a step may have to be solved again, which needs every link's state.
        others = [x for x in switched if network.tanks.size and not x.startswith(STAND_IN)]
        self._switched = list(dict.fromkeys([*self._pumps, *plan.replayed, *plan.sensed, *others]))
        links = [network.links[name] for name in self._switched]
        self._pump_links = np.array(links[: len(self._pumps)], np.intp)
        self._tanks = network.tanks.tolist()
        self._watched = [*self._tanks, *(network.nodes[name] for name in wanted.watched)]
        inlets, outlets = network.link_ends[self._pump_links].T
        self._nodes = np.array([*inlets, *outlets, *self._watched], np.intp)
        self._floors = network.elevations[self._watched][:, None]
        self._ground = network.elevations[network.customers]
        self._needs_totals = not wanted.brief or network.leaky or network.pressure_driven
        read = [NodeValue.HEAD, *[NodeValue.DEMAND] * self._needs_totals]
        read += [NodeValue.CONSUMED] * network.leaky
        read += [NodeValue.DEMAND_DEFICIT] * network.pressure_driven
        reducing = np.flatnonzero(network.link_kinds == LinkKind.PRV)
        self._valves: list[int] = [] if wanted.brief else reducing.tolist()
        self._buffers = ResultBuffers(project, network, read, links + self._valves)

    def begin(
        self, network: Network, plan: ControlPlan, moment: Callable[[float], str] = elapsed
    ) -> None:
        """Start the record of a run. `moment` puts a time into words, for findings."""
        limits, in_full = self._wanted.limits, not self._wanted.brief
        self._network, self._plan, self._moment = network, plan, moment
        self._pressures = PressureLog(network, limits)
        self._pressure_details = PressureDetailsLog(network, limits) if in_full else None
        self._snapshots = SnapshotLog(network) if in_full else None
        needs_velocities = in_full or limits.max_velocity is not None
        self._velocities = VelocityLog(network, limits) if needs_velocities else None
        self._totals = WaterEnergyLog(network, limits) if self._needs_totals else None
        self._series: list[tuple[Array, Array, Array]] = []
        self._warnings: list[int] = []
        self._lengths: list[float] = []
        self._filled, self._time = 0, 0.0
        self._forward, self._net = np.zeros((2, len(network.link_ids)))
        self._regulating_s = np.zeros(len(self._valves))
        self._volumes = self._tank_values(NodeValue.TANK_VOLUME)

    def _tank_values(self, code: NodeValue) -> Array:
        return np.array([self._project.node_value(tank + 1, code) for tank in self._tanks])

    def read(self, warning: int) -> None:
        """Read a solved step. Call this before the advance, which changes tanks and statuses."""
        for fill in self._buffers.fills[self._filled] or self._buffers.connect(self._filled):
            fill()
        self._warnings.append(warning)
        if self.on_step:
            self.on_step()

    @property
    def heads(self) -> Array:
        """The heads of the step just read, in the model's units."""
        return cast(Array, self._buffers.nodes[NodeValue.HEAD][self._filled])

    def keep(self, length_s: float) -> None:
        """Give the step just read its length."""
        self._lengths.append(length_s)
        self._filled += 1
        if self._filled == self._buffers.rows:
            self._reduce()

    def _reduce(self) -> None:
        network, buffers, count = self._network, self._buffers, self._filled
        heads, flows = buffers.nodes[NodeValue.HEAD][:count], buffers.flows[:count]
        if not network.metric:
            heads *= network.m_per_unit
        lengths = np.array(self._lengths[len(self._lengths) - count :], dtype=float)
        pressure = heads.take(network.customers, axis=1)
        pressure -= self._ground
        self._pressures.add(pressure, lengths)
        if self._pressure_details or self._velocities or self._totals:
            self._add_details(heads, pressure, flows * network.m3s_per_unit, lengths)
        kept = (heads.take(self._nodes, axis=1), flows.take(self._pump_links, axis=1))
        states, switched = buffers.states(count), len(self._switched)
        if self._valves:
            self._regulating_s += lengths @ (states[0, :, switched:] == codes.ACTIVE)
            states = states[:, :, :switched].copy()
        self._series.append((kept[0].T, kept[1].T, states.transpose(0, 2, 1)))
        self._net += lengths @ flows
        self._forward += lengths @ np.maximum(flows, 0.0, out=flows)
        self._filled = 0

    def _add_details(self, heads: Array, pressure: Array, flows: Array, lengths: Array) -> None:
        starts = self._time + lengths.cumsum() - lengths
        self._time += lengths.sum()
        if self._pressure_details:
            self._pressure_details.add(pressure, starts, lengths)
        if self._snapshots:
            self._snapshots.add(heads, starts, lengths)
        if self._velocities:
            self._velocities.add(flows, starts, lengths)
        if self._totals:
            drawn: dict[NodeValue, Array] = {
                code: block[: len(lengths)] * self._network.m3s_per_unit
                for code, block in self._buffers.nodes.items()
                if code != NodeValue.HEAD
            }
            self._totals.add(lengths, heads, flows, drawn)

    def finish(self, halt: str | None, held: tuple[ControlLog, ...]) -> Simulation:
        """End the record. `halt` says why the run stopped short, if it did."""
        self._reduce()
        network, count = self._network, len(self._pumps)
        lengths = np.array(self._lengths, dtype=float)
        starts = lengths.cumsum() - lengths
        # From here on, the last axis is the step.
        heads, flows, states = (
            np.ascontiguousarray(np.concatenate(x, axis=-1) if len(x) > 1 else x[0])
            for x in zip(*self._series, strict=True)
        )
        flows *= network.m3s_per_unit
        levels = heads[2 * count :] - self._floors
        tanks, (bottom, top) = levels[: len(self._tanks)], network.tank_limits.T[:, :, None]
        full = (tanks > top - LEVEL_TOLERANCE_M).any(axis=0)
        stored = (self._tank_values(NodeValue.TANK_VOLUME) - self._volumes) * network.m_per_unit**3
        if network.duration_s == 0:
            stored = self._tank_values(NodeValue.DEMAND) * network.m3s_per_unit * lengths.sum()
        pressures = self._pressures.finish()
        total = heads.sum() + flows.sum() + stored.sum() + pressures.lowest_ever.sum()
        if halt is None and not math.isfinite(total):
            halt = say("EPANET's results are not numbers. Check the model's values.")
        return Simulation(
            network=network,
            plan=self._plan,
            start_s=starts,
            length_s=lengths,
            moment=self._moment,
            duties=self._duties(starts, lengths, heads, flows, states[:, :count], full),
            pressures=pressures,
            pressure_details=self._pressure_details.finish() if self._pressure_details else None,
            hourly_heads=self._snapshots.finish() if self._snapshots else None,
            velocities=self._velocities.finish() if self._velocities else None,
            totals=self._totals.finish() if self._totals else None,
            node_pressures={
                network.node_ids[i]: x for i, x in zip(self._watched, levels, strict=True)
            },
            held=held,
            states=dict(zip(self._switched, states.transpose(1, 2, 0), strict=True)),
            regulating_s={
                network.link_ids[i]: x
                for i, x in zip(self._valves, self._regulating_s.tolist(), strict=True)
            },
            stored_m3=stored,
            forward_m3=self._forward * network.m3s_per_unit,
            backward_m3=np.maximum(self._forward - self._net, 0.0) * network.m3s_per_unit,
            empty=(tanks < bottom + LEVEL_TOLERANCE_M) & (top > bottom) & (starts > 0),
            unbalanced=np.equal(self._warnings[: len(lengths)], codes.WARNING_UNBALANCED),
            halt=halt,
        )

    def _duties(
        self, starts: Array, lengths: Array, heads: Array, flows: Array, states: Array, full: Mask
    ) -> dict[str, Duty]:
        (state, setting), count = states, len(self._pumps)
        speed, flow, inlet = (state != codes.CLOSED) * setting, np.abs(flows), heads[:count]
        on = speed > 0
        # A full tank closes its pipe, not the pump behind it, but the model means it to stop.
        idle = full & (flow < NO_FLOW_M3S)
        # EPANET also calls a pump shut when it is open, with a rounding error of reverse flow.
        is_open = (state >= codes.OPEN) | (flow != 0)
        series = (
            flow,
            heads[count : 2 * count] - inlet,
            speed,
            on & is_open & ~idle,
            on & (state == codes.PUMP_SHUT_BY_HEAD) & ~is_open,
            on & (state == codes.PUMP_PAST_CURVE),
        )
        gravity = self._network.specific_gravity
        return {
            name: Duty(starts, lengths, *own, gravity, at_inlet, moment=self._moment)  # type: ignore[misc,call-arg,arg-type]
            for name, at_inlet, *own in zip(self._pumps, inlet, *series, strict=True)
        }
