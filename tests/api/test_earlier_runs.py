"""Copies of a study share its model and baseline, and give what a study built anew gives."""

import copy
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import retrofit
from tests.made_up import FLOWS, booster, codes, tower
from tests.search.helpers import study_of

DAILY_M3 = FLOWS.mean() * 86.4


def at_speed(study, percent):
    change = {"drive": "typical", "speed": f"{percent} %"}
    return study.with_scenario("slow", stations={"main": change}, investment=500)


def anew(study):
    return retrofit.Study.from_dict(study.to_dict())


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "model.inp").write_text(booster())
    return path


@pytest.fixture
def today(model):
    return study_of(model, today={"pump": "new"}).replace(scenarios=None)


def test_a_loop_simulates_the_baseline_once(model, today):
    model.write_text(tower())
    first, second = (at_speed(today, x).run() for x in (95, 97))
    assert (first.simulation_count, second.simulation_count) == (2, 1)
    assert second.to_dict() == anew(at_speed(today, 97)).run().to_dict()
    motor = today.with_scenario("motor", stations={"main": {"motor": "lossless"}})
    assert (results := motor.run()).simulation_count == 0
    assert results.to_dict() == anew(motor).run().to_dict()


def test_what_is_said_of_the_baseline_follows_the_scenarios(model, today):
    valve = "[JUNCTIONS]\nPast 10 0\n[VALVES]\nV Out Past 200 TCV 500\n[PIPES]\nMain Past"
    model.write_text(booster().replace("[PIPES]\nMain Out", valve))
    checked = today.replace(checks={"peak_day": {"demand_factor": 1.2}})
    opened = checked.with_scenario("open", valves={"V": {"status": "open"}})
    for study, severity in ((checked, "warning"), (opened, "info")):
        results = study.run()
        assert "station_throttled" in codes(results.baseline, severity)
        assert results.to_dict() == anew(study).run().to_dict()
    assert checked.run().simulation_count == 0


def test_a_model_that_changes_on_disk_is_read_again(model, today):
    assert today.run().baseline.volume_m3 == pytest.approx(DAILY_M3, rel=1e-4)
    before = model.stat()
    model.write_text(booster().replace("25 20 day", "25 10 day"))
    os.utime(model, ns=(before.st_atime_ns, before.st_mtime_ns))  # and its size is the same
    assert today.run().baseline.volume_m3 == pytest.approx(DAILY_M3 / 2, rel=1e-4)
    model.unlink()
    with pytest.raises(retrofit.InputError, match="no such file"):
        today.run()


@pytest.mark.slow
def test_a_wntr_model_that_is_edited_is_read_again(model, today):
    import wntr

    study = today.replace(network=(edited := wntr.network.WaterNetworkModel(str(model))))
    study.run()
    assert study.run().simulation_count == 0
    edited.options.hydraulic.demand_multiplier = 0.5
    assert study.run().baseline.volume_m3 == pytest.approx(DAILY_M3 / 2, rel=1e-4)


def test_other_tables_and_files_give_another_baseline(today, tmp_path):
    kwh, prices = today.run().baseline.annual_energy_kwh, tmp_path / "prices.csv"
    assert today.replace(tariff={"energy": 2}).run().baseline.annual_cost == pytest.approx(2 * kwh)
    study = today.replace(tariff={"prices": {"file": prices, "per": "kWh"}})
    for price in (3, 4):
        prices.write_text("hour,price\n" + "".join(f"{x}:00,{price}\n" for x in range(24)))
        assert study.run().baseline.annual_cost == pytest.approx(price * kwh)


def test_a_function_in_todays_station_is_asked_each_time(model):
    speed = [1.0]
    station = {"drive": "typical", "control": lambda state: {"P1": speed[0]}}
    study = study_of(model, today=station).replace(scenarios=None)
    full, speed[0] = study.run().baseline.energy_kwh, 0.8
    assert study.run().baseline.energy_kwh < 0.8 * full


def test_results_are_independent_objects(model, today):
    model.write_text(tower())
    first = at_speed(today, 95).run()
    names = [x for x, y in vars(retrofit.ScenarioResult).items() if isinstance(y, property)]
    frames = {x: y for x in names if isinstance(y := getattr(first.baseline, x), pd.DataFrame)}
    expected = copy.deepcopy(frames)
    for frame in frames.values():
        frame.loc[:, frame.select_dtypes(float).columns] = -1.0
    first.baseline["findings"].clear()
    second = at_speed(today, 95).run()
    assert second.baseline != first.baseline
    assert {"pumps", "tank_levels", "bills"} <= frames.keys()
    for name, frame in expected.items():
        pd.testing.assert_frame_equal(getattr(second.baseline, name), frame)


@pytest.mark.slow
def test_a_study_that_has_run_can_be_pickled_and_shared_by_threads(model, today):
    model.write_text(tower())
    expected = [anew(at_speed(today, x)).run().to_dict() for x in (91, 94, 97)]
    with ThreadPoolExecutor(3) as threads:
        found = threads.map(lambda x: at_speed(today, x).run().to_dict(), (91, 94, 97) * 2)
    assert list(found) == expected * 2
    assert at_speed(pickle.loads(pickle.dumps(today)), 91).run().to_dict() == expected[0]
