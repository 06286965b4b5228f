"""The `speed` mode: the pumps turn at one speed whenever they are on."""

from dataclasses import dataclass
from typing import Self

from retrofit.core.errors import OutOfRange
from retrofit.core.phrases import say
from retrofit.network.editing.changes import Placeholder, StationSetup
from retrofit.network.model.network import Network
from retrofit.study.scenarios.modes.base import ControlMode
from retrofit.study.scenarios.station_speed import SpeedScale
from retrofit.study.scenarios.station_table import StationTable


@dataclass(frozen=True)
class FixedSpeed(ControlMode):
    """A speed as a share of the rated speed, for the units that the drive serves."""

    key = "speed"
    sources = ("network", "log", "pipeline")

    all_day_speed: float

    @classmethod
    def read(cls, table: StationTable, setup: StationSetup) -> Self:
        assert table.spec.speed
        speed = SpeedScale(table, setup).share(table.spec.speed, table.key(cls.key))
        if not 0.1 <= speed <= 1.5:
            raise table.error(
                cls.key, OutOfRange(f"That is {speed:.0%} of rated speed. Give 10 % to 150 %.")
            )
        return cls(speed)

    def with_placeholders(self, placeholder: Placeholder, network: Network) -> "FixedSpeed":
        return FixedSpeed(placeholder(self.all_day_speed, 1.0))

    def describe(self) -> str:
        return say("run at {speed:.1%} speed", speed=self.all_day_speed)
