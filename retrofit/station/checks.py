"""Findings about how one pump set runs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from retrofit.equipment.drive import MOST_DRIVE_LOAD, TYPICAL_DRIVE_KW, TYPICAL_POWER_FACTOR
from retrofit.equipment.pump import Pump
from retrofit.errors import named
from retrofit.findings import Finding
from retrofit.station.duty import NO_FLOW_M3S, Duty
from retrofit.station.machine import Machine
from retrofit.station.machine_checks import check_machine
from retrofit.station.operation import Operation
from retrofit.units import HOUR

# A flow read off a printed curve is no better than this.
_RANGE_MARGIN = 0.01


def check_operations(
    operations: Mapping[str, Operation], least_npsh_margin: float | None
) -> Iterator[Finding]:
    """Everything doubtful about these pumps. What several share is said once."""
    found = WeakKeyDictionary[Operation, list[Finding]]()
    shared: dict[Finding, list[str]] = {}
    for name, x in operations.items():
        if x not in found:
            machine = check_machine(Machine(x), least_npsh_margin)
            found[x] = [*_curve(x.duty), *_churn(x.duty), *_catalogue(x), *machine, *_drive(x)]
        for finding in found[x]:
            shared.setdefault(finding, []).append(name)
    for finding, names in shared.items():
        yield replace(finding, message=f"{named('Pump', names, len(names))}: {finding.message}")


def overrun(duty: Duty) -> bool:
    """Whether water is forced through the pump faster than it can pump at zero head."""
    if not np.count_nonzero(duty.past_curve):
        return False
    return duty.seconds(duty.past_curve & (duty.head < -0.01)) > duty.passing_s


def _curve(duty: Duty) -> Iterator[Finding]:
    steps = duty.running & (duty.head < -0.01)
    if overrun(duty):
        message = (
            f"driven past the end of the curve {duty.when(steps)}. Head falls to "
            f"{duty.head[steps].min():,.1f} m, so the energy there means nothing. The station "
            "needs more capacity, or the demands need checking."
        )
        yield Finding("pump_past_curve", "error", message)
    elif duty.seconds(duty.past_curve):
        message = (
            f"beyond the last point of the head curve {duty.when(duty.past_curve)}, at up to "
            f"{duty.flow.max() * HOUR:,.0f} m³/h. Head and power there are extrapolated; extend "
            "the curve."
        )
        yield Finding("pump_past_curve", "warning", message)
    elif duty.seconds(steps):
        message = (
            f"head is negative {duty.when(steps)}, which a pump cannot give. EPANET does this to "
            "a constant-power pump that has nothing to lift against; give it a head curve."
        )
        yield Finding("negative_head", "warning", message)
    if duty.seconds(duty.blocked):
        message = (
            f"switched on but unable to deliver against the head {duty.when(duty.blocked)}. That "
            "time is counted as stopped; left running, a pump would draw power and overheat."
        )
        yield Finding("pump_no_flow", "warning", message)


def _churn(duty: Duty) -> Iterator[Finding]:
    if duty.seconds(steps := duty.running & (duty.flow < NO_FLOW_M3S)) > duty.passing_s:
        message = (
            f"running with no flow {duty.when(steps)}, and would overheat. Look for a closed "
            "link, or hours with no demand."
        )
        yield Finding("pump_no_flow", "warning", message)


def _catalogue(operation: Operation) -> Iterator[Finding]:
    pump, duty = operation.unit.pump, operation.duty
    if not isinstance(pump, Pump):
        return
    flow = duty.flow / duty.turning
    low, high = pump.flow_range
    margin = _RANGE_MARGIN * high
    outside = duty.running & ((flow < low - margin) | (flow > high + margin))
    if duty.seconds(outside):
        ends = (f(flow[duty.running]) * HOUR for f in (np.min, np.max))
        seen = " to ".join(dict.fromkeys(f"{x:,.1f}" for x in ends))
        message = (
            f"outside the catalogue range of {pump.name} {duty.when(outside)}. Flow is "
            f"{seen} m³/h at rated speed, and the points cover "
            f"{low * HOUR:,.1f} to {high * HOUR:,.1f}. Head or power there is extrapolated; add "
            "points, or choose another size."
        )
        yield Finding("outside_catalogue", "warning", message)
    levelled = duty.running & (flow < pump.head.levelled_below) & ~outside
    if duty.seconds(levelled):
        message = (
            f"on the drooping part of the curve {duty.when(levelled)}, where flow may surge and "
            "head is overstated. A smaller pump would suit these flows."
        )
        yield Finding("on_levelled_curve", "warning", message)


def _drive(operation: Operation) -> Iterator[Finding]:
    unit, rating = operation.unit, operation.unit.drive_rated_kw
    if unit.drive is None or rating is None or not operation.duty.running.any():
        return
    if unit.drive.rated_kw and operation.shaft_kw.max() > MOST_DRIVE_LOAD * rating:
        message = (
            f"the shaft takes up to {operation.shaft_kw.max():,.4g} kW, beyond the drive's "
            f"{rating:,.4g} kW. Choose a larger drive."
        )
        yield Finding("drive_overload", "warning", message)
    notes, by_load = [], not isinstance(unit.drive.efficiency, float)
    if unit.drive.efficiency is None:
        notes.append(f"its efficiency is that of a typical {rating:,.4g} kW drive, not a maker's")
        if not TYPICAL_DRIVE_KW[0] <= rating <= TYPICAL_DRIVE_KW[1]:
            notes.append("that size is outside the table (3 to 400 hp), so the nearest is used")
    if unit.drive.power_factor is None and unit.motor and unit.motor.power_factor:
        notes.append(f"the supply sees a `power_factor` of {TYPICAL_POWER_FACTOR}")
    if by_load and not (unit.drive.rated_kw or (unit.motor and unit.motor.rated_kw)):
        notes.append("with no `power` for it or a motor, it is rated at the pump's best point")
    if notes:
        yield Finding("drive_assumed", "info", f"the drive is assumed: {'; '.join(notes)}.")
