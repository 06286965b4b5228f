"""A table of text, which any Voice can say."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from retrofit.core.findings import between
from retrofit.core.phrases import Measure, amount, say, unit
from retrofit.network.simulation.statistics import CUT_OFF_M

Row = Mapping[str, Any]

STATUS = {"ok": say("ok"), "infeasible": say("infeasible"), "failed": say("failed")}
SEVERITY = {"error": say("error"), "warning": say("warning"), "info": say("info")}


@dataclass(frozen=True)
class Column:
    """With no format, it holds names or words. A row may also give any cell as ready text."""

    label: str
    spec: str | None = None
    measure: Measure | None = None
    suffix: str = ""  # a unit that is the same in both systems

    @property
    def unit(self) -> str:
        own = self.measure and self.measure != "per_volume"
        return unit(self.measure) if self.measure and own else self.suffix

    def cell(self, value: Any) -> str:
        if isinstance(value, str):
            return value
        if self.measure == "pressure" and value is not None and value < CUT_OFF_M:
            return say("cut off")
        return figure(value, self.spec, self.measure) if self.spec else ""


Columns = dict[str, Column]


@dataclass(frozen=True)
class Table:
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
    """None, if no figure is in it. Empty columns go, and so without `zeros` do those of zeros.

    In `grouped` rows, a first cell that repeats the one above is left out.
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
    given = tuple(items)
    return [Notes(title, given)] if given else []


def findings(title: str, found: Iterable[Row]) -> list[Notes]:
    return notes(title, ((SEVERITY[x["severity"]], x["message"]) for x in found))


def figure(value: float | None, spec: str = ",.0f", measure: Measure | None = None) -> str:
    """Without its unit. "money" is a format that shows cents only of a small sum."""
    if value is None:
        return "-"
    if spec == "money":
        spec = ",.2f" if value and abs(value) < 1000 else ",.0f"
    signed = "+z" + spec[1:] if spec.startswith("+") else "z" + spec
    return amount(value, spec if spec == "sig" else signed, measure, bare=True)


def levels(low: float | None, high: float | None, measure: Measure = "pressure") -> str | None:
    if low is None or high is None:
        return None
    ends = (say("cut off") if x < CUT_OFF_M else figure(x, ",.1f", measure) for x in (low, high))
    return between(*ends)


def tagged(name: str, tags: Sequence[str]) -> str:
    for tag in filter(None, tags):
        name = name + " (" + tag + ")"
    return name
