"""The prices that were billed and the rates of the appraisal, as lines of the assumptions."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from retrofit.billing.bill import CaseBill
from retrofit.billing.calendar import TariffTimes, days_text, hours_text
from retrofit.billing.rates import MonthlyRate
from retrofit.billing.tariff import DemandCharge, FixedAmount, TariffModel
from retrofit.core.arrays import Array
from retrofit.core.errors import listed
from retrofit.core.findings import between, span
from retrofit.core.phrases import amount, capital, joined, say
from retrofit.report.documents.finance import input_name, input_text
from retrofit.report.page.assumptions.lines import DEFAULT, MODEL, STUDY, Line, percent, set_by
from retrofit.study.run.risk import ASSUMED
from retrofit.study.run.runner import Comparison
from retrofit.study.schema.economics import EconomicsSpec
from retrofit.study.schema.study import StudySpec
from retrofit.study.schema.tariff import TariffSpec

_SHAPES = {"triangular": say("triangular"), "uniform": say("uniform"), "normal": say("normal")}


def of_rates(economics: EconomicsSpec) -> Iterator[Line]:
    yield say("Discount rate"), percent(economics.discount_rate), STUDY
    yield say("Life"), say("{years:g} years", years=economics.life), STUDY
    rates = say("real: above inflation, in today's money")
    if economics.inflation is not None:
        rates = say("nominal, with inflation of {rate} a year", rate=percent(economics.inflation))
    yield say("Rates"), rates, set_by(economics, "rates")
    rise = economics.energy_escalation
    text = say("follows inflation") if rise is None else say("{rate} a year", rate=percent(rise))
    yield say("Price of electricity"), text, set_by(economics, "energy_escalation")


def of_economics(economics: EconomicsSpec, comparison: Comparison) -> Iterator[Line]:
    yield from of_rates(economics)
    growth = say("{rate} a year", rate=percent(economics.demand_growth))
    yield capital(input_name("demand_growth")), growth, set_by(economics, "demand_growth")
    yield (
        say("Today's upkeep a year"),
        amount(economics.maintenance, ",.0f"),
        set_by(economics, "maintenance"),
    )
    yield (
        say("Today's residual value"),
        amount(economics.residual_value, ",.0f"),
        set_by(economics, "residual_value"),
    )
    yield say("Income tax and loans"), say("not modelled"), DEFAULT
    if economics.emissions is not None:
        yield say("Emissions"), amount(economics.emissions, ".4g") + " kg/kWh", STUDY
    if doubt := comparison.spec.uncertainty:
        draws = say("{draws:,}, with seed {seed}", draws=doubt.draws, seed=doubt.seed)
        yield say("Draws"), draws, STUDY if doubt.model_fields_set & {"draws", "seed"} else DEFAULT
        for name, x in (doubt.ranges or ASSUMED).items():
            ends = between(input_text(name, x.low), input_text(name, x.high))
            yield (
                say("Range of {name}", name=input_name(name)),
                ends + ", " + _SHAPES[x.shape],
                set_by(doubt, name),
            )


_PRESET = say("preset")


def prices(
    bills: Iterable[CaseBill | None], spec: StudySpec, paid: Mapping[str, Array]
) -> Iterator[Line]:
    """Today's bill comes first. `paid` is what today's pumps pay for a kWh at each step."""
    billed = list(filter(None, bills))
    tariffs = {y.tariff.name: y.tariff for x in billed[::-1] for y in x.meters.values()}
    if billed and not billed[0].priced:
        yield say("Price of electricity"), say("not set"), DEFAULT
        return
    for name in dict.fromkeys(y.tariff.name for x in billed for y in x.meters.values()):
        whose = say("Tariff {name}: ", name=name) * (len(tariffs) > 1)
        for label, value, source in _of_tariff(
            tariffs[name], spec.tariffs.get(name, spec.tariff), paid
        ):
            yield whose + label, value, source
    for name, meter in spec.meters.items():
        for x in meter.other_loads:
            load = say("{power:,.4g} kW at a power factor of {power_factor:g}", **vars(x))
            when = (", " + hours_text(x.hours)) * bool(x.hours)
            yield say("Other load on meter {name}", name=name), load + when, STUDY
        if meter.power_factor:
            yield (
                say("Power factor on meter {name}", name=name),
                amount(meter.power_factor, "g"),
                STUDY,
            )


def _of_tariff(
    tariff: TariffModel, stated: TariffSpec, paid: Mapping[str, Array]
) -> Iterator[Line]:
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
    own = bool(tariff.energy or "demand" in stated.model_fields_set)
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
