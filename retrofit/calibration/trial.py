"""The model with trial values in it, and what its tags would then read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from retrofit.calibration.parameters import OF_THE_SOLVE, DutyRange, Parameter, ParameterKind
from retrofit.core.arrays import Array
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.network.model.network import ModelPump
from retrofit.network.toolkit.codes import LinkValue
from retrofit.study.replay.replay import ScadaReplay, SolvedStates
from retrofit.study.replay.solver import States


@dataclass(frozen=True)
class FittedPump:
    """A pump's curves as they are today, in m³/s and m. None stands for the model's own."""

    head_curve: Points | None
    power_factor: float  # on the rating of a pump of constant power
    efficiency: ModelEfficiency | None


class TrialModel:
    """Puts values into an open replay. `shut` lists the pipes that are taken to be closed."""

    def __init__(self, replay: ScadaReplay, parameters: Sequence[Parameter]) -> None:
        self.replay, self.parameters = replay, parameters
        self.ranges: dict[int, DutyRange] = {}  # about which the pumps' curves are reshaped
        self.shut: tuple[int, ...] = ()
        self.in_solve = np.array([x.kind in OF_THE_SOLVE for x in parameters], bool)
        self._places = {(x.kind, y): i for i, x in enumerate(parameters) for y in x.members}
        project = replay.solver.project
        self.roughness = project.all_links(LinkValue.ROUGHNESS)
        self._powers = {
            x.index: project.link_value(x.index + 1, LinkValue.POWER)
            for x in replay.network.pumps.values()
        }
        self._applied = np.zeros(len(parameters))

    def value(self, values: Array, kind: ParameterKind, member: int) -> float:
        """Return the value of one kind for a link, an area, a tank or a tag, or else 0."""
        place = self._places.get((kind, member))
        return 0.0 if place is None else float(values[place])

    def pump(self, values: Array, pump: ModelPump) -> FittedPump:
        """Return a pump's curves. A change of their shape changes nothing at its usual flow."""
        head, steepness, efficiency, tilt, bend = (
            self.value(values, kind, pump.index)
            for kind in ("head", "steepness", "efficiency", "tilt", "bend")
        )
        duty = self.ranges.get(pump.index)
        factor, stretch = np.exp(head), np.exp(-steepness) if duty else 1.0
        if duty and steepness:
            usual, stretched = np.interp([duty.usual, duty.usual / stretch], *pump.table)
            factor *= max(usual, 0.1) / max(stretched, 0.1)
        curve = tuple((float(x * stretch), float(y * factor)) for x, y in pump.head_curve)
        own = pump.efficiency.value
        flows = np.array([x for x, _ in own] if isinstance(own, tuple) else [0, pump.table[0][-1]])
        change: Array = np.array(efficiency)
        if duty and (tilt or bend):
            flows = np.unique(np.append(flows, np.linspace(duty.low, duty.high, 7)).round(7))
            # Past the flows at which it ran, nothing tells that the change goes on growing.
            away = flows.clip(duty.low, duty.high) / duty.usual - 1
            change = efficiency + tilt * away + bend * away**2
        shares = (pump.efficiency.rated_efficiency(flows) * np.exp(change)).clip(0, 1)
        points = tuple(zip(flows.tolist(), shares.tolist(), strict=True))
        return FittedPump(
            curve if curve and (head or steepness) else None,
            1.0 if curve else float(np.exp(head)),
            ModelEfficiency(points) if efficiency or tilt or bend else None,
        )

    def efficiencies(self, values: Array) -> dict[str, ModelEfficiency]:
        """Return the efficiency of each pump that these values change."""
        pumps = self.replay.network.pumps.items()
        return {name: x for name, pump in pumps if (x := self.pump(values, pump).efficiency)}

    def adjusted(self, values: Array, states: States) -> States:
        """Return the states with these values' demands and levels, and with the shut pipes."""
        areas, tanks = range(states.demand_factors.shape[1]), range(states.levels.shape[1])
        factors = np.exp([self.value(values, "demand", i) for i in areas])
        levels = states.levels + [self.value(values, "level", i) for i in tanks]
        closed = np.full((len(levels), len(self.shut)), "CLOSED", object)
        return replace(
            states,
            demand_factors=states.demand_factors * factors,
            levels=levels,
            links=(*states.links, *self.shut),
            commands=np.hstack([states.commands, closed]),
        )

    def apply(self, values: Array) -> None:
        """Put these values' pump curves and roughness into the open model."""
        project, network = self.replay.solver.project, self.replay.network
        for place in np.flatnonzero(values != self._applied).tolist():
            parameter = self.parameters[place]
            for link in parameter.members if parameter.kind == "roughness" else ():
                roughness = self.roughness[link] * np.exp(values[place])
                project.set_link_value(link + 1, LinkValue.ROUGHNESS, roughness)
            for link in parameter.members if parameter.kind in ("head", "steepness") else ():
                own = network.pumps[network.link_ids[link]]
                fitted = self.pump(values, own)
                if own.head_curve:
                    points = np.array(fitted.head_curve or own.head_curve)
                    points /= [network.m3s_per_unit, network.m_per_unit]
                    curve = int(project.link_value(link + 1, LinkValue.HEAD_CURVE))
                    project.set_curve(curve, np.ascontiguousarray(points.T))
                else:
                    project.stop()
                    power = self._powers[link] * fitted.power_factor
                    project.set_link_value(link + 1, LinkValue.POWER, power)
        self._applied = values.copy()

    def solve(self, values: Array, states: States) -> SolvedStates:
        """Solve the states with these values in the model."""
        self.apply(values)
        return self.replay.solve(self.adjusted(values, states))

    def readings(self, values: Array, states: States, solved: SolvedStates | None = None) -> Array:
        """Return what each instrument would read, by state and tag."""
        solved = solved or self.solve(values, states)
        true = self.replay.modelled(states, solved, self.efficiencies(values))
        tags = range(true.shape[1])
        gains = np.exp([self.value(values, "gain", i) for i in tags])
        offsets = [self.value(values, "offset", i) + self.value(values, "drift", i) for i in tags]
        return np.asarray(true * gains + offsets)
