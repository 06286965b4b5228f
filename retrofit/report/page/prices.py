"""The prices that were billed, as lines of the assumptions."""

import math
from collections.abc import Iterator, Sequence

from retrofit.economics.calendar import Times, When
from retrofit.economics.tariff import Amount, Demand, Rate, Tariff
from retrofit.errors import listed
from retrofit.findings import elapsed, span
from retrofit.phrases import amount, joined, say
from retrofit.report.tables.table import between
from retrofit.study.outcome import Outcome
from retrofit.study.schema import StudySpec

Line = tuple[str, str, str]  # what is assumed, its value, and what set it

STUDY, MODEL, DEFAULT = say("study"), say("model"), say("default")


def prices(outcomes: Sequence[Outcome], spec: StudySpec) -> Iterator[Line]:
    billed = [x.bill for x in outcomes if x.bill]
    tariffs = {y.tariff.name: y.tariff for x in billed[::-1] for y in x.meters.values()}
    if billed and not billed[0].priced:
        yield say("Price of electricity"), say("not set"), DEFAULT
        return
    for name, tariff in reversed(tariffs.items()):
        whose = say("Tariff {name}: ", name=name) * (len(tariffs) > 1)
        for label, value, source in _of_tariff(tariff, outcomes[0], spec):
            yield whose + label, value, source


def _of_tariff(tariff: Tariff, baseline: Outcome, spec: StudySpec) -> Iterator[Line]:
    if tariff.series or not tariff.energy:
        seen = [float(end) for x in baseline.prices.values() for end in (x.min(), x.max())]
        seen = tariff.series.prices.tolist() if tariff.series else seen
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
    stated = bool(tariff.energy or spec.tariff.model_fields_set & {"demand"})
    for charge in tariff.demand:
        yield say("Demand") + ", " + charge.name, _demand(charge), STUDY if stated else MODEL
    if tariff.demand:
        yield (
            say("Demand is the mean over"),
            span(tariff.window_s),
            DEFAULT if tariff.window_s == Tariff.window_s else STUDY,
        )
    else:
        yield say("Demand"), say("not charged"), DEFAULT
    if tariff.reactive:
        yield (
            say("Reactive"),
            say("charged below a power factor of {limit:g}", limit=tariff.reactive.limit),
            STUDY,
        )
    for label, fixed in ((say("Fixed"), tariff.fixed), (say("Minimum bill"), tariff.minimum)):
        if fixed != Amount():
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
    if not tariff.taxes:
        yield say("Tax"), say("none added to these prices"), DEFAULT


def _range(values: Sequence[float]) -> str:
    return between(*(amount(x, ",.6g") for x in (min(values, default=0), max(values, default=0))))


def _rate(rate: Rate) -> str:
    """From the least to the most, over its months and blocks."""
    return _range([x.price for blocks in rate.months for x in blocks if math.isfinite(x.price)])


def _when(times: Times) -> str:
    spans = dict.fromkeys(x for when in times.when for x in when.hours)
    hours = listed(f"{elapsed(a)}–{elapsed(b)}" for a, b in spans)
    some = any(x.days != When.days or x.season for x in times.when)
    parts = [
        hours,
        say("on some days") * some,
        say("at other times") * bool(times.unless and not spans and not some),
    ]
    return joined("", (", " + x for x in parts if x))


def _demand(charge: Demand) -> str:
    parts = [
        say("{price} per kW a month", price=_rate(charge.rate)) + _when(charge.times),
        say("with a contract") * charge.needs_contract,
        say("ratchet of {share:.0%}", share=charge.ratchet.share) if charge.ratchet else "",
    ]
    return joined("; ", filter(None, parts))


def _amount(fixed: Amount) -> str:
    parts = [
        say("{price} a month", price=_range(fixed.per_month)) * any(fixed.per_month),
        say("{price} a day", price=_range([fixed.per_day])) * bool(fixed.per_day),
        say("{price} a year", price=_range([fixed.per_year])) * bool(fixed.per_year),
    ]
    return listed(filter(None, parts))
