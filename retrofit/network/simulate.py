"""Step a model through its period."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from retrofit.findings import elapsed
from retrofit.network.codes import WARNING_UNBALANCED, Option, Time
from retrofit.network.controller import Controller
from retrofit.network.engine import opened
from retrofit.network.epanet import EpanetError, Project
from retrofit.network.inp import Inp
from retrofit.network.model import Network
from retrofit.network.plan import Limits, Plan
from retrofit.network.recorder import Recorder, Simulation
from retrofit.network.tanks import TankStops
from retrofit.units import DAY

# A year at one-minute steps is half of this.
MOST_STEPS = 1_100_000


def simulate(
    inp: Inp,
    plan: Plan,
    watched: tuple[str, ...] = (),
    progress: Callable[[float], None] | None = None,
    limits: Limits | None = None,
) -> Simulation:
    """Run to the end, or say why not. `progress` is given the share that is done."""
    with opened(inp) as (project, network):
        # A trial solve must not halt the run, so UNBALANCED STOP is applied in _step_through.
        if network.stops_if_unbalanced:
            project.set_option(Option.UNBALANCED, 0)
        controller = Controller(project, network, plan)
        recorder = Recorder(project, network, plan, watched, limits or Limits())
        halt = _step_through(project, network, plan, controller, recorder, progress)
        run = recorder.finish(halt, tuple(x.held() for x in controller.governors))
    numbers = [x for duty in run.duties.values() for x in (duty.flow, duty.head)]
    numbers += [run.pressures.lowest_ever, run.stored_m3]
    if run.halt is None and not all(np.isfinite(x).all() for x in numbers):
        return replace(run, halt="EPANET's results are not numbers. Check the model's values.")
    return run


def _step_through(
    project: Project,
    network: Network,
    plan: Plan,
    controller: Controller,
    recorder: Recorder,
    progress: Callable[[float], None] | None,
) -> str | None:
    time, stops, changes = 0, TankStops(project, network), plan.changes_s

    def read() -> None:
        recorder.read(warning)
        for governor in controller.governors:
            governor.keep()

    for step in range(MOST_STEPS):
        try:
            warning = controller.solve(time)
        except EpanetError as error:
            return (
                f"EPANET could not solve the network at {elapsed(time)} ({error}). Look for a "
                "part of it that is cut off from every tank and reservoir."
            )
        last = time >= network.duration_s
        # At the very end nothing is left to halt, unless that one solve is the whole run.
        if warning == WARNING_UNBALANCED and network.stops_if_unbalanced and not (last and time):
            return (
                f"EPANET could not balance the network at {elapsed(time)} of "
                f"{elapsed(network.duration_s)}, and the model says UNBALANCED STOP. Mend the "
                'model, or go on past it with unbalanced = "continue" in [network] '
                "(--unbalanced continue in audit)."
            )
        read()
        if last:
            if network.duration_s == 0:
                recorder.keep(DAY)
                read()
            recorder.keep(0)
            return None
        steps = [
            _longest_step(network, time, changes),
            *(x.longest_step_s for x in controller.governors),
        ]
        project.set_time(Time.HYDRAULIC_STEP, min(steps))
        length = project.advance()
        stops.apply()
        recorder.keep(length)
        time += length
        if progress and step % 16 == 0:
            progress(time / network.duration_s)
    return (
        f"The run was stopped at {elapsed(time)}, after {MOST_STEPS:,} steps. Shorten the "
        "duration, or look for a tank or control that switches every few seconds."
    )


def _longest_step(network: Network, time: int, changes: set[int]) -> int:
    """EPANET would overshoot the end, and miss pattern changes when PATTERN START is set."""
    to_pattern = network.pattern_step_s - (time + network.pattern_start_s) % network.pattern_step_s
    to_change = ((x - network.clock_s(time) - 1) % int(DAY) + 1 for x in changes)
    return min(network.hydraulic_step_s, to_pattern, network.duration_s - time, *to_change)
