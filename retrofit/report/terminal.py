"""Results for a person at a terminal. Users' names are always plain Text, never markup."""

from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from retrofit.network.checks import CUT_OFF_M
from retrofit.report import document
from retrofit.report.verdict import verdict
from retrofit.study.compare import ranked
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison

_STYLES = {"ok": "green", "infeasible": "yellow", "failed": "red"}
_STYLES |= {"error": "red", "warning": "yellow", "info": "dim"}


def show_audit(console: Console, comparison: Comparison) -> None:
    outcome = comparison.outcomes[0]
    row = document.summary(outcome)
    _title(console, comparison)
    if outcome.bill:
        columns = {
            "hours_running": ("Hours\nrunning", ",.1f"),
            "volume_m3": ("Volume\nm³", ",.0f"),
            "energy_kwh": ("Energy\nkWh", ",.1f"),
            "kwh_per_m3": ("kWh\nper m³", ",.3f"),
            "wire_to_water_efficiency": ("Effi-\nciency", ".1%"),
            "max_kw": ("Highest\nkW", ",.1f"),
            "energy_cost": ("Cost", ",.2f"),
        }
        pumps = [*document.pump_totals(outcome), {**row, "pump": "All pumps"}]
        cells = [[x["pump"], *(_n(x.get(k), f) for k, (_, f) in columns.items())] for x in pumps]
        _table(console, ["Pump", *(label for label, _ in columns.values())], cells)
        console.print(
            f"Peak demand {row['peak_kw']:,.1f} kW. Customers' pressure: {_range(row)} m.\n"
            f"A year of this: {row['annual_energy_kwh']:,.0f} kWh, costing "
            f"{row['annual_cost']:,.2f}, of which {row['annual_demand_cost']:,.2f} is for demand.",
            highlight=False,
        )
    _notes(console, [outcome], named=False)


def show_comparison(console: Console, comparison: Comparison) -> None:
    baseline, *scenarios = comparison.outcomes
    outcomes = [baseline, *ranked(scenarios)]
    rows = [document.summary(outcome) for outcome in outcomes]
    _title(console, comparison)
    console.print(Text(_plain(verdict(comparison))))
    _table(
        console,
        ["Scenario", "Status", "Energy\nkWh/year", "Peak\nkW", "Pressure\nm", "Bill\na year"],
        [
            [
                row["name"],
                Text(row["status"], _STYLES[row["status"]]),
                _n(row["annual_energy_kwh"]),
                _n(row["peak_kw"], ",.1f"),
                _range(row),
                _n(row["annual_cost"]),
            ]
            for row in rows
        ],
    )
    if any(row["annual_saving"] is not None for row in rows[1:]):
        header = ["Ranked", "Saving\na year", "Peak\ncut kW", "Invest-\nment", "Simple\npayback"]
        if comparison.spec.economics:
            header += ["NPV", "IRR", "Discounted\npayback"]
        cells = [_money(i, outcomes[i], rows[i])[: len(header)] for i in range(1, len(rows))]
        _table(console, header, cells)
    _notes(console, outcomes, named=True)


def _money(rank: int, outcome: Outcome, row: dict[str, Any]) -> list[str]:
    unranked = (
        outcome.status if outcome.status != "ok" else "" if outcome.keeps_up else "falls behind"
    )

    def years(key: str, known: bool) -> str:
        return f"{row[key]:,.1f} y" if row[key] is not None else "never" if known else "-"

    appraised = row["npv"] is not None
    return [
        f"{row['name']} ({unranked})" if unranked else f"{rank}. {row['name']}",
        _n(row["annual_saving"]),
        _n(row["demand_reduction_kw"], ",.1f"),
        _n(row["investment"]),
        years("simple_payback_years", None not in (row["annual_saving"], row["investment"])),
        _n(row["npv"]),
        "none" if appraised and row["irr"] is None else _n(row["irr"], ",.1%"),
        years("discounted_payback_years", appraised),
    ]


def _notes(console: Console, outcomes: Sequence[Outcome], *, named: bool) -> None:
    for outcome in outcomes:
        grid = Table.grid(padding=(0, 1))
        grid.add_column(width=8)
        grid.add_column(overflow="fold")
        for setpoint in document.setpoints(outcome):
            if setpoint["hours_running"]:
                grid.add_row("setpoint", Text(_plain(_setpoint(setpoint))))
        for x in outcome.findings:
            grid.add_row(Text(x.severity, _STYLES[x.severity]), Text(_plain(x.message)))
        if grid.rows:
            console.print()
            console.print(Text(_plain(outcome.case.name) if named else "Findings", "bold"))
            console.print(Padding(grid, (0, 0, 0, 1), expand=False))


def _setpoint(x: dict[str, Any]) -> str:
    target = f"at {x['node']}" if x["node"] else "of head"
    speeds = f"{x['min_speed']:.1%} to {x['max_speed']:.1%} speed"
    if x["min_frequency_hz"]:
        speeds += f" ({x['min_frequency_hz']:.1f} to {x['max_frequency_hz']:.1f} Hz)"
    return (
        f"Station {x['station']}, set to {x['setpoint_m']:.4g} m {target}, runs at {speeds}, with "
        f"{x['hours_at_min_speed'] + x['hours_at_max_speed']:.1f} h at a limit. "
        f"The worst miss is {abs(x['worst_miss_m']):.3f} m."
    )


def _title(console: Console, comparison: Comparison) -> None:
    notes = []
    if (run := comparison.outcomes[0].run) and comparison.outcomes[0].bill:
        notes.append(f"{run.length_s.sum() / 3600:g} h simulated")
    if comparison.spec.tariff.currency:
        notes.append(f"money in {comparison.spec.tariff.currency}")
    if economics := comparison.spec.economics:
        notes.append(f"{economics.life} years at {economics.discount_rate * 100:g} %")
    suffix = f" ({', '.join(notes)})" if notes else ""
    console.print(Text.assemble((_plain(comparison.title), "bold"), _plain(suffix)))


def _table(console: Console, header: list[str], rows: Sequence[Sequence[str | Text]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    cells = [[x if isinstance(x, Text) else Text(_plain(x)) for x in row] for row in rows]
    table.add_column(header[0], overflow="fold")
    for label in header[1:]:
        table.add_column(label, justify="right", no_wrap=True)
    for row in cells:
        table.add_row(*row)
    # In a narrow window the lines may wrap, but no figure is ever cut short.
    needed = 12 + sum(
        2 + max(*map(len, label.split("\n")), *(len(row[i]) for row in cells))
        for i, label in enumerate(header)
        if i
    )
    table.width = needed if needed > console.width else None
    console.print()
    console.print(table, crop=False)


def _n(value: float | None, spec: str = ",.0f") -> str:
    return "-" if value is None else format(value, "z" + spec)


def _range(row: dict[str, Any]) -> str:
    if row["min_pressure_m"] is None:
        return "-"
    ends = (row["min_pressure_m"], row["max_pressure_m"])
    return " to ".join("cut off" if x < CUT_OFF_M else _n(x, ",.1f") for x in ends)


def _plain(text: str) -> str:
    """A name must not be able to send control codes to the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
