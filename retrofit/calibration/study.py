"""Calibrate a study's model, and make the study that uses the result."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from retrofit.calibration.driver import fit_model
from retrofit.calibration.results import ModelFit
from retrofit.calibration.values import INTERVAL
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.measurements.scada.grid import ScadaGrid
from retrofit.measurements.scada.readings import ScadaReadings
from retrofit.network.model.sources import load_model
from retrofit.study.files.origin import Origin
from retrofit.study.files.scada.loading import load_scada
from retrofit.study.run.risk import ASSUMED_RANGES
from retrofit.study.schema.study import ReportSpec, StudySpec

_STEPS_S = (900, 1800, 3600)
_MOST_TIMES = 9000  # a year of hours


@dataclass(frozen=True, eq=False)
class CalibratedStudy:
    """A study's calibrated model, and the study's tables with the fit's uncertainty in them."""

    title: str
    fit: ModelFit
    tables: dict[str, Any]  # whose [network] still names the first model
    origin: Origin
    shown_as: tuple[ReportSpec, bool]  # what the study asks for, and whether its model is metric
    inputs: tuple[Path, ...]
    findings: tuple[Finding, ...]


def calibrate_study(
    spec: StudySpec,
    tables: Mapping[str, Any],
    origin: Origin,
    progress: Callable[[str, float], None] | None = None,
) -> CalibratedStudy:
    """Fit the model of a study's [network] to its [scada]."""
    table = spec.network
    assert table and spec.scada  # noqa: PT018
    with origin.reading(("network", "file")):
        model = load_model(
            table.file,
            origin.folder,
            duration_s=table.duration,
            encoding=table.encoding,
            keep_going=table.unbalanced == "continue",
        )
    readings = load_scada(spec.scada, origin, model)
    with origin.at(("scada",)):
        start = spec.calendar.start
        fit = fit_model(model, _grid(readings), progress, start.weekday() if start else 0)
    marks = _calibrated_links(spec, fit)
    return CalibratedStudy(
        spec.name or Path(model.inp.name).name,
        fit,
        _with_marks(_with_uncertainty(spec, tables, fit), marks),
        origin,
        (spec.report, model.network.metric),
        tuple(x for x in (origin.path, model.path, *readings.paths) if x),
        (*fit.findings, *_notes(spec, fit, marks), *readings.findings),
    )


def _grid(readings: ScadaReadings) -> ScadaGrid:
    """Put the readings on the shortest step that they and the solver's time allow."""
    for step_s in _STEPS_S:
        grid = readings.grid(max(step_s, int(readings.step_s)))
        if len(grid.times) <= _MOST_TIMES:
            break
    return grid.part(slice(-_MOST_TIMES, None))


def _with_uncertainty(spec: StudySpec, tables: Mapping[str, Any], fit: ModelFit) -> dict[str, Any]:
    """Add the fit's intervals to [uncertainty]. The saving takes the range of the demand."""

    def normal(sd: float) -> dict[str, str]:
        percent = min(100 * INTERVAL * sd, 50)
        return {"low": f"{-percent:.1f} %", "high": f"{percent:.1f} %", "shape": "normal"}

    if not spec.economics:
        return dict(tables)
    ranges = dict(tables.get("uncertainty") or {})
    if spec.uncertainty and not spec.uncertainty.ranges:
        ranges |= {x: [f"{y.low:.0%}", f"{y.high:.0%}"] for x, y in ASSUMED_RANGES.items()}
    ranges = {"saving": normal(fit.demand_sd), **ranges, "todays_efficiency": normal(fit.energy_sd)}
    return {**tables, "uncertainty": ranges}


def _fitted_links(fit: ModelFit, kind: str) -> set[str]:
    return {link for x in fit.values if x.kind == kind for link in x.name.split(", ")}


def _calibrated_links(spec: StudySpec, fit: ModelFit) -> dict[str, list[str]]:
    """Return the fitted links of each station whose keys would replace or add to their curves."""
    found = {}
    for name, station in spec.stations.items():
        reshaped, fitted = station.trim or station.wear, set[str]()
        if reshaped or station.pump or station.motor or station.drive:
            fitted = _fitted_links(fit, "efficiency")
        # With no power logged, a catalogue's efficiency is a better guess than the model's.
        if reshaped and not station.pump:
            fitted |= _fitted_links(fit, "head")
        if links := [x for x in station.links if x in fitted or x in station.calibrated]:
            found[name] = links
    return found


def _with_marks(tables: dict[str, Any], marks: Mapping[str, list[str]]) -> dict[str, Any]:
    """Give each of these stations its `calibrated` links."""
    marked = {name: {**tables["stations"][name], "calibrated": x} for name, x in marks.items()}
    return tables | {"stations": {**tables["stations"], **marked}} if marks else tables


def _notes(spec: StudySpec, fit: ModelFit, marks: Mapping[str, list[str]]) -> Iterator[Finding]:
    """Say which stations the written study runs on the fitted curves, and which it does not."""
    head_only = _fitted_links(fit, "head") - _fitted_links(fit, "efficiency")
    for name, station in spec.stations.items():
        if station.pump and head_only.intersection(station.links).difference(marks.get(name, ())):
            message = say(
                "Station {name} keeps its `pump` in the written study, and not the fitted head, "
                "since the readings do not tell its efficiency. Log its power, or give the fitted "
                "loss of head as its `wear`.",
                name=name,
            )
            yield Finding(Code.NOT_CALIBRATED, "warning", message)
    for name, links in marks.items():
        message = say(
            "Station {name}: the written study marks {links} as `calibrated`, so the fitted curves "
            "stand for today's pump, trim, wear, motor and drive.",
            name=name,
            links=listed(links),
        )
        yield Finding(Code.NOT_CALIBRATED, "info", message)
