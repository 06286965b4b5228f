"""Schedules and trigger levels. EPANET 2.2 judges them, and a made-up lift gives the least cost."""

import itertools
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit import InputError
from retrofit.network.model.sources import library_path
from retrofit.search.schedule.start_counter import FRESH, StartCounter
from tests.epanet_22 import daily_starts, replay, tank_levels
from tests.made_up import ROOT, WEIGHT, booster, codes, one_period

PEAK = {"energy": 0.1, "periods": [{"name": "day", "hours": "8:00-20:00", "energy": 0.3}]}


def lift(pumps=1, diameter=30, start=3, demand=14.5, controlled=True):
    """Each pump gives all but exactly 40 L/s, whatever the level, against about 100 m."""
    lines = "\n".join(f"P{i} Sump Out HEAD steep" for i in range(1, pumps + 1))
    controls = "".join(
        f"LINK P{i} OPEN IF NODE T BELOW 2.5\nLINK P{i} CLOSED IF NODE T ABOVE 3.5\n"
        for i in range(1, pumps + 1)
    )
    return f"""\
[JUNCTIONS]
Out 0 0
Town 60 {demand}
[RESERVOIRS]
Sump 0
[TANKS]
T 97 {start} 0 6 {diameter} 0
[PIPES]
Rising Out T 10 900 140
Main T Town 10 900 140
[PUMPS]
{lines}
[CURVES]
steep 39 1100
steep 40 100
steep 40.1 0
[CONTROLS]
{controls * controlled}
[TIMES]
DURATION 24:00
[OPTIONS]
UNITS LPS
[END]
"""


KW = WEIGHT * 0.04 * 100 / 0.75


def search(model, kind="schedule", pumps=1, tables=None, evaluations=300, settle=False, **asked):
    """Settling the finalists takes longer than the search, so only some tests ask for it."""
    links = [f"P{i}" for i in range(1, pumps + 1)]
    tables = {"tariff": PEAK, "stations": {"main": {"links": links}}} | (tables or {})
    network = model if settle else one_period(model)
    study = retrofit.Study(network, optimise={kind: asked}, **tables)
    return retrofit.optimise(study, evaluations=evaluations)


def assert_sound(found, tanks, starts, may_fill=False):
    """In EPANET 2.2. `tanks` gives each one's lowest and highest level."""
    assert found.feasible, found.verdict
    run = replay(found["optimised"].to_inp(), tanks)
    for tank, (low, high) in tanks.items():
        levels = tank_levels(run, tank)
        assert levels.min() > low
        assert may_fill or levels.max() < high
        assert levels[-1] >= levels[0] - 1e-3
    assert max(daily_starts(run, x) for x in run.flow) <= starts
    assert run.kwh() == pytest.approx(found["optimised"]["energy_kwh"], rel=2e-3)
    return run


@pytest.mark.slow
def test_with_room_it_pumps_only_at_night(save):
    # 14.5 L/s all day is 8.7 hours of one pump.
    found = search(save(lift()), max_starts=1, evaluations=100, settle=True)
    assert_sound(found, {"T": (0, 6)}, 1)
    assert found["optimised"]["energy_cost"] == pytest.approx(9 * KW * 0.1, rel=0.01)
    assert found.optimal is False


@pytest.mark.parametrize("starts", [1, 2])
def test_with_little_room_it_is_the_least_of_all_schedules(save, starts):
    area, price = np.pi / 4 * 11**2, np.repeat([0.1, 0.3, 0.1], [4, 6, 2])
    on = np.array(list(itertools.product((0, 1), repeat=12)))
    levels = 3 + np.cumsum(40 * on - 14.5, axis=1) * 7.2 / area
    sound = (levels.min(1) > 0) & (levels.max(1) < 6) & (levels[:, -1] >= 3)
    sound &= (on > np.roll(on, 1, axis=1)).sum(1) <= starts + 1
    found = search(save(lift(diameter=11)), step="2 h", max_starts=starts + 1, evaluations=599)
    assert_sound(found, {"T": (0, 6)}, starts + 1)
    least = (on[sound] @ price).min() * 2 * KW
    assert found["optimised"]["energy_cost"] == pytest.approx(least, rel=0.02)


def test_a_model_that_halts_for_want_of_controls_is_still_scheduled(save):
    found = search(save(lift(controlled=False)), settle=True)
    assert_sound(found, {"T": (0, 6)}, 4)
    assert (found.baseline.status, found["optimised"]["annual_saving"]) == ("failed", None)


def test_few_schedules_are_all_tried(save):
    found = search(save(lift()), step="4 h", max_starts=3)
    assert (found.optimal, found.to_dict()["optimise"]["evaluations"]) == (True, 2**6)
    assert found["optimised"]["energy_cost"] == pytest.approx(12 * KW * 0.1, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("charge", "most"), [(0, 2), (60, 1)])
def test_a_demand_charge_keeps_the_second_pump_off(save, charge, most):
    # 18 pump-hours. The second pump saves 6 h a day at 0.2, which is 36.5 a month for each kW.
    tables = {"tariff": PEAK | {"demand": charge}}
    found = search(save(lift(2, demand=29.5)), pumps=2, tables=tables, evaluations=400)
    kw = found["optimised"].pumps.groupby("time_h")["input_kw"].sum()
    assert kw.max() == pytest.approx(most * KW, rel=0.02)
    cost = (18 * 0.1 + 6 * 0.2 * (most == 1)) * KW
    assert found["optimised"]["energy_cost"] == pytest.approx(cost, rel=0.02)


def test_a_reserve_and_stop_hours_are_kept(save):
    tables = {"stations": {"main": {"links": ["P1"], "stop_hours": "0:00-5:00"}}}
    run = assert_sound(search(save(lift()), tables=tables, reserve="40 %"), {"T": (2.4, 6)}, 4)
    assert not any(q > 0 for q, t in zip(run.flow["P1"], run.start, strict=True) if t < 5 * 3600)


def test_each_day_of_a_longer_period_keeps_to_its_starts(save):
    model = save(lift().replace("DURATION 24:00", "DURATION 72:00\nSTART CLOCKTIME 7 AM"))
    found = search(model, max_starts=1)
    run = replay(found["optimised"].to_inp(), ["T"])
    on = np.array(run.flow["P1"]) > 0
    days = np.array(run.start)[1:][on[1:] & ~on[:-1]] // 86400
    assert len(set(days)) == len(days)
    assert tank_levels(run, "T")[-1] >= 3
    assert found["optimised"]["energy_cost"] == pytest.approx(27 * KW * 0.1, rel=0.01)


@pytest.mark.parametrize("kind", ["schedule", "triggers"])
def test_too_small_a_pump_is_infeasible(save, kind):
    found = search(save(lift(demand=45)), kind, evaluations=60)
    assert (found.feasible, found["optimised"].status) == (False, "infeasible")
    assert [x["limit"] for x in found.to_dict()["optimise"]["binding"]] == ["tank_end_level"]
    assert "nothing_feasible" in codes(found["optimised"])


def test_a_tank_that_begins_full_must_be_allowed_to_fill(save):
    found = search(save(lift(start=6)), evaluations=60, full_tanks=False)
    assert not found.feasible
    assert {"tank_full", "tank_end_level"} & {
        x["limit"] for x in found.to_dict()["optimise"]["binding"]
    }


@pytest.mark.slow
def test_trigger_levels_move_pumping_to_the_night(save):
    found = search(save(lift(diameter=20)), "triggers", max_starts=2, evaluations=200)
    assert_sound(found, {"T": (0, 6)}, 2)
    assert found.scenario["stations"]["main"]["triggers"]["periods"][0]["hours"] == ["8:00-20:00"]
    assert found["optimised"]["energy_cost"] == pytest.approx(8.7 * KW * 0.1, rel=0.04)


@pytest.mark.slow
def test_speeds_need_a_drive_and_then_save(save):
    tables = {"tariff": {"energy": 0.1}, "stations": {"main": {"links": ["9"]}}}
    speeds = ["85 %", "90 %", "100 %"]
    with pytest.raises(InputError, match="Speeds need a drive"):
        search("library:Net1", tables=tables, speeds=speeds)
    tables["stations"]["main"]["drive"] = {"efficiency": "100 %"}
    plain, slowed = (search("library:Net1", tables=tables, **x) for x in ({}, {"speeds": speeds}))
    assert_sound(slowed, {"2": (30.48, 45.72)}, 4)
    assert slowed["optimised"]["energy_cost"] < 0.97 * plain["optimised"]["energy_cost"]


@pytest.mark.slow
def test_net3_keeps_its_bypass_in_step_and_repeats_with_a_seed():
    tables = {"stations": {x: {"links": [x]} for x in ("10", "335")}}
    network = {"file": "library:Net3", "duration": "24 h"}
    found, again = (search(network, tables=tables, step="2 h") for _ in range(2))
    assert_sound(found, {"1": (0.031, 9.78), "2": (1.99, 12.28), "3": (1.22, 10.82)}, 4)
    assert found.scenario == again.scenario
    assert found["optimised"]["annual_saving"] > 0


@pytest.mark.slow
def test_richmond_is_cheaper_than_its_own_controls():
    stations = {x: {"links": [x]} for x in ("1A", "2A", "3A", "4B", "5C", "6D", "7F")}
    tables = {"stations": stations, "tariff": {}}
    found = search("library:Richmond_skeleton", tables=tables, evaluations=500)
    assert_sound(found, dict.fromkeys("ABCDF", (0, 9)), 4, may_fill=True)
    assert found["optimised"]["annual_cost"] < found.baseline["annual_cost"]


@pytest.mark.slow
def test_anytown():
    """The best known cost is for pressures at the starts of steps, as EPANET reports them.

    Retrofit also checks the ends of steps. So it is given limits 0.5 m lower, and the replay holds
    its answer to the published ones. At one-minute steps, EPANET shows what the ends hide.
    """
    path = Path(os.environ.get("RETROFIT_TEST_NETWORKS", ""), "anytown_modified.inp")
    if not path.is_file():
        pytest.skip("RETROFIT_TEST_NETWORKS has no anytown_modified.inp")
    published = {"55": 42, "90": 51, "170": 30}
    tables = {
        "stations": {"main": {"links": ["111", "222", "333"]}},
        "tariff": {},
        "limits": {"min_pressure_at": {x: f"{y - 0.5} m" for x, y in published.items()}},
    }
    found = search(path, tables=tables, evaluations=700, max_starts=3)
    assert_sound(found, dict.fromkeys(("65", "165", "265"), (66.53, 71.53)), 3)
    run = replay(found["optimised"].to_inp(), published)
    assert all(min(run.pressure[x]) >= y for x, y in published.items())
    assert found["optimised"]["energy_cost"] == pytest.approx(357_554, rel=0.01)

    def spare_m(answer):
        text = re.sub(r"(?i)(hydraulic timestep\s+)\S+", r"\g<1>0:01", answer["optimised"].to_inp())
        return min(min(replay(text, published).pressure[x]) - y for x, y in published.items())

    tables["limits"] = {"min_pressure_at": {x: f"{y} m" for x, y in published.items()}}
    strict = search(path, tables=tables, evaluations=100, max_starts=3)
    assert strict.feasible
    assert spare_m(found) < -0.05 < spare_m(strict)


@given(st.lists(st.integers(0, 3), min_size=2, max_size=6), st.integers(1, 2))
def test_counts_can_be_shared_out_just_when_some_way_keeps_the_starts(counts, most):
    def keeps(running):
        return all(
            sum(i in x and i not in running[t - 1] for t, x in enumerate(running)) <= most
            for i in range(3)
        )

    starts, state = StartCounter(3, most, len(counts)), FRESH
    for slot, count in enumerate(counts):
        state = None if state is None else starts.after(state, count, slot)
    ways = itertools.product(*(itertools.combinations(range(3), x) for x in counts))
    assert (state is not None) == any(map(keeps, ways))
    if state is not None:
        shared = starts.share_out(counts)
        assert keeps(shared)
        assert list(map(len, shared)) == counts


@given(st.lists(st.booleans(), min_size=8, max_size=8), st.sampled_from([0, 7, 12.5]))
def test_a_schedule_runs_at_its_times_in_epanet(save, on, clock):
    model = save(
        lift(diameter=60).replace("DURATION 24:00", f"DURATION 48:00\nSTART CLOCKTIME {clock}")
    )
    table = {f"{3 * i}:00": "on" if x else "off" for i, x in enumerate(on)}
    stations = {"main": {"links": ["P1"], "schedule": {"P1": table}}}
    study = retrofit.Study(one_period(model), stations=stations)
    run = replay(study.run().baseline.to_inp())
    expected = [on[int((clock + x / 3600) % 24 // 3)] for x in run.start]
    assert [x > 0 for x in run.flow["P1"]] == expected
    assert np.dot(expected, run.length) == 2 * 3 * 3600 * sum(on)


def test_a_schedule_names_units_that_are_added_and_leaves_others_off(save):
    study = retrofit.Study(one_period(save(lift(2))), stations={"main": {"links": ["P1", "P2"]}})
    study = study.with_scenario("one", stations={"main": {"schedule": {"P2": "1:00-4:00"}}})
    hours = {"P1": "off", "P2": "23:00-1:00", "extra": ["2:00-3:00", "5:00-9:00"]}
    results = study.with_scenario("three", stations={"main": {"count": 3, "schedule": hours}}).run()
    assert results["one"].pump_totals["hours_running"].to_dict() == {"P1": 0, "P2": 3}
    assert results["three"].pump_totals["hours_running"].to_dict() == {"P1": 0, "P2": 2, "extra": 5}


def test_levels_by_period_in_run_sweep_and_epanet(save):
    period = {"hours": "8:00-20:00", "start": "1 m", "stop": "2 m"}
    triggers = {"tank": "T", "start": "4 m", "stop": "5 m", "periods": [period]}
    study = retrofit.Study(
        one_period(save(lift(diameter=10))), tariff=PEAK, stations={"main": {"links": ["P1"]}}
    )
    study = study.with_scenario("x", stations={"main": {"triggers": triggers}})
    result = study.run()["x"]
    run = replay(result.to_inp(), ["T"])
    hours, levels = np.array(run.start) / 3600, np.array(run.pressure["T"])
    # A rule looks every 6 min, in which the level rises 0.12 m.
    assert 4.9 < levels[hours < 8].max() < 5.13
    assert (
        0.9
        < levels[(hours > 14) & (hours < 20)].min()
        < levels[(hours > 14) & (hours < 20)].max()
        < 2.13
    )
    rows = retrofit.sweep(
        study, vary={"stations.main.triggers.periods[1].stop": ["3 m", "2 m"]}
    ).table
    assert rows["energy_cost"][2] == pytest.approx(result["energy_cost"])
    assert rows["energy_cost"][1] != pytest.approx(result["energy_cost"])


@pytest.mark.parametrize(
    ("station", "says"),
    [
        ({"schedule": {"P9": "on"}}, r'schedule.P9: "P9" is not among'),
        ({"schedule": {"P1": {"6:00": 90}}}, "is not supported"),
        ({"schedule": {"P1": "on"}, "always_on": True}, "cannot go with"),
        ({"schedule": {"P1": "on"}, "count": 2}, "Name its 2 duty pumps"),
        (
            {
                "triggers": {
                    "tank": "T",
                    "start": "1 m",
                    "stop": "2 m",
                    "periods": [
                        {"hours": x, "start": "1 m", "stop": "3 m"}
                        for x in ("22:00-6:00", "5:00-7:00")
                    ],
                }
            },
            "hours in common",
        ),
    ],
)
def test_bad_switching(save, station, says):
    with pytest.raises(InputError, match=says):
        retrofit.Study(save(lift()), stations={"main": {"links": ["P1"], **station}}).run()


@pytest.mark.parametrize(
    ("model", "asked", "says"),
    [
        (booster(), {}, "no tank is fed"),
        (lift(), {"stations": ["man"]}, 'Did you mean "main"'),
        (lift(), {"step": "7 h"}, "divide a day"),
        (lift(), {"full_tanks": ["X"]}, "full_tanks"),
        (lift().replace("24:00", "0"), {}, "network.duration"),
    ],
)
def test_bad_searches(save, model, asked, says):
    with pytest.raises(InputError, match=says):
        search(save(model), **asked)


def test_periods_that_overlap_are_refused(save):
    with pytest.raises(InputError, match=r"optimise.triggers: Two have hours in common"):
        search(save(lift()), "triggers", periods=["1:00-5:00", "2:00-3:00"])


STUDY = """format = 1
network = {{ file = "{}", year = "repeated" }}
tariff = {{ energy = 0.1, periods = [{{ name = "day", hours = "8:00-20:00", energy = 0.3 }}] }}
stations.main.links = ["P1"]
[optimise]
schedule = {{ stations = ["main"], step = "1 h", max_starts = 3 }}
"""


@pytest.mark.slow
def test_the_command_writes_a_study_that_run_reproduces(save, command, tmp_path):
    study = save(STUDY.format(save(lift()).name), ".toml")
    status, out, _ = command(
        "optimize", study, "--evaluations", 100, "--seed", 3, "--json", "--out", "a b"
    )
    document = json.loads(out)
    assert (status, [x["name"] for x in document["scenarios"]]) == (0, ["baseline", "optimised"])
    assert (document["optimise"]["seed"], document["optimise"]["stopped"]) == (3, "evaluations")
    assert document == json.loads((tmp_path / "a b/results.json").read_text())
    again = json.loads(command("run", "a b/optimised.toml", "--json")[1])["scenarios"][1]
    assert again["annual_cost"] == document["scenarios"][1]["annual_cost"]
    kwh = replay(tmp_path / "a b/optimised/network.inp").kwh()
    assert kwh == pytest.approx(again["energy_kwh"], rel=1e-4)

    printed = command("optimise", study, "--evaluations", 100, "--seed", 3)[1]
    pasted = save(study.read_text() + printed.partition("for your study")[2], ".toml")
    assert retrofit.run(pasted)["optimised"]["annual_cost"] == again["annual_cost"]

    nothing = save(STUDY.format(save(lift(demand=45)).name), ".toml")
    status, out, _ = command("optimise", nothing, "--evaluations", 20, "--out", "a b")
    assert (status, "tank_end_level" in out) == (0, True)
    assert not (tmp_path / "a b/optimised.toml").exists()
    for option in (("--time-limit", 0), ("--seed", -1), ("--jobs", 0)):
        assert command("optimise", study, *option)[0] == 2
    assert command("optimise", ROOT / "scenarios/net3.toml")[0] == 2


@pytest.mark.slow
@pytest.mark.parametrize("in_wntr", [True, False])
def test_a_study_from_python_is_written_with_its_model(tmp_path, in_wntr):
    kind = pytest.importorskip("wntr").network.WaterNetworkModel if in_wntr else library_path
    tables = {"stations": {"main": {"links": ["9"]}}}
    found = search(kind("Net1"), tables=tables, evaluations=60)
    found.write(tmp_path)
    cost = retrofit.run(tmp_path / "optimised.toml")["optimised"]["annual_cost"]
    assert cost == pytest.approx(found["optimised"]["annual_cost"])


@pytest.mark.skipif(sys.platform == "win32", reason="It sends a POSIX signal.")
@pytest.mark.slow
def test_ctrl_c_gives_the_best_so_far(save):
    text = STUDY.format(save(lift()).name).replace("1 h", "10 min")
    arguments = [
        "-m",
        "retrofit",
        "optimise",
        save(text, ".toml"),
        "--time-limit",
        "600",
        "--json",
    ]
    with subprocess.Popen([sys.executable, *arguments], stdout=-1, stderr=-1, text=True) as process:
        assert any("best" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        out, said = process.communicate()
    search = json.loads(out)["optimise"]
    assert (process.returncode, search["stopped"], search["feasible"]) == (130, "interrupted", True)
    assert "Traceback" not in said
