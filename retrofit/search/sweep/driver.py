"""Run a sweep: check its values, hand out its rows in batches, and store them as they come back.

A worker spends about a second on a batch and returns the rows that it has finished. The rest go
back in the queue, and the size of the next batch follows from how many were done. When all rows are
in, the leaders are put through the study's checks. The best is then run again in full, to confirm
it and to get its warnings.
"""

import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from retrofit.core.errors import InputError, RetrofitError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.functions import functions_in, is_from_function
from retrofit.core.phrases import say
from retrofit.core.time_text import span
from retrofit.search.space.plan import SweepPlan
from retrofit.search.sweep.leaders import check_leaders
from retrofit.search.sweep.results import SweepResults
from retrofit.search.sweep.store import SweepStore, plan_to_resume
from retrofit.search.workers.in_process import InProcessPool
from retrofit.search.workers.pool import WorkerPool, open_pool
from retrofit.search.workers.supervisor import check_jobs
from retrofit.search.workers.tasks import CheckTask, ConfirmTask, EvaluateTask
from retrofit.search.workers.worker import MOST_ROWS

Progress = Callable[[str, float], None]

_BATCH_S = 1.0  # so much work is lost at most, for each worker, when a sweep is stopped
_FIRST_BATCH, _GROWTH = 64, 4  # rows, and the factor by which a batch that was finished grows
_LEAST_TIMEOUT_S, _BASELINES = 60.0, 100
_RECOUNT_S = 2.0  # how often the workers are counted, since a cluster may change
_LONG_S = 10.0  # a sweep that will take longer says so


def usual_timeout_s(baseline_s: float) -> float:
    """Return the default time allowed for one row, from the time that the baseline took."""
    return max(_LEAST_TIMEOUT_S, _BASELINES * baseline_s)


def run_sweep(
    plan: SweepPlan,
    folder: Path | None,
    write: Callable[[SweepResults, Path], None],
    *,
    jobs: int | None = None,
    executor: Any = None,
    restart: bool = False,
    progress: Progress | None = None,
) -> SweepResults:
    """Run every row that is not yet stored, and return all the results.

    With a `folder`, rows are stored there, and `write` is called while the store is still locked.
    """
    check_jobs(jobs)
    start, given_plan = time.monotonic(), plan
    plan = plan_to_resume(plan, folder) if folder and not restart else plan
    bundle = plan.bundle
    function = next(functions_in([bundle.job.tables, plan.scenario, plan.space.values]), None)
    if function and executor is not None:
        raise InputError(
            f"The Python function {function} cannot be sent to an executor. Leave `executor` out, "
            "and the rows run in this process."
        )
    with contextlib.ExitStack() as stack:
        pool: WorkerPool = InProcessPool(bundle.job)
        if not function:
            pool = stack.enter_context(open_pool(bundle.job, jobs, executor))
        results, store = SweepResults(plan, pool.run(CheckTask(*bundle.rows_to_check()))), None
        if function:
            # Nothing tells whether a function is still the one that gave the stored rows.
            message = say(
                "The study holds the Python function {name}, so its rows ran in this process and "
                "were not stored for a later call.",
                name=function,
            )
            results.notes.append(Finding(Code.NOT_STORED, "info", message))
        elif folder is not None:
            store = SweepStore(folder, bundle.fingerprint, restart=restart)
            stack.callback(store.close)
            for rows in store.read():
                results.add(rows)
            results.resumed, results.notes = int(results.done.sum()), store.findings
        if plan is not given_plan and results.overview.tanks:
            message = say(
                'The first release began this sweep, so it goes on with year = "repeated". Use '
                "--restart for a settled year."
            )
            results.notes.append(Finding(Code.YEAR_REPEATED, "warning", message))
        usual_s = usual_timeout_s(results.overview.seconds)
        _evaluate_rows(results, pool, store, plan.sweep.timeout or usual_s, progress)
        if results.has_checks:
            check_leaders(results, pool, store, progress)
        if results.ranked.size:
            try:
                confirm = ConfirmTask(bundle.batch(results.ranked[:1].tolist()))
                results.full_run, results.pickled_best_row = pool.run(confirm)
            except RetrofitError as error:
                if is_from_function(error):
                    raise
                fault = f"The best row could not be run in full: {error}"
                results.notes.append(Finding(Code.NOT_CONFIRMED, "error", fault))
        results.seconds = time.monotonic() - start
        if folder is not None:
            write(results, folder)
    return results


def _evaluate_rows(
    results: SweepResults,
    pool: WorkerPool,
    store: SweepStore | None,
    timeout_s: float,
    progress: Progress | None,
) -> None:
    """Keep the workers busy with batches until every row is in the results."""
    order, total = results.plan.space.working_order(), len(results.done)
    waiting, done = deque(order[~results.done[order]].tolist()), results.resumed
    size, workers, recount = _FIRST_BATCH, 1, 0.0
    start, may_warn = time.monotonic(), results.overview.tanks and results.plan.spec.settles
    while waiting or pool.pending:
        if time.monotonic() > recount:
            workers, recount = pool.size(), time.monotonic() + _RECOUNT_S
        # One more than there are workers, so that none waits while rows are stored.
        while waiting and len(pool.pending) <= workers:
            count = min(size, -(-len(waiting) // workers))
            batch = results.plan.bundle.batch(waiting.popleft() for _ in range(count))
            pool.send(EvaluateTask(batch, _BATCH_S), timeout_s)
        for task, rows in pool.answers(0.25):
            if store:
                store.add(rows)
            results.add(rows)
            done += len(rows.numbers)
            left = [row for row in task.batch.levels if not results.done[row]]
            waiting.extendleft(reversed(left))
            size = len(rows.numbers) if left else max(size, _GROWTH * len(rows.numbers))
            size = min(size, MOST_ROWS)
        if may_warn and done > results.resumed:
            pace = (time.monotonic() - start) / (done - results.resumed)
            may_warn = not _warn_if_long(pace * (total - done), total - done)
        if progress:
            progress(say("{done:,} of {total:,} scenarios", done=done, total=total), done / total)


def _warn_if_long(seconds: float, rows: int) -> bool:
    """Log a warning if the remaining rows will take long, and return whether it did."""
    if seconds > _LONG_S:
        logging.getLogger("retrofit").warning(
            "Each row is settled over a long run, so the %s that are left will take about %s. For "
            'a quick look, set year = "repeated" in [network].',
            f"{rows:,}",
            span(seconds),
        )
    return seconds > _LONG_S
