"""Check and build the cases of a study that has one station and no network."""

from dataclasses import replace
from typing import Any, ClassVar, Literal

from retrofit.control.plan import Setpoint, SetpointControl
from retrofit.control.quantities import QUANTITIES
from retrofit.control.staging import StagingRules, count_lineups
from retrofit.core.errors import InputError, listed, suggest
from retrofit.network.editing.changes import StationSetup
from retrofit.station.operation import PumpUnit, best_point_kw
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.cases import check_names, check_stations
from retrofit.study.scenarios.station_equipment import equipped
from retrofit.study.scenarios.station_table import Station, StationTable
from retrofit.study.schema.study import ChangeSpec, ScenarioSpec, StationSpec, StudySpec

_MOST_LINEUPS = 63


class SingleStationBuilder(StationTable):
    """Its units are named by the station and a number."""

    unsupported: ClassVar[tuple[str, ...]]
    because: ClassVar[str]

    def equipped(self, pump_needed: bool) -> Station:
        spec = self.spec
        for field in self.unsupported:
            if getattr(spec, field):
                raise self.error(field, f"This needs a [network]: {self.because}. Remove it.")
        if spec.suction.elevation is not None:
            raise self.error("suction", "With no network there is no `elevation`. Give its `head`.")
        self.links = ()
        count = spec.count or self.size or 1
        if "count" not in self.named and isinstance(spec.pump, tuple):
            count = len(spec.pump)
        if self.size > count:
            raise self.error(
                "count", f"The lists make {self.size} pumps, not {count}. Remove `count`."
            )
        self.links = tuple(f"{self.name} {i}" for i in range(1, count + 1))
        station = equipped(self)
        setup = replace(station.setup, count=count)
        if not all(setup.pumps) and (
            pump_needed or any(setup.motors) or setup.drive or setup.speed
        ):
            raise self.error("pump", "Missing. With no network, each unit needs a `pump`.")
        return replace(station, setup=setup)

    def own(
        self, names: tuple[str, ...], key: Key, standby: tuple[str, ...] = ()
    ) -> tuple[str, ...]:
        return super().own(tuple(f"{self.name} {x}" if x.isdigit() else x for x in names), key)

    def refuse(self, field: str, message: str) -> InputError:
        return self.origin.error((*self.key("control"), field), message)

    def held(self, setup: StationSetup) -> StationSetup:
        """With the station's `control`."""
        control = self.spec.control
        assert control
        order = control.staging if isinstance(control.staging, tuple) else ()
        order = self.own(order, (*self.key("control"), "staging"))
        for field in {"node", "deadband", "min_run"} & control.model_fields_set:
            raise self.refuse(field, "This needs a [network]. Remove it.")
        if control.staging == "model":
            raise self.refuse("staging", 'There is no model. Use "least-power" or "lead-lag".')
        if control.setpoint.range[0] <= 0:
            raise self.refuse("setpoint", "Give a setpoint above zero.")
        rule = control.staging if isinstance(control.staging, str) else "lead-lag"
        if rule == "least-power" and self.too_varied(setup):
            raise self.refuse(
                "staging", 'Its unlike pumps combine in too many ways. Use "lead-lag".'
            )
        hold = self.hold(setup, control.hold, control.setpoint, rule)
        return replace(setup, hold=hold, order=order)

    def too_varied(self, setup: StationSetup) -> bool:
        kinds = zip(setup.pumps, setup.motors, map(setup.drives, self.links), strict=True)
        return count_lineups(list(kinds)) > _MOST_LINEUPS

    def hold(
        self, setup: StationSetup, kind: Any, setpoint: Setpoint, rule: Any
    ) -> SetpointControl:
        assert setup.drive
        limits = setup.drive.min_speed, setup.drive.max_speed
        return SetpointControl(
            QUANTITIES[kind],
            None,
            setpoint,
            *limits,
            StagingRules(rule),
            (),
            self.name,
            self.links,
            logged=True,
        )


def in_order(setup: StationSetup) -> list[int]:
    """Of starting: pumps on drives lead."""
    order = list(dict.fromkeys([*setup.order, *setup.links]))
    return [setup.links.index(x) for x in sorted(order, key=lambda x: not setup.drives(x))]


def pump_set(setup: StationSetup, place: int) -> PumpUnit:
    name = setup.links[place]
    pump = setup.pump_as_turned(place, name, 1.0)
    drive = setup.drive if setup.drives(name) else None
    assert pump
    size = best_point_kw(pump, flows := pump.flows(), pump.head(flows)) if drive else 1.0
    return PumpUnit(pump, setup.motors[place], drive, size)


_OF_A_NETWORK = ("demand", "leakage", "loggers")
_LIMITS = {"min_pressure", "max_pressure", "min_npsh_margin", "max_motor_load", "operating_region"}
_OF_PIPES = {"min_velocity", "max_velocity"}
_REMOVE = "This needs a [network]. Remove it."


class SingleStationCases:
    def __init__(self, spec: StudySpec, duty: Literal["log", "system"], origin: Origin) -> None:
        self._spec, self._origin = spec, origin
        self.name = name = getattr(spec, duty).station or next(iter(spec.stations), "main")
        if spec.stations and name not in spec.stations:
            hint = suggest(name, spec.stations, "stations")
            raise origin.error(
                (duty, "station"), f'"{name}" is not among the study\'s [stations]. {hint}'
            )
        if others := [x for x in spec.stations if x != name]:
            message = f"A {duty} is the duty of one station, {name}. Remove {listed(others)}."
            raise origin.error(("stations", others[0]), message)
        for table in _OF_A_NETWORK:
            if table in spec.model_fields_set:
                raise origin.error((table,), _REMOVE)
        for key in sorted(
            spec.limits.model_fields_set - _LIMITS - (_OF_PIPES if spec.system else set())
        ):
            raise origin.error(("limits", key), _REMOVE)
        self.today = spec.stations.get(name, StationSpec())
        check_names(spec, origin)

    def change(self, scenario: ScenarioSpec, place: int) -> ChangeSpec:
        check_stations(scenario, ("scenarios", place), self._origin, [self.name])
        for table in (x for x in ("valves", "pipes") if getattr(scenario, x)):
            other = " A [system]'s pipes are changed in [scenarios.system]." * bool(
                self._spec.system
            )
            raise self._origin.error(("scenarios", place, table), _REMOVE + other)
        return scenario.stations.get(self.name, ChangeSpec())
