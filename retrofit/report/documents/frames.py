"""Give results as DataFrames. In a time series, a row holds from `time_h` for `duration_h`."""

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retrofit.control.plan import ControlLog
from retrofit.core.arrays import Array
from retrofit.core.phrases import plain_data
from retrofit.core.units import DAY, HOUR
from retrofit.network.simulation.record import Simulation
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import Operation
from retrofit.study.results.case_result import CaseResult
from retrofit.study.results.station_duty import LogDuty
from retrofit.study.results.summary import summary as summary_of

_MOST_STEPS = 20_200  # a fortnight at one a minute
_FIRST = ["time_h", "duration_h", "station", "pump"]


def summary(outcomes: Iterable[CaseResult]) -> pd.DataFrame:
    """Tabulate the result keys, with a row for each case."""
    frame = pd.DataFrame([plain_data(summary_of(x)) for x in outcomes]).set_index("name")
    return frame.astype({key: float for key in frame.columns if key != "status"})


def indexed_frame(rows: Iterable[dict[str, Any]], *keys: str) -> pd.DataFrame:
    """Tabulate some rows, indexed by `keys`. There may be no rows."""
    listed = plain_data(list(rows))
    return (pd.DataFrame(listed) if listed else pd.DataFrame(columns=keys)).set_index([*keys])


def csv_interval_s(outcome: CaseResult) -> float | None:
    """Return the seconds over which a long log is averaged in CSV files, or None for every step."""
    return HOUR if outcome.log_duty and len(outcome.log_duty.start_s) > _MOST_STEPS else None


def pumps(outcome: CaseResult, every_s: float | None = None) -> pd.DataFrame:
    """Tabulate each pump at each step, or for a log as means over `every_s` seconds."""
    frames, made = [], WeakKeyDictionary[Operation, pd.DataFrame]()
    for name, operation in outcome.operations.items():
        if operation not in made:
            columns = pump_columns(operation) | {"price_per_kwh": outcome.prices[name]}
            made[operation] = _time_series(outcome, columns, every_s)
        frame = made[operation].assign(station=outcome.station_of(name), pump=name)
        frame["energy_kwh"] = frame["input_kw"] * frame["duration_h"]
        frames.append(frame[frame["duration_h"] > 0])
    if not frames:
        return pd.DataFrame(columns=_FIRST)
    whole = pd.concat(frames).sort_values("time_h", kind="stable", ignore_index=True)
    return whole[[*_FIRST, *(key for key in whole.columns if key not in _FIRST)]]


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


def _time_series(
    outcome: CaseResult, columns: dict[str, Any], every_s: float | None
) -> pd.DataFrame:
    """Put the times before some columns, and average a log's over `every_s` seconds."""
    steps, logged = outcome.steps, outcome.log_duty
    assert steps
    start, length = steps.start_s, steps.length_s
    if every_s and logged:
        changes = np.diff((logged.log.origin_s + start) // every_s, prepend=-np.inf) > 0
        first = np.flatnonzero(changes)
        columns = {key: _means(first, length, x) for key, x in columns.items()}
        start, length = start[first], np.add.reduceat(length, first)
    times: dict[str, Any] = {"time_h": start / HOUR, "duration_h": length / HOUR}
    if logged and logged.log.dated:
        since = np.round(logged.log.origin_s - DAY + start).astype("timedelta64[s]")
        times["time"] = np.datetime64("0001-01-01") + since
    return pd.DataFrame(times | columns)


def _means(first: NDArray[np.intp], length: Array, values: Array) -> Array:
    """Average the steps from each of `first` to the next, over the time that has a value."""
    known = ~np.isnan(values)
    total, time = (np.add.reduceat(np.where(known, x, 0), first) for x in (values * length, length))
    return np.asarray(total / np.where(time, time, np.nan))


def _log_series(outcome: CaseResult, logged: LogDuty, every_s: float | None) -> pd.DataFrame:
    log, unknown = logged.log, np.broadcast_to(np.nan, logged.flow.shape)
    columns = {
        "flow_m3h": logged.flow * HOUR,
        "head_m": logged.head,
        "discharge_m": logged.discharge,
        "input_kw": sum(x.input_kw for x in outcome.operations.values()),
        "logged_head_m": unknown if log.head is None else np.where(log.flow > 0, log.head, np.nan),
        "logged_kw": log.others.get("power", unknown),
    }
    if day := outcome.pipeline_duty:
        del columns["logged_head_m"], columns["logged_kw"]
        states = np.array([(x.needed, x.throttle_head) if x else (np.nan,) * 2 for x in day.points])
        columns["system_head_m"], columns["throttled_m"] = states.T
    for held in logged.held:
        columns |= _held_columns(held)
    return _time_series(outcome, columns, every_s).set_index("time_h")


def _held_columns(held: ControlLog) -> dict[str, Array]:
    station, (unit, scale) = held.hold.station, held.hold.quantity.reported_in
    return {
        f"held_{station}_{unit}": held.value * scale,
        f"setpoint_{station}_{unit}": held.setpoint * scale,
    }


def pressures(outcome: CaseResult, every_s: float | None = None) -> pd.DataFrame:
    """Tabulate a network's extreme pressures and setpoints, or else the station's flow and head."""
    if outcome.log_duty:
        return _log_series(outcome, outcome.log_duty, every_s)
    if (run := _solved_run(outcome)) is None:
        return pd.DataFrame()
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
    return _by_time(run, columns)


def tank_levels(outcome: CaseResult) -> pd.DataFrame:
    """Tabulate each tank's level in m at each step."""
    if (run := _solved_run(outcome)) is None:
        return pd.DataFrame()
    tanks = (run.network.node_ids[i] for i in run.network.tanks)
    return _by_time(run, {tank: run.node_pressures[tank] for tank in tanks})


def _solved_run(outcome: CaseResult) -> Simulation | None:
    return outcome.run if outcome.bill else None


def _by_time(run: Simulation, columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(columns, index=pd.Index(run.start_s / HOUR, name="time_h"))
