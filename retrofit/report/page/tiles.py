"""The few figures of the first screen."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from retrofit.core.phrases import joined, say, unit
from retrofit.report.tables.comparison import half_width, irr_text, more_upkeep, paybacks
from retrofit.report.tables.table import Column, figure, levels
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import summary
from retrofit.study.run.runner import Comparison


@dataclass(frozen=True)
class Tile:
    """One large figure, with its label, its unit and a note."""

    label: str
    figure: str
    unit: str = ""
    note: str = ""


def case_for(comparison: Comparison, outcome: CaseResult) -> Iterator[Tile]:
    """Yield the figures of a scenario's investment case."""
    row, currency = summary(outcome), comparison.currency or ""
    today, economics = comparison.outcomes[0].bill, comparison.economics
    kwh = today.annual_energy_kwh - row["annual_energy_kwh"] if today else None
    if outcome.case.network_changes.demand_growth or not outcome.savings:
        kwh = None  # its baseline is another

    def band(key: str) -> str:
        return joined(" ", filter(None, [half_width(row, key), currency]))

    if row["investment"] is None:
        yield Tile(say("Investment"), say("not given"))
    else:
        note: str = say("before a grant of {grant:,.0f}", **row) if row["grant"] else ""
        if not note and (even := row["break_even_investment"] or 0) > 0:
            note = say("breaks even at {money:,.0f}", money=even)
        yield Tile(say("Investment"), figure(row["investment"]), currency, note)
    if row["annual_saving"] is not None:
        note = ""
        if kwh is not None:
            note = say("{kwh:z,.0f} kWh less" if kwh >= 0 else "{kwh:z,.0f} kWh more", kwh=abs(kwh))
        if upkeep := more_upkeep(outcome, comparison.outcomes[0]):
            note = say("upkeep changes by {money:+,.0f}", money=upkeep)
        yield Tile(say("Saving a year"), figure(row["annual_saving"]), band("annual_saving"), note)
    elif kwh is not None:
        yield Tile(say("Energy saved a year"), figure(kwh), "kWh")
    simple, discounted = paybacks(row)
    if economics and outcome.appraisal:
        note = say("{life} years at {rate:g} %", life=economics.life, rate=100 * economics.rate)
        if outcome.risk:
            note = say("90 % of draws: {npv_p05:z,.0f} to {npv_p95:z,.0f}", **row)
        yield Tile(say("NPV"), figure(row["npv"]), band("npv"), note)
        if row["investment"] is None:
            return
        hurdle = say("against {rate:g} %", rate=100 * economics.rate)
        yield Tile(say("IRR"), irr_text(outcome.appraisal.irrs), note=hurdle * bool(row["irr"]))
        undiscounted = say("simple: {years}", years=simple) if simple else ""
        yield Tile(say("Discounted payback"), discounted or "-", note=undiscounted)
    elif simple:
        yield Tile(say("Simple payback"), simple)


def running(comparison: Comparison, outcome: CaseResult) -> list[Tile]:
    """Return the figures of a system as it runs today."""
    assert outcome.bill
    row = summary(outcome)
    tiles = [Tile(say("Energy a year"), figure(row["annual_energy_kwh"]), "kWh")]
    if outcome.bill.priced:
        tiles.append(
            Tile(say("Bill a year"), figure(row["annual_cost"]), comparison.currency or "")
        )
    tiles.append(Tile(say("Peak"), figure(row["peak_kw"], ",.1f"), "kW", say("over 15 minutes")))
    if row["volume_m3"] > 1e-3:
        each = figure(row["energy_kwh"] / row["volume_m3"], ",.3f", "per_volume")
        tiles.append(Tile(say("Specific energy"), each, "kWh/" + unit("per_volume")))
    if pressure := levels(row["min_pressure_m"], row["max_pressure_m"]):
        tiles.append(Tile(say("Customers' pressure"), pressure, unit("pressure")))
    return tiles


def at_the_point(data: dict[str, Any]) -> list[Tile]:
    """Return the figures of a design's operating point."""
    columns = {
        "input_kw": Column(say("Input power"), "sig", suffix="kW"),
        "pump_efficiency": Column(say("Pump efficiency"), ".1%"),
        "npsh_margin_m": Column(say("NPSH margin"), ",.2f", "head"),
        "annual_energy_kwh": Column(say("Energy a year"), ",.0f", suffix="kWh"),
        "annual_cost": Column(say("Bill a year"), "money", suffix=data["currency"] or ""),
    }
    known = ((x, data[key]) for key, x in columns.items() if data[key] is not None)
    return [Tile(x.label, x.cell(value), x.unit) for x, value in known]
