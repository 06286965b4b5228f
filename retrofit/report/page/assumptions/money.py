"""The rates and ranges of the appraisal."""

from collections.abc import Iterator

from retrofit.core.phrases import amount, capital, say
from retrofit.report.documents.uncertain import input_name, input_text
from retrofit.report.page.assumptions.lines import DEFAULT, STUDY, Line, percent, set_by
from retrofit.report.tables.table import between
from retrofit.study.run.risk import ASSUMED
from retrofit.study.run.runner import Comparison
from retrofit.study.schema.economics import EconomicsSpec

_SHAPES = {"triangular": say("triangular"), "uniform": say("uniform"), "normal": say("normal")}


def of_rates(economics: EconomicsSpec) -> Iterator[Line]:
    yield say("Discount rate"), percent(economics.discount_rate), STUDY
    yield say("Life"), say("{years:g} years", years=economics.life), STUDY
    rates = say("real: above inflation, in today's money")
    if economics.inflation is not None:
        rates = say("nominal, with inflation of {rate} a year", rate=percent(economics.inflation))
    yield say("Rates"), rates, set_by(economics, "rates")
    rise = economics.energy_escalation
    text = say("follows inflation") if rise is None else say("{rate} a year", rate=percent(rise))
    yield say("Price of electricity"), text, set_by(economics, "energy_escalation")


def of_economics(economics: EconomicsSpec, comparison: Comparison) -> Iterator[Line]:
    yield from of_rates(economics)
    growth = say("{rate} a year", rate=percent(economics.demand_growth))
    yield capital(input_name("demand_growth")), growth, set_by(economics, "demand_growth")
    yield (
        say("Today's upkeep a year"),
        amount(economics.maintenance, ",.0f"),
        set_by(economics, "maintenance"),
    )
    yield (
        say("Today's residual value"),
        amount(economics.residual_value, ",.0f"),
        set_by(economics, "residual_value"),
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
                set_by(doubt, name),
            )
