"""Tables and figures for a terminal. Users' names are always plain Text, never markup."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from retrofit.network.pressures import CUT_OFF_M

STYLES = {"ok": "green", "infeasible": "yellow", "failed": "red"}
STYLES |= {"error": "red", "warning": "yellow", "info": "dim"}


class Terminal(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit when a reader such as `head` leaves, before the results are written.
        with contextlib.suppress(SystemExit):
            super().on_broken_pipe()


def print_table(
    console: Console, header: list[str], rows: Sequence[Sequence[str | Text]], names: int = 1
) -> None:
    """The first `names` columns are text, and the rest are figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    cells = [[x if isinstance(x, Text) else Text(plain(x)) for x in row] for row in rows]
    for label in header[:names]:
        table.add_column(Text("\n".join(map(plain, label.split("\n")))), overflow="fold")
    for label in header[names:]:
        table.add_column(label, justify="right", no_wrap=True)
    for row in cells:
        table.add_row(*row)
    # In a narrow window the lines may wrap, but no figure is ever cut short.
    needed = 12 * names + sum(
        2 + max(*map(len, label.split("\n")), 0, *(len(row[i]) for row in cells))
        for i, label in enumerate(header)
        if i >= names
    )
    table.width = needed if needed > console.width else None
    console.print()
    console.print(table, crop=False)


def print_notes(console: Console, heading: str, notes: Iterable[tuple[str, str]]) -> None:
    """Sentences under a heading, each after its label. With none, nothing is printed."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(min_width=8, no_wrap=True)
    grid.add_column(overflow="fold")
    for label, sentence in notes:
        grid.add_row(Text(label, STYLES.get(label, "")), Text(plain(sentence)))
    if grid.rows:
        console.print()
        console.print(Text(plain(heading), "bold"))
        console.print(Padding(grid, (0, 0, 0, 1), expand=False))


def print_findings(console: Console, findings: Iterable[dict[str, Any]]) -> None:
    print_notes(console, "Findings", ((x["severity"], x["message"]) for x in findings))


def in_use(columns: dict[str, Any], rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The columns in which some row has a value."""
    return {key: x for key, x in columns.items() if any(row[key] is not None for row in rows)}


def figure(value: float | None, spec: str = ",.0f") -> str:
    return "-" if value is None else format(value, "z" + spec)


def metres(low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return "-"
    return " to ".join("cut off" if x < CUT_OFF_M else figure(x, ",.1f") for x in (low, high))


def plain(text: str) -> str:
    """A name must not be able to send control codes to the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
