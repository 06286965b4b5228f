"""Write what a simulation did, and when, as controls on time."""

from collections.abc import Collection

import numpy as np

from retrofit.network.editing import pump_lines
from retrofit.network.editing.pump_lines import SPEED_KEYS
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp, comment, control_time, word
from retrofit.network.simulation.link_commands import command_for
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import LinkKind


def add_switching(inp: Inp, run: Simulation, links: Collection[str]) -> None:
    """EPANET has no setpoints, so each speed and switching becomes a control on time."""
    network, events = run.network, []
    for link in links:
        kind = network.link_kinds[network.links[link]]
        if kind == LinkKind.PUMP:
            pump_lines.set_keywords(inp, link, SPEED_KEYS, [])
        before = None
        for time, (state, setting) in zip(
            run.start_s.tolist(), run.states[link].tolist(), strict=True
        ):
            command = command_for(kind, state, setting)
            if command != before:
                events.append(
                    (time, f" LINK {word(link)} {command} AT TIME {control_time(int(time))}")
                )
            before = command
    note = "speeds and switching as simulated; run the study again if demands or times change"
    if events:
        inp.add("CONTROLS", [comment(note), *(text for _, text in sorted(events))])


def add_missed_steps(inp: Inp, run: Simulation) -> None:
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
    switched = controls.switched_links(inp, network.links)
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
