"""Which of a station's pumps to run, and when a change is worth making."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from retrofit.control.lineup import Lineup, LineupPoint, PumpBank
from retrofit.core.arrays import Array, Mask
from retrofit.core.units import HOUR

Rule = Literal["least-power", "lead-lag", "model"]
T = TypeVar("T", float, Array)

MOST_LINEUPS = 255
# A lineup that stopped being the best less than this long ago must clear the deadband to return.
_MEMORY_S = 2 * HOUR
# Shares of the power, which settle near ties: for fewer pumps, staying on the curve, and the lead.
PER_UNIT, _OVERRUN, _PER_PLACE = 5e-4, 3e-3, 3e-5


@dataclass(frozen=True)
class StagingRules:
    """How a station chooses its pumps.

    With "lead-lag", units start in the station's order. With "model", the model's controls choose.
    """

    rule: Rule = "least-power"
    deadband: float = 0.02
    min_run_s: float = 900.0


def count_lineups(kinds: Sequence[Hashable]) -> int:
    """Count the choices that `distinct_lineups` would list."""
    return math.prod(kinds.count(kind) + 1 for kind in set(kinds)) - 1


def distinct_lineups(kinds: Sequence[Hashable]) -> list[Lineup]:
    """List every choice of units, where those of one kind stand in for each other.

    >>> distinct_lineups("aab")
    [(0,), (2,), (0, 1), (0, 2), (0, 1, 2)]
    """
    groups = [[i for i, x in enumerate(kinds) if x == kind] for kind in dict.fromkeys(kinds)]
    parts = ([group[:n] for n in range(len(group) + 1)] for group in groups)
    found = (tuple(sorted(i for part in chosen for i in part)) for chosen in product(*parts))
    return sorted(filter(None, found), key=lambda lineup: (len(lineup), lineup))


def power_cost(kw: T, units: T, overruns: bool | Mask, places: T) -> T:
    """Weight a lineup's power so that near ties go to fewer pumps, and to the lead pumps.

    `places` is the sum of the units' places in the station.
    """
    ties = PER_UNIT * units + _OVERRUN * overruns + _PER_PLACE * places
    return (kw + 1e-6) * (1 + ties)  # type: ignore[return-value]


class StagingController:
    """Chooses among lineups, and remembers enough of the past not to hunt between them."""

    def __init__(self, bank: PumpBank, staging: StagingRules) -> None:
        self._bank, self._staging = bank, staging
        self._running: Lineup = ()
        self._changed_s = -math.inf
        self._best: Lineup = ()
        self._was_best: Lineup = ()
        self._lost_s: dict[Lineup, float] = {}

    def choose(
        self, fits: Sequence[LineupPoint], time_s: float, proven: Mapping[Lineup, int]
    ) -> LineupPoint:
        """Choose the lineup to run.

        `proven` holds what solves have shown: a lineup is short (-1), holds (0) or is over (1).
        """
        fits = [_corrected(fit, proven) for fit in fits]
        delivering = [fit for fit in fits if not fit.stalls]
        holding = [fit for fit in delivering if not fit.surplus]
        if not holding:
            self._best = ()
            enough = [x for x in delivering if x.surplus > 0] or [x for x in fits if x.surplus >= 0]
            return self._nearest(enough or delivering or fits)
        costs = self._costs(holding)
        holding.sort(key=lambda fit: costs[fit.lineup])
        self._best = holding[0].lineup
        if self._running not in costs:
            return holding[0]
        return next(
            fit
            for fit in holding
            if fit.lineup == self._running or self._worth_it(fit, costs, time_s)
        )

    @property
    def runs_best_lineup(self) -> bool:
        """Whether the best lineup runs, so that time alone would change nothing."""
        return self._best == self._running

    def commit(self, lineup: Lineup, time_s: float) -> None:
        """Record the lineup that runs from this time. It is empty if the station is off."""
        if lineup != self._running:
            self._lost_s[self._running] = time_s
            self._running, self._changed_s = lineup, time_s
        if self._best != self._was_best:
            self._lost_s[self._was_best] = time_s
            self._was_best = self._best

    def _nearest(self, fits: Sequence[LineupPoint]) -> LineupPoint:
        """Choose among lineups that all miss. A little more excess is not worth a change."""
        best = min(fits, key=lambda fit: round(abs(fit.surplus), 3))
        allowed = best.surplus + self._staging.deadband * max(best.need.lifts)
        kept = (x for x in fits if x.lineup == self._running and 0 < x.surplus <= allowed)
        return next((fit for fit in kept if len(fit.lineup) <= len(best.lineup)), best)

    def _costs(self, fits: Sequence[LineupPoint]) -> dict[Lineup, float]:
        if len(fits) == 1 or self._staging.rule != "least-power":
            return {fit.lineup: len(fit.lineup) for fit in fits}
        return {
            x.lineup: power_cost(kw, len(x.lineup), x.overruns, sum(x.lineup))
            for x, kw in zip(fits, self._bank.input_kw(fits), strict=True)
        }

    def _worth_it(self, fit: LineupPoint, costs: Mapping[Lineup, float], time_s: float) -> bool:
        """Tell whether to leave a lineup that still holds the setpoint for this one."""
        lineup, need = fit.lineup, fit.need
        saving, deadband = 1 - costs[lineup] / costs[self._running], self._staging.deadband
        if saving < PER_UNIT / 2 or time_s - self._changed_s < self._staging.min_run_s:
            return False
        if time_s - self._lost_s.get(lineup, -math.inf) >= _MEMORY_S:
            return True
        more = need._replace(flows=[x * (1 + deadband) for x in need.flows])
        return saving >= deadband and self._bank.surplus(lineup, more, self._bank.max_speed) >= 0


def _corrected(fit: LineupPoint, proven: Mapping[Lineup, int]) -> LineupPoint:
    side = proven.get(fit.lineup)
    if side is None or side * fit.surplus > 0:
        return fit
    return replace(fit, surplus=side * 1e-3)


def stage_like_units(
    costs: Array, roomy: Mask, on: Mask, start_s: Array, staging: StagingRules
) -> NDArray[np.intp]:
    """Count the like units that a StagingController runs at each step, for many stations at once.

    The axes of `costs` and `roomy` are the number of units, the station and the step, as
    `StagingOptions.costs` gives them.
    """
    most, stations, _ = costs.shape
    each, counts = np.arange(stations), np.arange(1, most + 1)[:, None]
    running, best, chosen = *np.zeros((2, stations), np.intp), np.zeros(on.shape, np.intp)
    changed_s, lost_s = np.full(stations, -np.inf), np.full((most + 1, stations), -np.inf)
    for step, time_s in enumerate(start_s.tolist()):
        cost = costs[..., step]
        present = np.where(running, cost[running - 1, each], np.inf)
        saving = 1 - cost / np.where(present < np.inf, present, np.nan)
        worth_returning = (saving >= staging.deadband) & roomy[..., step]
        allowed = (time_s - lost_s[1:] >= _MEMORY_S) | worth_returning
        allowed &= (saving >= PER_UNIT / 2) & (time_s - changed_s >= staging.min_run_s)
        allowed |= (counts == running) | (present == np.inf)
        now = (np.where(allowed, cost, np.inf).argmin(axis=0) + 1) * on[:, step]
        cheapest = np.where(on[:, step], cost.argmin(axis=0) + 1, best)
        for before, after in ((running, now), (best, cheapest)):
            lost_s[before[before != after], each[before != after]] = time_s
        changed_s[now != running] = time_s
        running, best, chosen[:, step] = now, cheapest, now
    return chosen
