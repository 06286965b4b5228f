"""Pump, Motor, Drive and PumpSet, against closed forms. The pump is the made-up parabola."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fluids.pump import VFD_efficiency
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit import Drive, InputError, Motor, Pump, PumpSet
from tests.made_up import WEIGHT, efficiency, head, shaft_kw

LPS = np.array([4.0, 10, 20, 30, 40])
PUMP = Pump.from_points(3.6 * LPS, head(LPS), efficiency=efficiency(LPS), impeller_mm=250)
HEAD_ONLY = Pump.from_points(3.6 * LPS, head(LPS))
SPEEDS, FLOWS = st.floats(0.4, 1.2), st.floats(5, 40)


@given(FLOWS, SPEEDS)
def test_head_follows_the_affinity_laws(lps, speed):
    expected = head(lps * speed, speed)
    assert PUMP.head_m(3.6 * lps * speed, speed) == pytest.approx(expected, abs=0.005)


@given(FLOWS, st.floats(0.4, 1))
def test_power_is_the_waters_over_the_efficiency_of_sarbu_and_borza(lps, speed):
    flow, lift = lps * speed, head(lps * speed, speed)
    expected = shaft_kw(flow, lift * (1 - 1e-9))
    assert PUMP.shaft_kw(3.6 * flow, speed) == pytest.approx(expected, rel=1e-3)
    share = WEIGHT * flow / 1000 * lift / expected
    assert PUMP.efficiency(3.6 * flow, speed) == pytest.approx(share, rel=1e-3)


@given(FLOWS, st.floats(0.8, 1))
def test_a_trim_moves_each_point_along_its_parabola(lps, ratio):
    cut, flow = PUMP.trimmed(250 * ratio), 3.6 * lps * ratio
    assert cut.impeller_mm == pytest.approx(250 * ratio)
    assert cut.head_m(flow) == pytest.approx(head(lps) * ratio**2, abs=0.005)
    assert cut.efficiency(flow) == pytest.approx(efficiency(lps), rel=1e-3)


def test_a_second_trim_counts_from_the_catalogues_impeller():
    assert PUMP.trimmed(240).trimmed(225).head_m(0) == pytest.approx(60 * 0.9**2)


def test_stepanoffs_cut_to_87_percent_acts_as_one_to_85():
    assert PUMP.trimmed(217.5, trim_rule="stepanoff").head_m(0) == pytest.approx(60 * 0.85**2)


def test_the_best_point_and_the_range():
    assert PUMP.best_flow_m3h == pytest.approx(90, abs=0.5)
    assert PUMP.flow_range_m3h == (14.4, 144)


def test_a_droop_is_followed_as_the_catalogue_has_it():
    # Loureiro (2013), figure 8.
    pump = Pump.from_library("library:Loureiro 290 mm")
    assert pump.head_m([0, 20, 60, 100]) == pytest.approx([41.88, 42.36, 41.7, 38.9], abs=0.02)


def test_every_built_in_pump_can_be_had():
    names = retrofit.catalogue().query("kind == 'pump'").index
    assert len(names) >= 7
    assert all(Pump.from_library(name).head_m(0) > 10 for name in names)


def test_numbers_lists_series_and_grids_keep_their_shape():
    pump_set = PumpSet(PUMP, Motor(22, 0.9))
    for curve in (PUMP.head_m, PUMP.shaft_kw, PUMP.efficiency, pump_set.input_kw):
        assert isinstance(curve(72), float)
        assert curve(pd.Series([36, 72], [5, 9])).tolist() == [curve(36), curve(72)]
        assert curve([[36], [72]], [0.8, 0.9, 1]).shape == (2, 3)
        assert curve([]).shape == (0,)
        assert curve(0, speed=0) == 0


def test_points_may_come_in_any_order():
    assert Pump.from_points(3.6 * LPS[::-1], head(LPS[::-1])).head_m(50) == HEAD_ONLY.head_m(50)


def test_one_point_gives_epanets_curve():
    pump = Pump.from_points(100, 30, efficiency=0.7)
    assert pump.head_m([0, 100, 200]) == pytest.approx([40, 30, 0])
    assert pump.efficiency(100) == pytest.approx(0.7)
    assert "single_point" in {x.code for x in pump.findings}


def test_a_pump_with_head_alone_makes_up_no_efficiency():
    assert "efficiency" not in repr(HEAD_ONLY)
    assert [x.code for x in HEAD_ONLY.findings] == ["fit_chosen"]
    assert HEAD_ONLY.best_flow_m3h is None


def test_a_motors_points_are_joined_by_lines():
    motor = Motor(40, np.array([(1.0, 0.94), (0.5, 0.90)]))
    assert motor.input_kw([0, 20, 30, 40]) == pytest.approx([0, 20 / 0.9, 30 / 0.92, 40 / 0.94])


@given(FLOWS, st.floats(0.4, 1), st.floats(0.5, 1), st.floats(0.5, 1))
def test_the_losses_of_motor_and_drive_multiply(lps, speed, motor, drive):
    flow = 3.6 * lps * speed
    meter = PumpSet(PUMP, Motor(22, motor), Drive(drive)).input_kw(flow, speed)
    assert meter * motor * drive == pytest.approx(PUMP.shaft_kw(flow, speed))


def test_a_typical_drive_has_the_size_of_its_motor():
    assert Drive("typical") == Drive()
    shaft = PUMP.shaft_kw(90)
    meter = PumpSet(PUMP, Motor(2 * shaft, 1), Drive()).input_kw(90)
    assert shaft / meter == pytest.approx(VFD_efficiency(2000 * shaft, 0.5))


def test_an_overload_is_warned_of_where_it_is_asked_for():
    # At its best point the pump takes 9.8023 × 0.025 × 45 / 0.8 = 13.78 kW.
    with pytest.warns(UserWarning, match="10 kW motor is overloaded, at 138%") as caught:
        PumpSet(PUMP, Motor(10, 0.9)).input_kw(90)
    assert caught[0].filename == __file__


def test_objects_can_be_pickled_and_do_not_change():
    pump_set = PumpSet(PUMP, Motor(22, [[0.5, 0.9], [1, 0.92]]), Drive())
    assert pickle.loads(pickle.dumps(pump_set)).input_kw(70, 0.9) == pump_set.input_kw(70, 0.9)
    PUMP.to_dict()["head"][0][1] = 0
    assert PUMP.to_dict()["head"][0][1] == head(4)
    with pytest.raises(AttributeError):
        pump_set.motor.rated_kw = 1


@pytest.mark.parametrize(
    "made", [Motor(22, [(0.5, 0.9), (1, 0.92)], name="m"), Drive(max_speed=1.1)]
)
def test_a_repr_is_the_call_that_makes_the_object(made):
    assert eval(repr(made)) == made


Q, H = [0, 100, 200], [50, 46, 34]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Pump.from_points(Q, H[:2]), "head_m has 2 values. .* each of the 3 flows"),
        (lambda: Pump.from_points([], []), "flow_m3h must be one list"),
        (lambda: Pump.from_points([0, 9, 9], H), "none given twice"),
        (lambda: Pump.from_points(Q, [50, np.nan, 34]), "head_m is nan in one place"),
        (lambda: Pump.from_points(Q, H[::-1]), "Head must fall"),
        (lambda: Pump.from_points(Q, H, efficiency=[0, 70, 75]), "0.75 for 75 %"),
        (lambda: Pump.from_points(Q, H, efficiency=75), "looks like a percentage"),
        (lambda: Pump.from_points(Q, H, shaft_kw=[1, 2, 3]), "which no pump has"),
        (lambda: Pump.from_points(Q, H, fit="wavy", name="A"), 'Pump A: fit: "wavy" is not'),
        (lambda: Pump(Q, H), "use Pump.from_points"),
        (lambda: Pump({"haed": []}), 'The pump: haed: Unknown key. Did you mean "head"'),
        (lambda: Pump.from_library("Mark DZ"), 'not a built-in pump. Did you mean "Mark DY"'),
        (lambda: Pump.from_library("nope"), "The built-in pumps are ITAP"),
        (lambda: Motor(22, [(0.01, 0.9)]), "highest load is 0.01"),
        (lambda: PUMP.head_m(-1), "flow_m3h is -1. .* zero or more"),
        (lambda: PUMP.head_m("90 m3/h"), "Give a plain, finite number"),
        (lambda: PUMP.head_m([50, 100], 0.5), "100, which is beyond the curve. At 50% speed"),
        (lambda: PUMP.head_m(50, 0), "beyond the curve"),
        (lambda: PUMP.head_m(50, 90), "0.9 for 90 %"),
        (lambda: PUMP.head_m([1, 2, 3], [1, 1]), "one for each flow"),
        (lambda: PUMP.trimmed(260), "only makes the 250 mm impeller smaller"),
        (lambda: PUMP.trimmed(150), "holds down to 80%"),
        (lambda: HEAD_ONLY.trimmed(200), "Give `impeller_mm`"),
        (lambda: HEAD_ONLY.shaft_kw(50), "only head points"),
        (lambda: HEAD_ONLY.efficiency(50), "only head points"),
        (lambda: PumpSet(HEAD_ONLY, Motor(22, 0.9)), "only head points"),
        (lambda: PumpSet(Motor(22, 0.9), PUMP), "Give a Pump"),
        (lambda: PumpSet(PUMP, Motor(22, 0.9), Drive()).input_kw(9, 0.2), "runs from 0.3 to 1"),
        (lambda: Motor(None, 0.9), "rated_kw is None"),
        (lambda: Motor(0, 0.9), "rated_kw is 0"),
        (lambda: Motor(22, 93), "0.93 for 93 %"),
        (lambda: Motor(22, [(50, 0.9), (100, 0.92)]), "load has 100, which looks like"),
        (lambda: Motor(22, [0.9, 0.92]), "pairs"),
        (lambda: Motor(22, 0.9, power_factor=1.2), "power_factor is 1.2"),
        (lambda: Drive(0.97, 0.9, 0.8), "no more than max_speed"),
        (lambda: Drive(0.97, 30, 100), "0.3 for 30 %"),
        (lambda: Drive(float("inf")), "efficiency is inf"),
    ],
)
def test_bad_input_is_named_with_its_fix(call, words):
    with pytest.raises(InputError, match=words):
        call()
