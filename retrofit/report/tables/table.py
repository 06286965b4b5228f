"""Tables of text that can be shown in any units and language."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from retrofit.core.phrases import Measure, amount, say, unit
from retrofit.core.time_text import between
from retrofit.network.simulation.statistics import CUT_OFF_M

Row = Mapping[str, Any]

STATUS = {"ok": say("ok"), "infeasible": say("infeasible"), "failed": say("failed")}
SEVERITY = {"error": say("error"), "warning": say("warning"), "info": say("info")}


@dataclass(frozen=True)
class Column:
    """A table's column. With no format `spec`, it holds words. Any cell may be ready text."""

    label: str
    spec: str | None = None
    measure: Measure | None = None
    suffix: str = ""  # a unit that is the same in both systems

    @property
    def unit(self) -> str:
        """The unit to show under the label."""
        return unit(self.measure) if self.measure and self.measure != "per_volume" else self.suffix

    def cell(self, value: Any) -> str:
        """Write one value as this column's text."""
        if isinstance(value, str):
            return value
        if self.measure == "pressure" and value is not None and value < CUT_OFF_M:
            return say("cut off")
        return figure(value, self.spec, self.measure) if self.spec else ""


Columns = dict[str, Column]


@dataclass(frozen=True)
class Table:
    """A finished table, whose cells are text."""

    title: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[str, ...], ...]
    scenarios: tuple[str | None, ...]  # that each row is about
    note: str = ""


@dataclass(frozen=True)
class Notes:
    """Sentences under a heading, each after its label."""

    title: str
    items: tuple[tuple[str, str], ...]


Block = Table | Notes

SCENARIO = Column(say("Scenario"))


def table(
    title: str,
    columns: Columns,
    rows: Iterable[Row],
    *,
    zeros: bool = True,
    grouped: bool = False,
    note: str = "",
) -> list[Table]:
    """Make a list of one table, or an empty list if the table would hold no figure.

    Empty columns are dropped, and so are columns of zeros unless `zeros` is set. In `grouped` rows,
    a first cell that repeats the one above is left blank.
    """
    given = list(rows)

    def in_use(key: str) -> bool:
        return any(x.get(key) or (zeros and x.get(key) is not None) for x in given)

    used = {key: x for key, x in columns.items() if in_use(key)}
    if not used or (_has_figures(columns) and not _has_figures(used)):
        return []
    cells = [[x.cell(row.get(key)) for key, x in used.items()] for row in given]
    scenarios = [row.get("scenario") for row in given]
    for i in range(len(cells) - 1, 0, -1) if grouped else ():
        if cells[i][0] == cells[i - 1][0]:
            cells[i][0], scenarios[i] = "", None
    return [Table(title, (*used.values(),), (*map(tuple, cells),), (*scenarios,), note)]


def _has_figures(columns: Columns) -> bool:
    return any(x.spec for x in columns.values())


def notes(title: str, items: Iterable[tuple[str, str]]) -> list[Notes]:
    """Make a list of one block of notes, or an empty list if there are no items."""
    given = tuple(items)
    return [Notes(title, given)] if given else []


def findings(title: str, found: Iterable[Row]) -> list[Notes]:
    """Make notes of findings, each after its severity."""
    return notes(title, ((SEVERITY[x["severity"]], x["message"]) for x in found))


def figure(value: float | None, spec: str = ",.0f", measure: Measure | None = None) -> str:
    """Write a number without its unit. The format "money" shows cents only for a small sum."""
    if value is None:
        return "-"
    if spec == "money":
        spec = ",.2f" if value and abs(value) < 1000 else ",.0f"
    signed = "+z" + spec[1:] if spec.startswith("+") else "z" + spec
    return amount(value, spec if spec == "sig" else signed, measure, bare=True)


def levels(low: float | None, high: float | None, measure: Measure = "pressure") -> str | None:
    """Write a range of pressure or head, or return None if it is not known."""
    if low is None or high is None:
        return None
    ends = (say("cut off") if x < CUT_OFF_M else figure(x, ",.1f", measure) for x in (low, high))
    return between(*ends)


def tagged(name: str, tags: Sequence[str]) -> str:
    """Write a name with each tag that is not empty in brackets after it."""
    for tag in filter(None, tags):
        name = name + " (" + tag + ")"
    return name
