"""Every candidate for the equipment that has been tried, and how each stands."""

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
from retrofit.search.optimiser.results import Violation, miss_of
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.space.rows import COLUMN
from retrofit.search.sweep import pareto

_AT_ONCE, _PROVED_AT_ONCE = 2048, 24
_UNRANKED = Violation("supply", say("It has no saving to rank it by."))
_NONE_LEFT = say("No pump is left.")


@dataclass
class CandidateRecord:
    investment: float
    miss: Violation | None = None
    figures: Array | None = None
    loss: float = math.nan  # against the baseline; the less, the better
    proved: bool = False  # with more demand and with a unit out, where those are asked for

    def figure(self, key: str) -> float:
        return math.nan if self.figures is None else float(self.figures[COLUMN[key]])


class CandidateHistory:
    """`idle_loss` is the baseline's own figure for the goal."""

    def __init__(
        self,
        offer: CandidateBuilder,
        trials: TrialRunner,
        goal: pareto.Goal,
        idle_loss: float,
        search_budget: SearchBudget,
    ) -> None:
        self.offer, self._trials, self._goal, self._allowance = offer, trials, goal, search_budget
        request, self.idle_loss = offer.problem.request, idle_loss
        self.budget = math.inf if request.budget is None else request.budget
        self._shortlist = request.shortlist
        self._tested = bool(request.demand_growth or request.firm_capacity)
        self.standings: dict[Candidate, CandidateRecord] = {}
        # With nothing changed it is the baseline, which is no upgrade.
        self._idle = None if offer.problem.starts_changed else (None,) * len(offer.stations)

    def lift_budget(self) -> None:
        self.budget = math.inf
        self.standings = {
            x: y for x, y in self.standings.items() if not y.miss or y.miss.limit != "budget"
        }

    def tried(self, candidates: Iterable[Candidate], at_once: int = _AT_ONCE) -> bool:
        """Works out those that are new. True if any was."""
        before = len(self.standings)
        new = (x for x in candidates if x not in self.standings and x != self._idle)
        while some := list(dict.fromkeys(islice(new, at_once))):
            self._allowance.spend(0)
            prices = {x: price for x in some if (price := self._price(x)) is not None}
            some = list(prices)
            for place, row in self._trials.rows([self.offer.settings(x) for x in some]):
                loss = float(self._goal.loss(row.figures[None])[0])
                miss = _miss(row) or (_UNRANKED if math.isnan(loss) else None)
                self.standings[some[place]] = CandidateRecord(
                    prices[some[place]], miss, row.figures, loss, not self._tested
                )
            self.prove()
        return len(self.standings) > before

    def _price(self, candidate: Candidate) -> float | None:
        try:
            price = self.offer.investment(candidate)
        except OffCurveError as error:
            self.standings[candidate] = CandidateRecord(math.nan, Violation("price", error.args[0]))
            return None
        stress_cases = self.offer.stress_cases(candidate) if self._tested else ()
        violations = [_because(x, _NONE_LEFT) for x, y in stress_cases if not y]
        if price > self.budget + 0.005:
            violations.append(over_budget(price, self.budget))
        if not violations:
            return price
        self.standings[candidate] = CandidateRecord(price, violations[0])
        return None

    def gain(self, standing: CandidateRecord, key: str) -> float:
        """Beyond what the scenario gains with no new equipment."""
        idle = self.standings.get((None,) * len(self.offer.stations))
        return standing.figure(key) - float(np.nan_to_num(idle.figure(key) if idle else 0.0))

    def ranked(self, *, proved: bool = False) -> list[Candidate]:
        """Those that have not fallen out, best first."""
        sound = {x: y for x, y in self.standings.items() if not y.miss and (y.proved or not proved)}
        return sorted(sound, key=lambda x: (round(sound[x].loss, 4), sound[x].investment, repr(x)))

    def shortlist(self, ranked: list[Candidate], most: int | None = None) -> list[Candidate]:
        """The best of each family."""
        found: dict[object, Candidate] = {}
        for x in ranked:
            found.setdefault(self.offer.family(x), x)
            if len(found) == (most or self._shortlist):
                break
        return list(found.values())

    def front(self, ranked: list[Candidate]) -> list[Candidate]:
        """Those that none beats in both investment and saving, the cheapest first."""
        own = [self.standings[x] for x in ranked]
        saved = [-x.figure("annual_saving") if self._goal.maximise else x.loss for x in own]
        losses = np.array([[x.investment for x in own], saved]).T.reshape(-1, 2)
        on = pareto.pareto_set(losses, np.zeros(len(own), np.intp), np.ones(len(own), bool))
        cheapest = {losses[i, 0]: ranked[i] for i in np.flatnonzero(on)[::-1]}
        return [cheapest[x] for x in sorted(cheapest)]

    def prove(self, rounds: float = math.inf) -> None:
        """Only those that would be shown need the further runs."""
        while (rounds := rounds - 1) >= 0:
            ranked = self.ranked()
            if best := next((x for x in ranked if self.standings[x].proved), None):
                figure = self.standings[best].figure(self._goal.key)
                self._allowance.note = f", best {self._goal.key} {figure:,.0f}"
            shown = [*self.shortlist(ranked), *self.front(ranked)] if self._tested else []
            if not (due := [x for x in shown if not self.standings[x].proved]):
                return
            due += islice((x for x in ranked if not self.standings[x].proved), _PROVED_AT_ONCE)
            self._prove(dict.fromkeys(due))

    def _prove(self, candidates: Iterable[Candidate]) -> None:
        due = [x for x in candidates if not (self.standings[x].proved or self.standings[x].miss)]
        stress_cases = [
            (x, said, settings) for x in due for said, settings in self.offer.stress_cases(x)
        ]
        violations = {
            place: _miss(row)
            for place, row in self._trials.rows([x[2] or {} for x in stress_cases])
        }
        failures = [
            (x, said, miss.message)
            for i, (x, said, _) in enumerate(stress_cases)
            if (miss := violations[i])
        ]
        for x, said, why in reversed(failures):
            self.standings[x].miss = _because(said, why)
        for x in due:
            self.standings[x].proved = True


def _because(ordeal: Violation, why: str) -> Violation:
    return ordeal._replace(message=joined(" ", (ordeal.message, why)))


def over_budget(price: float, budget: float) -> Violation:
    message = say(
        "It costs {price:,.0f}, and the budget is {budget:,.0f}.", price=price, budget=budget
    )
    return Violation("budget", message)


def outgrown(year: float) -> Violation:
    return Violation("demand_growth", say("It is outgrown in year {year:.0f}.", year=year))


def _miss(row: TrialResult) -> Violation | None:
    verdict = row.verdict
    if not verdict.recommendable:
        return miss_of(verdict.code, verdict.reason)
    if (year := row.figures[COLUMN["outgrown_in_year"]]) > 0:
        return outgrown(year)
    return None
