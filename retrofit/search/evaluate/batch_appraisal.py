"""Bill and appraise many rows of a sweep at once, where every year of the life is alike."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from retrofit.billing.bill import AnnualTotals
from retrofit.core.arrays import Indices
from retrofit.core.cache import ResultCache
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, rules_out
from retrofit.core.phrases import joined
from retrofit.finance.costs import BatchCosts, Costs, LifeCycleCosts, RunningCosts
from retrofit.search.space.rows import COLUMN, RowResults, RowStatus
from retrofit.search.space.variants import Variant
from retrofit.station.duty import Steps
from retrofit.study.billing.batch import BatchBiller
from retrofit.study.billing.loads import PumpLoad, pump_loads
from retrofit.study.comparison.compare import BANDED, savings
from retrofit.study.results import summary
from retrofit.study.results.case_result import CaseResult, CaseTotals
from retrofit.study.sources.network.source import NetworkSource

SHORT = Code.SETPOINT_NOT_REACHED
# These errors neither make a scenario infeasible nor rule it out, so they are never a row's reason.
_NO_REASON = (Code.DISCONNECTED, Code.NEGATIVE_PRESSURE)
_LEAKAGE = "annual_leakage_m3"

PricedRows = Sequence[tuple[int, Costs]]  # rows that differ only in what they cost


class SimulatedCandidate(NamedTuple):
    """All that is known of one candidate apart from the power that its pumps draw."""

    rows: PricedRows
    verdict: RowStatus
    comparable: bool
    figures: tuple[float, ...]  # as in NETWORK_KEYS


NETWORK_KEYS = (*(key.name for key in summary.HYDRAULIC_KEYS), _LEAKAGE)


def network_figures(outcome: CaseResult) -> tuple[float, ...]:
    """Return a case's figures in the order of NETWORK_KEYS, with NaN for those that it lacks."""
    figures = [np.nan if x is None else x for x in summary.hydraulic_figures(outcome).values()]
    return *figures, outcome.annual_leakage_m3


def row_status(status: str, findings: Sequence[Finding], method: str) -> RowStatus:
    """Make a row's status. If it cannot be recommended, its first two errors are the reason."""
    errors = [x for x in findings if x.severity == "error" and x.code not in _NO_REASON]
    sound = status == "ok" and not any(map(rules_out, errors))
    messages = [] if sound else [x.message for x in errors[:2]]
    # Many rows may share one message, which is then sent from a worker only once.
    reason = joined(" ", messages) if len(messages) > 1 else messages[0] if messages else ""
    code = errors[0].code if reason else ""
    return RowStatus(status, sound, "" if status == "failed" else method, reason, code)


def add_without_figures(rows: RowResults, priced: PricedRows, verdict: RowStatus) -> None:
    """Add rows that have no figures but their investment and grant."""
    costs = [x for _, x in priced]
    figures = {
        "investment": [x.investment if x.items else np.nan for x in costs],
        "grant": [x.grant for x in costs],
    }
    rows.add([row for row, _ in priced], [verdict] * len(priced), figures)


class BatchAppraisal:
    """A batch of candidates that share one variant of the study and one baseline."""

    def __init__(self, variant: Variant, baseline: CaseResult, kept: ResultCache) -> None:
        self._valuation, self._baseline = variant.valuation, baseline
        self._batch = BatchBiller(variant.runner.accounts, variant.name, baseline, kept)
        self._ran: list[SimulatedCandidate] = []

    def add(
        self,
        steps: Steps,
        draws: Sequence[PumpLoad],
        ran: SimulatedCandidate | list[SimulatedCandidate],
    ) -> None:
        """Add a candidate, or a list of them whose `draws` have a first axis by candidate."""
        many = ran if isinstance(ran, list) else [ran]
        self._batch.add(steps, draws, (len(ran),) if many is ran else ())
        self._ran += many

    def add_simulated(self, priced: PricedRows, outcome: CaseResult) -> None:
        """Add a candidate that had a simulation of its own, and whose service has been checked."""
        assert outcome.steps
        status = row_status(outcome.status, outcome.findings, NetworkSource.sweep_method)
        candidate = SimulatedCandidate(priced, status, outcome.comparable, network_figures(outcome))
        self.add(outcome.steps, list(pump_loads(outcome, outcome.operations)), candidate)

    def add_to(self, rows: RowResults) -> None:
        """Bill and appraise the candidates, and move them from this batch to `rows`."""
        if not self._ran:
            return
        billed, ran, self._ran = self._batch.billed(), self._ran, []
        verdicts = [x.verdict for x in ran]
        for i, reason in billed.barred.items():
            if verdicts[i].recommendable:
                verdicts[i] = verdicts[i]._replace(
                    recommendable=False, reason=reason, code=Code.TARIFF_NOT_OPEN
                )
        which = np.array([i for i, x in enumerate(ran) for _ in x.rows])
        numbers, each = zip(*(pair for x in ran for pair in x.rows), strict=True)
        network = np.array([x.figures for x in ran], float).T
        keys: dict[str, Any] = dict(zip(NETWORK_KEYS, network, strict=True)) | billed.keys
        keys = {key: x[which] for key, x in keys.items()}
        year, costs = _select_candidates(billed.year, which), BatchCosts(each)
        standing = CaseTotals(year, keys["peak_kw"], keys.pop(_LEAKAGE), costs)
        if economics := self._valuation.economics:
            yearly = standing.yearly(self._valuation.water_value or 0.0)
            level = RunningCosts.from_yearly(
                yearly[..., None].repeat(economics.life + 1, -1), np.zeros(economics.life + 1)
            )
            standing = replace(standing, life_costs=LifeCycleCosts(costs, level))
        saved = savings(standing, self._baseline, self._valuation)[1]
        invests = np.array([bool(x.items) for x in each])
        if "simple_payback_years" in saved:
            saved["simple_payback_years"] = np.where(invests, saved["simple_payback_years"], np.nan)
        saved |= {f"{x}_{end}": saved[x] for x in BANDED if x in saved for end in ("low", "high")}
        keys |= summary.annual_figures(year) | saved | {"simulated_days": keys["hours"] / 24}
        keys |= {"investment": np.where(invests, costs.investment, np.nan), "grant": costs.grant}
        keys["outgrown_in_year"] = None  # A study whose demand grows is run in full.
        needed = (x.name for x in summary.CASE_KEYS if x.name in COLUMN)
        if missing := [name for name in needed if name not in keys]:
            raise NotImplementedError(f"BatchAppraisal has no way to find {missing}.")
        rows.add(numbers, [verdicts[i] for i in which.tolist()], keys)
        if (unlike := np.array([not x.comparable for x in ran])[which]).any():
            rows.blocks[-1][np.ix_(unlike, np.array([COLUMN[key] for key in saved]))] = np.nan


def _select_candidates(year: AnnualTotals, which: Indices) -> AnnualTotals:
    """Pick the totals of each row's candidate. A charge that all share has no axis for them."""

    def take(values: Any) -> Any:
        if isinstance(values, dict):
            return {key: take(x) for key, x in values.items()}
        return values[which] if values.ndim else values.repeat(len(which))

    return AnnualTotals(*(take(getattr(year, x.name)) for x in fields(year)))
