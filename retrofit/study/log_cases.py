"""Spell out every scenario of a study whose duty is a log."""

from retrofit.errors import listed, suggest
from retrofit.field.log import Log
from retrofit.network.changes import Works
from retrofit.network.plan import Limits
from retrofit.study.cases import (
    Case,
    baseline_case,
    check_names,
    check_stations,
    make_limits,
    scenario_case,
)
from retrofit.study.catalogue import Catalogue
from retrofit.study.log_stations import LoggedStationBuilder
from retrofit.study.origin import Key, Origin
from retrofit.study.schema import ChangeSpec, ScenarioSpec, StationSpec, StudySpec
from retrofit.study.schema_field import LogSpec
from retrofit.study.station_table import Station

_OF_A_NETWORK = ("demand", "leakage", "loggers")
_LIMITS = {"min_pressure", "max_pressure", "min_npsh_margin", "max_motor_load", "operating_region"}
_REMOVE = "This needs a [network]. Remove it."


class LogCaseBuilder:
    def __init__(self, spec: StudySpec, log: LogSpec, origin: Origin, catalogue: Catalogue) -> None:
        self._spec, self._log, self._origin, self._catalogue = spec, log, origin, catalogue
        self._name = log.station or next(iter(spec.stations), "main")
        if spec.stations and self._name not in spec.stations:
            hint = suggest(self._name, spec.stations, "stations")
            raise origin.error(
                ("log", "station"), f'"{self._name}" is not among the study\'s [stations]. {hint}'
            )
        if others := [name for name in spec.stations if name != self._name]:
            message = f"A log is the duty of one station, {self._name}. Remove {listed(others)}."
            raise origin.error(("stations", others[0]), message)
        for table in _OF_A_NETWORK:
            if table in spec.model_fields_set:
                raise origin.error((table,), _REMOVE)
        for key in sorted(spec.limits.model_fields_set - _LIMITS):
            raise origin.error(("limits", key), _REMOVE)
        self._today = spec.stations.get(self._name, StationSpec())
        check_names(spec, origin)

    @property
    def holds_a_pressure(self) -> bool:
        tables = (self._today, *(x for y in self._spec.scenarios for x in y.stations.values()))
        return any(x.control and x.control.hold == "pressure" for x in tables)

    def limits(self, log: Log, cases: list[Case]) -> Limits:
        limits = make_limits(self._spec.limits, self._origin)
        unsaid = any(x.stations[self._name].suction.head is None for x in cases)
        if limits != Limits(fitness=limits.fitness) and unsaid and "suction" not in log.others:
            raise self._origin.error(
                ("limits",),
                "With a log, pressure limits hold at the station's discharge, so they need the "
                'suction: a `suction` column, or suction = { head = "2 m" } in the station.',
            )
        return limits

    def cases(self, log: Log) -> list[Case]:
        self._read = log
        self._metered = "power" in log.others and self._log.baseline != "curves"
        growing = self._log.growth_factor != 1 or self._spec.varies_demand
        self._stations = self._station(log, ChangeSpec(), (), growing or not self._metered)
        scenarios = map(self.case, self._spec.scenarios, range(len(self._spec.scenarios)))
        return [baseline_case(self._spec, self._stations), *scenarios]

    def case(self, scenario: ScenarioSpec, place: int) -> Case:
        """Call `cases` first."""
        check_stations(scenario, ("scenarios", place), self._origin, [self._name])
        for table in ("valves", "pipes"):
            if getattr(scenario, table):
                raise self._origin.error(("scenarios", place, table), _REMOVE)
        change = scenario.stations.get(self._name, ChangeSpec())
        at = ("scenarios", place, "stations", self._name)
        stations = self._station(self._read, change, at, bool(change.model_fields_set))
        today, new = self._stations[self._name], stations[self._name]
        if (
            self._metered
            and not new.replaced
            and any(new.refit.motors)
            and not any(today.refit.motors)
        ):
            message = (
                "The logged power has today's motor in it. Name that `motor` in [stations] too."
            )
            raise self._origin.error((*at, "motor"), message)
        works = Works(demand_growth=scenario.demand_growth)
        return scenario_case(self._spec, scenario, stations, works)

    def _station(
        self, log: Log, change: ChangeSpec, at: Key, pump_needed: bool
    ) -> dict[str, Station]:
        builder = LoggedStationBuilder(
            self._origin, self._catalogue, self._name, self._today, change, at
        )
        return {self._name: builder.build(pump_needed, "suction" in log.others)}
