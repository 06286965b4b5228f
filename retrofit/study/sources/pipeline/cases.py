"""Build the station and the cases of a study whose duty is a pipeline."""

from dataclasses import replace

from retrofit.control.plan import Limits
from retrofit.piping.system import Pipework
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.cases import Case, make_limits
from retrofit.study.scenarios.single_station import SingleStationBuilder, SingleStationCaseBuilder
from retrofit.study.scenarios.station_table import Station
from retrofit.study.schema.study import ScenarioSpec, StudySpec
from retrofit.study.schema.system import SystemSpec
from retrofit.study.sources.intakes import CELSIUS
from retrofit.study.sources.pipeline.systems import SystemBuilder


def system_builder(spec: StudySpec, origin: Origin) -> SystemBuilder:
    """Prepare to build today's pipeline, at the site's water temperature."""
    assert spec.system
    celsius = spec.site.temperature
    return SystemBuilder(origin, spec.system, CELSIUS if celsius is None else celsius)


def check_duty_keys(system: SystemSpec, origin: Origin) -> None:
    """Refuse a [system] that states its duty in two ways."""
    for key in ("hours", "daily_volume") if system.flows else ():
        if getattr(system, key):
            raise origin.error(("system", key), "This cannot go with `flows`. Keep one.")


def check_pump_level(limits: Limits, systems: list[Pipework], origin: Origin) -> None:
    """Refuse pressure limits where the level of the pumps is not known."""
    pressures = (limits.min_pressure, limits.max_pressure) != (None, None)
    if pressures and any(x.lift is None for x in systems):
        message = "Pressure limits hold at the pumps' discharge, so they need their level."
        raise origin.error(("limits",), f"{message} Add `suction_lift` to [system].")


class PipelineCaseBuilder(SingleStationCaseBuilder):
    """Builds a pipeline's cases, each with its own pipework."""

    def __init__(self, spec: StudySpec, origin: Origin, catalogue: Catalogue) -> None:
        super().__init__(spec, origin, catalogue)
        self._pipeline = system_builder(spec, origin)
        check_duty_keys(self._pipeline.today, origin)

    def limits(self, cases: list[Case]) -> Limits:
        """Read the study's limits, and check that every case has what they need."""
        limits = make_limits(self._spec.limits, self._origin)
        check_pump_level(limits, [x.system for x in cases if x.system], self._origin)
        return limits

    def _unpriced_case(self, scenario: ScenarioSpec, key: Key) -> Case:
        self._pipeline = replace(
            self._pipeline, change=scenario.system, changed_at=(*key, "system")
        )
        case = super()._unpriced_case(scenario, key)
        station = case.stations[self.name]
        return replace(
            case, system=self._pipeline.build(len(station.setup.links), station.suction.head)
        )

    def _build_station(self, table: SingleStationBuilder) -> Station:
        system = self._pipeline.spec
        return table.build(system, suction_known=system.suction_lift is not None)
