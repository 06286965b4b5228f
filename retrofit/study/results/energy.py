"""Where the energy of a period comes from, and where it goes."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import HOUR, WATER_WEIGHT
from retrofit.network.simulation.totals import WaterEnergyTotals
from retrofit.station.operation import Operation

_CLOSES = 0.005


@dataclass(frozen=True)
class EnergyBalance:
    """One period's energy balance. The names are result keys.

    What is bought and what the sources bring equal the losses and uses. The excess pressure is a
    part of what is delivered, and is not added again.
    """

    bought_kwh: float
    sources_kwh: float
    drive_loss_kwh: float
    motor_loss_kwh: float
    pump_loss_kwh: float
    pipe_loss_kwh: float
    valve_loss_kwh: float
    stored_kwh: float
    leaked_kwh: float
    delivered_kwh: float
    excess_pressure_kwh: float | None
    closure_error: float  # what is unaccounted for, as a share of what came in
    datum_m: float


def energy_balance(operations: Collection[Operation], totals: WaterEnergyTotals) -> EnergyBalance:
    """Balance the pumps' powers, from their curves, against the network's heads and demands."""
    bought = terminals = shaft = water = 0.0
    for x in operations:
        hours, duty = x.duty.length_s / HOUR, x.duty
        bought += float(x.input_kw @ hours)
        terminals += float(x.motor_kw @ hours)
        shaft += float(x.shaft_kw @ hours)
        water += WATER_WEIGHT * duty.specific_gravity * float((duty.flow * duty.head) @ hours)
    uses = (
        bought - terminals,
        terminals - shaft,
        shaft - water,
        totals.pipes_kwh,
        totals.valves_kwh,
        totals.stored_kwh,
        totals.leaked_kwh,
        totals.delivered_kwh,
    )
    supplied = bought + abs(totals.sources_kwh) + max(-totals.stored_kwh, 0.0)
    error = (bought + totals.sources_kwh - sum(uses)) / max(supplied, *uses, 0.1)
    return EnergyBalance(
        bought, totals.sources_kwh, *uses, totals.excess_kwh, error, totals.datum_m
    )


def check_balance(balance: EnergyBalance) -> Iterator[Finding]:
    """Warn if the energy balance does not close."""
    if not abs(balance.closure_error) <= _CLOSES:
        message = say(
            "The energy balance is out by {error:+,.1%}: in EPANET's solution, flows do not meet "
            "demands. Look for customers that are cut off, or unbalanced steps.",
            error=balance.closure_error,
        )
        yield Finding(Code.BALANCE_OPEN, "warning", message)
