"""The messages that say why a run stopped short, and how to go on."""

import networkx as nx
import numpy as np

from retrofit.control.plan import LEVEL_TOLERANCE_M
from retrofit.core.errors import listed, named
from retrofit.core.phrases import joined, say
from retrofit.core.time_text import elapsed, span
from retrofit.network.model.network import STAND_IN, Network
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import NodeKind

# So many steps in a row, shorter than this on average, are a crawl. Among the networks that WNTR
# and EPyT install, none has more than a few such steps.
CRAWL_STEPS, CRAWL_S = 4096, 5
CRAWLING = "crawling"


def explain_unsolvable(network: Network, time: int, error: str) -> str:
    """Explain a step that EPANET could not solve, and name any nodes that have no source."""
    graph: nx.Graph[int] = nx.Graph(network.link_ends.tolist())
    islands = (sorted(x) for x in nx.connected_components(graph))
    unsupplied = [
        i for x in islands if (network.node_kinds[x] == NodeKind.JUNCTION).all() for i in x
    ]
    if unsupplied:
        return say(
            "EPANET could not solve the network at {time}: no link joins {nodes} to a tank or a "
            "reservoir. Connect that part, or delete it.",
            time=elapsed(time),
            nodes=listed(network.node_ids[i] for i in unsupplied),
        )
    return say(
        "EPANET could not solve the network at {time} ({error}). Look for a part of it "
        "that is cut off from every tank and reservoir.",
        time=elapsed(time),
        error=error,
    )


def explain_unbalanced(network: Network, time: int) -> str:
    """Explain a halt by UNBALANCED STOP."""
    return say(
        "EPANET could not balance the network at {time} of {end}, and the model says "
        'UNBALANCED STOP. Mend the model, or go on past it with unbalanced = "continue"'
        " in [network] (--unbalanced continue in audit).",
        time=elapsed(time),
        end=elapsed(network.duration_s),
    )


def explain_step_limit(time: int, steps: int) -> str:
    """Explain a halt at the limit on steps."""
    return say(
        "The run was stopped at {time}, after {count:,} steps. Shorten the duration, or look "
        "for a tank or control that switches every few seconds.",
        time=elapsed(time),
        count=steps,
    )


def explain_crawl(run: Simulation) -> str:
    """Explain a run whose steps last only seconds, and name the tanks and links that cause that."""
    network, last, often = run.network, slice(-CRAWL_STEPS, None), CRAWL_STEPS // 20
    links = [
        name
        for name, states in run.states.items()
        if np.count_nonzero(np.diff(states[last, 0])) > often and not name.startswith(STAND_IN)
    ]
    tanks = []
    for tank, limits in zip(network.tanks, network.tank_limits, strict=True):
        level = run.node_pressures[network.node_ids[tank]][last]
        moves = np.sign(np.diff(level))
        turns = np.count_nonzero(np.diff(moves[moves != 0]))
        if turns > often or np.abs(level[:, None] - limits).min(axis=1).max() < LEVEL_TOLERANCE_M:
            tanks.append(network.node_ids[tank])
    parts = [named(noun, names) for noun, names in (("tank", tanks), ("link", links)) if names]
    seconds = run.length_s.sum()
    text = say(
        "The run was stopped at {time} of {end}, because it crawls: its last {count:,} steps took "
        "{span} each.",
        time=run.moment(seconds),
        end=run.moment(network.duration_s),
        count=CRAWL_STEPS,
        span=span(run.length_s[last].mean()),
    )
    look = say("Look at {parts}.", parts=joined("; ", parts)) if parts else ""
    fix = say(
        "A tank that is too small does this, and so do controls that switch at nearly the same "
        "level: enlarge the tank, or set the levels further apart."
    )
    return joined(" ", filter(None, (text, look, fix)))
