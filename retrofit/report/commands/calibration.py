"""A calibration as plain data, as a verdict and as tables."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from retrofit.calibration.results import FittedValue, ModelFit, TagFit
from retrofit.calibration.study import CalibratedStudy
from retrofit.calibration.values import INTERVAL
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.phrases import Measure, amount, say, unit
from retrofit.core.time_text import between
from retrofit.core.units import HOUR
from retrofit.report.documents.formats import versions
from retrofit.report.tables.table import Block, Column, figure, findings, notes, table
from retrofit.report.terminal.console import Terminal
from retrofit.report.verdicts.comparison import sentences

KINDS = {
    "head": say("Pump head"),
    "efficiency": say("Pump efficiency"),
    "demand": say("Demand"),
    "pattern": say("Demand pattern"),
    "roughness": say("Roughness coefficient"),
    "start_level": say("Start level"),
    "stop_level": say("Stop level"),
    "offset": say("Gauge offset"),
}
# By kind of tag: its unit in documents, the factor from SI to that, and how it is shown.
TAG_UNITS: dict[str, tuple[str, float, Measure | None]] = {
    "flow": ("m3/h", HOUR, "flow"),
    "pressure": ("m", 1.0, "pressure"),
    "level": ("m", 1.0, "head"),
    "power": ("kW", 1.0, None),
}
_FORMATS: dict[str, tuple[str, Measure | None]] = {
    "head": (",.1f", "head"),
    "efficiency": (".1%", None),
    "demand": (",.1f", "flow"),
    "pattern": (".2f", None),
    "roughness": (".4g", None),
    "start_level": (",.2f", "head"),
    "stop_level": (",.2f", "head"),
    "offset": (",.1f", "pressure"),
}


def calibration_document(result: CalibratedStudy) -> dict[str, Any]:
    """Describe a calibration as plain data."""
    fit = result.fit
    return {
        **versions(),
        "name": result.title,
        "verdict": calibration_verdict(result),
        "fitted_days": fit.fitted_days,
        "held_out_days": fit.held_out_days,
        "held_out_error_ratio": fit.error_ratio,
        "changes": [asdict(x) for x in fit.values],
        "left_alone": [asdict(x) for x in fit.untold],
        "shut_pipes": list(fit.shut_pipes),
        "tags": [_errors(x) for x in fit.tags],
        "efficiency_uncertainty": INTERVAL * fit.energy_sd,
        "demand_uncertainty": INTERVAL * fit.demand_sd,
        "solves": fit.solves,
        "findings": [asdict(x) for x in result.findings],
    }


def _errors(fitted: TagFit) -> dict[str, Any]:
    name, factor, _ = TAG_UNITS[fitted.tag.kind]
    return {
        "tag": fitted.tag.name,
        "kind": fitted.tag.kind,
        "unit": name,
        "readings": int(fitted.compared.sum()),
        "rmse_before": fitted.rmse(fitted.before) * factor,
        "rmse_after": fitted.rmse(fitted.after) * factor,
        "rmse_metered_demand": fitted.rmse(fitted.with_metered_demand) * factor,
    }


def is_poor(result: CalibratedStudy) -> bool:
    """Tell whether a finding says not to rely on the calibrated model."""
    return any(x.code == Code.POOR_CALIBRATION for x in result.findings)


def calibration_verdict(result: CalibratedStudy) -> str:
    """Say how the network differs from its model, and how well that is known."""
    fit = result.fit
    said: list[str] = [say("Read the warnings before you rely on this model.")] * is_poor(result)
    said += _differences(fit) if fit.values else [say("The readings tell none of its values.")]
    if fit.is_no_better:
        said.append(say("On the days held out, the errors are no lower than before."))
    elif ratio := fit.error_ratio:
        said.append(say("On the days held out, the errors are {share:.0%} lower.", share=1 - ratio))
    if any(x.kind == "efficiency" for x in fit.values):
        share = INTERVAL * fit.energy_sd
        said.append(say("The pumps' efficiency is known to ±{share:.1%}.", share=share))
    return sentences(said)


def _differences(fit: ModelFit) -> Iterator[str]:
    differing = [x for x in fit.values if not x.low <= x.model <= x.high]
    if fit.shut_pipes:
        yield say("A valve seems shut on pipe {pipes}.", pipes=listed(fit.shut_pipes))
    elif not differing:
        yield say("Every fitted value is within its interval of the model's.")
    for kind in ("head", "efficiency", "demand", "roughness"):
        if changes := [x.fitted / x.model - 1 for x in differing if x.kind == kind and x.model]:
            ends = dict.fromkeys(figure(x, "+.0%") for x in (min(changes), max(changes)))
            yield say(
                "{what} differs from the model's by {change} at {names}.",
                what=KINDS[kind],
                change=between(*ends) if len(ends) > 1 else next(iter(ends)),
                names=listed(dict.fromkeys(x.name for x in differing if x.kind == kind), 3),
            )
    if links := dict.fromkeys(x.name for x in differing if x.kind.endswith("_level")):
        yield say("The levels that switch {links} are not the model's.", links=listed(links, 3))


def changes_table(fit: ModelFit) -> list[Block]:
    """Tabulate each fitted value beside the model's."""

    def row(x: FittedValue) -> dict[str, str]:
        spec, measure = _FORMATS[x.kind]
        return {
            "kind": KINDS[x.kind],
            "name": x.name + ", " + x.where,
            "model": figure(x.model, spec, measure),
            "fitted": amount(x.fitted, spec, measure),
            "interval": between(figure(x.low, spec, measure), figure(x.high, spec, measure)),
        }

    columns = {
        "kind": Column(say("Value")),
        "name": Column(say("Where")),
        "model": Column(say("Model"), "g"),
        "fitted": Column(say("Calibrated"), "g"),
        "interval": Column(say("95 % interval"), "g"),
    }
    rows = map(row, sorted(fit.values, key=lambda x: list(KINDS).index(x.kind)))
    return [*table(say("Changes"), columns, rows, grouped=True)]


def errors_table(fit: ModelFit) -> list[Block]:
    """Tabulate each tag's error before and after, on the days that judge the fit."""

    def row(fitted: TagFit) -> dict[str, Any]:
        errors, measure = _errors(fitted), TAG_UNITS[fitted.tag.kind][2]
        shown = {x: figure(y, ",.2f", measure) for x, y in errors.items() if x.startswith("rmse")}
        return errors | shown | {"unit": unit(measure) if measure else "kW"}

    columns = {
        "tag": Column(say("Tag")),
        "unit": Column(say("Unit")),
        "rmse_before": Column(say("Before"), "g"),
        "rmse_after": Column(say("After"), "g"),
        "rmse_metered_demand": Column(say("With metered demand"), "g"),
    }
    title = (
        say("Errors on the days held out")
        if fit.held_out_days
        else say("Errors on the fitted days")
    )
    note = say(
        "Each is a root mean square. A level's is that of its rise over one step. The last column "
        "has each time's own demand, from the water balance, in place of the fitted pattern."
    )
    return [*table(title, columns, map(row, fit.tags), note=note)]


def untold_notes(fit: ModelFit) -> list[Block]:
    """List what was left alone, with one line for all that the same measurement would tell."""
    groups: dict[tuple[str, str], list[str]] = {}
    for x in fit.untold:
        groups.setdefault((x.kind, x.needs), []).append(x.name)
    items = (
        (KINDS[kind], listed(names, 8) + ". " + needs) for (kind, needs), names in groups.items()
    )
    return [*notes(say("Left alone, and what would tell it"), items)]


def calibration_terms(fit: ModelFit) -> str:
    """Say how many days were fitted, and how many were held out."""
    return say(
        "days fitted: {fitted}; held out: {held}", fitted=fit.fitted_days, held=fit.held_out_days
    )


def calibration_blocks(result: CalibratedStudy) -> list[Block]:
    """Return all the tables and notes, in the order in which to read them."""
    fit, found = result.fit, findings(say("Findings"), map(asdict, result.findings))
    return [*errors_table(fit), *changes_table(fit), *untold_notes(fit), *found]


def show_calibration(console: Terminal, result: CalibratedStudy) -> None:
    """Print the tables, and last the verdict, since they can fill more than a screen."""
    console.print_title(result.title, [calibration_terms(result.fit)])
    console.show(calibration_blocks(result))
    console.print()
    console.print_sentence(calibration_verdict(result))
