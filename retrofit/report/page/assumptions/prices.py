"""The prices that were billed, as lines of the assumptions."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from retrofit.billing.bill import CaseBill
from retrofit.billing.calendar import TariffTimes, days_text, hours_text
from retrofit.billing.rates import MonthlyRate
from retrofit.billing.tariff import DemandCharge, FixedAmount, TariffModel
from retrofit.core.arrays import Array
from retrofit.core.errors import listed
from retrofit.core.findings import between, span
from retrofit.core.phrases import amount, joined, say
from retrofit.study.billing.meters import Meter
from retrofit.study.results.assumptions import DEFAULT, MODEL, STUDY, Assumption, set_by

_PRESET = say("preset")


def prices(
    bills: Iterable[CaseBill | None],
    meters: Sequence[Meter],
    stated: Mapping[str, frozenset[str]],
    paid: Mapping[str, Array],
) -> Iterator[Assumption]:
    """Today's bill comes first. `paid` is what today's pumps pay for a kWh at each step."""
    billed = list(filter(None, bills))
    tariffs = {y.tariff.name: y.tariff for x in billed[::-1] for y in x.meters.values()}
    if billed and not billed[0].priced:
        yield say("Price of electricity"), say("not set"), DEFAULT
        return
    for name in dict.fromkeys(y.tariff.name for x in billed for y in x.meters.values()):
        whose = say("Tariff {name}: ", name=name) * (len(tariffs) > 1)
        for label, value, source in _of_tariff(
            tariffs[name], stated.get(f"tariffs.{name}", stated["tariff"]), paid
        ):
            yield whose + label, value, source
    for meter in meters:
        for x in meter.other_loads:
            load = say(
                "{power:,.4g} kW at a power factor of {power_factor:g}",
                power=x.kw,
                power_factor=x.power_factor,
            )
            when = (", " + hours_text(x.hours)) * bool(x.hours)
            yield say("Other load on meter {name}", name=meter.name), load + when, STUDY
        if meter.power_factor:
            yield (
                say("Power factor on meter {name}", name=meter.name),
                amount(meter.power_factor, "g"),
                STUDY,
            )


def _of_tariff(
    tariff: TariffModel, stated: frozenset[str], paid: Mapping[str, Array]
) -> Iterator[Assumption]:
    if tariff.series or not tariff.energy:
        each = [tariff.series.prices] if tariff.series else paid.values()
        seen = [float(end) for x in each for end in (x.min(), x.max())]
        yield (
            say("Energy"),
            say("{price} per kWh", price=_range(seen)),
            STUDY if tariff.series else MODEL,
        )
    for x in tariff.energy:
        if _rate(x.rate) != "0" or not tariff.series:
            yield (
                say("Energy") + ", " + x.name,
                say("{price} per kWh", price=_rate(x.rate)) + _when(x.times),
                STUDY,
            )
    for name, monthly in tariff.surcharges:
        yield name, say("{price} per kWh", price=_range(monthly)), STUDY
    own = bool(tariff.energy or "demand" in stated)
    for charge in tariff.demand:
        yield say("Demand") + ", " + charge.name, _demand(charge), STUDY if own else MODEL
    if tariff.demand:
        yield (
            say("Demand is the mean over"),
            span(tariff.window_s),
            DEFAULT if tariff.window_s == TariffModel.window_s else STUDY,
        )
    else:
        yield say("Demand"), say("not charged"), DEFAULT
    if tariff.reactive:
        yield (
            say("Reactive"),
            say("charged below a power factor of {limit:g}", limit=tariff.reactive.limit),
            set_by(stated, "reactive", _PRESET),
        )
    for label, fixed in ((say("Fixed"), tariff.fixed), (say("Minimum bill"), tariff.minimum)):
        if fixed != FixedAmount():
            yield label, _amount(fixed), STUDY
    for tax in tariff.taxes:
        rate = amount(round(100 * tax.rate, 6), "g")
        yield (
            tax.name,
            say(
                "{rate} % of the gross bill" if tax.gross else "{rate} % of the net bill", rate=rate
            ),
            STUDY,
        )
    if days := tariff.holidays.regions or tariff.holidays.yearly or tariff.holidays.once:
        named = listed(tariff.holidays.regions) or say("{count} dates", count=len(days))
        yield say("Holidays"), named, set_by(stated, "holidays", _PRESET)
    if not tariff.taxes:
        yield say("Tax"), say("none added to these prices"), DEFAULT


def _range(values: Sequence[float]) -> str:
    return between(*(amount(x, ",.6g") for x in (min(values, default=0), max(values, default=0))))


def _rate(rate: MonthlyRate) -> str:
    """From the least to the most, over its months and blocks."""
    return _range([x.price for blocks in rate.months for x in blocks if math.isfinite(x.price)])


def _when(times: TariffTimes) -> str:
    each = (
        joined(" ", filter(None, [hours_text(x.hours), days_text(x.days, x.season)]))
        for x in times.when
    )
    said = listed(dict.fromkeys(filter(None, each)), 4)
    said = said or say("at other times") * bool(times.unless)
    return (", " + said) * bool(said)


def _demand(charge: DemandCharge) -> str:
    parts = [
        say("{price} per kW a month", price=_rate(charge.rate)) + _when(charge.times),
        say("with a contract") * charge.needs_contract,
        say("overruns beyond {share:.0%} cost more", share=charge.overrun.tolerance)
        if charge.overrun
        else "",
        say("ratchet of {share:.0%}", share=charge.ratchet.share) if charge.ratchet else "",
    ]
    return joined("; ", filter(None, parts))


def _amount(fixed: FixedAmount) -> str:
    parts = [
        say("{price} a month", price=_range(fixed.per_month)) * any(fixed.per_month),
        say("{price} a day", price=_range([fixed.per_day])) * bool(fixed.per_day),
        say("{price} a year", price=_range([fixed.per_year])) * bool(fixed.per_year),
    ]
    return listed(filter(None, parts))
