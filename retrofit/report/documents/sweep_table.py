"""Lay a sweep out as one table: the varied keys, the result keys, and each row's status."""

import contextlib
import json
import math
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retrofit.core.errors import InputError
from retrofit.core.functions import function_name
from retrofit.core.units import number_and_unit
from retrofit.report.documents.csv_text import Columns
from retrofit.search.space.rows import FIGURES
from retrofit.search.sweep.results import SweepResults
from retrofit.search.workers.leader_task import NOT_CHECKED
from retrofit.study.results.summary import SUMMARY_KEYS


def cell_value(value: Any) -> Any:
    """Return a varied value as it stands in one cell."""
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=cell_value)
    if callable(value):
        return function_name(value)
    if isinstance(value, date):
        return str(value)
    return str(getattr(value, "name", "") or type(value).__name__)


def amounts(values: list[Any]) -> tuple[list[float], str] | None:
    """Split values into their numbers and one unit, or return None if they do not share one."""
    if all(type(x) in (int, float) for x in values):
        return values, ""
    with contextlib.suppress(InputError):
        numbers, units = zip(*map(number_and_unit, values), strict=True)
        if len(set(units)) == 1 and units[0] and not any(x in units[0] for x in ":-\t\n"):
            return list(numbers), units[0]
    return None


def columns(swept: SweepResults, rows: NDArray[np.intp] | slice) -> Columns:
    """Return the table's columns for some rows. A key that a row's case leaves alone is None."""
    space, varied, numeric = swept.plan.space, Columns(), Columns()
    numbers = np.arange(1, len(space) + 1)[rows]
    for key, values, levels in zip(space.keys, space.values, space.levels[rows].T, strict=True):
        found = amounts(values) if key.path[-1] not in ("pump", "motor") else None
        plain = found is not None and not found[1]
        # A plain `investment` is its own result. Anything else of that name needs another.
        clashes = key.name in SUMMARY_KEYS and not (plain and levels.min(initial=0) >= 0)
        name = f"scenario.{key.name}" if clashes else key.name
        varied[name] = np.array([*map(cell_value, values), None], object)[levels]
        if found and not plain:
            numeric[f"{key.name} ({found[1]})"] = np.append(found[0], np.nan)[levels]
    titles = [x or swept.plan.name for x in space.names or [""]]
    cases = ((numbers - 1) // (len(space) // space.shape[0])).tolist()
    names = [f"{titles[x]} #{y}" for x, y in zip(cases, numbers.tolist(), strict=True)]
    results = {
        "name": np.array(names, object),
        "status": swept.status_values("status")[rows],
        **dict(zip(FIGURES, swept.figures[rows].T, strict=True)),
    }
    remarks = {
        "reason": swept.status_values("reason")[rows],
        "recommendable": swept.recommendable[rows],
        "pareto": swept.pareto[rows],
        "method": swept.status_values("method")[rows],
        "row": numbers,
    }
    if swept.has_checks:
        checks = swept.status_values("checks")[rows].tolist()
        remarks["checks"] = np.array([x or NOT_CHECKED for x in checks], object)
    return varied | {x: y for x, y in results.items() if x not in varied} | remarks | numeric


def records(swept: SweepResults, rows: NDArray[np.intp]) -> list[dict[str, Any]]:
    """Return some rows as plain data, with None for an empty cell."""
    table = {name: x.tolist() for name, x in columns(swept, rows).items()}
    return [
        {
            name: None if x == "" or (isinstance(x, float) and math.isnan(x)) else x
            for name, x in zip(table, row, strict=True)
        }
        for row in zip(*table.values(), strict=True)
    ]


def best_by_condition(swept: SweepResults) -> Any:
    """Return the index of the best row under each condition."""
    return swept.ranked[np.unique(swept.condition_groups[swept.ranked], return_index=True)[1]]


def pareto_rows(swept: SweepResults) -> Any:
    """Return the indices of the Pareto set, by condition and then along the first goal."""
    rows = np.flatnonzero(swept.pareto)
    loss = swept.goals[0].loss(swept.figures[rows])
    return rows[np.lexsort((loss, swept.condition_groups[rows]))]
