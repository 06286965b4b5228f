"""Build the cases of a study whose duty comes from a network."""

from collections.abc import Mapping
from dataclasses import replace

from retrofit.control.plan import Limits
from retrofit.core.errors import suggest
from retrofit.network.model.network import Network
from retrofit.network.model.sources import Model
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.cases import Case, CaseBuilder, make_limits
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.scenarios.network_changes import lookup_after, read_network_changes
from retrofit.study.scenarios.station_table import Station
from retrofit.study.scenarios.stations import NetworkStationBuilder
from retrofit.study.schema.study import ChangeSpec, ScenarioSpec, StudySpec


class NetworkCaseBuilder(CaseBuilder):
    """Checks every name in a study against the model, and builds each case's stations."""

    def __init__(self, spec: StudySpec, origin: Origin, catalogue: Catalogue, model: Model) -> None:
        super().__init__(spec, origin, catalogue, spec.stations)
        network = model.network.cached(_marked_as_leaky) if spec.leakage.share else model.network
        self.lookup = ModelLookup(origin, model.inp, network)

    def limits(self) -> Limits:
        """Read the study's limits, and check the nodes that they name."""
        for node in self._spec.limits.min_pressure_at:
            self.lookup.is_junction(node, ("limits", "min_pressure_at", node))
        return make_limits(self._spec.limits, self._origin)

    def cases(self) -> list[Case]:
        self._check_links()
        return super().cases()

    def _unpriced_case(self, scenario: ScenarioSpec, key: Key) -> Case:
        changes = read_network_changes(self.lookup, scenario, key)
        stations = self._stations(lookup_after(self.lookup, changes), scenario.stations, key)
        return Case(scenario.name, None, stations, changes)

    def _stations(
        self, model: ModelLookup, changes: Mapping[str, ChangeSpec], key: Key
    ) -> dict[str, Station]:
        stations, holders = {}, dict[object, str]()
        for name, today in self._spec.stations.items():
            if name in changes or name not in self._todays_stations or model is not self.lookup:
                change, at = changes.get(name, ChangeSpec()), (*key, "stations", name)
                builder = NetworkStationBuilder(model, self._catalogue, name, today, change, at)
                stations[name] = builder.build()
            else:
                stations[name] = self._todays_stations[name]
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


def _marked_as_leaky(network: Network) -> Network:
    """Return the network as it will be described once the study's leakage has been added to it."""
    return replace(network, leaky=True)
