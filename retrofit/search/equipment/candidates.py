"""From a candidate for the equipment to its scenario, its price and its name."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from retrofit.core.phrases import joined, say
from retrofit.search.equipment.candidate_runner import REGION, Settings, settings_of
from retrofit.search.equipment.choices import StationChoices, StationOption
from retrofit.search.equipment.options import NONE
from retrofit.search.equipment.pricing import Pricing
from retrofit.search.optimiser.problem import SearchProblem, Tables
from retrofit.search.optimiser.results import Violation, with_demand

Candidate = tuple[StationOption | None, ...]  # by station; None leaves it as it is


class CandidateBuilder:
    def __init__(self, problem: SearchProblem, stations: Sequence[StationChoices]) -> None:
        self.problem, self.stations = problem, stations
        self.pricings = [Pricing(problem, x) for x in stations]
        given = problem.scenario.get("investment", [])
        given = given if isinstance(given, list | dict) else {"investment": given}
        self._items = (
            given if isinstance(given, list) else [{"name": x, "cost": y} for x, y in given.items()]
        )
        items = problem.spec.scenarios[0].investment or []
        self._fixed, self._share = (
            sum(x.cost[i] * (x.count + x.standby) for x in items) for i in (0, 1)
        )

    def parts(
        self, candidate: Candidate
    ) -> Iterator[tuple[StationChoices, Pricing, StationOption]]:
        each = zip(self.stations, self.pricings, candidate, strict=True)
        return ((choices, pricing, x) for choices, pricing, x in each if x)

    def investment(self, candidate: Candidate) -> float:
        return (self._fixed + sum(pricing.total(x) for _, pricing, x in self.parts(candidate))) * (
            1 + self._share
        )

    def _listed(self, candidate: Candidate) -> list[Tables] | float:
        return [
            *self._items,
            *(y for _, pricing, x in self.parts(candidate) for y in pricing.items(x)),
        ] or 0.0

    def settings(self, candidate: Candidate) -> Settings:
        found: Settings = {("investment",): self._listed(candidate)}
        for choices, _, x in self.parts(candidate):
            found |= settings_of(choices.name, choices.change(x))
        return found

    def solution(self, candidate: Candidate) -> SearchProblem:
        parts = list(self.parts(candidate))
        changed = self.problem.changed(
            {own.name: own.change(x) for own, _, x in parts}, investment=self._listed(candidate)
        )
        return replace(
            changed,
            labels=(*changed.labels, self.label(candidate)),
            pumps={name: y for own, _, x in parts for name, y in own.trimmed(x).items()},
        )

    def label(self, candidate: Candidate) -> str:
        each = [
            f"{own.name}: " + own.label(x) if len(self.stations) > 1 else own.label(x)
            for own, _, x in self.parts(candidate)
        ]
        return each[0] if len(each) == 1 else joined("; ", each) or say("no new equipment")

    def family(self, candidate: Candidate) -> object:
        """Those that differ only in trim, motor or setting have the same."""
        return tuple(
            (own.name, x.pump, x.units, own.drives[x.drive] == NONE)
            for own, _, x in self.parts(candidate)
        )

    def stress_cases(self, candidate: Candidate) -> Iterator[tuple[Violation, Settings | None]]:
        """What else it must pass, each with the words for a failure. None has failed already."""
        request, settings = self.problem.request, self.settings(candidate)
        if self.problem.spec.limits.operating_region:
            settings[REGION] = None
        if request.demand_growth:
            growth = (1 + self.problem.spec.scenarios[0].demand_growth) * (
                1 + request.demand_growth
            ) - 1
            settings["demand_growth",] = f"{100 * growth:.10g} %"
            yield Violation("demand_growth", with_demand(request.demand_growth)), settings
        for own, _, x in self.parts(candidate) if request.firm_capacity else ():
            count, links = x.units or own.duty, own.today.links
            said = Violation("firm_capacity", _with_one_out(own.name, request.demand_growth))
            if x.standby:
                continue
            station = ("stations", own.name)
            # Today's pumps may be unlike, and a smaller count takes the others out.
            left = count - 1 if x.pump or x.units or not links else min(count, len(links) - 1)
            if not left:
                yield said, None
            elif x.pump is None and len(links) > 1:
                fewer = {(*station, "count"): left} if x.units or own.today.count else {}
                yield from ((said, settings | fewer | {(*station, "standby"): [y]}) for y in links)
            else:
                yield said, settings | {(*station, "count"): left}


@functools.lru_cache
def _with_one_out(station: str, growth: float) -> str:
    return say(
        "With one unit of {station} out and demand changed by {growth:+.0%}:"
        if growth
        else "With one unit of {station} out:",
        station=station,
        growth=growth,
    )
