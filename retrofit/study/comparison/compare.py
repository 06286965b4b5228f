"""A scenario against the baseline: what it saves, and how it ranks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from retrofit.control.plan import Limits
from retrofit.core.arrays import Array
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, value
from retrofit.core.phrases import say
from retrofit.finance.appraisal import simple_payback
from retrofit.finance.lifecycle import LifeCycleResult, compare_life_cycles, difference
from retrofit.study.comparison.service_checks import (
    doubts,
    falls_behind,
    false_savings,
    overruns,
    unfit,
    worse_service,
)
from retrofit.study.results.case_result import (
    STATUSES,
    CaseResult,
    CaseTotals,
    Increment,
    with_findings,
    with_periods,
)
from retrofit.study.results.summary import difference_figures
from retrofit.study.scenarios.costs import make_terms
from retrofit.study.schema.study import StudySpec
from retrofit.study.settled.band import band
from retrofit.study.sources.log import checks
from retrofit.study.sources.pipeline import checks as piped_checks

BANDED = ("annual_saving", "npv")


def check_comparability(
    outcome: CaseResult, baseline: CaseResult, spec: StudySpec, limits: Limits
) -> CaseResult:
    """With whether its saving can be trusted. `baseline` has the same demand, grown or not."""
    if outcome.bill is None:
        return outcome
    if baseline.bill is None:
        message = say("The baseline failed, so there is nothing to measure a saving against.")
        return with_findings(outcome, Finding(Code.NO_BASELINE, "warning", message))
    outcome = check_service(outcome, baseline, limits)
    return (
        with_findings(outcome, *doubts(outcome, baseline, spec)) if outcome.comparable else outcome
    )


def compare(outcome: CaseResult, baseline: CaseResult, spec: StudySpec) -> CaseResult:
    if outcome.bill is None or baseline.bill is None or not outcome.comparable:
        return outcome
    found, keys = savings(outcome.standing(), baseline, spec)
    if outcome.case.investment is None:
        keys.pop("simple_payback_years", None)
    figures, half_widths = {key: value(x) for key, x in keys.items()}, band(outcome, baseline)
    figures |= _bands(figures, half_widths, spec)
    outcome = replace(
        outcome, worth=found, savings=figures, kwh_band=half_widths and half_widths[1]
    )
    return outcome if outcome.case is baseline.case else with_findings(outcome, *_in_words(outcome))


def worth_of_a_yearly_saving(spec: StudySpec) -> float:
    """What one unit of money off today's yearly bill adds to an NPV."""
    assert spec.economics
    terms = make_terms(spec.economics)
    rise = (1 + terms.escalation) * (1 + spec.economics.demand_growth)
    return float(terms.present(np.sign(terms.years) * rise**terms.years))


def _bands(
    figures: Mapping[str, float | None], half_widths: tuple[float, float] | None, spec: StudySpec
) -> dict[str, float | None]:
    """The ends of the saving's band, and of the NPV's."""
    found: dict[str, float | None] = {}
    for key in BANDED:
        if (middle := figures.get(key)) is None or half_widths is None:
            ends: tuple[float | None, ...] = None, None
        else:
            half = half_widths[0] * (worth_of_a_yearly_saving(spec) if key == "npv" else 1.0)
            ends = middle - half, middle + half
        found[f"{key}_low"], found[f"{key}_high"] = ends
    return found


def savings(
    ours: CaseTotals, baseline: CaseResult, spec: StudySpec
) -> tuple[LifeCycleResult | None, dict[str, Array]]:
    """For one candidate or many, with the result keys that need the baseline."""
    assert baseline.bill
    theirs, economics, priced = baseline.standing(), spec.economics, baseline.bill.priced
    keys = difference_figures(ours, theirs)
    saving, found = difference(theirs.year.cost, ours.year.cost), None
    if baseline.run and baseline.run.network.leaky:
        keys["annual_water_saved_m3"] = water = difference(theirs.leakage_m3, ours.leakage_m3)
        if spec.leakage.value is not None:
            keys["annual_water_value"], priced = water * spec.leakage.value, True
            saving = saving + keys["annual_water_value"]
    if economics and ours.project and theirs.project:
        found = compare_life_cycles(ours.project, theirs.project, make_terms(economics))
        if economics.emissions is not None:
            kwh = {
                "annual_co2_t": ours.year.kwh,
                "annual_co2_saved_t": difference(theirs.year.kwh, ours.year.kwh),
                "life_co2_saved_t": found.life_kwh_saved,
            }
            keys |= {key: x * economics.emissions / 1000 for key, x in kwh.items()}
    if not priced:
        return None, keys
    keys["annual_saving"] = saving
    if found is None:
        level = saving + theirs.costs.upkeep - ours.costs.upkeep
        payback = simple_payback(ours.costs.investment - ours.costs.grant, level)
        return None, keys | {"simple_payback_years": payback}
    flows = found.flows
    return found, keys | found.returns | {
        "simple_payback_years": simple_payback(-flows[..., 0], flows[..., 1], flows),
        "life_cycle_cost": found.life_cycle_cost,
        "equivalent_annual_cost": found.equivalent_annual_cost,
        "break_even_investment": found.break_even_investment,
        # Today's mean price of a kWh, were all energy prices to move until the NPV is zero.
        "break_even_energy_price": found.break_even_price_factor * baseline.bill.mean_energy_price,
    }


def increment(outcome: CaseResult, other: CaseResult, spec: StudySpec) -> Increment | None:
    """None unless both have an NPV."""
    if not (spec.economics and outcome.worth and other.worth and outcome.project and other.project):
        return None
    saving = (outcome.annual_saving or 0.0) - (other.annual_saving or 0.0)
    found = compare_life_cycles(outcome.project, other.project, make_terms(spec.economics))
    figures = {"annual_saving": saving, "npv": found.appraisal.npv}
    return Increment(
        other.case.name,
        outcome.case.costs.investment - other.case.costs.investment,
        saving,
        found,
        _bands(figures, band(outcome, other), spec),
    )


def check_service(outcome: CaseResult, baseline: CaseResult, limits: Limits) -> CaseResult:
    """With what is to be said of whether it does the baseline's job. Both have a bill."""
    pairs = zip(outcome.each_period, baseline.each_period, strict=True)
    first, *others = (_served(ours, theirs, limits) for ours, theirs in pairs)
    return with_periods(first, others)


def _served(outcome: CaseResult, baseline: CaseResult, limits: Limits) -> CaseResult:
    reasons = list(overruns(outcome, baseline))
    if outcome.run and baseline.run:
        reasons += false_savings(outcome, baseline)
        worse = falls_behind(outcome, baseline, limits.keep_up)
        if not outcome.brief:
            worse = chain(worse, worse_service(outcome, baseline, limits))
    elif outcome.piped and baseline.piped:
        reasons += piped_checks.false_savings(outcome.piped, baseline.piped)
        worse = iter(())
    else:
        assert outcome.logged
        assert baseline.logged
        reasons += checks.false_savings(outcome.logged)
        worse = checks.worse_service(outcome.logged, baseline.logged, limits)
    if not reasons:
        return with_findings(outcome, *worse, *unfit(outcome, baseline, limits.fitness))
    message = say("No saving or NPV is given, because {reasons}.", reasons=listed(reasons))
    finding = Finding(Code.NOT_COMPARABLE, "error", message)
    return with_findings(replace(outcome, status="infeasible", own_status="infeasible"), finding)


def ranked(outcomes: Sequence[CaseResult]) -> list[CaseResult]:
    """Feasible ones first, and those that last; then by NPV, or annual cost, or annual energy.

    Stress cases come after the feasible scenarios at today's demand.
    """

    def key(outcome: CaseResult) -> tuple[int, bool, bool, bool, float, float, float]:
        status = STATUSES.index(outcome.status)
        npv = outcome.appraisal.npv if outcome.appraisal else 0.0
        energy = outcome.bill.annual_energy_kwh if outcome.bill else 0.0
        unmeasured = not outcome.savings
        return (
            status,
            unmeasured or not outcome.recommendable,
            outcome.is_stress_case,
            outcome.outgrown_in is not None,
            -npv,
            -(outcome.annual_saving or 0.0),
            energy,
        )

    return sorted(outcomes, key=key)


def _in_words(outcome: CaseResult) -> Iterator[Finding]:
    if outcome.appraisal and outcome.appraisal.why_no_irr:
        message = say(
            "There is no single IRR: {reason}."
            if outcome.appraisal.irrs
            else "There is no IRR: {reason}.",
            reason=outcome.appraisal.why_no_irr,
        )
        yield Finding(Code.NO_IRR, "info", message)
    if outcome.appraisal and outcome.appraisal.why_no_payback:
        message = say("It never pays back: {reason}.", reason=outcome.appraisal.why_no_payback)
        yield Finding(Code.NO_PAYBACK, "info", message)
