"""Keep the models and the baseline of a study's runs, for the copies that are made from it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from retrofit.core.cache import ResultCache
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.year_runner import YearRunner
from retrofit.study.sources.network.source import NetworkSource

_KEPT_MODELS = 6


@dataclass(frozen=True)
class EarlierRuns:
    """The work that studies can share if they differ only in their scenarios.

    `models` goes by the contents of their files, so any studies can share that.
    """

    models: ResultCache = field(default_factory=lambda: ResultCache(_KEPT_MODELS))
    _baselines: ResultCache = field(default_factory=lambda: ResultCache(2))  # as run, and as judged

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the work out of a pickle."""
        return EarlierRuns, ()

    def baseline(
        self, runner: YearRunner, inputs: Hashable, run: Callable[[], CaseResult]
    ) -> CaseResult:
        """Return an earlier baseline of the same network and `inputs`, or else `run` one."""
        source, accounts = runner.source, runner.accounts
        # A user's function may act in another way next time.
        functions = any(x.setup.function for x in source.cases[0].stations.values())
        if functions or not isinstance(source, NetworkSource):
            return run()
        models = tuple(x.model and x.model.inp for x in runner.sources)
        # A scenario may bring a tariff of its own, with its findings and the year of its prices.
        tariffs = tuple(accounts.tariffs.findings), accounts.year.days.ordinal[0]
        result = self._baselines((models, tariffs, inputs), run)
        source.keep_simulation_of(result)
        return runner.with_own_cases(result)
