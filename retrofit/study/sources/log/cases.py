"""Build the station and the cases of a study whose duty is a log."""

from retrofit.control.plan import Limits
from retrofit.measurements.log import FlowLog
from retrofit.network.editing.changes import NetworkChanges
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.cases import Case, baseline_case, make_limits, scenario_case
from retrofit.study.scenarios.single_station import SingleStationCases
from retrofit.study.scenarios.station_table import Station
from retrofit.study.schema.measurements import LogSpec
from retrofit.study.schema.study import ChangeSpec, ScenarioSpec, StudySpec


class LogCaseBuilder(SingleStationCases):
    def __init__(self, spec: StudySpec, log: LogSpec, origin: Origin, catalogue: Catalogue) -> None:
        super().__init__(spec, "log", origin)
        self._log, self._catalogue = log, catalogue

    @property
    def holds_a_pressure(self) -> bool:
        tables = (self.today, *(x for y in self._spec.scenarios for x in y.stations.values()))
        return any(x.control and x.control.hold == "pressure" for x in tables)

    def limits(self, log: FlowLog, cases: list[Case]) -> Limits:
        limits = make_limits(self._spec.limits, self._origin)
        unsaid = any(x.stations[self.name].suction.head is None for x in cases)
        if limits != Limits(fitness=limits.fitness) and unsaid and "suction" not in log.others:
            raise self._origin.error(
                ("limits",),
                "With a log, pressure limits hold at the station's discharge, so they need the "
                'suction: a `suction` column, or suction = { head = "2 m" } in the station.',
            )
        return limits

    def cases(self, log: FlowLog) -> list[Case]:
        self._suction_logged = "suction" in log.others
        self._metered = "power" in log.others and self._log.baseline != "curves"
        growing = self._log.growth_factor != 1 or self._spec.varies_demand
        self._stations = self._station(ChangeSpec(), (), growing or not self._metered)
        scenarios = map(self.case, self._spec.scenarios, range(len(self._spec.scenarios)))
        return [baseline_case(self._spec, self._stations), *scenarios]

    def case(self, scenario: ScenarioSpec, place: int) -> Case:
        """Call `cases` first."""
        change, key = self.change(scenario, place), ("scenarios", place)
        stations = self._station(change, key, bool(change.model_fields_set))
        today, new = self._stations[self.name], stations[self.name]
        if (
            self._metered
            and not new.replaced
            and any(new.setup.motors)
            and not any(today.setup.motors)
        ):
            message = (
                "The logged power has today's motor in it. Name that `motor` in [stations] too."
            )
            raise self._origin.error((*key, "stations", self.name, "motor"), message)
        network_changes = NetworkChanges(demand_growth=scenario.demand_growth)
        return scenario_case(self._spec, scenario, stations, network_changes)

    def _station(self, change: ChangeSpec, key: Key, pump_needed: bool) -> dict[str, Station]:
        builder = self.builder(self._catalogue, change, key)
        station = builder.build(None, suction_known=self._suction_logged, pump_needed=pump_needed)
        return {self.name: station}
