"""A scenario against the baseline: what it saves, and whether that saving is real."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from retrofit.economics.appraisal import appraise
from retrofit.errors import listed
from retrofit.findings import Finding, worst_first
from retrofit.network.checks import CUT_OFF_M
from retrofit.network.recorder import Simulation
from retrofit.study.assumptions import has_price
from retrofit.study.outcome import Outcome
from retrofit.study.schema import StudySpec

# Where a model already shows negative pressure, a shift this small is not the scenario's doing.
_WORSE_BY_M = 1.0
_LONGER = 1.25
_NEXT_TO_NOTHING = 0.01
_MORE_UNSERVED = 0.002


def compare(outcome: Outcome, baseline: Outcome, spec: StudySpec) -> Outcome:
    if outcome.bill is None or outcome.run is None:
        return outcome
    if baseline.bill is None or baseline.run is None:
        message = "The baseline failed, so there is nothing to measure a saving against."
        return with_findings(outcome, Finding("no_baseline", "warning", message))
    if outcome is not baseline:
        if reasons := list(_false_savings(outcome, baseline, outcome.run, baseline.run)):
            message = f"No saving or NPV is given, because {listed(reasons)}."
            finding = Finding("not_comparable", "error", message)
            return with_findings(replace(outcome, status="infeasible"), finding)
        outcome = with_findings(outcome, *_doubts(outcome, baseline, spec))
    priced = has_price(baseline, spec.tariff) or has_price(outcome, spec.tariff)
    assert outcome.bill is not None
    saving = baseline.bill.annual_cost - outcome.bill.annual_cost
    # Rounding in the solver must not pass for a saving with an IRR of its own.
    saving = saving if abs(saving) > 1e-9 * baseline.bill.annual_cost else 0.0
    appraisal = None
    if spec.economics and priced:
        rate, life = spec.economics.discount_rate, spec.economics.life
        appraisal = appraise(outcome.case.investment or 0.0, saving, rate, life)
    outcome = replace(
        outcome,
        annual_saving=saving if priced else None,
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
        return status, unmeasured, -npv, -(outcome.annual_saving or 0.0), energy

    return sorted(outcomes, key=key)


def _false_savings(
    outcome: Outcome, baseline: Outcome, run: Simulation, today: Simulation
) -> Iterator[str]:
    overrun = [
        name
        for name in outcome.pumps_past_curve
        if name not in baseline.pumps_past_curve
        or outcome.operations[name].unit != baseline.operations[name].unit
    ]
    if overrun:
        yield f"pump {listed(overrun)} is driven past its curve"
    now, before = (np.maximum(x.pressures.lowest_ever, CUT_OFF_M) for x in (run, today))
    dry, dry_today = run.pressures.seconds_negative, today.pressures.seconds_negative
    longer = dry > _LONGER * dry_today + run.passing_s
    worse = longer | ((dry > run.passing_s) & (now < before - _WORSE_BY_M))
    if worse.any():
        count = int(worse.sum())
        yield f"it cannot supply {count} junction{'s' * (count > 1)} as well as the baseline does"
    for station in outcome.case.stations:
        (volume, owed), (volume_today, _) = (x.volumes(station) for x in (outcome, baseline))
        changed = outcome.case.stations[station] != baseline.case.stations[station]
        if changed and owed > 0 and volume < _NEXT_TO_NOTHING * volume_today:
            yield f"station {station} delivers next to nothing, and leaves its work to the tanks"
    pumped = sum(duty.volume_m3 for duty in today.duties.values())
    if (more := run.unserved_m3 - today.unserved_m3) > _MORE_UNSERVED * max(pumped, 1.0):
        yield f"it delivers {more:,.0f} m³ less than the baseline"


def _doubts(outcome: Outcome, baseline: Outcome, spec: StudySpec) -> Iterator[Finding]:
    if pumps := baseline.pumps_past_curve:
        message = (
            f"In the baseline, pump {listed(pumps)} is driven past its curve, so the energy that "
            "this saving is measured against is unsound. Mend the baseline first."
        )
        yield Finding("baseline_unsound", "warning", message)
    if spec.economics and outcome.case.investment is None:
        message = "No `investment` is given, so the NPV takes this upgrade to be free."
        yield Finding("no_investment", "warning", message)


def _in_words(outcome: Outcome) -> Iterator[Finding]:
    if outcome.appraisal and outcome.appraisal.no_irr:
        yield Finding("no_irr", "info", f"There is no IRR: {outcome.appraisal.no_irr}.")
    if outcome.appraisal and outcome.appraisal.no_payback:
        yield Finding("no_payback", "info", f"It never pays back: {outcome.appraisal.no_payback}.")
