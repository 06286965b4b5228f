"""Sweeps and searches on a network with a tank."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import retrofit
from tests.epanet_22 import replay
from tests.made_up import ECONOMICS, codes, one_period
from tests.search.helpers import assert_as_run
from tests.study.settled.test_year import PEAK, cycling_tank, with_duration

VARY = {"stations.main.speed": ["95 %", "98 %"], "tariff.energy": [0.1, 0.2], "investment": [1, 9]}


def study_of(network, **tables):
    stations = {"main": {"links": ["P1"]}}
    return retrofit.Study(network, tariff=PEAK, economics=ECONOMICS, stations=stations, **tables)


def test_a_row_is_settled_as_run_settles_it(save):
    study = study_of(save(cycling_tank())).replace(tariff={"energy": 0.1})
    swept = retrofit.sweep(study, vary=VARY)
    assert (swept.table["simulated_days"] > 1).all()
    assert_as_run(swept, [1, 8], exact=1e-6)
    assert "It is a tie with row" in swept.verdict


def test_a_sweep_of_the_first_release_goes_on_with_a_repeated_year(save, tmp_path):
    model, out = save(cycling_tank()), tmp_path / "out"
    options = {"vary": VARY, "report": False}
    repeated = retrofit.sweep(study_of(one_period(model)), out=out, **options).table
    shutil.copytree(out, later := tmp_path / "later")
    with closing(sqlite3.connect(out / "sweep.sqlite", isolation_level=None)) as db:
        db.execute("UPDATE batches SET retrofit = '0.1.0'")
    resumed = retrofit.sweep(study_of(model), out=out, **options)
    assert "year_repeated" in codes(resumed)
    assert resumed.table["npv"].tolist() == repeated["npv"].tolist()
    assert resumed.study(1).run()[1]["simulated_days"] == 1
    # Neither a restart nor a quick look of this release holds a sweep to that.
    for folder, restart in ((out, True), (out, False), (later, False)):
        fresh = retrofit.sweep(study_of(model), out=folder, restart=restart, **options)
        assert (fresh.table["simulated_days"] > 1).all()


def test_a_long_sweep_says_how_long_and_how_to_look_quickly(save, caplog):
    class StopError(Exception):
        pass

    def stop(*_):
        if caplog.text:
            raise StopError

    vary = {"stations.main.speed": {"from": "90 %", "to": "100 %", "steps": 20_000}}
    with pytest.raises(StopError):
        retrofit.sweep(study_of(save(cycling_tank())), vary=vary, progress=stop)
    assert "will take about" in caplog.text
    assert 'year = "repeated"' in caplog.text


@pytest.mark.slow
def test_a_schedule_that_holds_for_one_day_only_is_refused(save):
    """T ends each day no lower than it began, but only while a second tank drains into it."""
    text = cycling_tank(20).replace("[TANKS]", "[TANKS]\nU 44 6 0 6 22 0")
    text = text.replace("[PIPES]", "[PIPES]\nDown U Town 300 125 120 0 CV")
    search = {"schedule": {"step": "2 h", "free_tanks": ["U"], "full_tanks": True}}
    quick = retrofit.optimise(study_of(one_period(save(text)), optimise=search), evaluations=300)
    assert quick.feasible
    assert min(replay(with_duration(quick["optimised"].to_inp(), 10), ["T"]).pressure["T"]) < 1e-3
    found = retrofit.optimise(study_of(save(text), optimise=search), evaluations=300)
    assert found.scenario == {"name": "optimised"}
    assert "does not hold when it is repeated: it fails after" in found.verdict
    assert "Tank T is empty" in found.verdict
