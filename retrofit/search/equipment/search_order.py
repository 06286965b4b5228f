"""Choose the order in which equipment is tried, so that a search cut short has a good answer.

1. Try each pump and count with a likely motor, those nearest today's duty first.
2. Climb: try the neighbours of the best candidates, which differ in one choice, until none is new.
3. With several stations, have HiGHS pick the best combinations within the budget, as if each
   station's gain were independent. Simulate those, and climb from them.
4. Try everything else, while the search's budget lasts.
"""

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
_FIRST = 256  # likely candidates that are tried before the first climb
_CLIMBERS = 8  # candidates of each station that are climbed from
_PORTFOLIOS = 12  # combinations that HiGHS picks at a time
_DRAWN = 200  # random combinations, if no station alone is feasible


def spread(values: Sequence[T], count: int = 3) -> list[T]:
    """Return up to `count` of the values, evenly spread from the first to the last."""
    return [values[i] for i in dict.fromkeys(np.linspace(0, len(values) - 1, count).astype(int))]


def likely_options(choices: StationChoices) -> list[StationOption]:
    """Return each pump and count, nearest today's duty first, at a few trims and settings."""
    pumps, counts, standby, trims, _, drives, settings = choices.axes()
    kinds = sorted(itertools.product(pumps, counts), key=lambda x: choices.distance(*x))
    found = []
    for trim, setting, (pump, count) in itertools.product(spread(trims), spread(settings), kinds):
        for spare, drive in itertools.product(standby, drives):
            x = StationOption(pump, count, spare, trim, None, drive, setting)
            found.append(choices.normalise(x._replace(motor=choices.likely_motor(pump, trim))))
    return list(dict.fromkeys(filter(None, found)))


def _changes_only(candidate: Candidate, place: int) -> bool:
    return bool(candidate[place]) and sum(map(bool, candidate)) == 1


class EquipmentSearch:
    """Proposes candidates to a history, which runs and ranks them."""

    def __init__(self, history: CandidateHistory, seed: int) -> None:
        self._history = history
        self._stations = history.builder.stations
        self._draws = random.Random(seed)
        self.nothing: Candidate = (None,) * len(self._stations)

    def with_options(
        self, place: int, options: Iterable[StationOption | None], others: Candidate | None = None
    ) -> Iterator[Candidate]:
        """Yield candidates with these options at one station, and `others` or none elsewhere."""
        others = others or self.nothing
        return ((*others[:place], x, *others[place + 1 :]) for x in options)

    def run(self) -> bool:
        """Search, and return whether every candidate was tried."""
        history, places = self._history, range(len(self._stations))
        guesses = [likely_options(x) for x in self._stations]
        in_turn = itertools.zip_longest(*(self.with_options(i, guesses[i]) for i in places))
        first = [self.nothing, *(x for each in in_turn for x in each if x)]
        done = _FIRST
        while done < len(first):
            # In a large catalogue, the best so far are bettered before all have had a turn.
            history.evaluate(first[:done], _FIRST)
            self._climb()
            done *= 4
        history.evaluate(first, _FIRST)
        if len(places) > 1 and not history.ranked():
            # Perhaps no station can mend the network by itself.
            urns = [[None, *x, *x] for x in guesses]
            history.evaluate(tuple(map(self._draws.choice, urns)) for _ in range(_DRAWN))
        self._climb()
        every = []
        for i, choices in enumerate(self._stations):
            history.evaluate(
                self.with_options(
                    i, choices.options([self._pumps_by_promise(i), *choices.axes()[1:]])
                )
            )
            every.append([None, *(x[i] for x in history.records if _changes_only(x, i))])
        if len(places) == 1:
            return True
        self._climb()
        if math.prod(map(len, every)) > _MOST_TOGETHER:
            return False
        history.evaluate(itertools.product(*every))
        return True

    def best_alone(self, place: int) -> list[Candidate]:
        """Return the feasible candidates that change only this station, best first."""
        return [x for x in self._history.ranked() if _changes_only(x, place)]

    def _pumps_by_promise(self, place: int) -> list[str | None]:
        choices = self._stations[place]
        good = [option.pump for x in self.best_alone(place) if (option := x[place])]
        distance = {x: min(choices.distance(x, n) for n in choices.counts) for x in choices.pumps}
        return list(dict.fromkeys((*good, *sorted(distance, key=distance.__getitem__))))

    def _climb(self) -> None:
        """Try the neighbours of the best candidates, until none of them is new."""
        history, places = self._history, range(len(self._stations))
        for place in places:
            while history.evaluate(
                self._neighbours(history.shortlist(self.best_alone(place), _CLIMBERS))
            ):
                pass
        if len(places) > 1:
            while history.evaluate([*self._portfolios(), *self._neighbours(history.ranked()[:2])]):
                pass
            # The table of stations needs each part of the best by itself.
            for best in history.ranked()[:1]:
                history.evaluate(x for i in places for x in self.with_options(i, [best[i]]))

    def _neighbours(self, candidates: list[Candidate]) -> Iterator[Candidate]:
        """Yield the candidates that differ from these in one choice, or in trim and motor."""
        for candidate, place in itertools.product(candidates, range(len(self._stations))):
            if (option := candidate[place]) is None:
                continue
            choices = self._stations[place]
            for free in (["units"], ["standby"], ["setting"], ["drive"], ["trim", "motor"]):
                fields = zip(option._fields, option, choices.axes(), strict=True)
                axes = [axis if name in free else [value] for name, value, axis in fields]
                yield from self.with_options(place, [None, *choices.options(axes)], candidate)

    def _portfolios(self) -> Iterator[Candidate]:
        """Yield the best combinations within the budget, if the stations' gains add up."""
        history, lp = self._history, MixedIntegerProgramme()
        idle = history.records.get(self.nothing)
        base_price = history.builder.investment(self.nothing)
        base_loss = idle.loss if idle and math.isfinite(idle.loss) else history.idle_loss
        picks, prices = dict[int, tuple[int, StationOption | None]](), {}
        for place in range(len(self._stations)):
            variables, cheapest = [], math.inf
            for x in self.best_alone(place):
                if (record := history.records[x]).investment < cheapest:
                    cheapest = record.investment
                    variables.append(pick := lp.add(record.loss - base_loss, 0, 1, whole=True))
                    picks[pick], prices[pick] = (place, x[place]), cheapest - base_price
            lp.require(dict.fromkeys(variables, 1.0), 0, 1)
        lp.require(prices, -np.inf, history.budget - base_price)
        for _ in range(_PORTFOLIOS if picks else 0):
            if (solution := lp.solve(math.inf)) is None:
                return
            chosen = dict(picks[x] for x in picks if solution[x] > 0.5)
            yield tuple(map(chosen.get, range(len(self._stations))))
            # Rule this combination out, so that the next solution is the next best.
            same = {x: 1.0 if solution[x] > 0.5 else -1.0 for x in picks}
            lp.require(same, -np.inf, len(chosen) - 1)
