"""Find the tank and the levels that switch each of a station's pumps today."""

from collections.abc import Sequence

import numpy as np

from retrofit.network.inp import controls
from retrofit.network.inp.text import number
from retrofit.network.simulation.record import Simulation
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema.study import StationSpec

TankLevels = tuple[str, float, float]  # a tank, and a start and a stop level in m

_NARROW, _LAST_START = 0.15, 0.25  # of a tank's range


def stated_levels(
    lookup: ModelLookup, spec: StationSpec, rank: int, pump: str
) -> TankLevels | None:
    """Return the levels that the study or the model's simple controls give a pump, if any do."""
    if guard := (spec.guards or {}).get(pump):
        return guard.tank, guard.low.start, guard.high.stop
    if triggers := spec.triggers:
        start, stop = (x[min(rank, len(x) - 1)] for x in (triggers.start, triggers.stop))
        return triggers.tank, start, stop
    found, network = {}, lookup.network
    for line in (lines := controls.commands(lookup.inp, [pump])):
        if (trigger := controls.trigger(line)) and trigger[1] != controls.closes(line):
            found[trigger[1]] = trigger[0], number(trigger[2]) * network.m_per_unit
    if len(lines) != 2 or len(found) != 2 or found[True][0] != found[False][0]:
        return None
    (tank, start), (_, stop) = found[True], found[False]
    return (tank, start, stop) if tank in network.tank_ids else None


def seen_levels(
    run: Simulation, limits: tuple[float, float], tank: str, pumps: Sequence[str]
) -> dict[str, TankLevels]:
    """Give levels to pumps that rules or the clock switch, from how the tank moves in a run.

    The pump that runs longest leads, and the others start lower in turn. Pumps that run equally
    long, as those in series do, keep together.
    """
    bottom, top = limits
    seen, narrow = run.node_pressures.get(tank, np.array(limits)), _NARROW * (top - bottom)
    stop = float(np.clip(seen.max(), top - 2 * narrow, top - narrow / 3))
    lead = float(np.clip(np.median(seen), bottom + 3 * narrow, stop - narrow))
    ran_s = (run.seconds(run.duties[x].running) if x in run.duties else 0.0 for x in pumps)
    # Those that never run come last, in the station's order.
    running_s = {x: y or -i for i, (x, y) in enumerate(zip(pumps, ran_s, strict=True))}
    longest_first = sorted(set(running_s.values()), reverse=True)
    last = float(np.clip(seen.min(), bottom + _LAST_START * (top - bottom), lead - narrow))
    starts = np.linspace(lead, last, len(longest_first)).tolist()
    levels = {x: (tank, starts[longest_first.index(y)], stop) for x, y in running_s.items()}
    never_stop = (x for x, y in running_s.items() if y >= run.length_s.sum())
    return levels | dict.fromkeys(never_stop, (tank, top - narrow, top - narrow / 3))
