import numpy as np
import pandas as pd
import pytest

import retrofit
from tests.made_up import INPUTS, PUMP, ROOT, booster, compare


@pytest.mark.parametrize("kind", [np.array, pd.DataFrame])
def test_points_may_be_arrays_or_frames(save, kind):
    pumps = {"new": {**PUMP, "head": kind(PUMP["head"])}}
    model, change = save(booster()), {"pump": "new", "count": np.int64(2)}
    assert compare(model, change, pumps=pumps).to_dict() == compare(model, change).to_dict()


def test_a_study_never_changes(save):
    tariff = {"energy": 0.1}
    study = retrofit.Study(save(booster()), tariff=tariff)
    tariff["energy"] = 5
    study.replace(tariff={"energy": 7})
    (only,) = study.with_scenario("x", stations={}).replace(scenarios=None).run()
    assert only["energy_cost"] == pytest.approx(0.1 * only["energy_kwh"])


def test_another_model_is_found_from_the_working_folder(monkeypatch):
    study = retrofit.load_study(ROOT / "scenarios/net3.toml").replace(stations=None, scenarios=None)
    monkeypatch.chdir(INPUTS)
    result = study.replace(network="clean.inp").run().baseline
    assert result["energy_cost"] == pytest.approx(0.12 * 292.575, rel=1e-5)


def test_mistakes_in_python_are_input_errors():
    with pytest.raises(retrofit.InputError, match='Did you mean "energy"'):
        retrofit.Study("library:Net1", tariff={"enrgy": 1})
    with pytest.raises(KeyError, match='Did you mean "baseline"'):
        retrofit.audit("library:Net1")["basline"]
    with pytest.raises(ValueError, match="not a study"):
        retrofit.run({})


def test_a_failed_result_has_empty_frames():
    results = retrofit.audit("library:Richmond_standard")
    failed = results.baseline
    frames = (
        failed.pumps,
        failed.pump_totals,
        failed.pressures,
        failed.cash_flow,
        failed.setpoints,
    )
    assert all(frame.empty for frame in frames)
    assert results.summary["energy_kwh"].isna().all()
    assert "failed" in repr(results)
