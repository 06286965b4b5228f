"""List what is assumed of pumps, motors and drives."""

from collections.abc import Iterator, Sequence

import numpy as np

from retrofit.control.staging import StagingRules
from retrofit.core.errors import listed, named
from retrofit.core.phrases import amount, joined, say
from retrofit.core.time_text import between, span
from retrofit.equipment.drive import DriveModel
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.motor import MotorModel
from retrofit.equipment.part_load import efficiency_at
from retrofit.equipment.pump import PumpModel
from retrofit.equipment.wear import PercentWear
from retrofit.study.results.assumptions import DEFAULT, MODEL, STUDY, Assumption, percent
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.station_table import Station
from retrofit.study.sources.intakes import Site
from retrofit.study.sources.network.power_checks import EPANET_DEFAULT

_RULES = {
    "least-power": say("the pumps that draw least power"),
    "lead-lag": say("pumps start in a fixed order"),
    "model": say("the model's controls choose the pumps"),
}


def equipment(outcomes: Sequence[CaseResult], site: Site) -> Iterator[Assumption]:
    """List each item once, and name the scenarios that have it unless all do."""
    users: dict[Assumption, list[str]] = {}
    solved = [x for x in outcomes if x.bill]
    yield from _of_the_model(solved)
    for outcome in solved:
        for line in dict.fromkeys(_of_one(outcome, site)):
            users.setdefault(line, []).append(outcome.case.name)
    labels = [label for label, _, _ in users]
    for (label, value, source), names in sorted(users.items(), key=lambda x: labels.index(x[0][0])):
        whose = " (" + listed(names, 3) + ")"
        yield label, value + whose * (len(names) < len(solved)), source


def _of_the_model(outcomes: Sequence[CaseResult]) -> Iterator[Assumption]:
    """List the efficiencies that come from the model, with like pumps together."""
    pumps = {
        name: x.unit.pump
        for y in outcomes
        for name, x in y.operations.items()
        if isinstance(x.unit.pump, ModelEfficiency)
    }
    alike: dict[float | None, list[str]] = {}
    for name, x in pumps.items():
        alike.setdefault(None if isinstance(x.value, tuple) else x.value, []).append(name)
    for value, names in alike.items():
        how = say("{share} at every flow", share=percent(value)) if value else say("from its curve")
        how += (", " + say("which is EPANET's default")) * (value == EPANET_DEFAULT)
        yield say("Efficiency of {pumps}", pumps=named("pump", names, 4)), how, MODEL


def _of_one(outcome: CaseResult, site: Site) -> Iterator[Assumption]:
    """List one case's pumps, motors, wear, drives, staging and suction conditions."""
    for x in outcome.pump_units.values():
        if isinstance(x.pump, PumpModel):
            yield _pump(x.pump)
        if x.motor:
            yield _motor(x.motor)
    for name, station in outcome.case.stations.items():
        yield from _wear(name, station)
        if drive := station.setup.drive:
            yield from _drive(name, drive)
        if (hold := station.setup.hold) and len(hold.pumps) > 1:
            rule = hold.staging
            text = say(
                "{rule}; deadband {deadband}, least run {time}",
                rule=_RULES[rule.rule],
                deadband=percent(rule.deadband),
                time=span(rule.min_run_s),
            )
            source = DEFAULT if rule == StagingRules() else STUDY
            yield say("Staging at {station}", station=name), text, source
    for run in outcome.operations.values():
        if run.intake and isinstance(run.unit.pump, PumpModel) and run.unit.pump.npsh:
            altitude = amount(run.intake.altitude, ",.0f", "length")
            yield say("Altitude, for NPSH"), altitude, DEFAULT if site.altitude is None else STUDY
            if not outcome.case.system:  # A pipeline lists it with its friction.
                source = DEFAULT if site.temperature is None else STUDY
                temperature = amount(run.intake.temperature, ".3g") + " °C"
                yield say("Water temperature"), temperature, source


def _pump(pump: PumpModel) -> Assumption:
    parts = [
        say("a generic estimate") * pump.estimated,
        say("as found in its test") * bool(pump.as_new),
        say('head fitted as "{model}"', model=pump.head.fit.model),
        say("best efficiency {share:.1%}", share=pump.best_efficiency),
        say("efficiency kept at any speed") * (not pump.corrects_for_speed),
    ]
    return say("Pump {name}", name=pump.name), joined("; ", filter(None, parts)), STUDY


def _motor(motor: MotorModel) -> Assumption:
    full = float(efficiency_at(motor.efficiency, np.array(1.0)))
    text = say(
        "{share:.1%} at every load"
        if isinstance(motor.efficiency, float)
        else "{share:.1%} at full load",
        share=full,
    )
    size = amount(motor.rated_kw, ",.4g") + " kW; " if motor.rated_kw else ""
    return say("Motor {name}", name=motor.name), size + text, STUDY


def _drive(station: str, drive: DriveModel) -> Iterator[Assumption]:
    label, given = say("Drive efficiency at {station}", station=station), drive.efficiency
    if given is None:
        yield label, say("typical of its size and load"), DEFAULT
    elif isinstance(given, float):
        yield label, percent(given), STUDY
    else:
        yield label, say("by load, from its points"), STUDY
    usual = (drive.min_speed, drive.max_speed) == (DriveModel.min_speed, DriveModel.max_speed)
    speeds = between(*(amount(x, ".0%") for x in (drive.min_speed, drive.max_speed)))
    yield say("Speed range at {station}", station=station), speeds, DEFAULT if usual else STUDY


def _wear(name: str, station: Station) -> Iterator[Assumption]:
    if wearing := station.wear_plan:
        law = wearing.law
        if isinstance(law, PercentWear):
            text = say("{head:.1%} of the head and {efficiency:.1%} of the efficiency", **vars(law))
            text += say(" in {hours:,.0f} h", hours=law.hours) if law.hours else ""
        else:
            text = say(
                "rings with a clearance of {gap:.3g diameter} when new", gap=1000 * law.clearance
            )
        yield say("Wear at {station}", station=name), text, STUDY
        yield say("Hours run at {station}", station=name), amount(wearing.hours, ",.0f"), STUDY
        if not wearing.every:
            yield say("Later overhauls at {station}", station=name), say("never"), DEFAULT
    if station.overhaul_cost is not None:
        cost = amount(station.overhaul_cost, ",.0f")
        yield say("Overhaul of one pump at {station}", station=name), cost, STUDY
