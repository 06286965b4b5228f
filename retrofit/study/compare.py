"""A scenario against the baseline: what it saves, and how it ranks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from retrofit.economics.appraisal import appraise
from retrofit.errors import listed
from retrofit.findings import Finding, worst_first
from retrofit.network.plan import Limits
from retrofit.study import log_checks
from retrofit.study.assumptions import has_price
from retrofit.study.fairness import doubts, false_savings, overruns, unfit, worse_service
from retrofit.study.outcome import Outcome
from retrofit.study.schema import StudySpec


def compare(outcome: Outcome, baseline: Outcome, spec: StudySpec, limits: Limits) -> Outcome:
    """`baseline` has the same demand as the scenario, grown or not."""
    if outcome.bill is None:
        return outcome
    if baseline.bill is None:
        message = "The baseline failed, so there is nothing to measure a saving against."
        return with_findings(outcome, Finding("no_baseline", "warning", message))
    if outcome is not baseline:
        outcome = served(outcome, baseline, limits)
        if any(finding.code == "not_comparable" for finding in outcome.findings):
            return outcome
        outcome = with_findings(outcome, *doubts(outcome, baseline, spec))
    priced = has_price(baseline, spec.tariff) or has_price(outcome, spec.tariff)
    assert outcome.bill is not None
    saving = baseline.bill.annual_cost - outcome.bill.annual_cost
    # Rounding in the solver must not pass for a saving with an IRR of its own.
    saving = saving if abs(saving) > 1e-9 * baseline.bill.annual_cost else 0.0
    water = value = None
    if outcome.run and outcome.run.network.leaky:
        water = baseline.annual_leakage_m3 - outcome.annual_leakage_m3
        water = water if abs(water) > 1e-9 * baseline.annual_leakage_m3 else 0.0
        if spec.leakage.value is not None:
            value, priced = water * spec.leakage.value, True
            saving += value
    appraisal = None
    if spec.economics and priced:
        rate, life = spec.economics.discount_rate, spec.economics.life
        before, now = (
            sum((x.extra for x in y.ageing), np.zeros(life + 1)) for y in (baseline, outcome)
        )
        # An overhaul that is overdue falls in year 0, beside the investment.
        spent = (outcome.case.investment or 0.0) + now[0] - before[0]
        appraisal = appraise(spent, saving + (before - now)[1:], rate, life)
    outcome = replace(
        outcome,
        annual_saving=saving if priced else None,
        annual_water_saved_m3=water,
        annual_water_value=value,
        demand_reduction_kw=baseline.bill.peak_kw - outcome.bill.peak_kw,
        appraisal=appraisal,
    )
    return outcome if outcome.case is baseline.case else with_findings(outcome, *_in_words(outcome))


def served(outcome: Outcome, baseline: Outcome, limits: Limits) -> Outcome:
    """With what is to be said of whether it does the baseline's job. Both have a bill."""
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
    return with_findings(replace(outcome, status="infeasible"), finding)


def with_findings(outcome: Outcome, *findings: Finding) -> Outcome:
    return replace(outcome, findings=worst_first((*outcome.findings, *findings)))


def ranked(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Feasible ones first; then by NPV, or else by annual cost, or else by annual energy."""

    def key(outcome: Outcome) -> tuple[int, bool, float, float, float]:
        status = ("ok", "infeasible", "failed").index(outcome.status)
        npv = outcome.appraisal.npv if outcome.appraisal else 0.0
        energy = outcome.bill.annual_energy_kwh if outcome.bill else 0.0
        unmeasured = outcome.demand_reduction_kw is None
        return (
            status,
            unmeasured or not outcome.recommendable,
            -npv,
            -(outcome.annual_saving or 0.0),
            energy,
        )

    return sorted(outcomes, key=key)


def _in_words(outcome: Outcome) -> Iterator[Finding]:
    if outcome.appraisal and outcome.appraisal.no_irr:
        yield Finding("no_irr", "info", f"There is no IRR: {outcome.appraisal.no_irr}.")
    if outcome.appraisal and outcome.appraisal.no_payback:
        yield Finding("no_payback", "info", f"It never pays back: {outcome.appraisal.no_payback}.")
