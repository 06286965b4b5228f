"""The order in which equipment is tried: likely choices, those near the best, then the rest."""

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from retrofit.search.equipment.candidates import Candidate
from retrofit.search.equipment.choices import StationChoices, StationOption
from retrofit.search.equipment.history import CandidateHistory
from retrofit.search.optimiser.milp import MixedIntegerProgramme

T = TypeVar("T")

_MOST_TOGETHER = 200_000  # combinations of stations, beyond which not all are tried
_FIRST = 256
_CLIMBERS, _PORTFOLIOS, _DRAWN = 8, 12, 200


def spread(values: Sequence[T], count: int = 3) -> list[T]:
    return [values[i] for i in dict.fromkeys(np.linspace(0, len(values) - 1, count).astype(int))]


def likely(choices: StationChoices) -> list[StationOption]:
    """Each pump and count, those nearest today's duty first; then a few trims and settings."""
    pumps, counts, standby, trims, _, drives, settings = choices.axes()
    kinds = sorted(itertools.product(pumps, counts), key=lambda x: choices.distance(*x))
    found = []
    for trim, setting, (pump, count) in itertools.product(spread(trims), spread(settings), kinds):
        for spare, drive in itertools.product(standby, drives):
            x = StationOption(pump, count, spare, trim, None, drive, setting)
            found.append(choices.settled(x._replace(motor=choices.likely_motor(pump, trim))))
    return list(dict.fromkeys(filter(None, found)))


class EquipmentSearch:
    def __init__(self, ledger: CandidateHistory, seed: int) -> None:
        self._ledger = ledger
        self._stations = ledger.offer.stations
        self._draws = random.Random(seed)
        self.nothing: Candidate = (None,) * len(self._stations)

    def alone(
        self, place: int, options: Iterable[StationOption | None], others: Candidate | None = None
    ) -> Iterator[Candidate]:
        others = others or self.nothing
        return ((*others[:place], x, *others[place + 1 :]) for x in options)

    def run(self) -> bool:
        """True if every candidate was tried."""
        ledger, places = self._ledger, range(len(self._stations))
        guesses = [likely(x) for x in self._stations]
        in_turn = itertools.zip_longest(*(self.alone(i, guesses[i]) for i in places))
        first = [self.nothing, *(x for each in in_turn for x in each if x)]
        done = _FIRST
        while done < len(first):
            # In a large catalogue, the best so far are bettered before all have had a turn.
            ledger.tried(first[:done], _FIRST)
            self._improve()
            done *= 4
        ledger.tried(first, _FIRST)
        if len(places) > 1 and not ledger.ranked():
            # Perhaps no station can mend the network by itself.
            ledger.tried(
                tuple(self._draws.choice([None, *x, *x]) for x in guesses) for _ in range(_DRAWN)
            )
        self._improve()
        every = []
        for i, choices in enumerate(self._stations):
            ledger.tried(self.alone(i, choices.options([self._by_promise(i), *choices.axes()[1:]])))
            every.append(
                [None, *(x[i] for x in ledger.standings if x[i] and sum(map(bool, x)) == 1)]
            )
        if len(places) == 1:
            return True
        self._improve()
        if math.prod(map(len, every)) > _MOST_TOGETHER:
            return False
        ledger.tried(itertools.product(*every))
        return True

    def singles(self, place: int) -> list[Candidate]:
        return [x for x in self._ledger.ranked() if x[place] and sum(map(bool, x)) == 1]

    def _by_promise(self, place: int) -> list[str | None]:
        choices = self._stations[place]
        good = [option.pump for x in self.singles(place) if (option := x[place])]
        rest = sorted(
            choices.pumps, key=lambda x: min(choices.distance(x, n) for n in choices.counts)
        )
        return list(dict.fromkeys((*good, *rest)))

    def _improve(self) -> None:
        ledger, several = self._ledger, len(self._stations) > 1
        for place in range(len(self._stations)):
            while ledger.tried(
                [y for x in ledger.shortlist(self.singles(place), _CLIMBERS) for y in self._near(x)]
            ):
                pass
        while several and ledger.tried(
            [*self._portfolios(), *(y for x in ledger.ranked()[:2] for y in self._near(x))]
        ):
            pass
        # The table of stations needs each part of the best by itself.
        for best in ledger.ranked()[: several * 1]:
            ledger.tried(x for i, option in enumerate(best) for x in self.alone(i, [option]))

    def _near(self, candidate: Candidate) -> Iterator[Candidate]:
        """With one choice changed, or the trim and the motor together."""
        for place, (choices, x) in enumerate(zip(self._stations, candidate, strict=True)):
            for free in ("units", "standby", "setting", "drive", "trim motor") if x else ():
                axes = [
                    axis if name in free else [own or 0 if name == "setting" else own]
                    for name, own, axis in zip(
                        StationOption._fields, x or (), choices.axes(), strict=True
                    )
                ]
                yield from self.alone(place, [None, *choices.options(axes)], candidate)

    def _portfolios(self) -> Iterator[Candidate]:
        """The best few within the budget, if each station's gain alone adds to the others'."""
        ledger, lp = self._ledger, MixedIntegerProgramme()
        idle = ledger.standings.get(self.nothing)
        usual = (
            ledger.offer.investment(self.nothing),
            idle.loss if idle and math.isfinite(idle.loss) else ledger.idle_loss,
        )
        picks, prices = dict[int, tuple[int, StationOption | None]](), {}
        for place in range(len(self._stations)):
            own, cheapest = [], math.inf
            for x in self.singles(place):
                if (standing := ledger.standings[x]).investment < cheapest:
                    cheapest = standing.investment
                    own.append(pick := lp.add(standing.loss - usual[1], 0, 1, whole=True))
                    picks[pick], prices[pick] = (place, x[place]), cheapest - usual[0]
            lp.require(dict.fromkeys(own, 1.0), 0, 1)
        lp.require(prices, -np.inf, ledger.budget - usual[0])
        for _ in range(_PORTFOLIOS * bool(picks)):
            if (solution := lp.solved(math.inf)) is None:
                return
            chosen = dict(picks[x] for x in picks if solution[x] > 0.5)
            yield tuple(map(chosen.get, range(len(self._stations))))
            lp.require(
                {x: 1.0 if solution[x] > 0.5 else -1.0 for x in picks}, -np.inf, len(chosen) - 1
            )
