"""Each control mode works with the sources, and beside the modes, that the study reference says."""

import re
from itertools import combinations

import pytest

import retrofit
from retrofit.study.scenarios.modes import control_modes
from tests.made_up import FLOWS, PUMP, ROOT, hold, log_text, one_period, tower
from tests.piping.helpers import main

LEVELS = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 2.5\nLINK P1 CLOSED IF NODE T ABOVE 3.5\n"
CHANGES = {
    "control": hold(36, "head"),
    "speed": {"speed": "95 %"},
    "throttle": {"throttle": {"flow": "15 L/s"}},
    "stop_hours": {"stop_hours": "18:00-21:00"},
    "triggers": {"triggers": {"tank": "T", "start": "2 m", "stop": "5 m"}},
    "schedule": {"schedule": {"P1": "2:00-20:00"}},
    "always_on": {"always_on": True},
}
_PAGE = (ROOT / "docs/study/scenarios.md").read_text("utf-8")
# By key: the sources that it works with, and the keys that it cannot go with.
REFERENCE = {
    key: (sources, excluded)
    for key, sources, excluded in re.findall(
        r"^\| `(\w+)` \| (A network.*?) \|(.*)\|$", _PAGE, re.M
    )
}


@pytest.fixture
def run(save):
    def run(source, change):
        station = {"pump": "p"}
        if source == "network":
            duty, station = {"network": one_period(save(tower(extra=LEVELS)))}, {"links": ["P1"]}
        elif source == "log":
            duty = {"log": save(log_text(FLOWS, 360), ".csv")}
        else:
            duty = {"system": main(static=30)}
        study = retrofit.Study(**duty, pumps={"p": PUMP}, stations={"main": station})
        return study.with_scenario("new", stations={"main": change}).run()

    return run


def test_the_reference_lists_the_modes():
    assert set(CHANGES) <= set(REFERENCE) <= set(control_modes())


@pytest.mark.parametrize("source", ["network", "log", "pipeline"])
@pytest.mark.parametrize("key", CHANGES)
def test_a_mode_changes_the_energy_or_is_refused(run, key, source):
    if source in REFERENCE[key][0]:
        results = run(source, CHANGES[key])
        assert results["new"]["energy_kwh"] != pytest.approx(results.baseline["energy_kwh"])
    else:
        with pytest.raises(retrofit.InputError, match=rf"main\.{key}: This needs a \[network\]"):
            run(source, CHANGES[key])


@pytest.mark.parametrize(("first", "second"), list(combinations(CHANGES, 2)))
def test_two_modes_combine_or_are_refused(run, first, second):
    change = CHANGES[first] | CHANGES[second]
    if f"`{second}`" in REFERENCE[first][1]:
        with pytest.raises(retrofit.InputError, match="This cannot go with"):
            run("network", change)
    else:
        assert run("network", change)["new"]["energy_kwh"] > 0
