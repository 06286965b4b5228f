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
    head,
    hold,
    hold_lossless,
    one_period,
    parallel,
    pumps_running,
    shaft_kw,
    tower,
)


@pytest.mark.slow
@given(st.floats(25, 46), st.sampled_from(["pressure", "head"]), st.integers(1, 2))
def test_speed_and_energy_meet_the_closed_form(save, setpoint, kind, count):
    _, new = compare(
        save(booster()),
        {"pump": "new", "count": count, **hold_lossless(setpoint, kind, staging="model")},
    )
    each = FLOWS / count
    speed = np.sqrt((setpoint + 0.024 * each**2) / 60)
    steps = new.pumps.query("pump == 'P1'")
    assert steps["speed"].to_numpy() == pytest.approx(np.repeat(speed, 6), abs=1e-4)
    assert steps["head_m"].to_numpy() == pytest.approx(setpoint, abs=0.01)
    assert new["energy_kwh"] == pytest.approx(6 * count * sum(shaft_kw(each, setpoint)), 1e-3)


def test_a_setpoint_out_of_reach_is_infeasible_with_its_hours_and_miss(save):
    _, new = compare(save(booster()), {"pump": "new", **hold(52)})
    report = new.setpoints.loc["main"]
    assert new.status == "infeasible"
    assert "setpoint_not_reached" in codes(new, "error")
    assert (report["hours_at_max_speed"], report["hours_short"]) == (12, 12)
    assert report["worst_miss_m"] == pytest.approx(head(24) - 52, abs=0.005)


def test_a_drive_may_go_above_rated_speed(save):
    _, new = compare(save(booster()), {"pump": "new", **hold(52, drive={"max_speed": "110 %"})})
    assert new.status == "ok"
    assert new.pumps["speed"].max() == pytest.approx(np.sqrt((52 + 0.024 * 24**2) / 60), abs=1e-4)


@pytest.mark.parametrize("limit", ["80 %", 0.8, "40 Hz"])
def test_a_setpoint_below_the_lowest_speed_is_a_warning(save, limit):
    drive = {"min_speed": limit, "frequency": "50 Hz"}
    _, new = compare(save(booster()), {"pump": "new", **hold(30, drive=drive)})
    report = new.setpoints.loc["main"]
    assert new.status == "ok"
    assert "setpoint_exceeded" in codes(new, "warning")
    assert (report["hours_at_min_speed"], report["min_frequency_hz"]) == (12, 40)
    assert report["worst_miss_m"] == pytest.approx(head(10, 0.8) - 30, abs=0.005)


def test_zero_demand_is_held_at_shut_off_head(save):
    _, new = compare(save(booster().replace("day 0.5", "day 0")), {"pump": "new", **hold(40)})
    assert new.status == "ok"
    assert new.pumps["speed"][0] == pytest.approx(np.sqrt(40 / 60), abs=1e-3)


def test_the_discharge_of_pumps_on_branches_is_where_they_meet(save):
    pumps = "P1 Sump A HEAD old\nP2 Sump B HEAD old"
    text = booster(pumps).replace("Out 10 0", "Out 10 0\nA 10 0\nB 10 0")
    text = text.replace("[PUMPS]", "a A Out 20 80 120\nb B Out 40 80 120\n[PUMPS]")
    _, new = compare(save(text), hold(40), links=["P1", "P2"])
    assert replay(new.to_inp(), ["Out"]).pressure["Out"] == pytest.approx([40] * 24, abs=0.01)


SWITCHING = {
    "levels": "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 2.5\nLINK P1 CLOSED IF NODE T ABOVE 4",
    "speeds": "[CONTROLS]\nLINK P1 0.95 IF NODE T BELOW 2.5\nLINK P1 0 IF NODE T ABOVE 4",
    "rules": "[RULES]\nRULE a\nIF TANK T LEVEL < 2.5\nTHEN PUMP P1 SETTING IS 0.95\n"
    "RULE b\nIF TANK T LEVEL > 4\nTHEN PUMP P1 STATUS IS CLOSED",
}


@pytest.mark.parametrize("logic", SWITCHING)
def test_the_tank_still_starts_and_stops_a_controlled_pump(save, logic):
    model = {"file": save(tower(extra=SWITCHING[logic])), "duration": "72 h"}
    _, new = compare(one_period(model), {"pump": "new", **hold(38, drive={"max_speed": 1.2})})
    levels, on = new.tank_levels["T"], pumps_running(new)
    assert (levels.min(), levels.max()) == pytest.approx((2.5, 4), abs=0.08)
    assert (on.diff() > 0).sum() >= 2
    epanet = replay(new.to_inp(), ["Out"])
    held = np.array(epanet.pressure["Out"])[np.array(epanet.flow["P1"]) > 0]
    assert held == pytest.approx(38, abs=0.01)
    assert epanet.kwh() == pytest.approx(new["energy_kwh"], rel=1e-3)


def test_clock_controls_and_a_patterns_zeros_still_stop_it(save):
    extra = "[PATTERNS]\nrun 0.9 0 1.1 1\n[CONTROLS]\nLINK P1 OPEN AT CLOCKTIME 9 AM\n"
    extra += "[TIMES]\nSTART CLOCKTIME 1 AM"
    _, new = compare(
        save(tower("P1 Sump Out HEAD old PATTERN run", extra)), hold(38, drive={"max_speed": 1.2})
    )
    on = pumps_running(new)
    # As in EPANET, the control wins over the pattern for its own step.
    assert list(on[on == 0].index) == [6, 7, 9, 10, 11]
    assert new.pumps.query("running")["head_m"].to_numpy() == pytest.approx(38, abs=0.01)


def test_a_pressure_switch_does_not_trip_on_a_trial_speed(save):
    # At full speed, where the search starts, the outlet is at 57.6 m.
    text = booster(extra="[CONTROLS]\nLINK P1 CLOSED IF NODE Out ABOVE 50")
    _, new = compare(save(text), hold(40))
    assert pumps_running(new).tolist() == [1] * 24


def test_a_pressure_switch_starts_a_lag_pump_at_the_held_speed(save):
    extra = "[STATUS]\nP2 CLOSED\n[CONTROLS]\nLINK P2 OPEN IF NODE Out BELOW 48"
    _, new = compare(
        save(booster(parallel(2), extra)), hold(50, staging="model"), links=["P1", "P2"]
    )
    assert pumps_running(new).tolist() == [1] * 12 + [2] * 12
    assert new.status == "ok"


def test_a_station_that_feeds_another(save):
    text = booster("P1 Sump Out HEAD old\nP2 Town High HEAD old")
    text = text.replace("Out 10 0", "Out 10 0\nHigh 50 5 day")
    study = retrofit.Study(save(text), stations={"a": {"links": ["P1"]}, "b": {"links": ["P2"]}})
    new = study.with_scenario("both", stations={"b": hold(30), "a": hold(35)}).run()["both"]
    epanet = replay(new.to_inp(), ["Out", "High"])
    assert epanet.pressure["Out"] == pytest.approx([35] * 24, abs=0.01)
    assert epanet.pressure["High"] == pytest.approx([30] * 24, abs=0.01)


def test_two_stations_may_not_hold_one_node(save):
    stations = {"a": {"links": ["P1"], **hold(40)}, "b": {"links": ["P2"], **hold(40)}}
    with pytest.raises(retrofit.InputError, match="a and b both hold Out"):
        retrofit.Study(save(booster(parallel(2))), stations=stations).run()


def test_a_node_behind_a_reducing_valve_is_explained(save):
    text = booster().replace("Out 10 0", "Out 10 0\nCut 10 0").replace("Main Out", "Main Cut")
    text = text.replace("[CURVES]", "[VALVES]\nV Out Cut 200 PRV 40\n[CURVES]")
    assert "setpoint_behind_valve" in codes(compare(save(text), hold(40, node="Cut"))["new"])
    assert "setpoint_behind_valve" not in codes(compare(save(text), hold(40))["new"])


def test_a_rule_on_the_pumps_speed_is_pointed_out(save):
    rule = "[RULES]\nRULE r\nIF PUMP P1 SETTING > 0.99\nTHEN PIPE Main STATUS IS OPEN"
    assert "rule_on_pump" in codes(compare(save(booster(extra=rule)), hold(40))["new"])


def test_speed_limits_without_a_control_are_not_ignored_quietly(save):
    _, new = compare(save(booster()), {"drive": {"max_speed": "80 %"}})
    assert "drive_limits_unused" in codes(new, "warning")
