"""Find the values of the result keys, for a whole case or for one stage of a sweep's rows."""

from operator import attrgetter
from typing import Any

from retrofit.billing.bill import AnnualTotals
from retrofit.core.arrays import Array
from retrofit.core.findings import value
from retrofit.finance.lifecycle import LifeCycleResult
from retrofit.study.results import key_kinds as kinds
from retrofit.study.results.case_result import CaseResult, CaseTotals
from retrofit.study.results.keys import ResultKeys
from retrofit.study.scenarios.cases import BASELINE

RESULT_KEYS = [key for key in vars(ResultKeys).values() if isinstance(key, kinds.ResultKey)]
SUMMARY_KEYS = tuple(key.name for key in sorted(RESULT_KEYS, key=attrgetter("column")))
CASE_KEYS = [key for key in RESULT_KEYS if isinstance(key, kinds.CaseKey)]
HYDRAULIC_KEYS = [key for key in RESULT_KEYS if isinstance(key, kinds.HydraulicKey)]
_ANNUAL_KEYS = [key for key in RESULT_KEYS if isinstance(key, kinds.AnnualKey)]
_DIFFERENCE_KEYS = [key for key in RESULT_KEYS if isinstance(key, kinds.DifferenceKey)]
_LIFE_CYCLE_KEYS = [key for key in RESULT_KEYS if isinstance(key, kinds.LifeCycleKey)]
_RISK_KEYS = [key for key in RESULT_KEYS if isinstance(key, kinds.RiskKey)]


def summary(result: CaseResult) -> dict[str, Any]:
    """Return the value of every result key for one case, with None for those that it lacks."""
    row: dict[str, Any] = dict.fromkeys(SUMMARY_KEYS) | result.savings
    row |= {key.name: key.find(result) for key in CASE_KEYS}
    if result.case.name == BASELINE:
        row["break_even_investment"] = None
    if result.bill:
        row |= hydraulic_figures(result)
        row |= {name: value(x) for name, x in annual_figures(result.bill.year).items()}
    if result.life_cycle and result.risk:
        row |= {key.name: float(key.find(result.risk)) for key in _RISK_KEYS}
    return row


def hydraulic_figures(result: CaseResult) -> dict[str, float | None]:
    """Return the figures of a case's flows and pressures, by result key."""
    return {key.name: key.find(result) for key in HYDRAULIC_KEYS}


def annual_figures(year: AnnualTotals) -> dict[str, Array]:
    """Return the figures of a year's bill, by result key, for one case or for many."""
    return {key.name: key.find(year) for key in _ANNUAL_KEYS}


def difference_figures(ours: CaseTotals, baseline: CaseTotals) -> dict[str, Array]:
    """Return the figures that set one case, or many, against the baseline, by result key."""
    return {key.name: key.find(ours, baseline) for key in _DIFFERENCE_KEYS}


def life_cycle_figures(life_cycle: LifeCycleResult) -> dict[str, Array]:
    """Return the figures of the cash flows of one case, or of many, by result key."""
    return {key.name: key.find(life_cycle) for key in _LIFE_CYCLE_KEYS}
