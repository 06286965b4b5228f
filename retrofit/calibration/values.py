"""Put the fit's values in an engineer's terms, and name those that the readings do not tell."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from retrofit.calibration.areas import DemandArea
from retrofit.calibration.balance import AreaBalance, demand_by_slot
from retrofit.calibration.fit import LeastSquaresFit
from retrofit.calibration.parameters import DutyRange, Parameter
from retrofit.calibration.results import FittedValue, UntoldValue, ValueKind
from retrofit.calibration.triggers import Trigger
from retrofit.core.arrays import Array, Mask
from retrofit.core.errors import listed
from retrofit.core.phrases import say
from retrofit.core.units import HOUR

Value = FittedValue | UntoldValue
INTERVAL = 1.96  # deviations, for 95 %


class Estimates(NamedTuple):
    """Each value's best estimate with all of them free, and whether the readings tell it."""

    best: Array
    deviations: Array
    told: Mask

    def interval(self, place: int, used: float) -> Array:
        """Return the value that is used, and the ends of its interval, which hold that value."""
        low, high = self.best[place] + INTERVAL * self.deviations[place] * np.array([-1, 1])
        return np.array([used, min(low, used), max(high, used)])


def of_parameters(
    fit: LeastSquaresFit,
    estimates: Estimates,
    areas: Sequence[DemandArea],
    ranges: dict[int, DutyRange],
) -> Iterator[Value]:
    """Yield each pump's head and efficiency, each area's demand and each group's roughness."""
    trial, network = fit.trial, fit.trial.replay.network
    demands = demand_by_slot(trial.replay, len(areas)).mean(axis=0)
    for i, parameter in enumerate(trial.parameters):
        name, members, kind = parameter.name, list(parameter.members), parameter.kind
        factors = np.exp(estimates.interval(i, fit.values[i]))
        if kind == "head" or kind == "efficiency":
            link = next((x for x in members if x in ranges), None)
            if not estimates.told[i] or link is None:
                yield UntoldValue(kind, name, _pump_needs(parameter))
                continue
            # A curve that was reshaped keeps the factor at the flow that it was reshaped about.
            flow = trial.ranges.get(link, ranges[link]).usual
            pump = network.pumps[network.link_ids[link]]
            where = say("at {flow:,.0f flow}", flow=flow * HOUR)
            if kind == "head":
                own = float(np.interp(flow, *pump.table))
                yield FittedValue(kind, name, where, "m", own, *(own * factors).tolist())
            else:
                own = float(pump.efficiency.rated_efficiency(np.array(flow)))
                yield FittedValue(kind, name, where, "fraction", own, *(own * factors).tolist())
        elif kind == "demand":
            own = float(demands[members[0]] * HOUR)
            if estimates.told[i]:
                yield FittedValue(kind, name, say("mean"), "m3/h", own, *(own * factors).tolist())
            else:
                yield UntoldValue(kind, name, _balance_needs(fit, areas[members[0]]))
        elif kind == "roughness":
            sizes = network.link_diameters[members] * 1000
            where = say("pipes of up to {size:,.0f diameter}", size=sizes.max())
            own = float(np.average(trial.roughness[members], weights=network.link_lengths[members]))
            if estimates.told[i]:
                yield FittedValue(kind, name, where, "roughness", own, *(own * factors).tolist())
            else:
                needs = say("Pressures at both ends of these pipes, at high flow.")
                yield UntoldValue(kind, name + " (" + where + ")", needs)
    fitted = {y for x in trial.parameters if x.kind == "head" for y in x.members}
    for name, pump in network.pumps.items():
        if pump.index not in fitted:
            needs = say("Readings while it runs.")
            yield from (UntoldValue("head", name, needs), UntoldValue("efficiency", name, needs))


def _pump_needs(parameter: Parameter) -> str:
    if parameter.kind == "head":
        return say("Its flow, and the pressures on both sides of it.")
    return say("Its power, with its flow.")


def _balance_needs(fit: LeastSquaresFit, area: DemandArea) -> str:
    replay = fit.trial.replay
    logged = {x.elements[0] for x in replay.tags if x.kind == "level"}
    tanks = [x for x in replay.network.ids(area.tanks) if x not in logged]
    if tanks:
        return say("The level of {tanks}, with the flows in and out.", tanks=listed(tanks))
    if area.unmetered:
        return say("The flow in {links}.", links=listed(area.unmetered))
    return say("More days with all its meters read.")


def of_patterns(
    fit: LeastSquaresFit, areas: Sequence[DemandArea], balances: Sequence[AreaBalance], peaks: Array
) -> Iterator[Value]:
    """Yield each area's peak factor. `peaks` has the model's demand by slot of the day and area."""
    for area, balance, modelled in zip(areas, balances, peaks.T, strict=True):
        if not modelled.any():
            continue
        if balance.shape_sd is None:
            yield UntoldValue("pattern", area.name, _balance_needs(fit, area))
            continue
        own = modelled / modelled.mean()
        slot = int((own * balance.shape).argmax())
        ends = own[slot] * (
            balance.shape[slot] + INTERVAL * balance.shape_sd[slot] * np.array([0, -1, 1])
        )
        yield FittedValue(
            "pattern",
            area.name,
            say("peak over mean"),
            "fraction",
            float(own.max()),
            *ends.tolist(),
        )


def of_triggers(triggers: Sequence[Trigger]) -> Iterator[Value]:
    """Yield the level at which each link starts or stops."""
    for x in triggers:
        kind: ValueKind = "start_level" if x.opens else "stop_level"
        if x.found is None:
            needs = say(
                "Its status and the level of {tank}, over three switches by that level alone.",
                tank=x.tank,
            )
            yield UntoldValue(kind, x.link, needs)
        else:
            ends = x.found - INTERVAL * x.sd, x.found + INTERVAL * x.sd
            where = say("in tank {tank}", tank=x.tank)
            yield FittedValue(kind, x.link, where, "m", x.stated, x.in_use, *ends)


def of_offsets(
    fit: LeastSquaresFit, estimates: Estimates, faulty: Sequence[int]
) -> Iterator[Value]:
    """Yield the offset of each gauge that has one."""
    for i in faulty:
        tag = fit.trial.replay.tags[fit.trial.parameters[i].members[0]]
        ends = estimates.interval(i, fit.values[i])
        where = say("at node {node}", node=tag.elements[0])
        yield FittedValue("offset", tag.name, where, "m", 0.0, *ends.tolist())
