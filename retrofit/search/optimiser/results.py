"""What a search found, and the limits that a candidate can break."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code, kind_of
from retrofit.core.findings import Finding
from retrofit.core.functions import with_function_names
from retrofit.core.phrases import DisplaySettings, Phrase, say
from retrofit.search.space.problem import SearchProblem
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

Record = dict[str, Any]

CHECKS = "checks"  # the limit that a candidate breaks when it fails one of [checks]
CHECKS_REFUSED = say(
    "The [checks] refused a cheaper way of operating. Make sure that their figures are your own. "
    "If they are, a search with a `reserve` may save more."
)
_MOST_NAMED = 5


class Violation(NamedTuple):
    """A limit that a candidate breaks. A size of 1 is about as bad as breaking it all day."""

    limit: str
    message: str
    size: float = 1.0
    at_s: float = math.inf  # when it is first broken, if that is known
    where: str = ""  # the tank, pump or node that breaks a rule of operation


def violations_of(outcome: CaseResult) -> list[Violation]:
    """Return the reasons why `retrofit run` would not recommend a case."""
    if outcome.status == "ok" and outcome.recommendable:
        return []
    errors = [x for x in outcome.findings if x.severity == "error"]
    reasons = [x for x in errors if kind_of(x.code).limit] or outcome.findings[:1]
    return [violation_for(x.code, x.message) for x in reasons]


def passed_over(misses: Iterable[tuple[str, Violation]]) -> Iterator[Finding]:
    """Name those of some leaders that fell out on a check, given each one's name and violation."""
    if failed := [(name, x.message) for name, x in misses if x.limit == CHECKS]:
        message = say(
            "Candidates that led but were passed over: {names}. The first: {why}",
            names=listed((name for name, _ in failed), most=_MOST_NAMED),
            why=failed[0][1],
        )
        yield Finding(Code.PASSED_OVER, "warning", message)


def refused_by_checks(why: str) -> Finding:
    """Say that a cheaper way of operating than the answer fails a check, and what to do."""
    message = say("{advice} Why it was refused: {why}", advice=CHECKS_REFUSED, why=why)
    return Finding(Code.PASSED_OVER, "warning", message)


@dataclass
class SearchResult:
    """What one kind of search found. If nothing is feasible, `best` holds the nearest miss."""

    kind: str
    best: list[SearchProblem]  # best first; the rest stand by in case a full run refuses it
    violations: list[Violation] = field(default_factory=list)
    candidates: int | None = None  # how many there are, if all were tried
    findings: list[Finding] = field(default_factory=list)
    runners_up: list[SearchProblem] = field(default_factory=list)  # for a later search to try
    tables: dict[str, list[Record]] = field(default_factory=dict)  # by result key
    expected: list[float] = field(default_factory=list)  # the annual cost of each of `best`
    check: Callable[[CaseResult], list[Violation]] = violations_of  # for a full run of one of them

    @property
    def exhaustive(self) -> bool:
        """Whether every candidate was tried."""
        return self.candidates is not None


@dataclass(frozen=True)
class OptimiserResult:
    """The confirmed answer of all the searches that a study asks for."""

    problem: SearchProblem  # with the scenario that was found
    comparison: Comparison
    parts: tuple[SearchResult, ...]
    violations: tuple[Violation, ...]
    findings: tuple[Finding, ...]
    optimal: bool
    stopped: str
    evaluations: int
    seconds: float
    keeps_controls: bool = False  # no schedule or trigger levels beat today's operation

    def table(self, key: str) -> list[Record]:
        """Return the rows that the searches give for one table, such as "shortlist"."""
        return [with_function_names(x) for part in self.parts for x in part.tables.get(key, ())]


_UNFIT = {"region": "operating_region", "cavitates": "npsh_margin"}
# A finding's opening words, and what a candidate gets in their place.
_UNLIKE = say("No saving or NPV is given, because {reasons}.", reasons="")
_FALLS_OUT = say("It falls out because")


@functools.lru_cache
def with_demand(growth: float) -> str:
    """Return the words that introduce a violation at another demand."""
    return say("With demand changed by {growth:+.0%}:", growth=growth)


def violation_for(code: str, message: str) -> Violation:
    """Return the violation that a finding with this code and message stands for."""
    limit = kind_of(code).limit or "not_simulated"
    if code == Code.EQUIPMENT_UNFIT:
        fault = message.partition(", because ")[2].partition(". ")[0]
        limit = next((y for x, y in _UNFIT.items() if x in fault), "motor_load")
    return Violation(limit, Phrase(_reworded, message) if _UNLIKE[:-1] in message else message)


def _reworded(display: DisplaySettings, message: str) -> str:
    return display(message).replace(display(_UNLIKE).rstrip(". "), display(_FALLS_OUT))
