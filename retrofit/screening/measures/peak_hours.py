"""The free measure that keeps a station out of the dear hours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from retrofit.billing.calendar import hours_text
from retrofit.control.plan import Hours
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.screening.measures.supply import Contract, OtherTariff
from retrofit.screening.measures.tank_levels import TankMeasure
from retrofit.screening.proposal import Proposal, together
from retrofit.screening.site import StationSite
from retrofit.screening.sizing.ranges import with_efficiency_doubts
from retrofit.search.guards.moves import RuleOfThumb, cheap_slots, guessed_plan
from retrofit.search.guards.plans import GuardedPump, station_keys
from retrofit.search.operation.trigger_levels import dear_periods
from retrofit.search.optimiser.setpoint_profile import time_text
from retrofit.search.space.problem import Tables
from retrofit.study.results.case_result import CaseResult

_LEVELS = RuleOfThumb(lead_raised=1.0, lag_raised=1.0, lowered=1.0, band=0.15)
_RESERVE, _CHANCE = 0.3, 0.05  # of a tank's range: what is left in it, and a margin on that
_REPLACED = {"triggers": "none", "always_on": False}  # by a schedule
_MOST_TARIFFS = 3


class PeakHours(TankMeasure):
    """Keep the pumps off while power is dear, on the contract and tariff that then suit best."""

    kind = "peak_hours"

    def applies(self) -> bool:
        return super().applies() and any(self._dear_hours(x) for x, _ in self._supplies())

    def proposals(self) -> list[Proposal]:
        each = (self._with_supply(*x) for x in self._supplies())
        return max(filter(None, each), key=lambda x: self.site.saving(x[0]) or 0.0, default=[])

    def notes_on(self, result: CaseResult) -> Iterator[str]:
        yield from super().notes_on(result)
        yield from Contract(self.site).notes_on(result)

    def _supplies(self) -> Iterator[tuple[str | None, Proposal | None]]:
        """Yield each tariff to try, None for today's, and the change of supply that it takes."""
        contract = Contract(self.site)
        yield None, next(contract.proposals()) if contract.applies() else None
        yield from list(OtherTariff(self.site).moves().items())[:_MOST_TARIFFS]

    def _dear_hours(self, tariff: str | None) -> tuple[Hours, ...]:
        """Return the hours of each of the station's prices but the lowest, the dearest last."""
        site = self.site
        return dear_periods(site.first_period, site.trials.slot_prices(tariff), site.name)

    def _with_supply(self, tariff: str | None, supply: Proposal | None) -> list[Proposal]:
        """Give each way of avoiding one tariff's dear hours, best first."""
        if not (bands := self._dear_hours(tariff)):
            return []
        # Each way is tried for the dearest hours, and for all but the cheapest.
        choices = dict.fromkeys(map(_joined_spans, (bands[-1:], bands)))
        site, found = self.site, []
        for way in zip(*map(self._ways, choices), strict=True):
            found += site.best_first(self.few_starts([_and(x, supply) for x in way]))[:1]
        # What the change of supply saves by itself is another measure's.
        alone = site.saving(supply) if supply else None
        least = (alone or 0.0) + site.least_saving / 2
        gaining = (x for x in found if (y := site.saving(x)) is None or y > least)
        # Its point is to draw on the tank, so it takes the range of a size and not the verdict.
        return [_with_range(site, x) for x in site.best_first(gaining)]

    def _ways(self, dear: Hours) -> Iterator[Proposal]:
        site, tank, when = self.site, self.tank, hours_text(dear)
        stop = {"stop_hours": _spans(_joined_spans([dear, site.spec.stop_hours]))}
        yield Proposal(say("stop the pumps {hours}", hours=when), site.change(**stop))

        guarded = self._guarded_schedule(dear)
        names = {"tank": tank.name, "hours": when}
        yield Proposal(
            say("fill tank {tank} beforehand, and stop the pumps {hours}", **names),
            site.change(**guarded, **stop),
        )
        yield Proposal(
            say("fill tank {tank} beforehand, and pump {hours} only if it runs low", **names),
            site.change(**guarded),
        )

    def _guarded_schedule(self, dear: Hours) -> Tables:
        """Write the keys that keep the tank full outside the dear hours, and draw on it in them."""
        site, tank = self.site, self.tank
        pumps = []
        for name, levels in zip(tank.pumps, tank.levels, strict=True):
            pump = GuardedPump(name, site.name, tank.name, tank.bottom, tank.top, levels)
            rests = not site.operations[name].duty.running.any()
            reserve = min(levels[0] - _CHANCE * pump.depth, tank.bottom + _RESERVE * pump.depth)
            pumps.append(replace(pump, rests=rests, reserve_level=reserve))
        (cheap,) = cheap_slots([dear], site.spec.stop_hours, step_s=60)
        replaced = {x: y for x, y in _REPLACED.items() if getattr(site.spec, x)}
        return replaced | station_keys(guessed_plan(pumps, cheap, _LEVELS))[site.name]


def _with_range(site: StationSite, proposal: Proposal) -> Proposal:
    trial = site.trial(proposal)
    return with_efficiency_doubts(site, proposal, trial) if trial and trial.bill else proposal


def _and(proposal: Proposal, supply: Proposal | None) -> Proposal:
    return together([proposal, supply]) if supply else proposal


def _spans(hours: Hours) -> list[str]:
    return [f"{time_text(start)}-{time_text(end)}" for start, end in hours]


def _minutes(hours: Hours) -> set[int]:
    """List the minutes of the day that some hours cover. A span may pass midnight."""
    day = int(DAY) // 60
    return {
        minute % day
        for start, end in hours
        for minute in range(start // 60, end // 60 + (day if end <= start else 0))
    }


def _as_hours(minutes: set[int]) -> Hours:
    """Turn minutes of the day into spans, of which none passes midnight."""
    starts = sorted(x for x in minutes if x - 1 not in minutes)
    ends = sorted(x + 1 for x in minutes if x + 1 not in minutes)
    return tuple((60 * start, 60 * end) for start, end in zip(starts, ends, strict=True))


def _joined_spans(each: Sequence[Hours]) -> Hours:
    return _as_hours({minute for hours in each for minute in _minutes(hours)})
