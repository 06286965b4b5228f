"""The `always_on` mode: the pumps run all the time."""

from dataclasses import dataclass
from typing import Self

from retrofit.core.phrases import say
from retrofit.network.editing.changes import StationEdit, StationSetup
from retrofit.network.inp.text import word
from retrofit.study.scenarios.modes.base import ControlMode
from retrofit.study.scenarios.station_table import StationTable


@dataclass(frozen=True)
class AlwaysOn(ControlMode):
    """The model's switching is dropped, and nothing takes its place."""

    key = "always_on"
    replaces_switching = True

    @classmethod
    def read(cls, table: StationTable, setup: StationSetup) -> Self:
        return cls()

    def edit_model(self, edit: StationEdit) -> None:
        started = edit.commands_with_pumps(on=True)
        edit.inp.add("STATUS", [f" {word(link)} {state}" for link, state in started])

    def describe(self) -> str:
        return say("always on")
