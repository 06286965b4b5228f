"""A sweep in the terminal."""

import re
from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np
from rich.console import Console
from rich.text import Text

from retrofit.findings import span
from retrofit.report.console import figure, in_use, plain, print_findings, print_notes, print_table
from retrofit.report.sweep_files import best_by_condition, pareto_rows, sweep_verdict
from retrofit.report.sweep_table import records, shown
from retrofit.search.swept import Swept
from retrofit.study.outcome import STATUSES

_SHOWN, _REASONS = 10, 4
_COLUMNS = {
    "annual_energy_kwh": ("Energy\nkWh/year", ",.0f"),
    "min_pressure_m": ("Lowest\nm", ",.1f"),
    "annual_saving": ("Saving\na year", ",.0f"),
    "investment": ("Invest-\nment", ",.0f"),
    "npv": ("NPV", ",.0f"),
    "irr": ("IRR", ".1%"),
}


def show_sweep(console: Console, swept: Swept) -> None:
    status = swept.words("status")
    counts: dict[str, int] = {x: int((status == x).sum()) for x in STATUSES}
    counts["ok but ruled out"] = counts["ok"] - int(swept.recommendable.sum())
    counts["ok"] -= counts["ok but ruled out"]
    told = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    resumed = f" {swept.resumed:,} were stored already." * bool(swept.resumed)
    console.print(Text(plain(f"{swept.title}: {swept.plan.name}"), "bold"))
    size = f"{len(status):,} scenario{'s' * (len(status) > 1)}"
    console.print(Text(f"{size} in {span(swept.seconds)}: {told}.{resumed}"))
    console.print(Text(plain(sweep_verdict(swept))))
    if swept.ranked.size:
        best = best_by_condition(swept) if swept.conditions else swept.ranked
        _table(
            console,
            swept,
            "Best under each condition" if swept.conditions else "Best",
            best[:_SHOWN],
            len(best) * bool(swept.conditions),
        )
        front = pareto_rows(swept)
        goals = " and ".join(f"{'most' if x.most else 'least'} {x.key}" for x in swept.goals)
        spread = np.unique(
            np.linspace(0, len(front) - 1, min(len(front), _SHOWN)).round().astype(int)
        )
        _table(console, swept, f"Pareto set, for {goals}", front[spread], len(front))
    print_notes(console, "Why rows fall out", _reasons(swept))
    print_findings(console, map(asdict, swept.findings))
    baseline, best_row = swept.confirmed or (swept.checked.baseline, None)
    for name, case in (
        ("baseline", baseline),
        (f"Row {swept.ranked[:1].sum() + 1}, run in full", best_row),
    ):
        findings = case["findings"] if case else ()
        print_notes(
            console,
            name,
            ((x["severity"], x["message"]) for x in findings if x["severity"] != "info"),
        )


def _table(console: Console, swept: Swept, title: str, rows: Any, among: int) -> None:
    if not len(rows):
        return
    space, found = swept.plan.space, records(swept, rows)
    columns = in_use(_COLUMNS, found)
    cells = []
    for row, record in zip(rows.tolist(), found, strict=True):
        name, settings = space.named(row)
        values = filter(
            None, [name, *(str(shown(x)) for y, x in settings if y.name not in columns)]
        )
        cells.append(
            [
                f"{row + 1}: {', '.join(values)}",
                *(figure(record[x], y) for x, (_, y) in columns.items()),
            ]
        )
    heading = title + f" ({len(rows)} of {among:,})" * (among > len(rows))
    print_table(console, [heading, *(x for x, _ in columns.values())], cells)


def _reasons(swept: Swept) -> list[tuple[str, str]]:
    """Those that differ only in their figures count as one, with the first for an example."""
    reasons, counts, first = swept.words("reason"), Counter[str](), dict[str, int]()
    out = np.flatnonzero(~swept.recommendable)
    for reason, count in Counter(reasons[out].tolist()).items():
        kind = re.sub(r"\S*\d\S*", "", reason)[:30]
        counts[kind] += count
        if kind not in first and len(first) < 100:
            first[kind] = int(out[np.argmax(reasons[out] == reason)])
    return [
        (f"{count:,}", f"such as row {first[kind] + 1}: {reasons[first[kind]]}")
        for kind, count in counts.most_common(_REASONS)
        if kind in first
    ]
