"""Describe a design as plain data, which `--json` prints and results.json holds."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from retrofit.core.findings import value
from retrofit.core.phrases import say
from retrofit.core.units import HOUR, WATER_WEIGHT
from retrofit.piping import sizing as prices
from retrofit.piping.friction import velocity, velocity_head
from retrofit.piping.system import Nozzle, PipeSection, Pipework
from retrofit.report.documents.formats import file_names, versions
from retrofit.report.documents.step_tables import pump_columns
from retrofit.study.design.designer import DesignResult
from retrofit.study.design.estimates import DesignPrices, MotorRating, motor_rating
from retrofit.study.design.flow_control import FlowControlOption
from retrofit.study.design.sizes import PipeSize, Sizing
from retrofit.study.design.unpumped import each_flow, npsh_available
from retrofit.study.results.case_result import CaseResult

_BASIS = ("source", "currency", "year", "in_study_money")
_SUMMED = ("shaft_kw", "input_kw")
_LEAST = ("npsh_available_m", "npsh_margin_m", "max_suction_lift_m")
_YEARLY = ("hours_a_day", "annual_energy_kwh", "annual_cost")
_POINT = ("flow_m3h", "head_m", "throttled_m", "water_kw")
_STATE = (*_POINT, *_SUMMED, "pump_efficiency", *_LEAST, *_YEARLY)
_OF_A_PIPE = ("length_m", "equivalent_length_m", "k", "reynolds", "friction_factor", "loss_m_per_m")


def document(designed: DesignResult) -> dict[str, Any]:
    """Describe a whole design."""
    scenarios = [
        {"name": x.case.name, **_state(x, designed), "folder": folder}
        for x, folder in zip(designed.outcomes, folders(designed), strict=False)
    ]
    first = scenarios[0] if scenarios else _state_without_pump(designed)
    return {
        **versions(),
        "name": designed.title,
        "currency": designed.currency,
        **{key: first[key] for key in ("status", *_STATE, "pumps", "pipes")},
        "static_head_m": designed.system.no_flow_head,
        "daily_volume_m3": _daily_volume(designed),
        "findings": [*first["findings"], *map(asdict, designed.findings)],
        "scenarios": scenarios,
        "design_point": _design_point(designed),
        "sizing": _sizing(designed.sizing, designed) if designed.sizing else None,
    }


def folders(designed: DesignResult) -> list[str]:
    """Name the output folder of each scenario, and then of each way to reach the design flow."""
    names = [*(x.case.name for x in designed.outcomes), *(x.kind for x in designed.flow_options)]
    return file_names(names, "scenario")


def _daily_volume(designed: DesignResult) -> float | None:
    day = designed.outcomes[0].pipeline_duty if designed.outcomes else None
    if day and designed.requirements.has_duty:
        return day.needed_m3
    return designed.requirements.system.daily_volume


def _state(outcome: CaseResult, designed: DesignResult) -> dict[str, Any]:
    """Describe a case at its operating point, with its pumps, pipes and findings."""
    day, bill = outcome.pipeline_duty, outcome.bill
    assert day
    assert bill
    point, pumps = day.point, list(_pumps(outcome, designed))
    row: dict[str, Any] = {"status": outcome.status, **dict.fromkeys(_STATE)}
    if point.flow:
        row |= {key: sum(x[key] for x in pumps) for key in _SUMMED}
        for key in _LEAST:
            row[key] = min((x[key] for x in pumps if x[key] is not None), default=None)
        row.update(flow_m3h=point.flow * HOUR, head_m=point.head, throttled_m=point.throttle_head)
        row["water_kw"] = WATER_WEIGHT * point.flow * point.head
        sound = min(point.heads) >= 0
        row["pump_efficiency"] = row["water_kw"] / row["shaft_kw"] if sound else None
    if point.flow and designed.requirements.has_duty:
        row["hours_a_day"] = day.running_h
        row["annual_energy_kwh"] = bill.annual_energy_kwh
        row["annual_cost"] = bill.annual_cost if bill.priced else None
    return row | {
        "pumps": pumps,
        "pipes": list(pipes(day.train.system, point.flow, point.flows)),
        "findings": list(map(asdict, outcome.findings)),
    }


def _pumps(outcome: CaseResult, designed: DesignResult) -> Iterator[dict[str, Any]]:
    assert outcome.pipeline_duty
    step = outcome.pipeline_duty.first_step
    for (name, x), unit in zip(
        outcome.operations.items(), outcome.pipeline_duty.train.units, strict=True
    ):
        # A slowed motor must still give the torque.
        most = float((x.shaft_kw / np.minimum(x.duty.turning, 1.0)).max())
        yield {
            "pump": name,
            "catalogue_pump": unit.pump.name,
            "motor": x.unit.motor.name if x.unit.motor else None,
            **{key: value(series[step]) for key, series in pump_columns(x).items()},
            "running": bool(x.duty.running[step]),
            **_rating(motor_rating(most, designed.requirements.asked) if most else None),
        }


def _rating(motor: MotorRating | None) -> dict[str, Any]:
    keys = ("motor_margin", "motor_needed_kw", "motor_rating", "motor_unit")
    return dict(zip(keys, vars(motor).values(), strict=True)) if motor else dict.fromkeys(keys)


def pipes(system: Pipework, flow: float, flows: Sequence[float]) -> Iterator[dict[str, Any]]:
    """Yield a row for each part of the pipework, at the station's and each pump's flow in m³/s."""
    for name, part, own in system.part_flows(flow, flows):
        row: dict[str, Any] = {"pipe": name, "flow_m3h": own * HOUR}
        row["loss_m"] = float(part.loss(own))
        row |= dict.fromkeys(("formula", "diameter_mm", "velocity_ms", *_OF_A_PIPE))
        if isinstance(part, PipeSection | Nozzle):
            row["diameter_mm"] = part.diameter * 1000
            row["velocity_ms"] = float(velocity(own, part.diameter))
        if isinstance(part, PipeSection):
            slope, head = float(part.gradient(own)), float(velocity_head(own, part.diameter))
            factor = slope * part.diameter / head if own else None
            figures = part.length, part.equivalent_length, part.k, part.reynolds(own), factor, slope
            row |= {"formula": part.law.formula, **dict(zip(_OF_A_PIPE, figures, strict=True))}
        yield row


def _state_without_pump(designed: DesignResult) -> dict[str, Any]:
    """Describe the design point of a study that names no pump. Its powers are estimates."""
    requirements, system, sizing = designed.requirements, designed.system, designed.sizing
    assert requirements.flow
    assert sizing
    chosen, fails = sizing.chosen, any(x.severity == "error" for x in designed.findings)
    row: dict[str, Any] = dict.fromkeys(_STATE) | {"pumps": [], "findings": []}
    row["status"] = "infeasible" if fails else "ok"
    row.update(flow_m3h=requirements.flow * HOUR, head_m=chosen.head)
    row["pipes"] = list(pipes(system, requirements.flow, each_flow(requirements, system)))
    if pump := chosen.pump:
        shaft = pump.shaft_kw * requirements.count
        row.update(water_kw=shaft * pump.pump_efficiency, shaft_kw=shaft)
        row.update(input_kw=shaft / pump.motor_efficiency, pump_efficiency=pump.pump_efficiency)
        row.update(annual_energy_kwh=chosen.annual_kwh, annual_cost=chosen.annual_cost)
        hours = (requirements.system.daily_volume or 0.0) / requirements.flow / HOUR
        row["hours_a_day"] = min(hours, 24.0)
    row["npsh_available_m"] = npsh_available(requirements, system)
    return row


def _design_point(designed: DesignResult) -> dict[str, Any] | None:
    if not (designed.requirements.flow and designed.sizing):
        return None
    ways = zip(designed.flow_options, folders(designed)[len(designed.outcomes) :], strict=True)
    return {
        "flow_m3h": designed.requirements.flow * HOUR,
        "head_m": designed.sizing.chosen.head,
        "ways": [_way(way, folder, designed) for way, folder in ways],
    }


def _way(way: FlowControlOption, folder: str, designed: DesignResult) -> dict[str, Any]:
    state: dict[str, Any] = dict.fromkeys(_STATE) | {"pumps": [], "pipes": [], "findings": []}
    state = _state(way.outcome, designed) if way.outcome else {"status": "impossible", **state}
    lead: dict[str, Any] = next((x for x in state["pumps"] if x["running"]), {})
    ratio = way.ratio if lead else None
    return {
        "way": way.kind,
        "why_not": way.why_not,
        **{key: lead.get(key) for key in ("speed", "rpm", "frequency_hz")},
        "trim": way.cut,
        "impeller_mm": way.impeller and way.impeller * 1000,
        "homologous_flow_m3h": ratio and state["flow_m3h"] / ratio,
        "homologous_head_m": ratio and state["head_m"] / ratio**2,
        **state,
        "folder": folder if way.outcome else None,
    }


def _size(row: PipeSize) -> dict[str, Any]:
    pump = row.pump
    return {
        "diameter_mm": round(row.diameter * 1000, 6),
        "velocity_ms": row.velocity,
        "head_m": row.head,
        "pump_efficiency": pump.pump_efficiency if pump else None,
        "motor_efficiency": pump.motor_efficiency if pump else None,
        "shaft_kw": pump.shaft_kw if pump else None,
        **_rating(pump.motor if pump else None),
        "pipe_cost": row.pipe_cost,
        "pump_sets_cost": row.pumps_cost,
        "annual_energy_kwh": row.annual_kwh,
        "annual_cost": row.annual_cost,
        "life_cycle_cost": row.life_cycle_cost,
    }


def _sizing(sizing: Sizing, designed: DesignResult) -> dict[str, Any]:
    sizes = {
        "bresse_mm": sizing.bresse,
        "bresse_size_mm": sizing.bresse_size,
        "economic_size_mm": sizing.economic_size,
        "suction_size_mm": sizing.suction_size,
    }
    return {
        "bresse_k": designed.requirements.asked.bresse,
        **{key: x and round(x * 1000, 6) for key, x in sizes.items()},
        "count": designed.requirements.count,
        **_size(sizing.chosen),
        "costs": _costs(sizing.prices, designed.currency),
        "diameters": list(map(_size, sizing.table)),
    }


def _costs(used: DesignPrices, currency: str | None) -> dict[str, Any]:
    """Say where the prices of the pipe and of the pump sets come from."""

    def basis(built_in: str | None) -> dict[str, Any]:
        source = say("the study's curve")
        if built_in:
            source = say("Sabesp's {year} curve for {what}", year=prices.YEAR, what=built_in)
            if not used.factor:
                return dict(zip(_BASIS, (source, prices.CURRENCY, prices.YEAR, False), strict=True))
            source += say(
                ", in {currency}, times {factor:g}", currency=prices.CURRENCY, factor=used.factor
            )
        return dict(zip(_BASIS, (source, currency, used.year, True), strict=True))

    return {
        "pipe": basis(used.pipe_source),
        "pump_set": basis(None if used.own_pumps else say("pump sets")),
    }
