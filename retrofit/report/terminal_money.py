"""Bills, life-cycle figures and their doubt, for a person at a terminal."""

from collections.abc import Sequence
from typing import Any

from rich.console import Console

from retrofit.economics.bill import Bills
from retrofit.economics.calendar import MONTHS
from retrofit.findings import value
from retrofit.report import bills, document, finance
from retrofit.report.console import figure, in_use, print_table
from retrofit.study.outcome import Outcome
from retrofit.study.summary import per_m3, summary

Columns = dict[str, tuple[str, str]]  # by result key: the heading and the format

CHARGES: Columns = {
    "annual_energy_cost": ("Energy", ",.0f"),
    "annual_demand_cost": ("Demand", ",.0f"),
    "annual_reactive_cost": ("Reactive", ",.0f"),
    "annual_fixed_cost": ("Fixed", ",.0f"),
    "annual_tax": ("Tax", ",.0f"),
    "annual_cost": ("Total", ",.0f"),
    "cost_per_m3": ("Per m³", ",.4f"),
}
_LIFE: Columns = {
    "life_cycle_cost": ("Life-cycle\ncost", ",.0f"),
    "equivalent_annual_cost": ("Equivalent\na year", ",.0f"),
    "benefit_cost_ratio": ("Benefit\n/ cost", ",.2f"),
    "cost_per_kwh_saved": ("Per kWh\nsaved", ",.4f"),
    "life_co2_saved_t": ("t CO₂\nsaved", ",.0f"),
    "break_even_energy_price": ("Break-even\nkWh price", ",.4f"),
    "break_even_investment": ("Break-even\ninvestment", ",.0f"),
}
_RISK: Columns = {
    "npv_p05": ("NPV\n5 %", ",.0f"),
    "npv_p50": ("Median", ",.0f"),
    "npv_p95": ("95 %", ",.0f"),
    "chance_positive": ("Chance it\npays", ".0%"),
    "chance_best": ("Chance it\nis best", ".0%"),
    "chance_serves": ("Chance it\nserves", ".0%"),
}
_PERIODS: Columns = {
    "days": ("Days\na year", ",.0f"),
    "annual_energy_kwh": ("kWh in\nthose days", ",.0f"),
    "min_pressure_m": ("Lowest\npressure m", ",.1f"),
}


def print_rows(
    console: Console, names: dict[str, str], columns: Columns, rows: Sequence[dict[str, Any]]
) -> None:
    """A name that repeats the one above is left out, and so is a column with no figure in it."""
    columns = {key: x for key, x in in_use(columns, rows).items() if any(row[key] for row in rows)}
    first, *others = names
    cells = [
        [
            "" if others and i and row[first] == rows[i - 1][first] else row[first],
            *(row[key] for key in others),
            *(figure(row[key], spec) for key, (_, spec) in columns.items()),
        ]
        for i, row in enumerate(rows)
    ]
    if columns:
        print_table(
            console, [*names.values(), *(label for label, _ in columns.values())], cells, len(names)
        )


def irr_text(irrs: Sequence[float]) -> str:
    return " or ".join(figure(x, ",.1%") for x in irrs) or "none"


def terms_text(row: dict[str, Any]) -> str:
    contracts = "/".join(f"{kw:,g}" for kw in row["contracted_kw"].values())
    return str(row["tariff"]) + f", {contracts} kW" * bool(contracts)


def show_money(console: Console, outcomes: Sequence[Outcome]) -> None:
    """The baseline, then the scenarios as ranked."""
    meters = [
        x | {"name": y.case.name, "terms": terms_text(x)} for y in outcomes for x in bills.meters(y)
    ]
    names = {"name": "The year's bill"}
    names |= {x: x.capitalize() for x in ("meter", "terms") if len({row[x] for row in meters}) > 1}
    print_rows(console, names, CHARGES, meters)
    if any(x.periods for x in outcomes):
        rows = [x | {"name": y.case.name} for y in outcomes for x in document.periods(y)]
        print_rows(console, {"name": "By period", "period": "", "status": "Status"}, _PERIODS, rows)
    rows = [summary(x) | (finance.uncertainty(x) or {}) for x in outcomes if x.worth]
    print_rows(console, {"name": "Over the life"}, _LIFE, rows)
    _increments(console, outcomes)
    if rows and "draws" in rows[0]:
        columns = {
            k: x for k, x in _RISK.items() if k != "chance_serves" or any(y[k] < 1 for y in rows)
        }
        print_rows(console, {"name": f"In {rows[0]['draws']:,} draws"}, columns, rows)
    if best := next((x for x in outcomes if x.risk and x.risk.tornado), None):
        cells = [
            [
                x["input"],
                *(input_text(x["input"], x[end]) for end in ("low", "high")),
                figure(x["npv_low"]),
                figure(x["npv_high"]),
            ]
            for x in finance.tornado(best)
        ]
        print_table(
            console,
            [f"What moves the NPV of\n{best.case.name}", "From", "To", "NPV\nfrom", "NPV\nto"],
            cells,
        )


def input_text(name: str, value: float) -> str:
    if name == "life":
        return f"{value:g} years"
    sign = "" if name in ("discount_rate", "energy_escalation", "demand_growth") else "+"
    return f"{round(100 * value, 2):{sign}g}%"


def _increments(console: Console, outcomes: Sequence[Outcome]) -> None:
    cells = []
    for outcome in outcomes:
        if outcome.increment:
            x = finance.increment(outcome.increment)
            figures = (figure(x[key]) for key in ("investment", "annual_saving", "npv"))
            cells.append([outcome.case.name, x["over"], *figures, irr_text(x["irrs"])])
    if cells:
        header = ["Increment of", "over", "Invest-\nment", "Saving\na year", "NPV", "IRR"]
        print_table(console, header, cells, names=2)


def show_bills(console: Console, outcomes: Sequence[Outcome]) -> None:
    """Four months to a table, with a row for each item."""
    for outcome in outcomes:
        for meter, found in outcome.bill.meters.items() if outcome.bill else ():
            rows = _bill_rows(found)
            title = f"{outcome.case.name}: meter {meter}, tariff {found.tariff.name}"
            for first in range(0, 12, 4):
                cells = [[label, *x[first : first + 4]] for label, x in rows]
                print_table(console, [title, *MONTHS[first : first + 4]], cells)


def _bill_rows(found: Bills) -> list[tuple[str, list[str]]]:
    rows, total = [], found.cost()
    for line in found.lines:
        label = line.name if line.kind in ("fixed", "tax") else f"{line.kind}, {line.name}"
        if line.quantity is not None:
            rows.append((f"{label}: {line.unit}", [figure(x, ",.1f") for x in line.quantity]))
            label = "  cost"
        rows.append((label, [figure(x, ",.2f") for x in line.cost]))
    each = map(value, per_m3(total, found.usage.volume_m3))
    return [
        *rows,
        ("Total", [figure(x, ",.2f") for x in total]),
        ("Per m³", [figure(x, ",.4f") for x in each]),
    ]
