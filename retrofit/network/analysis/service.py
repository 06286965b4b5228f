"""The service that each pressure zone gets in one run, and where its water comes from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from retrofit.control.plan import Limits
from retrofit.core.arrays import Array, Mask
from retrofit.core.units import HOUR
from retrofit.network.model.network import Network
from retrofit.network.model.zones import Zone, boundaries
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import LinkKind, NodeKind


@dataclass(frozen=True)
class ZoneFeed:
    """A pump, valve, pipe, tank, reservoir or inflow that supplies a zone."""

    kind: str
    id: str
    source: str | None  # the zone, tank or reservoir that a link draws on
    volume_m3: float | None  # a tank's is what it gave back


@dataclass(frozen=True)
class ZoneService:
    """The pressures, velocities and volumes of one zone, named as their result keys are.

    A figure that no customer, pipe or limit defines is None.
    """

    zone: str
    customers: int
    min_pressure_m: float | None = None
    min_pressure_node: str | None = None
    min_pressure_time_h: float | None = None
    max_pressure_m: float | None = None
    max_pressure_node: str | None = None
    max_pressure_time_h: float | None = None
    min_pressure_change_m: float | None = None
    max_pressure_change_m: float | None = None
    mean_pressure_m: float | None = None
    mean_excess_pressure_m: float | None = None
    junction_hours_under: float | None = None
    junction_hours_over: float | None = None
    max_velocity_m_s: float | None = None
    max_velocity_pipe: str | None = None
    max_velocity_time_h: float | None = None
    pipe_hours_over: float | None = None
    pipes_too_slow: int | None = None
    demand_m3: float | None = None
    served_m3: float | None = None
    unserved_m3: float | None = None
    leakage_m3: float | None = None
    feeds: tuple[ZoneFeed, ...] = ()
    nodes: tuple[str, ...] = ()


def zone_service(zone: Zone, run: Simulation, limits: Limits) -> ZoneService:
    """Sum up one zone of a run's own network, but for its feeds."""
    network = run.network
    row: dict[str, float | str | None] = {}
    totals, pressures, details = run.totals, run.pressures, run.pressure_details
    speeds = run.velocities
    assert totals and details and speeds  # noqa: PT018
    if zone.customers.size:
        at = np.searchsorted(network.customers, zone.customers)
        low, high = at[pressures.lowest_ever[at].argmin()], at[pressures.highest_ever[at].argmax()]
        row |= {
            "min_pressure_m": float(pressures.lowest_ever[low]),
            "min_pressure_node": network.node_ids[network.customers[low]],
            "min_pressure_time_h": float(details.lowest_at[low]) / HOUR,
            "max_pressure_m": float(pressures.highest_ever[high]),
            "max_pressure_node": network.node_ids[network.customers[high]],
            "max_pressure_time_h": float(details.highest_at[high]) / HOUR,
            "mean_pressure_m": float(details.mean[at].mean()),
        }
        if limits.min_pressure is not None:
            row["mean_excess_pressure_m"] = float(details.mean_excess[at].mean())
        if limits.min_pressure is not None or limits.min_pressure_at:
            row["junction_hours_under"] = float(details.seconds_under[at].sum()) / HOUR
        if limits.max_pressure is not None:
            row["junction_hours_over"] = float(details.seconds_over[at].sum()) / HOUR
    if zone.pipes.size:
        at = np.searchsorted(network.pipes, zone.pipes)
        fastest = int(speeds.highest[at].argmax())
        row |= {
            "max_velocity_m_s": float(speeds.highest[at[fastest]]),
            "max_velocity_pipe": network.link_ids[zone.pipes[fastest]],
            "max_velocity_time_h": float(speeds.highest_at[at[fastest]]) / HOUR,
        }
        if limits.max_velocity is not None:
            row["pipe_hours_over"] = float(speeds.seconds_over[at].sum()) / HOUR
        if limits.min_velocity is not None:
            row["pipes_too_slow"] = int(speeds.too_slow[at].sum())
    junctions = zone.nodes[network.node_kinds[zone.nodes] == NodeKind.JUNCTION]
    volumes = (totals.served_m3, totals.unserved_m3, totals.leaked_m3)
    for key, volume in zip(("served_m3", "unserved_m3", "leakage_m3"), volumes, strict=True):
        row[key] = float(volume[junctions].sum())
    row["demand_m3"] = float((totals.served_m3 + totals.unserved_m3)[junctions].sum())
    nodes = network.ids(zone.nodes)
    return ZoneService(zone.name, len(zone.customers), **row, nodes=nodes)  # type: ignore[arg-type]


def zone_feeds(
    network: Network, zones: Sequence[Zone], run: Simulation | None, cut: Mask | None = None
) -> dict[str, list[ZoneFeed]]:
    """Find what supplies each zone, with the volumes of a `run` of this same network, if given.

    The links `cut` divide the zones, and are by default the network's `boundaries`.
    """
    place = dict(enumerate(network.node_ids))
    place |= {node: zone.name for zone in zones for node in zone.nodes.tolist()}
    given: Array | None = None
    if run:
        inflow, given = run.node_volumes[0], run.node_volumes[1].copy()
        given[network.inflows] -= inflow[network.inflows]
    found = {zone.name: list(_own_sources(network, zone, given)) for zone in zones}
    zoned = {node for zone in zones for node in zone.nodes.tolist()}
    for i in np.flatnonzero(boundaries(network) if cut is None else cut).tolist():
        start, end = network.link_ends[i].tolist()
        kind = LinkKind(network.link_kinds[i])
        label = "pump" if kind == LinkKind.PUMP else "pipe" if kind < LinkKind.PUMP else kind.name
        ahead, back = (float(run.forward_m3[i]), float(run.backward_m3[i])) if run else (None, None)
        ways = ((start, end, ahead), (end, start, back))
        for source, sink, volume in ways:
            # A pump or valve feeds its outlet even while it idles; a closed pipe only if it opens.
            meant = source == start and label != "pipe"
            if sink in zoned and place[source] != place[sink] and (meant or (volume or 0) > 0.5):
                found[place[sink]].append(
                    ZoneFeed(label, network.link_ids[i], place[source], volume)
                )
    return {name: sorted(x, key=lambda feed: -(feed.volume_m3 or 0)) for name, x in found.items()}


def _own_sources(network: Network, zone: Zone, given: Array | None) -> Iterator[ZoneFeed]:
    """Yield the tanks, reservoirs and inflows of a zone.

    `given` is the m³ that each node supplied.
    """
    inflows = set(network.inflows.tolist())
    for node, kind in zip(
        zone.nodes.tolist(), network.node_kinds[zone.nodes].tolist(), strict=True
    ):
        if kind != NodeKind.JUNCTION or node in inflows:
            label = "inflow" if kind == NodeKind.JUNCTION else NodeKind(kind).name.lower()
            volume = None if given is None else max(float(given[node]), 0.0)
            yield ZoneFeed(label, network.node_ids[node], None, volume)
