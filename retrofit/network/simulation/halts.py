"""The messages that say why a run stopped short or took very short steps, and how to go on."""

import numpy as np

from retrofit.core import size_limits
from retrofit.core.errors import listed, named
from retrofit.core.graphs import nx
from retrofit.core.phrases import joined, say
from retrofit.core.time_text import elapsed
from retrofit.core.units import DAY, HOUR
from retrofit.network.model.network import STAND_IN, Network
from retrofit.network.simulation.record import Simulation
from retrofit.network.toolkit.codes import CLOSED, NodeKind

STEP_LIMIT = "step limit"
# Among the networks that WNTR and EPyT install, none has more than a few steps as short as this.
_MANY_STEPS, _SHORT_S = 2000, 10
# A solve's time grows about as the links to this power, so the limit is a few minutes for any.
_MOST_WORK, _WORK_EXPONENT = 5e9, 1.3
_MOST_RECORDED = 10_000_000  # steps times pumps and tanks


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


def most_steps(network: Network) -> int:
    """Return the steps after which a period is given up, which bounds its time and its memory.

    The steps that the model itself asks for are always allowed.
    """
    by_time = _MOST_WORK / len(network.link_ids) ** _WORK_EXPONENT
    by_memory = _MOST_RECORDED / (len(network.pumps) + len(network.tanks) + 1)
    asked = network.duration_s // network.hydraulic_step_s
    return min(int(min(by_time, by_memory)) + 2 * asked, size_limits.STEPS)


def explain_step_limit(run: Simulation) -> str:
    """Explain a halt at the limit on steps, and give a duration that stays within it."""
    seconds = run.length_s.sum()
    fitting = int(seconds // DAY * 24 or seconds // HOUR)
    text = say(
        "The run was stopped at {time} of {end}, after {count:,} steps, which is the limit.",
        time=run.moment(seconds),
        end=run.moment(run.network.duration_s),
        count=len(run.length_s),
    )
    shorter = say(
        'A shorter period gets a result: set duration = "{hours} h" in [network] (--duration in '
        "audit).",
        hours=fitting,
    )
    # A shorter period would not shorten a long run.
    parts = text, explain_short_steps(run), shorter if fitting and not run.cycle_s else None
    return joined(" ", filter(None, parts))


def explain_short_steps(run: Simulation) -> str | None:
    """Name the tanks and links that cut a run into very short steps, if any do, and the cure."""
    network = run.network
    short = run.length_s < min(_SHORT_S, network.hydraulic_step_s / 4)
    if (count := np.count_nonzero(short)) < _MANY_STEPS:
        return None
    often = count // 20
    links = [
        name
        for name, states in run.states.items()
        if np.count_nonzero(np.diff(states[short, 0] == CLOSED)) > often
        and not name.startswith(STAND_IN)
    ]
    tanks = [
        network.node_ids[tank]
        for tank, levels, limits in zip(
            network.tanks, run.tank_levels, network.tank_limits, strict=True
        )
        if np.count_nonzero(np.diff(np.abs(levels[short, None] - limits).min(axis=1) < 1e-6))
        > often
    ]
    text = say(
        "EPANET takes {count:,} steps of a few seconds each, {when}.",
        count=count,
        when=run.when(short),
    )
    at_limit = say(
        "{tanks}: shut and opened again at the top or the bottom, over and over. Add controls that "
        "stop the inflow below the top, and start it again well lower and above the bottom.",
        tanks=named("Tank", tanks),
    )
    switched = say(
        "{links}: switched on and off over and over. Set the levels of the controls further apart, "
        "or check the tank's size.",
        links=named("Link", links),
    )
    return joined(" ", [text, *[at_limit] * bool(tanks), *[switched] * bool(links)])
