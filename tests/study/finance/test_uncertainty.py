"""The tornado, the random draws and each scenario's chance of being the best."""

import numpy as np
import pytest
from scipy import stats

from tests.made_up import ECONOMICS, FLOWS, codes, friction, head
from tests.study.finance.helpers import (
    ANNUITY,
    BETTER,
    SAVING,
    first_year_under,
    run_upgrade,
    saving_at,
)


def with_uncertainty(study, **ranges):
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
    bars = run_upgrade(study.replace(uncertainty=ranges), investment=items)["new"].tornado
    ends = {
        "energy_price": run_upgrade(study.replace(tariff={"energy": 0.15}), investment=items),
        "investment": run_upgrade(study, investment=[items[0] | {"cost": 42_000}]),
        **{
            key: run_upgrade(study, {key: ranges[key][1]}, investment=items)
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
    baseline, new = with_uncertainty(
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
    twins = with_uncertainty(study, investment=["-50 %", "+5 %"]).with_scenario(
        "twin", stations=BETTER, investment=50_000
    )
    assert twins.run().summary["chance_best"].tolist() == pytest.approx([0, 0.5, 0.5], abs=0.02)


def test_a_seed_fixes_the_draws_whatever_else_is_in_the_study(study):
    one = with_uncertainty(study, seed=7)
    draws = one.run().draws["new"]
    assert draws.equals(one.with_scenario("other", investment=1).run().draws["new"])
    assert not draws.equals(with_uncertainty(study, seed=8).run().draws["new"])


def test_money_draws_run_no_simulation(study):
    results = with_uncertainty(
        study, energy_price=["-9 %", "9 %"], life=["5 years", "20 years"], draws=5000
    ).run()
    certain = with_uncertainty(study).replace(uncertainty=None).run()
    assert len(results.draws) == 5000
    assert results.simulation_count == certain.simulation_count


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
