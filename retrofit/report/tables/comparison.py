"""The pumps of an audit, and the scenarios side by side."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from retrofit.core.findings import Finding
from retrofit.core.phrases import joined, say, unit
from retrofit.network.analysis.control_performance import control_performance
from retrofit.report.documents import comparison_document
from retrofit.report.documents.totals import extremes, pump_totals
from retrofit.report.tables.table import (
    SCENARIO,
    SEVERITY,
    STATUS,
    Column,
    Columns,
    Notes,
    Row,
    Table,
    figure,
    levels,
    notes,
    table,
    tagged,
)
from retrofit.study.comparison.compare import BANDED, best_first
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import summary
from retrofit.study.run.runner import Comparison

ENERGY = Column(say("Energy"), ",.0f", suffix=say("kWh/year"))
BILL = Column(say("Bill a year"), ",.0f")
SAVING = Column(say("Saving a year"), ",.0f")
INVESTMENT = Column(say("Investment"), ",.0f")
NPV = Column(say("NPV"), ",.0f")
IRR = Column(say("IRR"), ".1%")
STATE = Column(say("Status"))
HOURS_RUNNING = Column(say("Hours running"), ",.1f")
VOLUME = Column(say("Volume"), ",.0f", "volume")
_PUMPS = {
    "pump": Column(say("Pump")),
    "hours_running": HOURS_RUNNING,
    "starts": Column(say("Starts"), ",.0f"),
    "volume_m3": VOLUME,
    "energy_kwh": Column(ENERGY.label, ",.1f", suffix="kWh"),
    "kwh_per_m3": Column(say("kWh per {volume}", volume=unit("per_volume")), ",.3f", "per_volume"),
    "wire_to_water_efficiency": Column(say("Efficiency"), ".1%"),
    "max_kw": Column(say("Highest power"), ",.1f", suffix="kW"),
    "energy_cost": Column(say("Cost"), ",.2f"),
}
_LEADERS = 6
_DETAILS = ("demand_reduction_kw", "simple_payback_years")
_RANKING = {
    "rank": SCENARIO,
    "annual_saving": SAVING,
    "demand_reduction_kw": Column(say("Peak cut"), ",.1f", suffix="kW"),
    "upkeep": Column(say("Added upkeep"), ",.0f"),
    "investment": INVESTMENT,
    "grant": Column(say("Grant"), ",.0f"),
    "simple_payback_years": Column(say("Simple payback"), ",.1f"),
    "npv": NPV,
    "irr": IRR,
    "discounted_payback_years": Column(say("Discounted payback"), ",.1f"),
}


def in_order(comparison: Comparison) -> list[CaseResult]:
    """List the baseline, and then the scenarios from best to worst."""
    baseline, *scenarios = comparison.outcomes
    return [baseline, *best_first(scenarios)]


def row_of(outcome: CaseResult) -> dict[str, Any]:
    """Return a case's result keys, with its name for a table."""
    return summary(outcome) | named_row(outcome)


def named_row(outcome: CaseResult) -> dict[str, Any]:
    """Return a case's name, tagged so that its figures are not taken for a sound rival's."""
    return {"scenario": outcome.case.name, "name": tagged(_name(outcome), [_unfit(outcome)])}


def _unfit(outcome: CaseResult) -> str:
    if outcome.status != "ok":
        return STATUS[outcome.status]
    return say("ruled out") * (not outcome.recommendable)


def terms(comparison: Comparison) -> list[str]:
    """List the period, the currency and the rates that all the figures rest on."""
    said: list[str] = []
    if steps := comparison.outcomes[0].steps:
        hours = figure(round(steps.length_s.sum() / 3600, 2), "g")
        logged = comparison.source.log
        said.append(say("{hours} h logged" if logged else "{hours} h simulated", hours=hours))
    if comparison.outcomes[0].settled:
        days = max(x.settled.days for x in comparison.outcomes if x.settled)
        said.append(say("the year from {days:,} days", days=days))
    if comparison.currency:
        said.append(say("money in {currency}", currency=comparison.currency))
    if economics := comparison.economics:
        rate, stated = economics.rate * 100, comparison.settings.stated["economics"]
        said.append(say("{life} years at {rate:g} %", life=economics.life, rate=rate))
        rates = {
            say("nominal, with inflation"): economics.inflation if economics.nominal else None,
            say("electricity"): economics.escalation if "energy_escalation" in stated else None,
            say("water demand"): economics.demand_growth or None,
        }
        said += [
            say("{what} {rate:+g} % a year", what=name, rate=x * 100)
            for name, x in rates.items()
            if x is not None
        ]
    return said


def pumps(outcome: CaseResult) -> list[Table]:
    """Tabulate each pump's totals over the period, with a note on the year."""
    if not outcome.bill:
        return []
    row = summary(outcome)
    note = say("Peak demand {peak:,.1f} kW.", peak=row["peak_kw"])
    if pressure := levels(row["min_pressure_m"], row["max_pressure_m"]):
        note += " " + say(
            "Customers' pressure: {range} {unit}.", range=pressure, unit=unit("pressure")
        )
    note += "\n" + say(
        "A year of this: {annual_energy_kwh:,.0f} kWh, costing {annual_cost:,.2f}, of which "
        "{annual_demand_cost:,.2f} is for demand."
        if outcome.bill.priced
        else "A year of this: {annual_energy_kwh:,.0f} kWh.",
        **row,
    )
    rows = [*pump_totals(outcome), {**row, "pump": say("All pumps")}]
    return table(say("Over the period"), _PUMPS, rows, note=note)


def overview(comparison: Comparison) -> list[Table]:
    """Tabulate each case's status, energy, peak, pressure and bill."""
    columns = {
        "name": SCENARIO,
        "status": STATE,
        "annual_energy_kwh": ENERGY,
        "peak_kw": Column(say("Peak"), ",.1f", suffix="kW"),
        "pressure": Column(say("Pressure"), ",.1f", "pressure"),
        "head": Column(say("Head"), ",.1f", "head"),
        "annual_cost": BILL,
    }
    rows = []
    for x in in_order(comparison):
        row = row_of(x)
        row.update(name=_name(x), status=STATUS[x.status])
        row["pressure"] = levels(row["min_pressure_m"], row["max_pressure_m"])
        row["head"] = levels(*extremes(x.log_duty.head), "head") if x.log_duty else None
        row["annual_energy_kwh"] = figure(row["annual_energy_kwh"])
        rows.append(row)
    return table(say("Energy and service"), columns, rows)


def _name(outcome: CaseResult) -> str:
    growth = outcome.case.network_changes.demand_growth
    grown = say("demand {growth:+.0%}", growth=growth) * bool(growth)
    return tagged(outcome.case.name, [say("estimate") * outcome.estimated, grown])


def ranking(comparison: Comparison) -> list[Table]:
    """Tabulate every scenario's saving and appraisal, best first."""
    scenarios = in_order(comparison)[1:]
    if all(x.annual_saving is None for x in scenarios):
        return []
    return _ranking(comparison, scenarios, _RANKING, grown_note(scenarios))


def leaders(comparison: Comparison, note: str = "") -> list[Table]:
    """Tabulate the head of the ranking in its main columns, or by energy if there are no prices."""
    scenarios, leader = in_order(comparison)[1:], comparison.decision.leader
    shown = [x for i, x in enumerate(scenarios) if i < _LEADERS or x is leader]
    columns = {key: x for key, x in _RANKING.items() if key not in _DETAILS}
    if all(x.annual_saving is None for x in shown):
        columns = {"rank": SCENARIO, "annual_energy_kwh": ENERGY, "investment": INVESTMENT}
    more = say("These lead the {count:,} scenarios.", count=len(scenarios))
    return _ranking(comparison, shown, columns, note, more * (len(shown) < len(scenarios)))


def _ranking(
    comparison: Comparison, shown: Sequence[CaseResult], columns: Columns, *said: str
) -> list[Table]:
    baseline, *scenarios = in_order(comparison)
    decision, ranks = comparison.decision, {x.case.name: i for i, x in enumerate(scenarios, 1)}
    tied = {x.case.name for x in (decision.leader, *decision.tied) if x and decision.tied}
    rows = [_ranked(ranks[x.case.name], x, baseline, tied=x.case.name in tied) for x in shown]
    unpriced = any(x["investment"] is None and x["npv"] is not None for x in rows)
    banded = any(half_width(summary(x), "annual_saving") for x in shown)
    told = (
        *said,
        say("Each ± is what the simulation alone leaves open, at 95 %.") * banded,
        say("Where no investment is given, the NPV takes it as zero.") * unpriced,
    )
    return table(say("Ranked"), columns, rows, note=joined(" ", filter(None, told)))


def half_width(row: Row, key: str) -> str:
    """Write the half-width of a saving's or an NPV's band after a "±", unless it rounds to 0."""
    half = 0.0 if row[f"{key}_high"] is None else row[f"{key}_high"] - row[key]
    return ("± " + figure(half)) * (half >= 0.5)


def grown_note(outcomes: Sequence[CaseResult]) -> str:
    """Explain stress cases, if there is one among these cases."""
    text = say(
        "A scenario with another demand is set against today's stations at that demand. It "
        "is a stress case, and has no rank."
    )
    return text * any(x.case.network_changes.demand_growth for x in outcomes)


def more_upkeep(outcome: CaseResult, baseline: CaseResult) -> float:
    """Return the yearly upkeep that a scenario adds."""
    return outcome.case.costs.upkeep - baseline.case.costs.upkeep


def _ranked(rank: int, outcome: CaseResult, baseline: CaseResult, *, tied: bool) -> dict[str, Any]:
    row, name = row_of(outcome), _name(outcome)
    row.update(grant=row["grant"] or None, upkeep=more_upkeep(outcome, baseline) or None)
    if _unfit(outcome):
        name = row["name"]
    elif not outcome.is_stress_case:
        outgrown = say("outgrown in year {year}", year=outcome.outgrown_in)
        name = tagged(f"{rank}. " + name, [outgrown * bool(outcome.outgrown_in), say("tie") * tied])
    simple, discounted = paybacks(row)
    for key in (x for x in BANDED if half_width(row, x)):
        row[key] = figure(row[key]) + " " + half_width(row, key)
    row.update(rank=name, simple_payback_years=simple, discounted_payback_years=discounted)
    return row | {"irr": irr_text(outcome.appraisal.irrs) if outcome.appraisal else None}


def paybacks(row: dict[str, Any]) -> tuple[str | None, str | None]:
    """Write a row's simple and discounted payback in words."""

    def years(key: str, known: bool) -> str | None:
        if row[key] is None:
            return say("never") if known else None
        return say("{years:,.1f} y", years=row[key])

    if row["investment"] is None:
        return None, None
    simple = years("simple_payback_years", row["annual_saving"] is not None)
    return simple, years("discounted_payback_years", row["npv"] is not None)


def irr_text(irrs: Sequence[float]) -> str:
    """Write the rates of return, of which a cash flow may have none or several."""
    return joined(" " + say("or") + " ", (figure(x, ",.1%") for x in irrs)) or say("none")


def remarks(outcome: CaseResult, title: str, shown: Collection[Finding] = ()) -> list[Notes]:
    """Say how each setpoint was held, and then list the findings that are not yet `shown`."""
    found = ((SEVERITY[x.severity], x.message) for x in outcome.findings if x not in shown)
    return notes(title, [*_setpoints(outcome), *found])


def _setpoints(outcome: CaseResult) -> Iterator[tuple[str, str]]:
    if (run := outcome.steps) is None:
        return
    totals = {row["pump"]: row for row in pump_totals(outcome)}
    for held, x in zip(run.held, comparison_document.setpoints(outcome), strict=False):
        if x["min_speed"] is None:
            continue
        speeds = say("{low:.1%} to {high:.1%} speed", low=x["min_speed"], high=x["max_speed"])
        if low := x["min_frequency_hz"]:
            hertz = say("{low:.1f} to {high:.1f}", low=low, high=x["max_frequency_hz"])
            speeds += " (" + hertz + " Hz)"
        text = say(
            "Station {station}, set to {target}, runs at {speeds}, with {hours:.1f} h at a limit. "
            "The worst miss is {miss}.",
            station=x["station"],
            target=held.hold.target,
            speeds=speeds,
            hours=x["hours_at_min_speed"] + x["hours_at_max_speed"],
            miss=held.hold.quantity.format(
                abs(control_performance(run, held).worst_miss or 0.0), ",.3f"
            ),
        )
        yield say("setpoint"), text
        if len(held.hold.pumps) > 1:
            rows = (totals[pump] for pump in held.hold.pumps)
            uses = (say("{pump} {hours_running:,.1f} h, starts: {starts}", **y) for y in rows)
            yield say("staging"), joined("; ", uses) + "."
