"""A scenario against the baseline: what it saves, and how it ranks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from retrofit.economics.appraisal import simple_payback
from retrofit.economics.lifecycle import Worth, difference, worth
from retrofit.errors import listed
from retrofit.findings import Finding
from retrofit.network.plan import Limits
from retrofit.study import log_checks
from retrofit.study.fairness import doubts, false_savings, overruns, unfit, worse_service
from retrofit.study.finance.costs import make_terms
from retrofit.study.outcome import STATUSES, Increment, Outcome, with_findings, with_periods
from retrofit.study.schema import StudySpec


def weighed(outcome: Outcome, baseline: Outcome, spec: StudySpec, limits: Limits) -> Outcome:
    """With whether its saving can be trusted. `baseline` has the same demand, grown or not."""
    if outcome.bill is None:
        return outcome
    if baseline.bill is None:
        message = "The baseline failed, so there is nothing to measure a saving against."
        return with_findings(outcome, Finding("no_baseline", "warning", message))
    outcome = served(outcome, baseline, limits)
    return (
        with_findings(outcome, *doubts(outcome, baseline, spec)) if outcome.comparable else outcome
    )


def compare(outcome: Outcome, baseline: Outcome, spec: StudySpec) -> Outcome:
    ours, theirs, economics = outcome.bill, baseline.bill, spec.economics
    if ours is None or theirs is None or not outcome.comparable:
        return outcome
    priced, saving = theirs.priced, _less(theirs.annual_cost, ours.annual_cost)
    water = value = found = payback = None
    if outcome.run and outcome.run.network.leaky:
        water = _less(baseline.annual_leakage_m3, outcome.annual_leakage_m3)
        if spec.leakage.value is not None:
            value, priced = water * spec.leakage.value, True
            saving += value
    if economics and outcome.project and baseline.project:
        found = worth(outcome.project, baseline.project, make_terms(economics))
        if (factor := economics.emissions) is not None:
            outcome = replace(
                outcome,
                annual_co2_t=ours.annual_energy_kwh * factor / 1000,
                annual_co2_saved_t=_less(theirs.annual_energy_kwh, ours.annual_energy_kwh)
                * factor
                / 1000,
                life_co2_saved_t=found.life_kwh_saved * factor / 1000,
            )
    if priced and outcome.case.investment is not None:
        costs, before = outcome.case.costs, baseline.case.costs
        spent, level = costs.investment - costs.grant, saving + before.upkeep - costs.upkeep
        if found:
            spent, level = -found.appraisal.flows[0], found.appraisal.flows[1]
        payback = simple_payback(float(spent), float(level), found.appraisal if found else None)
    outcome = replace(
        outcome,
        annual_saving=saving if priced else None,
        annual_water_saved_m3=water,
        annual_water_value=value,
        demand_reduction_kw=theirs.peak_kw - ours.peak_kw,
        simple_payback_years=payback,
        worth=found if priced else None,
        break_even_energy_price=_break_even(found, baseline) if priced else None,
    )
    return outcome if outcome.case is baseline.case else with_findings(outcome, *_in_words(outcome))


def _less(before: float, now: float) -> float:
    return float(difference(np.array(before), np.array(now)))


def _break_even(found: Worth | None, baseline: Outcome) -> float | None:
    """Today's mean price of a kWh, were all energy prices to move until the NPV is zero."""
    if not (found and baseline.bill) or found.break_even_price_factor is None:
        return None
    return found.break_even_price_factor * baseline.bill.mean_energy_price


def increment(outcome: Outcome, other: Outcome, spec: StudySpec) -> Increment | None:
    """None unless both have an NPV."""
    if not (spec.economics and outcome.worth and other.worth and outcome.project and other.project):
        return None
    return Increment(
        other.case.name,
        outcome.case.costs.investment - other.case.costs.investment,
        (outcome.annual_saving or 0.0) - (other.annual_saving or 0.0),
        worth(outcome.project, other.project, make_terms(spec.economics)),
    )


def served(outcome: Outcome, baseline: Outcome, limits: Limits) -> Outcome:
    """With what is to be said of whether it does the baseline's job. Both have a bill."""
    pairs = zip(outcome.each_period, baseline.each_period, strict=True)
    first, *others = (_served(ours, theirs, limits) for ours, theirs in pairs)
    return with_periods(first, others)


def _served(outcome: Outcome, baseline: Outcome, limits: Limits) -> Outcome:
    reasons = list(overruns(outcome, baseline))
    if outcome.run and baseline.run:
        reasons += false_savings(outcome, baseline, outcome.run, baseline.run)
        worse = worse_service(outcome, baseline, outcome.run, baseline.run, limits)
    else:
        assert outcome.logged
        assert baseline.logged
        reasons += log_checks.false_savings(outcome.logged)
        worse = log_checks.worse_service(outcome.logged, baseline.logged, limits)
    if not reasons:
        return with_findings(outcome, *worse, *unfit(outcome, baseline))
    finding = Finding(
        "not_comparable", "error", f"No saving or NPV is given, because {listed(reasons)}."
    )
    return with_findings(replace(outcome, status="infeasible", own_status="infeasible"), finding)


def ranked(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Feasible ones first, and those that last; then by NPV, or annual cost, or annual energy."""

    def key(outcome: Outcome) -> tuple[int, bool, bool, float, float, float]:
        status = STATUSES.index(outcome.status)
        npv = outcome.appraisal.npv if outcome.appraisal else 0.0
        energy = outcome.bill.annual_energy_kwh if outcome.bill else 0.0
        unmeasured = outcome.demand_reduction_kw is None
        return (
            status,
            unmeasured or not outcome.recommendable,
            outcome.outgrown_in is not None,
            -npv,
            -(outcome.annual_saving or 0.0),
            energy,
        )

    return sorted(outcomes, key=key)


def _in_words(outcome: Outcome) -> Iterator[Finding]:
    if outcome.appraisal and outcome.appraisal.no_irr:
        which = "single " * bool(outcome.appraisal.irrs)
        yield Finding("no_irr", "info", f"There is no {which}IRR: {outcome.appraisal.no_irr}.")
    if outcome.appraisal and outcome.appraisal.no_payback:
        yield Finding("no_payback", "info", f"It never pays back: {outcome.appraisal.no_payback}.")
