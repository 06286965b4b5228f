"""Simulate and bill one candidate at a time in this process, with the EPANET project kept open."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

from retrofit.core.cache import ResultCache
from retrofit.core.errors import RetrofitError
from retrofit.core.units import HOUR
from retrofit.search.optimiser.days_in_a_row import RepeatingPool, TrialDays
from retrofit.search.space.problem import SearchProblem, Tables
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.checks.runner import CheckRunner, failures
from retrofit.study.comparison.compare import check_service
from retrofit.study.files.reader import check_table
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.study_reader import open_year
from retrofit.study.scenarios.cases import Case
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema.study import ScenarioSpec
from retrofit.study.sources.network.source import NetworkSource


class CandidateSimulator:
    """Runs the candidates of a network study. `key` is the table that asks for them."""

    def __init__(self, problem: SearchProblem, *key: str, days: TrialDays | None = None) -> None:
        """With `days`, each run is that many days in a row, and otherwise the study's period."""
        self.problem, self._origin = problem, problem.origin_at(*key)
        spec = problem.spec
        self.runner = open_year(spec, self._origin, Catalogue(spec, self._origin), ResultCache(16))
        self.source = source = cast(NetworkSource, self.runner.source)
        self.start = source.cases[1]  # the scenario before this search changes it
        self.limits, self.lookup = source.limits, source.lookup
        if self.start.network_changes.works:
            model = source.model_of(self.start)
            self.lookup = ModelLookup(self._origin, model.inp, model.network)
        self._water_value = spec.leakage.value or 0.0
        self._checks = CheckRunner(spec.checks, problem.origin, source)
        self._key, self._days = key, days
        self._longer: dict[TrialDays, CandidateSimulator] = {}
        self._todays: dict[float, CaseResult] = {}
        for each in self.runner.sources if days else ():
            cast(NetworkSource, each).simulator_pool = days and RepeatingPool(days)
        self._baselines = {} if days else {0.0: self.runner.run_baseline()}

    def over(self, days: TrialDays) -> "CandidateSimulator":
        """Return a simulator of the same candidates, whose runs are these days in a row."""
        if days not in self._longer:
            self._longer[days] = longer = CandidateSimulator(self.problem, *self._key, days=days)
            longer.give_up_after(0)
        return self._longer[days]

    def give_up_after(self, steps: int) -> None:
        """Halt later runs as chattering after so many steps, or with 0 many more than today's."""
        if not steps and (run := self.today().run) and not run.halt:
            steps = 3 * len(run.start_s) + 20 * int(run.length_s.sum() // HOUR + 1)
        self.source.give_up_after(steps)

    def baseline(self, case: Case) -> CaseResult:
        """Return the baseline's result at this case's demand."""
        if (growth := case.network_changes.demand_growth) not in self._baselines:
            grown = self.source.cases[0].with_growth(1 + growth)
            self._baselines[growth] = self.runner.run_case(grown, None)
        return self._baselines[growth]

    def today(self, growth: float = 0.0) -> CaseResult:
        """Return the result of the scenario that the search starts from, with this more demand."""
        if growth not in self._todays:
            case = self.case({}).with_growth(1 + growth)
            is_changed = self.problem.starts_changed
            self._todays[growth] = self.run(case) if is_changed else self.baseline(case)
        return self._todays[growth]

    def case(self, stations: Mapping[str, Tables], **others: Tables) -> Case:
        """Build the case that has these keys of its stations, and of its own, set."""
        table = self.problem.changed(stations, **others).scenario
        scenario = check_table(ScenarioSpec, table, self._origin, ("scenarios", 0))
        return self.runner.replace_scenario(scenario)

    def run(self, case: Case) -> CaseResult:
        """Simulate, bill and check the case that was built last."""
        baseline = self.baseline(case)
        outcome = self.runner.run_case(case, baseline)
        if outcome.bill is None:
            return outcome
        return check_service(outcome, baseline if baseline.bill else outcome, self.source)

    def failed_checks(self, case: Case) -> str:
        """Say which of the study's [checks] a case fails where the baseline passes, if any."""
        if not self._checks.checks:
            return ""
        baseline = self.baseline(case)
        return failures(self._checks.apply(self.runner.run_case(case, baseline), baseline))

    def run_any(self, otherwise: Mapping[str, Tables]) -> CaseResult:
        """Return the first that solves: the start, the baseline, or the start so changed."""
        if (outcome := self.run(self.case({}))).bill:
            return outcome
        for other in (self.baseline(self.start), self.run(self.case(otherwise))):
            if other.bill:
                return other
        raise RetrofitError(f"The model must run before a search. {outcome.findings[0].message}")

    def cost(self, outcome: CaseResult) -> float:
        """Return the cost of a year's bill and leakage, or its kWh if there are no prices.

        Water left over after one period earns nothing, since a day that repeats could not keep it.
        """
        assert outcome.bill
        first, *others = (
            replace(x, owed_kwh={name: max(kwh, 0.0) for name, kwh in x.owed_kwh.items()})
            for x in outcome.each_period
        )
        if not self._days and any(
            kwh < 0 for x in outcome.each_period for kwh in x.owed_kwh.values()
        ):
            if first.run:
                prices = first.run.network.prices(first.operations, first.run.start_s)
                first = replace(first, prices=prices)
            outcome = self.runner.accounts.bill_case(replace(first, periods=tuple(others)), None)
        *money, kwh = outcome.yearly(self._water_value).tolist()
        return float(sum(money) if outcome.bill and outcome.bill.priced else kwh)
