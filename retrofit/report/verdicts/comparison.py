"""Which scenario pays best."""

import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from retrofit.findings import MEANINGLESS, rules_out
from retrofit.phrases import amount, joined, say
from retrofit.study.compare import ranked
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison

NO_BASELINE = say("The baseline could not be simulated to the end, so nothing can be compared.")
ADD_TARIFF = say("Add a [tariff].")
ADD_ECONOMICS = say("Add [economics] for its NPV.")


def money(value: float, currency: str | None, spec: str = "z,.0f") -> str:
    if currency and unicodedata.category(currency[-1]) == "Sc":  # a sign, such as R$
        return f"{currency} " + amount(value, spec)
    return amount(value, spec) + f" {currency}" * bool(currency)


def sentences(parts: Iterable[str]) -> str:
    return joined(" ", filter(None, parts))


def front_runner(comparison: Comparison) -> Outcome | None:
    """The best of the scenarios that may be recommended, whether or not it pays."""
    baseline, *scenarios = comparison.outcomes
    best = ranked(scenarios)[0] if scenarios and baseline.bill else None
    return best if best and best.status == "ok" and best.bill and best.recommendable else None


def verdict(comparison: Comparison, rival: str = "", *, warn: bool = True) -> str:
    """An infeasible scenario is never put forward, whatever it saves.

    With `warn`, it counts the warnings to be read.
    """
    baseline, *scenarios = comparison.outcomes
    if baseline.bill is None:
        return NO_BASELINE
    if not scenarios:
        return say("There are no scenarios to compare. Add some with [[scenarios]].")
    if (best := front_runner(comparison)) is None:
        return _why_none(ranked(scenarios)[0])
    parts = (
        _worth(best, comparison),
        rival,
        *_provisos(best, comparison),
        read_first(best, baseline) * warn,
    )
    return sentences(parts)


def _why_none(best: Outcome) -> str:
    if best.status != "ok" or best.bill is None:
        return say("No scenario is feasible: see the findings.")
    if any(x.code == "tariff_not_open" and rules_out(x) for x in best.findings):
        return say("No feasible scenario is on a tariff that is open to it: see the findings.")
    if best.outgrown_in:
        return say("No feasible scenario serves for as long as the baseline: see the findings.")
    return say(
        "No feasible scenario is shown to keep up with demand on sound equipment: see the findings."
        if any(x.code == "equipment_unfit" for x in best.findings)
        else "No feasible scenario is shown to keep up with demand: see the findings."
    )


def _worth(best: Outcome, comparison: Comparison) -> str:
    (baseline, *scenarios), appraisal = comparison.outcomes, best.appraisal
    assert baseline.bill
    assert best.bill
    if best.annual_saving is None:
        kwh = baseline.bill.annual_energy_kwh - best.bill.annual_energy_kwh
        text = say(
            '"{name}" saves the most energy, {kwh:,.0f} kWh a year.', name=best.case.name, kwh=kwh
        )
        return sentences(
            [text if kwh >= 0.5 else say("No feasible scenario saves energy."), ADD_TARIFF]
        )
    said = {"name": best.case.name, "saving": money(best.annual_saving, comparison.currency)}
    if appraisal is None:
        text = say('"{name}" saves the most, {saving} a year.', **said) + " " + ADD_ECONOMICS
        return text if best.annual_saving > 0 else say("No feasible scenario saves money.")
    said["npv"] = money(appraisal.npv, comparison.currency)
    if appraisal.npv <= 0:
        # One that is ranked lower, for being outgrown, may still have a higher NPV.
        lasting = any(x.outgrown_in for x in scenarios) and not best.outgrown_in
        text = say(
            "No feasible scenario that lasts pays." if lasting else "No feasible scenario pays."
        )
        return text + " " + say('"{name}" comes closest, with an NPV of {npv}.', **said)
    if best.ageing or baseline.ageing:
        return say(
            '"{name}" pays best, with an NPV of {npv} that follows wear and overhauls. At the '
            "start it saves {saving} a year.",
            **said,
        )
    if np.ptp(appraisal.flows[1:]):
        return say(
            '"{name}" pays best, with an NPV of {npv}. At today\'s prices and demand it saves '
            "{saving} a year.",
            **said,
        )
    return say('"{name}" pays best: it saves {saving} a year, for an NPV of {npv}.', **said)


def _provisos(best: Outcome, comparison: Comparison) -> Iterator[str]:
    baseline, *scenarios = comparison.outcomes
    if meaningless(baseline) or meaningless(best):
        yield say("Do not rely on this: it rests on a power that no real pump draws.")
    if best.risk:
        yield say(
            "It pays in {pays:.0%} of the draws, and is the best choice in {wins:.0%}.",
            pays=(best.risk.npvs > 0).mean(),
            wins=best.risk.chance_best,
        )
    yield outgrown(best)
    if baseline.outgrown_in:
        yield say("The baseline is outgrown in year {year}.", year=baseline.outgrown_in)
    for x in (x for x in scenarios if x.status == "ok" and x.outgrown_in):
        if best.appraisal and x.appraisal and x.appraisal.npv > max(best.appraisal.npv, 0):
            yield say(
                '"{name}" has a higher NPV, but is outgrown in year {year}.',
                name=x.case.name,
                year=x.outgrown_in,
            )
    if best.estimated or baseline.estimated:
        yield say("It rests on a generic pump's curves, which are an estimate.")
    if water := best.savings.get("annual_water_value"):
        yield say("Of its saving, {value} is water.", value=money(water, comparison.currency))
    if growth := best.case.works.demand_growth:
        yield say("That is with demand changed by {growth:+.0%}.", growth=growth)
    if baseline.status == "infeasible":
        yield say("The baseline itself is infeasible.")


def meaningless(outcome: Outcome) -> bool:
    return any(x.code in MEANINGLESS and x.severity == "error" for x in outcome.findings)


def outgrown(outcome: Outcome) -> str:
    year = outcome.outgrown_in
    return say("It is outgrown in year {year}.", year=year) if year else ""


def read_first(best: Outcome, baseline: Outcome) -> str:
    count = sum(x.severity != "info" for x in (*best.findings, *baseline.findings))
    text = say(
        "Read the {count} warnings on it and the baseline first."
        if count > 1
        else "Read the {count} warning on it and the baseline first.",
        count=count,
    )
    return text * bool(count)
