"""The lowest setpoint, against the booster's closed form: 15 m of rise, and one pipe."""

import math

import numpy as np
import pytest

import retrofit
from retrofit import InputError
from tests.made_up import FLOWS, PUMP, booster, friction, hold, message, tower


def needed(flow, least=20):
    return 15 + least + friction(flow)


def notch(metres):
    return f"{math.ceil(10 * metres) / 10:.1f} m"


def search(model, setpoint=True, limits=None, **asked):
    study = retrofit.Study(
        model,
        tariff={"energy": 0.1},
        limits=limits or {"min_pressure": "20 m"},
        pumps={"new": PUMP},
        stations={"main": {"links": ["P1"], "pump": "new"}},
        scenarios=[{"name": "drive", "stations": {"main": hold(45)}}],
        optimise={"scenario": "drive", "setpoint": setpoint, **asked},
    )
    return retrofit.optimise(study)


def setpoint_of(found):
    assert (found.feasible, found.optimal, found.stopped) == (True, False, "finished")
    return found.scenario["stations"]["main"]["control"]["setpoint"]


@pytest.mark.parametrize("growth", [0, 10])
def test_constant(save, growth):
    found = search(save(booster()), demand_growth=f"{growth} %")
    assert setpoint_of(found) == notch(needed(FLOWS.max() * (1 + growth / 100)))
    assert "Town" in message(found["optimised"], "limit_binds")


def test_at_a_named_node(save):
    found = search(save(booster()), {"node": "Town"}, {"min_pressure_at": {"Town": "23.4 m"}})
    assert setpoint_of(found) == "23.4 m"


def test_timed(save):
    times = ["0:00", "6:00", "12:00", "18:00"]
    found = search(save(booster()), {"shape": "timed"})
    assert setpoint_of(found) == dict(zip(times, map(notch, needed(FLOWS)), strict=True))


def test_by_flow(save):
    points = setpoint_of(search(save(booster()), {"shape": "flow", "points": 8}))
    flows, values = (np.array([float(x[i].split()[0]) for x in points]) for i in (0, 1))
    spare = np.interp(3.6 * FLOWS, flows, values) - needed(FLOWS)
    assert (spare > 0).all()
    assert (spare < 0.11).all()


@pytest.mark.slow
def test_by_flow_it_serves_every_growth_on_the_way(save):
    study = search(save(booster()), {"shape": "flow", "points": 8}, demand_growth="20 %").study
    stations = study.to_dict()["scenarios"][-1]["stations"]
    for growth in range(1, 21, 3):
        study = study.with_scenario(str(growth), demand_growth=f"{growth} %", stations=stations)
    assert study.run().summary["min_pressure_m"].min() > 19.99


def test_with_a_tank_one_notch_less_drains_it(save):
    model = save(tower())
    found = search(model, limits={"min_pressure": "19 m"})
    lower = float(setpoint_of(found).split()[0]) - 0.1
    results = found.study.with_scenario("lower", stations={"main": hold(lower)}).run()
    ours, less = (
        results[x]["storage_change_m3"] / results[x]["volume_m3"] for x in ("optimised", "lower")
    )
    assert less < -0.005 < ours
    assert found["optimised"]["min_pressure_m"] >= 18.99


@pytest.mark.parametrize(
    ("limits", "binds"),
    [
        ({"min_pressure": "40 m"}, {"min_pressure", "setpoint"}),
        ({"min_pressure": "20 m", "max_pressure": "20.5 m"}, {"max_pressure"}),
    ],
)
def test_what_binds(save, limits, binds):
    found = search(save(booster()), limits=limits)
    assert {x["limit"] for x in found.to_dict()["optimise"]["binding"]} == binds
    assert found["optimised"].status == "infeasible"


def test_bad_input(save):
    model = save(booster())
    with pytest.raises(InputError, match="has no drive"):
        search(model, scenario="baseline")
    with pytest.raises(InputError, match="limits: The lowest setpoint needs"):
        search(model, limits={"max_pressure": "60 m"})
    with pytest.raises(InputError, match='times: This goes with shape = "timed"'):
        search(model, {"times": ["6:00"]})
