"""The answer, in a sentence."""

import numpy as np

from retrofit.findings import rules_out
from retrofit.study.compare import ranked
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison


def verdict(comparison: Comparison) -> str:
    """An infeasible scenario is never put forward, whatever it saves."""
    baseline, *scenarios = comparison.outcomes
    currency = f" {name}" if (name := comparison.currency) else ""
    if baseline.bill is None:
        return "The baseline could not be simulated to the end, so nothing can be compared."
    if not scenarios:
        return "There are no scenarios to compare. Add some with [[scenarios]]."
    best = ranked(scenarios)[0]
    if best.status != "ok" or best.bill is None:
        return "No scenario is feasible: see the findings."
    if not best.recommendable:
        if any(x.code == "tariff_not_open" and rules_out(x) for x in best.findings):
            return "No feasible scenario is on a tariff that is open to it: see the findings."
        if best.outgrown_in:
            return "No feasible scenario serves for as long as the baseline: see the findings."
        sound = " on sound equipment" * any(x.code == "equipment_unfit" for x in best.findings)
        return f"No feasible scenario is shown to keep up with demand{sound}: see the findings."
    name, saving, appraisal = f'"{best.case.name}"', best.annual_saving, best.appraisal
    if saving is None:
        kwh = baseline.bill.annual_energy_kwh - best.bill.annual_energy_kwh
        text = f"{name} saves the most energy, {kwh:,.0f} kWh a year."
        text = (text if kwh >= 0.5 else "No feasible scenario saves energy.") + " Add a [tariff]."
    elif appraisal is None:
        text = (
            f"{name} saves the most, {saving:,.0f}{currency} a year. Add [economics] for its NPV."
        )
        text = text if saving > 0 else "No feasible scenario saves money."
    elif appraisal.npv > 0 and (best.ageing or baseline.ageing):
        text = (
            f"{name} pays best, with an NPV of {appraisal.npv:,.0f}{currency} that follows wear "
            f"and overhauls. At the start it saves {saving:z,.0f}{currency} a year."
        )
    elif appraisal.npv > 0 and np.ptp(appraisal.flows[1:]):
        text = (
            f"{name} pays best, with an NPV of {appraisal.npv:,.0f}{currency}. At today's prices "
            f"and demand it saves {saving:z,.0f}{currency} a year."
        )
    elif appraisal.npv > 0:
        text = (
            f"{name} pays best: it saves {saving:,.0f}{currency} a year, for an NPV of "
            f"{appraisal.npv:,.0f}{currency}."
        )
    else:
        # One that is ranked lower, for being outgrown, may still have a higher NPV.
        lasting = " that lasts" * any(x.outgrown_in for x in scenarios) * (not best.outgrown_in)
        text = (
            f"No feasible scenario{lasting} pays. {name} comes closest, with an NPV of "
            f"{appraisal.npv:,.0f}{currency}."
        )
    if best.risk:
        pays, wins = (best.risk.npvs > 0).mean(), best.risk.chance_best
        text += f" It pays in {pays:.0%} of the draws, and is the best choice in {wins:.0%}."
    for who, outcome in (("It", best), ("The baseline", baseline)):
        if outcome.outgrown_in:
            text += f" {who} is outgrown in year {outcome.outgrown_in}."
    for other in (x for x in scenarios if x.status == "ok" and x.outgrown_in):
        if appraisal and other.appraisal and other.appraisal.npv > max(appraisal.npv, 0):
            text += f' "{other.case.name}" has a higher NPV, but is outgrown in year '
            text += f"{other.outgrown_in}."
    if best.estimated or baseline.estimated:
        text += " It rests on a generic pump's curves, which are an estimate."
    if water := best.savings.get("annual_water_value"):
        text += f" Of its saving, {water:,.0f}{currency} is water."
    if growth := best.case.works.demand_growth:
        text += f" That is with demand changed by {growth:+.0%}."
    if baseline.status == "infeasible":
        text += " The baseline itself is infeasible."
    return text + read_first(best, baseline)


def read_first(best: Outcome, baseline: Outcome) -> str:
    if count := sum(x.severity != "info" for x in (*best.findings, *baseline.findings)):
        return f" Read the {count} warning{'s' * (count > 1)} on it and the baseline first."
    return ""
