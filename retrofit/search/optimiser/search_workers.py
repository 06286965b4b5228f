"""Let worker processes try a search's next candidates, while it takes their results in order.

A search hands over a list of candidates and stops reading at the first that changes its course.
Whatever the workers did beyond that is thrown away, so any number of them gives the same answer.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from retrofit.core.cache import ResultCache
from retrofit.core.errors import InputError
from retrofit.core.functions import functions_in
from retrofit.search.space.job import FileBundler
from retrofit.search.space.plan import NOT_FOR_WORKERS
from retrofit.search.space.problem import SearchProblem, Tables
from retrofit.search.space.rows import RowReporter
from retrofit.search.workers.pool import WorkerPool, open_pool
from retrofit.search.workers.supervisor import warm_up
from retrofit.study.files.origin import Origin

State = TypeVar("State")
Item = TypeVar("Item")
Answer = TypeVar("Answer")

_WAIT_S = 0.1


@dataclass(frozen=True)
class SearchJob:
    """The study and its files, which each worker is sent once."""

    tables: Tables
    files: dict[str, bytes | InputError]

    def open(self) -> tuple[Tables, ResultCache]:
        """Give a worker the study, and room for what its tasks are run on."""
        return self.tables, ResultCache(1)


@dataclass(frozen=True, eq=False)
class SearchTask:
    """Call `function` on the worker's own state and an item. With no function, only make that."""

    state: int  # numbers the states of one pool
    make: Callable[[SearchProblem], Any]
    problem: SearchProblem  # without the study's tables
    function: Callable[[Any, Any], Any] | None = None
    item: Any = None

    def __call__(self, opened: tuple[Tables, ResultCache], report_rows: RowReporter) -> Any:
        tables, states = opened
        state = states(self.state, lambda: self.make(replace(self.problem, tables=tables)))
        # A worker's answer may not be None.
        return (self.function(state, self.item),) if self.function else ()


class SearchWorkers:
    """The workers that all the searches of one problem share. With no pool, there are none."""

    def __init__(self, pool: WorkerPool | None = None, bundler: FileBundler | None = None) -> None:
        self._pool, self._bundler, self._states = pool, bundler, itertools.count()

    def sharing(
        self, state: State, make: Callable[[SearchProblem], State], problem: SearchProblem
    ) -> "SharedState[State]":
        """Give each worker a copy of `state`, which it makes by calling `make` on the problem."""
        if not (self._pool and self._bundler):
            return SharedState(state)
        scenario, pumps = self._bundler.pack("", [problem.scenario, problem.pumps])
        sent = replace(problem, tables={}, origin=Origin(), scenario=scenario, pumps=pumps)
        return SharedState(state, self._pool, SearchTask(next(self._states), make, sent))


class SharedState(Generic[State]):
    """An object of this process, such as a simulator, of which each worker has a copy."""

    def __init__(
        self, state: State, pool: WorkerPool | None = None, task: SearchTask | None = None
    ) -> None:
        self._state, self._pool, self._task = state, pool, task
        self._is_ready = False

    def map(
        self, function: Callable[[State, Item], Answer], items: Iterable[Item]
    ) -> Iterator[Answer]:
        """Yield `function(state, item)` for each item in turn. It must not depend on other calls.

        The function, the items and the answers must be fit for pickle. Until a worker has
        started, the work is done in this process.
        """
        waiting = iter(items)
        for item in waiting:
            if self._workers_are_ready():
                yield from self._from_workers(function, itertools.chain([item], waiting))
            else:
                yield function(self._state, item)

    @property
    def at_once(self) -> int:
        """How many items can be worked on at the same time, as things stand."""
        return self._pool.size() if self._pool and self._workers_are_ready() else 1

    def _workers_are_ready(self) -> bool:
        if (pool := self._pool) and not self._is_ready:
            self._is_ready = any(task is self._task for task, _ in pool.answers(0))
            while not self._is_ready and len(pool.pending) < pool.size():
                pool.send(self._task, None)
        return self._is_ready

    def _from_workers(
        self, function: Callable[[State, Item], Answer], items: Iterator[Item]
    ) -> Iterator[Answer]:
        pool, sent, answers = self._pool, list[SearchTask](), dict[SearchTask, Any]()
        assert pool and self._task  # noqa: PT018
        while True:
            # Tasks of an earlier call may still be running, and this one's then wait their turn.
            room = max(pool.size() - len(pool.pending), not sent)
            for item in itertools.islice(items, room):
                sent.append(replace(self._task, function=function, item=item))
                pool.send(sent[-1], None)
            if not sent:
                return
            if sent[0] in answers:
                yield answers.pop(sent.pop(0))[0]
            else:
                answers.update(pool.answers(_WAIT_S))


@contextlib.contextmanager
def open_workers(problem: SearchProblem, jobs: int | None) -> Iterator[SearchWorkers]:
    """Open a problem's workers. A user's Python functions cannot be sent to any."""
    if (
        jobs is None
        or jobs == 1
        or problem.goals
        or any(functions_in([problem.tables, problem.scenario]))
    ):
        yield SearchWorkers()
        return
    warm_up(jobs)
    bundler = FileBundler(problem.origin.folder)
    tables = {x: bundler.pack(x, y) for x, y in problem.tables.items() if x not in NOT_FOR_WORKERS}
    bundler.pack("", problem.scenario)
    with open_pool(SearchJob(tables, bundler.files), jobs, None) as pool:
        yield SearchWorkers(pool, bundler)
