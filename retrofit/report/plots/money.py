"""Plots of the bills, the energy balance, the cash flows and the uncertainty of each NPV."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from retrofit.billing.charges.base import KINDS, Kind
from retrofit.core.arrays import Array
from retrofit.core.phrases import amount, capital, joined, say
from retrofit.core.units import DAY, HOUR, WATER_WEIGHT
from retrofit.equipment.pump import PumpModel
from retrofit.report.documents.finance import input_name, input_text
from retrofit.report.plots.canvas import NoDataError, Plot, text_width
from retrofit.report.plots.styles import (
    EARTH,
    INK,
    LIMIT,
    RAMP,
    Style,
    scenario_colour,
    scenario_line,
)
from retrofit.report.plots.time_axis import MONTHS, solved_cases
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

Part = tuple[str, str, Array]  # its name, its colour, and its size in each bar

# A kind with more items than colours is drawn as one.
_KINDS: dict[Kind, tuple[str, tuple[str, ...]]] = {
    "energy": (say("Energy"), RAMP),
    "demand": (say("Demand"), EARTH),
    "reactive": (say("Reactive"), (INK,)),
    "fixed": (say("Fixed"), ("#A6A6A6",)),
    "tax": (say("Tax"), ("#E0E0E0",)),
}
_USES = {
    "drive_loss_kwh": (say("lost in drives"), RAMP[0]),
    "motor_loss_kwh": (say("lost in motors"), RAMP[1]),
    "pump_loss_kwh": (say("lost in pumps"), RAMP[2]),
    "pipe_loss_kwh": (say("lost in pipes"), EARTH[0]),
    "valve_loss_kwh": (say("lost in valves"), EARTH[1]),
    "leaked_kwh": (say("lost with leakage"), EARTH[2]),
    "excess_pressure_kwh": (say("delivered above the minimum pressure"), EARTH[3]),
    "stored_kwh": (say("stored in tanks and reservoirs"), "#A6A6A6"),
    "delivered_kwh": (say("delivered to customers"), "#E0E0E0"),
    "water_kwh": (say("given to the water"), "#E0E0E0"),
}
_NARROWEST = 380  # points, of an Axes beside long names


def _draw_stacked_bars(
    plot: Plot, bars: Sequence[tuple[int, CaseResult]], parts: Sequence[Part]
) -> None:
    """Draw a stacked bar for each case. Negative parts go to the left of zero."""
    axes, sizes = plot.axes, np.array([x[2] for x in parts])
    ends = sizes.clip(0).sum(axis=0)
    low, high = sizes.clip(max=0).sum(axis=0).min(), max(ends.max(), 1e-9)
    spec = ",.0f" if high > 200 else ",.2f"
    right, left, rows = np.zeros(len(bars)), np.zeros(len(bars)), np.arange(len(bars))
    for name, colour, size in parts:
        start, ink = np.where(size < 0, left, right), "white" if sum(to_rgb(colour)) < 1.6 else INK
        style: Style = {"facecolor": colour, "edgecolor": "white", "linewidth": 0.4}
        axes.barh(rows, size, 0.66, start, label=plot.localise(name), **style)
        plot.key(Patch(**style), name)
        for row in range(len(bars)):
            text = plot.localise(amount(size[row], spec))
            if len(parts) > 1 and abs(size[row]) / (high - low) * _NARROWEST > text_width(text, 8):
                at = start[row] + size[row] / 2, row
                plot.write(text, at, ha="center", va="center", color=ink)
        right, left = right + size.clip(0), left + size.clip(max=0)
    totals = [plot.localise(amount(x, spec)) for x in sizes.sum(axis=0)]
    for row, total in enumerate(totals):
        plot.write(total, (ends[row], row), (5, 0), va="center", fontsize=9)
    room = (max(text_width(x, 9) for x in totals) + 8) / _NARROWEST
    axes.set_xlim(1.03 * low, high + room * (high - low))
    if low < 0:
        axes.axvline(0, color=INK, linewidth=0.8)
    plot.rows([plot.name(i, x, 30) for i, x in bars], 0.36 if len(bars) < 10 else 0.26)


def priced_cases(comparison: Comparison) -> list[tuple[int, CaseResult]]:
    """List the cases that have a priced bill, each with its place in the study."""
    if not (found := [(i, x) for i, x in solved_cases(comparison) if x.bill and x.bill.priced]):
        raise NoDataError("Energy has no price, so there is no bill. Add a [tariff].")
    return found


def bill(plot: Plot, comparison: Comparison) -> None:
    """Plot each case's yearly bill, by its charges."""
    bars, parts = priced_cases(comparison), list[Part]()
    items: dict[Kind, dict[str, Array]] = {kind: {} for kind in KINDS}
    for row, (_, outcome) in enumerate(bars):
        assert outcome.bill
        for line in (x for meter in outcome.bill.meters.values() for x in meter.lines):
            if cost := line.cost.sum():
                items[line.kind].setdefault(line.name, np.zeros(len(bars)))[row] += cost
    for kind, own in items.items():
        label, colours = _KINDS[kind]
        if 1 < len(own) <= len(colours):
            names = [joined(": ", (label, plot.localise(x, 28))) for x in own]
            parts += zip(names, colours, own.values(), strict=False)
        elif own:
            colour = colours[1] if len(colours) > 1 else colours[0]
            parts.append((label, colour, np.sum(list(own.values()), axis=0)))
    if not parts:
        raise NoDataError("Every bill is zero. Give the [tariff] its prices.")
    _draw_stacked_bars(plot, bars, parts)
    plot.label("x", plot.money(say("The year's bill"), comparison.currency))


def _energy_uses(outcome: CaseResult) -> Mapping[str, float]:
    """Return where a case's energy goes, in kWh over the period."""
    if balance := outcome.energy:
        uses = {key: getattr(balance, key, None) or 0.0 for key in _USES}
        return uses | {"delivered_kwh": balance.delivered_kwh - uses["excess_pressure_kwh"]}
    operations, units = outcome.operations.values(), outcome.pump_units.values()
    if not (outcome.log_duty and units and all(isinstance(x.pump, PumpModel) for x in units)):
        return {}
    hours = outcome.log_duty.length_s / HOUR
    powers = ((x.input_kw, x.motor_kw, x.shaft_kw, x.water_kw * x.duty.running) for x in operations)
    bought, terminals, shaft, water = np.sum(
        [[np.where(np.isnan(kw), 0.0, kw) @ hours for kw in own] for own in powers], axis=0
    )
    valve = 0.0
    if day := outcome.pipeline_duty:
        weight = WATER_WEIGHT * next(iter(operations)).duty.specific_gravity
        valve = weight * float(
            np.dot([x.flow * x.throttle_head if x else 0 for x in day.points], hours)
        )
    return {
        "drive_loss_kwh": bought - terminals,
        "motor_loss_kwh": terminals - shaft,
        "pump_loss_kwh": shaft - water,
        "valve_loss_kwh": valve,
        "water_kwh": water - valve,
    }


def energy(plot: Plot, comparison: Comparison) -> None:
    """Plot where each case's energy goes in a mean day."""
    found = [
        (i, x, uses) for i, x in solved_cases(comparison) if any((uses := _energy_uses(x)).values())
    ]
    if not found:
        raise NoDataError("Where the energy goes is not known. Name the station's `pump`.")
    days = np.array([x.steps.length_s.sum() / DAY for _, x, _ in found if x.steps])
    sizes = {key: np.array([x.get(key, 0.0) for *_, x in found]) / days for key in _USES}
    least = 1e-5 * max(np.abs(x).max() for x in sizes.values())
    parts = [(*_USES[key], x) for key, x in sizes.items() if np.abs(x).max() > least]
    _draw_stacked_bars(plot, [(i, x) for i, x, _ in found], parts)
    if any(x.energy and abs(x.energy.sources_kwh) > 0.005 * x.energy_kwh for _, x, _ in found):
        bought = np.array([x.energy_kwh for _, x, _ in found]) / days
        marks = plot.axes.plot(bought, np.arange(len(found)) - 0.42, "v", color=INK, markersize=5)
        plot.key(marks, say("bought"))
        plot.notes.append(say("What was not bought comes from the height of the sources."))
    if (sizes["stored_kwh"] < -100 * least).any():
        plot.notes.append(say("Left of zero is what tanks gave up; the totals are net of it."))
    if any(
        unit.motor is None and x.pump_kwh[name]
        for _, x, _ in found
        for name, unit in x.pump_units.items()
    ):
        plot.notes.append(say("A motor that the study does not name has no loss of its own."))
    plot.label("x", say("Energy (kWh a day)"))


_NO_NPV = "Add [economics], a [tariff] and a scenario with an `investment`."


def _line(place: int, outcome: CaseResult, comparison: Comparison) -> Style:
    """Return a case's line style. One that cannot be recommended is thin, however well it pays."""
    style = scenario_line(place, len(comparison.outcomes)) | {"marker": "o", "markersize": 3.5}
    if place and not (outcome.status == "ok" and outcome.recommendable):
        return style | {"marker": "x", "markersize": 5, "linewidth": 0.9}
    return style


def cash_flow(plot: Plot, comparison: Comparison) -> None:
    """Plot each scenario's cumulative discounted cash flow."""
    found = [(i, x, x.appraisal) for i, x in enumerate(comparison.outcomes) if i and x.appraisal]
    if not found:
        raise NoDataError(f"No scenario has a cash flow. {_NO_NPV}")
    for place, outcome, appraisal in found:
        balance, style = appraisal.discounted_flows.cumsum(), _line(place, outcome, comparison)
        line = plot.axes.plot(balance, markevery=len(balance) // 32 + 1, **style)
        plot.key(line, plot.name(place, outcome))
    plot.axes.axhline(0, color=INK, linewidth=0.9, zorder=1.5)
    plot.label("x", say("Year"))
    plot.axes.xaxis.set_major_locator(MaxNLocator(15, steps=[1, 2, 5, 10], integer=True))
    plot.axes.margins(x=0.01)
    plot.label("y", plot.money(say("Discounted balance"), comparison.currency), ticks=7)


def _monthly_costs(outcome: CaseResult) -> Array:
    assert outcome.bill
    return np.asarray(np.sum([x.cost() for x in outcome.bill.meters.values()], axis=0))


def has_seasonal_bills(comparison: Comparison) -> bool:
    """Tell whether the monthly bills vary by more than the lengths of the months explain."""
    for outcome in (x for x in comparison.outcomes if x.bill and x.bill.priced):
        assert outcome.bill
        days, costs = next(iter(outcome.bill.meters.values())).usage.days, _monthly_costs(outcome)
        slope = np.clip(np.polyfit(days, costs, 1)[0], 0, abs(costs.sum()) / days.sum())
        if np.ptp(costs - slope * days) > 0.02 * np.abs(costs).mean():
            return True
    return False


def monthly_bills(plot: Plot, comparison: Comparison) -> None:
    """Plot each case's bill in each month."""
    for place, outcome in priced_cases(comparison):
        line = plot.axes.plot(
            range(1, 13), _monthly_costs(outcome), **_line(place, outcome, comparison)
        )
        plot.key(line, plot.name(place, outcome))
    plot.axes.set_xticks(range(1, 13), [plot.localise(x) for x in MONTHS])
    plot.label("y", plot.money(say("The month's bill"), comparison.currency))
    low, high = plot.axes.dataLim.intervaly
    plot.axes.set_ylim(min(0, 1.07 * low), 1.07 * max(high, 0) or 1)


def uncertainty(plot: Plot, comparison: Comparison) -> None:
    """Plot the chance that each scenario's NPV is at least each amount."""
    found = [(i, x, x.risk) for i, x in enumerate(comparison.outcomes) if i and x.risk]
    if not found:
        raise NoDataError("No NPV was put in doubt. Add [uncertainty] to a study with scenarios.")
    shares = np.linspace(0, 1, 201)
    for place, outcome, risk in found:
        style = _line(place, outcome, comparison)
        style |= {"markevery": 16} if style["marker"] == "x" else {"marker": ""}
        npvs = np.quantile(risk.npvs, shares)
        # Each line reaches zero, where its chance of paying is read.
        reached = [min(npvs[0], 0), *npvs, max(npvs[-1], 0)]
        line = plot.axes.plot(reached, [100, *(100 * (1 - shares)), 0], **style)
        plot.key(line, plot.name(place, outcome))
    plot.axes.axvline(0, **LIMIT)
    plot.label("x", plot.money(say("NPV"), comparison.currency))
    plot.label("y", say("Chance of at least this NPV (%)"))
    plot.axes.set_ylim(-2, 102)


def tornado(plot: Plot, comparison: Comparison, place: int) -> None:
    """Plot one scenario's NPV with each uncertain input at the ends of its range."""
    outcome = comparison.outcomes[place]
    if not (outcome.risk and outcome.risk.tornado and outcome.appraisal):
        raise NoDataError(
            f'"{outcome.case.name}" has no tornado. It needs [uncertainty], and a scenario that '
            "has an NPV."
        )
    bars, npv, colour = outcome.risk.tornado, outcome.appraisal.npv, scenario_colour(place)
    ends: tuple[tuple[list[float], str, float, Style], ...] = (
        ([x.npv_low for x in bars], say("at its low value"), -0.17, {"facecolor": "white"}),
        ([x.npv_high for x in bars], say("at its high value"), 0.17, {"facecolor": colour}),
    )
    for npvs, label, shift, style in ends:
        style |= {"edgecolor": colour, "linewidth": 1}
        plot.axes.barh(np.arange(len(bars)) + shift, np.subtract(npvs, npv), 0.32, npv, **style)
        plot.key(Patch(**style), label)
    plot.axes.use_sticky_edges = False
    label = say("NPV as studied: {npv:z,.0f}", npv=npv)
    plot.key(plot.axes.axvline(npv, color=INK, linewidth=1), label)
    plot.key(plot.axes.axvline(0, **LIMIT), say("break-even"))
    names = []
    for bar in bars:
        low, high = input_text(bar.input, bar.low), input_text(bar.input, bar.high)
        ends_text = say("{low} to {high}", low=low, high=high)
        names.append(capital(input_name(bar.input)) + ", " + ends_text)
    plot.rows(names, 0.38)
    plot.label("x", plot.money(say("NPV"), comparison.currency), ticks=5)
