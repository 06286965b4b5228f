"""Sum up each pump's figures over the whole period."""

import math
from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.findings import value
from retrofit.core.units import HOUR
from retrofit.equipment.pump import PumpModel
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import Operation
from retrofit.study.results.case_result import CaseResult


def extremes(values: Array) -> tuple[float | None, float | None]:
    """Return the least and the greatest value, leaving out NaN."""
    least, most = (float(x.reduce(values, initial=np.nan)) for x in (np.fmin, np.fmax))
    return (None, None) if math.isnan(least) else (least, most)


def pump_totals(outcome: CaseResult) -> Iterator[dict[str, Any]]:
    """Yield a row for each pump. The figures are kept on the result, since a long log is slow."""
    made = WeakKeyDictionary[Operation, dict[str, Any]]()
    for name in outcome.operations:
        if name not in outcome.totals:
            operation = outcome.operations[name]
            made[operation] = made.get(operation) or _totals(operation, outcome.prices[name])
            outcome.totals[name] = made[operation]
        yield {"pump": name, "station": outcome.station_of(name), **outcome.totals[name]}


def _totals(operation: Operation, price: Array) -> dict[str, Any]:
    duty, energy, unit = operation.duty, operation.energy_kwh, operation.unit
    pump = unit.pump if isinstance(unit.pump, PumpModel) else None
    machine = InstrumentReadings(operation)
    hours = duty.seconds(duty.running) / HOUR
    lasting = slice(None) if duty.length_s.all() else duty.length_s > 0  # A slice copies nothing.
    water, kvarh = (float(x @ duty.length_s) / HOUR for x in (operation.water_kw, machine.kvar))
    ranges = {
        "rpm": machine.rpm,
        "frequency_hz": machine.hertz,
        "motor_load": machine.load,
        "share_of_best_flow": machine.share_of_best_flow,
    }
    outside = duty.seconds(machine.outside_preferred) / HOUR
    return {
        "catalogue_pump": pump.name if pump and not pump.with_motor else None,
        "head_fit": pump.head.fit.model if pump and not pump.with_motor else None,
        "estimated": bool(pump and pump.estimated),
        "motor": unit.motor.name if unit.motor else None,
        "hours_running": hours,
        "starts": duty.starts,
        "volume_m3": duty.volume_m3,
        "energy_kwh": energy,
        "energy_cost": float(operation.input_kw * duty.length_s @ price) / HOUR,
        "mean_kw": energy / hours if hours else None,
        "max_kw": float(operation.input_kw[lasting].max()),
        "kwh_per_m3": energy / duty.volume_m3 if duty.volume_m3 > 1e-3 else None,
        "wire_to_water_efficiency": value(water / energy) if energy > 1e-9 else None,
        "reactive_kvarh": value(kvarh) if hours else None,
        "power_factor": value(energy / math.hypot(energy, kvarh)) if energy > 1e-9 else None,
        "max_current_a": extremes(machine.current[lasting])[1],
        **{
            f"{end}_{key}": x
            for key, values in ranges.items()
            for end, x in zip(("min", "max"), extremes(values[lasting]), strict=True)
        },
        "hours_outside_preferred": outside if unit.pump.best_flow else None,
        "min_npsh_margin_m": extremes(machine.npsh_margin[lasting])[0],
        "max_suction_lift_m": extremes(machine.max_suction_lift[lasting])[0],
    }
