"""Simulate one way of operating, for one period or for days in a row, and apply the rules."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from retrofit.core.arrays import Array
from retrofit.core.phrases import joined
from retrofit.search.operation.rules import OperatingRules
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.days_in_a_row import TrialDays
from retrofit.search.optimiser.results import Violation, violations_of, with_demand
from retrofit.search.space.problem import SearchProblem, Tables
from retrofit.search.space.user_goals import UserVerdict
from retrofit.study.billing.station_shares import StationYear, all_stations, station_years
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.demand_check import CHANGES

_UNSOLVED = 100.0  # the size of the miss when EPANET cannot solve a candidate


class TrialRequest(NamedTuple):
    """A candidate, and how it is to be run. A station that is left out keeps today's controls."""

    stations: dict[str, Tables]
    days: TrialDays | None = None  # with None, the study's one period
    growth: float = 0.0  # of demand
    by_station: bool = False  # whether each station's cost and each tank's lowest are wanted
    most_steps: int = 0  # of one period, beyond which it is chattering; by default from today's


@dataclass(frozen=True)
class OperationTrial:
    """One schedule or set of trigger levels, with what its simulation showed."""

    stations: dict[str, Tables]
    violations: list[Violation]
    miss: float  # the sizes of the violations, added up
    cost: float  # for a year
    other_periods_m: Array  # from the method of OperatingRules
    verdict: UserVerdict = UserVerdict()  # noqa: RUF009 (a tuple)
    by_station: dict[str, StationYear] = field(default_factory=dict)  # with no prices, cost is kWh
    lowest_shares: dict[str, float] = field(default_factory=dict)  # of each tank's range
    idle_stations: frozenset[str] = frozenset()


class OperationJudge:
    """Judges the candidates of the problem's search for a schedule or for trigger levels."""

    def __init__(self, problem: SearchProblem) -> None:
        request = problem.request.schedule or problem.request.triggers
        assert request
        self.kind = "schedule" if problem.request.schedule else "triggers"
        self.simulator = CandidateSimulator(replace(problem, keep_up=False), self.kind)
        self.rules = OperatingRules(self.simulator, request, self.kind)

    def run(self, request: TrialRequest) -> OperationTrial:
        """Simulate a candidate, and return its cost and the rules that it breaks."""
        stations, days, growth, by_station, most_steps = request
        simulator = self.simulator.over(days) if days else self.simulator
        today = simulator.today(growth) if days else None
        if not days:
            simulator.give_up_after(most_steps)
        case = simulator.case(stations)
        outcome = simulator.run(case.with_growth(1 + growth) if growth else case)
        violations = self.rules.violations(outcome, today, stressed=bool(growth))
        if growth and today:
            missed_today = {x.limit for x in violations_of(today)}
            violations = [
                x._replace(message=joined(" ", (with_demand(growth), x.message)))
                for x in violations
                if x.limit not in missed_today
            ]
        miss = sum(x.size for x in violations)
        if violations and not outcome.bill:
            miss = _UNSOLVED
        cost = simulator.cost(outcome) if outcome.bill else 0.0
        trial = OperationTrial(
            stations, violations, miss, cost, self.rules.other_periods_m(outcome)
        )
        return _with_parts(trial, outcome, simulator) if by_station and outcome.bill else trial

    def proofs(self, stations: dict[str, Tables]) -> list[TrialRequest]:
        """List the runs that show a candidate to hold: weeks at today's demand, more and less."""
        days = self.rules.proving_days
        return [TrialRequest(stations, days, x) for x in (0.0, *CHANGES)] if days else []


def _with_parts(
    trial: OperationTrial, outcome: CaseResult, simulator: CandidateSimulator
) -> OperationTrial:
    """Add each station's part of the bill to a trial, and how low each tank falls."""
    assert outcome.bill and outcome.run and outcome.delivery  # noqa: PT018
    years = station_years(outcome, simulator.runner.accounts, all_stations(outcome))
    if not outcome.bill.priced:
        years = {name: x._replace(cost=x.kwh) for name, x in years.items()}
    network = outcome.run.network
    each = zip(network.tank_ids, outcome.delivery.lowest_level, network.tank_limits, strict=True)
    shares = {x: float((y - low) / (high - low)) for x, y, (low, high) in each if high > low}
    idle = (x for x, y in outcome.units.items() if not outcome.delivery.of_pumps(y).running)
    return replace(trial, by_station=years, lowest_shares=shares, idle_stations=frozenset(idle))
