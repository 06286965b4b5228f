import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.epanet_22 import replay
from tests.made_up import (
    FLOWS,
    WEIGHT,
    booster,
    codes,
    compare,
    efficiency,
    friction,
    head,
    hold,
    one_period,
    parallel,
    pumps_running,
    tower,
)

BOTH = ["P1", "P2"]
LEAD_LAG = """[STATUS]
P1 CLOSED
[CONTROLS]
LINK P2 OPEN IF NODE T BELOW 2.5
LINK P2 CLOSED IF NODE T ABOVE 4
LINK P1 OPEN IF NODE T BELOW 1
LINK P1 CLOSED IF NODE T ABOVE 2
"""
RULES = """[RULES]
RULE low
IF TANK T LEVEL < 2.5
THEN PUMP P2 STATUS IS OPEN
AND PUMP P1 STATUS IS OPEN
RULE high
IF TANK T LEVEL > 4
THEN PUMP P2 STATUS IS CLOSED
AND PUMP P1 STATUS IS CLOSED
PRIORITY 2
"""


def check_export(result):
    epanet = replay(result.to_inp())
    assert epanet.kwh() == pytest.approx(result["energy_kwh"], rel=2e-3)
    return epanet


@given(st.integers(1, 3), st.integers(1, 4))
def test_any_count_shares_the_flow(save, before, after):
    links = [f"P{i + 1}" for i in range(before)]
    pump = {"units": {"flow": "L/s", "head": "m"}, "head": [[25, 45]], "efficiency": "70 %"}
    change = {"pump": "new", "count": after}
    _, new = compare(save(booster(parallel(before))), change, links, pumps={"new": pump})
    expected = 6 * np.sum(WEIGHT * FLOWS / 1000 * head(FLOWS / after) / 0.7)
    assert new["energy_kwh"] == pytest.approx(expected, rel=2e-4)
    assert len(check_export(new).kw) == after


def test_a_constant_power_pump_is_replaced(save):
    old, new = compare(save(booster("P1 Sump Out POWER 10")), {"pump": "new"})
    assert old["energy_kwh"] == pytest.approx(320, rel=1e-4)
    expected = 6 * np.sum(WEIGHT * FLOWS / 1000 * head(FLOWS) / efficiency(FLOWS))
    assert check_export(new).kwh() == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("count", "on"), [(None, {"P2"}), (1, {"P2"}), (2, {"P1", "P2"})])
def test_standby_pumps_run_only_when_counted(save, count, on):
    text = booster(parallel(3), "[STATUS]\nP1 CLOSED\nP3 CLOSED")
    _, new = compare(save(text), {"pump": "new", "count": count}, ["P1", "P2", "P3"])
    assert {pump for pump, flow in check_export(new).flow.items() if any(flow)} == on


def test_one_unit_keeps_the_lead_pumps_controls_wherever_it_is_listed(save):
    _, new = compare(save(tower(parallel(2), LEAD_LAG)), {"count": 1}, BOTH)
    alone = tower("P2 Sump Out HEAD old", "[CONTROLS]\n" + "\n".join(LEAD_LAG.split("\n")[3:5]))
    assert new["energy_kwh"] == pytest.approx(replay(alone).kwh(), rel=1e-4)
    assert "\nLINK P2 OPEN IF NODE T BELOW 2.5\n" in new.to_inp()
    assert list(check_export(new).kw) == ["P2"]


@pytest.mark.parametrize("count", [1, 3, 5])
def test_rules_switch_every_unit(save, count):
    _, new = compare(
        one_period(save(tower(parallel(2), RULES))), {"pump": "new", "count": count}, BOTH
    )
    assert set(pumps_running(new)) == {0, count}
    assert "AT TIME" not in new.to_inp()
    assert new.to_wntr().num_pumps == len(check_export(new).kw) == count


TURNS = {
    "timers": (
        parallel(2),
        "[STATUS]\nP2 CLOSED\n[CONTROLS]\nLINK P1 CLOSED AT TIME 12\nLINK P2 OPEN AT TIME 12",
    ),
    "patterns": (
        "P1 Sump Out HEAD old PATTERN a\nP2 Sump Out HEAD old PATTERN b",
        "[PATTERNS]\na 1 0 1 0\nb 0 1 0 1",
    ),
    "rules": (
        parallel(2),
        "[STATUS]\nP2 CLOSED\n[RULES]\nRULE swap\nIF SYSTEM TIME >= 12\n"
        "THEN PUMP P1 STATUS IS CLOSED\nAND PUMP P2 STATUS IS OPEN\n"
        "ELSE PUMP P1 STATUS IS OPEN\nAND PUMP P2 STATUS IS CLOSED",
    ),
}


@pytest.mark.parametrize("drive", [{}, hold(40)])
@pytest.mark.parametrize("turns", TURNS)
def test_one_unit_covers_for_pumps_that_took_turns(save, turns, drive):
    change = {"pump": "new", "count": 1, **drive}
    _, new = compare(save(booster(*TURNS[turns])), change, BOTH)
    _, alone = compare(save(booster()), change)
    assert new["energy_kwh"] == pytest.approx(alone["energy_kwh"], rel=1e-4)
    assert len(check_export(new).kw) == 1


def test_a_rule_that_watches_a_removed_pump_still_works(save):
    extra = "[STATUS]\nP2 CLOSED\n[CONTROLS]\nLINK P2 OPEN AT TIME 12\n[RULES]\nRULE r\n"
    extra += "IF PUMP P2 STATUS IS OPEN\nTHEN PIPE Twin STATUS IS OPEN"
    text = booster(parallel(2), extra).replace(
        "[PUMPS]", "Twin Out Town 500 200 120 0 CLOSED\n[PUMPS]"
    )
    _, new = compare(save(text), {"count": 1}, BOTH)
    epanet = replay(new.to_inp(), ["Town"])
    # From noon the second main halves the flow in each.
    assert epanet.pressure["Town"][-1] == pytest.approx(head(20) - 15 - friction(10), abs=0.005)
    assert new.pressures["min_pressure_m"][23] == pytest.approx(epanet.pressure["Town"][-1], 1e-4)


def test_an_added_unit_has_its_leaders_price(save):
    text = booster(extra="[ENERGY]\nGLOBAL PRICE 9\nPUMP P1 PRICE 0.5")
    _, new = compare(save(text), {"count": 2}, tariff=None)
    assert new["energy_cost"] == pytest.approx(0.5 * new["energy_kwh"])


def test_a_removed_pump_leaves_no_reference_that_epanet_would_refuse(save):
    extra = "[ENERGY]\nPUMP P2 PRICE 1\n[VERTICES]\nP2 1 1\n[TAGS]\nLINK P2 x\n"
    extra += "[REPORT]\nLINKS P1 P2\n[STATUS]\nP2 OPEN"
    _, new = compare(save(booster(parallel(2), extra)), {"count": 1}, BOTH)
    assert new.to_wntr().pump_name_list == list(check_export(new).kw) == ["P1"]


def test_a_pump_that_is_a_wells_only_link_stays_closed(save):
    text = booster("P1 Sump Out HEAD old\nP2 Well Out HEAD old").replace(
        "Sump 10", "Sump 10\nWell 9"
    )
    _, new = compare(save(text), {"count": 1}, BOTH)
    assert not any(check_export(new).flow["P2"])


def test_the_models_speed_is_kept_and_that_is_said(save):
    _, new = compare(save(booster("P1 Sump Out HEAD old SPEED 0.9")), {"pump": "new"})
    assert new.pumps["head_m"][0] == pytest.approx(head(10, 0.9), abs=0.005)
    assert "model_speed_kept" in codes(new, "warning")


def on_branches(extra):
    text = booster("P1 Sump A HEAD old\nP2 Sump B HEAD old", extra)
    text = text.replace("Out 10 0", "Out 10 0\nA 10 0\nB 10 0")
    return text.replace("[PUMPS]", "a A Out 1 500 120\nb B Out 1 500 120\n[PUMPS]")


@pytest.mark.parametrize(
    "standby",
    ["[STATUS]\nP2 CLOSED\nb CLOSED", "[STATUS]\nP2 CLOSED\n[CONTROLS]\nLINK P2 0 AT TIME 0"],
)
def test_a_standby_that_is_counted_really_delivers(save, standby):
    _, new = compare(save(on_branches(standby)), {"count": 2}, BOTH)
    assert check_export(new).flow["P2"] == pytest.approx(np.repeat(FLOWS / 2, 6), rel=1e-3)


def test_a_unit_that_covers_for_another_is_not_shut_in_by_its_own_branch(save):
    turns = (
        TURNS["timers"][1]
        + "\nLINK a CLOSED AT TIME 12\nLINK b OPEN AT TIME 12\n[STATUS]\nb CLOSED"
    )
    _, new = compare(save(on_branches(turns)), {"count": 1}, BOTH)
    assert check_export(new).flow["P1"] == pytest.approx(np.repeat(FLOWS, 6), rel=1e-3)


def test_a_pressure_switch_that_epanet_22_misses_is_exported_as_timed(save):
    extra = "[STATUS]\nP2 CLOSED\n[CONTROLS]\nLINK P2 OPEN IF NODE Out BELOW 48"
    _, new = compare(save(booster(parallel(2), extra)), {"pump": "new"}, BOTH)
    assert np.count_nonzero(check_export(new).flow["P2"]) == 12
