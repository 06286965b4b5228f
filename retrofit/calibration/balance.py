"""Find each area's demand, and its pattern over the day or the week, from its water balance.

Demand is what flows in, less what the tanks gain. A flow with no meter is the replay's.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from retrofit.calibration.areas import DemandArea
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import DAY, HOUR
from retrofit.measurements.scada.grid import ScadaGrid
from retrofit.network.model.network import Network
from retrofit.study.replay.replay import ScadaReplay, SolvedStates, tank_inflow

FLOW_METER_SD = 0.01  # the share by which a flow meter is taken to be off for good
_OUTLIER = 4.0  # times the departure from the model that one step in five exceeds
_SWING_NOISE = 0.05  # of the mean demand, to which a level sensor's noise is smoothed
_FEWEST_DAYS_FOR_A_WEEK = 21
_BY_CHANCE = 3.0  # standard errors of a correlation


@dataclass(frozen=True, eq=False)
class AreaBalance:
    """An area's demand, as factors on the model's."""

    shape: Array  # by slot of the day; it leaves the day's total as it is
    shape_sd: Array | None  # None if the balance does not tell the pattern
    swings: Array  # by logged time: how far demand was from that of the usual day
    total: float | None = None  # None unless all that comes in and goes out is metered
    total_sd: float = 0.0
    week: Array | None = None  # by slot of the week, on top of `shape`; None if days are alike

    @property
    def is_reshaped(self) -> bool:
        """Whether the area's pattern is no longer the model's."""
        return bool((self.shape != 1).any()) or self.week is not None

    def pattern(self, network: Network, times: Indices) -> Array:
        """Return the factor on the model's demand at times that `since_first_day` gives."""
        daily = self.shape[slots_of(network, times)[0]]
        if self.week is None:
            return daily
        return np.asarray(daily * self.week[slots_of(network, times, 7)[0]])


def since_first_day(grid: ScadaGrid, weekday: int) -> Indices:
    """Return each logged time, in seconds from the start of a `weekday`, which is 0 for Monday."""
    origin = np.datetime64("1970-01-05") + np.timedelta64(weekday, "D")
    return np.asarray((grid.times - origin) // np.timedelta64(1, "s"), np.intp)


def slots_of(network: Network, clock_s: Indices, days: int = 1) -> tuple[Indices, int]:
    """Return each time's slot in a cycle of days, and the number of slots.

    A slot is the fewest of the model's pattern steps that make an hour or more and divide a day.
    """
    step, day = network.pattern_step_s, int(DAY)
    length = next((x for x in range(step, day, step) if x >= HOUR and day % x == 0), day)
    elapsed = clock_s - network.clock_start_s + network.pattern_start_s
    return elapsed % (days * day) // length, days * day // length


def balance_areas(
    replay: ScadaReplay,
    areas: list[DemandArea],
    factors: Array,
    solved: SolvedStates,
    times: Indices,
    used: Mask,
) -> list[AreaBalance]:
    """Balance each area over the `used` times, from a replay with these demand factors."""
    grid, network = replay.grid, replay.network
    columns = {x.elements[0]: i for i, x in enumerate(replay.tags) if x.kind == "level"}
    meters = {x.name: i for i, x in enumerate(replay.tags)}
    unexplained = replay.readings - replay.modelled(replay.states, solved)
    comparable = np.isfinite(replay.observed)
    asked = replay.solver.model_demands(grid.clock_s, len(areas))
    usual = demand_by_slot(replay, len(areas))
    slots, found = slots_of(network, grid.clock_s)[0], []
    for i, area in enumerate(areas):
        balance = AreaBalance(np.ones(len(usual)), None, np.ones(len(slots)))
        levels = {
            x: columns[y] for x in area.tanks.tolist() if (y := network.node_ids[x]) in columns
        }
        unlogged = [x for x in area.tanks.tolist() if x not in levels]
        # What the replay sent into the area, put right by each meter. Leaks so drop out.
        inflow = asked[:, i] * factors[:, i]
        inflow = inflow + sum(tank_inflow(network, x, solved) for x in area.tanks.tolist())
        inflow = inflow + sum(x * unexplained[:, meters[tag]] for tag, x in area.meters.items())
        demand = _less_storage(replay, inflow, levels)
        # A step with a switch in it is unsure alone, but the total is fair only with those steps.
        sure = comparable[:, [*levels.values(), *(meters[x] for x in area.meters)]].all(axis=1)
        clean = np.where(sure, demand, np.nan)
        clean = _without_outliers(clean, asked[:, i]) if levels else clean
        read, steady = np.isfinite(demand) & used, np.isfinite(clean) & used
        if asked[steady, i].any() and steady.sum() * grid.step_s >= DAY / 2:
            if not unlogged and (levels or not area.unmetered):
                level, shape, shape_sd = _daily_shape(
                    clean[steady], asked[steady, i], slots[steady], usual[:, i]
                )
                daily = level * shape[slots] * asked[:, i]
                week = _weekly_shape(network, clean[steady], daily[steady], times[steady])
                if week is not None:
                    week /= np.average(week, weights=np.tile(shape * usual[:, i], 7))
                balance = AreaBalance(shape, shape_sd, balance.swings, week=week)
                if not area.unmetered:
                    expected = level * balance.pattern(network, times) * asked[:, i]
                    swings = _swings(clean, expected, has_tank=bool(levels))
                    balance = replace(balance, swings=swings)
            if not area.unmetered:
                shaped = (balance.pattern(network, times) * asked[:, i])[read]
                total = float(demand[read].sum() / shaped.sum())
                passing = [np.nanmean(np.abs(replay.readings[:, meters[x]])) for x in area.meters]
                unseen_m3 = sum(np.ptp(np.array(network.tank_shapes[x])[:, 1]) for x in unlogged)
                error = math.hypot(
                    _error_of_mean(demand[read] - total * shaped, grid.days[read]),
                    FLOW_METER_SD * math.hypot(*passing),
                    unseen_m3 / 3 / (read.sum() * grid.step_s),
                )
                sd = error / max(float(demand[read].mean()), 1e-9)
                balance = replace(balance, total=total, total_sd=sd)
        found.append(balance)
    return found


def demand_by_slot(replay: ScadaReplay, areas: int) -> Array:
    """Return the model's demand in m³/s, by slot of the day and area."""
    quarters = np.arange(0, int(DAY), 900)
    slots, count = slots_of(replay.network, quarters)
    demands = replay.solver.model_demands(quarters, areas)
    return np.array([demands[slots == slot].mean(axis=0) for slot in range(count)])


def _less_storage(replay: ScadaReplay, inflow: Array, levels: dict[int, int]) -> Array:
    """Take what some tanks gain over each step from the inflow. `levels` has each tank's tag."""
    if levels:
        inflow = (inflow + np.append(inflow[1:], np.nan)) / 2
    for tank, tag in levels.items():
        heights, volumes = np.array(replay.network.tank_shapes[tank]).T
        stored = np.interp(replay.tags[tag].values, heights, volumes)
        inflow = inflow - np.diff(stored, append=np.nan) / replay.grid.step_s
    return inflow


def _without_outliers(demand: Array, modelled: Array) -> Array:
    """Drop the steps in which a pump must have started and stopped again between two readings."""
    read = np.isfinite(demand)
    if not modelled[read].any():
        return demand
    departure = demand - modelled * demand[read].sum() / modelled[read].sum()
    departure = np.abs(departure - np.nanmedian(departure))
    return np.where(departure > _OUTLIER * np.nanpercentile(departure, 80), np.nan, demand)


def _daily_shape(
    demand: Array, modelled: Array, slots: Indices, weights: Array
) -> tuple[float, Array, Array | None]:
    """Return the factor on the day's total, and the factor on each slot with its deviation.

    The slots' factors are held towards 1, as far as their scatter is no more than noise would give.
    """
    count = len(weights)
    asked, readings = np.bincount(slots, modelled, count), np.bincount(slots, minlength=count)
    seen = (asked > 0) & (readings > 1)
    overall = float(demand.sum() / max(modelled.sum(), 1e-12))
    ratios = np.where(seen, np.bincount(slots, demand, count) / np.where(seen, asked, 1), overall)
    total = float(np.average(ratios, weights=weights))
    if total <= 0 or seen.sum() < 2:
        return total, np.ones(count), None
    scatter = ((demand - ratios[slots] * modelled) ** 2).sum() / (len(demand) - seen.sum())
    noise = np.where(seen, scatter * readings / np.where(seen, asked * total, 1) ** 2, np.inf)
    departure = ratios / total - 1
    real = max(np.average((departure**2 - noise)[seen], weights=weights[seen] ** 2), 1e-12)
    trust = real / (real + noise)
    shape = (1 + trust * departure).clip(0)
    if np.average(np.abs(shape - 1), weights=weights) < 0.02:
        shape = np.ones(count)
    return total, shape / np.average(shape, weights=weights), np.sqrt(np.minimum(noise, 1))


def _weekly_shape(network: Network, demand: Array, daily: Array, times: Indices) -> Array | None:
    """Return the factor on the usual day by slot of the week, if the odd and even weeks agree.

    Only a model that runs for whole weeks can hold such a pattern.
    """
    day, week_s = int(DAY), 7 * int(DAY)
    if not network.duration_s or network.duration_s % week_s:
        return None
    if len(np.unique(times // day)) < _FEWEST_DAYS_FOR_A_WEEK:
        return None
    slots, count = slots_of(network, times, 7)

    def departures(rows: Mask) -> Array:
        found, usual = (np.bincount(slots[rows], x[rows], count) for x in (demand, daily))
        return np.asarray(found / np.where(usual > 0, usual, np.nan) - 1)

    is_odd = times // week_s % 2 == 1
    odd, even, overall = (departures(x) for x in (is_odd, ~is_odd, np.ones_like(is_odd)))
    both = np.isfinite(odd + even)
    shared = float(odd[both] @ even[both])
    sizes = float(np.linalg.norm(odd[both]) * np.linalg.norm(even[both]))
    if shared * np.sqrt(both.sum()) <= _BY_CHANCE * sizes:
        return None
    # Of a slot's departure from its weekday's mean, what the halves share is real.
    weekdays = np.ma.masked_invalid(overall).reshape(7, -1).mean(axis=1).filled(0)
    change = np.repeat(weekdays, count // 7)
    odd, even, overall = odd - change, even - change, np.nan_to_num(overall - change)
    trust = odd[both] @ even[both] / (overall[both] @ overall[both] + 1e-12)
    change = change + np.clip(trust, 0, 1) * overall
    return (1 + change).clip(0) if np.abs(change).mean() > 0.01 else None


def _error_of_mean(departures: Array, days: Indices) -> float:
    """Return the standard error of a mean, from the scatter between days."""
    sums = np.bincount(days, departures)[np.unique(days)]
    if len(sums) < 3:
        return float(departures.std() / np.sqrt(len(departures)))
    return float(sums.std(ddof=1) * np.sqrt(len(sums)) / len(departures))


def _swings(demand: Array, expected: Array, *, has_tank: bool) -> Array:
    """Return demand over the usual day's, as a running mean that is long enough to hide noise."""
    read, departure = np.isfinite(demand), np.nan_to_num(demand - expected)
    # An error in one level moves the steps before and after it in opposite ways, and no others.
    next_to, apart = (departure[lag:] @ departure[:-lag] / read.sum() for lag in (1, 2))
    noise = np.sqrt(2 * max(apart - next_to, 0)) / max(expected.mean(), 1e-9) * has_tank
    window = np.ones(int(min(noise / _SWING_NOISE, read.sum() / 2)) // 2 * 2 + 1)
    found, usual = (np.convolve(np.where(read, x, 0), window, "same") for x in (demand, expected))
    return np.where(usual > 0, found / np.where(usual > 0, usual, 1), 1.0).clip(0, 10)
