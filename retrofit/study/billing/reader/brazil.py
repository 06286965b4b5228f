"""Brazil's tariffs, as defaults for the general keys. The rules are ANEEL's, in REN 1000/2021."""

from collections.abc import Callable
from typing import Any

from retrofit.billing.calendar import ANEEL, MONTHS, Holidays
from retrofit.core.errors import InputError
from retrofit.core.phrases import say
from retrofit.study.files.origin import Key
from retrofit.study.schema.rates import OverrunSpec
from retrofit.study.schema.tariff import (
    AmountSpec,
    PeriodSpec,
    ReactiveSpec,
    TariffSpec,
)

_NEEDS = {
    "B": ("energy",),
    "conventional": ("energy", "demand"),
    "green": ("energy", "demand", "peak.hours", "peak.energy"),
    "blue": ("energy", "demand", "peak.hours", "peak.energy", "peak.demand"),
}
_LEAST_CONTRACT_KW = 30.0
_LEAST_KWH = 100  # the availability charge of a three-phase supply
_MOST_KW = {"B": 75.0, "conventional": 300.0}


def check_preset(spec: TariffSpec, error: Callable[[Key, str], InputError]) -> None:
    """Refuse a preset that lacks one of its rates, or that has one of another preset's."""
    if spec.preset is None:
        for name in sorted({"peak", "flags"} & spec.model_fields_set):
            other = "[[tariff.periods]]" if name == "peak" else "`surcharges`"
            raise error((name,), f"This goes with a `preset`. Name one, or use {other}.")
        return
    given = {name for name in ("energy", "demand") if getattr(spec, name)}
    given |= {f"peak.{x}" for x in ("hours", "energy", "demand") if getattr(spec.peak, x, None)}
    for name in _NEEDS["blue"]:
        at = tuple(name.split("."))
        if name in given and name not in _NEEDS[spec.preset]:
            message = f'The "{spec.preset}" tariff has no such rate. Remove it, or change `preset`.'
            raise error(at, message)
        if name not in given and name in _NEEDS[spec.preset]:
            message = f'Missing. The "{spec.preset}" tariff needs it: copy it from a bill.'
            raise error(at, message)
    for i, month in enumerate(MONTHS):
        if sum(bool(prices[i]) for prices in spec.flags.values()) > 1:
            fix = 'Give each its months, as in red = { "jul-sep" = 0.04 }.'
            raise error(("flags",), f"{month} has two flags. {fix}")


def expand_preset(spec: TariffSpec) -> TariffSpec:
    """Fill in the general keys from the preset. A key that the user gave stays as it is."""
    assert spec.preset
    assert spec.energy
    defaults: dict[str, Any] = {
        "holidays": Holidays((ANEEL,)),
        "max_peak": _MOST_KW.get(spec.preset),
    }
    flags = {say("{name} flag", name=name): prices for name, prices in spec.flags.items()}
    changes: dict[str, Any] = {"surcharges": spec.surcharges | flags}
    if spec.preset == "B":
        least = tuple((_LEAST_KWH * spec.energy.first).tolist())
        defaults["minimum"] = AmountSpec.model_construct(per_month=least)
    else:
        if spec.demand_on != "installed":
            defaults["overrun"] = OverrunSpec.model_construct(tolerance=0.05, multiple=2.0)
            defaults["min_contracted"] = _LEAST_CONTRACT_KW
        if reactive := spec.reactive if "reactive" in spec.model_fields_set else ReactiveSpec():
            changes["reactive"] = reactive.model_copy(
                update={"demand": reactive.demand or spec.demand}
            )
    if spec.peak:
        peak = vars(spec.peak) | {"name": say("peak"), "min_contracted": 0.0}
        rest: dict[str, Any] = {"outside": ("peak",), "energy": spec.energy}
        rest["name"] = say("off-peak")
        changes["energy"] = None
        if spec.preset == "blue":
            rest["demand"], changes["demand"] = spec.demand, None
        periods = (PeriodSpec.model_construct(**x) for x in (rest, peak))
        changes["periods"] = [*spec.periods, *periods]
    unsaid = {name: x for name, x in defaults.items() if name not in spec.model_fields_set}
    return spec.model_copy(update=unsaid | changes)
