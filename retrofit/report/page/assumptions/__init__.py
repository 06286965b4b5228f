"""What the figures rest on, and whether the study, the model or a default said so."""

from collections.abc import Iterable, Iterator
from typing import Any

from retrofit.core.finding_codes import Code
from retrofit.core.phrases import amount, say
from retrofit.report.page.assumptions.economics import of_economics, of_rates
from retrofit.report.page.assumptions.equipment import equipment
from retrofit.report.page.assumptions.prices import prices
from retrofit.report.tables.table import Column, Table, table
from retrofit.study.design.designer import DesignResult
from retrofit.study.results.assumptions import DEFAULT, STUDY, Assumption, set_by
from retrofit.study.run.runner import Comparison
from retrofit.study.sources.assumptions import of_limits

__all__ = ["of_comparison", "of_design"]

_COLUMNS = {
    "what": Column(say("Assumption")),
    "value": Column(say("Value")),
    "source": Column(say("Set by")),
}


def of_comparison(comparison: Comparison) -> list[Table]:
    """Tabulate the assumptions of a comparison, by subject."""
    source, outcomes = comparison.source, comparison.outcomes
    limits = of_limits(source.limits, of_a_network=source.model is not None)
    bills, meters = [x.bill for x in outcomes], comparison.accounts.today
    return _tables(
        {
            say("Hydraulics"): [*source.assumptions, *_year(comparison), *limits],
            say("Equipment"): equipment(outcomes, source.site),
            say("Electricity"): prices(
                bills, meters, comparison.settings.stated, outcomes[0].prices
            ),
            say("Money"): of_economics(comparison),
        }
    )


def _year(comparison: Comparison) -> Iterator[Assumption]:
    """List how the simulated periods make a year."""
    settings = comparison.settings
    text = say(
        "365 days from {date}, shared among the simulated periods"
        if settings.periods
        else "the period, repeated for 365 days from {date}",
        date=comparison.accounts.year.first.isoformat(),
    )
    yield say("The year"), text, STUDY if settings.stated["calendar"] else DEFAULT
    if settled := comparison.outcomes[0].settled:
        how = say(
            "{days:,} days, after which the baseline repeats itself"
            if settled.repeats
            else "{days:,} days for the baseline, of which {warm_up:,} are warm-up",
            days=settled.days,
            warm_up=settled.warm_up_days,
        )
        yield say("Long run"), how, DEFAULT
    yield from settings.periods


def of_design(designed: DesignResult) -> list[Table]:
    """Tabulate the assumptions of a design, by subject."""
    required, sizing = designed.requirements, designed.sizing
    stated, terms = required.stated, required.economics
    duty_assumed = any(x.code == Code.DUTY_ASSUMED for x in designed.findings)
    bills = [x.bill for x in designed.outcomes] or [sizing.bill if sizing else None]
    return _tables(
        {
            say("Hydraulics"): [
                *required.assumptions(duty_assumed=duty_assumed),
                *of_limits(required.limits, of_a_network=False),
            ],
            say("Equipment"): equipment(designed.outcomes, required.site),
            say("Sizing"): _sizing(designed, stated["design"]),
            say("Electricity"): prices(bills, designed.meters, stated, {}),
            say("Money"): of_rates(terms, stated["economics"]) if terms and sizing else (),
        }
    )


def _sizing(designed: DesignResult, stated: frozenset[str]) -> Iterator[Assumption]:
    """List Bresse's factor, and the efficiencies of the estimated pump where that is shown."""
    if (sizing := designed.sizing) is None:
        return
    bresse = amount(designed.requirements.asked.bresse, "g")
    yield say("Bresse's K"), bresse, set_by(stated, "bresse")
    if (pump := sizing.chosen.pump) and (sizing.table or not designed.outcomes):
        for label, value, key in (
            (say("Pump efficiency"), amount(pump.pump_efficiency, ".1%"), "pump_efficiency"),
            (say("Motor efficiency"), amount(pump.motor_efficiency, ".1%"), "motor_efficiency"),
            (say("Motor margin"), amount(pump.motor.margin, ".0%"), "motor_margin"),
        ):
            yield label, value, set_by(stated, key)


def _tables(groups: dict[Any, Iterable[Assumption]]) -> list[Table]:
    return [
        x
        for title, lines in groups.items()
        for x in table(title, _COLUMNS, (dict(zip(_COLUMNS, y, strict=True)) for y in lines))
    ]
