"""What each pump would have to lift to put the tanks back where they began."""

import numpy as np

from retrofit.network.codes import LinkKind, NodeKind
from retrofit.network.recorder import Simulation

_ONE_WAY = (LinkKind.CHECK_PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV)


def owed_volumes(run: Simulation) -> dict[str, float]:
    """m³ by pump: positive where the period lived off storage, negative where it added to it.

    Water mixes fully at every node, in the proportions of the whole period. So each tank's loss
    is traced upstream through every pump that lifts its water, and what gravity brings is free.
    """
    network = run.network
    if not run.duties or not run.stored_m3.any():
        return dict.fromkeys(run.duties, 0.0)
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    # A trickle in every link shows what would feed a tank that got nothing in this period.
    trickle = 1e-7 * max(float(run.forward_m3.max()), float(np.abs(run.stored_m3).max()))
    forward = run.forward_m3 + trickle
    backward = run.backward_m3 + trickle * ~np.isin(network.link_kinds, _ONE_WAY)
    start, end = network.link_ends.T
    count = len(network.node_ids)
    volumes = np.concatenate((forward, backward))
    source, sink = np.concatenate((start, end)), np.concatenate((end, start))
    # Nothing lies upstream of a reservoir's water.
    volumes[network.node_kinds[sink] == NodeKind.RESERVOIR] = 0.0
    inflow = np.bincount(sink, volumes, count)
    outflow = np.bincount(source, volumes, count)
    inflow[network.inflows] = np.maximum(inflow, outflow)[network.inflows]
    # The small leak keeps a loop that has no source at all solvable.
    share = volumes / np.maximum(inflow[sink] * (1 + 1e-13), 1e-300)
    upstream = sparse.csc_array((share, (source, sink)), shape=(count, count))
    lost = np.zeros((count, 2))
    lost[network.tanks] = np.maximum(np.outer(run.stored_m3, (-1, 1)), 0.0)
    # The extra volume that must pass each node: for the tanks that fell, and for those that rose.
    through = spsolve(sparse.eye_array(count, format="csc") - upstream, lost)
    owed = {}
    for pump, duty in run.duties.items():
        link = network.links[pump]
        # Where water circles through a pump, the make-up need pass it only once.
        more, less = np.clip(through[end[link]] * share[link], 0.0, lost.sum(axis=0))
        owed[pump] = max(float(more - less), -duty.volume_m3)
    return owed
