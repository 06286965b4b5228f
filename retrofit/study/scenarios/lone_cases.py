"""What is checked in any study that has one station and no network."""

from typing import Literal

from retrofit.core.errors import listed, suggest
from retrofit.study.files.origin import Origin
from retrofit.study.scenarios.cases import check_names, check_stations
from retrofit.study.schema.study import ChangeSpec, ScenarioSpec, StationSpec, StudySpec

_OF_A_NETWORK = ("demand", "leakage", "loggers")
_LIMITS = {"min_pressure", "max_pressure", "min_npsh_margin", "max_motor_load", "operating_region"}
_OF_PIPES = {"min_velocity", "max_velocity"}
_REMOVE = "This needs a [network]. Remove it."


class LoneCases:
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
