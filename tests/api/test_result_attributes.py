"""Result keys as attributes, and the count of simulations."""

import pytest

import retrofit
from tests.made_up import ECONOMICS, booster, compare, hold


def test_each_result_key_is_an_attribute_that_cannot_be_set(save):
    results = compare(save(booster()), hold(40), economics=ECONOMICS)
    new, printed = results["new"], results.to_dict()["scenarios"][1]
    keys = ["name", *results.summary.columns]
    assert {key: getattr(new, key) for key in keys} == {key: printed[key] for key in keys}
    assert set(keys) <= set(dir(new))
    assert (type(new.npv), new.investment, results.baseline.irr) == (float, 1000, None)
    with pytest.raises(AttributeError):
        new.npv = 0


@pytest.mark.parametrize(
    ("change", "count"), [({"motor": retrofit.Motor(22, 0.9)}, 1), (hold(40), 2)]
)
def test_only_new_hydraulics_need_a_simulation(save, change, count):
    results = compare(save(booster()), change)
    assert results.simulation_count == count
    assert results["new"].energy_kwh != results.baseline.energy_kwh


def test_a_pipeline_needs_no_simulation():
    station = {"main": {"pump": "library:Mark DY"}}
    assert retrofit.Study(system=retrofit.System(50), stations=station).run().simulation_count == 0
