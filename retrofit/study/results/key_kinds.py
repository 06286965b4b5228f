"""Define what a result key's declaration holds, and the kinds of key that there are.

A key's kind says what its value is found from. That tells a sweep, which works out many rows at
once and makes no full result for each, at which stage to find it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self, SupportsFloat, TypeVar, cast, overload

from retrofit.billing.bill import AnnualTotals
from retrofit.core.arrays import Array
from retrofit.core.phrases import Measure, unit
from retrofit.finance.lifecycle import LifeCycleResult
from retrofit.study.results.case_result import CaseResult, CaseTotals
from retrofit.study.results.over_the_life import Risk

CURRENCY = "¤"  # In a unit's text, this stands for the study's currency.

Value = TypeVar("Value")


class ResultUnit(NamedTuple):
    """The unit in which a figure is shown, and its number format."""

    text: str = ""
    """Empty for a plain number, or where the measure's own unit is meant."""
    measure: Measure | None = None
    """What the figure is converted as, when it is shown in US units."""
    form: str | None = None
    """A spreadsheet's number format. With none, the decimals suit the size of the figures."""

    @property
    def symbol(self) -> str:
        """The unit's text, or else that of its measure."""
        return self.text or (unit(self.measure) if self.measure else "")


@dataclass
class ResultKey(Generic[Value]):
    """A result that fits one cell of a table, declared as an attribute of a class.

    On an instance of that class, which must be a mapping, the attribute gives the key's value.
    """

    column: int
    """The key's place in the JSON document, the DataFrames and sweep.csv."""
    section: str
    """The heading under which the workbook and the manual list it."""
    label: str
    unit: ResultUnit
    name: str = field(init=False)

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, result: None, owner: type) -> Self: ...
    @overload
    def __get__(self, result: Mapping[str, Any], owner: type) -> Value: ...
    def __get__(self, result: Mapping[str, Any] | None, owner: type) -> Self | Value:
        return self if result is None else cast(Value, result[self.name])


@dataclass
class HydraulicKey(ResultKey[float | None]):
    """A figure of the flows and pressures alone, which a sweep finds after each simulation.

    It must not depend on power or bills, since rows with different pumps may share a simulation.
    """

    find: Callable[[CaseResult], float | None]


@dataclass
class AnnualKey(ResultKey[float | None]):
    """A figure of the year's energy, volume and bill, as an array function. NaN is no value."""

    find: Callable[[AnnualTotals], Array]


@dataclass
class DifferenceKey(ResultKey[float | None]):
    """An array function of a case's totals and the baseline's, in that order."""

    find: Callable[[CaseTotals, CaseTotals], Array]


@dataclass
class LifeCycleKey(ResultKey[float | None]):
    """An array function of a case's cash flows against the baseline's, the last axis being years.

    It has a value only where the study has `[economics]` and today's energy has a price.
    """

    find: Callable[[LifeCycleResult], Array]


class AppraisalKey(ResultKey[float | None]):
    """A figure that `study.comparison` works out along with others, and gives under its name."""


@dataclass
class RiskKey(ResultKey[float | None]):
    """A figure of the draws of `[uncertainty]`. A sweep with any draws runs each row in full."""

    find: Callable[[Risk], SupportsFloat]


@dataclass
class CaseKey(ResultKey[Value]):
    """A value that only a case's whole result gives.

    A sweep must find such a figure in a way of its own, and fails with the key's name if it cannot.
    """

    find: Callable[[CaseResult], Value]
