"""Say what a study left out about its equipment, and what was assumed in its place."""

from collections.abc import Iterator, Sequence

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import amount, say
from retrofit.equipment.motor import MotorModel
from retrofit.equipment.pump import PumpModel
from retrofit.network.editing.changes import StationSetup
from retrofit.network.model.network import ModelPump
from retrofit.station.operation import PumpUnit
from retrofit.study.files.origin import toml_key
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.station_table import Station


def check_equipment(outcome: CaseResult, today: dict[str, Station] | None) -> Iterator[Finding]:
    """Yield the findings about each station's pumps, motors and drives.

    For a scenario, `today` holds the baseline's stations, whose findings are not repeated.
    """
    for name, station in outcome.case.stations.items() if outcome.bill else ():
        before, setup = today.get(name) if today else None, station.setup
        links = [x for x in outcome.units[name] if x not in setup.standby]
        units = [outcome.pump_units[link] for link in links]
        said = set(_of_parts(before.setup.pumps, before.setup.motors)) if before else set()
        for finding in _of_parts([x.pump for x in units], [x.motor for x in units]):
            if finding.code == Code.CURVE_LEVELLED and outcome.pipeline_duty:
                continue  # there, a droop is reported wherever it matters
            if finding not in said or finding.code == Code.ESTIMATED_PUMP:
                yield finding
        if station == before:
            continue
        yield from (
            x
            for x in station.findings
            if not (before and x in before.findings and x.severity == "info")
        )
        speeds = [outcome.operations[link].duty.speed for link in links]
        # A unit that the first period leaves idle may run later.
        most = max(
            int(np.sum([x > 0 for x in speeds], axis=0).max()),
            sum(map(bool, map(outcome.running_share, links))) if outcome.settled else 0,
        )
        yield from _use(setup, most)
        for link, unit, own in zip(links, units, speeds, strict=True):
            yield from _losses(station, unit, before)
            if not setup.hold and own.any():
                yield from _speeds(setup, unit, own[own > 0])
            slowed = setup.timed_speeds or any(x.regulates_flow for x in setup.modes)
            if slowed and outcome.run and not _from_catalogue(unit):
                yield from _slowed(name, outcome.run.network.pumps[link])


def _of_parts(*parts: Sequence[object]) -> Iterator[Finding]:
    """Yield the findings of each distinct pump and motor."""
    for part in dict.fromkeys(x for each in parts for x in each):
        yield from part.findings if isinstance(part, PumpModel | MotorModel) else ()


def _from_catalogue(unit: PumpUnit) -> PumpModel | None:
    """Return a unit's pump if its curves give shaft power, and so leave out the motor."""
    return unit.pump if isinstance(unit.pump, PumpModel) and not unit.pump.with_motor else None


def _use(setup: StationSetup, most: int) -> Iterator[Finding]:
    """Report a station that never runs, or never needs all its units."""
    name = setup.station
    if 0 < most < (setup.count or 0):
        message = say(
            "Station {name} never runs more than {most} of its {count} units.",
            name=name,
            most=most,
            count=setup.count,
        )
        yield Finding(Code.UNITS_UNUSED, "info", message)
    if not most and not setup.hold:
        message = say(
            "Station {name} is never switched on in this period, so nothing in it counts.",
            name=name,
        )
        yield Finding(Code.STATION_IDLE, "warning", message)


def _speeds(setup: StationSetup, unit: PumpUnit, used: Array) -> Iterator[Finding]:
    """Warn of a speed with no drive, or outside the drive's limits."""
    name, drive = setup.station, unit.drive
    low, high = (amount(speed, ".0%") for speed in (used.min(), used.max()))
    ends = low if low == high else say("{low} to {high}", low=low, high=high)
    is_set = setup.speed or setup.timed_speeds
    runs = say(
        "runs at {speeds} speed" if is_set else "runs at the model's own speed ({speeds})",
        speeds=ends,
    )
    if (_from_catalogue(unit) or is_set) and not drive and (used != 1).any():
        message = say(
            "Station {name} {runs}, with no drive losses. Add `drive` for them.",
            name=name,
            runs=runs,
        )
        yield Finding(Code.MODEL_SPEED_KEPT, "warning", message)
    if drive and (used.min() < drive.min_speed or used.max() > drive.max_speed):
        message = say(
            "Station {name} {runs}, outside its drive's limits, which act only under a `control`. "
            "Add one, or set `speed`.",
            name=name,
            runs=runs,
        )
        yield Finding(Code.DRIVE_LIMITS_UNUSED, "warning", message)


def _slowed(name: str, pump: ModelPump) -> Iterator[Finding]:
    """Warn if a model's pump is slowed or throttled without the curves to show the effect."""
    if not pump.head_curve:
        message = say(
            "Station {name} has a constant-power pump, which has no curve to slow down, so its "
            "speeds mean little. Name a catalogue `pump`.",
            name=name,
        )
        yield Finding(Code.CONSTANT_POWER, "warning", message)
    if not isinstance(pump.efficiency.value, tuple):
        message = say(
            "Station {name} keeps the model's one efficiency at every speed and flow, which "
            "flatters a drive or a throttle. Name a catalogue `pump`, or give an efficiency curve.",
            name=name,
        )
        yield Finding(Code.CONSTANT_EFFICIENCY, "warning", message)


def _losses(station: Station, unit: PumpUnit, before: Station | None) -> Iterator[Finding]:
    """Warn where the losses of a motor or a drive are missing, or are counted unfairly."""
    name, pump, motor = station.setup.station, _from_catalogue(unit), unit.motor
    if pump and not motor:
        message = say(
            "Station {name} names no motor, so only the shaft power of {pump} is billed. A real "
            "motor adds some 4 to 15 %: name one.",
            name=name,
            pump=pump.name,
        )
        yield Finding(Code.NO_MOTOR, "warning", message)
    if motor and not (pump or station.calibrated):
        unfair = before is not None and not any(before.setup.motors)
        message = say(
            "Station {name}: the model's efficiency is taken as the pump's alone, and the losses "
            "of motor {motor} are added to it.",
            name=name,
            motor=motor.name,
        )
        if unfair:
            message += say(
                " The baseline has none added: name today's motor in [stations.{key}].",
                key=toml_key(name),
            )
        yield Finding(Code.MOTOR_ON_MODEL_EFFICIENCY, "warning" if unfair else "info", message)
    if unit.drive and unit.drive.efficiency == 1.0:
        message = say(
            "Station {name}: the drive is taken to lose nothing. A real one loses 2 to 5 %.",
            name=name,
        )
        yield Finding(Code.LOSSLESS_DRIVE, "warning", message)
