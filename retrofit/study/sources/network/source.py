"""Cases whose duty comes from a network."""

from dataclasses import replace

from retrofit.control.plan import ControlPlan, Limits, RecordingOptions
from retrofit.core.errors import RetrofitError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.measurements.loggers import LoggerReadings, agreement, check_agreement
from retrofit.network.analysis.checks import check_period
from retrofit.network.analysis.service import service
from retrofit.network.editing.changes import NetworkChanges, StationSetup
from retrofit.network.editing.simulator_pool import SimulatorPool
from retrofit.network.editing.stations import ScenarioModel, needs_today, setup
from retrofit.network.model.sources import Model
from retrofit.network.model.zones import Zone
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.simulate import Share, simulate
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.scenarios.cases import Case
from retrofit.study.schema.study import StudySpec
from retrofit.study.sources.network.evaluate import evaluate
from retrofit.study.sources.network.power_checks import check_efficiency


class NetworkRunner:
    """Once it has a `simulator_pool`, its outcomes are brief, and cannot be exported."""

    def __init__(
        self,
        spec: StudySpec,
        limits: Limits,
        model: Model,
        baseline: Case,
        readings: list[LoggerReadings],
    ) -> None:
        self._spec, self._limits, self.model, self._readings = spec, limits, model, readings
        self.zones: tuple[Zone, ...] = ()
        self.simulator_pool: SimulatorPool | None = None
        stations = (station.setup for station in baseline.stations.values())
        self._as_drawn = tuple(
            StationSetup(x.station, x.links, x.pumps, x.motors) for x in stations
        )
        watched = (*(node for node, _ in limits.min_pressure_at), *(x.node for x in readings))
        self._wanted, self.brief = (
            RecordingOptions(limits, watched),
            RecordingOptions(limits, watched, brief=True),
        )
        self._runs: dict[tuple[str, ControlPlan], Simulation] = {}

    def give_up_after(self, steps: int) -> None:
        """For brief runs."""
        self.brief = replace(self.brief, most_steps=steps)

    def as_it_was(self, baseline: CaseResult) -> CaseResult:
        return baseline

    def baseline(self, case: Case, progress: Share) -> CaseResult:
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
            *check_efficiency(outcome.operations),
            *(finding for x in loggers for finding in check_agreement(x)),
        )

    def outcome(
        self, case: Case, baseline: CaseResult | None, progress: Share = None
    ) -> CaseResult:
        return self.evaluated(case, self.attempt(case, progress), baseline)

    def attempt(
        self, case: Case, progress: Share = None
    ) -> tuple[ScenarioModel, Simulation] | RetrofitError:
        try:
            return self.simulate(self.model, case, progress)
        except RetrofitError as error:
            return error

    def evaluated(
        self,
        case: Case,
        attempt: tuple[ScenarioModel, Simulation] | RetrofitError,
        baseline: CaseResult | None,
    ) -> CaseResult:
        if isinstance(attempt, RetrofitError):
            return CaseResult(case, "failed", (Finding(Code.NOT_SIMULATED, "error", str(attempt)),))
        (scenario_model, run), wanted = attempt, self.brief if self.simulator_pool else self._wanted
        finished = baseline.water.exchange if baseline and baseline.water else None
        outcome = evaluate(case, scenario_model, run, finished, self._spec, wanted)
        if outcome.steps and self.zones and not self.simulator_pool:
            zones = tuple(service(self.model.network, x, run, self._limits) for x in self.zones)
            outcome = replace(outcome, zones=zones)
        return outcome

    def simulate(
        self, model: Model, case: Case, progress: Share = None
    ) -> tuple[ScenarioModel, Simulation]:
        if self.simulator_pool:
            setups = [station.setup for station in case.stations.values()]
            return self.simulator_pool.simulate(
                model, setups, case.network_changes, self._as_drawn, self.brief, progress
            )
        scenario_model = self._refit(model, case)
        return scenario_model, self._run(scenario_model, progress)

    def scenario_model(self, outcome: CaseResult) -> ScenarioModel:
        """The text of a case as it is, which a brief outcome does not have."""
        if outcome.scenario_model and not outcome.brief:
            return outcome.scenario_model
        return self._refit(self.model, outcome.case)

    def _refit(self, model: Model, case: Case) -> ScenarioModel:
        setups, today = [station.setup for station in case.stations.values()], None
        if needs_today(setups, case.network_changes):
            today = self._run(setup(model, self._as_drawn, NetworkChanges(), None), None)
        return setup(model, setups, case.network_changes, today)

    def _run(self, scenario_model: ScenarioModel, progress: Share) -> Simulation:
        # Another motor or drive efficiency changes no hydraulics, unless it changes the staging.
        key = (scenario_model.simulated.text, scenario_model.plan)
        if key not in self._runs:
            inp, plan = scenario_model.simulated, scenario_model.plan
            self._runs[key] = simulate(inp, plan, self._wanted, progress)
        return self._runs[key]
