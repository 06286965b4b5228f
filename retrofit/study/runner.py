"""Run a study: the baseline, then each scenario against it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from retrofit.errors import InputError
from retrofit.network.changes import Works
from retrofit.network.plan import Limits
from retrofit.network.sources import Model
from retrofit.network.zones import Zone
from retrofit.study.ageing import aged
from retrofit.study.assumptions import check_equipment, check_prices
from retrofit.study.cases import Case
from retrofit.study.catalogue import Catalogue
from retrofit.study.compare import compare, served, with_findings
from retrofit.study.modelled import Share
from retrofit.study.origin import Origin
from retrofit.study.outcome import Outcome
from retrofit.study.real_bill import beside, check_bill
from retrofit.study.schema import StudySpec
from retrofit.study.sources import Source, open_source

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Comparison:
    """A finished study. The baseline is the first outcome; the rest keep the study's order."""

    spec: StudySpec
    title: str
    model: Model | None
    limits: Limits
    zones: tuple[Zone, ...]
    outcomes: tuple[Outcome, ...]
    inputs: tuple[Path, ...]

    @property
    def network_model(self) -> Model:
        if self.model is None:
            raise InputError("This study's duty is a log, so it has no network.")
        return self.model


def run_study(spec: StudySpec, origin: Origin, progress: Progress | None = None) -> Comparison:
    """`progress` is given the case at hand, and the share of the whole study that is done."""
    catalogue = Catalogue(spec, origin)
    source = open_source(spec, origin, catalogue)
    outcomes: list[Outcome] = []
    for done, case in enumerate(source.cases):
        report = partial(_report, progress, case.name, done, len(source.cases))
        report(0.0)
        if not done:
            baseline = outcome = _baseline(spec, source, catalogue, report)
        else:
            baseline = outcomes[0]
            if growth := case.works.demand_growth:
                grown = replace(baseline.case, works=Works(demand_growth=growth))
                baseline = _finished(spec, source, source.runner.outcome(grown, None), None)
            outcome = _finished(
                spec, source, source.runner.outcome(case, baseline, report), baseline
            )
        outcomes.append(compare(outcome, baseline, spec, source.limits))
        report(1.0)
    inputs = tuple(x.resolve() for x in (origin.path, *source.paths, *catalogue.paths) if x)
    return Comparison(
        spec,
        spec.name or source.name,
        source.model,
        source.limits,
        source.zones,
        tuple(outcomes),
        inputs,
    )


def _report(progress: Progress | None, name: str, done: int, total: int, share: float) -> None:
    if progress:
        progress(name, (done + share) / total)


def _baseline(spec: StudySpec, source: Source, catalogue: Catalogue, progress: Share) -> Outcome:
    outcome = _finished(spec, source, source.runner.baseline(progress), None)
    if spec.real_bill and (ours := source.runner.as_it_was(outcome).bill):
        outcome = replace(outcome, real_bill=beside(spec.real_bill, ours))
    notes = (*source.findings, *catalogue.findings, *check_bill(outcome.real_bill))
    return with_findings(outcome, *check_prices(outcome, spec.tariff), *notes)


def _finished(
    spec: StudySpec, source: Source, outcome: Outcome, baseline: Outcome | None
) -> Outcome:
    def rerun(case: Case) -> Outcome:
        older = source.runner.outcome(case, baseline or outcome)
        against = baseline if baseline and baseline.bill else outcome
        return served(older, against, source.limits) if older.bill else older

    today = baseline.case.stations if baseline else None
    return aged(with_findings(outcome, *check_equipment(outcome, today)), rerun, spec.economics)
