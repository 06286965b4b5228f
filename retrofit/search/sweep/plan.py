"""A study's sweep, spelt out and checked as far as that needs no model."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from retrofit.core.errors import InputError, suggest
from retrofit.search.space.combinations import UNSET, make_space
from retrofit.search.space.conditions import Conditions
from retrofit.search.space.job import FileBundler, SweepJob, SweptOrigin
from retrofit.search.space.keys import VariedKey
from retrofit.search.space.rows import RowBatch
from retrofit.search.space.variants import with_settings
from retrofit.search.sweep.pareto import check_goals
from retrofit.search.sweep.store import FIRST_RELEASE, versions_stored
from retrofit.search.workers.tasks import CheckTask
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_study, read_study, with_repeated_year
from retrofit.study.schema.study import StudySpec

UNUSED = ("sweep", "optimise", "scenarios", "loggers", "real_bill", "name", "report")
_TRIES, _MOST_CHECKED = 16, 5000


class SweepPlan:
    """Rows are counted from 0 here, and from 1 wherever users see them."""

    def __init__(self, tables: Mapping[str, Any], spec: StudySpec, origin: Origin) -> None:
        if spec.sweep is None:
            message = (
                'Missing. Add [sweep.vary], with a line such as "stations.main.count" = [1, 2].'
            )
            raise origin.error(("sweep",), message)
        self.tables, self.spec, self.sweep, self.origin = tables, spec, spec.sweep, origin
        self.place = _swept_scenario(spec, origin)
        given = {"name": "sweep"} if self.place is None else tables["scenarios"][self.place]
        self.scenario = {key: x for key, x in given.items() if key != "over"}
        self.name: str = given["name"]
        check_goals(spec.sweep.pareto, origin)
        self.space = make_space(spec.sweep, origin, self._names)
        self.conditions = Conditions(self.space, tables, self.scenario, origin)

    def _names(self, key: VariedKey) -> Iterable[str]:
        kinds = {"pump": "pumps", "motor": "motors"}
        if key.path[-1] not in kinds:
            raise InputError("`matching` is for a station's `pump` or `motor`. List these values.")
        shelf = getattr(Catalogue(self.spec, self.origin, checked=False), kinds[str(key.path[-1])])
        return [*shelf.own, *shelf.listed]

    @cached_property
    def bundle(self) -> "SweepBundle":
        """Each file is read now, once, so that a later edit cannot reach half of the rows."""
        return SweepBundle(self)

    def as_stored(self, folder: Path) -> "SweepPlan":
        """A sweep that the first release began in this folder goes on with a repeated year."""
        if self.spec.network is None or "year" in self.spec.network.model_fields_set:
            return self
        stored = versions_stored(folder)
        if (
            stored[self.bundle.fingerprint]
            or FIRST_RELEASE not in stored[self.bundle.repeated_fingerprint]
        ):
            return self
        tables = with_repeated_year(self.tables)
        return SweepPlan(tables, check_study(tables, self.origin), self.origin)

    def row_index(self, row: Any) -> int:
        if not (hasattr(row, "__index__") and 1 <= row <= len(self.space)):
            raise InputError(f"There is no row {row}. The rows go from 1 to {len(self.space):,}.")
        return int(row) - 1

    def row_tables(self, row: int) -> dict[str, Any]:
        """The tables of a study whose one scenario is this row."""
        settings = self.space.settings(row)
        kept = {
            name: x
            for name, x in self.tables.items()
            if name not in ("sweep", "optimise", "scenarios")
        }
        tables = with_settings(kept, (x for x in settings if not x[0].of_scenario), self.origin)
        own = (x for x in settings if x[0].of_scenario)
        scenario = with_settings(self.scenario, own, self.origin, self.tables.get("stations"))
        return tables | {"scenarios": [scenario]}


def _swept_scenario(spec: StudySpec, origin: Origin) -> int | None:
    """Its place. With no scenario in the study, today's stations are what is varied."""
    assert spec.sweep
    names, wanted = [x.name for x in spec.scenarios], spec.sweep.scenario
    if wanted in names or (wanted is None and len(names) == 1):
        return names.index(wanted) if wanted else 0
    if wanted == "baseline" or (wanted is None and not names):
        return None
    fault = "Missing. Name the one to vary." if wanted is None else f'There is no "{wanted}".'
    raise origin.error(
        ("sweep", "scenario"), f"{fault} {suggest(wanted or '', names, 'scenarios')}"
    )


def read_plan(path: Path) -> SweepPlan:
    tables, origin = read_study(path)
    return SweepPlan(tables, check_study(tables, origin), origin)


class SweepBundle:
    def __init__(self, plan: SweepPlan) -> None:
        space, packer = plan.space, FileBundler(plan.origin.folder)
        self._space = space
        tables = {x: packer.packed(x, y) for x, y in plan.tables.items() if x not in UNUSED}
        origin = SweptOrigin(
            plan.origin.path, plan.origin.text, scenario=plan.place, keys=(*space.keys,)
        )
        self.job = SweepJob(tables, plan.scenario, origin, plan.sweep.share_duty, packer.files)
        self._values = [
            packer.packed(str(key.path[-1]), x)
            for key, x in zip(space.keys, space.values, strict=True)
        ]
        self.inputs = [*filter(None, [plan.origin.path]), *packer.paths]
        varied = [
            [key.of_scenario, key.path, packer.digest({key.path[-1]: x})]
            for key, x in zip(space.keys, self._values, strict=True)
        ]
        # Stored sweeps are found by this, so it must never change for the same study.
        digested = packer.digest(self.job.tables)
        if plan.spec.network:
            # The first release had no `year`, and its rows are those of a repeated one.
            digested["network"].pop("year", None)
        inputs = [digested, self.job.scenario, self.job.share_duty, varied]
        digest = hashlib.sha256(json.dumps(inputs, default=_plainly).encode())
        digest.update(space.levels.astype("<i4").tobytes())
        self.repeated_fingerprint = digest.hexdigest()
        self.fingerprint = self.repeated_fingerprint + " settled" * plan.spec.settles

    def batch(self, rows: Iterable[int]) -> RowBatch:
        numbers = list(rows)
        levels = self._space.levels[numbers]
        values = [
            {x: own[x] for x in set(column) - {UNSET}}
            for own, column in zip(self._values, levels.T.tolist(), strict=True)
        ]
        return RowBatch(dict(zip(numbers, map(tuple, levels.tolist()), strict=True)), values)

    def check(self) -> CheckTask:
        """Every listed value, and the ends and the middle of each range."""
        space, tries = self._space, [[0, *_spread(len(self._space))]]
        for levels, values, listed in zip(space.levels.T, space.values, space.listed, strict=True):
            order = np.argsort(levels, kind="stable")
            starts = np.searchsorted(levels[order], np.arange(len(values) + 1))
            last = len(values) - 1
            for level in (
                range(len(values))[:_MOST_CHECKED] if listed else sorted({0, last // 2, last})
            ):
                if len(rows := order[starts[level] : starts[level + 1]]):
                    tries.append(rows[_spread(len(rows))].tolist())
        return CheckTask(self.batch({row for rows in tries for row in rows}), tries)


def _spread(count: int) -> list[int]:
    return sorted({(count - 1) * i // (_TRIES - 1) for i in range(_TRIES)})


def _plainly(value: Any) -> Any:
    """Arrays and frames of points, dates and paths."""
    value = value.to_numpy() if hasattr(value, "to_numpy") else value
    return value.tolist() if hasattr(value, "tolist") else str(value)
