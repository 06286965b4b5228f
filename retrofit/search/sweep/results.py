"""A sweep's results."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retrofit.core.arrays import Array, Mask
from retrofit.core.decoding import BUNDLE
from retrofit.core.errors import RetrofitError, listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.search.space.combinations import UNSET, grouped
from retrofit.search.space.conditions import no_effect
from retrofit.search.space.keys import Stage, VariedKey
from retrofit.search.space.rows import COLUMN, FIGURES, RowResults, RowStatus
from retrofit.search.space.variants import VariantBuilder
from retrofit.search.sweep import pareto
from retrofit.search.sweep.plan import SweepPlan
from retrofit.search.workers.tasks import CheckResult
from retrofit.study.files.provenance import Provenance, of_files
from retrofit.study.run.runner import Comparison, run_study
from retrofit.study.schema.study import ReportSpec

AGREES = 0.005  # of the year's energy and bill


@dataclass(eq=False)
class SweepResults:
    plan: SweepPlan
    overview: CheckResult
    resumed: int = 0  # rows that an earlier run had stored
    seconds: float = 0.0
    notes: list[Finding] = field(default_factory=list)
    full_run: list[dict[str, Any]] | None = (
        None  # the best row's baseline, and the row, run in full
    )

    def __post_init__(self) -> None:
        size = len(self.plan.space)
        self.figures: Array = np.full((size, len(FIGURES)), np.nan)
        self.done = np.zeros(size, bool)
        self._kinds: dict[RowStatus, int] = {}
        self._kind = np.zeros(size, np.int32)

    def add(self, rows: RowResults) -> None:
        self.figures[rows.numbers], self.done[rows.numbers] = rows.figures, True
        self._kind[rows.numbers] = [
            self._kinds.setdefault(x, len(self._kinds)) for x in rows.verdicts
        ]

    def status_values(self, name: str) -> NDArray[Any]:
        """One field of every row's RowStatus."""
        return np.asarray(np.array([getattr(x, name) for x in self._kinds], object)[self._kind])

    def column(self, key: str) -> Array:
        return self.figures[:, COLUMN[key]]

    @property
    def title(self) -> str:
        return self.plan.spec.name or self.overview.title

    @property
    def shown_as(self) -> tuple[ReportSpec, bool]:
        return self.plan.spec.report, self.overview.metric

    @cached_property
    def recommendable(self) -> Mask:
        return self.status_values("recommendable").astype(bool)

    @cached_property
    def ranking(self) -> pareto.Goal:
        return pareto.ranking(self.figures)

    @cached_property
    def ranked(self) -> NDArray[np.intp]:
        """The rows that can be recommended, best first; then the outgrown, and stress cases."""
        loss = self.ranking.loss(self.figures)
        rows = np.flatnonzero(self.recommendable & ~np.isnan(loss))
        stressed = self.plan.conditions.stress_cases()[rows]
        return rows[np.lexsort((loss[rows], self.column("outgrown_in_year")[rows] > 0, stressed))]

    @cached_property
    def conditions(self) -> list[VariedKey]:
        """Those that differ between rows, but for sampled ones, which differ in every row."""
        space, conditions = self.plan.space, self.plan.conditions
        listed_keys = space.keys[: space.grid_keys.stop]
        return [x for x in conditions.keys if x in listed_keys and np.ptp(conditions.levels(x))]

    @cached_property
    def condition_groups(self) -> NDArray[np.intp]:
        levels = np.array([self.plan.conditions.levels(x) for x in self.conditions], np.int32)
        return grouped(levels.reshape(-1, len(self.done)).T)

    @cached_property
    def goals(self) -> list[pareto.Goal]:
        return pareto.goals(self.plan.sweep.pareto, self.figures)

    @cached_property
    def pareto(self) -> Mask:
        losses = np.column_stack([x.loss(self.figures) for x in self.goals])
        return pareto.pareto_set(losses, self.condition_groups, self.recommendable)

    @cached_property
    def findings(self) -> list[Finding]:
        return [
            *dict.fromkeys(
                (
                    *self._unconfirmed(),
                    *self.plan.conditions.findings(),
                    *self._doubts(),
                    *self.notes,
                )
            )
        ]

    def _unconfirmed(self) -> Iterator[Finding]:
        if not self.full_run:
            return
        row, full = self.ranked[0], self.full_run[1]
        keys = ("annual_energy_kwh", "annual_cost")
        ours = self.figures[row, [COLUMN[x] for x in keys]]
        theirs = np.array([full[x] for x in keys], float)
        if full["status"] != "ok" or not np.allclose(ours, theirs, AGREES, 1e-6):
            said = say("is infeasible" if full["status"] == "infeasible" else "is failed")
            if full["status"] == "ok":
                said = say(
                    "uses {full:,.0f} kWh a year, not {kwh:,.0f}", full=theirs[0], kwh=ours[0]
                )
            message = say(
                "Run in full, row {row} {differs}. This model's results hang on last digits. Look "
                "for a tank or a control that switches very often, and trust neither figure.",
                row=row + 1,
                differs=said,
            )
            yield Finding(Code.NOT_CONFIRMED, "error", message)

    def _doubts(self) -> Iterator[Finding]:
        space = self.plan.space
        if sampled := [
            x.name for x in space.keys[space.grid_keys.stop :] if x in self.plan.conditions.keys
        ]:
            message = say(
                "The baseline too changes with {keys}, so the best rows are partly those with the "
                "kindest draws. Read the plot, and not the ranking alone.",
                keys=listed(sampled),
            )
            yield Finding(Code.CONDITIONS_SAMPLED, "warning", message)
        bought = [x.name for x in space.keys if x.stage == Stage.EQUIPMENT or x.path[-1] == "count"]
        prices = np.unique(self.column("investment"))
        if self.ranking.key == "npv" and len(prices) == 1 and (bought or np.isnan(prices[0])):
            said = (
                say("No `investment` is given")
                if np.isnan(prices[0])
                else say("One `investment` serves for every {keys}", keys=listed(bought))
            )
            message = say(
                "{cause}, so the NPVs differ only by what is saved. [[sweep.cases]] can give each "
                "choice its price.",
                cause=said,
            )
            yield Finding(Code.ONE_PRICE, "warning", message)
        for axis, place in enumerate(space.grid_keys, 1):
            figures = self.figures.reshape(*space.shape, -1)
            first, kinds = figures.take([0], axis), self._kind.reshape(space.shape)
            same = (kinds == kinds.take([0], axis)).all() and (
                (figures == first) | np.isnan(figures) & np.isnan(first)
            ).all()
            if same and space.shape[axis] > 1 and not np.isnan(self.column("hours")).all():
                yield no_effect(space.keys[place])


def run_best_row(swept: SweepResults) -> Comparison | None:
    """From the files as the sweep read them. Only a row that a worker has run is run here."""
    if not swept.full_run:
        return None
    bundle, row = swept.plan.bundle, int(swept.ranked[0])
    job, batch = bundle.job, bundle.batch([row])
    each = zip(job.origin.keys, batch.values, batch.levels[row], strict=True)
    settings = [(key, values[level]) for key, values, level in each if level != UNSET]
    with contextlib.suppress(RetrofitError), contextlib.ExitStack() as stack:
        stack.callback(BUNDLE.reset, BUNDLE.set(job.files))
        spec, catalogue = VariantBuilder(job).of(settings)
        found = run_study(spec, job.origin, catalogue=catalogue)
        return replace(found, title=swept.title)
    return None


def sweep_provenance(swept: SweepResults) -> Provenance:
    bundle = swept.plan.bundle
    read = {name: x for name, x in bundle.job.files.items() if isinstance(x, bytes)}
    paths = {x.as_posix() for x in bundle.inputs}
    files = {Path(name): x for name, x in read.items() if name in paths}
    return of_files(swept.plan.origin, files, (x for name, x in read.items() if name not in paths))
