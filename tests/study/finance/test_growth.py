"""Demand that grows over the life of an upgrade, against closed forms."""

import pytest

from tests.made_up import ECONOMICS, codes, message
from tests.study.finance.helpers import close, first_year_under, saving_at


@pytest.mark.parametrize(("every", "tolerance"), [("1 year", 1e-3), ("5 years", 5e-3)])
def test_growth_is_simulated_year_by_year(town, every, tolerance):
    economics = ECONOMICS | {"demand_growth": "3 %", "simulate_every": every}
    small = town.replace(economics=economics).run()["small"]
    expected = [saving_at(1.03**year) for year in range(1, 11)]
    assert small.cash_flow["cash_flow"].tolist()[1:] == pytest.approx(expected, rel=tolerance)
    assert small["outgrown_in_year"] is None


@pytest.mark.parametrize("every", ["1 year", "10 years"])
def test_a_pump_that_is_outgrown_is_not_recommended(town, every):
    economics = ECONOMICS | {"demand_growth": "3 %", "simulate_every": every}
    results = town.replace(limits={"min_pressure": "16 m"}, economics=economics).run()
    small = results["small"]
    assert first_year_under(16) > 10
    assert (small.status, small["outgrown_in_year"]) == ("ok", first_year_under(16, less=6))
    assert small["npv"] > 0
    assert "outgrown" in codes(small, "error")
    assert "pays best" not in results.verdict


@pytest.mark.parametrize("growth", ["4 %", "-4 %"])
def test_a_chosen_contract_gains_nothing_on_the_same_one_given(town, growth):
    tariff = {"energy": 0.1, "demand": 20, "overrun": {"multiple": 2}}
    study = town.replace(
        tariff=tariff, economics=ECONOMICS | {"demand_growth": growth}, scenarios=None
    )
    (kw,) = study.run().baseline["meters"][0]["contracted_kw"].values()
    given = study.replace(tariff=tariff | {"contracted": f"{kw} kW"})
    assert given.with_scenario("chosen", contracted="best").run()["chosen"]["npv"] == 0


def test_water_that_is_not_delivered_saves_nothing(town):
    results = town.replace(economics=ECONOMICS | {"demand_growth": "12 %"}).run()
    kwh = results["small"].cash_flow["energy_kwh"].to_numpy()
    assert "bills are taken to follow demand" in message(results["small"], "outgrown")
    assert kwh[-1] / kwh[-2] == pytest.approx(1.12)


def test_growth_and_wear_are_run_together(town):
    wear = {"hours": "20000 h", "head": "3 %", "efficiency": "3 %"}
    worn = town.replace(
        stations={"main": {"links": ["P1"], "pump": "old", "wear": wear}},
        limits={"min_pressure": "16 m"},
        scenarios=None,
    )
    slight = worn.replace(economics=ECONOMICS | {"demand_growth": "0.0001 %"}).run().baseline
    still = worn.replace(economics=ECONOMICS).run().baseline
    assert slight["life_cycle_cost"] == close(still["life_cycle_cost"])
    assert worn.run().baseline["outgrown_in_year"] < 10 < first_year_under(16)
