"""A scenario as an .inp file that plain EPANET, 2.2 or 2.3, runs to the same result."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from retrofit.network.editing import pump_lines
from retrofit.network.editing.pump_lines import SPEED_KEYS
from retrofit.network.editing.replay import replay_error
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp, comment, control_time, time_of, word
from retrofit.network.model.network import Network
from retrofit.network.model.sources import Model
from retrofit.network.simulation.link_commands import command_for
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import LinkKind
from retrofit.station.operation import Operation, efficiency_curve

_TIGHT_ACCURACY = 1e-5


@dataclass(frozen=True)
class Export:
    """The text of an exported model."""

    inp: Inp
    doubt: str | None = None  # how it fails to reproduce the scenario


def export(
    model: Model, scenario: ScenarioModel, run: Simulation, operations: Mapping[str, Operation]
) -> Export:
    """Return the least edited text that reproduces a scenario in EPANET, or else the nearest.

    A model that the scenario leaves alone is only checked, never rewritten.
    """
    inp = scenario.inp.copy()
    _add_efficiencies(inp, model.network, operations)
    untouched = not run.plan.replayed and inp.text == model.inp.text
    steps = [time_of(x)[1] for x in inp.rows("TIMES") if x.has(0, "RULE")]
    if run.network.hydraulic_step_s < 10 and inp.rows("RULES") and not any(steps[-1:]):
        inp.set_option("TIMES", "RULE TIMESTEP", "0:00:01")  # EPANET would divide by zero
    tried = []
    for candidate in _candidates(inp, model.network, scenario, run):
        _add_missed_steps(candidate, run)
        if run.halt:
            return Export(candidate)
        strayed = replay_error(candidate, run, sum(x.energy_kwh for x in operations.values()))
        if not strayed.exceeds(0):
            return Export(candidate)
        if untouched:
            return Export(candidate, strayed.in_words())
        tried.append((strayed, candidate))
    strayed, nearest = min(tried, key=lambda pair: pair[0])
    if not strayed.exceeds(run.passing_s):
        return Export(nearest)
    nearest.insert(0, [comment(strayed.in_words())])
    return Export(nearest, strayed.in_words())


def _candidates(
    inp: Inp, original: Network, scenario: ScenarioModel, run: Simulation
) -> Iterator[Inp]:
    """Yield texts to try, each with more links on timed controls or with a tighter accuracy.

    Timed speeds suit only the flows that they were found for, so other links must keep in step.
    """
    needed = run.plan.replayed
    for links in dict.fromkeys((needed, tuple(sorted({*needed, *run.plan.sensed})))):
        timed = inp.copy()
        controls.drop_commands(timed, [*links, *scenario.relayed_away])
        pump_lines.remove(timed, original, scenario.relayed_away, scenario.standby)
        _add_switching(timed, run, links)
        yield timed.copy()
        if original.accuracy > _TIGHT_ACCURACY:
            timed.set_option("OPTIONS", "ACCURACY", f"{_TIGHT_ACCURACY:.5f}")
            yield timed


def _add_efficiencies(inp: Inp, network: Network, operations: Mapping[str, Operation]) -> None:
    """Give each changed pump the efficiency curve that reproduces its energy."""
    for name, operation in operations.items():
        if not operation.unit.as_modelled:
            points = tuple(
                (q / network.m3s_per_unit, 100 * e) for q, e in efficiency_curve(operation)
            )
            note = f"EFFICIENCY: wire to water of {name}, with motor and drive, as it ran"
            curve = pump_lines.add_curve(inp, f"{name}_efficiency", note, points)
            inp.retire(x for x in pump_lines.energy_lines(inp, [name]) if x.has(-2, "EFFI"))
            inp.add("ENERGY", [f" PUMP {word(name)} EFFIC {curve}"])


def _add_switching(inp: Inp, run: Simulation, links: Collection[str]) -> None:
    """Write each change of these links' speed or status as a timed control."""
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


def _add_missed_steps(inp: Inp, run: Simulation) -> None:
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
