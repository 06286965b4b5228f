"""Simulate a candidate for several days in a row, where one period would mislead."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

from retrofit.control.plan import RecordingOptions
from retrofit.core.units import DAY
from retrofit.network.editing.changes import NetworkChanges, StationSetup
from retrofit.network.editing.simulator_pool import SimulatorPool
from retrofit.network.editing.stations import ScenarioModel, needs_todays_run, write_scenario
from retrofit.network.model.sources import Model
from retrofit.network.simulation import halts
from retrofit.network.simulation.long_run import LongRun
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.simulate import ProgressCallback
from retrofit.study.settled.estimate import most_solves

_LEAST_DAYS = 3
_SHARE_OF_A_LONG_RUN = 1 / 8


class TrialDays(NamedTuple):
    """How many days are judged, after some in which the tanks forget their initial levels."""

    judged: int
    warm_up: int = 0


MOST_DAYS = TrialDays(28)


def proving_days(run: Simulation) -> TrialDays:
    """Return the days over which an operation must hold: four weeks, or fewer on a slow model."""
    steps_a_day = len(run.start_s) * DAY / run.length_s.sum()
    days = int(_SHARE_OF_A_LONG_RUN * most_solves(run) / steps_a_day)
    return TrialDays(min(max(days, _LEAST_DAYS), MOST_DAYS.judged))


class RepeatingPool(SimulatorPool):
    """Repeats each scenario's period, as the settled year does, and returns the days as one run."""

    def __init__(self, days: TrialDays) -> None:
        super().__init__()
        self._days = days

    def simulate(
        self,
        model: Model,
        setups: Sequence[StationSetup],
        network_changes: NetworkChanges,
        as_drawn: tuple[StationSetup, ...],
        wanted: RecordingOptions,
        progress: ProgressCallback = None,
    ) -> tuple[ScenarioModel, Simulation]:
        today = None
        if needs_todays_run(setups, network_changes):
            today = super().simulate(model, as_drawn, NetworkChanges(), (), wanted)[1]
        edited = write_scenario(model, setups, network_changes, today)
        with contextlib.closing(LongRun(edited.simulated, edited.plan, wanted)) as long_run:
            most_steps = wanted.most_steps or halts.most_steps(model.network)
            # A period of many days is its own warm-up.
            warm_up = self._days.warm_up // long_run.cycle_days * long_run.cycle_days
            for days in filter(None, (warm_up, long_run.whole_cycles(self._days.judged))):
                run, _ = long_run.block(days, most_steps)
                if run.halt:
                    break
        return edited, run
