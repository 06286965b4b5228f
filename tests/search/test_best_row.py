"""The best row that a sweep's report shows is the one that `run` gives, however it arrives."""

import pytest

import retrofit
from retrofit.search.sweep import results
from retrofit.study.results.summary import summary
from tests.made_up import booster, hold
from tests.search.helpers import SETPOINT, study_of


@pytest.mark.slow
def test_the_best_row_comes_from_its_worker_or_else_is_run_again(save, monkeypatch):
    study = study_of(save(booster()), hold("40 m"), today={"pump": "new"})
    sweep = retrofit.sweep(study, vary={SETPOINT: ["36 m", "40 m"]})
    expected = sweep.study(1).run()["new"].annual_cost

    def cost(swept):
        return summary(results.best_row_in_full(swept).outcomes[1])["annual_cost"]

    with monkeypatch.context() as patched:
        patched.delattr(results, "run_study")
        assert cost(sweep._swept) == expected
    sweep._swept.pickled_best_row = None
    assert cost(sweep._swept) == expected
