"""The charts of the report's page. Only those that have data are made."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from retrofit.core.phrases import DisplaySettings, joined, say
from retrofit.core.units import DAY, HOUR
from retrofit.report.plots import designs, money, optimiser, pictures, pumps, sweeps, time_series
from retrofit.report.plots.canvas import case_name
from retrofit.report.plots.layout import FULL, HALF, FigureLayout
from retrofit.report.plots.maps.profile import profile
from retrofit.report.plots.pumps import PlottedStation, groups
from retrofit.report.plots.time_axis import MOST_DAYS, TimeAxis, solved_cases
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.search.sweep.results import SweepResults
from retrofit.study.design.designer import DesignResult
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

_DAYS = 7  # of a longer run or log
_MOST_STATIONS, _MOST_TANKS, _MOST_LOGGERS = 4, 6, 6


@dataclass(frozen=True)
class Chart:
    """One chart of the page. Its title and caption are Phrases, and are not in the SVG."""

    section: str
    title: str
    caption: str
    figure: FigureLayout

    @cached_property
    def svg(self) -> str:
        """The figure, drawn to stand inside a page."""
        return self.figure.svg()

    @property
    def half(self) -> bool:
        """Whether it is laid out for half the page's width."""
        return self.figure.across == HALF


def make_chart(section: str, figure: FigureLayout, title: str, *caption: str) -> list[Chart]:
    """Return a list of the figure's one chart, or an empty list if it has no data."""
    if not figure:
        return []
    text = joined(" ", filter(None, (*caption, *figure.notes)))
    return [Chart(section, title, text, figure)]


def single_plot(
    display: DisplaySettings,
    draw: Callable[..., None],
    *of: object,
    height: float = 2.7,
    half: bool = False,
) -> FigureLayout:
    """Lay out one plot, which `draw` makes from the arguments `of`."""
    across = HALF if half else FULL
    return FigureLayout(display, [lambda plot: draw(plot, *of)], height, across=across)


def of_comparison(
    comparison: Comparison, display: DisplaySettings, best: CaseResult | None
) -> list[Chart]:
    """Draw the charts of a comparison. `best` is the recommended scenario, or else the nearest."""
    if not any(x.bill for x in comparison.outcomes):
        return []
    names = [x.case.name for x in comparison.outcomes]
    place = names.index(best.case.name) if best and best.bill else 0
    return [
        *make_chart(
            "cash",
            single_plot(display, money.cash_flow, comparison),
            say("Cumulative discounted cash flow"),
            say(
                "Each line is a scenario's savings so far less its costs, against the baseline. "
                "It has paid back once it is above zero, and it ends at the NPV."
            ),
        ),
        *_day(comparison, display),
        *_pumps(comparison, display, place),
        *_tanks(comparison, display),
        *_bills(comparison, display),
        *make_chart(
            "energy",
            single_plot(display, money.energy, comparison),
            say("Where the energy goes"),
            say(
                "Each bar is a mean day of the period that was studied, with its total at the end."
            ),
            _first_period(comparison),
        ),
        *_uncertainty_charts(comparison, display, place),
        *make_chart(
            "map",
            single_plot(display, profile, comparison, comparison.outcomes[place]),
            say("Ground and head to the critical node"),
            say("The pressure is the height of a line above the ground."),
        ),
        *_loggers(comparison, display),
        *_scada(comparison, display),
    ]


def _first_period(comparison: Comparison) -> str:
    others = any(x.periods for x in comparison.outcomes)
    return say("The calendar's other periods are not shown.") if others else ""


def _day(comparison: Comparison, display: DisplaySettings) -> Iterator[Chart]:
    yield from make_chart(
        "day",
        single_plot(display, time_series.power, comparison, _DAYS, height=2.3),
        say("Input power"),
        say("What all the pumps draw together. The area under a line is the energy used."),
        _first_period(comparison),
    )
    if TimeAxis.of(comparison).whole_s > MOST_DAYS * DAY:
        yield from make_chart(
            "day",
            single_plot(display, time_series.power, comparison, height=1.9),
            say("Input power over the whole period"),
        )
    driven = time_series.speed_groups(comparison)
    draws = [
        partial(time_series.speed, comparison=comparison, station=x.name, days=_DAYS)
        for x in driven[:_MOST_STATIONS]
    ]
    yield from make_chart(
        "day",
        FigureLayout(display, draws, 1.7 if len(draws) == 1 else 1.2, shared=True),
        say("Pump speed"),
        say(
            "A line breaks while the pumps stand. Where their speeds differ, it is the one "
            "furthest from rated."
        ),
        _most_energy(driven),
    )
    figure = pictures.pressures(comparison, display, _DAYS)
    if comparison.source.model is None and len(figure.plots) == 1:
        yield from make_chart(
            "day", figure, say("Flow"), say("The flow that the station delivers.")
        )
    elif comparison.source.model is None:
        caption = say("The head across the station while it runs, and the flow that it delivers.")
        yield from make_chart("day", figure, say("Head and flow"), caption)
    else:
        caption = say("The lowest and the highest customer need not be the same ones all day.")
        yield from make_chart("day", figure, say("Pressure"), caption)


def _most_energy(among: Sequence[PlottedStation]) -> str:
    """Return the note that only the stations that use most energy are shown, if that is so."""
    if len(among) <= _MOST_STATIONS:
        return ""
    return say(
        "Of {count} stations, the {shown} that use most energy are shown.",
        count=len(among),
        shown=_MOST_STATIONS,
    )


def _pumps(comparison: Comparison, display: DisplaySettings, best: int) -> Iterator[Chart]:
    pair = {i: x for i, x in solved_cases(comparison) if i in (0, best)}
    if not pair:
        return
    stations = groups(pair.values())
    altered = comparison.outcomes[best].case.named_stations
    changed, which = [x for x in stations if x.station in altered], _most_energy(stations)
    if changed and len(stations) > _MOST_STATIONS:
        which = say("Of {count} stations, only those that change are shown.", count=len(stations))
        stations, which = changed, joined(" ", filter(None, (which, _most_energy(changed))))
    stations.sort(key=lambda x: x not in changed)
    steps = next(iter(pair.values())).steps
    assert steps
    hours = float(f"{steps.length_s.sum() / HOUR:.4g}")
    caption = [
        say(
            "A mark's area is the hours that pumps spent there, in the {hours:,g} h that were "
            "studied. A curve is faint beyond its points.",
            hours=hours,
        ),
        which,
    ]
    for group in stations[:_MOST_STATIONS]:
        for place, outcome in pair.items():
            others = [x for x in pair.values() if x is not outcome]
            figure = single_plot(
                display, pumps.pump_curves, group, place, outcome, others, half=True
            )
            title = joined(": ", (group.title, case_name(outcome))) if others else group.title
            yield from make_chart("pumps", figure, title, *caption)
            if figure:
                caption = caption[:1]  # only the first chart says which stations are shown


def _tanks(comparison: Comparison, display: DisplaySettings) -> list[Chart]:
    tanks = time_series.tanks_by_variation(comparison)
    ticks = 9 if len(tanks) == 1 else 4
    draws = [
        partial(time_series.tank, comparison=comparison, name=x, days=_DAYS, ticks=ticks)
        for x in tanks[:_MOST_TANKS]
    ]
    which = say(
        "Of {count} tanks, these are the {shown} whose levels vary most.",
        count=len(tanks),
        shown=_MOST_TANKS,
    )
    return make_chart(
        "tanks",
        FigureLayout(display, draws, 1.9 if len(tanks) == 1 else 1.25, columns=2, shared=True),
        say("Tank levels"),
        say("A tank that ends lower than it began has lent water that must be pumped later."),
        which if len(tanks) > _MOST_TANKS else "",
    )


def _bills(comparison: Comparison, display: DisplaySettings) -> Iterator[Chart]:
    yield from make_chart(
        "bill",
        single_plot(display, money.bill, comparison),
        say("The year's bill, by item"),
        say("All the meters together, at today's prices, with the total at the end of each bar."),
    )
    if money.has_seasonal_bills(comparison):
        yield from make_chart(
            "bill",
            single_plot(display, money.monthly_bills, comparison, height=2.1),
            say("Monthly bills"),
            say("Months differ in length and working days, and by any season of prices or demand."),
        )


def _uncertainty_charts(
    comparison: Comparison, display: DisplaySettings, best: int
) -> Iterator[Chart]:
    yield from make_chart(
        "uncertainty",
        single_plot(display, money.uncertainty, comparison, height=2.4),
        say("Chance of at least each NPV"),
        say(
            "A line's height at zero is the chance that the scenario pays. The steeper the line, "
            "the surer its NPV."
        ),
    )
    yield from make_chart(
        "uncertainty",
        single_plot(display, money.tornado, comparison, best),
        say("What moves the NPV of {name}", name=comparison.outcomes[best].case.name),
        say("Each input goes to the ends of its range, while the others stay as studied."),
    )


def _loggers(comparison: Comparison, display: DisplaySettings) -> list[Chart]:
    found = sorted(comparison.outcomes[0].loggers, key=lambda x: -(x.rmse_m or 0.0))
    ticks = 9 if len(found) == 1 else 4
    draws = [
        partial(time_series.logger, comparison=comparison, found=x, ticks=ticks)
        for x in found[:_MOST_LOGGERS]
    ]
    which = say(
        "Of {count} loggers, these are the {shown} that differ most.",
        count=len(found),
        shown=_MOST_LOGGERS,
    )
    return make_chart(
        "checks",
        FigureLayout(display, draws, 1.9 if len(found) == 1 else 1.4, columns=2, shared=True),
        say("Loggers beside the model"),
        say("The bias is positive where the model is too high. RMSE is the typical difference."),
        which if len(found) > _MOST_LOGGERS else "",
    )


def _scada(comparison: Comparison, display: DisplaySettings) -> list[Chart]:
    found = sorted(comparison.outcomes[0].scada, key=lambda x: -x.excess)[:_MOST_LOGGERS]
    draws = [partial(time_series.scada_tag, found=x) for x in found]
    return make_chart(
        "checks",
        FigureLayout(display, draws, 1.7, columns=2),
        say("SCADA beside the model"),
        say(
            "These are the tags that differ most. A right model lies on the diagonal. Levels are "
            "paired in order of size, and other readings by their times."
        ),
    )


def of_answer(answer: OptimiserResult, display: DisplaySettings) -> list[Chart]:
    """Draw the charts of an optimiser's answer."""
    return [
        *make_chart(
            "search",
            single_plot(display, optimiser.front, answer, height=3.2),
            say("Saving against investment"),
            say("Each mark is a candidate. The line is the best that was found for each budget."),
        ),
        *make_chart(
            "search",
            single_plot(display, optimiser.schedule, answer, _DAYS),
            say("When the pumps run"),
            say("A bar shows a pump that runs, and is thinner at a lower speed."),
        ),
    ]


def of_sweep(swept: SweepResults, display: DisplaySettings) -> list[Chart]:
    """Draw the charts of a sweep."""
    return [
        *make_chart(
            "search",
            pictures.sweep(swept, display),
            say("The result against what was varied"),
            say("Settings are named, and have their units, as in the study."),
        ),
        *make_chart(
            "search",
            single_plot(display, sweeps.pareto, swept, height=3.2),
            say("The trade-off"),
            say("Each mark is a row. No other row beats one of the Pareto set on every goal."),
        ),
    ]


def of_design(designed: DesignResult, display: DisplaySettings) -> list[Chart]:
    """Draw the charts of a pipeline's design."""
    moody = (
        [partial(designs.moody, designed=designed)]
        if designs.pipes_with_friction_factor(designed)
        else []
    )
    return [
        *make_chart(
            "point",
            single_plot(display, designs.operating_point, designed, height=3.3),
            say("Pumps and system" if designed.outcomes else "The system's curve"),
            say("The dashed line is the head that the system needs at each flow."),
            say("The pumps work where their curve meets it.") if designed.outcomes else "",
        ),
        *make_chart(
            "point",
            single_plot(display, designs.design_point, designed, height=3.3),
            say("Ways to the design point"),
            say("Speed and trim lower the pumps' curve. A throttle raises the system's instead."),
        ),
        *make_chart(
            "pumps",
            single_plot(display, designs.family, designed, "speed", height=3, half=True),
            say("The pump at other speeds"),
            say("By the affinity laws, from the catalogue's curve."),
        ),
        *make_chart(
            "pumps",
            single_plot(display, designs.family, designed, "trim", height=3, half=True),
            say("The pump with a trimmed impeller"),
            say("By the affinity laws, from the catalogue's curve."),
        ),
        *make_chart(
            "pumps",
            single_plot(display, designs.npsh, designed, height=2.4),
            say("NPSH at the suction"),
            say("A pump cavitates where it requires more than is available."),
        ),
        *make_chart(
            "sizing",
            single_plot(display, designs.diameters, designed),
            say("Cost by diameter"),
            say("A wider pipe costs more to buy, and less to pump through."),
        ),
        *make_chart(
            "pipes",
            FigureLayout(display, moody, 3.5),
            say("Moody chart"),
            say(
                "A pipe under an empirical formula is at the friction factor that gives its loss. "
                "In the grey band, flow is neither laminar nor turbulent."
            ),
        ),
    ]
