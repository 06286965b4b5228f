"""What a network delivers in one case, in terms that compare between runs of any length."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from retrofit.control.plan import LEVEL_TOLERANCE_M, within
from retrofit.core.arrays import Array
from retrofit.network.analysis.storage import StorageBalance, StorageFlows
from retrofit.network.model.network import Network, by_id
from retrofit.network.simulation.record import Simulation
from retrofit.study.scenarios.cases import Case

# Of what a station should deliver. A flow is held to within a little less than this.
_SHORTFALL = 0.0025


class PumpedFlows(NamedTuple):
    """The means of one pump, or the sums of a station's. Flows are in m³/s."""

    flow: float = 0.0
    running: float = 0.0  # a share of the time
    owed: float = 0.0  # to tanks and reservoirs, or if negative lifted to spare
    undelivered: float = 0.0  # the part of that which the baseline delivers, and this does not
    spare: float = 0.0  # that it could add in its idle hours
    spare_while_off: float = 0.0  # the same, but for the hours in which a setpoint rests it

    def beyond_reach(self, lacking: float) -> float:
        """Return the part of a lacking flow that idle hours cannot make up, unless it is slight."""
        short = lacking - self.spare
        return short if short > max(_SHORTFALL * (self.flow + lacking), 0.0) else 0.0


@dataclass(frozen=True)
class Delivery:
    """How well one case serves its customers and tanks, and what its pumps lift.

    Pressures and levels are in m, flows are means in m³/s, and times are shares of the run.
    """

    seconds: float
    lowest: Array  # by customer
    highest: Array
    negative: Array
    lowest_level: Array  # by tank, after the start
    lowest_level_at_s: Array
    empty: Array
    unserved: float
    leaked: float
    exchange: StorageFlows
    pumps: dict[str, PumpedFlows]
    customers: tuple[str, ...]

    @classmethod
    def of(
        cls, run: Simulation, water: StorageBalance, case: Case, units: Mapping[str, Sequence[str]]
    ) -> "Delivery":
        """Sum up one simulation. `units` holds the pumps of each station."""
        seconds, levels = float(run.length_s.sum()), run.tank_levels[:, 1:]
        lowest_level = levels.min(axis=1)
        first = (levels < lowest_level[:, None] + LEVEL_TOLERANCE_M).argmax(axis=1)
        return cls(
            seconds=seconds,
            lowest=run.pressures.lowest_ever,
            highest=run.pressures.highest_ever,
            negative=run.pressures.seconds_negative / seconds,
            lowest_level=lowest_level,
            lowest_level_at_s=run.start_s[1:][first],
            empty=run.empty @ run.length_s / seconds,
            unserved=run.unserved_m3 / seconds,
            leaked=run.leaked_m3 / seconds,
            exchange=water.exchange,
            pumps=dict(_pumping(run, water, case, units)),
            customers=run.network.customer_ids,
        )

    @classmethod
    def together(cls, parts: Sequence["Delivery"], warm_up: int) -> "Delivery":
        """Join a long run's blocks. Flows leave out the first `warm_up`, and faults do not."""
        window = parts[warm_up:]
        starts = np.cumsum([0.0, *(x.seconds for x in parts[:-1])])
        levels = np.array([x.lowest_level for x in parts])
        first = (levels < levels.min(axis=0) + LEVEL_TOLERANCE_M).argmax(axis=0)

        def mean(values: Iterable[Any], among: Sequence[Delivery] = window) -> Any:
            return np.average(np.array(list(values)), axis=0, weights=[x.seconds for x in among])

        def worse(name: str) -> Any:
            shares = [getattr(x, name) for x in parts]
            return np.maximum(mean(shares, parts), mean(shares[warm_up:]))

        flows = {
            name: mean(getattr(x.exchange, name) for x in window)
            for name in ("stored", "received", "given", "pumped")
        }
        return cls(
            seconds=sum(x.seconds for x in window),
            lowest=np.min([x.lowest for x in parts], axis=0),
            highest=np.max([x.highest for x in parts], axis=0),
            negative=worse("negative"),
            lowest_level=levels.min(axis=0),
            lowest_level_at_s=np.array(
                [starts[i] + parts[i].lowest_level_at_s[tank] for tank, i in enumerate(first)]
            ),
            empty=worse("empty"),
            unserved=float(mean(x.unserved for x in window)),
            leaked=float(mean(x.leaked for x in window)),
            exchange=replace(parts[0].exchange, **flows),
            pumps={
                name: PumpedFlows(*mean(x.pumps[name] for x in window).tolist())
                for name in parts[0].pumps
            },
            customers=parts[0].customers,
        )

    def on(self, network: Network) -> "Delivery":
        """Return this by the customers and tanks of another network, for a comparison.

        A customer or tank that only the other has gets NaN for its pressures or levels.
        """
        exchange = self.exchange.on(network)
        if exchange is self.exchange and self.customers == network.customer_ids:
            return self
        customers = self.customers, network.customer_ids
        tanks = self.exchange.tanks, network.tank_ids
        return replace(
            self,
            lowest=by_id(self.lowest, *customers, np.nan),
            highest=by_id(self.highest, *customers, np.nan),
            negative=by_id(self.negative, *customers, 0.0),
            lowest_level=by_id(self.lowest_level, *tanks, np.nan),
            lowest_level_at_s=by_id(self.lowest_level_at_s, *tanks, np.nan),
            empty=by_id(self.empty, *tanks, 0.0),
            exchange=exchange,
            customers=network.customer_ids,
        )

    def of_pumps(self, names: Iterable[str]) -> PumpedFlows:
        """Add up the flows of these pumps."""
        each = [self.pumps[x] for x in names]
        return each[0] if len(each) == 1 else PumpedFlows(*map(sum, zip(*each, strict=True)))


def _pumping(
    run: Simulation, water: StorageBalance, case: Case, units: Mapping[str, Sequence[str]]
) -> Iterator[tuple[str, PumpedFlows]]:
    """Yield each pump's mean flows, with what it could add in the hours when it may run."""
    seconds = float(run.length_s.sum())
    shares = run.length_s / seconds
    allowed, off = dict[str, Array](), dict[str, Array]()
    for station, pumps in units.items():
        own = shares
        if stops := case.stations[station].setup.stops:
            clock = (run.network.clock_s(int(time)) for time in run.start_s)
            own = shares * np.array([not within(stops, time) for time in clock])
        allowed |= dict.fromkeys(pumps, own)
        for held in (x for x in run.held if x.hold.station == station):
            own = own * np.isnan(held.value)
        off |= dict.fromkeys(pumps, own)
    for name, duty in run.duties.items():
        idle = (duty.speed == 0) * duty.flow.max()
        may_run, is_off = allowed.get(name, shares), off.get(name, shares)
        spare = float(may_run @ idle)
        pumping = PumpedFlows(
            flow=duty.volume_m3 / seconds,
            running=float(shares @ duty.running),
            owed=water.owed[name] / seconds,
            undelivered=water.undelivered[name] / seconds,
            spare=spare,
            spare_while_off=spare if is_off is may_run else float(is_off @ idle),
        )
        yield name, pumping


def by_station(
    units: Mapping[str, Sequence[str]], pumps: Iterable[str]
) -> Iterator[tuple[str | None, Sequence[str]]]:
    """Yield each station with its pumps, and then each pump that is in no station."""
    yield from units.items()
    owned = {x for own in units.values() for x in own}
    yield from ((None, (x,)) for x in pumps if x not in owned)


def made_good(
    water: StorageBalance, delivery: Delivery, units: Mapping[str, Sequence[str]], *, settling: bool
) -> StorageBalance:
    """Cut what the pumps owe down to what they have the hours to lift.

    In a block of a long run, which is `settling`, the tanks' part is cut alike in both directions,
    so that the blocks' gains and losses still cancel.
    """
    if not any(water.owed.values()):
        return water
    owed = dict(water.owed)
    for _, pumps in by_station(units, water.owed):
        own = delivery.of_pumps(pumps)
        short, to_tanks = own.beyond_reach(own.undelivered), abs(own.owed - own.undelivered)
        for name in pumps:
            if settling and to_tanks > own.spare:
                owed[name] -= (owed[name] - water.undelivered[name]) * (1 - own.spare / to_tanks)
            if short:
                owed[name] -= water.undelivered[name] * short / own.undelivered
    return replace(water, owed=owed)
