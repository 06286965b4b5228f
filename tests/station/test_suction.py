import numpy as np
import pytest

from tests.made_up import (
    FLOWS,
    PUMP,
    booster,
    codes,
    compare,
    friction,
    from_log,
    log_text,
    message,
)

PUMPS = {"new": PUMP | {"npsh": [[10, 2], [20, 3], [30, 5]]}}
REQUIRED = np.polyval([0.005, -0.05, 2], FLOWS)


def by_period(result, key):
    return result.pumps[key].to_numpy()[::6]


@pytest.mark.parametrize(
    ("site", "pascals", "vapour", "density"),
    [  # the 1976 standard atmosphere, and steam tables
        ({"altitude": "0 m", "temperature": "20 °C"}, 101_325, 2339, 998.2),
        ({"altitude": "2000 m", "temperature": "140 °F"}, 79_501, 19_946, 983.2),
    ],
)
def test_npsh_available(save, site, pascals, vapour, density):
    suction = {"head": "-2 m", "loss": "1 m", "loss_flow": "20 L/s"}
    _, new = compare(save(booster()), {"pump": "new", "suction": suction}, pumps=PUMPS, site=site)
    available = (pascals - vapour) / density / 9.80665 - 2 - (FLOWS / 20) ** 2
    assert by_period(new, "npsh_available_m") == pytest.approx(available, abs=0.005)
    assert by_period(new, "npsh_margin_m") == pytest.approx(available - REQUIRED, abs=0.005)
    assert by_period(new, "max_suction_lift_m") == pytest.approx(
        available + 2 - REQUIRED, abs=0.005
    )


def test_a_model_gives_the_suction_head_and_the_altitude(save):
    intake = "[PIPES]\nFoot Sump In 50 125 120"
    model = save(booster("P1 In Out HEAD old", intake).replace("Out 10 0", "Out 10 0\nIn 14 0"))
    _, new = compare(model, {"pump": "new"}, pumps=PUMPS)
    available = 10.095 - 4 - friction(FLOWS, 50, 0.125)
    assert by_period(new, "npsh_available_m") == pytest.approx(available, abs=0.01)
    assert "node In and an altitude of 14 m" in message(new, "npsh_margin")
    _, lower = compare(model, {"pump": "new", "suction": {"elevation": "9 m"}}, pumps=PUMPS)
    assert by_period(lower, "npsh_available_m") == pytest.approx(available + 5, abs=0.02)


@pytest.mark.parametrize(
    ("lift", "limits", "status", "found"),
    [
        (5, {}, "ok", set()),
        (6, {}, "ok", {"warning"}),
        (7, {}, "ok", {"error"}),
        (6, {"min_npsh_margin": "0.3 m"}, "ok", set()),
        (5, {"min_npsh_margin": "2 m"}, "infeasible", {"error"}),
    ],
)
def test_the_margin_is_judged(save, lift, limits, status, found):
    assert 10.1 - REQUIRED.max() == pytest.approx(6.42)
    change = {"pump": "new", "suction": {"head": f"{-lift} m"}}
    _, new = compare(save(booster()), change, pumps=PUMPS, limits=limits)
    assert new.status == status
    assert {x.severity for x in new.findings if x.code == "npsh_margin"} == found


def test_a_pump_on_a_reservoir_is_not_guessed_at(save):
    _, new = compare(save(booster()), {"pump": "new"}, pumps=PUMPS)
    assert new.pumps["npsh_available_m"].isna().all()
    assert "at most 6.4 m" in message(new, "npsh_unchecked")


def test_a_logged_suction_pressure_is_used(save):
    log = save(log_text([20, 20], **{"suction (bar)": [0.196133, -0.196133]}), ".csv")
    table = from_log(log, {"pump": "new"}, pumps=PUMPS).baseline.pumps
    assert table["npsh_available_m"].tolist() == pytest.approx([12.11, 8.11], abs=0.005)


@pytest.mark.parametrize(
    ("region", "hours"), [(None, 12), (["50 %", "90 %"], None), (["30 %", "110 %"], 0)]
)
def test_hours_outside_the_preferred_region(save, region, hours):
    pumps = {"new": PUMP | {"preferred_region": region}}
    if hours is None:
        with pytest.raises(ValueError, match="each side"):
            compare(save(booster()), {"pump": "new"}, pumps=pumps)
        return
    _, new = compare(save(booster()), {"pump": "new"}, pumps=pumps)
    assert by_period(new, "share_of_best_flow") == pytest.approx(FLOWS / 25, abs=0.003)
    assert new.pump_totals["hours_outside_preferred"]["P1"] == hours
    assert ("outside_preferred_region" in codes(new)) == bool(hours)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"suction": {"head": "-7 m"}}, "a pump cavitates"),
        ({"motor": "small"}, "a motor is overloaded"),
    ],
)
def test_equipment_that_cannot_work_is_not_recommended(save, change, why):
    motors = {"small": {"power": "10 kW", "efficiency": "100 %"}}
    results = compare(save(booster()), {"pump": "new", **change}, pumps=PUMPS, motors=motors)
    assert why in message(results["new"], "equipment_unfit")
    assert results.verdict.startswith("No feasible scenario")
