"""A scenario as an .inp file that plain EPANET, 2.2 or 2.3, runs to the same result."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from retrofit.network.editing import pump_lines, timetable
from retrofit.network.editing.replay import drift
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp, comment, time_of, word
from retrofit.network.model.network import Network
from retrofit.network.model.sources import Model
from retrofit.network.simulation.record import Simulation
from retrofit.station.operation import Operation, efficiency_curve

_TIGHT_ACCURACY = 1e-5


@dataclass(frozen=True)
class Export:
    inp: Inp
    doubt: str | None = None  # how it fails to reproduce the scenario


def export(
    model: Model, scenario: ScenarioModel, run: Simulation, operations: Mapping[str, Operation]
) -> Export:
    """The least edited text that, when replayed, reproduces the scenario; else the nearest.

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
        timetable.add_missed_steps(candidate, run)
        if run.halt:
            return Export(candidate)
        strayed = drift(candidate, run, sum(x.energy_kwh for x in operations.values()))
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
    """Timed speeds suit only the flows they were found for, so the rest must keep in step."""
    needed = run.plan.replayed
    for links in dict.fromkeys((needed, tuple(sorted({*needed, *run.plan.sensed})))):
        timed = inp.copy()
        controls.drop_commands(timed, [*links, *scenario.relayed_away])
        pump_lines.remove(timed, original, scenario.relayed_away, scenario.standby)
        timetable.add_switching(timed, run, links)
        yield timed.copy()
        if original.accuracy > _TIGHT_ACCURACY:
            timed.set_option("OPTIONS", "ACCURACY", f"{_TIGHT_ACCURACY:.5f}")
            yield timed


def _add_efficiencies(inp: Inp, network: Network, operations: Mapping[str, Operation]) -> None:
    for name, operation in operations.items():
        if not operation.unit.as_modelled:
            points = tuple(
                (q / network.m3s_per_unit, 100 * e) for q, e in efficiency_curve(operation)
            )
            note = f"EFFICIENCY: wire to water of {name}, with motor and drive, as it ran"
            curve = pump_lines.add_curve(inp, f"{name}_efficiency", note, points)
            inp.retire(x for x in pump_lines.energy_lines(inp, [name]) if x.has(-2, "EFFI"))
            inp.add("ENERGY", [f" PUMP {word(name)} EFFIC {curve}"])
