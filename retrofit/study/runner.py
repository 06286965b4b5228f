"""Run a study: the baseline, then each scenario against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from retrofit.errors import InputError, RetrofitError
from retrofit.field.loggers import Readings, agreement, check_agreement
from retrofit.findings import Finding
from retrofit.network.changes import Refit, Works
from retrofit.network.checks import check_period
from retrofit.network.plan import Limits, Plan
from retrofit.network.recorder import Simulation
from retrofit.network.refit import Refitted, needs_today, refit
from retrofit.network.service import service
from retrofit.network.simulate import simulate
from retrofit.network.sources import Model, load_model
from retrofit.network.zones import Zone, find_zones
from retrofit.study.assumptions import check_efficiency, check_equipment, check_prices
from retrofit.study.cases import Case, CaseBuilder
from retrofit.study.compare import compare, with_findings
from retrofit.study.loggers import load_loggers
from retrofit.study.origin import Origin
from retrofit.study.outcome import Outcome, evaluate
from retrofit.study.schema import StudySpec
from retrofit.study.water import check_water, with_demand_model, with_leaks

Progress = Callable[[str, float], None]
Share = Callable[[float], None] | None


@dataclass(frozen=True)
class Comparison:
    """A finished study. The baseline is the first outcome; the rest keep the study's order."""

    spec: StudySpec
    model: Model
    limits: Limits
    zones: tuple[Zone, ...]
    outcomes: tuple[Outcome, ...]
    inputs: tuple[Path, ...]

    @property
    def title(self) -> str:
        return self.spec.name or self.model.inp.name


def run_study(spec: StudySpec, origin: Origin, progress: Progress | None = None) -> Comparison:
    """`progress` is given the case at hand, and the share of the whole study that is done."""
    model = _load(spec, origin)
    check_water(spec, model, origin)
    model = with_demand_model(model, spec)
    builder = CaseBuilder(spec, origin, model)
    limits, cases = builder.limits(), builder.cases()
    readings, notes, logged = load_loggers(spec.loggers, origin, model.network)
    runner = _Runner(spec, limits, cases[0], find_zones(model.network), readings)
    model = with_leaks(model, spec, origin, lambda trial: runner.simulate(trial, cases[0])[1])
    outcomes: list[Outcome] = []
    for done, case in enumerate(cases):
        report = partial(_report, progress, case.name, done, len(cases))
        report(0.0)
        if not done:
            baseline = outcome = runner.baseline(model, notes, report)
        else:
            baseline = outcomes[0]
            if growth := case.works.demand_growth:
                grown = replace(cases[0], works=Works(demand_growth=growth))
                baseline = runner.outcome(model, grown, None, None)
            outcome = runner.outcome(model, case, baseline, report)
        outcomes.append(compare(outcome, baseline, spec, limits))
        report(1.0)
    inputs = tuple(path.resolve() for path in (origin.path, model.path, *logged) if path)
    return Comparison(spec, model, limits, runner.zones, tuple(outcomes), inputs)


def _report(progress: Progress | None, name: str, done: int, total: int, share: float) -> None:
    if progress:
        progress(name, (done + share) / total)


def _load(spec: StudySpec, origin: Origin) -> Model:
    network = spec.network
    try:
        return load_model(
            network.file,
            origin.folder,
            duration_s=network.duration,
            encoding=network.encoding,
            keep_going=network.unbalanced == "continue",
        )
    except InputError as error:
        raise origin.error(("network", "file"), str(error)) if origin.path else error from None


class _Runner:
    def __init__(
        self,
        spec: StudySpec,
        limits: Limits,
        baseline: Case,
        zones: tuple[Zone, ...],
        readings: list[Readings],
    ) -> None:
        self._spec, self._limits, self._baseline = spec, limits, baseline
        self.zones, self._readings = zones, readings
        self._watched = (*(node for node, _ in limits.min_pressure_at), *(x.node for x in readings))
        self._runs: dict[tuple[str, Plan], Simulation] = {}

    def baseline(self, model: Model, notes: list[Finding], progress: Share) -> Outcome:
        """What holds for the whole study is said once, on the baseline."""
        outcome = self.outcome(model, self._baseline, None, progress)
        if (run := outcome.run) is None:
            return outcome
        tanks = {run.network.node_ids[i] for i in run.network.tanks}
        loggers = tuple(
            agreement(x, run, run.node_pressures[x.node], x.node in tanks)
            for x in (self._readings if outcome.bill else ())
        )
        return with_findings(
            replace(outcome, loggers=loggers),
            *model.findings,
            *check_period(run),
            *check_prices(outcome, self._spec.tariff),
            *check_efficiency(outcome),
            *notes,
            *(finding for x in loggers for finding in check_agreement(x)),
        )

    def outcome(
        self, model: Model, case: Case, baseline: Outcome | None, progress: Share
    ) -> Outcome:
        try:
            refitted, run = self.simulate(model, case, progress)
        except RetrofitError as error:
            return Outcome(case, "failed", (Finding("not_simulated", "error", str(error)),))
        finished = baseline.run if baseline and baseline.bill else None
        outcome = evaluate(case, refitted, run, finished, self._spec.tariff, self._limits)
        if outcome.bill:
            zones = tuple(service(model.network, zone, run, self._limits) for zone in self.zones)
            outcome = replace(outcome, zones=zones)
        return with_findings(
            outcome, *check_equipment(outcome, baseline.case.stations if baseline else None)
        )

    def simulate(
        self, model: Model, case: Case, progress: Share = None
    ) -> tuple[Refitted, Simulation]:
        refits, today = [station.refit for station in case.stations.values()], None
        if needs_today(refits, case.works):
            stations = (station.refit for station in self._baseline.stations.values())
            as_drawn = [Refit(x.station, x.links, x.pumps, x.motors) for x in stations]
            today = self._run(refit(model, as_drawn, Works(), None), None)
        refitted = refit(model, refits, case.works, today)
        return refitted, self._run(refitted, progress)

    def _run(self, refitted: Refitted, progress: Share) -> Simulation:
        # Another motor or drive efficiency changes no hydraulics, unless it changes the staging.
        key = (refitted.simulated.text, refitted.plan)
        if key not in self._runs:
            inp, plan = refitted.simulated, refitted.plan
            self._runs[key] = simulate(inp, plan, self._watched, progress, self._limits)
        return self._runs[key]
