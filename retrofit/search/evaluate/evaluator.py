"""Work out a batch of rows, each by the cheapest way that is right for it."""

import time
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import Any

from retrofit.core.cache import ResultCache
from retrofit.core.errors import RetrofitError
from retrofit.finance.costs import Costs
from retrofit.search.evaluate.batch_appraisal import (
    SHORT,
    BatchAppraisal,
    Priced,
    SimulatedCandidate,
    add_without_figures,
    network_figures,
    verdict_of,
)
from retrofit.search.evaluate.shared_duty import wears
from retrofit.search.evaluate.shared_duty_batch import SharedDutyBatch, SharedDutyCandidate
from retrofit.search.evaluate.shared_duty_finder import SharedDutyCache, SharedDutyFinder
from retrofit.search.space.combinations import UNSET
from retrofit.search.space.job import SweepJob
from retrofit.search.space.keys import Stage, picker
from retrofit.search.space.rows import AtHand, Levels, RowBatch, RowResults, failure
from retrofit.search.space.variants import Settings, Variant, VariantBuilder, scenario_spec
from retrofit.study.billing.loads import pump_loads
from retrofit.study.comparison.compare import check_service
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import summary
from retrofit.study.scenarios.cases import Case

_MOST_VARIANTS = 32
_MOST_ABREAST, _ABREAST_S = 32, 0.2
_MOST_STEPS = 400_000  # of all the candidates that are in arrays at one time

Pick = Callable[[Levels], Hashable]


class Evaluator:
    """It keeps what later batches may need. No row's result depends on what is kept."""

    def __init__(self, job: SweepJob) -> None:
        self.studies, self.keys = VariantBuilder(job), job.origin.keys
        self.shelves, self.foldings = SharedDutyCache(), ResultCache(_MOST_VARIANTS)
        self._variants, self.abreast = ResultCache(_MOST_VARIANTS), 1
        self.of_study = picker(self.keys, lambda x: not x.of_scenario or x.stage == Stage.BILLING)
        self.of_costs = picker(self.keys, lambda x: x.stage == Stage.COSTS)
        self.but_costs = picker(self.keys, lambda x: x.stage != Stage.COSTS)

    def variant(self, levels: Levels, settings: Settings) -> Variant:
        key = self.of_study(levels)
        if self.studies.spec.log:
            # These decide which of a log's columns, and which curves, are needed.
            scenario = scenario_spec(self.studies.job, settings)
            holds = (x.control and x.control.hold for x in scenario.stations.values())
            key = key, bool(scenario.demand_growth), *holds
        return self._variants(key, partial(Variant, self.studies, settings))

    def settings(self, batch: RowBatch, row: int) -> Settings:
        each = zip(self.keys, batch.values, batch.levels[row], strict=True)
        return [(key, values[level]) for key, values, level in each if level != UNSET]

    def rows(self, batch: RowBatch, at_hand: AtHand, seconds: float) -> RowResults:
        """Those that it gets to within the time, and at least one."""
        found, end = RowResults(), time.monotonic() + seconds
        for same in _grouped(batch, batch.levels, self.of_study):
            if not _VariantRows(self, batch, found, at_hand).done(same, end):
                break
        return found


def _grouped(batch: RowBatch, rows: Iterable[int], pick: Pick) -> Iterable[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for row in rows:
        groups.setdefault(pick(batch.levels[row]), []).append(row)
    return groups.values()


class _VariantRows:
    """The rows of a batch that have one variant."""

    def __init__(
        self, evaluator: Evaluator, batch: RowBatch, found: RowResults, at_hand: AtHand
    ) -> None:
        self._own, self._batch, self._found, self._at_hand = evaluator, batch, found, at_hand
        self._settings = partial(evaluator.settings, batch)
        self._variant: Variant
        self._entries: SharedDutyFinder | None = None
        self._costs: dict[Hashable, Costs] = {}
        self._tallies: dict[float, BatchAppraisal] = {}
        self._shared: dict[object, list[SharedDutyCandidate]] = {}
        self._alone: list[Priced] = []
        self._steps = 0

    def done(self, rows: list[int], end: float) -> bool:
        for same in _grouped(self._batch, rows, self._own.but_costs):
            self._candidate(same)
            if len(self._alone) >= self._own.abreast:
                self._simulate_some()
            if self._steps > _MOST_STEPS or time.monotonic() > end:
                self._flush(end)
                if time.monotonic() > end:
                    return False
        self._flush(end)
        return True

    def _candidate(self, rows: list[int]) -> None:
        """These rows differ only in what they cost."""
        priced: list[tuple[int, Costs]] = []
        for row in rows:
            self._tried([row], self._price, row, priced)
        if priced:
            self._tried([row for row, _ in priced], self._place, priced)

    def _tried(self, rows: list[int], work: Callable[..., bool | None], *args: Any) -> bool | None:
        """A fault is these rows' alone, unless it is the machine's."""
        try:
            return work(*args)
        except OSError:
            raise
        except Exception as error:
            reason = str(error) if isinstance(error, RetrofitError) else f"Unexpected: {error!r}"
            # The same study must give the same rows from any folder.
            if path := self._own.studies.job.origin.path:
                reason = reason.replace(str(path), path.name)
            self._found.add(rows, [failure(reason)] * len(rows), {})
            return False

    def _price(self, row: int, priced: list[tuple[int, Costs]]) -> None:
        levels = self._batch.levels[row]
        if self._entries is None:
            self._at_hand([row])
            self._variant = self._own.variant(levels, self._settings(row))
            if not (self._variant.is_one_year and self._variant.baseline.bill):
                self._in_full(row)
                return
            self._entries = SharedDutyFinder(self._variant, self._own.shelves)
        if (key := self._own.of_costs(levels)) not in self._costs:
            self._costs[key] = self._variant.costs(self._settings(row))
        priced.append((row, self._costs[key]))

    def _place(self, priced: Priced) -> None:
        assert self._entries
        row = priced[0][0]
        if entry := self._entries.find(self._batch.levels[row], partial(self._begun, row), priced):
            self._shared.setdefault(entry.duty.kind, []).append(entry)
            self._steps += len(entry.duty.station_duties[0].on)
        else:
            self._alone.append(priced)

    def _begun(self, row: int) -> Settings:
        """Only slow work needs a row's settings."""
        self._at_hand([row])
        return self._settings(row)

    def _in_full(self, row: int) -> None:
        variant = self._variant
        outcome = variant.in_full(variant.case(self._begun(row)))
        verdict = verdict_of(outcome.status, outcome.findings, variant.runner.source.sweep_method)
        if _is_short(outcome):
            add_without_figures(self._found, [(row, outcome.case.costs)], verdict)
        else:
            self._found.add([row], [verdict], summary(outcome) | {"chance_best": None})

    def _simulate_some(self) -> None:
        """Each stage for several in turn, so that its code stays in the processor's cache."""
        count, start = self._own.abreast, time.monotonic()
        some, self._alone = self._alone[:count], self._alone[count:]
        going = [([row for row, _ in x], self._simulation(x)) for x in some]
        while going:
            going = [x for x in going if self._tried(x[0], self._go_on, *x)]
        each = (time.monotonic() - start + 1e-6) / len(some)
        self._own.abreast = min(max(int(_ABREAST_S / each), 1), _MOST_ABREAST)

    def _go_on(self, rows: list[int], stages: Iterator[bool]) -> bool:
        self._at_hand(rows)
        return next(stages, False)

    def _simulation(self, priced: Priced) -> Iterator[bool]:
        """It pauses between stages."""
        variant = self._variant
        case, runner = variant.case(self._settings(priced[0][0])), variant.network_source
        baseline = variant.case_runner.baseline_for(case, variant.baseline)
        if wears(case) or not baseline.bill:
            for row, _ in priced:
                self._tried([row], self._in_full, row)
            return
        yield True
        attempt = runner.attempt(case)
        yield True
        outcome = runner.evaluated(case, attempt, baseline)
        if (steps := outcome.steps) is None or _is_short(outcome):
            verdict = verdict_of(outcome.status, outcome.findings, "simulated")
            add_without_figures(self._found, priced, verdict)
            return
        yield True
        outcome = check_service(outcome, baseline, variant.runner.source)
        verdict = verdict_of(outcome.status, outcome.findings, "simulated")
        ran = SimulatedCandidate(priced, verdict, outcome.comparable, network_figures(outcome))
        yield True
        self._tally(case).add(steps, list(pump_loads(outcome, outcome.operations)), ran)
        self._steps += len(steps.start_s)

    def _tally(self, case: Case) -> BatchAppraisal:
        if (growth := case.network_changes.demand_growth) not in self._tallies:
            baseline = self._variant.case_runner.baseline_for(case, self._variant.baseline)
            self._tallies[growth] = BatchAppraisal(self._variant, baseline, self._own.foldings)
        return self._tallies[growth]

    def _flush(self, end: float) -> None:
        for entries in self._shared.values():
            self._at_hand([row for x in entries for row, _ in x.rows])
            tally = self._tally(entries[0].duty.outcome.case)
            self._alone += SharedDutyBatch(self._variant, entries).settle(tally, self._found)
        while self._alone:
            self._simulate_some()
            if time.monotonic() > end:
                break
        for tally in self._tallies.values():
            tally.add_to(self._found)
        self._tallies, self._shared, self._steps = {}, {}, 0


def _is_short(outcome: CaseResult) -> bool:
    """Its figures are for a duty that it does not serve, and would pass for a saving."""
    return any(x.code == SHORT for x in outcome.findings)
