"""The studies that the tests of this folder share."""

import pytest

import retrofit
from tests.made_up import ECONOMICS, PUMP, booster, steady_model


@pytest.fixture
def study(save):
    return retrofit.Study(
        save(steady_model(81)),
        tariff={"energy": 0.1},
        economics=ECONOMICS,
        motors={
            "old": {"efficiency": "81 %"},
            "new": {"efficiency": "90 %"},
            "best": {"efficiency": "100 %"},
        },
        stations={"main": {"links": ["P1"], "motor": "old"}},
    )


@pytest.fixture
def town(save):
    """The booster's flows are its demands, so each year's power has a closed form."""
    small = PUMP | {"head": [[q, h - 6] for q, h in PUMP["head"]]}
    return retrofit.Study(
        save(booster()),
        tariff={"energy": 0.1},
        economics=ECONOMICS | {"demand_growth": "3 %"},
        pumps={"old": PUMP, "small": small},
        stations={"main": {"links": ["P1"], "pump": "old"}},
    ).with_scenario("small", investment=1000, stations={"main": {"pump": "small"}})
