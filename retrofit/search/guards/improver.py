"""Improve all stations' guarded schedules together, with few simulations.

A trial takes several days, so a large network allows only some dozens. Each trial therefore changes
many stations at once. A station's change is credited with that station's own cost, and with the
rules that its own pumps and tanks break. The changes that gain are then tried together, and count
only if the whole bill falls. Now and then the best so far must prove that it holds for weeks.
"""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from retrofit.search.guards.plans import StationPlan, station_keys
from retrofit.search.operation.best_operations import BestOperations
from retrofit.search.operation.judge import OperationTrial, TrialRequest
from retrofit.search.optimiser.days_in_a_row import TrialDays
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.space.user_goals import UserVerdict

Plans = dict[str, StationPlan]  # a station that is left out keeps today's controls

_DAYS, _DAYS_IF_SLOW = TrialDays(4, warm_up=2), TrialDays(2, warm_up=1)
_GAIN = 2e-4  # of a cost: anything less is chance
_REPAIRS = 3  # attempts to mend a set of changes that breaks a rule, by taking some back
_OF_PUMPS = ("max_starts", "no_flow")  # the rules that a pump breaks, and not a node
_SEARCHING_TO_PROVING = 2  # in simulated days


class _Tried(NamedTuple):
    """Some plans, with their trial."""

    plans: Plans
    trial: OperationTrial

    def rank(self, margin: float = 0.0) -> tuple[float, UserVerdict, float]:
        trial = self.trial
        return trial.miss, trial.verdict, trial.cost + margin * abs(trial.cost)


class GuardImprover:
    """The best guarded schedules so far, and the last that were proved to hold."""

    def __init__(self, best: BestOperations, budget: SearchBudget, draws: random.Random) -> None:
        self._best, self._budget, self._draws = best, budget, draws
        # With one period repeated there are no proofs, and that period is the trial.
        self._days, self._trials_a_proof = None, 0.0
        if proving := best.rules.proving_days:
            self._days = _DAYS if proving.judged > 2 * sum(_DAYS) else _DAYS_IF_SLOW
            self._trials_a_proof = len(best.judge.proofs({})) * proving.judged / sum(self._days)
        self._now = self._proved = _Tried({}, best.judge.run(self._request({})))
        self._since_proof = float("inf")  # trials

    @property
    def plans(self) -> Plans:
        """The best plans so far."""
        return self._now.plans

    def try_round(self, changes: Sequence[Plans]) -> bool:
        """Try each set of changes, and then each station's best together. Tell whether it gains."""
        before, began_s = self._now, self._budget.seconds
        tried = list(self._try_each([before.plans | x for x in changes]))
        gaining = {}
        for name in dict.fromkeys(x for each in changes for x in each):
            own = (x for x, y in zip(tried, changes, strict=True) if name in y and x.trial.cost)
            winner = min(own, key=lambda x: self._own_rank(x, name, _GAIN), default=before)
            if self._own_rank(winner, name, _GAIN) < self._own_rank(before, name):
                gaining[name] = winner.plans[name]
        for _ in range(_REPAIRS):
            plans = before.plans | gaining
            if not gaining or any(x.plans == plans for x in tried):
                break
            tried += self._try_each([plans])
            if tried[-1].trial.miss <= before.trial.miss:
                break
            suspects = self._suspects(tried[-1].trial, [*gaining])
            gaining = {x: y for x, y in gaining.items() if x not in suspects}
        if self._is_proof_due((self._budget.seconds - began_s) / len(tried)):
            self.prove()
        return self._now is not before

    def prove(self) -> None:
        """Keep the best plans if they hold for weeks. If not, take changes back until they do."""
        for _ in range(_REPAIRS):
            if self._now is self._proved or self._now.trial.miss:
                return
            self._since_proof, held = 0, self._proved.plans
            proof = self._best.proved(self._now.trial)
            if not proof.miss:
                self._proved = self._now
                self._best.keep(proof)
                return
            changed = [x for x, y in self.plans.items() if held.get(x) != y]
            suspects = self._suspects(proof, changed)
            kept = {x: self.plans[x] for x in changed if x not in suspects}
            self._now = self._proved
            if kept:
                list(self._try_each([held | kept]))

    def result(self) -> SearchResult:
        """Return the plans that held. If none got so far, return the best that was tried."""
        if self.plans and not self._best.best:
            self._best.keep(self._now.trial)
        return self._best.result()

    def _is_proof_due(self, trial_s: float) -> bool:
        """Tell whether enough has been searched since the last proof, or the budget is ending."""
        budget, trials = self._budget, self._trials_a_proof
        is_ending = budget.seconds_left < (2 * trials + 8) * trial_s or budget.evaluations_left < 12
        return is_ending or self._since_proof >= _SEARCHING_TO_PROVING * trials

    def _request(self, plans: Plans) -> TrialRequest:
        cleared = self._best.stations({x: {} for x in self._best.rules.stations if x in plans})
        stations = {name: own | station_keys(plans[name]) for name, own in cleared.items()}
        return TrialRequest(stations, self._days, by_station=True)

    def _try_each(self, each: Sequence[Plans]) -> Iterator[_Tried]:
        """Run some plans, and adopt any that is better than the best so far."""
        trials = self._best.try_each([self._request(x) for x in each])
        for plans, trial in zip(each, trials, strict=True):
            self._since_proof += 1
            # A user's own goal and constraints are applied only to what is kept.
            tried = _Tried(
                plans, self._best.keep(trial) if self._best.simulator.problem.goals else trial
            )
            if tried.rank(_GAIN) < self._now.rank():
                self._now = tried
            yield tried

    def _own_rank(self, tried: _Tried, name: str, margin: float = 0.0) -> tuple[float, float]:
        """Return the miss and the cost that one station answers for."""
        cost = tried.trial.station_costs.get(name, float("inf"))
        return self._own_miss(tried.trial, name), cost + margin * abs(cost)

    def _own_miss(self, trial: OperationTrial, name: str) -> float:
        """Add up the violations of a station's pumps, and of the tanks that it fills."""
        links = self._best.simulator.start.stations[name].setup.links
        pumps = {*links, *trial.stations.get(name, {}).get("schedule", ())}
        tanks = self._best.rules.feeds[name]
        # A pump and a tank may have the same ID.
        own = (x for x in trial.violations if x.where in (pumps if x.limit in _OF_PUMPS else tanks))
        return sum(x.size for x in own)

    def _suspects(self, trial: OperationTrial, changed: list[str]) -> list[str]:
        """Name the changed stations that break a rule, or if that is unknown, half of them."""
        blamed = [x for x in changed if self._own_miss(trial, x)]
        return blamed or self._draws.sample(changed, (len(changed) + 1) // 2)
