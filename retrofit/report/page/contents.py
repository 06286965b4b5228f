"""What each command's report holds, and in what order."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from retrofit.core.phrases import DisplaySettings, capital, joined, say
from retrofit.report.documents import design_document
from retrofit.report.documents.display import title_to_share
from retrofit.report.page import assumptions, headline, review
from retrofit.report.page.network_map import network_map
from retrofit.report.page.render import CodeBlock, Link, ReportPage, Section
from retrofit.report.plots import charts
from retrofit.report.plots.styles import scenario_colour
from retrofit.report.tables import checks, control_room, design, machines, money, network, searches
from retrofit.report.tables import comparison as compared
from retrofit.report.tables.table import SCENARIO, Column, Table, findings, table
from retrofit.report.verdicts.changes import describe_changes
from retrofit.report.verdicts.searches import delivers, row_in_full
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.search.sweep.results import SweepResults, sweep_provenance
from retrofit.study.design.designer import DesignResult
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison
from retrofit.study.sources.pipeline.source import PipelineSource

Parts = dict[str, list[Any]]

_TITLES = {
    "comparison": say("Comparison"),
    "point": say("Operating point"),
    "emergencies": say("Checks"),
    "control_room": control_room.TITLE,
    "search": say("What was tried"),
    "cash": say("Cash flow"),
    "day": say("Operation"),
    "pumps": say("Pumps"),
    "pipes": say("Pipes"),
    "sizing": say("Sizing"),
    "tanks": say("Tanks"),
    "bill": say("The bill"),
    "energy": say("Where the energy goes"),
    "uncertainty": say("Uncertainty"),
    "map": say("The network"),
    "checks": say("Against measurements"),
    "findings": say("Findings"),
    "assumptions": say("Assumptions and defaults"),
    "methods": say("Methods"),
    "inputs": say("Inputs and versions"),
}


def of_comparison(comparison: Comparison, display: DisplaySettings, *links: Link) -> ReportPage:
    """Return the report of a run or an audit."""
    parts = _comparison_parts(comparison, display, comparison.decision.leader)
    return _page(comparison, display, headline.of_comparison(comparison), parts, links)


def of_answer(answer: OptimiserResult, display: DisplaySettings, *links: Link) -> ReportPage:
    """Return the report of an optimiser's answer."""
    comparison, (heading, lines) = answer.comparison, searches.answer_as_toml(answer)
    parts = _comparison_parts(comparison, display, comparison.outcomes[-1], review.SEARCH)
    if not delivers(comparison.outcomes[0]):
        parts["comparison"], parts["cash"] = compared.overview(comparison), []
    parts["control_room"] = [replace(x, title="") for x in control_room.of_answer(answer)]
    code = CodeBlock(heading, "\n".join(lines), folded=len(lines) > 14)
    parts["search"] = [*charts.of_answer(answer, display), *searches.of_answer(answer), code]
    parts["findings"][:0] = findings(review.SEARCH[0], map(asdict, answer.findings))
    return _page(comparison, display, headline.of_answer(answer), parts, links)


def of_sweep(swept: SweepResults, best: Comparison | None, display: DisplaySettings) -> ReportPage:
    """Return the report of a sweep. `best` is its best row, run in full."""
    parts: Parts = {
        "findings": findings(say("baseline"), swept.overview.baseline["findings"]),
        "methods": review.methods(swept.overview.source_description, (), review.SWEEP),
    }
    if best:
        parts = _comparison_parts(best, display, row_in_full(best), review.SWEEP)
    parts["search"] = [*charts.of_sweep(swept, display), *searches.of_sweep(swept)]
    parts["findings"][:0] = findings(review.SWEEP[0], map(asdict, swept.findings))
    parts["inputs"] = review.inputs(
        sweep_provenance(swept), of_a_network=swept.overview.of_a_network
    )
    terms = [joined(": ", searches.census(swept)), *(compared.terms(best) if best else ())]
    title = title_to_share(swept.title, swept.plan.spec.name)
    answer = headline.of_sweep(swept, best)
    return _in_order(title, terms, display, answer, parts, best.outcomes if best else ())


def of_design(designed: DesignResult, display: DisplaySettings) -> ReportPage:
    """Return the report of a design."""
    data = design_document.document(designed)
    parts = _by_section(charts.of_design(designed, display))
    parts["point"] = [*design.points(data), *parts["point"], *design.reached(data)]
    parts["pumps"][:0] = design.pumps(data)
    parts["pipes"][:0] = design.pipes(data)
    parts["sizing"][:0] = design.sizing(data)
    parts["findings"] = list(design.remarks(data))
    parts["assumptions"] = assumptions.of_design(designed)
    parts["methods"] = review.methods(
        PipelineSource.description, designed.outcomes, *[review.DESIGN] * bool(designed.sizing)
    )
    parts["inputs"] = review.inputs(designed.provenance, of_a_network=False)
    answer = headline.of_design(data)
    return _in_order(designed.title, design.terms(data), display, answer, parts, designed.outcomes)


def _by_section(drawn: Iterable[charts.Chart]) -> Parts:
    parts: Parts = {key: [] for key in _TITLES}
    for chart in drawn:
        parts[chart.section].append(chart)
    return parts


def _comparison_parts(
    comparison: Comparison,
    display: DisplaySettings,
    best: CaseResult | None,
    *methods: tuple[str, str],
) -> Parts:
    """Gather a comparison's charts and tables by section. Those of one scenario show `best`."""
    outcomes = compared.in_order(comparison)
    baseline, several = outcomes[0], len(outcomes) > 1
    shown = best or next((x for x in outcomes[1:] if x.bill), None)
    parts = _by_section(charts.of_comparison(comparison, display, shown))
    if several:
        parts["comparison"] = [
            *compared.ranking(comparison),
            *compared.overview(comparison),
            *_scenario_descriptions(outcomes),
        ]
        parts["cash"] += [
            *money.make_up(outcomes),
            *(money.by_year(shown) if shown else ()),
            *money.life(outcomes),
            *money.increments(outcomes),
            *money.purchases(outcomes),
        ]
    parts["emergencies"] = [*checks.answers(outcomes), *checks.fire_flows(outcomes)]
    parts["day"] += [*machines.days(outcomes), *money.periods(outcomes)]
    parts["pumps"] += [*machines.pump_sets(outcomes), *compared.pumps(baseline) * (not several)]
    parts["bill"] += money.year_of_bills(outcomes)
    parts["energy"] += network.energy(outcomes)
    parts["uncertainty"] += [*money.risk(outcomes), *(money.tornado(shown) if shown else ())]
    parts["map"] = [
        partial(network_map, comparison, display, shown),
        *parts["map"],
        *network.case_zones(outcomes),
        *network.service(outcomes, comparison.source.limits),
        *network.pressure_changes(outcomes),
        *network.water(outcomes),
    ]
    parts["checks"] += [
        *network.loggers(baseline),
        *network.scada(baseline),
        *machines.real_bill(baseline),
    ]
    parts["findings"] = [y for x in outcomes for y in compared.remarks(x, x.case.name * several)]
    parts["assumptions"] = assumptions.of_comparison(comparison)
    parts["methods"] = review.methods(comparison.source.description, outcomes, *methods)
    parts["inputs"] = review.inputs(
        comparison.provenance, of_a_network=bool(comparison.source.model)
    )
    return parts


def _scenario_descriptions(outcomes: Sequence[CaseResult]) -> list[Table]:
    rows = [
        {"scenario": x.case.name, "what": capital(joined("; ", what)) + "."}
        for x in outcomes
        if (what := describe_changes(x, outcomes[0]))
    ]
    return table(
        say("What each one is"), {"scenario": SCENARIO, "what": Column(say("Description"))}, rows
    )


def _page(
    comparison: Comparison,
    display: DisplaySettings,
    answer: headline.Headline,
    parts: Parts,
    links: Sequence[Link],
) -> ReportPage:
    title = title_to_share(comparison.title, comparison.settings.name)
    return _in_order(
        title, compared.terms(comparison), display, answer, parts, comparison.outcomes, links
    )


def _in_order(
    title: str,
    terms: list[str],
    display: DisplaySettings,
    answer: headline.Headline,
    parts: Parts,
    outcomes: Sequence[CaseResult],
    links: Sequence[Link] = (),
) -> ReportPage:
    return ReportPage(
        display,
        title=title,
        terms=capital(joined(" · ", terms)),
        answer=answer,
        links=links,
        sections=[Section(key, name, parts.get(key, [])) for key, name in _TITLES.items()],
        colours={x.case.name: scenario_colour(i) for i, x in enumerate(outcomes)},
    )
