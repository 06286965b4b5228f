"""Operation that holds, beside today's. EPANET 2.2 replays the answers on a made-up lift."""

import csv
import io
import re
import time

import numpy as np
import openpyxl
import pytest

import retrofit
from retrofit.search.optimiser.search_workers import SharedState
from tests.epanet_22 import replay, tank_levels
from tests.made_up import PUMP, booster, hold, one_period
from tests.search.optimiser.test_operation import PEAK, lift, search

NIGHTS = {"energy": 0.1, "periods": [{"name": "day", "hours": "12:00-24:00", "energy": 0.3}]}


def with_controls(model, found, days):
    """The user's own text, with the answer's file of controls in the place of its controls."""
    text = re.sub(r"\[CONTROLS\][^[]*", "", model).replace("[END]", found.controls + "[END]")
    return re.sub(r"DURATION \S+", f"DURATION {24 * days}:00", text)


def bill(run):
    hours = np.array(run.start) / 3600 % 24
    prices = np.where((hours >= 8) & (hours < 20), 0.3, 0.1)
    return sum(float(prices * kw @ run.length) for kw in run.kw.values()) / 3600


@pytest.mark.slow
def test_a_plain_schedule_says_at_which_hour_more_demand_empties_its_tank(save):
    # Twelve hours at 40 L/s just meet 19.9 L/s. With 5 % more, the tank loses 0.11 m a day.
    model = lift(start=1.5, demand=19.9)
    found = search(save(model), step="12 h", tables={"tariff": NIGHTS}, settle=True)
    run = replay(with_controls(model.replace("19.9", f"{19.9 * 1.05}"), found, 28), ["T"])
    empty_h = run.start[np.argmax(np.array(run.pressure["T"]) < 1e-3)] / 3600
    hours, minutes = re.search(r"fails after (\d+):(\d+) h", found.verdict).groups()
    assert int(hours) + int(minutes) / 60 == pytest.approx(empty_h, abs=0.05)
    assert 24 < empty_h < 24 * 28
    assert "+5" in found.verdict
    assert "guard_levels" in found.verdict
    assert found["optimised"]["annual_saving"] > 0


@pytest.mark.slow
def test_where_no_plain_schedule_holds_the_answer_is_todays_operation(save):
    # Twelve hours of pumping or more would overfill this tank.
    found = search(save(lift(diameter=12)), step="12 h", settle=True)
    assert (found.feasible, found.scenario) == (True, {"name": "optimised"})
    assert found.verdict.startswith("Keep today's operation")
    assert "guard_levels" in found.verdict
    assert found["optimised"].to_inp() == found.baseline.to_inp()
    assert found.to_dict()["optimise"]["keeps_controls"]


def test_with_one_price_trigger_levels_cost_no_more_than_todays(save):
    # Higher levels would only add to the lift.
    model = save(lift(start=0.3).replace("2.5", "0.1").replace("3.5", "0.5"))
    found = search(model, "triggers", tables={"tariff": {"energy": 0.1}}, evaluations=6)
    assert found.scenario == {"name": "optimised"}
    assert found["optimised"]["annual_saving"] == 0


def test_a_tank_that_fills_today_may_fill_unless_the_study_says_not(save):
    model = save(
        lift(diameter=10, start=5.9).replace("ABOVE 3.5", "ABOVE 5.9999").replace("2.5", "5")
    )
    found = search(model, step="4 h")
    assert "Tank T: allowed to fill" in found.verdict
    assert "allowed to fill" not in search(model, step="4 h", full_tanks=False).verdict


def test_starts_are_held_at_todays_unless_the_study_limits_them(save):
    # A tank of 50 m² takes 33 min to rise 1 m and 58 min to fall: 16 starts a day.
    model = save(lift(diameter=8))
    found = search(model, "triggers", evaluations=7)
    assert "16 at main" in found.verdict
    strict = search(model, "triggers", evaluations=7, max_starts=1)
    assert (found.feasible, strict.feasible) == (True, False)


@pytest.mark.parametrize(("limits", "at_once"), [({}, 1), ({"max_pressure": "200 m"}, 2)])
def test_pressure_stays_near_todays_unless_a_limit_allows_more(save, limits, at_once):
    # In the thin main, 40 L/s lose 9 m and 80 L/s 32 m. Today one pump runs at a time.
    model = lift(2, start=2.4, demand=29.5).replace("10 900 140\nMain", "1200 200 140\nMain")
    model = model.replace("Out 0 0", "Out 0 0.01").replace(
        "P2 OPEN IF NODE T BELOW 2.5", "P2 OPEN IF NODE T BELOW 1"
    )
    model = model.replace("[TIMES]", "[STATUS]\nP2 CLOSED\n[TIMES]")
    found = search(save(model), pumps=2, tables={"limits": limits, "tariff": NIGHTS}, step="12 h")
    run = replay(found["optimised"].to_inp(), ["Out"])
    assert (np.array(list(run.flow.values())) > 1).sum(axis=0).max() == at_once
    rise = max(run.pressure["Out"]) - max(replay(model, ["Out"]).pressure["Out"])
    assert (rise > 10) == (at_once == 2)


@pytest.mark.slow
def test_trigger_levels_hold_for_four_weeks_and_are_written_for_the_control_room(save, tmp_path):
    model = lift(diameter=20).replace("DURATION 24:00", "DURATION 24:00\nSTART CLOCKTIME 0")
    found = search(save(model), "triggers", evaluations=12, settle=True)
    ours, today = (
        replay(x, ["T"])
        for x in (with_controls(model, found, 28), model.replace("24:00", "672:00"))
    )
    assert tank_levels(ours, "T").min() > 0
    assert bill(ours) < 0.8 * bill(today)
    assert bill(ours) * 365 / 28 == pytest.approx(found["optimised"]["annual_cost"], rel=0.05)

    triggers = found.scenario["stations"]["main"]["triggers"]
    stated = {"20:00–8:00": triggers, "8:00–20:00": triggers["periods"][0]}
    feet = {
        x: [float(y[key][:-2]) / 0.3048 for key in ("start", "stop")] for x, y in stated.items()
    }
    found.write(tmp_path, units="US", language="pt-BR")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "control_room.csv").read_text("utf-8-sig"))))
    assert [(x["Bomba"], x["Horário"], x["Reservatório"]) for x in rows] == [
        ("P1", x, "T") for x in feet
    ]
    levels = [[float(x[f"Nível de {key} (ft)"]) for key in ("partida", "parada")] for x in rows]
    assert levels == pytest.approx(np.array(list(feet.values())), abs=1e-3)
    sheet = openpyxl.load_workbook(tmp_path / "results.xlsx")["Para a sala de controle"]
    assert [x[5:7] for x in sheet.values][-2:] == pytest.approx(np.array(levels), abs=1e-3)
    assert f"{levels[0][1]:.2f}".replace(".", ",") in (tmp_path / "report.html").read_text("utf-8")
    assert "[RULES]\nRULE" in (tmp_path / "controls.inp").read_text()


@pytest.mark.parametrize("days", [1, 2])
def test_the_table_and_the_controls_repeat_what_was_simulated(save, days):
    # P2 is in no station, and its timers would act only once.
    model = lift(2, diameter=90, demand=20, controlled=False).replace(
        "[CONTROLS]", "[CONTROLS]\nLINK P2 CLOSED AT TIME 2"
    )
    model = model.replace("DURATION 24:00", f"DURATION {24 * days}:00\nSTART CLOCKTIME 7 AM")
    found = search(save(model), step="12 h", tables={"tariff": PEAK})
    first, run = replay(found["optimised"].to_inp()), replay(with_controls(model, found, 3 * days))
    for pump in ("P1", "P2"):
        assert (np.array(run.flow[pump]) > 1).tolist() == [x > 1 for x in first.flow[pump]] * 3
    told = found.control_room.fillna({"day": 1}).query("instruction == 'Run'")
    hours = {"7:00–19:00": [0], "19:00–7:00": [12], "0:00–24:00": [0, 12]}
    starts_h = {
        24 * (day - 1) + x for day, text in told[["day", "hours"]].values for x in hours[text]
    }
    ran = {
        t / 3600
        for t, q in zip(first.start, first.flow["P1"], strict=True)
        if q > 1 and not t % 43200
    }
    assert starts_h == (ran if told["day"].max() > 1 else {x % 24 for x in ran})


@pytest.mark.slow
def test_the_table_gives_the_fixed_speed_of_a_guarded_station_that_is_not_searched(save):
    pairs = {"low": {"start": "1 m", "stop": "2 m"}, "high": {"start": "4 m", "stop": "5 m"}}
    other = {"links": ["P2"], "speed": "90 %", "schedule": {"P2": "0:00-2:00"}}
    stations = {
        "main": {"links": ["P1"]},
        "other": other | {"guards": {"P2": {"tank": "T"} | pairs}},
    }
    model = save(lift(2, demand=20))
    found = search(model, step="12 h", stations=["main"], tables={"stations": stations})
    assert max(replay(found["optimised"].to_inp()).flow["P2"]) == pytest.approx(36, rel=0.01)
    assert found.control_room.query("pump == 'P2'")["speed"].tolist() == [0.9, 0.9]


@pytest.mark.slow
def test_workers_do_not_change_an_answer(save, monkeypatch):
    from_workers, is_ready = [], SharedState._workers_are_ready

    def wait_for_workers(self):
        while self._pool and not is_ready(self):
            time.sleep(0.01)
        from_workers.append(bool(self._pool))
        return bool(self._pool)

    # A search this short would be over before a worker had started.
    monkeypatch.setattr(SharedState, "_workers_are_ready", wait_for_workers)
    stations = {"main": {"links": ["P1"]}}
    lifted = retrofit.Study(one_period(save(lift(diameter=12))), tariff=PEAK, stations=stations)
    boosted = retrofit.Study(
        save(booster()),
        limits={"min_pressure": "20 m"},
        pumps={"new": PUMP},
        stations={"main": {"links": ["P1"], "pump": "new"} | hold(45)},
        optimise={"setpoint": {"shape": "timed", "times": ["0:00", "12:00"]}},
    )
    for study, evaluations in (
        (lifted.replace(optimise={"schedule": {"step": "2 h"}}), 120),
        (lifted.replace(optimise={"triggers": True}), 20),
        (boosted, 20),
    ):
        from_workers.clear()
        one, two = (retrofit.optimise(study, evaluations=evaluations, jobs=x) for x in (1, 2))
        assert (one.scenario, any(from_workers)) == (two.scenario, True)
        assert one.to_dict()["optimise"]["evaluations"] == two.to_dict()["optimise"]["evaluations"]
