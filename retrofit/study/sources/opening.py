"""Read a study's source of duty, and check every case against it before anything is run."""

from functools import partial

import numpy as np

from retrofit.core.cache import ResultCache
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.measurements.scada.agreement import check_scada
from retrofit.network.editing.simulator_pool import SimulatorPool
from retrofit.network.model.sources import load_model
from retrofit.network.model.zones import find_zones
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.log_reader import read_log
from retrofit.study.files.loggers import load_loggers
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import no_duty
from retrofit.study.scenarios.demand_and_leakage import (
    check_demand_and_leakage,
    read_leaks,
    with_demand_model,
)
from retrofit.study.schema.measurements import ScadaSpec
from retrofit.study.schema.study import StudySpec
from retrofit.study.sources import assumptions
from retrofit.study.sources.base import DutySource
from retrofit.study.sources.intakes import Site
from retrofit.study.sources.log.cases import LogCaseBuilder
from retrofit.study.sources.log.source import LogSource
from retrofit.study.sources.network.cases import NetworkCaseBuilder
from retrofit.study.sources.network.source import NetworkSource
from retrofit.study.sources.pipeline.cases import PipelineCaseBuilder
from retrofit.study.sources.pipeline.checks import DailyDuty
from retrofit.study.sources.pipeline.source import PipelineSource

_PRICES_BY_HOUR = {"periods", "peak", "urdb", "prices", "plus", "coincident"}  # keys of a tariff


def open_source(
    spec: StudySpec,
    origin: Origin,
    catalogue: Catalogue,
    sweep_cache: ResultCache | None = None,
    models: ResultCache | None = None,
) -> DutySource:
    """Open the study's network, log or pipeline.

    The studies of one sweep share their files through `sweep_cache`, and their runs are brief.
    Other studies may share `models`, which keeps each model under the contents of its file.
    """
    if spec.network:
        return _open_network(spec, origin, catalogue, sweep_cache, models or ResultCache(1))
    source: DutySource
    if spec.log:
        source = _open_log(spec, origin, catalogue, sweep_cache or ResultCache(1))
    elif spec.system:
        source = _open_pipeline(spec, origin, catalogue)
    else:
        raise no_duty(origin)
    if spec.scada:
        message = say(
            "[scada] is compared only with a [network], so these results do not use it. For the "
            "pumps' curves from its readings, run `retrofit calibrate`."
        )
        source.findings = [Finding(Code.SCADA_READINGS, "warning", message)]
    return source


def read_site(spec: StudySpec) -> Site:
    """Read the study's [site] table."""
    return Site(spec.site.altitude, spec.site.temperature)


def _open_network(
    spec: StudySpec,
    origin: Origin,
    catalogue: Catalogue,
    sweep_cache: ResultCache | None,
    models: ResultCache,
) -> NetworkSource:
    table, cache = spec.network, sweep_cache or models
    assert table
    keep_going = table.unbalanced == "continue"
    load = partial(
        load_model,
        table.file,
        origin.folder,
        duration_s=table.duration,
        encoding=table.encoding,
        keep_going=keep_going,
    )
    with origin.reading(("network", "file")):
        drawn = sweep_cache(repr(table), load) if sweep_cache else load(kept=models)
    check_demand_and_leakage(spec.demand, spec.leakage, drawn, origin)
    model = cache((drawn.inp, spec.demand), partial(with_demand_model, drawn, spec.demand))
    builder = NetworkCaseBuilder(spec, origin, catalogue, model)
    limits, cases = builder.limits(), builder.cases()
    readings, findings, logger_paths = load_loggers(
        spec.loggers, origin, model.network, spec.site.altitude
    )
    source = NetworkSource(model, builder, cases, limits, read_site(spec), readings)
    for own in source.own_models:
        if missing := [x.node for x in readings if x.node not in own.network.nodes]:
            message = f"{own.inp.short_place()} lacks the logged node {missing[0]}. Keep its ID."
            raise origin.error(("loggers",), message)
    if spec.leakage.adds_leaks:
        today = (x.setup for x in cases[0].stations.values())
        key = (model.inp, spec.leakage.model_dump_json(exclude={"value"}), *today)
        fit = partial(
            read_leaks, model, spec.leakage, origin, lambda x: source.simulate(x, cases[0])[1]
        )
        if leaks := cache(key, fit):
            source.leaks, source.model = leaks, cache(leaks, partial(leaks.added_to, model))
    if sweep_cache:
        source.simulator_pool = sweep_cache(SimulatorPool, SimulatorPool)
    else:
        source.zones = source.model.network.cached(find_zones)
    source.settles = spec.settles
    source.paths = [source.model.path, *(x.path for x in source.own_models), *logger_paths]
    source.findings = findings
    if spec.scada and not sweep_cache:
        calibrated = {link for x in spec.stations.values() for link in x.calibrated}
        _compare_with_scada(source, spec.scada, origin, calibrated)
    source.assumptions = tuple(assumptions.of_network(source.model.network, spec))
    return source


def _compare_with_scada(
    source: NetworkSource, table: ScadaSpec, origin: Origin, calibrated: set[str]
) -> None:
    """Set the model beside [scada], and give the source what was found."""
    from retrofit.study.files.scada.loading import load_scada
    from retrofit.study.replay.comparison import compare_scada

    readings = load_scada(table, origin, source.model)
    setups = (x.setup for x in source.cases[0].stations.values())
    replaced = {link for x in setups if any((*x.pumps, *x.motors)) for link in x.links}
    source.scada = compare_scada(source.model, readings.grid(), replaced - calibrated)
    source.paths = [*source.paths, *readings.paths]
    source.findings = [*source.findings, *readings.findings, *check_scada(source.scada)]


def _open_log(
    spec: StudySpec, origin: Origin, catalogue: Catalogue, cache: ResultCache
) -> LogSource:
    table = spec.log
    assert table
    builder = LogCaseBuilder(spec, origin, catalogue)
    with origin.at(("log",)):
        no_pump = not any(x.pump for x in spec.stations.values())
        needs = builder.holds_a_pressure, no_pump, spec.site.altitude or 0.0
        log, path = cache((repr(table), *needs), partial(read_log, table, origin.folder, *needs))
    builder.use_log(log, table)
    cases = builder.cases()
    limits = builder.limits(cases)
    (today,) = cases[0].stations.values()
    most = np.nanmax(log.others.get("running", np.zeros(1)), initial=0)
    if today.setup.pumps[0] and most > len(today.setup.links):
        message = f"It shows {most:g} pumps running. Set the station's `count` to match."
        raise origin.error(("log", "running"), message)
    source = LogSource(
        log,
        builder,
        cases,
        limits,
        read_site(spec),
        growth_factor=table.growth_factor,
        measured_baseline=table.baseline != "curves",
    )
    source.paths, source.assumptions = [path], tuple(assumptions.of_log(table, log, cases[0]))
    return source


def _open_pipeline(spec: StudySpec, origin: Origin, catalogue: Catalogue) -> PipelineSource:
    table, builder = spec.system, PipelineCaseBuilder(spec, origin, catalogue)
    cases = builder.cases()
    assert table and cases[0].system  # noqa: PT018
    name = origin.path.name if origin.path else say("Station {name}", name=builder.name)
    tariffs = (spec.tariff, *spec.tariffs.values())
    priced_by_hour = any(x.model_fields_set & _PRICES_BY_HOUR for x in tariffs)
    duty = DailyDuty(table.flows, table.hours, table.daily_volume, priced_by_hour)
    source = PipelineSource(name, builder, cases, builder.limits(cases), read_site(spec), duty)
    assumed = not (table.flows or table.hours or table.daily_volume)
    source.assumptions = tuple(assumptions.of_pipeline(spec, cases[0].system, assumed=assumed))
    return source
