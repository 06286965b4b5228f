"""Build the station and the cases of a study whose duty is a pipeline."""

from dataclasses import replace

from retrofit.control.plan import Limits
from retrofit.network.editing.changes import NetworkChanges
from retrofit.piping.system import Pipework
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.cases import Case, baseline_case, make_limits, scenario_case
from retrofit.study.scenarios.single_station import SingleStationCases
from retrofit.study.scenarios.station_table import Station
from retrofit.study.schema.study import ChangeSpec, ScenarioSpec, StudySpec
from retrofit.study.schema.system import PipeworkSpec, SystemSpec
from retrofit.study.sources.intakes import CELSIUS
from retrofit.study.sources.pipeline.systems import SystemBuilder


def system_builder(spec: StudySpec, origin: Origin) -> SystemBuilder:
    assert spec.system
    celsius = spec.site.temperature
    return SystemBuilder(origin, spec.system, CELSIUS if celsius is None else celsius)


def check_duty_keys(system: SystemSpec, origin: Origin) -> None:
    for key in ("hours", "daily_volume") if system.flows else ():
        if getattr(system, key):
            raise origin.error(("system", key), "This cannot go with `flows`. Keep one.")


def check_level(limits: Limits, systems: list[Pipework], origin: Origin) -> None:
    pressures = (limits.min_pressure, limits.max_pressure) != (None, None)
    if pressures and any(x.lift is None for x in systems):
        message = "Pressure limits hold at the pumps' discharge, so they need their level."
        raise origin.error(("limits",), f"{message} Add `suction_lift` to [system].")


class PipelineCaseBuilder(SingleStationCases):
    """Every fault in a study is raised here, before anything is run."""

    def __init__(self, spec: StudySpec, origin: Origin, catalogue: Catalogue) -> None:
        assert spec.system
        super().__init__(spec, "system", origin)
        check_duty_keys(spec.system, origin)
        self._catalogue = catalogue

    def limits(self, cases: list[Case]) -> Limits:
        limits = make_limits(self._spec.limits, self._origin)
        check_level(limits, [x.system for x in cases if x.system], self._origin)
        return limits

    def cases(self) -> list[Case]:
        stations, system = self._parts(ChangeSpec(), None, ())
        today = replace(baseline_case(self._spec, stations), system=system)
        return [today, *map(self.case, self._spec.scenarios, range(len(self._spec.scenarios)))]

    def case(self, scenario: ScenarioSpec, place: int) -> Case:
        change, key = self.change(scenario, place), ("scenarios", place)
        stations, system = self._parts(change, scenario.system, key)
        network_changes = NetworkChanges(demand_growth=scenario.demand_growth)
        return replace(
            scenario_case(self._spec, scenario, stations, network_changes), system=system
        )

    def _parts(
        self, change: ChangeSpec, pipes: PipeworkSpec | None, key: Key
    ) -> tuple[dict[str, Station], Pipework]:
        pipeline = system_builder(self._spec, self._origin)
        pipeline = replace(pipeline, change=pipes, changed_at=(*key, "system"))
        station = self.builder(self._catalogue, change, key).build(
            pipeline.spec, suction_known=pipeline.spec.suction_lift is not None
        )
        return {self.name: station}, pipeline.build(len(station.setup.links), station.suction.head)
