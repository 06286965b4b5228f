"""Apply a study's checks to a sweep's leading rows, and go down the ranking when one fails."""

from collections.abc import Callable

import numpy as np

from retrofit.core.arrays import Indices
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.search.space.rows import RowResults
from retrofit.search.sweep.results import SweepResults
from retrofit.search.sweep.store import SweepStore
from retrofit.search.workers.leader_task import MOST_LEADERS, LeaderTask
from retrofit.search.workers.pool import WorkerPool

_MOST_NAMED = 10


def check_leaders(
    results: SweepResults,
    pool: WorkerPool,
    store: SweepStore | None,
    progress: Callable[[str, float], None] | None,
) -> None:
    """Check the best row, and then the best under each condition, until each has passed.

    What the checks find is stored with the row, so a sweep that is resumed does not repeat them.
    """
    checked = results.status_values("checks") != ""
    failed = results.status_values("code") == Code.CHECK_FAILED
    groups = results.condition_groups
    served = set[int]()
    for row in results.ranked.tolist():
        if groups[row] not in served and not checked[row] and checked.sum() < MOST_LEADERS:
            if progress:
                progress(say("checking row {row:,}", row=row + 1), 1.0)
            found = pool.run(LeaderTask(results.plan.bundle.batch([row])))
            results.add(rows := _with_checks(results, row, found))
            if store:
                store.add(rows)
            checked[row] = True
            if not found.statuses[0].recommendable:
                failed[row] = True
                continue
        if checked[row]:
            served.add(groups[row])
        elif not served:
            _rule_out_the_rest(results)
            break
    results.forget_ranking()
    if failed.any():
        results.notes.append(_passed_over(results, np.flatnonzero(failed)))


def _with_checks(results: SweepResults, row: int, found: RowResults) -> RowResults:
    """Return a row as the sweep found it, with the status and the figures of its checks."""
    status = found.statuses[0]._replace(method=results.status_values("method")[row])
    figures = np.where(np.isnan(found.figures), results.figures[row], found.figures)
    return RowResults([row], [status], [figures])


def _rule_out_the_rest(results: SweepResults) -> None:
    """Keep any row from being put forward, when so many have failed that checking was given up."""
    reason = say(
        "It was not checked, since the {count} rows before it all fail a check. Narrow the sweep "
        "to what can pass.",
        count=MOST_LEADERS,
    )
    results.rule_out(results.status_values("checks") == "", reason)


def _passed_over(results: SweepResults, rows: Indices) -> Finding:
    """Name the rows that failed a check, the best first, with the reason for the first."""
    rows = rows[results.ranking.loss(results.figures[rows]).argsort(kind="stable")]
    message = say(
        "Rows that led but were passed over: {rows}. Row {first}: {why}",
        rows=listed(map(str, rows + 1), most=_MOST_NAMED),
        first=rows[0] + 1,
        why=results.status_values("reason")[rows[0]],
    )
    return Finding(Code.PASSED_OVER, "warning", message)
