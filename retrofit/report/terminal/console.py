"""Tables and figures for a terminal. Users' names are always plain Text, never markup."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from retrofit.core.phrases import DisplaySettings, joined
from retrofit.report.tables import table as model

Columns = dict[str, tuple[str, str]]  # a heading and a format, by key

STYLES = {"ok": "green", "infeasible": "yellow", "failed": "red"}
STYLES |= {"error": "red", "warning": "yellow", "info": "dim"}


class Terminal(Console):
    """A console that prints titles, sentences and tables in the reader's language and units."""

    display = DisplaySettings()

    def print_title(self, name: str, terms: Sequence[str] = ()) -> None:
        """Print a name in bold, with any terms in brackets after it."""
        suffix = f" ({self.display(joined(', ', terms))})" if terms else ""
        self.print(Text.assemble((printable(self.display(name)), "bold"), printable(suffix)))

    def print_sentence(self, text: str) -> None:
        """Print text, wrapped to the terminal's width."""
        self.print(Text(printable(self.display(text))))

    def show(self, blocks: Iterable[model.Block]) -> None:
        """Print tables and lists of notes."""
        for block in blocks:
            if isinstance(block, model.Notes):
                items = ((self._styled_text(label), self.display(x)) for label, x in block.items)
                print_notes(self, self.display(block.title), items)
            else:
                self._table(block)

    def _styled_text(self, word: str) -> Text:
        style = STYLES.get(word, "") if type(word) is not str else ""
        return Text(printable(self.display(word)), style)

    def _table(self, table: model.Table) -> None:
        display, cells = self.display, [[self._styled_text(x) for x in row] for row in table.rows]
        names = sum(not x.spec for x in table.columns)
        header = [display(table.title)]
        for i, x in enumerate(table.columns[1:], 1):
            # A heading is folded to the width of its figures, in few lines.
            words, unit = display(x.label), display(x.unit)
            width = max(len(unit), (len(words) + 2) // 2, *(len(row[i]) for row in cells))
            tied = words.replace(" a ", " a\0") if len(words) > 8 else words.replace(" ", "\0")
            lines = textwrap.wrap(tied, width, break_long_words=False, break_on_hyphens=False)
            header.append("\n".join([*lines, unit]).replace("\0", " ").strip())
        print_table(self, header, cells, names)
        for line in display(table.note).splitlines():
            self.print_sentence(line)


def print_table(
    console: Console, header: list[str], rows: Sequence[Sequence[str | Text]], names: int = 1
) -> None:
    """Print a table whose first `names` columns are text, and whose others are figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 0, 0, 1), show_edge=False)
    cells = [[x if isinstance(x, Text) else Text(printable(x)) for x in row] for row in rows]
    for label in header[:names]:
        table.add_column(Text("\n".join(map(printable, label.split("\n")))), overflow="fold")
    for label in header[names:]:
        table.add_column(Text(label), justify="right", no_wrap=True)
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


def print_notes(console: Console, heading: str, notes: Iterable[tuple[str | Text, str]]) -> None:
    """Print sentences under a heading, each after its label. With none, print nothing."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(min_width=8, no_wrap=True)
    grid.add_column(overflow="fold")
    for label, sentence in notes:
        styled = label if isinstance(label, Text) else Text(label, STYLES.get(label, ""))
        grid.add_row(styled, Text(printable(sentence)))
    if grid.rows:
        console.print()
        console.print(Text(printable(heading), "bold"))
        console.print(Padding(grid, (0, 0, 0, 1), expand=False))


def print_findings(console: Console, findings: Iterable[dict[str, Any]]) -> None:
    """Print findings that are given as plain data."""
    print_notes(console, "Findings", ((x["severity"], x["message"]) for x in findings))


def figure_cells(row: dict[str, Any], columns: Columns) -> list[str]:
    """Format a row's figures, each as its column says."""
    return [model.figure(row[key], spec) for key, (_, spec) in columns.items()]


def printable(text: str) -> str:
    """Blank any control characters, so that a name cannot send codes to the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)
