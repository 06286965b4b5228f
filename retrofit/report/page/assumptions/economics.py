"""List the rates of the appraisal and the ranges of the uncertain inputs."""

from collections.abc import Iterator

from retrofit.core.phrases import amount, capital, say
from retrofit.core.time_text import between
from retrofit.finance.lifecycle import EconomicTerms
from retrofit.report.documents.finance import input_name, input_text
from retrofit.study.results.assumptions import DEFAULT, STUDY, Assumption, percent, set_by
from retrofit.study.run.runner import Comparison

_SHAPES = {"triangular": say("triangular"), "uniform": say("uniform"), "normal": say("normal")}


def of_rates(terms: EconomicTerms, stated: frozenset[str]) -> Iterator[Assumption]:
    """List the discount rate, the life, and how prices rise."""
    yield say("Discount rate"), percent(terms.rate), STUDY
    yield say("Life"), say("{years:g} years", years=terms.life), STUDY
    rates = say("real: above inflation, in today's money")
    if terms.nominal:
        rates = say("nominal, with inflation of {rate} a year", rate=percent(terms.inflation))
    yield say("Rates"), rates, set_by(stated, "rates")
    rise = say("follows inflation")
    if "energy_escalation" in stated:
        rise = say("{rate} a year", rate=percent(terms.escalation))
    yield say("Price of electricity"), rise, set_by(stated, "energy_escalation")


def of_economics(comparison: Comparison) -> Iterator[Assumption]:
    """List all that a comparison's cash flows rest on."""
    if (terms := comparison.economics) is None:
        return
    stated, today = comparison.settings.stated["economics"], comparison.outcomes[0].case.costs
    yield from of_rates(terms, stated)
    growth = say("{rate} a year", rate=percent(terms.demand_growth))
    yield capital(input_name("demand_growth")), growth, set_by(stated, "demand_growth")
    for label, key in (
        (say("Today's upkeep a year"), "maintenance"),
        (say("Today's residual value"), "residual_value"),
    ):
        yield label, amount(getattr(today, key), ",.0f"), set_by(stated, key)
    yield say("Income tax and loans"), say("not modelled"), DEFAULT
    if terms.emissions is not None:
        yield say("Emissions"), amount(terms.emissions, ".4g") + " kg/kWh", STUDY
    if uncertainty := comparison.settings.uncertainty:
        stated = comparison.settings.stated["uncertainty"]
        draws = say("{draws:,}, with seed {seed}", draws=uncertainty.draws, seed=uncertainty.seed)
        yield say("Draws"), draws, STUDY if stated & {"draws", "seed"} else DEFAULT
        for name, x in uncertainty.inputs.ranges.items():
            label = say("Range of {name}", name=input_name(name))
            ends = between(input_text(name, x.low), input_text(name, x.high))
            yield label, ends + ", " + _SHAPES[x.shape], set_by(stated, name)
