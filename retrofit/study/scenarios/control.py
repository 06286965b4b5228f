"""A station's `control` table, made into a SetpointControl."""

from dataclasses import replace

from retrofit.control.plan import SetpointControl
from retrofit.control.quantities import QUANTITIES
from retrofit.control.staging import StagingRules
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.equipment.drive import DriveModel
from retrofit.network.model.zones import fed_customers
from retrofit.study.files.origin import Key
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema.study import ControlSpec

CRITICAL = "critical"


def make_hold(
    model: ModelLookup,
    station: str,
    links: tuple[str, ...],
    spec: ControlSpec,
    drive: DriveModel,
    key: Key,
) -> tuple[SetpointControl | None, tuple[Finding, ...]]:
    """A target that the station cannot affect gets no control, and a finding says why."""
    if (stages := model.layout.stages(links)) is None:
        raise model.error(
            key,
            f"This needs pumps in parallel or in series, but {listed(links)} do not lift the same "
            "water between the same two sides. Give each a station of its own.",
        )
    if spec.setpoint.range[0] <= 0:
        raise model.error((*key, "setpoint"), "Give a setpoint above zero.")
    node = _node(model, stages[-1], spec, key)
    rule = spec.staging if isinstance(spec.staging, str) else "lead-lag"
    staging = StagingRules(rule, spec.deadband, spec.min_run)
    hold = SetpointControl(
        QUANTITIES[spec.hold], node, spec.setpoint, drive.min_speed, drive.max_speed, staging
    )
    if hold.critical:
        hold = replace(hold, customers=_customers(model, stages[-1], key))
    influence = model.influence(links)
    if node and influence.path_to(node) is None:
        message = f"No open pipe leads from {listed(links)} to {node}. Name a node they feed."
        raise model.error((*key, "node"), message)
    if reason := influence.why_futile(hold, model.network.link_settings):
        message = say(
            "Station {name} cannot hold {target}: {reason} The figures are for its pumps as the "
            "model runs them, with no setpoint.",
            name=station,
            target=hold.target,
            reason=reason,
        )
        return None, (Finding(Code.SETPOINT_NO_INFLUENCE, "error", message),)
    if node and spec.hold == "pressure" and (valves := model.layout.reducing_valves(links, node)):
        message = say(
            "Station {name} holds {node}, behind PRV {valves}. While that valve regulates, speed "
            "has no say there, and the drive may stay at full speed. Hold a node before the "
            "valve, or a pressure below its setting.",
            name=station,
            node=node,
            valves=listed(valves),
        )
        return hold, (Finding(Code.SETPOINT_BEHIND_VALVE, "warning", message),)
    return hold, ()


def _customers(model: ModelLookup, last: tuple[str, ...], key: Key) -> tuple[str, ...]:
    """Those among whom the critical point is sought."""
    if not (fed := model.network.kept(fed_customers, last)):
        raise model.error(
            (*key, "node"),
            f"No customer is in the zone of {listed(last)} before a tank, valve or pump, so "
            "it has no critical point. Name a node; `retrofit zones` lists each zone's.",
        )
    return fed


def _node(model: ModelLookup, last: tuple[str, ...], spec: ControlSpec, key: Key) -> str | None:
    """`last` are the pumps that the water leaves by."""
    node, at = spec.node, (*key, "node")
    if spec.hold in ("head", "flow"):
        if node is not None:
            message = f'The pumps\' {spec.hold} needs no node. Remove it, or use hold = "pressure".'
            raise model.error(at, message)
        return None
    if spec.hold == "level":
        if node is None:
            raise model.error(key, "Name the tank whose level is held, as `node`.")
        bottom, top = model.tank_limits(node, at)
        if not bottom + 0.01 < spec.setpoint.range[0] <= spec.setpoint.range[1] < top - 0.01:
            message = f"Give a level within tank {node}'s range, {bottom:.4g} to {top:.4g} m."
            raise model.error((*key, "setpoint"), message)
        return node
    if node is not None and node.lower() == CRITICAL and node not in model.network.nodes:
        return None
    node = node if node is not None else model.layout.discharge(last)
    if node is None:
        raise model.error(
            key, f"The outlets of {listed(last)} do not meet. Name the `node` to hold."
        )
    if not model.is_junction(node, at):
        raise model.error(
            key,
            f"{node} is a tank or reservoir, so its level sets its pressure, not the pumps' "
            'speed. Name a junction as `node`, or hold a "level", "flow" or "head".',
        )
    return node
