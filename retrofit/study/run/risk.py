"""How sure each NPV is. Only a doubt about demand runs any simulation, and then at a few levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, rules_out
from retrofit.core.phrases import say
from retrofit.finance.uncertainty import (
    CHANGES,
    InputRange,
    UncertainInputs,
    UncertainProject,
    Values,
    chances_of_best,
    years_served,
)
from retrofit.study.files.origin import Origin
from retrofit.study.results.case_result import CaseResult, Risk, TornadoBar, with_findings
from retrofit.study.run.later_years import LaterYears
from retrofit.study.scenarios.costs import make_terms
from retrofit.study.schema.study import StudySpec

ASSUMED = {
    "energy_price": InputRange(-0.2, 0.2),
    "investment": InputRange(-0.2, 0.2),
    "saving": InputRange(-0.1, 0.1),
}
_LEAST = {"life": 0.5, "demand": -0.9, "discount_rate": -0.9, "energy_escalation": -0.9}


def make_doubts(spec: StudySpec, origin: Origin) -> UncertainInputs | None:
    if not (spec.uncertainty and spec.economics):
        return None
    ranges = spec.uncertainty.ranges or ASSUMED
    doubts = UncertainInputs(ranges, make_terms(spec.economics), spec.economics.demand_growth)
    for name, ends in ranges.items():
        if ends.shape == "triangular" and not ends.low <= doubts.likeliest[name] <= ends.high:
            raise origin.error(
                ("uncertainty", name),
                "The range leaves out the study's own value, which is the likeliest. Widen it, or "
                'give `low`, `high` and shape = "uniform".'
                + ' This one is a change, as in ["-20 %", "+30 %"].'
                * (name in CHANGES),
            )
        if ends.reach[0] < _LEAST.get(name, -1.0):
            raise origin.error(
                ("uncertainty", name), "Its draws would fall too low. Raise the low end."
            )
    if doubts.levels()[1] > 20:
        raise origin.error(
            ("uncertainty",), "Demand could grow over twentyfold. Narrow its ranges."
        )
    return doubts


def _tornado(
    doubts: UncertainInputs, ours: UncertainProject, theirs: UncertainProject
) -> tuple[TornadoBar, ...]:
    npvs = doubts.npv(ours, theirs, doubts.one_at_a_time()).reshape(-1, 2).tolist()
    pairs = zip(doubts.ranges.items(), npvs, strict=True)
    bars = (TornadoBar(name, x.low, x.high, *ends) for (name, x), ends in pairs)
    return tuple(sorted(bars, key=lambda x: -abs(x.npv_high - x.npv_low)))


def _years(outcome: CaseResult, prospect: UncertainProject, values: Values) -> Array:
    """For how long it serves, in each draw."""
    years = np.minimum(values["life"], (outcome.outgrown_in or np.inf) - 1)
    if prospect.response:
        years = years_served(prospect.response, values)
    return np.asarray(years * (outcome.status == "ok"))


def with_risk(
    outcomes: Sequence[CaseResult],
    baselines: Sequence[CaseResult],
    spec: StudySpec,
    doubts: UncertainInputs,
    future: LaterYears,
) -> list[CaseResult]:
    """Each outcome goes with the baseline that has its demand."""
    assert spec.uncertainty
    prospects: dict[int, UncertainProject] = {}

    def prospect(outcome: CaseResult, baseline: CaseResult) -> UncertainProject:
        assert outcome.project
        if id(outcome.project) not in prospects:
            varies = doubts.ranges.keys() & {"demand", "demand_growth"}
            response = future.response(outcome, baseline, *doubts.levels()) if varies else None
            prospects[id(outcome.project)] = UncertainProject(outcome.project, response)
        return prospects[id(outcome.project)]

    risks, allowed = {}, {}
    for i, (outcome, baseline) in enumerate(zip(outcomes, baselines, strict=True)):
        if outcome.worth is None:
            continue
        theirs, ours = prospect(baseline, baseline), prospect(outcome, baseline)
        values = doubts.drawn(spec.uncertainty.draws, spec.uncertainty.seed, outcome.case.name)
        years, todays = _years(outcome, ours, values), _years(baseline, theirs, values)
        lasts = years == values["life"]
        tornado = _tornado(doubts, ours, theirs) if i else ()
        risks[i] = Risk(doubts.npv(ours, theirs, values), tornado, float(lasts.mean()))
        # As in the ranking, but each draw says for itself whether the station is outgrown.
        sound = all(x.code == Code.OUTGROWN for x in filter(rules_out, outcome.findings))
        fit = (years >= todays) & (sound and outcome.status == "ok")
        allowed[i] = lasts & fit, fit
    result, growths = (
        list(outcomes),
        {i: outcomes[i].case.network_changes.demand_growth for i in risks},
    )
    # Demand is no choice, so only scenarios with the same demand compete.
    for growth in set(growths.values()):
        rivals = [i for i, x in growths.items() if x == growth]
        rows = [(risks[i].npvs, *allowed[i]) for i in rivals]
        if growth:
            standing = np.full(spec.uncertainty.draws, baselines[rivals[0]].status == "ok")
            rows.insert(0, (np.zeros(len(standing)), standing, standing))
        npvs, lasting, feasible = (np.array(x) for x in zip(*rows, strict=True))
        chances = chances_of_best(npvs, np.where(lasting.any(axis=0), lasting, feasible))
        for i, chance in zip(rivals, chances[-len(rivals) :].tolist(), strict=True):
            result[i] = replace(result[i], risk=replace(risks[i], chance_best=chance))
    if not spec.uncertainty.ranges:
        usual = listed(f"{name} ±{x.high:.0%}" for name, x in ASSUMED.items())
        message = say(
            "[uncertainty] gives no ranges, so these are assumed: {ranges}.", ranges=usual
        )
        result[0] = with_findings(result[0], Finding(Code.RANGES_ASSUMED, "info", message))
    return result
