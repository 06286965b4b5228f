"""Losses and operating points, against closed forms, `fluids` and EPANET 2.2."""

import math
import re

import numpy as np
import pytest
from fluids.friction import Clamond
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit import hydraulics
from tests.piping.helpers import assert_epanet_agrees, codes, main, pump, shaft_kw, study

G = 9.80665
PIPE = {"length": "100 m", "diameter": "100 mm"}
VELOCITY_HEAD = (36 / 3600 / (math.pi * 0.1**2 / 4)) ** 2 / (2 * G)  # of 36 m³/h in it


def design(*args, **tables):
    return retrofit.design(study(*args, **tables))


@given(st.floats(3.61, 8), st.floats(0, 0.05))
def test_colebrook(power, relative):
    ours = hydraulics.friction_factor(10**power, relative)
    assert ours == pytest.approx(Clamond(10**power, relative), rel=1e-8)


def test_laminar_flow_is_poiseuilles():
    system = {"static_head": "0 m", "viscosity": "100 cSt", "pipes": {**PIPE, "roughness": "1 mm"}}
    expected = 128 * 1e-4 * 100 * 0.01 / (math.pi * G * 0.1**4)
    assert hydraulics.system_head_m(36, system) == pytest.approx(expected)


def test_loss_rises_with_no_jump_from_laminar_to_turbulent():
    losses = hydraulics.head_loss_m(np.geomspace(0.1, 10, 2000), {**PIPE, "roughness": "1 mm"})
    assert 1 < (losses[1:] / losses[:-1]).min() < (losses[1:] / losses[:-1]).max() < 1.01


@pytest.mark.parametrize(
    ("keys", "velocity_heads"),
    [
        ({}, 0),
        ({"k": 2.5}, 2.5),
        ({"equivalent_length": "10 m", "equivalent_diameters": 50}, 0.2 * 15),
        ({"fittings": ["90° Elbow", "elbow_90", "Gate valve"]}, 0.02 * (45 + 45 + 8)),
        ({"fittings": {"bend 90": 3, "outlet": 1}, "fittings_as": "K"}, 3 * 0.4 + 1),
        ({"fittings": {"check valve": 2}, "fittings_as": "length"}, 0.2 * 2 * 10.4),
        ({"fittings": ["strainer", "elbow 45"]}, 0.75 + 0.02 * 20),
    ],
)
def test_fittings(keys, velocity_heads):
    loss = hydraulics.head_loss_m(36, {**PIPE, "friction_factor": 0.02, **keys})
    assert loss == pytest.approx((20 + velocity_heads) * VELOCITY_HEAD)


def test_materials():
    by_c = hydraulics.head_loss_m(36, {**PIPE, "hazen_williams": 125})
    assert hydraulics.head_loss_m(36, {**PIPE, "material": "Galvanized Steel"}) == by_c
    steel = {**PIPE, "material": "steel", "formula": "Fair-Whipple-Hsiao"}
    assert hydraulics.head_loss_m(36, steel) == pytest.approx(100 * 20.2e5 * 10**1.88 / 100**4.88)


def test_tank_pressures_and_us_units():
    system = {
        "static_head": "100 ft",
        "delivery_pressure": "2 bar",
        "suction_pressure": "5 m",
        "curve": {"k": 1e-4, "exponent": 1.85, "flow_unit": "gpm", "head_unit": "ft"},
    }
    expected = 0.3048 * (100 + 1e-4 * 1000**1.85) + 200 / G - 5
    assert hydraulics.system_head_m(227.1247, system) == pytest.approx(expected)


@given(
    st.integers(1, 4), st.booleans(), st.floats(0, 40), st.floats(1e-4, 0.01), st.floats(0.85, 1.1)
)
def test_like_pumps(count, series, static, k, speed):
    system = main(static, k, arrangement="series" if series else "parallel")
    found = design(system, {"count": count, "speed": speed})
    top, bend = (60 * count, 0.002 * count) if series else (60, 0.002 / count**2)
    flow = math.sqrt((top * speed**2 - static) / (bend + k))
    assert (found["flow_m3h"], found["head_m"]) == pytest.approx(
        (flow, static + k * flow**2), rel=1e-4
    )


def test_unlike_pumps_in_parallel_with_their_own_branches():
    branch = {"length": "0 m", "diameter": "100 mm", "friction_factor": 0.02}
    system = {"static_head": "35 m", "branches": [{"pipes": {**branch, "k": k}} for k in (10, 30)]}
    found = design(system, {"pump": ["p", "q"]}, pumps={"q": pump(50, 0.004)})
    per_k = VELOCITY_HEAD / 36**2
    flows = [math.sqrt(25 / (0.002 + 10 * per_k)), math.sqrt(15 / (0.004 + 30 * per_k))]
    assert found.pumps["flow_m3h"].tolist() == pytest.approx(flows, rel=1e-4)


def test_unlike_pumps_in_series_and_the_seconds_suction():
    system = main(70, arrangement="series", suction_lift="2 m")
    found = design(system, {"pump": ["p", "q"]}, pumps={"q": pump(50, 0.001)})
    assert found.pumps["head_m"].tolist() == pytest.approx([40, 40], rel=1e-4)
    assert found.pumps["npsh_available_m"].tolist() == pytest.approx([8.11, 48.11], abs=0.01)


def test_a_weak_pump_in_parallel_churns():
    found = design(main(), {"pump": ["p", "q"]}, pumps={"q": pump(35)})
    assert found.pumps["flow_m3h"].tolist() == pytest.approx([100, 0], abs=0.01)
    assert "pump_churns" in codes(found)


def test_no_crossing_is_explained():
    found = design(main(65))
    assert (found["flow_m3h"], found["head_m"], found["status"]) == (None, None, "infeasible")
    assert "60.00 m, and the system needs 65.00 m" in found.findings[0].message


DROOPING = {"p": pump(50, 0.004, rise=0.3)}  # it peaks at 37.5 m³/h and 55.625 m


def test_two_crossings_on_a_drooping_curve():
    found = design(main(52, 0.001), pumps=DROOPING)
    low, high = sorted(np.roots([-0.005, 0.3, -2]))
    assert found["flow_m3h"] == pytest.approx(high, rel=1e-3)
    (said,) = (x.message for x in found.findings if x.code == "several_operating_points")
    assert float(re.search(r"([\d.]+) m³/h \(unstable", said)[1]) == pytest.approx(low, rel=0.01)
    assert "never open the check valve" in said


def test_a_crossing_left_of_the_peak_follows_the_droop():
    found = design(main(45, 0.02), pumps=DROOPING)
    assert found["flow_m3h"] == pytest.approx(max(np.roots([-0.024, 0.3, 5])), rel=1e-3)
    assert "left_of_peak" in codes(found)
    assert_epanet_agrees(found.to_inp(), found["pumps"])


def test_a_peak_above_the_static_head_may_still_not_cross():
    found = design(main(55, 0.01), pumps=DROOPING)
    assert found["flow_m3h"] is None
    assert "peaks at 55.6" in found.findings[0].message


def test_a_pump_that_is_overrun_is_infeasible():
    found = design(main(-40, 1e-4))
    assert (found["status"], found["pump_efficiency"]) == ("infeasible", None)
    assert "pump_past_curve" in codes(found)


def test_npsh():
    suction = {**PIPE, "friction_factor": 0.02, "length": "10 m"}
    system = main(suction=suction, suction_lift="5 m", suction_pressure="-1 m")
    pumps = {"p": pump(npsh=[[0, 3], [200, 5]])}
    found = design(system, {"throttle": {"flow": "72 m3/h"}}, pumps=pumps)
    available = 10.11 - 5 - 1 - 2 * 4 * VELOCITY_HEAD
    expected = (available, available - 3.72, 5 + available - 3.72)
    keys = ("npsh_available_m", "npsh_margin_m", "max_suction_lift_m")
    assert [found[key] for key in keys] == pytest.approx(expected, abs=0.01)
    assert "cavitates" in found.verdict


def test_the_three_ways():
    found = design(
        main(hours="10 h"),
        {"motor": "m"},
        pumps={"p": pump(speed="1750 rpm", impeller="300 mm")},
        motors={"m": {"efficiency": "90 %"}},
        design={"flow": "80 m3/h", "drive_efficiency": "96 %"},
        tariff={"energy": 0.1, "demand": 10},
    )
    ways, ratio = found.ways, math.sqrt((36.4 + 0.002 * 80**2) / 60)
    assert ways.loc["speed", "rpm"] == pytest.approx(1750 * ratio, rel=1e-5)
    assert ways.loc["trim", "impeller_mm"] == pytest.approx(300 * ratio, rel=1e-4)
    assert ways.loc["trim", "homologous_flow_m3h"] == pytest.approx(80 / ratio, rel=1e-4)
    assert ways.loc["throttle", "throttled_m"] == pytest.approx(47.2 - 36.4, rel=1e-4)
    kw = np.array([shaft_kw(80, ratio) / 0.96, shaft_kw(80, ratio), shaft_kw(80)]) / 0.9
    assert ways["input_kw"].tolist() == pytest.approx(kw, rel=2e-4)
    assert ways["annual_cost"].tolist() == pytest.approx(kw * (365 + 120), rel=2e-4)
    assert "by trim" in found.verdict


def test_a_trim_counts_an_earlier_one_and_keeps_to_its_rule():
    pumps = {"p": pump(impeller="300 mm"), "cut": {"like": "p", "trim": "270 mm"}}
    found = design(main(10), {"pump": "cut"}, pumps=pumps, design={"flow": "105 m3/h"})
    ratio = math.sqrt((10 + 0.003 * 105**2) / 60)
    assert found.ways.loc["trim", "impeller_mm"] == pytest.approx(300 * ratio, rel=1e-4)
    deeper = design(main(10), {"pump": "cut"}, pumps=pumps, design={"flow": "90 m3/h"})
    assert "cut to 75.6%" in deeper.ways.loc["trim", "why_not"]


def test_a_point_above_the_curve_needs_more_speed():
    found = design(main(hours="8 h"), design={"flow": "110 m3/h"})
    assert found.ways["status"].tolist() == ["ok", "impossible", "impossible"]
    assert found.ways.loc["speed", "speed"] == pytest.approx(math.sqrt(66.3 / 60), rel=1e-5)
    assert "speed_beyond_drive" in codes(found["design_point"]["ways"][0])
    assert "below_design_flow" in codes(found)


LAWS = st.sampled_from(
    [
        {"hazen_williams": 110},
        {"roughness": "0.002 mm"},
        {"roughness": "1.5 mm"},
        {"friction_factor": 0.025},
        {"material": "PVC", "formula": "fair-whipple-hsiao"},
    ]
)
PIPES = st.builds(
    lambda law, m, mm, k: {
        "length": f"{m} m",
        "diameter": f"{mm} mm",
        "k": k,
        "fittings": "bend 90",
        **law,
    },
    LAWS,
    st.integers(1, 400),
    st.integers(90, 300),
    st.integers(0, 5),
)
LINES = st.fixed_dictionaries({x: st.lists(PIPES, max_size=2) for x in ("suction", "pipes")})
SYSTEMS = st.builds(
    lambda lines, static, more: {**lines, "static_head": f"{static} m", **more},
    LINES,
    st.integers(5, 40),
    st.fixed_dictionaries(
        {},
        optional={
            "branches": LINES,
            "nozzle": st.just("50 mm"),
            "viscosity": st.sampled_from(["20 cSt", "80 cSt"]),
            "suction_pressure": st.just("3 m"),
            "arrangement": st.just("series"),
        },
    ),
)


@given(SYSTEMS, st.sampled_from([["p"], ["p", "p"], ["p", "q"]]), st.sampled_from([1.0, 0.9]))
def test_epanet_agrees_on_any_system(system, pumps, speed):
    found = design(system, {"pump": pumps, "speed": speed}, pumps={"q": pump(55, 0.0015)})
    assert_epanet_agrees(found.to_inp(), found["pumps"])


def test_no_trim_reaches_an_unstable_point():
    found = design(main(50, 1e-4), pumps=DROOPING, design={"flow": "20 m3/h"})
    assert found.ways["status"].tolist()[:2] == ["impossible", "impossible"]


def test_the_homologous_point_is_the_stations():
    found = design(main(), {"count": 2}, design={"flow": "90 m3/h"})
    ratio, way = math.sqrt((38.1 + 0.0005 * 90**2) / 60), found.ways.loc["speed"]
    point = (way["homologous_flow_m3h"], way["homologous_head_m"])
    assert point == pytest.approx((90 / ratio, 38.1 / ratio**2), rel=1e-4)
    assert "fewer_pumps_do" in codes(found)


def test_a_pump_that_brakes_the_other_gives_no_water_power():
    found = design(
        main(5, 1e-4, arrangement="series"), {"pump": ["p", "q"]}, pumps={"q": pump(20, 0.004)}
    )
    assert found["water_kw"] == pytest.approx(
        9.8023 * found["flow_m3h"] * found["head_m"] / 3600, rel=1e-4
    )
    assert (found["status"], found["pump_efficiency"]) == ("infeasible", None)
