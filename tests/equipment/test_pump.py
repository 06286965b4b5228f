import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrofit import InputError
from retrofit.equipment.pump import fit_pump
from tests.made_up import WEIGHT, codes, efficiency, head

FLAT = ((0.0, 0.75), (1.0, 0.75))
HEAD = tuple((q / 1000, head(q)) for q in (0, 10, 20, 30, 40))
EFFICIENCY = tuple((q / 1000, efficiency(q)) for q in (0, 10, 20, 30, 40))
INI_150 = ((170, 88.2), (350, 85.3), (492, 79.5), (645, 68.6), (683, 64.5))
ITAP = ((0, 79.3), (41, 77.1), (89, 75.6), (166, 71.4), (244, 59.2), (322, 32.3))


def per_second(points):
    return tuple((q / 3600, h) for q, h in points)


@pytest.mark.parametrize("model", ["quadratic", "power-law", "spline"])
def test_the_power_at_one_flow_does_not_depend_on_the_others(model):
    pump = fit_pump("x", HEAD, efficiency=EFFICIENCY, model=model)
    flows = np.linspace(0, 0.06, 24)
    alone = [pump.shaft_kw(np.array([q]), np.array([0.9]))[0] for q in flows]
    together = pump.shaft_kw(flows.reshape(2, 3, 4), np.full((2, 3, 4), 0.9))
    assert together.ravel().tolist() == alone


def test_a_drooping_fit_is_levelled_only_left_of_its_peak():
    pump = fit_pump("x", per_second(INI_150), efficiency=FLAT, model="quadratic")
    flows = np.linspace(200, 683, 50)
    parabola = np.polyval(np.polyfit(*np.array(INI_150).T, 2), flows)
    assert pump.head(flows / 3600) == pytest.approx(parabola, abs=0.005)
    assert pump.head.points[0] == pytest.approx((0, parabola[0]), abs=0.1)
    assert "curve_levelled" in codes(pump)


def test_auto_finds_the_cubic_that_the_worn_pump_needs():
    pump = fit_pump("x", per_second(ITAP), efficiency=FLAT)
    assert pump.head.fit.model == "cubic"
    # Dutra (2013), appendix A, first row.
    assert pump.head(np.array(84.78 / 3600)) == pytest.approx(75.77, rel=0.002)


@given(st.floats(10, 300), st.floats(0.005, 2), st.floats(1.1, 4))
def test_the_power_law_is_recovered(shutoff, runout, exponent):
    def law(flow):
        return shutoff * (1 - (flow / runout) ** exponent)

    points = tuple((q, law(q)) for q in runout * np.array([0.1, 0.3, 0.5, 0.8]))
    pump = fit_pump("x", points, efficiency=((0.0, 0.7),), model="power-law")
    flows = np.linspace(0, 0.95 * runout, 9)
    assert pump.head(flows) == pytest.approx(law(flows), rel=1e-4)


@given(
    st.floats(0, 0.4),
    st.floats(-0.3, 0.5),
    st.lists(st.floats(-0.02, 0.02), min_size=4, max_size=8),
    st.sampled_from(["auto", "quadratic", "cubic", "power-law"]),
)
def test_any_catalogue_gives_a_curve_that_epanet_accepts(first, droop, noise, model):
    x = np.linspace(first, 1, len(noise))
    y = 50 * (1 + droop * x - (0.55 + droop) * x**2 + noise)
    pump = fit_pump("x", tuple(zip(x / 10, y, strict=True)), efficiency=FLAT, model=model)
    flows, heads = np.array(pump.head.points).T
    assert (flows[0], heads[-1]) == (0, 0)
    assert (np.diff(flows) > 0).all()
    assert (np.diff(heads) < 0).all()
    assert pump.head(x / 10) == pytest.approx(y, abs=6)
    assert (pump.rated_shaft_kw(np.linspace(1e-4, 2 * flows[-1], 50)) > 0).all()


def test_one_point_is_epanets_curve():
    pump = fit_pump("x", ((0.025, 45.0),), efficiency=((0.025, 0.7),))
    assert pump.head(np.array([0, 0.025, 0.05])) == pytest.approx([60, 45, 0])
    assert "single_point" in codes(pump)


@given(st.floats(0.4, 1.1), st.floats(8, 38))
def test_affinity_laws_with_and_without_the_correction(speed, rated_flow):
    flow, at = np.array(rated_flow * speed / 1000), np.array(speed)
    water = WEIGHT * flow * head(1000 * flow, speed)
    plain = fit_pump("x", HEAD, efficiency=EFFICIENCY, corrects_for_speed=False)
    assert plain.shaft_kw(flow, at) == pytest.approx(water / efficiency(rated_flow), rel=3e-4)
    corrected = 1 - (1 - efficiency(rated_flow)) * (1 / speed) ** 0.1
    pump = fit_pump("x", HEAD, efficiency=EFFICIENCY)
    assert pump.shaft_kw(flow, at) == pytest.approx(water / corrected, rel=3e-4)


def test_shut_off_power_is_the_limit_of_the_curves():
    # Q·H/η tends to 60 m × 25 L/s / 1.6 as flow and efficiency vanish together.
    pump = fit_pump("x", HEAD, efficiency=EFFICIENCY)
    assert pump.shaft_kw(np.array(0.0), np.array(1.0)) == pytest.approx(
        WEIGHT * 60 * 0.025 / 1.6, rel=0.01
    )


@pytest.mark.parametrize(("excess", "found"), [(1.02, False), (1.05, True)])
def test_power_rules_and_a_disagreement_is_found(excess, found):
    flows = (10, 15, 20, 25, 30)
    power = tuple((q / 1000, excess * WEIGHT * q / 1000 * head(q) / efficiency(q)) for q in flows)
    pump = fit_pump("x", HEAD, power=power, efficiency=EFFICIENCY)
    assert pump.rated_shaft_kw(np.array(0.02)) == pytest.approx(power[2][1], rel=0.005)
    assert ("power_efficiency_disagree" in codes(pump)) == found


def test_npsh_scales_with_the_square_of_speed():
    pump = fit_pump("x", HEAD, efficiency=EFFICIENCY, npsh=((0.01, 2), (0.02, 3), (0.03, 5)))
    assert pump.npsh_required(np.array(0.01), np.array(0.5)) == pytest.approx(3 / 4)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ({"head": ((0.01, 30), (0.02, 40)), "efficiency": FLAT}, "must fall"),
        ({"head": HEAD}, "`power` or `efficiency`"),
        ({"head": HEAD, "power": ((0.01, 2), (0.03, 4))}, "which no pump has"),
        ({"head": HEAD, "power": ((0.01, 9000), (0.03, 14000))}, "which no pump has"),
        ({"head": HEAD[:3], "efficiency": FLAT, "model": "cubic"}, "at least 4 points"),
        ({"head": HEAD, "power": ((36, 9), (108, 14))}, "same flow unit"),
        ({"head": (*HEAD[:2], (0.02, 504), *HEAD[3:]), "efficiency": FLAT}, "typing error"),
    ],
)
def test_an_impossible_pump_is_refused(arguments, says):
    with pytest.raises(InputError, match=says):
        fit_pump("x", **arguments)
