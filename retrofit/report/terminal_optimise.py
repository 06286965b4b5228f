"""An optimiser's answer in the terminal."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import Console
from rich.text import Text

from retrofit.report.console import figure, in_use, plain, print_notes, print_table
from retrofit.report.optimised import answer_verdict, search_text
from retrofit.report.terminal import show_comparison
from retrofit.search.optimiser.answer import Answer, Record
from retrofit.search.optimiser.hunt import spread
from retrofit.study.origin import toml_key

_SHOWN = 10
_COLUMNS = {
    "investment": ("Invest-\nment", ",.0f"),
    "annual_saving": ("Saving\na year", ",.0f"),
    "npv": ("NPV", ",.0f"),
    "life_cycle_cost": ("Life-cycle\ncost", ",.0f"),
}


def show_answer(console: Console, answer: Answer) -> None:
    show_comparison(
        console, answer.comparison, said=f"{answer_verdict(answer)} {search_text(answer)}"
    )
    if shortlist := answer.table("shortlist"):
        _table(
            console,
            "Best of each pump and count",
            [x | {"choice": f"{i}. {x['choice']}"} for i, x in enumerate(shortlist, 1)],
        )
    if len(front := answer.table("front")) > 1:
        _table(console, "Most saving for the money", spread(front, _SHOWN))
    if order := answer.table("order"):
        ranks = (f"{i}." if x["chosen"] else "Not now," for i, x in enumerate(order, 1))
        rows = [
            x | {"choice": f"{rank} {x['station']}: {x['choice'] or 'nothing is feasible'}"}
            for rank, x in zip(ranks, order, strict=True)
        ]
        _table(console, "Which first, each by itself", rows)
    reasons = (
        (f"{x['candidates']:,} {x['limit']}", f"such as {x['example']}. {x['reason']}")
        for x in answer.table("ruled_out")
    )
    print_notes(console, "Why others fall out", reasons)
    console.print()
    console.print(
        Text("The nearest miss" if answer.misses else "The answer, for your study", "bold")
    )
    for line in _scenario_lines(answer):
        console.print(Text(plain(line)), soft_wrap=True)


def _table(console: Console, title: str, rows: list[Record]) -> None:
    columns = in_use({x: y for x, y in _COLUMNS.items() if x in rows[0]}, rows)
    cells = [
        [x["choice"], *(figure(x[key], spec) for key, (_, spec) in columns.items())] for x in rows
    ]
    print_table(console, [title, *(label for label, _ in columns.values())], cells)


def _scenario_lines(answer: Answer) -> Iterator[str]:
    """TOML that can be pasted, with a line for each key."""
    scenario = dict(answer.problem.scenario)
    tables = {f"[pumps.{toml_key(x)}]": y for x, y in answer.problem.pumps.items()}
    tables["[[scenarios]]"], stations = scenario, scenario.pop("stations", {})
    tables |= {f"[scenarios.stations.{toml_key(x)}]": y for x, y in stations.items()}
    for header, table in tables.items():
        yield header
        for key, value in table.items():
            own = (
                {f"{key}.{toml_key(x)}": y for x, y in value.items()}
                if key == "schedule" and isinstance(value, Mapping)
                else {toml_key(key): value}
            )
            yield from (f"{x} = {_inline(y)}" for x, y in own.items() if y is not None)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{toml_key(str(x))} = {_inline(y)}' for x, y in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
