"""What `retrofit tariffs` prints and writes."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from retrofit.core.errors import listed
from retrofit.core.finding_codes import kind_of
from retrofit.core.findings import Finding, rules_out, worst_first
from retrofit.core.phrases import say
from retrofit.report.documents import bills
from retrofit.report.documents.comparison_document import header
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import to_json
from retrofit.report.files.atomic_write import write_all
from retrofit.report.tables.money import CHARGES, METER, terms_text
from retrofit.report.tables.table import SCENARIO, STATUS, Column, Table, findings, tagged
from retrofit.report.tables.table import table as shown
from retrofit.report.terminal.console import Terminal
from retrofit.report.verdicts.comparison import money, sentences
from retrofit.study.billing.meter_checks import contracts_in_words
from retrofit.study.billing.quotes import Quote, quotes
from retrofit.study.files.origin import Origin
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison
from retrofit.study.settled.band import band

_CONTRACTS = ("contracted_kw", "contracted_kva")


def tariffs_document(comparison: Comparison, origin: Origin) -> dict[str, Any]:
    """Quote every scenario under every candidate tariff, as plain data with a verdict."""
    scenarios = [_scenario(comparison, x, origin) for x in comparison.outcomes]
    document = header(comparison) | {"scenarios": scenarios}
    return document | {"verdict": sentences(_verdict(document))}


def _scenario(comparison: Comparison, outcome: CaseResult, origin: Origin) -> dict[str, Any]:
    found = list(quotes(comparison.accounts, outcome, origin)) if outcome.bill else []
    today = comparison.outcomes[0]
    # A saving on another demand, or on a job half done, would mean nothing.
    same_job = outcome.comparable and not outcome.case.network_changes.demand_growth
    baseline = today if same_job and today.bill and today.bill.priced else None
    rows = [
        bills.year_of(x.meter, x.bills)
        | _saving(x, outcome, baseline)
        | {"open": x.is_open, "best": x.best}
        for x in found
    ]
    kinds = ((x, kind_of(x.code)) for x in outcome.findings)
    notes = [x for x, kind in kinds if not (kind.about_contract or kind.about_investment)]
    notes += [x for quote in found for x in quote.findings]
    best = [x for x in rows if x["best"]]
    whole = outcome.bill and len(best) == len(outcome.bill.meters)
    return {
        "name": outcome.case.name,
        "status": outcome.status,
        "annual_cost": outcome.bill.annual_cost if outcome.bill else None,
        "best_annual_cost": sum(x["annual_cost"] for x in best) if whole else None,
        "tariffs": rows,
        "findings": [asdict(x) for x in worst_first(notes)],
    }


def _saving(
    quote: Quote, outcome: CaseResult, baseline: CaseResult | None
) -> dict[str, float | None]:
    saving = low = high = None
    if baseline and baseline.bill and quote.is_comparable and quote.meter in baseline.bill.meters:
        today = baseline.bill.meters[quote.meter]
        saving = float((today.cost() - quote.bills.cost()).sum())
        meters = (quote.meter, quote.bills.tariff.name), (quote.meter, today.tariff.name)
        if half_widths := band(outcome, baseline, meters):
            low, high = saving - half_widths[0], saving + half_widths[0]
    return {"annual_saving": saving, "annual_saving_low": low, "annual_saving_high": high}


def _verdict(document: dict[str, Any]) -> Iterator[str]:
    baseline = document["scenarios"][0]
    if baseline["best_annual_cost"] is None:
        no_tariff = say("A meter has no tariff that is open to it. Add [tariffs.NAME].")
        yield say("The baseline failed.") if baseline["status"] == "failed" else no_tariff
        return

    def saving(scenario: dict[str, Any]) -> float:
        return float(sum(x["annual_saving"] or 0.0 for x in scenario["tariffs"] if x["best"]))

    def half_width(scenario: dict[str, Any]) -> float:
        best = (x for x in scenario["tariffs"] if x["best"] and x["annual_saving_high"] is not None)
        return math.hypot(*(x["annual_saving_high"] - x["annual_saving"] for x in best))

    def choice(scenario: dict[str, Any]) -> str:
        best = [x for x in scenario["tariffs"] if x["best"]]
        terms = listed((_terms(x, several=len(best) > 1) for x in best), 12)
        cost = money(scenario["best_annual_cost"], document["currency"])
        text = say("{terms}, at {cost} a year", terms=terms, cost=cost)
        if abs(less := saving(scenario)) < 0.5:
            return text + "."
        change = money(abs(less), None, high=abs(less) + half_width(scenario))
        if less > 0:
            return text + say(": {money} less than today's bill.", money=change)
        return text + say(": {money} more than today's bill.", money=change)

    yield say("As the pumps run today, the cheapest is {choice}", choice=choice(baseline))
    sound = [
        x
        for x in document["scenarios"][1:]
        if x["status"] == "ok"
        and x["best_annual_cost"] is not None
        and not any(rules_out(Finding(**y)) for y in x["findings"])
    ]
    best = max(sound, key=saving, default=None)
    if best and saving(best) - half_width(best) > max(saving(baseline), 0.0) + 0.5:
        yield say(
            'The lowest bill, before any investment, is for "{name}" on {choice}',
            name=best["name"],
            choice=choice(best),
        )


def _terms(row: dict[str, Any], *, several: bool) -> str:
    text = '"' + row["tariff"] + '"'
    if contracts := contracts_in_words(bills.contracts_of(row)):
        text = say("{tariff} with {contracts}", tariff=text, contracts=contracts)
    return say("{terms} for {meter}", terms=text, meter=row["meter"]) if several else text


def table(document: dict[str, Any]) -> pd.DataFrame:
    """Flatten the document into a row for each scenario, meter and tariff."""
    rows = []
    for scenario in document["scenarios"]:
        for x in scenario["tariffs"]:
            contracts = {
                f"{key}_{name}": size for key in _CONTRACTS for name, size in x.get(key, {}).items()
            }
            own = {key: value for key, value in x.items() if key not in _CONTRACTS}
            case = {"scenario": scenario["name"], "status": scenario["status"]}
            rows.append(case | own | contracts)
    return pd.DataFrame(rows, columns=None if rows else ["scenario", "status", "meter", "tariff"])


def write_tariffs(document: dict[str, Any], comparison: Comparison, folder: Path) -> None:
    """Write tariffs.csv and tariffs.json into a folder."""
    files = {"tariffs.csv": to_csv(table(document)), "tariffs.json": to_json(document)}
    write_all(folder, files, inputs=comparison.inputs)


def show_tariffs(console: Terminal, document: dict[str, Any]) -> None:
    """Print the verdict, the quotes and the findings."""
    currency = document["currency"]
    terms = [say("a year's bills, in {currency}", currency=currency)] if currency else []
    console.print_title(document["name"], terms)
    console.print_sentence(document["verdict"])
    console.show(quoted(document))
    console.show(y for x in document["scenarios"] for y in findings(x["name"], x["findings"]))


def quoted(document: dict[str, Any]) -> list[Table]:
    """Make the table of each scenario's yearly bill under each tariff."""
    rows = []
    for scenario in document["scenarios"]:
        status = scenario["status"]
        name = tagged(scenario["name"], [] if status == "ok" else [STATUS[status]])
        for x in scenario["tariffs"]:
            terms = "* " + terms_text(x) if x["best"] else terms_text(x)
            notes = [] if x["open"] else [say("not open")]
            rows.append(x | {"name": name, "terms": tagged(terms, notes)})
    columns = {"name": SCENARIO, "meter": METER, "terms": Column(say("Tariff and best contract"))}
    if len({x["meter"] for x in rows}) < 2:
        del columns["meter"]
    columns |= {k: x for k, x in CHARGES.items() if k not in ("annual_fixed_cost", "annual_tax")}
    columns["annual_saving"] = Column(say("Less than today"), ",.0f")
    note = say("* is the cheapest. The total includes fixed charges and tax.")
    return shown(SCENARIO.label, columns, rows, zeros=False, grouped=True, note=note)
