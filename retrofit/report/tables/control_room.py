"""The table for the control room."""

from typing import Any

from retrofit.core.phrases import DisplaySettings, joined, say
from retrofit.core.time_text import elapsed
from retrofit.report.documents.control_room import Row, control_room_rows
from retrofit.report.documents.csv_text import columns_of_rows, to_csv
from retrofit.report.tables.table import Column, Table, table
from retrofit.search.optimiser.results import OptimiserResult

TITLE = say("For the control room")
COLUMNS = {
    "station": Column(say("Station")),
    "pump": Column(say("Pump")),
    "day": Column(say("Day")),
    "hours": Column(say("Hours")),
    "instruction": Column(say("Instruction")),
    "tank": Column(say("Tank")),
    "start_m": Column(say("Start level"), ".2f", "head"),
    "stop_m": Column(say("Stop level"), ".2f", "head"),
    "speed": Column(say("Speed"), ".0%"),
}


def of_answer(answer: OptimiserResult) -> list[Table]:
    """Return the table of an answer that changes when any pump runs."""
    if answer.keeps_controls:
        return []
    rows = control_room_rows(answer)
    used = {key: x for key, x in COLUMNS.items() if any(row[key] is not None for row in rows)}
    shown = (
        {key: "" if x is None else x for key, x in row.items()} | {"day": str(row["day"] or "")}
        for row in rows
    )
    return table(TITLE, used, shown, grouped=True, note=how_to_read(answer))


def as_csv(rows: list[Row], display: DisplaySettings) -> bytes:
    """Encode the rows in the reader's units and language, with a point for the decimals."""

    def cell(value: Any, column: Column) -> Any:
        if column.measure and value is not None:
            return round(value * display.factor(column.measure), 3)
        return display(value) if isinstance(value, str) else value

    def heading(column: Column) -> str:
        return display(column.label) + (f" ({display(column.unit)})" if column.unit else "")

    cells = ({heading(x): cell(row[key], x) for key, x in COLUMNS.items()} for row in rows)
    return to_csv(columns_of_rows(cells))


def how_to_read(answer: OptimiserResult) -> str:
    """Explain the table's levels and days, where it has any."""
    rows, run = control_room_rows(answer), answer.comparison.outcomes[-1].run
    notes = []
    if any(x["tank"] for x in rows):
        notes.append(
            say(
                "In those hours a pump starts when its tank is at or under the start level, and "
                "stops when it is at or over the stop level. Between the two it stays as it is."
            )
        )
    if run and any(x["day"] for x in rows):
        notes.append(say("Each day begins at {time}.", time=elapsed(run.network.clock_start_s)))
    return joined(" ", notes)
