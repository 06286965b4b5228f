"""Findings about what a study left unsaid, and what was taken in its place."""

from collections.abc import Iterator

from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.errors import listed
from retrofit.findings import Finding
from retrofit.study.cases import Station
from retrofit.study.outcome import Outcome, demand_price
from retrofit.study.schema import TariffSpec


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
        yield from _losses(name, station, before)
        duties = [outcome.run.duties[link] for link in links]
        speeds = {speed for duty in duties for speed in duty.speed.tolist()} - {0.0}
        if not speeds and not station.refit.hold:
            message = (
                f"Station {name} is never switched on in this period, so nothing in it counts."
            )
            yield Finding("station_idle", "warning", message)
        if pump and not station.drive and speeds - {1.0}:
            message = (
                f"Station {name}: {pump.name} runs at the model's own speeds ({min(speeds):.0%} to "
                f"{max(speeds):.0%}), with no drive losses. Add `drive` to count them."
            )
            yield Finding("model_speed_kept", "warning", message)
        own = [outcome.run.network.pumps[link] for link in links]
        if not pump and station.refit.hold:
            if not all(x.head_curve for x in own):
                message = (
                    f"Station {name} has a constant-power pump, which has no curve to slow down, "
                    "so its speeds mean little. Name a catalogue `pump`."
                )
                yield Finding("constant_power", "warning", message)
            if any(_is_flat(x.efficiency) for x in own):
                message = (
                    f"Station {name} keeps the model's one efficiency at every speed and flow, "
                    "which flatters a drive. Name a catalogue `pump`, or give an efficiency curve."
                )
                yield Finding("constant_efficiency", "warning", message)


def _is_flat(efficiency: ModelEfficiency) -> bool:
    return not isinstance(efficiency.value, tuple)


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
