"""The time axis of a plot, with the clock on its ticks and the tariff's periods behind it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.ticker import Formatter, Locator

from retrofit.billing.bill import MonthlyBills
from retrofit.billing.calendar import Days
from retrofit.billing.metering import TariffCalendar
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.cache import cache_of_arrays
from retrofit.core.errors import named
from retrofit.core.phrases import DisplaySettings, amount, joined, say
from retrofit.core.units import DAY, HOUR
from retrofit.report.documents.step_tables import means
from retrofit.report.plots.canvas import NoDataError, Plot
from retrofit.report.plots.styles import PALE
from retrofit.station.duty import Steps
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

Summary = Literal["mean", "least", "most"]

MONTHS = (
    *(say("Jan"), say("Feb"), say("Mar"), say("Apr"), say("May"), say("Jun")),
    *(say("Jul"), say("Aug"), say("Sep"), say("Oct"), say("Nov"), say("Dec")),
)
MOST_DAYS = 16  # in which each day can still be made out
_MOST_STEPS = 700
_TICKS_H = (1 / 60, 1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 720, 2160, 8760, 43800)


def solved_cases(comparison: Comparison) -> list[tuple[int, CaseResult]]:
    """List the cases that ran to the end, each with its place, which sets its colour."""
    found = [(i, x) for i, x in enumerate(comparison.outcomes) if x.bill and x.steps]
    if not found:
        raise NoDataError("Nothing could be simulated to the end. See the findings.")
    return found


@dataclass(frozen=True)
class TimeAxis:
    """The period that a plot shows, and how its steps are merged if there are too many to draw."""

    midnight_s: float  # how long before the start
    first_day: int | None  # an ordinal, if it is a log's own date
    whole_s: float
    shown_s: float
    every_s: float | None  # what steps are merged to, if they are too many to draw
    count: int  # of the values in the longest line

    @classmethod
    def of(cls, comparison: Comparison, days: float | None = None) -> "TimeAxis":
        """Make the axis of a comparison's whole period, or of its first `days`."""
        outcomes = [x for _, x in solved_cases(comparison)]
        each, first = [x.steps for x in outcomes if x.steps], outcomes[0]
        log = first.log_duty.log if first.log_duty else None
        since = log.origin_s if log else first.run.network.clock_start_s if first.run else 0.0
        whole = float(max(x.start_s[-1] + x.length_s[-1] for x in each))
        shown = min(whole, days * DAY) if days else whole
        count, every = max(int(x.start_s.searchsorted(shown)) for x in each), None
        if shown > MOST_DAYS * DAY:
            every = DAY
        elif count > _MOST_STEPS:
            every = next(x for x in (300.0, 900.0, HOUR) if shown / x < 400)
        day = int(since // DAY) if log and log.dated else None
        return cls(since % DAY, day, whole, shown, every, int(shown / every) if every else count)

    @property
    def weight(self) -> float:
        """The factor on the width of lines, which are thinner if they have many steps."""
        return 1.0 if self.count < 120 else 0.7

    def trace(self, steps: Steps, values: Array, how: Summary = "mean") -> tuple[Array, Array]:
        """Return the hours and values of a line that is level in each step and broken at gaps."""
        if self.every_s:
            start, end, values = self._merge_steps(steps, values, how)
        else:
            shown, start, end = _shown(steps.start_s, steps.length_s, self.shown_s)
            values = values[shown]
        continuous = np.append(start[1:] - end[:-1] < 0.01 * (end - start)[:-1], True)
        x = np.column_stack([start, end, end]).ravel()
        y = np.column_stack([values, values, np.full_like(values, np.nan)]).ravel()
        drawn = np.column_stack([np.ones((len(start), 2), bool), ~continuous]).ravel()
        return x[drawn] / HOUR, y[drawn]

    def _merge_steps(self, steps: Steps, values: Array, how: Summary) -> tuple[Array, Array, Array]:
        """Merge steps into spans of `every_s`, and return their starts, ends and values."""
        assert self.every_s
        marks = np.arange(-(self.midnight_s % self.every_s), self.shown_s, self.every_s)
        edges = np.append(marks.clip(0), self.shown_s)
        step, covered, seconds, first = _pieces(steps.start_s, steps.length_s, edges)
        pieces = np.where(covered, values[step], np.nan)
        if how == "mean":
            return edges[:-1], edges[1:], means(first, seconds, pieces)
        extreme = np.fmin if how == "least" else np.fmax
        return edges[:-1], edges[1:], extreme.reduceat(pieces, first)

    def apply_to(self, plot: Plot, how: Summary | None = "mean", ticks: int = 9) -> None:
        """Put the clock on a plot's x axis, and note what was cut off or merged."""
        axis = plot.axes.xaxis
        axis.set_major_locator(_ClockLocator(self, ticks))
        axis.set_major_formatter(ClockFormatter(self, plot.display))
        plot.axes.set_xlim(0, self.shown_s / HOUR)
        if self.whole_s < 2 * DAY:
            plot.axes.set_xlabel(plot.localise(say("Time of day")))
        if self.shown_s < self.whole_s:
            plot.notes.append(
                say(
                    "Only the first {shown:g} of {whole:,.0f} days are shown.",
                    shown=self.shown_s / DAY,
                    whole=math.ceil(self.whole_s / DAY - 1e-6),
                )
            )
        if self.every_s and how:
            span = {DAY: say("each day"), HOUR: say("each hour")}.get(self.every_s)
            span = span or say("each {minutes:g} minutes", minutes=self.every_s / 60)
            plot.notes.append(
                say("Lines are the means of {span}.", span=span)
                if how == "mean"
                else say("Customers' pressures are the extremes of {span}.", span=span)
            )


def _shown(start_s: Array, length_s: Array, until_s: float) -> tuple[Indices, Array, Array]:
    """Return the steps that last some time before `until_s`, with their starts and ends."""
    shown = np.flatnonzero((length_s > 0) & (start_s < until_s))
    return shown, start_s[shown], np.minimum(start_s[shown] + length_s[shown], until_s)


@cache_of_arrays
def _pieces(start_s: Array, length_s: Array, edges: Array) -> tuple[Indices, Mask, Array, Indices]:
    """Cut steps at the edges of spans.

    Return each piece's step, whether it is in that step and not in a gap after it, its seconds,
    and the first piece of each span.
    """
    shown, start, end = _shown(start_s, length_s, edges[-1])
    cuts = np.unique(np.concatenate([start, end, edges]))
    step = (start.searchsorted(cuts[:-1], "right") - 1).clip(0)
    covered = (start[step] <= cuts[:-1]) & (cuts[:-1] < end[step])
    return shown[step], covered, np.diff(cuts), cuts.searchsorted(edges[:-1])


class _ClockLocator(Locator):
    def __init__(self, clock: TimeAxis, most: int) -> None:
        self._clock, self._most = clock, most

    def __call__(self) -> Sequence[float]:
        assert self.axis
        since, day = self._clock.midnight_s / HOUR, self._clock.first_day
        low, high = sorted(x + since for x in self.axis.get_view_interval())
        step = next((x for x in _TICKS_H if (high - low) / x <= self._most), high - low)
        if day and step >= 720:
            first = np.datetime64(date.fromordinal(day))
            months = first.astype("M8[M]") + np.arange(0, int(high / 672) + 2, int(step / 720))
            hours = (months.astype("M8[D]") - first).astype(float) * 24
        else:
            hours = step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
        return [x - since for x in hours.tolist() if low - 1e-9 <= x <= high + 1e-9]


class ClockFormatter(Formatter):
    """Writes hours from the start as the time of day, and a midnight as its day."""

    def __init__(self, clock: TimeAxis, display: DisplaySettings) -> None:
        self.clock, self._display = clock, display

    def __call__(self, x: float, pos: int | None = None) -> str:
        clock = self.clock
        day, minutes = divmod(round(60 * x + clock.midnight_s / 60), 24 * 60)
        if minutes or clock.whole_s < 2 * DAY:
            return f"{minutes // 60:02}:{minutes % 60:02}"
        if clock.first_day is None:
            ended = abs(x * HOUR - clock.shown_s) < 1
            return "" if ended else self._display(say("day {number}", number=day + 1))
        on = date.fromordinal(min(max(clock.first_day + day, 1), date.max.toordinal()))
        month = self._display(MONTHS[on.month - 1])
        return f"{on.day} {month} {on.year}" if clock.shown_s > 366 * DAY else f"{on.day} {month}"


_MOST_PRICES = 4


@dataclass(frozen=True)
class TariffShading:
    """The spans of time to shade, each ranked by how dear its tariff period is."""

    edges_s: Array
    ranks: Indices  # of the time between each edge and the next
    names: list[str]  # by rank, from the cheapest

    def within(self, end_s: float) -> "TariffShading":
        """Cut the spans off at a time, join like neighbours, and drop the ranks that are unused."""
        edges = self.edges_s.clip(0, end_s)
        starts, ranks = edges[:-1][np.diff(edges) > 0], self.ranks[np.diff(edges) > 0]
        new = np.diff(ranks, prepend=-1) != 0
        used, ranks = np.unique(ranks[new], return_inverse=True)
        return TariffShading(np.append(starts[new], end_s), ranks, [self.names[i] for i in used])

    def like(self, other: "TariffShading") -> bool:
        """Tell whether another shading has the same spans and names."""
        return np.array_equal(self.edges_s, other.edges_s) and self.names == other.names


def shade_tariff_periods(
    plot: Plot, comparison: Comparison, clock: TimeAxis, first: CaseResult | None = None
) -> None:
    """Shade a plot by the first tariff that has periods, starting with the case `first`."""
    if clock.shown_s > MOST_DAYS * DAY:
        return
    found: dict[str, TariffShading] = {}
    for outcome in filter(None, (first, *(x for _, x in solved_cases(comparison)))):
        for bills in outcome.bill.meters.values() if outcome.bill else ():
            if bills.tariff.name not in found:
                found[bills.tariff.name] = _tariff_shading(plot, comparison, outcome, bills, clock)
    if (bands := next((x for x in found.values() if len(x.names) > 1), None)) is None:
        return
    if others := [plot.localise(name, 30) for name, x in found.items() if not x.like(bands)]:
        ours = [plot.localise(name, 30) for name, x in found.items() if x.like(bands)]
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
            shapes.set(transform=plot.axes.get_xaxis_transform(), label=plot.localise(name))
            plot.axes.add_collection(shapes, autolim=False)


def _tariff_shading(
    plot: Plot, comparison: Comparison, outcome: CaseResult, bills: MonthlyBills, clock: TimeAxis
) -> TariffShading:
    """Work out a tariff's shading from its prices or periods, or else its timed demand charges."""
    assert outcome.steps
    tariff, year = bills.tariff, comparison.accounts.year
    days = year.sample(0, outcome).first_day + np.arange(int(clock.shown_s // DAY) + 2)
    plan = TariffCalendar(tariff, Days.of(days))
    slots = np.add.outer(DAY * np.arange(len(days)), plan.edges[:-1])
    edges = np.append(slots, DAY * len(days)) - clock.midnight_s
    if tariff.series:
        return _price_shading(plot, comparison, edges, bills.slot_prices(plan), clock)
    month, period = plan.days.month[0], plan.period.ravel()
    # Between like prices, the period with the most hours is the one left white.
    order = sorted(
        range(len(tariff.energy)),
        key=lambda i: (tariff.energy[i].rate.first[month], -np.count_nonzero(period == i)),
    )
    names = [plot.localise(tariff.energy[i].name, 30) for i in order]
    bands = TariffShading(edges, np.zeros_like(period), [""])
    if names:
        bands = TariffShading(edges, np.argsort(order)[period], names).within(clock.shown_s)
    elif outcome.operations:
        pump = max(outcome.operations, key=lambda x: outcome.operations[x].energy_kwh)
        steps = np.append(outcome.steps.start_s, np.inf)
        bands = _price_shading(plot, comparison, steps, outcome.prices[pump], clock)
    timed = [(x, on) for x, on in zip(tariff.demand, plan.charged, strict=True) if not on.all()]
    if len(bands.names) == 1 and timed:
        timed.sort(key=lambda x: x[0].rate.first[month])
        ranks = np.max([i * on.ravel() for i, (_, on) in enumerate(timed, 1)], axis=0)
        names = [say("demand charge: {name}", name=plot.localise(x.name, 30)) for x, _ in timed]
        bands = TariffShading(edges, ranks, [say("other hours"), *names])
    return bands.within(clock.shown_s)


def _price_shading(
    plot: Plot, comparison: Comparison, edges: Array, prices: Array, clock: TimeAxis
) -> TariffShading:
    """Rank spans by their price, in a few ranges if there are many prices."""
    levels, ranks = np.unique(prices.round(6), return_inverse=True)
    shown = TariffShading(edges, ranks, list(map(str, levels))).within(clock.shown_s)
    levels, ranks = np.array(shown.names, float), shown.ranks
    names: list[str] = [amount(x, "z,.4g") for x in levels]
    if len(levels) > _MOST_PRICES:
        cuts = np.linspace(levels[0], levels[-1], _MOST_PRICES + 1)
        ranks = cuts[1:-1].searchsorted(levels[ranks], "right")
        ends = [amount(x, "z,.3f" if cuts[-1] < 10 else "z,.1f") for x in cuts]
        names = [say("{low} to {high}", low=ends[i], high=ends[i + 1]) for i in range(_MOST_PRICES)]
    currency = plot.localise(comparison.currency or "", 20)
    each = f" {currency}/kWh" if currency else " " + say("per kWh")
    priced: list[str] = [joined("", (x, each)) for x in names]
    return replace(shown, ranks=ranks, names=priced).within(clock.shown_s)
