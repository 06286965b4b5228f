"""The baseline and a scenario go through the same physics, and deliver the same water."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from tests.epanet_22 import replay
from tests.made_up import (
    ECONOMICS,
    INPUTS,
    WEIGHT,
    booster,
    codes,
    compare,
    hold,
    message,
    one_period,
    tower,
)

CASES = INPUTS / "verdicts"
HEADS = [
    [(25, 45)],
    [(0, 60), (25, 45), (45, 15)],
    [(5, 58), (15, 54), (25, 45), (40, 22)],
    [(0, 62), (42, 20)],
]
EFFICIENCIES = [70, [(8, 45), (22, 80), (38, 55)], [(0, 0), (10, 55), (24, 78), (33, 70), (44, 40)]]
UNITS = {("L/s", "m"): (1, 1), ("m3/h", "m"): (3.6, 1), ("gpm", "ft"): (15.8503, 3.28084)}


def model_with_curves(network, heads, efficiency, speed=""):
    curves = "\n".join(f"h {q} {h}" for q, h in heads)
    energy = f"GLOBAL EFFICIENCY {efficiency}"
    if isinstance(efficiency, list):
        curves += "".join(f"\ne {q} {e}" for q, e in efficiency)
        energy = "PUMP P1 EFFIC e"
    extra = f"UNBALANCED CONTINUE 10\n[CURVES]\n{curves}\n[ENERGY]\n{energy}"
    return network(f"P1 Sump Out HEAD h {speed}", extra)


def pump_with_curves(heads, efficiency, units=("L/s", "m")):
    """To four figures, as a person would type them."""
    flow, head = UNITS[units]
    pump = {"units": {"flow": units[0], "head": units[1]}, "efficiency": f"{efficiency} %"}
    pump["head"] = [[float(f"{q * flow:.4g}"), float(f"{h * head:.4g}")] for q, h in heads]
    if isinstance(efficiency, list):
        pump["efficiency"] = [[float(f"{q * flow:.4g}"), e] for q, e in efficiency]
    return pump


@pytest.mark.slow
@given(
    st.sampled_from([booster, tower]),
    st.sampled_from(HEADS),
    st.sampled_from(EFFICIENCIES),
    st.sampled_from([*UNITS]),
    st.sampled_from(["", "SPEED 0.97"]),
    st.sampled_from([{}, {"motor": "m"}, {"drive": "typical"}]),
    st.booleans(),
)
def test_a_models_pump_retyped_saves_nothing(
    save, network, heads, efficiency, units, speed, today, idles
):
    text = model_with_curves(network, heads, efficiency, speed)
    results = compare(
        save(text.replace("day 0.5", "day 0") if idles else text),
        {"pump": "same"},
        today=today,
        pumps={"same": pump_with_curves(heads, efficiency, units) | {"speed": "2900 rpm"}},
        motors={"m": {"power": "30 kW", "class": "IE3", "speed": "2950 rpm"}},
        tariff={"energy": 0.1, "demand": 10},
        economics=ECONOMICS,
        investment=1,
    )
    assert results.baseline["annual_cost"] > 0
    assert results["new"]["annual_saving"] == pytest.approx(0, abs=0.01)
    assert results.recommended is None


def test_a_point_more_of_efficiency_saves_that_and_no_more(save):
    better = [(q, e * 1.01) for q, e in EFFICIENCIES[1]]
    model = save(model_with_curves(booster, HEADS[1], EFFICIENCIES[1]))
    old, new = compare(model, {"pump": "new"}, pumps={"new": pump_with_curves(HEADS[1], better)})
    assert new["energy_kwh"] == pytest.approx(old["energy_kwh"] / 1.01, rel=1e-4)


def test_the_retyped_case_and_its_fit_by_name():
    study = retrofit.load_study(CASES / "retyped_curve.toml")
    assert study.run()[1]["annual_saving"] == 0
    pump = pump_with_curves([(0, 48), (200, 33), (300, 15)], [(120, 66), (195, 86), (300, 54)])
    old, new = study.replace(pumps={"same": pump | {"fit": {"efficiency": "quadratic"}}}).run()
    saved_kwh = old["annual_energy_kwh"] - new["annual_energy_kwh"]
    assert saved_kwh > 50_000
    told = message(new, "curves_read_apart").split()[2]
    assert float(told.replace(",", "")) == pytest.approx(saved_kwh, rel=0.01)


def test_no_flow_costs_the_same_for_the_models_pump_and_a_catalogues():
    old, same, better = retrofit.run(CASES / "no_flow/study.toml")
    assert same["annual_saving"] == 0
    assert better["energy_kwh"] == pytest.approx(old["energy_kwh"] * 75 / 84, rel=1e-4)


@pytest.mark.slow
@given(st.floats(0.85, 0.99))
def test_the_models_own_pump_is_trimmed_by_the_affinity_laws(save, ratio):
    heads, efficiency = HEADS[2], EFFICIENCIES[1]
    model = one_period(save(model_with_curves(tower, heads, efficiency)))
    _, new = compare(model, {"trim": f"{100 * ratio} %"})
    cut = [(q * ratio, h * ratio**2) for q, h in heads], [(q * ratio, e) for q, e in efficiency]
    assert new["energy_kwh"] == pytest.approx(
        replay(model_with_curves(tower, *cut)).kwh(), rel=1e-3
    )


def test_the_models_own_pump_wears_from_its_own_figures(save):
    model = save(model_with_curves(booster, HEADS[1], EFFICIENCIES[1]))
    old, new = compare(model, {"wear": {"head": "0 %", "efficiency": "10 %"}})
    assert new["energy_kwh"] == pytest.approx(old["energy_kwh"] / 0.9, rel=1e-3)


def test_a_trim_needs_a_curve_and_is_not_handed_to_a_new_pump(save):
    with pytest.raises(retrofit.InputError, match="Trim needs the pump's curves"):
        compare(save(booster("P1 Sump Out POWER 10")), {"trim": "95 %"})
    plain = compare(save(booster()), {"pump": "new"})["new"]
    after = compare(save(booster()), {"pump": "new"}, today={"trim": "90 %"})["new"]
    assert after["energy_kwh"] == plain["energy_kwh"]


def test_a_slowed_pump_with_no_motor_gets_a_typical_motors_loss():
    results = retrofit.run(CASES / "deep_slowdown.toml")
    new, steps = results["drive"], results["drive"].pumps
    # IE2 at 9.4 kW is 89.3 %, and 49 % of its losses are fixed.
    fixed, variable = (1 / 0.893 - 1) * np.array([0.488, 0.512])
    load = steps["shaft_kw"] / 9.39
    slow, full = (1 + fixed / x + variable * x for x in (load, load / steps["speed"] ** 3))
    loss = (steps["shaft_kw"] * (slow / full - 1)) @ steps["duration_h"]
    assert new["energy_balance"]["motor_loss_kwh"] == pytest.approx(loss, rel=0.01)
    assert "is assumed" in message(new, "motor_assumed")
    assert "lowest pressure goes from 63.5 to 10.0 m" in results.verdict


def test_a_drive_at_full_speed_adds_no_motor_loss(save):
    change = {"drive": {"efficiency": "100 %"}, "speed": "100 %"}
    assert compare(save(booster()), change)["new"]["annual_saving"] == 0


def test_less_water_is_no_saving_where_the_pumps_never_stop():
    old, new = results = retrofit.run(CASES / "less_water.toml")
    assert (results.recommended, new["annual_saving"]) == (None, None)
    assert new["annual_energy_kwh"] / 8760 <= new["peak_kw"] * (1 + 1e-9)
    short = old["volume_m3"] - new["volume_m3"]
    assert f"{short:,.0f} m³ a day less" in message(new, "not_comparable")


def test_less_water_is_made_good_where_they_have_the_hours(save):
    timer = "[CONTROLS]\nLINK P1 CLOSED AT TIME 12\nLINK P2 CLOSED AT TIME 12\n[END]"
    model = save((CASES / "intake.inp").read_text().replace("[END]", timer))
    old, new = retrofit.load_study(CASES / "less_water.toml").replace(network=model).run()
    assert new.status == "ok"
    assert new["annual_volume_m3"] == pytest.approx(old["annual_volume_m3"], rel=1e-4)


@pytest.mark.slow
def test_a_limit_is_judged_at_the_end_of_a_step_too():
    coarse, fine = (retrofit.run(CASES / f"coarse_step/s{x}.toml")[1] for x in (60, 5))
    assert (coarse.status, fine.status) == ("infeasible", "infeasible")
    nearly_continuous = replay(fine.to_inp(), ["Centre"]).pressure["Centre"]
    assert coarse["min_pressure_m"] == pytest.approx(min(nearly_continuous), abs=0.05)


def test_a_held_pressure_does_not_sag_within_a_step(save):
    change = hold(19.5, node="Town") | {"pump": "new"}
    text = tower().replace("Riser Town T 300 200", "Riser Town T 3000 100")
    results = compare(save(text), change, limits={"min_pressure": "19.5 m"})
    assert results["new"].status == "ok"


def test_a_nodes_own_limit_replaces_the_general_one():
    study = retrofit.load_study(CASES / "node_limit.toml")
    assert study.run().recommended == "drive"
    for limits in ({}, {"min_pressure_at": {"Low": "12 m"}}):
        new = study.replace(limits={"min_pressure": "15 m", **limits}).run()[1]
        assert "Low" in message(new, "pressure_low")
    assert "in min_pressure_at" in study.replace(limits={"min_pressure": "70 m"}).run().verdict


def test_a_stress_case_never_wins(command):
    path = CASES / "growth_case_wins.toml"
    document = json.loads(command("run", path, "--json")[1])
    _, drive, peak = document["scenarios"]
    assert (document["recommended"], peak["npv"] > drive["npv"]) == ("drive", True)
    vary = {"demand_growth": ["10 %", "0 %"]}
    swept = retrofit.sweep(
        retrofit.load_study(path).replace(sweep={"scenario": "drive"}), vary=vary
    )
    assert swept.ranking.index.tolist() == [2, 1]


def test_a_rise_in_pressure_is_reported_for_its_zone(save):
    motors = {"old": {"efficiency": "60 %"}, "new": {"efficiency": "95 %"}}
    change, today = {"speed": "110 %", "motor": "new"}, {"motor": "old"}
    old, new = results = compare(save(booster()), change, today=today, motors=motors)
    # Demand is fixed, so head rises by 60 m × (1.1² − 1) at every flow.
    (zone,) = new["zones"]
    changes = zone["min_pressure_change_m"], zone["max_pressure_change_m"]
    assert changes == pytest.approx((12.6, 12.6), abs=0.01)
    assert f"from {old['max_pressure_m']:.1f} to {new['max_pressure_m']:.1f} m" in results.verdict


def test_an_emitter_below_zero_pressure_feeds_nothing_in():
    result = retrofit.audit(CASES / "emitter_inflow/net.inp").baseline
    assert result["energy_kwh"] == pytest.approx(24 * WEIGHT * 0.03 * 45 / 0.75, rel=1e-3)
    assert "HILL" in message(result, "emitter_inflow")


def test_a_search_keeps_a_unit_that_never_runs_as_standby(save):
    model = save(tower("P1 Sump Out HEAD old\nP2 Sump Out HEAD old", "[STATUS]\nP2 CLOSED"))
    pump = pump_with_curves(HEADS[0], 85)
    study = retrofit.Study(
        model,
        tariff={"energy": 0.1},
        economics=ECONOMICS,
        pumps={"p": pump},
        stations={"main": {"links": ["P1", "P2"]}},
        optimise={"prices": {"pump": 1000}, "equipment": {"main": {"pumps": ["p"]}}},
    ).with_scenario("swap both", investment=2000, stations={"main": {"pump": "p"}})
    found = retrofit.optimise(study)
    assert found["optimised"]["npv"] == pytest.approx(found["swap both"]["npv"])
    assert found["optimised"].pump_totals.loc["P2", "hours_running"] == 0
    assert "finalists_settled" in codes(found["optimised"])
