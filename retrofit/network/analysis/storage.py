"""Work out what each pump would have to lift to leave every tank and reservoir as it should be."""

import copy
from dataclasses import dataclass

import numpy as np

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.cache import ResultCache
from retrofit.network.model.network import Network, by_id
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import ONE_WAY, NodeKind

# A reservoir that takes in less than this share of what is pumped is only a source.
_RECEIVING = 0.01
_MIXINGS = ResultCache(4)


@dataclass(frozen=True)
class StorageFlows:
    """The mean flows of a run, in m³/s, between the network and its tanks and reservoirs."""

    stored: Array  # by tank
    received: Array  # by reservoir
    given: Array
    pumped: float
    tanks: tuple[str, ...]
    reservoirs: tuple[str, ...]

    @classmethod
    def of(cls, run: Simulation) -> "StorageFlows":
        """Average a run's flows over its period."""
        seconds = float(run.length_s.sum())
        received, given = (x[run.network.reservoirs] / seconds for x in run.node_volumes)
        ids = run.network.tank_ids, run.network.reservoir_ids
        return cls(run.stored_m3 / seconds, received, given, run.pumped_m3 / seconds, *ids)

    def on(self, network: Network) -> "StorageFlows":
        """Return these flows by another network's tanks and reservoirs. A new one has none."""
        tanks, reservoirs = network.tank_ids, network.reservoir_ids
        if (tanks, reservoirs) == (self.tanks, self.reservoirs):
            return self
        stored = by_id(self.stored, self.tanks, tanks, 0.0)
        received = by_id(self.received, self.reservoirs, reservoirs, 0.0)
        given = by_id(self.given, self.reservoirs, reservoirs, 0.0)
        return StorageFlows(stored, received, given, self.pumped, tanks, reservoirs)

    @property
    def net(self) -> Array:
        """The net flow into each reservoir."""
        return self.received - self.given

    @property
    def receives(self) -> Mask:
        """Whether the network delivers to each reservoir."""
        return self.received > _RECEIVING * self.pumped


@dataclass(frozen=True)
class StorageBalance:
    """The water, in m³, that a run gained or lacks."""

    exchange: StorageFlows
    stored: Array  # by tank: gained since the start
    delivered: Array  # by reservoir that the baseline feeds: received beyond the baseline's
    owed: dict[str, float]  # by pump: still to be lifted, or, if negative, lifted to spare
    undelivered: dict[str, float]  # the part of that which the baseline delivers, and this does not


def storage_balance(run: Simulation, baseline: StorageFlows | None) -> StorageBalance:
    """Find the water that a run lacks, and the pumps that would have to lift it.

    Tanks should end as they began, and a reservoir should get what the baseline gives it.
    """
    own, stored, seconds = StorageFlows.of(run), run.stored_m3, float(run.length_s.sum())
    today = baseline.on(run.network) if baseline else own
    delivered = (own.net - today.net) * today.receives * seconds
    if held_instant := run.network.duration_s == 0:
        # A held instant fills no tank, but a scenario must still match the baseline's inflow.
        stored = (own.stored - today.stored) * seconds
    owed = undelivered = _trace_to_pumps(run, stored, delivered)
    if stored.any() and not held_instant:
        undelivered = _trace_to_pumps(run, 0 * stored, delivered)
    return StorageBalance(own, stored, delivered, owed, undelivered)


def reservoir_receipts(run: Simulation) -> dict[str, float]:
    """Return the net m³ that each reservoir receives, for those that the run fills."""
    own, network = StorageFlows.of(run), run.network
    net = own.net * run.length_s.sum()
    fed = np.flatnonzero(own.receives & (net > 0))
    return {network.node_ids[network.reservoirs[i]]: float(net[i]) for i in fed}


def source_shift(ours: StorageFlows, baseline: StorageFlows) -> tuple[str, float, float]:
    """Find the reservoir that takes over most supply from the others.

    Return its ID, that flow, and the baseline's whole supply.
    """
    ids = tuple(dict.fromkeys((*baseline.reservoirs, *ours.reservoirs)))
    before, now = (by_id(x.net, x.reservoirs, ids, 0.0) for x in (baseline, ours))
    more = (before - now) * (
        by_id(baseline.receives.astype(float), baseline.reservoirs, ids, 0.0) == 0
    )
    moved = float(min(more.clip(0).sum(), (-more).clip(0).sum()))
    return ids[more.argmax()] if moved else "", moved, float((-baseline.net).clip(0).sum())


def _trace_to_pumps(run: Simulation, stored: Array, delivered: Array) -> dict[str, float]:
    """Trace the water that tanks and reservoirs lack upstream, and return each pump's part in m³.

    Water mixes fully at every node, in the proportions of the whole period. So a loss counts at
    every pump that lifts that water, and what gravity brings is free.
    """
    network, gains = run.network, np.concatenate((stored, delivered))
    if not run.duties or not gains.any():
        return dict.fromkeys(run.duties, 0.0)
    mixing = network.cached(_mixing_of)
    # A trickle in every link shows what would feed a tank that got nothing in this period.
    trickle = 1e-7 * max(float(run.forward_m3.max()), float(np.abs(gains).max()))
    volumes = np.concatenate((run.forward_m3 + trickle, run.backward_m3 + trickle * mixing.two_way))
    inflow, outflow = (np.bincount(x, volumes, mixing.size) for x in (mixing.sink, mixing.source))
    inflow[network.inflows] = np.maximum(inflow, outflow)[network.inflows]
    # The small leak keeps a loop that has no source at all solvable.
    share = volumes / np.maximum(inflow[mixing.sink] * (1 + 1e-13), 1e-300)
    # The extra volume that must pass each node: for what fell short, and for what is to spare.
    needed = np.maximum(np.multiply.outer(gains, (-1.0, 1.0)), 0.0)
    links = [network.links[pump] for pump in run.duties]
    passing = mixing.through(share, needed, mixing.sink[links]) * share[links, None]
    # Where water circles through a pump, the make-up need pass it only once.
    passing = np.minimum(np.maximum(passing, 0.0), needed.sum(axis=0)).tolist()
    return {
        pump: max(more - less, -duty.volume_m3)
        for (pump, duty), (more, less) in zip(run.duties.items(), passing, strict=True)
    }


def _mixing_of(network: Network) -> "_Mixing":
    """Return the pattern of a network, which a scenario changes only if it adds or takes a link."""
    layout = network.link_ends, network.link_kinds, network.node_kinds
    key = *(x.tobytes() for x in layout), network.reservoirs.tobytes()
    return _MIXINGS(key, lambda: _Mixing(network))


class _Mixing:
    """The sparse pattern of the mixing equations, which all runs of a network share."""

    def __init__(self, network: Network) -> None:
        from scipy.sparse import csc_array, eye_array
        from scipy.sparse.linalg import splu

        (start, end), nodes = network.link_ends.T, len(network.node_ids)
        self.two_way = ~np.isin(network.link_kinds, ONE_WAY)
        # Nothing lies upstream of the water that leaves a reservoir, so its inlet is a node apart.
        inlets, apart = np.arange(nodes), network.node_kinds == NodeKind.RESERVOIR
        self.size = size = nodes + int(apart.sum())
        inlets[apart] = np.arange(nodes, size)
        self.source, self.sink = np.concatenate((start, end)), inlets[np.concatenate((end, start))]
        links = csc_array((np.ones(len(self.sink)), (self.source, self.sink)), shape=(size, size))
        self._place = splu((links + size * eye_array(size)).tocsc(), "MMD_AT_PLUS_A").perm_c
        self._stores = self._place[inlets[[*network.tanks, *network.reservoirs]]]
        rows, columns = (self._place[np.append(x, range(size))] for x in (self.source, self.sink))
        cells, self._cell = np.unique(columns.astype(np.intp) * size + rows, return_inverse=True)
        pattern = (np.ones(len(cells)), (cells % size, cells // size))
        self._matrix, self._diagonal = csc_array(pattern, shape=(size, size)), np.ones(size)
        self._matrix.sum_duplicates()  # SciPy would otherwise check each copy for them.

    def through(self, share: Array, needed: Array, nodes: Indices) -> Array:
        """Find the volume that passes these nodes, given what each tank and reservoir needs."""
        from scipy.sparse.linalg import splu

        matrix = copy.copy(self._matrix)
        entries = np.bincount(self._cell, np.concatenate((-share, self._diagonal)))
        matrix.data = np.asarray(entries, float)
        wanted = np.zeros((self.size, needed.shape[1]))
        wanted[self._stores] = needed
        solved = splu(matrix, "NATURAL", 0.0, relax=1, panel_size=1).solve(wanted)
        return np.asarray(solved[self._place[nodes]])
