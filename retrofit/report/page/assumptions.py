"""What the figures rest on, and whether the study, the model or a default said so."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from pydantic import BaseModel

from retrofit.equipment.by_load import efficiency_at
from retrofit.equipment.drive import Drive
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.equipment.motor import Motor
from retrofit.equipment.pump import Pump
from retrofit.errors import listed, named
from retrofit.findings import elapsed, span
from retrofit.network.model import Network
from retrofit.network.plan import Limits
from retrofit.phrases import amount, capital, joined, say, unit
from retrofit.report.page.prices import DEFAULT, MODEL, STUDY, Line, prices
from retrofit.report.tables.table import Column, Table, between, table
from retrofit.report.uncertain import input_name, input_text
from retrofit.station.staging import Staging
from retrofit.study.cases import make_limits
from retrofit.study.design.designer import Designed
from retrofit.study.finance.risk import ASSUMED
from retrofit.study.intakes import CELSIUS
from retrofit.study.origin import Origin
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison
from retrofit.study.schema import StudySpec
from retrofit.study.schema_economics import EconomicsSpec

_COLUMNS = {
    "what": Column(say("Assumption")),
    "value": Column(say("Value")),
    "source": Column(say("Set by")),
}
_FRICTION = ("Hazen-Williams", "Darcy-Weisbach", "Chezy-Manning")
_RULES = {
    "least-power": say("the pumps that draw least power"),
    "lead-lag": say("pumps start in a fixed order"),
    "model": say("the model's controls choose the pumps"),
}
_SHAPES = {"triangular": say("triangular"), "uniform": say("uniform"), "normal": say("normal")}
_NOT_SET = say("not set")


def of_comparison(comparison: Comparison) -> list[Table]:
    spec, outcomes = comparison.spec, comparison.outcomes
    network = comparison.model.network if comparison.model else None
    duty = [*(_network(network, spec) if network else _lone(spec, outcomes[0])), _year(comparison)]
    return _tables(
        {
            say("Hydraulics"): [*duty, *_limits(comparison.limits, spec, network is not None)],
            say("Equipment"): _equipment(outcomes, spec),
            say("Electricity"): prices(outcomes, spec),
            say("Money"): _economics(spec.economics, comparison) if spec.economics else (),
        }
    )


def of_design(designed: Designed) -> list[Table]:
    spec, asked, outcomes = designed.brief.spec, designed.brief.asked, designed.outcomes
    sizing: list[Line] = []
    if designed.sizing:
        sizing.append((say("Bresse's K"), amount(asked.bresse, "g"), _by(asked, "bresse")))
    if designed.sizing and (pump := designed.sizing.chosen.pump):
        sizing += [
            (
                say("Pump efficiency"),
                amount(pump.pump_efficiency, ".1%"),
                _by(asked, "pump_efficiency"),
            ),
            (
                say("Motor efficiency"),
                amount(pump.motor_efficiency, ".1%"),
                _by(asked, "motor_efficiency"),
            ),
            (say("Motor margin"), amount(pump.motor.margin, ".0%"), _by(asked, "motor_margin")),
        ]
    limits = _limits(make_limits(spec.limits, Origin()), spec, False)
    return _tables(
        {
            say("Hydraulics"): [*_pipeline(spec), *limits],
            say("Equipment"): _equipment(outcomes, spec),
            say("Sizing"): sizing,
            say("Electricity"): prices(outcomes, spec),
            say("Money"): _rates(spec.economics) if spec.economics and designed.sizing else (),
        }
    )


def _tables(groups: dict[Any, Iterable[Line]]) -> list[Table]:
    return [
        x
        for title, lines in groups.items()
        for x in table(title, _COLUMNS, (dict(zip(_COLUMNS, y, strict=True)) for y in lines))
    ]


def _by(spec: BaseModel, key: str, otherwise: str = DEFAULT) -> str:
    return STUDY if key in spec.model_fields_set and getattr(spec, key) is not None else otherwise


def _percent(share: float) -> str:
    return amount(round(100 * share, 6), "g") + " %"


def _network(network: Network, spec: StudySpec) -> Iterator[Line]:
    assert spec.network
    period = span(network.duration_s) if network.duration_s else say("one state, held for 24 h")
    yield say("Simulated period"), period, _by(spec.network, "duration", MODEL)
    yield say("Clock at the start"), elapsed(network.clock_start_s), MODEL
    if network.duration_s:
        yield say("Longest hydraulic step"), span(network.hydraulic_step_s), MODEL
    yield say("Friction formula"), _FRICTION[network.friction], MODEL
    yield say("Specific gravity"), amount(network.specific_gravity, "g"), MODEL
    demand = say(
        "falls where pressure is low" if network.pressure_driven else "met whatever the pressure"
    )
    if spec.demand:
        demand = say(
            "met in full from {required_pressure:g pressure}, and not at all below "
            "{min_pressure:g pressure}; exponent {exponent:g}",
            **vars(spec.demand),
        )
    yield say("Water demand"), demand, _by(spec, "demand", MODEL)
    leakage = spec.leakage
    if leakage.share:
        yield say("Leakage, as a share"), _percent(leakage.share), STUDY
        yield say("Leakage exponent"), amount(leakage.exponent, "g"), _by(leakage, "exponent")
    else:
        yield say("Leakage"), say("the model's own" if network.leaky else "not modelled"), MODEL
    if leakage.value is not None:
        yield (
            say("Value of water"),
            say(
                "{value:,.4g per_volume bare} per {volume}",
                value=leakage.value,
                volume=unit("per_volume"),
            ),
            STUDY,
        )
    if spec.network.unbalanced:
        yield say("Unbalanced steps"), say("the run goes on"), STUDY


def _lone(spec: StudySpec, baseline: Outcome) -> Iterator[Line]:
    if spec.system:
        yield from _pipeline(spec)
    elif baseline.logged:
        hours = span(float(baseline.logged.length_s.sum()))
        yield say("Flow"), say("as logged over {time}, in every scenario", time=hours), STUDY


def _pipeline(spec: StudySpec) -> Iterator[Line]:
    system = spec.system
    assert system
    yield say("Static head"), amount(system.static_head, "g", "head"), STUDY
    for key, label in (
        ("suction_pressure", say("Pressure on the suction")),
        ("delivery_pressure", say("Pressure at the delivery")),
    ):
        yield label, amount(getattr(system, key), "g", "pressure"), _by(system, key)
    if system.suction_lift is not None:
        yield say("Suction lift"), amount(system.suction_lift, "g", "head"), STUDY
    if system.daily_volume:
        yield say("Volume a day"), amount(system.daily_volume, "sig", "volume"), STUDY
    celsius = CELSIUS if spec.site.temperature is None else spec.site.temperature
    yield say("Water temperature"), amount(celsius, ".3g") + " °C", _by(spec.site, "temperature")
    if system.viscosity:
        yield say("Viscosity"), amount(system.viscosity * 1e6, ".4g") + " cSt", STUDY


def _year(comparison: Comparison) -> Line:
    calendar = comparison.spec.calendar
    text = say(
        "365 days from {date}, shared among the simulated periods"
        if calendar.periods
        else "the period, repeated for 365 days from {date}",
        date=comparison.accounts.year.first.isoformat(),
    )
    return say("The year"), text, STUDY if calendar.model_fields_set else DEFAULT


def _limits(limits: Limits, spec: StudySpec, of_a_network: bool) -> Iterator[Line]:
    stated = spec.limits
    each: tuple[tuple[str, float | None, Any, bool], ...] = (
        (say("Minimum pressure"), limits.min_pressure, "pressure", of_a_network),
        (say("Maximum pressure"), limits.max_pressure, "pressure", of_a_network),
        (say("Minimum velocity"), limits.min_velocity, "velocity", False),
        (say("Maximum velocity"), limits.max_velocity, "velocity", of_a_network),
        (say("Minimum NPSH margin"), stated.min_npsh_margin, "head", True),
        *(
            (say("Minimum pressure at {node}", node=x), y, "pressure", False)
            for x, y in limits.min_pressure_at
        ),
    )
    for label, value, measure, always in each:
        if value is not None:
            yield label, amount(value, "g", measure), STUDY
        elif always:
            yield label, _NOT_SET, DEFAULT
    if stated.max_motor_load:
        yield say("Maximum motor load"), _percent(stated.max_motor_load), STUDY
    if isinstance(region := stated.operating_region, tuple):
        yield say("Share of the best flow"), between(*map(_percent, region)), STUDY
    elif region:
        yield say("Share of the best flow"), say("each pump's preferred region"), STUDY


def _equipment(outcomes: Sequence[Outcome], spec: StudySpec) -> Iterator[Line]:
    """Each thing once, with the scenarios that have it if others differ."""
    users: dict[Line, list[str]] = {}
    solved = [x for x in outcomes if x.bill]
    yield from _of_the_model(solved)
    for outcome in solved:
        for line in dict.fromkeys(_of_one(outcome, spec)):
            users.setdefault(line, []).append(outcome.case.name)
    labels = Counter(label for label, _, _ in users)
    for (label, value, source), names in sorted(
        users.items(), key=lambda x: [*labels].index(x[0][0])
    ):
        whose = " (" + listed(names, 3) + ")"
        yield label, value + whose * (labels[label] > 1), source


def _of_the_model(outcomes: Sequence[Outcome]) -> Iterator[Line]:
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
        how = (
            say("{share} at every flow", share=_percent(value)) if value else say("from its curve")
        )
        yield say("Efficiency of {pumps}", pumps=named("pump", names, 4)), how, MODEL


def _of_one(outcome: Outcome, spec: StudySpec) -> Iterator[Line]:
    for x in (x.unit for x in outcome.operations.values()):
        if isinstance(x.pump, Pump):
            yield _pump(x.pump)
        if x.motor:
            yield _motor(x.motor)
    for name, station in outcome.case.stations.items():
        if drive := station.refit.drive:
            yield from _drive(name, drive)
        if (hold := station.refit.hold) and len(hold.pumps) > 1:
            rule = hold.staging
            text = say(
                "{rule}; deadband {deadband}, least run {time}",
                rule=_RULES[rule.rule],
                deadband=_percent(rule.deadband),
                time=span(rule.min_run_s),
            )
            yield (
                say("Staging at {station}", station=name),
                text,
                DEFAULT if rule == Staging() else STUDY,
            )
    for run in outcome.operations.values():
        if run.intake and isinstance(run.unit.pump, Pump) and run.unit.pump.npsh:
            yield (
                say("Altitude, for NPSH"),
                amount(run.intake.altitude, ",.0f", "length"),
                _by(spec.site, "altitude"),
            )
            if not spec.system:
                yield (
                    say("Water temperature"),
                    amount(run.intake.temperature, ".3g") + " °C",
                    _by(spec.site, "temperature"),
                )


def _pump(pump: Pump) -> Line:
    parts = [
        say("a generic estimate") * pump.estimated,
        say("as found in its test") * bool(pump.as_new),
        say("head fitted as {model}", model=pump.head.fit.model),
        say("best efficiency {share:.1%}", share=pump.best_efficiency),
        say("efficiency kept at any speed") * (not pump.corrects_for_speed),
    ]
    return say("Pump {name}", name=pump.name), joined("; ", filter(None, parts)), STUDY


def _motor(motor: Motor) -> Line:
    full = float(efficiency_at(motor.efficiency, np.array(1.0)))
    text = say(
        "{share:.1%} at every load"
        if isinstance(motor.efficiency, float)
        else "{share:.1%} at full load",
        share=full,
    )
    size = amount(motor.rated_kw, ",.4g") + " kW; " if motor.rated_kw else ""
    return say("Motor {name}", name=motor.name), size + text, STUDY


def _drive(station: str, drive: Drive) -> Iterator[Line]:
    label, given = say("Drive efficiency at {station}", station=station), drive.efficiency
    if given is None:
        yield label, say("typical of its size and load"), DEFAULT
    else:
        yield (
            label,
            _percent(given) if isinstance(given, float) else say("by load, from its points"),
            STUDY,
        )
    usual = (drive.min_speed, drive.max_speed) == (Drive.min_speed, Drive.max_speed)
    speeds = between(*(amount(x, ".0%") for x in (drive.min_speed, drive.max_speed)))
    yield say("Speed range at {station}", station=station), speeds, DEFAULT if usual else STUDY


def _rates(economics: EconomicsSpec) -> Iterator[Line]:
    yield say("Discount rate"), _percent(economics.discount_rate), STUDY
    yield say("Life"), say("{years:g} years", years=economics.life), STUDY
    rates = say("real: above inflation, in today's money")
    if economics.inflation is not None:
        rates = say("nominal, with inflation of {rate} a year", rate=_percent(economics.inflation))
    yield say("Rates"), rates, _by(economics, "rates")
    rise = economics.energy_escalation
    text = say("follows inflation") if rise is None else say("{rate} a year", rate=_percent(rise))
    yield say("Price of electricity"), text, _by(economics, "energy_escalation")


def _economics(economics: EconomicsSpec, comparison: Comparison) -> Iterator[Line]:
    yield from _rates(economics)
    growth = say("{rate} a year", rate=_percent(economics.demand_growth))
    yield capital(input_name("demand_growth")), growth, _by(economics, "demand_growth")
    yield (
        say("Today's upkeep a year"),
        amount(economics.maintenance, ",.0f"),
        _by(economics, "maintenance"),
    )
    yield (
        say("Today's residual value"),
        amount(economics.residual_value, ",.0f"),
        _by(economics, "residual_value"),
    )
    yield say("Income tax and loans"), say("not modelled"), DEFAULT
    if economics.emissions is not None:
        yield say("Emissions"), amount(economics.emissions, ".4g") + " kg/kWh", STUDY
    if doubt := comparison.spec.uncertainty:
        draws = say("{draws:,}, with seed {seed}", draws=doubt.draws, seed=doubt.seed)
        yield say("Draws"), draws, STUDY if doubt.model_fields_set & {"draws", "seed"} else DEFAULT
        for name, x in (doubt.ranges or ASSUMED).items():
            ends = between(input_text(name, x.low), input_text(name, x.high))
            yield (
                say("Range of {name}", name=input_name(name)),
                ends + ", " + _SHAPES[x.shape],
                _by(doubt, name),
            )
