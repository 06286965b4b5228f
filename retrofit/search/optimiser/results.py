"""What a search found."""

import functools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from retrofit.core.finding_codes import Code, kind_of
from retrofit.core.findings import Finding
from retrofit.core.phrases import DisplaySettings, Phrase, say
from retrofit.search.optimiser.problem import SearchProblem
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

Record = dict[str, Any]


class Violation(NamedTuple):
    """A limit that a candidate breaks. A size of 1 is about as bad as breaking it all day."""

    limit: str
    message: str
    size: float = 1.0


@dataclass
class SearchResult:
    """By one kind of search. With nothing feasible, `best` holds the nearest miss."""

    kind: str
    best: list[SearchProblem]  # best first; the rest are for use if a full run refuses that
    violations: list[Violation] = field(default_factory=list)
    candidates: int | None = None  # how many there are, if all were judged
    findings: list[Finding] = field(default_factory=list)
    others: list[SearchProblem] = field(
        default_factory=list
    )  # that a later search may do better with
    tables: dict[str, list[Record]] = field(default_factory=dict)  # by result key
    expected: list[float] = field(default_factory=list)  # the annual cost of each of `best`

    @property
    def exhaustive(self) -> bool:
        return self.candidates is not None

    def check(self, outcome: CaseResult) -> list[Violation]:
        """Of a full run."""
        return general_misses(outcome)


@dataclass(frozen=True)
class OptimiserResult:
    problem: SearchProblem  # with the scenario that was found
    comparison: Comparison
    parts: tuple[SearchResult, ...]
    violations: tuple[Violation, ...]
    findings: tuple[Finding, ...]
    optimal: bool
    stopped: str
    evaluations: int
    seconds: float

    def table(self, key: str) -> list[Record]:
        return [row for part in self.parts for row in part.tables.get(key, ())]


_UNFIT = {"region": "operating_region", "cavitates": "npsh_margin"}
# A finding's opening words, and what a candidate gets in their place.
_UNLIKE = say("No saving or NPV is given, because {reasons}.", reasons="")
_FALLS_OUT = say("It falls out because")


@functools.lru_cache
def with_demand(growth: float) -> str:
    """The words before a miss at another demand."""
    return say("With demand changed by {growth:+.0%}:", growth=growth)


def miss_of(code: str, message: str) -> Violation:
    limit = kind_of(code).limit or "not_simulated"
    if code == Code.EQUIPMENT_UNFIT:
        fault = message.partition(", because ")[2].partition(". ")[0]
        limit = next((y for x, y in _UNFIT.items() if x in fault), "motor_load")
    return Violation(limit, Phrase(_reworded, message) if _UNLIKE[:-1] in message else message)


def _reworded(display: DisplaySettings, message: str) -> str:
    return display(message).replace(display(_UNLIKE).rstrip(". "), display(_FALLS_OUT))


def general_misses(outcome: CaseResult) -> list[Violation]:
    """Why `retrofit run` would not recommend it."""
    if outcome.status == "ok" and outcome.recommendable:
        return []
    errors = [x for x in outcome.findings if x.severity == "error"]
    reasons = [x for x in errors if kind_of(x.code).limit] or outcome.findings[:1]
    return [miss_of(x.code, x.message) for x in reasons]
