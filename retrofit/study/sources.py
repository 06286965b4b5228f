"""Open a study's source of duty, and check every case against it before anything is run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from retrofit.field.log import Log
from retrofit.findings import Finding
from retrofit.network.plan import Limits
from retrofit.network.sources import Model, load_model
from retrofit.network.zones import Zone
from retrofit.study.cases import Case, CaseBuilder
from retrofit.study.catalogue import Catalogue
from retrofit.study.log_cases import LogCaseBuilder
from retrofit.study.log_reader import read_log
from retrofit.study.logged import LogRunner
from retrofit.study.loggers import load_loggers
from retrofit.study.modelled import NetworkRunner, Share
from retrofit.study.origin import Origin
from retrofit.study.outcome import Outcome
from retrofit.study.reader import no_duty
from retrofit.study.schema import NetworkSpec, StudySpec
from retrofit.study.schema_field import LogSpec
from retrofit.study.water import check_water, with_demand_model, with_leaks


class Runner(Protocol):
    def baseline(self, case: Case, progress: Share) -> Outcome: ...

    def outcome(self, case: Case, baseline: Outcome | None, progress: Share = None) -> Outcome: ...

    def as_it_was(self, baseline: Outcome) -> Outcome:
        """With no growth, as a real bill would have it."""


@dataclass(frozen=True)
class Source:
    name: str
    runner: Runner
    cases: list[Case]
    limits: Limits
    paths: list[Path | None]
    findings: list[Finding] = field(default_factory=list)
    model: Model | None = None
    zones: tuple[Zone, ...] = ()
    log: Log | None = None


def open_source(spec: StudySpec, origin: Origin, catalogue: Catalogue) -> Source:
    if spec.network:
        return _network(spec, spec.network, origin, catalogue)
    if spec.log:
        return _log(spec, spec.log, origin, catalogue)
    raise no_duty(origin)


def _network(spec: StudySpec, network: NetworkSpec, origin: Origin, catalogue: Catalogue) -> Source:
    with origin.reading(("network", "file")):
        model = load_model(
            network.file,
            origin.folder,
            duration_s=network.duration,
            encoding=network.encoding,
            keep_going=network.unbalanced == "continue",
        )
    check_water(spec, model, origin)
    model = with_demand_model(model, spec)
    builder = CaseBuilder(spec, origin, catalogue, model)
    limits, cases = builder.limits(), builder.cases()
    readings, notes, logged = load_loggers(spec.loggers, origin, model.network)
    runner = NetworkRunner(spec, limits, model, cases[0], readings)
    model = runner.model = with_leaks(
        model, spec, origin, lambda x: runner.simulate(x, cases[0])[1]
    )
    return Source(
        model.inp.name, runner, cases, limits, [model.path, *logged], notes, model, runner.zones
    )


def _log(spec: StudySpec, table: LogSpec, origin: Origin, catalogue: Catalogue) -> Source:
    builder = LogCaseBuilder(spec, table, origin, catalogue)
    with origin.at(("log",)):
        log, path = read_log(table, origin.folder, builder.holds_a_pressure)
    cases = builder.cases(log)
    limits = builder.limits(log, cases)
    (today,) = cases[0].stations.values()
    most = np.nanmax(log.others.get("running", np.zeros(1)), initial=0)
    if today.refit.pumps[0] and most > len(today.refit.links):
        message = f"It shows {most:g} pumps running. Set the station's `count` to match."
        raise origin.error(("log", "running"), message)
    return Source(
        log.source, LogRunner(spec, limits, log, cases[0]), cases, limits, [path], log=log
    )
