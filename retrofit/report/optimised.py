"""An optimiser's answer: in a sentence, as a document, and as files."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from retrofit.findings import Finding, span
from retrofit.report.document import document
from retrofit.report.files import write_results
from retrofit.report.formats import to_csv
from retrofit.report.study_text import study_files
from retrofit.report.verdict import read_first
from retrofit.report.voicing import voice_of
from retrofit.search.optimiser.answer import Answer
from retrofit.study.compare import ranked
from retrofit.study.outcome import Outcome

STUDY = "optimised.toml"
_TABLES = ("shortlist", "front", "ruled_out", "order")
_NOISE = 2e-4
_FILES = (STUDY, "candidates.csv", "front.png", "operation.png")
_STOPS = {
    "time_limit": "the time limit",
    "evaluations": "the limit on evaluations",
    "interrupted": "Ctrl-C",
}


def answer_verdict(answer: Answer) -> str:
    baseline, ours = answer.comparison.outcomes[0], answer.comparison.outcomes[-1]
    if answer.misses:
        fine = baseline.status == "ok" and answer.parts[-1].kind == "equipment"
        return answer.findings[0].message + " Today's stations meet the [limits]." * fine
    what = f" ({'; '.join(answer.problem.said)})" * bool(answer.problem.said)
    start = f"{'The optimal choice' if answer.optimal else 'The best that was found'}{what}"
    if ours.appraisal and ours.appraisal.npv < 0 and answer.table("shortlist"):
        start = f"No upgrade {'' if answer.optimal else 'that was tried '}pays. The nearest{what}"
    grown = f" It is outgrown in year {ours.outgrown_in}." * bool(ours.outgrown_in)
    return f"{start} {_worth(answer, ours, baseline)}{grown}{read_first(ours, baseline)}"


def _worth(answer: Answer, ours: Outcome, baseline: Outcome) -> str:
    assert ours.bill
    currency = f" {name}" if (name := answer.comparison.currency) else ""
    if baseline.bill is None or not baseline.energy_kwh:
        cost = f"{ours.bill.annual_cost:,.0f}{currency}"
        return f"costs {cost} a year. The baseline does not deliver, so there is no saving."
    if (saving := ours.annual_saving) is None:
        kwh = baseline.bill.annual_energy_kwh - ours.bill.annual_energy_kwh
        way = "less" if kwh >= 0 else "more"
        return f"uses {abs(kwh):,.0f} kWh a year {way} than today. Add a [tariff]."
    npv = ours.appraisal.npv if ours.appraisal else None
    if abs(saving) < _NOISE * baseline.bill.annual_cost and not ours.case.investment:
        return "makes no difference to the bill."
    text = f"{'saves' if saving >= 0 else 'adds to the bill'} {abs(saving):,.0f}{currency} a year"
    text += "." if npv is None else f", for an NPV of {npv:z,.0f}{currency}."
    if (saving if npv is None else npv) >= 0:
        others = (x for x in answer.comparison.outcomes[1:-1] if x.status == "ok")
        better = ranked([ours, *(x for x in others if x.recommendable)])[0]
        return text + f' The study\'s own "{better.case.name}" does better.' * (better is not ours)
    if baseline.status != "ok":
        return f"{text} But the baseline misses a limit, which this mends."
    if answer.parts[-1].kind in ("schedule", "triggers") and saving < 0:
        return f"{text} Today's controls cost less, but are not held to these tanks and starts."
    return f"{text} It is cheaper to change nothing."


def search_text(answer: Answer) -> str:
    tried = f"{answer.evaluations:,} evaluations in {span(answer.seconds)}"
    last = answer.parts[-1]
    if last.exhaustive and len(answer.parts) == 1:
        return f"All {last.candidates:,} candidates were judged, with {tried}."
    if answer.stopped == "finished":
        return f"The search ended by itself after {tried}. It was not exhaustive."
    return f"It was stopped by {_STOPS[answer.stopped]} after {tried}, so there may be better."


def answer_document(answer: Answer) -> dict[str, Any]:
    search = {
        "verdict": answer_verdict(answer),
        "searched": [x.kind for x in answer.parts],
        "feasible": not answer.misses,
        "optimal": answer.optimal,
        "stopped": answer.stopped,
        "evaluations": answer.evaluations,
        "seconds": answer.seconds,
        "seed": answer.problem.asked.seed,
        "binding": [{"limit": x.limit, "message": x.message} for x in answer.misses],
        "findings": [asdict(x) for x in answer.findings],
        "scenario": answer.problem.scenario,
        "pumps": answer.problem.pumps,
    }
    return document(answer.comparison) | {
        "optimise": search | {x: answer.table(x) for x in _TABLES}
    }


def write_answer(answer: Answer, folder: Path) -> tuple[Finding, ...]:
    """A nearest miss gets no study, since `retrofit run` does not judge all the search's limits."""
    from retrofit.report.plots import pictures

    files, problem = pictures.of_answer(answer, voice_of(answer.comparison)), answer.problem
    if not answer.misses:
        note = 'The study that was searched, with the answer as its scenario "optimised".'
        files |= study_files(problem.study(alone=False), problem.origin.folder, folder, STUDY, note)
    if candidates := answer.table("candidates"):
        files["candidates.csv"] = to_csv(pd.DataFrame(candidates))
    return write_results(answer.comparison, folder, answer_document(answer), files, _FILES)
