"""Decide which scenario leads, which tie with it, and whether it can be recommended."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from retrofit.core.finding_codes import Code, kind_of
from retrofit.study.comparison.compare import best_first
from retrofit.study.results.case_result import CaseResult

_LEAST_KWH = 0.5


class Gain(NamedTuple):
    """What a scenario is judged by, and its band. The ends are infinite where there is no band."""

    value: float
    low: float
    high: float

    def overlaps(self, other: "Gain") -> bool:
        """Tell whether two bands have a value in common."""
        return self.low <= other.high and other.low <= self.high


def gain(outcome: CaseResult, baseline: CaseResult) -> Gain:
    """Return a scenario's NPV, or else its yearly saving in money, or else that in kWh."""
    for key in ("npv", "annual_saving"):
        if (value := outcome.savings.get(key)) is not None:
            low, high = outcome.savings[f"{key}_low"], outcome.savings[f"{key}_high"]
            if low is None or high is None:
                return Gain(value, -math.inf, math.inf)
            return Gain(value, low, high)
    if not (outcome.savings and outcome.bill and baseline.bill):
        return Gain(-math.inf, -math.inf, -math.inf)
    kwh = baseline.bill.annual_energy_kwh - outcome.bill.annual_energy_kwh - _LEAST_KWH
    band = math.inf if outcome.kwh_band is None else outcome.kwh_band
    return Gain(kwh, kwh - band, kwh + band)


@dataclass(frozen=True)
class Decision:
    """The outcome of a comparison. Each part is None or empty where no scenario qualifies."""

    leader: CaseResult | None = None  # the best that may be put forward, whether or not it pays
    tied: tuple[CaseResult, ...] = ()  # the others whose bands overlap the leader's, if it pays
    recommended: CaseResult | None = None


def decide(outcomes: Sequence[CaseResult]) -> Decision:
    """Choose the leading scenario from a study's cases, of which the baseline is the first.

    A scenario at another demand is a stress case, and never leads. A gain that is sure leads before
    a larger one whose band includes zero.
    """
    baseline, *scenarios = outcomes
    rivals = [x for x in best_first(scenarios) if baseline.bill and x.competes]
    if not rivals:
        return Decision()
    rivals = [x for x in rivals if bool(x.outgrown_in) == bool(rivals[0].outgrown_in)]
    leader = next((x for x in rivals if gain(x, baseline).low > 0), None)
    if leader is None:
        return Decision(rivals[0])
    own = gain(leader, baseline)
    tied = tuple(x for x in rivals if x is not leader and gain(x, baseline).overlaps(own))
    return Decision(leader, tied, leader if is_signable(leader, baseline) else None)


def is_signable(outcome: CaseResult, baseline: CaseResult) -> bool:
    """Tell whether a scenario has a sure NPV, with its investment in it, and no fault."""
    sound = all(x.severity != "error" and x.code != Code.NO_INVESTMENT for x in outcome.findings)
    pays = outcome.appraisal is not None and gain(outcome, baseline).low > 0
    return sound and pays and outcome.competes and not has_impossible_power(baseline)


def has_impossible_power(outcome: CaseResult) -> bool:
    """Tell whether a case rests on a power that no real pump draws."""
    return any(kind_of(x.code).voids_savings and x.severity == "error" for x in outcome.findings)
