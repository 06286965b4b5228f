"""Write the sheets of a sweep's rows and of an optimiser's candidates."""

import numpy as np

from retrofit.core.phrases import say
from retrofit.report.documents import sweep_table
from retrofit.report.documents.control_room import control_room_rows
from retrofit.report.tables import control_room
from retrofit.report.workbook.book import Workbook
from retrofit.report.workbook.field import CENTS, WHOLE, Field
from retrofit.report.workbook.labels import FIELDS, RESULTS
from retrofit.report.workbook.tables import Column, add_table, columns_of
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.search.sweep.results import SweepResults

MOST_RANKED = 200
_CANDIDATES = FIELDS | {
    "choice": Field(say("Equipment")),
    "chosen": Field(say("Chosen")),
    "checks": Field(say("Checks")),
    "limit": Field(say("Limit")),
    "candidates": Field(say("Candidates"), form=WHOLE),
    "example": Field(say("Example")),
}
_OF_A_ROW = RESULTS | {"pareto": Field(say("In the Pareto set")), "reason": FIELDS["reason"]}


def add_candidates(book: Workbook, answer: OptimiserResult) -> None:
    """Add a sheet for each table of an optimiser's candidates."""
    for key, name, note in (
        ("shortlist", say("Shortlist"), say("The best equipment with each pump and count.")),
        ("front", say("Pareto front"), say("Nothing beats these in both investment and saving.")),
        ("order", say("Order of stations"), say("Each station by itself, the best return first.")),
        ("ruled_out", say("Ruled out"), say("Each limit that candidates broke, with an example.")),
    ):
        add_table(book, name, columns_of(answer.table(key), _CANDIDATES), note)


def add_control_room(book: Workbook, answer: OptimiserResult) -> None:
    """Add a sheet that says what each pump does, and when."""
    forms = {"day": "0", "start_m": CENTS, "stop_m": CENTS, "speed": "0%"}
    fields = {
        key: Field(x.label, measure=x.measure, form=forms.get(key))
        for key, x in control_room.COLUMNS.items()
    }
    columns = columns_of(control_room_rows(answer), fields)
    add_table(book, control_room.TITLE, columns, control_room.how_to_read(answer), fixed=2)


def add_rows(book: Workbook, swept: SweepResults) -> None:
    """Add the ranking of a sweep's rows. Those with no rank come last, with their reasons."""
    ranked, count = swept.ranked, len(swept.done)
    rows = np.append(ranked, np.setdiff1d(np.arange(count), ranked))[:MOST_RANKED]
    table = {key: x.tolist() for key, x in sweep_table.columns(swept, rows).items()}
    ranks = [i + 1 if i < len(ranked) else None for i in range(len(rows))]
    columns: list[Column] = [
        (Field(say("Rank"), form="0"), ranks),
        (Field(say("Sweep row"), form="0"), table.pop("row")),
    ]
    if any(swept.plan.space.names or ()):
        columns.append((FIELDS["scenario"], table["name"]))
    # A varied quantity is there as written, and as a number under its key and unit.
    varied = [x for x in table if x not in (*_OF_A_ROW, "name", "method", "checks")]
    for key in varied:
        if not any(x.startswith(f"{key.removeprefix('scenario.')} (") for x in varied):
            columns.append((Field(key, form="General"), table[key]))
    columns += [(field, table[key]) for key, field in _OF_A_ROW.items()]
    if swept.has_checks:
        columns.append((_CANDIDATES["checks"], table["checks"]))
    note = say("The best row is first. One that cannot be recommended has no rank.")
    if count > len(rows):
        note += " " + say(
            "These are the first {shown:,} of {count:,} rows; sweep.csv has them all.",
            shown=len(rows),
            count=count,
        )
    add_table(book, say("Ranking"), columns, note, fixed=2)
