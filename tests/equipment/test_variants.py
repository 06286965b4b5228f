"""Trimmed, restaged and generic pumps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import retrofit
from retrofit import InputError
from tests.made_up import (
    ECONOMICS,
    PUMP,
    WEIGHT,
    booster,
    codes,
    compare,
    fixed_kw,
    from_log,
    head,
    log_text,
)

BASE = PUMP | {"speed": "1450 rpm", "impeller": "200 mm", "npsh": [[10, 2], [20, 3], [30, 5]]}


def at(save, flows, **pump):
    pumps = {"base": BASE, "old": pump}
    return from_log(save(log_text(flows), ".csv"), pumps=pumps).baseline


@pytest.mark.parametrize(
    ("keys", "flow", "lift", "npsh"),
    [
        ({"trim": "180 mm"}, 0.9, 0.81, None),
        ({"trim": "90 %"}, 0.9, 0.81, None),
        # Macintyre's table: a cut to 87 % acts as one to 85 %.
        ({"trim": "174 mm", "trim_rule": "stepanoff"}, 0.85, 0.85**2, None),
        ({"stages": 3, "catalogue_stages": 2}, 1, 1.5, 3),
        ({"frequency": "60 Hz"}, 1.2, 1.44, 3 * 1.44),
    ],
)
def test_each_point_moves_by_the_affinity_laws(save, keys, flow, lift, npsh):
    row = at(save, [20 * flow] * 2, like="base", **keys).pumps.iloc[0]
    assert row["head_m"] == pytest.approx(lift * head(20), rel=2e-4)
    assert row["shaft_kw"] == pytest.approx(flow * lift * fixed_kw(20), rel=2e-4)
    assert row["rpm"] == pytest.approx(1740 if "frequency" in keys else 1450)
    assert row["npsh_required_m"] == pytest.approx(npsh or np.polyval([0.005, -0.05, 2], 20 * flow))


def test_loureiros_trim(save):
    def spare(mm):
        pump = {"like": "library:Loureiro 290 mm", "trim": f"{mm} mm"}
        # His parabola, since ours is not trusted beyond its points.
        flows = np.array([0, 60, 120, 180])
        points = [[0, 41.88], [20, 42.36], [40, 42.3], [60, 41.7], [80, 40.57], [100, 38.9]]
        curve = np.c_[flows, np.polyval(np.polyfit(*np.array(points).T, 2), flows)]
        pump |= {"units": {"flow": "m3/h", "head": "m"}, "head": curve}
        return at(save, [140 / 3.6] * 2, **pump).pumps["head_m"][0] - 31

    assert brentq(spare, 270, 290, xtol=0.01) == pytest.approx(280.2, abs=0.1)


def test_a_deep_trim_is_doubted(save):
    assert "deep_trim" in codes(at(save, [15, 15], like="base", trim="85 %"))
    assert "deep_trim" not in codes(at(save, [15, 15], like="base", trim="90 %"))


@pytest.mark.parametrize(
    ("pump", "says"),
    [
        ({"like": "base", "trim": "79 %"}, "holds down to 80%"),
        ({"like": "base", "trim": "70 %", "trim_rule": "stepanoff"}, "holds down to 71%"),
        ({"like": "base", "trim": "210 mm"}, "only makes it smaller"),
        (PUMP | {"trim": "180 mm"}, "`impeller` diameter"),
        ({"like": "base", "stages": 3}, "catalogue_stages"),
        (PUMP | {"frequency": "50 Hz"}, "catalogue_frequency"),
        ({"like": "base", "speed": "2900 rpm"}, "are for 1450 rpm"),
        ({"like": "old"}, "circle"),
        ({"like": "bsae"}, 'Did you mean "base"'),
        ({"duty": {"flow": "20 L/s", "head": "50 m"}}, "Add `speed`"),
        ({"duty": {"flow": "20 L/s", "head": "50 m"}, "specific_speed": 1500}, "51.6"),
        ({"duty": {"flow": "1 L/s", "head": "200 m"}, "speed": "2900 rpm"}, "more `stages`"),
    ],
)
def test_what_the_rules_do_not_cover_is_refused(save, pump, says):
    with pytest.raises(InputError, match=says):
        at(save, [20, 20], **pump)


@given(st.floats(2, 500), st.floats(10, 200), st.floats(8, 100))
def test_a_generic_pump_is_best_at_its_duty_point(save, flow, lift, nq):
    duty = {"flow": f"{flow} L/s", "head": f"{lift} m", "efficiency": "78 %"}
    table = at(save, flow * np.linspace(0.1, 1.3, 13), duty=duty, specific_speed=nq).pumps
    assert table["pump_efficiency"].idxmax() == 9
    assert table["head_m"][9] == pytest.approx(lift, rel=1e-4)
    assert table["shaft_kw"][9] == pytest.approx(WEIGHT * flow * lift / 780, rel=1e-3)
    assert table["head_m"].is_monotonic_decreasing


def test_a_generic_pump_is_near_a_real_one(save):
    # INI 150-400 (Dutra, 2013): 84 % at 492 m³/h and 79.5 m; 85.3 m at 350 and 68.6 m at 645.
    flows = np.array([350, 492, 635]) / 3.6
    table = at(save, flows, duty={"flow": "492 m3/h", "head": "79.5 m"}, speed="1785 rpm").pumps
    assert table["head_m"].to_numpy() == pytest.approx([85.3, 79.5, 69.5], rel=0.04)
    assert 0.79 < table["pump_efficiency"][1] < 0.84


def test_an_estimate_is_marked_wherever_it_is_used(save):
    pumps = {"guess": {"duty": {"flow": "22 L/s", "head": "45 m"}, "speed": "2900 rpm"}}
    pumps["cut"] = {"like": "guess", "trim": "95 %"}
    results = compare(
        save(booster()), {"count": 1}, today={"pump": "cut"}, pumps=pumps, economics=ECONOMICS
    )
    for result in results:
        assert "estimated_pump" in codes(result, "warning")
        assert result.pump_totals["estimated"].all()
        assert "ESTIMATE" in result.to_inp()
    assert "an estimate" in results.verdict
    assert not retrofit.audit(save(booster())).baseline.pump_totals["estimated"].any()
