"""What a way of operating must do beyond the study's limits: for tanks, and for starts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from retrofit.control.plan import LEVEL_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.errors import named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, elapsed
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.network.model.network import Network
from retrofit.network.model.topology import connected_parts
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import LinkKind
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.results import SearchResult, Violation, general_misses
from retrofit.station.duty import NO_FLOW_M3S, Duty
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema.optimise import OperatingSpec

LEAST_MISS = 0.01
_FAILS_LATER = 2.0  # larger than the misses that follow from it, so that it is told first
_LONGEST_DAYS = 31


@dataclass(frozen=True)
class TankBounds:
    """Levels in m. An infinite one sets no limit."""

    name: str
    low: float
    high: float
    fed: bool  # by a station that is searched, so it must end no lower than it began
    depth: float


class OperatingRules:
    def __init__(self, judge: CandidateSimulator, request: OperatingSpec, key: str) -> None:
        problem, network = judge.problem, judge.lookup.network
        self.stations = problem.stations(request.stations, (key, "stations"))
        self.max_starts, self._reserve = request.max_starts, request.reserve
        if not 0 < network.duration_s <= _LONGEST_DAYS * DAY:
            message = f'This needs a period of up to {_LONGEST_DAYS} days. Set duration = "24 h".'
            raise problem.origin.error(("network", "duration"), message)
        names = [network.node_ids[i] for i in network.tanks]
        may_fill = request.full_tanks
        for name in () if isinstance(may_fill, bool) else may_fill:
            judge.lookup.tank_limits(name, ("optimise", key, "full_tanks"))
        self.feeds = {
            x: fed_tanks(judge.lookup, judge.start.stations[x].setup.links) for x in self.stations
        }
        if not request.stations:
            # A station that cannot be searched is an error only if it is named.
            able = (
                x
                for x, y in self.feeds.items()
                if (y if key == "triggers" else not problem.station(x).control)
            )
            self.stations = tuple(able) or self.stations
            self.feeds = {x: self.feeds[x] for x in self.stations}
        fed = {name for own in self.feeds.values() for name in own}
        for name in request.free_tanks:
            judge.lookup.tank_limits(name, ("optimise", key, "free_tanks"))
        if not fed:
            message = (
                f"{named('Station', self.stations)}: no tank is fed, so there is no choice of when "
                "to pump. Search for a `setpoint` or for `equipment`."
            )
            raise problem.error((key,), message)
        self.tanks, fed = [], fed - set(request.free_tanks)
        today = judge.baseline(judge.start).steps
        for name, (bottom, top) in zip(names, network.tank_limits.tolist(), strict=True):
            low = bottom + max(LEVEL_TOLERANCE_M, request.reserve * (top - bottom) * (name in fed))
            fills = name not in fed or (
                may_fill if isinstance(may_fill, bool) else name in may_fill
            )
            if name not in fed and isinstance(today, Simulation):
                low = low if today.node_pressures[name].min() > low else -math.inf
            if top <= bottom:
                low, fills = -math.inf, True
            high = math.inf if fills else top - LEVEL_TOLERANCE_M
            self.tanks.append(TankBounds(name, low, high, name in fed, top - bottom))

    def findings(self) -> Iterator[Finding]:
        if others := [x.name for x in self.tanks if not x.fed]:
            message = say(
                "{tanks}: not held to the rules, being in `free_tanks` or fed by no station that "
                "is searched. What they lose over the period is charged for.",
                tanks=named("Tank", others),
            )
            yield Finding(Code.TANKS_LEFT, "info", message)

    def violations(self, outcome: CaseResult) -> list[Violation]:
        # Pumps can be retimed as demand grows, so later years are not held against a plan.
        found = [x for x in general_misses(outcome) if x.limit != "demand_growth"]
        for period in outcome.each_period if outcome.bill else ():
            assert period.run
            own = [*self._tanks(period.run), *self._pumps(period, period.run)]
            found[:0] = own or self._later_days(period, period.run)
        return found

    def apart(self, outcome: CaseResult) -> Array:
        """By tank, how much worse the year's other periods are: at its lowest, highest and end."""
        worst = np.zeros((3, len(self.tanks)))
        runs = [x.run for x in outcome.each_period if outcome.bill and x.run]
        for i, tank in enumerate(self.tanks if len(runs) > 1 else ()):
            each = (x.node_pressures[tank.name] for x in runs if tank.name in x.node_pressures)
            levels = np.array([(-x[1:].min(), x[1:].max(), x[0] - x[-1]) for x in each])
            worst[:, i] = levels.max(axis=0) - levels[0]
        return worst

    def _tanks(self, run: Simulation) -> Iterator[Violation]:
        whole = float(run.length_s.sum())
        for tank in (x for x in self.tanks if x.name in run.node_pressures):
            levels = run.node_pressures[tank.name]
            for limit, steps in ("tank_low", levels < tank.low), ("tank_full", levels > tank.high):
                if (steps := steps & (run.start_s > 0)).any():
                    message = say(
                        "Tank {name} is full, first at {time}. To allow that, set `full_tanks`."
                        if limit == "tank_full"
                        else "Tank {name} is under its reserve, first at {time}."
                        if self._reserve
                        else "Tank {name} is empty, first at {time}.",
                        name=tank.name,
                        time=elapsed(run.start_s[steps][0]),
                    )
                    yield Violation(limit, message, LEAST_MISS + run.seconds(steps) / whole)
            if tank.fed and (fall := levels[0] - levels[-1]) > 1e-6:
                message = say(
                    "Tank {name} ends {fall:.3g head} lower than it began.",
                    name=tank.name,
                    fall=fall,
                )
                yield Violation("tank_end_level", message, LEAST_MISS + fall / tank.depth)

    def _later_days(self, period: CaseResult, run: Simulation) -> list[Violation]:
        """The first tank that a long run takes too low. One that it fills only stops its pumps."""
        if not (period.settled and (whole := period.delivery)):
            return []
        floors = {x.name: x.low for x in self.tanks if x.fed}
        names = (run.network.node_ids[i] for i in run.network.tanks)
        each = zip(whole.lowest_level_at_s, names, whole.lowest_level, strict=True)
        if not (low := [(time, x) for time, x, level in each if level < floors.get(x, -math.inf)]):
            return []
        time, name = min(low)
        message = say(
            "It does not hold when repeated: tank {name} falls under its reserve, and is lowest at "
            "{time}."
            if self._reserve
            else "It does not hold when repeated: tank {name} is empty, first at {time}.",
            name=name,
            time=elapsed(time),
        )
        return [Violation("tank_low", message, _FAILS_LATER)]

    def _pumps(self, outcome: CaseResult, run: Simulation) -> Iterator[Violation]:
        days = math.ceil(run.network.duration_s / DAY)
        for name in (x for station in self.stations for x in outcome.units[station]):
            duty = run.duties[name]
            if (starts := daily_starts(duty, days)) > self.max_starts:
                message = say(
                    "Pump {name} starts {starts} times a day, more than {most}.",
                    name=name,
                    starts=starts,
                    most=self.max_starts,
                )
                yield Violation("max_starts", message, LEAST_MISS * (1 + starts - self.max_starts))
            if duty.lasts(idle := (duty.speed > 0) & (duty.flow < NO_FLOW_M3S)):
                message = say(
                    "Pump {name} is on, but delivers nothing, {when}.",
                    name=name,
                    when=duty.when(idle),
                )
                yield Violation("no_flow", message, LEAST_MISS + duty.seconds(idle) / (days * DAY))


@dataclass
class OperationResult(SearchResult):
    rules: OperatingRules | None = field(default=None, kw_only=True)

    def check(self, outcome: CaseResult) -> list[Violation]:
        assert self.rules
        return self.rules.violations(outcome)


def daily_starts(duty: Duty, days: int) -> int:
    """The most in any day; or, if it is more, the mean with the end joined to the start."""
    on = duty.speed[duty.length_s > 0] > 0
    starts = on & ~np.roll(on, 1)
    day = (duty.start_s[duty.length_s > 0] // DAY).astype(int)
    return max(int(np.bincount(day[1:], starts[1:], 1).max()), -(-int(starts.sum()) // days))


def fed_tanks(model: ModelLookup, links: tuple[str, ...]) -> list[str]:
    """Those that these pumps reach through no other pump, the nearest first."""
    network, influence = model.network, model.influence(links)
    labels = network.kept(_unpumped)
    beyond = {labels[network.ends(x)[1]] for x in links}
    paths = {
        network.node_ids[i]: influence.path_to(network.node_ids[i])
        for i in network.tanks
        if labels[i] in beyond
    }
    return sorted((x for x, y in paths.items() if y), key=lambda x: len(paths[x] or ()))


def _unpumped(network: Network) -> list[int]:
    return list(connected_parts(network, (network.link_kinds != LinkKind.PUMP)).tolist())
