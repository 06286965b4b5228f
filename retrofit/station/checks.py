"""Findings about how one pump set runs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from retrofit.core.errors import named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import amount, joined, say
from retrofit.core.units import HOUR
from retrofit.equipment.drive import MOST_DRIVE_LOAD, TYPICAL_DRIVE_KW, TYPICAL_POWER_FACTOR
from retrofit.equipment.pump import PumpModel
from retrofit.station.duty import NO_FLOW_M3S, Duty
from retrofit.station.equipment_checks import check_machine
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import Operation

# A flow read off a printed curve is no better than this.
_RANGE_MARGIN = 0.01
_LARGE_LOSS = 0.02


def check_operations(
    operations: Mapping[str, Operation], least_npsh_margin: float | None
) -> Iterator[Finding]:
    """Yield the findings about each pump set. Those that several share are given once."""
    found = WeakKeyDictionary[Operation, list[Finding]]()
    shared: dict[Finding, list[str]] = {}
    for name, x in operations.items():
        if x not in found:
            machine = check_machine(InstrumentReadings(x), least_npsh_margin)
            found[x] = [
                *_check_head_curve(x.duty),
                *_check_no_flow(x.duty),
                *_check_catalogue_range(x),
                *machine,
                *_check_drive(x),
                *_check_assumed_motor(x),
            ]
        for finding in found[x]:
            shared.setdefault(finding, []).append(name)
    for finding, names in shared.items():
        yield replace(finding, message=named("Pump", names, len(names)) + ": " + finding.message)


def is_driven_past_curve(duty: Duty) -> bool:
    """Tell whether water is forced through the pump faster than it can pump at zero head."""
    if not np.count_nonzero(duty.past_curve):
        return False
    return duty.seconds(duty.past_curve & (duty.head < -0.01)) > duty.passing_s


def _check_head_curve(duty: Duty) -> Iterator[Finding]:
    steps = duty.running & (duty.head < -0.01)
    if is_driven_past_curve(duty):
        message = say(
            "driven past the end of the curve {when}. Head falls to {least:,.1f head}, so the "
            "energy there means nothing. The station needs more capacity, or the demands need "
            "checking.",
            when=duty.when(steps),
            least=duty.head[steps].min(),
        )
        yield Finding(Code.PUMP_PAST_CURVE, "error", message)
    elif duty.seconds(duty.past_curve):
        message = say(
            "beyond the last point of the head curve {when}, at up to {most:,.0f flow}. Head and "
            "power there are extrapolated; extend the curve.",
            when=duty.when(duty.past_curve),
            most=duty.flow.max() * HOUR,
        )
        yield Finding(Code.PUMP_PAST_CURVE, "warning", message)
    elif duty.seconds(steps):
        message = say(
            "head is negative {when}, which a pump cannot give. EPANET does this to a "
            "constant-power pump that has nothing to lift against; give it a head curve.",
            when=duty.when(steps),
        )
        yield Finding(Code.NEGATIVE_HEAD, "warning", message)
    if duty.seconds(duty.blocked):
        message = say(
            "switched on but unable to deliver against the head {when}. That time is counted as "
            "stopped; left running, a pump would draw power and overheat.",
            when=duty.when(duty.blocked),
        )
        yield Finding(Code.PUMP_NO_FLOW, "warning", message)


def _check_no_flow(duty: Duty) -> Iterator[Finding]:
    if duty.seconds(steps := duty.running & (duty.flow < NO_FLOW_M3S)) > duty.passing_s:
        message = say(
            "running with no flow {when}, and would overheat. Look for a closed link, or hours "
            "with no demand.",
            when=duty.when(steps),
        )
        yield Finding(Code.PUMP_NO_FLOW, "warning", message)


def _check_catalogue_range(operation: Operation) -> Iterator[Finding]:
    pump, duty = operation.unit.pump, operation.duty
    if not isinstance(pump, PumpModel):
        return
    flow = duty.flow / duty.turning
    low, high = pump.flow_range
    margin = _RANGE_MARGIN * high
    outside = duty.running & ((flow < low - margin) | (flow > high + margin))
    if duty.seconds(outside):
        least, most = (f(flow[duty.running]) * HOUR for f in (np.min, np.max))
        seen = amount(most, ",.1f", "flow")
        if amount(least, ",.1f", "flow") != seen:
            seen = say("{low:,.1f flow bare} to {high}", low=least, high=seen)
        message = say(
            "outside the catalogue range of {pump} {when}. Flow is {seen} at rated speed, and the "
            "points cover {low:,.1f flow bare} to {high:,.1f flow bare}. Head or power there is "
            "extrapolated; add points, or choose another size.",
            pump=pump.name,
            when=duty.when(outside),
            seen=seen,
            low=low * HOUR,
            high=high * HOUR,
        )
        yield Finding(Code.OUTSIDE_CATALOGUE, "warning", message)
    levelled = duty.running & (flow < pump.head.levelled_below) & ~outside
    if duty.seconds(levelled):
        message = say(
            "on the drooping part of the curve {when}, where flow may surge and head is "
            "overstated. A smaller pump would suit these flows.",
            when=duty.when(levelled),
        )
        yield Finding(Code.ON_LEVELLED_CURVE, "warning", message)


def _check_drive(operation: Operation) -> Iterator[Finding]:
    unit, rating = operation.unit, operation.unit.drive_rated_kw
    if unit.drive is None or rating is None or not operation.duty.running.any():
        return
    if unit.drive.rated_kw and operation.shaft_kw.max() > MOST_DRIVE_LOAD * rating:
        message = say(
            "the shaft takes up to {most:,.4g} kW, beyond the drive's {rating:,.4g} kW. Choose a "
            "larger drive.",
            most=operation.shaft_kw.max(),
            rating=rating,
        )
        yield Finding(Code.DRIVE_OVERLOAD, "warning", message)
    notes, by_load = [], not isinstance(unit.drive.efficiency, float)
    if unit.drive.efficiency is None:
        notes.append(
            say(
                "its efficiency is that of a typical {rating:,.4g} kW drive, not a maker's",
                rating=rating,
            )
        )
        if not TYPICAL_DRIVE_KW[0] <= rating <= TYPICAL_DRIVE_KW[1]:
            notes.append(
                say("that size is outside the table (3 to 400 hp), so the nearest is used")
            )
    if unit.drive.power_factor is None and unit.motor and unit.motor.power_factor:
        notes.append(
            say("the supply sees a `power_factor` of {factor}", factor=TYPICAL_POWER_FACTOR)
        )
    if by_load and not (unit.drive.rated_kw or (unit.motor and unit.motor.rated_kw)):
        notes.append(say("with no `power` for it or a motor, it is rated at the pump's best point"))
    if notes:
        message = say("the drive is assumed: {notes}.", notes=joined("; ", notes))
        yield Finding(Code.DRIVE_ASSUMED, "info", message)


def _check_assumed_motor(operation: Operation) -> Iterator[Finding]:
    unit, seconds = operation.unit, operation.duty.length_s
    if unit.drive and not unit.motor and (shaft := float(operation.shaft_kw @ seconds)) > 0:
        loss = float(operation.motor_kw @ seconds) / shaft - 1
        message = say(
            "no motor is named, so the part-load loss of a typical {rating:,.3g} kW motor is "
            "assumed, which adds {loss:.1%} to the energy. Name the `motor` for its own.",
            rating=unit.size_kw,
            loss=loss,
        )
        yield Finding(Code.MOTOR_ASSUMED, "warning" if loss > _LARGE_LOSS else "info", message)
