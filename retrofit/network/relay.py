"""Keep the controls of pumps that take turns, when fewer units take their place.

The old controls, rules and patterns go on to switch stand-in pumps between two reservoirs of
their own. The simulation counts the stand-ins that are on, and runs as many units as it has.
"""

from retrofit.network import logic, pump_lines
from retrofit.network.inp import LINK_SECTIONS, NODE_SECTIONS, Inp
from retrofit.network.model import STAND_IN, Network
from retrofit.network.plan import Relay
from retrofit.network.pump_lines import SPEED_KEYS

_STAND_IN_M3S = 1e-5  # too little to sway EPANET's test of convergence


def add_relay(
    inp: Inp, network: Network, units: tuple[str, ...], surplus: tuple[str, ...]
) -> Relay:
    low = inp.new_id(f"{STAND_IN}low", *NODE_SECTIONS)
    high = inp.new_id(f"{STAND_IN}high", *NODE_SECTIONS)
    point = (_STAND_IN_M3S / network.m3s_per_unit, 100.0)
    curve = pump_lines.add_curve(inp, STAND_IN, "stand-in", (point,))
    callers: dict[str, str] = {}
    lines = ["[RESERVOIRS]", f"{low} 0", f"{high} 1", "[PUMPS]"]
    for pump in (*units, *surplus):
        callers[pump] = inp.new_id(STAND_IN, *LINK_SECTIONS, taken=callers.values())
        speeds = " ".join(pump_lines.keywords(inp.row("PUMPS", pump), SPEED_KEYS))
        lines.append(f"{callers[pump]} {low} {high} HEAD {curve} {speeds}")
    inp.insert(next(i for i, x in enumerate(inp.lines) if x.section in LINK_SECTIONS), lines)
    changes = {}
    tests = [line for rule in logic.rules(inp) for line in rule.tests(callers)]
    for line in logic.commands(inp, callers) + tests:
        link = logic.link_of(line)
        if line in tests and line.has(3, "FLOW"):
            changes[line] = [logic.retargeted(line, link if link in units else units[-1])]
        else:
            changes[line] = [logic.retargeted(line, callers[link])]
    inp.rewrite(changes)
    for pump, caller in callers.items():
        pump_lines.set_initial_speed(inp, caller, network.pumps[pump].initial_speed)
    for unit in units:
        pump_lines.set_keywords(inp, unit, SPEED_KEYS, [])
    pump_lines.remove(inp, network, surplus)
    return Relay(tuple(callers.values()), units)
