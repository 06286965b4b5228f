"""A Study takes the library's objects, and gives the numbers that they give alone."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import retrofit
from retrofit import Drive, InputError, Motor, Pipe, Pump, PumpSet, Scenario, StationChange, Study
from tests.made_up import ECONOMICS, booster, head, scaled_pump
from tests.made_up import PUMP as TABLE

PUMP, LARGER = Pump(TABLE), Pump(scaled_pump(1.2))
MOTOR = Motor(22, [(0.25, 0.86), (0.5, 0.91), (1, 0.93)])
SYSTEM = retrofit.System(30, [Pipe(500, 200, hazen_williams=120), Pipe(90, 150, roughness_mm=0.1)])
PRICED = {"tariff": {"energy": 0.1}, "economics": ECONOMICS}


def piped(**tables):
    return Study(system=SYSTEM, stations={"main": PumpSet(PUMP, MOTOR)}, **PRICED, **tables)


@settings(max_examples=10)
@given(st.floats(0.8, 1), st.integers(1, 2), st.sampled_from([Drive(), Drive(0.96)]))
def test_a_pipeline_study_runs_where_the_system_says(speed, count, drive):
    pump_set = PumpSet(PUMP, MOTOR, drive)
    point = SYSTEM.operating_point([pump_set] * count, speed)
    station = pump_set.to_dict() | {"speed": speed, "count": count}
    today = Study(system=SYSTEM, stations={"main": station}).run().baseline
    assert today.volume_m3 == pytest.approx(24 * point.flow_m3h, rel=1e-9)
    assert today.energy_kwh == pytest.approx(24 * point.input_kw, rel=1e-9)
    assert point.input_kw == pytest.approx(count * pump_set.input_kw(point.flow_m3h / count, speed))


def test_a_network_study_draws_what_the_pump_set_does(save):
    change = StationChange(pump=PUMP, motor=MOTOR, drive=Drive(), speed=0.9)
    study = Study(save(booster()), stations={"main": {"links": ["P1"]}}, **PRICED)
    results = study.with_scenario(Scenario("new", {"main": change}, 500)).run()
    new, kw = results["new"], PumpSet(PUMP, MOTOR, Drive()).input_kw([36, 57.6, 86.4, 72], 0.9)
    assert new.energy_kwh == pytest.approx(6 * kw.sum(), rel=1e-4)
    appraisal = retrofit.appraise(500, new.annual_saving, 0.1, 10)
    assert (new.npv, new.irr) == pytest.approx((appraisal.npv, appraisal.irr))


def test_objects_give_what_their_tables_give():
    change = StationChange(pump=[PUMP, LARGER], drive=Drive(0.97, 0.5), trim=0.95, speed=0.9)
    by_objects = piped(scenarios=[Scenario("two", {"main": change}, 900, grant="10 %")])
    pipes = [
        {"length": "500 m", "diameter": "200 mm", "hazen_williams": 120},
        {"length": "90 m", "diameter": "150 mm", "roughness": "0.1 mm"},
    ]
    drive = {"efficiency": "97 %", "min_speed": "50 %"}
    typed = {"pump": ["pump", "pump 2"], "drive": drive, "trim": "95 %", "speed": "90 %"}
    by_tables = Study(
        system={"static_head": "30 m", "pipes": pipes},
        pumps={"pump": TABLE, "pump 2": scaled_pump(1.2)},
        motors={"motor": {"power": "22 kW", "efficiency": [[25, 86], [50, 91], [100, 93]]}},
        stations={"main": {"pump": "pump", "motor": "motor"}},
        **PRICED,
    ).with_scenario("two", stations={"main": typed}, investment=900, grant="10 %")
    assert by_objects.run().to_dict() == by_tables.run().to_dict()


def test_equipment_is_listed_once_and_takes_no_name_that_is_in_use():
    named = Pump(scaled_pump(1.5), "old")
    study = piped(pumps={"old": PUMP}).with_scenario("a", stations={"main": {"pump": named}})
    tables = study.with_scenario("b", stations={"main": {"pump": named}}).to_dict()
    assert tables["pumps"] == {"old": TABLE, "old 2": scaled_pump(1.5)}
    assert tables["stations"]["main"]["pump"] == "old"
    assert [x["stations"]["main"]["pump"] for x in tables["scenarios"]] == ["old 2", "old 2"]


def test_replacing_the_pumps_loses_none_that_was_given_as_an_object():
    study = piped().replace(pumps={"pump": scaled_pump(2)})
    assert study.run().baseline.volume_m3 == piped().run().baseline.volume_m3


def test_a_scenario_shows_what_it_was_given():
    scenario = Scenario("a", {"main": StationChange(pump=PUMP, speed=0.9)}, 5)
    assert (scenario.name, scenario.investment) == ("a", 5)
    assert scenario.stations == {"main": StationChange(pump=PUMP, speed="90 %")}
    assert scenario != Scenario("a", scenario.stations, 6)


def test_keys_beside_a_scenario_take_the_place_of_its_own():
    scenario = Scenario("wider", investment=5, system=retrofit.System(30))
    result = piped().with_scenario(scenario, investment=7).run()["wider"]
    assert result.investment == 7
    assert result.pumps["head_m"].max() == pytest.approx(30)


def test_a_pump_set_with_no_drive_takes_todays_away():
    study = piped().replace(stations={"main": PumpSet(PUMP, MOTOR, Drive(0.9))})
    today, direct = study.with_scenario("direct", stations={"main": PumpSet(PUMP, MOTOR)}).run()
    assert direct.energy_kwh == pytest.approx(0.9 * today.energy_kwh)


def test_a_scenario_moves_to_a_tariff():
    today, moved = piped().with_scenario("half", tariff=retrofit.Tariff(energy=0.05)).run()
    assert moved.annual_cost == pytest.approx(today.annual_cost / 2)


def test_a_sweep_varies_objects():
    study = piped().with_scenario("new", investment=1).replace(sweep={"scenario": "new"})
    swept = retrofit.sweep(study, vary={"stations.main.pump": [PUMP, LARGER]}, jobs=1).table
    points = [SYSTEM.operating_point(PumpSet(x, MOTOR)) for x in (PUMP, LARGER)]
    assert swept["stations.main.pump"].tolist() == ["pump", "pump 2"]
    assert swept["peak_kw"].tolist() == pytest.approx([x.input_kw for x in points])


def test_a_tested_pump_keeps_its_file_in_a_study_from_another_folder(tmp_path, monkeypatch):
    piped().save(tmp_path / "far/study.toml")
    monkeypatch.chdir(tmp_path)
    flows = pd.Series([0, 10, 20, 30, 40])
    readings = {"flow (L/s)": flows, "head (m)": head(flows), "shaft power (kW)": 6 + flows / 3}
    pd.DataFrame(readings).round(2).to_csv("test.csv", index=False)
    change = {"main": {"pump": Pump({"test": "test.csv"})}}
    study = retrofit.load_study("far/study.toml").with_scenario("tested", stations=change)
    assert study.run()["tested"].status == "ok"


def test_a_study_of_objects_can_be_pickled():
    assert pickle.loads(pickle.dumps(piped())).to_dict() == piped().to_dict()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: StationChange(pump=MOTOR), "Give a Pump"),
        (lambda: StationChange(motor=[MOTOR, PUMP]), "Give a Motor"),
        (lambda: StationChange(drive=0.97), "Give a Drive"),
        (lambda: StationChange(speed=90), "0.9 for 90 %"),
        (lambda: StationChange(trim=0.5), "from 0.8 to 1"),
        (lambda: StationChange(count=0), "StationChange: count: 0 is not a number of duty pumps"),
        (lambda: StationChange(trottle={}), 'Did you mean "throttle"'),
        (lambda: Scenario("a", StationChange()), "changes by station"),
        (lambda: Scenario("a", investment=-1), "Scenario: investment: -1 is negative"),
        (lambda: Scenario("a", {"main": {"speed": "fast"}}), "stations.main.speed"),
        (lambda: Study(system=SYSTEM, pumps=[PUMP]), "pumps: This must be a table"),
        (lambda: Study(system=SYSTEM, pumps={"a": MOTOR}), "pumps.a.power"),
        (lambda: Study.from_dict([]), "a dictionary of a study's tables"),
    ],
)
def test_bad_input_is_named_with_its_fix(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_scenarios_system_leaves_pumps_in_series_unless_it_says_otherwise():
    today = retrofit.System(30, SYSTEM.pipes, arrangement="series")
    study = Study(system=today, stations={"main": PumpSet(PUMP, MOTOR).to_dict() | {"count": 2}})
    baseline, same = study.with_scenario("same", system=SYSTEM).run()
    assert same.energy_kwh == pytest.approx(baseline.energy_kwh)


@pytest.mark.parametrize("kind", [np.array, pd.DataFrame])
def test_later_edits_to_an_array_of_points_do_not_reach_the_study(kind):
    points = kind([[0, 60.0], [100, 57], [200, 48]])
    pump = {"units": {"flow": "m3/h", "head": "m"}, "head": points, "efficiency": "80 %"}
    study = Study(system=SYSTEM, stations={"main": {"pump": "a"}}, pumps={"a": pump})
    points *= 2
    assert study.to_dict()["pumps"]["a"]["head"] == [[0, 60], [100, 57], [200, 48]]


def test_pumps_from_the_same_points_are_equal():
    assert len({Pump(TABLE), PUMP, LARGER}) == 2
    assert PumpSet(Pump(TABLE), MOTOR) == PumpSet(PUMP, MOTOR)
