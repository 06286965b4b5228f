"""The investment case, in closed form. The station draws 100 kW, and a better motor makes it 90."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit.finance.costs import Costs, LifeCycleCosts, Purchase, RunningCosts
from retrofit.finance.lifecycle import EconomicTerms, compare_life_cycles
from retrofit.finance.uncertainty import InputRange, UncertainInputs, UncertainProject
from tests.made_up import ECONOMICS, message
from tests.study.finance.helpers import ANNUITY, BETTER, SAVING, close, run_upgrade


def test_the_life_cycle_figures(study):
    baseline, new = run_upgrade(study, {"emissions": "400 g/kWh"})
    assert baseline["life_cycle_cost"] == close(87_600 * ANNUITY)
    assert new["life_cycle_cost"] == close(30_000 + 78_840 * ANNUITY)
    assert new["equivalent_annual_cost"] == close(30_000 / ANNUITY + 78_840)
    assert new["benefit_cost_ratio"] == close(SAVING * ANNUITY / 30_000)
    assert new["cost_per_kwh_saved"] == close(30_000 / ANNUITY / 87_600)
    assert [new["annual_co2_t"], new["annual_co2_saved_t"], new["life_co2_saved_t"]] == close(
        [315.36, 35.04, 350.4]
    )


def test_an_itemised_investment(study):
    items = [
        {"name": "motor", "cost": 5000, "count": 2, "standby": 1, "life": "20 years"},
        {"name": "drive", "cost": 5000, "life": "4 years", "maintenance": "2 %"},
        {"name": "fitting", "cost": "25 %"},
    ]
    new = run_upgrade(study, {"maintenance": 700}, investment=items, grant="20 %", maintenance=400)[
        "new"
    ]
    flows = np.array([-20_000] + [SAVING + 300 - 100] * 10)
    flows[[4, 8]] -= 5000
    flows[10] += 7500 + 2500
    assert (new["investment"], new["grant"]) == (25_000, 5000)
    assert new.cash_flow["cash_flow"].to_numpy() == close(flows)
    assert new["npv"] == close(flows @ 1.1 ** -np.arange(11))
    assert new["simple_payback_years"] == close(20_000 / (SAVING + 200))


def test_todays_replacement_is_avoided_only_if_the_scenario_says_so(study):
    today = {"replacements": [{"name": "old motor", "cost": 12_000, "year": 4, "life": "12 years"}]}
    plain = -30_000 + SAVING * ANNUITY
    assert run_upgrade(study, today)["new"]["npv"] == close(plain)
    avoided = run_upgrade(study, today, replacements=[], residual_value=1000)["new"]
    assert avoided["npv"] == close(plain + 12_000 / 1.1**4 + (1000 - 6000) / 1.1**10)


def test_a_residual_value_leaves_todays_replacements_theirs(study):
    today = {"replacements": [{"name": "pipe", "cost": 12_000, "year": 4, "life": "30 years"}]}
    new = run_upgrade(study, today, residual_value=1000)["new"]
    assert new["npv"] == close(-30_000 + SAVING * ANNUITY + 1000 / 1.1**10)


def test_escalation_follows_nists_modified_annuity(study):
    """UPV* = (1 + e)/(d − e) × [1 − ((1 + e)/(1 + d))^n]."""
    new = run_upgrade(study, {"energy_escalation": "3 %"})["new"]
    assert new["npv"] == close(-30_000 + SAVING * 1.03 / 0.07 * (1 - (1.03 / 1.1) ** 10))
    assert new["annual_saving"] == close(SAVING)


def test_real_and_nominal_rates_agree(study):
    items = [{"name": "motor", "cost": 30_000, "life": "7 years", "maintenance": 500}]
    real = run_upgrade(study, {"energy_escalation": "2 %"}, investment=items)["new"]
    rates = {
        "rates": "nominal",
        "inflation": "5 %",
        "discount_rate": "15.5 %",
        "energy_escalation": "7.1 %",
    }
    nominal = run_upgrade(study, rates, investment=items)["new"]
    for key in ("npv", "life_cycle_cost", "equivalent_annual_cost", "cost_per_kwh_saved"):
        assert nominal[key] == pytest.approx(real[key])
    assert 1 + nominal["irr"] == pytest.approx((1 + real["irr"]) * 1.05)


def test_several_irrs_are_all_given(study):
    """−100, 230, −132 is zero at 10 % and at 20 %."""
    unit = SAVING / 230
    new = run_upgrade(
        study, {"life": "2 years"}, investment=100 * unit, residual_value=-362 * unit
    )["new"]
    assert new["irr"] is None
    assert new["irrs"] == pytest.approx([0.1, 0.2], abs=2e-3)
    assert "no single IRR" in message(new, "no_irr")


def test_the_increment_of_one_scenario_over_another(study):
    study = study.with_scenario("new", stations=BETTER, investment=30_000)
    results = study.with_scenario(
        "best", stations={"main": {"motor": "best"}}, investment=80_000, over="new"
    ).run()
    found = results["best"]["increment"]
    assert found == results.increment("best", over="new")
    assert [found["investment"], found["annual_saving"]] == close([50_000, 7884])
    assert found["npv"] == pytest.approx(-50_000 + 7884 * ANNUITY, abs=5)
    assert found["npv"] < 0 < results["best"]["npv"]


def test_the_npv_is_zero_at_each_break_even(study):
    def npv(energy, cost):
        tariff = {
            "energy": energy,
            "demand": 12,
            "taxes": [{"rate": "20 %", "on": "gross"}],
            "reactive": {},
        }
        items = [{"name": "motor", "cost": cost, "life": "6 years", "maintenance": "1 %"}]
        economics = {"energy_escalation": "2 %"}
        return run_upgrade(
            study.replace(tariff=tariff, meters={"m": {"power_factor": 0.8}}),
            economics,
            investment=items,
            grant="10 %",
        )["new"]

    new = npv(0.1, 30_000)
    assert abs(new["npv"]) > 1000
    assert npv(new["break_even_energy_price"], 30_000)["npv"] == pytest.approx(0, abs=1e-6)
    assert npv(0.1, new["break_even_investment"])["npv"] == pytest.approx(0, abs=1e-6)


money = st.floats(0, 1e5)
purchases = st.builds(
    Purchase,
    st.just("x"),
    money,
    life=st.none() | st.integers(1, 30),
    maintenance_share=st.floats(0, 0.1),
)


@given(
    st.lists(purchases, max_size=3),
    money,
    money,
    st.integers(1, 30),
    st.floats(0, 0.3),
    st.floats(-0.05, 0.1),
)
def test_npv_is_the_fall_in_life_cycle_cost(items, before, after, life, rate, escalation):
    def project(costs, bill):
        yearly = np.append(0, np.full(life, bill))
        return LifeCycleCosts(
            costs, RunningCosts(yearly, yearly / 3, yearly / 7, yearly, 0 * yearly)
        )

    today, new = (
        project(Costs(maintenance=50), before),
        project(Costs(tuple(items), grant_share=0.1), after),
    )
    terms = EconomicTerms(rate, life, escalation, 0.02)
    found = compare_life_cycles(new, today, terms)
    fall = compare_life_cycles(today, today, terms).life_cycle_cost - found.life_cycle_cost
    doubts = UncertainInputs({"investment": InputRange(0, 0)}, terms)
    drawn = doubts.npv(UncertainProject(new), UncertainProject(today), doubts.one_at_a_time())
    assert [found.appraisal.npv, *drawn] == pytest.approx([fall] * 3, abs=0.1)


@pytest.mark.parametrize(
    ("tables", "scenario", "says"),
    [
        ({"economics": ECONOMICS | {"inflation": "4 %"}}, {}, "together"),
        ({"economics": ECONOMICS | {"rates": "nominal"}}, {}, "together"),
        ({"economics": ECONOMICS | {"emissions": 0.4}}, {}, "needs a unit"),
        ({"economics": None, "uncertainty": {}}, {}, r"needs \[economics\]"),
        ({"economics": None}, {"residual_value": 5}, r"needs \[economics\]"),
        ({}, {"investment": 10, "grant": 11}, "more than the `investment`"),
        ({}, {"investment": {"fitting": "20 %"}}, "No item has a price"),
        ({}, {"replacements": [{"name": "x", "cost": 1, "year": 10}]}, "from 0 to 9"),
        ({}, {"over": "basline"}, 'Did you mean "baseline"'),
        ({}, {"over": "baseline", "demand_growth": "5 %"}, "different demands"),
        ({"uncertainty": {"energy_price": ["80 %", "120 %"]}}, {}, "This one is a change"),
        ({"uncertainty": {"energy_price": ["20 %", "-20 %"]}}, {}, "low value first"),
        ({"uncertainty": {"energy_price": "20 %"}}, {}, "a low and a high"),
    ],
)
def test_doubtful_economics_are_refused(study, tables, scenario, says):
    with pytest.raises(retrofit.InputError, match=says):
        study.replace(**tables).with_scenario("x", **scenario).run()
