"""What `retrofit tariffs` prints and writes."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.text import Text

from retrofit.errors import listed
from retrofit.findings import Finding, rules_out, worst_first
from retrofit.report import bills
from retrofit.report.console import plain, print_notes
from retrofit.report.document import header
from retrofit.report.formats import to_csv, to_json
from retrofit.report.staging import write_all
from retrofit.report.terminal_money import CHARGES, print_rows, terms_text
from retrofit.study.billing.checks import OF_ONE_CONTRACT, contracts_in_words
from retrofit.study.billing.choice import quotes
from retrofit.study.origin import Origin
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison

_OF_AN_INVESTMENT = ("no_investment", "no_irr", "no_payback")


def tariffs_document(comparison: Comparison, origin: Origin) -> dict[str, Any]:
    scenarios = [_scenario(comparison, x, origin) for x in comparison.outcomes]
    document = header(comparison) | {"scenarios": scenarios}
    return document | {"verdict": " ".join(_verdict(document))}


def _scenario(comparison: Comparison, outcome: Outcome, origin: Origin) -> dict[str, Any]:
    found = list(quotes(comparison.accounts, outcome, origin)) if outcome.bill else []
    today = comparison.outcomes[0].bill
    # A saving on another demand, or on a job half done, would mean nothing.
    comparable = (
        today and today.priced and outcome.comparable and not outcome.case.works.demand_growth
    )
    rows = [
        bills.year_of(x.meter, x.bills)
        | {
            "annual_saving": float((today.meters[x.meter].cost() - x.bills.cost()).sum())
            if today and comparable
            else None,
            "open": not x.bills.barred,
            "best": x.best,
        }
        for x in found
    ]
    own = [x for x in outcome.findings if x.code not in (*OF_ONE_CONTRACT, *_OF_AN_INVESTMENT)]
    best = [x for x in rows if x["best"]]
    whole = outcome.bill and len(best) == len(outcome.bill.meters)
    return {
        "name": outcome.case.name,
        "status": outcome.status,
        "annual_cost": outcome.bill.annual_cost if outcome.bill else None,
        "best_annual_cost": sum(x["annual_cost"] for x in best) if whole else None,
        "tariffs": rows,
        "findings": [
            asdict(x) for x in worst_first((*own, *(x for y in found for x in y.findings)))
        ],
    }


def _verdict(document: dict[str, Any]) -> Iterator[str]:
    baseline = document["scenarios"][0]
    if baseline["best_annual_cost"] is None:
        failed = baseline["status"] == "failed"
        yield (
            "The baseline failed."
            if failed
            else "A meter has no tariff that is open to it. Add [tariffs.NAME]."
        )
        return
    currency = f" {name}" if (name := document["currency"]) else ""

    def saving(scenario: dict[str, Any]) -> float:
        return float(sum(x["annual_saving"] or 0.0 for x in scenario["tariffs"] if x["best"]))

    def choice(scenario: dict[str, Any]) -> str:
        best = [x for x in scenario["tariffs"] if x["best"]]
        terms = listed(
            (
                f'"{x["tariff"]}"'
                + (f" with {contracts_in_words(x['contracted_kw'])}" if x["contracted_kw"] else "")
                + f" for {x['meter']}" * (len(best) > 1)
                for x in best
            ),
            12,
        )
        text = f"{terms}, at {scenario['best_annual_cost']:,.0f}{currency} a year"
        if abs(less := saving(scenario)) < 0.5:
            return f"{text}."
        return f"{text}: {abs(less):,.0f} {'less' if less > 0 else 'more'} than today's bill."

    yield f"As the pumps run today, the cheapest is {choice(baseline)}"
    sound = [
        x
        for x in document["scenarios"][1:]
        if x["status"] == "ok"
        and x["best_annual_cost"] is not None
        and not any(rules_out(Finding(**y)) for y in x["findings"])
    ]
    if sound and saving(best := max(sound, key=saving)) > max(saving(baseline), 0.0) + 0.5:
        yield f'The lowest bill, before any investment, is for "{best["name"]}" on {choice(best)}'


def table(document: dict[str, Any]) -> pd.DataFrame:
    rows = []
    for scenario in document["scenarios"]:
        for x in scenario["tariffs"]:
            contracts = {f"contracted_kw_{name}": kw for name, kw in x["contracted_kw"].items()}
            own = {key: value for key, value in x.items() if key != "contracted_kw"}
            rows.append(
                {"scenario": scenario["name"], "status": scenario["status"], **own, **contracts}
            )
    return pd.DataFrame(rows, columns=None if rows else ["scenario", "status", "meter", "tariff"])


def write_tariffs(document: dict[str, Any], comparison: Comparison, folder: Path) -> None:
    files = {"tariffs.json": to_json(document), "tariffs.csv": to_csv(table(document))}
    write_all(folder, files, inputs=comparison.inputs)


def show_tariffs(console: Console, document: dict[str, Any]) -> None:
    money = f" (a year's bills, in {document['currency']})" if document["currency"] else ""
    console.print(Text.assemble((plain(document["name"]), "bold"), plain(money)))
    console.print(Text(plain(document["verdict"])))
    rows = [
        x
        | {
            "name": y["name"] + f" ({y['status']})" * (y["status"] != "ok"),
            "terms": "* " * x["best"] + terms_text(x) + " (not open)" * (not x["open"]),
        }
        for y in document["scenarios"]
        for x in y["tariffs"]
    ]
    names = {"name": "Scenario", "meter": "Meter", "terms": "Tariff and best\ncontract"}
    if len({x["meter"] for x in rows}) < 2:
        del names["meter"]
    columns = {
        key: x for key, x in CHARGES.items() if key not in ("annual_fixed_cost", "annual_tax")
    }
    print_rows(console, names, columns | {"annual_saving": ("Less than\ntoday", ",.0f")}, rows)
    if rows:
        console.print(
            "* is the cheapest. The total includes fixed charges and tax.", highlight=False
        )
    for x in document["scenarios"]:
        print_notes(console, x["name"], ((y["severity"], y["message"]) for y in x["findings"]))
