"""Tables of bills, of life-cycle figures and of their uncertainty."""

from collections.abc import Iterator, Sequence
from typing import Any

from retrofit.billing.bill import MonthlyBills
from retrofit.core.findings import value
from retrofit.core.phrases import joined, say, unit
from retrofit.finance.appraisal import discount
from retrofit.report.documents import bills, comparison_document, finance
from retrofit.report.documents.finance import input_name, input_text
from retrofit.report.tables.comparison import (
    INVESTMENT,
    IRR,
    NPV,
    SAVING,
    STATE,
    grown_note,
    irr_text,
    named_row,
    row_of,
)
from retrofit.report.tables.table import SCENARIO, STATUS, Column, Table, figure, table
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.keys import per_m3

_PER_VOLUME = Column(say("Per {volume}", volume=unit("per_volume")), ",.4f", "per_volume")
_TOTAL = Column(say("Total"), ",.0f")
METER = Column(say("Meter"))
CHARGES = {
    "annual_energy_cost": Column(say("Energy"), ",.0f"),
    "annual_demand_cost": Column(say("Demand"), ",.0f"),
    "annual_reactive_cost": Column(say("Reactive"), ",.0f"),
    "annual_fixed_cost": Column(say("Fixed"), ",.0f"),
    "annual_tax": Column(say("Tax"), ",.0f"),
    "annual_cost": _TOTAL,
    "cost_per_m3": _PER_VOLUME,
}
_LIFE = {
    "name": SCENARIO,
    "life_cycle_cost": Column(say("Life-cycle cost"), ",.0f"),
    "equivalent_annual_cost": Column(say("Equivalent a year"), ",.0f"),
    "benefit_cost_ratio": Column(say("Benefit / cost"), ",.2f"),
    "cost_per_kwh_saved": Column(say("Per kWh saved"), ",.4f"),
    "life_co2_saved_t": Column(say("CO₂ saved"), ",.0f", suffix="t"),
    "break_even_energy_price": Column(say("Break-even kWh price"), ",.4f"),
    "break_even_investment": Column(say("Break-even investment"), ",.0f"),
}
_RISK = {
    "name": SCENARIO,
    "npv_p05": Column(NPV.label, ",.0f", suffix="5 %"),
    "npv_p50": Column(say("Median"), ",.0f"),
    "npv_p95": Column(NPV.label, ",.0f", suffix="95 %"),
    "chance_positive": Column(say("Chance it pays"), ".0%"),
    "chance_best": Column(say("Chance it is best"), ".0%"),
    "chance_serves": Column(say("Chance it serves"), ".0%"),
}
_PERIODS = {
    "scenario": SCENARIO,
    "period": Column(say("Period")),
    "status": STATE,
    "days": Column(say("Days a year"), ",.0f"),
    "annual_energy_kwh": Column(say("Energy in those days"), ",.0f", suffix="kWh"),
    "min_pressure_m": Column(say("Lowest pressure"), ",.1f", "pressure"),
}
_ITEM = Column(say("Item"))
_BOUGHT = {
    "scenario": SCENARIO,
    "item": _ITEM,
    "unit_cost": Column(say("Unit cost"), ",.0f"),
    "units": Column(say("Units bought"), ",.0f"),
    "cost": Column(say("Cost"), ",.0f"),
    "life_years": Column(say("Life in years"), ",.0f"),
    "annual_maintenance": Column(say("Upkeep a year"), ",.0f"),
}
_KINDS = {"energy": say("energy"), "demand": say("demand"), "reactive": say("reactive")}
_MONTHS = (
    *(say("Jan"), say("Feb"), say("Mar"), say("Apr"), say("May"), say("Jun")),
    *(say("Jul"), say("Aug"), say("Sep"), say("Oct"), say("Nov"), say("Dec")),
)


def terms_text(row: dict[str, Any]) -> str:
    """Write a meter's tariff and contracted demand."""
    parts = [row["tariff"]]
    for key, suffix in (("contracted_kw", " kW"), ("contracted_kva", " kVA")):
        if sizes := row.get(key):
            parts.append(joined("/", (figure(x, ",g") for x in sizes.values())) + suffix)
    return joined(", ", parts)


def year_of_bills(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate a year's bill for each meter of each case."""
    rows = [x | named_row(y) | {"terms": terms_text(x)} for y in outcomes for x in bills.meters(y)]
    names = {"meter": METER, "terms": Column(say("Terms"))}
    names = {key: x for key, x in names.items() if len({row[key] for row in rows}) > 1}
    columns = {"name": SCENARIO, **names, **CHARGES}
    return table(say("The year's bill"), columns, rows, zeros=False, grouped=True)


def periods(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate the typical periods that make up each case's year."""
    each = comparison_document.case_rows(outcomes, comparison_document.periods)
    rows = [x | {"status": STATUS[x["status"]]} for x in each]
    several = any(x.periods for x in outcomes)
    return table(say("By period"), _PERIODS, rows * several, zeros=False, grouped=True)


def life(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate each case's figures over the life of the project."""
    return table(
        say("Over the life"), _LIFE, (row_of(x) for x in outcomes if x.life_cycle), zeros=False
    )


def make_up(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate each item's present value against the baseline. The items add up to the NPV."""
    rows = [
        row_of(x) | {key: round(discount(y, worth.rate).sum()) for key, y in worth.saved.items()}
        for x in outcomes[1:]
        if (worth := x.life_cycle)
    ]
    items = {key: Column(x, ",.0f") for key, x in finance.ITEMS.items()}
    columns = {"name": SCENARIO, **items, "npv": NPV}
    return table(say("What the NPV is made of"), columns, rows, zeros=False)


def by_year(outcome: CaseResult) -> list[Table]:
    """Tabulate a scenario's cash flow in each year, item by item."""
    amounts = finance.ITEMS | {
        "cash_flow": say("Cash flow"),
        "discounted_cash_flow": say("Discounted cash flow"),
        "discounted_balance": say("Discounted balance"),
    }
    columns = {
        "year": Column(say("Year"), ".0f"),
        **{k: Column(x, ",.0f") for k, x in amounts.items()},
    }
    rows = [{key: round(x) for key, x in row.items()} for row in finance.cash_flow(outcome)]
    title = say("Year by year: {name}", name=outcome.case.name)
    note = say("Each amount is against the baseline. The workbook has every scenario's years.")
    return table(title, columns, rows, zeros=False, note=note)


def increments(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate what each scenario adds to the one that it names in `over`."""
    columns = {"scenario": SCENARIO, "over": Column(say("Against")), "investment": INVESTMENT}
    columns |= {"annual_saving": SAVING, "npv": NPV, "irr": IRR}
    rows: list[dict[str, Any]] = [
        finance.increment(x.increment) | {"scenario": x.case.name} for x in outcomes if x.increment
    ]
    return table(say("Increment"), columns, (x | {"irr": irr_text(x["irrs"])} for x in rows))


def purchases(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate the items that are bought, unless each investment is one sum."""
    items = comparison_document.case_rows(outcomes, finance.investment_items)
    rows = [x | {"units": x["count"] + x["standby"]} for x in items]
    itemised = any(x["item"] != "investment" for x in rows)
    return table(say("What is bought"), _BOUGHT, rows * itemised, zeros=False, grouped=True)


def risk(outcomes: Sequence[CaseResult]) -> list[Table]:
    """Tabulate the spread of each NPV over the draws."""
    rows = [
        row_of(x) | doubt for x in outcomes if x.life_cycle and (doubt := finance.uncertainty(x))
    ]
    if not rows:
        return []
    if all(x["chance_serves"] == 1 for x in rows):
        rows = [x | {"chance_serves": None} for x in rows]
    title = say("In {draws:,} draws", draws=rows[0]["draws"])
    return table(title, _RISK, rows, note=grown_note(outcomes))


def tornado(outcome: CaseResult) -> list[Table]:
    """Tabulate the NPV at each end of each uncertain input's range."""
    columns = {
        "input": Column(say("Input")),
        "low": Column(say("Low value"), "g"),
        "high": Column(say("High value"), "g"),
        "npv_low": Column(say("NPV at low"), ",.0f"),
        "npv_high": Column(say("NPV at high"), ",.0f"),
    }
    rows = (
        x
        | {end: input_text(x["input"], x[end]) for end in ("low", "high")}
        | {"input": input_name(x["input"])}
        for x in finance.tornado(outcome)
    )
    return table(say("What moves the NPV of {name}", name=outcome.case.name), columns, rows)


def monthly_bills(outcome: CaseResult) -> Iterator[Table]:
    """Tabulate a case's itemised bills, four months to a table."""
    for meter, found in outcome.bill.meters.items() if outcome.bill else ():
        rows = [{"item": label, **dict(zip(_MONTHS, x, strict=True))} for label, x in _lines(found)]
        title = say(
            "{name}: meter {meter}, tariff {tariff}",
            name=outcome.case.name,
            meter=meter,
            tariff=found.tariff.name,
        )
        for first in range(0, 12, 4):
            months: dict[str, Column] = {x: Column(x, ",.2f") for x in _MONTHS[first : first + 4]}
            yield from table(title, {"item": _ITEM, **months}, rows)


def _lines(found: MonthlyBills) -> Iterator[tuple[str, list[str]]]:
    total = found.cost()
    for line in found.lines:
        label = _KINDS[line.kind] + ", " + line.name if line.kind in _KINDS else line.name
        if line.quantity is not None:
            yield label + ": " + (line.unit or ""), [figure(x, ",.1f") for x in line.quantity]
            label = "  " + say("cost")
        yield label, [figure(x, ",.2f") for x in line.cost]
    yield _TOTAL.label, [figure(x, ",.2f") for x in total]
    each = map(value, per_m3(total, found.usage.volume_m3))
    yield _PER_VOLUME.label, [_PER_VOLUME.cell(x) for x in each]
