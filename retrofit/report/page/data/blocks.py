"""Turn a report's page into plain data, in the page's units and language."""

from dataclasses import fields, is_dataclass
from typing import Any

from retrofit.core.phrases import DisplaySettings
from retrofit.report.page.data.panels import panel_data
from retrofit.report.page.headline import Headline
from retrofit.report.page.render import CodeBlock, Link, ReportPage, printable
from retrofit.report.plots.charts import Chart
from retrofit.report.tables.table import Notes, Table

_KINDS = {Headline: "headline", Notes: "notes", CodeBlock: "code", Link: "link"}


def page_data(page: ReportPage) -> dict[str, Any]:
    """Describe a page without its maps, and without the sections that are then empty."""
    sections = [
        {"key": x.key, "title": x.title, "blocks": blocks}
        for x in page.sections
        if (blocks := [y for y in x.blocks if not callable(y)])
    ]
    whole = {"title": page.title, "terms": page.terms, "answer": page.answer, "sections": sections}
    return dict(as_shown(whole, page.display), colours=dict(page.colours))


def as_shown(value: Any, display: DisplaySettings) -> Any:
    """Turn blocks into dictionaries, and put every text in the reader's units and language."""
    if isinstance(value, str):
        return printable(display(value))
    if isinstance(value, list | tuple):
        return [as_shown(x, display) for x in value]
    if isinstance(value, dict):
        return {key: as_shown(x, display) for key, x in value.items()}
    if isinstance(value, Chart):
        words = {"kind": "chart", "title": value.title, "caption": value.caption}
        panels = [panel_data(x) for x in value.figure.plots]
        return as_shown(words, display) | {"half": value.half, "panels": panels}
    if isinstance(value, Table):
        return as_shown(_table(value), display) | {"scenarios": _scenarios(value)}
    if not is_dataclass(value):
        return value
    found = {x.name: getattr(value, x.name) for x in fields(value)}
    if isinstance(value, Notes):
        found["items"] = [{"label": x, "text": y, "severity": _severity(x)} for x, y in value.items]
    kind = {"kind": _KINDS[type(value)]} if type(value) in _KINDS else {}
    return kind | as_shown(found, display)


def _table(table: Table) -> dict[str, Any]:
    columns = [{"label": x.label, "unit": x.unit, "numeric": bool(x.spec)} for x in table.columns]
    return {
        "kind": "table",
        "title": table.title,
        "columns": columns,
        "rows": table.rows,
        "failing": [any(x in ("infeasible", "failed") for x in row[1:]) for row in table.rows],
        "note": table.note,
    }


def _scenarios(table: Table) -> list[str | None]:
    """Return the name of each row's scenario as the study has it, which is never translated."""
    return [None if x is None else str(x) for x in table.scenarios]


def _severity(label: str) -> str | None:
    return str(label) if label in ("error", "warning", "info") else None
