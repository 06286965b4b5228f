"""The pumps that are drawn together: a station's, or those of a model that lift side by side."""

from collections.abc import Iterable
from dataclasses import dataclass

from retrofit.core.errors import InputError, named, suggest
from retrofit.network.model.topology import branch
from retrofit.station.operation import Operation
from retrofit.study.results.case_result import Outcome


@dataclass(frozen=True)
class Group:
    station: str | None
    links: tuple[str, ...] = ()  # where they are in no station

    @property
    def name(self) -> str:
        """One that `group_named` knows it by."""
        return self.links[0] if self.links else self.station or ""

    @property
    def title(self) -> str:
        return (
            named("Pump", self.links, 2 if len(self.links) < 3 else 1)
            if self.links
            else named("Station", [self.name])
        )

    def operations(self, outcome: Outcome) -> dict[str, Operation]:
        names = self.links or outcome.units.get(self.name, ())
        return {x: outcome.operations[x] for x in names if x in outcome.operations}

    def energy_kwh(self, outcome: Outcome) -> float:
        return sum(x.energy_kwh for x in self.operations(outcome).values())


def groups(outcomes: Iterable[Outcome]) -> list[Group]:
    """Those that ever run, from the one that uses most energy."""
    cases, beside = list(outcomes), dict[tuple[int, int], list[str]]()
    first = cases[0]
    for name in first.operations:
        if first.run and first.station_of(name) is None:
            beside.setdefault(branch(first.run.network, name)[1], []).append(name)
    found = [*map(Group, first.units), *(Group(None, tuple(x)) for x in beside.values())]
    energy = {x: max(map(x.energy_kwh, cases)) for x in found}
    return sorted((x for x in found if energy[x] > 0), key=lambda x: -energy[x])


def group_named(among: list[Group], name: str | None) -> Group:
    """By its station or one of its pumps; or else the first."""
    known = {x: group for group in among for x in group.links or [group.name]}
    if name is not None and name not in list(known):
        hint = suggest(str(name), known, "stations and other pumps that can be drawn")
        raise InputError(f'There is nothing to draw for "{name}". {hint}')
    return among[0] if name is None else known[name]
