"""Find the lowest settings of the pressure-reducing valves that feed one zone.

The valves are lowered together and keep the differences of their settings. Lowered one by one, the
first would only shut, and leave its flow to the others.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from retrofit.control.plan import CRITICAL
from retrofit.control.quantities import HOLD_TOLERANCE_M, HeldPressure
from retrofit.core.arrays import Array
from retrofit.core.errors import listed, named, suggest
from retrofit.core.phrases import amount, say
from retrofit.network.controllers.valve_controller import zone_beyond
from retrofit.network.model.network import Network
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.network.toolkit.codes import LinkKind, NodeKind
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.search.optimiser.search_budget import SearchBudget
from retrofit.search.optimiser.setpoint_profile import NOTCH_M, Notches
from retrofit.search.optimiser.setpoint_search import OUT_OF_REACH, SetpointSearch
from retrofit.search.space.problem import SearchProblem, Tables
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.cases import Case
from retrofit.study.schema.optimise import SetpointSearchSpec


@dataclass(frozen=True)
class ValveSet:
    """PRVs that feed one zone, the one that carries the most water first."""

    names: tuple[str, ...]
    settings: tuple[float, ...]  # in m, before the search
    outlet: str  # of the first


def valves_by_zone(problem: SearchProblem) -> list[ValveSet]:
    """Group the valves that are to be searched by their zone, from the lowest zone up."""
    assert problem.request.setpoint
    if not (asked := problem.request.setpoint.valves):
        return []
    key = ("setpoint", "valves")
    simulator = CandidateSimulator(problem, *key)
    start = simulator.run(simulator.case({}))
    if start.run is None or start.run.halt:
        raise problem.error(key, f"The model must run before a search. {start.findings[0].message}")
    network, volumes = start.run.network, start.run.forward_m3
    regulating = (network.link_kinds == LinkKind.PRV) & (network.link_settings > 0)
    known = [network.link_ids[i] for i in np.flatnonzero(regulating)]
    names = [x for x in known if _sets_its_zone(network, x)] if asked is True else asked
    if not names:
        message = "No PRV feeds a zone with customers and no tank. Add one in a `scenario`."
        raise problem.error(key, message)
    for name in (x for x in names if x not in known):
        hint = suggest(name, known, "PRVs")
        raise problem.error(key, f'"{name}" is not among the PRVs that have a setting. {hint}')
    zones: dict[frozenset[int], list[str]] = {}
    for name in sorted(set(names), key=lambda x: (-volumes[network.links[x]], x)):
        zones.setdefault(network.cached(zone_beyond, name), []).append(name)
    sets = [
        ValveSet(
            tuple(x),
            tuple(network.link_settings[network.links[y]] * network.m_per_pressure_unit for y in x),
            network.node_ids[network.ends(x[0])[1]],
        )
        for x in zones.values()
    ]
    return sorted(sets, key=lambda x: x.settings[0] + network.elevations[network.nodes[x.outlet]])


def _sets_its_zone(network: Network, valve: str) -> bool:
    zone = list(network.cached(zone_beyond, valve))
    has_store = (network.node_kinds[zone] != NodeKind.JUNCTION).any()
    return bool(np.isin(zone, network.customers).any() and not has_store)


class LowestSettingSearch(SetpointSearch):
    """The search at the valves of one zone."""

    def __init__(
        self,
        problem: SearchProblem,
        request: SetpointSearchSpec,
        valves: ValveSet,
        budget: SearchBudget,
    ) -> None:
        super().__init__(problem, request, budget, "setpoint")
        self._valves, self._named = valves, named("Valve", valves.names)
        self._given = {str(x): y for x, y in problem.scenario.get("valves", {}).items()}
        own = self._given.get(valves.names[0], {}).get("control") or {}
        self._node = request.node or own.get("node")
        if request.shape == "flow" and len(valves.names) > 1:
            # Each by its own flow, the valve that carries most would rise until it carried all.
            self._node = self._node or valves.outlet

    @property
    def _arguments(self) -> dict[str, Any]:
        return {"valves": self._valves}

    @property
    def label(self) -> str:
        tables, names = [], self._valves.names
        for name, rise in zip(names, self._rises(), strict=True):
            low, high = (max(x + rise, 1) * NOTCH_M for x in (min(self._best), max(self._best)))
            value = amount(high, ".1f", "pressure")
            if low != high:
                lowest = amount(low, ".1f", "pressure", bare=True)
                value = say("{low} to {high}", low=lowest, high=value)
            if self._node:
                place = None if self._node.lower() == CRITICAL else self._node
                target = HeldPressure().describe(value, place, critical=True)
                return say("valve {name} holding {target}", name=listed(names), target=target)
            tables.append(say("{station} at {setpoint}", station=name, setpoint=value))
        return listed(tables)

    def applied(self, problem: SearchProblem) -> SearchProblem:
        return problem.changed({}, valves=self._tables(self._best))

    def _rises(self) -> list[int]:
        """Return each valve's setpoint above the first's, in notches. At one node it is 0."""
        settings = self._valves.settings
        return [0 if self._node else round((x - settings[0]) / NOTCH_M) for x in settings]

    def _tables(self, notches: Notches | None) -> Tables:
        """Return the scenario's `valves`, with this setpoint."""
        tables, valves = dict(self._given), self._valves
        for name, setting, rise in zip(valves.names, valves.settings, self._rises(), strict=True):
            setpoint = OUT_OF_REACH
            if notches:
                setpoint = self._shape.as_table(tuple(max(x + rise, 1) for x in notches))
            own = {x: y for x, y in tables.get(name, {}).items() if x == "pipe"}
            if self._node and len(valves.names) > 1:
                own["setting"] = f"{setting:.6g} m"
            place = {"node": self._node} if self._node else {}
            tables[name] = own | {"control": {"hold": "pressure", **place, "setpoint": setpoint}}
        return tables

    def _case(self, notches: Notches | None) -> Case:
        return self._simulator.case({}, valves=self._tables(notches))

    def _what_binds(self, why: str | None) -> str:
        if why:
            return say("{valves}, set any lower: {why}", valves=self._named, why=why)
        return say(
            "{valves}: no limit binds, for a lower setting changes nothing.", valves=self._named
        )

    def _cannot_hold(self, why: str | None) -> str:
        return f"{self._named} can hold no setpoint. {why or 'The model keeps it shut.'}"

    def _steps(self, outcome: CaseResult, baseline: CaseResult | None) -> Array:
        run, limits, names = outcome.run, self._simulator.limits, self._valves.names
        assert run
        logs = [x for x in run.held_by_valves if set(x.valves) & set(names)]
        held = next(x for x in logs if names[0] in x.valves)
        noise = np.clip(held.value - held.setpoint, -HOLD_TOLERANCE_M, HOLD_TOLERANCE_M)
        over = np.all([x.value > x.setpoint + NOTCH_M for x in logs], axis=0)
        spare = self._spare(run, baseline, noise)
        # While all are served, a customer elsewhere says nothing of what this zone has to spare.
        floors = [x for x in (limits.min_pressure, limits.service_pressure) if x is not None]
        if floors and np.isfinite(held.lowest).all():
            own = held.lowest - max(floors) - noise
            spare = np.where(spare < 0, spare, np.fmax(spare, own))
        clock = [run.network.clock_s(int(x)) for x in run.start_s]
        value = held.value - noise
        return np.array([clock, held.flow, run.length_s, value, spare, over])[:, value > CUT_OFF_M]
