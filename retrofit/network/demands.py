"""Write into the model's text how much customers draw, and how that depends on pressure."""

from collections.abc import Mapping

from retrofit.network.inp import Inp, comment, word
from retrofit.network.model import Network


def scale_demands(inp: Inp, network: Network, factor: float) -> None:
    """Negative demands are sources, such as wells, so they stay as they are."""
    inp.retire(
        x for x in inp.rows("DEMANDS") if x.has(0, "MULT") and x.tokens[0] not in network.nodes
    )
    inp.set_option("OPTIONS", "DEMAND MULTIPLIER", f"{network.demand_multiplier * factor:.10g}")
    inflows = {network.node_ids[i] for i in network.inflows}
    changes = {}
    for line in inp.rows("JUNCTIONS", "DEMANDS"):
        at = 2 if line.section == "JUNCTIONS" else 1
        if line.tokens[0] in inflows and line.has(at, "-"):
            changes[line] = [
                line.with_tokens(at, at + 1, f"{float(line.tokens[at]) / factor:.10g}")
            ]
    inp.rewrite(changes)


def drive_by_pressure(
    inp: Inp, network: Network, minimum: float, required: float, exponent: float
) -> None:
    """EPANET's pressure-driven demand: none below `minimum`, and all from `required` up, in m."""
    unit = network.m_per_pressure_unit
    # EPANET checks each of the two pressures against the other as it reads them.
    inp.retire(line for line in inp.rows("OPTIONS") if line.has(0, "MINI", "REQ"))
    inp.set_option("OPTIONS", "DEMAND MODEL", "PDA")
    inp.set_option("OPTIONS", "MINIMUM PRESSURE", f"{minimum / unit:.10g}")
    inp.set_option("OPTIONS", "REQUIRED PRESSURE", f"{required / unit:.10g}")
    inp.set_option("OPTIONS", "PRESSURE EXPONENT", f"{exponent:.10g}")


def add_emitters(inp: Inp, network: Network, at_1_m: Mapping[str, float], exponent: float) -> None:
    """`at_1_m` is each junction's leak, in m³/s, at a pressure of 1 m."""
    unit = network.m_per_emitter_unit**exponent / network.m3s_per_unit
    inp.set_option("OPTIONS", "EMITTER EXPONENT", f"{exponent:.10g}")
    lines = (f" {word(node)} {flow * unit:.8g}" for node, flow in at_1_m.items())
    inp.add("EMITTERS", [comment("the study's share of demand, as leaks"), *lines])
