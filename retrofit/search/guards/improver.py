"""Improve all stations' guarded schedules together, with few simulations.

A trial takes several days, so a large network allows only some dozens. Each trial therefore changes
many stations at once, and each change is credited with its own stations' cost and faults. The
changes that gain are then tried together, and count only if the whole bill falls. Now and then the
best so far must prove that it holds for weeks, and with more and less demand.
"""

import math
import random
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from retrofit.core.units import DAY
from retrofit.network.simulation.record import Simulation
from retrofit.search.guards.credit import StationGroup
from retrofit.search.guards.plans import GroupPlan, station_keys
from retrofit.search.operation.best_operations import BestOperations
from retrofit.search.operation.judge import OperationTrial, TrialRequest
from retrofit.search.operation.todays_limits import CHANCE, KEPT
from retrofit.search.optimiser.days_in_a_row import TrialDays
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.space.user_goals import UserVerdict

Plans = dict[StationGroup, GroupPlan]  # a group that is left out keeps today's controls

# The work of a trial, in steps times links: about 0.15 s. Reading a step counts as some links.
_TRIAL_WORK, _LINKS_A_STEP = 4e5, 100
_GAIN, _DEARER = 2e-4, 3e-3  # of a cost: what chance may take off a trial, or add to a proof
_MOST_COMBINATIONS, _MOST_PROOFS = 5, 3  # that are tried in a row
_SEARCHING_TO_PROVING = 2  # in simulated days


class TriedPlans(NamedTuple):
    """Some plans, their trial, and the share of its range by which each tank is drawn too low."""

    plans: Plans
    trial: OperationTrial
    shortfalls: dict[str, float]

    @property
    def miss(self) -> float:
        """The size of all that is wrong."""
        return self.trial.miss + sum(self.shortfalls.values())

    def own_miss(self, group: StationGroup) -> float:
        """Return the size of what is wrong at one group's own pumps and nodes."""
        low = sum(share for tank, share in self.shortfalls.items() if tank in group.nodes)
        return low + sum(x.size for x in group.violations(self.trial))

    def beats(self, other: "TriedPlans") -> bool:
        """Tell whether these miss less, or else suit a user's goal better, or else cost less."""

        def rank(tried: TriedPlans, margin: float) -> tuple[float, UserVerdict, float]:
            trial = tried.trial
            return tried.miss, trial.verdict, trial.cost + margin * abs(trial.cost)

        return rank(self, _GAIN) < rank(other, 0.0)


def _trial_days(run: Simulation | None, proving: TrialDays) -> TrialDays:
    """Return the days of a trial: three on a slow model, and as many as a proof on a quick one."""
    assert run
    steps_a_day = len(run.start_s) * DAY / run.length_s.sum()
    days = int(_TRIAL_WORK / steps_a_day / (len(run.network.link_ids) + _LINKS_A_STEP))
    return TrialDays(min(days - 2, proving.judged), 2) if days > 4 else TrialDays(2, warm_up=1)


class GuardImprover:
    """The best guarded schedules so far, and the last that were proved to hold."""

    def __init__(self, best: BestOperations, budget: SearchBudget, draws: random.Random) -> None:
        self._best, self._budget, self._draws = best, budget, draws
        # With one period repeated there are no proofs, and that period is the trial.
        proving = best.rules.proving_days
        self._days = proving and _trial_days(best.run_any().run, proving)
        today = best.judged(best.judge.run(self._request({})))
        self._trials_a_proof, self._proved_cost = 0.0, today.cost
        if proving and self._days:
            self._trials_a_proof = len(best.judge.proofs({})) * proving.judged / sum(self._days)
            weeks = best.simulator.over(proving)
            self._proved_cost = weeks.cost(weeks.today()) if weeks.today().bill else math.inf
            # In a few days, today's controls may miss the dear hours by chance.
            today = replace(today, cost=max(today.cost, self._proved_cost))
        self.today = self.now = self._proved = TriedPlans({}, today, {})
        self._floors = {x: min(y - CHANCE, KEPT) for x, y in today.lowest_shares.items()}
        self._since_proof = math.inf  # trials
        # By group: its part in recent faults that could not be traced to any group.
        self.doubts: dict[StationGroup, float] = defaultdict(float)
        # By group: a plan that would gain, but for these pumps that start too often.
        self.over_starts: dict[StationGroup, tuple[GroupPlan, set[str]]] = {}

    def try_round(self, changes: Sequence[Plans]) -> bool:
        """Try each set of changes, and then each group's best together. Tell whether it gains."""
        before, began_s = self.now, self._budget.seconds
        tried = list(self._try_each([before.plans | x for x in changes]))
        for one, changed in zip(tried, changes, strict=True):
            untraced = one.miss - before.miss - sum(map(one.own_miss, changed))
            for group in changed:
                doubt = self.doubts[group]
                self.doubts[group] = doubt + 1 / len(changed) if untraced > 1e-9 else doubt / 2
        self.over_starts, gaining = {}, {}
        for group in dict.fromkeys(x for each in changes for x in each):
            own = [x for x, changed in zip(tried, changes, strict=True) if group in changed]
            if plan := self._groups_best(group, own, before):
                gaining[group] = plan
        self._combine(before, gaining, tried)
        if self._is_proof_due((self._budget.seconds - began_s) / len(tried)):
            self.prove()
        return self.now is not before

    def _groups_best(
        self, group: StationGroup, tried: list[TriedPlans], before: TriedPlans
    ) -> GroupPlan | None:
        """Return a group's best plan among some trials, if it is better than before."""

        def rank(one: TriedPlans) -> tuple[float, float]:
            return one.own_miss(group), group.cost_per_m3(one.trial, before.trial)

        if not (solved := [x for x in tried if x.trial.by_station]):
            return None
        miss, cost = rank(before) if before.trial.by_station else (math.inf, math.inf)
        winner = min(solved, key=rank)
        hopeful = winner if miss else min(solved, key=lambda x: rank(x)[1])
        over_starts = {x.where for x in group.violations(hopeful.trial) if x.limit == "max_starts"}
        if over_starts and (miss or rank(hopeful)[1] < cost):
            self.over_starts[group] = hopeful.plans[group], over_starts
        return winner.plans[group] if rank(winner) < (miss, cost) else None

    def _combine(self, base: TriedPlans, gaining: Plans, tried: list[TriedPlans]) -> None:
        """Try changes together. If they break a rule, try those not to blame, or each half."""
        waiting = deque([sorted(gaining, key=self.doubts.__getitem__)])
        most = len(tried) + _MOST_COMBINATIONS
        while waiting and len(tried) < most:
            groups = waiting.popleft()
            plans = base.plans | {x: gaining[x] for x in groups}
            if all(x.plans != plans for x in (base, *tried)):
                tried += self._try_each([plans])
            found = next(x for x in (base, *tried) if x.plans == plans)
            if found.beats(base):
                base = found
            elif found.miss > base.miss and len(groups) > 1:
                clear = [x for x in groups if found.own_miss(x) <= base.own_miss(x)]
                half = len(groups) // 2
                waiting += [clear] if clear != groups else [groups[:half], groups[half:]]

    def prove(self) -> None:
        """Keep the best plans if they hold for weeks. If not, take changes back until they do."""
        for _ in range(_MOST_PROOFS):
            now, held = self.now, self._proved
            if now is held or now.trial.miss:
                return
            self._since_proof = 0
            proof = self._best.proved(now.trial)
            is_dearer = proof.cost - self._proved_cost > _DEARER * abs(proof.cost)
            is_needed = held.miss or now.trial.verdict < held.trial.verdict
            if not proof.miss and (is_needed or not is_dearer):
                self._proved, self._proved_cost = now, proof.cost
                self._best.keep(proof)
                return
            # Later trials must leave more in a tank that ran too low.
            for tank in (x.where for x in proof.violations if x.limit == "tank_low"):
                most = held.trial.lowest_shares.get(tank, 1.0)
                self._floors[tank] = min(now.trial.lowest_shares.get(tank, 0.0) + CHANCE, most)
            changed = [x for x, plan in now.plans.items() if held.plans.get(x) != plan]
            clear = [x for x in changed if not x.violations(proof)]
            if clear == changed:
                clear = self._draws.sample(changed, len(changed) // 2)
            self.now = held
            self._combine(held, {x: now.plans[x] for x in clear}, [])

    @property
    def leader(self) -> TriedPlans:
        """The last plans that held, or if none got so far, the best that were tried."""
        return self._proved if self._proved.plans else self.now

    def try_aside(self, plans: Plans) -> TriedPlans:
        """Run some plans outside the budget, and do not adopt them."""
        return self._tried(plans, self._best.judge.run(self._request(plans)))

    def result(self) -> SearchResult:
        """Return the plans that held. If none got so far, return the best that was tried."""
        if self.now.plans and not self._best.best:
            self._best.keep(self.now.trial)
        return self._best.result()

    def _is_proof_due(self, trial_s: float) -> bool:
        """Tell whether enough has been searched since the last proof, or the budget is ending."""
        budget, trials = self._budget, self._trials_a_proof
        a_round = 2 * _MOST_COMBINATIONS
        is_late = budget.seconds_left < (a_round + trials) * trial_s
        is_ending = is_late or budget.evaluations_left < a_round + _MOST_PROOFS
        return is_ending or self._since_proof >= _SEARCHING_TO_PROVING * trials

    def _request(self, plans: Plans) -> TrialRequest:
        keys = station_keys([x for plan in plans.values() for x in plan])
        cleared = self._best.stations({x: {} for x in self._best.rules.stations if x in keys})
        stations = {name: own | keys[name] for name, own in cleared.items()}
        return TrialRequest(stations, self._days, by_station=True)

    def _try_each(self, each: Sequence[Plans]) -> Iterator[TriedPlans]:
        """Run some plans, and adopt any that is better than the best so far."""
        trials = self._best.try_each([self._request(x) for x in each])
        for plans, trial in zip(each, trials, strict=True):
            self._since_proof += 1
            tried = self._tried(plans, trial)
            if tried.beats(self.now):
                self.now = tried
            yield tried

    def _tried(self, plans: Plans, trial: OperationTrial) -> TriedPlans:
        short = {x: self._floors.get(x, KEPT) - y for x, y in trial.lowest_shares.items()}
        short = {x: y for x, y in short.items() if y > 0}
        return TriedPlans(plans, self._best.judged(trial), short)
