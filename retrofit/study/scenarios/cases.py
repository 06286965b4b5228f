"""The cases of a study, and how its tables are turned into them."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from retrofit.control.plan import Limits
from retrofit.core.errors import OutOfRange, suggest
from retrofit.core.phrases import say
from retrofit.finance.costs import Costs
from retrofit.network.editing.changes import NetworkChanges
from retrofit.piping.system import Pipework
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.costs import make_costs
from retrofit.study.scenarios.station_table import Station
from retrofit.study.schema.economics import CostsSpec
from retrofit.study.schema.study import LimitsSpec, ScenarioSpec, StudySpec

BASELINE: str = say("baseline")
# The standard says 100 and 500 kPa, which designers take as 10 and 50 m.
_PRESETS = {"NBR 12218": {"min_pressure": 10.0, "max_pressure": 50.0, "max_velocity": 3.5}}


@dataclass(frozen=True)
class Case:
    """The baseline, or one scenario."""

    name: str
    investment: float | None
    stations: dict[str, Station]
    network_changes: NetworkChanges = field(default_factory=NetworkChanges)
    costs: Costs = field(default_factory=Costs)
    system: Pipework | None = None
    over: str | None = None  # another scenario, over which its increment is shown
    named_stations: tuple[str, ...] = ()  # those that the scenario's own table names

    def with_growth(self, factor: float) -> "Case":
        """Return the case with its demand multiplied by a further factor."""
        growth = (1 + self.network_changes.demand_growth) * factor - 1
        return replace(self, network_changes=replace(self.network_changes, demand_growth=growth))


def make_limits(spec: LimitsSpec, origin: Origin) -> Limits:
    """Read a [limits] table, with its preset."""
    given = spec.model_dump(
        exclude={
            "preset",
            "min_pressure_at",
            "min_npsh_margin",
            "max_motor_load",
            "operating_region",
        },
        exclude_none=True,
    )
    values: dict[str, Any] = _PRESETS.get(spec.preset or "", {}) | given
    for what in ("pressure", "velocity"):
        if values.get(f"min_{what}", -1e9) >= values.get(f"max_{what}", 1e9):
            raise origin.error(("limits",), OutOfRange(f"Give a min_{what} below max_{what}."))
    return Limits(
        min_pressure_at=tuple(spec.min_pressure_at.items()), fitness=spec.fitness, **values
    )


class CaseBuilder(ABC):
    """Turns a study's tables into cases. Every fault is raised here, before anything is run.

    A subclass builds the stations and the pipework for its source of duty.
    """

    def __init__(
        self, spec: StudySpec, origin: Origin, catalogue: Catalogue, stations: Collection[str]
    ) -> None:
        self._spec, self._origin, self._catalogue = spec, origin, catalogue
        self._station_names = stations
        self._todays_stations: dict[str, Station] = {}

    @abstractmethod
    def _unpriced_case(self, scenario: ScenarioSpec, key: Key) -> Case:
        """Build all of a case but its costs. The baseline is a scenario with an empty `key`."""

    def cases(self) -> list[Case]:
        """Build the baseline, and then each scenario."""
        check_names(self._spec, self._origin)
        today = self._unpriced_case(ScenarioSpec.model_construct(name=BASELINE), ())
        self._todays_stations = today.stations
        costs = make_costs(CostsSpec(), self._spec.economics)
        scenarios = (self.case(x, place) for place, x in enumerate(self._spec.scenarios))
        return [replace(today, investment=0.0, costs=costs), *scenarios]

    def case(self, scenario: ScenarioSpec, place: int) -> Case:
        """Build the scenario that stands at `place` in the study. Call `cases` first."""
        key: Key = ("scenarios", place)
        known = [*self._station_names, *(scenario.network.stations if scenario.network else ())]
        for name in (name for name in scenario.stations if name not in known):
            hint = suggest(name, known, "[stations]")
            message = f'"{name}" is not among the study\'s [stations]. {hint}'
            raise self._origin.error((*key, "stations", name), message)
        case = self._unpriced_case(scenario, key)
        overhauls = (x.overhaul_price for x in case.stations.values() if x.overhauled)
        prices = [price for price in overhauls if price is not None]
        costs = make_costs(scenario, self._spec.economics, sum(prices) if prices else None)
        return replace(
            case,
            investment=costs.investment if costs.items else None,
            costs=costs,
            over=scenario.over,
            named_stations=(*scenario.stations, *scenario.boosters),
        )


def check_names(spec: StudySpec, origin: Origin) -> None:
    """Refuse a scenario whose name is empty or taken, and an overhaul of today's station."""
    taken = {BASELINE}
    for i, scenario in enumerate(spec.scenarios):
        if not scenario.name.strip() or scenario.name in taken:
            message = f'"{scenario.name}" is empty or taken. Give it a name of its own.'
            raise origin.error(("scenarios", i, "name"), message)
        taken.add(scenario.name)
    for name in (name for name, station in spec.stations.items() if station.overhaul):
        raise origin.error(
            ("stations", name, "overhaul"), "An overhaul is a scenario. Move it to one."
        )
