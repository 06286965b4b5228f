"""Give results as DataFrames. In a time series, a row holds from `time_h` for `duration_h`.

Pandas is imported late, since printing a study's results and writing its files do not need it.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from retrofit.core.phrases import plain_data
from retrofit.core.units import HOUR
from retrofit.report.documents import step_tables
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import summary as summary_of

if TYPE_CHECKING:
    from pandas import DataFrame


def frame(data: Any = None, **options: Any) -> "DataFrame":
    """Make a DataFrame, with pandas' own options."""
    from pandas import DataFrame

    return DataFrame(data, **options)


def summary(outcomes: Iterable[CaseResult]) -> "DataFrame":
    """Tabulate the result keys, with a row for each case."""
    table = frame([plain_data(summary_of(x)) for x in outcomes]).set_index("name")
    return table.astype({key: float for key in table.columns if key != "status"})


def indexed_frame(rows: Iterable[dict[str, Any]], *keys: str) -> "DataFrame":
    """Tabulate some rows, indexed by `keys`. There may be no rows."""
    listed = plain_data(list(rows))
    return (frame(listed) if listed else frame(columns=keys)).set_index([*keys])


def pumps(outcome: CaseResult) -> "DataFrame":
    """Tabulate each pump at each step."""
    return frame(step_tables.pumps(outcome))


def pressures(outcome: CaseResult) -> "DataFrame":
    """Tabulate a network's extreme pressures and setpoints, or else the station's flow and head."""
    columns = step_tables.pressures(outcome)
    return frame(columns).set_index("time_h") if columns else frame()


def tank_levels(outcome: CaseResult) -> "DataFrame":
    """Tabulate each tank's level in m at each step."""
    if not (outcome.bill and (run := outcome.run)):
        return frame()
    tanks = (run.network.node_ids[i] for i in run.network.tanks)
    levels = {tank: run.node_pressures[tank] for tank in tanks}
    return frame(levels, index=run.start_s / HOUR).rename_axis("time_h")
