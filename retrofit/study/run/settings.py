"""What a study asks for, beside its source of duty and its tariffs."""

from collections.abc import Mapping
from dataclasses import dataclass

from retrofit.finance.uncertainty import UncertainInputs
from retrofit.study.comparison.compare import Valuation
from retrofit.study.results.assumptions import Assumption
from retrofit.study.results.real_bill import RealBill
from retrofit.study.schema.study import ReportSpec


@dataclass(frozen=True)
class Uncertainty:
    """The inputs that are in doubt, and how they are drawn."""

    inputs: UncertainInputs
    draws: int
    seed: int
    ranges_assumed: bool  # the study gave none


@dataclass(frozen=True)
class StudySettings:
    """How a study's cases are valued, what they are checked against, and how they are shown."""

    name: str | None
    valuation: Valuation
    uncertainty: Uncertainty | None
    real_bill: RealBill | None
    report: ReportSpec  # the units and language in which results are shown
    periods: tuple[Assumption, ...]  # a line for each typical period of the year
    stated: Mapping[str, frozenset[str]]  # by table: the keys that were not left to a default
