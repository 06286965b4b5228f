"""Say what a sweep or an optimiser found."""

from collections.abc import Iterator

from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import value
from retrofit.core.phrases import joined, say
from retrofit.core.time_text import span
from retrofit.report.documents.sweep_table import cell_value
from retrofit.report.verdicts.comparison import (
    ADD_ECONOMICS,
    ADD_TARIFF,
    NO_BASELINE,
    banded,
    large_changes,
    money,
    outgrown,
    read_first,
    sentences,
)
from retrofit.search.optimiser.results import CHECKS_REFUSED, OptimiserResult
from retrofit.search.space.plan import SweepPlan
from retrofit.search.space.rows import FIGURES
from retrofit.search.sweep.results import SweepResults
from retrofit.study.comparison.compare import BANDED, best_first
from retrofit.study.comparison.decision import gain
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import summary
from retrofit.study.run.runner import Comparison

_NOISE = 2e-4
_ON_OPERATION = (Code.DOES_NOT_HOLD, Code.ONE_PERIOD_TRIED, Code.ALLOWED_AS_TODAY)
_STOPS = {
    "time_limit": say("the time limit"),
    "evaluations": say("the limit on evaluations"),
    "interrupted": say("the user"),
}


def settings_text(plan: SweepPlan, row: int) -> str:
    """Write the values that one row of a sweep gives to the varied keys."""
    name, settings = plan.space.case_and_settings(row)
    values = (f"{key.name} = {cell_value(x)}" for key, x in settings)
    return ", ".join(filter(None, [name, *values]))


def sweep_verdict(swept: SweepResults, in_full: CaseResult | None = None) -> str:
    """Say which row is best. One that is infeasible or ruled out is never put forward.

    Beside its run `in_full`, the figure is that run's, and the warnings are not counted.
    """
    if not swept.ranked.size:
        none = say("No row is both feasible and fit to recommend: see the reasons.")
        return NO_BASELINE if swept.recommendable.any() else none
    return sentences([*_best_row(swept, in_full), *_sweep_provisos(swept, in_full)])


def _best_row(swept: SweepResults, in_full: CaseResult | None) -> Iterator[str]:
    """Say what the best row is worth."""
    row, key = int(swept.ranked[0]), swept.ranking.key
    figures = summary(in_full) if in_full else dict(zip(FIGURES, swept.figures[row], strict=True))
    figure, high = figures[key], figures.get(f"{key}_high")
    high = None if high is None else value(high)
    which = say("Row {row} ({settings})", row=row + 1, settings=settings_text(swept.plan, row))
    said = {"which": which, "money": money(figure, swept.overview.currency, high)}
    if key in BANDED and (high is None or abs(figure) < high - figure):
        yield say(
            "No row is shown to pay. {which} leads, but its {money} cannot be told from zero.",
            **said,
        )
    elif key == "npv" and figure > 0:
        yield say("{which} pays best, with an NPV of {money}.", **said)
    elif key == "npv":
        yield say("No feasible row pays. {which} comes closest, with an NPV of {money}.", **said)
    elif key == "annual_saving" and figure > 0:
        yield say("{which} saves the most, {money} a year.", **said)
        yield ADD_ECONOMICS
    elif key == "annual_saving":
        yield say("No feasible row saves money.")
    else:
        yield say("{which} uses the least energy, {kwh:,.0f} kWh a year.", kwh=figure, **said)
        yield ADD_TARIFF


def _sweep_provisos(swept: SweepResults, in_full: CaseResult | None) -> Iterator[str]:
    """Yield the sentences that qualify the best row's figures."""
    if ties := _ties(swept):
        rows = say("rows {names}" if len(ties) > 1 else "row {names}", names=listed(ties, 3))
        yield say("It is a tie with {rows}: the simulation cannot tell them apart.", rows=rows)
    if in_full:
        yield from large_changes(in_full)
    else:
        findings = (x for y in swept.full_run or () for x in y["findings"])
        yield from (x["message"] for x in findings if x["code"] == Code.CHECK_WORSE)
    if swept.conditions:
        yield say(
            "That is under the kindest conditions that were tried; the best under each is listed."
        )
    found = [x["severity"] for y in swept.full_run or () for x in y["findings"]]
    count = sum(x != "info" for x in (*found, *(x.severity for x in swept.findings)))
    if count and not in_full:
        yield say(
            "Read the {count} warnings first." if count > 1 else "Read the {count} warning first.",
            count=count,
        )


def _ties(swept: SweepResults) -> list[str]:
    """List the rows, under the best one's conditions, whose bands overlap its own."""
    (best, *others), key = swept.ranked.tolist(), swept.ranking.key
    if key not in BANDED:
        return []
    low, high = swept.column(f"{key}_low"), swept.column(f"{key}_high")
    if not 0 < low[best] < high[best]:
        return []
    rivals = (x for x in others if swept.condition_groups[x] == swept.condition_groups[best])
    return [str(x + 1) for x in rivals if high[x] >= low[best]]


def row_in_full(comparison: Comparison) -> CaseResult | None:
    """Return a sweep's row as `run` works it out, or None if that finds it unfit."""
    baseline, row = comparison.outcomes
    return row if baseline.bill and row.bill and row.status == "ok" and row.recommendable else None


def answer_verdict(answer: OptimiserResult, *, warn: bool = True) -> str:
    """Say what an optimiser's answer is worth. With `warn`, count the warnings to be read."""
    baseline, ours = answer.comparison.outcomes[0], answer.comparison.outcomes[-1]
    on_operation = [x.message for code in _ON_OPERATION for x in answer.findings if x.code == code]
    # The finding's reason may take many lines, and would be read as being about the answer.
    if any(x.message.startswith(CHECKS_REFUSED) for x in answer.findings):
        on_operation.insert(0, CHECKS_REFUSED)
    if answer.keeps_controls and not answer.problem.starts_changed:
        kept = say("Keep today's operation: nothing that was found both holds and does better.")
        return sentences([kept, *on_operation])
    if answer.keeps_controls:
        on_operation.insert(0, say("The pumps keep their controls, which nothing found beats."))
    if answer.violations:
        fine = baseline.status == "ok" and answer.parts[-1].kind == "equipment"
        meets = say("Today's stations meet the [limits].") * fine
        return sentences([answer.findings[0].message, meets, *on_operation])
    start = say("The optimal choice" if answer.optimal else "The best that was found")
    if (
        ours.appraisal
        and ours.appraisal.npv < 0
        and answer.table("shortlist")
        and not answer.problem.goals
    ):
        start = say(
            "No upgrade pays. The nearest"
            if answer.optimal
            else "No upgrade that was tried pays. The nearest"
        )
    what = ("(" + joined("; ", answer.problem.labels) + ")") * bool(answer.problem.labels)
    worth = _what_it_saves(answer, ours, baseline)
    # A search will save by leaving the supply to a reservoir, whose water is in no bill.
    shifted = [x.message for x in ours.findings if x.code == Code.SUPPLY_SHIFT][:1]
    provisos = [*shifted, *large_changes(ours), outgrown(ours), read_first(ours, baseline) * warn]
    by_functions = [x.message for x in answer.findings if x.code == Code.FUNCTIONS_APPLIED][-1:]
    return sentences([start, what, worth, *by_functions, *on_operation, *provisos])


def delivers(baseline: CaseResult) -> bool:
    """Tell whether the baseline pumps at all. A model made for a search may have no controls."""
    return bool(baseline.bill and baseline.energy_kwh)


def makes_no_difference(ours: CaseResult, baseline: CaseResult) -> bool:
    """Tell whether an answer costs nothing, and changes the bill by less than the noise."""
    saving, bill = ours.annual_saving, baseline.bill
    return bool(
        saving is not None
        and bill
        and abs(saving) < _NOISE * bill.annual_cost
        and not ours.case.investment
    )


def _what_it_saves(answer: OptimiserResult, ours: CaseResult, baseline: CaseResult) -> str:
    assert ours.bill
    currency = answer.comparison.currency
    if baseline.bill is None or not delivers(baseline):
        return say(
            "costs {cost} a year. The baseline does not deliver, so there is no saving.",
            cost=money(ours.bill.annual_cost, currency),
        )
    if (saving := ours.annual_saving) is None:
        kwh = baseline.bill.annual_energy_kwh - ours.bill.annual_energy_kwh
        text = say(
            "uses {kwh:,.0f} kWh a year less than today."
            if kwh >= 0
            else "uses {kwh:,.0f} kWh a year more than today.",
            kwh=abs(kwh),
        )
        return sentences([text, ADD_TARIFF])
    if makes_no_difference(ours, baseline):
        return say("makes no difference to the bill.")
    npv = ours.appraisal.npv if ours.appraisal else None
    high = ours.savings["annual_saving_high"]
    text = say(
        "saves {money} a year" if saving >= 0 else "adds to the bill {money} a year",
        money=money(abs(saving), currency, high and abs(saving) + high - saving),
    )
    text += "." if npv is None else say(", for an NPV of {npv}.", npv=banded(ours, "npv", currency))
    if (own := gain(ours, baseline)).low <= 0 < own.high:
        return sentences([text, say("That cannot be told from zero.")])
    return sentences([text, _proviso(answer, (saving if npv is None else npv) >= 0, saving)])


def outdone_by(answer: OptimiserResult) -> CaseResult | None:
    """Find a scenario of the study's own that is better than the search's answer."""
    _, *others, ours = answer.comparison.outcomes
    growth = ours.case.network_changes.demand_growth
    rivals = (x for x in others if x.case.network_changes.demand_growth == growth)
    best = best_first([ours, *(x for x in rivals if x.status == "ok" and x.recommendable)])[0]
    return None if best is ours else best


def _proviso(answer: OptimiserResult, pays: bool, saving: float) -> str:
    baseline = answer.comparison.outcomes[0]
    if answer.problem.goals:
        # Neither today nor the study's own scenarios were judged by the user's functions.
        return ""
    if pays:
        better = outdone_by(answer)
        return (
            say('The study\'s own "{name}" does better.', name=better.case.name) if better else ""
        )
    if baseline.status != "ok":
        return say("But the baseline misses a limit, which this mends.")
    if (
        answer.parts[-1].kind in ("schedule", "triggers")
        and saving < 0
        and not answer.keeps_controls
    ):
        return say("Today's controls cost less, but are not held to these tanks and starts.")
    return say("It is cheaper to change nothing.")


def search_text(answer: OptimiserResult) -> str:
    """Say how long the search ran, and why it stopped."""
    tried = say(
        "{count:,} evaluation in {time}"
        if answer.evaluations == 1
        else "{count:,} evaluations in {time}",
        count=answer.evaluations,
        time=span(answer.seconds),
    )
    last = answer.parts[-1]
    if last.exhaustive and len(answer.parts) == 1:
        return say(
            "All {count:,} candidates were judged, with {tried}."
            if last.candidates != 1
            else "The one candidate was judged, with {tried}.",
            count=last.candidates,
            tried=tried,
        )
    if answer.stopped == "finished":
        return say("The search ended by itself after {tried}. It was not exhaustive.", tried=tried)
    return say(
        "It was stopped by {cause} after {tried}, so there may be better.",
        cause=_STOPS[answer.stopped],
        tried=tried,
    )


def whole_answer(answer: OptimiserResult, *, warn: bool = True) -> str:
    """Give an optimiser's verdict, and then say how its search ended."""
    return sentences([answer_verdict(answer, warn=warn), search_text(answer)])
