"""A tariff's periods, or its prices, as bands behind a plot over time."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from retrofit.billing.bill import Bills
from retrofit.billing.calendar import Days
from retrofit.billing.usage import Schedule
from retrofit.core.arrays import Array, Indices
from retrofit.core.errors import named
from retrofit.core.phrases import amount, joined, say
from retrofit.core.units import DAY, HOUR
from retrofit.report.plots.canvas import PALE, Plot
from retrofit.report.plots.clock import MOST_DAYS, Clock, solved
from retrofit.study.results.case_result import Outcome
from retrofit.study.run.runner import Comparison

_MOST_PRICES = 4


@dataclass(frozen=True)
class Bands:
    edges_s: Array
    ranks: Indices  # of the time between each edge and the next
    names: list[str]  # by rank, from the cheapest

    def within(self, end_s: float) -> "Bands":
        """Up to this time, with like neighbours joined, and only the ranks that occur."""
        edges = self.edges_s.clip(0, end_s)
        starts, ranks = edges[:-1][np.diff(edges) > 0], self.ranks[np.diff(edges) > 0]
        new = np.diff(ranks, prepend=-1) != 0
        used, ranks = np.unique(ranks[new], return_inverse=True)
        return Bands(np.append(starts[new], end_s), ranks, [self.names[i] for i in used])

    def like(self, other: "Bands") -> bool:
        return np.array_equal(self.edges_s, other.edges_s) and self.names == other.names


def shade(plot: Plot, comparison: Comparison, clock: Clock, first: Outcome | None = None) -> None:
    """By the first tariff that has periods, in the order of the outcomes unless told."""
    if clock.shown_s > MOST_DAYS * DAY:
        return
    found: dict[str, Bands] = {}
    for outcome in filter(None, (first, *(x for _, x in solved(comparison)))):
        for bills in outcome.bill.meters.values() if outcome.bill else ():
            if bills.tariff.name not in found:
                found[bills.tariff.name] = _bands(plot, comparison, outcome, bills, clock)
    if (bands := next((x for x in found.values() if len(x.names) > 1), None)) is None:
        return
    if others := [plot.said(name, 30) for name, x in found.items() if not x.like(bands)]:
        ours = [plot.said(name, 30) for name, x in found.items() if x.like(bands)]
        plot.notes.append(
            say(
                "The shading is that of {ours}, and does not hold for {others}.",
                ours=named("tariff", ours),
                others=named("tariff", others),
            )
        )
    spans = np.column_stack([bands.edges_s[:-1], bands.edges_s[1:]]) / HOUR
    darkest = 0.1 if len(bands.names) < 3 else 0.2
    for rank, name in enumerate(bands.names):
        colour = (0.0, 0.0, 0.0, darkest * rank / (len(bands.names) - 1))
        plot.key(Patch(facecolor=colour, edgecolor=PALE, linewidth=0.6), name)
        if rank:
            boxes = [[(a, 0), (a, 1), (b, 1), (b, 0)] for a, b in spans[bands.ranks == rank]]
            shapes = PolyCollection(boxes, facecolors=[colour], linewidths=0, zorder=0)
            shapes.set(transform=plot.axes.get_xaxis_transform(), label=plot.said(name))
            plot.axes.add_collection(shapes, autolim=False)


def _bands(
    plot: Plot, comparison: Comparison, outcome: Outcome, bills: Bills, clock: Clock
) -> Bands:
    assert outcome.steps
    tariff, year = bills.tariff, comparison.accounts.year
    days = year.sample(0, outcome).first_day + np.arange(int(clock.shown_s // DAY) + 2)
    plan = Schedule(tariff, Days.of(days))
    slots = np.add.outer(DAY * np.arange(len(days)), plan.edges[:-1])
    edges = np.append(slots, DAY * len(days)) - clock.midnight_s
    if tariff.series:
        return _by_price(plot, comparison, edges, bills.slot_prices(plan), clock)
    month, period = plan.days.month[0], plan.period.ravel()
    # Between like prices, the period with the most hours is the one left white.
    order = sorted(
        range(len(tariff.energy)),
        key=lambda i: (tariff.energy[i].rate.first[month], -np.count_nonzero(period == i)),
    )
    names = [plot.said(tariff.energy[i].name, 30) for i in order]
    bands = Bands(edges, np.zeros_like(period), [""])
    if names:
        bands = Bands(edges, np.argsort(order)[period], names).within(clock.shown_s)
    elif outcome.operations:
        pump = max(outcome.operations, key=lambda x: outcome.operations[x].energy_kwh)
        steps = np.append(outcome.steps.start_s, np.inf)
        bands = _by_price(plot, comparison, steps, outcome.prices[pump], clock)
    timed = [(x, on) for x, on in zip(tariff.demand, plan.charged, strict=True) if not on.all()]
    if len(bands.names) == 1 and timed:
        timed.sort(key=lambda x: x[0].rate.first[month])
        ranks = np.max([i * on.ravel() for i, (_, on) in enumerate(timed, 1)], axis=0)
        names = [say("demand charge: {name}", name=plot.said(x.name, 30)) for x, _ in timed]
        bands = Bands(edges, ranks, [say("other hours"), *names])
    return bands.within(clock.shown_s)


def _by_price(
    plot: Plot, comparison: Comparison, edges: Array, prices: Array, clock: Clock
) -> Bands:
    levels, ranks = np.unique(prices.round(6), return_inverse=True)
    shown = Bands(edges, ranks, list(map(str, levels))).within(clock.shown_s)
    levels, ranks = np.array(shown.names, float), shown.ranks
    names: list[str] = [amount(x, "z,.4g") for x in levels]
    if len(levels) > _MOST_PRICES:
        cuts = np.linspace(levels[0], levels[-1], _MOST_PRICES + 1)
        ranks = cuts[1:-1].searchsorted(levels[ranks], "right")
        ends = [amount(x, "z,.3f" if cuts[-1] < 10 else "z,.1f") for x in cuts]
        names = [say("{low} to {high}", low=ends[i], high=ends[i + 1]) for i in range(_MOST_PRICES)]
    currency = plot.said(comparison.currency or "", 20)
    each = f" {currency}/kWh" if currency else " " + say("per kWh")
    priced: list[str] = [joined("", (x, each)) for x in names]
    return replace(shown, ranks=ranks, names=priced).within(clock.shown_s)
