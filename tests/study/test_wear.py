import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

from retrofit import InputError, appraise
from tests.epanet_22 import replay
from tests.made_up import (
    ECONOMICS,
    FLOWS,
    PUMP,
    ROOT,
    WEIGHT,
    booster,
    codes,
    compare,
    fixed_kw,
    from_log,
    head,
    hold,
    log_text,
    message,
    tower,
)

RING = {"ring_diameter": "120 mm", "ring_length": "20 mm", "clearance": "0.2 mm"}
RATES = {"ring_growth": 2e-4, "roughening": 5e-8}
BILL = 36.5 * 6 * fixed_kw(FLOWS).sum()  # of a new pump, a year
# Efficiency falls by 1 % of itself in each year of running.
SLOW = {"hours": "43800 h", "efficiency": "5 %"}


@pytest.fixture
def day(save):
    return save(log_text(FLOWS, 360), ".csv")


def worn_head_and_power(flow, hours):
    """Head and power by Flores's equations 30 to 35, in his units, with the lost cube and l."""
    gaps = np.array([0.2 * np.log(2e-4 * hours + np.e), 0.2])
    now, new = np.sqrt(gaps**3 / (75 * gaps + 20))
    per_root = 2 * np.pi * 9.80665**0.5 / 100 * 120 * (now - new)
    lift = brentq(lambda h: head(flow + per_root * h**0.5) - 5e-8 * hours * flow**2 - h, 0, 60)
    return lift, fixed_kw(flow + per_root * lift**0.5)


def spent(start, end):
    """The bill under SLOW from one age to another, in years: the integral of 1 / (1 − t / 100)."""
    return 100 * BILL * np.log((100 - start) / (100 - end))


@pytest.mark.slow
@given(st.floats(1000, 100_000))
def test_curves_by_running_hours(day, hours):
    result = from_log(day, {"pump": "old", "wear": RING | RATES | {"hours": f"{hours} h"}}).baseline
    expected = np.array([worn_head_and_power(flow, hours) for flow in FLOWS])
    assert result.pumps[["head_m", "shaft_kw"]].to_numpy() == pytest.approx(expected, rel=5e-4)


def test_the_rings_rates_are_recovered_from_a_test(save, day):
    flows = np.linspace(4, 34, 10)
    noise = 1 + 0.002 * np.random.default_rng(0).normal(size=(10, 2))
    rows = np.c_[flows, np.array([worn_head_and_power(flow, 40_000) for flow in flows]) * noise]
    file = save(
        "flow (L/s),head (m),shaft (kW)\n" + "\n".join(",".join(map(str, x)) for x in rows), ".csv"
    )
    pumps = {"new": PUMP, "old": {"like": "new", "test": file}}
    today = {"pump": "old", "wear": RING | {"hours": "40000 h"}}
    old, later = from_log(day, today, {"running_hours": "80000 h"}, pumps=pumps)
    assert "wear_calibrated" in codes(old, "info")
    expected = np.array([worn_head_and_power(flow, 80_000) for flow in FLOWS])
    assert later.pumps[["head_m", "shaft_kw"]].to_numpy() == pytest.approx(expected, rel=5e-3)


def test_a_simple_loss_on_the_models_own_pump(save):
    wear = {"head": "10 %", "efficiency": "20 %"}
    old, new = compare(save(booster()), {"overhaul": True}, today={"wear": wear})
    water = 6 * (WEIGHT * FLOWS / 1000 * head(FLOWS)).sum()
    assert old["energy_kwh"] == pytest.approx(0.9 * water / 0.6, rel=3e-4)
    assert new["energy_kwh"] == pytest.approx(water / 0.75, rel=3e-4)
    assert "wear_not_projected" in codes(new)
    assert "no_motor" not in codes(old)


def test_a_worn_pump_reaches_the_hydraulics_and_the_export(save):
    today = {"pump": "new", "wear": RING | RATES | {"hours": "60000 h"}}
    old, new = compare(save(tower()), {"overhaul": True}, today=today)
    epanet = replay(old.to_inp())
    assert epanet.lift["P1"][0] == pytest.approx(
        worn_head_and_power(epanet.flow["P1"][0], 60_000)[0], abs=0.02
    )
    assert epanet.kwh() == pytest.approx(old["energy_kwh"], rel=2e-3)
    assert new.pumps["flow_m3h"][0] > 1.05 * old.pumps["flow_m3h"][0]


def test_wear_over_the_life_is_in_the_cash_flow(day):
    today = {"pump": "old", "wear": SLOW, "overhaul_cost": 700}
    _, new = from_log(day, today, {"overhaul": True}, None, economics=ECONOMICS)
    years = np.arange(10)
    saving = spent(5 + years, 6 + years) - spent(years, years + 1)
    assert new["annual_saving"] == pytest.approx(BILL * (1 / 0.95 - 1), rel=1e-3)
    assert new.cash_flow["cash_flow"].tolist() == pytest.approx([-700, *saving], rel=2e-3)
    assert new["npv"] == pytest.approx(saving @ 1.1 ** -(years + 1.0) - 700, rel=2e-3)


def test_overhauls_fall_in_their_years(day):
    today = {"pump": "old", "wear": SLOW, "overhaul_cost": 700}
    change = {"overhaul": True, "overhaul_every": "35040 h"}
    _, new = from_log(day, today, change, None, economics=ECONOMICS)
    years = np.arange(10)
    saving = (
        spent(5 + years, 6 + years) - spent(years % 4, years % 4 + 1) - 700 * np.isin(years, (3, 7))
    )
    assert new.wear["overhaul_years"]["main"] == pytest.approx([4, 8])
    assert new.cash_flow["cash_flow"][1:].to_numpy() == pytest.approx(saving, abs=2)


def test_a_new_pump_wears_too_unless_told(day):
    today = {"pump": "old", "wear": SLOW}
    _, new = from_log(day, today, {"pump": "new"}, economics=ECONOMICS)
    _, ageless = from_log(day, today, {"pump": "new", "wear": "none"}, economics=ECONOMICS)
    assert new.cash_flow["cash_flow"][10] == pytest.approx(spent(14, 15) - spent(9, 10), rel=2e-3)
    assert ageless.cash_flow["cash_flow"][10] == pytest.approx(spent(14, 15) - BILL, rel=2e-3)
    assert ("wear_inherited" in codes(new), "wear_not_projected" in codes(ageless)) == (True, True)


@pytest.mark.parametrize("rate", [0, 10])
def test_the_interval_of_least_cost(day, rate):
    def present_cost(years):
        ages = np.linspace(0, years, 2001)
        discount = (1 + rate / 100) ** -ages
        cycle = np.trapezoid(BILL / (1 - ages / 100) * discount, ages) + 700 * discount[-1]
        return cycle / np.trapezoid(discount, ages)

    best = minimize_scalar(present_cost, bounds=(1, 20)).x
    if not rate:
        assert best == pytest.approx(np.sqrt(2 * 700 / (BILL / 100)), rel=0.03)
    today = {"pump": "old", "wear": SLOW, "overhaul_cost": 700}
    economics = {"discount_rate": f"{rate} %", "life": "10 years"}
    old, new = from_log(day, today, {"overhaul_every": "best"}, 0, economics=economics)
    assert old.wear["best_interval_h"]["main"] == pytest.approx(8760 * best, rel=0.01)
    assert old.wear["annual_cost_of_wear"]["main"] == pytest.approx(BILL * (1 / 0.95 - 1), rel=1e-3)
    # At five years it is overdue.
    assert new.wear["overhaul_years"]["main"][:2] == pytest.approx([0, best], rel=0.01)
    assert new.cash_flow["cash_flow"][0] == -700


def test_an_overhaul_too_dear_to_pay_has_no_interval(day):
    result = from_log(day, {"pump": "old", "wear": SLOW, "overhaul_cost": 1e6}).baseline
    assert result["wear"][0]["best_interval_h"] is None


@pytest.mark.slow
def test_the_bill_stays_level_once_a_worn_pump_no_longer_delivers():
    pump = {
        "units": {"flow": "L/s", "head": "m"},
        "head": [[0, 92], [50, 87], [100, 74], [150, 51.5]],
        "efficiency": [[30, 55], [60, 78], [100, 88], [150, 76]],
    }
    wear = {"hours": "30000 h", "head": "6 %", "efficiency": "12 %"}
    old, new = compare(
        ROOT / "networks/hill_tank.inp",
        {"overhaul": True, "overhaul_every": "30000 h"},
        today={"pump": "old", "wear": wear, "overhaul_cost": 9000},
        pumps={"old": pump},
        economics=ECONOMICS | {"life": "15 years"},
    )
    assert "wears_out" in codes(old)
    # Wear takes at most half the efficiency, so the same water costs at most twice as much.
    assert 0 < new.cash_flow["energy"].max() < old["annual_cost"]


def test_a_pump_that_wears_until_it_misses_its_setpoint(day):
    wear = {"hours": "8760 h", "head": "2 %"}
    today = {"pump": "old", "wear": wear, "overhaul_cost": 1e6, **hold(42, "head")}
    result = from_log(day, today, economics=ECONOMICS).baseline
    years = (1 - 42 / head(24)) / 0.02
    assert result.wear["serves_until_h"]["main"] == pytest.approx(8760 * years, rel=0.05)
    assert result.wear["best_interval_h"]["main"] == result.wear["serves_until_h"]["main"]
    assert "in year 4" in message(result, "wears_out")


def test_several_irrs_are_not_passed_off_as_one():
    # −100, +230, −132 is zero at 10 % and at 20 %.
    found = appraise(100, np.array([230.0, -132.0]), 0.15, 2)
    assert found.irr is None
    assert "10.0% and 20.0%" in found.why_no_irr


@pytest.mark.parametrize(
    ("today", "change", "says"),
    [
        ({}, {"overhaul": True}, "no wear to undo"),
        ({"overhaul": True, "wear": SLOW}, {}, "is a scenario"),
        ({"wear": {"hours": "100 h"}}, {}, "Give losses"),
        ({"wear": SLOW | RING}, {}, "not both"),
        ({"wear": RATES}, {}, "The ring needs"),
        ({"wear": RING | {"ring_growth": 1e-9, "roughening": 5e-3}}, {}, "near 1e-9"),
        ({"wear": SLOW | {"hours": "5 years"}}, {}, "not its age"),
        ({"wear": SLOW}, {"overhaul_every": "best"}, "Add `overhaul_cost`"),
        ({"wear": {"head": "5 %"}}, {"overhaul_every": "best"}, "needs the `hours`"),
        ({"wear": SLOW, "count": 2}, {"pump": ["old", "new"]}, "all or none"),
    ],
)
def test_wear_that_is_not_clear_is_refused(day, today, change, says):
    with pytest.raises(InputError, match=says):
        from_log(day, {"pump": "old", **today}, change)


@pytest.mark.parametrize("wear", [SLOW, {"efficiency": "5 %"}])
def test_trimming_todays_pump_does_not_overhaul_it(day, wear):
    pumps, today = (
        {"old": PUMP, "cut": {"like": "old", "trim": "97 %"}},
        {"pump": "old", "wear": wear},
    )
    trimmed = 6 * 0.97**3 * fixed_kw(FLOWS / 0.97).sum()
    _, worn = from_log(day, today, {"pump": "cut"}, pumps=pumps)
    _, new = from_log(day, today, {"pump": "cut", "overhaul": True}, pumps=pumps)
    assert (worn["energy_kwh"], new["energy_kwh"]) == pytest.approx(
        (trimmed / 0.95, trimmed), rel=3e-4
    )
    assert ("still_worn" in codes(worn), "still_worn" in codes(new)) == (True, False)


def test_an_overhaul_now_and_one_that_is_overdue_are_the_same(save):
    model = save(booster("P1 Sump Out HEAD old\nP2 Sump Out HEAD old", "[STATUS]\nP2 CLOSED"))
    today, plan = {"pump": "new", "wear": SLOW, "overhaul_cost": 700}, {"overhaul_every": "43800 h"}
    now, overdue = (
        compare(model, plan | x, ("P1", "P2"), today, None, economics=ECONOMICS)["new"]
        for x in ({"overhaul": True}, {})
    )
    assert now["npv"] == pytest.approx(overdue["npv"], abs=5)
    assert "no_investment" not in codes(overdue)
