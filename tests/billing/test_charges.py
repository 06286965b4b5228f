"""Each kind of charge, in closed form."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit.billing.calendar import TariffTimes
from retrofit.billing.charges.demand import DemandCharge, MonthlyDemand, Overrun
from retrofit.billing.rates import MonthlyRate
from tests.made_up import ROOT, codes, message, metered_baseline, steady_model

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
BRAZIL = {"energy": 0.4, "demand": 20, "reactive": "none"}
PEAK = {"hours": "18:00-21:00", "energy": 1.5}


def by_month(peaks, **tariff):
    return metered_baseline(np.repeat(peaks, 24 * DAYS), tariff={"energy": 0} | tariff)


def test_blocks_fill_month_by_month():
    blocks = [{"up_to": "70 MWh", "price": 0.2}, {"price": 0.1}]
    bills = metered_baseline([100] * 24, tariff={"energy": blocks}).bills
    kwh = 2400 * DAYS
    assert bills["energy"].to_numpy() == pytest.approx(0.1 * kwh + 0.1 * np.minimum(kwh, 70_000))


def test_a_periods_blocks_count_its_own_kwh():
    night = {"hours": "0:00-6:00", "energy": [{"up_to": "100 kWh/day", "price": 1}, {"price": 0}]}
    assert metered_baseline([100] * 24, tariff={"energy": 0, "periods": [night]})[
        "annual_cost"
    ] == pytest.approx(36_500)


def test_fixed_and_minimum_charges():
    tariff = {"energy": 0.1, "fixed": {"per_day": 1}, "minimum": 750}
    bills = metered_baseline([10] * 24, tariff=tariff).bills
    assert bills["total"].to_numpy() == pytest.approx(np.maximum(25 * DAYS, 750))


def test_the_window_can_be_set():
    kw = [100] * 36 + [400] + [100] * 251
    peaks = [
        metered_baseline(kw, 5, tariff={"demand": 1, "window": x})["annual_demand_cost"] / 12
        for x in ("5 min", "15 min", "1 h")
    ]
    assert peaks == pytest.approx([400, 200, 125])


def test_aneels_overrun():
    """Up to 105 % only the measured demand is billed. Past it, all the excess costs twice again."""
    peaks = [90, 100, 105, 106] * 3
    result = by_month(peaks, **BRAZIL, preset="conventional", contracted="100 kW")
    assert result.bills["demand"].tolist()[:4] == pytest.approx(
        [2000, 2000, 2100, 2120 + 2 * 20 * 6]
    )
    assert "3 of the 12 months" in message(result, "demand_overrun")


def test_a_contract_with_its_own_overrun_price():
    """Loureiro's equation 28."""
    terms = {"demand_on": "contracted", "contracted": "100 kW", "overrun": {"price": 70}}
    bills = by_month([90, 110] * 6, demand=20, **terms).bills
    assert bills["demand"].tolist()[:2] == pytest.approx([2000, 2000 + 700])


def test_an_excess_with_no_price_is_not_free():
    result = by_month([90, 110] * 6, demand=20, demand_on="contracted", contracted="5 kW")
    assert result["annual_demand_cost"] == pytest.approx(12 * 20 * 110)
    assert "110 kW is billed" in message(result, "demand_overrun")


def test_there_is_no_saving_on_a_baseline_with_no_price(save):
    study = retrofit.Study(save(steady_model()), tariffs={"flat": {"energy": 0.1}})
    assert study.with_scenario("x", tariff="flat").run()["x"]["annual_saving"] is None
    assert "today's bill" not in retrofit.tariffs(study).verdict


def test_a_ratchet_looks_back_into_last_year():
    peaks = [50] * 10 + [200, 50]
    bills = by_month(peaks, demand=1, ratchet={"share": "80 %", "months": 3}).bills
    assert bills["demand"].tolist() == pytest.approx([160, 160] + [50] * 8 + [200, 160])


@given(
    st.lists(st.floats(0, 90), min_size=12, max_size=12),
    st.sampled_from([0, 0.05, 0.1]),
    st.floats(0.5, 3),
)
def test_the_best_contract_equals_a_plain_search(peaks, tolerance, multiple):
    def cost(contract):
        over = (multiple * (x - contract) for x in peaks if x > contract * (1 + tolerance + 1e-9))
        return sum(max(x, contract) for x in peaks) + sum(over)

    charge = DemandCharge(
        "x",
        TariffTimes(),
        MonthlyRate.flat(1),
        contracted="best",
        least_contract=30,
        overrun=Overrun(tolerance, multiple),
    )
    best = MonthlyDemand(charge, np.array(peaks), np.ones(12, bool), 0, np.zeros(12)).contract()
    assert cost(best) == pytest.approx(min(map(cost, range(30, 200))))


def test_a_short_season_is_cheaper_to_overrun():
    result = by_month([100] * 10 + [200] * 2, **BRAZIL, preset="conventional")
    assert result["meters"][0]["contracted_kw"] == {"all hours": 100}
    assert result["annual_demand_cost"] == pytest.approx(20 * (1400 + 2 * 2 * 100))


@pytest.mark.parametrize(
    ("taxes", "factor"),
    [
        ([("a", 5, "net"), ("b", 2, "net")], 1.07),
        ([("ICMS", 18, "gross"), ("PIS", 5, "gross")], 1 / 0.77),
        ([("ICMS", 18, "gross"), ("PIS", 5, "gross", "ICMS")], 1 / (0.82 * 0.95)),
        ([("levy", 10, "net"), ("ICMS", 20, "gross")], 1.1 / 0.8),
    ],
)
def test_taxes(taxes, factor):
    tables = [
        {"name": x[0], "rate": f"{x[1]} %", "on": x[2], "without": list(x[3:])} for x in taxes
    ]
    result = metered_baseline([1] * 24, tariff={"energy": 1, "fixed": 20, "taxes": tables})
    assert result["annual_cost"] == pytest.approx(9000 * factor)
    assert result.bill_items["cost"].sum() == pytest.approx(9000 * factor)


def test_green_with_seasons_and_flags():
    tariff = BRAZIL | {"preset": "verde", "energy": {"dry": 0.4, "wet": 0.3}, "peak": PEAK}
    result = metered_baseline(
        [100] * 24, start="2025-01-06", tariff=tariff | {"flags": {"red": {"jun": 0.04}}}
    )
    # Each has 20 working days, without Good Friday, 21 April and Corpus Christi.
    april, june = (result.bills.loc[("all", x), "total"] for x in (4, 6))
    assert april == pytest.approx(6000 * 1.5 + 66_000 * 0.3 + 2000)
    assert june == pytest.approx(6000 * 1.5 + 66_000 * 0.4 + 72_000 * 0.04 + 2000)


def test_blue_bills_each_post_on_its_own_peak():
    kw = [100] * 18 + [160] * 3 + [100] * 3
    tariff = BRAZIL | {"preset": "blue", "peak": PEAK | {"demand": 50, "days": "all"}}
    assert metered_baseline(kw, tariff=tariff)["annual_demand_cost"] == pytest.approx(
        12 * (2000 + 8000)
    )


def test_group_b_bills_at_least_100_kwh():
    assert metered_baseline([0.1] * 24, tariff={"preset": "B", "energy": 0.8})[
        "annual_cost"
    ] == pytest.approx(960)


@pytest.fixture
def lagging(save):
    """100 kW at a power factor of 0.8."""
    tariff = {"energy": 0.4, "demand": 20, "reactive": {"energy": 0.3, "demand": 20}}
    return retrofit.Study(save(steady_model()), tariff=tariff, meters={"m": {"power_factor": 0.8}})


def test_excess_reactive_energy_and_demand(lagging):
    excess = 0.92 / 0.8 - 1
    assert lagging.run().baseline["annual_reactive_cost"] == pytest.approx(
        876_000 * excess * 0.3 + 1200 * excess * 20, rel=1e-4
    )


def test_a_good_hour_does_not_offset_a_bad_one(lagging):
    meter = {"power_factor": 0.8, "other_loads": {"power": "900 kW", "hours": "6:00-24:00"}}
    result = lagging.replace(meters={"m": meter}).run().baseline
    assert result["annual_reactive_cost"] == pytest.approx(365 * 600 * 0.15 * 0.3, rel=1e-4)


def test_a_price_for_each_kvarh(lagging):
    tariff = {"energy": 0.4, "reactive": {"limit": 0.95, "kvarh": 0.04}}
    expected = 876_000 * (0.75 - math.tan(math.acos(0.95))) * 0.04
    assert lagging.replace(tariff=tariff).run().baseline["annual_reactive_cost"] == pytest.approx(
        expected, rel=1e-4
    )


def test_capacitors_are_a_measure(lagging):
    study = lagging.with_scenario("part", capacitors="15 kvar")
    baseline, part, full = study.with_scenario("full", capacitors={"power_factor": 0.92}).run()
    assert full["annual_saving"] == pytest.approx(baseline["annual_reactive_cost"])
    assert full["meters"][0]["capacitors_kvar"] == pytest.approx(
        75 - 100 * math.tan(math.acos(0.92)), rel=1e-4
    )
    excess = 0.92 * math.hypot(100, 60) - 100
    assert part["annual_reactive_cost"] == pytest.approx(excess * (8760 * 0.3 + 240), rel=1e-3)


def test_an_unknown_power_factor_is_not_passed_over(lagging):
    assert "reactive_unknown" in codes(lagging.replace(meters=None).run().baseline, "warning")


@pytest.fixture
def two(save):
    """Two stations of 100 kW that take turns."""
    extra = "[JUNCTIONS]\nOther 0 100 b\n[PUMPS]\nP2 Sump Other HEAD c\n[PATTERNS]\na 1 0\nb 0 1\n"
    model = save(steady_model(extra=extra).replace("Town 0 100", "Town 0 100 a"))
    stations = {"a": {"links": ["P1"]}, "b": {"links": ["P2"]}}
    return retrofit.Study(
        model, stations=stations, tariff={"energy": 0.1, "demand": 10, "fixed": 5}
    )


def test_one_meter_sees_one_peak_and_two_see_two(two):
    one, each = (x.run().baseline for x in (two, two.replace(meters="each station")))
    assert one["annual_cost"] == pytest.approx(87_600 + 12_000 + 60, rel=1e-4)
    assert each["annual_cost"] == pytest.approx(87_600 + 24_000 + 120, rel=1e-4)
    assert each["peak_kw"] == one["peak_kw"]
    assert one["cost_per_m3"] == pytest.approx(one["annual_cost"] / (360 * 8760), rel=1e-4)


def test_a_meter_has_its_own_tariff_and_other_loads(two):
    meter = {
        "stations": ["b"],
        "tariff": "dear",
        "other_loads": [{"power": "10 kW", "hours": "22:30-6:00"}],
    }
    result = two.replace(tariffs={"dear": {"energy": 1}}, meters={"east": meter}).run().baseline
    costs = {x["meter"]: x["annual_cost"] for x in result["meters"]}
    assert costs == pytest.approx({"east": 438_000 + 365 * 75, "others": 43_800 + 12_060}, rel=1e-4)
    assert result["annual_energy_kwh"] == pytest.approx(876_000, rel=1e-4)
    assert result.pump_totals["energy_cost"].tolist() == pytest.approx([120, 1200], rel=1e-4)


def test_a_smaller_peak_saves_nothing_until_the_contract_follows(save):
    study = retrofit.Study(
        save(steady_model(100)),
        tariff=BRAZIL | {"preset": "conventional", "contracted": "150 kW"},
        economics={"discount_rate": "0 %", "life": "1 year"},
    )
    baseline, better = study.with_scenario("contract", contracted="best").run()
    assert "12,000 a year less" in message(baseline, "contract_costly")
    assert better["npv"] == pytest.approx(12_000, rel=1e-3)
    assert "no_investment" not in codes(better)


def test_a_tariff_that_is_not_open_is_never_chosen(save):
    study = retrofit.Study(
        save(steady_model()),
        tariff={"energy": 0.5},
        tariffs={"low": {"preset": "B", "energy": 0.1}},
    )
    table = retrofit.tariffs(study).table.set_index("tariff")
    assert table[["open", "best"]].to_dict("list") == {"open": [True, False], "best": [True, False]}
    assert "is open to it" in study.with_scenario("x", tariff="low").run().verdict


def test_a_real_bill_of_one_month():
    tariff = {
        "energy": {"jul": 0.2, "aug-jun": 0.1},
        "demand": 10,
        "taxes": [{"rate": "10 %", "on": "net"}],
    }
    real = {"days": 33, "month": "jul", "cost": 1.1 * (33 * 480 + 1000)}
    assert metered_baseline([100] * 24, tariff=tariff, real_bill=real).real_bill.loc[
        "cost", "difference"
    ] == pytest.approx(0, abs=1e-9)


def test_a_peak_stop_changes_which_tariff_wins(tmp_path):
    found = retrofit.tariffs(ROOT / "scenarios/peak_hours.toml")
    best = found.table.query("best").set_index("scenario")
    assert best.loc[["baseline", "peak stop"], "tariff"].tolist() == ["blue", "green"]
    assert set(best["status"]) == {"ok"}
    found.write(tmp_path)
    assert {x.name for x in tmp_path.glob("[!.]*")} == {"tariffs.json", "tariffs.csv"}


def period(**keys):
    return {"energy": 1, "periods": [{"energy": 2} | keys]}


@pytest.mark.parametrize(
    ("tariff", "says"),
    [
        (period(days="workdays"), r"periods\[1\].days: .*not a day"),
        (period(season="wet"), "not a season"),
        (period(season="06-15"), "not a season"),
        (period(season="feb 30 - mar 2"), "not a season"),
        (period(days="holidays"), "never applies"),
        (period(hours="18:00-18:10", demand=1), "shorter than the demand `window`"),
        (period(outside="peak"), "Name a period"),
        (
            {"periods": [{"hours": "0:00-6:00", "energy": 1}]},
            "energy: Missing.*Monday, 1 Jan, at 6:00",
        ),
        (
            {
                "energy": 1,
                "periods": [{"season": "jul", "energy": 2}, {"days": "sun", "energy": 3}],
            },
            "both apply on a Sunday, 1 Jul",
        ),
        ({"energy": {"jan-nov": 1}}, "no price for Dec"),
        ({"energy": {"jan-jul": 1, "jul-dec": 2}}, "Jul is given twice"),
        ({"energy": [{"up_to": 500, "price": 1}, {"price": 2}]}, "needs a unit"),
        ({"energy": [{"up_to": "5 kWh", "price": 1}]}, "The last has no"),
        ({"energy": 1, "ratchet": "80 %"}, "no demand charge"),
        ({"energy": 1, "contracted": "50 kW"}, "no demand charge"),
        ({"demand": 1, "contracted": {"peak": "5 kW"}}, 'no demand charge "peak"'),
        ({"demand": 1, "overrun": {"tolerance": "5 %"}}, "Give either"),
        ({"demand": 1, "demand_on": "installed"}, "installed: Missing"),
        ({"taxes": [{"rate": "18 %"}]}, r'on: Missing.*"gross"'),
        ({"holidays": "XX"}, "No holidays are known"),
        (BRAZIL | {"preset": "green"}, "peak.hours: Missing"),
        (BRAZIL | {"preset": "green", "peak": PEAK | {"demand": 5}}, "peak.demand: .*no such rate"),
        (BRAZIL | {"preset": "conventional", "contracted": "10 kW"}, "no contract under 30 kW"),
        (BRAZIL | {"preset": "conventional", "flags": {"red": 0.1, "yellow": 0.1}}, "two flags"),
    ],
)
def test_a_doubtful_tariff_is_refused(tariff, says):
    with pytest.raises(retrofit.InputError, match=says):
        metered_baseline([1] * 24, tariff=tariff)


@pytest.mark.parametrize(
    ("tables", "says"),
    [
        ({"meters": {"x": {"stations": ["c"]}}}, '"c" is not among'),
        ({"meters": {"x": {"stations": ["a"]}, "y": {"stations": ["a"]}}}, "already on meter x"),
        ({"meters": {"x": {}, "y": {}}}, "already takes"),
        ({"meters": {"x": {"tariff": "todey"}}}, 'Did you mean "today"'),
        (
            {"meters": "each station", "tariff": {"demand": 1, "contracted": "5 kW"}},
            "Give each its own",
        ),
        (
            {"meters": "each station", "scenarios": [{"name": "x", "capacitors": "5 kvar"}]},
            "several meters",
        ),
        (
            {"tariffs": {"x": {"energy": 1, "taxes": [{"rate": "5 %", "on": "net"}]}}},
            "tariff.taxes: Missing",
        ),
        (
            {
                "meters": "each station",
                "tariffs": {"x": {"energy": 1, "demand": 1, "contracted": "5 kW"}},
                "scenarios": [{"name": "x", "tariff": "x"}],
            },
            r"scenarios\[1\]: Several meters share",
        ),
        ({"tariffs": {"x": {"demand": 1}}}, "tariffs.x.energy: Missing"),
        ({"tariffs": {x: {"energy": 1, "currency": x} for x in ("EUR", "USD")}}, "one `currency`"),
        ({"calendar": {"periods": [{"name": "x", "demand_factor": 2}]}}, "that it stands for"),
        ({"calendar": {"periods": [{"name": "x", "days": "sun"}]}}, "Nothing sets it apart"),
        ({"calendar": {"periods": [{"name": "x", "days": "sun", "file": "library:Net1"}]}}, "P1"),
    ],
)
def test_doubtful_meters_and_calendars_are_refused(two, tables, says):
    with pytest.raises(retrofit.InputError, match=says):
        two.replace(**tables).run()
