"""Step a model through its period."""

import contextlib
import weakref
from collections.abc import Callable
from dataclasses import replace

from retrofit import bounds
from retrofit.network import halts
from retrofit.network.codes import WARNING_UNBALANCED, Option, Time
from retrofit.network.controller import Controller
from retrofit.network.engine import opened
from retrofit.network.epanet import EpanetError
from retrofit.network.inp import Inp
from retrofit.network.model import Network
from retrofit.network.plan import Plan, Wanted
from retrofit.network.pressures import CUT_OFF_M
from retrofit.network.recorder import Recorder
from retrofit.network.simulation import Simulation
from retrofit.network.tanks import TankStops
from retrofit.units import DAY

Share = Callable[[float], None] | None


def simulate(inp: Inp, plan: Plan, wanted: Wanted, progress: Share = None) -> Simulation:
    """Run to the end, or say why not. `progress` is given the share that is done."""
    with contextlib.closing(Simulator(inp)) as simulator:
        return simulator.run(plan, wanted, progress)


class Simulator:
    """An open model. If it is to be `reused`, no run of it depends on those before."""

    def __init__(self, inp: Inp, *, reused: bool = False) -> None:
        self._reused = reused
        stack = contextlib.ExitStack()
        self.close = weakref.finalize(self, stack.close)
        self.project, self.network = stack.enter_context(opened(inp))
        # A trial solve must not halt the run, so UNBALANCED STOP is applied in _step_through.
        if self.network.stops_if_unbalanced:
            self.project.set_option(Option.UNBALANCED, 0)
        self.stops = TankStops(self.project, self.network, inp)
        self._recorders: dict[object, Recorder] = {}

    def run(self, plan: Plan, wanted: Wanted, progress: Share = None) -> Simulation:
        project, network = self.project, self.network
        # A governor magnifies last digits, so it starts from the same ones in a run as in a sweep.
        if self._reused or plan.holds:
            self.stops.reset()
        project.set_time(Time.HYDRAULIC_STEP, network.hydraulic_step_s)
        project.start()
        if (key := (wanted, plan.replayed, plan.sensed)) not in self._recorders:
            self._recorders[key] = Recorder(project, network, plan, wanted)
        recorder = self._recorders[key]
        recorder.begin(network, plan)
        with contextlib.closing(Controller(project, network, plan)) as controller:
            halt = self._step_through(
                plan, controller, recorder, progress, wanted.most_steps or bounds.STEPS
            )
        run = recorder.finish(halt, tuple(x.held() for x in controller.governors))
        if halt == halts.CRAWLING:
            return replace(run, halt=halts.crawling(run))
        if run.ledger is None and run.pressures.lowest_ever.min(initial=0) < CUT_OFF_M:
            # Only the ledger can tell how much those customers go without.
            return self.run(plan, replace(wanted, brief=False), progress)
        return run

    def _step_through(
        self, plan: Plan, controller: Controller, recorder: Recorder, progress: Share, most: int
    ) -> str | None:
        project, network, governors = self.project, self.network, controller.governors
        time = due = marked = 0
        usual = allowed = network.hydraulic_step_s
        for step in range(most):
            try:
                warning = controller.solve(time)
            except EpanetError as error:
                return halts.unsolvable(network, time, str(error))
            last = time >= network.duration_s
            # At the very end nothing is left to halt, unless that one solve is the whole run.
            stops = warning == WARNING_UNBALANCED and network.stops_if_unbalanced
            if stops and not (last and time):
                return halts.unbalanced(network, time)
            if last:
                for length_s in (0,) if network.duration_s else (DAY, 0):
                    recorder.read(warning)
                    for governor in governors:
                        governor.keep(recorder.heads)
                    recorder.keep(length_s)
                return None
            recorder.read(warning)
            if time >= due:
                due = time + to_next_stop(network, time, plan.changes_s)
            longest = usual if time + usual <= due else due - time
            for governor in governors:
                governor.keep(recorder.heads)
                longest = min(longest, governor.longest_step_s)
            if longest != allowed:
                project.set_time(Time.HYDRAULIC_STEP, allowed := longest)
            length = project.advance()
            self.stops.apply()
            recorder.keep(length)
            time += length
            if step % 16:
                continue
            if progress:
                progress(time / network.duration_s)
            if step and step % halts.CRAWL_STEPS == 0:
                # Short steps that the model asks for are no crawl.
                if time - marked < halts.CRAWL_STEPS * min(halts.CRAWL_S, usual / 4):
                    return halts.CRAWLING
                marked = time
        return halts.too_long(time, most)


def to_next_stop(network: Network, time: int, changes: set[int]) -> int:
    """EPANET would overshoot the end, and miss pattern changes when PATTERN START is set."""
    stops = [(x - network.clock_s(time) - 1) % int(DAY) + 1 for x in changes]
    if network.pattern_start_s:
        stops.append(-(time + network.pattern_start_s + 1) % network.pattern_step_s + 1)
    return min([network.duration_s - time, *stops])
