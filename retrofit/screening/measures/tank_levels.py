"""The tank that a station fills, and the free measure that lowers its trigger levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.network.editing.duty_units import is_idle
from retrofit.screening.measures.base import Measure
from retrofit.screening.proposal import Proposal
from retrofit.screening.site import StationSite
from retrofit.screening.sizing.judging import best_that_serve
from retrofit.search.guards.todays_levels import seen_levels, stated_levels
from retrofit.search.space.problem import Tables
from retrofit.study.results.case_result import CaseResult

_MOST_STARTS = 12  # of one pump in a day, unless it has more today

Levels = Sequence[tuple[float, float]]  # each duty pump's start and stop level, in m


@dataclass(frozen=True)
class FilledTank:
    """The tank that a station fills, its range in m, and the levels that switch the pumps today."""

    name: str
    bottom: float
    top: float
    pumps: Sequence[str]  # those on duty
    levels: Levels
    inferred: bool = False  # the levels are those that it moves between, under rules or a clock


class TankMeasure(Measure):
    """What the measures that move pumping in time have in common."""

    free = True

    def applies(self) -> bool:
        # In a snapshot no tank moves.
        return self.site.network.duration_s > 0 and self.site.shared(find_tank) is not None

    @property
    def tank(self) -> FilledTank:
        """The tank that the station fills."""
        tank = self.site.shared(find_tank)
        assert tank
        return tank

    def few_starts(self, candidates: Sequence[Proposal]) -> list[Proposal]:
        """Drop the candidates that start a pump too often in a trial."""
        most = max(self._starts_a_day(self.site.first_period), _MOST_STARTS)
        trials = ((x, self.site.trial(x)) for x in candidates)
        return [x for x, y in trials if not y or self._starts_a_day(y) <= most]

    def notes_on(self, result: CaseResult) -> Iterator[str]:
        network, today = self.site.network, self.site.today
        assert result.delivery and today.delivery  # noqa: PT018
        place = network.tanks.tolist().index(network.nodes[self.tank.name])
        if self.tank.inferred and result.case.stations[self.site.name].setup.switching:
            yield say("The tank's levels take the place of the model's own switching of the pumps.")
        yield say(
            "Tank {tank} is lowest at {level:.2f head}, against {today:.2f head} today. Check that "
            "what it holds still covers fires and outages.",
            tank=self.tank.name,
            level=result.delivery.lowest_level[place],
            today=today.delivery.lowest_level[place],
        )

    def _starts_a_day(self, result: CaseResult) -> float:
        duties = (result.operations[x].duty for x in result.units.get(self.site.name, ()))
        return max((x.starts * DAY / x.length_s.sum() for x in duties), default=0.0)


class LowerTriggers(TankMeasure):
    """Stop the pumps lower, so that they lift less high. They start where they do today."""

    kind = "trigger_levels"

    def proposals(self) -> list[Proposal]:
        tank, candidates = self.tank, []
        for share in (0.3, 0.6):  # of today's band
            levels = [(start, start + share * (stop - start)) for start, stop in tank.levels]
            description = say(
                "start at {start:.2f head} in tank {tank}, and stop at {stop:.2f head}",
                tank=tank.name,
                start=max(levels)[0],
                stop=max(levels)[1],
            )
            triggers = {"tank": tank.name, **_written_levels(levels)}
            candidates.append(Proposal(description, self.site.change(triggers=triggers)))
        return best_that_serve(self.site, self.few_starts(candidates))


def find_tank(site: StationSite) -> FilledTank | None:
    """Find the tank that a station fills, with the levels that switch it or that it moves in."""
    network, lookup = site.network, site.trials.source.lookup
    units = [x for x in site.today.units[site.name] if x not in site.spec.standby]
    duty = [x for x in units if site.spec.count or not is_idle(lookup.inp, network, x)]
    speeds = np.concatenate([x.duty.speed for x in site.operations.values()])
    if not (site.spec.speed or site.spec.control or np.isin(speeds.round(3), (0, 1)).all()):
        return None  # The model sets their speed, which new levels would drop.
    if not (duty and site.today.run):
        return None
    stated = {x: stated_levels(lookup, site.spec, rank, x) for rank, x in enumerate(duty)}
    levels = {x: y for x, y in stated.items() if y}
    if inferred := len(levels) < len(duty) or len({x[0] for x in levels.values()}) > 1:
        name = lookup.layout.nearest_store(network.ends(site.links[0])[1])
        if name is None or name not in network.tank_ids:
            return None
        levels = seen_levels(site.today.run, lookup.tank_limits(name, ()), name, duty)
    bottom, top = lookup.tank_limits(name := levels[duty[0]][0], ())
    pairs = [(max(levels[x][1], bottom), min(levels[x][2], top)) for x in duty]
    return FilledTank(name, bottom, top, duty, pairs, inferred) if top > bottom else None


def _written_levels(levels: Levels) -> Tables:
    """Write levels to the centimetre, rounded inwards so that they stay within the tank."""
    starts = [np.ceil(100 * start - 1e-6) / 100 for start, _ in levels]
    stops = [np.floor(100 * stop + 1e-6) / 100 for _, stop in levels]
    return {"start": [f"{x:.2f} m" for x in starts], "stop": [f"{x:.2f} m" for x in stops]}
