"""Tabulate a case through time, as columns. A row holds from `time_h` for `duration_h`."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from retrofit.control.plan import ControlLog
from retrofit.core.arrays import Array
from retrofit.core.cache import cache_of_arrays
from retrofit.core.units import DAY, HOUR
from retrofit.report.documents.csv_text import Columns
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import Operation
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.station_duty import LogDuty

_MOST_STEPS = 20_200  # a fortnight at one a minute
_FIRST = ["time_h", "duration_h", "station", "pump"]


def csv_interval_s(outcome: CaseResult) -> float | None:
    """Return the seconds over which a long log is averaged in CSV files, or None for every step."""
    return HOUR if outcome.log_duty and len(outcome.log_duty.start_s) > _MOST_STEPS else None


def pumps(outcome: CaseResult, every_s: float | None = None) -> Columns:
    """Tabulate each pump at each step, or for a log as means over `every_s` seconds."""
    tables, made = list[Columns](), WeakKeyDictionary[Operation, Columns]()
    for name, operation in outcome.operations.items():
        if operation not in made:
            price = {"price_per_kwh": outcome.prices[name]}
            made[operation] = _time_series(outcome, pump_columns(operation) | price, every_s)
        own = made[operation]
        hours = own["duration_h"]
        names = {"station": outcome.station_of(name), "pump": name}
        own = own | {key: np.array([x] * len(hours), object) for key, x in names.items()}
        own["energy_kwh"] = own["input_kw"] * hours
        tables.append({key: x[hours > 0] for key, x in own.items()})
    if not tables:
        return {key: np.empty(0, object) for key in _FIRST}
    whole = {key: np.concatenate([x[key] for x in tables]) for key in [*_FIRST, *tables[0]]}
    order = np.argsort(whole["time_h"], kind="stable")
    return {key: x[order] for key, x in whole.items()}


def pump_columns(operation: Operation) -> dict[str, Any]:
    """Return one pump's series over the steps, by column name."""
    duty, machine = operation.duty, InstrumentReadings(operation)
    return {
        "running": duty.running,
        "speed": machine.speed,
        "frequency_hz": machine.hertz,
        "rpm": machine.rpm,
        "flow_m3h": duty.flow * HOUR,
        "head_m": np.where(duty.running, duty.head, np.nan),
        "share_of_best_flow": machine.share_of_best_flow,
        "water_kw": operation.water_kw,
        "shaft_kw": operation.shaft_kw,
        "input_kw": operation.input_kw,
        "pump_efficiency": machine.pump_efficiency,
        "motor_efficiency": machine.motor_efficiency,
        "motor_load": machine.load,
        "current_a": machine.current,
        "reactive_kvar": machine.kvar,
        "power_factor": machine.power_factor,
        "kwh_per_m3": machine.kwh_per_m3,
        "npsh_available_m": machine.npsh_available,
        "npsh_required_m": machine.npsh_required,
        "npsh_margin_m": machine.npsh_margin,
        "max_suction_lift_m": machine.max_suction_lift,
    }


def _time_series(outcome: CaseResult, columns: dict[str, Any], every_s: float | None) -> Columns:
    """Put the times before some columns, and average a log's over `every_s` seconds."""
    steps, logged = outcome.steps, outcome.log_duty
    assert steps
    start, length = steps.start_s, steps.length_s
    if every_s and logged:
        first = _first_steps(start, logged.log.origin_s, every_s)
        columns = {key: means(first, length, x) for key, x in columns.items()}
        start, length = start[first], _seconds(first, length)
    times: dict[str, Any] = {"time_h": start / HOUR, "duration_h": length / HOUR}
    if logged and logged.log.dated:
        since = np.round(logged.log.origin_s - DAY + start).astype("timedelta64[s]")
        times["time"] = np.datetime64("0001-01-01") + since
    return times | columns


@cache_of_arrays
def _first_steps(start_s: Array, origin_s: float, every_s: float) -> NDArray[np.intp]:
    intervals = np.floor((origin_s + start_s) / every_s)
    return np.flatnonzero(np.diff(intervals, prepend=-np.inf) > 0)


@cache_of_arrays
def _seconds(first: NDArray[np.intp], length: Array) -> Array:
    return np.asarray(np.add.reduceat(length, first))


def means(first: NDArray[np.intp], length: Array, values: Array) -> Array:
    """Average the steps from each of `first` to the next, over the time that has a value."""
    unknown = np.isnan(values)
    if unknown.all():
        return np.full(len(first), np.nan)
    if unknown.any():
        values = np.where(unknown, 0.0, values)
        time = np.add.reduceat(np.where(unknown, 0.0, length), first)
    else:
        time = _seconds(first, length)
    total = np.add.reduceat(values * length, first)
    return np.asarray(total / np.where(time, time, np.nan))


def _log_series(outcome: CaseResult, logged: LogDuty, every_s: float | None) -> Columns:
    log, unknown = logged.log, np.broadcast_to(np.nan, logged.flow.shape)
    columns = {
        "flow_m3h": logged.flow * HOUR,
        "head_m": logged.head,
        "discharge_m": logged.discharge,
        "input_kw": outcome.input_kw,
        "logged_head_m": unknown if log.head is None else np.where(log.flow > 0, log.head, np.nan),
        "logged_kw": log.others.get("power", unknown),
    }
    if day := outcome.pipeline_duty:
        del columns["logged_head_m"], columns["logged_kw"]
        states = np.array([(x.needed, x.throttle_head) if x else (np.nan,) * 2 for x in day.points])
        columns["system_head_m"], columns["throttled_m"] = states.T
    for held in logged.held:
        columns |= _held_columns(held)
    return _time_series(outcome, columns, every_s)


def _held_columns(held: ControlLog) -> dict[str, Array]:
    station, (unit, scale) = held.hold.station, held.hold.quantity.reported_in
    return {
        f"held_{station}_{unit}": held.value * scale,
        f"setpoint_{station}_{unit}": held.setpoint * scale,
    }


def pressures(outcome: CaseResult, every_s: float | None = None) -> Columns:
    """Tabulate a network's extreme pressures and setpoints, or else the station's flow and head."""
    if outcome.log_duty:
        return _log_series(outcome, outcome.log_duty, every_s)
    if not (outcome.bill and (run := outcome.run)):
        return {}
    ids = np.array(run.network.node_ids if run.network.customers.size else [None], dtype=object)
    columns: dict[str, Any] = {
        "duration_h": run.length_s / HOUR,
        "min_pressure_m": run.pressures.lowest,
        "min_node": ids[run.pressures.lowest_node],
        "max_pressure_m": run.pressures.highest,
        "max_node": ids[run.pressures.highest_node],
    }
    for held in run.held:
        columns |= _held_columns(held)
        if held.hold.critical:
            columns[f"critical_{held.hold.station}_node"] = ids[held.node]
    return {"time_h": run.start_s / HOUR} | columns
