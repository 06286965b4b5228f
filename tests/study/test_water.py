"""Pressure-driven demand, leakage and the energy balance."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from tests.epanet_22 import replay
from tests.made_up import (
    ECONOMICS,
    FLOWS,
    WEIGHT,
    booster,
    codes,
    compare,
    compare_scenario,
    friction,
    head,
    hold,
    one_period,
    parallel,
    shaft_kw,
    tower,
    with_demands,
)

DEMAND_M3 = 86.4 * FLOWS.mean()
US = (
    booster()
    .replace("UNITS LPS", "UNITS GPM")
    .replace("500 200 120", "500 3 120")
    .replace("old 25 45", "old 25 150")
)


@pytest.mark.slow
@given(st.floats(6, 19), st.floats(0.4, 1))
def test_unserved_demand_follows_wagners_formula(save, pressure, exponent):
    demand = {"min_pressure": "5 m", "required_pressure": "20 m", "exponent": exponent}
    old, new = compare(save(booster()), hold(pressure, node="Town"), demand=demand)
    served = ((pressure - 5) / 15) ** exponent
    assert old["unserved_m3"] == pytest.approx(0, abs=0.01)
    assert new["unserved_m3"] == pytest.approx((1 - served) * DEMAND_M3, abs=4)
    assert (new.status, new["annual_saving"]) == ("infeasible", None)


def test_pressure_driven_demand_in_psi_replaces_the_models_own(save):
    own = "[OPTIONS]\nDEMAND MODEL DDA\nMINIMUM PRESSURE 60\nREQUIRED PRESSURE 70\n[END]"
    demand = {"required_pressure": "40 m"}
    _, new = compare(save(US.replace("[END]", own)), hold(10, node="Town"), demand=demand)
    assert new["unserved_m3"] == pytest.approx(new["volume_m3"], rel=2e-3)
    assert replay(new.to_inp()).flow["P1"] == pytest.approx(np.repeat(FLOWS / 2, 6), rel=2e-3)


def test_water_saved_at_the_models_emitters_enters_the_cash_flow(save):
    model = save(booster(extra="[EMITTERS]\nTown 0.5"))
    tables = {"leakage": {"value": 2.0}, "economics": ECONOMICS}
    today = hold(25, node="Town")
    old, new = compare(model, hold(16, node="Town"), today=today, **tables)
    assert (old["leakage_m3"], new["leakage_m3"]) == pytest.approx((86.4 * 2.5, 86.4 * 2), rel=1e-3)
    assert new["annual_water_saved_m3"] == pytest.approx(365 * 86.4 * 0.5, rel=2e-3)
    saving = old["annual_cost"] - new["annual_cost"] + 2 * new["annual_water_saved_m3"]
    assert new.cash_flow["cash_flow"][1] == new["annual_saving"] == pytest.approx(saving)
    assert new["npv"] == pytest.approx(6.144567 * saving - 1000)
    _, unvalued = compare(model, hold(16, node="Town"), today=today)
    assert unvalued["annual_saving"] == pytest.approx(old["annual_cost"] - new["annual_cost"])


def test_epanet_23s_leaking_pipes_follow_favad(save):
    # 20 mm² a 100 m, growing by 0.5 mm² a metre; half of the 500 m leaks at each end.
    _, new = compare(save(booster(extra="[LEAKAGE]\nMain 20 0.5")), hold(40))
    ends = np.array([np.full(24, 40.0), new.pressures["min_pressure_m"][:-1]])
    flow = 0.6 * np.sqrt(2 * 9.81 * ends) * 2.5 * (20 + 0.5 * ends) * 1e-6
    assert new["leakage_m3"] == pytest.approx(3600 * flow.sum(), rel=5e-3)
    assert abs(new["energy_balance"]["closure_error"]) < 1e-4


@pytest.mark.parametrize(
    "text",
    [
        booster(),
        US,
        tower(diameter=30),
        booster(extra="PRESSURE KPA"),
        booster().replace("20 day", "20"),
    ],
)
def test_a_share_of_demand_leaves_todays_flows_as_they_were(save, text):
    plain = retrofit.audit(save(text)).baseline
    leaky = retrofit.Study(save(text), leakage={"share": "30 %", "exponent": 1.15}).run().baseline
    demand = plain.zones["served_m3"].sum()
    assert leaky["leakage_m3"] == pytest.approx(0.3 * demand, rel=1e-3)
    assert leaky.zones["served_m3"].sum() == pytest.approx(0.7 * demand, rel=1e-3)
    assert replay(leaky.to_inp()).flow["P1"][:12] == pytest.approx(
        replay(text).flow["P1"][:12], rel=5e-3
    )
    assert "leakage_assumed" in codes(leaky, "info")


@pytest.mark.slow
@given(st.floats(0.5, 1.5), st.floats(10, 24))
def test_a_stated_leak_falls_by_its_exponent(save, exponent, pressure):
    tables = {"leakage": {"share": "20 %", "exponent": exponent}, "today": hold(25, node="Town")}
    _, new = compare(save(booster()), hold(pressure, node="Town"), **tables)
    assert new["leakage_m3"] == pytest.approx(
        0.2 * DEMAND_M3 * (pressure / 25) ** exponent, rel=3e-3
    )


def test_a_share_above_the_night_flow_is_doubted(save):
    model = save(with_demands(booster(), [2] * 6 + [20] * 18))
    result = retrofit.Study(model, leakage={"share": "40 %"}).run().baseline
    assert "leakage_assumed" in codes(result, "warning")
    assert result["volume_m3"] == pytest.approx(3.6 * 372, rel=1e-3)


def test_growth_is_in_consumption_and_not_in_the_holes(save):
    tables = {
        "leakage": {"share": "20 %"},
        "stations": {"main": {"links": ["P1"], **hold(20, node="Town")}},
    }
    old, new = compare_scenario(save(booster()), tables, demand_growth="10 %")
    assert new["leakage_m3"] == pytest.approx(old["leakage_m3"], rel=1e-3)
    assert new["volume_m3"] == pytest.approx((0.2 + 0.88) * DEMAND_M3, rel=1e-3)


@pytest.mark.parametrize(
    ("extra", "tables", "says"),
    [
        (
            "[EMITTERS]\nTown 1",
            {"leakage": {"share": "9 %"}},
            "emitters or leaking pipes of its own",
        ),
        ("", {"leakage": {"value": 1}}, "Nothing leaks"),
        ("", {"leakage": {"exponent": 1.2}}, "goes with `share`"),
        ("", {"leakage": {"share": 0.2}}, 'as "20 %"'),
        ("", {"demand": {"min_pressure": "5 m"}}, "required_pressure = "),
        ("", {"demand": {"min_pressure": "5 m", "required_pressure": "5 m"}}, "well above it"),
    ],
)
def test_mistakes(save, extra, tables, says):
    with pytest.raises(retrofit.InputError, match=says):
        retrofit.Study(save(booster(extra=extra)), **tables).run()


def test_each_term_of_the_balance_meets_its_closed_form(save):
    change = {"pump": "new", "motor": "m", **hold(20, drive={"efficiency": "95 %"}, node="Town")}
    tables = {"motors": {"m": {"efficiency": "90 %"}}, "limits": {"min_pressure": "12 m"}}
    _, new = compare(save(booster(extra="[EMITTERS]\nTown 0.5")), change, **tables)
    flow = FLOWS + 0.5 * np.sqrt(20)
    lift = 35 + friction(flow)
    shaft = 6 * shaft_kw(flow, lift).sum()

    def kwh(flows, metres):
        return 6 * WEIGHT * np.sum(flows * metres) / 1000

    expected = {
        "bought_kwh": shaft / 0.9 / 0.95,
        "sources_kwh": 0,
        "drive_loss_kwh": shaft / 0.9 * (1 / 0.95 - 1),
        "motor_loss_kwh": shaft * (1 / 0.9 - 1),
        "pump_loss_kwh": shaft - kwh(flow, lift),
        "pipe_loss_kwh": kwh(flow, friction(flow)),
        "valve_loss_kwh": 0,
        "stored_kwh": 0,
        "leaked_kwh": kwh(flow - FLOWS, 35),
        "delivered_kwh": kwh(FLOWS, 35),
        "excess_pressure_kwh": kwh(FLOWS, 8),
        "closure_error": 0,
        "datum_m": 10,
    }
    assert new["energy_balance"] == pytest.approx(expected, rel=2e-3, abs=1e-5)


def test_what_a_tank_stores_is_its_gain_in_potential_energy(save):
    result = retrofit.audit(save(tower(diameter=30))).baseline
    level = result.tank_levels["T"].iloc[-1]
    gained = WEIGHT * np.pi * 15**2 * (level - 3) * (32 + (level + 3) / 2) / 3600
    assert result["energy_balance"]["stored_kwh"] == pytest.approx(gained, rel=2e-3)


def test_a_high_source_and_a_well_bring_energy_that_nobody_buys(save):
    text = booster().replace("Sump 10", "Sump 40").replace("Out 10 0", "Out 10 -4")
    balance = retrofit.audit(save(text)).baseline["energy_balance"]
    expected = 6 * WEIGHT * np.sum(15 * FLOWS + 4 * head(FLOWS - 4)) / 1000
    assert (balance["datum_m"], balance["sources_kwh"]) == (25, pytest.approx(expected, rel=1e-4))


@pytest.mark.slow
@given(st.integers(1, 3), st.floats(6, 30), st.floats(0, 1), st.floats(35, 50), st.booleans())
def test_the_balance_closes(save, count, diameter, emitter, setpoint, driven_by_pressure):
    model = save(tower(parallel(count), f"[EMITTERS]\nOut {emitter:.3f}", diameter))
    demand = {"required_pressure": "25 m"} if driven_by_pressure else None
    links = [f"P{i + 1}" for i in range(count)]
    for result in compare(
        one_period(model), {"pump": "new", **hold(setpoint)}, links, demand=demand
    ):
        terms = result["energy_balance"]
        uses = sum(
            x for key, x in terms.items() if "loss" in key or key[:4] in ("stor", "leak", "deli")
        )
        assert uses == pytest.approx(result["energy_kwh"] + terms["sources_kwh"], rel=5e-3)


def test_a_balance_that_does_not_close_says_so(save):
    text = tower().replace("Out 10 0", "Out 10 0\nIsland 10 9")
    result = retrofit.audit(
        save(text.replace("[PUMPS]", "Shut Out Island 9 99 99 0 CLOSED\n[PUMPS]"))
    ).baseline
    assert {"balance_open", "disconnected"} <= codes(result)
    assert result["unserved_m3"] == pytest.approx(9 * 86.4, rel=1e-3)
