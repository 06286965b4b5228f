"""Evaluate one scenario at one point after another, as a user's own loop or optimiser asks.

A point is a sweep's row that comes alone: a value for each of some dotted keys. It takes the
simulated path or the full one. It never shares a duty, whose figures differ a little from a run's.
"""

import functools
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from retrofit.core.cache import ResultCache
from retrofit.core.decoding import BUNDLE
from retrofit.core.errors import InputError, OutOfRange, RetrofitError, suggest
from retrofit.core.functions import UserFunction, is_from_function
from retrofit.network.editing.simulator_pool import SimulatorPool
from retrofit.search.evaluate.batch_appraisal import BatchAppraisal, row_status
from retrofit.search.evaluate.shared_duty import wears
from retrofit.search.space.job import FileBundler, RowOrigin, SweepJob
from retrofit.search.space.keys import VariedKey, parse_key
from retrofit.search.space.plan import NOT_FOR_WORKERS
from retrofit.search.space.rows import FIGURES, RowResults, RowStatus, failed_status
from retrofit.search.space.values import as_toml_data
from retrofit.search.space.variants import Settings, Variant, VariantBuilder
from retrofit.study.comparison.compare import check_service
from retrofit.study.files.origin import Key, Origin
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.summary import SUMMARY_KEYS, summary
from retrofit.study.scenarios.cases import BASELINE
from retrofit.study.sources.opening import open_source

Row = dict[str, Any]

_MOST_FILE_SETS, _MOST_VARIANTS, _MOST_RUNS = 2, 8, 12


@dataclass(frozen=True)
class PointOrigin(RowOrigin):
    """Names a fault by the key that a point would give it."""

    def error(self, key: Key, message: str) -> InputError:
        """Return an error that names the key without its scenario's place in the study."""
        return Origin.error(self, key[2:] if key[:1] == ("scenarios",) else key, message)


def pack_scenario(tables: Mapping[str, Any], name: str, origin: Origin) -> SweepJob:
    """Pack a study and one of its scenarios, with the contents of their files."""
    scenarios = {x["name"]: x for x in tables.get("scenarios", [])}
    if name not in (BASELINE, *scenarios):
        hint = suggest(name, [*scenarios, BASELINE], "scenarios")
        raise origin.error(("scenarios",), f'There is no "{name}". {hint}')
    bundler = FileBundler(origin.folder)
    study = {x: bundler.pack(x, y) for x, y in tables.items() if x not in NOT_FOR_WORKERS}
    given = scenarios.get(name, {"name": "point"})
    scenario = {x: y for x, y in given.items() if x != "over"}
    if "network" in scenario:
        scenario["network"] = bundler.pack("network", scenario["network"])
    place = PointOrigin(place=f'The evaluator of "{name}"')
    return SweepJob(study, scenario, place, share_duty=False, files=bundler.files, lazy=True)


class PointEvaluator:
    """Evaluates the points of one scenario. It keeps work, but no result depends on what it keeps.

    It is for one thread at a time.
    """

    def __init__(self, job: SweepJob) -> None:
        self._job = job
        self._studies = ResultCache(_MOST_FILE_SETS)

    def check(self) -> None:
        """Raise an InputError for a fault of the study itself, before any point is tried."""
        token = BUNDLE.set(self._job.files)
        try:
            self._study({}).open_today()
        finally:
            BUNDLE.reset(token)

    def row(self, point: Mapping[str, Any]) -> Row:
        """Return the result keys of a point, with `recommendable` and `reason`."""
        settings, files = self._settings(point)
        token = BUNDLE.set(self._job.files | files)
        try:
            status, figures = self._study(files).evaluate(settings)
        except BaseException as error:
            if not isinstance(error, InputError) or is_from_function(error):
                # A long run may have been cut off in the middle of a block.
                self._studies = ResultCache(_MOST_FILE_SETS)
            if not _fails_the_point(error):
                raise
            status, figures = failed_status(str(error)), {}
        finally:
            BUNDLE.reset(token)
        verdict = {"recommendable": status.recommendable, "reason": str(status.reason)}
        return dict.fromkeys(SUMMARY_KEYS) | figures | {"status": status.status} | verdict

    def _settings(self, point: Mapping[str, Any]) -> tuple[Settings, dict[str, Any]]:
        """Return each key of a point with its value, and the contents of any files in those."""
        bundler, settings = FileBundler(Path()), dict[Hashable, tuple[VariedKey, Any]]()
        for name, given in point.items():
            value = as_toml_data(given)
            with self._job.origin.at((name,)):
                key = _parsed(name, isinstance(value, Mapping), "network" in self._job.scenario)
                if (same := (key.of_scenario, key.path)) in settings:
                    raise InputError(f'"{settings[same][0].name}" sets it already. Keep one.')
            settings[same] = key, bundler.pack(str(key.path[-1]), value)
        return list(settings.values()), bundler.files

    def _study(self, files: Mapping[str, Any]) -> "_OpenStudy":
        """Return the study for a point's own files, since work is kept under the files' names."""
        contents = tuple((name, x) for name, x in files.items() if isinstance(x, bytes))
        return self._studies(contents, lambda: _OpenStudy(self._job))


@functools.lru_cache(maxsize=4096)
def _parsed(name: str, is_table: bool, own_model: bool) -> VariedKey:
    key = parse_key(name, {} if is_table else None, (), own_model)
    return replace(key, at=key.path)


def _fails_the_point(error: BaseException) -> bool:
    """Tell whether other numbers might do, as against a mistake that every point would share."""
    if not isinstance(error, RetrofitError) or is_from_function(error):
        return False
    problems = error.problems if isinstance(error, InputError) else ()
    return all(isinstance(x.message, OutOfRange) for x in problems)


class _OpenStudy:
    """A study with its open models, its latest variants and their baselines."""

    def __init__(self, job: SweepJob) -> None:
        self._builder = VariantBuilder(job)
        # An optimiser comes back only to its latest points, so a sweep's pool would waste memory.
        self._builder.cached(SimulatorPool, lambda: SimulatorPool(_MOST_RUNS))
        self._variants, self._bills = ResultCache(_MOST_VARIANTS), ResultCache(_MOST_VARIANTS)
        self._appraisals = ResultCache(1)

    def open_today(self) -> None:
        """Read the source of duty and today's stations. The scenario may yet lack some keys."""
        builder = self._builder
        open_source(builder.spec, builder.job.origin, builder.of([])[1], builder.cached)

    def _variant(self, settings: Settings) -> Variant:
        """Return the variant that a point belongs to."""
        own = [(x.of_scenario, x.path, _hashable(y)) for x, y in settings if x.makes_a_variant]
        # Any key of a booster may be the one that adds it, and so its meter.
        boosters = [x.path[:2] for x, _ in settings if x.path[0] == "boosters"]
        key = tuple(own), tuple(boosters), self._builder.inputs_needed(settings)
        return self._variants(key, lambda: Variant(self._builder, settings))

    def _appraisal(self, variant: Variant, baseline: CaseResult) -> BatchAppraisal:
        key = variant, baseline.case.network_changes.demand_growth
        return self._appraisals(key, lambda: BatchAppraisal(variant, baseline, self._bills))

    def evaluate(self, settings: Settings) -> tuple[RowStatus, Row]:
        """Return a point's status and figures."""
        variant = self._variant(settings)
        case = variant.case(settings)
        baseline = variant.case_runner.baseline_for(case, variant.baseline)
        if variant.is_one_year and baseline.bill and not (wears(case) or variant.checks.checks):
            outcome = variant.runner.source.run_case(case, baseline)
            if outcome.steps:
                outcome = check_service(outcome, baseline, variant.runner.source)
                appraisal, rows = self._appraisal(variant, baseline), RowResults()
                appraisal.add_simulated([(0, case.costs)], outcome)
                appraisal.add_to(rows)
                figures = zip(FIGURES, rows.blocks[0][0].tolist(), strict=True)
                return rows.statuses[0], {x: y for x, y in figures if math.isfinite(y)}
        else:
            outcome = variant.run_in_full(case, with_checks=True)
        return row_status(outcome.status, outcome.findings, ""), summary(outcome)


def _hashable(value: Any) -> Hashable:
    """Return what stands for a value in a cache's key. It tells 1 from 1.0 and from True."""
    if isinstance(value, Mapping):
        return dict, *((name, _hashable(x)) for name, x in value.items())
    if isinstance(value, list):
        return list, *map(_hashable, value)
    if hasattr(value, "to_csv"):
        return str(value.to_csv())
    return UserFunction(value) if callable(value) else repr(value)
