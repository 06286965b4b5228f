"""Edit the lines that define a pump."""

from collections.abc import Collection

from retrofit.core.graphs import nx
from retrofit.equipment.curve_fits import Points
from retrofit.network.inp import controls
from retrofit.network.inp.text import LINK_SECTIONS, Inp, InpLine, comment, keywords, word
from retrofit.network.model.network import Network

CURVE_KEYS = ("HEAD", "POWER")
SPEED_KEYS = ("SPEE", "PATT")


def set_keywords(inp: Inp, pump: str, keys: tuple[str, ...], pairs: list[str]) -> None:
    """Replace the pump's curve (CURVE_KEYS) or its speed and pattern (SPEED_KEYS)."""
    line = inp.row("PUMPS", pump)
    if keywords(line, keys) != pairs:
        curve = pairs if keys == CURVE_KEYS else keywords(line, CURVE_KEYS)
        speed = pairs if keys == SPEED_KEYS else keywords(line, SPEED_KEYS)
        inp.rewrite({line: [line.with_tokens(3, None, " ".join(curve + speed))]})


def add_curve(inp: Inp, name: str, note: str, points: Points) -> str:
    """Add a curve whose points are in the model's units, and return its ID."""
    curve = inp.new_id(name, "CURVES")
    inp.add("CURVES", [comment(note), *(f" {curve} {x:.10g} {y:.10g}" for x, y in points)])
    return curve


def initial_speed(inp: Inp, network: Network, pump: str) -> float:
    """Return a pump's initial speed as a scenario has set it, or else as the model has."""
    stated = [line for line in controls.statuses(inp, [pump]) if line.number is None]
    if not stated:
        return network.pumps[pump].initial_speed
    state = stated[-1].tokens[1]
    return {"CLOSED": 0.0, "OPEN": 1.0}[state] if state.isalpha() else float(state)


def set_initial_speed(inp: Inp, pump: str, speed: float) -> None:
    """Set a pump's initial speed. Zero closes it."""
    # Always stated, since a [STATUS] line for a range of IDs may cover this one.
    controls.set_status(inp, pump, status_word(speed))


def status_word(speed: float) -> str:
    """Write a pump's speed as a status line or a control states it."""
    return {0.0: "CLOSED", 1.0: "OPEN"}.get(speed, f"{speed:.10g}")


def duplicate(inp: Inp, pump: str, wanted: str | None = None) -> str:
    """Add a pump between the same nodes, with the same curve and prices, and return its ID."""
    name = inp.new_id(wanted or pump, *LINK_SECTIONS)
    inp.define("PUMPS", [inp.row("PUMPS", pump).with_tokens(0, 1, name)])
    inp.rewrite({x: [x.text, x.with_tokens(1, 2, name)] for x in energy_lines(inp, [pump])})
    return name


def energy_lines(inp: Inp, pumps: Collection[str]) -> list[InpLine]:
    """Find the lines of [ENERGY] that name these pumps."""
    return [x for x in inp.rows("ENERGY") if x.has(0, "PUMP") and x.tokens[1] in pumps]


def remove(
    inp: Inp, network: Network, pumps: Collection[str], standby: Collection[str] = ()
) -> None:
    """Take out pumps that nothing switches any more.

    One stays, closed, if it is a standby, a rule still tests it, or it is some node's only tie
    to the network.
    """
    if not pumps:
        return
    graph: nx.MultiGraph[int] = nx.MultiGraph()
    for name, (start, end) in zip(network.link_ids, network.link_ends.tolist(), strict=True):
        graph.add_edge(start, end, key=name)
    gone = []
    for pump in pumps:
        graph.remove_edge(*network.ends(pump), key=pump)
        tested = any(rule.tests([pump]) for rule in controls.rules(inp))
        if not tested and pump not in standby and nx.has_path(graph, *network.ends(pump)):
            gone.append(pump)
        else:
            graph.add_edge(*network.ends(pump), key=pump)
            set_keywords(inp, pump, SPEED_KEYS, [])
            set_initial_speed(inp, pump, 0.0)
    lines = [x for x in inp.rows("PUMPS", "VERTICES") if x.tokens[0] in gone]
    lines += [x for x in inp.rows("TAGS") if x.has(0, "LINK") and set(x.tokens[1:2]) & set(gone)]
    inp.retire(lines + energy_lines(inp, gone) + controls.statuses(inp, gone))
    for line in inp.rows("REPORT"):
        if line.has(0, "LINK") and set(line.tokens[1:]) & set(gone):
            kept = [word(name) for name in line.tokens[1:] if name not in gone]
            inp.rewrite({line: [line.with_tokens(1, None, " ".join(kept))] if kept else []})
