"""Storage is made good over one period. tests/study/settled has the long run."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from tests import made_up
from tests.made_up import FLOWS, WEIGHT, booster, codes, hold, message, tower

DEMAND_M3 = float(FLOWS.sum()) * 6 * 3.6
# Wide tanks and pipes, so that every m³ costs the same.
TWO_LIFTS = """[JUNCTIONS]
Low 0 10
High 0 5
[RESERVOIRS]
Sump 0
[TANKS]
T1 40 3 0 6 300 0
T2 70 3 0 6 300 0
[PIPES]
a T1 Low 1 900 130
b T2 High 1 900 130
[PUMPS]
P1 Sump T1 HEAD first
P2 T1 T2 HEAD second
[CURVES]
first {first} 43
second {second} 30
[TIMES]
DURATION 24:00
[OPTIONS]
UNITS LPS
"""


def audit(model, **options):
    return retrofit.audit(model, year="repeated", **options)


def compare(model, change, **tables):
    return made_up.compare(made_up.one_period(model), change, **tables)


@given(st.floats(2, 40), st.floats(1, 15))
def test_a_year_pays_for_the_water_used_however_the_tanks_end(save, first, second):
    result = audit(save(TWO_LIFTS.format(first=first, second=second))).baseline
    kw = WEIGHT * (0.015 * 43 + 0.005 * 30) / 0.75
    assert result["annual_energy_kwh"] == pytest.approx(kw * 8760, rel=3e-3)


def test_a_pump_that_never_ran_is_charged_for_its_lift(save):
    text = TWO_LIFTS.format(first=20, second=5) + "[STATUS]\nP1 CLOSED\nP2 CLOSED"
    result = audit(save(text)).baseline
    assert result["energy_kwh"] == 0
    kw = WEIGHT * (0.015 * 43 + 0.005 * 30) / 0.75
    assert result["annual_energy_kwh"] == pytest.approx(kw * 8760, rel=3e-3)


def test_a_smaller_pump_that_drains_the_tank_saves_nothing(save):
    text = TWO_LIFTS.format(first=15, second=5)
    small = {"units": {"flow": "L/s", "head": "m"}, "head": [[8, 43]], "efficiency": "75 %"}
    old, new = compare(save(text), {"pump": "new"}, pumps={"new": small})
    assert new["energy_kwh"] < 0.65 * old["energy_kwh"]
    assert abs(new["annual_saving"]) < 1e-3 * old["annual_cost"]
    assert new["storage_change_m3"] == pytest.approx(-7 * 86.4, rel=2e-3)
    assert "m³ less than they began with" in message(new, "storage_change")
    assert "storage_change" not in codes(old)


@pytest.mark.parametrize(("first", "reported"), [(15.3, False), (15.5, True)])
def test_a_change_is_reported_past_two_percent(save, first, reported):
    result = audit(save(TWO_LIFTS.format(first=first, second=5))).baseline
    assert ("storage_change" in codes(result)) == reported


def test_storage_balances_pumping_and_demand(save):
    result = audit(save(tower(diameter=30))).baseline
    assert result["volume_m3"] - result["storage_change_m3"] == pytest.approx(DEMAND_M3, rel=1e-4)
    rise = result.tank_levels["T"].iloc[-1] - 3
    assert result["storage_change_m3"] == pytest.approx(rise * np.pi * 15**2, rel=1e-4)


@pytest.mark.parametrize("flow", [8, 45])
def test_a_snapshot_scenario_is_owed_what_the_baseline_stored(save, flow):
    model = {"file": save(TWO_LIFTS.format(first=30, second=5)), "duration": "0 h"}
    pump = {"units": {"flow": "L/s", "head": "m"}, "head": [[flow, 43]], "efficiency": "75 %"}
    old, new = compare(model, {"pump": "new"}, pumps={"new": pump})
    assert old["annual_energy_kwh"] == pytest.approx(365 * old["energy_kwh"])
    # More than today's 30 L/s is credited. Less cannot be made up by a pump that never stops.
    as_today = new["annual_energy_kwh"] == pytest.approx(old["annual_energy_kwh"], rel=1e-3)
    assert (as_today, new["annual_saving"] is None) == (flow > 30, flow < 30)


def test_a_station_that_leaves_its_work_to_the_tank_is_not_a_saving(save):
    _, new = compare(save(tower(diameter=40)), hold(20), tariff={"energy": 0.1, "demand": 20})
    assert new.status == "infeasible"
    assert new["annual_saving"] is None
    assert "delivers next to nothing" in message(new, "not_comparable")


def test_an_empty_tank_is_found(save):
    text = tower().replace("old 25 45", "old 12 40")
    assert "Tank T: empty" in message(audit(save(text), duration="48 h")[0], "tank_empty")


def test_a_pump_stopped_by_a_full_tank_draws_nothing(save):
    text = tower().replace("Town 25 20", "Town 25 0")
    _, new = compare(save(text), {"pump": "new"})
    steps = new.pumps
    assert steps["flow_m3h"] @ steps["duration_h"] == pytest.approx(3 * np.pi * 36, rel=1e-3)
    assert steps.query("time_h > 6")["input_kw"].max() == 0


def test_a_tank_that_spills_is_found(save):
    text = tower().replace("Town 25 20", "Town 25 0").replace("6 12 0", "6 12 0 * YES")
    result = audit(save(text)).baseline
    spilt = result["volume_m3"] - 3 * np.pi * 36
    assert f"{spilt:,.0f} m³" in message(result, "tank_imbalance")


def test_a_pump_that_cannot_keep_up_is_not_recommended(save):
    text = TWO_LIFTS.format(first=15, second=5)
    small = {"units": {"flow": "L/s", "head": "m"}, "head": [[8, 43]], "efficiency": "90 %"}
    results = compare(save(text), {"pump": "new"}, pumps={"new": small})
    assert results["new"]["annual_saving"] > 0
    assert "691 m³ a day of the 1,296 needed" in message(results["new"], "cannot_keep_up")
    assert results.verdict.startswith("No feasible scenario is shown to keep up")


@pytest.mark.parametrize("flow", [10, 40])
def test_a_reservoir_is_owed_what_the_baseline_gives_it(save, flow):
    text = booster().replace("Sump 10", "Sump 10\nTop 55").replace("Town 25 20", "Town 25 0")
    text = text.replace("Main Out Town 500 200 120", "a Out Town 1 900 130\nb Town Top 1 900 130")
    pump = {"units": {"flow": "L/s", "head": "m"}, "head": [[flow, 45]], "efficiency": "90 %"}
    old, new = compare(save(text), {"pump": "new"}, pumps={"new": pump})
    assert new["volume_m3"] == pytest.approx(86.4 * flow, rel=1e-3)
    assert "delivery_change" in codes(new)
    # More than today's 25 L/s is credited. Less cannot be made up by a pump that never stops.
    expected = old["annual_energy_kwh"] * 75 / 90 * min(flow / 25, 1)
    assert new["annual_energy_kwh"] == pytest.approx(expected, rel=1e-3)
    assert (new["annual_saving"] is None) == (flow < 25)


def test_water_taken_from_another_source_is_found(save):
    text = booster().replace("Sump 10", "Sump 10\nBulk 48")
    text = text.replace("[PUMPS]", "Feed Bulk Town 500 200 120 0 CV\n[PUMPS]")
    old, new = compare(save(text), hold(38))
    shifted = old["volume_m3"] - new["volume_m3"]
    assert f"Bulk takes over {shifted:,.0f} m³" in message(new, "supply_shift")


def test_a_scenario_that_runs_on_an_empty_tank_is_not_recommended(save):
    model = {"file": save(tower(diameter=8)), "duration": "240 h"}
    results = compare(model, hold(30, drive={"min_speed": "1 %"}))
    assert results["new"]["min_pressure_m"] > 0
    assert "Tank T: empty for much longer" in message(results["new"], "cannot_keep_up")
    assert results.verdict.startswith("No feasible scenario is shown to keep up")
