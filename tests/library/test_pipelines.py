"""Pipe, System and the operating point, against closed forms, fluids and EPANET 2.2."""

import math

import fluids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrofit import Drive, InputError, Motor, Pipe, Pump, PumpSet, System, hydraulics
from tests.epanet_22 import replay
from tests.made_up import PUMP as TABLE
from tests.made_up import WEIGHT, friction, shaft_kw

PUMP = Pump(TABLE)  # H = 60 − 0.024·Q², in L/s
MAIN = Pipe(500, 200, hazen_williams=120)


@given(st.floats(0, 100), st.floats(1, 5000), st.floats(50, 600), st.floats(60, 150))
def test_hazen_williams(lps, length, bore, c):
    loss = Pipe(length, bore, hazen_williams=c).head_loss_m(3.6 * lps)
    assert loss == pytest.approx(friction(lps, length, bore / 1000, c), rel=1e-5)


@given(st.floats(0.3, 4), st.floats(0, 2), st.floats(0, 20))
def test_darcy_weisbach_with_fittings(velocity, roughness, k):
    f = fluids.Colebrook(velocity * 0.15 / 1.004e-6, roughness / 150)
    loss = Pipe(300, 150, roughness_mm=roughness, k=k).head_loss_m(
        velocity * math.pi * 0.15**2 / 4 * 3600
    )
    assert loss == pytest.approx((f * 300 / 0.15 + k) * velocity**2 / (2 * 9.80665), rel=1e-3)


@given(st.floats(15, 30), st.floats(0.8, 1), st.integers(1, 4))
def test_like_pumps_add_their_flows_or_their_heads(lift, speed, count):
    one = 3.6 * math.sqrt((60 * speed**2 - lift) / 0.024)
    parallel = System(lift).operating_point([PUMP] * count, speed)
    series = System(lift * count, arrangement="series").operating_point([PUMP] * count, speed)
    assert (parallel.flow_m3h, parallel.head_m) == pytest.approx((one * count, lift), rel=1e-3)
    assert (series.flow_m3h, series.head_m) == pytest.approx((one, lift * count), rel=1e-3)
    assert parallel.shaft_kw == pytest.approx(series.shaft_kw)
    assert parallel.input_kw is None


@given(st.floats(25, 50))
def test_the_point_lies_on_both_curves_and_its_powers_balance(lift):
    system, pump_set = System(lift, MAIN), PumpSet(PUMP, Motor(22, 0.9), Drive(0.97))
    point = system.operating_point(pump_set, 0.95)
    lps = point.flow_m3h / 3.6
    assert point.head_m == pytest.approx(lift + friction(lps))
    assert point.head_m == pytest.approx(PUMP.head_m(point.flow_m3h, 0.95), abs=0.002)
    assert point.shaft_kw == pytest.approx(shaft_kw(lps, point.head_m), rel=1e-3)
    assert point.efficiency * point.shaft_kw == pytest.approx(
        WEIGHT * lps * point.head_m / 1e3, 1e-4
    )
    assert point.input_kw == pytest.approx(point.shaft_kw / 0.9 / 0.97)


def test_unlike_pumps_share_the_flow_as_in_epanet():
    model = """[JUNCTIONS]\nOut 0 0\n[RESERVOIRS]\nSump 0\nTop 30\n[PIPES]\nMain Out Top 500 200 120
        [PUMPS]\nA Sump Out HEAD a\nB Sump Out HEAD b\n[CURVES]\na 25 45\nb 12 36
        [TIMES]\nDURATION 1:00\n[OPTIONS]\nUNITS LPS\nACCURACY 1e-6\n[END]\n"""
    run = replay(model)
    pumps = [Pump.from_points(90, 45), Pump.from_points(43.2, 36)]
    point = System(30, [MAIN]).operating_point(pumps)
    assert point.pump_flows_m3h == pytest.approx([3.6 * run.flow[x][0] for x in "AB"], rel=1e-3)
    assert point.pump_heads_m == pytest.approx([run.lift[x][0] for x in "AB"], rel=1e-3)
    assert (point.shaft_kw, point.efficiency, point.input_kw) == (None, None, None)


def test_only_the_pump_with_a_drive_slows():
    motor = Motor(22, 0.9)
    pumps = [PumpSet(PUMP, motor), PumpSet(PUMP, motor, Drive())]
    expected = 3.6 * np.sqrt((60 * np.array([1, 0.81]) - 36) / 0.024)
    assert System(36).operating_point(pumps, 0.9).pump_flows_m3h == pytest.approx(expected, 1e-3)


def test_a_pump_that_cannot_open_gives_and_draws_nothing():
    weak = Pump.from_points(40, 20, efficiency=0.7)
    both, alone = (System(45).operating_point(x) for x in ([PUMP, weak], PUMP))
    assert both.pump_flows_m3h == pytest.approx((90, 0), abs=0.02)
    assert both.shaft_kw == pytest.approx(alone.shaft_kw)
    assert "see its findings" in repr(both)


def test_doubts_come_with_the_point():
    point = System(5).operating_point(PumpSet(PUMP, Motor(7.5, 0.9)))
    assert {"outside_catalogue", "motor_overload"} <= {x.code for x in point.findings}


def test_doubts_about_a_pumps_points_come_too():
    point = System(30).operating_point(Pump.from_points(100, 30))
    assert "single_point" in {x.code for x in point.findings}


def test_the_plain_functions_take_the_objects():
    assert hydraulics.head_loss_m(72, MAIN) == pytest.approx(friction(20))
    assert hydraulics.system_head_m(72, System(9, MAIN)) == pytest.approx(9 + friction(20))
    assert hydraulics.operating_point(PUMP, System(45))["flow_m3h"] == pytest.approx(90, abs=0.02)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Pipe(100, 200), "exactly one figure"),
        (lambda: Pipe(100, 200, hazen_williams=120, roughness_mm=0.1), "exactly one figure"),
        (lambda: Pipe(100, 0.2, hazen_williams=120), "diameter_mm is 0.2"),
        (lambda: Pipe(-1, 200, hazen_williams=120), "length_m is -1"),
        (lambda: Pipe(100, 200, hazen_williams=0.05), "from 20 to 170"),
        (lambda: Pipe(100, 200, roughness_mm=120), "from 0 to 20"),
        (lambda: MAIN.head_loss_m([1, None]), "flow_m3h is"),
        (lambda: System(math.nan), "static_head_m is nan"),
        (lambda: System(20, [{"length": "5 m"}]), "Give a Pipe"),
        (lambda: System(20, arrangement="both"), '"parallel" or "series"'),
        (lambda: System(20).operating_point([]), "at least one"),
        (lambda: System(20).operating_point("Mark DY"), "a Pump or a PumpSet"),
        (lambda: System(20).operating_point(PUMP, 90), "looks like a percentage"),
        (lambda: System(70).operating_point(PUMP), "do not cross.* 60.00 m.* 70.00 m"),
        (lambda: System(-20).operating_point(PUMP), "beyond the end of a pump's curve"),
        (
            lambda: System(9).operating_point(PumpSet(PUMP, Motor(22, 1), Drive()), 1.1),
            "drive runs",
        ),
    ],
)
def test_bad_input_is_named_with_its_fix(call, words):
    with pytest.raises(InputError, match=words):
        call()
