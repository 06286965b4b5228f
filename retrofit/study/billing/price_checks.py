"""Findings about the prices and the calendar that a study left unsaid."""

from collections.abc import Iterator
from datetime import date

from retrofit.billing.calendar import Holidays, TimeWindow
from retrofit.core.errors import listed, named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.network.model.network import Network
from retrofit.network.model.topology import PumpLayout
from retrofit.study.billing.accounts import Accounts
from retrofit.study.billing.loads import pumps_on
from retrofit.study.results.case_result import CaseResult


def check_prices(outcome: CaseResult, accounts: Accounts) -> Iterator[Finding]:
    """Report missing prices, and what is assumed of the calendar and the model's charges."""
    if outcome.bill is None:
        return
    unpriced = [
        x for meter in accounts.today if not meter.tariff.energy for x in pumps_on(meter, outcome)
    ]
    if outcome.log_duty and unpriced:
        message = say("Energy costs 0 here. Set `energy` in [tariff].")
        yield Finding(Code.NO_PRICE, "warning", message)
    yield from _check_calendar(outcome, accounts)
    if outcome.run is None:
        return
    if not outcome.operations:
        message = say("The model has no pumps, so it uses no energy.")
        yield Finding(Code.NO_PUMPS, "warning", message)
        return
    yield from _check_shared_meter(outcome, outcome.run.network, accounts)
    own = {x: any(outcome.run.network.pumps[x].prices) for x in outcome.operations}
    if free := [x for x in unpriced if outcome.operations[x].input_kw.any() and not own[x]]:
        some = any(own.values()) or len(unpriced) < len(own)
        message = say(
            "The model gives no energy price{which}, so that energy costs 0 here. Set `energy` in "
            "a study's [tariff], or GLOBAL PRICE in the model's [ENERGY].",
            which=say(" for pump {names}", names=listed(free)) if some else "",
        )
        yield Finding(Code.NO_PRICE, "warning", message)
    charge, today = outcome.run.network.demand_price, accounts.tariffs.today
    if charge and unpriced and accounts.tariffs.models_demand:
        message = say(
            "The model's demand charge of {charge:g} is taken as per kW of each month's peak.",
            charge=charge,
        )
        yield Finding(Code.DEMAND_CHARGE, "info", message)
    elif charge and today.energy and not today.bills_demand:
        message = say(
            "[tariff] replaces the model's prices, so its demand charge of {charge:g} is not "
            "billed. Set `demand` in [tariff] to bill one.",
            charge=charge,
        )
        yield Finding(Code.DEMAND_CHARGE, "warning", message)


def _check_shared_meter(
    outcome: CaseResult, network: Network, accounts: Accounts
) -> Iterator[Finding]:
    """Warn if several stations fall on one meter because the study lists none for them."""
    for meter in (x for x in accounts.today if not x.is_listed and x.tariff.bills_demand):
        ran = [x for x in pumps_on(meter, outcome) if outcome.running_share(x)]
        stations = {outcome.station_of(x) for x in ran} - {None}
        loose = {x for x in ran if outcome.station_of(x) is None}
        groups = network.cached(PumpLayout).stations() if loose and len(ran) > 1 else ()
        # A loose pump beside a named station's is part of that station.
        count = len(stations) + sum(
            bool(loose & {*x}) and not (set(ran) - loose) & {*x} for x in groups
        )
        if count > 1:
            message = say(
                "{count} stations share one meter, so the demand charge is on their coincident "
                "peak, which is largely chance. Real stations have a meter each: list them all in "
                '[stations], and set meters = "each station".',
                count=count,
            )
            yield Finding(Code.SHARED_METER, "warning", message)


def _check_calendar(outcome: CaseResult, accounts: Accounts) -> Iterator[Finding]:
    """State the year that is billed, if some tariff tells one day from another."""
    tariffs = accounts.tariffs.by_name.values()
    weekly = [x for x in tariffs if any(when.days != TimeWindow.days for when in x.time_windows)]
    seasonal = any(when.season for x in tariffs for when in x.time_windows)
    if not (weekly or seasonal or any(x.series and len(x.series.prices) > 1 for x in tariffs)):
        return
    sample = accounts.year.sample(0, outcome)
    message = say("Bills are for the 365 days from {day}", day=accounts.year.first)
    if bare := [x.name for x in weekly if x.holidays == Holidays()]:
        message += say(", with no `holidays` in {tariffs}", tariffs=named("tariff", bare))
    if not accounts.year.start:
        message += say(
            ". The period is taken to start on Monday {day}", day=date.fromordinal(sample.first_day)
        )
    if not (sample.keeps_weekdays or outcome.periods):
        message += say(". It stands for every day of the week")
    yield Finding(Code.CALENDAR, "info", message + ".")
