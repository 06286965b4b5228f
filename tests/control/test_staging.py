"""Which pumps run, against a search over every choice with the made-up pump's closed form."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import retrofit
from tests.epanet_22 import replay
from tests.made_up import (
    FLOWS,
    PUMP,
    booster,
    codes,
    compare,
    friction,
    head,
    hold,
    hold_lossless,
    one_period,
    parallel,
    pumps_running,
    scaled_pump,
    shaft_kw,
    tower,
    with_demands,
)

THREE = ["P1", "P2", "P3"]
DAY = 45 + 35 * np.sin(np.arange(24) * np.pi / 12)
FREE = {"deadband": "0 %", "min_run": "0 min"}


def power(result):
    return result.pumps.groupby("time_h")["input_kw"].sum().to_numpy()


def running_pumps(result):
    on = result.pumps.query("running").groupby("time_h")["pump"].agg(" ".join)
    return on.tolist()


def kw_by_count(flows, lift, most=3):
    return np.array([n * shaft_kw(flows / n, lift) for n in range(1, most + 1)])


@pytest.mark.slow
@given(st.lists(st.floats(8, 75), min_size=24, max_size=24), st.floats(20, 42))
def test_power_is_the_least_of_any_count(save, flows, lift):
    model = save(with_demands(booster(parallel(3)), flows))
    _, new = compare(model, {"pump": "new", **hold_lossless(lift, **FREE)}, THREE)
    best = kw_by_count(np.array(flows), lift).min(axis=0)
    # Within the tolerance of the setpoint, a count at its very limit may go either way.
    nearly = kw_by_count(np.array(flows), lift - 0.01).min(axis=0)
    assert np.all((power(new) > 0.998 * nearly) & (power(new) < 1.002 * best))
    assert new.setpoints.loc["main", "mean_solves"] <= 3


def test_a_smooth_day_loses_nothing_to_the_deadband(save):
    _, new = compare(save(with_demands(booster(), DAY)), {"pump": "new", "count": 3, **hold(35)})
    counts = kw_by_count(DAY, 35).argmin(axis=0) + 1
    assert pumps_running(new).tolist() == counts.tolist()
    assert set(counts) == {1, 2, 3}
    totals = new.pump_totals
    assert totals["hours_running"].tolist() == [(counts >= n).sum() for n in (1, 2, 3)]
    assert totals["starts"].tolist() == [(np.diff(1 * (counts >= n)) > 0).sum() for n in (1, 2, 3)]
    epanet = replay(new.to_inp(), ["Out"])
    assert epanet.pressure["Out"] == pytest.approx([35] * 24, abs=0.01)
    assert epanet.kwh() == pytest.approx(new["energy_kwh"], rel=1e-3)


def test_each_units_own_pipe_counts(save):
    text = booster("\n".join(f"P{i} Sump B{i} HEAD old" for i in (1, 2, 3)))
    text = text.replace("Out 10 0", "Out 10 0\nB1 10 0\nB2 10 0\nB3 10 0")
    pipes = "".join(f"b{i} B{i} Out 40 100 120\n" for i in (1, 2, 3))
    text = with_demands(text.replace("[PUMPS]", pipes + "[PUMPS]"), DAY)
    _, new = compare(save(text), {"pump": "new", **hold_lossless(30, **FREE)}, THREE)
    each = [n * shaft_kw(DAY / n, 30 + friction(DAY / n, 40, 0.1)) for n in (1, 2, 3)]
    assert power(new) == pytest.approx(np.min(each, axis=0), rel=2e-3)
    assert np.any(np.argmin(each, axis=0) != kw_by_count(DAY, 30).argmin(axis=0))


def test_units_that_share_one_pipe_and_not_another_still_hold(save):
    text = booster("P1 Sump A HEAD old\nP2 Sump A HEAD old\nP3 Sump B HEAD old")
    text = text.replace("Out 10 0", "Out 10 0\nA 10 0\nB 10 0")
    text = text.replace("[PUMPS]", "a A Out 30 120 120\nb B Out 2 120 120\n[PUMPS]")
    _, new = compare(save(with_demands(text, 0.8 * DAY)), {"pump": "new", **hold(35)}, THREE)
    assert replay(new.to_inp(), ["Out"]).pressure["Out"] == pytest.approx([35] * 24, abs=0.01)
    assert running_pumps(new)[18] == "P3"
    assert new.setpoints["mean_solves"]["main"] <= 3


def test_motor_losses_take_part_in_the_choice(save):
    motor = {"power": "20 kW", "efficiency": [[1, 40], [30, 60], [100, 95]]}
    change = {"pump": "new", "motor": "m", "count": 3, **hold(35, **FREE)}
    _, new = compare(save(with_demands(booster(), DAY)), change, motors={"m": motor})
    shaft = kw_by_count(DAY, 35)
    loads = shaft / 20 / np.array([[1], [2], [3]])
    meter = shaft / np.interp(loads, [0.01, 0.3, 1], [0.4, 0.6, 0.95])
    assert power(new) == pytest.approx(meter.min(axis=0), rel=2e-3)
    assert np.any(meter.argmin(axis=0) != shaft.argmin(axis=0))


def test_unlike_pumps_run_in_their_best_combination(save):
    sizes = {"P1": 2.0, "P2": 1.0, "P3": 0.4}
    pumps = {name: scaled_pump(size) for name, size in sizes.items()}
    model = save(with_demands(booster(parallel(3)), DAY))
    _, new = compare(model, {"pump": THREE, **hold_lossless(35, **FREE)}, THREE, pumps=pumps)
    # At one speed, pumps of one shape act as a single pump of their summed size.
    choices = [x for n in (1, 2, 3) for x in itertools.combinations(sizes.values(), n)]
    best = np.min([shaft_kw(DAY, 35, sum(choice)) for choice in choices], axis=0)
    assert power(new) == pytest.approx(best, rel=2e-3)
    assert len(set(running_pumps(new))) >= 5


def test_a_longer_list_adds_a_pump_beside_the_old_one(save):
    model = save(with_demands(booster(), [6] * 12 + [36] * 12))
    pumps = {"new": PUMP, "jockey": scaled_pump(0.3)}
    _, new = compare(model, {"pump": ["new", "jockey"], **hold_lossless(35)}, pumps=pumps)
    assert power(new)[[0, 12]] == pytest.approx(
        shaft_kw(np.array([6, 36]), 35, np.array([0.3, 1.3])), 2e-3
    )


def test_a_weak_pump_is_not_run_against_a_head_that_it_cannot_give(save):
    weak = {"units": PUMP["units"], "head": [[20, 20]], "efficiency": "90 %"}
    change = {"pump": ["new", "weak"], **hold(40)}
    _, new = compare(
        save(booster(parallel(2))), change, THREE[:2], pumps={"new": PUMP, "weak": weak}
    )
    assert set(running_pumps(new)) == {"P1"}


def test_lead_and_lag_start_in_order_and_only_when_needed(save):
    model = save(with_demands(booster(parallel(3)), DAY))
    _, new = compare(model, {"pump": "new", **hold(35, staging=["P3", "P1"])}, THREE)
    needed = np.ceil(DAY / np.sqrt((60 - 35) / 0.024)).astype(int)
    assert running_pumps(new) == [("P3", "P1 P3", "P1 P2 P3")[n - 1] for n in needed]


def test_one_drive_trims_beside_fixed_speed_pumps(save):
    flows = np.array([20, 45, 55, 80] * 6)
    change = {"pump": "new", **hold_lossless(35, drive={"links": ["P2"], "efficiency": "95 %"})}
    _, new = compare(save(with_demands(booster(parallel(3)), flows)), change, THREE)
    full = np.sqrt((60 - 35) / 0.024)
    fixed = flows // full
    expected = fixed * shaft_kw(full - 1e-9, 35) + shaft_kw(flows - fixed * full, 35) / 0.95
    assert power(new) == pytest.approx(expected, rel=2e-3)
    assert set(new.pumps.query("running and pump != 'P2'")["speed"]) == {1}
    assert replay(new.to_inp(), ["Out"]).pressure["Out"] == pytest.approx([35] * 24, abs=0.01)


def test_a_flow_between_a_small_drive_and_a_fixed_pump_is_reported(save):
    change = {"pump": ["small", "new"], **hold(35, drive={"links": ["P1"]})}
    model = save(with_demands(booster(parallel(2)), [20] * 24))
    _, new = compare(model, change, THREE[:2], pumps={"new": PUMP, "small": scaled_pump(0.3)})
    assert set(running_pumps(new)) == {"P2"}
    assert new.setpoints.loc["main", "worst_miss_m"] == pytest.approx(head(20) - 35, abs=0.01)
    assert "setpoint_exceeded" in codes(new, "warning")


@pytest.mark.parametrize("control", [{}, hold(35)])
def test_a_standby_never_runs_even_if_the_model_ran_it(save, control):
    model = save(with_demands(booster(parallel(3)), 0.75 * DAY))
    _, new = compare(model, {"pump": "new", "standby": ["P1"], **control}, THREE)
    assert new.pump_totals["hours_running"]["P1"] == 0
    assert pumps_running(new).max() == 2
    assert not any(replay(new.to_inp()).flow["P1"])


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("control", [{}, hold(35, staging="model")])
def test_count_is_of_duty_pumps_whatever_stands_by(save, count, control):
    model = save(with_demands(booster(parallel(3)), [40] * 24))
    _, new = compare(model, {"pump": "new", "count": count, "standby": "P3", **control}, THREE)
    flows = sorted(flow[0] for flow in replay(new.to_inp()).flow.values())
    assert flows == pytest.approx([0] + [40 / count] * count, rel=1e-3)


def test_an_added_pump_takes_over_from_one_put_on_standby(save):
    change = {"pump": ["new", "model", "big"], "standby": ["P2"], **hold(35)}
    model = save(with_demands(booster(parallel(2)), [80] * 24))
    _, new = compare(model, change, THREE[:2], pumps={"new": PUMP, "big": scaled_pump(2)})
    assert power(new) == pytest.approx(float(shaft_kw(80, 35, 3)), rel=2e-3)


def test_the_drive_leads_wherever_it_is_listed(save):
    _, new = compare(
        save(booster(parallel(3))), hold(35, drive={"links": "P3"}, staging="lead-lag"), THREE
    )
    assert set(running_pumps(new)) == {"P3"}


def test_a_head_that_includes_unlike_pipework_is_found_in_few_solves(save):
    text = tower("P1 Sump A HEAD old\nP2 Deep B HEAD old", diameter=30).replace(
        "Sump 10", "Sump 10\nDeep 7"
    )
    text = text.replace("Out 10 0", "Out 10 0\nA 10 0\nB 10 0")
    text = text.replace("[PUMPS]", "a A Out 30 100 120\nb B Out 90 100 120\n[PUMPS]")
    _, new = compare(one_period(save(text)), {"pump": "new", **hold(40, "head", **FREE)}, THREE[:2])
    alone = [
        compare(
            one_period(save(text)),
            {"pump": "new", "standby": x, **hold(40, "head", staging="model")},
            THREE[:2],
        )
        for x in ("none", "P1", "P2")
    ]
    assert power(new)[0] == pytest.approx(min(power(x["new"])[0] for x in alone), rel=5e-3)
    assert new.setpoints["mean_solves"]["main"] <= 3


def test_a_pump_that_the_model_leaves_closed_is_used_and_that_is_said(save):
    model = save(with_demands(booster(parallel(2), "[STATUS]\nP2 CLOSED"), [40] * 24))
    _, new = compare(model, {"pump": "new", **hold(35)}, THREE[:2])
    assert (new.status, set(pumps_running(new))) == ("ok", {2})
    assert "idle_pump_used" in codes(new)


def crossover(lift):
    return brentq(lambda flow: np.diff(kw_by_count(np.array(flow), lift, 2))[0], 15, 32)


@pytest.mark.parametrize("step", ["1:00", "0:05"])
@pytest.mark.parametrize("staging", ["least-power", "lead-lag"])
def test_a_flow_that_wavers_about_a_changeover_starts_no_hunting(save, step, staging):
    edge = crossover(35) if staging == "least-power" else np.sqrt((60 - 35) / 0.024)
    model = save(with_demands(booster(parallel(2)), edge * np.array([0.994, 1.006]), step))
    steady, free = (
        compare(model, {"pump": "new", **hold_lossless(35, staging=staging, **x)}, THREE[:2])["new"]
        for x in ({}, FREE)
    )
    assert free.pump_totals["starts"].sum() >= 12
    assert steady.pump_totals["starts"].sum() <= 1
    assert steady.status == "ok"


def test_a_pump_that_starts_runs_for_the_least_time(save):
    model = save(with_demands(booster(parallel(2)), [15, 45] + [15] * 10, "0:05"))
    _, new = compare(model, {"pump": "new", **hold(35, min_run="20 min")}, THREE[:2])
    assert pumps_running(new).tolist()[:12] == [1, 2, 2, 2, 2] + [1] * 7


def test_out_of_reach_above_runs_every_pump_and_below_only_one(save):
    model = save(booster(parallel(3)))
    _, high = compare(model, {"pump": "new", **hold(70)}, THREE)
    _, low = compare(model, {"pump": "new", **hold(5, drive={"min_speed": "80 %"})}, THREE)
    assert (high.status, set(pumps_running(high)), low.status, set(pumps_running(low))) == (
        "infeasible",
        {3},
        "ok",
        {1},
    )
    assert high.setpoints["worst_miss_m"]["main"] == pytest.approx(head(8) - 70, abs=0.005)
    assert low.setpoints["worst_miss_m"]["main"] == pytest.approx(head(10, 0.8) - 5, abs=0.005)
    assert max(x.setpoints["mean_solves"]["main"] for x in (high, low)) < 1.5


def test_with_no_demand_one_pump_holds_the_pressure(save):
    model = save(with_demands(booster(parallel(3)), [60, 0, 0, 60]))
    _, new = compare(model, {"pump": "new", **hold(35)}, THREE)
    assert (new.status, pumps_running(new)[1], pumps_running(new)[2]) == ("ok", 1, 1)
    assert new.pressures["held_main_m"].to_numpy() == pytest.approx(35, abs=0.01)


def test_staging_on_a_tank_matches_each_count_simulated_alone(save):
    extra = "[TIMES]\nDURATION 1:00"
    for lift in (35.5, 37, 40, 45):
        model = save(tower(extra=extra, diameter=40))
        alone = [
            compare(one_period(model), {"pump": "new", "count": n, **hold(lift, staging="model")})[
                "new"
            ]
            for n in (1, 2, 3, 4)
        ]
        _, new = compare(one_period(model), {"pump": "new", "count": 4, **hold(lift)})
        best = min(power(x)[0] for x in alone if x.status == "ok")
        assert power(new)[0] == pytest.approx(best, rel=3e-3)


def test_the_models_controls_start_and_stop_the_whole_station(save):
    extra = "[STATUS]\nP2 CLOSED\n[CONTROLS]\nLINK P1 CLOSED AT TIME 3\nLINK P2 OPEN AT TIME 5"
    model = save(tower(parallel(2), extra + "\n[TIMES]\nDURATION 8:00", 40))
    _, new = compare(model, {"pump": "new", **hold("50 L/s", "flow")}, THREE[:2])
    assert pumps_running(new).tolist() == [2, 2, 2, 0, 0, 2, 2, 2]


def test_pumps_that_valves_switch_are_left_to_the_model(save):
    text = booster(
        "P1 Sump Out HEAD old\nP2 Sump B HEAD old", "[CONTROLS]\nLINK b CLOSED AT TIME 12"
    )
    text = text.replace("Out 10 0", "Out 10 0\nB 10 0").replace(
        "[PUMPS]", "b B Out 1 300 120\n[PUMPS]"
    )
    _, new = compare(save(text), hold(40), THREE[:2])
    assert "not_staged" in codes(new, "warning")
    assert replay(new.to_inp(), ["Out"]).pressure["Out"] == pytest.approx([40] * 24, abs=0.01)


def in_series(bypass=""):
    text = booster("P1 Sump Mid HEAD old\nP2 Mid Out HEAD old").replace(
        "Out 10 0", "Out 10 0\nMid 10 0"
    )
    return text.replace("[PUMPS]", f"{bypass}\n[PUMPS]")


@pytest.mark.parametrize("kind", ["pressure", "head"])
def test_pumps_in_series_share_the_lift(save, kind):
    _, new = compare(save(in_series()), {"pump": "new", **hold_lossless(80, kind)}, ["P2", "P1"])
    assert power(new) == pytest.approx(np.repeat(2 * shaft_kw(FLOWS, 40), 6), rel=1e-3)
    assert replay(new.to_inp(), ["Out"]).pressure["Out"] == pytest.approx([80] * 24, abs=0.01)


def test_in_series_one_drive_makes_up_what_the_fixed_pump_leaves(save):
    change = {"pump": "new", **hold(80, drive={"links": ["P2"]})}
    _, new = compare(save(in_series()), change, THREE[:2])
    trimmed = new.pumps.query("pump == 'P2'")["head_m"].to_numpy()
    assert trimmed == pytest.approx(np.repeat(80 - head(FLOWS), 6), abs=0.01)


def test_one_bypass_round_both_stages_lets_neither_stop(save):
    model = save(in_series("Round Sump Out 9 200 140 0 CV"))
    _, new = compare(model, {"pump": "new", **hold_lossless(30)}, THREE[:2])
    assert power(new) == pytest.approx(np.repeat(2 * shaft_kw(FLOWS, 15), 6), rel=1e-3)


def test_a_stage_with_a_bypass_stops_when_it_is_not_needed(save):
    model = save(in_series("Round Mid Out 2 200 140 0 CV"))
    _, new = compare(model, {"pump": "new", **hold(52, staging="lead-lag")}, THREE[:2])
    assert pumps_running(new).tolist() == np.repeat(1 + (head(FLOWS) < 52), 6).tolist()
    assert new.setpoints["mean_solves"]["main"] <= 3
    assert replay(new.to_inp(), ["Out"]).pressure["Out"] == pytest.approx([52] * 24, abs=0.01)


def test_too_many_unlike_pumps_ask_for_an_order(save):
    links = [f"P{i}" for i in range(1, 10)]
    pumps = {link: scaled_pump(0.1 * i) for i, link in enumerate(links, 1)}
    _, new = compare(save(booster(parallel(9))), {"pump": links, **hold(35)}, links, pumps=pumps)
    assert new.status == "failed"
    assert "lead-lag" in new.findings[0].message


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"pump": ["new", "new"]}, "2 for 3 units"),
        ({"standby": THREE}, "at least one pump on duty"),
        ({"standby": ["P9"]}, "not among the station's links"),
        ({"standby": "P1", **hold(35, staging=["P1"])}, "P1 is a standby"),
        ({"count": 1, **hold(35, drive={"links": THREE})}, "more `links` than"),
        (hold(35, staging="cheapest"), '"least-power", "lead-lag", "model", or a list'),
    ],
)
def test_mistakes(save, change, says):
    with pytest.raises(retrofit.InputError, match=says):
        compare(save(booster(parallel(3))), change, THREE)
