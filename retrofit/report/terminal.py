"""Results for a person at a terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import Console
from rich.text import Text

from retrofit.network.holding import amount, holding, target
from retrofit.report import document
from retrofit.report.console import STYLES, figure, metres, plain, print_notes, print_table
from retrofit.report.terminal_machines import show_days, show_machines
from retrofit.report.terminal_money import irr_text, show_bills, show_money
from retrofit.report.terminal_network import show_network
from retrofit.report.totals import extremes, pump_totals
from retrofit.report.verdict import verdict
from retrofit.study.compare import ranked
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison
from retrofit.study.summary import summary


def show_audit(console: Console, comparison: Comparison) -> None:
    outcome = comparison.outcomes[0]
    row = summary(outcome)
    _title(console, comparison)
    if outcome.bill:
        columns = {
            "hours_running": ("Hours\nrunning", ",.1f"),
            "starts": ("Starts", ",.0f"),
            "volume_m3": ("Volume\nm³", ",.0f"),
            "energy_kwh": ("Energy\nkWh", ",.1f"),
            "kwh_per_m3": ("kWh\nper m³", ",.3f"),
            "wire_to_water_efficiency": ("Effi-\nciency", ".1%"),
            "max_kw": ("Highest\nkW", ",.1f"),
            "energy_cost": ("Cost", ",.2f"),
        }
        pumps = [*pump_totals(outcome), {**row, "pump": "All pumps"}]
        cells = [
            [x["pump"], *(figure(x.get(k), f) for k, (_, f) in columns.items())] for x in pumps
        ]
        print_table(console, ["Pump", *(label for label, _ in columns.values())], cells)
        console.print(
            f"Peak demand {row['peak_kw']:,.1f} kW. Customers' pressure: {_range(row)} m.\n"
            f"A year of this: {row['annual_energy_kwh']:,.0f} kWh, costing "
            f"{row['annual_cost']:,.2f}, of which {row['annual_demand_cost']:,.2f} is for demand.",
            highlight=False,
        )
    show_network(console, comparison, [outcome])
    _notes(console, [outcome], named=False)


def show_comparison(
    console: Console, comparison: Comparison, *, bills: bool = False, said: str | None = None
) -> None:
    """`said` takes the place of the verdict."""
    baseline, *scenarios = comparison.outcomes
    outcomes = [baseline, *ranked(scenarios)]
    rows = [summary(outcome) for outcome in outcomes]
    _title(console, comparison)
    console.print(Text(plain(said or verdict(comparison))))
    print_table(
        console,
        [
            "Scenario",
            "Status",
            "Energy\nkWh/year",
            "Peak\nkW",
            "Pressure\nm" if comparison.model else "Head\nm",
            "Bill\na year",
        ],
        [
            [
                _name(outcome),
                Text(row["status"], STYLES[row["status"]]),
                figure(row["annual_energy_kwh"]),
                figure(row["peak_kw"], ",.1f"),
                metres(*extremes(outcome.logged.head)) if outcome.logged else _range(row),
                figure(row["annual_cost"]),
            ]
            for outcome, row in zip(outcomes, rows, strict=True)
        ],
    )
    if any(row["annual_saving"] is not None for row in rows[1:]):
        header = ["Ranked", "Saving\na year", "Peak\ncut kW", "Invest-\nment", "Simple\npayback"]
        if comparison.spec.economics:
            header += ["NPV", "IRR", "Discounted\npayback"]
        cells = [_money(i, outcomes[i], rows[i])[: len(header)] for i in range(1, len(rows))]
        print_table(console, header, cells)
    show_money(console, outcomes)
    show_days(console, outcomes)
    show_machines(console, outcomes)
    show_network(console, comparison, outcomes)
    if bills:
        show_bills(console, outcomes)
    _notes(console, outcomes, named=True)


def _name(outcome: Outcome) -> str:
    return outcome.case.name + " (estimate)" * outcome.estimated


def _money(rank: int, outcome: Outcome, row: dict[str, Any]) -> list[str]:
    unranked = (
        outcome.status if outcome.status != "ok" else "" if outcome.recommendable else "ruled out"
    )
    outgrown = f" (outgrown in year {outcome.outgrown_in})" * bool(outcome.outgrown_in)

    def years(key: str, known: bool) -> str:
        return f"{row[key]:,.1f} y" if row[key] is not None else "never" if known else "-"

    appraised = row["npv"] is not None
    return [
        f"{_name(outcome)} ({unranked})" if unranked else f"{rank}. {_name(outcome)}{outgrown}",
        figure(row["annual_saving"]),
        figure(row["demand_reduction_kw"], ",.1f"),
        figure(row["investment"]),
        years("simple_payback_years", None not in (row["annual_saving"], row["investment"])),
        figure(row["npv"]),
        irr_text(outcome.appraisal.irrs) if outcome.appraisal else "-",
        years("discounted_payback_years", appraised),
    ]


def _notes(console: Console, outcomes: Sequence[Outcome], *, named: bool) -> None:
    for outcome in outcomes:
        notes = [*_setpoints(outcome), *((x.severity, x.message) for x in outcome.findings)]
        print_notes(console, outcome.case.name if named else "Findings", notes)


def _setpoints(outcome: Outcome) -> Iterator[tuple[str, str]]:
    if (run := outcome.steps) is None:
        return
    totals = {row["pump"]: row for row in pump_totals(outcome)}
    for held, x in zip(run.held, document.setpoints(outcome), strict=False):
        if x["min_speed"] is None:
            continue
        speeds = f"{x['min_speed']:.1%} to {x['max_speed']:.1%} speed"
        if x["min_frequency_hz"]:
            speeds += f" ({x['min_frequency_hz']:.1f} to {x['max_frequency_hz']:.1f} Hz)"
        miss = amount(held.hold, abs(holding(run, held).worst_miss or 0.0), ",.3f")
        yield (
            "setpoint",
            (
                f"Station {x['station']}, set to {target(held.hold)}, runs at {speeds}, with "
                f"{x['hours_at_min_speed'] + x['hours_at_max_speed']:.1f} h at a limit. "
                f"The worst miss is {miss}."
            ),
        )
        if len(held.hold.pumps) > 1:
            rows = (totals[pump] for pump in held.hold.pumps)
            uses = (f"{y['pump']} {y['hours_running']:,.1f} h, starts: {y['starts']}" for y in rows)
            yield "staging", "; ".join(uses) + "."


def _title(console: Console, comparison: Comparison) -> None:
    notes = []
    if steps := comparison.outcomes[0].steps:
        hours = round(steps.length_s.sum() / 3600, 2)
        notes.append(f"{hours:g} h {'logged' if comparison.spec.log else 'simulated'}")
    if comparison.currency:
        notes.append(f"money in {comparison.currency}")
    if economics := comparison.spec.economics:
        notes.append(f"{economics.life} years at {economics.discount_rate * 100:g} %")
        rates = {
            "nominal, with inflation": economics.inflation,
            "electricity": economics.energy_escalation,
            "demand": economics.demand_growth or None,
        }
        notes += [f"{name} {x * 100:+g} % a year" for name, x in rates.items() if x is not None]
    suffix = f" ({', '.join(notes)})" if notes else ""
    console.print(Text.assemble((plain(comparison.title), "bold"), plain(suffix)))


def _range(row: dict[str, Any]) -> str:
    return metres(row["min_pressure_m"], row["max_pressure_m"])
