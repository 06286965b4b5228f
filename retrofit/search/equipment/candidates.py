"""Turn a candidate, which is one option for each station, into its scenario, price and name."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from retrofit.core.phrases import joined, say
from retrofit.search.equipment.candidate_runner import REGION, Settings, settings_of
from retrofit.search.equipment.choices import StationChoices, StationOption
from retrofit.search.equipment.options import NONE
from retrofit.search.equipment.pricing import Pricing
from retrofit.search.optimiser.results import Violation, with_demand
from retrofit.search.space.problem import SearchProblem, Tables

Candidate = tuple[StationOption | None, ...]  # by station; None leaves it as it is


class CandidateBuilder:
    """Builds on the scenario that the search starts from, and on its investment."""

    def __init__(self, problem: SearchProblem, stations: Sequence[StationChoices]) -> None:
        self.problem, self.stations = problem, stations
        self.pricings = [Pricing(problem, x) for x in stations]
        given = problem.scenario.get("investment", [])
        if not isinstance(given, list):
            sums = given if isinstance(given, dict) else {"investment": given}
            given = [{"name": name, "cost": cost} for name, cost in sums.items()]
        self._items, items = given, problem.spec.scenarios[0].investment or []
        self._fixed = sum(x.cost[0] * (x.count + x.standby) for x in items)
        self._share = sum(x.cost[1] * (x.count + x.standby) for x in items)  # of all the rest

    def parts(
        self, candidate: Candidate
    ) -> Iterator[tuple[StationChoices, Pricing, StationOption]]:
        """Yield the choices, the prices and the option of each station that is changed."""
        each = zip(self.stations, self.pricings, candidate, strict=True)
        return ((choices, pricing, x) for choices, pricing, x in each if x)

    def investment(self, candidate: Candidate) -> float:
        """Return a candidate's whole investment, with that of the starting scenario."""
        equipment = sum(pricing.total(x) for _, pricing, x in self.parts(candidate))
        return (self._fixed + equipment) * (1 + self._share)

    def _investment_items(self, candidate: Candidate) -> list[Tables] | float:
        bought = (item for _, pricing, x in self.parts(candidate) for item in pricing.items(x))
        return [*self._items, *bought] or 0.0

    def settings(self, candidate: Candidate) -> Settings:
        """Return a candidate as the settings of a row of a sweep."""
        settings: Settings = {("investment",): self._investment_items(candidate)}
        for choices, _, x in self.parts(candidate):
            settings |= settings_of(choices.name, choices.change(x))
        return settings

    def solution(self, candidate: Candidate) -> SearchProblem:
        """Return the problem with this candidate in its scenario."""
        parts = list(self.parts(candidate))
        stations = {choices.name: choices.change(x) for choices, _, x in parts}
        pumps = {name: y for choices, _, x in parts for name, y in choices.trimmed_pump(x).items()}
        changed = self.problem.changed(stations, investment=self._investment_items(candidate))
        return replace(changed, labels=(*changed.labels, self.label(candidate)), pumps=pumps)

    def label(self, candidate: Candidate) -> str:
        """Describe a candidate in a few words."""
        each = [
            f"{choices.name}: " + choices.label(x) if len(self.stations) > 1 else choices.label(x)
            for choices, _, x in self.parts(candidate)
        ]
        return each[0] if len(each) == 1 else joined("; ", each) or say("no new equipment")

    def family(self, candidate: Candidate) -> object:
        """Return a key that candidates share if they differ only in trim, motor or setting."""
        return tuple(
            (choices.name, x.pump, x.units, choices.drives[x.drive] == NONE)
            for choices, _, x in self.parts(candidate)
        )

    def stress_cases(self, candidate: Candidate) -> Iterator[tuple[Violation, Settings | None]]:
        """Yield the further runs that a candidate must pass: more demand, and a unit out.

        Each comes after the violation that its failure would be. None in place of the settings
        means that it fails with no run, since no pump would be left.
        """
        request, settings = self.problem.request, self.settings(candidate)
        if self.problem.spec.limits.operating_region:
            settings[REGION] = None
        if request.demand_growth:
            own_growth = self.problem.spec.scenarios[0].demand_growth
            growth = (1 + own_growth) * (1 + request.demand_growth) - 1
            settings["demand_growth",] = f"{100 * growth:.10g} %"
            yield Violation("demand_growth", with_demand(request.demand_growth)), settings
        for choices, _, x in self.parts(candidate) if request.firm_capacity else ():
            count, links = x.units or choices.duty, choices.today.links
            miss = Violation("firm_capacity", _with_one_out(choices.name, request.demand_growth))
            if x.standby:
                continue
            station = ("stations", choices.name)
            # Today's pumps may be unlike, and a smaller count takes the others out.
            left = count - 1 if x.pump or x.units or not links else min(count, len(links) - 1)
            if not left:
                yield miss, None
            elif x.pump is None and len(links) > 1:
                fewer = {(*station, "count"): left} if x.units or choices.today.count else {}
                yield from ((miss, settings | fewer | {(*station, "standby"): [y]}) for y in links)
            else:
                yield miss, settings | {(*station, "count"): left}


@functools.lru_cache
def _with_one_out(station: str, growth: float) -> str:
    return say(
        "With one unit of {station} out and demand changed by {growth:+.0%}:"
        if growth
        else "With one unit of {station} out:",
        station=station,
        growth=growth,
    )
