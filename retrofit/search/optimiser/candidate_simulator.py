"""Take one candidate through a whole simulation and its bill, with EPANET kept open."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from retrofit.core.cache import ResultCache
from retrofit.core.errors import RetrofitError
from retrofit.network.model.sources import Model
from retrofit.search.optimiser.problem import SearchProblem, Tables
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.comparison.compare import check_service
from retrofit.study.files.reader import check_table
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.study_reader import open_year
from retrofit.study.scenarios.cases import Case
from retrofit.study.schema.study import ScenarioSpec
from retrofit.study.sources.network.source import NetworkSource


class CandidateSimulator:
    """For a network. `key` is the table of [optimise] that asks for the candidates."""

    def __init__(self, problem: SearchProblem, *key: str) -> None:
        self.problem, self._origin = problem, problem.blaming(*key)
        self.spec = spec = problem.spec
        self.runner = open_year(spec, self._origin, Catalogue(spec, self._origin), ResultCache(16))
        source = self.runner.source
        self.limits, self.start = source.limits, source.cases[1]
        self.network_source = cast(NetworkSource, source)
        self.lookup = self.network_source.lookup
        self._baselines = {0.0: self.runner.run_baseline()}

    @property
    def model(self) -> Model:
        return self.network_source.model

    def baseline(self, case: Case) -> CaseResult:
        """At this case's demand."""
        if (growth := case.network_changes.demand_growth) not in self._baselines:
            self._baselines[growth] = self.runner.run_case(
                self._baselines[0.0].case.grown(1 + growth), None
            )
        return self._baselines[growth]

    def case(self, stations: Mapping[str, Tables]) -> Case:
        table = self.problem.changed(stations).scenario
        return self.runner.replace_scenario(
            check_table(ScenarioSpec, table, self._origin, ("scenarios", 0))
        )

    def outcome(self, case: Case) -> CaseResult:
        """Of the last case that was made."""
        baseline = self.baseline(case)
        outcome = self.runner.run_case(case, baseline)
        if outcome.bill is None:
            return outcome
        return check_service(outcome, baseline if baseline.bill else outcome, self.runner.source)

    def any_solved(self, otherwise: Mapping[str, Tables]) -> CaseResult:
        """The scenario as it starts; else the baseline; else the scenario with these changes."""
        if (outcome := self.outcome(self.case({}))).bill:
            return outcome
        for other in (self.baseline(self.start), self.outcome(self.case(otherwise))):
            if other.bill:
                return other
        raise RetrofitError(f"The model must run before a search. {outcome.findings[0].message}")

    def cost(self, outcome: CaseResult) -> float:
        """A year's bill and leakage; with no prices, its kWh.

        Water left over in the tanks earns nothing, since a day that repeats could not keep it.
        """
        assert outcome.bill
        first, *others = (
            replace(x, owed_kwh={name: max(kwh, 0.0) for name, kwh in x.owed_kwh.items()})
            for x in outcome.each_period
        )
        if any(kwh < 0 for x in outcome.each_period for kwh in x.owed_kwh.values()):
            if first.run:
                first = replace(
                    first, prices=first.run.network.prices(first.operations, first.run.start_s)
                )
            outcome = self.runner.accounts.billed(replace(first, periods=tuple(others)), None)
        *money, kwh = outcome.yearly(self.spec.leakage.value or 0.0).tolist()
        return float(sum(money) if outcome.bill and outcome.bill.priced else kwh)
