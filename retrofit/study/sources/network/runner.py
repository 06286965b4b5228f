"""Cases whose duty comes from a network."""

from dataclasses import replace

from retrofit.control.plan import Limits, Plan, Wanted
from retrofit.core.errors import RetrofitError
from retrofit.core.findings import Finding
from retrofit.measurements.loggers import Readings, agreement, check_agreement
from retrofit.network.analysis.checks import check_period
from retrofit.network.analysis.service import service
from retrofit.network.editing.changes import Refit, Works
from retrofit.network.editing.simulator_pool import Bench
from retrofit.network.editing.stations import Refitted, needs_today, refit
from retrofit.network.model.sources import Model
from retrofit.network.model.zones import Zone
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.simulate import Share, simulate
from retrofit.study.results.case_result import Outcome, with_findings
from retrofit.study.scenarios.cases import Case
from retrofit.study.schema.study import StudySpec
from retrofit.study.sources.network.assumptions import check_efficiency
from retrofit.study.sources.network.evaluate import evaluate


class NetworkRunner:
    """Once it has a `bench`, its outcomes are brief, and cannot be exported."""

    def __init__(
        self,
        spec: StudySpec,
        limits: Limits,
        model: Model,
        baseline: Case,
        readings: list[Readings],
    ) -> None:
        self._spec, self._limits, self.model, self._readings = spec, limits, model, readings
        self.zones: tuple[Zone, ...] = ()
        self.bench: Bench | None = None
        stations = (station.refit for station in baseline.stations.values())
        self._as_drawn = tuple(Refit(x.station, x.links, x.pumps, x.motors) for x in stations)
        watched = (*(node for node, _ in limits.min_pressure_at), *(x.node for x in readings))
        self._wanted, self.brief = Wanted(limits, watched), Wanted(limits, watched, brief=True)
        self._runs: dict[tuple[str, Plan], Simulation] = {}

    def give_up_after(self, steps: int) -> None:
        """For brief runs."""
        self.brief = replace(self.brief, most_steps=steps)

    def as_it_was(self, baseline: Outcome) -> Outcome:
        return baseline

    def baseline(self, case: Case, progress: Share) -> Outcome:
        """What holds for the whole study is said once, on the baseline."""
        outcome = self.outcome(case, None, progress)
        if (run := outcome.run) is None:
            return outcome
        tanks = {run.network.node_ids[i] for i in run.network.tanks}
        loggers = tuple(
            agreement(x, run, run.node_pressures[x.node], x.node in tanks)
            for x in (self._readings if outcome.steps else ())
        )
        return with_findings(
            replace(outcome, loggers=loggers),
            *self.model.findings,
            *check_period(run, self.model.inp, self._spec.settles),
            *check_efficiency(outcome),
            *(finding for x in loggers for finding in check_agreement(x)),
        )

    def outcome(self, case: Case, baseline: Outcome | None, progress: Share = None) -> Outcome:
        return self.evaluated(case, self.attempt(case, progress), baseline)

    def attempt(
        self, case: Case, progress: Share = None
    ) -> tuple[Refitted, Simulation] | RetrofitError:
        try:
            return self.simulate(self.model, case, progress)
        except RetrofitError as error:
            return error

    def evaluated(
        self,
        case: Case,
        attempt: tuple[Refitted, Simulation] | RetrofitError,
        baseline: Outcome | None,
    ) -> Outcome:
        if isinstance(attempt, RetrofitError):
            return Outcome(case, "failed", (Finding("not_simulated", "error", str(attempt)),))
        (refitted, run), wanted = attempt, self.brief if self.bench else self._wanted
        finished = baseline.water.exchange if baseline and baseline.water else None
        outcome = evaluate(case, refitted, run, finished, self._spec, wanted)
        if outcome.steps and self.zones and not self.bench:
            zones = tuple(service(self.model.network, x, run, self._limits) for x in self.zones)
            outcome = replace(outcome, zones=zones)
        return outcome

    def simulate(
        self, model: Model, case: Case, progress: Share = None
    ) -> tuple[Refitted, Simulation]:
        if self.bench:
            refits = [station.refit for station in case.stations.values()]
            return self.bench.simulate(
                model, refits, case.works, self._as_drawn, self.brief, progress
            )
        refitted = self._refit(model, case)
        return refitted, self._run(refitted, progress)

    def refitted(self, outcome: Outcome) -> Refitted:
        """The text of a case as it is, which a brief outcome does not have."""
        if outcome.refitted and not outcome.brief:
            return outcome.refitted
        return self._refit(self.model, outcome.case)

    def _refit(self, model: Model, case: Case) -> Refitted:
        refits, today = [station.refit for station in case.stations.values()], None
        if needs_today(refits, case.works):
            today = self._run(refit(model, self._as_drawn, Works(), None), None)
        return refit(model, refits, case.works, today)

    def _run(self, refitted: Refitted, progress: Share) -> Simulation:
        # Another motor or drive efficiency changes no hydraulics, unless it changes the staging.
        key = (refitted.simulated.text, refitted.plan)
        if key not in self._runs:
            inp, plan = refitted.simulated, refitted.plan
            self._runs[key] = simulate(inp, plan, self._wanted, progress)
        return self._runs[key]
