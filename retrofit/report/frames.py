"""Results as DataFrames. In a time series, a row holds from `time_h` for `duration_h`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from retrofit.network.recorder import Simulation
from retrofit.report import document
from retrofit.study.outcome import Outcome
from retrofit.units import HOUR

_PUMP_COLUMNS = (
    "time_h",
    "duration_h",
    "station",
    "pump",
    "running",
    "speed",
    "frequency_hz",
    "flow_m3h",
    "head_m",
    "npsh_required_m",
    "water_kw",
    "shaft_kw",
    "input_kw",
    "energy_kwh",
    "price_per_kwh",
)


def summary(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    frame = pd.DataFrame([document.summary(outcome) for outcome in outcomes]).set_index("name")
    return frame.astype({key: float for key in frame.columns if key != "status"})


def indexed(rows: Iterable[dict[str, Any]], key: str) -> pd.DataFrame:
    listed = list(rows)
    return (pd.DataFrame(listed) if listed else pd.DataFrame(columns=[key])).set_index(key)


def pumps(outcome: Outcome) -> pd.DataFrame:
    frames = []
    for name, operation in outcome.operations.items():
        duty, drive, npsh = operation.duty, operation.unit.drive, operation.npsh_required
        values = (
            duty.start_s / HOUR,
            duty.length_s / HOUR,
            outcome.station_of(name),
            name,
            duty.running,
            duty.speed,
            duty.speed * ((drive and drive.frequency_hz) or np.nan),
            duty.flow * HOUR,
            np.where(duty.running, duty.head, np.nan),
            np.where(duty.running, np.nan if npsh is None else npsh, np.nan),
            operation.water_kw,
            operation.shaft_kw,
            operation.input_kw,
            operation.input_kw * duty.length_s / HOUR,
            outcome.loads[name].price,
        )
        frames.append(
            pd.DataFrame(dict(zip(_PUMP_COLUMNS, values, strict=True)))[duty.length_s > 0]
        )
    if not frames:
        return pd.DataFrame(columns=list(_PUMP_COLUMNS))
    return pd.concat(frames).sort_values("time_h", kind="stable", ignore_index=True)


def pressures(outcome: Outcome) -> pd.DataFrame:
    if (run := _solved(outcome)) is None:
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
        station = held.hold.station
        unit, scale = held.hold.reported_in
        columns[f"held_{station}_{unit}"] = held.value * scale
        columns[f"setpoint_{station}_{unit}"] = held.setpoint * scale
        if held.hold.critical:
            columns[f"critical_{station}_node"] = ids[held.node]
    return _by_time(run, columns)


def tank_levels(outcome: Outcome) -> pd.DataFrame:
    if (run := _solved(outcome)) is None:
        return pd.DataFrame()
    tanks = (run.network.node_ids[i] for i in run.network.tanks)
    return _by_time(run, {tank: run.node_pressures[tank] for tank in tanks})


def _solved(outcome: Outcome) -> Simulation | None:
    return outcome.run if outcome.bill else None


def _by_time(run: Simulation, columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(columns, index=pd.Index(run.start_s / HOUR, name="time_h"))
