"""What a screening's report holds, and in what order."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial

from retrofit.core.phrases import DisplaySettings, capital, joined, say
from retrofit.report.documents.display import title_to_share
from retrofit.report.page import assumptions, review
from retrofit.report.page.render import Link, ReportPage, Section
from retrofit.report.page.screening import plots
from retrofit.report.page.screening.station import station_section
from retrofit.report.page.screening.summary import first_screen
from retrofit.report.plots.charts import Chart, make_chart, single_plot
from retrofit.report.tables.comparison import terms
from retrofit.report.tables.screening import measures_table, stations_table
from retrofit.report.tables.table import findings
from retrofit.screening.results import ScreeningResult

_STATIONS, _MEASURES = say("Stations"), say("Measures")
_COMPLETED = say("The study here includes what the screening assumed, which the findings list.")
_METHOD = (
    say("Screening"),
    say(
        "Each measure is sized by quick trials, and then simulated in full against today. The most "
        "that it is worth paying is the cost at which its NPV would be zero. The ceiling takes the "
        "useful lift alone, at a good efficiency and the lowest price, so no measure reaches it. "
        "The bands of kWh/m³/100 m are those of ICRA's ECAM."
    ),
)


def report_page(
    result: ScreeningResult,
    display: DisplaySettings,
    links: Sequence[Link],
    duty_sheets: Mapping[str, Link],
) -> ReportPage:
    """Return the report of a screening. `duty_sheets` are by their measure's scenario."""
    today, said = result.today, terms(result.today)
    if result.assumed_economics:
        # The study that was run has these rates, but the user did not state them.
        said[-1] += " (" + say("assumed") + ")"
        valuation = replace(today.settings.valuation, economics=None)
        today = replace(today, settings=replace(today.settings, valuation=valuation))
    key = say("* In the best set. The savings of one station's measures do not add up.")
    key *= bool(result.chosen)
    outcomes = [today.outcomes[0], *(x.result for x in result.measures)]
    methods = review.methods(today.source.description, outcomes, _METHOD)
    stations = [replace(x, title=_STATIONS) for x in stations_table(result.stations)]
    measures = [replace(x, title=_MEASURES) for x in measures_table(result, result.measures, key)]
    found = findings("", map(asdict, result.findings))
    if result.chosen:
        found += findings(say("The best set"), map(asdict, result.chosen.together.result.findings))
    assumed = assumptions.of_comparison(today)
    assumed[0] = replace(assumed[0], note=_COMPLETED)
    sections = [
        Section("stations", _STATIONS, [partial(_station_map, result, display), *stations]),
        Section("measures", _MEASURES, measures),
        *(
            station_section(result, i, display, duty_sheets)
            for i, x in enumerate(result.stations)
            if x.verdict != "idle"
        ),
        Section("findings", say("Findings"), found),
        Section("assumptions", say("Assumptions and defaults"), assumed),
        Section("methods", say("Methods"), methods),
        Section(
            "inputs", say("Inputs and versions"), review.inputs(today.provenance, of_a_network=True)
        ),
    ]
    return ReportPage(
        display,
        title=title_to_share(today.title, today.settings.name),
        terms=capital(joined(" · ", said)),
        answer=first_screen(result),
        sections=sections,
        links=links,
    )


def _station_map(result: ScreeningResult, display: DisplaySettings) -> list[Chart]:
    return make_chart(
        "stations",
        single_plot(display, plots.station_map, result),
        say("Stations by the money that can be recovered"),
        say("A circle's area is the yearly saving of the station's best measure.")
        * any(x.verdict == "act" for x in result.stations),
    )
