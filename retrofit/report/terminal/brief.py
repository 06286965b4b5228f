"""Print a comparison on one screen of a terminal."""

from retrofit.core.findings import Finding, is_grave
from retrofit.core.phrases import say
from retrofit.report.tables import comparison as compared
from retrofit.report.tables.table import SEVERITY, Notes, notes
from retrofit.report.terminal.console import Terminal
from retrofit.report.verdicts import doubts
from retrofit.report.verdicts.comparison import explained, todays_year
from retrofit.study.run.runner import Comparison

READ_FIRST = say("Read first")
_MOST_LINES = 36  # which leaves room for where the files are
_MOST_DOUBTS = 5


def show_brief(console: Terminal, comparison: Comparison) -> None:
    """Print the answer, the leaders, and as many of the weightiest findings as fit."""
    why = explained(comparison)
    found = doubts.in_order(doubts.of_comparison(comparison), why)
    for count in range(min(len(found), _MOST_DOUBTS), 0, -1):
        with console.capture() as trial:
            _show(console, comparison, why, found, count)
        if len(trial.get().splitlines()) <= _MOST_LINES:
            break
    else:
        count = 1
    _show(console, comparison, why, found, count)


def _show(
    console: Terminal,
    comparison: Comparison,
    why: list[str],
    found: list[tuple[Finding, str]],
    count: int,
) -> None:
    def listing(title: str, *, grave: bool) -> list[Notes]:
        own = ((x, text) for x, text in found[:count] if is_grave(x) == grave)
        return notes(title, ((SEVERITY[x.severity], text) for x, text in own))

    console.print_title(comparison.title, compared.terms(comparison))
    for text in why:
        console.print_sentence(text)
    console.show(listing(READ_FIRST, grave=True))
    if leaders := compared.leaders(comparison, note=todays_year(comparison)):
        console.show(leaders)
    elif today := todays_year(comparison):
        console.print_sentence(today)
    console.show(listing(say("What could change the answer"), grave=False))
    console.print()
    case = comparison.decision.leader or comparison.outcomes[0]
    console.print_sentence(doubts.not_checked(comparison, case))
    more = len(found) - count
    console.print_sentence(
        say("Add --full for {count} more such findings, and every table.", count=more)
        if more > 1
        else say("Add --full for every table and finding.")
    )
