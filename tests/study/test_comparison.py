import numpy as np
import pytest

import retrofit
from tests.made_up import (
    ECONOMICS,
    FLOWS,
    INPUTS,
    PUMP,
    WEIGHT,
    booster,
    codes,
    compare,
    efficiency,
    head,
    hold,
    message,
)

WATER = WEIGHT * FLOWS / 1000 * head(FLOWS)


def scaled(flow, lift):
    points = [[q * flow, h * lift] for q, h in PUMP["head"]]
    return {"units": PUMP["units"], "head": points, "efficiency": "80 %"}


def test_money_from_end_to_end(save):
    tariff = {"energy": 0.2, "demand": 15}
    change, pumps = {"pump": "new"}, {"new": scaled(1, 1)}
    old, new = compare(save(booster()), change, pumps=pumps, tariff=tariff, economics=ECONOMICS)
    cut = WATER / 0.75 - WATER / 0.8
    saving = 365 * 6 * cut.sum() * 0.2 + 12 * 15 * cut.max()
    assert old["annual_demand_cost"] == pytest.approx(12 * 15 * WATER.max() / 0.75, rel=1e-4)
    assert new["demand_reduction_kw"] == pytest.approx(cut.max(), rel=2e-3)
    assert new["annual_saving"] == pytest.approx(saving, rel=2e-3)
    assert new["npv"] == pytest.approx(saving * 6.144567 - 1000, rel=2e-3)
    assert new["simple_payback_years"] == pytest.approx(1000 / saving, rel=2e-3)


def test_a_scenario_that_changes_nothing_saves_nothing():
    _, new = compare("library:Net3", {}, ["335"], economics=ECONOMICS)
    assert (new["annual_saving"], new["npv"], new["irr"]) == (0, -1000, None)
    assert "saves no money" in message(new, "no_irr")
    assert "never pays back" in message(new, "no_payback")


def test_what_is_not_named_stays_as_it_is_today(save):
    today = {"pump": "new", **hold(40)}
    old, new = compare(save(booster()), {"drive": {"efficiency": "95 %"}}, today=today)
    assert new["energy_kwh"] == pytest.approx(old["energy_kwh"] / 0.95)
    _, bare = compare(save(booster()), {"drive": "none", "control": "none"}, today=today)
    assert bare["energy_kwh"] == pytest.approx(6 * np.sum(WATER / efficiency(FLOWS)), rel=2e-4)


def test_without_economics_there_is_no_npv_and_without_a_price_no_saving(save):
    _, new = compare(save(booster()), hold(40))
    assert new["annual_saving"] > 0
    assert new["npv"] is new["irr"] is None
    old, new = compare(save(booster()), hold(40), tariff=None, economics=ECONOMICS)
    assert new["annual_saving"] is new["npv"] is None
    assert "no_price" in codes(old, "warning")


def test_a_tariff_replaces_the_models_demand_charge_aloud():
    old, _ = compare(INPUTS / "demand_charge.inp", {}, ["Booster"], tariff={"energy": 1})
    assert old["annual_cost"] == pytest.approx(365 * 292.575, rel=1e-5)
    assert "demand_charge" in codes(old, "warning")


@pytest.mark.parametrize(
    ("pump", "code"), [(scaled(0.3, 1), "pump_past_curve"), (scaled(1, 0.3), "negative_pressure")]
)
def test_a_pump_that_cannot_serve_the_zone_is_never_priced(save, pump, code):
    results = compare(save(booster()), {"pump": "new"}, pumps={"new": pump}, economics=ECONOMICS)
    new = results["new"]
    assert new.status == "infeasible"
    assert {code, "not_comparable"} <= codes(new, "error")
    assert new["annual_saving"] is new["npv"] is None
    assert results.verdict.startswith("No scenario is feasible")


def test_a_models_own_pump_past_its_curve_is_not_ok(save):
    result = retrofit.audit(save(booster().replace("old 25 45", "old 10 45"))).baseline
    assert result.status == "infeasible"
    assert "for 6 h, first at 12:00" in message(result, "pump_past_curve")


def test_water_not_delivered_under_pressure_driven_demand_is_no_saving(save):
    text = booster(extra="DEMAND MODEL PDA\nMINIMUM PRESSURE 0\nREQUIRED PRESSURE 20")
    old, new = compare(save(text), hold(25))
    assert new["annual_saving"] is None
    assert f"{old['volume_m3'] - new['volume_m3']:,.0f} m³ a day less" in message(
        new, "not_comparable"
    )


@pytest.mark.parametrize(
    ("limits", "statuses"),
    [
        ({"min_pressure": "25 m"}, ["ok", "infeasible"]),
        ({"max_pressure": "30 m"}, ["infeasible", "ok"]),
        ({"min_pressure_at": {"Out": "45 m"}}, ["ok", "infeasible"]),
        ({"min_pressure_at": {"Out": "40 m"}}, ["ok", "ok"]),
    ],
)
def test_limits(save, limits, statuses):
    assert [x.status for x in compare(save(booster()), hold(40), limits=limits)] == statuses


def three_setpoints(path):
    study = retrofit.Study(
        path,
        tariff={"energy": 0.1},
        economics=ECONOMICS,
        limits={"min_pressure": "15 m"},
        stations={"main": {"links": ["P1"]}},
    )
    for metres in (45, 25, 35):
        study = study.with_scenario(str(metres), investment=1, stations={"main": hold(metres)})
    return study


def test_the_ranking_puts_feasible_before_profitable(save):
    results = three_setpoints(save(booster())).run()
    assert results["25"]["npv"] > results["35"]["npv"]
    assert list(results.ranking.index) == ["35", "45", "25"]
    assert results.verdict.startswith('"35" pays best')


def test_one_failed_scenario_does_not_lose_the_others(save):
    # Held to one trial, EPANET cannot balance two unlike pumps, but one needs no balancing.
    text = booster("P1 Sump Out HEAD old\nP2 Sump Out HEAD big", "TRIALS 3\nUNBALANCED STOP")
    text = text.replace("old 25 45", "old 25 45\nbig 90 47").replace("[END]", "[STATUS]\nP2 CLOSED")
    study = retrofit.Study(save(text), stations={"main": {"links": ["P1", "P2"]}})
    study = study.with_scenario("two", stations={"main": {"count": 2}})
    results = study.with_scenario("drive", stations={"main": hold(40)}).run()
    assert [x.status for x in results] == ["ok", "failed", "ok"]
    assert results["two"]["energy_kwh"] is None


def test_a_failed_baseline_gives_no_savings():
    _, new = compare("library:Richmond_standard", {}, ["1A"], economics=ECONOMICS)
    assert (new.status, new["npv"]) == ("failed", None)


def test_a_change_of_motor_needs_no_simulation(save):
    results = compare(save(booster()), {"motor": "m"}, motors={"m": {"efficiency": "90 %"}})
    assert results.simulation_count == 1
    assert results["new"]["energy_kwh"] != results.baseline["energy_kwh"]


def test_progress_rises_to_the_end(save):
    seen = []
    three_setpoints(save(booster())).run(progress=lambda *step: seen.append(step))
    shares = [share for _, share in seen]
    assert shares == sorted(shares)
    assert (seen[0], seen[-1]) == (("baseline", 0), ("35", 1))


def test_a_collapse_in_pressure_is_found_even_with_no_limit(save):
    assert "pressure_falls" in codes(compare(save(booster()), hold(20))["new"], "warning")
    assert "pressure_falls" not in codes(compare(save(booster()), hold(40))["new"])


def test_a_saving_against_epanets_default_efficiency_is_doubted(save):
    old, new = compare(save(booster()), {"pump": "new"})
    assert "default_efficiency" in codes(old)
    assert "flat 75%" in message(new, "baseline_efficiency_flat")
