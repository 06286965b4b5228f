"""Replay logged states in a model, and give what each tag would have read."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import WATER_WEIGHT
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.measurements.scada.grid import GridTag, ScadaGrid
from retrofit.network.model.network import Network
from retrofit.network.model.sources import Model
from retrofit.network.model.topology import connected_parts
from retrofit.study.replay.solver import States, StateSolver, open_solver
from retrofit.study.replay.states import logged_states

_OPEN_M = 0.001  # from its limit, at which EPANET keeps a tank open
_NO_MATTER = {"pressure": 0.05, "level": 0.003}  # m; for other tags it is a share of the reading


@dataclass(frozen=True, eq=False)
class SolvedStates:
    """Heads by node and flows by link in some states, for the places that the tags need."""

    heads: dict[int, Array]
    flows: dict[int, Array]
    speeds: dict[int, Array]


class ScadaReplay:
    """A model that is open beside its SCADA readings.

    `tags` are the flows, pressures, powers and tank levels, and `observed` has a column for each.
    A level is an input of the replay, so its column holds the rise over the next step, in m.
    `readings` is the same, but keeps the times that no one state can be compared with.
    """

    def __init__(self, solver: StateSolver, model: Model, grid: ScadaGrid, areas: int) -> None:
        self.solver, self.grid, self.network = solver, grid, model.network
        network = model.network
        self.tags = [
            tag
            for tag in grid.of_kind("flow", "pressure", "power", "level")
            if np.isfinite(tag.values).any()
            and (tag.kind != "level" or tag.elements[0] in network.tank_ids)
        ]
        pumps = [pump.index for pump in network.pumps.values()]
        gauges = [network.nodes[x.elements[0]] for x in self.tags if x.kind == "pressure"]
        meters = [network.links[y] for x in self.tags if x.kind == "flow" for y in x.elements]
        at_tanks = np.flatnonzero(np.isin(network.link_ends, network.tanks).any(axis=1))
        self._nodes = np.unique([*gauges, *network.link_ends[pumps].ravel()]).astype(np.intp)
        self._links = np.unique([*pumps, *meters, *at_tanks]).astype(np.intp)
        self.logged = logged_states(model, grid, areas)
        self.states = self.logged.states
        readings = [
            np.diff(x.values, append=np.nan) if x.kind == "level" else x.values for x in self.tags
        ]
        self.readings = np.array(readings).reshape(len(self.tags), len(grid.times)).T
        self.infer_links(self.states.demand_factors)

    @property
    def steady(self) -> Mask:
        """Mark, by time and link, the steps over which a link stayed on or stayed off."""
        is_on = self.states.commands != "CLOSED"
        return np.vstack([is_on[1:] == is_on[:-1], np.zeros((1, is_on.shape[1]), bool)])

    @property
    def observed(self) -> Array:
        """The readings that a replayed state can be compared with, by time and tag, or NaN."""
        values, steady = self.readings.copy(), self.steady
        network, links = self.network, list(self.states.links)
        zone_of = connected_parts(network, ~np.isin(np.arange(len(network.link_ids)), links))
        zones = zone_of[network.link_ends[links]]
        for column, tag in enumerate(self.tags):
            # A mean over a step is like no one state if something nearby switched in that step.
            if tag.kind == "level":
                nearby = (zones == zone_of[network.nodes[tag.elements[0]]]).any(axis=1)
                values[~steady[:, nearby].all(axis=1), column] = np.nan
            elif tag.is_mean and tag.kind != "pressure":
                ends = network.link_ends[[network.links[x] for x in tag.elements]]
                whole = steady[:, np.isin(zones, zone_of[ends[:, 1]]).any(axis=1)].all(axis=1)
                values[~(whole & np.roll(whole, 1)), column] = np.nan
        values[~self.logged.complete] = np.nan
        return values

    def solve(self, states: States) -> SolvedStates:
        """Solve each state once."""
        heads, flows = self.solver.solve(states, self._nodes, self._links)
        return SolvedStates(
            dict(zip(self._nodes.tolist(), heads.T, strict=True)),
            dict(zip(self._links.tolist(), flows.T, strict=True)),
            {pump.index: states.speeds(pump.index) for pump in self.network.pumps.values()},
        )

    def modelled(
        self,
        states: States,
        solved: SolvedStates | None = None,
        efficiencies: Mapping[str, ModelEfficiency] | None = None,
    ) -> Array:
        """Return what each tag would read, by state and tag. `efficiencies` replace the model's."""
        solved = solved or self.solve(states)
        columns = [self._reading(tag, states, solved, efficiencies or {}) for tag in self.tags]
        return np.array(columns).reshape(len(self.tags), len(states.clock_s)).T

    def _reading(
        self,
        tag: GridTag,
        states: States,
        solved: SolvedStates,
        efficiencies: Mapping[str, ModelEfficiency],
    ) -> Array:
        network = self.network
        if tag.kind == "flow":
            return np.asarray(sum(solved.flows[network.links[x]] for x in tag.elements))
        if tag.kind == "power":
            powers = (_power_kw(network, x, solved, efficiencies.get(x)) for x in tag.elements)
            return np.asarray(sum(powers))
        node = network.nodes[tag.elements[0]]
        if tag.kind == "pressure":
            return np.asarray(solved.heads[node] - network.elevations[node])
        levels, volumes = np.array(network.tank_shapes[node]).T
        tank = network.tank_ids.index(tag.elements[0])
        level = states.levels[:, tank]
        gain = tank_inflow(network, node, solved) * self.grid.step_s
        reached = np.interp(np.interp(level, levels, volumes) + gain, volumes, levels)
        return np.asarray(reached.clip(*network.tank_limits[tank]) - level)

    def throttled(self, states: States) -> Mask:
        """Mark, by state and tag, the readings that hang on how far a tank's valve is open.

        A tank that stays full while it supplies customers is fed through a float valve that is
        neither open nor shut. One that stays empty while it is fed is a like case.
        """
        unsure = np.zeros((len(states.clock_s), len(self.tags)), bool)
        for column, tag in enumerate(self.tags):
            if tag.kind != "level":
                continue
            tank = self.network.tank_ids.index(tag.elements[0])
            bottom, top = self.network.tank_limits[tank]
            rows = np.flatnonzero(np.isin(states.levels[:, tank], (bottom, top)))
            trial = states.part(rows)
            if_shut = self.modelled(trial)
            trial.levels[:, tank] = trial.levels[:, tank].clip(bottom + _OPEN_M, top - _OPEN_M)
            metres = np.array([_NO_MATTER.get(x.kind, np.nan) for x in self.tags])
            least = np.where(np.isnan(metres), 0.005 * np.abs(if_shut) + 1e-5, metres)
            leaves = np.abs(if_shut[:, column]) > _OPEN_M
            unsure[rows] |= leaves[:, None] & (np.abs(self.modelled(trial) - if_shut) > least)
        return unsure

    def infer_links(
        self, demand_factors: Array, efficiencies: Mapping[str, ModelEfficiency] | None = None
    ) -> None:
        """Where no tag says whether a link is on, take the state that fits the other tags best."""
        logged, commands = self.logged, self.logged.states.commands.copy()
        states = replace(self.states, commands=commands, demand_factors=demand_factors)
        unknown = ~logged.known & logged.complete[:, None]
        unknown[:, list(logged.followers)] = False
        if not unknown.any() or not self.tags:
            return
        floors = [0.5 if tag.kind == "pressure" else 1e-4 for tag in self.tags]
        scale = np.maximum(0.2 * np.ma.masked_invalid(self.readings).std(axis=0).filled(0), floors)
        # A level's rise is mostly that of the other state, if a link switched early in the step.
        weights = np.array([0.2 if tag.kind == "level" else 1.0 for tag in self.tags])

        def misfit(trial: States, rows: Indices) -> Array:
            errors = (self.modelled(trial, None, efficiencies) - self.readings[rows]) / scale
            errors = np.where(np.isnan(self.readings[rows]), 0, np.nan_to_num(errors, nan=1e3))
            return np.asarray(np.log1p(errors**2) @ weights)

        best, rows = np.zeros(len(commands)), np.flatnonzero(unknown.any(axis=1))
        best[rows] = misfit(states.part(rows), rows)
        # The last pump goes first, since it is the likeliest to be the one that stands by.
        for column in np.flatnonzero(unknown.any(axis=0))[::-1].tolist():
            rows = np.flatnonzero(unknown[:, column])
            trial = states.part(rows)
            starts = trial.commands[:, column] == "CLOSED"
            trial.commands[:, column] = np.where(starts, logged.when_on[rows, column], "CLOSED")
            for other, (leader, alike) in logged.followers.items():
                if leader == column:
                    opens = starts == alike
                    trial.commands[:, other] = np.where(
                        opens, logged.when_on[rows, other], "CLOSED"
                    )
            found = misfit(trial, rows)
            better = found < best[rows] - 0.05
            commands[rows[better]], best[rows[better]] = trial.commands[better], found[better]
        self.states = replace(self.states, commands=commands)


def tank_inflow(network: Network, tank: int, solved: SolvedStates) -> Array:
    """Return the net flow into a tank, in m³/s."""
    links, ends = np.nonzero(network.link_ends == tank)
    pairs = zip(links.tolist(), ends.tolist(), strict=True)
    return np.asarray(sum(solved.flows[link] * (1 if end else -1) for link, end in pairs))


def _power_kw(
    network: Network, name: str, solved: SolvedStates, efficiency: ModelEfficiency | None
) -> Array:
    """Return a pump's input power by EPANET's formula."""
    pump, (inlet, outlet) = network.pumps[name], network.ends(name)
    flow, speed = solved.flows[pump.index].clip(0), solved.speeds[pump.index]
    lift = np.abs(solved.heads[outlet] - solved.heads[inlet])
    share = (efficiency or pump.efficiency).at(flow, np.where(speed > 0, speed, 1.0))
    return np.asarray(WATER_WEIGHT * network.specific_gravity * flow * lift / share * (speed > 0))


@contextlib.contextmanager
def open_replay(
    model: Model, grid: ScadaGrid, area_of: Indices | None = None
) -> Iterator[ScadaReplay]:
    """Open a model beside its readings. `area_of` numbers each node's demand area from 0."""
    if area_of is None:
        area_of = np.zeros(len(model.network.node_ids), np.intp)
    with open_solver(model, area_of) as solver:
        yield ScadaReplay(solver, model, grid, int(area_of.max()) + 1)
