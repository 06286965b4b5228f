"""What a station can hold, and what it is told when it cannot."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from tests.epanet_22 import replay
from tests.made_up import (
    FLOWS,
    booster,
    codes,
    compare,
    friction,
    hold,
    message,
    one_period,
    parallel,
    pumps_running,
    tower,
)

AREA = np.pi * 6**2


def two_hills():
    """Far, which has its peak when Town has its low, is critical only then."""
    text = booster(extra="[PATTERNS]\nnight 2 0.5 0.5 2").replace(
        "Out 10 0", "Out 10 0\nFar 23 5 night"
    )
    return text.replace("[PUMPS]", "Thin Out Far 500 100 120\n[PUMPS]")


def test_the_critical_point_moves_and_is_held(save):
    _, new = compare(save(two_hills()), {"pump": "new", **hold(12, node="critical")})
    needs = (15 + friction(FLOWS), 13 + friction(np.array([10, 2.5, 2.5, 10]), diameter=0.1))
    assert new.pumps["head_m"].to_numpy() == pytest.approx(
        np.repeat(np.maximum(*needs) + 12, 6), abs=0.01
    )
    assert new.pressures["critical_main_node"].tolist()[:24:6] == ["Far", "Town", "Town", "Far"]
    lowest = np.min(list(replay(new.to_inp(), ["Far", "Town"]).pressure.values()), axis=0)
    assert lowest == pytest.approx(12, abs=0.01)


def test_the_critical_point_is_not_sought_behind_a_valve(save):
    text = booster(extra="[VALVES]\nV Town Low 100 PRV 5").replace("Out 10 0", "Out 10 0\nLow 0 1")
    _, new = compare(save(text), hold(20, node="critical"))
    assert set(new.pressures["critical_main_node"]) == {"Town"}


def test_a_zone_that_starves_behind_an_open_valve_is_pointed_out(save):
    text = booster(extra="[VALVES]\nV Town Hill 100 PRV 20").replace(
        "Out 10 0", "Out 10 0\nHill 30 1"
    )
    _, new = compare(save(text), hold(20, node="critical"), limits={"min_pressure": "10 m"})
    assert "Hill falls to 15.0 m" in message(new, "pressure_falls")


def test_customers_behind_a_new_valve_still_count(save):
    study = retrofit.Study(save(two_hills()), stations={"main": {"links": ["P1"]}})
    changes = {
        "stations": {"main": hold(12, node="critical")},
        "valves": {"V": {"pipe": "Thin", "setting": "20 m"}},
    }
    assert study.with_scenario("new", **changes).run()["new"]["min_pressure_m"] == pytest.approx(
        12, abs=0.01
    )


def test_a_boosters_bypass_does_not_join_its_suction_to_its_zone(save):
    text = booster("P1 Low Out HEAD old").replace("Out 10 0", "Out 10 0\nLow 5 1")
    text = text.replace("[PUMPS]", "In Sump Low 9 300 120\nRound Low Out 9 200 120 0 CV\n[PUMPS]")
    _, new = compare(save(text), hold(20, node="critical"))
    assert new.zones["min_pressure_m"].round(1).tolist() == [20, 5]


def test_a_node_beyond_a_fixed_speed_booster_can_be_held(save):
    text = booster("P1 Sump Out HEAD old\nP2 Town High HEAD old").replace(
        "Out 10 0", "Out 10 0\nHigh 60 5 day"
    )
    _, new = compare(save(text), hold(40, node="High"))
    assert replay(new.to_inp(), ["High"]).pressure["High"] == pytest.approx([40] * 24, abs=0.01)


def test_a_setpoint_follows_the_clock_and_cuts_the_step(save):
    text = booster(extra="[TIMES]\nSTART CLOCKTIME 5 AM")
    _, new = compare(save(text), hold({"22:00": "30 m", "6:20": "40 m"}))
    epanet = replay(new.to_inp(), ["Out"])
    hours = np.array(epanet.start) / 3600
    assert 4800 in epanet.start
    assert epanet.pressure["Out"] == pytest.approx(
        np.where((hours > 1.3) & (hours < 17), 40, 30), abs=0.01
    )
    assert new["setpoints"][0]["setpoint_m"] is None


@pytest.mark.parametrize("kind", ["pressure", "head"])
def test_a_setpoint_rises_with_flow(save, kind):
    _, new = compare(save(booster()), hold([["12 L/s", "30 m"], ["22 L/s", "40 m"]], kind))
    expected = np.repeat(np.clip(18 + FLOWS, 30, 40), 6)
    assert replay(new.to_inp(), ["Out"]).pressure["Out"] == pytest.approx(expected, abs=0.01)


def test_proportional_pressure_where_the_flow_answers_it(save):
    _, new = compare(save(tower(diameter=40)), hold([["0 L/s", "36 m"], ["50 L/s", "37 m"]]))
    epanet = replay(new.to_inp(), ["Out"])
    assert epanet.pressure["Out"] == pytest.approx(36 + np.array(epanet.flow["P1"]) / 50, abs=0.01)


@pytest.mark.slow
@given(st.floats(12, 26))
def test_a_flow_is_held_into_a_tank(save, flow):
    _, new = compare(
        one_period(save(tower(diameter=30))), {"pump": "new", **hold(f"{flow} L/s", "flow")}
    )
    report = new.setpoints.loc["main"]
    assert replay(new.to_inp()).flow["P1"] == pytest.approx([flow] * 24, rel=2e-3)
    assert new["storage_change_m3"] == pytest.approx(86.4 * (flow - FLOWS.mean()), abs=2)
    assert (new.status, report["setpoint_m3h"]) == ("ok", pytest.approx(3.6 * flow))
    assert report["mean_solves"] <= 3


def test_a_level_is_held_by_pumping_the_demand(save):
    _, new = compare(save(tower()), hold(3, "level", node="T"))
    epanet = replay(new.to_inp(), ["T"])
    assert epanet.flow["P1"] == pytest.approx(np.repeat(FLOWS, 6), rel=0.012)
    assert epanet.pressure["T"] == pytest.approx([3] * 24, abs=0.005)
    assert new.status == "ok"


def test_a_level_is_held_in_a_tank_with_a_volume_curve(save):
    text = tower(extra="[CURVES]\ncone 0 0\ncone 3 100\ncone 6 900").replace(
        "12 0\n", "12 0 cone\n"
    )
    _, new = compare(save(text), hold(3.2, "level", node="T"))
    assert new["storage_change_m3"] == pytest.approx(0.2 * 800 / 3, abs=1)
    assert new.tank_levels["T"].max() < 3.205


def test_above_its_level_the_station_rests_until_the_tank_is_down(save):
    _, new = compare(save(tower()), hold(2, "level", node="T"))
    assert new.setpoints["hours_resting"]["main"] == AREA // 36
    assert new.tank_levels["T"].iloc[4:].to_numpy() == pytest.approx(2, abs=0.01)
    assert (new.status, "level_approach" in codes(new)) == ("ok", True)


def test_a_level_that_the_pump_cannot_keep_is_infeasible(save):
    _, new = compare(save(tower()), hold(3, "level", {"max_speed": "88 %"}, node="T"))
    assert new.status == "infeasible"
    assert new.setpoints["worst_miss_m"]["main"] == pytest.approx(new.tank_levels["T"].min() - 3)


def test_a_level_above_the_models_stop_says_what_to_do(save):
    extra = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 2\nLINK P1 CLOSED IF NODE T ABOVE 4"
    model, change = save(tower(extra=extra)), hold(5, "level", node="T")
    assert "always_on" in message(compare(one_period(model), change)["new"], "setpoint_not_reached")
    _, new = compare(one_period(model), change | {"always_on": True})
    assert new.tank_levels["T"].iloc[-1] == pytest.approx(5, abs=0.01)


def test_a_tank_that_fills_within_a_step(save):
    """The pump fills T alone, and a separate pipe drains it."""
    text = tower().replace("Main Out Town", "Main Out T").replace("[END]", "[TIMES]\nDURATION 7:00")
    _, new = compare(one_period(save(text)), hold("26 L/s", "flow"))
    steps = new.pumps
    assert steps["time_h"][6] == pytest.approx(3 * AREA / 0.016 / 3600, abs=0.01)
    assert steps["running"].tolist()[:7] == [True] * 6 + [False]
    assert steps.query("running")["flow_m3h"].to_numpy() == pytest.approx(93.6, rel=2e-3)
    assert (new.status, new.tank_levels["T"].max()) == ("ok", pytest.approx(6))


def test_a_pressure_is_held_on_through_the_moment_that_a_tank_fills(save):
    _, new = compare(save(tower(parallel(2))), {"pump": "new", **hold(42)}, ["P1", "P2"])
    full = new.tank_levels["T"].gt(5.999).idxmax()
    assert full % 1 > 0
    assert (pumps_running(new)[0], pumps_running(new)[full]) == (2, 1)
    epanet = replay(new.to_inp(), ["Out"])
    lasting = np.array(epanet.length) > 5
    assert np.array(epanet.pressure["Out"])[lasting] == pytest.approx(42, abs=0.05)


def test_a_small_tank_does_not_make_the_station_hunt(save):
    _, new = compare(one_period(save(tower(diameter=3))), hold(35.5))
    flow = new.pumps.query("4 < time_h < 6")["flow_m3h"]
    assert flow.to_numpy() == pytest.approx(36, rel=0.05)
    assert new.pump_totals["starts"].sum() == 0


def beyond_the_tank():
    return tower().replace("Main Out Town", "Main Out T")


def behind_a_valve():
    text = booster().replace("Out 10 0", "Out 10 0\nCut 10 0").replace("Main Out", "Main Cut")
    return text.replace("[CURVES]", "[VALVES]\nV Out Cut 200 PRV 40\n[CURVES]")


@pytest.mark.parametrize(
    ("model", "change", "says"),
    [
        (booster, hold("15 L/s", "flow"), "zone with no tank, so its flow is the zone's demand"),
        (beyond_the_tank, hold(25, node="Town"), "Town lies beyond T"),
        (behind_a_valve, hold(30, node="Town"), "behind PRV V, which allows it at most 25.0 m"),
    ],
)
def test_a_target_out_of_the_stations_hands_is_explained_with_no_search(save, model, change, says):
    old, new = compare(save(model()), change)
    assert says in message(new, "setpoint_no_influence")
    assert (new.status, new["annual_saving"], new["setpoints"]) == ("infeasible", None, [])
    assert new["energy_kwh"] == pytest.approx(old["energy_kwh"])


@pytest.mark.parametrize("setpoint", [10, 30])
def test_a_node_pinned_by_a_tank_is_explained_and_not_searched_for(save, setpoint):
    text = tower(diameter=60).replace("Riser Town T 300", "Riser Town T 10")
    _, new = compare(save(text), hold(setpoint, node="Town"))
    assert "the level in T sets the pressure" in message(new, "setpoint_no_influence")
    assert new.status == "infeasible"
    assert new.setpoints["mean_solves"]["main"] < 1.5


def test_below_a_valves_setting_the_station_has_its_say(save):
    _, new = compare(save(behind_a_valve()), hold(15, node="Town"))
    assert replay(new.to_inp(), ["Town"]).pressure["Town"] == pytest.approx([15] * 24, abs=0.01)


def test_a_reset_valve_can_put_a_target_within_reach(save):
    study = retrofit.Study(save(behind_a_valve()), stations={"main": {"links": ["P1"]}})
    changes = {"stations": {"main": hold(28, node="Town")}, "valves": {"V": {"setting": "50 m"}}}
    new = study.with_scenario("new", **changes).run()["new"]
    assert (new.status, new["min_pressure_m"]) == ("ok", pytest.approx(28, abs=0.01))


def test_a_flow_that_a_full_tank_cannot_take_is_explained(save):
    _, new = compare(save(tower(diameter=4)), hold("28 L/s", "flow"))
    assert "Tank T is full" in message(new, "setpoint_not_reached")


def two_sources(link_mm):
    text = booster("P1 Sump Out HEAD old\nP2 Well East HEAD old").replace(
        "Sump 10", "Sump 10\nWell 10"
    )
    text = text.replace("Out 10 0", "Out 10 0\nEast 10 0")
    return text.replace("[PUMPS]", f"Link East Town 500 {link_mm} 120\n[PUMPS]")


@pytest.mark.parametrize("second", [hold(35.05), hold("4 L/s", "flow")])
def test_two_stations_that_feed_one_zone_both_hold(save, second):
    stations = {"a": {"links": ["P1"]}, "b": {"links": ["P2"]}}
    study = retrofit.Study(save(two_sources(200)), stations=stations)
    new = study.with_scenario("new", stations={"a": hold(35), "b": second}).run()["new"]
    epanet = replay(new.to_inp(), ["Out", "East"])
    assert new.status == "ok"
    assert epanet.pressure["Out"] == pytest.approx([35] * 24, abs=0.01)
    if second["control"]["hold"] == "flow":
        assert epanet.flow["P2"] == pytest.approx([4] * 24, rel=0.003)
    else:
        assert epanet.pressure["East"] == pytest.approx([35.05] * 24, abs=0.01)


def test_stations_that_cannot_both_hold_end_their_search(save):
    stations = {"a": {"links": ["P1"]}, "b": {"links": ["P2"]}}
    study = retrofit.Study(save(two_sources(200)), stations=stations)
    new = study.with_scenario("new", stations={"a": hold(30), "b": hold(40)}).run()["new"]
    assert new.setpoints["hours_resting"].tolist() == [24, 0]
    assert "setpoint_exceeded" in codes(new) or "setpoint_no_influence" in codes(new)
    assert new.setpoints["max_solves"].max() < 150


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (hold(3, "level"), "Name the tank"),
        (hold(3, "level", node="Town"), "not among the model's tanks"),
        (hold(6, "level", node="T"), "within tank T's range, 0 to 6 m"),
        (hold("5 L/s", "flow", node="Town"), "flow needs no node"),
        (hold(30, "flow"), "not a unit of flow"),
        (hold({"25:00": "30 m"}), "not a time of day"),
        (hold({"0:00": "30 m", "24:00": "20 m"}), "each time once"),
        (hold([["0 L/s", "40 m"], ["9 L/s", "30 m"]]), "does not fall as flow rises"),
        (hold([[0, 30], [9, 40]]), "needs a unit"),
        (hold([["0 L/s", "1 m"], ["9 L/s", "2 m"]], "level", node="T"), "cannot follow the flow"),
        (hold(30, node="Sump"), "is a tank or reservoir"),
    ],
)
def test_mistakes(save, change, says):
    with pytest.raises(retrofit.InputError, match=says):
        compare(save(tower()), change)
