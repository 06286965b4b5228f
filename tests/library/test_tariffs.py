"""The library's tariffs, against bills worked by hand, sums made by pandas, and a study's bills."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit import FixedCharge, InputError, ReactiveCharge, Tariff, Tax, TimeOfUse
from tests.made_up import metered_baseline, steady_model

PLAIN = Tariff(energy=0.1, demand=8)
PEAK = TimeOfUse("18:00-21:00", days="weekdays", energy=0.9, demand=30, name="peak")


def series(values, start="2029-01-01", step="h", zone=None):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step, tz=zone))


def test_a_month_with_every_charge():
    # January 2029 has 23 weekdays, so 69 of its 744 hours are at the peak.
    charges = [Tax(0.2, on="gross"), FixedCharge(per_month=40, per_day=1), PEAK, ReactiveCharge()]
    tariff = Tariff(energy=0.1, demand=8, charges=charges, currency="BRL")
    bill = tariff.bill(series([80.0] * 744), series([60.0] * 744))
    energy = 675 * 80 * 0.1 + 69 * 80 * 0.9
    net = energy + 80 * 38 + energy * (0.92 / 0.8 - 1) + 71
    assert bill.total == pytest.approx(net / 0.8)
    assert bill.currency == "BRL"
    assert bill.items[["kind", "item"]].to_numpy().tolist() == [
        ["energy", "other hours"],
        ["energy", "peak"],
        ["demand", "all hours"],
        ["demand", "peak"],
        ["reactive", "excess energy"],
        ["fixed", "fixed charge"],
        ["tax", "tax"],
    ]
    costs = [5400, 4968, 640, 2400, 0.15 * energy, 71, net / 4]
    assert bill.items["cost"].tolist() == pytest.approx(costs)


def test_excess_reactive_demand_and_kvarh():
    tariff = Tariff(demand=8, charges=[ReactiveCharge(0.96, demand=5, kvarh=0.02)])
    bill = tariff.bill(series([80] * 10), series([60] * 10))
    # A power factor of 0.96 allows 7 kvar for each 24 kW.
    assert bill.total == pytest.approx(640 + 5 * (96 - 80) + 0.02 * (600 - 800 * 7 / 24))
    assert tariff.bill(series([80] * 10), series([-60] * 10)).total == pytest.approx(640)


@pytest.mark.filterwarnings("ignore:The last value")
def test_each_month_pays_its_own_peak_even_in_part():
    bill = PLAIN.bill(series([10, 30, 20], "2027-12-31 22:00"))
    assert list(map(str, bill.months.index)) == ["2027-12", "2028-01"]
    assert bill.months["hours"].tolist() == [2, 1]
    assert bill.months["total"].tolist() == pytest.approx([4 + 240, 2 + 160])


def test_the_same_month_of_two_years_is_billed_twice_and_a_leap_day_counts():
    bill = PLAIN.bill(series([100] * 12 + [50] * 12, "2027-01-01", "MS"))
    assert bill.total == pytest.approx(0.1 * (100 * 8760 + 50 * 8784) + 8 * 12 * 150)


def test_demand_is_a_mean_over_fifteen_minutes():
    power_kw = series([0] * 20 + [300] * 5 + [0] * 20, step="min")
    assert Tariff(demand=1).bill(power_kw).items["cost"].tolist() == pytest.approx([100])


def test_uneven_steps_hold_each_value_and_the_last_for_the_median_step():
    hours = pd.to_timedelta([0, 1, 3, 10], unit="h")
    power_kw = pd.Series([10, 20, 30, 40], pd.Timestamp("2029-05-05") + hours)
    assert Tariff(energy=1).bill(power_kw).total == pytest.approx(10 + 40 + 210 + 80)


@pytest.mark.parametrize(("day", "hours"), [("2029-03-25", 23), ("2029-10-28", 25)])
def test_a_day_on_which_the_clock_changes(day, hours):
    night = TimeOfUse("2:00-3:00, 23:00-24:00", energy=1)
    tariff = Tariff(energy=0, demand=100, charges=[night, FixedCharge(per_day=1000)])
    bill = tariff.bill(series([1] * 4 * hours, day, "15min", "Europe/Madrid"))
    assert bill.months["energy_kwh"].tolist() == pytest.approx([hours])
    assert bill.total == pytest.approx(1100 + hours - 22)


def test_a_tariff_with_no_price_bills_nothing():
    bill = Tariff().bill(series([5, 5]))
    assert (bill.total, len(bill.items)) == (0, 0)


@given(
    st.lists(st.integers(0, 500), min_size=1, max_size=60),
    st.sampled_from(["15min", "1h", "7h", "120h"]),
    st.integers(0, 4 * 8760),
    st.sampled_from([None, "America/New_York", "Asia/Kathmandu", "Australia/Lord_Howe"]),
)
def test_a_bill_equals_sums_made_by_the_quarter_hour(kw, step, quarter, zone):
    start = pd.Timestamp("2028-01-01", tz=zone) + pd.Timedelta(minutes=15 * quarter)
    fine = series(np.repeat(kw, pd.Timedelta(step) // pd.Timedelta("15min")), start, "15min")
    fine = fine.tz_localize(None)
    at_peak = (fine.index.day_of_week < 5) & fine.index.hour.isin([18, 19, 20])
    month = fine.index.to_period("M")
    expected = (fine * np.where(at_peak, 0.9, 0.1)).sum() / 4
    expected += 8 * fine.groupby(month).max().sum()
    expected += 30 * (fine * at_peak).groupby(month).max().sum()
    bill = Tariff(energy=0.1, demand=8, charges=[PEAK]).bill(series(kw, start, step))
    assert bill.total == pytest.approx(expected, abs=1e-5)
    assert bill.items["cost"].sum() == pytest.approx(expected, abs=1e-5)


@given(st.permutations([PEAK, Tax(0.1), Tax(0.2, on="gross", name="b"), FixedCharge(per_day=3)]))
def test_the_order_of_charges_does_not_matter(charges):
    bill = Tariff(energy=0.1, charges=charges).bill(series([10] * 24))
    assert bill.total == pytest.approx((21 + 27 + 300 + 3) * 1.1 / 0.8)


def test_a_logged_year_has_the_same_bills_in_a_study():
    kw = np.random.default_rng(0).uniform(20, 200, 8760).round(1)
    tariff = Tariff(energy=0.1, demand=8, charges=[PEAK, FixedCharge(per_day=2), Tax(0.18)])
    columns = ["energy_kwh", "peak_kw", "energy", "demand", "fixed", "tax", "total"]
    in_study = metered_baseline(kw, tariff=tariff).bills[columns].to_numpy()
    assert tariff.bill(series(kw)).months[columns].to_numpy() == pytest.approx(in_study)


def test_a_study_takes_a_tariff_for_today_and_for_a_scenario(save):
    study = retrofit.Study(save(steady_model()), tariff=PLAIN, tariffs={"flat": Tariff(energy=0.2)})
    results = study.with_scenario("other", tariff="flat").run()
    assert results.baseline["annual_cost"] == pytest.approx(87_600 + 9600, rel=1e-3)
    assert results["other"]["annual_cost"] == pytest.approx(175_200, rel=1e-3)


def test_a_tariff_is_a_value():
    charges = [PEAK]
    tariff = Tariff(energy=0.1, charges=charges)
    charges.clear()
    assert {pickle.loads(pickle.dumps(tariff))} == {Tariff(energy=0.1, charges=(PEAK,))}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Tariff(energy=-1), "energy is -1"),
        (lambda: Tariff(demand="8"), "demand is '8'"),
        (lambda: Tariff(energy=float("nan")), "energy is nan"),
        (lambda: Tariff(currency=5), "currency"),
        (lambda: Tariff(charges=PEAK), "list of Charge"),
        (lambda: Tariff(charges=[{"energy": 1}]), "list of Charge"),
        (lambda: Tariff(charges=[PEAK]), "No period prices a Monday"),
        (lambda: Tariff(charges=[FixedCharge(per_day=1)] * 2), "more than one FixedCharge"),
        (lambda: Tariff(charges=[Tax(0.1), Tax(0.2)]), "name of its own"),
        (lambda: Tariff(charges=[ReactiveCharge(demand=5)]), "needs a demand charge"),
        (lambda: Tariff(energy=1, charges=[PEAK, TimeOfUse("20:00-23:00", energy=2)]), "both"),
        (lambda: TimeOfUse("18:00-21:00"), "Give `energy`, `demand` or both"),
        (lambda: TimeOfUse("evening", energy=1), "not a span of hours"),
        (lambda: TimeOfUse(days="workdays", energy=1), "not a day"),
        (lambda: FixedCharge(), "per_month is missing"),
        (lambda: ReactiveCharge(92), "percentage"),
        (lambda: Tax(18), "0.18 for 18 %"),
        (lambda: Tax(0.1, on="all"), '"net" or "gross"'),
    ],
)
def test_a_bad_tariff_is_refused_as_it_is_made(make, words):
    with pytest.raises(InputError, match=words):
        make()


GOOD = series([1.0, 2.0, 3.0])


@pytest.mark.parametrize(
    ("power_kw", "kvar", "words"),
    [
        ([1, 2], GOOD, "type list"),
        (GOOD.to_frame(), GOOD, "type DataFrame"),
        (GOOD.iloc[:0], GOOD, "empty"),
        (GOOD.reset_index(drop=True), GOOD, "DatetimeIndex"),
        (GOOD.set_axis(GOOD.index.insert(1, pd.NaT)[:3]), GOOD, "missing time"),
        (GOOD.iloc[[0, 1, 1]], GOOD, "01:00:00 twice"),
        (GOOD.iloc[::-1], GOOD, "sort_index"),
        (pd.Series([1], [pd.Timestamp("2029-01-01")]), GOOD, "two or more"),
        (series([1, np.nan, 3]), GOOD, "nan at 2029-01-01 01:00"),
        (series([1, None, 3]).astype("Int64"), GOOD, "nan at 2029-01-01 01:00"),
        (series([1, np.inf, 3]), GOOD, "inf at"),
        (series([1, -2, 3]), GOOD, "negative at 2029-01-01 01:00"),
        (GOOD.astype(str), GOOD, "plain numbers"),
        (GOOD, None, "kvar is missing"),
        (GOOD, GOOD.iloc[1:], "same index"),
        (GOOD, series([1, np.nan, 3]), "kvar is nan"),
    ],
)
def test_a_bad_series_is_refused(power_kw, kvar, words):
    with pytest.raises(InputError, match=words):
        Tariff(energy=0.1, charges=[ReactiveCharge()]).bill(power_kw, kvar)


@pytest.mark.parametrize("step", ["ME", "QE", "W"])
def test_steps_that_are_labelled_by_their_ends_are_refused(step):
    with pytest.raises(InputError, match="labels each step by its end"):
        PLAIN.bill(series([100.0] * 8760).resample(step).mean())


def test_seconds_that_were_read_as_nanoseconds_are_refused():
    with pytest.raises(InputError, match="under a second"):
        PLAIN.bill(pd.Series(100.0, pd.to_datetime([0, 3600, 7200])))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step", ["MS", "D", "h"])
@pytest.mark.parametrize("zone", [None, "Europe/Madrid"])
def test_a_year_costs_the_same_at_any_step_with_no_frequency_given(step, zone):
    times = pd.date_range("2029", "2030", freq=step, tz=zone, inclusive="left")
    bill = PLAIN.bill(pd.Series(100.0, pd.DatetimeIndex(list(times))))
    assert bill.total == pytest.approx(87_600 + 12 * 800)


def test_days_that_end_at_a_midnight_which_the_clock_skips():
    bill = Tariff(energy=1).bill(series([1.0] * 6, "2025-09-01", "D", "America/Santiago"))
    assert bill.total == pytest.approx(6 * 24)


def test_a_gap_and_a_lone_value_in_a_new_month_give_warnings():
    day = series([100.0] * 48)
    with pytest.warns(UserWarning, match="no value from 2029-01-01 05:00:00 to 2029-01-02"):
        PLAIN.bill(day[day.index.hour < 6])
    with pytest.warns(UserWarning, match="a month of its own"):
        PLAIN.bill(series([100.0] * 744, "2029-01-01 01:00"))
