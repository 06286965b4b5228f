"""Build the station and the cases of a study whose duty is a pipeline."""

from dataclasses import replace

from retrofit.control.plan import Limits, Setpoint, SetpointControl
from retrofit.control.staging import StagingRules
from retrofit.network.editing.changes import NetworkChanges, StationSetup, Throttle
from retrofit.network.toolkit.codes import LinkKind
from retrofit.piping.system import Pipework
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.cases import Case, baseline_case, make_limits, scenario_case
from retrofit.study.scenarios.single_station import SingleStationBuilder, SingleStationCases
from retrofit.study.scenarios.station_table import Station
from retrofit.study.scenarios.stations import throttle_setting
from retrofit.study.schema.daily_duty import DailyHours, on_the_clock, seconds_a_day
from retrofit.study.schema.study import ChangeSpec, ScenarioSpec, StudySpec, ThrottleSpec
from retrofit.study.schema.system import PipeworkSpec, SystemSpec
from retrofit.study.sources.intakes import CELSIUS
from retrofit.study.sources.pipeline.systems import SystemBuilder

_NO_LEVEL = (
    "A pressure needs the pumps' own level. Add `suction_lift` to [system], negative if they "
    "stand below the water."
)


class PipelineStationBuilder(SingleStationBuilder):
    unsupported = ("links", "standby", "triggers", "schedule", "always_on")
    because = "a [system] has no tank levels or controls, and `count` is of duty pumps alone"

    _follows = False

    @property
    def controlled(self) -> bool:
        return self._follows or super().controlled

    def build(self, system: SystemSpec) -> Station:
        self._follows = bool(system.flows and self.spec.drive and not self.spec.speed)
        spec, station = self.spec, self.equipped(pump_needed=True)
        setup, control = replace(station.setup, stops=spec.stop_hours), spec.control
        level_known = system.suction_lift is not None or spec.suction.head is not None
        for field in ("throttle", "stop_hours") if system.flows else ():
            if getattr(spec, field):
                message = "The system's `flows` say what is pumped and when, throttled if need be."
                raise self.error(field, f"{message} Remove this.")
        # A scenario that may not use today's hours runs in others.
        stated = None if "stop_hours" in self.named else system.hours
        if not seconds_a_day(stated or DailyHours(), spec.stop_hours):
            raise self.error("stop_hours", "These leave no hours to pump in. Shorten them.")
        if spec.throttle:
            setup = replace(setup, throttle=self._throttle(spec.throttle, level_known))
        if control:
            if control.hold == "level" or (control.hold == "flow" and system.flows):
                flow = "The system's `flows` fix the flow, and a drive follows them unasked."
                why = flow if control.hold == "flow" else "A [system] has fixed water levels."
                raise self.refuse("hold", f'{why} Hold "head" or "pressure".')
            if control.hold == "pressure" and not level_known:
                raise self.refuse("hold", _NO_LEVEL)
            setup = self.held(setup)
        elif self._follows:
            setup = replace(setup, hold=self._following(setup, system))
        return replace(station, setup=setup)

    def _following(self, setup: StationSetup, system: SystemSpec) -> SetpointControl:
        assert system.flows
        flows = tuple((start, flow) for start, _, flow in on_the_clock(system.flows) if flow)
        rule = "lead-lag" if self.too_varied(setup) else StagingRules.rule
        return self.hold(setup, "flow", Setpoint(flows), rule)

    def _throttle(self, spec: ThrottleSpec, level_known: bool) -> Throttle:
        with self.origin.at(self.key("throttle")):
            kind, setting = throttle_setting(spec)
        if kind == LinkKind.PRV and not level_known:
            raise self.error("throttle", _NO_LEVEL)
        return Throttle(kind, setting, spec.diameter, self.name, ())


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
        name, builder = self.name, system_builder(self._spec, self._origin)
        builder = replace(builder, change=pipes, changed_at=(*key, "system"))
        station = PipelineStationBuilder(
            self._origin, self._catalogue, name, self.today, change, (*key, "stations", name)
        ).build(builder.spec)
        return {name: station}, builder.build(len(station.setup.links), station.suction.head)
