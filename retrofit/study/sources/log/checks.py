"""Findings about a station that pumps a logger's flows."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from retrofit.control.plan import Limits
from retrofit.control.quantities import HOLD_TOLERANCE_M
from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.time_text import span
from retrofit.core.units import HOUR
from retrofit.measurements.log import FlowLog
from retrofit.study.results.station_duty import LogDuty

_DISAGREES, _FAR = 0.05, 0.2
_MUCH_LOWER = 0.9
_STOPS = 0.02  # of the time
_IDLE = 0.01  # of the energy


def check_limits(logged: LogDuty, limits: Limits) -> Iterator[Finding]:
    """Check a lone station's discharge pressure against the limits."""
    pressure = logged.discharge
    for limit, sign in ((limits.min_pressure, -1), (limits.max_pressure, 1)):
        if limit is None:
            continue
        beyond = sign * (pressure - limit)
        if logged.seconds(steps := beyond > HOLD_TOLERANCE_M) > logged.passing_s:
            low = sign < 0
            message = say(
                "The discharge pressure is under {limit:,.4g pressure} {when}, by up to "
                "{most:,.1f pressure}."
                if low
                else "The discharge pressure is over {limit:,.4g pressure} {when}, by up to "
                "{most:,.1f pressure}.",
                limit=limit,
                when=logged.when(steps),
                most=np.nanmax(beyond),
            )
            yield Finding(Code.PRESSURE_LOW if low else Code.PRESSURE_HIGH, "error", message)


def _bias(log: FlowLog, ours: Array | None, seen: Array | None) -> float | None:
    """Return the fraction by which the curves exceed the logger while the pumps run."""
    if ours is None or seen is None or not (both := (log.flow > 0) & (seen > 0)).any():
        return None
    return float(ours[both] @ log.length_s[both] / (seen[both] @ log.length_s[both])) - 1


def far_from_the_meter(log: FlowLog, curves_kw: Array) -> bool:
    """Tell whether the curves' power is too far from the logged power to be scaled to it."""
    meter, on = log.others["power"], log.flow > 0
    apart = np.abs(curves_kw - meter)[on] @ log.length_s[on]
    return bool(apart > _FAR * (meter[on] @ log.length_s[on]))


def against_the_log(
    log: FlowLog, head: Array | None, kw: Array | None, measured: bool
) -> tuple[dict[str, Any], list[Finding]]:
    """Compare today's curves with the log, and return the result keys and the findings."""
    head_bias, power_bias = _bias(log, head, log.head), _bias(log, kw, log.others.get("power"))
    stopped, found = log.seconds(log.flow == 0), []
    for what, bias in (("head", head_bias), ("power", power_bias)):
        if bias is None:
            continue
        message = say(
            "Today's curves give {bias:+z.1%} against the logged head."
            if what == "head"
            else "Today's curves give {bias:+z.1%} against the logged power.",
            bias=bias,
        )
        if what == "power":
            message += say(
                " The baseline is the logged power, and scenarios that keep these pumps are "
                "scaled to it."
                if measured
                else " The baseline is from the curves."
            )
        if abs(bias) > _DISAGREES:
            message += say(" Check the pump, its wear, how many run, and what the instruments see.")
        found.append(
            Finding(Code.LOG_AGREEMENT, "warning" if abs(bias) > _DISAGREES else "info", message)
        )
    if measured:
        kwh = np.nan_to_num(log.others["power"]) * log.length_s / HOUR
        if (idle := float(kwh[log.flow == 0].sum())) > _IDLE * kwh.sum():
            message = say(
                "The meter shows {kwh:,.0f} kWh ({share:.0%}) while nothing flows. That is taken "
                "for other loads, and left out of every bill.",
                kwh=idle,
                share=idle / kwh.sum(),
            )
            found.append(Finding(Code.LOG_IDLE_POWER, "info", message))
    message = say(
        "Every scenario pumps the logged flows, as in a zone with no tank, and any spare head is "
        "wasted."
    )
    if on_and_off := stopped > _STOPS * log.length_s.sum():
        message += say(
            " But this station stands for {time}, as one that fills a tank does. There another "
            "fixed-speed pump would find its own flow: use a [network] for that.",
            time=span(stopped),
        )
    found.append(Finding(Code.LOGGED_FLOWS, "warning" if on_and_off else "info", message))
    summary = {
        "file": log.source,
        "start": log.moment(0.0) if log.dated else None,
        "readings": len(log.flow),
        "hours_left_out": log.left_out_s / HOUR,
        "hours_stopped": stopped / HOUR,
        "baseline": "measured" if measured else "curves",
        "head_bias": head_bias,
        "power_bias": power_bias,
    }
    return summary, found


def worse_service(logged: LogDuty, today: LogDuty, limits: Limits) -> Iterator[Finding]:
    """Check for a much lower head than today's, the only sign of what the customers need."""
    if limits.min_pressure is not None:
        return
    known = today.head if today.log.head is None else np.fmin(today.head, today.log.head)
    if np.isnan(known).all():
        message = say(
            "Nothing shows what head the station must give, so this saving may come from giving "
            "too little. Log the pressures, or name today's `pump`."
        )
        yield Finding(Code.PRESSURE_FALLS, "warning", message)
        return
    steps = logged.head < _MUCH_LOWER * known
    if logged.seconds(steps) <= logged.passing_s:
        return
    worst = int(np.nanargmax(np.where(steps, known - logged.head, np.nan)))
    message = say(
        "Head is over 10 % below today's {when}: at worst {head:,.1f head} against "
        "{known:,.1f head}. ",
        when=logged.when(steps),
        head=logged.head[worst],
        known=known[worst],
    )
    if logged.held:
        message += say("Check that customers can spare that.")
        yield Finding(Code.PRESSURE_FALLS, "warning", message)
    else:
        message += say(
            "It is not recommended, unless min_pressure in [limits] says that it will do."
        )
        yield Finding(Code.CANNOT_KEEP_UP, "error", message)
