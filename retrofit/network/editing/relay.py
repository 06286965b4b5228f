"""Put stand-in pumps between a station's units and the controls that switch them.

The model's controls, rules and patterns go on to switch the stand-ins, which lie between two
reservoirs of their own. The simulation reads the stand-ins, and runs the real units itself.
"""

from retrofit.control.plan import Hours, Relay
from retrofit.network.editing import pump_lines
from retrofit.network.editing.pump_lines import SPEED_KEYS
from retrofit.network.inp import controls
from retrofit.network.inp.text import LINK_SECTIONS, NODE_SECTIONS, Inp, keywords
from retrofit.network.model.network import STAND_IN, Network

_STAND_IN_M3S = 1e-5  # too little to sway EPANET's test of convergence


def add_relay(
    inp: Inp, network: Network, units: tuple[str, ...], surplus: tuple[str, ...], stops: Hours
) -> Relay:
    """Add a stand-in for each unit, and point the model's controls at it.

    `surplus` pumps do not run, but their controls still call for a unit.
    """
    low = inp.new_id(f"{STAND_IN}low", *NODE_SECTIONS)
    high = inp.new_id(f"{STAND_IN}high", *NODE_SECTIONS)
    point = (_STAND_IN_M3S / network.m3s_per_unit, 100.0)
    curve = pump_lines.add_curve(inp, STAND_IN, "stand-in", (point,))
    lines, taken = ["[RESERVOIRS]", f"{low} 0", f"{high} 1", "[PUMPS]"], list[str]()

    def stand_in(*speeds: str) -> str:
        taken.append(inp.new_id(STAND_IN, *LINK_SECTIONS, taken=taken))
        lines.append(" ".join((taken[-1], low, high, "HEAD", curve, *speeds)))
        return taken[-1]

    callers = {
        pump: stand_in(*keywords(inp.row("PUMPS", pump), SPEED_KEYS)) for pump in (*units, *surplus)
    }
    changes = {
        line: [controls.with_link(line, callers[controls.link_of(line)])]
        for line in controls.commands(inp, callers)
    }
    echoes: dict[str, str] = {}
    for rule in controls.rules(inp):
        for line in rule.tests(callers):
            link = controls.link_of(line)
            target = callers[link]
            if line.has(3, "FLOW"):
                target = link if link in units else units[-1]
            elif stops and not any(controls.link_of(action) in callers for action in rule.actions):
                # What follows this pump must see it stop.
                echoes[target] = echoes.get(target) or stand_in()
                target = echoes[target]
            changes[line] = [controls.with_link(line, target)]
    inp.rewrite(changes)
    inp.insert(next(i for i, x in enumerate(inp.lines) if x.section in LINK_SECTIONS), lines)
    for pump, caller in callers.items():
        pump_lines.set_initial_speed(inp, caller, pump_lines.initial_speed(inp, network, pump))
    for unit in units:
        pump_lines.set_keywords(inp, unit, SPEED_KEYS, [])
    return Relay(tuple(callers.values()), units, stops=stops, echoes=tuple(echoes.items()))
