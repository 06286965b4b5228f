"""What a worker can be asked to do. All of it can be pickled."""

import time
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from retrofit.core.errors import InputError
from retrofit.search.space.rows import AtHand, RowBatch, RowResults, failure
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import summary
from retrofit.study.run.runner import run_study

if TYPE_CHECKING:
    from retrofit.search.evaluate.evaluator import Evaluator


@dataclass(frozen=True)
class CheckResult:
    baseline: dict[str, Any]  # of the first row that can be run
    title: str
    currency: str | None
    seconds: float  # that the baseline took
    metric: bool
    tanks: bool
    method: str  # how the source finds flows and heads
    of_a_network: bool


@dataclass(frozen=True)
class CheckTask:
    """Each value must make sense in at least one of the rows that are tried for it."""

    batch: RowBatch
    tries: list[list[int]]

    def __call__(self, evaluator: "Evaluator", at_hand: AtHand) -> CheckResult:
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
        baseline = described(variant.baseline)
        runner = variant.runner
        seconds = time.monotonic() - start
        source, currency = runner.source, runner.accounts.tariffs.currency
        return CheckResult(
            baseline,
            source.name,
            currency,
            seconds,
            source.metric,
            source.has_tanks,
            source.method,
            source.model is not None,
        )


@dataclass(frozen=True)
class EvaluateTask:
    batch: RowBatch
    seconds: float

    def __call__(self, evaluator: "Evaluator", at_hand: AtHand) -> RowResults:
        levels = self.batch.levels
        while True:
            try:
                return evaluator.rows(RowBatch(levels, self.batch.values), at_hand, self.seconds)
            except OSError:
                raise
            except Exception as error:
                # Arrays fail as a whole, so look among ever fewer rows for the one at fault.
                if len(levels) == 1:
                    return self.lost(list(levels), f"Unexpected: {error!r}")
                levels = dict(list(levels.items())[: len(levels) // 2])

    def lost(self, rows: list[int], reason: str) -> RowResults:
        found, rows = RowResults(), rows or list(self.batch.levels)[:1]
        found.add(rows, [failure(reason)] * len(rows), {})
        return found


@dataclass(frozen=True)
class ConfirmTask:
    """Run one row as `retrofit run` would, with nothing reused. Gives the baseline and the row."""

    batch: RowBatch

    def __call__(self, evaluator: "Evaluator", at_hand: AtHand) -> list[dict[str, Any]]:
        (row,) = self.batch.levels
        spec, catalogue = evaluator.studies.of(evaluator.settings(self.batch, row))
        found = run_study(spec, evaluator.studies.job.origin, catalogue=catalogue)
        return [described(x) for x in found.outcomes]


def described(outcome: CaseResult) -> dict[str, Any]:
    return summary(outcome) | {"findings": [asdict(x) for x in outcome.findings]}
