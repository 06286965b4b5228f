"""Findings about whether a motor, a pump and its suction suit their duty."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from retrofit.core.arrays import Mask
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import amount, say
from retrofit.equipment.drive import MOST_DRIVE_LOAD
from retrofit.equipment.motor import ROUNDING
from retrofit.equipment.pump import PumpModel
from retrofit.station.instruments import InstrumentReadings

_USUAL_FACTOR = 1.15  # few motors have a higher service factor
_OVERSIZED = 0.5
_OFTEN = 0.25  # of the running time
# ANSI/HI 9.6.1's usual margin for water: the larger of these.
_MARGIN_M, _MARGIN_SHARE = 1.0, 0.1
# Made once, as a sweep asks for each scenario.
_MOTOR_OVERLOADED, _DRIVE_OVERLOADED = say("a motor is overloaded"), say("a drive is overloaded")
_CAVITATES = say("a pump cavitates")


@dataclass(frozen=True)
class EquipmentLimits:
    """What a study asks of the equipment that a scenario brings or changes."""

    most_load: float | None = None
    region: tuple[float, float] | Literal["preferred"] | None = None
    min_npsh_margin: float | None = None  # in m; it holds for today's pumps too


def check_machine(readings: InstrumentReadings, least_margin: float | None) -> Iterator[Finding]:
    """Yield the findings about a pump set's motor load, operating region and NPSH."""
    duty = readings.operation.duty
    if duty.seconds(duty.running):
        yield from _check_load(readings)
        yield from _check_region(readings)
        yield from _check_npsh(readings, least_margin)


def first_equipment_fault(readings: InstrumentReadings, asked: EquipmentLimits) -> str | None:
    """Return the first fault that would keep a pump set from doing its duty for long, if any."""
    return next((fault for fault, found in equipment_faults(readings, asked) if found), None)


def equipment_faults(
    readings: InstrumentReadings, asked: EquipmentLimits
) -> Iterator[tuple[str, Mask]]:
    """Yield each such fault, with whether the pump set has it: for each duty, if there are many."""
    operation = readings.operation
    duty, motor, pump = operation.duty, operation.unit.motor, operation.unit.pump
    if motor and motor.rated_kw:
        strain = motor.load_or_torque(operation.shaft_kw, duty.turning)
        over = strain > (motor.service_factor or _USUAL_FACTOR) + ROUNDING
        yield _MOTOR_OVERLOADED, duty.lasts(over)
        if most := asked.most_load:
            fault = say("a motor's load is over the limit of {most:.0%}", most=most)
            yield fault, duty.lasts(strain > most + 1e-6)
    if (drive := operation.unit.drive) and drive.rated_kw:
        over = operation.shaft_kw > MOST_DRIVE_LOAD * drive.rated_kw
        yield _DRIVE_OVERLOADED, duty.lasts(over)
    if isinstance(pump, PumpModel) and pump.npsh:
        yield _CAVITATES, duty.lasts(readings.npsh_margin < 0)
    if asked.region:
        low, high = readings.preferred if isinstance(asked.region, str) else asked.region
        fault = say(
            "a pump leaves the operating region, {low:.0%} to {high:.0%} of its best flow",
            low=low,
            high=high,
        )
        yield fault, duty.lasts(readings.outside(low, high))


def _check_load(readings: InstrumentReadings) -> Iterator[Finding]:
    unit, duty = readings.operation.unit, readings.operation.duty
    if (motor := unit.motor) is None or motor.rated_kw is None:
        return
    load, rating = readings.load, motor.rated_kw
    strain = motor.load_or_torque(readings.operation.shaft_kw, duty.turning)
    most = float(np.nanmax(strain))
    up_to = say(
        "up to {most:.0%} of its torque"
        if most > np.nanmax(load) + ROUNDING
        else "up to {most:.0%}",
        most=most,
    )
    if duty.seconds(over := strain > motor.overload_limit):
        message = say(
            "the motor is loaded beyond its service factor ({factor:g} × {rating:,.4g} kW) {when}, "
            "{up_to}. It would overheat or trip: choose a larger motor."
            if motor.service_factor
            else "the motor is loaded beyond its {rating:,.4g} kW {when}, {up_to}. Give its "
            "`service_factor`, or choose a larger motor.",
            factor=motor.service_factor,
            rating=rating,
            when=duty.when(over),
            up_to=up_to,
        )
        yield Finding(Code.MOTOR_OVERLOAD, "warning", message)
    elif duty.seconds(over := strain > 1 + ROUNDING):
        message = say(
            "the motor is loaded beyond its {rating:,.4g} kW {when}, {up_to}. That is within its "
            "service factor of {factor:g}, but long hours there age it.",
            rating=rating,
            when=duty.when(over),
            up_to=up_to,
            factor=motor.service_factor,
        )
        yield Finding(Code.MOTOR_IN_SERVICE_FACTOR, "info", message)
    elif most < _OVERSIZED:
        message = say(
            "the {rating:,.4g} kW motor is never more than {most:.0%} loaded, where efficiency and "
            "power factor fall. This duty needs {needed:,.3g} kW: try a smaller motor.",
            rating=rating,
            most=most,
            needed=most * rating,
        )
        yield Finding(Code.MOTOR_OVERSIZED, "warning", message)
    if duty.seconds(light := load < motor.least_load - 2 * ROUNDING):
        message = say(
            "the motor's load is below its lowest efficiency point ({point:.0%}) {when}, down to "
            "{least:.0%}. Its losses there are extrapolated; add a point if the maker gives one.",
            point=motor.least_load,
            when=duty.when(light),
            least=load[light].min(),
        )
        yield Finding(Code.MOTOR_LOAD_EXTRAPOLATED, "info", message)
    flat = {
        "efficiency": motor.efficiency,
        "power_factor": None if unit.drive else motor.power_factor,
    }
    keys = [f"`{key}`" for key, x in flat.items() if isinstance(x, float)]
    if keys and duty.seconds(load < 0.7) > _OFTEN * duty.seconds(duty.running):
        message = say(
            "the motor runs at down to {least:.0%} load, but keeps one value of {keys}, which "
            "flatters it. Give `full` and `half` values, or points by load.",
            least=np.nanmin(load),
            keys=listed(keys),
        )
        yield Finding(Code.MOTOR_FLAT, "info", message)


def _check_region(readings: InstrumentReadings) -> Iterator[Finding]:
    duty, outside = readings.operation.duty, readings.outside_preferred
    if (seconds := duty.seconds(outside)) <= duty.passing_s:
        return
    (low, high), shares = readings.preferred, readings.share_of_best_flow[duty.length_s > 0]
    least, most = (amount(f(shares), ".0%") for f in (np.nanmin, np.nanmax))
    message = say(
        "outside the preferred operating region ({low:.0%} to {high:.0%} of the best-efficiency "
        "flow) {when}: it runs at {seen}. Bearings and seals wear faster there; another size or "
        "number of pumps may suit.",
        low=low,
        high=high,
        when=duty.when(outside),
        seen=most if least == most else say("{low} to {high}", low=least, high=most),
    )
    often = seconds > _OFTEN * duty.seconds(duty.running)
    yield Finding(Code.OUTSIDE_PREFERRED_REGION, "warning" if often else "info", message)


def _check_npsh(readings: InstrumentReadings, least: float | None) -> Iterator[Finding]:
    operation = readings.operation
    pump, intake, duty = operation.unit.pump, operation.intake, operation.duty
    if intake is None or not isinstance(pump, PumpModel):
        return
    if pump.npsh is None:
        if least is not None:
            message = say(
                "{pump} has no `npsh` points, so min_npsh_margin is not checked.", pump=pump.name
            )
            yield Finding(Code.NPSH_UNCHECKED, "warning", message)
        return
    margin = readings.npsh_margin
    if np.isnan(margin).all():
        message = say(
            "the suction head is not known, so NPSH is not checked. It could lift at most "
            "{lift:,.1f head}. Give the station a `suction`, or a [system] its `suction_lift`.",
            lift=np.nanmin(readings.max_suction_lift),
        )
        yield Finding(Code.NPSH_UNCHECKED, "info" if least is None else "warning", message)
        return
    usual = np.maximum(_MARGIN_M, _MARGIN_SHARE * readings.npsh_required)
    if duty.seconds(thin := margin < (usual if least is None else least)) <= duty.passing_s:
        return
    worst = int(np.nanargmin(np.where(duty.length_s > 0, margin, np.nan)))
    cavitates = duty.seconds(margin < 0) > duty.passing_s
    if cavitates:
        fault = say("it cavitates {when}", when=duty.when(margin < 0))
    else:
        fault = say(
            "the NPSH margin is under the usual {margin:g head} or 10 % {when}"
            if least is None
            else "the NPSH margin is under the limit of {margin:g head} {when}",
            margin=_MARGIN_M if least is None else least,
            when=duty.when(thin),
        )
    message = say(
        "{fault}: at worst {available:,.1f head} is available and {required:,.1f head} required. "
        "Lower the pump, cut the suction loss, or choose another pump.",
        fault=fault,
        available=readings.npsh_available[worst],
        required=readings.npsh_required[worst],
    )
    if intake.assumed:
        message += " " + say("This assumes {assumed}.", assumed=listed(intake.assumed))
    yield Finding(
        Code.NPSH_MARGIN, "error" if cavitates or least is not None else "warning", message
    )
