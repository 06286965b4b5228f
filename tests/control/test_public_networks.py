"""Setpoints on public networks, with each export run in EPANET 2.2."""

import os
from pathlib import Path

import numpy as np
import pytest

import retrofit
from tests.epanet_22 import replay
from tests.made_up import hold, one_period

EXTRA = Path(os.environ.get("RETROFIT_TEST_NETWORKS", "none"))
DRIVE = {"efficiency": "97 %", "max_speed": "110 %"}


def extra_network(name):
    missing = pytest.mark.skipif(not (EXTRA / name).exists(), reason="set RETROFIT_TEST_NETWORKS")
    return pytest.param(EXTRA / name, marks=missing, id=name)


def run_with_controls(model, stations):
    """`stations` gives each one's links and its change."""
    study = retrofit.Study(
        one_period(model), stations={k: {"links": x[0]} for k, x in stations.items()}
    )
    return study.with_scenario("new", stations={k: x[1] for k, x in stations.items()}).run()["new"]


def setpoint_errors(result, epanet, station, node):
    """In EPANET 2.2, at the steps where Retrofit reports the setpoint as held."""
    ours = result.pressures
    steps = np.searchsorted(np.round(ours.index * 3600), epanet.start, side="right") - 1
    held, setpoint = (ours[f"{x}_{station}_m"].to_numpy()[steps] for x in ("held", "setpoint"))
    claimed = np.abs(held - setpoint) <= 0.01
    assert np.dot(claimed, epanet.length) > 0.2 * epanet.duration
    return np.abs(epanet.pressure[node] - setpoint)[claimed]


@pytest.mark.parametrize("model", [extra_network("yayla.inp")])
@pytest.mark.parametrize(("setpoint", "most"), [(40, 1), (79.5, 2)])
def test_three_unlike_pumps_hold_yaylas_highest_customer(model, setpoint, most):
    change = hold(setpoint, node="J-150")
    new = run_with_controls(model, {"main": (["SMS", "SUMAS-1", "SUMAS-2"], change)})
    epanet = replay(new.to_inp(), ["J-150"])
    assert new.pumps.groupby("time_h")["running"].sum().max() == most
    assert setpoint_errors(new, epanet, "main", "J-150").max() < 0.05
    assert epanet.kwh() == pytest.approx(new["energy_kwh"], rel=0.01)
    assert new.setpoints["mean_solves"]["main"] <= 3


def worst_error_of_two_stations(model, stations):
    """Each station, given as its node and its pumps, holds what that node usually has today."""
    network = {"file": model, "duration": "72 h"}
    today = replay(retrofit.Study(one_period(network)).run().baseline.to_inp(), stations)
    changes = {}
    for node, links in stations.items():
        usual = np.median(np.array(today.pressure[node])[np.array(today.flow[links[0]]) > 0])
        changes[node] = (links, hold(float(usual), drive=DRIVE, node=node))
    new = run_with_controls(network, changes)
    epanet = replay(new.to_inp(), stations)
    assert epanet.kwh() == pytest.approx(new["energy_kwh"], rel=0.01)
    return max(setpoint_errors(new, epanet, node, node).max() for node in stations)


@pytest.mark.slow
@pytest.mark.parametrize("model", [extra_network("c_town.inp")])
def test_two_stations_of_c_town_where_one_feeds_the_other(model):
    assert (
        worst_error_of_two_stations(model, {"J269": ["PU1", "PU2", "PU3"], "J291": ["PU7", "PU6"]})
        < 0.05
    )


def test_both_stations_of_net3():
    assert worst_error_of_two_stations("library:Net3", {"61": ["335"], "10": ["10"]}) < 0.05


@pytest.mark.parametrize(
    "change",
    [
        hold(55 * 0.3048, "head"),
        hold("125 psi"),
        hold("9000 gpm", "flow"),
        hold([["0 gpm", "120 psi"], ["15000 gpm", "126 psi"]]),
    ],
)
def test_one_station_of_net3_takes_at_most_three_solves_a_step(change):
    new = run_with_controls("library:Net3", {"river": (["335"], change | {"count": 2})})
    report = new.setpoints.loc["river"]
    assert report["hours_running"] > 24
    assert report["hours_short"] == report["hours_over"] == 0
    assert report["mean_solves"] <= 3
    assert report["max_solves"] < 20
    assert replay(new.to_inp()).kwh() == pytest.approx(new["energy_kwh"], rel=0.01)
