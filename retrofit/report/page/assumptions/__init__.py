"""What the figures rest on, and whether the study, the model or a default said so."""

from collections.abc import Iterable
from typing import Any

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import amount, say
from retrofit.report.page.assumptions.duty import of_limits, of_log, of_network, of_pipeline, year
from retrofit.report.page.assumptions.equipment import equipment
from retrofit.report.page.assumptions.lines import (
    Line,
    set_by,
)
from retrofit.report.page.assumptions.prices import of_economics, of_rates, prices
from retrofit.report.tables.table import Column, Table, table
from retrofit.study.design.designer import DesignResult
from retrofit.study.files.origin import Origin
from retrofit.study.run.runner import Comparison
from retrofit.study.scenarios.cases import make_limits

__all__ = ["of_comparison", "of_design"]

_COLUMNS = {
    "what": Column(say("Assumption")),
    "value": Column(say("Value")),
    "source": Column(say("Set by")),
}


def of_comparison(comparison: Comparison) -> list[Table]:
    spec, outcomes = comparison.spec, comparison.outcomes
    network = comparison.model.network if comparison.model else None
    if network:
        duty = of_network(network, spec)
    elif system := outcomes[0].case.system:
        duty = of_pipeline(spec, system, _unsaid(outcomes[0].findings))
    else:
        duty = of_log(spec, outcomes[0])
    return _tables(
        {
            say("Hydraulics"): [
                *duty,
                *year(comparison),
                *of_limits(comparison.limits, spec, network is not None),
            ],
            say("Equipment"): equipment(outcomes, spec),
            say("Electricity"): prices([x.bill for x in outcomes], spec, outcomes[0].prices),
            say("Money"): of_economics(spec.economics, comparison) if spec.economics else (),
        }
    )


def of_design(designed: DesignResult) -> list[Table]:
    spec, asked, outcomes = designed.brief.spec, designed.brief.asked, designed.outcomes
    sizing: list[Line] = []
    if designed.sizing:
        sizing.append((say("Bresse's K"), amount(asked.bresse, "g"), set_by(asked, "bresse")))
    estimated = designed.sizing and (designed.sizing.table or not outcomes)
    if designed.sizing and estimated and (pump := designed.sizing.chosen.pump):
        sizing += [
            (
                say("Pump efficiency"),
                amount(pump.pump_efficiency, ".1%"),
                set_by(asked, "pump_efficiency"),
            ),
            (
                say("Motor efficiency"),
                amount(pump.motor_efficiency, ".1%"),
                set_by(asked, "motor_efficiency"),
            ),
            (say("Motor margin"), amount(pump.motor.margin, ".0%"), set_by(asked, "motor_margin")),
        ]
    billed = [x.bill for x in outcomes] or [designed.sizing.bill if designed.sizing else None]
    limits = of_limits(make_limits(spec.limits, Origin()), spec, False)
    return _tables(
        {
            say("Hydraulics"): [
                *of_pipeline(spec, designed.system, _unsaid(designed.findings)),
                *limits,
            ],
            say("Equipment"): equipment(outcomes, spec),
            say("Sizing"): sizing,
            say("Electricity"): prices(billed, spec, {}),
            say("Money"): of_rates(spec.economics) if spec.economics and designed.sizing else (),
        }
    )


def _tables(groups: dict[Any, Iterable[Line]]) -> list[Table]:
    return [
        x
        for title, lines in groups.items()
        for x in table(title, _COLUMNS, (dict(zip(_COLUMNS, y, strict=True)) for y in lines))
    ]


def _unsaid(findings: Iterable[Finding]) -> bool:
    return any(x.code == Code.DUTY_ASSUMED for x in findings)
