"""The rules that a schedule or a set of trigger levels must keep, beyond the study's limits.

Left to itself, a search would save money by draining the tanks, or by starting a pump every few
minutes. So tanks must stay between their bounds, pumps must keep to `max_starts`, no pump may be on
while it delivers nothing, and pressure may not rise far. A period that is to be repeated must also
leave the tanks no lower than it found them. Where today's operation breaks a rule that the study
does not state, a candidate need be no better. Each violation has a size, so that a search can tell
a near miss from a bad one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from retrofit.control.plan import LEVEL_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.errors import listed, named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.time_text import elapsed
from retrofit.core.units import DAY
from retrofit.network.model.network import Network
from retrofit.network.model.topology import connected_parts
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import LinkKind
from retrofit.search.operation.todays_limits import (
    RISE_M,
    TodaysExtremes,
    daily_starts,
    on_with_no_flow,
)
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.days_in_a_row import MOST_DAYS, TrialDays, proving_days
from retrofit.search.optimiser.results import Violation, violations_of
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema.optimise import OperatingSpec, ScheduleSearchSpec

LEAST_MISS = 0.01  # the size of the slightest violation
END_LEVEL = "tank_end_level"
_LONGEST_DAYS = 31
_IDLE_LONGER = 1.25  # than today's pumps are, which chance may bring about


@dataclass(frozen=True)
class TankBounds:
    """The levels, in m, that a tank must stay between. An infinite one sets no limit."""

    name: str
    low: float
    high: float
    fed: bool  # by a station that is searched, so it must end no lower than it began
    depth: float


class OperatingRules:
    """The rules for the stations of one search. `key` is "schedule" or "triggers"."""

    def __init__(self, simulator: CandidateSimulator, request: OperatingSpec, key: str) -> None:
        problem, lookup, network = simulator.problem, simulator.lookup, simulator.lookup.network
        stations = problem.stations(request.stations, (key, "stations"))
        self.max_starts, self._request = request.max_starts, request
        if not 0 < network.duration_s <= _LONGEST_DAYS * DAY:
            message = f'This needs a period of up to {_LONGEST_DAYS} days. Set duration = "24 h".'
            raise problem.origin.error(("network", "duration"), message)
        names = [network.node_ids[i] for i in network.tanks]
        may_fill = names if request.full_tanks is True else request.full_tanks or ()
        self._may_fill, self._network, self._limits = set(may_fill), network, simulator.limits
        for setting, tanks in (("full_tanks", may_fill), ("free_tanks", request.free_tanks)):
            for name in tanks:
                lookup.tank_limits(name, ("optimise", key, setting))  # refuses an unknown tank
        self.feeds = {
            x: fed_tanks(lookup, simulator.start.stations[x].setup.links) for x in stations
        }
        if not request.stations:
            # A station that cannot be searched is an error only if it is named.
            free = [x for x in stations if not problem.station(x).control]
            feeding = [
                x for x in stations if self.feeds[x] and not callable(problem.station(x).control)
            ]
            stations = tuple(feeding if key == "triggers" else free) or stations
        for name in (x for x in stations if callable(problem.station(x).control)):
            fix = 'Start from a `scenario` with control = "none".'
            raise problem.error((key,), f"Station {name} is run by a Python function. {fix}")
        self.stations = stations
        if not (fed := {tank for x in stations for tank in self.feeds[x]}):
            message = (
                f"{named('Station', stations)}: no tank is fed, so there is no choice of when "
                "to pump. Search for a `setpoint` or for `equipment`."
            )
            raise problem.error((key,), message)
        self._fed = fed - set(request.free_tanks)
        # Whether tank levels switch the pumps, so that they make up for what a day leaves undone.
        self.follows_levels = not isinstance(request, ScheduleSearchSpec) or request.guard_levels
        self._todays = [today := simulator.today()]
        self.proving_days: TrialDays | None = None  # with one period repeated, there are none
        if problem.settles:
            self.proving_days = proving_days(today.run) if today.run and today.bill else MOST_DAYS
            self._todays.append(simulator.over(self.proving_days).today())
        self._today = TodaysExtremes.of(self._todays)
        self.tanks = self._tank_bounds(self._today, stressed=False)
        # The most pressure at each customer, unless the study has a limit of its own.
        self.ceilings = self._today.ceilings if self._limits.max_pressure is None else None

    def _tank_bounds(self, today: TodaysExtremes, *, stressed: bool) -> list[TankBounds]:
        """Return each tank's bounds. At a `stressed` demand, a tank may fill or use its reserve."""
        network, bounds = self._network, []
        reserve = 0.0 if stressed else self._request.reserve
        may_fill = self._may_fill if self._is_stated("full_tanks") else today.full
        # Nothing but a long run can show that a tank is empty for no longer than today.
        may_empty = stressed or (self.follows_levels and self.proving_days and not reserve)
        for name, (bottom, top) in zip(network.tank_ids, network.tank_limits.tolist(), strict=True):
            is_fed, depth = name in self._fed, top - bottom
            low = bottom + max(LEVEL_TOLERANCE_M, reserve * depth if is_fed else 0.0)
            if depth <= 0 or (name in today.empty and (may_empty or not is_fed)):
                low = -math.inf
            is_free = depth <= 0 or not is_fed or stressed or name in may_fill
            high = math.inf if is_free else top - LEVEL_TOLERANCE_M
            bounds.append(TankBounds(name, low, high, is_fed, depth))
        return bounds

    def _is_stated(self, key: str) -> bool:
        return key in self._request.model_fields_set

    def most_starts(self, station: str) -> int:
        """Return the most starts a day for each pump of a station."""
        today = 0 if self._is_stated("max_starts") else self._today.starts.get(station, 0)
        return max(self.max_starts, today)

    def findings(self) -> Iterator[Finding]:
        """Name the tanks that the rules leave out, and the rules that today's operation breaks."""
        if others := [x.name for x in self.tanks if not x.fed]:
            message = say(
                "{tanks}: not held to the rules, being in `free_tanks` or fed by no station that "
                "is searched. What they lose over the period is charged for.",
                tanks=named("Tank", others),
            )
            yield Finding(Code.TANKS_LEFT, "info", message)
        yield from (Finding(Code.ALLOWED_AS_TODAY, "info", x) for x in self._allowances())

    def _allowances(self) -> Iterator[str]:
        fed = [x for x in self.tanks if x.fed and x.depth > 0]
        if full := [x.name for x in fed if x.high == math.inf and x.name not in self._may_fill]:
            yield say(
                "{tanks}: allowed to fill, as under today's controls.", tanks=named("Tank", full)
            )
        if empty := [x.name for x in fed if x.low == -math.inf]:
            yield say(
                "{tanks}: allowed to run empty, for no longer than under today's controls.",
                tanks=named("Tank", empty),
            )
        busy = (x for x in self.stations if self.most_starts(x) > self.max_starts)
        counts = [say("{count} at {name}", count=self.most_starts(x), name=x) for x in busy]
        if counts and self.follows_levels:
            yield say(
                "A pump may start as often in a day as it does today: {counts}.",
                counts=listed(counts),
            )
        if idle := [x for x in self.stations if x in self._today.idle]:
            yield say(
                "{stations}: a pump may be on with no flow, for about as long as today.",
                stations=named("Station", idle),
            )

    def violations(
        self, outcome: CaseResult, today: CaseResult | None = None, *, stressed: bool = False
    ) -> list[Violation]:
        """Return every rule and limit that a case breaks, in any period of the year.

        `today` is today's operation over the same days and at the same demand, where those are not
        the usual ones. At a `stressed` demand, only the rules that protect the supply apply.
        """
        # Pumps can be retimed as demand grows, so later years are not held against a plan.
        found = [x for x in violations_of(outcome) if x.limit != "demand_growth"]
        extremes, tanks = self._today, self.tanks
        if today and all(today is not x for x in self._todays):
            extremes = TodaysExtremes.of([*self._todays, today])
            tanks = self._tank_bounds(extremes, stressed=True) if stressed else tanks
        for period in outcome.each_period if outcome.bill else ():
            assert period.run
            broken = list(self._pressure_violations(period, extremes))
            if period.settled:
                # Its first period has been judged already, and its long run keeps no series.
                broken += self._long_run_violations(period, period.run)
            else:
                broken += self._tank_violations(period.run, tanks, stressed)
                broken += self._pump_violations(period, extremes, stressed)
            found[:0] = broken
        return found

    def other_periods_m(self, outcome: CaseResult) -> Array:
        """Return by how many m each tank does worse in the year's other periods.

        The three rows are for its lowest level, its highest level, and its fall from start to end.
        """
        worst = np.zeros((3, len(self.tanks)))
        runs = [x.run for x in outcome.each_period if outcome.bill and x.run]
        for i, tank in enumerate(self.tanks if len(runs) > 1 else ()):
            each = (x.node_pressures[tank.name] for x in runs if tank.name in x.node_pressures)
            levels = np.array([(-x[1:].min(), x[1:].max(), x[0] - x[-1]) for x in each])
            worst[:, i] = levels.max(axis=0) - levels[0]
        return worst

    def _tank_violations(
        self, run: Simulation, tanks: list[TankBounds], stressed: bool
    ) -> Iterator[Violation]:
        whole = float(run.length_s.sum())
        for tank in (x for x in tanks if x.name in run.node_pressures):
            levels = run.node_pressures[tank.name]
            for limit, steps in ("tank_low", levels < tank.low), ("tank_full", levels > tank.high):
                if (steps := steps & (run.start_s > 0)).any():
                    message = say(
                        "Tank {name} is full, first at {time}. To allow that, set `full_tanks`."
                        if limit == "tank_full"
                        else "Tank {name} is under its reserve, first at {time}."
                        if self._request.reserve and not stressed
                        else "Tank {name} is empty, first at {time}.",
                        name=tank.name,
                        time=elapsed(first_s := float(run.start_s[steps][0])),
                    )
                    size = LEAST_MISS + run.seconds(steps) / whole
                    yield Violation(limit, message, size, first_s, tank.name)
            if tank.fed and not run.cycle_s and (fall := levels[0] - levels[-1]) > 1e-6:
                message = say(
                    "Tank {name} ends {fall:.3g head} lower than it began.",
                    name=tank.name,
                    fall=fall,
                )
                yield Violation(END_LEVEL, message, LEAST_MISS + fall / tank.depth, where=tank.name)

    def _long_run_violations(self, period: CaseResult, run: Simulation) -> Iterator[Violation]:
        """Find the tanks that a long run takes too low. A full one only stops its pumps."""
        whole = period.delivery
        assert whole
        floors = {x.name: x.low for x in self.tanks if x.fed}
        each = zip(whole.lowest_level_at_s, run.network.tank_ids, whole.lowest_level, strict=True)
        for time, name, level in sorted(each):
            if level < floors.get(name, -math.inf):
                message = say(
                    "Tank {name} falls under its reserve, and is lowest at {time}."
                    if self._request.reserve
                    else "Tank {name} is empty, first at {time}.",
                    name=name,
                    time=elapsed(time),
                )
                yield Violation("tank_low", message, at_s=time, where=name)

    def _pump_violations(
        self, outcome: CaseResult, today: TodaysExtremes, stressed: bool
    ) -> Iterator[Violation]:
        run = outcome.run
        assert run
        seconds = float(run.length_s.sum())
        for station, name in ((x, y) for x in self.stations for y in outcome.units[x]):
            duty, most = run.duties[name], self.most_starts(station)
            starts = daily_starts(duty, math.ceil(seconds / DAY), cyclic=not run.cycle_s)
            if starts > most and not stressed:
                message = say(
                    "Pump {name} starts {starts} times a day, more than {most}.",
                    name=name,
                    starts=starts,
                    most=most,
                )
                yield Violation("max_starts", message, LEAST_MISS * (1 + starts - most), where=name)
            share = duty.seconds(idle := on_with_no_flow(duty)) / seconds
            if duty.lasts(idle) and share > _IDLE_LONGER * today.idle.get(station, 0.0):
                message = say(
                    "Pump {name} is on, but delivers nothing, {when}.",
                    name=name,
                    when=duty.when(idle),
                )
                yield Violation("no_flow", message, LEAST_MISS + share, duty.start_s[idle][0], name)

    def _pressure_violations(
        self, outcome: CaseResult, today: TodaysExtremes
    ) -> Iterator[Violation]:
        """Name the customer whose pressure rises furthest above what today's allows, if any."""
        run, delivery, ceilings = outcome.run, outcome.delivery, today.ceilings
        assert run and delivery  # noqa: PT018
        if self.ceilings is None or ceilings is None or ceilings.shape != delivery.highest.shape:
            return
        assert today.highest is not None
        worst = int((over := delivery.highest - ceilings).argmax())
        if over[worst] <= 0:
            return
        node = run.network.customer_ids[worst]
        message = say(
            "Pressure at {node} rises to {now:,.1f pressure}, from {today:,.1f pressure} at most "
            "today. To allow that, set `max_pressure` in [limits].",
            node=node,
            now=delivery.highest[worst],
            today=today.highest[worst],
        )
        # Only the highest customer of each step is recorded, so the time is not always known.
        by_node = np.full(len(run.network.node_ids), np.inf)
        by_node[run.network.customers] = ceilings
        times = run.start_s[run.pressures.highest > by_node[run.pressures.highest_node]]
        size = LEAST_MISS * (1 + over[worst] / RISE_M)
        yield Violation("pressure_rise", message, size, min(times, default=math.inf), node)


def fed_tanks(model: ModelLookup, links: tuple[str, ...]) -> list[str]:
    """Return the tanks that these pumps reach through no other pump, the nearest first."""
    influence, beyond = model.influence(links), set(fed_nodes(model, links))
    paths = {x: influence.path_to(x) for x in model.network.tank_ids if x in beyond}
    return sorted((x for x, y in paths.items() if y), key=lambda x: len(paths[x] or ()))


def fed_nodes(model: ModelLookup, links: tuple[str, ...]) -> list[str]:
    """Return the nodes that are joined to these pumps' outlets through no other pump."""
    network = model.network
    labels = network.cached(_parts_between_pumps)
    beyond = {labels[network.ends(x)[1]] for x in links}
    return [x for x, label in zip(network.node_ids, labels, strict=True) if label in beyond]


def _parts_between_pumps(network: Network) -> list[int]:
    """Label each node with the part of the network that it is in, once all pumps are cut out."""
    return list(connected_parts(network, (network.link_kinds != LinkKind.PUMP)).tolist())
