"""Show results as tables in Jupyter."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

from pandas import DataFrame

from retrofit.core.findings import Finding
from retrofit.report.commands import tariffs
from retrofit.report.documents import design_document
from retrofit.report.documents.display import display_for
from retrofit.report.files import zone_files
from retrofit.report.page.render import render_cell
from retrofit.report.tables import comparison as compared
from retrofit.report.tables import control_room, design, network, searches
from retrofit.report.tables.table import Notes, Table, findings
from retrofit.report.tables.zone_proposals import proposal_blocks
from retrofit.report.verdicts.comparison import verdict
from retrofit.report.verdicts.design import design_verdict
from retrofit.report.verdicts.searches import sweep_verdict, whole_answer
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.search.sweep.results import SweepResults
from retrofit.study.design.designer import DesignResult
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison
from retrofit.zoning.results import ZoneProposals


def _serious(found: Iterable[Finding], title: str = "") -> list[Notes]:
    """List the warnings and errors among some findings."""
    return findings(title, (asdict(x) for x in found if x.severity != "info"))


def of_comparison(comparison: Comparison, said: str = "", more: Iterable[Table] = ()) -> str:
    """Render a study's ranking and doubts. `said` takes the place of its verdict."""
    if len(comparison.outcomes) == 1:
        return of_scenario(comparison, comparison.outcomes[0])
    tables = [*compared.ranking(comparison), *compared.overview(comparison), *more]
    doubts = [y for x in compared.in_order(comparison) for y in _serious(x.findings, x.case.name)]
    said = said or verdict(comparison)
    return render_cell(display_for(comparison), comparison.title, said, [*tables, *doubts])


def of_scenario(comparison: Comparison, outcome: CaseResult) -> str:
    """Render one case's figures, pumps and doubts."""
    status = compared.overview(replace(comparison, outcomes=(outcome,)))
    blocks = [*status, *compared.pumps(outcome), *_serious(outcome.findings)]
    return render_cell(display_for(comparison), comparison.title, "", blocks)


def of_answer(answer: OptimiserResult) -> str:
    """Render a search's comparison, with the first table of its answer."""
    blocks = [*control_room.of_answer(answer), *searches.of_answer(answer)]
    first = [x for x in blocks if isinstance(x, Table)][:1]
    return of_comparison(answer.comparison, whole_answer(answer), first)


def of_sweep(swept: SweepResults) -> str:
    """Render a sweep's best rows and doubts."""
    blocks = [*searches.of_sweep(swept), *_serious(swept.findings)]
    return render_cell(display_for(swept), swept.title, sweep_verdict(swept), blocks)


def of_design(designed: DesignResult) -> str:
    """Render a design's operating points, pumps and doubts."""
    data = design_document.document(designed)
    doubts = _serious(Finding(**x) for x in data["findings"])
    blocks = [*design.points(data), *design.pumps(data), *doubts]
    return render_cell(display_for(designed), designed.title, design_verdict(data), blocks)


def of_zones(comparison: Comparison, proposed: ZoneProposals | None) -> str:
    """Render the zones that have customers, and the changes that are proposed."""
    data = zone_files.zones_document(comparison)
    table = network.zones([x for x in data["zones"] if x["customers"]])
    blocks = [*table, *_serious(Finding(**x) for x in data["findings"]), *proposal_blocks(proposed)]
    return render_cell(display_for(comparison), comparison.title, "", blocks)


def of_tariffs(comparison: Comparison, data: dict[str, Any]) -> str:
    """Render each scenario's cost under each tariff."""
    blocks = tariffs.quoted(data)
    return render_cell(display_for(comparison), comparison.title, data["verdict"], blocks)


def frames(*tables: DataFrame) -> str:
    """Render DataFrames, and keep MathJax from reading their dollar signs."""
    options: dict[str, Any] = {"max_rows": 60, "na_rep": "", "float_format": "{:,.6g}".format}
    drawn = "".join(x.to_html(**options) for x in tables if len(x))
    return f'<div class="tex2jax_ignore mathjax_ignore">{drawn}</div>'
