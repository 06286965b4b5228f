"""Doubts about a result, carried on that result."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from retrofit.core.finding_codes import Code
from retrofit.core.phrases import amount, say

Severity = Literal["error", "warning", "info"]
_ORDER = {"error": 0, "warning": 1, "info": 2}
_RULING_OUT = (
    Code.CANNOT_KEEP_UP,
    Code.EQUIPMENT_UNFIT,
    Code.NOT_SETTLED,
    Code.OUTGROWN,
    Code.TARIFF_NOT_OPEN,
)
MEANINGLESS = (Code.ABSURD_POWER, Code.CONSTANT_POWER_NO_DEMAND)
_VOIDING = (
    Code.HALTED,
    Code.NOT_SIMULATED,
    Code.DISCONNECTED,
    Code.NEGATIVE_PRESSURE,
    *MEANINGLESS,
)


@dataclass(frozen=True)
class Finding:
    """A stable code, a severity, and a sentence that says where, when and what to do."""

    code: str
    severity: Severity
    message: str

    def __post_init__(self) -> None:
        # Users' serialisers may refuse an enum, so the code is kept as plain text.
        object.__setattr__(self, "code", str(self.code))


def rules_out(finding: Finding) -> bool:
    """A scenario with this keeps its figures, but is not recommended."""
    return finding.severity == "error" and finding.code in _RULING_OUT


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Each finding once, errors first; of each severity, first what voids the figures."""
    once = dict.fromkeys(findings)
    return tuple(sorted(once, key=lambda f: (_ORDER[f.severity], f.code not in _VOIDING)))


def is_grave(finding: Finding) -> bool:
    """It must be read before the figures."""
    return finding.severity == "error" or finding.code in _VOIDING


def value(number: Any) -> float | None:
    """A figure as results give it: None, if it is not a finite number."""
    return float(number) if math.isfinite(number) else None


def significant(number: float | None) -> str:
    """Four figures or so, for a quantity that may be of any size.

    >>> significant(0.04391), significant(3.4453), significant(21.9), significant(12345.6)
    ('0.0439', '3.445', '21.90', '12,346')
    """
    return "-" if number is None else amount(number, "sig")


def elapsed(seconds: float) -> str:
    """A time since the start of the run, as EPANET shows it.

    >>> elapsed(93_000)
    '25:50'
    """
    return f"{int(seconds // 3600)}:{int(seconds % 3600 // 60):02d}"


def clock(seconds: int) -> str:
    """The same, to the second."""
    return f"{elapsed(seconds)}:{seconds % 60:02d}"


def span(seconds: float) -> str:
    """A length of time, in a unit that does not round it to zero.

    >>> span(5400), span(90), span(2)
    ('1.5 h', '2 min', '2 s')
    """
    if seconds >= 3600:
        return amount(round(seconds / 3600, 1), ",g") + " h"
    return amount(seconds / 60, ".0f") + " min" if seconds >= 60 else amount(seconds, ".0f") + " s"


def between(low: str, high: str) -> str:
    return low if low == high else say("{low} to {high}", low=low, high=high)
