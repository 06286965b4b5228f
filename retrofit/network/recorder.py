"""Read each solved step out of EPANET, and gather the steps into a Simulation."""

from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.network import codes
from retrofit.network.codes import LinkValue, NodeValue
from retrofit.network.epanet import Project
from retrofit.network.held import Held
from retrofit.network.ledger import Ledger, LedgerLog
from retrofit.network.model import STAND_IN, Network
from retrofit.network.plan import LEVEL_TOLERANCE_M, Limits, Plan
from retrofit.network.pressures import PressureLog, Pressures
from retrofit.network.velocities import Velocities, VelocityLog
from retrofit.station.duty import NO_FLOW_M3S, Duty, Mask, Steps

_BLOCK = 64
_DRAWN = (NodeValue.DEMAND, NodeValue.CONSUMED, NodeValue.DEMAND_DEFICIT)


@dataclass(frozen=True)
class Simulation(Steps):
    """A run, in SI units. Its last step has zero length, and shows the state at the end."""

    network: Network
    plan: Plan
    duties: dict[str, Duty]
    pressures: Pressures
    velocities: Velocities
    ledger: Ledger
    node_pressures: dict[str, Array]  # of tanks (their level) and of the nodes asked for
    held: tuple[Held, ...]
    states: dict[str, Array]  # raw status and setting of pumps and switched links, a row a step
    stored_m3: Array  # what each tank gained
    forward_m3: Array  # through each link
    backward_m3: Array
    unbalanced: Mask
    halt: str | None  # why it did not reach the end

    @property
    def pumped_m3(self) -> float:
        return float(sum(duty.volume_m3 for duty in self.duties.values()))

    @property
    def unserved_m3(self) -> float:
        return float(self.ledger.unserved_m3.sum())

    def node_volumes(self) -> tuple[Array, Array]:
        """The m³ that links brought to each node, and took from it."""
        ends, count = self.network.link_ends.T, len(self.network.node_ids)
        volumes = np.concatenate((self.forward_m3, self.backward_m3))
        inflow, outflow = (np.bincount(x.ravel(), volumes, count) for x in (ends[::-1], ends))
        return inflow.astype(float), outflow.astype(float)


class Recorder:
    """Heads and flows go straight into rows of a block, which is reduced when it is full."""

    def __init__(
        self,
        project: Project,
        network: Network,
        plan: Plan,
        watched: tuple[str, ...],
        limits: Limits,
    ) -> None:
        self._project, self._network, self._plan = project, network, plan
        self._pumps = [name for name in network.pumps if not name.startswith(STAND_IN)]
        self._switched = list(dict.fromkeys([*self._pumps, *plan.replayed, *plan.sensed]))
        self._links = [network.links[name] for name in self._switched]
        self._watched = [*network.tanks.tolist(), *(network.nodes[name] for name in watched)]
        ends = [node for pump in self._pumps for node in network.ends(pump)]
        self._nodes = list(dict.fromkeys([*self._watched, *ends]))
        read = [NodeValue.HEAD, NodeValue.DEMAND]
        read += [NodeValue.CONSUMED] * network.leaky
        read += [NodeValue.DEMAND_DEFICIT] * network.pressure_driven
        self._blocks = {code: np.empty((_BLOCK, len(network.node_ids))) for code in read}
        self._flows = np.empty((_BLOCK, len(network.link_ids)))
        self._filled, self._time = 0, 0.0
        self._pressures = PressureLog(network, limits)
        self._velocities = VelocityLog(network, limits)
        self._ledger = LedgerLog(network, limits)
        self._kept: list[tuple[Array, Array]] = []
        self._rows: list[list[float]] = []
        self._lengths: list[float] = []
        self._forward, self._backward = np.zeros((2, len(network.link_ids)))
        self._volumes = self._tank_values(NodeValue.TANK_VOLUME)

    def _tank_values(self, code: NodeValue) -> Array:
        tanks = self._network.tanks.tolist()
        return np.array([self._project.node_value(tank + 1, code) for tank in tanks])

    def read(self, warning: int) -> None:
        """Call between the solve and the advance, which changes tanks and statuses."""
        project = self._project
        for code, block in self._blocks.items():
            project.node_values(code, block[self._filled])
        project.link_values(LinkValue.FLOW, self._flows[self._filled])
        row = [float(warning)]
        for link in self._links:
            row.append(project.link_value(link + 1, LinkValue.STATE))
            row.append(project.link_value(link + 1, LinkValue.SETTING))
        self._rows.append(row)

    def keep(self, length_s: float) -> None:
        """Give the step just read its length."""
        self._lengths.append(length_s)
        self._filled += 1
        if self._filled == _BLOCK:
            self._reduce()

    def _reduce(self) -> None:
        network, count = self._network, self._filled
        heads = self._blocks[NodeValue.HEAD][:count] * network.m_per_unit
        flows = self._flows[:count] * network.m3s_per_unit
        lengths = np.array(self._lengths[len(self._lengths) - count :], dtype=float)
        starts = self._time + np.cumsum(lengths) - lengths
        self._time += lengths.sum()
        self._pressures.add(heads, starts, lengths)
        self._velocities.add(flows, starts, lengths)
        drawn = {
            x: self._blocks[x][:count] * network.m3s_per_unit for x in _DRAWN if x in self._blocks
        }
        self._ledger.add(lengths, heads, flows, drawn)
        self._kept.append((heads[:, self._nodes], flows[:, self._links]))
        self._forward += lengths @ np.maximum(flows, 0.0)
        self._backward -= lengths @ np.minimum(flows, 0.0)
        self._filled = 0

    def finish(self, halt: str | None, held: tuple[Held, ...]) -> Simulation:
        self._reduce()
        network = self._network
        lengths = np.array(self._lengths, dtype=float)
        starts = np.cumsum(lengths) - lengths
        heads, flows = map(np.concatenate, zip(*self._kept, strict=True))
        head = dict(zip(self._nodes, heads.T, strict=True))
        width = 1 + 2 * len(self._links)
        table = np.array(self._rows[: len(lengths)]).reshape(-1, width)
        pairs = table[:, 1:].reshape(len(lengths), len(self._links), 2)
        states = {name: pairs[:, i] for i, name in enumerate(self._switched)}
        levels = {i: head[i] - network.elevations[i] for i in self._watched}
        tops = zip(network.tanks.tolist(), network.tank_limits[:, 1], strict=True)
        full = np.any([levels[tank] > top - LEVEL_TOLERANCE_M for tank, top in tops], axis=0)
        duties = {}
        for name, flow in zip(self._pumps, flows.T, strict=False):
            state, setting = states[name].T
            speed = np.where(state == codes.CLOSED, 0.0, setting)
            inlet, outlet = network.ends(name)
            # A full tank closes its pipe, not the pump behind it, but the model means it to stop.
            idle = full & (np.abs(flow) < NO_FLOW_M3S)
            duties[name] = Duty(
                start_s=starts,
                length_s=lengths,
                flow=np.abs(flow),
                head=head[outlet] - head[inlet],
                speed=speed,
                running=(speed > 0) & ((state >= codes.OPEN) | (flow != 0)) & ~idle,
                blocked=(speed > 0) & (state == codes.PUMP_SHUT_BY_HEAD),
                past_curve=(speed > 0) & (state == codes.PUMP_PAST_CURVE),
                specific_gravity=network.specific_gravity,
                inlet_head=head[inlet],
            )
        stored = (self._tank_values(NodeValue.TANK_VOLUME) - self._volumes) * network.m_per_unit**3
        if network.duration_s == 0:
            stored = self._tank_values(NodeValue.DEMAND) * network.m3s_per_unit * lengths.sum()
        return Simulation(
            network=network,
            plan=self._plan,
            start_s=starts,
            length_s=lengths,
            duties=duties,
            pressures=self._pressures.finish(),
            velocities=self._velocities.finish(),
            ledger=self._ledger.finish(),
            node_pressures={network.node_ids[i]: level for i, level in levels.items()},
            held=held,
            states=states,
            stored_m3=stored,
            forward_m3=self._forward,
            backward_m3=self._backward,
            unbalanced=table[:, 0] == codes.WARNING_UNBALANCED,
            halt=halt,
        )
