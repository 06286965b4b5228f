"""Tell a logger's faults from what the station did."""

from collections.abc import Iterator, Mapping

import numpy as np

from retrofit.core.arrays import Array, Mask
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.station.duty import Steps
from retrofit.tables.marks import stands_apart

# Shares of a column's usual high value.
_STOPPED, _IDLE, _SPIKE = 0.02, 0.05, 5.0
_FROZEN_S, _FROZEN_READINGS = 6 * HOUR, 12
# No main has a pressure outside these, so such a reading is a logger's code for "none".
_PLAUSIBLE_M = (-11.0, 2000.0)
_BLIP_S, _BLIP_READINGS = 900.0, 2
_MOST_PUMPS = 99
_MUCH = 0.02


def blank_error_codes(name: str, values: Array) -> Array:
    """Replace with NaN the readings that no station gives, which must be a logger's codes."""
    if name in ("head", "discharge", "suction"):
        return np.where((values > _PLAUSIBLE_M[0]) & (values < _PLAUSIBLE_M[1]), values, np.nan)
    if name == "running":
        return np.where((values >= 0) & (values < _MOST_PUMPS), values, np.nan)
    return np.where(np.abs(values) <= _SPIKE * _usual_high(values), values, np.nan)


def _usual_high(values: Array) -> float:
    """Return a column's usual high value: the 95th percentile of its positive readings."""
    positive = values[values > 0]
    return float(np.quantile(positive, 0.95, method="lower")) if positive.size else 0.0


def clean_flows(flow: Array, power: Array | None, length: Array, min_flow: float | None) -> Array:
    """Return the flows with zero for a stop and NaN for a dropout.

    Readings of `power` that contradict the flow are set to NaN in place.
    """
    flow = np.where(np.abs(flow) < (min_flow or _STOPPED * _usual_high(flow)), 0.0, flow)
    flow[flow < 0] = np.nan
    if power is not None:
        # At usual flows such a power is a mark, and would make all the others look like none.
        apart = stands_apart(np.where(flow > 0, power, 0), 2)
        power[apart & (flow <= 2 * _usual_high(flow[~apart]))] = np.nan
        flows, powers = (x / (_usual_high(x) or 1.0) for x in (flow, power))
        flow[(powers < _IDLE) & (flows < 2 * _IDLE)] = 0.0
        power[(flow > 0) & ((powers < _STOPPED) | (powers > 2 * np.fmax(flows, 1)))] = np.nan
    flow[_false_zeros(flow, length, power)] = np.nan
    return flow


def is_steady(intervals: Array) -> bool:
    """Tell whether a logger keeps a steady rate, so that most steps are as long as one beside."""
    same = np.abs(np.diff(intervals)) <= 0.1 * intervals[1:]
    return bool(np.mean(np.append(same, False) | np.append(False, same)) >= 0.7)


def reading_durations(intervals: Array, max_gap_s: float | None) -> tuple[Array, Array]:
    """Return how many seconds each reading holds, and the gap that follows it.

    Where a logger keeps a steady rate, a step half as long again as those on both sides of it is a
    gap. Where it logs on change, only one far beyond nearly all the others is.
    """
    padded = np.pad(intervals, 3, constant_values=np.nan)
    least_of_three = np.fmin(np.fmin(padded[:-2], padded[1:-1]), padded[2:])
    before, after = least_of_three[:-4], least_of_three[4:]
    usual = np.nan_to_num(np.fmax(before, after), nan=float(intervals[0]))
    steady = is_steady(intervals)
    if not steady:
        usual = np.full_like(intervals, np.median(intervals))
    longest = 1.5 * usual if steady else 10 * np.quantile(intervals, 0.9, method="lower")
    length = np.where(
        intervals > (max_gap_s or longest), np.minimum(usual, max_gap_s or np.inf), intervals
    )
    length = np.minimum(length, intervals)
    return np.append(length, length[-1]), np.append(intervals - length, 0.0)


def _false_zeros(flow: Array, length: Array, power: Array | None) -> Mask:
    """Mark the zero flows at which power is drawn or, with no power logged, that are brief."""
    zero = flow == 0
    if power is not None and (drawn := power[(flow > 0) & (power > 0)]).size:
        return np.asarray(zero & (power > 0.5 * np.median(drawn)))
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2)
    durations = np.diff(np.append(0.0, length.cumsum())[edges])[:, 0]
    inside = (edges[:, 0] > 0) & (edges[:, 1] < len(flow))
    brief = inside & (np.diff(edges)[:, 0] <= _BLIP_READINGS) & (durations <= _BLIP_S)
    # Where pumps start and stop all day, some stops are brief too.
    if length[zero].sum() - durations[brief].sum() > _MUCH * length.sum():
        brief[:] = False
    faulty = np.zeros_like(zero)
    faulty[edges[brief, 0]] = faulty[edges[brief, 1] - 1] = True
    return np.asarray(faulty)


def frozen_rows(values: Array, length_s: Array) -> Mask:
    """Mark where a sensor that moves at most other times repeats one positive value for hours."""
    changes = np.diff(values, prepend=np.nan) != 0
    runs = np.cumsum(changes) - 1
    long = (np.bincount(runs, length_s) > _FROZEN_S) & (np.bincount(runs) >= _FROZEN_READINGS)
    frozen = long[runs] & (values > 0)
    moving = changes[~frozen & (values > 0)]
    return np.asarray(frozen & bool(moving.size and moving.mean() > 0.5))


def check_meter(source: str, steps: Steps, flow: Array, asks: bool) -> Iterator[Finding]:
    """Warn of a trickle or a frozen flow, which a faulty meter would explain.

    The readings are still used. `asks` tells whether to suggest `min_flow` for a trickle.
    """
    trickle = (flow > 0) & (flow < 2 * _IDLE * _usual_high(flow))
    if asks and steps.seconds(trickle) > _MUCH * steps.length_s.sum():
        message = say(
            "{source} has flows under a tenth of the usual {when}, and the pumps are billed as "
            "running then. If that is the meter's offset in a stop, set `min_flow`.",
            source=source,
            when=steps.when(trickle),
        )
        yield Finding(Code.LOG_METER, "warning", message)
    if (frozen := frozen_rows(flow, steps.length_s)).any():
        message = say(
            "{source} repeats one flow exactly {when}, as a stuck meter does. It is used as it is: "
            "delete those rows if so.",
            source=source,
            when=steps.when(frozen),
        )
        yield Finding(Code.LOG_METER, "warning", message)


def check_doubtful_marks(
    source: str, steps: Steps, columns: Mapping[str, Array]
) -> Iterator[Finding]:
    """Warn of a flow or a power that is used, but may be the logger's mark for no reading.

    The `columns` are as written, so that a stop may still be a small flow below zero.
    """
    doubtful = {x: stands_apart(columns[x], 2) for x in ("flow", "power") if x in columns}
    below = columns["flow"] < 0
    # A meter's offset wavers, and a logged power would tell a stop from a mark.
    if "power" not in columns and len(np.unique(columns["flow"][below])) == 1:
        doubtful["flow"] |= below
    for name, rows in doubtful.items():
        if steps.seconds(rows) > _MUCH * steps.length_s.sum():
            message = say(
                "{source} has just the same `{key}`, below zero or far above the rest, {when}. It "
                "is taken for a reading, and one below zero for a stop. If it is the logger's mark "
                "for no reading, empty those cells.",
                source=source,
                key=name,
                when=steps.when(rows),
            )
            yield Finding(Code.LOG_METER, "warning", message)


def check_other_columns(source: str, flow: Array, others: Mapping[str, Array]) -> Iterator[Finding]:
    """Report the readings that are missing from columns which the study can do without."""
    if empty := [x for x, values in others.items() if np.isnan(values[flow > 0]).any()]:
        message = say(
            "{source} lacks some readings of {keys}. Figures that need those skip them.",
            source=source,
            keys=listed(empty),
        )
        yield Finding(Code.LOG_DROPOUTS, "info", message)
