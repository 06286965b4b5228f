"""Write a model's flows and pressures in other units."""

from collections.abc import Iterator

from retrofit.network.inp import controls
from retrofit.network.inp.patterns import curves_by_use
from retrofit.network.inp.text import NUMBER, Inp, InpLine, number
from retrofit.network.model.network import Network
from retrofit.network.toolkit.codes import LinkKind, NodeKind

_HOLD_PRESSURE = (LinkKind.PRV, LinkKind.PSV, LinkKind.PBV)


def rescale(inp: Inp, network: Network, flow: float, pressure: float) -> None:
    """Multiply every flow and pressure by its factor.

    The caller changes the lines that name units.
    """
    texts: dict[InpLine, str] = {}
    for line, at, factor in dict.fromkeys(_tokens_to_scale(inp, network, flow, pressure)):
        if factor != 1 and at < len(line.tokens) and NUMBER.match(token := line.tokens[at]):
            so_far = InpLine(texts.get(line, line.text), "", "")
            texts[line] = so_far.with_tokens(at, at + 1, f"{number(token) * factor:.12g}")
    inp.rewrite({line: [text] for line, text in texts.items()})


def _tokens_to_scale(
    inp: Inp, network: Network, flow: float, pressure: float
) -> Iterator[tuple[InpLine, int, float]]:
    """Yield each line that has a flow or a pressure, with that token's position and factor."""

    def setting(link: str) -> float:
        kind = network.link_kinds[network.links[link]]
        return flow if kind == LinkKind.FCV else pressure if kind in _HOLD_PRESSURE else 1.0

    yield from ((x, 2, flow) for x in inp.rows("JUNCTIONS"))
    yield from ((x, 1, flow) for x in inp.rows("DEMANDS", "EMITTERS"))
    yield from ((x, 5, setting(x.tokens[0])) for x in inp.rows("VALVES"))
    yield from ((x, 1, setting(x.tokens[0])) for x in controls.statuses(inp, network.links))
    for use, _, points in curves_by_use(inp):
        yield from ((x, 1, flow) for x in points if use in ("head", "efficiency", "loss"))
    for line in inp.rows("OPTIONS"):
        yield line, 1, flow if line.has(0, "FLOWCHANGE") else 1.0
        yield line, 2, pressure if line.has(0, "MINI", "REQ") else 1.0
    for line in inp.rows("CONTROLS"):
        yield line, 2, setting(controls.link_of(line))
        key = controls.trigger(line)
        if key and network.node_kinds[network.nodes[key[0]]] == NodeKind.JUNCTION:
            yield line, 7, pressure
    for rule in controls.rules(inp):
        yield from ((x, 5, setting(controls.link_of(x))) for x in rule.actions)
        for line in rule.premises:
            at = 2 if line.has(1, "SYSTEM") else 3
            if line.has(at, "SETTING"):
                yield line, 5, setting(line.tokens[2])
            elif line.has(at, "DEMAND", "FLOW", "PRESSURE"):
                yield line, len(line.tokens) - 1, pressure if line.has(at, "PRESSURE") else flow
