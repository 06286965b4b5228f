"""A scenario against the baseline: what it saves, and how it ranks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from retrofit.economics.appraisal import appraise
from retrofit.errors import listed
from retrofit.findings import Finding, worst_first
from retrofit.network.plan import Limits
from retrofit.study.assumptions import has_price
from retrofit.study.fairness import doubts, false_savings, worse_service
from retrofit.study.outcome import Outcome
from retrofit.study.schema import StudySpec


def compare(outcome: Outcome, baseline: Outcome, spec: StudySpec, limits: Limits) -> Outcome:
    """`baseline` has the same demand as the scenario, grown or not."""
    if outcome.bill is None or outcome.run is None:
        return outcome
    if baseline.bill is None or baseline.run is None:
        message = "The baseline failed, so there is nothing to measure a saving against."
        return with_findings(outcome, Finding("no_baseline", "warning", message))
    if outcome is not baseline:
        if reasons := list(false_savings(outcome, baseline, outcome.run, baseline.run)):
            message = f"No saving or NPV is given, because {listed(reasons)}."
            finding = Finding("not_comparable", "error", message)
            return with_findings(replace(outcome, status="infeasible"), finding)
        worse = worse_service(outcome, baseline, outcome.run, baseline.run, limits)
        outcome = with_findings(outcome, *worse, *doubts(outcome, baseline, spec))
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
        appraisal = appraise(outcome.case.investment or 0.0, saving, rate, life)
    outcome = replace(
        outcome,
        annual_saving=saving if priced else None,
        annual_water_saved_m3=water,
        annual_water_value=value,
        demand_reduction_kw=baseline.bill.peak_kw - outcome.bill.peak_kw,
        appraisal=appraisal,
    )
    return outcome if outcome.case is baseline.case else with_findings(outcome, *_in_words(outcome))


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
            unmeasured or not outcome.keeps_up,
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
