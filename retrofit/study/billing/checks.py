"""Findings about a meter's bills."""

from collections.abc import Iterator

import numpy as np

from retrofit.economics.bill import OVERRUN, Bills, bills
from retrofit.errors import listed, named
from retrofit.findings import Finding
from retrofit.study.billing.builder import with_contracts
from retrofit.study.billing.meters import Meter

# These are about the tariff that a case is on, and not about the others that it could be on.
OF_ONE_CONTRACT = (
    "contract_chosen",
    "contract_costly",
    "demand_overrun",
    "reactive_charge",
    "tariff_not_open",
)
_WORTH_SAYING = 0.002  # of the bill


def check_meter(
    meter: Meter, today: Meter, found: Bills, no_power_factor: tuple[str, ...], several: bool
) -> Iterator[Finding]:
    for finding in (
        *_contracts(found),
        *_reactive(meter, found, no_power_factor),
        *_fit(meter, today, found),
    ):
        message = f"Meter {meter.name}: {finding.message}" if several else finding.message
        yield Finding(finding.code, finding.severity, message[0].upper() + message[1:])


def contracts_in_words(contracts: dict[str, float]) -> str:
    if len(contracts) == 1:
        return f"{next(iter(contracts.values())):,g} kW"
    return listed((f"{kw:,g} kW {name}" for name, kw in contracts.items()), 12)


def _contracts(found: Bills) -> Iterator[Finding]:
    tariff, total = found.tariff, float(found.cost().sum())
    if chosen := {x.name: found.contracts[x.name] for x in tariff.demand if x.contracted == "best"}:
        message = (
            f"the contracted demand is taken as that of least cost, {contracts_in_words(chosen)}."
        )
        yield Finding("contract_chosen", "info", message)
    if any(isinstance(x.contracted, float) for x in tariff.demand):
        best = bills(with_contracts(tariff, "best"), found.usage, found.installed_kw)
        if (less := total - float(best.cost().sum())) > _WORTH_SAYING * total:
            other = (
                contracts_in_words(best.contracts) if best.contracts else "no more than the peak"
            )
            message = (
                f"{contracts_in_words(found.contracts)} is contracted, and {other} would cost "
                f'{less:,.0f} a year less. A scenario can set contracted = "best".'
            )
            yield Finding("contract_costly", "info", message)
    if over := [
        x.cost for x in found.lines if x.name.endswith(f", {OVERRUN}") and x.kind == "demand"
    ]:
        monthly = np.sum(over, axis=0)
        message = (
            f"demand overruns the contract in {np.count_nonzero(monthly)} of the 12 months, at a "
            f"cost of {monthly.sum():,.0f} before tax."
        )
        yield Finding("demand_overrun", "info" if chosen else "warning", message)
    for charge in tariff.demand:
        if (
            isinstance(charge.contracted, float)
            and found.contracts[charge.name] > charge.contracted
        ):
            message = (
                f"demand passes the contract of {charge.contracted:,g} kW, and the tariff gives no "
                f"`overrun`, so {found.contracts[charge.name]:,g} kW is billed. Raise `contracted`."
            )
            yield Finding("demand_overrun", "warning", message)


def _reactive(meter: Meter, found: Bills, unknown: tuple[str, ...]) -> Iterator[Finding]:
    terms = found.tariff.reactive
    if terms and unknown:
        message = (
            f"{named('pump', unknown)}: no power factor is known, so no reactive charge is billed "
            f"for that. Give the motor's `power_factor`, or one in [meters.{meter.name}]."
        )
        yield Finding("reactive_unknown", "warning", message)
    if terms and (cost := found.cost("reactive").sum()):
        message = (
            f"a power factor under {terms.limit:g} costs {cost:,.0f} a year before tax, which "
            "`capacitors` can save."
        )
        if terms.energy is None:
            message += " Excess energy is taken at the price of a kWh: set `reactive.energy`."
        yield Finding("reactive_charge", "info", message)
    if (bank := meter.spec.capacitors) and not terms:
        message = "the tariff has no `reactive` charge, so capacitors save nothing."
        yield Finding("capacitors", "warning", message)
    elif bank and bank.power_factor:
        size = f"{found.capacitors_kvar:,.1f} kvar"
        message = f"a power factor of {bank.power_factor:g} takes {size} of capacitors."
        yield Finding("capacitors", "info", message)


def _fit(meter: Meter, today: Meter, found: Bills) -> Iterator[Finding]:
    if found.barred:
        key, limit, ours = found.barred
        unit = "kW" if key.endswith("peak") else "kWh"
        message = (
            f'tariff "{found.tariff.name}" has a `{key}` of {limit:,g} {unit}, and the highest '
            f"month has {ours:,.0f}. If the utility allows it, change that key."
        )
        changed = meter.tariff.name != today.tariff.name
        yield Finding("tariff_not_open", "error" if changed else "warning", message)
    if unseen := found.usage.unseen:
        message = (
            f"the period lacks some hours of {listed(unseen)}, which are billed at its mean power "
            "and highest demand. Cover whole days."
        )
        yield Finding("hours_unseen", "warning", message)
