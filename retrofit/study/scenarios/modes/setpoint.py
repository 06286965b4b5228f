"""The `control` mode: a drive holds a pressure, a head, a flow or a level at a setpoint."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from retrofit.control.plan import Setpoint, SetpointControl
from retrofit.control.quantities import QUANTITIES, HeldFlow, HeldHead, HeldQuantity
from retrofit.control.staging import Rule, StagingRules, count_lineups
from retrofit.core.errors import OutOfRange, listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.network.editing.changes import Placeholder, StationSetup
from retrofit.network.model.network import Network
from retrofit.network.model.topology import branch
from retrofit.network.model.zones import fed_customers
from retrofit.network.toolkit.codes import LinkKind, NodeKind
from retrofit.study.files.origin import Key
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.scenarios.modes.base import ControlMode
from retrofit.study.scenarios.station_table import StationTable
from retrofit.study.schema.schedules import FlowTable, flow_intervals
from retrofit.study.schema.study import ControlSpec

_MOST_LINEUPS = 63  # with no network, where each is worked out for every step


@dataclass(frozen=True)
class HeldSetpoint(ControlMode):
    """A setpoint, and the order in which pumps start to hold it.

    `hold` is None if the station cannot affect its target. A finding then says why.
    """

    key = "control"
    sources = ("network", "log", "pipeline")
    excludes = ("speed", "throttle")

    hold: SetpointControl | None
    start_order: tuple[str, ...] = ()

    @classmethod
    def check_keys(cls, table: StationTable) -> None:
        super().check_keys(table)
        if not table.spec.drive:
            raise table.error(
                "drive" if "drive" in table.named else cls.key,
                'A setpoint needs a drive. Add drive = { efficiency = "typical" }, or set '
                'control = "none".',
            )

    @classmethod
    def read(cls, table: StationTable, setup: StationSetup) -> Self:
        spec, key = table.spec.control, table.key(cls.key)
        assert isinstance(spec, ControlSpec)
        if spec.setpoint.as_today:
            if key[0] != "scenarios" or table.source == "log":
                message = '"today" is for a scenario of a [network] or a [system]. Give a figure.'
                raise table.origin.error((*key, "setpoint"), message)
        elif spec.setpoint.range[0] <= 0:
            raise table.origin.error((*key, "setpoint"), OutOfRange("Give a setpoint above zero."))
        rule = spec.staging if isinstance(spec.staging, str) else "lead-lag"
        staging = StagingRules(rule, spec.deadband, spec.min_run)
        hold = _on_drive(setup, QUANTITIES[spec.hold], spec.setpoint, staging)
        order = setup.links if spec.staging == "lead-lag" else ()
        if isinstance(spec.staging, tuple):
            order = table.own(spec.staging, (*key, "staging"), setup.standby)
        if table.source == "network":
            return cls(_in_network(table, replace(hold, node=spec.node), key), order)
        _check_quantity(table, hold.quantity, (*key, "hold"))
        _check_staging(table, setup, spec, key)
        return cls(_at_discharge(hold, setup), order)

    @classmethod
    def following(cls, flows: FlowTable, setup: StationSetup) -> Self:
        """Build the setpoint with which a drive follows a pipeline's stated flows."""
        setpoint = Setpoint(
            tuple((start, flow) for start, _, flow in flow_intervals(flows) if flow)
        )
        staging = StagingRules("lead-lag") if _has_too_many_lineups(setup) else StagingRules()
        return cls(_at_discharge(_on_drive(setup, HeldFlow(), setpoint, staging), setup))

    def with_placeholders(self, placeholder: Placeholder, network: Network) -> "HeldSetpoint":
        # The simulation holds the setpoint. Only the rule of staging shows in the text.
        return HeldSetpoint(self.hold and _any_setpoint(self.hold.staging.rule), self.start_order)

    def describe(self) -> str:
        return say("set to {target}", target=self.hold.target) if self.hold else ""


@functools.cache
def _any_setpoint(rule: Rule) -> SetpointControl:
    return SetpointControl(HeldHead(), None, Setpoint(()), 0, 1, StagingRules(rule))


def _on_drive(
    setup: StationSetup, quantity: HeldQuantity, setpoint: Setpoint, staging: StagingRules
) -> SetpointControl:
    assert setup.drive
    speeds = setup.drive.min_speed, setup.drive.max_speed
    return SetpointControl(quantity, None, setpoint, *speeds, staging)


def _at_discharge(hold: SetpointControl, setup: StationSetup) -> SetpointControl:
    return replace(hold, station=setup.station, pumps=setup.links, at_discharge=True)


def _check_quantity(table: StationTable, quantity: HeldQuantity, key: Key) -> None:
    """Refuse a quantity that a log or a pipeline leaves the pumps no say in."""
    reason = None
    if table.source == "log" and quantity.varies_flow:
        reason = "A log fixes the flow and has no tank."
    elif quantity.is_stored:
        reason = "A [system] has fixed water levels."
    elif quantity.varies_flow and table.stated_flows:
        reason = "The system's `flows` fix the flow, and a drive follows them unasked."
    if reason:
        raise table.origin.error(key, f'{reason} Hold "head" or "pressure".')
    if quantity.fixes_pressure:
        table.require_suction(key)


def _check_staging(table: StationTable, setup: StationSetup, spec: ControlSpec, key: Key) -> None:
    """Refuse the keys of a `control` that need a network."""
    for name in ("node", "deadband", "min_run"):
        if name in spec.model_fields_set:
            raise table.origin.error((*key, name), "This needs a [network]. Remove it.")
    if spec.staging == "model":
        message = 'There is no model. Use "least-power" or "lead-lag".'
        raise table.origin.error((*key, "staging"), message)
    if spec.staging == "least-power" and _has_too_many_lineups(setup):
        message = 'Its unlike pumps combine in too many ways. Use "lead-lag".'
        raise table.origin.error((*key, "staging"), message)


def _has_too_many_lineups(setup: StationSetup) -> bool:
    kinds = zip(setup.pumps, setup.motors, map(setup.drives, setup.links), strict=True)
    return count_lineups(list(kinds)) > _MOST_LINEUPS


def _in_network(table: StationTable, hold: SetpointControl, key: Key) -> SetpointControl | None:
    """Find where a setpoint is read, and check that the station can affect it there."""
    model, links = table.model, table.links
    if (stages := model.layout.stages(links)) is None:
        raise model.error(
            key,
            f"This needs pumps in parallel or in series, but {listed(links)} do not lift the same "
            "water between the same two sides. Give each a station of its own.",
        )
    hold = _with_node(model, hold, stages[-1], key)
    node, influence = hold.node, model.influence(links)
    if node and influence.path_to(node) is None:
        message = f"No open pipe leads from {listed(links)} to {node}. Name a node they feed."
        raise model.error((*key, "node"), message)
    if reason := influence.why_unreachable(hold, model.network.link_settings):
        message = say(
            "Station {name} cannot hold {target}: {reason} The figures are for its pumps as the "
            "model runs them, with no setpoint.",
            name=table.name,
            target=hold.target,
            reason=reason,
        )
        table.findings.append(Finding(Code.SETPOINT_NO_INFLUENCE, "error", message))
        return None
    is_pressure = hold.quantity.fixes_pressure
    if node and is_pressure and (valves := model.layout.reducing_valves(links, node)):
        message = say(
            "Station {name} holds {node}, behind PRV {valves}. While that valve regulates, speed "
            "has no say there, and the drive may stay at full speed. Hold a node before the "
            "valve, or a pressure below its setting.",
            name=table.name,
            node=node,
            valves=listed(valves),
        )
        table.findings.append(Finding(Code.SETPOINT_BEHIND_VALVE, "warning", message))
    return hold


def _with_node(
    model: ModelLookup, hold: SetpointControl, last_stage: tuple[str, ...], key: Key
) -> SetpointControl:
    """Check the node that the study names, or find the one that it leaves to be understood."""
    node, at, name = hold.node, (*key, "node"), hold.quantity.name
    if hold.quantity.fixes_pressure:
        return _with_junction(model, hold, last_stage, key)
    if hold.quantity.is_stored:
        if node is None:
            raise model.error(key, "Name the tank whose level is held, as `node`.")
        (bottom, top), (low, high) = model.tank_limits(node, at), hold.setpoint.range
        if not bottom + 0.01 < low <= high < top - 0.01:
            message: str = OutOfRange(
                f"Give a level within tank {node}'s range, {bottom:.4g} to {top:.4g} m."
            )
            raise model.error((*key, "setpoint"), message)
    elif node is not None:
        message = f'The pumps\' {name} needs no node. Remove it, or use hold = "pressure".'
        raise model.error(at, message)
    return hold


def _with_junction(
    model: ModelLookup, hold: SetpointControl, last_stage: tuple[str, ...], key: Key
) -> SetpointControl:
    """Give a pressure its junction, or the customers among whom the critical point is sought."""
    node, at = hold.node, (*key, "node")
    if node is not None and node.lower() == "critical" and node not in model.network.nodes:
        if not (customers := model.network.cached(fed_customers, last_stage)):
            raise model.error(
                at,
                f"No customer is in the zone of {listed(last_stage)} before a tank, valve or pump, "
                "so it has no critical point. Name a node; `retrofit zones` lists each zone's.",
            )
        return replace(hold, node=None, customers=customers)
    if node is None and (node := model.layout.discharge(last_stage)) is None:
        message = f"The outlets of {listed(last_stage)} do not meet. Name the `node` to hold."
        raise model.error(key, message)
    if hold.node is None and hold.setpoint.as_today:
        node = _past_open_valves(model.network, node)
    if not model.is_junction(node, at):
        raise model.error(
            key,
            f"{node} is a tank or reservoir, so its level sets its pressure, not the pumps' "
            'speed. Name a junction as `node`, or hold a "level", "flow" or "head".',
        )
    return replace(hold, node=node)


def _past_open_valves(network: Network, discharge: str) -> str:
    """Follow the main to its first branch, and return the outlet of the last open valve on it.

    Before a valve that the scenario opens, today's pressure includes the head that it burnt.
    """
    found, node = discharge, network.nodes[discharge]
    pipework = network.link_kinds != LinkKind.PUMP
    for pump in network.pumps:
        own, (_, header) = network.cached(branch, pump)
        pipework[own] &= header != node
    while node not in network.customers:
        onward = np.flatnonzero(pipework & (network.link_ends == node).any(axis=1))
        if len(onward) != 1:
            break
        link = int(onward[0])
        pipework[link], node = False, int(network.link_ends[link].sum()) - node
        if network.node_kinds[node] != NodeKind.JUNCTION:
            break
        if network.link_kinds[link] > LinkKind.PUMP:
            if not np.isnan(network.link_settings[link]):
                break
            found = network.node_ids[node]
    return found
