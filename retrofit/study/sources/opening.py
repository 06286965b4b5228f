"""Open a study's source of duty, and check every case against it before anything is run."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from retrofit.control.plan import Limits
from retrofit.core.cache import ResultCache
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.measurements.log import FlowLog
from retrofit.network.editing.simulator_pool import SimulatorPool
from retrofit.network.model.sources import Model, load_model
from retrofit.network.model.zones import Zone, find_zones
from retrofit.network.simulation.simulate import Share
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.log_reader import read_log
from retrofit.study.files.loggers import load_loggers
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import no_duty
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.cases import Case, CaseBuilder
from retrofit.study.scenarios.demand_and_leakage import check_water, with_demand_model, with_leaks
from retrofit.study.schema.measurements import LogSpec
from retrofit.study.schema.study import NetworkSpec, StudySpec
from retrofit.study.sources.log.cases import LogCaseBuilder
from retrofit.study.sources.log.source import LogRunner
from retrofit.study.sources.network.source import NetworkRunner
from retrofit.study.sources.pipeline.cases import PipelineCaseBuilder
from retrofit.study.sources.pipeline.source import PipelineRunner


class Runner(Protocol):
    def baseline(self, case: Case, progress: Share) -> CaseResult: ...

    def outcome(
        self, case: Case, baseline: CaseResult | None, progress: Share = None
    ) -> CaseResult: ...

    def as_it_was(self, baseline: CaseResult) -> CaseResult:
        """With no growth, as a real bill would have it."""


@dataclass(frozen=True)
class Source:
    name: str
    runner: Runner
    builder: CaseBuilder | LogCaseBuilder | PipelineCaseBuilder
    cases: list[Case]
    limits: Limits
    paths: list[Path | None]
    findings: list[Finding] = field(default_factory=list)
    model: Model | None = None
    zones: tuple[Zone, ...] = ()
    log: FlowLog | None = None


def open_source(
    spec: StudySpec, origin: Origin, catalogue: Catalogue, kept: ResultCache | None = None
) -> Source:
    """With `kept`, it is one of a sweep's many, and a network's outcomes are brief."""
    if spec.network:
        return _network(spec, spec.network, origin, catalogue, kept)
    if spec.log:
        return _log(spec, spec.log, origin, catalogue, kept or ResultCache(1))
    if spec.system:
        builder = PipelineCaseBuilder(spec, origin, catalogue)
        limits = builder.limits(cases := builder.cases())
        name = origin.path.name if origin.path else say("Station {name}", name=builder.name)
        return Source(name, PipelineRunner(spec, limits, cases[0]), builder, cases, limits, [])
    raise no_duty(origin)


def _network(
    spec: StudySpec,
    table: NetworkSpec,
    origin: Origin,
    catalogue: Catalogue,
    sweep: ResultCache | None,
) -> Source:
    kept, keep_going = sweep or ResultCache(1), table.unbalanced == "continue"
    load = partial(
        load_model, duration_s=table.duration, encoding=table.encoding, keep_going=keep_going
    )
    with origin.reading(("network", "file")):
        drawn = kept(sweep and repr(table), partial(load, table.file, origin.folder))
    check_water(spec, drawn, origin)
    model = kept((drawn.inp, spec.demand), partial(with_demand_model, drawn, spec))
    builder = CaseBuilder(spec, origin, catalogue, model)
    limits, cases = builder.limits(), builder.cases()
    readings, notes, logged = load_loggers(spec.loggers, origin, model.network)
    runner = NetworkRunner(spec, limits, model, cases[0], readings)
    if not sweep:
        runner.zones = find_zones(model.network)
    if share := spec.leakage.share:
        key = (
            model.inp,
            share,
            spec.leakage.exponent,
            *(x.setup for x in cases[0].stations.values()),
        )
        leaks = partial(with_leaks, model, spec, origin, lambda x: runner.simulate(x, cases[0])[1])
        model = runner.model = kept(key, leaks)
    runner.simulator_pool = sweep(SimulatorPool, SimulatorPool) if sweep else None
    paths = [model.path, *logged]
    return Source(model.inp.name, runner, builder, cases, limits, paths, notes, model, runner.zones)


def _log(
    spec: StudySpec, table: LogSpec, origin: Origin, catalogue: Catalogue, kept: ResultCache
) -> Source:
    builder = LogCaseBuilder(spec, table, origin, catalogue)
    with origin.at(("log",)):
        needs = builder.holds_a_pressure, not any(x.pump for x in spec.stations.values())
        log, path = kept((repr(table), *needs), partial(read_log, table, origin.folder, *needs))
    cases = builder.cases(log)
    limits = builder.limits(log, cases)
    (today,) = cases[0].stations.values()
    most = np.nanmax(log.others.get("running", np.zeros(1)), initial=0)
    if today.setup.pumps[0] and most > len(today.setup.links):
        message = f"It shows {most:g} pumps running. Set the station's `count` to match."
        raise origin.error(("log", "running"), message)
    return Source(
        log.source, LogRunner(spec, limits, log, cases[0]), builder, cases, limits, [path], log=log
    )
