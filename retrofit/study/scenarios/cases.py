"""Check a study's names against its model, and spell out every scenario."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from retrofit.control.plan import Limits
from retrofit.core.errors import suggest
from retrofit.core.phrases import say
from retrofit.finance.costs import Costs
from retrofit.network.editing.changes import NetworkChanges
from retrofit.network.model.network import Network
from retrofit.network.model.sources import Model
from retrofit.piping.system import Pipework
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.costs import make_costs
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.scenarios.network_changes import after, make_works
from retrofit.study.scenarios.station_table import Station
from retrofit.study.scenarios.stations import StationBuilder
from retrofit.study.schema.economics import CostsSpec
from retrofit.study.schema.study import ChangeSpec, LimitsSpec, ScenarioSpec, StudySpec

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

    def grown(self, factor: float) -> "Case":
        growth = (1 + self.network_changes.demand_growth) * factor - 1
        return replace(self, network_changes=replace(self.network_changes, demand_growth=growth))


def make_limits(spec: LimitsSpec, origin: Origin) -> Limits:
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
            raise origin.error(("limits",), f"Give a min_{what} below max_{what}.")
    return Limits(
        min_pressure_at=tuple(spec.min_pressure_at.items()), fitness=spec.fitness, **values
    )


def check_stations(
    scenario: ScenarioSpec, key: Key, origin: Origin, known: Collection[str]
) -> None:
    for name in (name for name in scenario.stations if name not in known):
        hint = suggest(name, known, "[stations]")
        message = f'"{name}" is not among the study\'s [stations]. {hint}'
        raise origin.error((*key, "stations", name), message)


def check_names(spec: StudySpec, origin: Origin) -> None:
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


def baseline_case(study: StudySpec, stations: dict[str, Station]) -> Case:
    return Case(BASELINE, 0.0, stations, costs=make_costs(CostsSpec(), study.economics))


def scenario_case(
    study: StudySpec,
    spec: ScenarioSpec,
    stations: dict[str, Station],
    network_changes: NetworkChanges,
) -> Case:
    """With no `investment`, that of an overhaul is its price for each duty pump."""
    overhauls = (x.overhaul_price for x in stations.values() if x.overhauled)
    prices = [price for price in overhauls if price is not None]
    costs = make_costs(spec, study.economics, sum(prices) if prices else None)
    return Case(
        spec.name,
        costs.investment if costs.items else None,
        stations,
        network_changes,
        costs,
        over=spec.over,
        named_stations=tuple(spec.stations),
    )


def _leaky(network: Network) -> Network:
    return replace(network, leaky=True)


class CaseBuilder:
    """Every fault in a study is raised here, before anything is simulated."""

    def __init__(self, spec: StudySpec, origin: Origin, catalogue: Catalogue, model: Model) -> None:
        network = model.network.kept(_leaky) if spec.leakage.share else model.network
        self._spec, self._catalogue = spec, catalogue
        self.lookup = ModelLookup(origin, model.inp, network)
        self._today: dict[str, Station] = {}

    def limits(self) -> Limits:
        for node in self._spec.limits.min_pressure_at:
            self.lookup.is_junction(node, ("limits", "min_pressure_at", node))
        return make_limits(self._spec.limits, self.lookup.origin)

    def cases(self) -> list[Case]:
        self._check_links()
        check_names(self._spec, self.lookup.origin)
        self._today = self._stations(self.lookup, {}, ())
        scenarios = map(self.case, self._spec.scenarios, range(len(self._spec.scenarios)))
        return [baseline_case(self._spec, self._today), *scenarios]

    def case(self, scenario: ScenarioSpec, place: int) -> Case:
        key: Key = ("scenarios", place)
        check_stations(scenario, key, self.lookup.origin, self._spec.stations)
        network_changes = make_works(self.lookup, scenario, key)
        stations = self._stations(after(self.lookup, network_changes), scenario.stations, key)
        return scenario_case(self._spec, scenario, stations, network_changes)

    def _stations(
        self, model: ModelLookup, changes: dict[str, ChangeSpec], key: Key
    ) -> dict[str, Station]:
        stations, holders = {}, dict[object, str]()
        for name, today in self._spec.stations.items():
            if name in changes or name not in self._today or model is not self.lookup:
                change, at = changes.get(name, ChangeSpec()), (*key, "stations", name)
                builder = StationBuilder(model, self._catalogue, name, today, change, at)
                stations[name] = builder.build()
            else:
                stations[name] = self._today[name]
            if (hold := stations[name].setup.hold) is None or not (hold.node or hold.critical):
                continue
            place = hold.node or hold.customers
            if holders.setdefault(place, name) != name:
                raise model.error(
                    (*key, "stations"),
                    f"Stations {holders[place]} and {name} both hold "
                    f"{hold.node or 'one critical point'}, so nothing says how they share the "
                    "flow. Make them one station, or have one of them hold a flow.",
                )
        return stations

    def _check_links(self) -> None:
        owners: dict[str, str] = {}
        model = self.lookup
        for name, station in self._spec.stations.items():
            key = ("stations", name, "links")
            if not station.links:
                hint = suggest("", model.network.pumps, "model's pumps")
                raise model.error(key, f'Name at least one pump, as in links = ["P1"]. {hint}')
            for link in station.links:
                model.find(link, model.network.pumps, "model's pumps", key)
                if link in owners:
                    message = f'Pump "{link}" is already in station {owners[link]}. List it once.'
                    raise model.error(key, message)
                owners[link] = name
