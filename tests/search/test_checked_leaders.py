"""Sweeps, searches and screenings check their leaders, and move on when one fails."""

import pytest

import retrofit
from retrofit.search.sweep import leaders
from retrofit.study.checks.peak_day import PeakDay
from tests.made_up import (
    PUMP,
    booster,
    friction,
    head,
    hold,
    one_period,
    parallel,
    scaled_pump,
    tower,
)
from tests.search.helpers import SETPOINT, study_of

# The town stands 15 m over the pump, so its pressure at the peak is the setpoint less this.
DROP = 15 + friction(24 * 1.1)
PEAK = {"peak_day": {"demand_factor": 1.1, "min_pressure": "18 m"}}
LEVELS = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 4\nLINK P1 CLOSED IF NODE T ABOVE 5.5\n"


def swept(save, vary=None, checks=PEAK, **options):
    vary = {SETPOINT: [f"{x} m" for x in range(32, 42)]} | (vary or {})
    tables = {"checks": checks, "sweep": {"scenario": "new", "vary": vary}}
    study = study_of(save(booster()), hold("40 m"), today={"pump": "new"}, **tables)
    return retrofit.sweep(study, jobs=1, **options)


def passed_over(found):
    [text] = [x.message for x in found if x.code == "passed_over"]
    return text


@pytest.mark.slow
def test_a_sweep_moves_on_and_a_resumed_one_keeps_its_checks(save, tmp_path):
    assert 35 < 18 + DROP < 36
    first = swept(save, out=tmp_path / "out", report=False)
    assert first.table["checks"].tolist() == ["failed"] * 4 + ["passed"] + ["not checked"] * 5
    assert first.table["status"].tolist() == ["infeasible"] * 4 + ["ok"] * 6
    assert first.table["annual_cost"].notna().all()
    assert first.ranking[SETPOINT].iloc[0] == "36 m"
    assert "1, 2, 3 and 4. Row 1: It fails the check of the peak day" in passed_over(first.findings)
    assert "not_confirmed" not in [x.code for x in first.findings]
    written = (tmp_path / "out/sweep.csv").read_bytes()
    again = swept(save, out=tmp_path / "out", report=False)
    assert again.to_dict()["resumed"] == 10
    assert (tmp_path / "out/sweep.csv").read_bytes() == written
    assert again.findings == first.findings


@pytest.mark.slow
def test_each_condition_has_a_checked_leader_and_only_it_has_the_figures(save):
    checks = {"water_age": {"max": "9 h"}}
    table = swept(save, {"tariff.energy": [0.1, 0.2]}, checks).table
    checked = table[table["checks"] == "passed"]
    assert sorted(checked["tariff.energy"]) == [0.1, 0.2]
    assert table["max_water_age_h"].notna().tolist() == (table["checks"] == "passed").tolist()


@pytest.mark.slow
def test_no_row_is_recommended_once_checking_is_given_up(save, monkeypatch):
    monkeypatch.setattr(leaders, "MOST_LEADERS", 2)
    found = swept(save)
    assert found.ranking.empty
    assert found.table["checks"].tolist() == ["failed"] * 2 + ["not checked"] * 8
    assert "was not checked" in found.table["reason"].iloc[-1]


@pytest.mark.slow
def test_the_lowest_setpoint_is_raised_until_it_passes(save, monkeypatch):
    runs, run = [], PeakDay.run
    monkeypatch.setattr(PeakDay, "run", lambda *args: runs.append(1) or run(*args))
    asked = {"scenario": "new", "setpoint": True}
    tables = {"checks": PEAK, "limits": {"min_pressure": "10 m"}, "optimise": asked}
    found = retrofit.optimise(
        study_of(save(booster()), hold("40 m"), today={"pump": "new"}, **tables)
    )
    setpoint = float(found.scenario["stations"]["main"]["control"]["setpoint"].split()[0])
    assert found.feasible
    assert setpoint == pytest.approx(18 + DROP, abs=0.15)
    assert "the peak day" in passed_over(found["optimised"].findings)
    assert len(runs) < 25


@pytest.mark.slow
def test_equipment_that_fails_a_check_gives_way_to_the_next(save):
    speeds = list(range(80, 100, 2))
    asked = {"main": {"speeds": [f"{x} %" for x in speeds]}}
    optimise = {"equipment": asked, "prices": {"drive": {"fixed": 100}}}
    tables = {"checks": PEAK, "limits": {"min_pressure": "5 m"}, "optimise": optimise}
    study = retrofit.Study(save(booster()), tariff={"energy": 0.1}, **tables)
    found = retrofit.optimise(study.replace(stations={"main": {"links": ["P1"]}}))
    slowest = next(x for x in speeds if head(24 * 1.1, x / 100) >= 18 + DROP)
    assert slowest > speeds[5]
    assert found.scenario["stations"]["main"]["speed"] == f"{slowest} %"
    assert found.shortlist["checks"].tolist() == ["passed"]
    assert "not checked" in found.candidates["checks"].tolist()
    assert "the peak day" in passed_over(found["optimised"].findings)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["triggers", "schedule"])
def test_an_operation_that_spends_the_reserve_is_passed_over(save, kind):
    model = save(tower(extra=LEVELS, diameter=16).replace("old 25 45", "old 50 45"))
    tariff = {"energy": 0.1, "periods": [{"name": "day", "hours": "6:00-22:00", "energy": 0.5}]}
    asked = {kind: {"step": "3 h"} if kind == "schedule" else True, "evaluations": 40}
    study = retrofit.Study(one_period(model), tariff=tariff, optimise=asked)
    study = study.replace(stations={"main": {"links": ["P1"]}})
    found = retrofit.optimise(study.replace(checks={"power_cut": {"duration": "10 h"}}))
    assert found.feasible
    assert found["optimised"]["checks"][0]["passed"]
    assert "a power cut" in passed_over(found["optimised"].findings)


def test_guards_that_fail_a_check_are_raised_until_they_pass(save):
    model = save(tower(extra=LEVELS, diameter=16).replace("old 25 45", "old 50 45"))
    tariff = {"energy": 0.1, "periods": [{"name": "day", "hours": "6:00-22:00", "energy": 0.5}]}
    peak_day = {"demand_factor": 1.1, "min_pressure": "19 m"}  # Today's lowest is 19.6 m.
    tables = {"tariff": tariff, "checks": {"peak_day": peak_day}}
    tables["optimise"] = {"schedule": {"guard_levels": True}, "evaluations": 4}
    study = retrofit.Study(one_period(model), stations={"main": {"links": ["P1"]}}, **tables)
    found = retrofit.optimise(study, jobs=1)
    assert found["optimised"]["checks"][0]["passed"]
    assert found["optimised"]["annual_saving"] > 0
    assert "the peak day" in passed_over(found["optimised"].findings)
    assert "refused a cheaper way" in found.verdict
    assert "one period only" in found.verdict


@pytest.mark.slow
def test_a_screening_offers_no_measure_that_fails_a_check(save):
    def screened(**tables):
        model = one_period(save(booster(parallel(2))))
        study = retrofit.Study(model, tariff={"energy": 0.1}, **tables)
        return retrofit.screen(study, measures="fewer_units", jobs=1)

    assert len(screened().measures) == 1
    mild = screened(checks={"peak_day": {"demand_factor": 1.1}})
    assert len(mild.measures) == 1
    hard = screened(checks={"peak_day": {"demand_factor": 1.6}})
    assert hard.measures.empty
    assert "fails the check of the peak day" in str(hard.to_dict())


@pytest.mark.slow
def test_a_screening_moves_on_to_a_larger_pump_that_meets_the_fire_flow(save):
    def offered(**tables):
        pumps = {"old": scaled_pump(3), "small": PUMP, "larger": scaled_pump(1.4)}
        pumps |= {"smaller": scaled_pump(0.9), "smallest": scaled_pump(0.85)}
        stations = {"main": {"links": ["P1"], "pump": "old"}}
        tables |= {"tariff": {"energy": 0.1}, "limits": {"min_pressure": "20 m"}}
        study = retrofit.Study(
            one_period(save(booster())), pumps=pumps, stations=stations, **tables
        )
        [measure] = retrofit.screen(study, measures="new_pump_drive", jobs=1).to_dict()["measures"]
        return str(measure)

    assert "the pump small" in offered()
    # Above its own 24 L/s, Town can draw 9.8 L/s from the small pump and 21 from the larger.
    said = offered(checks={"fire": {"flow": "15 L/s", "nodes": ["Town"]}})
    assert "the pump larger" in said
    assert "passed over. It fails the check of fire flow" in said


@pytest.mark.slow
def test_a_valves_setting_is_raised_until_the_fire_flow_passes(save):
    text = """[JUNCTIONS]\nIn 0 0\nGate 0 0\nTown 0 5\n[RESERVOIRS]\nSource 80\n[PIPES]
    Trunk Source In 10 400 120\nMain Gate Town 500 150 120\n[VALVES]\nV In Gate 300 PRV 50
    [OPTIONS]\nUNITS LPS"""
    tables = {"limits": {"min_pressure": "15 m"}, "optimise": {"setpoint": {"valves": True}}}
    checks = {"fire": {"flow": "25 L/s", "nodes": ["Town"]}}
    found = retrofit.optimise(retrofit.Study(save(text), checks=checks, **tables))
    setting = float(found.scenario["valves"]["V"]["control"]["setpoint"].split()[0])
    assert setting == pytest.approx(14 + friction(30, diameter=0.15), abs=0.15)
    assert "fire flow" in passed_over(found["optimised"].findings)
