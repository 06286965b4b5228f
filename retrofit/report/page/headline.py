"""The first screen: the answer, its figures, and what could change it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from retrofit.errors import listed
from retrofit.findings import Finding, worst_first
from retrofit.network.plan import Limits
from retrofit.network.pressures import CUT_OFF_M
from retrofit.phrases import capital, joined, say, unit
from retrofit.report.page.changes import changes
from retrofit.report.page.tiles import Tile, at_the_point, case_for, running
from retrofit.report.tables import design
from retrofit.report.tables.comparison import in_order
from retrofit.report.tables.table import SEVERITY, Notes, levels, notes
from retrofit.report.verdicts.comparison import front_runner, meaningless, money, sentences, verdict
from retrofit.report.verdicts.design import design_verdict, point_text, sound_ways
from retrofit.report.verdicts.searches import (
    delivers,
    makes_no_difference,
    outdone_by,
    settings_text,
    sweep_verdict,
    whole_answer,
)
from retrofit.search.keys import Stage
from retrofit.search.optimiser.answer import Answer
from retrofit.search.swept import Swept
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison
from retrofit.study.summary import summary

_MOST_DOUBTS = 8
# Of the warnings, these come first: they move the money, or the service, the most.
_WEIGHTY = (
    *("no_investment", "one_price", "no_motor", "baseline_unsound", "baseline_efficiency_flat"),
    *("motor_on_model_efficiency", "estimated_pump", "constant_efficiency", "lossless_drive"),
    *("model_text", "snapshot", "partial_day", "storage_change", "supply_shift", "pressure_falls"),
    *("real_bill_differs", "log_agreement", "logger_disagrees", "npsh_margin", "motor_overload"),
)
_NONE = say("Nothing can be recommended")

Doubt = tuple[str, Finding]  # after the name of what it is about, if that needs saying


@dataclass(frozen=True)
class Headline:
    tone: Literal["pays", "none", "plain"]
    heading: str
    why: Sequence[str]
    tiles: Sequence[Tile] = ()
    about: str = ""  # whose figures they are, if nothing is recommended
    doubts: Sequence[Notes] = ()
    closing: str = ""


def of_comparison(comparison: Comparison) -> Headline:
    baseline, *scenarios = in_order(comparison)
    if not scenarios:
        return _with_doubts(_as_it_stands(comparison), _of(baseline, named=False))
    if (best := front_runner(comparison)) is None:
        # Each scenario's first reason comes before any's second.
        reasons = [
            (x.case.name, y) for i in range(3) for x in scenarios for y in _errors(x)[i : i + 1]
        ]
        found = [*_of(baseline), *reasons * bool(baseline.bill)]
        return _with_doubts(Headline("none", _NONE, [verdict(comparison)]), found)
    why = [verdict(comparison, _runner_up(comparison, best), warn=False)]
    tempting = [
        (x.case.name, y)
        for x in scenarios
        if (x.status != "ok" or not x.recommendable) and _gain(x, baseline) > _gain(best, baseline)
        for y in _errors(x)[:1]
    ]
    if tempting:
        names = listed(('"' + name + '"' for name, _ in tempting), 3)
        why.append(say("Better on paper, but infeasible or ruled out: {names}.", names=names))
    unknown = [(x.case.name, y) for x in scenarios if x.status == "failed" for y in _errors(x)[:1]]
    found = [*_of(best), *_of(baseline), *tempting, *unknown]
    return _with_doubts(_judged(comparison, best, best.case.name, why), found)


def of_answer(answer: Answer) -> Headline:
    comparison, why = answer.comparison, [whole_answer(answer, warn=False)]
    baseline, ours = comparison.outcomes[0], comparison.outcomes[-1]
    found = [*(("", x) for x in answer.findings[bool(answer.misses) :]), *_of(ours), *_of(baseline)]
    if answer.misses:
        return _with_doubts(Headline("none", _NONE, why), found)
    name = say("the search's answer")
    headline = _judged(comparison, ours, name, why)
    if makes_no_difference(ours, baseline):
        headline = replace(headline, tone="none", heading=say("The search found no saving"))
    elif not delivers(baseline):
        headline = Headline("plain", capital(name), why, running(comparison, ours))
    elif headline.tone != "none" and outdone_by(answer):
        headline = replace(headline, tone="plain", heading=capital(name))
    return _with_doubts(headline, found)


def of_sweep(swept: Swept, full: Comparison | None) -> Headline:
    found: list[Doubt] = [("", x) for x in swept.findings]
    if not swept.ranked.size:
        found += [(say("baseline"), Finding(**x)) for x in swept.checked.baseline["findings"]]
        return _with_doubts(Headline("none", _NONE, [sweep_verdict(swept)]), found)
    row = int(swept.ranked[0])
    name = say("row {row}", row=row + 1)
    best = front_runner(full) if full else None
    if not (full and best) or any(x.code == "not_confirmed" for x in swept.findings):
        why = say(
            "The best, {name} ({settings}), did not give the same result when it was run in full.",
            name=name,
            settings=settings_text(swept.plan, row),
        )
        found += [
            (capital(name), y) for x in (full.outcomes[1:] if full else ()) for y in _errors(x)
        ]
        return _with_doubts(Headline("none", _NONE, [why]), found)
    found += [*((capital(name), x) for x in best.findings), *_of(full.outcomes[0])]
    gains = swept.column(swept.ranking.key)[swept.ranked]
    paying = say(
        "Feasible rows that pay: {paying:,} of {count:,}.",
        count=len(gains),
        paying=int((gains > 0).sum()),
    )
    link = say('Below, {row} is "{name}".', row=name, name=best.case.name)
    told = sentences([sweep_verdict(swept, best), paying * (swept.ranking.key == "npv"), link])
    headline = _judged(full, best, name, [told])
    if headline.tone == "pays" and _guessed(swept):
        heading = say("Best under the kindest conditions: {name}", name=name)
        headline = replace(headline, tone="plain", heading=heading)
    return _with_doubts(headline, found)


def _guessed(swept: Swept) -> bool:
    """Whether rows differ in what is not for choosing: a condition, or a price by itself."""
    space = swept.plan.space
    free = space.keys[space.gridded.start :]
    sampled = any(x.code == "conditions_sampled" for x in swept.findings)
    return bool(swept.conditions or sampled or any(x.stage == Stage.COSTS for x in free))


def of_design(data: dict[str, Any]) -> Headline:
    found: list[Doubt] = [("", Finding(**x)) for x in data["findings"]]
    for way in sound_ways(data)[:1]:
        found += [(capital(design.WAYS[way["way"]]), Finding(**x)) for x in way["findings"]]
    why = [design_verdict(data)]
    if data["flow_m3h"] is None:
        return _with_doubts(Headline("none", say("There is no operating point"), why), found)
    heading = say(
        "Operating point: {point}" if data["pumps"] else "Design point: {point}",
        point=point_text(data),
    )
    sound = data["status"] == "ok" and all(x["severity"] != "error" for x in data["findings"])
    return _with_doubts(
        Headline("plain" if sound else "none", heading, why, at_the_point(data)), found
    )


def _gain(outcome: Outcome, baseline: Outcome) -> float:
    """NPV, or else the saving, or else the energy saved."""
    if outcome.appraisal:
        return outcome.appraisal.npv
    if outcome.annual_saving is not None:
        return outcome.annual_saving
    if not (outcome.savings and outcome.bill and baseline.bill):
        return -float("inf")
    return baseline.bill.annual_energy_kwh - outcome.bill.annual_energy_kwh - 0.5


def _judged(comparison: Comparison, best: Outcome, name: str, why: list[str]) -> Headline:
    """Only an NPV with the investment in it supports a recommendation."""
    baseline, tiles = comparison.outcomes[0], list(case_for(comparison, best))
    if _gain(best, baseline) <= 0:
        heading = say("Nothing pays" if best.annual_saving is not None else "Nothing saves energy")
        return Headline("none", heading, why, tiles, say("The closest: {name}", name=name))
    if what := joined("; ", changes(best, baseline, brief=True)):
        why = [*why, say("What changes: {what}.", what=what)]
    why = [*why[:-1], sentences([why[-1], _service(comparison, best)])]
    if best.appraisal and all(x.code != "no_investment" for x in best.findings):
        if meaningless(baseline):
            return Headline("none", say("The baseline's power is not real"), why, tiles)
        if _errors(best):
            return Headline("none", say("Pays best, but has faults: {name}", name=name), why, tiles)
        return Headline("pays", say("Recommended: {name}", name=name), why, tiles)
    heading = say(
        "Saves the most energy: {name}" if best.annual_saving is None else "Saves the most: {name}",
        name=name,
    )
    return Headline("plain", heading, why, tiles)


def _runner_up(comparison: Comparison, best: Outcome) -> str:
    for x in in_order(comparison)[1:]:
        if (
            x is not best
            and x.status == "ok"
            and x.recommendable
            and x.appraisal
            and not x.outgrown_in
        ):
            npv = money(x.appraisal.npv, comparison.currency)
            return say(
                'The next, "{name}", has an NPV of {npv}, with no investment given.'
                if x.case.investment is None
                else 'The next, "{name}", has an NPV of {npv}.',
                name=x.case.name,
                npv=npv,
            )
    return ""


def _service(comparison: Comparison, best: Outcome) -> str:
    """Whether the network still delivers."""
    ours, today = (summary(x) for x in (best, comparison.outcomes[0]))
    after, before = (levels(x["min_pressure_m"], x["max_pressure_m"]) for x in (ours, today))
    if not (after and before):
        return ""
    if ours["min_pressure_m"] < CUT_OFF_M:
        return say("Some customers are cut off at times.")
    said = {"after": after, "before": before, "unit": unit("pressure")}
    text = say(
        "Customers get {after} {unit}; today some are cut off at times."
        if today["min_pressure_m"] < CUT_OFF_M
        else "Customers get {after} {unit}, against {before} {unit} today.",
        **said,
    )
    limits: Limits = comparison.limits
    limited = limits.min_pressure is not None or limits.min_pressure_at
    return sentences(
        [
            text,
            say(
                "That meets the study's limits."
                if limited
                else "The study sets no minimum pressure."
            ),
        ]
    )


def _as_it_stands(comparison: Comparison) -> Headline:
    outcome = comparison.outcomes[0]
    if not outcome.bill:
        return Headline("none", say("The model could not be simulated to the end"), [])
    sound = outcome.status == "ok" and not _errors(outcome)
    heading = say("The system as it stands" if sound else "The system as it stands has faults")
    why = say("This is today's operation. No upgrade is compared, so none is recommended.")
    return Headline("plain" if sound else "none", heading, [why], running(comparison, outcome))


def _errors(outcome: Outcome) -> list[Finding]:
    return [x for x in outcome.findings if x.severity == "error"]


def _of(outcome: Outcome, *, named: bool = True) -> list[Doubt]:
    return [(outcome.case.name if named else "", x) for x in outcome.findings]


def _with_doubts(headline: Headline, found: Iterable[Doubt]) -> Headline:
    """Errors and then warnings, as many as leave it about one screen."""
    names: dict[Finding, list[str]] = {}
    for name, finding in found:
        told = any(finding.message in x for x in headline.why)
        if (finding.severity != "info" or finding.code == "default_efficiency") and not told:
            names.setdefault(finding, []).append(name)
    ordered = worst_first(sorted(names, key=lambda x: x.code not in _WEIGHTY))
    shown = ordered[:_MOST_DOUBTS]
    items = []
    for x in shown:
        who = listed(filter(None, names[x]))
        items.append((SEVERITY[x.severity], (who + " · ") * bool(who) + x.message))
    more = say(
        "{count} more such findings are listed under Findings.", count=len(ordered) - len(shown)
    )
    closing = (
        more * (len(ordered) > len(shown))
        if ordered
        else say("No warning or error bears on this result.") * bool(headline.tiles)
    )
    return replace(
        headline, doubts=notes(say("What could change the answer"), items), closing=closing
    )
