"""The operations of a station's units, with one set of arrays for all that are alike."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from retrofit.core.arrays import Array, Mask
from retrofit.station.operation import Operation


@dataclass(frozen=True, eq=False)
class Alike(Mapping[str, Operation]):
    """Each unit is the lead unit of its kind, at the steps of its mask, or at all of them.

    Its own arrays are made when it is asked for. Kept, they would take gigabytes in a long log.
    """

    units: Mapping[str, tuple[Operation, Mask | None]]

    def __getitem__(self, name: str) -> Operation:
        lead, on = self.units[name]
        return lead if on is None else lead.during(on)

    def __iter__(self) -> Iterator[str]:
        return iter(self.units)

    def __len__(self) -> int:
        return len(self.units)

    def scaled(self, by: Array) -> "Alike":
        leads = {x: x.scaled(by) for x in {lead for lead, _ in self.units.values()}}
        return Alike({name: (leads[lead], on) for name, (lead, on) in self.units.items()})
