"""The investment case, in closed form. The station draws 100 kW, and a better motor makes it 90."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import retrofit
from retrofit.finance.costs import Costs, LifeCycleCosts, Purchase, RunningCosts
from retrofit.finance.lifecycle import EconomicTerms, compare_life_cycles
from retrofit.finance.uncertainty import InputRange, UncertainInputs, UncertainProject
from retrofit.study.sources.network import source as runner
from tests.made_up import (
    ECONOMICS,
    FLOWS,
    PUMP,
    booster,
    codes,
    fixed_kw,
    friction,
    head,
    message,
    steady,
)

SAVING = 8760.0  # 87,600 kWh at 0.1
ANNUITY = (1 - 1.1**-10) / 0.1
BETTER = {"main": {"motor": "new"}}


def close(value):
    return pytest.approx(value, rel=1e-4)


@pytest.fixture
def study(saved):
    return retrofit.Study(
        saved(steady(81)),
        tariff={"energy": 0.1},
        economics=ECONOMICS,
        motors={
            "old": {"efficiency": "81 %"},
            "new": {"efficiency": "90 %"},
            "best": {"efficiency": "100 %"},
        },
        stations={"main": {"links": ["P1"], "motor": "old"}},
    )


def upgraded(study, economics=None, **keys):
    study = study.replace(economics=ECONOMICS | (economics or {}))
    return study.with_scenario("new", stations=BETTER, **({"investment": 30_000} | keys)).run()


def test_the_life_cycle_figures(study):
    baseline, new = upgraded(study, {"emissions": "400 g/kWh"})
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
    new = upgraded(study, {"maintenance": 700}, investment=items, grant="20 %", maintenance=400)[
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
    assert upgraded(study, today)["new"]["npv"] == close(plain)
    avoided = upgraded(study, today, replacements=[], residual_value=1000)["new"]
    assert avoided["npv"] == close(plain + 12_000 / 1.1**4 + (1000 - 6000) / 1.1**10)


def test_a_residual_value_leaves_todays_replacements_theirs(study):
    today = {"replacements": [{"name": "pipe", "cost": 12_000, "year": 4, "life": "30 years"}]}
    new = upgraded(study, today, residual_value=1000)["new"]
    assert new["npv"] == close(-30_000 + SAVING * ANNUITY + 1000 / 1.1**10)


def test_escalation_follows_nists_modified_annuity(study):
    """UPV* = (1 + e)/(d − e) × [1 − ((1 + e)/(1 + d))^n]."""
    new = upgraded(study, {"energy_escalation": "3 %"})["new"]
    assert new["npv"] == close(-30_000 + SAVING * 1.03 / 0.07 * (1 - (1.03 / 1.1) ** 10))
    assert new["annual_saving"] == close(SAVING)


def test_real_and_nominal_rates_agree(study):
    items = [{"name": "motor", "cost": 30_000, "life": "7 years", "maintenance": 500}]
    real = upgraded(study, {"energy_escalation": "2 %"}, investment=items)["new"]
    rates = {
        "rates": "nominal",
        "inflation": "5 %",
        "discount_rate": "15.5 %",
        "energy_escalation": "7.1 %",
    }
    nominal = upgraded(study, rates, investment=items)["new"]
    for key in ("npv", "life_cycle_cost", "equivalent_annual_cost", "cost_per_kwh_saved"):
        assert nominal[key] == pytest.approx(real[key])
    assert 1 + nominal["irr"] == pytest.approx((1 + real["irr"]) * 1.05)


def test_several_irrs_are_all_given(study):
    """−100, 230, −132 is zero at 10 % and at 20 %."""
    unit = SAVING / 230
    new = upgraded(study, {"life": "2 years"}, investment=100 * unit, residual_value=-362 * unit)[
        "new"
    ]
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
        return upgraded(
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
    doubts = UncertainInputs({"investment": InputRange(0, 0)}, terms, 0.0)
    drawn = doubts.npv(UncertainProject(new), UncertainProject(today), doubts.one_at_a_time())
    assert [found.appraisal.npv, *drawn] == pytest.approx([fall] * 3, abs=0.1)


@pytest.fixture
def town(saved):
    """The booster's flows are its demands, so each year's power has a closed form."""
    small = PUMP | {"head": [[q, h - 6] for q, h in PUMP["head"]]}
    return retrofit.Study(
        saved(booster()),
        tariff={"energy": 0.1},
        economics=ECONOMICS | {"demand_growth": "3 %"},
        pumps={"old": PUMP, "small": small},
        stations={"main": {"links": ["P1"], "pump": "old"}},
    ).with_scenario("small", investment=1000, stations={"main": {"pump": "small"}})


def saving_at(level):
    flows = FLOWS * level
    return 0.1 * 8760 * (fixed_kw(flows) * 6 / head(flows)).mean()


def first_year_under(limit, less=0):
    peak = FLOWS.max() * 1.03 ** np.arange(30)
    return int(np.argmax(head(peak) - less - 15 - friction(peak) < limit))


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


def doubted(study, **ranges):
    return study.replace(uncertainty=ranges).with_scenario(
        "new", stations=BETTER, investment=50_000
    )


def test_the_tornado_equals_running_each_end(study):
    items = [{"name": "motor", "cost": 30_000, "life": "7 years", "maintenance": "2 %"}]
    ranges = {
        "energy_price": ["-20 %", "+50 %"],
        "investment": ["-10 %", "+40 %"],
        "discount_rate": ["5 %", "20 %"],
        "energy_escalation": ["0 %", "4 %"],
        "life": ["5 years", "16 years"],
    }
    bars = upgraded(study.replace(uncertainty=ranges), investment=items)["new"].tornado
    ends = {
        "energy_price": upgraded(study.replace(tariff={"energy": 0.15}), investment=items),
        "investment": upgraded(study, investment=[items[0] | {"cost": 42_000}]),
        **{
            key: upgraded(study, {key: ranges[key][1]}, investment=items)
            for key in list(ranges)[2:]
        },
    }
    assert bars["npv_high"].to_dict() == pytest.approx(
        {key: x["new"]["npv"] for key, x in ends.items()}
    )
    assert (bars["npv_high"] - bars["npv_low"]).abs().is_monotonic_decreasing


@pytest.mark.parametrize(
    ("shape", "law"),
    [
        ("uniform", stats.uniform(-0.2, 0.5)),
        ("triangular", stats.triang(0.4, -0.2, 0.5)),
        ("normal", stats.norm(0.05, 0.25 / 1.96)),
    ],
)
def test_the_draws_follow_their_law(study, shape, law):
    baseline, new = doubted(
        study, energy_price={"low": "-20 %", "high": "30 %", "shape": shape}
    ).run()
    value = SAVING * ANNUITY
    assert new["chance_positive"] == pytest.approx(law.sf(50_000 / value - 1), abs=2e-3)
    assert [new["npv_p05"], new["npv_p95"]] == pytest.approx(
        value * (1 + law.ppf([0.05, 0.95])) - 50_000, abs=120
    )
    assert (
        new["chance_best"] == new["chance_positive"] == pytest.approx(1 - baseline["chance_best"])
    )


def test_twins_with_separate_quotes_each_win_half(study):
    twins = doubted(study, investment=["-50 %", "+5 %"]).with_scenario(
        "twin", stations=BETTER, investment=50_000
    )
    assert twins.run().summary["chance_best"].tolist() == pytest.approx([0, 0.5, 0.5], abs=0.02)


def test_a_seed_fixes_the_draws_whatever_else_is_in_the_study(study):
    one = doubted(study, seed=7)
    draws = one.run().draws["new"]
    assert draws.equals(one.with_scenario("other", investment=1).run().draws["new"])
    assert not draws.equals(doubted(study, seed=8).run().draws["new"])


def test_money_draws_run_no_simulation(study, monkeypatch):
    runs, simulate = [], runner.simulate
    monkeypatch.setattr(runner, "simulate", lambda *x: runs.append(1) or simulate(*x))
    results = doubted(
        study, energy_price=["-9 %", "9 %"], life=["5 years", "20 years"], draws=5000
    ).run()
    assert (len(results.draws), len(runs)) == (5000, 1)


def test_a_doubt_about_demand_is_simulated(town):
    ranges = {"demand": {"low": "-20 %", "high": "+40 %", "shape": "uniform"}}
    study = town.replace(economics=ECONOMICS, uncertainty=ranges, limits={"min_pressure": "16 m"})
    baseline, small = study.run()
    expected = [saving_at(x) * ANNUITY - 1000 for x in (0.8, 1.4)]
    assert small.tornado.loc["demand", ["npv_low", "npv_high"]].tolist() == pytest.approx(
        expected, rel=2e-3
    )
    peaks = FLOWS.max() * np.linspace(0.8, 1.4, 1001)
    serves = (head(peaks) - 21 - friction(peaks) >= 16).mean()
    assert small["uncertainty"]["chance_serves"] == pytest.approx(serves, abs=0.01)
    assert baseline["chance_best"] == pytest.approx(
        baseline["uncertainty"]["chance_serves"] - serves, abs=0.01
    )


@pytest.mark.parametrize("ranges", [{}, {"demand_growth": ["2.9 %", "3.1 %"]}])
def test_one_that_is_outgrown_before_the_baseline_is_never_best(town, ranges):
    assert 0 < first_year_under(22, less=6) < first_year_under(22) < 10
    baseline, small = town.replace(uncertainty=ranges, limits={"min_pressure": "22 m"}).run()
    assert (small["chance_positive"], small["chance_best"], baseline["chance_best"]) == (1, 0, 1)


def test_scenarios_at_other_demands_do_not_compete(town):
    study = town.replace(economics=ECONOMICS, uncertainty={})
    study = study.with_scenario(
        "later", investment=1, stations={"main": {"pump": "small"}}, demand_growth="20 %"
    )
    assert study.run().summary["chance_best"].tolist() == [0, 1, 1]


def test_an_infeasible_scenario_is_never_best(town):
    study = town.replace(economics=ECONOMICS, uncertainty={}, limits={"min_pressure": "27 m"})
    baseline, small = study.run()
    assert (small["chance_positive"], small["chance_best"], baseline["chance_best"]) == (1, 0, 1)
    assert "ranges_assumed" in codes(baseline)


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
