"""What each pump would have to lift to leave every tank and reservoir as it should be."""

from dataclasses import dataclass

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.network.codes import ONE_WAY, NodeKind
from retrofit.network.recorder import Simulation
from retrofit.station.duty import Mask

# A reservoir that takes in less than this share of what is pumped is only a source.
_RECEIVING = 0.01


@dataclass(frozen=True)
class Balance:
    """The water, in m³, that a run gained or lacks."""

    stored: Array  # by tank: gained since the start
    delivered: Array  # by reservoir that the baseline feeds: received beyond the baseline's
    owed: dict[str, float]  # by pump: still to be lifted, or, if negative, lifted to spare


def balance(run: Simulation, baseline: Simulation | None) -> Balance:
    """Tanks should end as they began, and a reservoir should get what the baseline gives it."""
    network, stored = run.network, run.stored_m3
    delivered = np.zeros(len(network.reservoirs))
    if baseline is not None:
        gained, _, receives = _against(run, baseline)
        delivered = gained * receives
    if network.duration_s == 0:
        # A held instant fills no tank, but a scenario must still match the baseline's inflow.
        stored = stored - (baseline or run).stored_m3
    return Balance(stored, delivered, _trace(run, stored, delivered))


def source_shift(run: Simulation, baseline: Simulation) -> tuple[str, float, float] | None:
    """The source that takes over most from the others: its ID, those m³, and the whole supply."""
    gained, before, receives = _against(run, baseline)
    more = -gained * ~receives
    moved = min(more.clip(0).sum(), (-more).clip(0).sum())
    if not moved:
        return None
    name = run.network.node_ids[run.network.reservoirs[more.argmax()]]
    return name, float(moved), float((-before).clip(0).sum())


def _against(run: Simulation, baseline: Simulation) -> tuple[Array, Array, Mask]:
    """By reservoir: net inflow beyond the baseline's, the baseline's, and whether that feeds it."""
    inflow, outflow = (x[run.network.reservoirs] for x in run.node_volumes())
    received, given = (x[baseline.network.reservoirs] for x in baseline.node_volumes())
    before = received - given
    return inflow - outflow - before, before, received > _RECEIVING * baseline.pumped_m3


def _trace(run: Simulation, stored: Array, delivered: Array) -> dict[str, float]:
    """Water mixes fully at every node, in the proportions of the whole period.

    So each loss is traced upstream through every pump that lifts that water, and what gravity
    brings is free.
    """
    network, gains = run.network, np.concatenate((stored, delivered))
    if not run.duties or not gains.any():
        return dict.fromkeys(run.duties, 0.0)
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    # A trickle in every link shows what would feed a tank that got nothing in this period.
    trickle = 1e-7 * max(float(run.forward_m3.max()), float(np.abs(gains).max()))
    forward = run.forward_m3 + trickle
    backward = run.backward_m3 + trickle * ~np.isin(network.link_kinds, ONE_WAY)
    volumes = np.concatenate((forward, backward))
    start, end = network.link_ends.T
    source, sink = np.concatenate((start, end)), np.concatenate((end, start))
    # Nothing lies upstream of the water that leaves a reservoir, so its inlet is a node apart.
    nodes = len(network.node_ids)
    sink = sink + nodes * (network.node_kinds[sink] == NodeKind.RESERVOIR)
    inflow, outflow = (np.bincount(x, volumes, 2 * nodes) for x in (sink, source))
    inflow[network.inflows] = np.maximum(inflow, outflow)[network.inflows]
    # The small leak keeps a loop that has no source at all solvable.
    share = volumes / np.maximum(inflow[sink] * (1 + 1e-13), 1e-300)
    upstream = sparse.csc_array((share, (source, sink)), shape=(2 * nodes, 2 * nodes))
    needed = np.zeros((2 * nodes, 2))
    needed[[*network.tanks, *(network.reservoirs + nodes)]] = np.outer(gains, (-1, 1)).clip(0)
    # The extra volume that must pass each node: for what fell short, and for what is to spare.
    through = spsolve(sparse.eye_array(2 * nodes, format="csc") - upstream, needed)
    owed = {}
    for pump, duty in run.duties.items():
        link = network.links[pump]
        # Where water circles through a pump, the make-up need pass it only once.
        more, less = np.clip(through[sink[link]] * share[link], 0.0, needed.sum(axis=0))
        owed[pump] = max(float(more - less), -duty.volume_m3)
    return owed
