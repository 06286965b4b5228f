"""Evaluate a batch of rows, each in the cheapest way that gives the right result.

Rows are grouped first by variant (the same study, and so the same baseline), and then into
candidates, whose rows differ only in their costs. Each candidate takes one of three paths:

1. If one period gives all its results and the network cannot tell which pumps hold its setpoints,
   it shares one simulation with other candidates (see `shared_duty`).
2. If one period gives all its results, it gets a brief simulation on the open EPANET project.
3. Otherwise it is run in full, as `retrofit run` would. This is always right, so send a new feature
   this way (through `Variant.is_one_year`) until the first two paths know of it.

Candidates on the first two paths are billed and appraised together, as arrays.
"""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import Any

from retrofit.core.cache import ResultCache
from retrofit.core.errors import RetrofitError
from retrofit.core.functions import is_from_function
from retrofit.finance.costs import Costs
from retrofit.search.evaluate.batch_appraisal import (
    SHORT,
    BatchAppraisal,
    PricedRows,
    add_without_figures,
    row_status,
)
from retrofit.search.evaluate.shared_duty import wears
from retrofit.search.evaluate.shared_duty_batch import SharedDutyBatch, SharedDutyCandidate
from retrofit.search.evaluate.shared_duty_finder import SharedDutyCache, SharedDutyFinder
from retrofit.search.space.job import SweepJob
from retrofit.search.space.keys import Stage, level_picker
from retrofit.search.space.rows import Levels, RowBatch, RowReporter, RowResults, failed_status
from retrofit.search.space.variants import Settings, Variant, VariantBuilder
from retrofit.study.comparison.compare import check_service
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import summary
from retrofit.study.scenarios.cases import Case

_MOST_VARIANTS = 32
_MOST_SIDE_BY_SIDE, _SIDE_BY_SIDE_S = 32, 0.2  # candidates, and the time for all of them
_MOST_STEPS = 400_000  # of all the candidates that are in arrays at one time

KeyOfRow = Callable[[Levels], Hashable]


class Evaluator:
    """Evaluates the rows of one sweep. It caches work, but no result depends on the cache."""

    def __init__(self, job: SweepJob) -> None:
        self.studies, self.keys = VariantBuilder(job), job.origin.keys
        self.duty_cache, self.bill_cache = SharedDutyCache(), ResultCache(_MOST_VARIANTS)
        self._variants = ResultCache(_MOST_VARIANTS)
        self.side_by_side = 1  # how many candidates to simulate side by side
        self.variant_key = level_picker(self.keys, lambda x: x.makes_a_variant)
        self.costs_key = level_picker(self.keys, lambda x: x.stage == Stage.COSTS)
        self.candidate_key = level_picker(self.keys, lambda x: x.stage != Stage.COSTS)

    def variant(self, levels: Levels, settings: Settings) -> Variant:
        """Return the variant that a row belongs to."""
        key = self.variant_key(levels), self.studies.inputs_needed(settings)
        return self._variants(key, partial(Variant, self.studies, settings))

    def settings(self, batch: RowBatch, row: int) -> Settings:
        """Return each key that a row sets, with its value."""
        return batch.settings(self.keys, row)

    def rows(self, batch: RowBatch, report_rows: RowReporter, seconds: float) -> RowResults:
        """Evaluate as many of a batch's rows as fit in `seconds`, and at least one."""
        results, end = RowResults(), time.monotonic() + seconds
        for same in _group_rows(batch, batch.levels, self.variant_key):
            if not _VariantRows(self, batch, results, report_rows).evaluate(same, end):
                break
        return results


def _group_rows(batch: RowBatch, rows: Iterable[int], key_of: KeyOfRow) -> Iterable[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for row in rows:
        groups.setdefault(key_of(batch.levels[row]), []).append(row)
    return groups.values()


class _VariantRows:
    """Evaluates those rows of a batch that share one variant."""

    def __init__(
        self, evaluator: Evaluator, batch: RowBatch, results: RowResults, report_rows: RowReporter
    ) -> None:
        self._evaluator = evaluator
        self._batch = batch
        self._results = results
        self._report_rows = report_rows
        self._settings = partial(evaluator.settings, batch)
        self._variant: Variant
        self._finder: SharedDutyFinder | None = None
        self._costs: dict[Hashable, Costs] = {}
        self._appraisals: dict[float, BatchAppraisal] = {}
        self._shared: dict[object, list[SharedDutyCandidate]] = {}
        self._unshared: list[PricedRows] = []
        self._steps = 0

    def evaluate(self, rows: list[int], end: float) -> bool:
        """Add the rows to the results. Return False if the time ran out at `end`."""
        for same in _group_rows(self._batch, rows, self._evaluator.candidate_key):
            self._add_candidate(same)
            if len(self._unshared) >= self._evaluator.side_by_side:
                self._simulate_some()
            if self._steps > _MOST_STEPS or time.monotonic() > end:
                self._flush(end)
                if time.monotonic() > end:
                    return False
        self._flush(end)
        return True

    def _add_candidate(self, rows: list[int]) -> None:
        """Take in rows that differ only in their costs."""
        priced: list[tuple[int, Costs]] = []
        for row in rows:
            self._guarded([row], self._add_costs, row, priced)
        if priced:
            self._guarded([row for row, _ in priced], self._route, priced)

    def _guarded(
        self, rows: list[int], work: Callable[..., bool | None], *args: Any
    ) -> bool | None:
        """Call `work`. If it raises anything but an OSError, mark these rows as failed."""
        try:
            return work(*args)
        except OSError:
            raise
        except Exception as error:
            if is_from_function(error):
                raise
            reason = str(error) if isinstance(error, RetrofitError) else f"Unexpected: {error!r}"
            # The same study must give the same rows from any folder.
            if path := self._evaluator.studies.job.origin.path:
                reason = reason.replace(str(path), path.name)
            self._results.add(rows, [failed_status(reason)] * len(rows), {})
            return False

    def _add_costs(self, row: int, priced: list[tuple[int, Costs]]) -> None:
        """Append a row and its costs to `priced`, or run it in full if the study needs that."""
        levels = self._batch.levels[row]
        if self._finder is None:
            self._report_rows([row])
            self._variant = self._evaluator.variant(levels, self._settings(row))
            if not (self._variant.is_one_year and self._variant.baseline.bill):
                self._run_in_full(row)
                return
            self._finder = SharedDutyFinder(self._variant, self._evaluator.duty_cache)
        if (key := self._evaluator.costs_key(levels)) not in self._costs:
            self._costs[key] = self._variant.costs(self._settings(row))
        priced.append((row, self._costs[key]))

    def _route(self, priced: PricedRows) -> None:
        """Queue a candidate for a shared duty, or else for a simulation of its own."""
        assert self._finder
        row = priced[0][0]
        settings = partial(self._begin_row, row)
        if shared := self._finder.find(self._batch.levels[row], settings, priced):
            self._shared.setdefault(shared.duty.kind, []).append(shared)
            self._steps += len(shared.duty.station_duties[0].on)
        else:
            self._unshared.append(priced)

    def _begin_row(self, row: int) -> Settings:
        """Report that slow work on a row begins, and return the row's settings."""
        self._report_rows([row])
        return self._settings(row)

    def _run_in_full(self, row: int) -> None:
        variant = self._variant
        outcome = variant.run_in_full(variant.case(self._begin_row(row)))
        status = row_status(outcome.status, outcome.findings, variant.runner.source.sweep_method)
        if _is_short(outcome):
            add_without_figures(self._results, [(row, outcome.case.costs)], status)
        else:
            self._results.add([row], [status], summary(outcome) | {"chance_best": None})

    def _simulate_some(self) -> None:
        """Simulate several candidates side by side, one stage at a time.

        Each stage's code then stays in the processor's cache. On a small model such as Net3, taking
        each candidate through all the stages in turn costs 10 to 20 % more time.
        """
        count, start = self._evaluator.side_by_side, time.monotonic()
        some, self._unshared = self._unshared[:count], self._unshared[count:]
        unfinished = [([row for row, _ in x], self._stages(x)) for x in some]
        while unfinished:
            unfinished = [x for x in unfinished if self._guarded(x[0], self._next_stage, *x)]
        fit = int(_SIDE_BY_SIDE_S * len(some) / (time.monotonic() - start + 1e-6))
        self._evaluator.side_by_side = min(max(fit, 1), _MOST_SIDE_BY_SIDE)

    def _next_stage(self, rows: list[int], stages: Iterator[bool]) -> bool:
        self._report_rows(rows)
        return next(stages, False)

    def _stages(self, priced: PricedRows) -> Iterator[bool]:
        """Simulate and check one candidate, yielding between the stages."""
        variant = self._variant
        case, source = variant.case(self._settings(priced[0][0])), variant.network_source
        baseline = variant.case_runner.baseline_for(case, variant.baseline)
        if wears(case) or case.network_changes.works or not baseline.bill:
            for row, _ in priced:
                self._guarded([row], self._run_in_full, row)
            return
        yield True
        attempt = source.attempt(case)
        yield True
        outcome = source.result_of(case, attempt, baseline)
        if (steps := outcome.steps) is None or _is_short(outcome):
            status = row_status(outcome.status, outcome.findings, source.sweep_method)
            add_without_figures(self._results, priced, status)
            return
        yield True
        outcome = check_service(outcome, baseline, source)
        yield True
        self._appraisal(case).add_simulated(priced, outcome)
        self._steps += len(steps.start_s)

    def _appraisal(self, case: Case) -> BatchAppraisal:
        """Return the appraisal of the candidates whose baseline has this case's demand."""
        if (growth := case.network_changes.demand_growth) not in self._appraisals:
            baseline = self._variant.case_runner.baseline_for(case, self._variant.baseline)
            cache = self._evaluator.bill_cache
            self._appraisals[growth] = BatchAppraisal(self._variant, baseline, cache)
        return self._appraisals[growth]

    def _flush(self, end: float) -> None:
        """Finish the queued candidates, then bill them and add them to the results."""
        for candidates in self._shared.values():
            self._report_rows([row for x in candidates for row, _ in x.rows])
            appraisal = self._appraisal(candidates[0].duty.outcome.case)
            batch = SharedDutyBatch(self._variant, candidates)
            self._unshared += batch.evaluate(appraisal, self._results)
        while self._unshared:
            self._simulate_some()
            if time.monotonic() > end:
                break
        for appraisal in self._appraisals.values():
            appraisal.add_to(self._results)
        self._appraisals, self._shared, self._steps = {}, {}, 0


def _is_short(outcome: CaseResult) -> bool:
    """Return whether a setpoint is missed. Figures for less than the duty look like a saving."""
    return any(x.code == SHORT for x in outcome.findings)
