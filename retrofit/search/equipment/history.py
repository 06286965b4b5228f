"""Record every candidate that has been tried, and rank those that have not fallen out.

A candidate is priced first, since one that is over the budget needs no run. The stress cases (more
demand, a unit out) cost several runs each, so they are made only for candidates that would be shown
in the shortlist or on the front. When one fails, the next moves up and is tested in its turn.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.phrases import joined, say
from retrofit.search.equipment.candidate_runner import TrialResult, TrialRunner
from retrofit.search.equipment.candidates import Candidate, CandidateBuilder
from retrofit.search.equipment.pricing import OffCurveError
from retrofit.search.optimiser.results import Violation, violation_for
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.space.rows import COLUMN
from retrofit.search.sweep import pareto
from retrofit.search.workers.leader_task import MOST_LEADERS, NOT_CHECKED

_AT_ONCE, _PROVED_AT_ONCE = 2048, 24
_UNRANKED = Violation("supply", say("It has no saving to rank it by."))
_NONE_LEFT = say("No pump is left.")

_GOAL_NAMES = {"npv": say("NPV"), "annual_saving": say("saving"), "annual_energy_kwh": "kWh"}


@dataclass
class CandidateRecord:
    """What is known of one candidate."""

    investment: float
    miss: Violation | None = None  # why it fell out
    figures: Array | None = None  # None if it was never run
    loss: float = math.nan  # the goal's figure, with its sign such that less is better
    proved: bool = False  # whether it has had any stress cases that the study asks for
    checks: str = ""  # what the study's [checks] found, if it was put through them

    @property
    def is_over_budget(self) -> bool:
        """Whether it fell out because of its price."""
        return self.miss is not None and self.miss.limit == "budget"

    def figure(self, key: str) -> float:
        """Return one result key's figure, or NaN."""
        return math.nan if self.figures is None else float(self.figures[COLUMN[key]])


class CandidateHistory:
    """All the candidates so far. `idle_loss` is the baseline's own loss."""

    def __init__(
        self,
        builder: CandidateBuilder,
        trials: TrialRunner,
        goal: pareto.Goal,
        idle_loss: float,
        search_budget: SearchBudget,
    ) -> None:
        self.builder = builder
        self._trials = trials
        self._goal = goal
        self._search_budget = search_budget
        request, self.idle_loss = builder.problem.request, idle_loss
        self.budget = math.inf if request.budget is None else request.budget
        self._shortlist = request.shortlist
        self._has_stress_cases = bool(request.demand_growth or request.firm_capacity)
        self.records: dict[Candidate, CandidateRecord] = {}
        # With nothing changed it is the baseline, which is no upgrade.
        self._no_change = (
            None if builder.problem.starts_changed else (None,) * len(builder.stations)
        )

    def lift_budget(self) -> None:
        """Remove the limit on investment, and forget the candidates that it ruled out."""
        self.budget = math.inf
        self.records = {x: y for x, y in self.records.items() if not y.is_over_budget}

    def evaluate(self, candidates: Iterable[Candidate], at_once: int = _AT_ONCE) -> bool:
        """Price and run those candidates that are new, and return whether any was."""
        before = len(self.records)
        new = (x for x in candidates if x not in self.records and x != self._no_change)
        while batch := list(dict.fromkeys(islice(new, at_once))):
            self._search_budget.spend(0)
            prices = {x: price for x in batch if (price := self._price(x)) is not None}
            batch = list(prices)
            for place, row in self._trials.rows([self.builder.settings(x) for x in batch]):
                loss = float(self._goal.loss(row.figures[None])[0])
                miss = _violation_in(row) or (_UNRANKED if math.isnan(loss) else None)
                price, proved = prices[batch[place]], not self._has_stress_cases
                self.records[batch[place]] = CandidateRecord(price, miss, row.figures, loss, proved)
            self.prove()
        return len(self.records) > before

    def _price(self, candidate: Candidate) -> float | None:
        """Return a candidate's price, or record why it falls out with no run and return None."""
        try:
            price = self.builder.investment(candidate)
        except OffCurveError as error:
            self.records[candidate] = CandidateRecord(math.nan, Violation("price", error.args[0]))
            return None
        stress_cases = self.builder.stress_cases(candidate) if self._has_stress_cases else ()
        violations = [_because(x, _NONE_LEFT) for x, y in stress_cases if not y]
        if price > self.budget + 0.005:
            violations.append(over_budget(price, self.budget))
        if not violations:
            return price
        self.records[candidate] = CandidateRecord(price, violations[0])
        return None

    def gain(self, record: CandidateRecord, key: str) -> float:
        """Return a figure less that of the starting scenario with no new equipment."""
        idle = self.records.get((None,) * len(self.builder.stations))
        return record.figure(key) - float(np.nan_to_num(idle.figure(key) if idle else 0.0))

    def ranked(self, *, proved: bool = False) -> list[Candidate]:
        """Return the candidates that have not fallen out, best first."""
        left = {x: y for x, y in self.records.items() if not y.miss and (y.proved or not proved)}
        return sorted(left, key=lambda x: (round(left[x].loss, 4), left[x].investment, repr(x)))

    def shortlist(self, ranked: list[Candidate], most: int | None = None) -> list[Candidate]:
        """Return the best candidate of each family, up to `most` of them."""
        found: dict[object, Candidate] = {}
        for x in ranked:
            found.setdefault(self.builder.family(x), x)
            if len(found) == (most or self._shortlist):
                break
        return list(found.values())

    def front(self, ranked: list[Candidate]) -> list[Candidate]:
        """Return those that no other beats in both investment and saving, cheapest first."""
        own = [self.records[x] for x in ranked]
        saved = [-x.figure("annual_saving") if self._goal.maximise else x.loss for x in own]
        losses = np.array([[x.investment for x in own], saved]).T.reshape(-1, 2)
        on = pareto.pareto_set(losses, np.zeros(len(own), np.intp), np.ones(len(own), bool))
        cheapest = {losses[i, 0]: ranked[i] for i in np.flatnonzero(on)[::-1]}
        return [cheapest[x] for x in sorted(cheapest)]

    def prove(self, rounds: float = math.inf) -> None:
        """Run stress cases until all the candidates that would be shown have had them."""
        while (rounds := rounds - 1) >= 0:
            ranked = self.ranked()
            if best := next((x for x in ranked if self.records[x].proved), None):
                figure = self.records[best].figure(self._goal.key)
                goal = _GOAL_NAMES[self._goal.key]
                self._search_budget.note = say(", best {goal} {x:,.0f}", goal=goal, x=figure)
            shown = [*self.shortlist(ranked), *self.front(ranked)] if self._has_stress_cases else []
            if not (due := [x for x in shown if not self.records[x].proved]):
                return
            due += islice((x for x in ranked if not self.records[x].proved), _PROVED_AT_ONCE)
            self._run_stress_cases(dict.fromkeys(due))

    def check_leaders(self) -> None:
        """Apply the study's [checks] to the shortlist. When one fails, the next moves up."""
        for _ in range(MOST_LEADERS):
            shortlist = self.shortlist(self.ranked(proved=True))
            due = next((x for x in shortlist if not self.records[x].checks), None)
            # With no time left, it is enough that the best has passed.
            if due is None or (due != shortlist[0] and not self._search_budget.has_time_for(0)):
                return
            status, record = (
                self._trials.apply_checks(self.builder.settings(due)),
                self.records[due],
            )
            record.checks = status.checks or NOT_CHECKED
            if not status.recommendable:
                record.miss = violation_for(status.code, status.reason)
                self.prove(rounds=2)

    def _run_stress_cases(self, candidates: Iterable[Candidate]) -> None:
        due = [x for x in candidates if not (self.records[x].proved or self.records[x].miss)]
        cases = [
            (x, miss, settings) for x in due for miss, settings in self.builder.stress_cases(x)
        ]
        rows = dict(self._trials.rows([settings or {} for _, _, settings in cases]))
        for i, (candidate, miss, _) in enumerate(cases):
            if (cause := _violation_in(rows[i])) and not self.records[candidate].miss:
                self.records[candidate].miss = _because(miss, cause.message)
        for x in due:
            self.records[x].proved = True


def _because(violation: Violation, why: str) -> Violation:
    """Return a violation with its cause added to its message."""
    return violation._replace(message=joined(" ", (violation.message, why)))


def over_budget(price: float, budget: float) -> Violation:
    """Return the violation of a candidate that costs too much."""
    message = say(
        "It costs {price:,.0f}, and the budget is {budget:,.0f}.", price=price, budget=budget
    )
    return Violation("budget", message)


def outgrown(year: float) -> Violation:
    """Return the violation of a candidate that yearly growth overtakes."""
    return Violation("demand_growth", say("It is outgrown in year {year:.0f}.", year=year))


def _violation_in(row: TrialResult) -> Violation | None:
    status = row.status
    if not status.recommendable:
        return violation_for(status.code, status.reason)
    if (year := row.figures[COLUMN["outgrown_in_year"]]) > 0:
        return outgrown(year)
    return None
