"""A guarded schedule, replayed for a week in EPANET 2.2, does what its levels and hours say."""

import re

import numpy as np
import pytest

import retrofit
from tests.epanet_22 import replay
from tests.made_up import compare, one_period, parallel, tower

LEVELS = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 2.5\nLINK P1 CLOSED IF NODE T ABOVE 3.5\n"
BYPASS = (
    "[Pipes]\nBypass Sump Out 900 25 120\n[CONTROLS]\n"
    "LINK Bypass CLOSED IF NODE T BELOW 2.5\nLINK Bypass OPEN IF NODE T ABOVE 3.5\n"
)
NIGHT = {"P1": "22:00-6:00"}
LATE_M = 0.1  # how far the level moves before EPANET next tests its rules


def guard(low=(1, 2), high=(4, 5), tank="T"):
    pairs = {"low": low, "high": high}
    return {"tank": tank} | {
        x: {"start": f"{a} m", "stop": f"{b} m"} for x, (a, b) in pairs.items()
    }


@pytest.fixture
def week(save):
    """Run a change, and replay its export for seven days. Return the replay and its clock hours."""

    def week(change, extra="", pumps=1, clock=0):
        extra = f"{LEVELS}{extra}[TIMES]\nSTART CLOCKTIME {clock}:00\n"
        model = one_period(save(tower(parallel(pumps), extra, diameter=8)))
        result = compare(model, change, links=[f"P{i + 1}" for i in range(pumps)])["new"]
        text = result.to_inp()
        assert replay(text).kwh() == pytest.approx(result["energy_kwh"], rel=2e-3)
        run = replay(re.sub(r"(?im)^\s*duration.*$", "DURATION 168:00", text), ["T"])
        assert run.duration == 7 * 86_400
        return run, (np.array(run.start) / 3600 + clock) % 24

    return week


@pytest.mark.parametrize("clock", [0, 7])
def test_the_hour_chooses_the_levels_on_every_day(week, clock):
    run, hour = week({"schedule": NIGHT, "guards": {"P1": guard()}}, clock=clock)
    level, on = np.array(run.pressure["T"]), np.array(run.flow["P1"]) > 0
    night = (hour >= 22) | (hour < 6)
    assert (level.min(), level.max()) == pytest.approx((1, 5), abs=0.01)
    assert on[night & (level < 4 - LATE_M)].all()
    assert not on[~night & (level > 2 + LATE_M)].any()
    assert on[~night].any()
    assert not on[night].all()


def test_equal_levels_are_todays_controls(save):
    today = guard((2.5, 3.5), (2.5, 3.5))
    model = one_period(save(tower(extra=LEVELS, diameter=8)))
    results = compare(model, {"schedule": NIGHT, "guards": {"P1": today}})
    assert results["new"]["energy_kwh"] == pytest.approx(results.baseline["energy_kwh"], rel=1e-9)


def test_stop_hours_outrank_the_guards_on_every_day(week):
    run, hour = week({"schedule": NIGHT, "guards": {"P1": guard()}, "stop_hours": "17:30-19:00"})
    level, on = np.array(run.pressure["T"]), np.array(run.flow["P1"]) > 0
    ends = hour + np.array(run.length) / 3600
    stopped = (ends > 17.5 + 1e-9) & (hour < 19)
    assert not on[stopped].any()
    assert on[~stopped & (level < 1 - LATE_M)].all()


def test_a_running_pump_takes_each_speed_of_its_schedule(week):
    schedule = {"P1": {"0:00": "100 %", "3:00": "90 %", "12:00": "off"}}
    run, hour = week({"drive": "typical", "schedule": schedule, "guards": {"P1": guard()}})
    flow, lift, level = map(np.array, (run.flow["P1"], run.lift["P1"], run.pressure["T"]))
    speed = np.sqrt((lift + 0.024 * flow**2) / 60)  # from the made-up pump's curve
    slowed = (flow > 0) & (hour >= 3) & (hour < 12) & (level > 2 + LATE_M)
    assert speed[slowed] == pytest.approx(0.9, abs=0.01)
    assert slowed.any()
    assert speed[(flow > 0) & (hour >= 12) & (level < 1.5)] == pytest.approx(1, abs=0.01)


def test_a_fixed_speed_applies_at_every_start(week):
    run, _ = week({"speed": "92 %", "schedule": NIGHT, "guards": {"P1": guard()}})
    flow, lift = np.array(run.flow["P1"]), np.array(run.lift["P1"])
    assert np.sqrt((lift + 0.024 * flow**2) / 60)[flow > 0] == pytest.approx(0.92, abs=0.01)


def test_a_pump_with_no_guard_follows_the_clock(week):
    change = {"schedule": NIGHT | {"P2": "1:00-2:00"}, "guards": {"P1": guard()}}
    run, hour = week(change, pumps=2)
    assert ((np.array(run.flow["P2"]) > 0) == ((hour >= 1) & (hour < 2))).all()


@pytest.mark.parametrize("pumps", [1, 2])
def test_a_bypass_is_shut_while_any_pump_runs(save, pumps):
    links = [f"P{i + 1}" for i in range(pumps)]
    change = {"schedule": {links[-1]: "22:00-6:00"}, "guards": dict.fromkeys(links, guard())}
    model = one_period(save(tower(parallel(pumps), LEVELS + BYPASS, diameter=8)))
    flows = compare(model, change, links=links)["new"].link_series("flow_m3h")
    pumping = flows[links].sum(axis=1) > 0
    assert flows["Bypass"][pumping].abs().max() < 1e-3
    assert flows["Bypass"][~pumping].abs().max() > 0.1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"schedule": "none"}, "overrule a `schedule`"),
        ({"schedule": {"P1": [[1, 0], [0, 1]]}}, "of one day"),
        ({"guards": {"P7": guard()}}, "P7.* not among the station's duty pumps"),
        ({"guards": {"P1": guard(tank="Town")}}, "not among the model's tanks"),
        ({"guards": {"P1": guard(high=(4, 7))}}, r"P1\.high: .* within the tank's 0 to 6 m"),
        ({"guards": {"P1": guard(low=(2, 1))}}, r"P1\.low: .* start below the stop"),
        ({"guards": {"P1": guard(low=(1, 5.5))}}, "no higher than in `high`"),
    ],
)
def test_bad_guards_are_refused(save, change, words):
    with pytest.raises(retrofit.InputError, match=words):
        compare(save(tower()), {"schedule": NIGHT, "guards": {"P1": guard()}} | change)
