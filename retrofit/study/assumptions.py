"""Findings about what a study left unsaid, and what was taken in its place."""

from collections.abc import Iterator

import numpy as np

from retrofit.equipment.fit import Array
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.errors import listed, named
from retrofit.findings import Finding
from retrofit.network.model import ModelPump
from retrofit.study.cases import Station
from retrofit.study.outcome import Outcome, demand_price
from retrofit.study.schema import TariffSpec

_EPANET_DEFAULT = 0.75


def has_price(outcome: Outcome, tariff: TariffSpec) -> bool:
    """Whether money means anything here. A price of zero in a model is one that nobody set."""
    demand = demand_price(tariff, outcome.run.network.demand_price if outcome.run else 0.0)
    priced = any(load.price.any() for load in outcome.loads.values())
    return tariff.energy is not None or demand > 0 or priced


def check_prices(outcome: Outcome, tariff: TariffSpec) -> Iterator[Finding]:
    if outcome.run is None or outcome.bill is None:
        return
    if not outcome.operations:
        yield Finding("no_pumps", "warning", "The model has no pumps, so it uses no energy.")
        return
    free = [name for name, load in outcome.loads.items() if load.kw.any() and not load.price.any()]
    if free and tariff.energy is None:
        some = any(load.price.any() for load in outcome.loads.values())
        message = (
            f"The model gives no energy price{' for pump ' + listed(free) if some else ''}, so "
            "that energy costs 0 here. Set `energy` in a study's [tariff], or GLOBAL PRICE in the "
            "model's [ENERGY]."
        )
        yield Finding("no_price", "warning", message)
    if (own := outcome.run.network.demand_price) and tariff.demand is None:
        if tariff.energy is None:
            message = (
                f"The model's demand charge of {own:g} is taken as per kW of each month's peak."
            )
        else:
            message = (
                f"[tariff] replaces the model's prices, so its demand charge of {own:g} is not "
                "billed. Set `demand` in [tariff] to bill one."
            )
        yield Finding("demand_charge", "info" if tariff.energy is None else "warning", message)


def check_efficiency(outcome: Outcome) -> Iterator[Finding]:
    default = ModelEfficiency(_EPANET_DEFAULT)
    ran = [
        name for name, x in outcome.operations.items() if x.unit.pump == default and x.energy_kwh
    ]
    if ran:
        message = (
            f"{named('Pump', ran)}: the model gives only a flat 75 % efficiency, which is EPANET's "
            "default. Energy is as uncertain as that figure; give an efficiency curve."
        )
        yield Finding("default_efficiency", "info", message)


def check_equipment(outcome: Outcome, today: dict[str, Station] | None) -> Iterator[Finding]:
    """For a scenario, `today` is the baseline's stations, whose findings are not repeated."""
    if outcome.refitted is None or outcome.run is None or outcome.bill is None:
        return
    for name, station in outcome.case.stations.items():
        before = today[name] if today else None
        if station == before:
            continue
        pump, links = station.refit.pump, outcome.refitted.units[name]
        if pump and not (before and before.refit.pump is pump):
            yield from pump.findings
        yield from station.findings
        yield from _losses(name, station, before)
        yield from _speeds(name, station, np.array([outcome.run.duties[x].speed for x in links]))
        if station.refit.hold and not pump:
            yield from _slowed(name, [outcome.run.network.pumps[link] for link in links])


def _speeds(name: str, station: Station, speeds: Array) -> Iterator[Finding]:
    """`speeds` has a row for each unit."""
    pump, drive, used = station.refit.pump, station.drive, speeds[speeds > 0]
    if 0 < (most := int((speeds > 0).sum(axis=0).max())) < (station.refit.count or 0):
        message = f"Station {name}: its controls never run more than {most} of its units."
        yield Finding("units_unused", "info", message)
    if station.refit.hold:
        return
    if not used.size:
        message = f"Station {name} is never switched on in this period, so nothing in it counts."
        yield Finding("station_idle", "warning", message)
        return
    ends = dict.fromkeys(f"{speed:.0%}" for speed in (used.min(), used.max()))
    runs = f"runs at the model's own speed ({' to '.join(ends)})"
    if pump and not drive and (used != 1).any():
        message = f"Station {name}: {pump.name} {runs}, with no drive losses. Add `drive` for them."
        yield Finding("model_speed_kept", "warning", message)
    if drive and (used.min() < drive.min_speed or used.max() > drive.max_speed):
        message = (
            f"Station {name} {runs}, outside its drive's limits, which act only under a `control`. "
            "Add one, or set the speed in the model."
        )
        yield Finding("drive_limits_unused", "warning", message)


def _slowed(name: str, pumps: list[ModelPump]) -> Iterator[Finding]:
    if not all(pump.head_curve for pump in pumps):
        message = (
            f"Station {name} has a constant-power pump, which has no curve to slow down, so its "
            "speeds mean little. Name a catalogue `pump`."
        )
        yield Finding("constant_power", "warning", message)
    if not all(isinstance(pump.efficiency.value, tuple) for pump in pumps):
        message = (
            f"Station {name} keeps the model's one efficiency at every speed and flow, which "
            "flatters a drive. Name a catalogue `pump`, or give an efficiency curve."
        )
        yield Finding("constant_efficiency", "warning", message)


def _losses(name: str, station: Station, before: Station | None) -> Iterator[Finding]:
    pump, motor = station.refit.pump, station.motor
    if pump and not motor:
        message = (
            f"Station {name} names no motor, so only the shaft power of {pump.name} is billed. "
            "A real motor adds some 4 to 15 %: name one."
        )
        yield Finding("no_motor", "warning", message)
    if motor and not pump:
        unfair = before is not None and before.motor is None
        message = (
            f"Station {name}: the model's efficiency is taken as the pump's alone, and the losses "
            f"of motor {motor.name} are added to it."
        )
        if unfair:
            message += f" The baseline has none added: name today's motor in [stations.{name}]."
        yield Finding("motor_on_model_efficiency", "warning" if unfair else "info", message)
    if station.drive and station.drive.efficiency == 1.0:
        message = f"Station {name}: the drive is taken to lose nothing. A real one loses 2 to 5 %."
        yield Finding("lossless_drive", "warning", message)
