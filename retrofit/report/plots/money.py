"""Plots of the cash flows, the monthly bills, and the doubt in each NPV."""

import numpy as np
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from retrofit.core.arrays import Array
from retrofit.core.phrases import capital, say
from retrofit.report.documents.uncertain import input_name, input_text
from retrofit.report.plots.bars import priced
from retrofit.report.plots.canvas import (
    INK,
    LIMIT,
    NoDataError,
    Plot,
    Style,
    scenario_colour,
    scenario_line,
)
from retrofit.report.plots.clock import MONTHS
from retrofit.study.results.case_result import Outcome
from retrofit.study.run.runner import Comparison

_NO_NPV = "Add [economics], a [tariff] and a scenario with an `investment`."


def _line(place: int, outcome: Outcome, comparison: Comparison) -> Style:
    """One that cannot be recommended must not catch the eye, however well it pays."""
    style = scenario_line(place, len(comparison.outcomes)) | {"marker": "o", "markersize": 3.5}
    if place and not (outcome.status == "ok" and outcome.recommendable):
        return style | {"marker": "x", "markersize": 5, "linewidth": 0.9}
    return style


def cash_flow(plot: Plot, comparison: Comparison) -> None:
    found = [(i, x, x.appraisal) for i, x in enumerate(comparison.outcomes) if i and x.appraisal]
    if not found:
        raise NoDataError(f"No scenario has a cash flow. {_NO_NPV}")
    for place, outcome, appraisal in found:
        balance, style = appraisal.discounted.cumsum(), _line(place, outcome, comparison)
        line = plot.axes.plot(balance, markevery=len(balance) // 32 + 1, **style)
        plot.key(line, plot.name(place, outcome))
    plot.axes.axhline(0, color=INK, linewidth=0.9, zorder=1.5)
    plot.label("x", say("Year"))
    plot.axes.xaxis.set_major_locator(MaxNLocator(15, steps=[1, 2, 5, 10], integer=True))
    plot.axes.margins(x=0.01)
    plot.label("y", plot.money(say("Discounted balance"), comparison.currency), ticks=7)


def _monthly(outcome: Outcome) -> Array:
    assert outcome.bill
    return np.asarray(np.sum([x.cost() for x in outcome.bill.meters.values()], axis=0))


def seasonal(comparison: Comparison) -> bool:
    """Whether a month's bill is more than a charge for the month and one for each of its days."""
    for outcome in (x for x in comparison.outcomes if x.bill and x.bill.priced):
        assert outcome.bill
        days, costs = next(iter(outcome.bill.meters.values())).usage.days, _monthly(outcome)
        slope = np.clip(np.polyfit(days, costs, 1)[0], 0, abs(costs.sum()) / days.sum())
        if np.ptp(costs - slope * days) > 0.02 * np.abs(costs).mean():
            return True
    return False


def monthly_bills(plot: Plot, comparison: Comparison) -> None:
    for place, outcome in priced(comparison):
        line = plot.axes.plot(range(1, 13), _monthly(outcome), **_line(place, outcome, comparison))
        plot.key(line, plot.name(place, outcome))
    plot.axes.set_xticks(range(1, 13), [plot.said(x) for x in MONTHS])
    plot.label("y", plot.money(say("The month's bill"), comparison.currency))
    low, high = plot.axes.dataLim.intervaly
    plot.axes.set_ylim(min(0, 1.07 * low), 1.07 * max(high, 0) or 1)


def uncertainty(plot: Plot, comparison: Comparison) -> None:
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
    outcome = comparison.outcomes[place]
    if not (outcome.risk and outcome.risk.tornado and outcome.appraisal):
        raise NoDataError(
            f'"{outcome.case.name}" has no tornado. It needs [uncertainty], and a scenario that '
            "has an NPV."
        )
    bars, npv, colour = outcome.risk.tornado, outcome.appraisal.npv, scenario_colour(place)
    ends: tuple[tuple[list[float], str, float, Style], ...] = (
        (
            [x.npv_low for x in bars],
            say("at its low value"),
            -0.17,
            {"facecolor": "white"},
        ),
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
    plot.rows(
        [
            capital(input_name(x.input))
            + ", "
            + say(
                "{low} to {high}", low=input_text(x.input, x.low), high=input_text(x.input, x.high)
            )
            for x in bars
        ],
        0.38,
    )
    plot.label("x", plot.money(say("NPV"), comparison.currency), ticks=5)
