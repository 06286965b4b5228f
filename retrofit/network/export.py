"""A scenario as an .inp file that plain EPANET, 2.2 or 2.3, runs to the same result."""

from collections.abc import Mapping

import numpy as np

from retrofit.equipment.fit import Array, Points
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.pump import Pump
from retrofit.network import codes, logic, pump_lines
from retrofit.network.codes import LinkKind
from retrofit.network.inp import Inp, comment, control_time, word
from retrofit.network.model import Network
from retrofit.network.pump_lines import SPEED_KEYS
from retrofit.network.recorder import Simulation
from retrofit.network.refit import Refitted
from retrofit.station.operation import Operation

_EFFICIENCY_POINTS = 40


def export(
    original: Network, scenario: Refitted, run: Simulation, operations: Mapping[str, Operation]
) -> Inp:
    """The scenario's text, plus what the simulation did that EPANET cannot do by itself."""
    inp = scenario.inp.copy()
    if run.states:
        logic.drop_commands(inp, [*run.states, *scenario.relayed_away])
        pump_lines.remove(inp, original, scenario.relayed_away)
        _replay(inp, run)
    for name, operation in operations.items():
        if not operation.unit.as_modelled:
            points = tuple(
                (flow / original.m3s_per_unit, 100 * efficiency)
                for flow, efficiency in _wire_to_water(operation)
            )
            note = f"EFFICIENCY: wire to water of {name}, with motor and drive, as it ran"
            curve = pump_lines.add_curve(inp, f"{name}_efficiency", note, points)
            inp.retire(x for x in pump_lines.energy_lines(inp, [name]) if x.has(-2, "EFFI"))
            inp.add("ENERGY", [f" PUMP {word(name)} EFFIC {curve}"])
    _mark_missed_steps(inp, run)
    return inp


def _replay(inp: Inp, run: Simulation) -> None:
    """EPANET has no setpoints, so each speed and switching becomes a control on time."""
    network, events = run.network, []
    for link, states in run.states.items():
        kind = network.link_kinds[network.links[link]]
        if kind == LinkKind.PUMP:
            pump_lines.set_keywords(inp, link, SPEED_KEYS, [])
        before = None
        for time, (state, setting) in zip(run.start_s.tolist(), states.tolist(), strict=True):
            command = _command(kind, state, setting)
            if command != before:
                events.append(
                    (time, f" LINK {word(link)} {command} AT TIME {control_time(int(time))}")
                )
            before = command
    note = "speeds and switching as simulated; run the study again if demands or times change"
    inp.add("CONTROLS", [comment(note), *(text for _, text in sorted(events))])


def _command(kind: int, state: float, setting: float) -> str:
    if kind == LinkKind.PUMP and (state == codes.CLOSED or not setting):
        return "CLOSED"
    # A regulating valve may be shut just now and still have its setting.
    if kind not in (LinkKind.PIPE, LinkKind.GPV) and (setting or state > codes.OPEN):
        return f"{setting:.8g}"
    return "CLOSED" if state == codes.CLOSED else "OPEN"


def _mark_missed_steps(inp: Inp, run: Simulation) -> None:
    """Make EPANET stop at the end, and at pattern changes, where it would step over them.

    It cuts a step for any control that would change a link. So an open pipe is closed and at
    once opened again, which changes nothing.
    """
    network = run.network
    step, offset, end = network.pattern_step_s, network.pattern_start_s, network.duration_s
    times = (
        set(range(step - offset % step, end, step)) if offset % network.hydraulic_step_s else set()
    )
    if end % network.hydraulic_step_s or (times and end):
        times.add(end)
    if not times:
        return
    switched = {logic.link_of(line) for line in logic.commands(inp, network.links)}
    plain = np.flatnonzero((network.link_kinds == LinkKind.PIPE) & network.link_starts_open)
    pipe = next((network.link_ids[i] for i in plain if network.link_ids[i] not in switched), None)
    if pipe is not None:
        note = "these pairs change nothing; they make EPANET end a step where it should"
        pairs = (
            f" LINK {word(pipe)} {status} AT TIME {control_time(time)}"
            for time in sorted(times)
            for status in ("CLOSED", "OPEN")
        )
        inp.add("CONTROLS", [comment(note), *pairs])


def _wire_to_water(operation: Operation) -> Points:
    """An efficiency curve from which EPANET's own formula gives this operation's energy.

    It is the pump's own curve, times what motor, drive and speed took from it at each flow.
    """
    pump, duty = operation.unit.pump, operation.duty
    on = duty.running & (operation.water_kw > 0) & (duty.length_s > 0)
    speed = duty.speed[on]
    flow = duty.flow[on] / speed
    if isinstance(pump, Pump):
        grid = np.linspace(0, pump.head.runout, _EFFICIENCY_POINTS + 1)[1:-1]
    elif isinstance(pump.value, tuple):
        grid = np.array(pump.value)[:, 0]
    else:
        grid = np.array([flow.mean() if flow.size else 1.0])
    if not flow.size:
        return _points(grid, np.clip(pump.rated_efficiency(grid), 0.01, 1))
    kwh = (operation.input_kw * duty.length_s)[on]
    # EPANET corrects the curve for speed, so that correction is undone first.
    needed = 1 - (1 - operation.water_kw[on] / operation.input_kw[on]) * speed**0.1
    ratio = needed / np.maximum(pump.rated_efficiency(flow), 0.01)
    spacing = max(float(flow.max()), 1e-9) / (2 * _EFFICIENCY_POINTS)
    bins = np.unique(np.round(flow / spacing), return_inverse=True)[1]
    weights = np.bincount(bins, kwh)
    centres, ratios = (np.bincount(bins, kwh * x) / weights for x in (flow, ratio))
    apart = np.abs(grid[:, None] - centres).min(axis=1) > spacing / 100
    grid = np.union1d(grid[apart], centres)
    curve = np.maximum(pump.rated_efficiency(grid), 0.01) * np.interp(grid, centres, ratios)
    # Steps at one flow but different speeds share a point, so the total is matched last.
    for _ in range(4):
        curve = np.clip(curve, 0.01, 1)
        efficiency = ModelEfficiency(_points(grid, curve)).at(duty.flow[on], speed)
        excess = (operation.water_kw * duty.length_s)[on] @ (1 / efficiency) / kwh.sum()
        curve = curve * np.clip(excess, 0.9, 1.1)
    return _points(grid, np.clip(curve, 0.01, 1))


def _points(x: Array, y: Array) -> Points:
    return tuple(zip(x.tolist(), y.tolist(), strict=True))
