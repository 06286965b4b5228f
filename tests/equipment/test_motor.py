import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from retrofit import InputError
from tests.epanet_22 import replay
from tests.made_up import (
    FLOWS,
    PUMP,
    WEIGHT,
    booster,
    codes,
    compare,
    fixed_kw,
    from_log,
    head,
    hold,
    log_text,
    message,
    tower,
    with_demands,
)

# Flores (2021), article 2, recomputed: load, rpm, head, shaft kW, input kW, power factor, kvar.
FLORES = {
    7.5: (1.1630, 3515.9, 64.951, 8.7222, 9.6734, 0.8816, 5.1788),
    9.2: (0.9604, 3534.4, 65.810, 8.8353, 9.7167, 0.8851, 5.1083),
    11: (0.8123, 3550.7, 66.567, 8.9354, 9.8458, 0.8275, 6.6814),
    15: (0.6040, 3570.9, 67.510, 9.0603, 10.0103, 0.7844, 7.9159),
}
COLUMNS = ["motor_load", "rpm", "head_m", "shaft_kw", "input_kw", "power_factor", "reactive_kvar"]
THEBE = "library:Thebe R20"
PUMPS = {"new": PUMP | {"speed": "1450 rpm"}}
SLIPPING = {"power": "15 kW", "speed": "1470 rpm", "efficiency": "92 %"}


def thebe(save, motor, **tables):
    log = save(log_text([28.7 / 3.6] * 2), ".csv")
    return from_log(log, {"pump": THEBE, "motor": motor}, **tables).baseline


def at_loads(save, motor, kw, loads):
    """A made-up pump whose shaft power in kW is its flow in L/s."""
    pump = {
        "units": {"flow": "L/s", "head": "m", "power": "kW"},
        "head": [[0, 80], [kw, 60], [2 * kw, 20]],
        "power": [[0.1 * kw, 0.1 * kw], [2 * kw, 2 * kw]],
    }
    log = save(log_text(kw * np.array([*loads, loads[-1]])), ".csv")
    today = {"pump": "p", "motor": "m"}
    return from_log(log, today, pumps={"p": pump}, motors={"m": motor}).baseline.pumps.iloc[:-1]


@pytest.mark.parametrize("kw", FLORES)
def test_floress_table_from_a_log_and_from_a_network(save, kw):
    motor = f"library:WEG W22 {kw} kW"
    model = save(with_demands(booster(), [28.7 / 3.6]))
    _, modelled = compare(model, {"pump": THEBE, "motor": motor})
    for result in (thebe(save, motor), modelled):
        row = result.pumps.iloc[0]
        assert row[COLUMNS].tolist() == pytest.approx(FLORES[kw], rel=2e-4)
        assert row["frequency_hz"] == pytest.approx(60)
        assert row["current_a"] == pytest.approx(
            np.hypot(*FLORES[kw][4::2]) / 3**0.5 / 0.22, rel=2e-4
        )
        assert row["kwh_per_m3"] == pytest.approx(FLORES[kw][4] / 28.7, rel=2e-4)
    assert replay(modelled.to_inp()).lift["P1"][0] == pytest.approx(FLORES[kw][2], rel=2e-4)


def test_nameplate_values_alone_understate_energy_and_kvar(save):
    plate = {"power": "15 kW", "efficiency": "91 %", "power_factor": 0.87}
    result = thebe(save, "m", motors={"m": plate})
    row = result.pumps.iloc[0]
    assert 1 - row["input_kw"] / FLORES[15][4] == pytest.approx(0.053, abs=1e-3)
    assert 1 - row["reactive_kvar"] / FLORES[15][6] == pytest.approx(0.32, abs=5e-3)
    assert "`efficiency` and `power_factor`" in message(result, "motor_flat")


def true_speed(flow):
    """Of PUMP on SLIPPING, over its 1450 rpm, where the motor's torque meets the pump's."""

    def spare(rpm):
        motor = 15 * rpm * (1500 - rpm) / (1470 * 30)
        return motor - (rpm / 1450) ** 3 * fixed_kw(flow * 1450 / rpm)

    return brentq(spare, 1400, 1500) / 1450


def test_slip_moves_the_flow_into_a_tank(save):
    model, change = save(tower()), {"pump": "new", "motor": "m"}
    _, new = compare(model, change, pumps=PUMPS, motors={"m": SLIPPING})
    _, rigid = compare(model, change, pumps=PUMPS, motors={"m": SLIPPING | {"slip": "none"}})
    row = new.pumps.iloc[0]
    flow = row["flow_m3h"] / 3.6
    assert row["rpm"] == pytest.approx(1450 * true_speed(flow), abs=0.05)
    assert row["head_m"] == pytest.approx(head(flow, true_speed(flow)), abs=0.01)
    assert row["flow_m3h"] > 1.015 * rigid.pumps["flow_m3h"][0]
    assert replay(new.to_inp()).kwh() == pytest.approx(new["energy_kwh"], rel=2e-3)


def test_a_drive_makes_up_for_slip_and_shows_its_own_power_factor(save):
    motor = SLIPPING | {"power_factor": 0.8, "voltage": "400 V"}
    change = {"pump": "new", "motor": "m", **hold(40, "head", {"power_factor": 0.97})}
    table = compare(save(booster()), change, pumps=PUMPS, motors={"m": motor})["new"].pumps
    rpm = 1450 * np.sqrt((40 + 0.024 * (table["flow_m3h"] / 3.6) ** 2) / 60)
    slip = 30 * (table["shaft_kw"] / rpm) / (15 / 1470)
    assert table["rpm"].to_numpy() == pytest.approx(rpm, abs=0.3)
    assert table["frequency_hz"].to_numpy() == pytest.approx((rpm + slip) / 30, abs=0.01)
    assert table["reactive_kvar"].to_numpy() == pytest.approx(
        table["input_kw"] * 0.250624, rel=1e-5
    )
    assert table["current_a"].to_numpy() == pytest.approx(table["input_kw"] / 0.97 / 0.4 / 3**0.5)


def test_a_drive_can_reach_the_speed_that_the_mains_gave(save):
    lift = head(24, true_speed(24)) - 0.05
    assert lift > head(24)
    change = {"pump": "new", "motor": "m", **hold(round(lift, 2), "head")}
    _, new = compare(save(booster()), change, pumps=PUMPS, motors={"m": SLIPPING})
    assert new.status == "ok"
    assert new.setpoints["max_frequency_hz"]["main"] == pytest.approx(50, abs=0.05)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("IE2", [88.7, 91.6, 93.5, 94.5]),
        ("IE3", [90.4, 93.0, 94.6, 95.4]),
        ("IE4", [92.6, 94.5, 95.7, 96.3]),
    ],
)
def test_the_classes_of_regulation_2019_1781(save, name, table):
    for kw, percent in zip((7.5, 22, 55, 110), table, strict=True):
        motor = {"power": f"{kw} kW", "class": name, "poles": 4, "frequency": "50 Hz"}
        assert at_loads(save, motor, kw, [1.0])["input_kw"][0] == pytest.approx(100 * kw / percent)


@pytest.mark.parametrize(("plate", "points"), [({}, 0.7), ({"efficiency": "95.63 %"}, 0.6)])
def test_measurs_energy_efficient_200_hp_motor(save, plate, points):
    motor = {"power": "200 hp", "class": "IE2", "speed": "1780 rpm", **plate}
    found = at_loads(save, motor, 149.14, [0.25, 0.5, 0.75, 1.0])["motor_efficiency"]
    assert 100 * found.to_numpy() == pytest.approx([93.04, 94.95, 95.69, 95.63], abs=points)


def test_measurs_pump(save):
    pump = {"units": {"flow": "gpm", "head": "ft"}, "head": [[1840, 174.85]], "efficiency": "80 %"}
    motors = {"m": {"power": "100 hp", "efficiency": "95 %"}}
    log = save("time,flow (gpm)\n0:00,1840\n1:00,1840", ".csv")
    result = from_log(log, {"pump": "p", "motor": "m"}, pumps={"p": pump}, motors=motors).baseline
    assert result["peak_kw"] == pytest.approx(79.74, rel=5e-3)


def test_a_class_gives_a_power_factor_near_a_makers(save):
    motor = {"power": "60 cv", "class": "IE2", "poles": 2, "frequency": "60 Hz"}
    found = at_loads(save, motor, 44.13, [0.5, 0.75, 1.0])["power_factor"]
    assert found.to_numpy() == pytest.approx([0.79, 0.86, 0.89], abs=0.02)  # Dutra (2013)


@given(st.floats(0.75, 0.96), st.floats(-0.05, 0.004), st.floats(0.75, 0.9), st.floats(0.02, 0.14))
def test_the_nameplate_and_its_half_load_point_are_met(save, full, change, factor, fall):
    motor = {
        "power": "30 kW",
        "efficiency": {"full": f"{100 * full} %", "half": f"{100 * (full + change)} %"},
        "power_factor": {"full": factor, "half": factor - fall},
    }
    table = at_loads(save, motor, 30, [0.15, 0.5, 1.0])
    assert table["motor_efficiency"][1:].tolist() == pytest.approx([full + change, full])
    assert table["power_factor"][1:].tolist() == pytest.approx([factor - fall, factor])
    assert table["motor_efficiency"][0] < full + change


def test_curves_by_load(save):
    motor = {
        "power": "30 kW",
        "poles": 4,
        "frequency": "60 Hz",
        "efficiency": [[50, 90], [100, 92]],
        "power_factor": [[50, 0.7], [100, 0.86]],
        "slip": [[50, 0.9], [100, 2]],
    }
    row = at_loads(save, motor, 30, [0.75]).iloc[0]
    assert row[["motor_efficiency", "power_factor"]].tolist() == pytest.approx([0.91, 0.78])
    assert row["rpm"] == pytest.approx(1800 * (1 - 0.0145))


@pytest.mark.parametrize(
    ("kw", "factor", "expected"),
    [
        (14, None, set()),
        (13, None, {"motor_overload"}),
        (13, 1.15, {"motor_in_service_factor"}),
        (11.5, 1.15, {"motor_overload"}),
        (26, None, set()),
        (28, None, {"motor_oversized"}),
    ],
)
def test_findings_on_the_motors_size(save, kw, factor, expected):
    assert 13.5 < fixed_kw(FLOWS).max() < 13.7
    motor = {"power": f"{kw} kW", "efficiency": [[10, 90], [100, 92]], "service_factor": factor}
    _, new = compare(save(booster()), {"pump": "new", "motor": "m"}, motors={"m": motor})
    assert {code for code in codes(new) if code.startswith("motor")} == expected


def test_a_slowed_motor_is_overloaded_by_its_torque(save):
    change = {"pump": "new", "motor": "m", "speed": "80 %", "drive": "typical"}
    assert 0.8 * 8.5 < WEIGHT * 0.024 * head(24, 0.8) / 0.76 < 8.5
    _, new = compare(
        save(booster()), change, motors={"m": {"power": "8.5 kW", "efficiency": "90 %"}}
    )
    assert "of its torque" in message(new, "motor_overload")


@pytest.mark.parametrize(
    ("motor", "says"),
    [
        ({"power": "15 kW"}, "needs `efficiency`"),
        ({"power": "15 kW", "class": "IE3"}, "`poles` and `frequency`"),
        ({"power": "0.1 kW", "class": "IE3", "speed": "1450 rpm"}, "classes cover"),
        (SLIPPING | {"speed": "2950 rpm"}, "turns at nearly 3,000"),
        (SLIPPING | {"frequency": "60 Hz"}, "a little under 1800"),
        (SLIPPING | {"slip": [[50, 0.009], [100, 0.02]]}, "Give it in %"),
        (SLIPPING | {"power_factor": 87}, "out of range"),
        (SLIPPING | {"efficiency": {"full": "92 %"}}, "`full` and `half`"),
        (SLIPPING | {"voltage": "400 V", "current": "12 A"}, "gives a power factor of"),
    ],
)
def test_a_motor_that_cannot_be_is_refused(save, motor, says):
    with pytest.raises(InputError, match=says):
        compare(save(booster()), {"pump": "new", "motor": "m"}, pumps=PUMPS, motors={"m": motor})


def test_slip_that_cannot_be_used_is_said(save):
    _, new = compare(save(booster()), {"pump": "new", "motor": "m"}, motors={"m": SLIPPING})
    assert "slip_unused" in codes(new)
