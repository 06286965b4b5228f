"""Define findings, which are the faults, doubts and assumptions that come with a result."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from retrofit.core.finding_codes import kind_of

Severity = Literal["error", "warning", "info"]
_ORDER = {"error": 0, "warning": 1, "info": 2}


@dataclass(frozen=True)
class Finding:
    """A fault, a doubt or an assumption that comes with a result.

    Attributes
    ----------
    code : str
        A stable name for what was found. docs/results.md lists them all.
    severity : {"error", "warning", "info"}
        How much it matters.
    message : str
        Sentences that say where and when it was found, and what to do.

    Examples
    --------
    >>> import retrofit
    >>> found = retrofit.audit("library:Net1").baseline.findings
    >>> "no_price" in [finding.code for finding in found]
    True
    """

    code: str
    severity: Severity
    message: str


def rules_out(finding: Finding) -> bool:
    """Tell whether a finding keeps its case from being recommended, whatever its figures."""
    return finding.severity == "error" and kind_of(finding.code).rules_out


def worst_first(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Sort findings by severity, each once. Of one severity, those that void figures come first."""
    once = dict.fromkeys(findings)
    return tuple(
        sorted(once, key=lambda f: (_ORDER[f.severity], not kind_of(f.code).voids_figures))
    )


def is_grave(finding: Finding) -> bool:
    """Tell whether a finding must be read before the figures."""
    return finding.severity == "error" or kind_of(finding.code).voids_figures


def value(number: Any) -> float | None:
    """Return a number as results give it: a float, or None if it is not finite."""
    return float(number) if math.isfinite(number) else None
