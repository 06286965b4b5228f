"""Compare a model's pressures with those that loggers read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import Measure, amount, joined, say
from retrofit.core.units import DAY
from retrofit.measurements.log_faults import blank_error_codes
from retrofit.station.duty import Steps

_POOR_M = 2.0


@dataclass(frozen=True)
class LoggerReadings:
    """One logger's pressures in m, by seconds from the model's start. A missing one is NaN."""

    node: str
    source: str
    time_s: Array
    pressure: Array


@dataclass(frozen=True)
class LoggerAgreement:
    """A logger's readings beside the model's values, in m, at their times in the run."""

    node: str
    time_s: Array
    logged: Array
    modelled: Array
    left_out: int
    findings: tuple[Finding, ...]
    measure: Measure = "pressure"

    @property
    def bias_m(self) -> float | None:
        """The mean error, which is positive where the model is too high."""
        return float((self.modelled - self.logged).mean()) if self.logged.size else None

    @property
    def rmse_m(self) -> float | None:
        """The root-mean-square error, or None if no reading could be compared."""
        errors = self.modelled - self.logged
        return float(np.sqrt((errors**2).mean())) if errors.size else None


def compare_readings(
    readings: LoggerReadings, steps: Steps, modelled: Array, is_tank: bool
) -> LoggerAgreement:
    """Pair each of a logger's readings with the model's value at that time.

    A junction's pressure holds through each step, and a tank's level changes steadily.
    """
    period, time, logged = float(steps.length_s.sum()), readings.time_s, readings.pressure
    missing = np.isnan(time) | np.isnan(blank_error_codes("head", logged))
    outside = ~missing & ((time < 0) | (time > period))
    notes = [say("{count:,} are empty or impossible", count=missing.sum())] if missing.any() else []
    used = ~missing
    if count := outside.sum():
        if period % DAY:
            used &= ~outside
            note = say("{count:,} fall outside the simulated period, and are left out", count=count)
        else:
            time = np.where(outside, time % period, time)
            note = say(
                "{count:,} fall outside the simulated period, so it is repeated", count=count
            )
        notes.append(note)
    time, logged = time[used], logged[used]
    values = np.interp(time, steps.start_s, modelled) if is_tank else modelled[steps.step_at(time)]
    findings = []
    if notes:
        message = say(
            "{source}: of {count:,} readings at {node}, {notes}.",
            source=readings.source,
            count=len(used),
            node=readings.node,
            notes=joined("; ", notes),
        )
        findings.append(Finding(Code.LOGGER_READINGS, "info" if used.any() else "warning", message))
    measure: Measure = "head" if is_tank else "pressure"
    return LoggerAgreement(
        readings.node, time, logged, values, int((~used).sum()), tuple(findings), measure
    )


def check_agreement(result: LoggerAgreement) -> Iterator[Finding]:
    """Yield a logger's findings, with a warning if the model is far from its readings."""
    yield from result.findings
    if (rmse := result.rmse_m or 0.0) > _POOR_M:
        bias = result.bias_m or 0.0
        steady = abs(bias) > 0.9 * rmse
        advice = say(
            "the node's elevation, the logger's zero and its unit"
            if steady
            else "demand patterns, roughness and the clock"
        )
        message = say(
            "At {node} the model is {rmse} from the logger (RMSE), with a bias of {bias}. "
            "Setpoints and limits are as uncertain as that; check {advice}.",
            node=result.node,
            rmse=amount(rmse, ",.1f", result.measure),
            bias=amount(bias, "+,.1f", result.measure),
            advice=advice,
        )
        yield Finding(Code.LOGGER_DISAGREES, "warning", message)
