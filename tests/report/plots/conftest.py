"""The studies that the tests of this folder share."""

import pytest

import retrofit
from tests.made_up import ECONOMICS, PUMP, booster, hold
from tests.report.plots.helpers import PEAK


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The booster from 7:00, with PUMP today, and drives that hold 40 m and too little."""
    folder = tmp_path_factory.mktemp("plots")
    (folder / "model.inp").write_text(booster(extra="[TIMES]\nSTART CLOCKTIME 7 AM"))
    (folder / "town.csv").write_text("t (h),Town (m)\n1,30\n7,31\n13,32\n")
    return retrofit.Study(
        folder / "model.inp",
        pumps={"p": PUMP},
        stations={"main": {"links": ["P1"], "pump": "p"}},
        tariff={"currency": "USD", "energy": 0.1, "demand": 10, "periods": [PEAK]},
        economics=ECONOMICS,
        uncertainty={"investment": ["-20 %", "+50 %"]},
        limits={"min_pressure": "15 m"},
        loggers={"file": folder / "town.csv"},
        scenarios=[
            {"name": "drive", "investment": 5000, "stations": {"main": hold(40)}},
            {"name": "low", "investment": 5000, "stations": {"main": hold(25)}},
        ],
    )


@pytest.fixture(scope="session")
def results(study):
    return study.run()
