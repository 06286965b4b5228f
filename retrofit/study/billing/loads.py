"""What a meter sees in one period: its pumps and other loads, behind any capacitors."""

import math
from dataclasses import dataclass

import numpy as np

from retrofit.economics.calendar import Array, edges_of, in_spans
from retrofit.economics.sample import Sample
from retrofit.economics.usage import Load
from retrofit.station.machine import Machine
from retrofit.station.operation import Operation
from retrofit.study.billing.meters import Meter
from retrofit.study.outcome import Outcome
from retrofit.units import DAY, HOUR


@dataclass(frozen=True)
class Metered:
    load: Load
    capacitors_kvar: float
    no_power_factor: tuple[str, ...]  # pumps whose kvar is not known


def pumps_on(meter: Meter, outcome: Outcome) -> list[str]:
    return [name for name in outcome.operations if outcome.station_of(name) in meter.stations]


def metered(meter: Meter, outcome: Outcome, sample: Sample) -> Metered:
    spec, tariff = meter.spec, meter.tariff
    kw, settled, flow, kvar, cost = np.zeros((5, len(sample.start_s)))
    reactive, unknown, prices = bool(tariff.reactive or spec.capacitors), [], []
    for name in pumps_on(meter, outcome):
        operation = outcome.operations[name]
        own = _settled(operation.input_kw, outcome.owed_kwh.get(name, 0.0) * HOUR, sample)
        kw += operation.input_kw
        settled += own
        flow += _settled(
            operation.duty.flow, outcome.water.owed[name] if outcome.water else 0.0, sample
        )
        if not tariff.energy:
            prices.append(outcome.prices[name])
            cost += own * prices[-1]
        if reactive:
            drawn = _kvar(operation, spec.power_factor)
            unknown += [name] * bool(np.isnan(drawn).any())
            kvar += np.nan_to_num(drawn)
    price = sum(prices, np.zeros_like(kw)) / max(len(prices), 1)
    if any(x.hours for x in spec.other_loads):
        sample, steps = sample.cut(edges_of(x.hours for x in spec.other_loads))
        pieces = np.array([kw, settled, flow, kvar, cost, price])[:, steps]
        kw, settled, flow, kvar, cost, price = pieces
    others = np.zeros_like(kw)
    for other in spec.other_loads:
        on = in_spans((sample.start_s + sample.length_s / 2) % DAY, other.hours)
        drawn = np.where(on, other.power, 0.0)
        others += drawn
        kvar += drawn * _tangent(other.power_factor)
    kw, settled, cost = kw + others, settled + others, cost + others * price
    size = 0.0
    if bank := spec.capacitors:
        # The bank switches in steps, so the meter never sees a leading power factor.
        wanted = (kvar - kw * _tangent(bank.power_factor or 1.0)).clip(0, bank.size)
        kvar, size = kvar - wanted, bank.size or float(wanted[sample.length_s > 0].max())
    load = Load(
        sample,
        kw,
        settled,
        flow,
        kvar=kvar if reactive else None,
        cost_per_h=cost if prices else None,
        other_kw=others if spec.other_loads else None,
    )
    return Metered(load, size, tuple(unknown))


def _settled(rate: Array, owed: float, sample: Sample) -> Array:
    """What is owed is made good when the pump runs; evenly, if it never did."""
    if not owed:
        return rate
    total = float(rate @ sample.length_s)
    return rate * (1 + owed / total) if total > 1e-3 else rate + owed / sample.seconds


def _tangent(power_factor: float) -> float:
    return math.tan(math.acos(power_factor))


def _kvar(operation: Operation, otherwise: float | None) -> Array:
    kvar = Machine(operation).kvar
    if otherwise is None:
        return kvar
    return np.where(np.isnan(kvar), operation.input_kw * _tangent(otherwise), kvar)


def installed_kw(meter: Meter, outcome: Outcome) -> float:
    """Each duty motor's input at full load, and the other loads."""
    if meter.spec.installed is not None:
        return meter.spec.installed
    standby = {x for station in outcome.case.stations.values() for x in station.refit.standby}
    motors = (
        outcome.operations[x].unit.motor for x in pumps_on(meter, outcome) if x not in standby
    )
    rated = sum(float(x.input_kw(np.array([x.rated_kw]))[0]) for x in motors if x and x.rated_kw)
    return rated + sum(x.power for x in meter.spec.other_loads)
