"""Plots of the bills and of the doubt in each NPV."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from retrofit.economics.calendar import MONTHS
from retrofit.report.plots.canvas import COLOURS, tidy, to_png
from retrofit.report.plots.day import style_of
from retrofit.report.uncertain import input_text
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison

_MONEY = "{x:,.0f}"


def _axes(title: str, height: float) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(9, height), layout="constrained")
    axes = figure.subplots()
    axes.set_title(textwrap.shorten(title, 80, placeholder="…"), loc="left", parse_math=False)
    tidy(axes)
    axes.set_axisbelow(True)
    return figure, axes


def _in_money(label: str, comparison: Comparison) -> str:
    return label + (f" ({comparison.currency[:20]})" if comparison.currency else "")


def bills_png(comparison: Comparison) -> bytes:
    figure, axes = _axes(comparison.title, 4.5)
    for i, outcome in enumerate(comparison.outcomes):
        if outcome.bill:
            total = np.sum([x.cost() for x in outcome.bill.meters.values()], axis=0)
            axes.plot(MONTHS, total, marker="o", markersize=4, **style_of(i, outcome))
    axes.set_ylabel(_in_money("The month's bill", comparison), parse_math=False)
    axes.set_ylim(min(0, axes.get_ylim()[0]), 1.05 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(StrMethodFormatter(_MONEY))
    return to_png(figure, axes.lines)


def npv_png(comparison: Comparison) -> bytes:
    figure, axes = _axes(comparison.title, 4.5)
    shares = np.linspace(0.002, 0.998, 250)
    for i, outcome in enumerate(comparison.outcomes):
        if i and outcome.risk:
            axes.plot(np.quantile(outcome.risk.npvs, shares), 1 - shares, **style_of(i, outcome))
    curves = list(axes.lines)
    axes.axvline(0, color="black", linewidth=1, linestyle=":")
    axes.set_xlabel(_in_money("NPV", comparison), parse_math=False)
    axes.set(ylabel="Chance of at least this NPV", ylim=(0, 1.02))
    axes.xaxis.set_major_formatter(StrMethodFormatter(_MONEY))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return to_png(figure, curves)


def tornado_png(comparison: Comparison, outcome: Outcome) -> bytes:
    assert outcome.risk
    assert outcome.appraisal
    bars, npv = outcome.risk.tornado[::-1], outcome.appraisal.npv
    figure, axes = _axes(f"What moves the NPV: {outcome.case.name}", 1.9 + 0.45 * len(bars))
    legend = []
    for end, colour, shift in (("low", COLOURS[0], 0.17), ("high", COLOURS[1], -0.17)):
        widths = [getattr(x, f"npv_{end}") - npv for x in bars]
        axes.barh(np.arange(len(bars)) + shift, widths, 0.34, npv, color=colour)
        legend.append(Patch(color=colour, label=f"at its {end} value"))
    labels = (
        f"{x.input.replace('_', ' ')}, {input_text(x.input, x.low)} to "
        f"{input_text(x.input, x.high)}"
        for x in bars
    )
    axes.set_yticks(range(len(bars)), list(labels))
    axes.grid(visible=False, axis="y")
    axes.use_sticky_edges = False
    axes.axvline(npv, color="black", linewidth=1)
    axes.axvline(0, color="black", linewidth=1, linestyle=":")
    axes.set_xlabel(_in_money("NPV", comparison), parse_math=False)
    axes.xaxis.set_major_formatter(StrMethodFormatter(_MONEY))
    axes.locator_params(axis="x", nbins=6)
    return to_png(figure, legend)
