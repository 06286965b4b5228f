"""Take one case through today's year, its wear and its later years."""

from dataclasses import replace

from retrofit.core.cache import ResultCache
from retrofit.network.simulation.simulate import ProgressCallback, part_of
from retrofit.study.billing.price_checks import check_prices
from retrofit.study.comparison.compare import Valuation, check_comparability, check_service
from retrofit.study.comparison.equipment_checks import check_equipment
from retrofit.study.results.case_result import CaseResult, with_findings
from retrofit.study.results.real_bill import RealBill, check_bill, compare_bills
from retrofit.study.run.later_years import LaterYears
from retrofit.study.run.wear_costs import with_wear_costs
from retrofit.study.run.year_runner import YearRunner
from retrofit.study.scenarios.cases import Case

_MOST_GROWN_BASELINES = 128


class CaseRunner:
    """Gives each case its bill, its checks against the baseline, and its costs over the life.

    With `today_only`, it leaves out wear and later years.
    """

    def __init__(
        self,
        runner: YearRunner,
        valuation: Valuation,
        real_bill: RealBill | None = None,
        *,
        today_only: bool = False,
    ) -> None:
        self.valuation = replace(valuation, economics=None) if today_only else valuation
        self._runner, self._real_bill, self._today_only = runner, real_bill, today_only
        self.later_years = LaterYears(self.valuation, runner)
        self._grown_baselines = ResultCache(_MOST_GROWN_BASELINES)
        terms = self.valuation.economics
        later_runs = terms.life // terms.simulate_every if terms and terms.demand_growth else 0
        self._todays_share = 1 / (1 + later_runs)  # of the work of one case

    def run_baseline(self, progress: ProgressCallback = None) -> CaseResult:
        """Run the baseline, and add the findings about the study's files, prices and real bill."""
        runner = self._runner
        today = runner.run_baseline(part_of(progress, 0, self._todays_share))
        result = self._complete(today, None, progress)
        if self._real_bill and (computed := runner.without_growth(result).bill):
            result = replace(result, real_bill=compare_bills(self._real_bill, computed))
        return with_findings(
            result,
            *check_prices(result, runner.accounts),
            *runner.source.findings,
            *runner.accounts.tariffs.findings,
            *check_bill(result.real_bill),
        )

    def baseline_for(self, case: Case, baseline: CaseResult) -> CaseResult:
        """Return the baseline at this case's demand."""
        if not (growth := case.network_changes.demand_growth):
            return baseline
        grown = baseline.case.with_growth(1 + growth)
        return self._grown_baselines(growth, lambda: self.run_case(grown, None))

    def run_case(
        self, case: Case, baseline: CaseResult | None, progress: ProgressCallback = None
    ) -> CaseResult:
        """Run a case, and check it against a `baseline` that has the same demand."""
        today = self._runner.run_case(case, baseline, part_of(progress, 0, self._todays_share))
        return self._complete(today, baseline, progress)

    def _complete(
        self, today: CaseResult, baseline: CaseResult | None, progress: ProgressCallback
    ) -> CaseResult:
        """Add the equipment's findings, its wear, the checks of service and the later years."""
        source = self._runner.source

        def run_worn(case: Case) -> CaseResult:
            worn = self._runner.run_case(case, baseline or today, since=today.bill, quick=True)
            against = baseline if baseline and baseline.bill else today
            return check_service(worn, against, source) if worn.bill else worn

        stations = baseline.case.stations if baseline else None
        result = with_findings(today, *check_equipment(today, stations))
        if not self._today_only:
            result = with_wear_costs(result, run_worn, self.valuation.economics)
        if baseline:
            result = check_comparability(result, baseline, source, self.valuation)
        rest = part_of(progress, self._todays_share, 1)
        return self.later_years.with_life_cycle_costs(result, baseline or result, rest)
