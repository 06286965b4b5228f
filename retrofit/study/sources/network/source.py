"""The source of duty that simulates an EPANET network."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from retrofit.control.plan import Limits, RecordingOptions, Setpoint, SetpointControl
from retrofit.core.cache import ResultCache
from retrofit.core.errors import RetrofitError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.functions import is_from_function
from retrofit.core.phrases import say
from retrofit.measurements.loggers import LoggerReadings, check_agreement, compare_readings
from retrofit.measurements.scada.agreement import TagAgreement
from retrofit.network.analysis.checks import check_period
from retrofit.network.analysis.switching import check_switching
from retrofit.network.editing.changes import NetworkChanges, StationSetup
from retrofit.network.editing.export import Export, export
from retrofit.network.editing.simulator_pool import SimulatorPool
from retrofit.network.editing.stations import ScenarioModel, needs_todays_run, write_scenario
from retrofit.network.model.sources import Model
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.simulate import ProgressCallback, simulate
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.scenarios.cases import Case
from retrofit.study.scenarios.demand_and_leakage import Leaks
from retrofit.study.sources.base import DutySource
from retrofit.study.sources.intakes import Site
from retrofit.study.sources.network import service_checks
from retrofit.study.sources.network.cases import NetworkCaseBuilder
from retrofit.study.sources.network.evaluate import evaluate
from retrofit.study.sources.network.power_checks import check_efficiency
from retrofit.study.sources.network.saving_checks import check_saving
from retrofit.study.sources.network.todays_setpoint import todays_setpoint
from retrofit.study.sources.network.zones import case_boundaries, case_zones
from retrofit.study.sources.todays_setpoint import with_todays_setpoints

_KEPT_MODELS, _KEPT_SIMULATIONS, _KEPT_SETPOINTS = 8, 64, 1024

Attempt = tuple[ScenarioModel, Simulation] | RetrofitError


class NetworkSource(DutySource):
    """Edits the model for each case, and has EPANET simulate it.

    While it has a `simulator_pool`, its results are brief and cannot be exported.
    """

    sweep_method = "simulated"
    description = say(
        "EPANET solves the network. Every hydraulic step is read, and power is constant "
        "within a step. Pressures are those of junctions with demand."
    )
    model: Model

    def __init__(
        self,
        model: Model,
        builder: NetworkCaseBuilder,
        cases: list[Case],
        limits: Limits,
        site: Site,
        readings: list[LoggerReadings],
    ) -> None:
        super().__init__(model.inp.name, builder, cases, limits, site)
        self.model, self.lookup, self._readings = model, builder.lookup, readings
        self.simulator_pool: SimulatorPool | None = None
        self.leaks: Leaks | None = None
        self.scada: tuple[TagAgreement, ...] = ()
        self._leaky_models = ResultCache(_KEPT_MODELS)
        watched = (*(node for node, _ in limits.min_pressure_at), *(x.node for x in readings))
        self._full_recording = RecordingOptions(limits, watched)
        self.brief_recording = RecordingOptions(limits, watched, brief=True)
        self._simulations = ResultCache(_KEPT_SIMULATIONS)
        self._todays_setpoints = ResultCache(_KEPT_SETPOINTS)

    def model_of(self, case: Case) -> Model:
        if (works := case.network_changes.works) is None:
            return self.model
        if self.leaks is None:
            return works.model
        return self._leaky_models(works.model.inp, partial(self.leaks.added_to, works.model))

    def run_baseline(self, case: Case, progress: ProgressCallback = None) -> CaseResult:
        result = self.run_case(case, None, progress)
        if (run := result.run) is None:
            return result
        tanks = {run.network.node_ids[i] for i in run.network.tanks}
        loggers = tuple(
            compare_readings(x, run, run.node_pressures[x.node], x.node in tanks)
            for x in (self._readings if result.steps else ())
        )
        return with_findings(
            replace(result, loggers=loggers, scada=self.scada),
            *self.model.findings,
            *check_period(run, self.model.inp, self.settles),
            *check_switching(run, self.model.inp),
            *check_efficiency(result.operations),
            *(finding for x in loggers for finding in check_agreement(x)),
        )

    def run_case(
        self, case: Case, baseline: CaseResult | None, progress: ProgressCallback = None
    ) -> CaseResult:
        return self.result_of(case, self.attempt(case, progress), baseline)

    def false_savings(self, result: CaseResult, baseline: CaseResult) -> Iterator[str]:
        return service_checks.false_savings(result, baseline)

    def worse_service(self, result: CaseResult, baseline: CaseResult) -> Iterator[Finding]:
        yield from service_checks.check_service_pressure(result, baseline, self.limits)
        yield from service_checks.falls_behind(result, baseline, self.limits.keep_up)
        if not result.brief:
            yield from service_checks.worse_service(result, baseline, self.limits)

    def doubts_about_saving(self, result: CaseResult, baseline: CaseResult) -> Iterator[Finding]:
        return check_saving(result, baseline)

    def export(self, result: CaseResult, title: str) -> Export:
        if result.scenario_model is None or result.run is None:
            reason = result.findings[0].message
            raise RetrofitError(f'Scenario "{result.case.name}" has no model: {reason}')
        model = self.model_of(result.case)
        return export(model, result.scenario_model, result.run, result.operations)

    @contextlib.contextmanager
    def brief_runs(self) -> Iterator[None]:
        before = self.simulator_pool
        self.simulator_pool = before or SimulatorPool()
        try:
            yield
        finally:
            self.simulator_pool = before

    def release(self) -> None:
        super().release()
        del self.lookup, self._simulations
        self._leaky_models = ResultCache(_KEPT_MODELS)

    def give_up_after(self, steps: int) -> None:
        """Halt any later brief run that takes more than this many hydraulic steps."""
        self.brief_recording = replace(self.brief_recording, most_steps=steps)

    def attempt(self, case: Case, progress: ProgressCallback = None) -> Attempt:
        """Simulate a case, and return the error in place of raising it."""
        try:
            return self.simulate(self.model_of(case), case, progress)
        except RetrofitError as error:
            if is_from_function(error):
                raise
            return error

    def result_of(self, case: Case, attempt: Attempt, baseline: CaseResult | None) -> CaseResult:
        """Turn an attempt to simulate a case into that case's result."""
        if isinstance(attempt, RetrofitError):
            return CaseResult(case, "failed", (Finding(Code.NOT_SIMULATED, "error", str(attempt)),))
        (scenario_model, run), case = attempt, self._with_setpoints(case)
        recording = self.brief_recording if self.simulator_pool else self._full_recording
        due = baseline.water.exchange if baseline and baseline.water else None
        result = evaluate(case, scenario_model, run, due, self.site, recording)
        if result.steps and not self.simulator_pool:
            cut = case_boundaries(self.model_of(case).network, case.network_changes, run.network)
            zones = case_zones(self.model.network, run, cut, self.limits)
            result = replace(result, zones=tuple(zones))
        return result

    def simulate(
        self, model: Model, case: Case, progress: ProgressCallback = None
    ) -> tuple[ScenarioModel, Simulation]:
        """Apply a case to a model, and simulate one period of it."""
        case = self._with_setpoints(case)
        if self.simulator_pool:
            self.simulation_count += 1
            setups = [station.setup for station in case.stations.values()]
            return self.simulator_pool.simulate(
                model,
                setups,
                case.network_changes,
                self._as_drawn(case),
                self.brief_recording,
                progress,
            )
        scenario_model = self._edit(model, case)
        return scenario_model, self.simulate_once(scenario_model, progress)

    def scenario_model(self, result: CaseResult) -> ScenarioModel:
        """Return a case's edited model, and make it anew for a brief result, which has none."""
        if result.scenario_model and not result.brief:
            return result.scenario_model
        return self._edit(self.model_of(result.case), result.case)

    def _with_setpoints(self, case: Case) -> Case:
        """Fill in each setpoint of "today", from the baseline at the case's own demand."""
        growth = case.network_changes.demand_growth

        def simulated(station: str, hold: SetpointControl) -> Setpoint:
            self.simulation_count += 1
            today = self._edit(self.model, self.cases[0].with_growth(1 + growth))
            return todays_setpoint(self.model, today, station, hold)

        def find(station: str, hold: SetpointControl) -> Setpoint:
            key = (growth, station, hold.quantity, hold.node, hold.customers)
            return self._todays_setpoints(key, partial(simulated, station, hold))

        return with_todays_setpoints(case, find)

    def _as_drawn(self, case: Case) -> tuple[StationSetup, ...]:
        """Return a case's stations with today's pumps where they have any, and no control modes."""
        today = {x.setup.links: x.setup for x in self.cases[0].stations.values()}
        setups = (today.get(x.setup.links, x.setup) for x in case.stations.values())
        return tuple(StationSetup(x.station, x.links, x.pumps, x.motors) for x in setups)

    def _edit(self, model: Model, case: Case) -> ScenarioModel:
        setups, today = [station.setup for station in case.stations.values()], None
        if needs_todays_run(setups, case.network_changes):
            today = self.simulate_once(
                write_scenario(model, self._as_drawn(case), NetworkChanges(), None), None
            )
        return write_scenario(model, setups, case.network_changes, today)

    def keep_simulation_of(self, result: CaseResult) -> None:
        """Take in the simulation of an earlier result, for any case with the same hydraulics."""
        if result.scenario_model and result.run:
            key = result.scenario_model.simulated.text, result.scenario_model.plan
            self._simulations(key, lambda: result.run)

    def simulate_once(
        self, scenario_model: ScenarioModel, progress: ProgressCallback
    ) -> Simulation:
        """Simulate an edited model in full, unless the same text and plan have been already."""
        # Another motor or drive efficiency changes no hydraulics, unless it changes the staging.
        inp, plan = scenario_model.simulated, scenario_model.plan

        def run() -> Simulation:
            self.simulation_count += 1
            return simulate(inp, plan, self._full_recording, progress)

        return self._simulations((inp.text, plan), run)
