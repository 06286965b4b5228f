"""Run a study: the baseline, then each scenario against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from retrofit.errors import InputError, RetrofitError
from retrofit.findings import Finding
from retrofit.network.checks import check_period
from retrofit.network.plan import Limits, Plan
from retrofit.network.recorder import Simulation
from retrofit.network.refit import Refit, Refitted, refit
from retrofit.network.simulate import simulate
from retrofit.network.sources import Model, load_model
from retrofit.study.assumptions import check_efficiency, check_equipment, check_prices
from retrofit.study.cases import Case, CaseBuilder
from retrofit.study.compare import compare, with_findings
from retrofit.study.origin import Origin
from retrofit.study.outcome import Outcome, evaluate
from retrofit.study.schema import StudySpec

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Comparison:
    """A finished study. The baseline is the first outcome; the rest keep the study's order."""

    spec: StudySpec
    model: Model
    limits: Limits
    outcomes: tuple[Outcome, ...]
    inputs: tuple[Path, ...]

    @property
    def title(self) -> str:
        return self.spec.name or self.model.inp.name


def run_study(spec: StudySpec, origin: Origin, progress: Progress | None = None) -> Comparison:
    """`progress` is given the case at hand, and the share of the whole study that is done."""
    model = _load(spec, origin)
    builder = CaseBuilder(spec, origin, model.network)
    limits, cases = builder.limits(), builder.cases()
    runner = _Runner(spec, model, limits, cases[0])
    outcomes: list[Outcome] = []
    for done, case in enumerate(cases):
        report = partial(_report, progress, case.name, done, len(cases))
        report(0.0)
        baseline = outcomes[0] if outcomes else None
        outcome = runner.outcome(case, baseline, report)
        outcomes.append(compare(outcome, baseline or outcome, spec))
        report(1.0)
    inputs = tuple(path.resolve() for path in (origin.path, model.path) if path)
    return Comparison(spec, model, limits, tuple(outcomes), inputs)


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
    def __init__(self, spec: StudySpec, model: Model, limits: Limits, baseline: Case) -> None:
        self._spec, self._model, self._limits, self._baseline = spec, model, limits, baseline
        self._runs: dict[tuple[str, Plan], Simulation] = {}

    def outcome(
        self, case: Case, baseline: Outcome | None, progress: Callable[[float], None]
    ) -> Outcome:
        refits = [station.refit for station in case.stations.values()]
        try:
            refitted, run = self._simulate(refits, progress)
        except RetrofitError as error:
            return Outcome(case, "failed", (Finding("not_simulated", "error", str(error)),))
        finished = baseline.run if baseline and baseline.bill else None
        outcome = evaluate(case, refitted, run, finished, self._spec.tariff, self._limits)
        if case is not self._baseline:
            return with_findings(outcome, *check_equipment(outcome, self._baseline.stations))
        # What holds for the whole study is said once, on the baseline.
        return with_findings(
            outcome,
            *self._model.findings,
            *check_period(run),
            *check_prices(outcome, self._spec.tariff),
            *check_efficiency(outcome),
            *check_equipment(outcome, None),
        )

    def _simulate(
        self, refits: list[Refit], progress: Callable[[float], None]
    ) -> tuple[Refitted, Simulation]:
        today = {}
        if any(change.count is not None for change in refits):
            as_drawn = [replace(x.refit, count=None) for x in self._baseline.stations.values()]
            today = self._simulate(as_drawn, lambda _: None)[1].duties
        refitted = refit(self._model, refits, today)
        # Another motor or drive efficiency changes no hydraulics.
        key = (refitted.simulated.text, refitted.plan)
        if key not in self._runs:
            watched = tuple(node for node, _ in self._limits.min_pressure_at)
            self._runs[key] = simulate(refitted.simulated, refitted.plan, watched, progress)
        return refitted, self._runs[key]
