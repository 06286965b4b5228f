"""Findings about whether a motor, a pump and its suction suit their duty."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from retrofit.equipment.drive import MOST_DRIVE_LOAD
from retrofit.equipment.motor import ROUNDING
from retrofit.equipment.pump import Pump
from retrofit.findings import Finding
from retrofit.station.duty import Mask
from retrofit.station.machine import Machine

_USUAL_FACTOR = 1.15  # few motors have a higher service factor
_OVERSIZED = 0.5
_OFTEN = 0.25  # of the running time
# ANSI/HI 9.6.1's usual margin for water: the larger of these.
_MARGIN_M, _MARGIN_SHARE = 1.0, 0.1


@dataclass(frozen=True)
class Fitness:
    """What a study asks of the equipment that a scenario brings or changes."""

    most_load: float | None = None
    region: tuple[float, float] | Literal["preferred"] | None = None


def check_machine(machine: Machine, least_margin: float | None) -> Iterator[Finding]:
    duty = machine.operation.duty
    if duty.seconds(duty.running):
        yield from _load(machine)
        yield from _region(machine)
        yield from _npsh(machine, least_margin)


def why_unfit(machine: Machine, asked: Fitness) -> str | None:
    """What would keep a pump set from doing its duty for long."""
    return next((fault for fault, found in unfitness(machine, asked) if found), None)


def unfitness(machine: Machine, asked: Fitness) -> Iterator[tuple[str, Mask]]:
    """Each such fault, and whether it has it: for each duty, if there are many."""
    operation = machine.operation
    duty, motor, pump = operation.duty, operation.unit.motor, operation.unit.pump
    if motor and motor.rated_kw:
        strain = motor.strain(operation.shaft_kw, duty.turning)
        over = strain > (motor.service_factor or _USUAL_FACTOR) + ROUNDING
        yield "a motor is overloaded", duty.lasts(over)
        if most := asked.most_load:
            yield (
                f"a motor's load is over the limit of {most:.0%}",
                duty.lasts(strain > most + 1e-6),
            )
    if (drive := operation.unit.drive) and drive.rated_kw:
        over = operation.shaft_kw > MOST_DRIVE_LOAD * drive.rated_kw
        yield "a drive is overloaded", duty.lasts(over)
    if isinstance(pump, Pump) and pump.npsh:
        yield "a pump cavitates", duty.lasts(machine.npsh_margin < 0)
    if asked.region:
        low, high = machine.preferred if isinstance(asked.region, str) else asked.region
        fault = f"a pump leaves the operating region, {low:.0%} to {high:.0%} of its best flow"
        yield fault, duty.lasts(machine.outside(low, high))


def _load(machine: Machine) -> Iterator[Finding]:
    unit, duty = machine.operation.unit, machine.operation.duty
    if (motor := unit.motor) is None or motor.rated_kw is None:
        return
    load, rating = machine.load, f"{motor.rated_kw:,.4g} kW"
    strain = motor.strain(machine.operation.shaft_kw, duty.turning)
    most = float(np.nanmax(strain))
    up_to = f"up to {most:.0%}" + " of its torque" * bool(most > np.nanmax(load) + ROUNDING)
    if duty.seconds(over := strain > motor.most_strain):
        limit, fix = rating, "Give its `service_factor`, or choose a larger motor."
        if motor.service_factor:
            limit = f"service factor ({motor.service_factor:g} × {rating})"
            fix = "It would overheat or trip: choose a larger motor."
        message = f"the motor is loaded beyond its {limit} {duty.when(over)}, {up_to}. {fix}"
        yield Finding("motor_overload", "warning", message)
    elif duty.seconds(over := strain > 1 + ROUNDING):
        message = (
            f"the motor is loaded beyond its {rating} {duty.when(over)}, {up_to}. That is within "
            f"its service factor of {motor.service_factor:g}, but long hours there age it."
        )
        yield Finding("motor_in_service_factor", "info", message)
    elif most < _OVERSIZED:
        message = (
            f"the {rating} motor is never more than {most:.0%} loaded, where efficiency and power "
            f"factor fall. This duty needs {most * motor.rated_kw:,.3g} kW: try a smaller motor."
        )
        yield Finding("motor_oversized", "warning", message)
    if duty.seconds(light := load < motor.least_load - 2 * ROUNDING):
        message = (
            f"the motor's load is below its lowest efficiency point ({motor.least_load:.0%}) "
            f"{duty.when(light)}, down to {load[light].min():.0%}. Its losses there are "
            "extrapolated; add a point if the maker gives one."
        )
        yield Finding("motor_load_extrapolated", "info", message)
    flat = {
        "efficiency": motor.efficiency,
        "power_factor": None if unit.drive else motor.power_factor,
    }
    keys = " and ".join(f"`{key}`" for key, x in flat.items() if isinstance(x, float))
    if keys and duty.seconds(load < 0.7) > _OFTEN * duty.seconds(duty.running):
        message = (
            f"the motor runs at down to {np.nanmin(load):.0%} load, but keeps one value of {keys}, "
            "which flatters it. Give `full` and `half` values, or points by load."
        )
        yield Finding("motor_flat", "info", message)


def _region(machine: Machine) -> Iterator[Finding]:
    duty, outside = machine.operation.duty, machine.outside_preferred
    if (seconds := duty.seconds(outside)) <= duty.passing_s:
        return
    (low, high), shares = machine.preferred, machine.share_of_best_flow[duty.length_s > 0]
    seen = " to ".join(dict.fromkeys(f"{f(shares):.0%}" for f in (np.nanmin, np.nanmax)))
    message = (
        f"outside the preferred operating region ({low:.0%} to {high:.0%} of the best-efficiency "
        f"flow) {duty.when(outside)}: it runs at {seen}. Bearings and seals wear faster there; "
        "another size or number of pumps may suit."
    )
    often = seconds > _OFTEN * duty.seconds(duty.running)
    yield Finding("outside_preferred_region", "warning" if often else "info", message)


def _npsh(machine: Machine, least: float | None) -> Iterator[Finding]:
    operation = machine.operation
    pump, intake, duty = operation.unit.pump, operation.intake, operation.duty
    if intake is None or not isinstance(pump, Pump):
        return
    if pump.npsh is None:
        if least is not None:
            message = f"{pump.name} has no `npsh` points, so min_npsh_margin is not checked."
            yield Finding("npsh_unchecked", "warning", message)
        return
    margin = machine.npsh_margin
    if np.isnan(margin).all():
        message = (
            "the suction head is not known, so NPSH is not checked. It could lift at most "
            f"{np.nanmin(machine.max_suction_lift):,.1f} m. Give the station a `suction`, "
            "or a [system] its `suction_lift`."
        )
        yield Finding("npsh_unchecked", "info" if least is None else "warning", message)
        return
    usual = np.maximum(_MARGIN_M, _MARGIN_SHARE * machine.npsh_required)
    if duty.seconds(thin := margin < (usual if least is None else least)) <= duty.passing_s:
        return
    worst = int(np.nanargmin(np.where(duty.length_s > 0, margin, np.nan)))
    cavitates = duty.seconds(margin < 0) > duty.passing_s
    wanted = "the usual 1 m or 10 %" if least is None else f"the limit of {least:g} m"
    message = (
        f"it cavitates {duty.when(margin < 0)}"
        if cavitates
        else f"the NPSH margin is under {wanted} {duty.when(thin)}"
    ) + (
        f": at worst {machine.npsh_available[worst]:,.1f} m is available and "
        f"{machine.npsh_required[worst]:,.1f} m required. Lower the pump, cut the suction loss, "
        "or choose another pump."
    )
    if intake.assumed:
        message += f" This assumes {' and '.join(intake.assumed)}."
    yield Finding("npsh_margin", "error" if cavitates or least is not None else "warning", message)
