"""Find a case's own pressure zones, and what each gets."""

from dataclasses import replace
from functools import partial

import numpy as np

from retrofit.control.plan import Limits
from retrofit.core.arrays import Mask
from retrofit.core.cache import ResultCache
from retrofit.network.analysis.service import ZoneService, zone_feeds, zone_service
from retrofit.network.editing.changes import NetworkChanges
from retrofit.network.model.network import Network
from retrofit.network.model.topology import bypasses, regulating_valves
from retrofit.network.model.zones import (
    Zone,
    boundaries,
    find_zones,
    links_between_zones,
    named_after,
)
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import LinkKind

_ZONES = ResultCache(2)  # Most scenarios leave the layout as it is.


def case_boundaries(model: Network, changes: NetworkChanges, simulated: Network) -> Mask:
    """Mark the links of the `simulated` network that divide its zones.

    `model` is the network that the case was written into. A station's controls may start its
    bypass open, or add a throttle. Neither changes a zone, so only the links that `changes` names
    can differ from the model's.
    """
    divides = dict(zip(model.link_ids, model.cached(boundaries).tolist(), strict=True))
    changed = {x.name for x in changes.valves}
    changed |= {x.link for x in changes.pipes if x.open is not None}
    if any(x.pipe for x in changes.valves):
        changed |= simulated.links.keys() - model.links.keys()
    as_written = ~simulated.link_starts_open | regulating_valves(simulated)
    cut = [
        as_written[i] if link in changed else divides.get(link, False)
        for i, link in enumerate(simulated.link_ids)
    ]
    if changes.works or changes.pipes or changes.valves:
        # A check valve is a bypass only once no other pipe leads round its pump.
        for link in bypasses(simulated):
            cut[link] = True
    return np.asarray(np.array(cut, bool) | (simulated.link_kinds == LinkKind.PUMP))


def case_zones(today: Network, run: Simulation, cut: Mask, limits: Limits) -> list[ZoneService]:
    """Sum up the zones that the links `cut` make in a run, named after those of `today`.

    Zones that a case joins are still reported apart, so that each of today's names has a row.
    """
    network = run.network
    layout = network.node_kinds, network.customers, network.pipes, network.link_ends, cut
    key = today, network.node_ids, *(x.tobytes() for x in layout)
    zones, cut = _ZONES(key, partial(_named_zones, today, network, cut))
    feeds = zone_feeds(network, zones, run, cut)
    return [replace(zone_service(x, run, limits), feeds=tuple(feeds[x.name])) for x in zones]


def _named_zones(today: Network, network: Network, cut: Mask) -> tuple[list[Zone], Mask]:
    cut = cut | links_between_zones(today, network)
    return named_after(today, network, find_zones(network, cut)), cut
