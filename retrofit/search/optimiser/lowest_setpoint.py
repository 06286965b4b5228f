"""Find the lowest setpoint that serves every customer: constant, by the clock, or by the flow.

A run shows what each step needs: the value held, less what the worst-served customer has to spare.
A linear programme lays the lowest setpoint of the right shape over that. Whole runs then raise it
if they must, and lower each of its values until one notch less would fail.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from retrofit.control.plan import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import amount, joined, say
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.search.evaluate.shared_duty import with_stand_in
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.problem import SearchProblem, Tables
from retrofit.search.optimiser.results import SearchResult, Violation, general_misses, with_demand
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.setpoint_profile import NOTCH_M, Notches, SetpointShape
from retrofit.study.results.case_result import CaseResult
from retrofit.study.schema.optimise import SetpointSearchSpec

_TOO_LOW = ("min_pressure", "capacity", "supply", "not_simulated")
_OUT_OF_REACH = "4000 m"
_ROUNDS, _SCANNED = 4, 16
_GROWTH_STEP = 0.02


@dataclass(frozen=True)
class _ObservedSteps:
    """At each step that the station runs, of all the demands that it must serve."""

    clock_s: Array
    flow: Array
    seconds: Array
    value: Array
    spare: Array
    over: Array  # 1 where the station gives more than its setpoint
    violations: list[Violation]

    @property
    def short(self) -> Violation | None:
        found = next((x for x in self.violations if x.limit in _TOO_LOW), None)
        if found is None and self.spare.min(initial=0) < -1e-3:
            return Violation("min_pressure", say("A customer falls just under the least pressure."))
        return found


class LowestSetpointSearch:
    """With `any_pump`, the station has a stand-in that cannot fall short."""

    def __init__(
        self,
        problem: SearchProblem,
        request: SetpointSearchSpec,
        name: str,
        search_budget: SearchBudget,
        *,
        any_pump: bool,
    ) -> None:
        self._key = ("setpoint",) if problem.request.setpoint else ("equipment", name)
        self._judge = CandidateSimulator(problem, *self._key)
        self._name = name
        self._allowance = search_budget
        self._asked, self._any_pump, limits = request, any_pump, self._judge.limits
        if limits.min_pressure is None and not limits.min_pressure_at:
            message = 'The lowest setpoint needs a pressure to keep. Add min_pressure = "10 m".'
            raise problem.origin.error(("limits",), message)
        station, economics = problem.station(name), problem.spec.economics
        self._own: Tables = {x: "none" for x in ("speed", "throttle") if getattr(station, x)}
        self._own |= {} if station.drive else {"drive": "typical"}
        choices = problem.request.equipment.get(name)
        control = (choices and choices.control) or problem.written(name, "control") or {}
        if (hold := request.hold or control.get("hold")) not in ("pressure", "head"):
            hold = "pressure"
        self._control = {
            x: y for x, y in control.items() if x != "node" or control.get("hold", hold) == hold
        }
        self._control |= {"hold": hold} | ({"node": request.node} if request.node else {})
        years = range(economics.life + 1) if economics and economics.demand_growth else range(1)
        later = [(1 + (economics.demand_growth if economics else 0.0)) ** x for x in years]
        most = 1 + problem.request.demand_growth
        self._growths = sorted({1.0, most, later[-1]})
        if request.shape == "flow":
            # Each growth in between brings flows of its own.
            count = min(int(abs(most - 1) / _GROWTH_STEP), _SCANNED) + 2
            self._growths = sorted({*later, *np.linspace(1, most, count).tolist()})
        self._seen: dict[Notches, _ObservedSteps] = {}
        self._shape, self._binds = SetpointShape("constant", ()), list[Violation]()
        self._best: Notches = (1,)

    @property
    def control(self) -> Tables:
        return self._control | {"setpoint": self._shape.written(self._best)}

    @property
    def change(self) -> Tables:
        return self._own | {"control": self.control}

    @property
    def label(self) -> str:
        low, high, held = min(self._best), max(self._best), self._control["hold"]
        value = amount(high * NOTCH_M, ".1f", held)
        if low != high:
            value = say(
                "{low} to {high}", low=amount(low * NOTCH_M, ".1f", held, bare=True), high=value
            )
        return say("{station} at {setpoint}", station=self._name, setpoint=value)

    @property
    def violations(self) -> list[Violation]:
        return self._seen[self._best].violations if self._best in self._seen else []

    def findings(self) -> Iterator[Finding]:
        if self.violations or self._allowance.stopped:
            return
        message = say(
            "Station {name}: no limit binds, for it serves even at its slowest.", name=self._name
        )
        if self._binds:
            message = say(
                "Station {name}, with its setpoint any lower: {why}",
                name=self._name,
                why=self._binds[-1].message,
            )
        yield Finding(Code.LIMIT_BINDS, "info", message)

    def _at_full_speed(self) -> _ObservedSteps:
        seen = self._observed(_OUT_OF_REACH, any_pump=False)
        if not seen.value.size:
            why = seen.violations[0].message if seen.violations else "It never runs."
            raise self._judge.problem.error(
                self._key, f"Station {self._name} can hold no setpoint of that kind. {why}"
            )
        return seen

    def highest(self, share: float) -> int | None:
        """A constant setpoint, near the highest that it can hold with nothing missed."""
        values = self._at_full_speed().value / NOTCH_M
        with self._allowance.part(share):
            for notch in (
                np.linspace(values.max(), 0.8 * values.min(), _SCANNED).clip(1).astype(int)
            ):
                if not self._at(trial := (int(notch),)).violations:
                    self._best = trial
                    return trial[0]
        return None

    def run(self, share: float, known: int | None = None) -> None:
        """`known` is a constant setpoint that misses nothing."""
        seen = self._at_full_speed()
        self._shape = SetpointShape.of(self._asked, seen.flow)
        top = max(int(np.ceil(seen.value.max() / NOTCH_M)), 1)
        self._best = (max(round(float(np.median(seen.value)) / NOTCH_M), 1),) * self._shape.size
        with self._allowance.part(share):
            served = self._approach(seen, top := top * (1 + self._any_pump))
            self._lower_all()
            if (self.violations or not served) and known:
                self._best = (known,) * self._shape.size
                self._lower_all()
            elif (self.violations or not served) and self._scan(top):
                self._lower_all()

    def _approach(self, seen: _ObservedSteps, top: int) -> bool:
        """True if that led to a setpoint that serves."""
        tried, served = list[Notches](), False
        for _ in range(_ROUNDS):
            needed = seen.value - seen.spare
            tried.append(self._shape.over(seen.clock_s, seen.flow, seen.seconds, needed, top))
            seen = self._at(tried[-1])
            if not seen.short or len(tried) == 1:
                self._best, served = tried[-1], not seen.short
            if not seen.value.size or tried[-1] in tried[:-1]:
                break
        return served

    def _scan(self, top: int) -> bool:
        """With tanks, more is not always safer. So look at the whole range, from below."""
        start = self._best
        low, high = 1 - max(start), top - min(start)
        near = (x for step in (0, 1, 2, 4, 8, 16, 32) for x in (step, high - step))
        for by in sorted({*near, *np.linspace(low, high, _SCANNED).astype(int).tolist()}):
            seen = self._at(trial := tuple(min(max(x + by, 1), top) for x in start))
            if not seen.short and (not seen.violations or self._at(self._best).short):
                self._best = trial
                if not seen.violations:
                    break
        return self._best != start

    def _lower_all(self) -> None:
        """All its values together, and then each by itself."""
        if not self._at(self._best).short:
            for place in (None, *range(self._shape.size)):
                self._lower(place)

    def _lower(self, place: int | None) -> None:
        start, shape, sound = self._best, self._shape, not self.violations

        def serves(by: int) -> bool:
            seen = self._at(trial := shape.lowered(start, place, by))
            if miss := seen.short or next(iter(seen.violations * sound), None):
                self._binds.append(miss)
                return False
            # Below what the slowest speed gives, a lower figure would change nothing.
            if seen.over[shape.governed(place, seen.clock_s, seen.flow)].all():
                return False
            self._best = trial
            return True

        last_true(serves, (min(start) if place is None else start[place]) - 1)

    def _at(self, notches: Notches) -> _ObservedSteps:
        if notches not in self._seen:
            self._allowance.spend(len(self._growths))
            self._seen[notches] = self._observed(
                self._shape.written(notches), any_pump=self._any_pump
            )
        return self._seen[notches]

    def _observed(self, setpoint: object, *, any_pump: bool) -> _ObservedSteps:
        judge, name = self._judge, self._name
        case = judge.case({name: self._own | {"control": self._control | {"setpoint": setpoint}}})
        if any_pump and case.stations[name].setup.hold:
            case = replace(
                case,
                stations=case.stations | {name: with_stand_in(case.stations[name], judge.lookup)},
            )
        outcomes = [judge.outcome(case.grown(x) if x != 1 else case) for x in self._growths]
        steps = [self._steps(x) for y in outcomes if y.bill for x in y.each_period]
        series = np.hstack([np.empty((6, 0)), *steps])
        violations = [
            x
            if level == 1
            else x._replace(message=joined(" ", (with_demand(level - 1), x.message)))
            for level, outcome in zip(self._growths, outcomes, strict=True)
            for x in general_misses(outcome)
        ]
        return _ObservedSteps(*series, violations)  # type: ignore[call-arg]

    def _steps(self, outcome: CaseResult) -> Array:
        run, limits = outcome.run, self._judge.limits
        assert run
        if (held := next((x for x in run.held if x.hold.station == self._name), None)) is None:
            return np.empty((6, 0))
        # What the drive misses by, within its tolerance, another pump need not.
        noise = np.clip(held.value - held.setpoint, -HOLD_TOLERANCE_M, HOLD_TOLERANCE_M)
        over = held.value > held.setpoint + NOTCH_M
        flows = [run.duties[x].flow for x in held.hold.pumps]
        flow = np.sum([x for x, stage in zip(flows, held.stages, strict=True) if not stage], axis=0)
        clock = [run.network.clock_s(int(x)) for x in run.start_s]
        table = np.array(
            [
                clock,
                flow,
                run.length_s,
                held.value - noise,
                run.spare_pressure(limits) - noise,
                over,
            ]
        )
        return table[:, table[3] > CUT_OFF_M]


def last_true(test: Callable[[int], bool], most: int) -> int:
    """The highest number up to `most` that passes, where 0 does. It looks near 0 first.

    >>> last_true(lambda x: x <= 37, 500), last_true(lambda x: True, 5)
    (37, 5)
    """
    good, bad, stride = 0, most + 1, 1
    while bad - good > 1:
        trial = min(good + stride, (good + bad) // 2 if bad <= most else most)
        good, bad = (trial, bad) if test(trial) else (good, trial)
        stride *= 2
    return good


def find_setpoints(
    problem: SearchProblem, search_budget: SearchBudget, share: float
) -> SearchResult:
    request, names = problem.request.setpoint, _stations(problem)
    assert request
    known: dict[str, int | None] = {}
    for name in names[1:]:
        # The first must not be lowered in the belief that the others stay at full speed.
        search = LowestSetpointSearch(problem, request, name, search_budget, any_pump=False)
        if known.setdefault(name, search.highest(share / 4 / len(names))):
            problem = problem.changed({name: search.change})
        if search_budget.stopped == "interrupted":
            raise KeyboardInterrupt
    # Lowering one may leave room for those before it.
    turns, done = [*names, *names[:-1]], dict[str, LowestSetpointSearch]()
    for i, name in enumerate(turns):
        search = LowestSetpointSearch(problem, request, name, search_budget, any_pump=False)
        search.run(share / (len(turns) - i), known.pop(name, None))
        if name not in done or not search.violations:
            problem = problem.changed({name: search.change})
            done[name] = search
            violations = search.violations
        if search_budget.stopped == "interrupted" or (
            search_budget.stopped and len(done) == len(names)
        ):
            break
    problem = replace(problem, labels=(*problem.labels, *(x.label for x in done.values())))
    return SearchResult(
        "setpoint", [problem], violations, findings=[x for y in done.values() for x in y.findings()]
    )


def _stations(problem: SearchProblem) -> list[str]:
    request = problem.request
    assert request.setpoint
    named = problem.stations(request.setpoint.stations, ("setpoint", "stations"))
    names = [x for x in named if x not in request.equipment]
    if not request.setpoint.stations:
        names = [x for x in names if problem.station(x).drive] or names
    for name in (x for x in names if not problem.station(x).drive):
        message = f"Station {name} has no drive. Start from a `scenario` that adds one."
        raise problem.error(("setpoint",), message)
    return names
