"""Choose the values to fit, and say how far each is expected to be from the model's."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from retrofit.calibration.areas import DemandArea
from retrofit.calibration.balance import FLOW_METER_SD
from retrofit.core.arrays import Array, Indices
from retrofit.network.model.network import Network
from retrofit.network.model.zones import find_zones
from retrofit.network.toolkit.codes import Friction
from retrofit.station.duty import NO_FLOW_M3S
from retrofit.study.replay.replay import ScadaReplay, SolvedStates

ParameterKind = Literal[
    "head",
    "steepness",
    "efficiency",
    "tilt",
    "bend",
    "roughness",
    "demand",
    "level",
    "offset",
    "gain",
    "drift",
]
OF_THE_SOLVE = ("head", "steepness", "roughness", "demand", "level")
OF_THE_MODEL = ("head", "steepness", "efficiency", "tilt", "bend", "roughness", "demand")

# Standard deviations before the readings are seen. Offsets are in m, and the rest are logarithms of
# factors. Pumps tested in Ontario ran 13 % under their catalogue's efficiency (Aqua 63(7), 570).
HEAD_SD, EFFICIENCY_SD, DEMAND_SD = 0.10, 0.15, 0.25
FAULTY_GAUGE_SD, SOUND_GAUGE_SD = 10.0, 0.25
_GAIN_SD = {"flow": FLOW_METER_SD, "power": 0.005, "level": 0.03}  # the last, for the tank's area
_ROUGHNESS_SD = {Friction.HAZEN_WILLIAMS: 0.2, Friction.DARCY_WEISBACH: 1.2, Friction.MANNING: 0.2}
# For each change of a curve's shape: its deviation, and the share of the pump's usual flow that its
# flows must span for it to matter. One that is left out is put down to roughness or demand.
CURVE_SHAPE: dict[ParameterKind, tuple[float, float]] = {
    "steepness": (0.1, 0.05),
    "tilt": (0.3, 0.05),
    "bend": (0.5, 0.3),
}
_MOST_PIPE_ZONES = 6
_FEWEST_PIPES = 10  # in a zone whose mains are a group of their own


@dataclass(frozen=True)
class Parameter:
    """One value to fit. It is 0 where the model is right."""

    kind: ParameterKind
    name: str
    sd: float
    members: tuple[int, ...]  # its links, or the index of its area, its tank or its tag


@dataclass(frozen=True)
class DutyRange:
    """The flows at which a pump ran, taken to its rated speed, in m³/s."""

    low: float
    usual: float
    high: float

    @property
    def span(self) -> float:
        """The width of the range, as a share of the usual flow."""
        return (self.high - self.low) / self.usual


def duty_ranges(solved: SolvedStates) -> dict[int, DutyRange]:
    """Return the range of each pump that ran, by its link."""
    found = {}
    for link, speeds in solved.speeds.items():
        ran = (speeds > 0) & (solved.flows[link] > NO_FLOW_M3S)
        if ran.sum() >= 3:
            flows = solved.flows[link][ran] / speeds[ran]
            found[link] = DutyRange(*np.percentile(flows, [3, 50, 97]).tolist())
    return found


def choose_parameters(
    replay: ScadaReplay, areas: list[DemandArea], ran: set[int]
) -> list[Parameter]:
    """List the model's values, and those of the instruments that could be mistaken for them."""
    network = replay.network
    found = list(_of_pumps(replay, ran))
    for name, pipes in _pipe_groups(network):
        found.append(
            Parameter("roughness", name, _ROUGHNESS_SD[network.friction], (*pipes.tolist(),))
        )
    found += [Parameter("demand", x.name, DEMAND_SD, (i,)) for i, x in enumerate(areas) if x.name]
    logged = {tag.elements[0] for tag in replay.tags if tag.kind == "level"}
    for i, name in enumerate(network.tank_ids):
        if name not in logged:
            found.append(
                Parameter("level", name, max(np.ptp(network.tank_limits[i]) / 4, 0.01), (i,))
            )
    for i, tag in enumerate(replay.tags):
        if tag.kind == "pressure":
            found.append(Parameter("offset", tag.name, FAULTY_GAUGE_SD, (i,)))
        else:
            found.append(Parameter("gain", tag.name, _GAIN_SD[tag.kind], (i,)))
        if tag.kind == "level":
            # A tank's inflow changes within a step, the more so the more of the tank a step fills.
            rise = float(np.sqrt(np.mean(np.nan_to_num(np.diff(tag.values)) ** 2)))
            depth = np.ptp(network.tank_limits[network.tank_ids.index(tag.elements[0])])
            found.append(Parameter("drift", tag.name, 1e-4 + rise**2 / max(depth, 0.1), (i,)))
    return found


def _of_pumps(replay: ScadaReplay, ran: set[int]) -> Iterator[Parameter]:
    """Yield each pump's values. Like pumps share theirs if no tag says which of them is running."""
    network, logged = replay.network, replay.logged
    zone_of: Array = np.zeros(len(network.node_ids))
    for i, zone in enumerate(network.cached(find_zones), 1):
        zone_of[zone.nodes] = i
    groups = defaultdict[object, list[int]](list)
    for name, pump in network.pumps.items():
        column = logged.states.links.index(pump.index)
        seen = (logged.known[:, column] & (logged.states.commands[:, column] != "CLOSED")).any()
        like = pump.head_curve, pump.constant_kw, *zone_of[list(network.ends(name))]
        groups[name if seen or logged.known[:, column].mean() > 0.9 else like].append(pump.index)
    for links in groups.values():
        if not ran.intersection(links):
            continue
        name = ", ".join(network.link_ids[i] for i in links)
        yield Parameter("head", name, HEAD_SD, (*links,))
        yield Parameter("efficiency", name, EFFICIENCY_SD, (*links,))
        yield from (Parameter(kind, name, sd, (*links,)) for kind, (sd, _) in CURVE_SHAPE.items())


def _pipe_groups(network: Network) -> Iterator[tuple[str, Indices]]:
    """Group the pipes by pressure zone, and within a large zone into mains and smaller pipes."""
    zones = [x for x in network.cached(find_zones) if len(x.pipes)]
    zones.sort(key=lambda x: -network.link_lengths[x.pipes].sum())
    groups = [(x.name, x.pipes) for x in zones[:_MOST_PIPE_ZONES]]
    if rest := zones[_MOST_PIPE_ZONES:]:
        groups.append((", ".join(x.name for x in rest), np.concatenate([x.pipes for x in rest])))
    for name, pipes in groups:
        mains = network.link_diameters[pipes] > np.median(network.link_diameters[pipes]) * 1.001
        parts = [pipes[mains], pipes[~mains]] if len(pipes) >= _FEWEST_PIPES else [pipes]
        yield from ((name, part) for part in parts if len(part))
