"""Print the results of each command for a person to read."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from rich.text import Text

from retrofit.core.findings import Finding, is_grave
from retrofit.core.phrases import say
from retrofit.core.time_text import span
from retrofit.report.documents.zones import fed_by
from retrofit.report.files import zone_files
from retrofit.report.tables import checks, control_room, design, machines, money, network, searches
from retrofit.report.tables import comparison as compared
from retrofit.report.tables.table import SEVERITY, findings, notes
from retrofit.report.tables.zone_proposals import proposal_blocks
from retrofit.report.terminal.brief import READ_FIRST, show_brief
from retrofit.report.terminal.console import Terminal, printable
from retrofit.report.verdicts.comparison import sentences, verdict
from retrofit.report.verdicts.design import design_verdict
from retrofit.report.verdicts.doubts import not_checked
from retrofit.report.verdicts.searches import sweep_verdict, whole_answer
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.search.sweep.results import SweepResults
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison
from retrofit.zoning.results import ZoneProposals

_FINDINGS = say("Findings")
_MOST_FIRST = 4


def show_audit(console: Terminal, comparison: Comparison) -> None:
    """Print the pumps, pressures and findings of a model as it stands."""
    outcome = comparison.outcomes[0]
    console.print_title(comparison.title, compared.terms(comparison))
    console.show(findings(READ_FIRST, map(asdict, grave := _gravest_findings(outcome.findings))))
    console.show(compared.pumps(outcome))
    _show_network(console, comparison, [outcome])
    console.show(compared.remarks(outcome, _FINDINGS, grave))


def show_run(console: Terminal, comparison: Comparison, *, full: bool, bills: bool) -> None:
    """Print the verdict on one screen, or with `full` or `bills` every table."""
    if full or bills:
        show_comparison(console, comparison, bills=bills)
    else:
        show_brief(console, comparison)


def show_comparison(
    console: Terminal, comparison: Comparison, *, bills: bool = False, said: str | None = None
) -> None:
    """Print every table and finding. `said` takes the place of the verdict."""
    outcomes = compared.in_order(comparison)
    console.print_title(comparison.title, compared.terms(comparison))
    console.print_sentence(said or verdict(comparison))
    # The verdict rests on these two.
    cases = filter(None, (outcomes[0], comparison.decision.leader))
    grave = {x.case.name: _gravest_findings(x.findings) for x in cases}
    first = ((SEVERITY[y.severity], x + " · " + y.message) for x in grave for y in grave[x])
    console.show(notes(READ_FIRST, first))
    console.show([*compared.overview(comparison), *compared.ranking(comparison)])
    for tables in (money.year_of_bills, money.periods, money.life, money.increments, money.risk):
        console.show(tables(outcomes))
    console.show([y for x in outcomes for y in money.tornado(x)][:1])
    console.show([*machines.days(outcomes), *machines.pump_sets(outcomes)])
    console.show([*checks.answers(outcomes), *checks.fire_flows(outcomes)])
    console.show(machines.real_bill(outcomes[0]))
    _show_network(console, comparison, outcomes)
    console.show(y for x in outcomes if bills for y in money.monthly_bills(x))
    for x in outcomes:
        console.show(compared.remarks(x, x.case.name, grave.get(x.case.name, ())))
    console.print()
    console.print_sentence(not_checked(comparison, comparison.decision.leader or outcomes[0]))


def _gravest_findings(found: Iterable[Finding]) -> list[Finding]:
    """Pick the gravest findings to print above the figures, few enough to leave those in sight."""
    return [x for x in found if is_grave(x)][:_MOST_FIRST]


def _show_network(console: Terminal, comparison: Comparison, outcomes: list[CaseResult]) -> None:
    console.show(network.case_zones(outcomes))
    console.show(network.service(outcomes, comparison.source.limits))
    console.show([*network.pressure_changes(outcomes), *network.water(outcomes)])
    console.show(
        [*network.energy(outcomes), *network.loggers(outcomes[0]), *network.scada(outcomes[0])]
    )


def show_zones(console: Terminal, comparison: Comparison, proposed: ZoneProposals | None) -> None:
    """Print the pressure zones, what feeds each, and the changes that are proposed."""
    found = zone_files.zones_document(comparison)
    served = [zone for zone in found["zones"] if zone["customers"]]
    count, others = len(served), len(found["zones"]) - len(served)
    terms = [say("{count} zone with customers", count=count)]
    if count != 1:
        terms = [say("{count} zones with customers", count=count)]
    if others:
        terms.append(say("and {count} without", count=others))
    console.print_title(comparison.title, terms)
    grave = [asdict(x) for x in _gravest_findings(Finding(**x) for x in found["findings"])]
    console.show(findings(READ_FIRST, grave))
    console.show(network.zones(served))
    feeds = ((x["zone"], fed_by(x, 4)) for x in found["zones"])
    console.show(notes(say("Fed by"), feeds))
    console.show(findings(_FINDINGS, (x for x in found["findings"] if x not in grave)))
    console.show(proposal_blocks(proposed))


def show_sweep(console: Terminal, swept: SweepResults) -> None:
    """Print a sweep's verdict, its best rows and its findings."""
    size, statuses = searches.census(swept)
    done = say(
        "{size} in {time}: {statuses}.", size=size, time=span(swept.seconds), statuses=statuses
    )
    resumed = say("{count:,} were stored already.", count=swept.resumed) * bool(swept.resumed)
    console.print_title(f"{swept.title}: {swept.plan.name}")
    console.print_sentence(sentences([done, resumed]))
    console.print_sentence(sweep_verdict(swept))
    baseline, best = swept.full_run or (swept.overview.baseline, None)
    grave = [asdict(x) for x in _gravest_findings(Finding(**x) for x in baseline["findings"])]
    console.show(findings(READ_FIRST, grave))
    console.show([*searches.of_sweep(swept), *findings(_FINDINGS, map(asdict, swept.findings))])
    in_full = say("Row {row}, run in full", row=swept.ranked[:1].sum() + 1)
    for name, case in ((say("baseline"), baseline), (in_full, best)):
        found = case["findings"] if case else ()
        rest = (x for x in found if x["severity"] != "info" and x not in grave)
        console.show(findings(name, rest))


def show_answer(console: Terminal, answer: OptimiserResult) -> None:
    """Print an optimiser's answer, with the tables to paste into a study."""
    show_comparison(console, answer.comparison, said=whole_answer(answer))
    console.show([*searches.of_answer(answer), *control_room.of_answer(answer)])
    heading, lines = searches.answer_as_toml(answer)
    console.print()
    console.print_title(heading)
    for line in lines:
        console.print(Text(printable(line)), soft_wrap=True)


def show_design(console: Terminal, data: dict[str, Any]) -> None:
    """Print a design, from its document."""
    console.print_title(data["name"], design.terms(data))
    console.print_sentence(design_verdict(data))
    for blocks in (design.points, design.pumps, design.pipes, design.sizing, design.reached):
        console.show(blocks(data))
    console.show(design.remarks(data))
