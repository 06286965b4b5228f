"""Run a sweep: hand out its rows in batches, and store them as they come back."""

import contextlib
import logging
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

from retrofit.core.errors import RetrofitError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, span
from retrofit.core.phrases import say
from retrofit.search.sweep.plan import SweepPlan
from retrofit.search.sweep.results import SweepResults
from retrofit.search.sweep.store import SweepStore
from retrofit.search.workers.pool import WorkerPool, worker_pool_for
from retrofit.search.workers.supervisor import check_jobs
from retrofit.search.workers.tasks import ConfirmTask, EvaluateTask
from retrofit.search.workers.worker import MOST_ROWS

Progress = Callable[[str, float], None]

_BATCH_S = 1.0  # so much work is lost at most, for each worker, when a sweep is stopped
_FIRST_BATCH, _GROWTH = 64, 4
_LEAST_TIMEOUT_S, _BASELINES = 60.0, 100
_RECOUNT_S, _LONG_S = 2.0, 10.0


def usual_timeout_s(baseline_s: float) -> float:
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
    """With a `folder`, rows are stored there, and `write` is called while it is still held."""
    check_jobs(jobs)
    start, request = time.monotonic(), plan
    plan = plan.as_stored(folder) if folder and not restart else plan
    bundle = plan.bundle
    with contextlib.ExitStack() as stack:
        worker_pool = stack.enter_context(worker_pool_for(bundle.job, jobs, executor))
        swept, store = SweepResults(plan, worker_pool.ask(bundle.check())), None
        if folder is not None:
            store = SweepStore(folder, bundle.fingerprint, restart=restart)
            stack.callback(store.close)
            for rows in store.stored():
                swept.add(rows)
            swept.resumed, swept.notes = int(swept.done.sum()), store.findings
        if plan is not request and swept.overview.tanks:
            message = say(
                'The first release began this sweep, so it goes on with year = "repeated". Use '
                "--restart for a settled year."
            )
            swept.notes.append(Finding(Code.YEAR_REPEATED, "warning", message))
        usual = usual_timeout_s(swept.overview.seconds)
        _work_through(swept, worker_pool, store, plan.sweep.timeout or usual, progress)
        if swept.ranked.size:
            try:
                swept.full_run = worker_pool.ask(
                    ConfirmTask(bundle.batch(swept.ranked[:1].tolist()))
                )
            except RetrofitError as error:
                swept.notes.append(
                    Finding(
                        Code.NOT_CONFIRMED,
                        "error",
                        f"The best row could not be run in full: {error}",
                    )
                )
        swept.seconds = time.monotonic() - start
        if folder is not None:
            write(swept, folder)
    return swept


def _work_through(
    swept: SweepResults,
    worker_pool: WorkerPool,
    store: SweepStore | None,
    timeout_s: float,
    progress: Progress | None,
) -> None:
    order, total = swept.plan.space.working_order(), len(swept.done)
    waiting, done = deque(order[~swept.done[order]].tolist()), swept.resumed
    size, workers, recount = _FIRST_BATCH, 1, 0.0
    start, to_tell = time.monotonic(), swept.overview.tanks and swept.plan.spec.settles
    while waiting or worker_pool.out:
        if time.monotonic() > recount:
            workers, recount = worker_pool.size(), time.monotonic() + _RECOUNT_S
        # One more than there are workers, so that none waits while rows are stored.
        while waiting and len(worker_pool.out) <= workers:
            count = min(size, -(-len(waiting) // workers))
            batch = swept.plan.bundle.batch(waiting.popleft() for _ in range(count))
            worker_pool.send(EvaluateTask(batch, _BATCH_S), timeout_s)
        for task, rows in worker_pool.answers(0.25):
            if store:
                store.add(rows)
            swept.add(rows)
            done += len(rows.numbers)
            left = [row for row in task.batch.levels if not swept.done[row]]
            waiting.extendleft(reversed(left))
            size = len(rows.numbers) if left else max(size, _GROWTH * len(rows.numbers))
            size = min(size, MOST_ROWS)
        if to_tell and done > swept.resumed:
            pace = (time.monotonic() - start) / (done - swept.resumed)
            to_tell = not _tell_if_long(pace * (total - done), total - done)
        if progress:
            progress(f"{done:,} of {total:,} scenarios", done / total)


def _tell_if_long(seconds: float, rows: int) -> bool:
    if seconds > _LONG_S:
        logging.getLogger("retrofit").warning(
            "Each row is settled over a long run, so the %s that are left will take about %s. For "
            'a quick look, set year = "repeated" in [network].',
            f"{rows:,}",
            span(seconds),
        )
    return seconds > _LONG_S
