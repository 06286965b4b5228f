"""A controlled station's pumps as the network has them, and the lineups that they can form."""

import math
from collections.abc import Hashable
from itertools import product

from retrofit.control.lineup import BankUnit, Lineup, PumpBank
from retrofit.control.plan import SetpointControl
from retrofit.control.staging import MOST_LINEUPS, count_lineups, distinct_lineups
from retrofit.core.errors import RetrofitError
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.head_curve import is_segmented
from retrofit.network.model.network import Network
from retrofit.network.model.topology import PumpLayout, branch

# With more choices than this, like pumps count as alike whatever their pipework.
_FEW = 31


def make_bank(
    network: Network, layout: PumpLayout, hold: SetpointControl
) -> tuple[PumpBank, list[Lineup]]:
    """Describe a station's pumps, and list the lineups that they can form, fewest pumps first."""
    stages = layout.stages(hold.pumps) or [hold.pumps]
    units = []
    for name, pump_set in zip(hold.pumps, hold.pump_sets, strict=True):
        pump, stage = network.pumps[name], next(i for i, x in enumerate(stages) if name in x)
        units.append(BankUnit(pump_set, pump.table, stage, known_flows(pump.head_curve)))
    choices = [_choices(network, hold, group) for group in stages]
    for group, among in zip(stages, choices, strict=True):
        if len(stages) > 1 and layout.has_bypass(group[0]):
            among.append(())
    lineups = {tuple(sorted(i for part in parts for i in part)) for parts in product(*choices)}
    if hold.staging.rule == "lead-lag":
        lineups = {x for x in lineups if x == tuple(range(len(x)))}
    bank = PumpBank(units, hold.min_speed, hold.max_speed, network.specific_gravity)
    return bank, sorted(lineups - {()}, key=lambda lineup: (len(lineup), lineup))


def known_flows(points: Points) -> tuple[float, float]:
    """Return the flows between which a head curve is given. A power law has no ends."""
    return (points[0][0], points[-1][0]) if is_segmented(points) else (0.0, math.inf)


def _choices(network: Network, hold: SetpointControl, stage: tuple[str, ...]) -> list[Lineup]:
    """List the distinct choices of pumps within one stage."""
    places = [hold.pumps.index(name) for name in stage]
    kinds: list[Hashable] = [None] * len(stage)
    if hold.staging.rule == "least-power":
        pumps = [network.pumps[name] for name in stage]
        kinds = [
            (x.head_curve, x.constant_kw, hold.pump_sets[i])
            for x, i in zip(pumps, places, strict=True)
        ]
        piped = [(x, _pipework(network, name)) for x, name in zip(kinds, stage, strict=True)]
        if count_lineups(piped) <= _FEW:
            kinds = list(piped)
    if count_lineups(kinds) > MOST_LINEUPS:
        raise RetrofitError(
            f"Station {hold.station} has {count_lineups(kinds):,} ways to combine its unlike "
            'pumps, too many to try at every step. Use staging = "lead-lag", or name standby pumps.'
        )
    return [tuple(places[i] for i in lineup) for lineup in distinct_lineups(kinds)]


def _pipework(network: Network, pump: str) -> Hashable:
    """Return a key that is equal for pumps with like suction and branch pipes."""
    links, (inlet, _) = network.cached(branch, pump)
    sizes = (
        network.link_lengths[links],
        network.link_diameters[links],
        network.link_settings[links],
    )
    return inlet if inlet in network.reservoirs else None, *(x.tobytes() for x in sizes)
