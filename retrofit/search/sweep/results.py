"""A sweep's results: the figures of every row, their ranking, and warnings about the whole."""

import contextlib
import pickle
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
from retrofit.search.space.combinations import group_numbers
from retrofit.search.space.conditions import no_effect
from retrofit.search.space.keys import Stage, VariedKey
from retrofit.search.space.plan import SweepPlan
from retrofit.search.space.rows import COLUMN, FIGURES, RowResults, RowStatus
from retrofit.search.space.variants import VariantBuilder
from retrofit.search.sweep import pareto
from retrofit.search.workers.tasks import SweepOverview
from retrofit.study.files.provenance import Provenance, provenance_of_files
from retrofit.study.run.runner import Comparison, run_study
from retrofit.study.schema.study import ReportSpec

AGREES = 0.005  # a full run confirms a row if its energy and bill are within this share


@dataclass(eq=False)
class SweepResults:
    """All the rows of a sweep. Read its rankings only when the last row is in."""

    plan: SweepPlan
    overview: SweepOverview
    resumed: int = 0  # rows that an earlier run had stored
    seconds: float = 0.0
    notes: list[Finding] = field(default_factory=list)
    full_run: list[dict[str, Any]] | None = None  # the best row's baseline, and then that row
    pickled_best_row: bytes | None = field(default=None, repr=False)  # their Comparison

    def __post_init__(self) -> None:
        size = len(self.plan.space)
        self.figures: Array = np.full((size, len(FIGURES)), np.nan)
        self.done = np.zeros(size, bool)
        self._statuses: dict[RowStatus, int] = {}  # few are distinct, so each gets a number
        self._status = np.zeros(size, np.int32)

    def add(self, rows: RowResults) -> None:
        """Take in a batch of finished rows."""
        self.figures[rows.numbers], self.done[rows.numbers] = rows.figures, True
        self._status[rows.numbers] = [
            self._statuses.setdefault(x, len(self._statuses)) for x in rows.statuses
        ]

    def rule_out(self, rows: Mask, reason: str) -> None:
        """Keep those of these rows that could be recommended from being so."""
        for status, number in list(self._statuses.items()):
            if status.recommendable:
                changed = status._replace(recommendable=False, reason=reason)
                new = self._statuses.setdefault(changed, len(self._statuses))
                self._status[rows & (self._status == number)] = new

    def forget_ranking(self) -> None:
        """Have the rows ranked again, after the status of some has changed."""
        for name in ("recommendable", "ranked", "pareto"):
            vars(self).pop(name, None)

    @property
    def has_checks(self) -> bool:
        """Whether the study has any [checks], or the sweep varies them."""
        varied = any(x.path[0] == "checks" for x in self.plan.space.keys)
        return varied or bool(self.plan.spec.checks)

    def status_values(self, name: str) -> NDArray[Any]:
        """Return one field of every row's RowStatus."""
        return np.asarray(
            np.array([getattr(x, name) for x in self._statuses], object)[self._status]
        )

    def column(self, key: str) -> Array:
        """Return one result key's figure in every row."""
        return self.figures[:, COLUMN[key]]

    @property
    def title(self) -> str:
        """The study's name, or else that of its model or log."""
        return self.plan.spec.name or self.overview.title

    @property
    def shown_as(self) -> tuple[ReportSpec, bool]:
        """The study's [report], and whether its model is metric."""
        return self.plan.spec.report, self.overview.metric

    @cached_property
    def recommendable(self) -> Mask:
        """Whether each row can be recommended."""
        return self.status_values("recommendable").astype(bool)

    @cached_property
    def ranking(self) -> pareto.Goal:
        """The result key that rows are ranked by."""
        return pareto.ranking(self.figures)

    @cached_property
    def ranked(self) -> NDArray[np.intp]:
        """The recommendable rows, best first. Outgrown rows and then stress cases come last."""
        loss = self.ranking.loss(self.figures)
        rows = np.flatnonzero(self.recommendable & ~np.isnan(loss))
        stressed = self.plan.conditions.stress_cases()[rows]
        return rows[np.lexsort((loss[rows], self.column("outgrown_in_year")[rows] > 0, stressed))]

    @cached_property
    def conditions(self) -> list[VariedKey]:
        """The conditions that split rows into groups. Sampled ones differ in every row."""
        space, conditions = self.plan.space, self.plan.conditions
        listed_keys = space.keys[: space.grid_keys.stop]
        return [x for x in conditions.keys if x in listed_keys and np.ptp(conditions.levels(x))]

    @cached_property
    def condition_groups(self) -> NDArray[np.intp]:
        """A number for each row, which rows with the same conditions share."""
        levels = np.array([self.plan.conditions.levels(x) for x in self.conditions], np.int32)
        return group_numbers(levels.reshape(-1, len(self.done)).T)

    @cached_property
    def goals(self) -> list[pareto.Goal]:
        """The goals of the Pareto set."""
        return pareto.goals(self.plan.sweep.pareto, self.figures)

    @cached_property
    def pareto(self) -> Mask:
        """Whether each row is in the Pareto set of its group."""
        losses = np.column_stack([x.loss(self.figures) for x in self.goals])
        return pareto.pareto_set(losses, self.condition_groups, self.recommendable)

    @cached_property
    def findings(self) -> list[Finding]:
        """The findings about the sweep as a whole, each once."""
        found = [*self._unconfirmed(), *self.plan.conditions.findings(), *self._warnings()]
        return list(dict.fromkeys(found + self.notes))

    def _unconfirmed(self) -> Iterator[Finding]:
        """Report it if the best row's full run disagrees with the sweep."""
        if not self.full_run:
            return
        row, full = self.ranked[0], self.full_run[1]
        keys = ("annual_energy_kwh", "annual_cost")
        swept = self.figures[row, [COLUMN[x] for x in keys]]
        rerun = np.array([full[x] for x in keys], float)
        if full["status"] != "ok" or not np.allclose(swept, rerun, AGREES, 1e-6):
            gap = say("is infeasible" if full["status"] == "infeasible" else "is failed")
            if full["status"] == "ok":
                gap = say(
                    "uses {full:,.0f} kWh a year, not {kwh:,.0f}", full=rerun[0], kwh=swept[0]
                )
            message = say(
                "Run in full, row {row} {differs}. This model's results hang on last digits. Look "
                "for a tank or a control that switches very often, and trust neither figure.",
                row=row + 1,
                differs=gap,
            )
            yield Finding(Code.NOT_CONFIRMED, "error", message)

    def _warnings(self) -> Iterator[Finding]:
        """Warn of sampled conditions, of one price for all choices, and of idle keys."""
        space = self.plan.space
        sampled_keys = space.keys[space.grid_keys.stop :]
        if sampled := [x.name for x in sampled_keys if x in self.plan.conditions.keys]:
            message = say(
                "The baseline too changes with {keys}, so the best rows are partly those with the "
                "kindest draws. Read the plot, and not the ranking alone.",
                keys=listed(sampled),
            )
            yield Finding(Code.CONDITIONS_SAMPLED, "warning", message)
        bought = [x.name for x in space.keys if x.stage == Stage.EQUIPMENT or x.path[-1] == "count"]
        prices = np.unique(self.column("investment"))
        if self.ranking.key == "npv" and len(prices) == 1 and (bought or np.isnan(prices[0])):
            cause = (
                say("No `investment` is given")
                if np.isnan(prices[0])
                else say("One `investment` serves for every {keys}", keys=listed(bought))
            )
            message = say(
                "{cause}, so the NPVs differ only by what is saved. [[sweep.cases]] can give each "
                "choice its price.",
                cause=cause,
            )
            yield Finding(Code.ONE_PRICE, "warning", message)
        for axis, place in enumerate(space.grid_keys, 1):
            figures = self.figures.reshape(*space.shape, -1)
            first, status = figures.take([0], axis), self._status.reshape(space.shape)
            equal = (figures == first) | np.isnan(figures) & np.isnan(first)
            same = (status == status.take([0], axis)).all() and equal.all()
            if same and space.shape[axis] > 1 and not np.isnan(self.column("hours")).all():
                yield no_effect(space.keys[place])


def best_row_in_full(results: SweepResults) -> Comparison | None:
    """Return the best row beside its baseline, or None unless a worker has run it in full.

    If the worker could not send it, it is run again here, from the files as the sweep read them.
    """
    if not results.full_run:
        return None
    if results.pickled_best_row:
        sent: Comparison = pickle.loads(results.pickled_best_row)
        return replace(sent, title=results.title)
    bundle, row = results.plan.bundle, int(results.ranked[0])
    job = bundle.job
    settings = bundle.batch([row]).settings(job.origin.keys, row)
    with contextlib.suppress(RetrofitError), contextlib.ExitStack() as stack:
        stack.callback(BUNDLE.reset, BUNDLE.set(job.files))
        spec, catalogue = VariantBuilder(job).of(settings)
        found = run_study(spec, job.origin, catalogue=catalogue)
        return replace(found, title=results.title)
    return None


def sweep_provenance(results: SweepResults) -> Provenance:
    """Return the names and hashes of the files as the sweep read them."""
    bundle = results.plan.bundle
    read = {name: x for name, x in bundle.job.files.items() if isinstance(x, bytes)}
    paths = {x.as_posix() for x in bundle.inputs}
    files = {Path(name): x for name, x in read.items() if name in paths}
    return provenance_of_files(
        results.plan.origin, files, (x for name, x in read.items() if name not in paths)
    )
