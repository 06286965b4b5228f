"""What a station's controller sees of a solved network."""

from typing import NamedTuple

import numpy as np

from retrofit.control.lineup import Lineup, PumpBank, RequiredDuty
from retrofit.control.plan import LEVEL_TOLERANCE_M, SetpointControl
from retrofit.network.model.network import Network
from retrofit.network.model.topology import PumpLayout
from retrofit.network.toolkit import codes
from retrofit.network.toolkit.codes import LinkValue, NodeValue
from retrofit.network.toolkit.epanet import EpanetProject
from retrofit.station.duty import NO_FLOW_M3S

_VAST_M = 1e4


class SensorReading(NamedTuple):
    """The held value and the station's duty, in one solved state. Units are m and m³/s."""

    value: float
    setpoint: float
    miss: float  # positive if the station does too much; for a level, as a flow
    aim: float  # a miss no larger than this is a setpoint held
    node: int  # where the value was taken, or -1
    need: RequiredDuty  # what the station is doing
    flows: list[float]  # by unit
    losses: list[float]  # in each unit's own pipework
    blocked: bool  # every running pump is shut by the head against it
    stopped: bool  # by a full or empty tank
    side: int  # 0 if it holds, or else the sign of the miss
    sane: bool  # demand behind a closed link shows as a vast head, which says nothing of the pumps


class Sensor:
    """Reads a controlled station from an open project."""

    def __init__(
        self,
        project: EpanetProject,
        network: Network,
        layout: PumpLayout,
        hold: SetpointControl,
        bank: PumpBank,
    ) -> None:
        self._project, self._network, self._hold, self._bank = project, network, hold, bank
        self._stages = stages = [unit.stage for unit in bank.units]
        self.links = [network.links[pump] + 1 for pump in hold.pumps]
        self._ends = [network.ends(pump) for pump in hold.pumps]
        far: dict[str, tuple[int, int]] = {}
        for stage in set(stages):
            pumps = tuple(x for x, own in zip(hold.pumps, stages, strict=True) if own == stage)
            far.update(zip(pumps, layout.headers(pumps), strict=True))
        self._far = [far[pump] for pump in hold.pumps]
        names = [hold.node] if hold.node else hold.customers
        self.nodes = np.array([network.nodes[name] for name in names], np.intp)
        self._ground = network.elevations[self.nodes]
        self._heads = np.empty(len(network.node_ids))  # in the model's units
        self._fill, self._at = project.node_filler(NodeValue.HEAD, self._heads), self._heads.data
        self._tops = network.elevations[network.tanks] + network.tank_limits[:, 1]

    def read(self, lineup: Lineup, time_s: int) -> SensorReading:
        """Read the state that was last solved, in which `lineup` runs."""
        project, network, hold = self._project, self._network, self._hold
        self._fill()
        at, metre = self._at, network.m_per_unit
        pump_heads = [(at[out] - at[into]) * metre for into, out in self._ends]
        lifts = [(at[out] - at[into]) * metre for into, out in self._far]
        through = [0.0] * (max(self._stages) + 1)
        flows, states = [0.0] * len(self.links), set()
        for i in lineup:
            flows[i] = project.link_value(self.links[i], LinkValue.FLOW) * network.m3s_per_unit
            states.add(project.link_value(self.links[i], LinkValue.STATE))
            through[self._stages[i]] += flows[i]
        # What passes a stopped stage's bypass is what the others pump.
        through = [x or max(through) for x in through]
        flow = through[-1]
        setpoint = hold.setpoint.at(network.clock_s(time_s), flow)
        stopped = states == {codes.CLOSED_BY_TANK}
        blocked = bool(states) and max(states) < codes.OPEN and not stopped
        quantity = hold.quantity
        if quantity.blocked_by_full_tank and lineup and not blocked and flow < NO_FLOW_M3S:
            tanks = self._heads[network.tanks] * metre
            stopped |= bool((tanks > self._tops - LEVEL_TOLERANCE_M).any())
        units = lineup or tuple(range(len(flows)))
        head = self._bank.mean_head(units, [pump_heads[i] for i in units])
        node, pressure = self._lowest_pressure()
        value = quantity.select(flow, head, pressure)
        miss, aim = value - setpoint, quantity.aim(setpoint)
        if quantity.is_stored:
            miss, aim = self._excess_inflow(node, (value, setpoint, setpoint - aim), flow)
        losses = [x - y for x, y in zip(pump_heads, lifts, strict=True)]
        need, side = RequiredDuty(through, lifts), 0 if abs(miss) <= aim else 1 if miss > 0 else -1
        sane = max(lifts) < _VAST_M and min(lifts) > -_VAST_M
        return SensorReading(
            value, setpoint, miss, aim, node, need, flows, losses, blocked, stopped, side, sane
        )

    def _lowest_pressure(self) -> tuple[int, float]:
        """Find the watched node with the lowest pressure, in m. With none, the node is -1."""
        if not len(self.nodes):
            return -1, 0.0
        lowest, metre = 0, self._network.m_per_unit
        if len(self.nodes) > 1:
            lowest = int((self._heads.take(self.nodes) * metre - self._ground).argmin())
        node = self.nodes.item(lowest)
        return node, self._at[node] * metre - self._ground.item(lowest)

    def _excess_inflow(
        self, tank: int, levels: tuple[float, float, float], flow: float
    ) -> tuple[float, float]:
        """Return the inflow beyond that which brings a tank to its setpoint in a step, and its aim.

        `levels` are the present level, the setpoint, and the lowest level that is near enough.
        """
        network = self._network
        marks, volumes = np.array(network.tank_shapes[tank]).T
        now, wanted, near = np.interp(levels, marks, volumes) / network.hydraulic_step_s
        inflow = self._project.node_value(tank + 1, NodeValue.DEMAND) * network.m3s_per_unit
        return float(inflow - (wanted - now)), max(min(wanted - near, 0.005 * flow), NO_FLOW_M3S)
