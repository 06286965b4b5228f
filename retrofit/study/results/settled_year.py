"""What a long run gives for one period of the year."""

from dataclasses import dataclass, field
from typing import NamedTuple

from retrofit.billing.usage import Usage
from retrofit.core.arrays import Array
from retrofit.network.analysis.storage import StorageFlows


class MeterYear(NamedTuple):
    """What one meter records on the days that one period stands for."""

    usage: Usage
    capacitors_kvar: float
    no_power_factor: tuple[str, ...]  # pumps whose kvar is not known
    batches: Array | None = None  # of a long run: as in Settled, for this meter alone


@dataclass(frozen=True)
class SettledYear:
    """What the long run of one period gave. Its window is the days after the warm-up."""

    days: int
    warm_up_days: int
    block_days: int
    blocks: tuple[int, int]  # the window's first, and the number in all
    batches: Array  # the year's cost and kWh by each block of the window, a row for each
    drifting: tuple[str, ...]  # tanks that moved one way through the whole window
    repeats: bool = False  # the window ends as it began, so it is the whole truth
    at_limit: bool = False
    halted: bool = False
    peak_kw: float = 0.0
    meters: dict[tuple[str, str], MeterYear] = field(default_factory=dict)  # by meter and tariff
    faults: dict[str, str] = field(default_factory=dict)  # by station: why it is unfit
    exchanges: tuple[tuple[int, StorageFlows], ...] = ()  # of each block, after its days
