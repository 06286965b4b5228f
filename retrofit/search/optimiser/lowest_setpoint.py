"""Find the lowest setpoints of stations, after the lowest settings of any valves."""

from dataclasses import replace
from typing import Any

import numpy as np

from retrofit.control.quantities import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.phrases import amount, say
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.search.evaluate.shared_duty import with_stand_in
from retrofit.search.optimiser.lowest_settings import LowestSettingSearch, ValveSet, valves_by_zone
from retrofit.search.optimiser.results import SearchResult
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.setpoint_profile import NOTCH_M, Notches
from retrofit.search.optimiser.setpoint_search import OUT_OF_REACH, SetpointSearch
from retrofit.search.space.problem import SearchProblem, Tables
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.cases import Case
from retrofit.study.schema.optimise import SetpointSearchSpec


class LowestSetpointSearch(SetpointSearch):
    """The search at one station. With `any_pump`, it has pumps that cannot fall short."""

    def __init__(
        self,
        problem: SearchProblem,
        request: SetpointSearchSpec,
        name: str,
        budget: SearchBudget,
        *,
        any_pump: bool,
    ) -> None:
        key = ("setpoint",) if problem.request.setpoint else ("equipment", name)
        super().__init__(problem, request, budget, *key)
        self._name, self._any_pump, self._headroom = name, any_pump, 2 if any_pump else 1
        station = problem.station(name)
        self._other_keys: Tables = {x: "none" for x in ("speed", "throttle") if getattr(station, x)}
        self._other_keys |= {} if station.drive else {"drive": "typical"}
        choices = problem.request.equipment.get(name)
        control = (choices and choices.control) or problem.written(name, "control") or {}
        if (hold := request.hold or control.get("hold")) not in ("pressure", "head"):
            hold = "pressure"
        self._control = {
            x: y for x, y in control.items() if x != "node" or control.get("hold", hold) == hold
        }
        self._control |= {"hold": hold} | ({"node": request.node} if request.node else {})

    @property
    def _arguments(self) -> dict[str, Any]:
        return {"name": self._name, "any_pump": self._any_pump}

    @property
    def control(self) -> Tables:
        """The station's `control` table, with the best setpoint so far."""
        return self._control | {"setpoint": self._shape.as_table(self._best)}

    @property
    def change(self) -> Tables:
        """All the keys that the scenario's station needs in order to hold that setpoint."""
        return self._other_keys | {"control": self.control}

    @property
    def label(self) -> str:
        """That setpoint in a few words."""
        low, high, held = min(self._best), max(self._best), self._control["hold"]
        value = amount(high * NOTCH_M, ".1f", held)
        if low != high:
            lowest = amount(low * NOTCH_M, ".1f", held, bare=True)
            value = say("{low} to {high}", low=lowest, high=value)
        return say("{station} at {setpoint}", station=self._name, setpoint=value)

    def applied(self, problem: SearchProblem) -> SearchProblem:
        return problem.changed({self._name: self.change})

    def _what_binds(self, why: str | None) -> str:
        name = self._name
        if why:
            return say("Station {name}, with its setpoint any lower: {why}", name=name, why=why)
        return say("Station {name}: no limit binds, for it serves even at its slowest.", name=name)

    def _cannot_hold(self, why: str | None) -> str:
        return f"Station {self._name} can hold no setpoint of that kind. {why or 'It never runs.'}"

    def _case(self, notches: Notches | None) -> Case:
        simulator, name = self._simulator, self._name
        setpoint = self._shape.as_table(notches) if notches else OUT_OF_REACH
        case = simulator.case(
            {name: self._other_keys | {"control": self._control | {"setpoint": setpoint}}}
        )
        if notches and self._any_pump and case.stations[name].setup.hold:
            stand_in = with_stand_in(case.stations[name], simulator.lookup)
            case = replace(case, stations=case.stations | {name: stand_in})
        return case

    def _steps(self, outcome: CaseResult, baseline: CaseResult | None) -> Array:
        run = outcome.run
        assert run
        if (held := next((x for x in run.held if x.hold.station == self._name), None)) is None:
            return np.empty((6, 0))
        # What the drive misses by, within its tolerance, another pump need not.
        noise = np.clip(held.value - held.setpoint, -HOLD_TOLERANCE_M, HOLD_TOLERANCE_M)
        over = held.value > held.setpoint + NOTCH_M
        flows = [run.duties[x].flow for x in held.hold.pumps]
        flow = np.sum([x for x, stage in zip(flows, held.stages, strict=True) if not stage], axis=0)
        clock = [run.network.clock_s(int(x)) for x in run.start_s]
        value, spare = held.value - noise, self._spare(run, baseline, noise)
        return np.array([clock, flow, run.length_s, value, spare, over])[:, value > CUT_OFF_M]


def find_setpoints(problem: SearchProblem, budget: SearchBudget, share: float) -> SearchResult:
    """Lower each zone's valves and each station in turn, and then all but the last once more."""
    request, names = problem.request.setpoint, _stations_to_search(problem)
    assert request
    known: dict[object, int | None] = {}
    search: SetpointSearch
    for name in names[1:]:
        # The first must not be lowered in the belief that the others stay at full speed.
        search = LowestSetpointSearch(problem, request, name, budget, any_pump=False)
        if known.setdefault(name, search.find_highest(share / 4 / len(names))):
            problem = search.applied(problem)
        if budget.interrupted:
            raise KeyboardInterrupt
    # Lowering one may leave room for those before it.
    subjects: list[str | ValveSet] = [*valves_by_zone(problem), *names]
    turns, done = [*subjects, *subjects[:-1]], dict[object, SetpointSearch]()
    for i, subject in enumerate(turns):
        search = (
            LowestSetpointSearch(problem, request, subject, budget, any_pump=False)
            if isinstance(subject, str)
            else LowestSettingSearch(problem, request, subject, budget)
        )
        search.run(share / (len(turns) - i), known.pop(subject, None))
        search.raise_for_checks()
        if subject not in done or not search.violations:
            problem = search.applied(problem)
            done[subject] = search
            violations = search.violations
        if budget.interrupted or (budget.stopped and len(done) == len(subjects)):
            break
    problem = replace(problem, labels=(*problem.labels, *(x.label for x in done.values())))
    findings = [x for search in done.values() for x in search.findings()]
    return SearchResult("setpoint", [problem], violations, findings=findings)


def _stations_to_search(problem: SearchProblem) -> list[str]:
    request = problem.request
    assert request.setpoint
    if request.setpoint.valves and not request.setpoint.stations:
        return []
    named = problem.stations(request.setpoint.stations, ("setpoint", "stations"))
    names = [x for x in named if x not in request.equipment]
    if not request.setpoint.stations:
        names = [x for x in names if problem.station(x).drive] or names
    for name in (x for x in names if not problem.station(x).drive):
        message = f"Station {name} has no drive. Start from a `scenario` that adds one."
        raise problem.error(("setpoint",), message)
    return names
