"""Setpoints on public networks, with each export run in EPANET 2.2."""

import os
from pathlib import Path

import numpy as np
import pytest

import retrofit
from tests.judge import replay
from tests.made_up import hold

EXTRA = Path(os.environ.get("RETROFIT_TEST_NETWORKS", "none"))
DRIVE = {"efficiency": "97 %", "max_speed": "110 %"}


def extra(name):
    missing = pytest.mark.skipif(not (EXTRA / name).exists(), reason="set RETROFIT_TEST_NETWORKS")
    return pytest.param(EXTRA / name, marks=missing, id=name)


def controlled(model, stations):
    """`stations` gives each one's links and its change."""
    study = retrofit.Study(model, stations={k: {"links": x[0]} for k, x in stations.items()})
    return study.with_scenario("new", stations={k: x[1] for k, x in stations.items()}).run()["new"]


def misses(result, judge, station, node):
    """In EPANET 2.2, at the steps where Retrofit reports the setpoint as held."""
    ours = result.pressures
    steps = np.searchsorted(np.round(ours.index * 3600), judge.start, side="right") - 1
    held, setpoint = (ours[f"{x}_{station}_m"].to_numpy()[steps] for x in ("held", "setpoint"))
    claimed = np.abs(held - setpoint) <= 0.01
    assert np.dot(claimed, judge.length) > 0.2 * judge.duration
    return np.abs(judge.pressure[node] - setpoint)[claimed]


@pytest.mark.parametrize("model", [extra("yayla.inp")])
@pytest.mark.parametrize(("setpoint", "most"), [(40, 1), (79.5, 2)])
def test_three_unlike_pumps_hold_yaylas_highest_customer(model, setpoint, most):
    change = hold(setpoint, node="J-150")
    new = controlled(model, {"main": (["SMS", "SUMAS-1", "SUMAS-2"], change)})
    judge = replay(new.to_inp(), ["J-150"])
    assert new.pumps.groupby("time_h")["running"].sum().max() == most
    assert misses(new, judge, "main", "J-150").max() < 0.05
    assert judge.kwh() == pytest.approx(new["energy_kwh"], rel=0.01)
    assert new.setpoints["mean_solves"]["main"] <= 3


@pytest.mark.parametrize(
    "model", ["library:Battle of the Calibration Networks System", extra("c_town.inp")]
)
def test_two_stations_of_c_town_where_one_feeds_the_other(model):
    network = {"file": model, "duration": "72 h"}
    today = replay(retrofit.Study(network).run().baseline.to_inp(), ["J269", "J291"])
    usual = {
        node: float(np.median(np.array(today.pressure[node])[np.array(today.flow[pump]) > 0]))
        for node, pump in (("J269", "PU1"), ("J291", "PU7"))
    }
    stations = {
        "source": (["PU1", "PU2", "PU3"], hold(usual["J269"], drive=DRIVE, node="J269")),
        "booster": (["PU6", "PU7"], hold(usual["J291"], drive=DRIVE, node="J291")),
    }
    new = controlled(network, stations)
    judge = replay(new.to_inp(), ["J269", "J291"])
    assert misses(new, judge, "source", "J269").max() < 0.05
    assert misses(new, judge, "booster", "J291").max() < 0.05
    assert judge.kwh() == pytest.approx(new["energy_kwh"], rel=0.01)


@pytest.mark.parametrize(
    "change",
    [
        hold(55 * 0.3048, "head"),
        hold("90 psi"),
        hold("9000 gpm", "flow"),
        hold([["0 gpm", "84 psi"], ["15000 gpm", "90 psi"]]),
    ],
)
def test_one_station_of_net3_takes_at_most_three_solves_a_step(change):
    new = controlled("library:Net3", {"river": (["335"], change | {"count": 2})})
    report = new.setpoints.loc["river"]
    assert report["hours_running"] > 24
    assert report["mean_solves"] <= 3
    assert report["max_solves"] < 20
    assert replay(new.to_inp()).kwh() == pytest.approx(new["energy_kwh"], rel=0.01)
