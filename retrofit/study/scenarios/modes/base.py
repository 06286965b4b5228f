"""What every control mode must say about itself."""

from abc import abstractmethod
from typing import ClassVar, Self

from retrofit.network.editing.changes import ModeEffects, StationSetup
from retrofit.study.scenarios.station_table import SourceName, StationTable


class ControlMode(ModeEffects):
    """One way to run a station, turned on by one key of the station's table.

    A subclass is a frozen dataclass of the mode's checked values, in SI units. It reads itself
    from the table here. It acts on a case, and describes itself, through `ModeEffects`.
    """

    key: ClassVar[str]  # in [stations.NAME], and in a scenario's changes to a station
    sources: ClassVar[tuple[SourceName, ...]] = ("network",)  # any other source refuses the key
    excludes: ClassVar[tuple[str, ...]] = ()  # the keys that cannot be set beside it

    @classmethod
    def check_keys(cls, table: StationTable) -> None:
        """Refuse the station's other keys that contradict this mode."""
        spec = table.spec
        for excluded in (x for x in cls.excludes if getattr(spec, x) and getattr(spec, cls.key)):
            at, other = (cls.key, excluded) if cls.key in table.named else (excluded, cls.key)
            off = "false" if getattr(spec, other) is True else '"none"'
            raise table.error(at, f"This cannot go with `{other}`. Set {other} = {off}.")

    @classmethod
    @abstractmethod
    def read(cls, table: StationTable, setup: StationSetup) -> Self:
        """Check the mode's key against the station's equipment and source, and build the mode."""
