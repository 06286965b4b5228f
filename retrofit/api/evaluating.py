"""Evaluate one scenario many times over, from a user's own loop or optimiser."""

import threading
import uuid
from collections.abc import Mapping
from typing import Any

from retrofit.core.cache import ResultCache
from retrofit.library.arguments import check_kind
from retrofit.library.tables import study_tables
from retrofit.search.evaluate.points import PointEvaluator
from retrofit.search.space.job import SweepJob
from retrofit.study.files.origin import toml_key

# A pool of processes unpickles its function for every task, so the copies share their work.
_OF_COPIES = ResultCache(4)
_NAMED = ("pumps", "motors", "tariffs")


class ScenarioEvaluator:
    """One scenario as a function of its keys, as `Study.evaluator` returns it.

    Call it with a value for each of some dotted keys, as in [sweep.vary]. The answer is a
    dictionary of the result keys, with ``recommendable`` and ``reason`` as in a sweep's row. A
    figure that the point does not have is None. No answer depends on an earlier call.

    A point that cannot be solved, or that has a number out of its range, has the status "failed".
    A mistake such as an unknown key or a missing unit raises an InputError.

    It can be pickled for other processes. Threads may share it, and then take turns.

    Examples
    --------
    >>> import retrofit
    >>> evaluate = retrofit.load_study("scenarios/design_loureiro.toml").evaluator("drive")
    >>> round(evaluate({})["annual_saving"]), evaluate({"tariff.energy": -1e20})["status"]
    (895, 'failed')
    """

    def __init__(self, _name: str, _job: SweepJob) -> None:
        self._name, self._job, self._token = _name, _job, uuid.uuid4()
        self._lock, self._points = threading.Lock(), PointEvaluator(_job)
        self._points.check()

    def __repr__(self) -> str:
        return f"<ScenarioEvaluator of {self._name!r}>"

    def __getstate__(self) -> tuple[str, SweepJob, uuid.UUID]:
        return self._name, self._job, self._token

    def __setstate__(self, state: tuple[str, SweepJob, uuid.UUID]) -> None:
        self._name, self._job, self._token = state
        self._lock, self._points = _OF_COPIES(
            self._token, lambda: (threading.Lock(), PointEvaluator(self._job))
        )

    def __call__(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """Return the result keys of the scenario with these values set.

        Parameters
        ----------
        point : mapping
            A value for each dotted key, such as ``{"stations.main.speed": "92 %"}``. A key that is
            left out has the study's own value.
        """
        check_kind("point", point, Mapping, 'a dictionary such as {"stations.main.speed": "92 %"}')
        values = {str(key): x for key, x in point.items()}
        if not all(isinstance(x, str | int | float) for x in values.values()):
            values = self._without_objects(values)
        with self._lock:
            return self._points.row(values) | {"name": self._name}

    def _without_objects(self, values: dict[str, Any]) -> dict[str, Any]:
        """Replace the library's objects by tables, with a further key for each named one."""
        own = {x: self._job.tables.get(x, {}) for x in _NAMED}
        tables = study_tables(own | {"point": values})
        added = {
            f"study.{section}.{toml_key(name)}": table
            for section in _NAMED
            for name, table in tables[section].items()
            if name not in own[section]
        }
        return {**added, **tables["point"]}
