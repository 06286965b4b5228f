"""The three tasks that a worker can run: check the values, evaluate rows, and confirm a row."""

import pickle
import time
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from retrofit.core.errors import InputError
from retrofit.core.functions import is_from_function
from retrofit.search.space.rows import RowBatch, RowReporter, RowResults, failed_status
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import summary
from retrofit.study.run.runner import run_study

if TYPE_CHECKING:
    from retrofit.search.evaluate.evaluator import Evaluator


@dataclass(frozen=True)
class SweepOverview:
    """What the check before a sweep learns about the study."""

    baseline: dict[str, Any]  # of the first row that can be run
    title: str
    currency: str | None
    seconds: float  # that the baseline took
    metric: bool  # whether the model is in metric units
    tanks: bool  # whether it has any
    source_description: str  # how the source finds flows and heads
    of_a_network: bool


@dataclass(frozen=True)
class CheckTask:
    """Check each varied value before the sweep starts, and run the baseline.

    `tries` has a list of rows for each value. A value is refused only if all its rows are, since
    one row may fail merely because two values clash.
    """

    batch: RowBatch
    tries: list[list[int]]

    def __call__(self, evaluator: "Evaluator", report_rows: RowReporter) -> SweepOverview:
        faults: dict[int, InputError | None] = {}

        def fault(row: int) -> InputError | None:
            if row not in faults:
                settings, faults[row] = evaluator.settings(self.batch, row), None
                try:
                    evaluator.variant(self.batch.levels[row], settings).case(settings)
                except InputError as error:
                    faults[row] = error
            return faults[row]

        for rows in self.tries:
            if all(map(fault, rows)):
                raise fault(rows[0]) or AssertionError
        row, start = min(x for x, y in faults.items() if y is None), time.monotonic()
        variant = evaluator.variant(self.batch.levels[row], evaluator.settings(self.batch, row))
        baseline = _summary_with_findings(variant.baseline)
        source = variant.runner.source
        return SweepOverview(
            baseline,
            source.name,
            variant.runner.accounts.tariffs.currency,
            time.monotonic() - start,
            source.metric,
            source.has_tanks,
            source.description,
            source.model is not None,
        )


@dataclass(frozen=True)
class EvaluateTask:
    """Evaluate as many rows of a batch as fit in `seconds`."""

    batch: RowBatch
    seconds: float

    def __call__(self, evaluator: "Evaluator", report_rows: RowReporter) -> RowResults:
        levels = self.batch.levels
        while True:
            try:
                return evaluator.rows(replace(self.batch, levels=levels), report_rows, self.seconds)
            except OSError:
                raise
            except Exception as error:
                if is_from_function(error):
                    raise
                # Arrays fail as a whole, so look among ever fewer rows for the one at fault.
                if len(levels) == 1:
                    return self.failed_rows(list(levels), f"Unexpected: {error!r}")
                levels = dict(list(levels.items())[: len(levels) // 2])

    def failed_rows(self, rows: list[int], reason: str) -> RowResults:
        """Mark as failed the rows that a worker was lost on, or else the batch's first."""
        results, rows = RowResults(), rows or list(self.batch.levels)[:1]
        results.add(rows, [failed_status(reason)] * len(rows), {})
        return results


@dataclass(frozen=True)
class ConfirmTask:
    """Run one row as `retrofit run` would.

    It returns the baseline's summary and the row's, and their whole comparison, pickled, for the
    report. That is None if it cannot be pickled, as with a user's lambda.
    """

    batch: RowBatch

    def __call__(
        self, evaluator: "Evaluator", report_rows: RowReporter
    ) -> tuple[list[dict[str, Any]], bytes | None]:
        (row,), studies = self.batch.levels, evaluator.studies
        spec, catalogue = studies.of(evaluator.settings(self.batch, row))
        found = run_study(
            spec, studies.job.origin, catalogue=catalogue, long_runs=studies.long_runs
        )
        summaries = [_summary_with_findings(x) for x in found.outcomes]
        try:
            return summaries, pickle.dumps(found)
        except (pickle.PicklingError, AttributeError, TypeError, ValueError):
            return summaries, None


def _summary_with_findings(outcome: CaseResult) -> dict[str, Any]:
    return summary(outcome) | {"findings": [asdict(x) for x in outcome.findings]}
