"""Work out candidates as rows of a sweep whose values are not known beforehand."""

import contextlib
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from retrofit.core.arrays import Array
from retrofit.search.optimiser.problem import SearchProblem, Tables
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.space.combinations import UNSET
from retrofit.search.space.job import FileBundler, RowOrigin, SweepJob
from retrofit.search.space.keys import VariedKey
from retrofit.search.space.rows import RowBatch, RowStatus
from retrofit.search.sweep.plan import NOT_FOR_WORKERS
from retrofit.search.workers.pool import WorkerPool, open_pool
from retrofit.search.workers.tasks import CheckTask, EvaluateTask
from retrofit.study.files.origin import Key

Settings = dict[Key, Any]  # by the key of a scenario, or after "study" by the study's

REGION: Key = ("study", "limits", "operating_region")
_OF_A_STATION = {
    "pump": "pumps",
    "count": "counts",
    "motor": "motors",
    "drive": "drives",
    "speed": "speeds",
    "control": "control",
}
_BATCH, _BATCH_S = 256, 0.5


class TrialResult(NamedTuple):
    verdict: RowStatus
    figures: Array


def settings_of(station: str, change: Tables) -> Settings:
    """The setpoint is a key apart, so that candidates can share its duty."""
    found: Settings = {("stations", station, key): x for key, x in change.items()}
    if isinstance(control := change.get("control"), dict):
        found["stations", station, "control"] = {
            x: y for x, y in control.items() if x != "setpoint"
        }
        found["stations", station, "control", "setpoint"] = control["setpoint"]
    return found


class TrialRunner:
    def __init__(
        self,
        pool: WorkerPool,
        paths: list[Key],
        search_budget: SearchBudget,
        timeout_s: float,
    ) -> None:
        self._crew = pool
        self._paths = paths
        self._allowance = search_budget
        self._timeout_s = timeout_s
        self._levels: list[dict[str, int]] = [{} for _ in paths]

    def _batch(self, rows: dict[int, Settings]) -> RowBatch:
        levels, values = {}, [dict[int, Any]() for _ in self._paths]
        for row, settings in rows.items():
            own = []
            for path, known, sent in zip(self._paths, self._levels, values, strict=True):
                own.append(
                    known.setdefault(repr(settings[path]), len(known))
                    if path in settings
                    else UNSET
                )
                sent[own[-1]] = settings.get(path)
            levels[row] = tuple(own)
        return RowBatch(levels, values)

    def check(self, tries: Sequence[Sequence[Settings]]) -> None:
        """Raises the first fault of any list whose rows all have one."""
        rows, places = dict[int, Settings](), []
        for some in tries:
            places.append(list(range(len(rows), len(rows) + len(some))))
            rows.update(zip(places[-1], some, strict=True))
        self._crew.run(CheckTask(self._batch(rows), places))

    def rows(self, wanted: Sequence[Settings]) -> Iterator[tuple[int, TrialResult]]:
        """Each with its place, as they come."""
        pool, search_budget = self._crew, self._allowance
        allowed = int(min(len(wanted), max(search_budget.room, 1)))
        waiting, ours = deque(range(allowed)), list[EvaluateTask]()
        while waiting or pool.pending:
            while waiting and len(pool.pending) < pool.size():
                count = min(_BATCH, -(-len(waiting) // pool.size()))
                some = {(row := waiting.popleft()): wanted[row] for _ in range(count)}
                ours.append(EvaluateTask(self._batch(some), _BATCH_S))
                pool.send(ours[-1], self._timeout_s)
            for task, found in pool.answers(0.1):
                if not any(task is x for x in ours):
                    continue  # from a call that was cut short
                waiting.extendleft(
                    sorted(set(task.batch.levels) - set(found.numbers), reverse=True)
                )
                search_budget.evaluations += len(found.numbers)
                yield from zip(
                    found.numbers, map(TrialResult, found.statuses, found.figures), strict=True
                )
            if waiting or pool.pending:
                search_budget.spend(0)
        if allowed < len(wanted):
            search_budget.spend()


@contextlib.contextmanager
def trials_for(
    problem: SearchProblem,
    pumps: Tables,
    jobs: int | None,
    search_budget: SearchBudget,
    timeout_s: float,
) -> Iterator[TrialRunner]:
    """`pumps` are the trimmed ones that any candidate may name."""
    at: Key = ("optimise", "equipment")
    keys = [VariedKey("", (x,), True, ("optimise", x)) for x in ("demand_growth", "investment")]
    keys.append(VariedKey("", REGION[1:], False, REGION[1:]))
    for name in problem.request.equipment:
        for key in (*_OF_A_STATION, "standby", "throttle"):
            keys.append(
                VariedKey(
                    "", ("stations", name, key), True, (*at, name, _OF_A_STATION.get(key, key))
                )
            )
        keys.insert(
            0,
            VariedKey(
                "", ("stations", name, "control", "setpoint"), True, (*at, name, "setpoints")
            ),
        )
    packer = FileBundler(problem.origin.folder)
    study = replace(problem, pumps=pumps).study(alone=True)
    tables = {x: packer.pack(x, y) for x, y in study.items() if x not in NOT_FOR_WORKERS}
    origin = RowOrigin(problem.origin.path, problem.origin.text, keys=tuple(keys), table=at)
    job = SweepJob(tables, problem.scenario, origin, True, packer.files, lazy=True)
    paths = [x.path if x.of_scenario else ("study", *x.path) for x in keys]
    with open_pool(job, jobs or 1, None) as pool:
        yield TrialRunner(pool, paths, search_budget, timeout_s)
