"""Tell which part of a trial's cost, and of its faults, belongs to one group of stations."""

import math
from dataclasses import dataclass

from retrofit.search.operation.judge import OperationTrial
from retrofit.search.optimiser.results import Violation

_OF_PUMPS = ("max_starts", "no_flow")  # the rules that a pump breaks; the others name a node
_LEAST_VOLUME = 0.1  # of what the group pumped before: with less, it has left its work undone


@dataclass(frozen=True, eq=False)
class StationGroup:
    """Stations that one tank's levels switch, which must therefore change together."""

    stations: tuple[str, ...]
    pumps: frozenset[str]
    nodes: frozenset[str]  # the tanks and junctions that they reach through no other pump

    def violations(self, trial: OperationTrial) -> list[Violation]:
        """Return the violations of the group's own pumps and nodes.

        A group that pumps nothing also answers for any lack of supply.
        """
        own, is_idle = (
            dict.fromkeys(_OF_PUMPS, self.pumps),
            trial.idle_stations.issuperset(self.stations),
        )
        return [
            x
            for x in trial.violations
            if x.where in own.get(x.limit, self.nodes) or (is_idle and x.limit == "supply")
        ]

    def cost(self, trial: OperationTrial) -> float:
        """Return the group's cost for a year."""
        return sum(trial.by_station[x].cost for x in self.stations if x in trial.by_station)

    def cost_per_m3(self, trial: OperationTrial, before: OperationTrial) -> float:
        """Return the group's cost for each m³, which does not reward leaving work to others."""
        volume, usual = self._volume_m3(trial), self._volume_m3(before)
        return self.cost(trial) / volume if volume > _LEAST_VOLUME * usual else math.inf

    def _volume_m3(self, trial: OperationTrial) -> float:
        return sum(trial.by_station[x].volume_m3 for x in self.stations if x in trial.by_station)
